"""The first stage: the VAR with regional blocks, and each region's response to the policy rate (section 2)."""

from typing import NamedTuple

import pandas as pd
import xarray as xr

from macrozoo.analysis.bands import bands
from macrozoo.analysis.regions import scales
from macrozoo.analysis.regions.lags import LagAverage, average_over_lags
from macrozoo.analysis.regions.sensitivity import summarise
from macrozoo.analysis.responses import irf
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, position
from macrozoo.models.svar import SVAR, regional_blocks
from macrozoo.results import Result
from macrozoo.studies.regional_policy.settings import Specification, Study
from macrozoo.studies.report import Report
from macrozoo.studies.sources import by_region

USUAL_LAGS = {"month": [1, 2, 3, 6, 12], "quarter": [1, 2, 4]}
DRAWS_FOR_EACH_LAG_ORDER = 250  # for each of the four chains


class Inputs(NamedTuple):
    """What the first stage needs, read and checked.

    Attributes:
        model: The VAR, before any tuning of its prior.
        regions: The regional series.
        scale: Each region's scale, the name of one that is estimated, or None.
        units: How the regions' responses are shown.
        lag_orders: The numbers of lags to compare, the model's own included.
    """

    model: SVAR
    regions: list[str]
    scale: pd.Series | str | None
    units: scales.Units
    lag_orders: list[int]


class FirstStage(NamedTuple):
    """The fitted VAR, and what it says of the regions.

    Attributes:
        model: The VAR, with its prior as tuned.
        posterior: Its posterior.
        responses: Every series' response in its own units, as (quantile, horizon, variable).
        sensitivity: The table of `sensitivity`, with a row for each region (the paper's Tables 2 and 3).
        average_response: That table's `cumulative_pct` on each draw, as (chain, draw, region).
        units: The units of those two.
        period: The data's period, such as `"month"`.
    """

    model: SVAR
    posterior: Result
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

    model = SVAR(
        data[regions + spec.aggregates],
        spec.lags,
        regional_blocks(regions),
        prior=study.prior.build(regions, spec.aggregates),
        volatile=spec.volatile,
    )
    scale = _read_scale(spec, regions)
    units = scales.response_units(spec.units, scale is not None, data[regions])
    return Inputs(model, regions, scale, units, _lag_orders(spec, data))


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

    scale = scales.region_scale(posterior, inputs.scale, inputs.regions)
    responses = irf(posterior, spec.policy, spec.horizon, spec.size).drop_vars("shock")
    # The figures show the horizons 0 … H, and the measures average over 0 … H − 1.
    regional = responses.sel(variable=inputs.regions).rename(variable="region").isel(horizon=slice(-1))
    sensitivity, measures = summarise(regional, scale, inputs.units)
    return FirstStage(
        model=model,
        posterior=posterior,
        responses=bands(responses),
        sensitivity=sensitivity,
        average_response=measures["cumulative_pct"],
        units=inputs.units,
        period=checks.period_name(model.data.index),
    )


def fit_lag_orders(spec: Specification, lag_orders: list[int], main: FirstStage, report: Report) -> LagAverage:
    """Fit the VAR with each number of lags. All of them use the main fit's scale, even if that is estimated."""
    return average_over_lags(
        main.model,
        spec.policy,
        lag_orders,
        spec.horizon,
        scale=None if spec.scale is None else main.sensitivity["scale"],
        size=spec.size,
        units=spec.units,
        tune=spec.tune,
        draws=DRAWS_FOR_EACH_LAG_ORDER,
        seed=report.study.sampler.seed,
        stream=spec.stream,
        progress=report.progress,
    )
