"""Forni and Reichlin's (2001) decomposition, by least squares on aggregates, as Camara and Rocha apply it.

A group's aggregate is a weighted mean of its units, and the national aggregate is the mean of the groups'. Each unit is
regressed on the current and lagged values of both:

    y_it = α_i(L)·national_t + β_i(L)·group_t + local_it.

The residual is the local component. The fitted value is the common part, which is then split into a national and a
group component.
"""

import numpy as np
from jaxtyping import Float, Int

from macrozoo.inference.var import lagged

Members = list[Int[np.ndarray, " member"]]
"""The positions of each group's units among the columns of the panel."""

Paths = Float[np.ndarray, "component time unit"]
"""The national, group and local components, in that order."""


def decompose(
    y: Float[np.ndarray, "time unit"], group: Int[np.ndarray, " unit"], lags: int, stages: int, product: bool
) -> tuple[Paths, Float[np.ndarray, " unit"]]:
    """Return the paths of `components` at the last stage, and each unit's weight in its group's aggregate.

    The first stage weights a group's units equally. Each later one reweights them by the local variances of the last.
    """
    size = np.bincount(group)
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(size[:-1]))
    weights = 1 / size[group]
    for _ in range(stages - 1):
        _, _, local = components(y, members, weights, lags, product=False)
        weights = reweighted(y, members, local.std(axis=0))
    return components(y, members, weights, lags, product), weights


def components(
    y: Float[np.ndarray, "time unit"], members: Members, weights: Float[np.ndarray, " unit"], lags: int, product: bool
) -> Paths:
    """Split each unit into its three components, which are centred and start at row ``lags``.

    The national component is the unit's projection on the national lags, and the group component is the rest of the
    common part. With ``product``, the national component is that of the paper's equation 6 instead, and the paths start
    at row 2·``lags``.
    """
    aggregates = np.array([y[:, units] @ weights[units] for units in members])
    national_lags = _centred_lags(aggregates.mean(axis=0), lags)
    centred = y[lags:] - y[lags:].mean(axis=0)
    first_row = lags if product else 0

    paths = np.empty((3, len(centred) - first_row, y.shape[1]))
    for units, aggregate in zip(members, aggregates, strict=True):
        series = centred[:, units]
        group_lags = _centred_lags(aggregate, lags)
        common, coef = _least_squares(np.hstack([national_lags, group_lags]), series)
        if product:
            national = _national_by_product(national_lags, group_lags, coef)
        else:
            national, _ = _least_squares(national_lags, series)
        paths[0][:, units] = national
        paths[1][:, units] = common[first_row:] - national
        paths[2][:, units] = (series - common)[first_row:]
    return paths - paths.mean(axis=1, keepdims=True)


def _centred_lags(aggregate: Float[np.ndarray, " time"], lags: int) -> Float[np.ndarray, "time-lags lags+1"]:
    """Lags 0 to ``lags`` of an aggregate. Centring them stands in for a constant in the regressions."""
    columns = lagged(aggregate[:, None], lags, 0)
    return columns - columns.mean(axis=0)


def _least_squares(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the fitted values and the coefficients of each column of y on x."""
    coef = np.linalg.lstsq(x, y, rcond=1e-10)[0]
    return x @ coef, coef


def _national_by_product(
    national_lags: Float[np.ndarray, "time lag"],
    group_lags: Float[np.ndarray, "time lag"],
    coef: Float[np.ndarray, "2*lag member"],
) -> np.ndarray:
    """The national component of the paper's equation 6, which multiplies lag polynomials.

    It is [α_i(L) + β_i(L)·δ(L)]·national_t, where δ(L)·national_t is the fit of the group's aggregate on the national
    lags. The product reaches twice as far back, so the first ``lags`` rows are lost.
    """
    lags = national_lags.shape[1] - 1
    national_coef, group_coef = np.split(coef, 2)
    fitted_aggregate, _ = _least_squares(national_lags, group_lags[:, :1])
    through_group = lagged(fitted_aggregate, lags, 0) @ group_coef
    return national_lags[lags:] @ national_coef + through_group


def reweighted(
    y: Float[np.ndarray, "time unit"], members: Members, local_sd: Float[np.ndarray, " unit"]
) -> Float[np.ndarray, " unit"]:
    """Find new weights for the groups' aggregates.

    A group's weights are the leading generalised eigenvector of its units' covariance Σ and the diagonal matrix of
    their local variances. They have a positive sum, and their absolute values sum to one.
    """
    sd = np.maximum(local_sd, 1e-12)
    weights = np.empty(y.shape[1])
    for units in members:
        # With D = diag(sd), Σw = λD²w is solved by w = D⁻¹v, where v is the first right singular vector of y·D⁻¹.
        _, _, singular_vectors = np.linalg.svd(y[:, units] / sd[units], full_matrices=False)
        eigenvector = singular_vectors[0] / sd[units]
        weights[units] = eigenvector / np.copysign(np.abs(eigenvector).sum(), eigenvector.sum())
    return weights


def shares(paths: Paths) -> Float[np.ndarray, "unit component"]:
    """Each component's variance, as a share of the variance of the unit's series."""
    series = paths.sum(axis=0)
    return (paths.var(axis=1) / series.var(axis=0)).T
