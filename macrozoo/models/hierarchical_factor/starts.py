"""Where the chains start, and which groups have several modes.

A group's factor can settle on one of several things that its units share, such as a season or a cycle, and Gibbs
sweeps rarely move between such modes. So short pilot chains look for each group's highest one first. Chains that all
start there agree with each other whatever else the posterior holds, so the pilots also say where they disagreed.
"""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from macrozoo.inference.nested_factors import Panel, State
from macrozoo.models.base import Draws
from macrozoo.models.hierarchical_factor.program import Problem

PILOTS = 12
RIVAL = 10  # a mode this near the highest, in log posterior, may hold some of the probability


def _leading(y: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(y, full_matrices=False)
    return right[0] * np.copysign(np.sqrt(y.shape[1]), left[:, 0].sum())


def _state(a: np.ndarray, groups: int, **others: Any) -> State:
    """The state with national loadings ``a``, and a prior for them that fits."""
    spread = a.std() + 0.01
    prior: dict[str, Any] = {"a_mean": a.mean(), "a_spread": spread, "a_slope": np.zeros(groups)}
    return State(a_standard=(a - a.mean()) / spread, **prior, **others)


def principal_components(panel: Panel, lags: int, national: Any = None) -> State:
    """The panel's first, unless ``national`` is given, then the first of what it leaves in each group."""
    y = np.asarray(panel.y)
    groups = len(panel.size)
    n = _leading(y) if national is None else national
    a = y @ n / (n @ n)
    rest = y - np.outer(a, n)
    return _state(
        a,
        groups,
        n=n,
        e=np.array([_leading(rest[panel.group == g]) for g in range(groups)]),
        b_standard=np.ones(len(y)),
        tau=np.full(groups, 0.5),
        omega_squared=np.float64(0.25),
        ar=np.zeros((len(y) + groups + 1, lags)),
        variance=rest.var(axis=1) + 1e-3,
        filled=None if panel.missing is None else y,
    )


def run_pilots(panel: Panel, start: State, chains: int, run: Callable[[int, Problem], Draws]) -> Draws:
    """The draws of at least twelve chains, ``chains`` at a time, whose groups' factors start far apart.

    A first batch settles the national factor, and the pilots hold it there. Otherwise it would take the place of some
    group's factor while that is still noise, and a group's log posterior could not be compared between pilots.
    """
    national = best_modes(panel, start, run(0, Problem(panel, start, np.float64(0.1)))).n
    settled = principal_components(panel, start.ar.shape[1], national)
    batches = []
    for i in range(-(-PILOTS // chains)):
        spread = np.float64(3 if i else 0.5)
        batches.append(run(1 + i, Problem(panel, settled, spread, hold_national=np.True_)))
    return jax.tree.map(lambda *parts: np.concatenate(parts), *batches)


def best_modes(panel: Panel, start: State, pilots: Draws) -> State:
    """Give each group the last state of the pilot chain in which its log posterior was highest."""
    last = {name: draws[:, -1] for name, draws in pilots["posterior"].items()}
    score = pilots["sample_stats"]["group_lp"].mean(axis=1)
    best = score.argmax(axis=0)
    best_overall = score.sum(axis=1).argmax()
    by_group = (best, np.arange(len(best)))
    by_unit = (best[panel.group], np.arange(len(panel.group)))
    ar: Any = start.ar
    if ar.size:
        ar = np.vstack([last["local_ar"][by_unit], last["group_ar"][by_group], last["national_ar"][best_overall]])
    tau = last["group_scale"][by_group]
    return _state(
        last["national_loading"][by_unit],
        len(best),
        n=last["national_factor"][best_overall],
        e=last["group_factor"].mT[by_group],
        b_standard=last["group_loading"][by_unit] / tau[panel.group],
        tau=tau,
        omega_squared=np.mean(tau**2),
        ar=ar,
        variance=last["local_sd"][by_unit] ** 2,
        filled=start.filled,
    )


def several_modes(panel: Panel, chains: Draws) -> np.ndarray:
    """For each group, whether these chains settled in different modes, and the choice between them is in doubt.

    A chain is in another mode than the group's best chain if some unit's share differs by more than 0.2 and by more
    than four posterior standard deviations. That matters if the other mode is nearly as high, or if the best one is so
    hard to find that most chains missed it, since a higher one may then have been missed by all.
    """
    shares = chains["posterior"]["share"]
    mean = shares.mean(axis=1)
    variance = shares.var(axis=1)
    scores = chains["sample_stats"]["group_lp"].mean(axis=1)
    doubtful = np.zeros(len(panel.size), bool)
    for g, score in enumerate(scores.T):
        best = score.argmax()
        gap = np.abs(mean - mean[best])[:, panel.group == g]
        sd = np.sqrt((variance + variance[best]) / 2)[:, panel.group == g]
        elsewhere = (gap > np.maximum(0.2, 4 * sd)).any(axis=(1, 2))
        doubtful[g] = (score[elsewhere] > score[best] - RIVAL).any() or elsewhere.mean() >= 0.5
    return doubtful
