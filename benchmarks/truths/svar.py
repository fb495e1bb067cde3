"""Serrano and Nakane's sizes: 27 regions and 4 aggregates over 210 months, then 20 covariates."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import macrozoo as mz
from truths.records import (
    Design,
    Record,
    band,
    dated,
    normal_band,
    quantile_band,
    simulate_var,
    table_band,
    true_responses,
)

REGIONS = [f"R{i:02d}" for i in range(27)]
AGGREGATES = ["output", "inflation", "rate", "money"]
OUTPUT, INFLATION, RATE, MONEY = range(27, 31)
EXPOSURE = np.linspace(0.05, 0.35, 27)
HORIZON = 48
FEW = "observations are few"


def truth(effect: bool) -> tuple[np.ndarray, np.ndarray]:
    """``lag_coef`` and the impact matrix. Regions follow their own past, and with an ``effect`` the rate as well."""
    lag_coef = np.zeros((2, 31, 31))
    lag_coef[0] = np.diag([*np.linspace(0.3, 0.7, 27), 0.95, 0.6, 1.3, 0.95])
    lag_coef[1] = np.diag([*[0.1] * 27, 0, 0, -0.37, 0])
    lag_coef[0, RATE, INFLATION] = 0.08
    lag_coef[0, [OUTPUT, INFLATION, MONEY], RATE] = [-0.15, -0.03, -0.2]
    lag_coef[0, :27, RATE] = -EXPOSURE * effect
    a0 = np.eye(31)
    a0[OUTPUT, :27] = -0.04
    a0[RATE, [OUTPUT, INFLATION]] = [-0.02, -0.1]
    a0[MONEY, RATE] = 0.5
    return lag_coef, np.linalg.inv(a0) * [*[1] * 27, 1, 0.4, 0.25, 1]


def responses(effect: bool, dummies: float, seed: int) -> Iterator[Record]:
    for record in _responses(effect, dummies, seed):
        yield record.warned_by("unit-root prior") if dummies else record


def _responses(effect: bool, dummies: float, seed: int) -> Iterator[Record]:
    lag_coef, impact = truth(effect)
    data = dated(simulate_var(np.random.default_rng(seed), lag_coef, impact, 210), REGIONS + AGGREGATES)
    data[["output", "rate", "money"]] += [450, 12, 600]
    prior = mz.SimsZha(own_lag=dict.fromkeys(REGIONS, 0.7), unit_root=dummies, cointegration=dummies)
    fit = mz.SVAR(data, 6, mz.regional_blocks(REGIONS), prior=prior).fit(125, seed=seed, progress=False)
    true = true_responses(lag_coef, impact[:, RATE] / impact[RATE, RATE], HORIZON)
    found = mz.bands(mz.irf(fit, "rate", HORIZON, 1.0)).values
    for first, last in ((1, 6), (7, 24), (25, 48)):
        span = slice(first, last + 1)
        yield quantile_band(f"Regions' responses, months {first} to {last}", true[span, :27], found[:, span, :27])
    yield quantile_band("National responses, months 1 to 48", true[1:, 27:], found[:, 1:, 27:])

    table = mz.sensitivity(fit, "rate", HORIZON, units="percent")
    running = true[:HORIZON, :27].cumsum(axis=0) / np.arange(1, HORIZON + 1)[:, None]
    yield table_band("Regions' mean response", running[-1], table, "cumulative_pct")
    yield table_band("Regions' peak", running[np.abs(running).argmax(axis=0), np.arange(27)], table, "peak_pct")


def averaging(effect: bool, seed: int) -> Iterator[Record]:
    """The covariates are correlated. With an ``effect`` the first three explain two thirds of the outcome."""
    rng = np.random.default_rng(seed)
    covariates = pd.DataFrame(0.55 * rng.normal(size=(27, 1)) + 0.84 * rng.normal(size=(27, 20)), REGIONS).add_prefix(
        "x"
    )
    beta = np.r_[[0.8, -0.8, 1.0], np.zeros(17)] * effect
    outcome = covariates @ beta + rng.normal(size=27)
    model = mz.BMA(outcome, covariates)
    # For the cut posterior, a first stage measures the outcome with an error whose size it knows.
    measured = outcome.to_numpy() + 0.5 * rng.normal(size=27)
    cut = model.cut(pd.DataFrame(measured + 0.5 * rng.normal(size=(10, 27)), columns=REGIONS), progress=False)
    fit = model.fit(250, seed=seed, progress=False)
    table = mz.inclusion(fit)
    quantiles = np.quantile(fit.posterior["beta"].values, [0.05, 0.95], axis=(0, 1))
    for label, chosen in (("Coefficients that matter", beta != 0), ("Coefficients that are zero", beta == 0)):
        if chosen.any():
            sign = np.where(beta[chosen] < 0, -1, 1)
            ends = np.sort(sign * quantiles[:, chosen], axis=0)
            yield band(label, sign * beta[chosen], sign * table["mean"][chosen], ends).warned_by(FEW)
            title = f"{label}: cut posterior, mean ± 1.645 sd"
            yield normal_band(title, sign * beta[chosen], sign * cut["mean"][chosen], cut["sd"][chosen]).warned_by(FEW)
    yield Record("Zeros with an inclusion probability above 0.5", {"rejects": (table["pip"][beta == 0] > 0.5).mean()})


DESIGNS = {
    "svar": Design("the rate lowers every region. The prior is the paper's.", 60, partial(responses, True, 1)),
    "svar_no_dummies": Design("the same, without the dummy priors.", 60, partial(responses, True, 0)),
    "svar_null": Design("the rate moves no region. The prior is the paper's.", 60, partial(responses, False, 1)),
    "bma": Design("three of 20 covariates matter, in 27 regions.", 60, partial(averaging, True)),
    "bma_null": Design("none matters.", 60, partial(averaging, False)),
}
