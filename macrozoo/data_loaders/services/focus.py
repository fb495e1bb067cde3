"""The central bank's survey of expectations (Focus)."""

import itertools
import re
from typing import NamedTuple
from urllib.parse import quote

import pandas as pd

from macrozoo.data_loaders.reading.spellings import dates
from macrozoo.data_loaders.services.download import Download
from macrozoo.data_loaders.services.http import Downloader, given_or_default
from macrozoo.data_loaders.services.replies import ServiceError, odata_rows
from macrozoo.data_loaders.windows import DateLike, ordered_bounds
from macrozoo.errors import InputError, listing, one_of
from macrozoo.language import Phrase


class Survey(NamedTuple):
    """The service's name for the answers at one horizon, and for the field that says what each was asked about."""

    name: str
    asked_field: str


class Answer(NamedTuple):
    """One row of a reply. ``sample`` is 0 for the 30-day sample."""

    date: str
    asked: str
    detail: str | None
    sample: int
    value: float | None


FOCUS = "https://olinda.bcb.gov.br/olinda/servico/Expectativas/versao/v1/odata/"
SURVEYS = {
    "monthly": Survey("ExpectativaMercadoMensais", "DataReferencia"),
    "quarterly": Survey("ExpectativasMercadoTrimestrais", "DataReferencia"),
    "yearly": Survey("ExpectativasMercadoAnuais", "DataReferencia"),
    "12 months": Survey("ExpectativasMercadoInflacao12Meses", "Suavizada"),
    "meeting": Survey("ExpectativasMercadoSelic", "Reuniao"),
}
STATISTICS = {
    "median": "Mediana",
    "mean": "Media",
    "sd": "DesvioPadrao",
    "min": "Minimo",
    "max": "Maximo",
    "count": "numeroRespondentes",
}
ROWS_IN_A_PAGE = 10_000
MOST_PAGES = 500
MEETING = re.compile(r"R(?P<number>\d+)/(?P<year>\d+)")  # R1/2006 is the first policy meeting of 2006.


def focus(
    indicator: str,
    horizon: str = "monthly",
    start: DateLike | None = None,
    end: DateLike | None = None,
    *,
    statistic: str = "median",
    detail: str | None = None,
    smoothed: bool = False,
    downloader: Downloader | None = None,
) -> pd.DataFrame:
    """Download market expectations from the 30-day sample of Focus, the survey of Brazil's central bank.

    Args:
        indicator: The survey's name for the variable, such as ``"IPCA"``, ``"Selic"`` or ``"PIB Total"``.
        horizon: The periods asked about: ``"monthly"``, ``"quarterly"``, ``"yearly"``, ``"meeting"`` for the Selic
            at each policy meeting, or ``"12 months"`` for inflation over the next twelve.
        start: The first year, quarter, month or day of the survey.
        end: The last.
        statistic: ``"median"``, ``"mean"``, ``"sd"``, ``"min"``, ``"max"``, or the ``"count"`` of respondents.
        detail: The part to take of a yearly indicator that has several, such as ``"Exportações"``.
        smoothed: Whether to take the smoothed series, at the horizon ``"12 months"``.
        downloader: The settings for timeouts, retries and the cache.

    Returns:
        A row for each survey day, and a column for each period asked about. At the horizon ``"12 months"`` there is
        one column, named after the indicator.

    Raises:
        ServiceError: The survey has no such answers, or the service cannot be reached.

    Examples:
        This needs the live service, so CI does not run it.

        >>> import macrozoo as mz
        >>> mz.focus("IPCA", "monthly", start=2020)  # doctest: +SKIP
    """
    horizon = one_of(horizon, list(SURVEYS), "horizon")
    value_field = STATISTICS[one_of(statistic, list(STATISTICS), "statistic")]
    url = _query(indicator, horizon, start, end)
    what = Phrase("Focus indicator {indicator!r}", indicator=indicator)
    table = _all_pages(url, horizon, value_field, what, given_or_default(downloader)).reset_index()
    table = _choose_detail(table, detail, what)
    if horizon == "12 months":
        flag = "S" if smoothed else "N"  # These stand for "sim" and "não".
        table = table[table["asked"] == flag].assign(asked=indicator)
    else:
        table = table.assign(asked=_sortable_labels(table["asked"], horizon))
    wide = table.drop_duplicates(["date", "asked"], keep="last").pivot(index="date", columns="asked", values="value")
    return wide.rename_axis(columns=None).astype(float)


