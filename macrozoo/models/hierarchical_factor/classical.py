"""Forni and Reichlin's (2001) decomposition, by least squares on aggregates."""

import numpy as np

from macrozoo.inference.var import lagged


def _fitted(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    coef = np.linalg.lstsq(x, y, rcond=1e-10)[0]
    return x @ coef, coef


def components(y: np.ndarray, members: list[np.ndarray], weights: np.ndarray, lags: int, product: bool) -> np.ndarray:
    """The national, group and local paths (component, time, unit), centred, from row ``lags`` on.

    With ``product`` the national part is the paper's equation 6, and paths start at row 2·``lags``.
    """

    def past(series: np.ndarray) -> np.ndarray:
        x = lagged(series[:, None], lags, 0)
        return x - x.mean(axis=0)

    aggregates = np.array([y[:, units] @ weights[units] for units in members])
    national, y = past(aggregates.mean(axis=0)), y[lags:] - y[lags:].mean(axis=0)
    skip = lags if product else 0
    parts = np.empty((3, len(y) - skip, y.shape[1]))
    for units, aggregate in zip(members, aggregates, strict=True):
        own = past(aggregate)
        common, coef = _fitted(np.hstack([national, own]), y[:, units])
        if product:
            through_group = lagged(_fitted(national, own[:, :1])[0], lags, 0) @ coef[lags + 1 :]
            first = national[skip:] @ coef[: lags + 1] + through_group
        else:
            first = _fitted(national, y[:, units])[0]
        parts[:, :, units] = first, common[skip:] - first, (y[:, units] - common)[skip:]
    return parts - parts.mean(axis=1, keepdims=True)


def reweighted(y: np.ndarray, members: list[np.ndarray], local_sd: np.ndarray) -> np.ndarray:
    """Each group's leading generalised eigenvector of (covariance, local variances).

    Its sum is made positive, and its absolute values sum to one.
    """
    weights, sd = np.empty(y.shape[1]), np.maximum(local_sd, 1e-12)
    for units in members:
        vector = np.linalg.svd(y[:, units] / sd[units], full_matrices=False)[2][0] / sd[units]
        weights[units] = vector / np.copysign(np.abs(vector).sum(), vector.sum())
    return weights


def decompose(y: np.ndarray, group: np.ndarray, lags: int, stages: int, product: bool) -> tuple[np.ndarray, np.ndarray]:
    """The paths of :func:`components` after ``stages``, and each unit's weight in its group's aggregate."""
    size = np.bincount(group)
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(size[:-1]))
    weights = 1 / size[group]
    for _ in range(stages - 1):
        local = components(y, members, weights, lags, product=False)[2]
        weights = reweighted(y, members, local.std(axis=0))
    return components(y, members, weights, lags, product), weights


def shares(paths: np.ndarray) -> np.ndarray:
    """Each component's variance over the series', as (unit, component)."""
    return (paths.var(axis=1) / paths.sum(axis=0).var(axis=0)).T
