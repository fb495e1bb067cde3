"""The slopes of several outcomes on one regressor, by instrumental variables, with errors robust to heteroskedasticity.

The controls are partialled out first (Frisch, Waugh and Lovell), and a tilde marks what is left of a series. For an
outcome y, a regressor x and an instrument z,

    β = Σ z̃ỹ / Σ z̃x̃,    e = ỹ − βx̃,    var(β) = Σ ω z̃²e² / (Σ z̃x̃)².

Least squares is the case z = x. The weights ω make up for residuals being smaller than errors (MacKinnon and White
1985). They are 1 for HC0, n/(n − k) for HC1, 1/(1 − h) for HC2 and 1/(1 − h)² for HC3, where h is a date's leverage in
the regression on z and the controls.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import linalg

ERROR_FORMS = ("HC0", "HC1", "HC2", "HC3")
ROUNDING = 1e-9


class Partialled(NamedTuple):
    """A regression with its controls partialled out. ``rank`` counts the regressor and the independent controls."""

    outcomes: Float[np.ndarray, "date outcome"]
    regressor: Float[np.ndarray, " date"]
    instrument: Float[np.ndarray, " date"]
    leverage: Float[np.ndarray, " date"]
    rank: int


class Slopes(NamedTuple):
    """A coefficient for each outcome, and its standard error."""

    estimate: Float[np.ndarray, " outcome"]
    stderr: Float[np.ndarray, " outcome"]


def partial_out(
    controls: Float[np.ndarray, "date control"],
    outcomes: Float[np.ndarray, "date outcome"],
    regressor: Float[np.ndarray, " date"],
    instrument: Float[np.ndarray, " date"],
) -> Partialled:
    """Take residuals on the controls and a constant. A control that repeats others, or is all zero, does no harm."""
    basis = _orthonormal_basis(controls)
    instrument = _residuals(basis, instrument)
    leverage = (basis**2).sum(axis=1)
    if instrument.any():
        leverage += instrument**2 / (instrument @ instrument)
    return Partialled(
        outcomes=_residuals(basis, outcomes),
        regressor=_residuals(basis, regressor),
        instrument=instrument,
        leverage=leverage,
        rank=basis.shape[1] + 1,
    )


def _orthonormal_basis(controls: Float[np.ndarray, "date control"]) -> Float[np.ndarray, "date direction"]:
    """Span a constant and the controls. They are standardised, so that their units do not decide the rank."""
    varying = controls[:, np.ptp(controls, axis=0) > 0]
    standardised = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    return linalg.orth(np.column_stack([np.ones(len(controls)), standardised]), rcond=ROUNDING)


def _residuals(basis: Float[np.ndarray, "date direction"], series: np.ndarray) -> np.ndarray:
    """What the basis leaves of each series. That is exactly zero if it would be no more than rounding."""
    centred = series - series.mean(axis=0)
    left = centred - basis @ (basis.T @ centred)
    is_explained = np.linalg.norm(left, axis=0) <= ROUNDING * np.linalg.norm(centred, axis=0)
    return np.where(is_explained, 0.0, left)


def rests_on_one_date(regression: Partialled) -> bool:
    """Whether the instrument singles out a date. That date is then fitted exactly, so its error cannot be seen."""
    share_of_variance = regression.instrument**2 / (regression.instrument @ regression.instrument)
    return bool(((regression.leverage > 1 - ROUNDING) & (share_of_variance > ROUNDING)).any())


def slopes(regression: Partialled, errors: str) -> Slopes:
    """Estimate each outcome's β, with the standard error of the form ``errors``."""
    instrument = regression.instrument
    covariation = instrument @ regression.regressor
    estimate = instrument @ regression.outcomes / covariation
    residuals = regression.outcomes - np.outer(regression.regressor, estimate)
    variance = (_weights(regression, errors) * instrument**2) @ residuals**2 / covariation**2

    # The regressor's slope on itself is exactly one, and rounding must not give it a band.
    distance = np.linalg.norm(regression.outcomes - regression.regressor[:, None], axis=0)
    is_regressor = distance <= ROUNDING * np.linalg.norm(regression.regressor)
    return Slopes(np.where(is_regressor, 1.0, estimate), np.where(is_regressor, 0.0, np.sqrt(variance)))


def first_stage_f(regression: Partialled, errors: str) -> float:
    """The squared t statistic of the instrument, in the regression of the regressor on it and the controls."""
    first_stage = regression._replace(outcomes=regression.regressor[:, None], regressor=regression.instrument)
    estimate, stderr = slopes(first_stage, errors)
    if stderr.item() == 0:
        return np.inf
    return (estimate.item() / stderr.item()) ** 2


def _weights(regression: Partialled, errors: str) -> Float[np.ndarray, " date"]:
    """Each date's ω."""
    dates = len(regression.leverage)
    if errors == "HC0":
        return np.ones(dates)
    if errors == "HC1":
        return np.full(dates, dates / (dates - regression.rank))

    # A date that has a dummy of its own has a leverage of one, and z̃ = 0. The floor keeps its term at zero.
    unexplained = np.maximum(1 - regression.leverage, ROUNDING)
    if errors == "HC2":
        return 1 / unexplained
    return 1 / unexplained**2
