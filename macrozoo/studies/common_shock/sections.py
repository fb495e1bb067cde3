"""The sections of the report, in the order in which they appear."""

from typing import TYPE_CHECKING

import pandas as pd

from macrozoo import plots, results
from macrozoo.analysis.factors.common_shock import (
    AGGREGATE,
    factor_bands,
    factor_correlations,
    shock_candidates,
    shock_check,
)
from macrozoo.errors import counted
from macrozoo.models.dynamic_factor.inputs import LEVEL
from macrozoo.studies.common_shock.fitting import Fits
from macrozoo.studies.common_shock.settings import Specification, Study
from macrozoo.studies.report import MOST_DRAWN, Report
from macrozoo.studies.tables import by_quantile
from macrozoo.studies.wording import hardest_hit, in_words, number, paragraph, sample, some_of

if TYPE_CHECKING:
    from geopandas import GeoSeries

RELATIVE_LOSS = "Distance, relative to no response"


def findings(report: Report, spec: Specification, fits: Fits) -> None:
    """Say how many regions fall, how sure that is, and how monetary the chosen shock is."""
    effect = fits.ranking["cumulative"].drop(AGGREGATE)
    report.summary = effect.rename("cumulative response")
    headline = (
        f"Summed over {counted(spec.horizon, fits.period)} after a monetary shock, {fits.outcome!r} falls in "
        f"{some_of((effect < 0).sum(), len(effect), 'region')}."
    )
    report.findings.append(paragraph(headline, hardest_hit(effect)))

    surely_falls = fits.posterior_ranking["cumulative_q95"].drop(AGGREGATE) < 0
    report.findings.append(
        f"The weighted average of the regions' responses is {number(fits.ranking['cumulative'][AGGREGATE])}, in the "
        f"series' own units. The posterior probability of a fall reaches 95% in "
        f"{some_of(surely_falls.sum(), len(effect), 'region')}."
    )

    chosen = shock_candidates(fits.estimate).index[0]
    probability = shock_candidates(fits.posterior)["probability"]
    correlation = shock_check(fits.estimate)["correlation"]
    report.findings.append(
        f"Among {counted(len(probability), 'candidate')}, the shock '{chosen}' comes nearest to the policy shock of a "
        f"national VAR, and so is taken as monetary. The two have a correlation of {correlation:.2f}. The "
        f"posterior probability that this candidate is the nearest is {probability[chosen]:.2f}."
    )


def responses(report: Report, study: Study, fits: Fits) -> None:
    """Draw the regions' responses, and write those of every panel to a file."""
    spec = study.model
    if spec.replications > 1:
        about_bands = "The 68% and 90% bands come from a bootstrap that repeats every step of the estimation."
    else:
        about_bands = "No bootstrap was run, so the responses have no bands."
    report.section("Responses", f"The shock has a size of one standard deviation. {about_bands}")

    paths = {name: factor_bands(fits.estimate, name, spec.last_horizon, cumulative=True) for name in study.panels}
    for name in study.levels:
        paths[name + LEVEL] = factor_bands(fits.estimate, name + LEVEL, spec.last_horizon)
    report.csv("responses", pd.concat({name: by_quantile(path) for name, path in paths.items()}, names=["panel"]))

    if len(fits.ranking) > MOST_DRAWN:
        report.text(f"Each figure draws only its first {MOST_DRAWN} regions. The file tables/responses.csv has all.")
    xlabel = f"{fits.period}s after the shock"
    in_order = paths[fits.outcome].sel(region=list(fits.ranking.index[:MOST_DRAWN]))
    report.figure(
        plots.responses(in_order, xlabel=xlabel),
        f"Each panel shows the cumulative response of {fits.outcome!r} in one region. The hardest hit come first.",
    )
    for name in study.levels:
        report.figure(
            plots.responses(paths[name + LEVEL].isel(region=slice(MOST_DRAWN)), xlabel=xlabel),
            f"Here the level of {name!r} is regressed on the aggregates, as in the paper. These are responses of the "
            "level, so they are not cumulated.",
        )


