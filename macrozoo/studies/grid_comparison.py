"""The report of a grid, which sets its cells side by side."""

from collections.abc import Mapping

import pandas as pd

from macrozoo import plots
from macrozoo.errors import InputError
from macrozoo.results.mixing import Verdict
from macrozoo.studies.cells import Cell, Failed, Finished, Outcome
from macrozoo.studies.report import MOST_DRAWN, Report
from macrozoo.studies.wording import capitalised, in_words, paragraph, some_of


def compare_cells(report: Report, cells: Mapping[int, Cell], outcomes: Mapping[int, Outcome]) -> None:
    """Fill a grid's report from its cells and their outcomes, both by the cells' numbers and in their order."""
    finished = {number: outcome for number, outcome in outcomes.items() if isinstance(outcome, Finished)}
    if not finished:
        raise InputError(f"Every cell failed. The first gave this message: {_headline(outcomes[1])}")
    values = pd.DataFrame({number: outcome.values for number, outcome in finished.items()})
    measures = {number: outcome.measure for number, outcome in finished.items()}
    measure = next(iter(measures.values()))

    for outcome in finished.values():
        report.names.meet(outcome.names)
    report.verdicts.append(_verdict(finished))
    report.findings.append(f"{capitalised(some_of(len(finished), len(cells), 'cell'))} finished.")
    report.cautions += _cautions(outcomes)
    if len(set(measures.values())) > 1:
        measure = "result that each cell reports"
        report.cautions.append(_different_measures(measures))
    report.section(
        "Comparison",
        "A cell is one combination of the grid's settings. Its own report and results are in the folder cells/, "
        "under its number.",
    )
    _table_of_cells(report, cells, outcomes, values)
    if not values.empty:  # A study of the user's own may set no summary.
        _values_by_cell(report, values, measure)


def _headline(outcome: Outcome) -> str:
    return outcome.error if isinstance(outcome, Failed) else outcome.finding


def _different_measures(measures: Mapping[int, str]) -> str:
    cells_of: dict[str, list[int]] = {}
    for number, measure in measures.items():
        cells_of.setdefault(measure, []).append(number)
    sentences = [
        f"In {'cell' if len(numbers) == 1 else 'cells'} {in_words(numbers)} it is the {measure}."
        for measure, numbers in cells_of.items()
    ]
    return paragraph("The cells do not all report the same result, so check that they can be compared.", *sentences)


def _verdict(finished: Mapping[int, Finished]) -> Verdict:
    unmixed = [number for number, outcome in finished.items() if not outcome.mixed]
    if not unmixed:
        return Verdict(True, "The draws of every finished cell pass the check of mixing.")
    noun = "cell" if len(unmixed) == 1 else "cells"
    return Verdict(False, f"The chains have not mixed in {noun} {in_words(unmixed)}.")


def _cautions(outcomes: Mapping[int, Outcome]) -> list[str]:
    cautions = []
    for number, outcome in outcomes.items():
        if isinstance(outcome, Failed):
            cautions.append(f"Cell {number} failed: {outcome.error}")
        else:
            cautions += [f"Cell {number}: {caution}" for caution in outcome.cautions]
    return cautions


def _table_of_cells(
    report: Report, cells: Mapping[int, Cell], outcomes: Mapping[int, Outcome], values: pd.DataFrame
) -> None:
    """Show a row for each cell. `values` has a row for each label, such as a region, and a column for each cell."""
    ranks = values.rank()
    ranks["all"] = ranks.mean(axis=1)
    table = pd.DataFrame([cell.labels for cell in cells.values()], pd.Index(list(cells), name="cell"))
    table["status"] = ["done" if isinstance(outcome, Finished) else "failed" for outcome in outcomes.values()]
    table["mean"] = values.mean()
    table["rank_correlation"] = ranks.corr()["all"]
    table["finding"] = [_headline(outcome) for outcome in outcomes.values()]
    report.table(
        "grid",
        table,
        "Each row is one specification, with the mean of its results. The last column shows how closely its ranking "
        "of those results agrees with the average ranking of all cells.",
        table.drop(columns="finding"),
        headings={"cell": "Cell", "status": "Status", "mean": "Mean result", "rank_correlation": "Rank correlation"},
    )


def _values_by_cell(report: Report, values: pd.DataFrame, measure: str) -> None:
    """Say how many results keep their sign, and show every result of every cell."""
    keeps_sign = (values > 0).all(axis=1) | (values < 0).all(axis=1)
    report.findings[0] += (
        f" They are compared by the {measure}. The sign is the same in every finished cell for "
        f"{some_of(keeps_sign.sum(), len(values), 'result')}."
    )

    table = values.add_prefix("cell ").rename_axis("label")
    caption = (
        "Each mark is one cell's result. Marks that lie close together show a result that the settings hardly move."
    )
    if len(table) > MOST_DRAWN:
        caption += f" Only the {MOST_DRAWN // 2} rows at each end are drawn."
    report.figure(plots.sweep(table, measure), caption, name="grid_values", lead=True)
    report.table(
        "grid_values",
        table,
        f"Each column holds one cell's results. Each result is the {measure}.",
        headings={"label": "Result for"} | {column: capitalised(column) for column in table.columns},
    )
