"""The loadings and the two VARs by least squares, and their bootstrap."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from macrozoo.errors import InputError
from macrozoo.inference.var import errors
from macrozoo.models.dynamic_factor.aggregation import Layout, Weights, Windows, chosen_aggregates, iterate_weights


class LeastSquares(NamedTuple):
    """The regression of several series on a constant and the same lagged variables."""

    slopes: Float[np.ndarray, "series lag variable"]
    intercept: Float[np.ndarray, " series"]
    residuals: Float[np.ndarray, "row series"]


class RecursiveVAR(NamedTuple):
    """A VAR whose a0 is lower triangular. Its residual covariance, with the number of rows as divisor, is (a0'a0)⁻¹."""

    a0: Float[np.ndarray, "equation variable"]
    lag_coef: Float[np.ndarray, "lag equation variable"]
    intercept: Float[np.ndarray, " equation"]


class FactorFit(NamedTuple):
    """Everything that is estimated before the shock is identified, on the data or on one bootstrap sample.

    Attributes:
        weights: The weights of the series in each possible aggregate.
        settled: Whether the iteration of the weights converged.
        loading: B(L), the slopes of each series on the lags of the chosen aggregates.
        series_intercept: The constants of those regressions.
        series_sd: The standard deviations of their residuals.
        aggregate_var: The VAR of the chosen aggregates.
        national_var: The VAR of the national series.
    """

    weights: Weights
    settled: bool
    loading: Float[np.ndarray, "series lag variable"]
    series_intercept: Float[np.ndarray, " series"]
    series_sd: Float[np.ndarray, " series"]
    aggregate_var: RecursiveVAR
    national_var: RecursiveVAR


def _regress(x: Float[np.ndarray, "row lag variable"], y: Float[np.ndarray, "row series"]) -> LeastSquares:
    """Regress y on a constant and x. The regressors are standardised first, so that their units cost no digits."""
    regressors = x.reshape(len(x), -1)
    sd = regressors.std(axis=0)
    standardised = (regressors - regressors.mean(axis=0)) / sd
    slopes = np.linalg.lstsq(standardised, y - y.mean(axis=0))[0].T / sd
    unexplained = y - regressors @ slopes.T
    intercept = unexplained.mean(axis=0)
    return LeastSquares(slopes.reshape(-1, *x.shape[1:]), intercept, residuals=unexplained - intercept)


def fit_var(windows: Windows, lags: int) -> RecursiveVAR:
    """Fit a VAR to these series. Its a0 is the inverse of the Cholesky factor of the residual covariance."""
    found = _regress(windows[:, 1 : lags + 1], windows[:, 0])
    covariance = found.residuals.T @ found.residuals / len(windows)
    a0 = np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))
    return RecursiveVAR(a0, lag_coef=found.slopes.swapaxes(0, 1), intercept=found.intercept)


def var_errors(windows: Windows, var: RecursiveVAR) -> Float[np.ndarray, "row variable"]:
    """The residuals u(t) of a VAR of these series."""
    rows = len(windows)
    past = windows[:, 1 : len(var.lag_coef) + 1].reshape(rows, -1)
    return errors(var.lag_coef, var.intercept[:, None], windows[:, 0], past, np.ones((rows, 1)))


def fit(windows: Windows, layout: Layout) -> FactorFit:
    """Find the weights, regress every series on the aggregates, and fit the two VARs."""
    weights, settled = iterate_weights(windows, layout)
    aggregates = chosen_aggregates(windows, weights, layout)

    # y(t) = μ + B_0·x(t) + … + B_K·x(t−K) + ξ(t)
    on_aggregates = _regress(aggregates[:, : layout.loading_lags + 1], windows[:, 0])
    return FactorFit(
        weights=weights,
        settled=settled,
        loading=on_aggregates.slopes,
        series_intercept=on_aggregates.intercept,
        series_sd=on_aggregates.residuals.std(axis=0),
        aggregate_var=fit_var(aggregates, layout.lags),
        national_var=fit_var(windows[..., layout.national], layout.national_lags),
    )


def replicate(rng: np.random.Generator, windows: Windows, layout: Layout, point: FactorFit, block: int) -> FactorFit:
    """Make one bootstrap replication of the `point` estimate.

    The weights and the two VARs are found anew on blocks of dates. The loadings come from `_shifted_loadings`.
    """
    try:
        on_blocks = fit(windows[_block_rows(rng, len(windows), block)], layout)
    except np.linalg.LinAlgError:
        raise InputError("A bootstrap sample is singular. Use fewer lags, or replications=0.") from None
    shifted = _shifted_loadings(rng, windows, layout, point.weights)
    return on_blocks._replace(loading=shifted.slopes, series_intercept=shifted.intercept)


def _block_rows(rng: np.random.Generator, rows: int, block: int) -> Int[np.ndarray, " row"]:
    """The rows of a circular block bootstrap sample. A block starts anywhere, and runs on from the end to the start."""
    starts = rng.integers(rows, size=(math.ceil(rows / block), 1))
    blocks = (starts + np.arange(block)) % rows
    return blocks.ravel()[:rows]


def _shifted_loadings(rng: np.random.Generator, windows: Windows, layout: Layout, weights: Weights) -> LeastSquares:
    """Fit the loadings again, with all series' errors moved round by one random number of dates.

    That keeps the errors' persistence whole. Blocks would cut it short, and make chance loadings look significant.
    """
    y = windows[:, 0]
    aggregates = chosen_aggregates(windows[:, : layout.loading_lags + 1], weights, layout)
    residuals = _regress(aggregates, y).residuals

    # y*(t) = fitted(t) ± √(T/(T − k))·ξ(t − shift), where k counts the regressors.
    rows = len(y)
    regressors = aggregates[0].size + 1
    correction = np.sqrt(rows / (rows - regressors))
    sign = rng.choice([-1, 1])
    shift = rng.integers(1, rows)
    return _regress(aggregates, y - residuals + sign * correction * np.roll(residuals, shift, axis=0))


def stacked(fits: Sequence[FactorFit]) -> dict[str, np.ndarray]:
    """Name the parameters as a result does. Each has the fits along a new first axis."""
    return {
        "a0": np.stack([each.aggregate_var.a0 for each in fits]),
        "intercept": np.stack([each.aggregate_var.intercept for each in fits]),
        "lag_coef": np.stack([each.aggregate_var.lag_coef for each in fits]),
        "loading": np.stack([each.loading for each in fits]),
        "series_intercept": np.stack([each.series_intercept for each in fits]),
        "series_sd": np.stack([each.series_sd for each in fits]),
        "weight": np.stack([each.weights for each in fits]),
    }
