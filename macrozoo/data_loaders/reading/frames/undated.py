"""Warn of a table that looks like a time series, but whose dates were not understood."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading.grid import TOP_ROWS, Cell, Notes, Table, cell_text
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.reading.spellings import dates, numbers
from macrozoo.data_loaders.reading.spellings.period_names import is_month_name
from macrozoo.errors import listing
from macrozoo.language import Phrase, say

YEAR_INSIDE = re.compile(r"(?<!\d)(1[89]|20)\d\d(?!\d)")
YEAR_OR_DECIMAL = re.compile(r"(1[89]|20)\d\d([.,]\d+)?")
TO_SILENCE = Phrase("If they are only labels, pass layout='records'.")
RESPELL = Phrase("Write the dates as 2003-01-31, 2003-01 or 2003Q1.")
PERIODS_IN_A_YEAR = {4: Phrase("quarters"), 12: Phrase("months"), 52: Phrase("weeks"), 53: Phrase("weeks")}


def warn_if_it_looks_dated(table: Table, label_column: int, options: TableOptions, notes: Notes) -> None:
    """Warn, with advice, about a table that is about to come back with labels and no dates."""
    if options.layout == "records":
        return
    doubt = _doubt_about_rows(table, label_column, options) or _doubt_about_header(table, label_column)
    if not doubt and options.index is None:
        doubt = _doubt_about_years(table, label_column)
    if doubt:
        notes.doubt(say("The table comes back without dates. {doubt} {advice}", doubt=doubt, advice=TO_SILENCE))


def _doubt_about_rows(table: Table, label_column: int, options: TableOptions) -> str:
    for place in range(len(table.header)):
        is_headed = dates.is_date_heading(table.header[place])
        if place != label_column and (not is_headed or options.index is not None):
            continue
        cells = [cell for cell in pd.unique(table.body.cells[: 10 * TOP_ROWS, place]) if cell != ""]
        unread = [cell for cell in cells if not dates.is_date(cell) and _resembles_a_date(cell, is_headed)]
        if len(cells) > 1 and len(unread) > 0.4 * len(cells):
            return say(
                "{cell!r} in column {column!r} is not understood as one. {advice}",
                cell=cell_text(unread[0]),
                column=table.name(place),
                advice=RESPELL,
            )
    if options.layout in ("down", "long") or options.frequency is not None:
        return say("No column of dates was found. {advice}", advice=RESPELL)
    return ""


def _doubt_about_years(table: Table, label_column: int) -> str:
    """Look for a column of years, without a known heading, that rise in even steps or tell repeated labels apart."""
    top = table.body.cells[: 10 * TOP_ROWS]
    labels_repeat = len(set(top[:, label_column])) < len(top)
    for place in range(len(table.header)):
        if place == label_column or not all(YEAR_OR_DECIMAL.fullmatch(cell_text(cell)) for cell in top[:, place]):
            continue
        years = np.array([float(cell_text(cell).replace(",", ".")) for cell in top[:, place]])
        steps = np.diff(np.unique(years))
        is_regular = len(steps) > 0 and np.ptp(steps) < 0.02 and steps[0] < 1.02
        if is_regular and (labels_repeat or (len(years) > 3 and (np.diff(years) > 0).all())):
            return say(
                "The column {column!r} seems to hold years: index={column!r} reads them.", column=table.name(place)
            )
    return ""


def _resembles_a_date(cell: Cell, is_headed: bool) -> bool:
    text = cell_text(cell)
    if (
        text.isdigit()
    ):  # Small whole numbers count the periods, and long ones are codes unless a heading says otherwise.
        return is_headed and len(text) > 5
    if numbers.is_number(text):
        return bool(YEAR_INSIDE.match(text))
    if is_month_name(text) or (is_headed and re.search(r"\d\d", text)):
        return True
    # A name may mention a year, but a date has little else in it.
    return bool(YEAR_INSIDE.search(text)) and len(re.findall(r"[^\W\d]", text)) < 12


def _doubt_about_header(table: Table, label_column: int) -> str:
    names = [table.name(place) for place in range(len(table.header)) if place != label_column and table.name(place)]
    dated = [name for name in names if dates.is_date(name)]
    # The names of one series' periods differ only in their digits, as X2003 and X2004 do.
    stems = {name: re.sub(r"\d", "", name) for name in names if _resembles_a_date(name, is_headed=False)}
    stem_counts = Counter(stems.values())
    with_years = [name for name in names if dates.is_date(name) or (name in stems and stem_counts[stems[name]] > 2)]
    labels = set(map(cell_text, table.body.cells[:TOP_ROWS, label_column]))
    is_matrix = not labels.isdisjoint(names)  # Regions whose codes look like years head both the rows and the columns.
    if len(with_years) < max(3, len(names) / 2) or is_matrix:
        return ""
    if dates.is_date(table.header[0]):
        return say(
            "Its header opens with the period {period!r}. Put a column that names the series before it.",
            period=table.name(0),
        )
    if len(dated) == len(with_years):
        return say(
            "Its header has periods, such as {period!r}, among other columns. layout='across' reads those alone.",
            period=dated[0],
        )
    unread = next(name for name in with_years if name not in dated)
    return say("{unread!r} in its header is not understood as one. {advice}", unread=unread, advice=RESPELL)


def warn_if_series_look_like_periods(frame: pd.DataFrame, notes: Notes) -> None:
    """Warn of yearly series that are called 1 to 4, 12 or 52, which may be quarters, months or weeks."""
    names = {name.lstrip("0Qq") for name in frame.columns[:54]}
    if "grid" in notes:  # The columns have been judged already.
        return
    for count, periods in PERIODS_IN_A_YEAR.items():
        if names == {str(number) for number in range(1, count + 1)} and frame.index.is_year_start.all():
            notes.doubt(
                say(
                    "The table has yearly series numbered 1 to {count}. If those are {periods}, give it a column of "
                    "dates such as 2003Q1, 2003-01 or 2003-W01. If not, pass series= for a long table, or else "
                    "layout='down'.",
                    count=count,
                    periods=periods,
                )
            )


def warn_if_quarters_pass_for_months(frame: pd.DataFrame, notes: Notes) -> None:
    """Warn of a series in a monthly table that has values from January to April alone, year after year."""
    if frame.index.has_duplicates or not frame.index.is_month_start.all() or frame.index.month.nunique() < 12:
        return
    has_values = frame.notna().to_numpy()
    is_early = np.asarray(frame.index.month <= 4)
    suspects = frame.columns[(has_values[is_early].sum(axis=0) > 4) & ~has_values[~is_early].any(axis=0)]
    if len(suspects):
        notes.doubt(
            say(
                "{names} has values only from January to April. If those are quarters, write them as Q1 to Q4, and "
                "choose with frequency=.",
                names=listing(suspects),
            )
        )
