"""Where the chains start.

A group's factor can settle on one of several things that its units share, such as a season or a cycle, and Gibbs
sweeps rarely move between such modes. So short pilot chains look for each group's highest one first.
"""

from collections.abc import Callable

import numpy as np

from macrozoo.inference.nested_factors import Panel, State
from macrozoo.models.base import Draws
from macrozoo.models.hierarchical_factor.program import Problem

PILOTS = 12


def _leading(y: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(y, full_matrices=False)
    return right[0] * np.copysign(np.sqrt(y.shape[1]), left[:, 0].sum())


def principal_components(panel: Panel, lags: int) -> State:
    """The panel's first, then the first of what it leaves in each group."""
    y, group = np.asarray(panel.y), np.asarray(panel.group)
    n = _leading(y)
    a, groups = y @ n / len(n), len(panel.size)
    rest = y - np.outer(a, n)
    e = np.array([_leading(rest[group == g]) for g in range(groups)])
    parts = n, e, a, np.ones(len(y)), np.full(groups, 0.5), np.float64(0.25), np.zeros((len(y) + groups + 1, lags))
    return State(*parts, rest.var(axis=1) + 1e-3, None if panel.missing is None else y)  # type: ignore[arg-type]


def best_modes(panel: Panel, start: State, chains: int, pilot: Callable[[int, Problem], Draws]) -> State:
    """Give each group the last state of the pilot chain in which its log posterior was highest."""
    runs = [pilot(i, Problem(panel, start, np.float64(3 if i else 0.5))) for i in range(-(-PILOTS // chains))]
    last = {name: np.concatenate([run["posterior"][name][:, -1] for run in runs]) for name in runs[0]["posterior"]}
    score = np.concatenate([run["sample_stats"]["group_lp"].mean(axis=1) for run in runs])
    best, whole, group = score.argmax(axis=0), score.sum(axis=1).argmax(), np.asarray(panel.group)
    by_group, by_unit = (best, np.arange(len(best))), (best[group], np.arange(len(group)))
    tau = last["group_scale"][by_group]
    ar = (
        np.vstack([last["local_ar"][by_unit], last["group_ar"][by_group], last["national_ar"][whole]])
        if start.ar.size
        else start.ar
    )
    paths = last["national_factor"][whole], last["group_factor"].mT[by_group]
    loadings = last["national_loading"][by_unit], last["group_loading"][by_unit] / tau[group], tau, np.mean(tau**2)
    return State(*paths, *loadings, ar, last["local_sd"][by_unit] ** 2, start.filled)  # type: ignore[arg-type]
