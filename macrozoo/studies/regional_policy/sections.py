"""The sections of the report on the first stage, in the order in which they appear."""

from typing import TYPE_CHECKING

import pandas as pd

from macrozoo import plots, results
from macrozoo.analysis.regions.lags import LagAverage
from macrozoo.analysis.var.responses import explosive_share
from macrozoo.errors import counted, warn
from macrozoo.studies import var_sections
from macrozoo.studies.regional_policy.first_stage import DRAWS_FOR_EACH_LAG_ORDER, FirstStage, Inputs
from macrozoo.studies.regional_policy.settings import Specification
from macrozoo.studies.report import MOST_DRAWN, Report
from macrozoo.studies.tables import by_quantile
from macrozoo.studies.wording import hardest_hit, in_words, paragraph, sample, some_of

if TYPE_CHECKING:
    from geopandas import GeoSeries

DRAWS_CHECKED_FOR_ROOTS = 100
FEWEST_PERIODS_FOR_EACH_SERIES = 3


def _measure(table: pd.DataFrame, period: str) -> str:
    """Name the column `cumulative_pct` of a table, with its units."""
    return f"average response per {period} ({table.attrs['units']})"


def _in_units(fit: FirstStage) -> str:
    """Say what units the responses are in, as the end of a sentence."""
    phrases = {
        "%": "in percent",
        "% of the region's scale": "in percent of each region's scale",
        "response × 100": "in the series' own units times 100",
    }
    return phrases.get(fit.units.label, f"in {fit.units.label}")


def findings(report: Report, spec: Specification, inputs: Inputs, fit: FirstStage) -> None:
    """Say how many regions fall, which fall most, and how sure that is."""
    effect = fit.sensitivity["cumulative_pct"]
    chance_of_fall = fit.sensitivity["prob_negative"]
    regions = len(effect)
    report.summary = effect.rename(_measure(fit.sensitivity, fit.period))

    percent_sign = "%" if fit.units.label.startswith("%") else ""
    cause = f"a rise of {spec.size:g} in {spec.policy!r}"
    if inputs.plan is not None:
        cause = f"a shock {inputs.shock!r} that raises {spec.policy!r} by {spec.size:g}"
    headline = (
        f"After {cause}, the average response over "
        f"{counted(spec.horizon, fit.period)} is a fall in {some_of((effect < 0).sum(), regions, 'region')}."
    )
    report.findings.append(paragraph(headline, hardest_hit(effect, percent_sign)))

    certainty = (
        f"Responses are averages per {fit.period}, {_in_units(fit)}. The probability of a fall reaches 90% in "
        f"{some_of((chance_of_fall >= 0.9).sum(), regions, 'region')}, and that of a rise in "
        f"{(chance_of_fall <= 0.1).sum() or 'none'}."
    )
    if chance_of_fall.between(0.1, 0.9).mean() > 0.5:
        certainty += " For most regions the sign is uncertain, so read the ranking with care."
    report.findings.append(certainty)


def identification(report: Report, inputs: Inputs, fit: FirstStage) -> None:
    """Describe any identification other than the paper's, and the covariance that it starts from."""
    if inputs.plan is None:
        return
    inputs.plan.write(report, fit.identified)
    report.text(
        "This VAR leaves the covariance of its errors free, so the shock may move every region on impact. The paper's "
        "regional blocks are not imposed. They make the regions' errors uncorrelated, which is at odds with a shock "
        "that moves the regions together."
    )
    periods = len(fit.model.data) - fit.model.lags
    series = fit.model.data.shape[1]
    if periods < FEWEST_PERIODS_FOR_EACH_SERIES * series:
        warn(
            f"The free covariance of {series} series is estimated from only {counted(periods, fit.period)}, so it "
            "leans on the prior, and the identified shock is poorly measured. Use fewer regions or a longer sample."
        )


