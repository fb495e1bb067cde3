"""Tables that stand side by side, each with a column of dates of its own."""

import re
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from macrozoo.data_loaders.checks import text_labels
from macrozoo.data_loaders.reading import frequencies
from macrozoo.data_loaders.reading.grid import Cell, Grid, Notes, Row, cell_text
from macrozoo.data_loaders.reading.layouts import date_search
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.reading.spellings import dates
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError

ReadGrid = Callable[[Grid, TableOptions, Notes], pd.DataFrame]


def split(grid: Grid, options: TableOptions) -> list[Grid]:
    """Cut a grid before each column of dates that opens a table of its own."""
    if options.layout in ("across", "long", "records") or options.series or options.values or len(grid) < 2:
        return [grid]
    top = grid.top
    first = date_search.dates_down(top)
    if first is None or first.row == 0:
        return [grid]
    starts = [first.column]
    for column in date_search.searched_columns(top):
        if column > starts[-1] + 1 and _opens_a_table(grid, top, first, column):
            starts.append(column)
    if len(starts) == 1 or _repeats_the_first_dates(grid, top[first.row - 1], first.row, starts):
        return [grid]
    edges = [0, *starts[1:], grid.width]
    blocks = [grid.take_columns(range(left, right)) for left, right in zip(edges, edges[1:], strict=False)]
    return [block.without_empty_rows() for block in blocks]


def _opens_a_table(grid: Grid, top: list[Row], first: date_search.FirstDate, column: int) -> bool:
    """Tell a second table's dates from a second date of the same rows, such as the day of each figure's release."""
    header = top[first.row - 1]
    heading = header.cell(column)
    filled = [row for row in top[first.row : first.row + 12] if row.cell(column) != ""]
    is_headed = dates.is_date_heading(_without_counter(heading))
    if not filled or not dates.is_date(filled[0].cell(column), surely=not is_headed):
        return False
    if all(row.cell(column + 1) == "" for row in top[first.row :]):
        return False
    if _without_counter(heading) == _without_counter(header.cell(first.column)):
        return True
    if _is_named_after(heading, header.cell(column + 1)):
        return True
    follows_empty_column = all(row.cell(column - 1) == "" for row in top[first.row - 1 :])
    if follows_empty_column and (is_headed or heading == ""):
        return True
    body = grid.take(slice(first.row, None))
    has_own_rows = _ends_apart(body, first.column, column) or _has_another_step(body, first.column, column)
    return (is_headed or follows_empty_column) and has_own_rows


def _is_named_after(heading: Cell, series: Cell) -> bool:
    """Tell whether a column of dates is named after the series beside it, as "date_uk" is after "gdp_uk"."""
    first_word, *other_words = re.split(r"[_ .]", plain(heading))
    series_words = re.split(r"[_ .]", plain(series))
    return dates.is_date_heading(first_word) and bool(other_words) and set(other_words) <= set(series_words)


def _without_counter(name: Cell) -> str:
    """Strip the number that tells repeated names apart, as in "date.1" or "Date2"."""
    return re.sub(r"[\W_]*\d+$", "", plain(name))


def _has_another_step(body: Grid, left: int, right: int) -> bool:
    """Tell whether two columns of dates have different frequencies, with no date repeated in either."""
    found = set()
    for column in (left, right):
        try:
            days = dates.parse([row.cell(column) for row in body.top if dates.is_date(row.cell(column))])
        except InputError:
            return False
        found.add(frequencies.frequency_of(days) if days.is_unique else None)
    return len(found) == 2 and None not in found


def _ends_apart(body: Grid, left: int, right: int) -> bool:
    """Tell whether one column of dates stops before the other, and the values beside it stop with it."""
    is_dated = {column: body.column(column).map(dates.is_date, bool) for column in (left, right)}
    in_either = is_dated[left] | is_dated[right]
    for column in (left, right):
        undated = in_either & ~is_dated[column]
        if undated.any() and body.column(column + 1).is_empty[undated].all():
            return True
    return False


