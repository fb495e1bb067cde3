"""The report of a grid, which sets its cells side by side."""

from collections.abc import Mapping

import pandas as pd

from macrozoo import plots
from macrozoo.errors import InputError
from macrozoo.language import say
from macrozoo.studies import grid_findings
from macrozoo.studies.cells import Cell, Failed, Finished, Outcome
from macrozoo.studies.grid_words import choice_in_words, key_in_words
from macrozoo.studies.report import MOST_DRAWN, Report
from macrozoo.studies.wording import paragraph

LONGEST_IN_A_LEGEND = 18  # This many characters fit into each of a legend's four columns.
MOST_HEADLINES = 16


def compare_cells(report: Report, cells: Mapping[int, Cell], outcomes: Mapping[int, Outcome]) -> None:
    """Fill a grid's report from its cells and their outcomes, both by the cells' numbers and in their order."""
    finished = {number: outcome for number, outcome in outcomes.items() if isinstance(outcome, Finished)}
    if not finished:
        raise InputError(f"Every cell failed. The first gave this message: {_headline(outcomes[1])}")
    values = pd.DataFrame({number: outcome.values for number, outcome in finished.items()}, dtype=float)
    for outcome in finished.values():
        report.names.meet(outcome.names)

    report.verdicts.append(grid_findings.verdict(finished))
    report.cautions += grid_findings.cautions(outcomes)
    report.cautions += grid_findings.identical_cells(values)
    measure, *other_measures = {outcome.measure for outcome in finished.values()}
    if other_measures:
        measure = say("result that each cell reports")
        report.cautions.append(grid_findings.different_measures(finished))

    choices = _choices(report, cells)
    _specifications(report, cells, choices, outcomes, values)
    progress = grid_findings.progress(len(finished), len(cells))
    if values.empty:  # A study of the user's own may set no summary.
        report.findings.append(progress)
    else:
        words = {name: label for outcome in finished.values() for name, label in outcome.words.items()}
        labelled = values.rename(index=lambda name: words.get(name) or report.label(name))
        grid_findings.findings(report, labelled, measure)
        varied = "; ".join(key_in_words(report, key) for key in choices)
        what_a_cell_is = say("Each specification is a cell of a grid over these settings: {keys}.", keys=varied)
        report.trust.append(paragraph(what_a_cell_is, progress))
        _estimates(report, values, words, choices, measure)
    _headlines(report, finished)


def _headline(outcome: Outcome) -> str:
    return outcome.error if isinstance(outcome, Failed) else outcome.finding


def _choices(report: Report, cells: Mapping[int, Cell]) -> pd.DataFrame:
    """Write out each cell's value of each key of the grid."""
    rows = [
        {key: choice_in_words(report, key, value) for key, value in cell.choices.items()} for cell in cells.values()
    ]
    return pd.DataFrame(rows, pd.Index(list(cells), name="cell"))


def _specifications(
    report: Report,
    cells: Mapping[int, Cell],
    choices: pd.DataFrame,
    outcomes: Mapping[int, Outcome],
    values: pd.DataFrame,
) -> None:
    """Show a row for each cell. `values` has a row for each label, such as a region, and a column for each cell."""
    ranks = values.rank()
    ranks["all"] = ranks.mean(axis=1)
    table = pd.DataFrame([cell.labels for cell in cells.values()], choices.index)
    table["status"] = ["done" if isinstance(outcome, Finished) else "failed" for outcome in outcomes.values()]
    table["mean"] = values.mean()
    table["rank_correlation"] = ranks.corr()["all"]
    table["finding"] = [_headline(outcome) for outcome in outcomes.values()]

    shown = choices.assign(status=table["status"] == "done")
    caption = say("Each row is one specification.")
    if not values.empty:
        shown = shown.assign(mean=table["mean"], rank_correlation=table["rank_correlation"])
        caption = say(
            "Each row is one specification, with the mean of its estimates. The last column is 1 if it ranks them as "
            "the cells do on average, and lower the more it differs."
        )
    headings = {
        "cell": say("Cell"),
        "status": say("Finished"),
        "mean": say("Mean of the estimates"),
        "rank_correlation": say("Rank correlation with the average"),
    }
    headings |= {key: key_in_words(report, key) for key in choices}
    report.section(
        say("The specifications"),
        say(
            "A cell is one combination of the grid's settings. Its own report and results are in the folder cells/, "
            "under its number."
        ),
    )
    report.table("grid", table, caption, shown, headings=headings, decimals={"rank_correlation": 2})


def _estimates(
    report: Report, values: pd.DataFrame, words: Mapping[str, str], choices: pd.DataFrame, measure: str
) -> None:
    """Draw and tabulate every estimate of every cell."""
    report.section(say("The estimates in each specification"))
    caption = say(
        "Each row is one estimate, and each mark is its value in one specification. Marks that lie close together show "
        "an estimate that the settings hardly move, and marks on both sides of zero one that changes sign. Their "
        "spread is not a measure of statistical uncertainty."
    )
    if len(values) > MOST_DRAWN:
        caption = paragraph(caption, say("Only the {rows} rows at each end are drawn.", rows=MOST_DRAWN // 2))
    drawn = values.rename(index=words, columns=_legend(report, choices))
    if drawn.index.has_duplicates:
        drawn.index = values.index
    report.figure(plots.sweep(drawn, measure), caption, name="grid_values", lead=True)

    table = values.add_prefix("cell ").rename_axis("label")
    headings = {f"cell {number}": say("Cell {cell}", cell=number) for number in values}
    report.table(
        "grid_values",
        table,
        say("Each column holds one cell's estimates. Each estimate is the {measure}.", measure=measure),
        table.rename(index=words),
        headings=headings | {"label": say("Estimate for")},
    )


def _legend(report: Report, choices: pd.DataFrame) -> dict[int, str]:
    """Name each cell by its value, if the grid has one key whose values are short and differ, or else by its number."""
    if len(choices.columns) == 1:
        by_value = f"{key_in_words(report, choices.columns[0])}: " + choices.iloc[:, 0]
        if by_value.is_unique and by_value.str.len().max() <= LONGEST_IN_A_LEGEND:
            return by_value.to_dict()
    return {number: say("Cell {cell}", cell=number) for number in choices.index}


def _headlines(report: Report, finished: Mapping[int, Finished]) -> None:
    """Quote each cell's headline, which allows for the uncertainty that the point estimates leave out."""
    headlines = {number: outcome.finding for number, outcome in finished.items() if outcome.finding}
    if not headlines:
        return
    report.section(say("What each specification finds"))
    for number, headline in list(headlines.items())[:MOST_HEADLINES]:
        report.text(say("Cell {cell}: {text}", cell=number, text=headline))
    if len(headlines) > MOST_HEADLINES:
        report.text(say("The other cells' findings are in tables/grid.csv."))