def responses(report: Report, spec: Specification, inputs: Inputs, fit: FirstStage) -> None:
    """Draw the responses of the regions and of the national series."""
    if inputs.plan is None:
        text = (
            f"The shock raises {spec.policy!r} by {spec.size:g} on impact. It is identified by assuming that no region "
            f"reacts to the national series within the {fit.period}, while the national series react to every region."
        )
    else:
        text = (
            f"On each draw, the shock {inputs.shock!r} is scaled, and reversed if need be, so that it raises "
            f"{spec.policy!r} by {spec.size:g} on impact."
        )
    report.section("Responses", text)
    ranked = fit.sensitivity.sort_values("rank")
    if len(ranked) > MOST_DRAWN:
        at_each_end = MOST_DRAWN // 2
        ranked = pd.concat([ranked.head(at_each_end), ranked.tail(at_each_end)])
        report.text(f"Only the {at_each_end} regions at each end of the ranking are drawn.")
    regional = fit.units.factor * fit.responses.sel(variable=list(ranked.index)) / ranked["scale"].to_numpy()
    xlabel = f"{fit.period}s after the shock"
    report.figure(
        plots.responses(regional, xlabel=xlabel, ylabel=fit.units.label),
        f"Each panel shows one region's response, {_in_units(fit)}, with 68% and 90% bands. The hardest hit come "
        "first, and each panel has its own vertical axis.",
    )
    report.figure(
        plots.responses(fit.responses.sel(variable=spec.aggregates), xlabel=xlabel),
        "The national series respond in their own units. The file tables/responses.csv has the response of every "
        "series, regions included, in its own units.",
    )
    report.csv("responses", by_quantile(fit.responses))


def ranking(report: Report, spec: Specification, fit: FirstStage, polygons: "GeoSeries | None") -> None:
    """Rank the regions by their average response, in a map, a figure and a table (the paper's Tables 2 and 3)."""
    report.section(
        "Ranking",
        f"Regions are ranked by their average response over {counted(spec.horizon, fit.period)}, which the paper "
        "calls the cumulative response. The first is the hardest hit.",
    )
    label = _measure(fit.sensitivity, fit.period)
    if polygons is not None:
        report.figure(
            plots.choropleth(fit.sensitivity["cumulative_pct"], polygons, label=label),
            "Red regions fall after the rate rise, and blue regions rise.",
        )
    report.figure(
        plots.ranking(fit.sensitivity, xlabel=label),
        "Each point is the average of a region's median response. The lines are 68% and 90% posterior intervals for "
        "the average response.",
    )
    headings = {
        "rank": "Rank",
        "cumulative_pct": "Average response",
        "cumulative_pct_q05": "5% quantile",
        "cumulative_pct_q95": "95% quantile",
        "prob_negative": "Probability of a fall",
        "peak_pct": "Peak",
        "peak_month": f"{fit.period.capitalize()}s to the peak",
        "cumulative_pct_68": "Average, significant at 68%",
        "cumulative_pct_90": "Average, significant at 90%",
    }
    ranked = fit.sensitivity.sort_values("rank")
    report.table(
        "sensitivity",
        ranked,
        f"Responses are per {fit.period}, {_in_units(fit)}. The peak is the running average at its largest size. The "
        f"last two columns count a {fit.period}'s response as zero if its 68% or 90% band covers zero.",
        ranked[list(headings)],
        headings=headings | {"region": "Region"},
    )


