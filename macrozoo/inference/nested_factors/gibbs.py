"""One sweep of the sampler."""

import functools
from collections.abc import Callable

import jax
from jax import Array
from jax.typing import ArrayLike

from macrozoo.inference.nested_factors import dynamics, loadings, paths, ridges
from macrozoo.inference.nested_factors.state import Panel, State


def step(key: Array, state: State, panel: Panel, hold_national: ArrayLike = False) -> State:
    """Make every move once. Each of them leaves the posterior unchanged.

    With ``hold_national``, n keeps its shape and changes only in scale. The groups are then independent of each other,
    but for the parameters of their priors.
    """
    moves: list[Callable[[Array, State, Panel], State]] = [
        loadings.draw_loadings,
        dynamics.draw_dynamics,
        functools.partial(paths.draw_national_factor, hold=hold_national),
        paths.draw_group_factors,
        ridges.trade_with_national,
        ridges.rescale_national,
        ridges.rescale_groups,
    ]
    if panel.missing is not None:
        moves.append(paths.draw_missing)
    for i, move in enumerate(moves):
        state = move(jax.random.fold_in(key, i), state, panel)
    return state
