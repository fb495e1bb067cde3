"""Rocha and Nakane's study: how regions respond to a common monetary shock."""

from typing import Annotated, Literal

import pandas as pd
from pydantic import Field

from macrozoo import plots, results
from macrozoo.analysis.factors import common_shock as common
from macrozoo.analysis.factors.common_shock import AGGREGATE
from macrozoo.data_loaders import checks
from macrozoo.data_loaders.simulated import simulated_common_shock
from macrozoo.errors import one_of
from macrozoo.models.dynamic_factor import DynamicFactor
from macrozoo.models.dynamic_factor.inputs import LEVEL
from macrozoo.results import Estimate, Result
from macrozoo.studies.report import Report, in_words, number
from macrozoo.studies.settings import Count, File, Map, Section, StudyFile
from macrozoo.studies.sources import Data, by_region


class Specification(Section):
    policy: str
    national: list[str] | None = None
    regions: list[str] | None = None
    outcome: str | None = None
    shocks: Count | None = None
    aggregates: list[str] | None = None
    lags: Count = 2
    loading_lags: Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)] = [3, 2]
    national_lags: Count = 2
    target: str | None = None
    horizon: Count = 24
    weighting: Literal["leave-out", "paper"] = "leave-out"
    replications: Annotated[int, Field(ge=0)] = 500
    covariates: File | None = None


class Study(StudyFile):
    title: str = "How do regions respond to a common monetary shock?"
    data: Data
    panels: Annotated[dict[str, Data], Field(min_length=1)]
    levels: dict[str, Data] = {}
    model: Specification
    map: Map | None = None


def example() -> dict[str, str]:
    data = simulated_common_shock()
    tables = data.panels | {"national": data.national, "covariates": data.exposure}
    return {f"simulated_{name}.csv": table.to_csv() for name, table in tables.items()}


def run(study: Study, report: Report) -> None:
    spec, national = study.model, study.data.read(study.model.national)
    window = {"start": study.data.start, "end": study.data.end}

    def read(sources: dict[str, Data]) -> dict[str, pd.DataFrame]:
        """Each panel, within the national series' dates unless it has a start or an end of its own."""
        tables = {}
        for name, source in sources.items():
            own = source.model_dump(include=set(window), exclude_none=True)
            tables[name] = source.model_copy(update=window | own).read(spec.regions)
        return tables

    panels = read(study.panels)
    levels = read(study.levels)
    outcome = one_of(spec.outcome or next(iter(panels)), list(panels), "outcome")
    regions, period = list(panels[outcome].columns), checks.period_name(national.index)
    options = spec.model_dump(
        include={"policy", "shocks", "aggregates", "lags", "national_lags", "target", "horizon", "weighting"}
    )
    model, *others = (
        DynamicFactor(panels, national, loading_lags=k, levels=levels, **options) for k in spec.loading_lags
    )
    polygons = study.map and study.map.read(regions)
    covariates = by_region(spec.covariates, regions) if spec.covariates else None
    estimate, posterior = (
        model.estimate(spec.replications, study.sampler.seed, progress=report.progress),
        report.fit(model),
    )
    report.save(estimate, "estimate")

    last = spec.horizon - 1  # the impact is the first of the periods that are summed
    table, bayes = (common.factor_ranking(fit, outcome, last) for fit in (estimate, posterior))
    effect, candidates = table["cumulative"].drop(AGGREGATE), common.shock_candidates(posterior)
    report.summary = effect.rename("cumulative response")
    chosen = common.shock_candidates(estimate).index[0]
    hardest = in_words(f"{name} ({number(value)})" for name, value in effect.head(3).items())
    report.findings += [
        f"Summed over {spec.horizon} {period}s after the monetary shock, {outcome} falls in {(effect < 0).sum()} "
        f"of {len(effect)} regions. Lowest: {hardest}.",
        f"The regions' average is {number(table.loc[AGGREGATE, 'cumulative'])}, in the series' units. A fall has "
        f"a posterior probability of 95% or more in {(bayes['cumulative_q95'].drop(AGGREGATE) < 0).sum()} of them.",
        f"Of {len(candidates)} candidate shocks, '{chosen}' is nearest to the national VAR's; its posterior "
        f"probability is {candidates.loc[chosen, 'probability']:.2f}. Its correlation with that VAR's "
        f"{spec.policy} shock is {common.shock_check(estimate)['correlation']:.2f}.",
    ]
    report.section(
        "Responses", "The shock is one standard deviation. Bands come from a bootstrap that repeats every step."
    )
    paths = {name: common.factor_bands(estimate, name, last, cumulative=True) for name in panels}
    paths |= {name + LEVEL: common.factor_bands(estimate, name + LEVEL, last) for name in levels}
    report.figure(
        plots.responses(paths[outcome].sel(region=table.index[:60].tolist()), xlabel=f"{period}s after the shock"),
        f"Cumulative responses of {outcome}.",
    )
    for name in levels:
        report.figure(
            plots.responses(paths[name + LEVEL].isel(region=slice(60)), xlabel=f"{period}s after the shock"),
            f"Responses of {name} from loadings on its level, as in the paper. These are not cumulated.",
        )
    report.csv(
        "responses",
        pd.concat({k: v.to_series().unstack("quantile") for k, v in paths.items()}, names=["panel"]).add_prefix("q"),
    )
    report.section("Ranking")
    if polygons is not None:
        report.figure(plots.choropleth(effect, polygons, label="cumulative response"), "Red regions fall.")
    report.figure(
        plots.ranking({"estimate": table, "posterior": bayes}, "cumulative", "cumulative response"),
        "With 68% intervals.",
    )
    for k, other in zip(spec.loading_lags[1:], others, strict=True):
        table[f"with {k} loading lags"] = common.factor_ranking(other.estimate(0), outcome, last)["cumulative"]
    report.table(
        "ranking",
        table.assign(posterior_median=bayes["cumulative"]),
        f"With {spec.loading_lags[0]} lags in the loadings.",
    )
    if covariates is not None:
        found = common.factor_correlations(estimate, outcome, covariates, last)
        report.table(
            "correlations",
            found.sort_values("correlation"),
            "With the cumulative response, taken as exact. Negative goes with a harder hit. The last two columns "
            "use its absolute value, so there positive goes with a stronger response.",
        )
    _identification(report, model, estimate, posterior)
    draws = results.parameters(posterior)
    report.diagnostics(
        {name: draws[name] for name in ("a0", "lag_coef", "impact")},
        f"{str(model).splitlines()[0]}. Draws are independent.",
    )


