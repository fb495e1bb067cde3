"""The central bank's bank balances by municipality (ESTBAN), summed by region."""

import io
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading import cells, dates, numbers
from macrozoo.data_loaders.services import ibge
from macrozoo.data_loaders.services.http import Downloader, Fault, ServiceError
from macrozoo.data_loaders.transforms import bounds
from macrozoo.errors import InputError, listing, one_of, warn

ESTBAN = "https://www.bcb.gov.br/content/estatisticas/estatistica_bancaria_estban/municipio/{:%Y%m}_ESTBAN"
BRASILIA = "5300108"
FAULTS = {
    ("2025-01", "2025-03"): "Santander's balances are reported to be zero",
    ("2026-04", None): "Caixa's and Banco do Brasil's balances are reported to be counted again in Brasília",
}


def _balances(data: bytes, accounts: list[str]) -> pd.DataFrame:
    """Each row's month, municipality codes and sum of the accounts. Only those columns are parsed."""
    content = cells.decode(cells.unpack(data))[0]
    if not (header := re.search(r'(?m)^"?#?DATA_BASE"?([;,\t]).*', content[:100_000])):
        raise InputError("it has no header that starts with #DATA_BASE, so it is not an ESTBAN file.")
    names = [name.strip('" \r#') for name in header[0].split(header[1])]
    chosen = [j for j, name in enumerate(names) if (found := re.match(r"VERBETE_(\d+)", name)) and found[1] in accounts]
    if not chosen or not {"UF", "CODMUN"} <= set(names):
        raise InputError(f"it has no column that starts with VERBETE_{accounts[0]}, or no UF or CODMUN.")
    keys = {j: name for j, name in enumerate(names) if name in ("DATA_BASE", "UF", "CODMUN", "CODMUN_IBGE")}
    body = content[header.end() :].strip("\r\n")
    if not body or body.rpartition("\n")[2].count(header[1]) < len(names) - 2:
        raise InputError("it has no rows, or its last one stops short. The file may be cut off.")
    try:
        table = pd.read_csv(
            io.StringIO(body), sep=header[1], header=None, usecols=[*keys, *chosen], dtype=str, keep_default_na=False
        )
    except ValueError as error:
        raise InputError(f"its rows do not fit its header ({error}).") from error
    values = []
    for j in chosen:
        column = numbers.Column(table[j].str.strip().tolist())
        if column.text or len(column.shows) > 1:
            raise InputError(
                f"{column.cells[(column.text or [*column.shows.values()])[0]]!r} of {names[j]} is not a number."
            )
        values.append(column.values(next(iter(column.shows), "," if header[1] == ";" else ".")))
    rows = table[list(keys)].rename(columns=keys).apply(lambda column: column.str.strip())
    return rows.assign(
        value=pd.DataFrame(np.transpose(values)).sum(axis=1, min_count=1),
        date=dates.parse(rows["DATA_BASE"].tolist(), frequency="monthly"),
    )


def _from_files(files: Any, accounts: list[str]) -> Iterator[pd.DataFrame]:
    for given in [files] if isinstance(files, str | os.PathLike) else files:
        path = Path(given).expanduser()
        for file in (
            sorted(p for p in path.iterdir() if "ESTBAN" in p.name.upper() and p.name[0] != ".")
            if path.is_dir()
            else [path]
        ):
            try:
                yield _balances(cells.read_bytes(file), accounts)
            except InputError as error:
                raise InputError(f"{file}: {error}") from error


def _from_service(months: pd.DatetimeIndex, accounts: list[str], downloader: Downloader) -> Iterator[pd.DataFrame]:
    def parse(status: int, body: bytes) -> pd.DataFrame | None:
        if status in (403, 404):
            return None
        if status != 200 or body.lstrip()[:1] == b"<":
            raise Fault(f"status {status} with a web page, not data")
        return _balances(body, accounts)

    absent = []
    for month in months:
        tries = (
            downloader.get(ESTBAN.format(month) + end, parse, f"ESTBAN of {month:%Y-%m}")
            for end in (".csv.zip", ".ZIP", ".csv")
        )
        if (found := next((table for table in tries if table is not None), None)) is None:
            absent.append(f"{month:%Y-%m}")
        else:
            yield found
    if len(absent) == len(months):
        raise ServiceError("ESTBAN has no file for those months. It is published 60 to 90 days late.")
    if absent:
        warn(f"ESTBAN has no file for {listing(absent)}. It is published 60 to 90 days late.")


def estban(
    files: Any = None,
    start: Any = None,
    end: Any = None,
    *,
    municipalities: Any = None,
    account: int | Iterable[int] = 160,
    by: str = "immediate",
    downloader: Downloader | None = None,
) -> pd.DataFrame:
    """Month × region sums of all banks' balances, in reais, ``by`` ``"immediate"`` region, ``"state"`` or
    ``"municipality"``.

    ``files`` are monthly files, zipped or not, or their folder; without them, ``start`` to ``end`` are downloaded.
    ``account`` 160 is credit net of provisions; several are summed. ``municipalities`` is the source of
    :func:`municipalities`. A region is missing in a month in which no bank of it reports.
    """
    (first, last), downloader = bounds(start, end), downloader or Downloader()
    accounts = [str(code) for code in ([account] if isinstance(account, int | str) else account)]
    if files is None and (first is None or last is None):
        raise InputError("Give ESTBAN files, or the start and end months to download.")
    table = ibge.municipalities(municipalities, downloader=downloader)
    regions = {"immediate": table["immediate_code"], "state": table["uf"], "municipality": table.index.to_series()}
    region = regions[one_of(by, list(regions), "level")]
    by_bcb = {code: name for name, code in table["bcb_code"].dropna().items()} if "bcb_code" in table else {}
    months: dict[pd.Timestamp, pd.Series] = {}
    lost: dict[str, float] = {}
    sources = (
        _from_service(pd.date_range(first, last, freq="MS"), accounts, downloader)
        if files is None
        else _from_files(files, accounts)
    )
    for rows in downloader.steps(sources, "ESTBAN"):
        if "CODMUN_IBGE" not in rows and not by_bcb:
            raise InputError(
                "An ESTBAN file has no CODMUN_IBGE. Give a table of municipalities with a column bcb_code."
            )
        code = rows["CODMUN"].map(by_bcb).astype(object).mask(rows["UF"] == "DF", BRASILIA)
        if "CODMUN_IBGE" in rows:
            code = code.mask(rows["CODMUN_IBGE"].isin(table.index), rows["CODMUN_IBGE"])
        place = code.map(region)
        lost |= rows[place.isna() & (rows["value"].abs() > 0)].groupby("CODMUN")["value"].sum().to_dict()
        for date, part in rows.groupby("date"):
            if date in months:
                raise InputError(f"Two ESTBAN files hold {date:%Y-%m}. Keep one.")
            months[date] = part["value"].groupby(place).sum(min_count=1)
    if lost:
        warn(
            f"ESTBAN's CODMUN {listing(lost)} is not in the table of municipalities; about "
            f"{sum(lost.values()):,.0f} reais a month are left out."
        )
    if not months or (result := pd.DataFrame(months).T.sort_index().sort_index(axis=1).loc[first:last]).empty:
        raise InputError("No ESTBAN file was found for those months.")
    for span, fault in FAULTS.items():
        if len(hit := result.loc[slice(*bounds(*span))]):
            warn(f"In ESTBAN from {hit.index[0]:%Y-%m} to {hit.index[-1]:%Y-%m}, {fault}.")
    return result.rename_axis(index="date", columns=None)
