"""The central bank's time series (SGS) and its survey of expectations (Focus)."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import quote

import pandas as pd

from macrozoo.data_loaders.reading import dates
from macrozoo.data_loaders.services.http import Downloader, Fault, ServiceError, as_json
from macrozoo.data_loaders.transforms import bounds
from macrozoo.errors import InputError, listing, one_of

SGS = "https://api.bcb.gov.br/dados/serie/bcdata.sgs.{}/dados?formato=json"
FOCUS = "https://olinda.bcb.gov.br/olinda/servico/Expectativas/versao/v1/odata/"
SETS = {
    "monthly": ("ExpectativaMercadoMensais", "DataReferencia"),
    "quarterly": ("ExpectativasMercadoTrimestrais", "DataReferencia"),
    "yearly": ("ExpectativasMercadoAnuais", "DataReferencia"),
    "12 months": ("ExpectativasMercadoInflacao12Meses", "Suavizada"),
    "meeting": ("ExpectativasMercadoSelic", "Reuniao"),
}
STATISTICS = {
    "median": "Mediana",
    "mean": "Media",
    "sd": "DesvioPadrao",
    "min": "Minimo",
    "max": "Maximo",
    "count": "numeroRespondentes",
}
PAGE, PAGES = 10_000, 500


def _sgs_reply(status: int, body: bytes) -> pd.Series | None:
    """None if the series is daily and the window too long. Any status can come with any body."""
    reply = as_json(status, body)
    if isinstance(reply, dict):
        if "error" in reply and "syntax" in reply:
            return None
        detail = reply["erro"].get("detail", "")
        if reply["erro"] and not detail.endswith("Value(s) not found"):
            raise ServiceError(detail.split(": ")[-1] or f"status {status}")
        reply = []
    if not isinstance(reply, list):
        raise Fault("the reply is not a list")
    values = [float("nan" if row["valor"] in (None, "") else row["valor"]) for row in reply]
    return pd.Series(values, pd.to_datetime([row["data"] for row in reply], format="%d/%m/%Y"), float)


def _sgs_series(code: Any, first: Any, last: Any, downloader: Downloader) -> pd.Series:
    if not str(code).isdecimal():
        raise InputError(f"An SGS code is a whole number, not {code!r}.")

    def get(start: Any, end: Any) -> pd.Series | None:
        query = "".join(f"&{key}={date:%d/%m/%Y}" for key, date in (("dataInicial", start), ("dataFinal", end)) if date)
        return downloader.get(
            SGS.format(int(code)) + query, _sgs_reply, f"SGS series {code}", "Check the code, or try again later."
        )

    today = pd.Timestamp.today().normalize()
    parts = [get(first, last)]
    if parts[0] is None:  # whole decades, so that the cache serves tomorrow too
        years = range((first.year if first else 1960) // 10 * 10, (last or today).year + 1, 10)
        parts = [
            get(pd.Timestamp(year, 1, 1), pd.Timestamp(year + 9, 12, 31))
            for year in downloader.steps(years, f"SGS {code}")
        ]
    if any(part is None for part in parts):
        raise ServiceError(f"SGS refuses even ten years of series {code}.")
    series = pd.concat(parts) if parts else pd.Series(index=pd.DatetimeIndex([]), dtype=float)
    return series[~series.index.duplicated(keep="last")].sort_index().loc[first : last or today]


def sgs(
    codes: int | Iterable[int] | Mapping[str, int],
    start: Any = None,
    end: Any = None,
    *,
    downloader: Downloader | None = None,
) -> pd.DataFrame:
    """Series of the central bank's SGS, by code or as a mapping from name to code. Without ``end``, up to today."""
    listed = [codes] if isinstance(codes, int | str) else codes
    named, downloader = (
        codes if isinstance(codes, Mapping) else {str(code): code for code in listed},
        downloader or Downloader(),
    )
    found = {
        name: _sgs_series(code, *bounds(start, end), downloader)
        for name, code in downloader.steps(named.items(), "SGS")
    }
    return pd.DataFrame(found).rename_axis("date")


def odata_rows(status: int, body: bytes) -> list[dict[str, Any]]:
    reply = as_json(status, body)
    if status >= 400:
        raise ServiceError(str(reply.get("mensagem") or reply)[:300])
    return list(reply["value"])


def focus(
    indicator: str,
    horizon: str = "monthly",
    start: Any = None,
    end: Any = None,
    *,
    statistic: str = "median",
    detail: str | None = None,
    smoothed: bool = False,
    downloader: Downloader | None = None,
) -> pd.DataFrame:
    """The Focus survey's 30-day sample: a row for each survey day, and a column for each period asked about.

    ``horizon`` is ``"monthly"``, ``"quarterly"``, ``"yearly"``, ``"meeting"`` (the Selic), or ``"12 months"``, which
    has one column, ``smoothed`` or not. ``detail`` picks among a yearly indicator's parts.
    """
    (name, asked), field = (
        SETS[one_of(horizon, list(SETS), "horizon")],
        STATISTICS[one_of(statistic, list(STATISTICS), "statistic")],
    )
    (first, last), downloader, what = bounds(start, end), downloader or Downloader(), f"Focus indicator {indicator!r}"
    terms = ["Indicador eq '" + indicator.replace("'", "''") + "'", "baseCalculo eq 0"]
    terms += [f"Data {test} '{date:%Y-%m-%d}'" for test, date in (("ge", first), ("le", last)) if date]
    order = f"Data,{asked},baseCalculo" + ",IndicadorDetalhe" * (horizon == "yearly")
    url = f"{FOCUS}{name}?$format=json&$filter={quote(' and '.join(terms), safe='')}&$orderby={order}&$top={PAGE}"

    def parse(status: int, body: bytes) -> list[tuple[Any, ...]]:
        return [
            (r["Data"], r[asked], r.get("IndicadorDetalhe"), r["baseCalculo"], r[field])
            for r in odata_rows(status, body)
        ]

    rows: list[tuple[Any, ...]] = []
    for count in downloader.steps(itertools.count(), what):  # a cut reply does not say so: ask until none is left
        if not (page := downloader.get(f"{url}&$skip={len(rows)}", parse, what)):
            break
        if count == PAGES or page == rows[-len(page) :]:
            raise ServiceError(f"{what}: the pages never end. Ask for a shorter window.")
        rows += page
    table = pd.DataFrame(rows, columns=["date", "asked", "detail", "base", "value"]).query("base == 0")
    if table.empty:
        raise ServiceError(
            f"{what} has no {horizon} answers in that window. Names are spelled like 'IPCA' and 'PIB Total'."
        )
    if len(details := table["detail"].dropna().unique()) > 1 or detail is not None:
        if detail is None:
            raise InputError(f"{what} has parts. Choose one with detail=: {listing(details)}.")
        table = table[table["detail"] == one_of(detail, list(details), "detail")]
    if horizon == "12 months":
        table = table[table["asked"] == "NS"[smoothed]].assign(asked=indicator)
    elif horizon in ("monthly", "quarterly"):
        table = table.assign(
            asked=dates.parse(list(table["asked"]), frequency=horizon).to_period(horizon[0].upper()).astype(str)
        )
    elif horizon == "meeting":
        table = table.assign(
            asked=table["asked"].str.replace(r"R(\d+)/(\d+)", lambda m: f"{m[2]} R{int(m[1]):02d}", regex=True)
        )
    wide = table.drop_duplicates(["date", "asked"], keep="last").pivot(index="date", columns="asked", values="value")
    return wide.set_axis(pd.to_datetime(wide.index)).rename_axis(columns=None).astype(float)
