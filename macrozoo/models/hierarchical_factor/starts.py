"""Where the chains start, and which groups have several modes.

A group's factor can settle on one of several things that its units share, such as a season or a cycle, and Gibbs
sweeps rarely move between such modes. So short pilot chains look for each group's highest one first. Chains that all
start there agree with each other whatever else the posterior holds, so the pilots also say where they disagreed.
"""

import math
from collections.abc import Callable

import jax
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Bool, Float

from macrozoo.inference.nested_factors import Panel, State
from macrozoo.inference.pytrees import PyTree
from macrozoo.models.base import Draws
from macrozoo.models.hierarchical_factor.program import ChainInputs

PILOTS = 12

# A chain is in another mode if some share differs by more than this, and by more than this many standard deviations.
SHARE_GAP = 0.2
SHARE_GAP_IN_SDS = 4

RIVAL = 10
"""A mode this near the highest, in log posterior, may hold some of the probability."""


def _first_component(y: Float[np.ndarray, "unit time"]) -> Float[np.ndarray, " time"]:
    """The first principal component, with a mean square of one, and the sign that makes its loadings' sum positive."""
    loadings, _, components = np.linalg.svd(y, full_matrices=False)
    periods = y.shape[1]
    return components[0] * np.copysign(np.sqrt(periods), loadings[:, 0].sum())


def _state_with_loadings(national_loading: Float[np.ndarray, " unit"], groups: int, **other_fields: PyTree) -> State:
    """Build a state with these national loadings a_i = μ + s·ã_i, where μ and s fit them and every γ_g is zero."""
    mean = national_loading.mean()
    spread = national_loading.std() + 0.01
    loading_fields = {
        "national_standard": (national_loading - mean) / spread,
        "loading_mean": mean,
        "loading_spread": spread,
        "loading_slope": np.zeros(groups),
    }
    return State(**loading_fields, **other_fields)


def principal_components(panel: Panel, lags: int, national: Float[ArrayLike, " time"] | None = None) -> State:
    """Start the factors at principal components.

    The national factor is the panel's first component, unless ``national`` gives it. Each group's factor is the first
    component of what the national factor leaves of that group's units.
    """
    y = np.asarray(panel.y)
    units = len(y)
    groups = len(panel.size)
    national_factor = _first_component(y) if national is None else np.asarray(national)
    national_loading = y @ national_factor / (national_factor @ national_factor)
    rest = y - np.outer(national_loading, national_factor)
    return _state_with_loadings(
        national_loading,
        groups,
        national_factor=national_factor,
        group_factor=np.array([_first_component(rest[panel.group == group]) for group in range(groups)]),
        group_standard=np.ones(units),
        group_scale=np.full(groups, 0.5),
        scale_variance=np.float64(0.25),
        ar=np.zeros((units + groups + 1, lags)),
        local_variance=rest.var(axis=1) + 1e-3,
        filled=None if panel.missing is None else y,
    )


def run_pilots(panel: Panel, start: State, chains: int, run: Callable[[int, ChainInputs], Draws]) -> Draws:
    """Run at least twelve pilot chains, whose groups' factors start far apart, and return their draws.

    ``run(i, inputs)`` runs the i-th batch, of ``chains`` chains.

    A first batch settles the national factor, and the pilots hold it there. Otherwise it would take the place of some
    group's factor while that is still noise, and a group's log posterior could not be compared between pilots.
    """
    first_batch = run(0, ChainInputs(panel, start, spread=np.float64(0.1)))
    national_factor = best_modes(panel, start, first_batch).national_factor
    lags = start.ar.shape[1]
    settled = principal_components(panel, lags, national_factor)

    batches = []
    for batch in range(math.ceil(PILOTS / chains)):
        # One batch starts near the principal components, and the others from little but noise.
        spread = np.float64(0.5 if batch == 0 else 3)
        batches.append(run(1 + batch, ChainInputs(panel, settled, spread, hold_national=np.True_)))
    return jax.tree.map(lambda *parts: np.concatenate(parts), *batches)


def best_modes(panel: Panel, start: State, pilots: Draws) -> State:
    """Give each group the last state of the pilot chain in which its log posterior was highest.

    The national factor comes from the chain with the highest sum over groups.
    """
    last = {name: draws[:, -1] for name, draws in pilots["posterior"].items()}
    score = pilots["sample_stats"]["group_lp"].mean(axis=1)  # (chain, group)
    best_chain = score.argmax(axis=0)
    best_overall = score.sum(axis=1).argmax()

    # These index an array of (chain, group) or (chain, unit), and take each entry from its group's best chain.
    groups = len(panel.size)
    by_group = (best_chain, np.arange(groups))
    by_unit = (best_chain[panel.group], np.arange(len(panel.group)))

    ar = np.asarray(start.ar)
    if ar.size:
        ar = np.vstack([last["local_ar"][by_unit], last["group_ar"][by_group], last["national_ar"][best_overall]])
    group_scale = last["group_scale"][by_group]
    return _state_with_loadings(
        last["national_loading"][by_unit],
        groups,
        national_factor=last["national_factor"][best_overall],
        group_factor=last["group_factor"].mT[by_group],
        group_standard=last["group_loading"][by_unit] / group_scale[panel.group],
        group_scale=group_scale,
        scale_variance=np.mean(group_scale**2),
        ar=ar,
        local_variance=last["local_sd"][by_unit] ** 2,
        filled=start.filled,
    )


def several_modes(panel: Panel, chains: Draws) -> Bool[np.ndarray, " group"]:
    """For each group, whether these chains settled in different modes, and the choice between them is in doubt.

    A chain is in another mode than the group's best chain if some unit's share differs by more than 0.2 and by more
    than four posterior standard deviations. That matters if the other mode is nearly as high, or if the best one is so
    hard to find that most chains missed it, since a higher one may then have been missed by all.
    """
    shares = chains["posterior"]["share"]
    mean = shares.mean(axis=1)  # (chain, unit, component)
    variance = shares.var(axis=1)
    scores = chains["sample_stats"]["group_lp"].mean(axis=1)  # (chain, group)

    doubtful = np.zeros(len(panel.size), bool)
    for group, score in enumerate(scores.T):
        members = panel.group == group
        best_chain = score.argmax()
        gap = np.abs(mean - mean[best_chain])[:, members]
        sd = np.sqrt((variance + variance[best_chain]) / 2)[:, members]
        in_another_mode = (gap > np.maximum(SHARE_GAP, SHARE_GAP_IN_SDS * sd)).any(axis=(1, 2))
        has_rival = (score[in_another_mode] > score[best_chain] - RIVAL).any()
        mostly_missed = in_another_mode.mean() >= 0.5
        doubtful[group] = has_rival or mostly_missed
    return doubtful
