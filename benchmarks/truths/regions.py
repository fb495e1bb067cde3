"""48 states over 140 quarters, with truths that are fitted to the US states' real income growth of 1958 to 1992.

The data are not part of the project. `MACROZOO_DATA` names the folder that holds them.
Both models are fitted to each sample, with 2 lags and the recursive shock to the rate.
"""

import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from papers import carlino_defina
from scipy import stats

import macrozoo as mz
from truths.records import Design, Record, simulate_var, table_band, true_responses

LAGS = 2
HORIZON = 9
QUARTERS = 140
AGGREGATES = ["inflation", "rate"]


class Truth(NamedTuple):
    """A VAR whose series are the states, the national income and the aggregates. The last shock is the rate's."""

    lag_coef: np.ndarray
    impact: np.ndarray


@functools.cache
def _data() -> carlino_defina.Income:
    return carlino_defina.income(Path(os.environ.get("MACROZOO_DATA", "../shared/data")))


def _least_squares(y: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slopes and the residuals of a regression with a constant."""
    slopes, *_ = np.linalg.lstsq(x - x.mean(axis=0), y - y.mean(axis=0))
    return slopes, y - y.mean(axis=0) - (x - x.mean(axis=0)) @ slopes


def _past(series: np.ndarray) -> np.ndarray:
    return np.column_stack([series[LAGS - lag : -lag] for lag in range(1, LAGS + 1)])


@functools.cache
def near_var(effect: bool) -> Truth:
    """Least squares for the nation, and for each state on its own, with no pooling. The states' errors are correlated.

    No state reacts to the rate within the quarter, as the paper's SVAR assumes. With no ``effect``, neither the states
    nor the other national series depend on the rate at all.
    """
    states = _data().states.to_numpy()
    national = _data().national.to_numpy()
    count = states.shape[1]
    size = count + 3
    kept = np.tile([True, True, effect], LAGS)

    # The structural form is y(t) = current·y(t) + Σ past_l·y(t−l) + e(t).
    current = np.zeros((size, size))
    past = np.zeros((LAGS, size, size))
    errors = np.empty((len(states) - LAGS, size))
    for series in range(3):
        used = kept | (series == 2)
        slopes = np.zeros(3 * LAGS)
        slopes[used], errors[:, count + series] = _least_squares(national[LAGS:, series], _past(national)[:, used])
        past[:, count + series, count:] = slopes.reshape(LAGS, 3)
    for state in range(count):
        x = np.column_stack([_past(states[:, state]), national[LAGS:, :2], _past(national)[:, kept]])
        slopes, errors[:, state] = _least_squares(states[LAGS:, state], x)
        on_national = np.zeros(3 * LAGS)
        on_national[kept] = slopes[LAGS + 2 :]
        past[:, state, state] = slopes[:LAGS]
        current[state, count : count + 2] = slopes[LAGS : LAGS + 2]
        past[:, state, count:] = on_national.reshape(LAGS, 3)

    root = np.zeros((size, size))
    root[:count, :count] = np.linalg.cholesky(np.cov(errors[:, :count].T))
    root[count:, count:] = np.linalg.cholesky(np.cov(errors[:, count:].T))
    solved = np.linalg.inv(np.eye(size) - current)
    return Truth(solved @ past, solved @ root)


@functools.cache
def full_var() -> Truth:
    """The posterior mean of the paper's SVAR, in which every state depends on every other, with a free covariance.

    The national income is the states' weighted average, so it has no shock of its own and no effect.
    """
    data = _data().states.join(_data().national[AGGREGATES])
    count = len(_data().states.columns)
    fit = carlino_defina.papers_svar(data, LAGS).fit(250, progress=False)
    lag_coef = fit.posterior["lag_coef"].mean(["chain", "draw"]).values
    errors = data.to_numpy()[LAGS:] - _past(data.to_numpy()) @ np.hstack(list(lag_coef)).T
    impact = np.linalg.cholesky(np.cov(errors.T))

    # `widen` puts the weighted average after the states, and `narrow` takes it out again.
    narrow = np.delete(np.eye(count + 3), count, axis=0)
    widen = narrow.T.copy()
    widen[count, :count] = _data().weights
    return Truth(widen @ lag_coef @ narrow, widen @ impact @ narrow)


def responses(kind: str, seed: int) -> Iterator[Record]:
    lag_coef, impact = full_var() if kind == "full" else near_var(kind == "near")
    states = list(_data().states.columns)
    values = simulate_var(np.random.default_rng(seed), lag_coef, impact, QUARTERS)
    data = pd.DataFrame(values, _data().states.index[-QUARTERS:], [*states, "income", *AGGREGATES])
    true = true_responses(lag_coef, impact[:, -1] / impact[-1, -1], HORIZON - 1)[:, : len(states)].mean(axis=0)

    def pooled(looseness: float) -> object:
        national = carlino_defina.national_var(data[["income", *AGGREGATES]], LAGS, looseness)
        model = mz.PooledRegions(data[states], national.fit(250, seed=seed, progress=False))
        return model.fit(250, seed=seed, progress=False)

    fits = {
        "SVAR": carlino_defina.papers_svar(data[states + AGGREGATES], LAGS).fit(125, seed=seed, progress=False),
        "Pooled": pooled(1.0),
        "Pooled, with a national `lag` of 0.2": pooled(0.2),
    }
    for model, fit in fits.items():
        table = mz.sensitivity(fit, "rate", HORIZON, units="percent")
        for label, column, truth in (
            ("mean response", "cumulative_pct", true),
            ("relative to the average state", "relative_pct", true - true.mean()),
        ):
            record = table_band(f"{model}: {label}", truth, table, column)
            record.figures["squared error"] = np.mean((table[column] - truth) ** 2)
            if kind != "null":
                record.figures["rank correlation"] = stats.spearmanr(table[column], truth).statistic
            yield record


DESIGNS = {
    "regions_near_var": Design("the truth is a near-VAR.", 100, functools.partial(responses, "near")),
    "regions_full_var": Design("the truth is a full VAR.", 100, functools.partial(responses, "full")),
    "regions_null": Design("the rate moves no state.", 60, functools.partial(responses, "null")),
}
