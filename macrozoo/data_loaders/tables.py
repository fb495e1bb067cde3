"""Read a table from any usual file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from macrozoo.data_loaders.checks import period_name, show, text_labels
from macrozoo.data_loaders.reading import cells, dates, numbers
from macrozoo.data_loaders.reading import layout as layouts
from macrozoo.data_loaders.reading.layout import Table, text
from macrozoo.errors import InputError, listing, one_of, position

CODE = re.compile(
    r"(.*[ _])?(cod|codigo|code|id|ibge|fips|cbsa|uf|region|regiao|state|estado|unit|series|serie)\.?([ _].*)?"
)


def _typed(
    table: Table, columns: list[int], decimal: str | None, missing: list[str], sidra: bool, notes: dict[str, str]
) -> dict[int, Any]:
    """Each column as floats, or as text if it is mostly not numbers."""
    found, lines = {}, [row.line for row in table.body]
    for j in columns:
        raw = [row.cells[j] for row in table.body]
        if sidra:  # IBGE's dash is a true zero, and its capitals stand for ranges
            raw = [0 if c == "-" else "" if isinstance(c, str) and len(c) == 1 and c.isupper() else c for c in raw]
        found[j] = numbers.Column(raw, missing)

    def where(j: int, i: int) -> str:
        return f"{text(found[j].cells[i])!r} in column {text(table.header[j])!r} at line {lines[i]}"

    numeric = {j: column for j, column in found.items() if column.numeric or table.across}
    shown = {mark for column in numeric.values() for mark in column.shows}
    typed: dict[int, Any] = {j: [text(c) if c != "" else None for c in column.cells] for j, column in found.items()}
    for j, column in numeric.items():
        if column.text:
            raise InputError(f"{where(j, column.text[0])} is not a number. Correct it, or list it in missing=.")
        if len(column.shows) == 2:
            raise InputError(
                f"the decimal marks differ: {where(j, column.shows['.'])}, but {where(j, column.shows[','])}."
            )
        if decimal and (other := set(column.shows) - {decimal}):
            raise InputError(f"{where(j, column.shows[other.pop()])} does not fit decimal={decimal!r}.")
        percent = [str(c).endswith("%") for c, t in zip(column.cells, column.tidied, strict=True) if t == t]
        if any(percent):
            if not all(percent):
                raise InputError(
                    f"only some cells of column {text(table.header[j])!r} have a percent sign. Write all alike."
                )
            notes["percent signs"] = "dropped: 5% is read as 5"
        marks = {decimal} if decimal else set(column.shows) or shown
        if len(marks) != 1 and column.ambiguous is not None:
            if notes.get("separator") != "','" or "," in column.tidied[column.ambiguous]:
                raise InputError(
                    f"{where(j, column.ambiguous)} may have a decimal or a thousands mark. Say which, with "
                    f"decimal='.' or ','."
                )
            marks = set()
        typed[j] = column.values(min(marks) if len(marks) == 1 else ".")
    if decimal or shown:
        notes["decimal mark"] = listing([decimal] if decimal else sorted(shown))
    return typed


def _across(table: Table, typed: dict[int, Any], index: str | None, when: pd.DatetimeIndex) -> pd.DataFrame:
    names = [text(name) for name in table.header[: table.across]]
    labels = (
        pd.DataFrame([[text(cell) or None for cell in row.cells[: table.across]] for row in table.body])
        .ffill()
        .fillna("")
    )
    if index is not None:
        chosen = [position(index, names, "index column")]
    else:
        worded = [j for j in labels if not labels[j].map(numbers.is_number).all()]
        chosen = (
            [j for j in [*worded, *labels] if labels[j].is_unique][:1]
            or [j for j in worded or labels if labels[j].nunique() > 1]
            or [0]
        )
    if when.has_duplicates:
        raise InputError(
            f"the period {show(when[when.duplicated()][0])} heads two columns. Keep one variable in a file."
        )
    return pd.DataFrame(
        list(typed.values()), when.rename("date"), text_labels(labels[chosen].agg(" / ".join, axis=1), "the row labels")
    )


def _long(
    frame: pd.DataFrame, series: str | None, values: str | None, insist: bool, notes: dict[str, str]
) -> pd.DataFrame:
    """One row for each date and series becomes a column for each series."""
    codes = [
        name
        for name, c in frame.items()
        if c.dtype.kind != "f" or (CODE.fullmatch(dates.plain(name)) and (c.dropna() % 1 == 0).all())
    ]
    measures = (
        [name for name in frame if name not in codes and name != series]
        if values is None
        else [one_of(values, list(frame), "values column")]
    )
    keys = (
        [name for name in codes if name not in measures]
        if series is None
        else [one_of(series, list(frame), "series column")]
    )
    if (
        not keys
        and frame.shape[1] == 2
        and (frame.iloc[:, 0] % 1 == 0).all()
        and frame.index.duplicated().mean() >= 0.4
    ):
        keys, measures = [frame.columns[0]], [frame.columns[1]]
    labels = {name: frame[name].map(text) for name in keys if frame[name].notna().all()}
    if len(labels) > 1:
        labels[" / ".join(labels)] = pd.concat(labels, axis=1).agg(" / ".join, axis=1)
    key = next(
        (name for name, label in labels.items() if pd.MultiIndex.from_arrays([frame.index, label]).is_unique), None
    )
    if key is not None and len(measures) == 1:
        notes["layout"] = f"long: {measures[0]!r} for each {key!r}"
        wide = frame[measures[0]].set_axis(pd.MultiIndex.from_arrays([frame.index, labels[key]])).unstack()
        return wide[labels[key].unique()].rename_axis(columns=None)
    if key is None and (not labels or insist or len(measures) == 1):
        twice = frame.index[pd.MultiIndex.from_arrays([frame.index, *labels.values()]).duplicated()]
        raise InputError(
            f"the date {show(twice[0])} appears twice. Remove a row or, if the table is long, name series= and values=."
        )
    if insist:
        raise InputError(f"choose the column to read, with values=: {listing(measures)}.")
    notes["layout"] = "records, several for each date; series= and values= turn them into a column for each series"
    return frame


def understand(path: str | os.PathLike[str], **options: Any) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table of :func:`read_table`, and what was understood of the file."""
    source = Path(path).expanduser()
    notes: dict[str, str] = {}
    try:
        return _understand(source, notes, **options), notes
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def _understand(source: Path, notes: dict[str, str], **given: Any) -> pd.DataFrame:
    option = given.get
    layout = one_of(option("layout") or "auto", ["auto", "down", "across", "long", "records"], "layout")
    for name, choices in (("decimal", [".", ","]), ("frequency", ["monthly", "quarterly"])):
        if option(name) is not None:
            one_of(option(name), choices, name)
    rows = cells.read_rows(source, option("sheet"), option("encoding"), option("separator"), notes)
    sidra = any(re.match(r"Tabela \d+ - ", str(row.cells[0])) for row in rows[:3] if row.cells)
    table = layouts.locate(rows, layout, option("header"), option("index"), notes)
    names, by_column = [text(name) for name in table.header], list(zip(*(row.cells for row in table.body), strict=True))
    symbols = option("missing") or []
    typing = (
        option("decimal"),
        [str(symbol) for symbol in ([symbols] if isinstance(symbols, str | int | float) else symbols)],
        sidra,
        notes,
    )
    if table.across:
        used = [
            j
            for j in range(table.across, len(names))
            if not layouts.SUMMARY.fullmatch(dates.plain(names[j])) and (names[j] or set(by_column[j]) != {""})
        ]
        if unnamed := [j for j in used if not names[j]]:
            raise InputError(f"column {unnamed[0] + 1} has values but no period above it. Keep one variable in a file.")
        notes["layout"] = "periods across"
        when = dates.parse([table.header[j] for j in used], option("dayfirst"), option("frequency"), notes)
        return _across(table, _typed(table, used, *typing), option("index"), when).sort_index()

    used = [j for j, name in enumerate(names) if name or set(by_column[j]) != {""}]
    if (
        len(used) > 2
        and layouts.is_counter(names[used[0]], list(by_column[used[0]]))
        and (table.down or not numbers.is_number(by_column[used[1]][0]))
    ):
        used = used[1:]
    label = used[0] if table.down is None else table.down
    if table.down is None and option("index") is not None:
        label = position(option("index"), names, "index column")
    elif (
        table.down is None
        and not CODE.fullmatch(dates.plain(names[label]))
        and all(map(numbers.is_number, by_column[label]))
    ):
        worded = [
            j
            for j in used
            if not any(map(numbers.is_number, by_column[j])) and len(set(by_column[j])) == len(table.body)
        ]
        label = worded[0] if worded and layout != "records" else label
    used.remove(label)
    if unnamed := [j for j in used if not names[j]]:
        raise InputError(
            f"column {unnamed[0] + 1} has values but no name in the header, {notes['header']}. Name it, or pass "
            f"header=."
        )
    if not used:
        raise InputError("it has labels but no column of values.")
    frame = pd.DataFrame(_typed(table, used, *typing)).set_axis(
        list(text_labels([names[j] for j in used], "the columns")), axis=1
    )
    if table.down is None:
        if "" in by_column[label] and layout != "records":
            raise InputError(
                f"line {table.body[by_column[label].index('')].line} has no label. Give it one, or pass index=."
            )
        notes["layout"] = f"a row for each {names[label] or 'label'}"
        return frame.set_axis(pd.Index([text(cell) for cell in by_column[label]], name=names[label] or None))
    frame.index = dates.parse(by_column[label], option("dayfirst"), option("frequency"), notes).rename("date")
    notes["layout"] = "periods down"
    insist = layout == "long" or option("series") is not None or option("values") is not None
    if insist or (frame.index.has_duplicates and layout != "down"):
        frame = _long(frame, option("series"), option("values"), insist, notes)
    return frame.sort_index(kind="stable")


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    frequency: str | None = None,
    missing: Sequence[str | float] = (),
    header: int | None = None,
    index: str | None = None,
    layout: str = "auto",
    series: str | None = None,
    values: str | None = None,
) -> pd.DataFrame:
    """Read CSV, TSV, xlsx, xls, ods, Parquet or Stata, zipped or not, as it was saved.

    A time series comes back with a row per date, in order, and a column per series, whether the file's periods run
    down or across, wide or long. Any other table has its labels, as text, for an index. Where a file could be read
    two ways, the error names the argument that settles it.

    ``header`` is the header's line, from one. ``index`` names the column of dates or labels, and ``series`` and
    ``values`` those of a long table. ``layout`` is ``"down"``, ``"across"``, ``"long"``, or ``"records"`` to leave rows
    as they are. ``frequency`` says whether 2003.1 is ``"monthly"`` or ``"quarterly"``. ``missing`` adds symbols.
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    return understand(path, **options)[0]


def describe_file(path: str | os.PathLike[str], **options: Any) -> str:
    """What :func:`read_table` understands of a file, for a person to check."""
    table, notes = understand(path, **options)
    dated = isinstance(table.index, pd.DatetimeIndex)
    span = f"{show(table.index[0])} to {show(table.index[-1])}" + (
        f", by {period_name(table.index.unique())}" if dated else ""
    )
    words = [name for name, column in table.items() if column.dtype.kind != "f"]
    notes |= {"rows": f"{len(table)} ({span})", "columns": f"{table.shape[1]} ({listing(table.columns, 12)})"}
    notes |= {"missing values": str(table.isna().sum().sum())} | ({"text columns": listing(words)} if words else {})
    shown = table.rename(columns=lambda name: name if len(name) < 25 else name[:23] + "…").to_string(
        max_rows=8, max_cols=7
    )
    return "\n".join([str(path), *(f"  {key}: {value}" for key, value in notes.items()), "", shown])
