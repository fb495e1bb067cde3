"""Ipeadata."""

import re
from typing import Any

import pandas as pd

from macrozoo.data_loaders.brazil import state_of
from macrozoo.data_loaders.reading.dates import plain
from macrozoo.data_loaders.services.bcb import odata_rows
from macrozoo.data_loaders.services.http import Downloader, ServiceError
from macrozoo.data_loaders.transforms import bounds
from macrozoo.errors import InputError, listing, position

IPEADATA = "https://www.ipeadata.gov.br/api/odata4/"
FIELDS = {
    "name": "SERNOME",
    "frequency": "PERNOME",
    "unit": "UNINOME",
    "scale": "MULNOME",
    "status": "SERSTATUS",
    "updated": "SERATUALIZACAO",
}


def _checked(code: str) -> str:
    if not re.fullmatch(r"\w+", str(code), re.ASCII):
        raise InputError(f"An Ipeadata code has only letters, digits and underscores, unlike {code!r}.")
    return code


def ipeadata_description(code: str, *, downloader: Downloader | None = None) -> pd.Series:
    """A series' name, frequency, unit, scale, status and last update."""
    rows = (downloader or Downloader()).get(
        f"{IPEADATA}Metadados('{_checked(code)}')", odata_rows, f"Ipeadata series {code}"
    )
    if not rows:
        raise ServiceError(f"Ipeadata has no series {code!r}.")
    return pd.Series({name: rows[0].get(field) for name, field in FIELDS.items()}, name=code)


def _values(status: int, body: bytes) -> pd.DataFrame:
    rows = [
        (r["VALDATA"][:10], r["NIVNOME"] or "", r["TERCODIGO"] or "", r["VALVALOR"]) for r in odata_rows(status, body)
    ]
    table = pd.DataFrame(rows, columns=["date", "level", "place", "value"]).astype({"value": float})
    return table.assign(date=pd.to_datetime(table["date"], format="%Y-%m-%d"))


def ipeadata(
    code: str, start: Any = None, end: Any = None, *, level: str | None = None, downloader: Downloader | None = None
) -> pd.DataFrame:
    """A series, with a column for each place if it is regional. Then ``level`` is one such as ``"Estados"``.

    States are under their abbreviations, other places under IBGE's codes. The service always sends the whole series.
    """
    window = slice(*bounds(start, end))
    table = (downloader or Downloader()).get(
        f"{IPEADATA}ValoresSerie(SERCODIGO='{_checked(code)}')", _values, f"Ipeadata series {code}"
    )
    if table.empty:
        raise ServiceError(f"Ipeadata has no values of {ipeadata_description(code, downloader=downloader)['name']!r}.")
    levels = list(table["level"].unique())
    if level is None and len(levels) > 1:
        raise InputError(f"Ipeadata's {code} has several levels. Choose one with level=: {listing(levels)}.")
    chosen = levels[0 if level is None else position(plain(level), map(plain, levels), "level")]
    table = table[table["level"] == chosen].drop_duplicates(["date", "place"], keep="last")
    wide = table.pivot(index="date", columns="place", values="value").rename_axis(columns=None).loc[window]
    return wide.rename(
        columns=lambda place: code if chosen in ("", "Brasil") else (chosen == "Estados" and state_of(place)) or place
    )
