"""Turn a table into a DataFrame, whether its periods run across, run down, or it has none."""

import numpy as np
import pandas as pd

from macrozoo.data_loaders.checks import show, text_labels
from macrozoo.data_loaders.reading import frequencies
from macrozoo.data_loaders.reading.frames import long_tables, transform_codes, undated, year_grids
from macrozoo.data_loaders.reading.frames.columns import read_columns
from macrozoo.data_loaders.reading.frames.period_columns import holds_only_flags, period_columns, without_rows_of_flags
from macrozoo.data_loaders.reading.frames.series_names import names_of_rows, undecorated
from macrozoo.data_loaders.reading.grid import TOP_ROWS, Cell, Notes, Table, cell_text
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.reading.spellings import dates, numbers, symbols
from macrozoo.errors import InputError, position


def to_frame(table: Table, options: TableOptions, notes: Notes) -> pd.DataFrame:
    """Return a row for each date, in order, or a row for each label if the table has no dates."""
    if table.first_period_column is not None:
        return _periods_across(table, table.first_period_column, options, notes)
    if table.date_column is not None:
        return _periods_down(table, table.date_column, options, notes)
    return _labelled(table, options, notes)


def _periods_across(table: Table, first_period_column: int, options: TableOptions, notes: Notes) -> pd.DataFrame:
    notes["layout"] = "periods across"
    columns = period_columns(table, first_period_column, notes)
    headings = np.array([column.period for column in columns], object)
    is_chosen = frequencies.of_one_frequency(headings, options.frequency, notes)
    places = [column.place for column, chosen in zip(columns, is_chosen, strict=True) if chosen]
    periods = dates.parse(headings[is_chosen], options.dayfirst, options.frequency, notes)

    table = without_rows_of_flags(table, places, notes)
    values = read_columns(table, places, options, notes)
    names = names_of_rows(table, first_period_column, options, notes)
    if periods.has_duplicates:
        repeated = periods[periods.duplicated()][0]
        raise InputError(f"the period {show(repeated)} heads two columns. Keep one variable in a file.")
    frame = pd.DataFrame(np.array(values), periods.rename("date"), pd.Index(names.tolist(), object))
    if options.layout != "across":
        frame = year_grids.unfold(frame, table, options.frequency, notes)
    return frame.sort_index()


def _periods_down(table: Table, date_column: int, options: TableOptions, notes: Notes) -> pd.DataFrame:
    notes["layout"] = "periods down"
    notes["dates in"] = repr(table.name(date_column) or f"column {date_column + 1}")
    positions, distinct_dates = table.body.column(date_column).factorize()
    is_chosen = frequencies.of_one_frequency(distinct_dates, options.frequency, notes)
    if not is_chosen.all():
        table = table._replace(body=table.body.take(is_chosen[positions]))
        positions, distinct_dates = table.body.column(date_column).factorize()
    frame = _values_beside(table, _columns_in_use(table, notes), date_column, options, notes)
    frame.index = dates.parse(distinct_dates, options.dayfirst, options.frequency, notes).rename("date")[positions]

    is_declared_long = long_tables.is_declared_long(options)
    if options.layout != "down" and not is_declared_long:
        frame = year_grids.unfold(frame, table, options.frequency, notes)
    if is_declared_long or (options.layout != "down" and frame.index.has_duplicates):
        frame = long_tables.widen(frame, options, notes)
        undated.warn_if_quarters_pass_for_months(frame, notes)
    if options.layout != "down" and not is_declared_long:
        undated.warn_if_series_look_like_periods(frame, notes)
    frame = frame.sort_index(kind="stable")
    transform_codes.keep(frame, table, date_column, notes)
    return frame


def _labelled(table: Table, options: TableOptions, notes: Notes) -> pd.DataFrame:
    places = _columns_in_use(table, notes)
    label_column = _label_column(table, places, options)
    frame = _values_beside(table, places, label_column, options, notes)
    labels = table.body.column(label_column).map(cell_text).tolist()
    if "" in labels and options.layout != "records":
        line = table.body.lines[labels.index("")]
        raise InputError(f"line {line} has no label. Give it one, or pass index=.")
    if options.names is not None:
        labels = [undecorated(label) for label in labels]
    undated.warn_if_it_looks_dated(table, label_column, options, notes)
    name = table.name(label_column)
    notes["layout"] = f"a row for each {name or 'label'}"
    return frame.set_axis(pd.Index(labels, name=name or None))


def _columns_in_use(table: Table, notes: Notes) -> list[int]:
    """List the columns that are not blank, leaving out row numbers, and flags or remarks that have no name."""
    places = [place for place in range(len(table.header)) if not table.is_blank(place)]
    if len(places) > 2 and _holds_row_numbers(table, places):
        notes["row numbers"] = "left out"
        places = places[1:]
    asides = [place for place in places[2:] if place != table.date_column and _is_aside(table, place)]
    notes.add_some("unnamed columns of flags or remarks, left out", [place + 1 for place in asides])
    return [place for place in places if place not in asides]


def _is_aside(table: Table, place: int) -> bool:
    """Tell whether a column has no name, and holds only flags beside numbers, or a few remarks in the margin."""
    if table.name(place):
        return False
    cells = table.column(place)
    written = cells[cells != ""]
    if any(map(numbers.is_value, written)) or any(map(dates.is_date, written)):
        return False
    if holds_only_flags(written) and any(map(_is_value_or_symbol, table.column(place - 1))):
        return True
    is_sparse = len(written) <= 0.2 * len(cells)
    return is_sparse and any(map(numbers.is_value, table.body.cells[: 10 * TOP_ROWS, 1:place].flat))


def _is_value_or_symbol(cell: Cell) -> bool:
    return numbers.is_value(cell) or symbols.stands_for_a_number(cell)


def _holds_row_numbers(table: Table, places: list[int]) -> bool:
    """Recognise the unnamed first column in which pandas counts the rows from zero, and R from one."""
    name = table.name(places[0])
    if places[0] == table.date_column or (name and not name.startswith("Unnamed")):
        return False
    cells = [cell_text(cell) for cell in table.column(places[0])]
    dates_come_later = table.date_column is not None
    if dates_come_later and not name:  # The rows of a subset keep the numbers that they had.
        return all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)
    counts = [str(number) for number in range(len(cells) + 1)]
    words_come_next = not numbers.is_number(table.body.cells[0, places[1]])
    return cells in (counts[:-1], counts[1:]) and (dates_come_later or words_come_next)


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