def lags(report: Report, spec: Specification, inputs: Inputs, over_lags: LagAverage, period: str) -> None:
    """Show how the evidence and the ranking depend on the number of lags."""
    effects = pd.DataFrame({order: table["cumulative_pct"] for order, table in over_lags.tables.items()})
    probability = over_lags.evidence["probability"]
    ranked = over_lags.average.sort_values("rank")

    report.section(
        "Lags",
        f"The VAR is fitted again with each number of lags, on the same dates and with "
        f"{4 * DRAWS_FOR_EACH_LAG_ORDER:,} draws. The results are then weighted by each fit's posterior probability, "
        "which follows from its marginal likelihood.",
    )
    if inputs.plan is not None:
        report.text(
            "Each fit's shock is identified in the same way as above. The marginal likelihoods are those of the VARs "
            "alone, so the identification does not affect the weights."
        )
    _lag_evidence(report, spec, over_lags, effects)
    by_order = {
        f"{counted(order, 'lag')} (weight {probability[order]:.2f})": table.loc[ranked.index]
        for order, table in over_lags.tables.items()
    }
    report.figure(
        plots.ranking(by_order, xlabel=_measure(ranked, period)),
        "Each colour is one number of lags. The lines are 68% posterior intervals.",
    )
    _lag_ranking(report, ranked, effects)

    changes_sign = (effects < 0).any(axis=1) & (effects > 0).any(axis=1)
    report.findings.append(
        f"The results above use {counted(spec.lags, 'lag')}. Among {in_words(effects.columns)} lags, the data favour "
        f"{probability.idxmax()}, with a probability of {probability.max():.2f}. The sign of the response depends on "
        f"the number of lags in {some_of(changes_sign.sum(), len(effects), 'region')}. When the fits are weighted by "
        f"their probabilities, the ranking begins with {in_words(ranked.index[:3])}."
    )


def _lag_evidence(report: Report, spec: Specification, over_lags: LagAverage, effects: pd.DataFrame) -> None:
    """Show a row for each number of lags. `effects` holds the average responses, as region × number of lags."""
    agreement = effects.corrwith(over_lags.average["cumulative_pct"], method="spearman")
    table = over_lags.evidence.copy()
    table["regions that fall"] = (effects < 0).sum()
    table["rank correlation with the weighted"] = agreement
    headings = {
        "regions that fall": "Regions that fall",
        "rank correlation with the weighted": "Rank correlation",
    }
    report.table(
        "lag_evidence",
        table,
        "The data favour the number of lags with the highest marginal likelihood. The last column shows how closely "
        "each fit's ranking of regions agrees with the weighted ranking.",
        headings=var_sections.evidence_headings(spec.tune) | headings,
    )


def _lag_ranking(report: Report, ranked: pd.DataFrame, effects: pd.DataFrame) -> None:
    """Show each region's weighted response beside its rank under each number of lags."""
    columns = {"rank": "weighted rank", "cumulative_pct": "weighted effect", "prob_negative": "weighted P(fall)"}
    by_order = effects.add_suffix(" lags")
    ranks = by_order.rank(method="min").astype(int).add_prefix("rank, ")
    shown = ranked.rename(columns=columns).join(ranks)
    headings = {
        "region": "Region",
        "weighted rank": "Weighted rank",
        "weighted effect": "Weighted average response",
        "weighted P(fall)": "Weighted probability of a fall",
    }
    report.table(
        "lag_ranking",
        shown.join(by_order),
        "The last columns show how each region's rank moves with the number of lags.",
        shown,
        headings=headings | {f"rank, {order} lags": f"Rank with {counted(order, 'lag')}" for order in effects.columns},
    )


def diagnostics(report: Report, spec: Specification, fit: FirstStage) -> None:
    """Describe the model and its draws, and check that they have mixed."""
    data = fit.model.data
    draws = fit.average_response.sizes["chain"] * fit.average_response.sizes["draw"]
    prior = var_sections.prior_in_words(fit.model.prior)
    text = (
        f"The VAR has {data.shape[1]} series and {counted(spec.lags, 'lag')}, and explains "
        f"{sample(data.index[spec.lags :])}. Its Sims-Zha prior has {prior}. The posterior has {draws:,} draws."
    )
    checked = {"cumulative response": fit.average_response}
    if not spec.stream:  # A streamed posterior keeps no coefficients.
        checked["a0"] = results.parameters(fit.posterior)["a0"]
        explosive = explosive_share(fit.identified, DRAWS_CHECKED_FOR_ROOTS)
        text += (
            f" Of {min(draws, DRAWS_CHECKED_FOR_ROOTS)} evenly spaced draws, {explosive:.0%} are explosive, with a "
            "root above one. Such draws are kept."
        )
    labels = {"cumulative response": "Average responses of the regions", "a0": "Contemporaneous coefficients"}
    report.diagnostics(checked, text, labels=labels)
    if spec.volatile:
        var_sections.volatility(report, fit.posterior)
