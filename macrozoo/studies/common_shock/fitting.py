"""Reading the panels, and fitting the dynamic factor model by the paper's estimator and by its posterior."""

from typing import NamedTuple

import pandas as pd
import xarray as xr

from macrozoo.analysis.factors.common_shock import factor_ranking, factor_responses
from macrozoo.data_loaders import checks
from macrozoo.errors import one_of
from macrozoo.models.dynamic_factor import DynamicFactor
from macrozoo.results import Estimate, Result
from macrozoo.studies.common_shock.settings import Specification, Study
from macrozoo.studies.common_shock.signs import signs
from macrozoo.studies.report import Report
from macrozoo.studies.sources import Data


class Inputs(NamedTuple):
    """The models, built and checked.

    Attributes:
        model: The main model, which has the first number of `loading_lags`.
        alternatives: The same model with each of the other numbers, by that number.
        outcome: The panel by which regions are ranked.
        regions: Its regions.
        period: The data's period, such as `"month"`.
    """

    model: DynamicFactor
    alternatives: dict[int, DynamicFactor]
    outcome: str
    regions: list[str]
    period: str


class Fits(NamedTuple):
    """The main model's two fits, and the rankings of regions that they give.

    Attributes:
        model: The main model.
        estimate: The paper's estimate, with its bootstrap.
        posterior: The posterior.
        ranking: The table of `factor_ranking` for the estimate (the paper's Table 3).
        posterior_ranking: The same for the posterior.
        draws: The posterior's cumulative responses, as (chain, draw, region).
        signs: The table of `signs`, in the order of `ranking`.
        alternative_responses: The estimate's cumulative responses with each other number of loading lags.
        outcome: The panel that these are about.
        period: The data's period.
    """

    model: DynamicFactor
    estimate: Estimate
    posterior: Result
    ranking: pd.DataFrame
    posterior_ranking: pd.DataFrame
    draws: xr.DataArray
    signs: pd.DataFrame
    alternative_responses: dict[int, pd.Series]
    outcome: str
    period: str


def read_inputs(study: Study) -> Inputs:
    """Read the national series and the panels, and build a model for each number of loading lags."""
    spec = study.model
    national = study.data.read(spec.national)
    panels = {name: _read_panel(source, study) for name, source in study.panels.items()}
    levels = {name: _read_panel(source, study) for name, source in study.levels.items()}
    outcome = one_of(spec.outcome or next(iter(panels)), list(panels), "outcome")

    def build(loading_lags: int) -> DynamicFactor:
        return DynamicFactor(
            panels,
            national,
            policy=spec.policy,
            shocks=spec.shocks,
            aggregates=spec.aggregates,
            lags=spec.lags,
            loading_lags=loading_lags,
            national_lags=spec.national_lags,
            target=spec.target,
            horizon=spec.horizon,
            weighting=spec.weighting,
            levels=levels,
        )

    main_lags, *other_lags = spec.loading_lags
    return Inputs(
        model=build(main_lags),
        alternatives={lags: build(lags) for lags in other_lags},
        outcome=outcome,
        regions=list(panels[outcome].columns),
        period=checks.period_name(national.index),
    )


def _read_panel(source: Data, study: Study) -> pd.DataFrame:
    """Read a panel between the `start` and `end` of the national series, unless it has its own."""
    start = study.data.start if source.start is None else source.start
    end = study.data.end if source.end is None else source.end
    return source.model_copy(update={"start": start, "end": end}).read(study.model.regions)


def fit(spec: Specification, inputs: Inputs, report: Report) -> Fits:
    """Estimate the model and draw its posterior, save both, and rank the regions by each."""
    estimate = inputs.model.estimate(spec.replications, report.study.sampler.seed, progress=report.progress)
    posterior = report.fit(inputs.model)
    report.save(estimate, "estimate")

    def rank(result: Result) -> pd.DataFrame:
        return factor_ranking(result, inputs.outcome, spec.last_horizon)

    ranking = rank(estimate)
    draws = factor_responses(posterior, inputs.outcome, spec.last_horizon).sum("horizon")
    return Fits(
        model=inputs.model,
        estimate=estimate,
        posterior=posterior,
        ranking=ranking,
        posterior_ranking=rank(posterior),
        draws=draws,
        signs=signs(ranking["cumulative"], draws),
        alternative_responses={
            lags: rank(model.estimate(replications=0))["cumulative"] for lags, model in inputs.alternatives.items()
        },
        outcome=inputs.outcome,
        period=inputs.period,
    )
