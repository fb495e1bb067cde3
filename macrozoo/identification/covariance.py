"""Whether the covariance that a scheme rotates is one that the data accept."""

import numpy as np
from scipy import stats

from macrozoo.errors import InputError, warn
from macrozoo.inference.var import errors
from macrozoo.language import say
from macrozoo.results.views import VARView

LEVEL = 1e-6
LEAST_EXCESS = 2  # the statistic over its degrees of freedom


def warn_if_misfit(var: VARView) -> None:
    """Warn if ``a0`` has more zeros than identification needs, and the shocks that it gives are plainly correlated.

    A rotation keeps the covariance that those zeros imply. With r the shocks' correlations on one draw, T·Σ_{i<j} r_ij²
    is about χ² with a degree of freedom for each pair, if the zeros are right.
    """
    pairs = len(var.names) * (len(var.names) - 1) // 2
    a0 = var.a0[0]
    if (a0 == 0).sum() <= pairs:
        return
    try:
        regression = var.sample().regression
    except InputError:  # The result has no data, or a selection has broken them.
        return

    shocks = errors(var.lag_coef[0], var.fixed_coef[0], *regression) @ a0.T / var.shared_scale()[0, :, None]
    correlations = np.corrcoef(shocks.T)[np.triu_indices(len(a0), 1)]
    statistic = len(shocks) * (correlations**2).sum()
    if statistic > max(LEAST_EXCESS * pairs, stats.chi2.isf(LEVEL, pairs)):
        warn(
            say(
                "The VAR's zeros in a0 restrict its errors' covariance, and the data reject that: its shocks have "
                "correlations of up to {largest:.2f}. A rotation keeps that covariance, so the identified shocks can "
                "be far off. Identify them from a recursive SVAR, whose covariance is free.",
                largest=np.abs(correlations).max(),
            )
        )
