"""The sections on how the regions respond, in the order in which they appear."""

from typing import TYPE_CHECKING

import pandas as pd

from macrozoo import plots
from macrozoo.analysis.factors.common_shock import AGGREGATE, factor_bands, factor_correlations
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.models.dynamic_factor.inputs import LEVEL
from macrozoo.plots import style
from macrozoo.studies.common_shock.fitting import Fits
from macrozoo.studies.common_shock.settings import Specification, Study
from macrozoo.studies.common_shock.words import decimals, with_unit
from macrozoo.studies.report import MOST_DRAWN, Report
from macrozoo.studies.tables import by_quantile
from macrozoo.studies.wording import after_the_shock, paragraph

if TYPE_CHECKING:
    from geopandas import GeoSeries


def _average_in_words() -> dict[str, str]:
    return {AGGREGATE: say("Regions' average")}


def _response_label(report: Report, fits: Fits) -> str:
    return with_unit(say("cumulative response"), report.unit(fits.outcome))


def ranking(report: Report, spec: Specification, fits: Fits, polygons: "GeoSeries | None") -> None:
    """Order the regions by their cumulative response, in a map, a figure and a table (the paper's Table 3)."""
    report.section(
        say("Where the shock lands"),
        say(
            "The regions are ordered by the estimated response of {outcome}, summed over {span}, from the lowest to "
            "the highest. If the series is a growth rate, that sum is the change in its level. A place in this order "
            "means little where the sign is uncertain.",
            outcome=report.label(fits.outcome),
            span=counted(spec.horizon, fits.period),
        ),
    )
    if polygons is not None:
        _map(report, spec, fits, polygons)
    _ranking_figure(report, spec, fits)
    _ranking_table(report, spec, fits)


def _map(report: Report, spec: Specification, fits: Fits, polygons: "GeoSeries") -> None:
    effect = fits.ranking["cumulative"].drop(AGGREGATE)
    uncertain = fits.signs["sign"].drop(AGGREGATE) == "uncertain"
    names = {region: report.label(region) for region in effect.index}
    report.figure(
        plots.choropleth(effect, polygons, label=_response_label(report, fits), uncertain=uncertain, names=names),
        say(
            "The map shows the estimated response of {outcome}, summed over {span}. Red is a fall, blue is a rise, and "
            "darker colours are larger responses. A region is hatched if the sign that it shows has a probability "
            "under 90%.",
            outcome=report.label(fits.outcome),
            span=counted(spec.horizon, fits.period),
        ),
        name="map",
        lead=True,
    )


def _ranking_figure(report: Report, spec: Specification, fits: Fits) -> None:
    """Draw both fits' responses with their intervals. This leads the report unless a map does already."""
    caption = say(
        "Each row shows a region's response of {outcome}, summed over {span}, by the paper's estimator and by the "
        "Bayesian fit. Points to the left of zero are falls, and the bars are 68% intervals.",
        outcome=report.label(fits.outcome),
        span=counted(spec.horizon, fits.period),
    )
    drawn = fits.ranking
    if len(drawn) > MOST_DRAWN:
        at_each_end = MOST_DRAWN // 2
        drawn = pd.concat([drawn.head(at_each_end), drawn.tail(at_each_end)])
        caption = paragraph(caption, say("Only the {count} rows at each end are drawn.", count=at_each_end))

    average = _average_in_words()
    tables = {
        say("Paper's method"): drawn.rename(index=average),
        say("Bayesian median"): fits.posterior_ranking.rename(index=average),
    }
    figure = plots.ranking(tables, "cumulative", _response_label(report, fits))

    sign = fits.signs["sign"].rename(index=average)
    uncertain = {style.text(region) for region in sign.index[sign == "uncertain"]}
    for name in figure.axes[0].get_yticklabels():
        if name.get_text() in uncertain:
            name.set(color=style.GREY, fontstyle="italic")
    if uncertain:
        caption = paragraph(caption, say("A name in grey italics marks an uncertain sign."))
    report.figure(figure, caption, name="ranking", lead=True)