def ranking(report: Report, spec: Specification, fits: Fits, polygons: "GeoSeries | None") -> None:
    """Rank the regions by their cumulative response, in a map, a figure and a table (the paper's Table 3)."""
    report.section(
        "Ranking",
        f"Regions are ranked by the response of {fits.outcome!r}, summed over {counted(spec.horizon, fits.period)}. "
        f"The first is the hardest hit, and the row '{AGGREGATE}' is their weighted average.",
    )
    label = "cumulative response"
    if polygons is not None:
        effect = fits.ranking["cumulative"].drop(AGGREGATE)
        names = {region: report.label(region) for region in effect.index}
        report.figure(
            plots.choropleth(
                effect, polygons, label=label, uncertain=_sign_is_uncertain(effect, spec, fits), names=names
            ),
            f"The map shows the paper's estimate of the response of {fits.outcome!r}, summed over "
            f"{counted(spec.horizon, fits.period)}. Red regions fall after the shock, blue regions rise, and darker "
            "colours are larger responses. A region is hatched if the posterior probability of the sign that it shows "
            "is under 90%.",
            name="map",
            lead=True,
        )
    report.figure(
        plots.ranking({"estimate": fits.ranking, "posterior": fits.posterior_ranking}, "cumulative", label),
        "The points are the paper's estimate and the posterior median. The lines are 68% intervals.",
        name="ranking",
        lead=polygons is None,
    )

    table = fits.ranking.copy()
    headings = {"region": "Region", "rank": "Rank", "cumulative": "Cumulative response"}
    headings |= {f"cumulative_q{level:02d}": f"{level}% quantile" for level in (5, 16, 84, 95)}
    for lags, response in fits.alternative_responses.items():
        table[f"with {lags} loading lags"] = response
        headings[f"with {lags} loading lags"] = f"Response with {counted(lags, 'lag')} in the loadings"
    table["posterior_median"] = fits.posterior_ranking["cumulative"]
    headings["posterior_median"] = "Posterior median"
    report.table(
        "ranking",
        table,
        f"The cumulative response is the paper's estimate, with {counted(spec.loading_lags[0], 'lag')} in the "
        "loadings. Any quantiles are those of its bootstrap.",
        headings=headings,
    )


def _sign_is_uncertain(effect: pd.Series, spec: Specification, fits: Fits) -> pd.Series:
    """Mark the regions where the posterior gives the sign of the estimated `effect` a probability under 90%."""
    band = factor_bands(fits.posterior, fits.outcome, spec.last_horizon, cumulative=True, levels=[0.8])
    low, _, high = band.isel(horizon=-1).sel(region=list(effect.index)).to_numpy()
    surely_falls = (effect < 0) & (high < 0)
    surely_rises = (effect > 0) & (low > 0)
    return ~(surely_falls | surely_rises)


def correlations(report: Report, spec: Specification, fits: Fits, covariates: pd.DataFrame) -> None:
    """Correlate the regions' cumulative responses with their characteristics (the paper's section 4.7)."""
    report.section("Why regions differ")
    table = factor_correlations(fits.estimate, fits.outcome, covariates, spec.last_horizon)
    report.table(
        "correlations",
        table.sort_values("correlation"),
        "A negative correlation with the response means that regions where the covariate is higher are hit harder. A "
        "positive correlation with its size means that they respond more strongly, in either direction. The p-values "
        "treat the responses as exact.",
        headings={
            "covariate": "Covariate",
            "correlation": "Correlation with the response",
            "pvalue": "p-value",
            "correlation_absolute": "Correlation with its size",
            "pvalue_absolute": "p-value",
        },
    )


