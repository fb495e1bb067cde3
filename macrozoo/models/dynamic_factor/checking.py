"""Whether a result can be trusted.

The weights can collapse on one region, the nearest candidate shock can still be far from the monetary one, and the
bands are too narrow if the sample is short, the bootstrap's blocks are long, or an aggregate is very persistent.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from macrozoo.errors import listing, warn
from macrozoo.inference.var import largest_root
from macrozoo.language import say
from macrozoo.models.dynamic_factor import aggregation
from macrozoo.models.dynamic_factor.classical import FactorFit

LARGEST_WEIGHT = 0.95
LEAST_CORRELATION = 0.5
LARGEST_RELATIVE_LOSS = 0.5
LEAST_MEAN_REVERSION = 20  # T·(1 − root)
FEW_FOR_A_BOOTSTRAP = 150  # periods
LONGEST_BLOCK = 0.25  # as a share of the periods


def warn_of_weights(point: FactorFit, panels: Sequence[str], region_of_series: pd.Index, leave_out: bool) -> None:
    """Warn if one region has nearly all the weight in a panel, or if the weights did not settle."""
    collapsed = []
    for panel, weights in zip(panels, point.weights[: len(panels)], strict=True):
        if weights.max() > LARGEST_WEIGHT:
            collapsed.append(f"{panel} ({region_of_series[weights.argmax()]})")
    if collapsed:
        sentences = [say("The weights collapse on one region in {names}.", names=listing(collapsed))]
        if not leave_out:
            sentences.append(say('A series is regressed on an average that contains it: use weighting="leave-out".'))
        warn(" ".join(sentences))
    if not point.settled:
        warn(say("The weights did not settle in {rounds} rounds.", rounds=aggregation.MOST_ROUNDS))


def warn_of_bootstrap(periods: int, block: int) -> None:
    """Warn if the sample is too short for the bootstrap, or its blocks are too long for the sample.

    Circular blocks of b in T periods give a mean of white noise only 1 − b/T of its variance. A block as long as the
    sample draws every row once, so that all replications have the same weights and VARs.
    """
    if periods < FEW_FOR_A_BOOTSTRAP:
        warn(
            say(
                "With {periods} periods the bootstrap's bands are too narrow around a real response: at 108, 90% "
                "bands cover about 85% of the time. Use fit()'s.",
                periods=periods,
            )
        )
    if block > LONGEST_BLOCK * periods:
        warn(
            say(
                "Blocks of {block} in {periods} periods make the bootstrap's samples too alike, so its errors are too "
                "small and its bands too narrow. Use a shorter block, or fit().",
                block=block,
                periods=periods,
            )
        )


class ShockCheck(NamedTuple):
    """How monetary the chosen shock is, as medians over the draws. `macrozoo.shock_check` says what each means."""

    correlation: float
    relative_loss: float
    rate_impact: float


def measure(
    draws: Mapping[str, np.ndarray],
    errors: Float[np.ndarray, "row variable"],
    national_shock: Float[np.ndarray, " row"],
    reference: Float[np.ndarray, " horizon"],
    policy: int,
) -> ShockCheck:
    """Compare the chosen shock with the national VAR's.

    Args:
        draws: `a0`, `impact`, `loss` and `loading`, with the draws along one first axis.
        errors: The errors u(t) of the aggregates' VAR.
        national_shock: The national VAR's policy shock.
        reference: The national VAR's response of the target.
        policy: The position of the policy rate among all series.
    """
    # The shock is q'a0·u(t), for the unit vector q = a0·impact. That is w'u(t), with w = a0'a0·impact.
    a0 = draws["a0"]
    weights = np.einsum("div,diw,dw->dv", a0, a0, draws["impact"])

    # Its correlation with the national shock m is w'cov(u, m)/√(w'cov(u)w·var(m)).
    moments = np.cov(errors.T, national_shock)
    variance = np.einsum("dv,vw,dw->d", weights, moments[:-1, :-1], weights)
    correlation = weights @ moments[:-1, -1] / np.sqrt(variance * moments[-1, -1])

    # A shock with no effect at all would have the loss Σ_h reference_h².
    relative_loss = draws["loss"].min(axis=1) / (reference @ reference)
    rate_impact = (draws["loading"][:, policy, 0] * draws["impact"]).sum(axis=1)
    return ShockCheck(
        correlation=float(np.median(correlation)),
        relative_loss=float(np.median(relative_loss)),
        rate_impact=float(np.median(rate_impact)),
    )


def warn_if_poor(check: ShockCheck, policy: str, target: str, aggregates: Sequence[str]) -> None:
    """Warn if the chosen shock does not look monetary, and say what may help."""
    faults = []
    if check.correlation < LEAST_CORRELATION:
        faults.append(
            say(
                "its correlation with the national VAR's {policy!r} shock is {correlation:.2f}",
                policy=policy,
                correlation=check.correlation,
            )
        )
    if check.relative_loss > LARGEST_RELATIVE_LOSS:
        faults.append(
            say(
                "it misses the response of {target!r} by {relative_loss:.0%} as much as no response would",
                target=target,
                relative_loss=check.relative_loss,
            )
        )
    if check.rate_impact <= 0:
        faults.append(say("it lowers {policy!r} on impact", policy=policy))
    if not faults:
        return
    if policy not in aggregates:
        remedy = say(
            "Put the rate among the aggregates, as in aggregates={example}.", example=[*aggregates[:2], policy]
        )
    elif target != policy:
        remedy = say("Match the response of {policy!r} itself, by leaving out target.", policy=policy)
    else:
        remedy = say("Choose aggregates and lags nearer to the national VAR's.")
    warn(say("The chosen shock may not be monetary: {faults}. {remedy}", faults="; ".join(faults), remedy=remedy))


def warn_if_persistent(lag_coef: Float[np.ndarray, "lag equation variable"], periods: int) -> None:
    """Warn if the aggregates' VAR has a root near one.

    Least squares understates such a root, by much if T(1 − root) is small, and the bands inherit that.
    """
    root = largest_root(lag_coef)
    if periods * (1 - root) < LEAST_MEAN_REVERSION:
        warn(
            say(
                "The aggregates are very persistent for {periods} periods: their VAR has a root of {root:.2f}. Bands "
                "are then too narrow, the bootstrap's more than the posterior's. If the rate is in levels, try its "
                "changes.",
                periods=periods,
                root=root,
            )
        )
