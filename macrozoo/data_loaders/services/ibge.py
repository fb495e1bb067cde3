"""IBGE's tables (SIDRA), boundaries and municipalities."""

import os
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from macrozoo.data_loaders.brazil import match_states, state_of
from macrozoo.data_loaders.reading import dates
from macrozoo.data_loaders.reading.layout import text
from macrozoo.data_loaders.services.http import Downloader, ServiceError, as_json
from macrozoo.data_loaders.tables import read_table
from macrozoo.errors import InputError, listing, one_of

SIDRA = "https://apisidra.ibge.gov.br/values"
IBGE = "https://servicodados.ibge.gov.br/api"
PERIODS = {"mes": "monthly", "trimestre movel": "monthly", "trimestre": "quarterly", "ano": None}
PLACES = re.compile(
    r"(brasil|grande regiao|unidade da federacao|municipio|regiao .*|me[sd]orregiao.*|microrregiao.*)( e .*)?"
)
LEVELS = {"state": "UF", "immediate": "regiao-imediata", "mesoregion": "mesorregiao", "municipality": "municipio"}
BLOCKED, TOO_MANY = "blocked", "too many"


def _reply(status: int, body: bytes) -> Any:
    """The values under their labels, which the first element holds; or why there are none."""
    if status == 403:
        return BLOCKED
    if status == 400 and re.search(rb"limit", body, re.I):
        return TOO_MANY
    labels, *rows = as_json(status, body) or [{"V": "Valor"}]
    return pd.DataFrame(rows, columns=list(labels)).rename(
        columns=lambda key: key if key[0] != "D" else dates.plain(labels[key])
    )


def _codes(value: Any, what: str) -> str:
    joined = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    if not re.fullmatch(r"all|last( \d+)?|\d+([-,]\d+)*", joined):
        raise InputError(
            f"SIDRA's {what} must be codes, a range such as 200601-202602, 'all' or 'last 12', not {value!r}."
        )
    return joined


def _dimensions(found: pd.DataFrame) -> tuple[str, str, list[str]]:
    names = [name.removesuffix(" (codigo)") for name in found.columns if name.endswith(" (codigo)")]
    period, place = (
        next((n for n in names if n in PERIODS), None),
        next((n for n in names if PLACES.fullmatch(n)), None),
    )
    if period is None or place is None:
        raise ServiceError(f"SIDRA's reply has no place, or no month, quarter or year, among {listing(names)}.")
    return period, place, [name for name in names if name not in (period, place)]