def shock(report: Report, fits: Fits) -> None:
    """Show how the monetary shock was chosen, and whether it looks monetary."""
    model = fits.model
    report.section(
        "The shock",
        "Each Cholesky ordering of the aggregates gives candidate shocks. A candidate such as 'b after a' is the shock "
        f"to b when a is ordered before it. The monetary shock is the candidate under which {model.target!r} responds "
        "most nearly as it does to the policy shock of a small national VAR.",
    )
    by_method = pd.DataFrame({"estimate": shock_check(fits.estimate), "posterior": shock_check(fits.posterior)})
    report.table(
        "shock_check",
        by_method.T.rename_axis("method"),
        "A shock that is truly monetary has a correlation near 1 with the national VAR's policy shock, lies at a "
        "relative distance near 0 from that VAR's response, and raises the policy rate on impact.",
        headings={
            "method": "Method",
            "correlation": "Correlation with the policy shock",
            "relative_loss": RELATIVE_LOSS,
            "rate_impact": "Move of the policy rate on impact",
        },
    )

    candidates = shock_candidates(fits.estimate).rename(columns={"probability": "bootstrap share"})
    candidates["posterior_probability"] = shock_candidates(fits.posterior)["probability"]
    report.table(
        "candidates",
        candidates,
        "The distance is the sum of squared gaps between a candidate's response and the national VAR's. The first "
        "candidate is the nearest, and so is chosen.",
        headings={
            "candidate": "Candidate shock",
            "loss": "Distance",
            "relative_loss": RELATIVE_LOSS,
            "bootstrap share": "Share of bootstrap samples that choose it",
            "posterior_probability": "Posterior probability",
        },
    )

    in_factor_model = factor_bands(fits.estimate, "national", model.horizon - 1).sel(region=model.target, drop=True)
    in_national_var = fits.estimate.groups["constant_data"]["reference"]
    report.figure(
        plots.responses(
            {"factor model": in_factor_model, "national VAR": in_national_var},
            xlabel=f"{fits.period}s after the shock",
        ),
        f"The lines are the responses of {model.target!r} to the chosen shock and to the national VAR's policy shock. "
        "They should lie close together.",
    )


def factors(report: Report, fits: Fits) -> None:
    """Show the evidence on the number of common shocks, and the aggregates (the paper's Figure 1, Tables 1 and 2)."""
    model = fits.model
    common_shocks, _ = model.hallin_liska()
    report.section(
        "Factors",
        f"The Hallin-Liška criterion finds {counted(common_shocks, 'common shock')}. The model has "
        f"{len(model.aggregates)}, and takes its factors from {in_words(map(repr, model.aggregates))}.",
    )
    for of, described in (("aggregates", "the aggregates"), ("series", "all the series")):
        eigenvalues = model.dynamic_eigenvalues(of)
        report.figure(
            plots.eigenvalues(eigenvalues),
            f"The left panel shows how much of the variance of {described} their largest dynamic eigenvalues explain. "
            "In the right panel, an eigenvalue that keeps growing as series are added marks a common shock.",
        )
        report.csv(f"eigenvalues_{of}", eigenvalues)
    report.table(
        "condition_numbers",
        model.condition_numbers().to_frame(),
        "Each row is a set of aggregates that could stand for the factors. The condition number of its correlation "
        "matrix is 1 if they are uncorrelated, and grows as they become collinear.",
        headings={"aggregates": "Aggregates", "condition_number": "Condition number"},
    )
    _weights(report, fits)


def _weights(report: Report, fits: Fits) -> None:
    initial = fits.estimate.groups["constant_data"]["initial_weight"]
    final = fits.estimate.params["weight"]
    table = pd.DataFrame({"initial": initial.to_series(), "final": final.to_series()})
    shown = table.unstack("panel")
    shown.columns = [f"{stage.capitalize()} weight in {panel}" for stage, panel in shown.columns]
    report.table(
        "weights",
        table,
        "Each panel's aggregate is a weighted average of its regions. A region's initial weight is inverse to the "
        "variance of its series, and its final weight to the variance that the factors leave unexplained.",
        shown,
        headings={"region": "Region"},
    )


def diagnostics(report: Report, spec: Specification, fits: Fits) -> None:
    """Describe the sample, and check the posterior's draws."""
    dates = results.group(fits.posterior, "observed_data").get_index("date")
    labels = {
        "a0": "Contemporaneous coefficients",
        "lag_coef": "Lag coefficients",
        "impact": "Impact of the monetary shock",
    }
    draws = results.parameters(fits.posterior)
    report.diagnostics(
        {name: draws[name] for name in labels},
        f"The VAR of the aggregates has {counted(spec.lags, 'lag')}, and explains {sample(dates)}. Its posterior "
        "draws are independent of each other.",
        labels=labels,
    )
