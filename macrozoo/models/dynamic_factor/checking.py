"""Whether a result can be trusted: the nearest candidate shock can still be far from the monetary one, and a very
persistent aggregate makes the bands too narrow.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from macrozoo.errors import warn
from macrozoo.inference.var import largest_root

LEAST_CORRELATION = 0.5
LARGEST_RELATIVE_LOSS = 0.5


class ShockCheck(NamedTuple):
    """Medians over the draws. :func:`macrozoo.shock_check` says what each means."""

    correlation: float
    relative_loss: float
    rate_impact: float


def measure(
    draws: Mapping[str, np.ndarray], errors: np.ndarray, national_shock: np.ndarray, wanted: np.ndarray, policy: int
) -> ShockCheck:
    """From flat ``draws``, the aggregates' VAR ``errors`` (date, variable) and the position of the policy series."""
    # The shock is q'a0·u(t), for the unit vector q = a0·impact.
    a0 = draws["a0"]
    weights = np.einsum("div,diw,dw->dv", a0, a0, draws["impact"])
    moments = np.cov(errors.T, national_shock)
    variance = np.einsum("dv,vw,dw->d", weights, moments[:-1, :-1], weights)
    correlation = weights @ moments[:-1, -1] / np.sqrt(variance * moments[-1, -1])
    relative_loss = draws["loss"].min(axis=1) / (wanted @ wanted)
    rate_impact = (draws["loading"][:, policy, 0] * draws["impact"]).sum(axis=1)
    return ShockCheck(*(float(np.median(each)) for each in (correlation, relative_loss, rate_impact)))


def warn_if_poor(check: ShockCheck, policy: str, target: str, aggregates: Sequence[str]) -> None:
    faults = []
    if check.correlation < LEAST_CORRELATION:
        faults.append(f"its correlation with the national VAR's {policy!r} shock is {check.correlation:.2f}")
    if check.relative_loss > LARGEST_RELATIVE_LOSS:
        faults.append(f"it misses the response of {target!r} by {check.relative_loss:.0%} as much as no response would")
    if check.rate_impact <= 0:
        faults.append(f"it lowers {policy!r} on impact")
    if not faults:
        return
    if policy not in aggregates:
        remedy = f"Put the rate among the aggregates, as in aggregates={[*aggregates[:2], policy]}."
    elif target != policy:
        remedy = f"Match the response of {policy!r} itself, by leaving out target."
    else:
        remedy = "Choose aggregates and lags nearer to the national VAR's."
    warn(f"The chosen shock may not be monetary: {'; '.join(faults)}. {remedy}")


def warn_if_persistent(lag_coef: Any, periods: int) -> None:
    """Least squares understates a root near one, by much if T(1 − root) is small, and the bands inherit that."""
    root = largest_root(lag_coef)
    if periods * (1 - root) < 20:
        warn(
            f"The aggregates are very persistent for {periods} periods: their VAR has a root of {root:.2f}. Bands are "
            "then too narrow, the bootstrap's more than the posterior's. If the rate is in levels, try its changes."
        )