def sidra(
    table: int,
    variable: Any,
    level: int = 1,
    periods: Any = "all",
    *,
    places: Any = "all",
    categories: Mapping[Any, Any] | None = None,
    downloader: Downloader | None = None,
) -> pd.DataFrame:
    """A SIDRA table, with a row per period and a column per place, and per variable or category if there are several.

    ``level`` is 1 for Brazil, 3 for states, 6 for municipalities and 7 for metropolitan areas. ``categories`` maps
    a classification's code to its categories'. A dash is zero; withheld and absent values are missing. A request
    over the cap is split by period, and one that is blocked goes to IBGE's other service.
    """
    fetch, what = (downloader or Downloader()), f"SIDRA table {table}"
    number, variables, n = _codes(table, "table"), _codes(variable, "variable"), _codes(level, "level")
    classes = {_codes(key, "classification"): _codes(value, "categories") for key, value in (categories or {}).items()}

    def get(when: str, where: str) -> Any:
        path = f"/t/{number}/n{n}/{where}/v/{variables}/p/{when.replace(' ', '%20')}" + "".join(
            f"/c{k}/{v}" for k, v in classes.items()
        )
        if (found := fetch.get(SIDRA + path, _reply, what)) is BLOCKED:
            when = "-1" if when == "last" else when.replace("last ", "-").replace(",", "|")
            query = f"localidades=N{n}[{where}]&view=flat" + (
                "&classificacao=" + "|".join(f"{k}[{v}]" for k, v in classes.items()) if classes else ""
            )
            found = fetch.get(
                f"{IBGE}/v3/agregados/{number}/periodos/{when}/variaveis/{variables.replace(',', '|')}?{query}",
                _reply,
                what,
            )
        if found is BLOCKED:
            raise ServiceError(
                f"{what}: both of IBGE's services refuse scripts (403). Download the table by hand, and use read_table."
            )
        return found

    def whole(when: str, where: str) -> pd.DataFrame:
        if (found := get(when, where)) is TOO_MANY:
            raise ServiceError(
                f"{what}: even one period or place is over SIDRA's cap. Ask for fewer variables or categories."
            )
        return found

    asked, where = _codes(periods, "periods"), _codes(places, "places")
    if (found := get(asked, where)) is TOO_MANY:
        latest = whole("last 1", where)
        period, place, _ = _dimensions(latest)
        every = sorted(set(whole(asked, latest[f"{place} (codigo)"].iloc[0])[f"{period} (codigo)"]))

        def split(some: list[str]) -> pd.DataFrame:
            when = ",".join(some) if "," in asked or len(some) == 1 else f"{some[0]}-{some[-1]}"
            part = whole(when, where) if len(some) == 1 else get(when, where)
            return (
                pd.concat([split(some[: len(some) // 2]), split(some[len(some) // 2 :])]) if part is TOO_MANY else part
            )

        size = max(50_000 // len(latest), 1)
        found = pd.concat([split(every[i : i + size]) for i in fetch.steps(range(0, len(every), size), what)])
    if found.empty:
        raise ServiceError(f"{what} has no values for that request.")
    period, place, others = _dimensions(found)
    codes = found[f"{place} (codigo)"]
    label = found[place] if n == "1" else codes.map(lambda code: (n == "3" and state_of(code)) or code)
    for name in others:
        label = label + " / " + found[name] if found[name].nunique() > 1 else label
    index = pd.MultiIndex.from_arrays(
        [dates.parse(list(found[f"{period} (codigo)"]), frequency=PERIODS[period]).rename("date"), label]
    )
    values = pd.to_numeric(found["V"].replace("-", "0"), errors="coerce").astype(float).set_axis(index)
    return values[~index.duplicated()].unstack()[label.unique()].rename_axis(columns=None)


def ibge_boundaries(level: str = "state", *, downloader: Downloader | None = None) -> Any:
    """Polygons of each ``"state"`` (by abbreviation), ``"immediate"`` region, ``"mesoregion"`` or ``"municipality"``
    (by IBGE code). They are simplified: for maps, not for contiguity.
    """
    import geopandas
    from shapely.geometry import shape

    def parse(status: int, body: bytes) -> Any:
        features = as_json(status, body)["features"]
        return geopandas.GeoSeries({str(f["properties"]["codarea"]): shape(f["geometry"]) for f in features}, crs=4674)

    division = LEVELS[one_of(level, list(LEVELS), "level")]
    query = f"formato=application/vnd.geo%2Bjson&qualidade=minima&intrarregiao={division}"
    shapes = (downloader or Downloader()).get(f"{IBGE}/v3/malhas/paises/BR?{query}", parse, "IBGE's boundaries")
    return shapes.set_axis(match_states(shapes.index)) if level == "state" else shapes


def _municipalities(status: int, body: bytes) -> pd.DataFrame:
    rows = [
        (str(m["id"]), m["nome"], str(m["regiao-imediata"]["id"]), m["regiao-imediata"]["nome"])
        for m in as_json(status, body)
    ]
    return pd.DataFrame(rows, columns=["municipality_code", "municipality", "immediate_code", "immediate_region"])


def municipalities(
    source: str | os.PathLike[str] | pd.DataFrame | None = None, *, downloader: Downloader | None = None
) -> pd.DataFrame:
    """Each municipality's ``immediate_code`` and ``uf``, by its seven-digit code, from IBGE or from a table.

    A table needs ``municipality_code`` and ``immediate_code``; its ``bcb_code`` serves ESTBAN files without IBGE's.
    """
    if source is None:
        table = (downloader or Downloader()).get(
            f"{IBGE}/v1/localidades/municipios", _municipalities, "IBGE's municipalities"
        )
    else:
        table = (source if isinstance(source, pd.DataFrame) else read_table(source, layout="records")).reset_index()
    if missing := [name for name in ("municipality_code", "immediate_code") if name not in table]:
        raise InputError(
            f"The table of municipalities has no column {listing(missing)}. It has {listing(table.columns)}."
        )
    table = table.assign(
        **{name: table[name].map(text, na_action="ignore") for name in table.columns if name.endswith("_code")}
    )
    table = table.drop(columns="index", errors="ignore").set_index("municipality_code")
    if table.index.has_duplicates:
        raise InputError(f"The table of municipalities repeats {listing(table.index[table.index.duplicated()])}.")
    return table.assign(uf=match_states(table.index.str[:2]))
