"""Turn a table into a DataFrame, whether its periods run across, run down, or it has none."""

import pandas as pd

from macrozoo.data_loaders.checks import show, text_labels
from macrozoo.data_loaders.reading import dates, long_tables, numbers
from macrozoo.data_loaders.reading.body import is_summary
from macrozoo.data_loaders.reading.columns import read_columns
from macrozoo.data_loaders.reading.grid import Notes, Table, cell_text
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.errors import InputError, position


def to_frame(table: Table, options: TableOptions, notes: Notes) -> pd.DataFrame:
    """Return a row for each date, in order, or a row for each label if the table has no dates."""
    if table.first_period_column is not None:
        return _periods_across(table, table.first_period_column, options, notes)
    if table.date_column is not None:
        return _periods_down(table, table.date_column, options, notes)
    return _labelled(table, options, notes)


def _periods_across(table: Table, first_period_column: int, options: TableOptions, notes: Notes) -> pd.DataFrame:
    places = [
        place
        for place in range(first_period_column, len(table.header))
        if not is_summary(table.name(place)) and not table.is_blank(place)
    ]
    for place in places:
        if not table.name(place):
            raise InputError(f"column {place + 1} has values but no period above it. Keep one variable in a file.")
    notes["layout"] = "periods across"
    periods = dates.parse([table.header[place] for place in places], options.dayfirst, options.frequency, notes)
    values = read_columns(table, places, options, notes)
    names = _series_names(table, first_period_column, options.index)
    if periods.has_duplicates:
        repeated = periods[periods.duplicated()][0]
        raise InputError(f"the period {show(repeated)} heads two columns. Keep one variable in a file.")
    frame = pd.DataFrame(values, index=periods.rename("date"), columns=text_labels(names, "the row labels"))
    return frame.sort_index()


def _series_names(table: Table, first_period_column: int, index: str | None) -> pd.Series:
    """Name each row's series by the cells to the left of its values. A blank cell repeats the one above it."""
    cells = [[cell_text(cell) or None for cell in row.cells[:first_period_column]] for row in table.body]
    labels = pd.DataFrame(cells).ffill().fillna("")
    if index is None:
        chosen = _naming_columns(labels)
    else:
        chosen = [position(index, map(table.name, range(first_period_column)), "index column")]
    return labels[chosen].agg(" / ".join, axis=1)


def _naming_columns(labels: pd.DataFrame) -> list[int]:
    """Choose one column that tells all rows apart, or else all those that vary. Words are preferred to codes."""
    every = list(labels.columns)
    worded = [place for place in every if not labels[place].map(numbers.is_number).all()]
    for place in worded + every:
        if labels[place].is_unique:
            return [place]
    varying = [place for place in (worded or every) if labels[place].nunique() > 1]
    return varying or [0]


def _periods_down(table: Table, date_column: int, options: TableOptions, notes: Notes) -> pd.DataFrame:
    frame = _values_beside(table, _columns_in_use(table), date_column, options, notes)
    frame.index = dates.parse(table.column(date_column), options.dayfirst, options.frequency, notes).rename("date")
    notes["layout"] = "periods down"
    looks_long = frame.index.has_duplicates and options.layout != "down"
    if looks_long or long_tables.is_declared_long(options):
        frame = long_tables.widen(frame, options, notes)
    return frame.sort_index(kind="stable")


def _labelled(table: Table, options: TableOptions, notes: Notes) -> pd.DataFrame:
    places = _columns_in_use(table)
    label_column = _label_column(table, places, options)
    frame = _values_beside(table, places, label_column, options, notes)
    labels = [cell_text(cell) for cell in table.column(label_column)]
    if "" in labels and options.layout != "records":
        line = table.body[labels.index("")].line
        raise InputError(f"line {line} has no label. Give it one, or pass index=.")
    name = table.name(label_column)
    notes["layout"] = f"a row for each {name or 'label'}"
    return frame.set_axis(pd.Index(labels, name=name or None))


def _columns_in_use(table: Table) -> list[int]:
    """List the columns that are not blank, leaving out row numbers where another column can label the rows."""
    places = [place for place in range(len(table.header)) if not table.is_blank(place)]
    if len(places) > 2 and _holds_row_numbers(table, places[0]):
        dates_come_later = table.date_column is not None and table.date_column > 0
        words_come_next = not numbers.is_number(table.body[0].cells[places[1]])
        if dates_come_later or words_come_next:
            return places[1:]
    return places


def _holds_row_numbers(table: Table, place: int) -> bool:
    """Recognise the unnamed column in which pandas counts the rows from zero, and R from one."""
    name = table.name(place)
    if name and not name.startswith("Unnamed"):
        return False
    cells = [cell_text(cell) for cell in table.column(place)]
    counts = [str(number) for number in range(len(cells) + 1)]
    return cells in (counts[:-1], counts[1:])


def _label_column(table: Table, places: list[int], options: TableOptions) -> int:
    """Choose the column of labels: the user's, or the first, or one of distinct words if the first is a measurement."""
    if options.index is not None:
        return position(options.index, map(cell_text, table.header), "index column")
    first = places[0]
    if options.layout == "records" or long_tables.is_code_heading(table.name(first)):
        return first
    if not all(map(numbers.is_number, table.column(first))):
        return first
    for place in places:
        cells = table.column(place)
        if not any(map(numbers.is_number, cells)) and len(set(cells)) == len(cells):
            return place
    return first


def _values_beside(
    table: Table, places: list[int], label_column: int, options: TableOptions, notes: Notes
) -> pd.DataFrame:
    """Read the columns at these places, other than that of the dates or labels."""
    places = [place for place in places if place != label_column]
    for place in places:
        if not table.name(place):
            raise InputError(
                f"column {place + 1} has values but no name in the header, {notes['header']}. Name it, or pass header=."
            )
    if not places:
        raise InputError("it has labels but no column of values.")
    values = read_columns(table, places, options, notes)
    names = text_labels([table.name(place) for place in places], "the columns")
    return pd.DataFrame(dict(enumerate(values))).set_axis(list(names), axis=1)
