"""The opening of a grid's report: how far the estimates move between its cells, and what that does not show.

A grid keeps one number of each cell for each region or series, and no band. So nothing here calls an estimate a fall or
a rise, or says that a sign is sure.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from macrozoo.language import say
from macrozoo.results.mixing import Verdict
from macrozoo.studies.cells import Failed, Finished, Outcome
from macrozoo.studies.report import Report
from macrozoo.studies.wording import fixed, in_words, number, paragraph, percent

FEWEST_TO_RANK = 5


def progress(finished: int, total: int) -> str:
    """Say how many cells ran to their end."""
    if total == 1:
        return say("The grid's only cell finished.")
    if finished == total:
        return say("All {total:,} cells finished.", total=total)
    return say("{finished:,} of {total:,} cells finished.", finished=finished, total=total)


def findings(report: Report, values: pd.DataFrame, measure: str) -> None:
    """Say how far the estimates move. `values` has a row for each, by its words, and a column for each cell."""
    finite = values.where(np.isfinite(values))
    compared = finite[finite.count(axis=1) > 1]
    if compared.empty:
        report.findings.append(say("No estimate is in more than one specification, so there is nothing to compare."))
        return
    report.findings.append(paragraph(_signs(compared), _typical_move(compared)))
    what = say("Each estimate is the {measure}.", measure=measure)
    report.findings.append(paragraph(what, _largest_move(compared), _order(compared)))
    report.trust.append(
        say(
            "This page compares point estimates, and has no bands. An estimate can keep its sign in every "
            "specification and still be a coin toss, since all of them may rest on the same data. Each cell's own "
            "report says how sure its signs and sizes are."
        )
    )
    if finite.isna().to_numpy().any():
        report.trust.append(say("Some specifications lack some estimates. Each is compared across those that have it."))


def _signs(values: pd.DataFrame) -> str:
    total, cells = values.shape
    changing = int(((values.min(axis=1) < 0) & (values.max(axis=1) > 0)).sum())
    if total == 1 and changing:
        return say("The estimate changes sign across the {cells:,} specifications.", cells=cells)
    if total == 1:
        return say("The estimate does not change sign across the {cells:,} specifications.", cells=cells)
    if changing == 0:
        return say(
            "None of the {total:,} estimates changes sign across the {cells:,} specifications.",
            total=total,
            cells=cells,
        )
    if changing == 1:
        return say(
            "One of the {total:,} estimates changes sign across the {cells:,} specifications.", total=total, cells=cells
        )
    return say(
        "{changing:,} of the {total:,} estimates change sign across the {cells:,} specifications.",
        changing=changing,
        total=total,
        cells=cells,
    )


def _ranges(values: pd.DataFrame) -> pd.Series:
    return values.max(axis=1) - values.min(axis=1)


def _typical_move(values: pd.DataFrame) -> str:
    """Give the median of the estimates' ranges, each relative to its mean size, so that their units do not matter."""
    if not _ranges(values).any():
        return say("They all give the same numbers.")
    relative = (_ranges(values) / values.abs().mean(axis=1)).fillna(0)  # An estimate that is always zero does not move.
    return say(
        "Between its lowest and its highest value, the typical estimate moves by {share} of its size.",
        share=percent(relative.median()),
    )


def _largest_move(values: pd.DataFrame) -> str:
    ranges = _ranges(values)
    if not ranges.any():
        return ""
    widest = values.iloc[ranges.argmax()]
    return say(
        "The widest range is that of {name}, from {lowest} to {highest}.",
        name=widest.name,
        lowest=number(widest.min()),
        highest=number(widest.max()),
    )


def _order(values: pd.DataFrame) -> str:
    """Say how alike the two cells are that rank the estimates least alike."""
    between_cells = values.corr("spearman", min_periods=FEWEST_TO_RANK).to_numpy()
    pairs = between_cells[np.triu_indices_from(between_cells, k=1)]
    if np.isnan(pairs).all():
        return ""
    return say(
        "The lowest rank correlation between two specifications is {correlation}, where 1 means that they put the "
        "estimates in the same order and 0 that their orders are unrelated.",
        correlation=fixed(np.nanmin(pairs), 2),
    )


def verdict(finished: Mapping[int, Finished]) -> Verdict:
    """Say in which cells, if any, the chains have not mixed."""
    unmixed = [cell for cell, outcome in finished.items() if not outcome.mixed]
    if not unmixed:
        return Verdict(True, say("The draws of every finished cell pass the check of mixing."))
    if len(unmixed) == 1:
        return Verdict(False, say("The chains have not mixed in cell {cell}.", cell=unmixed[0]))
    return Verdict(False, say("The chains have not mixed in cells {cells}.", cells=in_words(unmixed)))


def cautions(outcomes: Mapping[int, Outcome]) -> list[str]:
    """List the cells that failed, and then the others' cautions. One that several cells share is given once."""
    found = []
    cells_of: dict[str, list[int]] = {}
    for cell, outcome in outcomes.items():
        if isinstance(outcome, Failed):
            found.append(say("Cell {cell} failed: {error}", cell=cell, error=outcome.error))
            continue
        for caution in outcome.cautions:
            cells_of.setdefault(caution, []).append(cell)
    for caution, cells in cells_of.items():
        if len(cells) == 1:
            found.append(say("Cell {cell}: {text}", cell=cells[0], text=caution))
        elif len(cells) == len(outcomes):
            found.append(say("In every cell: {text}", text=caution))
        else:
            found.append(say("Cells {cells}: {text}", cells=in_words(cells), text=caution))
    return found


def identical_cells(values: pd.DataFrame) -> list[str]:
    """Warn if some cells have exactly the same estimates. `values` has a column for each cell."""
    cells_of: dict[bytes, list[object]] = {}
    for cell, estimates in values.dropna(axis=1, how="all").items():
        cells_of.setdefault(estimates.to_numpy().tobytes(), []).append(cell)
    repeated = [cells for cells in cells_of.values() if len(cells) > 1]
    if not repeated:
        return []
    return [
        say(
            "Some cells give exactly the same estimates, such as cells {cells}. The settings in which they differ do "
            "not reach what this page compares, so their agreement says nothing of how well a result holds.",
            cells=in_words(repeated[0]),
        )
    ]


def different_measures(finished: Mapping[int, Finished]) -> str:
    """Warn that the cells' estimates are not of one quantity, and say what each is."""
    cells_of: dict[str, list[int]] = {}
    for cell, outcome in finished.items():
        cells_of.setdefault(outcome.measure, []).append(cell)
    sentences = [say("The cells do not all report the same result, so check that they can be compared.")]
    for measure, cells in cells_of.items():
        if len(cells) == 1:
            sentences.append(say("In cell {cell} it is the {measure}.", cell=cells[0], measure=measure))
        else:
            sentences.append(say("In cells {cells} it is the {measure}.", cells=in_words(cells), measure=measure))
    return paragraph(*sentences)
