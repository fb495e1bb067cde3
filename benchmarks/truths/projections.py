"""Gertler and Karadi's sizes: four persistent series over 396 months, 12 lags, and an instrument for the last 258."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import macrozoo as mz
from truths.records import Design, Record, autoregressions, dated, quantile_band, true_responses

NAMES = ["output", "prices", "rate", "spread"]
OUTPUT, PRICES, RATE, SPREAD = range(4)
MONTHS = 396
INSTRUMENT_MONTHS = 258
BURN_IN = 200
HORIZON = 48
LAGS = 12
SPANS = ((0, 6), (7, 24), (25, 48))


def truth(effect: bool, recursive: bool) -> tuple[np.ndarray, np.ndarray]:
    """``lag_coef`` and the impact matrix. Without an ``effect``, nothing that the rate does reaches output."""
    lag_coef = np.zeros((2, 4, 4))
    lag_coef[0] = np.diag([1.2, 1.4, 1.3, 0.7])
    lag_coef[1] = np.diag([-0.21, -0.403, -0.33, 0.15])
    lag_coef[0, RATE, OUTPUT] = 0.005
    lag_coef[0, [PRICES, SPREAD], RATE] = [-0.01, 0.02]
    impact = np.array([[0.55, 0, 0, 0], [0.02, 0.2, 0, 0], [0.08, 0.02, 0.25, 0], [-0.02, 0, 0.1, 0.22]])
    if not recursive:
        impact[PRICES, RATE] = -0.04
        impact[RATE, SPREAD] = -0.1
    if effect:
        lag_coef[0, OUTPUT, [RATE, SPREAD]] = [-0.05, -0.2]
    return lag_coef, impact


def simulate(rng: np.random.Generator, lag_coef: np.ndarray, impact: np.ndarray) -> tuple[pd.DataFrame, pd.Series]:
    """The data and the rate's shocks. All shocks share a persistent volatility, whose log has a deviation of 0.35."""
    volatility = np.exp(0.35 * autoregressions(rng, 0.9, BURN_IN + MONTHS, 1) - 0.35**2)
    shocks = volatility * rng.normal(size=(BURN_IN + MONTHS, 4))
    y = shocks @ impact.T
    for t in range(2, len(y)):
        y[t] += lag_coef[0] @ y[t - 1] + lag_coef[1] @ y[t - 2]
    return dated(y[BURN_IN:], NAMES), dated(shocks[BURN_IN:], NAMES)["rate"]


def sample(effect: bool, noise: float | None, seed: int) -> tuple[pd.DataFrame, pd.Series | None, np.ndarray]:
    """The data, an instrument with this much ``noise`` if any, and the true responses to a unit rise of the rate."""
    rng = np.random.default_rng(seed)
    lag_coef, impact = truth(effect, recursive=noise is None)
    data, shocks = simulate(rng, lag_coef, impact)
    true = true_responses(lag_coef, impact[:, RATE] / impact[RATE, RATE], HORIZON)
    if noise is None:
        return data, None, true
    return data, (shocks + noise * rng.normal(size=MONTHS)).iloc[-INSTRUMENT_MONTHS:], true


def project(data: pd.DataFrame, instrument: pd.Series | None, errors: str = "HC3") -> tuple[np.ndarray, np.ndarray]:
    """The quantiles, and a mask of the responses that are estimated, which leaves out impacts that are assumed."""
    projected = mz.local_projections(data, "rate", HORIZON, LAGS, instrument, levels=(0.68, 0.9), errors=errors)
    return projected.values, projected["stderr"].values > 0


def responses(noise: float | None, seed: int) -> Iterator[Record]:
    data, instrument, true = sample(True, noise, seed)
    found, is_estimated = project(data, instrument)
    horizons = np.arange(HORIZON + 1)[:, None]
    for first, last in SPANS:
        kept = is_estimated & (first <= horizons) & (horizons <= last)
        record = quantile_band(f"Responses, months {first} to {last}", true[kept], found[:, kept])
        if noise is not None and noise > 1:
            yield record.warned_by("is weak")
        else:
            yield record.warned_by("very persistent") if first else record


def no_effect(seed: int) -> Iterator[Record]:
    for label, noise in (("Recursive", None), ("Instrument", 1.0)):
        data, instrument, true = sample(False, noise, seed)
        found, _ = project(data, instrument)
        for first, last in ((1, 6), *SPANS[1:]):
            span = slice(first, last + 1)
            yield quantile_band(f"{label}, months {first} to {last}", true[span, OUTPUT], found[:, span, OUTPUT])


def forms_of_errors(seed: int) -> Iterator[Record]:
    for label, noise in (("Recursive", None), ("Instrument", 1.0)):
        data, instrument, true = sample(True, noise, seed)
        for errors in ("HC0", "HC1", "HC2", "HC3"):
            found, is_estimated = project(data, instrument, errors)
            yield quantile_band(f"{label}, {errors}", true[is_estimated], found[:, is_estimated])


DESIGNS = {
    "projections": Design("the rate's shock is recursive.", 300, partial(responses, None)),
    "projections_iv": Design("half of an instrument's variance is the shock.", 300, partial(responses, 1.0)),
    "projections_weak_iv": Design("a tenth of it is.", 300, partial(responses, 3.0)),
    "projections_null": Design("the response of a series that the rate does not move.", 300, no_effect),
    "projections_errors": Design("each form of the errors, over all horizons.", 100, forms_of_errors),
}
