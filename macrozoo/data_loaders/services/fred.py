"""FRED, the time series service of the Federal Reserve Bank of St. Louis."""

import csv
import functools
import re
from collections.abc import Iterable, Mapping

import pandas as pd

from macrozoo.data_loaders.services.http import Downloader, given_or_default
from macrozoo.data_loaders.services.replies import Fault, ServiceError, is_web_page, opening
from macrozoo.data_loaders.windows import DateLike, ordered_bounds, rows_between
from macrozoo.errors import InputError, warn
from macrozoo.language import Phrase, say

# This is the address of the download button on a series' page. Unlike FRED's API, it needs no key.
FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv?id={code}"
CODE = re.compile(r"[A-Za-z0-9_]+")
MISSING = ("", ".")


def fred(
    codes: str | Iterable[str] | Mapping[str, str],
    start: DateLike | None = None,
    end: DateLike | None = None,
    *,
    downloader: Downloader | None = None,
) -> pd.DataFrame:
    """Download series from FRED, the time series service of the Federal Reserve Bank of St. Louis.

    No key is needed. Each series is fetched whole and then cut, so one cached copy serves every window.

    Args:
        codes: A series' code, several codes, or a mapping from the names you want to codes.
        start: The first year, quarter, month or day. Each series is cut as `transforms.window` would cut it.
        end: The last.
        downloader: The settings for timeouts, retries and the cache.

    Returns:
        A row for each date and a column for each series, in the service's units. A month, quarter or year is dated by
        its first day. Each series keeps its own frequency, and is missing on the other series' dates.

    Raises:
        InputError: A code is malformed, or the start comes after the end.
        ServiceError: The service does not know a code, or cannot be reached.

    Examples:
        This needs the live service, so CI does not run it.

        >>> import macrozoo as mz
        >>> mz.fred({"rate": "FEDFUNDS", "prices": "PCEPI"}, start=1960, end="2007Q4")  # doctest: +SKIP
    """
    downloader = given_or_default(downloader)
    named_codes = _by_name(codes)
    ordered_bounds(start, end)  # A bad window is refused before any request.
    columns = {}
    for name, code in downloader.steps(named_codes.items(), "FRED"):
        parse = functools.partial(_parse, code)
        hint = f"Check the code at https://fred.stlouisfed.org/series/{code}, or try again later."
        what = Phrase("FRED series {code}", code=code)
        series = downloader.get(FRED.format(code=code), parse, what, hint).sort_index()
        columns[name] = series.iloc[rows_between(series.index, start, end)]
        if columns[name].empty:
            warn(
                say(
                    "FRED series {code} has no date in that window: it runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}.",
                    code=code,
                    first=series.index[0],
                    last=series.index[-1],
                )
            )
    return pd.DataFrame(columns).sort_index().rename_axis("date")


def _by_name(codes: str | Iterable[str] | Mapping[str, str]) -> dict[str, str]:
    """Return each column's code in capitals. Every code is checked before any is asked for."""
    if isinstance(codes, str) or not isinstance(codes, Iterable):
        codes = [codes]
    if not isinstance(codes, Mapping):
        codes = {str(code): code for code in codes}
    if not codes:
        raise InputError('Give at least one FRED code, such as "UNRATE".')
    for code in codes.values():
        if not isinstance(code, str) or not CODE.fullmatch(code):
            raise InputError(
                f'A FRED code is text of letters and digits, such as "UNRATE", not {code!r}. Give several as a list.'
            )
    return {name: code.upper() for name, code in codes.items()}


def _parse(code: str, status: int, body: bytes) -> pd.Series:
    """Parse a reply. It has a header such as ``observation_date,UNRATE``, then a date and a value on each line."""
    if status == 404:
        raise ServiceError(Phrase("the service has no such series (status 404)"))
    if status >= 400:
        raise ServiceError(Phrase("the service refused the request (status {status})", status=status))
    if is_web_page(body):
        raise Fault(Phrase("the reply is a web page, not data"))

    rows = [row for row in csv.reader(body.decode("utf-8-sig", "replace").splitlines()) if row]
    if not rows or rows[0][1:] != [code] or any(len(row) != 2 for row in rows):
        raise Fault(Phrase("the reply is not a table of that series: it begins with {opening}", opening=opening(body)))
    if not body.endswith(b"\n"):
        raise Fault(Phrase("the reply stops in the middle of a line"))
    days = pd.to_datetime([day for day, _ in rows[1:]], format="%Y-%m-%d")
    values = [float("nan" if value in MISSING else value) for _, value in rows[1:]]
    series = pd.Series(values, days, dtype=float)
    if series.isna().all():
        raise Fault(Phrase("the reply has no values"))
    if days.hasnans or days.has_duplicates:
        raise Fault(Phrase("the reply has blank or repeated dates"))
    return series
