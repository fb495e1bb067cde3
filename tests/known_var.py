"""A small VAR whose shocks are known. Tests share its size, so that they share compiled code."""

import functools

import numpy as np
from helpers import dated

import macrozoo as mz

NAMES = ["rate", "prices", "output"]
PERIODS = 300
LAGS = 2
LAG_COEF = np.array([[[0.7, 0.1, 0.1], [-0.1, 0.6, 0.1], [-0.2, 0, 0.5]], np.diag([-0.1, 0.1, 0.1])])
IMPACT = np.array([[1.0, 0.3, 0.4], [-0.4, 0.8, 0.3], [-0.5, -0.6, 1.2]])
PRIOR = mz.SimsZha(lag=2, overall=10, unit_root=0, cointegration=0)
REPLICATIONS = 200


def simulate(seed=0, impact=IMPACT, periods=PERIODS, scale=1.0, lag_coef=LAG_COEF):
    """The data, and the shocks of unit variance behind them."""
    shocks = np.random.default_rng(seed).normal(size=(periods, len(impact)))
    y = (shocks * scale) @ impact.T
    for t in range(LAGS, periods):
        y[t] += lag_coef[0] @ y[t - 1] + lag_coef[1] @ y[t - 2]
    return dated(y + [4, 2, 1], NAMES), dated(shocks, NAMES)


DATA, SHOCKS = simulate()
NOISE = simulate(seed=1)[1]
INSTRUMENT = (SHOCKS["rate"] + NOISE["rate"]).iloc[60:].rename("surprise")


def model(data=DATA, **options):
    return mz.SVAR(data, LAGS, prior=PRIOR, **options)


@functools.cache
def posterior():
    return model().fit(250, progress=False)


@functools.cache
def estimate():
    return model().estimate(REPLICATIONS)


def at_the_truth(draws, a0=None, data=DATA, lag_coef=LAG_COEF):
    """A result in which every draw is the truth, or has the truth's lags and these values of ``a0`` in turn."""
    a0 = np.linalg.inv(IMPACT)[None] if a0 is None else a0
    intercept = (np.eye(3) - lag_coef.sum(axis=0)) @ [4, 2, 1]
    values = {
        "a0": np.tile(a0, (1, draws // len(a0), 1, 1)),
        "lag_coef": np.tile(lag_coef, (1, draws, 1, 1, 1)),
        "intercept": np.tile(intercept, (1, draws, 1)),
    }
    return mz.var_result(values, data)


def impacts(result, shocks=None):
    """(..., variable, shock)."""
    return mz.irf(result, shocks, 0).isel(horizon=0).values
