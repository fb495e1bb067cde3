"""IBGE's boundaries and its list of municipalities. Its statistical tables are in the module ``sidra``."""

import os
from typing import TYPE_CHECKING

import pandas as pd

from macrozoo.data_loaders.brazil import match_states
from macrozoo.data_loaders.polars_tables import as_pandas, is_polars_table
from macrozoo.data_loaders.services.http import Downloader, as_json, given_or_default
from macrozoo.data_loaders.spelling import as_text
from macrozoo.data_loaders.tables import read_table
from macrozoo.errors import InputError, listing, one_of
from macrozoo.language import Phrase

if TYPE_CHECKING:
    import geopandas


IBGE = "https://servicodados.ibge.gov.br/api"
DIVISIONS = {"state": "UF", "immediate": "regiao-imediata", "mesoregion": "mesorregiao", "municipality": "municipio"}
SIRGAS_2000 = 4674  # This is the EPSG code of Brazil's official coordinate system.


def ibge_boundaries(level: str = "state", *, downloader: Downloader | None = None) -> "geopandas.GeoSeries":
    """Download Brazil's internal boundaries from IBGE. They are simplified, so use them for maps and not contiguity.

    Args:
        level: ``"state"``, ``"immediate"`` for immediate regions, ``"mesoregion"`` or ``"municipality"``.
        downloader: The settings for timeouts, retries and the cache.

    Returns:
        A polygon for each place. States are under their abbreviations, and other places under IBGE's codes.

    Raises:
        ServiceError: The service cannot be reached.

    Examples:
        This needs the live service, so CI does not run it.

        >>> import macrozoo as mz
        >>> mz.ibge_boundaries("state").plot()  # doctest: +SKIP
    """
    division = DIVISIONS[one_of(level, list(DIVISIONS), "level")]
    url = f"{IBGE}/v3/malhas/paises/BR?formato=application/vnd.geo%2Bjson&qualidade=minima&intrarregiao={division}"
    downloader = given_or_default(downloader)
    shapes = downloader.get(url, _parse_boundaries, Phrase("IBGE's boundaries"))
    if level == "state":
        return shapes.set_axis(match_states(shapes.index))
    return shapes


def _parse_boundaries(status: int, body: bytes) -> "geopandas.GeoSeries":
    import geopandas
    from shapely.geometry import shape

    features = as_json(status, body)["features"]
    shapes = {as_text(feature["properties"]["codarea"]): shape(feature["geometry"]) for feature in features}
    return geopandas.GeoSeries(shapes, crs=SIRGAS_2000)


def municipalities(
    source: str | os.PathLike[str] | pd.DataFrame | None = None, *, downloader: Downloader | None = None
) -> pd.DataFrame:
    """List Brazil's municipalities, with the immediate region and the state of each.

    Args:
        source: A table or its file, with the columns ``municipality_code`` and ``immediate_code``. A column
            ``bcb_code`` lets `estban` read files that lack IBGE's codes. By default the list is downloaded.
        downloader: The settings for timeouts, retries and the cache.

    Returns:
        A row for each municipality, by its seven-digit code, with its ``immediate_code``, its state as ``uf``, and
        any other columns of the source. All codes are text.

    Raises:
        InputError: The table lacks a column, or repeats a municipality.

    Examples:
        >>> import pandas as pd
        >>> import macrozoo as mz
        >>> table = pd.DataFrame({"municipality_code": [3550308], "immediate_code": [350001]})
        >>> mz.municipalities(table).loc["3550308"].to_dict()
        {'immediate_code': '350001', 'uf': 'SP'}
    """
    if source is None:
        downloader = given_or_default(downloader)
        table = downloader.get(
            f"{IBGE}/v1/localidades/municipios", _parse_municipalities, Phrase("IBGE's municipalities")
        )
    elif isinstance(source, pd.DataFrame) or is_polars_table(source):
        table = as_pandas(source).reset_index()
    else:
        table = read_table(source, layout="records").reset_index()

    missing = [name for name in ("municipality_code", "immediate_code") if name not in table]
    if missing:
        raise InputError(
            f"The table of municipalities has no column {listing(missing)}. It has {listing(table.columns)}."
        )
    codes = {name: table[name].map(as_text, na_action="ignore") for name in table.columns if name.endswith("_code")}
    table = table.assign(**codes).drop(columns="index", errors="ignore").set_index("municipality_code")
    if table.index.has_duplicates:
        raise InputError(f"The table of municipalities repeats {listing(table.index[table.index.duplicated()])}.")
    state_codes = table.index.str[:2]
    return table.assign(uf=match_states(state_codes))


def _parse_municipalities(status: int, body: bytes) -> pd.DataFrame:
    rows = []
    for municipality in as_json(status, body):
        region = municipality["regiao-imediata"]
        rows.append((as_text(municipality["id"]), municipality["nome"], as_text(region["id"]), region["nome"]))
    return pd.DataFrame(rows, columns=["municipality_code", "municipality", "immediate_code", "immediate_region"])