def _ranking_table(report: Report, spec: Specification, fits: Fits) -> None:
    table = fits.ranking.copy()
    responses = {
        "cumulative": say("Paper's method"),
        "cumulative_q05": say("90% interval, from"),
        "cumulative_q95": say("90% interval, to"),
    }
    for lags, response in fits.alternative_responses.items():
        column = f"with {lags} loading lags"
        table[column] = response
        responses[column] = say("Estimate with {lags}", lags=counted(lags, "lag"))
    table["posterior_median"] = fits.posterior_ranking["cumulative"]
    responses["posterior_median"] = say("Bayesian median")

    sign_in_words = {"falls": say("Clear fall"), "rises": say("Clear rise"), "uncertain": say("Uncertain sign")}
    shown = table.filter(["rank", *responses])
    shown.insert(2, "prob_negative", fits.signs["prob_negative"])
    shown.insert(3, "sign", fits.signs["sign"].map(sign_in_words))
    headings = {column: with_unit(words, report.unit(fits.outcome)) for column, words in responses.items()}
    headings |= {
        "region": say("Region"),
        "rank": say("Rank"),
        "prob_negative": say("Probability of a fall"),
        "sign": say("Reading"),
    }
    report.table(
        "ranking",
        table,
        say(
            "The paper's method lets each region follow the common movements with up to {lags}, and any interval "
            "comes from its bootstrap. The probability of a fall comes from the Bayesian fit. It is also in "
            "tables/signs.csv.",
            lags=counted(spec.loading_lags[0], "lag"),
        ),
        shown.rename(index=_average_in_words()),
        headings=headings,
        decimals=dict.fromkeys(responses, decimals(table["cumulative"].abs().max(), 3)),
    )
    report.csv("signs", fits.signs)


def responses(report: Report, study: Study, fits: Fits) -> None:
    """Draw the regions' responses, and write those of every panel to a file."""
    spec = study.model
    if spec.replications > 1:
        about_bands = say(
            "The darker band has a probability of 68%, and the lighter one of 90%. They come from a bootstrap that "
            "repeats every step of the estimation."
        )
    else:
        about_bands = say("No bootstrap was run, so the responses have no bands.")
    report.section(
        say("How the responses unfold"),
        paragraph(say("The lines come from the paper's method, for a shock of one standard deviation."), about_bands),
    )

    paths = {name: factor_bands(fits.estimate, name, spec.last_horizon, cumulative=True) for name in study.panels}
    for name in study.levels:
        paths[name + LEVEL] = factor_bands(fits.estimate, name + LEVEL, spec.last_horizon)
    report.csv("responses", pd.concat({name: by_quantile(path) for name, path in paths.items()}, names=["panel"]))

    if len(fits.ranking) > MOST_DRAWN:
        report.text(
            say(
                "Each figure draws only its first {count} regions. The file tables/responses.csv has all.",
                count=MOST_DRAWN,
            )
        )
    xlabel = after_the_shock(fits.period)
    drawn = fits.ranking.head(MOST_DRAWN)
    in_order = paths[fits.outcome].sel(region=list(drawn.index))
    in_order = in_order.assign_coords(region=list(drawn.rename(index=_average_in_words()).index))
    report.figure(
        plots.responses(in_order, xlabel=xlabel, ylabel=_response_label(report, fits)),
        say(
            "Each panel shows one region's response of {outcome}, summed since the shock. The lowest come first, and "
            "each has its own scale.",
            outcome=report.label(fits.outcome),
        ),
        name="responses",
    )
    for name in study.levels:
        # A level that shares its name with a panel does not share that panel's unit.
        unit = report.unit(name + LEVEL if name in study.panels else name)
        ylabel = with_unit(say("response of the level"), unit)
        report.figure(
            plots.responses(paths[name + LEVEL].isel(region=slice(MOST_DRAWN)), xlabel=xlabel, ylabel=ylabel),
            say(
                "Each panel shows how the level of {series} responds in one region, when that level is regressed on "
                "the common movements, as in the paper. These responses are not summed.",
                series=report.label(name),
            ),
            name=f"level_{name}",
        )


def correlations(report: Report, spec: Specification, fits: Fits, covariates: pd.DataFrame) -> None:
    """Correlate the regions' cumulative responses with their characteristics (the paper's section 4.7)."""
    report.section(
        say("Why regions differ"),
        say(
            "Each characteristic of the regions is compared with their estimated responses, one at a time. A "
            "correlation does not show a cause, and the p-values treat the responses as exact."
        ),
    )
    table = factor_correlations(fits.estimate, fits.outcome, covariates, spec.last_horizon)
    report.table(
        "correlations",
        table.sort_values("correlation"),
        say(
            "A negative correlation with the response means that regions with more of the characteristic have a lower "
            "response. A positive correlation with its size means that they respond more strongly, in either direction."
        ),
        headings={
            "covariate": say("Characteristic"),
            "correlation": say("Correlation with the response"),
            "pvalue": say("p-value"),
            "correlation_absolute": say("Correlation with its size"),
            "pvalue_absolute": say("p-value"),
        },
        decimals={"correlation": 2, "correlation_absolute": 2},
    )
