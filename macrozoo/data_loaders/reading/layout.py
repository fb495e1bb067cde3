"""Where a grid's table lies: its header, its body, and whether dates run down or across."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from macrozoo.data_loaders.reading import dates, numbers
from macrozoo.data_loaders.reading.cells import Row
from macrozoo.errors import InputError, position, warn

FOOTER = re.compile(
    r"(fontes?|sources?|notas?|notes?|legenda|obs|elaboracao|observacao|observacoes)\b\s*($|[:.-])|#|\*|```"
)
SUMMARY = re.compile(r"(grand |sub)?(total|totals|totais)( geral)?:?|media|mean|average|soma|sum")
PROBE = 60


class Table(NamedTuple):
    """``down`` is the column of dates; ``across`` the first of the header's dates."""

    header: list[Any]
    body: list[Row]
    down: int | None
    across: int | None


def text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _cell(row: Row, j: int) -> Any:
    return row.cells[j] if j < len(row.cells) else ""


def _has_numbers(row: Row, but: int | None = 0) -> bool:
    return any(numbers.is_number(cell) for j, cell in enumerate(row.cells) if j != but)


def _first(row: Row) -> str:
    return dates.plain(next(cell for cell in row.cells if cell != ""))


def _dates_across(rows: list[Row]) -> tuple[int, int] | None:
    """The first row that is labels and then only dates, and where its dates begin."""
    for i, row in enumerate(rows[:PROBE]):
        cells = row.cells[: max(j for j, cell in enumerate(row.cells) if cell != "") + 1]
        start = next((j for j, cell in enumerate(cells) if dates.is_date(cell)), 0)
        run = [cell for cell in cells[start:] if cell != "" and not SUMMARY.fullmatch(dates.plain(cell))]
        below = rows[i + 1 : i + 4]
        if start and all(map(dates.is_date, run)) and not any(map(numbers.is_number, cells[:start])):
            announced = i and any(dates.HEADER.fullmatch(dates.plain(cell)) for cell in rows[i - 1].cells[start:])
            first_wide = not any(_filled(above) >= max(_filled(row), 2) for above in rows[:i])
            fits = any(
                len(other.cells) > start and _filled(other) <= len(cells) and _has_numbers(other) for other in below
            )
            values = not any(dates.is_date(_cell(other, start), surely=True) for other in below) and not any(
                dates.is_date(other.cells[0], surely=True) for other in below
            )
            if (
                (first_wide or announced and start + 1 >= _filled(rows[i - 1]) or dates.is_date(run[0], surely=True))
                and fits
                and values
            ):
                return i, start
        if _filled(row) > 2 and _has_numbers(row):
            return None
    return None


def _dates_down(rows: list[Row], width: int) -> tuple[int, int] | None:
    """The column of dates, and the first row that has one. Plain numbers count only in first place or by their
    header.
    """
    top, found = rows[:PROBE], []
    for j in range(width) if width <= 600 else [*range(20), width - 1]:
        column = [_cell(row, j) for row in top]
        named = next((i for i, cell in enumerate(column) if dates.HEADER.fullmatch(dates.plain(cell))), None)
        if named is not None and all(re.fullmatch(r"[1-6]\d{4}", text(c)) for c in column[named + 1 : named + 4]):
            for row in rows[named + 1 :]:  # a spreadsheet's day numbers
                if re.fullmatch(r"[1-6]\d{4}", text(_cell(row, j))):
                    row.cells[j] = datetime.date(1899, 12, 30) + datetime.timedelta(int(row.cells[j]))
            column = [_cell(row, j) for row in top]
        coded = any(dates.plain(cell) in ("code", "codigo", "cod.", "id") for cell in column[:10])
        hits = [
            i
            for i, cell in enumerate(column)
            if i > (-1 if named is None else named) and dates.is_date(cell, surely=(j > 0 or coded) and named is None)
        ]
        wide = sum(_filled(row) > 1 for row in top[hits[0] :]) if hits else 0
        if hits and len(hits) >= 0.6 * wide and (len(hits) > 1 or named is not None or j == 0):
            found.append((named is None, -min(len({column[i] for i in hits}), 2), j, hits[0]))
    return min(found)[2:] if found else None


