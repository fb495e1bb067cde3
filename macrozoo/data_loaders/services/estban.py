"""The central bank's bank balances by municipality (ESTBAN), summed by region."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from macrozoo.data_loaders.reading import cells
from macrozoo.data_loaders.services import ibge
from macrozoo.data_loaders.services.download import Address
from macrozoo.data_loaders.services.estban_file import read_balances
from macrozoo.data_loaders.services.http import Downloader, Fault, ServiceError, is_web_page
from macrozoo.data_loaders.windows import DateLike, bounds
from macrozoo.errors import InputError, listing, one_of, warn

FilePath: TypeAlias = str | os.PathLike[str]


class ReportedFault(NamedTuple):
    """Months whose figures users have reported to be wrong. ``end`` is None while the fault lasts."""

    start: str
    end: str | None
    description: str


ESTBAN = "https://www.bcb.gov.br/content/estatisticas/estatistica_bancaria_estban/municipio/{month:%Y%m}_ESTBAN"
FILE_ENDINGS = (".csv.zip", ".ZIP", ".csv")  # The ending differs from month to month, so each is tried.
BRASILIA = "5300108"
REPORTED_FAULTS = (
    ReportedFault("2025-01", "2025-03", "Santander's balances are reported to be zero"),
    ReportedFault(
        "2026-04", None, "Caixa's and Banco do Brasil's balances are reported to be counted again in Brasília"
    ),
)


def estban(
    files: FilePath | Iterable[FilePath] | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    *,
    municipalities: FilePath | pd.DataFrame | None = None,
    account: int | Iterable[int] = 160,
    by: str = "immediate",
    downloader: Downloader | None = None,
) -> pd.DataFrame:
    """Sum all banks' balances by region, from ESTBAN, the monthly banking statistics of Brazil's central bank.

    Args:
        files: Monthly files, zipped or not, or their folder. Without them, ``start`` to ``end`` are downloaded.
        start: The first year, quarter or month.
        end: The last.
        municipalities: The ``source`` of `municipalities`. By default IBGE's list is downloaded.
        account: An account's number, or several to be summed. Account 160 is credit, net of provisions.
        by: ``"immediate"`` for immediate regions, ``"state"`` or ``"municipality"``.
        downloader: The settings for timeouts, retries and the cache.

    Returns:
        Balances in reais, month × region. A region is missing in a month in which none of its banks reports.

    Raises:
        InputError: A file is damaged or is not ESTBAN's, two files hold the same month, or no month is found.

    Examples:
        This needs the live service, so CI does not run it.

        >>> import macrozoo as mz
        >>> mz.estban(start="2022-01", end="2022-06", by="state")  # doctest: +SKIP
    """
    first_day, last_day = bounds(start, end)
    downloader = downloader or Downloader()
    accounts = [str(account)] if isinstance(account, int | str) else [str(number) for number in account]
    if files is not None:
        balances = _from_files(files, accounts)
    elif first_day is not None and last_day is not None:
        balances = _from_service(pd.date_range(first_day, last_day, freq="MS"), accounts, downloader)
    else:
        raise InputError("Give ESTBAN files, or the start and end months to download.")

    places = ibge.municipalities(municipalities, downloader=downloader)
    regions = {"immediate": places["immediate_code"], "state": places["uf"], "municipality": places.index.to_series()}
    region_of_place = regions[one_of(by, list(regions), "level")]
    months = _sum_by_region(downloader.steps(balances, "ESTBAN"), places, region_of_place)

    table = pd.DataFrame(months).T.sort_index().sort_index(axis=1)
    if months:
        table = table.loc[first_day:last_day]
    if table.empty:
        raise InputError("No ESTBAN file was found for those months.")
    _warn_of_reported_faults(table)
    return table.rename_axis(index="date", columns=None)


def _from_files(files: FilePath | Iterable[FilePath], accounts: list[str]) -> Iterator[pd.DataFrame]:
    """Yield the balances of each file, one at a time, so that only one is in memory."""
    if isinstance(files, str | os.PathLike):
        files = [files]
    for given in files:
        for file in _files_at(Path(given).expanduser()):
            try:
                yield read_balances(cells.read_bytes(file), accounts)
            except InputError as error:
                raise InputError(f"{file}: {error}") from error


def _files_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.iterdir() if "ESTBAN" in file.name.upper() and not file.name.startswith("."))


def _from_service(months: pd.DatetimeIndex, accounts: list[str], downloader: Downloader) -> Iterator[pd.DataFrame]:
    """Yield the balances of each month that is published, and warn of the others."""
    absent = []
    for month in months:
        balances = _download_month(month, accounts, downloader)
        if balances is None:
            absent.append(f"{month:%Y-%m}")
        else:
            yield balances
    if len(absent) == len(months):
        raise ServiceError("ESTBAN has no file for those months. It is published 60 to 90 days late.")
    if absent:
        warn(f"ESTBAN has no file for {listing(absent)}. It is published 60 to 90 days late.")


def _download_month(month: pd.Timestamp, accounts: list[str], downloader: Downloader) -> pd.DataFrame | None:
    def parse(status: int, body: bytes) -> pd.DataFrame | None:
        if status in (403, 404):  # Either one means that there is no such file.
            return None
        if status != 200 or is_web_page(body):
            raise Fault(f"status {status} with a web page, not data")
        return read_balances(body, accounts)

    addresses = [Address(ESTBAN.format(month=month) + ending) for ending in FILE_ENDINGS]
    return downloader.get_together(
        lambda download: download.get(addresses, parse, empty_status=404), f"ESTBAN of {month:%Y-%m}"
    )


def _sum_by_region(
    balances: Iterable[pd.DataFrame], places: pd.DataFrame, region_of_place: pd.Series
) -> dict[pd.Timestamp, pd.Series]:
    """Sum each month's balances by region, and warn of those whose municipality is unknown."""
    months: dict[pd.Timestamp, pd.Series] = {}
    left_out: dict[str, float] = {}
    for rows in balances:
        region = _ibge_codes(rows, places).map(region_of_place)
        unplaced = rows[region.isna() & (rows["value"].abs() > 0)]
        left_out |= unplaced.groupby("CODMUN")["value"].sum().to_dict()
        for month, rows_of_month in rows.groupby("date"):
            if month in months:
                raise InputError(f"Two ESTBAN files hold {month:%Y-%m}. Keep one.")
            months[month] = rows_of_month["value"].groupby(region).sum(min_count=1)
    if left_out:
        warn(
            f"ESTBAN's CODMUN {listing(left_out)} is not in the table of municipalities; about "
            f"{sum(left_out.values()):,.0f} reais a month are left out."
        )
    return months


