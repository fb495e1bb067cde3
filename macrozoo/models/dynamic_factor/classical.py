"""Weights, loadings and the two VARs by least squares. Data are (row, lag, series), so a bootstrap draws rows."""

from typing import Any, NamedTuple

import numpy as np

from macrozoo.inference.var import errors


class Layout(NamedTuple):
    """``members[k]`` are the series of possible aggregate k: each panel, then the policy rate."""

    members: list[np.ndarray]
    chosen: list[int]
    national: np.ndarray
    lags: int
    loading_lags: int
    national_lags: int
    leave_out: bool


def inverse_variance(variances: np.ndarray, layout: Layout) -> np.ndarray:
    """Weights (aggregate, series), each row summing to one."""
    weights = np.zeros((len(layout.members), len(variances)))
    for row, members in zip(weights, layout.members, strict=True):
        row[members] = 1 / variances[members]
    return weights / weights.sum(axis=1, keepdims=True)


def _residual_variance(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Of centred y (..., row, series) on centred x (..., row, regressor)."""
    q = np.linalg.qr(x)[0]
    return ((y - q @ (q.mT @ y)) ** 2).mean(axis=-2)


def iterate_weights(z: np.ndarray, layout: Layout) -> tuple[np.ndarray, bool]:
    """Weights in inverse proportion to residual variances, from those of the variances, until they settle."""
    z = z[:, : layout.loading_lags + 1]
    z = z - z.mean(axis=0)
    total = z[:, 0].var(axis=0)
    weights = inverse_variance(total, layout)
    for _ in range(500):
        aggregates = z @ weights[layout.chosen].T
        variances = _residual_variance(aggregates.reshape(len(z), -1), z[:, 0])
        for place, k in enumerate(layout.chosen if layout.leave_out else ()):
            if len(members := layout.members[k]) > 1:
                own = np.moveaxis(z[..., members], 2, 0)
                others = np.repeat(aggregates[None], len(members), axis=0)
                others[..., place] -= weights[k, members, None, None] * own
                variances[members] = _residual_variance(others.reshape(len(members), len(z), -1), own[..., :1])[:, 0]
        weights, old = inverse_variance(np.maximum(variances, 1e-24 * total), layout), weights
        if np.abs(weights - old).max() < 1e-7:
            return weights, True
    return weights, False


def _regress(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Slopes (series, lag, variable), intercepts and residuals, for x (row, lag, variable)."""
    flat = x.reshape(len(x), -1)
    centred = (flat - flat.mean(axis=0)) / flat.std(axis=0)
    slopes = np.linalg.lstsq(centred, y - y.mean(axis=0))[0].T / flat.std(axis=0)
    residuals = y - flat @ slopes.T
    return slopes.reshape(-1, *x.shape[1:]), residuals.mean(axis=0), residuals - residuals.mean(axis=0)


def var(z: np.ndarray, lags: int) -> dict[str, Any]:
    """A recursive VAR, with the residual covariance divided by the number of rows."""
    slopes, intercept, residuals = _regress(z[:, 1 : lags + 1], z[:, 0])
    a0 = np.tril(np.linalg.inv(np.linalg.cholesky(residuals.T @ residuals / len(z))))
    return {"a0": a0, "lag_coef": slopes.swapaxes(0, 1), "intercept": intercept}


def fit(z: np.ndarray, layout: Layout) -> tuple[dict[str, Any], dict[str, Any], bool]:
    """The aggregates' VAR with the loadings and weights; the national VAR; and whether the weights settled."""
    weights, converged = iterate_weights(z, layout)
    aggregates = z @ weights[layout.chosen].T
    loading, intercept, residuals = _regress(aggregates[:, : layout.loading_lags + 1], z[:, 0])
    own = {"weight": weights, "loading": loading, "series_intercept": intercept, "series_sd": residuals.std(axis=0)}
    return var(aggregates, layout.lags) | own, var(z[..., layout.national], layout.national_lags), converged


def block_rows(rng: np.random.Generator, rows: int, length: int) -> np.ndarray:
    """One circular block bootstrap sample."""
    return ((rng.integers(rows, size=(-(-rows // length), 1)) + np.arange(length)) % rows).ravel()[:rows]


def shifted_loadings(rng: np.random.Generator, z: np.ndarray, layout: Layout, point: dict[str, Any]) -> dict[str, Any]:
    """A replication of the ``point`` estimate's loadings, with all errors moved round by one random number of dates.

    That keeps the errors' persistence whole. Blocks would cut it short, and make chance loadings look significant.
    """
    aggregates = z[:, : layout.loading_lags + 1] @ point["weight"][layout.chosen].T
    residuals = _regress(aggregates, z[:, 0])[2]
    rows = len(z)
    correction = np.sqrt(rows / (rows - aggregates[0].size - 1))
    moved = rng.choice([-1, 1]) * correction * np.roll(residuals, rng.integers(1, rows), axis=0)
    loading, intercept, _ = _regress(aggregates, z[:, 0] - residuals + moved)
    return {"loading": loading, "series_intercept": intercept}


def var_errors(z: np.ndarray, fitted: dict[str, Any]) -> np.ndarray:
    """The residuals (row, variable) of a VAR that :func:`var` has ``fitted`` to ``z``."""
    past = z[:, 1 : len(fitted["lag_coef"]) + 1].reshape(len(z), -1)
    return errors(fitted["lag_coef"], fitted["intercept"][:, None], z[:, 0], past, np.ones((len(z), 1)))