def _query(indicator: str, horizon: str, start: DateLike | None, end: DateLike | None) -> str:
    """Write the address of a request. It orders the rows fully, so that its pages neither overlap nor skip any."""
    survey = SURVEYS[horizon]
    first_day, last_day = ordered_bounds(start, end)
    escaped_indicator = indicator.replace("'", "''")
    conditions = [f"Indicador eq '{escaped_indicator}'", "baseCalculo eq 0"]
    if first_day is not None:
        conditions.append(f"Data ge '{first_day:%Y-%m-%d}'")
    if last_day is not None:
        conditions.append(f"Data le '{last_day:%Y-%m-%d}'")
    row_filter = quote(" and ".join(conditions), safe="")
    order = f"Data,{survey.asked_field},baseCalculo"
    if horizon == "yearly":
        order += ",IndicadorDetalhe"
    return f"{FOCUS}{survey.name}?$format=json&$filter={row_filter}&$orderby={order}&$top={ROWS_IN_A_PAGE}"


def _all_pages(url: str, horizon: str, value_field: str, what: str, downloader: Downloader) -> pd.DataFrame:
    """Ask for pages until one is empty, because a reply that was cut short does not say so."""
    asked_field = SURVEYS[horizon].asked_field

    def parse(status: int, body: bytes) -> pd.DataFrame:
        answers = [
            Answer(row["Data"], row[asked_field], row.get("IndicadorDetalhe"), row["baseCalculo"], row[value_field])
            for row in odata_rows(status, body)
        ]
        page = pd.DataFrame(answers, columns=Answer._fields).astype({"value": float})
        return page.assign(date=pd.to_datetime(page["date"])).set_index("date")

    def fetch(download: Download) -> pd.DataFrame:
        pages: list[pd.DataFrame] = []
        for pages_read in downloader.steps(itertools.count(), what):
            end_is_due = bool(pages) and len(pages[-1]) < ROWS_IN_A_PAGE
            rows_read = sum(map(len, pages))
            page = download.get(f"{url}&$skip={rows_read}", parse, empty_status=200 if end_is_due else None)
            if page.empty:
                break
            repeats_last_page = bool(pages) and page.equals(pages[-1].tail(len(page)))
            if repeats_last_page or pages_read == MOST_PAGES:
                raise ServiceError(Phrase("the pages never end. Ask for a shorter window"))
            pages.append(page)
        answers = pd.concat(pages or [page])
        of_30_days = answers[answers["sample"] == 0]
        if of_30_days.empty:
            raise ServiceError(
                Phrase(
                    "it has no {horizon} answers in that window. Names are spelled like 'IPCA' and 'PIB Total'",
                    horizon=horizon,
                )
            )
        return of_30_days

    return downloader.get_together(fetch, what)


def _choose_detail(table: pd.DataFrame, detail: str | None, what: str) -> pd.DataFrame:
    details = list(table["detail"].dropna().unique())
    if detail is not None:
        return table[table["detail"] == one_of(detail, details, "detail")]
    if len(details) > 1:
        raise InputError(f"{what} has parts. Choose one with detail=: {listing(details)}.")
    return table


def _sortable_labels(asked: pd.Series, horizon: str) -> pd.Series | pd.Index:
    """Put the year first in the periods asked about, as in 2027-01, 2027Q1 or 2027 R01, so that they sort by date."""
    if horizon == "yearly":
        return asked
    if horizon == "meeting":
        return asked.str.replace(MEETING, lambda match: f"{match['year']} R{int(match['number']):02d}", regex=True)
    first_days = dates.parse(list(asked), frequency=horizon)
    return first_days.to_period("M" if horizon == "monthly" else "Q").astype(str)
