"""The first stage: each region's response to the policy rate, by the paper's SVAR (section 2) or by pooling."""

import functools
from typing import Literal, NamedTuple

import pandas as pd
import xarray as xr

from macrozoo.analysis.bands import bands
from macrozoo.analysis.regions import scales
from macrozoo.analysis.regions.lags import LagAverage, average_over_lags
from macrozoo.analysis.regions.sensitivity import sensitivity, summarise
from macrozoo.analysis.responses import irf
from macrozoo.analysis.var.responses import warn_of_shrinkage
from macrozoo.language import Phrase, say, spoken
from macrozoo.models.pooled_regions import PooledRegions
from macrozoo.models.svar import SVAR
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification import Plan
from macrozoo.studies.regional_policy.inputs import VAR, Inputs
from macrozoo.studies.regional_policy.settings import Specification
from macrozoo.studies.report import Report
from macrozoo.studies.rewording import reworded

DRAWS_FOR_EACH_LAG_ORDER = 250  # for each of the four chains
SMALL_MODEL = 50_000  # The cost of a sweep grows with the regions times the square of their coefficients.
ADVICE_ON_SCALING = Phrase("Choose a scheme that fixes the direction of the policy rate on impact, such as signs.")

Method = Literal["svar", "pooled"]
MODEL_NAMES: dict[Method, str] = {"svar": Phrase("The paper's SVAR"), "pooled": Phrase("The pooled model")}


class FirstStage(NamedTuple):
    """A fitted model, and what it says of the regions.

    Attributes:
        method: Which model it is.
        var: The SVAR with its prior as tuned, or the pooled model's national VAR.
        identified: That VAR's posterior, with the shock identified.
        posterior: The model's own posterior.
        responses: Every series' response in its own units, as (quantile, horizon, variable).
        sensitivity: The table of `sensitivity`, with a row for each region (the paper's Tables 2 and 3).
        average_response: That table's `cumulative_pct` on each draw, as (chain, draw, region).
        units: The units of those two.
        period: The data's period, such as `"month"`.
    """

    method: Method
    var: VAR
    identified: Result
    posterior: Result
    responses: xr.DataArray
    sensitivity: pd.DataFrame
    average_response: xr.DataArray
    units: scales.Units
    period: str


class _Measures(NamedTuple):
    responses: xr.DataArray
    sensitivity: pd.DataFrame
    average_response: xr.DataArray


def _measure(spec: Specification, inputs: Inputs, result: Result, shock: str, scale: pd.Series) -> _Measures:
    with reworded(ADVICE_ON_SCALING):
        responses = irf(result, shock, spec.horizon, spec.size, normalise=spec.policy).drop_vars("shock")
    # The figures show the horizons 0 … H, and the measures average over 0 … H − 1.
    regional = responses.sel(variable=inputs.regions).rename(variable="region").isel(horizon=slice(-1))
    table, draws = summarise(regional, scale, inputs.units)
    return _Measures(bands(responses), table, draws["cumulative_pct"])


def fit_svar(spec: Specification, inputs: Inputs, var: VAR, report: Report) -> FirstStage:
    """Fit the paper's SVAR, and measure each region's response. It is `posterior.nc` if it is the only model."""
    if spec.tune:
        var = var._replace(model=var.model.tune(spec.tune))
    streamed = (spec.policy, spec.horizon) if spec.stream else None
    if spec.method == "svar":
        posterior = report.fit(var.model, responses=streamed)
    else:
        posterior = report.fit(var.model, "svar", spoken(MODEL_NAMES["svar"]), responses=streamed)

    identified = posterior
    if var.plan is not None:
        name = "identified" if spec.method == "svar" else "svar_identified"
        identified = var.plan.identify_and_save(posterior, report, name=name)
        # `irf` gives this warning only for a result that records its regions, as one with regional blocks does.
        warn_of_shrinkage(VARView.of(identified), var.shock, spec.policy)

    scale = scales.region_scale(identified, inputs.scale, inputs.regions)
    measures = _measure(spec, inputs, identified, var.shock, scale)
    return FirstStage("svar", var, identified, posterior, *measures, inputs.units, inputs.period)


def comparable_series(inputs: Inputs, svar: FirstStage | None) -> pd.DataFrame:
    """The regions' series over their scales, which is what can be pooled. An estimated scale is the SVAR's, if any."""
    if inputs.scale is None:
        return inputs.series
    if svar is not None:
        return inputs.series / svar.sensitivity["scale"]
    if isinstance(inputs.scale, str):
        return inputs.series / scales.mean_scale(inputs.series)
    return inputs.series / inputs.scale


def _thin(series: pd.DataFrame, national: SVAR) -> int:
    """How many sweeps to take for each pooled draw. In a small model, more of them cost little."""
    coefficients = national.lags + (national.lags + 1) * national.data.shape[1]
    return 4 if series.shape[1] * coefficients**2 <= SMALL_MODEL else 1


def fit_pooled(spec: Specification, inputs: Inputs, var: VAR, series: pd.DataFrame, report: Report) -> FirstStage:
    """Fit and identify the national VAR, and pool the regions' equations on it. Their result is `posterior.nc`."""
    national = report.fit(var.model, "national", say("The national VAR"))
    if var.plan is not None:
        national = var.plan.identify_and_save(national, report)
    posterior = report.fit(
        PooledRegions(series, national), label=spoken(MODEL_NAMES["pooled"]), thin=_thin(series, var.model)
    )
    measures = _measure(spec, inputs, posterior, var.shock, pd.Series(1.0, inputs.regions))
    return FirstStage("pooled", var, national, posterior, *measures, inputs.units, inputs.period)


def _opening(main: FirstStage) -> str:
    """What goes before the warnings of the fits with other lags. Under the recursive scheme they repeat the main's."""
    return "" if main.var.plan is None else Phrase("In the comparison of lags: ")


def svar_over_lags(spec: Specification, inputs: Inputs, main: FirstStage, report: Report) -> LagAverage:
    """Fit and identify the SVAR with each number of lags. All use the main fit's scale, even if that is estimated."""
    plan = main.var.plan
    with reworded(ADVICE_ON_SCALING, opening=_opening(main)):
        return average_over_lags(
            main.var.model,
            main.var.shock,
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


def pooled_over_lags(
    spec: Specification, inputs: Inputs, main: FirstStage, series: pd.DataFrame, report: Report
) -> dict[int, pd.DataFrame]:
    """The table of `sensitivity` with each number of lags, in the national VAR and in the regions' equations."""
    tables = {}
    for order in inputs.lag_orders:
        if order == spec.lags:
            tables[order] = main.sensitivity
            continue
        with reworded(ADVICE_ON_SCALING, opening=_opening(main)):
            pooled = _refit(main.var.model.replace(lags=order), main.var.plan, series, report)
            scale = None if spec.scale is None else main.sensitivity["scale"]
            tables[order] = sensitivity(
                pooled, main.var.shock, spec.horizon, scale, size=spec.size, units=spec.units, normalise=spec.policy
            )
    return tables


def _refit(model: SVAR, plan: Plan | None, series: pd.DataFrame, report: Report) -> Result:
    seed = report.study.sampler.seed
    national = model.fit(DRAWS_FOR_EACH_LAG_ORDER, seed=seed, progress=report.progress)
    if plan is not None:
        national = plan.identify(national, report)
    pooled = PooledRegions(series, national)
    return pooled.fit(DRAWS_FOR_EACH_LAG_ORDER, seed=seed, progress=report.progress, thin=_thin(series, model))