def _header(rows: list[Row], start: int, label: int, notes: dict[str, str]) -> tuple[int, list[Any]]:
    """The nearest full row above the body that names the label column. Below it may be a row of units."""
    width = max(map(_filled, rows[start : start + PROBE]))
    above = [
        i
        for i in range(start - 1, max(start - 5, -1), -1)
        if _filled(rows[i]) >= max(0.5 * width, 1) and any(c != "" for c in rows[i].cells[1:])
    ]
    if not above:
        raise InputError(f"there is no header above the data at line {rows[start].line}. Add a row of column names.")
    units = re.compile(r"units?|unidades?|\(.*\)|\[.*\]|")
    at = next((i for i in above if not units.fullmatch(dates.plain(_cell(rows[i], label)))), above[0])
    if (
        _cell(rows[at], label) == ""
        and at - 1 in above
        and not _has_numbers(rows[at - 1])
        and _filled(rows[at - 1]) >= _filled(rows[at])
    ):
        at -= 1
    if (
        _has_numbers(rows[at], label)
        and at - 1 in above
        and _filled(rows[at - 1]) >= _filled(rows[at]) > 2 - (label == 0)
        and not dates.HEADER.fullmatch(dates.plain(_cell(rows[at], label)))
    ):
        raise InputError(
            f"{text(_cell(rows[at], label))!r} at line {rows[at].line} is not a date. If that line is the "
            f"header, pass header={rows[at].line}."
        )
    names = list(rows[at].cells)
    if at and len({*names} - {""}) < _filled(rows[at]) and _filled(rows[at - 1]) > 1:  # groups above, in merged cells
        group = ""
        for j, name in enumerate(names):
            group = _cell(rows[at - 1], j) or group
            names[j] = name if j == label or name == "" else f"{text(group)} {text(name)}".strip()
    if at:
        names = [
            name if name != "" or j != label else _cell(rows[at - 1], j) * (_filled(rows[at - 1]) > 1)
            for j, name in enumerate(names)
        ]
    if at < start - 1:
        notes["skipped below the header"] = ", ".join(f"line {row.line}" for row in rows[at + 1 : start])
    return at, names


def _body(rows: list[Row], header: Row, down: int | None, width: int, notes: dict[str, str]) -> list[Row]:
    body: list[Row] = []
    skipped, ended = [], False
    for i, row in enumerate(rows):
        label = _cell(row, down or 0)
        dated = down is not None and dates.is_date(label)
        if ended and (dated if down is not None else _filled(row) >= width > 2) and _has_numbers(row, down):
            if down is None:
                raise InputError(f"another table starts near line {row.line}. Keep one table in a file or sheet.")
            ended = False
        lone = _filled(row) == 1 and (
            len(row.cells) < width
            or len(_first(row)) > 40
            or ":" in _first(row)
            or (i and row.line > rows[i - 1].line + 1)
        )
        ended = (
            ended or not dated and bool(FOOTER.match(_first(row))) and not _has_numbers(row) and _first(row)[0] != "#"
        )
        # Among labels, only the last rows are taken for totals: a place may be called Soma.
        summary = (
            body
            and SUMMARY.fullmatch(_first(row))
            and (down is not None or not any(map(_has_numbers, rows[i + 2 : i + 4])))
        )
        if dated and not ended:
            body.append(row)
        elif ended or row.cells == header.cells or lone or summary:
            skipped.append(row.line)
        elif down is None and not (label == "" and not body and not _has_numbers(row)):
            body.append(row)
        elif down is not None and _has_numbers(row, down):
            raise InputError(f"{text(label)!r} at line {row.line} is not a date. Correct it, or remove that row.")
        elif (
            down is not None
            and body
            and _filled(row) >= width > 1
            and any(dates.is_date(_cell(later, down)) for later in rows[i + 1 : i + 2])
        ):
            raise InputError(f"another table starts at line {row.line}. Keep one table in a file or sheet.")
        else:
            skipped.append(row.line)
    if skipped:
        notes["skipped lines"] = ", ".join(map(str, skipped[:10])) + (" …" if len(skipped) > 10 else "")
    return body


def _join_year_and_month(rows: list[Row]) -> None:
    """Columns called year and month, or year and quarter, become one column of dates."""
    for i, row in enumerate(rows[:20]):
        names = [dates.plain(cell) for cell in row.cells[:20]]
        year, part = (
            next((j for j, n in enumerate(names) if n in words), None)
            for words in (("year", "ano"), ("month", "mes", "quarter", "trimestre"))
        )
        if year is not None and part is not None and rows[i + 1 :] and not dates.is_date(_cell(rows[i + 1], part)):
            mark = "m" if names[part] in ("month", "mes") else "q"
            for other in rows[i:]:
                if len(other.cells) > max(year, part):
                    value = text(other.cells[part])
                    joined = f"{text(other.cells[year])} {mark * value.isdigit()}{value}".strip()
                    other.cells[year] = "date" if other is row else joined
                    del other.cells[part]
            return


