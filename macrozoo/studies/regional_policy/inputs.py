"""Reading and checking what the first stage needs, so that a mistake is refused before any sampling."""

from typing import NamedTuple

import pandas as pd

from macrozoo.analysis.regions import scales
from macrozoo.data_loaders import checks, transforms
from macrozoo.errors import InputError, listing, one_of, position, warn
from macrozoo.language import say
from macrozoo.models.pooled_regions.inputs import FEWEST_REGIONS, require_enough_regions, require_enough_rows
from macrozoo.models.svar import SVAR, regional_blocks
from macrozoo.studies.identification import Plan, Recursive
from macrozoo.studies.identification.long_run import LongRun
from macrozoo.studies.regional_policy.settings import Specification, Study
from macrozoo.studies.sources import by_region

USUAL_LAGS = {"month": [1, 2, 3, 6, 12], "quarter": [1, 2, 4]}
LEAST_SHARE_IN_THE_AVERAGE = 0.5
AVERAGE = "regional average"
"""The series that the national VAR gains, unless `model.counterpart` names one that it has."""


class VAR(NamedTuple):
    """A VAR, with its identification. The `plan` is None for the recursive one."""

    model: SVAR
    plan: Plan | None
    shock: str


class Inputs(NamedTuple):
    """What the first stage needs.

    Attributes:
        series: The regions' series.
        scale: Each region's scale, the name of one that is estimated, or None.
        units: How the regions' responses are shown.
        lag_orders: The numbers of lags to compare, the model's own included.
        svar: The paper's SVAR before any tuning of its prior, if it is to be fitted.
        national: The pooled model's national VAR, if that is to be fitted.
    """

    series: pd.DataFrame
    scale: pd.Series | str | None
    units: scales.Units
    lag_orders: list[int]
    svar: VAR | None
    national: VAR | None

    @property
    def regions(self) -> list[str]:
        """The regions' names."""
        return list(self.series.columns)

    @property
    def period(self) -> str:
        """The data's period, such as `"month"`."""
        return checks.period_name(self.series.index)


def read(study: Study) -> Inputs:
    """Read the series and the scale, and build the VARs."""
    spec = study.model
    position(spec.policy, spec.aggregates, "policy (it must be one of model.aggregates)")
    data = _read_series(study)
    for name in spec.aggregates:
        position(name, data.columns, f"column of {study.data.label}")  # This refuses a series that is not there.
    series = data.drop(columns=spec.aggregates)

    scale = _read_scale(spec, list(series.columns))
    units = scales.response_units(spec.units, scale is not None, series)
    lag_orders = _lag_orders(spec, data)
    if isinstance(study.identification, LongRun) and isinstance(study.identification.shocks, list):
        raise InputError(
            "A list of long-run shocks would go with the first regions. Give identification.shocks as a table from "
            'each shock to its series, as in { supply = "gdp" }.'
        )

    svar = None
    national = None
    if spec.method != "pooled":
        svar = _identified(study, _papers_svar(study, series, data[spec.aggregates]), lag_orders[-1])
    if spec.method != "svar":
        try:
            model = _national_var(study, series, data[spec.aggregates], scale)
            national = _identified(study, model, lag_orders[-1])
            series = series.loc[model.data.index]
            require_enough_regions(series)
            require_enough_rows(series, lag_orders[-1])
        except InputError as error:
            raise InputError(f"For the pooled model, whose VAR holds no region: {error}") from error
    return Inputs(series, scale, units, lag_orders, svar, national)


def _read_series(study: Study) -> pd.DataFrame:
    """Read the regions and the aggregates. Only the pooled model takes gaps."""
    spec = study.model
    columns = None if spec.regions is None else spec.regions + spec.aggregates
    try:
        return study.data.read(columns, missing=spec.method == "pooled")
    except InputError as error:
        if spec.method != "both":
            raise
        study.data.read(columns, missing=True)  # If this fails too, gaps are not the cause.
        raise InputError(f'{error} Or set model.method = "pooled", which takes gaps in the regions.') from error


def _papers_svar(study: Study, series: pd.DataFrame, aggregates: pd.DataFrame) -> SVAR:
    # The regional blocks make the regions' errors uncorrelated, and a rotation would keep that covariance. A shock
    # that moves many regions on impact is at odds with it, so the other schemes start from a free one.
    regions = list(series.columns)
    return SVAR(
        series.join(aggregates),
        study.model.lags,
        regional_blocks(regions) if study.is_recursive else "recursive",
        prior=study.prior.build(regions, study.model.aggregates),
        volatile=study.model.volatile,
    )


