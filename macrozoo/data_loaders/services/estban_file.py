"""Parse one of ESTBAN's monthly files, which has a row for each bank in each municipality."""

import io
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from macrozoo.data_loaders.reading.cell_array import CellArray
from macrozoo.data_loaders.reading.files import cells
from macrozoo.data_loaders.reading.spellings import bulk, dates
from macrozoo.data_loaders.reading.spellings.numbers import Kind
from macrozoo.errors import InputError

# The header is the line that opens with #DATA_BASE, perhaps in quotation marks. The separator comes right after it.
HEADER = re.compile(r'^"?#?DATA_BASE"?(?P<separator>[;,\t]).*', re.MULTILINE)
# An account's column has a name such as VERBETE_160_OPERACOES_DE_CREDITO. Only its number is stable over the years.
# Some columns hold the sum of several accounts, and join their names with plus signs.
ACCOUNT = re.compile(r"VERBETE_(?P<number>\d+)")
KEY_COLUMNS = ("DATA_BASE", "UF", "CODMUN", "CODMUN_IBGE")
FILING_COLUMNS = ("NOME_INSTITUICAO", "AGEN_ESPERADAS", "AGEN_PROCESSADAS")


class Balances(NamedTuple):
    """What is kept of a file.

    Attributes:
        rows: Each row's key columns, its ``date``, its ``bank``, the number of that bank's branches there whose
            balances are ``unfiled``, and as ``value`` its sum of the chosen accounts.
        columns: For the account that each of the file's columns starts with, all the accounts that it holds.
        counted: The accounts that are in ``value``. One whose column is blank throughout is not among them.
    """

    rows: pd.DataFrame
    columns: dict[str, list[str]]
    counted: set[str]


def read_balances(data: bytes, accounts: list[str]) -> Balances:
    """Sum the chosen accounts in each row of a file.

    The files are large, so no other column is parsed.
    """
    text, _ = cells.decode(cells.unpack(data))
    header = HEADER.search(text[:100_000])
    if header is None:
        raise InputError("it has no header that starts with #DATA_BASE, so it is not an ESTBAN file.")
    separator = header["separator"]
    names = [name.strip('" \r#') for name in header[0].split(separator)]
    keys = {place: name for place, name in enumerate(names) if name in KEY_COLUMNS + FILING_COLUMNS}
    held = {place: ACCOUNT.findall(name) for place, name in enumerate(names) if ACCOUNT.match(name)}
    if not held or "UF" not in names or "CODMUN" not in names:
        raise InputError("it has no column that starts with VERBETE_, or no UF or CODMUN.")
    account_places = [place for place, joined in held.items() if joined[0] in accounts]

    body = text[header.end() :].strip("\r\n")
    last_line = body.rpartition("\n")[2]
    if not body or last_line.count(separator) < len(names) - 2:
        raise InputError("it has no rows, or its last one stops short. The file may be cut off.")
    used = [*keys, *account_places]
    try:
        table = pd.read_csv(
            io.StringIO(body), sep=separator, header=None, usecols=used, dtype=str, keep_default_na=False
        )
    except ValueError as error:
        raise InputError(f"its rows do not fit its header ({error}).") from error

    amounts = pd.DataFrame(
        {place: _amounts(table[place], names[place], separator) for place in account_places}, table.index, dtype=float
    )
    text_columns = table[list(keys)].rename(columns=keys).apply(lambda column: column.str.strip())
    rows = text_columns.drop(columns=list(FILING_COLUMNS), errors="ignore").assign(
        date=dates.parse(text_columns["DATA_BASE"].tolist(), frequency="monthly"),
        bank=text_columns.get("NOME_INSTITUICAO", "an unnamed bank"),
        unfiled=_unfiled_branches(text_columns),
        value=amounts.sum(axis=1, min_count=1),
    )
    return Balances(
        rows,
        columns={joined[0]: joined for joined in held.values()},
        counted={account for place in amounts.dropna(axis=1, how="all") for account in held[place]},
    )


def _unfiled_branches(text_columns: pd.DataFrame) -> pd.Series:
    """Count each row's branches that were expected to file and did not. Where none filed, that is at least one."""
    counts = text_columns.reindex(columns=["AGEN_ESPERADAS", "AGEN_PROCESSADAS"]).apply(pd.to_numeric, errors="coerce")
    shortfall = (counts["AGEN_ESPERADAS"] - counts["AGEN_PROCESSADAS"]).fillna(0).clip(lower=0)
    return shortfall.mask((counts["AGEN_PROCESSADAS"] == 0) & (shortfall == 0), 1)


def _amounts(text: pd.Series, name: str, separator: str) -> np.ndarray:
    """Convert an account's column to floats. If no cell shows the decimal mark, the separator implies it."""
    amounts = CellArray.of_text(pa.array(text.str.strip().tolist(), pa.large_string()))
    readings = bulk.read_cells(amounts, {})
    is_text = np.isin(readings.kind, (Kind.TEXT, Kind.SYMBOL)) | readings.has_flag
    if is_text.any():
        raise InputError(f"{amounts[is_text][0]!r} of {name} is not a number.")
    marks = [mark for mark, kind in bulk.PROOF_OF_MARK.items() if kind in readings.kind]
    if len(marks) > 1:
        raise InputError(f"{amounts[np.isin(readings.kind, (Kind.POINT, Kind.COMMA))][0]!r} of {name} is not a number.")
    implied_mark = "," if separator == ";" else "."
    return readings.floats(marks[0] if marks else implied_mark)
