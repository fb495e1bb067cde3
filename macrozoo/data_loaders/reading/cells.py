"""From a file to a grid of cells: containers, encodings, separators, and the limits on size."""

import codecs
import csv
import io
import itertools
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from macrozoo.data_loaders.reading import dates, numbers
from macrozoo.errors import InputError, listing, position, warn

LIMITS = {
    "bytes": 250_000_000,
    "unpacked bytes": 500_000_000,
    "rows": 2_000_000,
    "columns": 20_000,
    "cells": 25_000_000,
}
SEPARATORS = ("\t", ";", "|", ",")
WESTERN = set("áàâãäåæçéèêëíìîïñóòôõöøœúùûüß")
SIGNS = set("ºª°²³§–—‘’“”…€£¥\xa0×±µ•·®©−")


class Row(NamedTuple):
    """A cell is text, or a workbook's own number or date. ``line`` counts from one."""

    line: int
    cells: list[Any]


def within(count: int, what: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"it has {count:,} {what}, and the limit is {LIMITS[what]:,}. Split it, or keep less of it.")


def _shape_within(rows: int, columns: int) -> None:
    for what, count in (("rows", rows), ("columns", columns), ("cells", rows * columns)):
        within(count, what)


def read_bytes(path: Path) -> bytes:
    try:
        within(path.stat().st_size, "bytes")
        with path.open("rb") as file:
            data = file.read(LIMITS["bytes"] + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}.") from error
    within(len(data), "bytes")
    return data


def unpack(data: bytes, member: str | None = None) -> bytes:
    """The one file in a zip or gzip archive. Workbooks, which are zips too, are only checked for size."""
    try:
        if data[:2] == b"\x1f\x8b":
            stream = zlib.decompressobj(31)
            data = stream.decompress(data, LIMITS["unpacked bytes"] + 1)
            within(len(data), "unpacked bytes")
            if not stream.eof or stream.unused_data.strip(b"\0"):
                raise EOFError("it does not end where it should")
        if data[:2] != b"PK" or data[2:4] not in (b"\x03\x04", b"\x05\x06"):
            return data
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            within(sum(info.file_size for info in archive.infolist()), "unpacked bytes")
            names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
            if {"[Content_Types].xml", "mimetype"} & set(names):
                for name in filter(re.compile(r"xl/worksheets/[^/]*\.xml").fullmatch, names):
                    _sheet_within(archive.read(name))
                return data
            if member is None and len(names) != 1:
                raise InputError(f"the archive holds {len(names)} files ({listing(names)}). Choose one with sheet=.")
            inner = archive.read(names[0 if member is None else position(member, names, "file in the archive")])
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"the archive is damaged, cut short or encrypted ({error}).") from error
    if inner[:4] == b"PK\x03\x04" and not re.search(rb"\[Content_Types\]\.xml|mimetype", inner):
        raise InputError("the archive holds another archive. Unpack it first.")
    return unpack(inner) if inner[:4] == b"PK\x03\x04" and member is None else inner


def _sheet_within(xml: bytes) -> None:
    """One stray cell far away would make the reader allocate the whole rectangle."""
    found = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', xml)
    if found:
        letters = max({column for column, _ in found}, key=lambda column: (len(column), column))
        _shape_within(max(int(row) for _, row in found), sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))


