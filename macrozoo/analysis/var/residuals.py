"""A VAR's residuals, with any change in the size of its shocks taken out."""

import numpy as np
import pandas as pd

from macrozoo.inference.var import errors
from macrozoo.results.views import VARView


def of_ordinary_size(var: VARView, residuals: np.ndarray) -> np.ndarray:
    """Residuals (..., date, equation) as they would be at a scale of one, a0⁻¹·diag(1/s_t)·a0·u(t).

    ``a0`` and s are the posterior means. Without this a few volatile dates would decide every autocorrelation.
    """
    scale = var.shock_scale()
    if scale is None:
        return residuals
    if scale.shape[2] == 1:
        return residuals / scale.mean(axis=0)
    a0 = var.a0.mean(axis=0)
    return (residuals @ a0.T / scale.mean(axis=0)) @ np.linalg.inv(a0).T


def at_the_mean(var: VARView) -> pd.DataFrame:
    """The reduced form's residuals at the estimate or at the posterior mean."""
    sample = var.sample()
    values = errors(var.lag_coef.mean(axis=0), var.fixed_coef.mean(axis=0), *sample.regression)
    return pd.DataFrame(of_ordinary_size(var, values), sample.dates, pd.Index(var.names, name="equation"))


def on_draws(var: VARView, rows: np.ndarray) -> np.ndarray:
    """The reduced form's residuals on these draws, as (draw, date, equation)."""
    regression = var.sample().regression
    coefficients = zip(var.lag_coef[rows], var.fixed_coef[rows], strict=True)
    return of_ordinary_size(var, np.array([errors(*pair, *regression) for pair in coefficients]))