def _identification(report: Report, model: DynamicFactor, estimate: Estimate, posterior: Result) -> None:
    report.section("The shock")
    checks_by_method = pd.DataFrame(
        {"estimate": common.shock_check(estimate), "posterior": common.shock_check(posterior)}
    )
    report.table(
        "shock_check",
        checks_by_method.T.rename_axis("method"),
        "A monetary shock has a correlation near 1 with the national VAR's, a loss near 0 relative to no response at "
        "all, and raises the rate on impact.",
    )
    found = common.shock_candidates(estimate).rename(columns={"probability": "bootstrap share"})
    report.table(
        "candidates",
        found.assign(posterior_probability=common.shock_candidates(posterior)["probability"]),
        "Each Cholesky shock's squared distance from the national VAR's response.",
    )
    constant = estimate.groups["constant_data"]
    own = common.factor_bands(estimate, "national", model.horizon - 1).sel(region=model.target, drop=True)
    report.figure(
        plots.responses({"factor model": own, "national VAR": constant["reference"]}),
        f"The response of {model.target}.",
    )
    report.section(
        "Factors",
        f"The Hallin-Liška criterion finds {model.hallin_liska()[0]} common shocks. The model uses "
        f"{in_words(model.aggregates)}.",
    )
    for of in ("aggregates", "series"):
        report.figure(plots.eigenvalues(table := model.dynamic_eigenvalues(of)), f"Dynamic eigenvalues of the {of}.")
        report.csv(f"eigenvalues_{of}", table)
    report.table(
        "condition_numbers", model.condition_numbers().to_frame(), "Of each set's correlation matrix; 1 is best."
    )
    weights = pd.DataFrame(
        {"initial": constant["initial_weight"].to_series(), "final": estimate.params["weight"].to_series()}
    )
    shown = weights.unstack("panel")
    report.table(
        "weights",
        weights,
        "Weights in the aggregates.",
        shown.set_axis([f"{b}, {a}" for a, b in shown.columns], axis=1),
    )