def _repeats_the_first_dates(grid: Grid, header: Row, first_row: int, starts: list[int]) -> bool:
    """Tell whether the other columns of dates merely copy the first, under names that let them stay as columns."""
    names = [header.cell(column) for column in starts[1:]]
    copies = grid.cells[first_row:, starts[1:]] == grid.cells[first_row:, starts[:1]]
    return bool(copies.all()) and "" not in names and len(set(names)) == len(names)


def read_and_join(blocks: list[Grid], read: ReadGrid, options: TableOptions, notes: Notes) -> pd.DataFrame:
    """Read each table, and put those of one frequency side by side, matching their dates."""
    by_frequency: dict[str | None, list[tuple[str, pd.DataFrame]]] = {}
    for number, block in enumerate(blocks, start=1):
        frame = _read_block(block, number, read, options, notes)
        frequency = frequencies.frequency_of(pd.DatetimeIndex(frame.index))
        by_frequency.setdefault(frequency, []).append((_title_of(block), frame))
    notes["layout"] = f"{len(blocks)} tables side by side, each with its own dates"

    of_any_frequency = by_frequency.pop(None, [])  # One date, or an irregular run of them, shows no frequency.
    found = [frequency for frequency in by_frequency if frequency is not None]
    if len(found) > 1:
        found = [frequencies.choose(found, options.frequency, notes)]
    chosen = [titled for frequency in found for titled in by_frequency[frequency]] + of_any_frequency
    frames = [frame for _, frame in chosen]
    if pd.Index([name for frame in frames for name in frame]).has_duplicates:
        # Each table's title then says what it is of, as "SPX Index" does above "PX_LAST".
        frames = [frame.add_prefix(f"{title} ") if title else frame for title, frame in chosen]
    text_labels([name for frame in frames for name in frame], "the columns")
    joined = pd.concat(frames, axis=1, sort=True)
    if found and found[0] in frequencies.BY_MONTHS_APART.values() and not of_any_frequency:
        by_first_days = pd.concat(_dated_alike(frames, found[0]), axis=1, sort=True)
        if len(by_first_days) < len(joined):
            notes["dates"] = "moved to each period's first day, because the tables date their periods differently"
            joined = by_first_days
    return joined


def _title_of(block: Grid) -> str:
    """Return the first cell of the row above a table's header, if there is one."""
    first = date_search.dates_down(block.top)
    if first is None or first.row < 2:
        return ""
    return cell_text(next(cell for cell in block.top[first.row - 2].cells if cell != ""))


def _read_block(block: Grid, number: int, read: ReadGrid, options: TableOptions, notes: Notes) -> pd.DataFrame:
    """Read one table. The user's frequency applies to it only if its dates cannot be read without."""
    options = replace(options, index=None)
    try:
        try:
            frame = read(block, replace(options, frequency=None), notes)
        except InputError:
            if options.frequency is None:
                raise
            frame = read(block, options, notes)
        if not isinstance(frame.index, pd.DatetimeIndex) or frame.index.has_duplicates:
            raise InputError("it needs one row for each date. Keep one table in a file or sheet.")
    except InputError as error:
        raise InputError(f"of the tables that stand side by side, number {number} cannot be read: {error}") from error
    return frame


def _dated_alike(frames: list[pd.DataFrame], frequency: str) -> list[pd.DataFrame]:
    """Date every period by its first day, since one table may use the last."""
    months = next(count for count, name in frequencies.BY_MONTHS_APART.items() if name == frequency)
    dated = []
    for frame in frames:
        counted = frame.index.to_numpy().astype("datetime64[M]").astype(int)
        first_days = (counted - counted % months).astype("datetime64[M]").astype(frame.index.dtype)
        starts = pd.DatetimeIndex(first_days, name=frame.index.name)
        if starts.has_duplicates:
            return frames
        dated.append(frame.set_axis(starts))
    return dated
