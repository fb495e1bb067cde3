"""The first stage: the VAR with regional blocks, and each region's response to the policy rate (section 2)."""

import functools
from typing import NamedTuple

import pandas as pd
import xarray as xr

from macrozoo.analysis.bands import bands
from macrozoo.analysis.regions import scales
from macrozoo.analysis.regions.lags import LagAverage, average_over_lags
from macrozoo.analysis.regions.sensitivity import summarise
from macrozoo.analysis.responses import irf
from macrozoo.analysis.var.responses import warn_of_shrinkage
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, position
from macrozoo.models.svar import SVAR, regional_blocks
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification import Plan, Recursive
from macrozoo.studies.identification.long_run import LongRun
from macrozoo.studies.regional_policy.settings import Specification, Study
from macrozoo.studies.report import Report
from macrozoo.studies.rewording import reworded
from macrozoo.studies.sources import by_region

USUAL_LAGS = {"month": [1, 2, 3, 6, 12], "quarter": [1, 2, 4]}
DRAWS_FOR_EACH_LAG_ORDER = 250  # for each of the four chains
ADVICE_ON_SCALING = "Choose a scheme that fixes the direction of the policy rate on impact, such as signs."


class Inputs(NamedTuple):
    """What the first stage needs, read and checked.

    Attributes:
        model: The VAR, before any tuning of its prior.
        regions: The regional series.
        scale: Each region's scale, the name of one that is estimated, or None.
        units: How the regions' responses are shown.
        lag_orders: The numbers of lags to compare, the model's own included.
        plan: The identification, or None if it is the paper's.
        shock: The name of the policy's shock.
    """

    model: SVAR
    regions: list[str]
    scale: pd.Series | str | None
    units: scales.Units
    lag_orders: list[int]
    plan: Plan | None
    shock: str


class FirstStage(NamedTuple):
    """The fitted VAR, and what it says of the regions.

    Attributes:
        model: The VAR, with its prior as tuned.
        posterior: Its posterior.
        identified: That posterior with the shock identified. Under the paper's identification the two are the same.
        responses: Every series' response in its own units, as (quantile, horizon, variable).
        sensitivity: The table of `sensitivity`, with a row for each region (the paper's Tables 2 and 3).
        average_response: That table's `cumulative_pct` on each draw, as (chain, draw, region).
        units: The units of those two.
        period: The data's period, such as `"month"`.
    """

    model: SVAR
    posterior: Result
    identified: Result
    responses: xr.DataArray
    sensitivity: pd.DataFrame
    average_response: xr.DataArray
    units: scales.Units
    period: str


def read_inputs(study: Study) -> Inputs:
    """Read the series and the scale, and build the VAR, so that a mistake is refused before any sampling."""
    spec = study.model
    position(spec.policy, spec.aggregates, "policy (it must be one of model.aggregates)")
    data = study.data.read(None if spec.regions is None else spec.regions + spec.aggregates)
    for name in spec.aggregates:
        position(name, data.columns, f"column of {study.data.label}")  # This refuses a series that is not there.
    regions = [name for name in data.columns if name not in spec.aggregates]

    # The regional blocks make the regions' errors uncorrelated, and a rotation would keep that covariance. A shock
    # that moves many regions on impact is at odds with it, so the other schemes start from a free one.
    model = SVAR(
        data[regions + spec.aggregates],
        spec.lags,
        regional_blocks(regions) if study.is_recursive else "recursive",
        prior=study.prior.build(regions, spec.aggregates),
        volatile=spec.volatile,
    )
    scale = _read_scale(spec, regions)
    units = scales.response_units(spec.units, scale is not None, data[regions])
    lag_orders = _lag_orders(spec, data)

    if isinstance(study.identification, LongRun) and isinstance(study.identification.shocks, list):
        raise InputError(
            "A list of long-run shocks would go with the first regions. Give identification.shocks as a table from "
            'each shock to its series, as in { supply = "gdp" }.'
        )

    # The lags are compared on the dates that the longest leaves, so the scheme must fit those.
    plan = (study.identification or Recursive()).plan(model.data, lag_orders[-1])
    shock = _policy_shock(spec, plan)
    if study.is_recursive and shock != spec.policy:
        raise InputError(
            f"Under the recursive scheme the shock is that of model.policy, {spec.policy!r}, and not {shock!r}. Leave "
            "out model.shock and identification.shocks."
        )
    plan.scheme.check_scaling(shock, spec.policy, list(model.data.columns))
    return Inputs(model, regions, scale, units, lag_orders, None if study.is_recursive else plan, shock)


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


def fit(spec: Specification, inputs: Inputs, report: Report) -> FirstStage:
    """Fit the VAR, save its posterior, and measure each region's response."""
    model = inputs.model
    if spec.tune:
        model = model.tune(spec.tune)
    streamed = (spec.policy, spec.horizon) if spec.stream else None
    posterior = report.fit(model, responses=streamed)

    identified = posterior
    if inputs.plan is not None:
        identified = inputs.plan.identify_and_save(posterior, report)
        # `irf` gives this warning only for a result that records its regions, as one with regional blocks does.
        warn_of_shrinkage(VARView.of(identified), inputs.shock, spec.policy)

    scale = scales.region_scale(identified, inputs.scale, inputs.regions)
    with reworded(ADVICE_ON_SCALING):
        responses = irf(identified, inputs.shock, spec.horizon, spec.size, normalise=spec.policy).drop_vars("shock")
    # The figures show the horizons 0 … H, and the measures average over 0 … H − 1.
    regional = responses.sel(variable=inputs.regions).rename(variable="region").isel(horizon=slice(-1))
    sensitivity, measures = summarise(regional, scale, inputs.units)
    return FirstStage(
        model=model,
        posterior=posterior,
        identified=identified,
        responses=bands(responses),
        sensitivity=sensitivity,
        average_response=measures["cumulative_pct"],
        units=inputs.units,
        period=checks.period_name(model.data.index),
    )


def fit_lag_orders(spec: Specification, inputs: Inputs, main: FirstStage, report: Report) -> LagAverage:
    """Fit and identify the VAR with each number of lags. All use the main fit's scale, even if that is estimated."""
    plan = inputs.plan
    with reworded(ADVICE_ON_SCALING, opening="" if plan is None else "In the comparison of lags: "):
        return average_over_lags(
            main.model,
            inputs.shock,
            inputs.lag_orders,
            spec.horizon,
            scale=None if spec.scale is None else main.sensitivity["scale"],
            regions=inputs.regions,
            size=spec.size,
            units=spec.units,
            tune=spec.tune,
            draws=DRAWS_FOR_EACH_LAG_ORDER,
            seed=report.study.sampler.seed,
            stream=spec.stream,
            progress=report.progress,
            identify=None if plan is None else functools.partial(plan.identify, report=report),
            normalise=spec.policy,
        )
