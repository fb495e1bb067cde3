"""Ipeadata, the national and regional series of the research institute Ipea."""

import re
from typing import Any

import pandas as pd

from macrozoo.data_loaders.brazil import state_of
from macrozoo.data_loaders.services.http import Downloader, Fault, ServiceError, given_or_default, odata_rows
from macrozoo.data_loaders.spelling import plain
from macrozoo.data_loaders.windows import DateLike, ordered_bounds, rows_between
from macrozoo.errors import InputError, listing, position
from macrozoo.language import Phrase

IPEADATA = "https://www.ipeadata.gov.br/api/odata4/"
DESCRIPTION_FIELDS = {
    "name": "SERNOME",
    "frequency": "PERNOME",
    "unit": "UNINOME",
    "scale": "MULNOME",
    "status": "SERSTATUS",
    "updated": "SERATUALIZACAO",
}
NATIONAL_LEVELS = ("", "Brasil")


def ipeadata(
    code: str,
    start: DateLike | None = None,
    end: DateLike | None = None,
    *,
    level: str | None = None,
    downloader: Downloader | None = None,
) -> pd.DataFrame:
    """Download a series from Ipeadata. The service always sends all of it, so a short window is no faster.

    Args:
        code: The series' code, such as ``"BM12_TJOVER12"``.
        start: The first year, quarter, month or day.
        end: The last.
        level: The places to take from a regional series, such as ``"Estados"`` or ``"Municípios"``.
        downloader: The settings for timeouts, retries and the cache.

    Returns:
        A row for each date. A national series has one column, named after its code. A regional one has a column for
        each place: states are under their abbreviations, and other places under IBGE's codes.

    Raises:
        InputError: The series has several levels, and none is chosen.
        ServiceError: There is no such series, or the service cannot be reached.

    Examples:
        This needs the live service, so CI does not run it.

        >>> import macrozoo as mz
        >>> mz.ipeadata("ADMISNC", start=2020, level="Estados")  # doctest: +SKIP
    """
    ordered_bounds(start, end)  # A bad window is refused before any request.
    _check_code(code)
    downloader = given_or_default(downloader)
    table = downloader.get(
        f"{IPEADATA}ValoresSerie(SERCODIGO='{code}')", _parse_values, Phrase("Ipeadata series {code}", code=code)
    )
    if table.empty:
        description = ipeadata_description(code, downloader=downloader)
        raise ServiceError(f"Ipeadata has no values of {description['name']!r}.")

    level = _choose_level(list(table["level"].unique()), level, code)
    table = table[table["level"] == level].reset_index().drop_duplicates(["date", "place"], keep="last")
    wide = table.pivot(index="date", columns="place", values="value").rename_axis(columns=None)
    wide = wide.iloc[rows_between(wide.index, start, end)]
    if level in NATIONAL_LEVELS:
        return wide.rename(columns=lambda place: code)
    if level == "Estados":
        return wide.rename(columns=lambda place: state_of(place) or place)
    return wide


def ipeadata_description(code: str, *, downloader: Downloader | None = None) -> pd.Series:
    """Download the description of an Ipeadata series.

    Args:
        code: The series' code, such as ``"BM12_TJOVER12"``.
        downloader: The settings for timeouts, retries and the cache.

    Returns:
        The series' ``name``, ``frequency``, ``unit``, ``scale`` and ``status``, and when it was last ``updated``.

    Raises:
        ServiceError: There is no such series, or the service cannot be reached.

    Examples:
        This needs the live service, so CI does not run it.

        >>> import macrozoo as mz
        >>> mz.ipeadata_description("BM12_TJOVER12")["unit"]  # doctest: +SKIP
    """
    _check_code(code)
    downloader = given_or_default(downloader)
    rows = downloader.get(
        f"{IPEADATA}Metadados('{code}')", _parse_description, Phrase("Ipeadata series {code}", code=code)
    )
    if not rows:
        raise ServiceError(f"Ipeadata has no series {code!r}.")
    return pd.Series({name: rows[0].get(field) for name, field in DESCRIPTION_FIELDS.items()}, name=code)


def _check_code(code: str) -> None:
    if not re.fullmatch(r"\w+", str(code), re.ASCII):
        raise InputError(f"An Ipeadata code has only letters, digits and underscores, unlike {code!r}.")


def _parse_description(status: int, body: bytes) -> list[dict[str, Any]]:
    rows = odata_rows(status, body)
    if rows and not rows[0].get(DESCRIPTION_FIELDS["name"]):
        raise Fault(Phrase("the reply does not name the series"))
    return rows


def _parse_values(status: int, body: bytes) -> pd.DataFrame:
    rows = []
    for row in odata_rows(status, body):
        day = row["VALDATA"][:10]  # The rest is midnight, in a time zone that varies.
        rows.append((day, row["NIVNOME"] or "", row["TERCODIGO"] or "", row["VALVALOR"]))
    table = pd.DataFrame(rows, columns=["date", "level", "place", "value"]).astype({"value": float})
    return table.assign(date=pd.to_datetime(table["date"], format="%Y-%m-%d")).set_index("date")


def _choose_level(levels: list[str], level: str | None, code: str) -> str:
    """Return the service's spelling of the level that is asked for, or the only level there is."""
    if level is not None:
        return levels[position(plain(level), map(plain, levels), "level")]
    if len(levels) > 1:
        raise InputError(f"Ipeadata's {code} has several levels. Choose one with level=: {listing(levels)}.")
    return levels[0]
