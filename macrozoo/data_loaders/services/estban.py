"""The central bank's bank balances by municipality (ESTBAN), summed by region."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from macrozoo.data_loaders.reading.files import cells
from macrozoo.data_loaders.services import ibge
from macrozoo.data_loaders.services.download import Address
from macrozoo.data_loaders.services.estban_doubts import Doubts
from macrozoo.data_loaders.services.estban_file import Balances, read_balances
from macrozoo.data_loaders.services.http import Downloader, given_or_default
from macrozoo.data_loaders.services.replies import Fault, ServiceError, is_web_page
from macrozoo.data_loaders.windows import DateLike, is_last_day_or_weekday, ordered_bounds
from macrozoo.errors import InputError, listing, one_of, warn
from macrozoo.language import Phrase, say

FilePath: TypeAlias = str | os.PathLike[str]

ESTBAN = "https://www.bcb.gov.br/content/estatisticas/estatistica_bancaria_estban/municipio/{month:%Y%m}_ESTBAN"
FILE_ENDINGS = (".csv.zip", ".ZIP", ".csv")
UNZIPPED_MONTH = pd.Timestamp("2023-01")  # Earlier files end in .ZIP, and later ones in .csv.zip.
BRASILIA = "5300108"
WHY_ABSENT = Phrase(
    "It is published 60 to 90 days late. If older months are absent, the service may be refusing scripts."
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

    It warns of banks that did not file, of accounts that some month lacks, and of months with reported faults.

    Args:
        files: Monthly files, zipped or not, or their folder. Without them, ``start`` to ``end`` are downloaded.
        start: The first year, quarter or month.
        end: The last.
        municipalities: The ``source`` of `municipalities`. By default IBGE's list is downloaded.
        account: An account's number, or several to be summed. Account 160 is credit, net of provisions. Where
            the files join several accounts in one column, as they do 401 to 419, the first number gives them all.
        by: ``"immediate"`` for immediate regions, ``"state"`` or ``"municipality"``.
        downloader: The settings for timeouts, retries and the cache.

    Returns:
        Balances, month × region, which are in reais from 1994-07. A region is missing in a month in which none of its
        banks reports.

    Raises:
        InputError: A file is damaged or is not ESTBAN's, two files hold the same month, a month has none of the
            accounts, or no month is found.

    Examples:
        This needs the live service, so CI does not run it.

        >>> import macrozoo as mz
        >>> mz.estban(start="2022-01", end="2022-06", by="state")  # doctest: +SKIP
    """
    first_day, last_day = ordered_bounds(start, end)
    if first_day is not None and is_last_day_or_weekday(first_day, months=1):
        first_day = first_day.replace(day=1)
    downloader = given_or_default(downloader)
    accounts = [str(account)] if isinstance(account, int | str) else [str(number) for number in account]
    if not accounts:
        raise InputError("Give at least one ESTBAN account, such as account=160.")
    if files is not None:
        balances = _from_files(files, accounts)
    elif first_day is not None and last_day is not None:
        balances = _from_service(pd.date_range(first_day, last_day, freq="MS"), accounts, downloader)
    else:
        raise InputError("Give ESTBAN files, or the start and end months to download.")

    places = ibge.municipalities(municipalities, downloader=downloader)
    regions = {"immediate": places["immediate_code"], "state": places["uf"], "municipality": places.index.to_series()}
    region_of_place = regions[one_of(by, list(regions), "level")]

    doubts = Doubts(accounts)
    sums: dict[pd.Timestamp, pd.Series] = {}
    for month, of_month in _by_month(downloader.steps(balances, "ESTBAN"), first_day, last_day):
        if month in sums:
            raise InputError(f"Two ESTBAN files hold {month:%Y-%m}. Keep one.")
        region = _ibge_codes(of_month.rows, places).map(region_of_place)
        doubts.check(month, of_month, region)
        sums[month] = of_month.rows["value"].groupby(region).sum(min_count=1)

    table = pd.DataFrame(sums).T.sort_index().sort_index(axis=1)
    if table.empty:
        raise InputError("No ESTBAN file was found for those months.")
    doubts.warn()
    return table.rename_axis(index="date", columns=None)


def _by_month(
    files: Iterable[Balances], first_day: pd.Timestamp | None, last_day: pd.Timestamp | None
) -> Iterator[tuple[pd.Timestamp, Balances]]:
    """Yield each month of the window that the files hold, with its rows."""
    for balances in files:
        for month, rows in balances.rows.groupby("date"):
            if (first_day or month) <= month <= (last_day or month):
                yield month, balances._replace(rows=rows)


def _from_files(files: FilePath | Iterable[FilePath], accounts: list[str]) -> Iterator[Balances]:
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


def _from_service(months: pd.DatetimeIndex, accounts: list[str], downloader: Downloader) -> Iterator[Balances]:
    """Yield the balances of each month that is published, and warn of the others."""
    absent = []
    for month in months:
        balances = _download_month(month, accounts, downloader)
        if balances is None:
            absent.append(f"{month:%Y-%m}")
        else:
            yield balances
    if len(absent) == len(months):
        raise ServiceError(f"ESTBAN has no file for those months. {WHY_ABSENT}")
    if absent:
        warn(say("ESTBAN has no file for {names}. {reason}", names=listing(absent), reason=WHY_ABSENT))


def _download_month(month: pd.Timestamp, accounts: list[str], downloader: Downloader) -> Balances | None:
    def parse(status: int, body: bytes) -> Balances | None:
        if status in (403, 404):  # Either one can mean that there is no such file.
            return None
        if status != 200 or is_web_page(body):
            raise Fault(Phrase("status {status} with a web page, not data", status=status))
        return read_balances(body, accounts)

    addresses = [Address(ESTBAN.format(month=month) + ending) for ending in _endings(month)]
    return downloader.get_together(
        lambda download: download.get(addresses, parse, empty_status=404, lasts=_days_fresh(month)),
        Phrase("ESTBAN of {month:%Y-%m}", month=month),
    )


def _endings(month: pd.Timestamp) -> list[str]:
    """List the endings that a month's file may have, starting with the one that it is known to have had."""
    if month < UNZIPPED_MONTH:
        likely = ".ZIP"
    elif month == UNZIPPED_MONTH:
        likely = ".csv"
    else:
        likely = ".csv.zip"
    return [likely, *(ending for ending in FILE_ENDINGS if ending != likely)]


def _days_fresh(month: pd.Timestamp) -> int:
    """Say for how many days a month's file is kept. The central bank regenerates files for some months afterwards."""
    today = pd.Timestamp.today()
    if month < today - pd.DateOffset(years=2):
        return 365
    if month < today - pd.DateOffset(months=6):
        return 30
    return 0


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