def _ibge_codes(rows: pd.DataFrame, places: pd.DataFrame) -> pd.Series:
    """Find each row's IBGE code: the file's own if it is a known one, or else through the central bank's CODMUN."""
    ibge_code_of = {}
    if "bcb_code" in places:
        ibge_code_of = {bcb_code: ibge_code for ibge_code, bcb_code in places["bcb_code"].dropna().items()}
    if "CODMUN_IBGE" not in rows and not ibge_code_of:
        raise InputError("An ESTBAN file has no CODMUN_IBGE. Give a table of municipalities with a column bcb_code.")
    codes = rows["CODMUN"].map(ibge_code_of).astype(object)
    codes = codes.mask(rows["UF"] == "DF", BRASILIA)  # The central bank has many codes for this one municipality.
    if "CODMUN_IBGE" in rows:
        codes = codes.mask(rows["CODMUN_IBGE"].isin(places.index), rows["CODMUN_IBGE"])
    return codes


def _warn_of_reported_faults(table: pd.DataFrame) -> None:
    for fault in REPORTED_FAULTS:
        first_day, last_day = bounds(fault.start, fault.end)
        affected = table.loc[first_day:last_day].index
        if len(affected):
            warn(f"In ESTBAN from {affected[0]:%Y-%m} to {affected[-1]:%Y-%m}, {fault.description}.")