def locate(rows: list[Row], layout: str, header: int | None, index: str | None, notes: dict[str, str]) -> Table:
    rows = [row for row in rows if _filled(row) and row.line >= (header or 0)]
    if len(rows) < 2:
        raise InputError("it has no data: a table needs a header row and at least one row below it.")
    if layout != "records":
        _join_year_and_month(rows)
    width = max(len(row.cells) for row in rows[:PROBE])
    across = _dates_across(rows) if layout in ("auto", "across") else None
    if across is None and layout == "across":
        raise InputError("no header row of dates was found, so the periods do not run across.")
    down = None if across or layout == "records" else _dates_down(rows, width)
    if index is not None and not across:
        named = next((i for i, row in enumerate(rows[:PROBE]) if index in map(text, row.cells)), 0)
        j = position(index, map(text, rows[named].cells), "index column")
        down = (
            (j, named + 1)
            if layout != "records" and dates.is_date(_cell(rows[min(named + 1, len(rows) - 1)], j))
            else None
        )
    if down and down[0] > 0:
        first, when = (
            [_cell(row, j) for row in rows[down[1] :] if dates.is_date(_cell(row, down[0]))] for j in (0, down[0])
        )
        worded = not any(map(numbers.is_number, first))
        if len(set(first)) == len(first) > 1 and (len(set(when)) == 1 or worded and len(set(when)) < len(when)):
            down = None  # a table of regions that happens to give a date for each

    most = max(map(_filled, rows[:PROBE]))
    wide = [
        i for i, row in enumerate(rows[:PROBE]) if _filled(row) >= max(2, 0.5 * most) and not _first(row).endswith(":")
    ]
    if not wide and not down:
        raise InputError("it needs a column of dates or labels and a column of values. Is separator= right?")
    numeric = next((i for i in wide if _has_numbers(rows[i], None)), None)
    if across:
        at, names = across[0], list(rows[across[0]].cells)
        names = [
            name if name != "" or j >= across[1] or not at or _filled(rows[at - 1]) < 2 else _cell(rows[at - 1], j)
            for j, name in enumerate(names)
        ]
    elif header is not None:
        at, names = 0, rows[0].cells
    elif down:
        at, names = _header(rows, down[1], down[0], notes)
    elif numeric is None or numeric == wide[0]:
        at, names = wide[0], rows[wide[0]].cells
    else:
        while numeric - 1 > wide[0] and any(c != "" and numbers.is_missing(c) for c in rows[numeric - 1].cells[1:]) | (
            _filled(rows[numeric - 1]) < _filled(rows[wide[0]])
            and rows[numeric - 1].cells[0] != ""
            and _filled(rows[wide[0]]) == most
        ):
            numeric -= 1  # the first regions may have no values
        at, names = _header(rows, numeric, 0, notes)
    notes["header"] = f"line {rows[at].line}"
    rest = rows[at + 1 :] if across or header is not None else rows[down[1] if down else max(at + 1, numeric or 0) :]
    named_width = max(j for j, name in enumerate(names) if name != "") + 1
    body = _body(rest, rows[at], down[0] if down else None, named_width, notes)
    if not body:
        raise InputError("it has a header but no data below it.")
    return Table(*_rectangle(names, body, named_width, notes), down[0] if down else None, across[1] if across else None)


def _rectangle(names: list[Any], body: list[Row], width: int, notes: dict[str, str]) -> tuple[list[Any], list[Row]]:
    if (
        all(len(row.cells) == len(names) + 1 and row.cells[-1] != "" for row in body)
        and len(body) > 1
        and not numbers.is_number(body[0].cells[0])
        and notes.get("separator") != "','"
    ):
        names, width = ["", *names], width + 1  # R leaves the row names' column out of the header
    for row in body:
        if any(cell != "" for cell in row.cells[width:]):
            raise InputError(
                f"line {row.line} has more cells than the header's {width}. A number or a name may hold an "
                f"unquoted separator."
            )
    short = [row.line for row in body if len(row.cells) < width]
    if int(notes.pop("unfinished", 0)) in short:
        raise InputError(f"its last line, {short[-1]}, stops short. The file may be cut off.")
    if uneven := [row.line for row in body if len(row.cells) < width and _filled(row) > 1]:
        warn(
            f"Line {uneven[0]} ({len(uneven)} in all) has fewer cells than the header. Its last columns are read "
            f"as missing."
        )
    return names[:width], [Row(row.line, (row.cells + [""] * (width - len(row.cells)))[:width]) for row in body]


def is_counter(name: Any, cells: list[Any]) -> bool:
    """The row numbers that pandas and R write."""
    unnamed = name == "" or str(name).startswith("Unnamed")
    return unnamed and any(
        np.array_equal(list(map(text, cells)), np.arange(k, len(cells) + k).astype(str)) for k in (0, 1)
    )
