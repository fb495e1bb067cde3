"""Reading the series, choosing the lags and the prior's tightness, and fitting and identifying the VAR."""

from typing import NamedTuple

import pandas as pd

from macrozoo.analysis.var.lags import lag_evidence
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, one_of
from macrozoo.models.sims_zha import SimsZha
from macrozoo.models.svar import SVAR
from macrozoo.results import Result
from macrozoo.studies.identification import Plan
from macrozoo.studies.report import Report
from macrozoo.studies.svar.settings import Specification, Study


class Usual(NamedTuple):
    """The defaults for one frequency: the `lags` to compare, the last `horizon`, and the `forecast`'s length."""

    lags: tuple[int, ...]
    horizon: int
    forecast: int


USUAL = {
    "month": Usual(lags=(1, 2, 3, 6, 12), horizon=48, forecast=24),
    "quarter": Usual(lags=(1, 2, 3, 4, 6, 8), horizon=20, forecast=8),
    "year": Usual(lags=(1, 2, 3), horizon=10, forecast=4),
    "period": Usual(lags=(1, 2, 4), horizon=20, forecast=8),
}
ROWS_FOR_EACH_LAG = 6


class Inputs(NamedTuple):
    """What the study needs, read and checked, with every default filled in.

    Attributes:
        model: The VAR with the longest lag, before any tuning of its prior.
        lag_orders: The numbers of lags to choose among.
        plan: The identification.
        shocks: The identified shocks, with the main one first.
        normalise: The series by whose impact the main shock is scaled, or None for one standard deviation.
        horizon: The last horizon.
        forecast_periods: The number of periods to forecast.
        period: The data's period, such as `"month"`.
    """

    model: SVAR
    lag_orders: list[int]
    plan: Plan
    shocks: list[str]
    normalise: str | None
    horizon: int
    forecast_periods: int
    period: str

    @property
    def names(self) -> list[str]:
        """The VAR's series, in their order."""
        return list(self.model.data.columns)

    def imposed(self, shock: str) -> list[tuple[str, int]]:
        """List the directions that the identification gives a shock, as pairs of a series and 1 or −1."""
        return self.plan.scheme.imposed(shock, self.plan.shocks[shock], self.names)


class Fit(NamedTuple):
    """The chosen VAR and its draws.

    Attributes:
        model: The VAR, with its lags chosen and its prior tuned.
        evidence: The table of `lag_evidence`, or None if the study file fixes the number of lags.
        posterior: The model's posterior.
        identified: That posterior with its shocks identified.
    """

    model: SVAR
    evidence: pd.DataFrame | None
    posterior: Result
    identified: Result


def read_inputs(study: Study) -> Inputs:
    """Read the series, build the VAR and check its identification, so that a mistake is refused before any sampling."""
    spec = study.model
    data = study.data.read(spec.series)
    period = checks.period_name(data.index)
    usual = USUAL[period]
    lag_orders = _lag_orders(spec, usual, len(data))
    model = SVAR(data, lag_orders[-1], prior=SimsZha(**dict(study.prior)), volatile=spec.volatile)
    names = list(model.data.columns)
    for name in spec.cumulative:
        one_of(name, names, "series in model.cumulative")

    plan = study.identification.plan(model.data, model.lags)
    shocks = list(plan.shocks)
    main = shocks[0] if spec.shock is None else one_of(spec.shock, shocks, "identified shock in model.shock")
    return Inputs(
        model=model,
        lag_orders=lag_orders,
        plan=plan,
        shocks=[main, *(shock for shock in shocks if shock != main)],
        normalise=_scaling_series(study, plan, main, names),
        horizon=usual.horizon if spec.horizon is None else spec.horizon,
        forecast_periods=usual.forecast if spec.forecast is None else spec.forecast,
        period=period,
    )


def _lag_orders(spec: Specification, usual: Usual, rows: int) -> list[int]:
    """List the numbers of lags in order. By default they are the usual ones that leave six rows for each lag."""
    if spec.lags is None:
        return [order for order in usual.lags if order == 1 or rows > ROWS_FOR_EACH_LAG * order]
    if isinstance(spec.lags, int):
        return [spec.lags]
    return sorted(set(spec.lags))


def _scaling_series(study: Study, plan: Plan, shock: str, names: list[str]) -> str | None:
    """Name the series that moves by `model.size` on impact, and check that the shock can be scaled by it."""
    spec = study.model
    if spec.size is None:
        return None
    named = spec.normalise or plan.shocks[shock]
    if named is None:
        raise InputError(f"model.size needs model.normalise, to name the series that the shock {shock!r} moves by it.")
    series = one_of(named, names, "series in model.normalise")
    study.identification.check_scaling(shock, series, names)
    return series


def fit(spec: Specification, inputs: Inputs, report: Report) -> Fit:
    """Choose the model by its marginal likelihood, fit it to every date that its lags allow, and identify it."""
    model = inputs.model
    evidence = None
    if len(inputs.lag_orders) > 1:
        evidence, _ = lag_evidence(model, inputs.lag_orders, spec.tune)
        model = model.replace(lags=int(evidence["probability"].idxmax()))
    if spec.tune:
        model = model.tune(spec.tune)
    posterior = report.fit(model)
    return Fit(model, evidence, posterior, inputs.plan.identify_and_save(posterior, report))
