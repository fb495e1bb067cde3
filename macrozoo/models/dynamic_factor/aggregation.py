"""The aggregates: weighted averages of each panel's regions, in which the regions' own noise cancels.

A region's weight is in inverse proportion to the variance of that noise. In the first round its whole variance stands
in for that. Later rounds use its residual variance in a regression on the aggregates (the paper's Table 2).
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

Windows = Float[np.ndarray, "row lag series"]
"""Each row holds one date's values at lag 0, and those before it. A bootstrap can so draw rows with their past."""

Weights = Float[np.ndarray, "aggregate series"]
"""A row for each possible aggregate, which sums to one and is zero outside its own panel."""

MOST_ROUNDS = 500
TOLERANCE = 1e-7


class Layout(NamedTuple):
    """Where each kind of series lies among the columns of the data, and how the regressions are set up.

    Attributes:
        members: The series of each possible aggregate. The panels come first, and the policy rate alone is the last.
        chosen: Which of those aggregates enter the VAR, in its order.
        national: The series of the national VAR, in its order.
        lags: The order of the aggregates' VAR.
        loading_lags: The longest lag of the aggregates on which a series loads.
        national_lags: The order of the national VAR.
        leave_out: Whether a series is left out of its own aggregate when its weight is found.
    """

    members: list[Int[np.ndarray, " member"]]
    chosen: list[int]
    national: Int[np.ndarray, " national"]
    lags: int
    loading_lags: int
    national_lags: int
    leave_out: bool


def inverse_variance(variances: Float[np.ndarray, " series"], members: list[np.ndarray]) -> Weights:
    """Weigh the members of each aggregate by w_i = (1/v_i)/Σ_j (1/v_j)."""
    weights = np.zeros((len(members), len(variances)))
    for aggregate, series in enumerate(members):
        weights[aggregate, series] = 1 / variances[series]
    return weights / weights.sum(axis=1, keepdims=True)


def chosen_aggregates(windows: Windows, weights: Weights, layout: Layout) -> Float[np.ndarray, "row lag variable"]:
    """Average the series into the aggregates that enter the VAR."""
    return windows @ weights[layout.chosen].T


def iterate_weights(windows: Windows, layout: Layout) -> tuple[Weights, bool]:
    """Alternate between the weights and the residual variances. Return the weights, and whether they settled."""
    windows = windows[:, : layout.loading_lags + 1]
    centred = windows - windows.mean(axis=0)  # This stands in for a constant in the regressions.
    total_variance = centred[:, 0].var(axis=0)
    weights = inverse_variance(total_variance, layout.members)
    for _ in range(MOST_ROUNDS):
        # A series that is itself an aggregate has no residual. The floor keeps its inverse variance finite.
        variances = np.maximum(_noise_variances(centred, weights, layout), 1e-24 * total_variance)
        previous = weights
        weights = inverse_variance(variances, layout.members)
        if np.abs(weights - previous).max() < TOLERANCE:
            return weights, True
    return weights, False


def _noise_variances(centred: Windows, weights: Weights, layout: Layout) -> Float[np.ndarray, " series"]:
    """Each series' residual variance in its regression on the lags of the chosen aggregates.

    By the paper's rule, those aggregates contain the series itself. A larger weight then gives it a smaller residual,
    and so a larger weight still, until one region has it all. Leaving the series out breaks that circle.
    """
    rows = len(centred)
    aggregates = chosen_aggregates(centred, weights, layout)
    variances = _residual_variance(aggregates.reshape(rows, -1), centred[:, 0])
    if not layout.leave_out:
        return variances

    for variable, aggregate in enumerate(layout.chosen):
        members = layout.members[aggregate]
        if len(members) == 1:  # The policy rate has no weights to find.
            continue
        # Each member i gets a copy of the aggregates, in which its own is x − w_i·y_i. A regression does not need
        # the remaining weights to sum to one.
        own = np.moveaxis(centred[..., members], 2, 0)  # (member, row, lag)
        without_own = np.repeat(aggregates[None], len(members), axis=0)  # (member, row, lag, variable)
        without_own[..., variable] -= weights[aggregate, members, None, None] * own
        regressors = without_own.reshape(len(members), rows, -1)
        variances[members] = _residual_variance(regressors, own[..., :1])[:, 0]
    return variances


def _residual_variance(
    x: Float[np.ndarray, "*batch row regressor"], y: Float[np.ndarray, "*batch row series"]
) -> Float[np.ndarray, "*batch series"]:
    """The mean square of y − QQ'y, which is the residual of y on x = QR."""
    orthonormal, _ = np.linalg.qr(x)
    residuals = y - orthonormal @ (orthonormal.mT @ y)
    return (residuals**2).mean(axis=-2)