def _national_var(study: Study, series: pd.DataFrame, aggregates: pd.DataFrame, scale: pd.Series | str | None) -> SVAR:
    """The aggregates, after the regions' average if none of them is the regions' national counterpart."""
    spec = study.model
    if spec.counterpart is None:
        aggregates = pd.concat([_average(series.loc[aggregates.dropna().index], scale), aggregates], axis=1, sort=True)
    else:
        position(spec.counterpart, spec.aggregates, "counterpart (it must be one of model.aggregates)")
    data = transforms.join(aggregates)  # This drops the dates at either end on which a series is missing.
    prior = study.prior.build_national(list(series.columns), spec.aggregates, [AVERAGE] if AVERAGE in data else [])
    return SVAR(data, spec.lags, prior=prior, volatile=spec.volatile)


def _average(series: pd.DataFrame, scale: pd.Series | str | None) -> pd.Series:
    """The regions' mean, or for flows their total over their total scale.

    Only regions with no gap count. An average whose members change would bias the responses of those that join late.
    """
    complete = series.dropna(how="all").dropna(axis=1)
    if complete.shape[1] < min(FEWEST_REGIONS, series.shape[1]):
        raise InputError(
            f"Under {FEWEST_REGIONS} regions have a value on every date, so their average cannot stand for the nation. "
            "Add the national series to model.aggregates and name it in model.counterpart, or move data.start or "
            "data.end."
        )
    if complete.shape[1] < LEAST_SHARE_IN_THE_AVERAGE * series.shape[1]:
        warn(
            say(
                "Only {complete:,} of the {total:,} regions have a value on every date, so the regional average in the "
                "national VAR is theirs alone, and may stand poorly for the nation. Shorten the sample with data.start "
                "or data.end, or name a national series in model.counterpart.",
                complete=complete.shape[1],
                total=series.shape[1],
            )
        )
    if scale is None:
        return complete.mean(axis=1).rename(AVERAGE)
    sizes = complete.mean().abs() if isinstance(scale, str) else scale[complete.columns]
    return (complete.sum(axis=1) / sizes.sum()).rename(AVERAGE)


def _identified(study: Study, model: SVAR, longest_lags: int) -> VAR:
    """Check the scheme against a VAR, on the dates that the longest of the lags to compare leaves."""
    spec = study.model
    plan = (study.identification or Recursive()).plan(model.data, longest_lags)
    shock = _policy_shock(spec, plan)
    if study.is_recursive and shock != spec.policy:
        raise InputError(
            f"Under the recursive scheme the shock is that of model.policy, {spec.policy!r}, and not {shock!r}. Leave "
            "out model.shock and identification.shocks."
        )
    plan.scheme.check_scaling(shock, spec.policy, list(model.data.columns))
    return VAR(model, None if study.is_recursive else plan, shock)


def _policy_shock(spec: Specification, plan: Plan) -> str:
    """Name the shock to study: the one in `model.shock`, or the only one, or the one whose series is the policy."""
    names = list(plan.shocks)
    if spec.shock is not None:
        return one_of(spec.shock, names, "identified shock in model.shock")
    if len(names) == 1:
        return names[0]
    for name, series in plan.shocks.items():
        if series == spec.policy:
            return name
    raise InputError(f"[identification] names the shocks {listing(names)}. Say in model.shock which is the policy's.")


def _read_scale(spec: Specification, regions: list[str]) -> pd.Series | str | None:
    if spec.scale is None:
        return None
    if spec.scale in ("steady_state", "mean"):
        return str(spec.scale)
    return scales.positive_scale(by_region(spec.scale, regions), regions, "model.scale")


def _lag_orders(spec: Specification, data: pd.DataFrame) -> list[int]:
    """List the numbers of lags to compare. By default they are the usual ones that leave six rows for each lag."""
    if spec.compare_lags is not None:
        orders = spec.compare_lags
    elif spec.stream:
        orders = []
    else:
        usual = USUAL_LAGS.get(checks.period_name(data.index), [1, 2])
        orders = [order for order in usual if len(data) > 6 * order]
    if len(data) < 2 * max(orders, default=0) + 2:
        raise InputError(f"model.compare_lags goes up to {max(orders)}, which is too many for {len(data)} rows.")
    return sorted({*orders, spec.lags})
