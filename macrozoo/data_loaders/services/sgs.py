"""The central bank's time series (SGS)."""

import contextlib
import itertools
from collections.abc import Iterable, Mapping

import pandas as pd

from macrozoo.data_loaders.services.download import Download, NotCached
from macrozoo.data_loaders.services.http import Downloader, given_or_default
from macrozoo.data_loaders.services.replies import TOO_LARGE, Fault, ServiceError, TooLarge, as_json
from macrozoo.data_loaders.windows import DateLike, is_last_day_or_weekday, ordered_bounds, rows_between
from macrozoo.errors import InputError, warn
from macrozoo.language import Phrase, say

SGS = "https://api.bcb.gov.br/dados/serie/bcdata.sgs.{code}/dados?formato=json"
EARLIEST_DAILY_YEAR = 1960
NO_VALUES_STATUS = 404


def sgs(
    codes: int | Iterable[int] | Mapping[str, int],
    start: DateLike | None = None,
    end: DateLike | None = None,
    *,
    downloader: Downloader | None = None,
) -> pd.DataFrame:
    """Download series from SGS, the time series service of Brazil's central bank.

    Args:
        codes: A series' code, several codes, or a mapping from the names you want to codes.
        start: The first year, quarter, month or day.
        end: The last. The default is today, which drops the future dates that some series have.
        downloader: The settings for timeouts, retries and the cache.

    Returns:
        A row for each date and a column for each series, in the service's units.

    Raises:
        ServiceError: The service does not know a code, or cannot be reached.

    Examples:
        This needs the live service, so CI does not run it.

        >>> import macrozoo as mz
        >>> mz.sgs({"ipca": 433, "selic": 4189}, start=2003, end="2019Q4")  # doctest: +SKIP
    """
    downloader = given_or_default(downloader)
    if isinstance(codes, int | str):
        codes = [codes]
    if not isinstance(codes, Mapping):
        codes = {str(code): code for code in codes}
    first_day, last_day = ordered_bounds(start, end)
    columns = {}
    for name, code in downloader.steps(codes.items(), "SGS"):
        series = _one_series(code, first_day, last_day, downloader)
        columns[name] = series.iloc[rows_between(series.index, start, end)]
    return pd.DataFrame(columns).rename_axis("date")


def _one_series(
    code: int, first_day: pd.Timestamp | None, last_day: pd.Timestamp | None, downloader: Downloader
) -> pd.Series:
    """Fetch a series for a window. The result may reach beyond the window, but by default not beyond today."""
    if not str(code).isdecimal():
        raise InputError(f"An SGS code is a whole number, not {code!r}.")
    last_kept = pd.Timestamp.today().normalize() if last_day is None else last_day

    def fetch_from(day: pd.Timestamp | None, download: Download) -> pd.Series:
        whole = download.get(_url(code, day, last_day), _parse)
        if whole is not TOO_LARGE:
            return whole
        first_year = EARLIEST_DAILY_YEAR if first_day is None else first_day.year
        decades = range(first_year // 10 * 10, last_kept.year + 1, 10)
        return _by_decade(code, downloader.steps(decades, f"SGS {code}"), download)

    def fetch(download: Download) -> pd.Series:
        # A period's last day stands for all of it, and the service dates it by its first. Two years show its length.
        if first_day is not None and is_last_day_or_weekday(first_day, months=1):
            with contextlib.suppress(NotCached):  # An earlier release cached the reply from that very day.
                return fetch_from(pd.Timestamp(first_day.year - 1, 1, 1), download)
        return fetch_from(first_day, download)

    series = downloader.get_together(
        fetch, Phrase("SGS series {code}", code=code), "Check the code, or try again later."
    )
    series = series[~series.index.duplicated(keep="last")].sort_index()  # The replies for two windows can overlap.
    _warn_of_empty_decades(code, series.loc[:last_kept].index)
    return series.loc[:last_kept] if last_day is None else series


def _warn_of_empty_decades(code: int, days: pd.DatetimeIndex) -> None:
    """The service may refuse a window with the same reply that it gives for one without values."""
    decades = sorted(set(days.year // 10 * 10))
    for earlier, later in itertools.pairwise(decades):
        if later - earlier > 10:
            warn(
                say(
                    "SGS series {code} has no values from {first} to {last}, though it has some before and after. The "
                    "service may have failed for those years, so try again later.",
                    code=code,
                    first=earlier + 10,
                    last=later - 1,
                )
            )


def _by_decade(code: int, decades: Iterable[int], download: Download) -> pd.Series:
    """Fetch a daily series in calendar decades, so that the requests, and their cached replies, stay the same."""
    parts = []
    for year in decades:
        url = _url(code, pd.Timestamp(year, 1, 1), pd.Timestamp(year + 9, 12, 31))
        part = download.get(url, _parse, empty_status=NO_VALUES_STATUS)
        if part is TOO_LARGE:
            raise ServiceError(Phrase("the service refuses even ten years of it"))
        parts.append(part)
    if not parts:
        return pd.Series(index=pd.DatetimeIndex([]), dtype=float)
    return pd.concat(parts)


def _url(code: int, first_day: pd.Timestamp | None, last_day: pd.Timestamp | None) -> str:
    url = SGS.format(code=int(code))
    if first_day is not None:
        url += f"&dataInicial={first_day:%d/%m/%Y}"
    if last_day is not None:
        url += f"&dataFinal={last_day:%d/%m/%Y}"
    return url


def _parse(status: int, body: bytes) -> pd.Series | TooLarge:
    """Return the series, or TOO_LARGE if it is daily and the window is over ten years.

    The service can send any body with any status, so only the body is trusted.
    """
    reply = as_json(status, body)
    if isinstance(reply, dict):
        if "error" in reply and "syntax" in reply:
            return TOO_LARGE
        detail = reply["erro"].get("detail", "")
        window_is_empty = not reply["erro"] or detail.endswith("Value(s) not found")
        if not window_is_empty:
            raise ServiceError(detail.split(": ")[-1] or f"status {status}")
        reply = []
    if not isinstance(reply, list):
        raise Fault(Phrase("the reply is not a list"))
    values = [float("nan" if row["valor"] in (None, "") else row["valor"]) for row in reply]
    days = pd.to_datetime([row["data"] for row in reply], format="%d/%m/%Y")
    return pd.Series(values, days, dtype=float)