def _oddities(text: str) -> float:
    """How unlike Western text the characters beyond ASCII are."""
    odd = sum(c.lower() not in WESTERN and c not in SIGNS for c in re.findall(r"[^\x00-\x7f]", text))
    inside = sum(
        c.isupper() or not c.isalpha() and c not in "’–—\xa0"
        for c in re.findall(r"(?<=[A-Za-z])[^\x00-\x7f](?=[a-z])|(?<=[a-z])[À-Þ]", text)
    )
    return odd + inside + len(re.findall(r"[À-ÿ]{4}", text))


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Text, and the encoding that a byte-order mark declares or that alone makes sense of it."""
    if encoding is None:
        marks = (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")
        encoding = next((name for mark, name in marks if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        return unicodedata.normalize("NFC", data.decode(encoding or "utf-8")).lstrip("\ufeff"), encoding or "utf-8"
    except (LookupError, UnicodeError) as error:
        if encoding is not None:
            raise InputError(f"it is not text in the encoding {encoding!r}. Give the right encoding=.") from error
    sample = b" ".join(re.findall(rb"[A-Za-z]{0,3}[\x80-\xff][A-Za-z\x80-\xff]*", data[:2_000_000])[:5000])
    scores = {name: _oddities(sample.decode(name, "replace")) for name in ("cp1252", "mac_roman", "cp850")}
    best = min(scores, key=scores.__getitem__)
    if scores[best] > 0.1 * sum(byte > 127 for byte in sample):
        from charset_normalizer import from_bytes

        guess = getattr(from_bytes(data[:100_000]).best(), "encoding", "cp1252")
        raise InputError(
            f"it is neither UTF-8 nor Western European text. Save it as UTF-8 or, for a table, name its "
            f"encoding, perhaps encoding={guess!r}."
        )
    return data.decode(best, "replace"), best


def _split(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _separator(text: str) -> str:
    """The one that yields most numbers and dates; among equals, the most even rows."""

    def score(separator: str) -> tuple[int, int]:
        try:
            rows = [row for row in itertools.islice(_split(text[:300_000], separator), 100) if len(row) > 1]
        except csv.Error:
            return 0, 0
        good = sum(numbers.is_number(cell) or dates.is_date(cell) for row in rows for cell in map(str.strip, row[:50]))
        return good, max(map([len(row) for row in rows].count, {len(row) for row in rows}), default=0)

    scores = {separator: score(separator) for separator in SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best][1] > 1 or scores[best][1] and text.strip().count("\n") < 1 else " "


def _text_rows(text: str, separator: str | None, notes: dict[str, str]) -> list[Row]:
    if "\x00" in text[:10_000] or re.match(r"\s*(<[!?a-zA-Z]|%PDF|[\[{]\s*[\[{\"])", text):
        raise InputError("it is not a table, but a web page, JSON or a binary file. Save it as CSV or as a workbook.")
    within(max(text.count("\n"), text.count("\r")), "rows")
    if declared := re.match(r'"?sep=(.)"?\s*?(?=[\r\n])', text):
        text, separator = text[declared.end() :], separator or declared[1]
    separator = separator or _separator(text)
    if len(separator) != 1:
        raise InputError(f"separator must be one character, not {separator!r}.")
    within(text.count(separator), "cells")
    notes["separator"] = repr(separator)
    reader, rows = _split(text.rstrip("\x1a"), separator), []
    try:
        for cells in reader:
            within(len(cells), "columns")
            rows.append(Row(reader.line_num, [cell.strip(" \t\r\n\xa0\u200b\ufeff") for cell in cells]))
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num} cannot be split; a quotation mark may be unclosed ({error})."
        ) from error
    if text.count('"') % 2 and rows and any(separator in cell and "\n" in cell for row in rows for cell in row.cells):
        raise InputError("a quotation mark is never closed, so rows run together.")
    if len(rows) > 2 and not text.endswith(("\n", "\r")) and len(rows[-1].cells) < len(rows[-2].cells):
        notes["unfinished"] = str(rows[-1].line)
    return rows


def _workbook_rows(data: bytes, sheet: str | int | None, notes: dict[str, str]) -> list[Row]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if sheet is not None:
            by_place = isinstance(sheet, int) and 0 <= sheet < len(names) and str(sheet) not in names
            names = [names[int(sheet) if by_place else position(sheet, names, "sheet")]]
        grids = {}
        for name in names:
            page = book.get_sheet_by_name(name)
            _shape_within(page.total_height, page.total_width)
            grids[name] = page.to_python(skip_empty_area=False) if page.height else []
    except CalamineError as error:
        raise InputError(f"the workbook is damaged or protected ({error}).") from error
    tables = [name for name, grid in grids.items() if sum(numbers.is_number(c) for row in grid[:200] for c in row) > 1]
    notes["sheet"] = tables[0] if tables else max(grids, key=lambda name: len(grids[name]))
    if len(tables) > 1:
        warn(f"The sheets {listing(tables)} all hold numbers. The first is read; choose another with sheet=.")
    return [
        Row(i + 1, [c.strip() if isinstance(c, str) else c for c in row]) for i, row in enumerate(grids[notes["sheet"]])
    ]


def _frame_rows(data: bytes, parquet: bool) -> list[Row]:
    try:
        if parquet:
            from pyarrow.parquet import read_metadata

            meta = read_metadata(io.BytesIO(data))
            _shape_within(meta.num_rows, meta.num_columns)
            within(sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups)), "unpacked bytes")
        frame = pd.read_parquet(io.BytesIO(data)) if parquet else pd.read_stata(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # both readers raise all kinds on a damaged file
        raise InputError(f"the {'Parquet' if parquet else 'Stata'} file is damaged or cut short ({error}).") from error
    _shape_within(*frame.shape)
    if nested := [
        name
        for name, column in frame.items()
        if column.dtype == object and not all(map(pd.api.types.is_hashable, column))
    ]:
        raise InputError(f"the column {listing(nested)} holds lists or records. Leave it out.")
    if frame.index.names != [None] or frame.index.dtype.kind != "i":
        frame = frame.reset_index(names=[name or "" for name in frame.index.names])
    body = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return [Row(i + 1, row) for i, row in enumerate([list(frame.columns), *body])]


def read_rows(
    path: Path, sheet: str | int | None, encoding: str | None, separator: str | None, notes: dict[str, str]
) -> list[Row]:
    """The file's rows. Its first bytes tell its kind, whatever its name says."""
    data = unpack(read_bytes(path), None if sheet is None else str(sheet))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        notes["format"] = "workbook"
        return _workbook_rows(data, sheet, notes)
    if data.startswith((b"PAR1", b"<stata_dta>")) or re.match(rb"[\x69-\x73][\x01\x02]\x01", data):
        notes["format"] = "Parquet" if data.startswith(b"PAR1") else "Stata"
        return _frame_rows(data, notes["format"] == "Parquet")
    notes["format"] = "text"
    text, notes["encoding"] = decode(data, encoding)
    return _text_rows(text, separator, notes)
