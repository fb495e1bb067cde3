"""How strongly external instruments are tied to the shocks that they identify."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from macrozoo.data_loaders.instruments import FEWEST_DATES
from macrozoo.errors import InputError, warn
from macrozoo.inference.var import errors
from macrozoo.language import Phrase, say
from macrozoo.results import Result
from macrozoo.results.views import VARView

WEAK = 10
FEW_EVENTS = 8
DATES_FOR_EACH_REGRESSOR = 3
IN_WORDS = {"F": "F", "robust_F": Phrase("robust F"), "conditional_F": Phrase("conditional F")}

Columns = Float[np.ndarray, "date column"]


class FirstStage(NamedTuple):
    """The F statistic of all instruments in the regression of one series on them, and its HC0 version."""

    plain: float
    robust: float


def _first_stage(series: Float[np.ndarray, " date"], instruments: Columns) -> FirstStage:
    """Both arguments have had the constant taken out."""
    periods, count = instruments.shape
    basis, _ = np.linalg.qr(instruments)
    explained = basis.T @ series
    residuals = series - basis @ explained
    if not residuals.any():
        return FirstStage(np.inf, np.inf)

    # In the orthonormal basis the coefficients' covariance is s²·I, or robustly Σ_t e_t²·q_t·q_t'.
    variance = residuals @ residuals / (periods - count - 1)
    scores = basis * residuals[:, None]
    robust = explained @ np.linalg.lstsq(scores.T @ scores, explained, rcond=None)[0]
    return FirstStage(float(explained @ explained / variance / count), float(robust / count))


def _conditional_f(targets: Columns, place: int, instruments: Columns) -> float:
    """How far the instruments move one target apart from the others (Sanderson and Windmeijer 2016)."""
    own = targets[:, place]
    others = np.delete(targets, place, axis=1)
    predicted = instruments @ np.linalg.lstsq(instruments, others, rcond=None)[0]
    two_stage = np.linalg.lstsq(predicted, own, rcond=None)[0]

    # All instruments but one are used up by the other targets, so one degree of freedom is left.
    return instruments.shape[1] * _first_stage(own - others @ two_stage, instruments).plain


def _reliability(shocks: Columns, instruments: Columns, share_of_events: float) -> Float[np.ndarray, "shock shock"]:
    """Γ'Σ_zz⁻¹Γ/d, with Γ = cov(z, ε). It has the eigenvalues of Mertens and Ravn's (2013) reliability matrix."""
    basis, _ = np.linalg.qr(instruments)
    explained = basis.T @ shocks
    return explained.T @ explained / len(shocks) / share_of_events


def _innovations(var: VARView, residuals: Columns, weight: Columns) -> Columns:
    """What the lags cannot predict. That is the least-squares residuals, unless the dates are too few for those.

    A prior leaves some of the predictable part in the ``residuals``. An instrument that follows that part would look
    stronger than it is: the default prior nearly doubles Gertler and Karadi's F.
    """
    _, past, fixed = var.sample().regression
    regressors = weight * np.hstack([past, fixed])
    if var.is_estimate or len(regressors) < DATES_FOR_EACH_REGRESSOR * regressors.shape[1]:
        return residuals
    regressors /= np.linalg.norm(regressors, axis=0)
    return residuals - regressors @ np.linalg.lstsq(regressors, residuals, rcond=None)[0]


def _warn_if_weak(table: pd.DataFrame) -> None:
    statistics = table[[name for name in IN_WORDS if name in table]]
    for shock, row in statistics.iterrows():
        if row.min() < WEAK:
            warn(
                say(
                    "The instrument of the shock {shock!r} is weak: its {statistic} is {value:.2f}, which is below "
                    "{limit}. The responses may be biased, and their bands may cover too seldom.",
                    shock=shock,
                    statistic=IN_WORDS[str(row.idxmin())],
                    value=row.min(),
                    limit=WEAK,
                )
            )


def _warn_of_few_events(instruments: Columns, names: pd.Index) -> None:
    """The effective number of events is (Σz²)²/Σz⁴, which is their count if they are all of one size."""
    events = (instruments**2).sum(axis=0) ** 2 / (instruments**4).sum(axis=0)
    for name, count in zip(names, events, strict=True):
        if count < FEW_EVENTS:
            warn(
                say(
                    "The instrument {name!r} rests on the equivalent of {count:.1f} events of equal size. With fewer "
                    "than {few}, the bands are too narrow, and the robust F and the reliability can be far too high. "
                    "Narrative sign restrictions suit so few events.",
                    name=name,
                    count=count,
                    few=FEW_EVENTS,
                )
            )


def instrument_strength(identified: Result) -> pd.DataFrame:
    """Measure the strength of a result's instruments, and warn of any F below 10 or of very few events.

    The first stage regresses each target's residual on a constant and all the instruments, over their dates. A
    posterior's residuals are those of least squares, so that the prior does not change F. With fewer than three dates
    for each regressor they are those at its mean.

    Args:
        identified: The result of `external_instruments`.

    Returns:
        A row for each shock. ``attrs["periods"]`` is the number of dates.

        - ``F`` is the first stage's F statistic, and ``robust_F`` allows for heteroskedasticity (HC0).
        - ``reliability`` estimates the squared correlation of the shock with the instruments, on the dates when they
          are not zero, and is cut off at one (Mertens and Ravn 2013). ``attrs["reliability_eigenvalues"]`` are those of
          their matrix, which do not depend on the targets' order.
        - With several instruments, ``conditional_F`` is small if they cannot tell this shock from the others
          (Sanderson and Windmeijer 2016).

    Examples:
        Half the variance of this simulated instrument is noise.

        >>> import macrozoo as mz
        >>> import numpy as np
        >>> import pandas as pd
        >>> demand, policy, noise = np.random.default_rng(0).normal(size=(3, 400))
        >>> data = pd.DataFrame({"output": demand - 0.5 * policy, "rate": 0.5 * demand + policy})
        >>> estimate = mz.SVAR(data, lags=1).estimate(replications=0)
        >>> identified = mz.external_instruments(estimate, pd.Series(policy + noise), "rate")
        >>> mz.instrument_strength(identified)["reliability"].round(1).to_dict()
        {'rate': 0.5}
    """
    var = VARView.of(identified)
    if not var.has("external_instruments"):
        raise InputError(f"This needs the result of external_instruments(), and was given {var.description}.")
    shocks = var.shocks
    given = var.array("external_instruments").values
    if given.shape[1] != len(shocks.names):
        raise InputError("This needs every instrument that identified the result. Pass the whole result.")
    observed = ~np.isnan(given).any(axis=1)
    if observed.sum() < FEWEST_DATES or not np.ptp(given[observed], axis=0).all():
        raise InputError("The selection has left too little of the instruments. Pass the whole result.")

    # Each date is divided by its scale, the constant too, as in weighted least squares.
    weight = 1 / var.shared_scale().mean(axis=0)[:, None]
    residuals = weight * errors(var.lag_coef.mean(axis=0), var.fixed_coef.mean(axis=0), *var.sample().regression)

    def without_constant(columns: Columns) -> Columns:
        constant = weight[observed]
        return columns[observed] - constant @ np.linalg.lstsq(constant, columns[observed], rcond=None)[0]

    instruments = without_constant(weight * given)
    targets = without_constant(_innovations(var, residuals[:, shocks.series], weight))
    stages = [_first_stage(target, instruments) for target in targets.T]
    table = pd.DataFrame(stages, pd.Index(shocks.names, name="shock"), ["F", "robust_F"])

    # ε = a0·u has unit variance over the whole sample. It is rescaled to have that on the instruments' dates.
    sizes = residuals @ var.a0.mean(axis=0)[shocks.rows].T
    relative_sd = sizes[observed].std(axis=0) / sizes.std(axis=0)
    reliability = _reliability(sizes[observed] / relative_sd, instruments, given[observed].any(axis=1).mean())
    table["reliability"] = np.minimum(np.diag(reliability), 1)
    if len(table) > 1:
        table["conditional_F"] = [_conditional_f(targets, place, instruments) for place in range(len(table))]

    table.attrs["periods"] = int(observed.sum())
    table.attrs["reliability_eigenvalues"] = np.minimum(np.linalg.eigvalsh(reliability), 1).tolist()
    _warn_if_weak(table)
    _warn_of_few_events(instruments, var.labels("instrument"))
    return table
