"""Brazil's 27 states: codes, names, regions, borders, and a tile map that needs no download."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError, listing

if TYPE_CHECKING:
    import geopandas


class State(NamedTuple):
    """A state's IBGE code, its name, its place on the tile map, and the neighbours that follow it in the list."""

    code: int
    name: str
    tile_column: int
    tile_row: int
    later_neighbours: str


_STATES = {
    "RO": State(11, "Rondônia", 1, 2, "AC AM MT"),
    "AC": State(12, "Acre", 0, 2, "AM"),
    "AM": State(13, "Amazonas", 1, 1, "RR PA MT"),
    "RR": State(14, "Roraima", 1, 0, "PA"),
    "PA": State(15, "Pará", 2, 1, "AP TO MA MT"),
    "AP": State(16, "Amapá", 2, 0, ""),
    "TO": State(17, "Tocantins", 3, 2, "MA PI BA MT GO"),
    "MA": State(21, "Maranhão", 3, 1, "PI"),
    "PI": State(22, "Piauí", 4, 2, "CE PE BA"),
    "CE": State(23, "Ceará", 4, 1, "RN PB PE"),
    "RN": State(24, "Rio Grande do Norte", 5, 1, "PB"),
    "PB": State(25, "Paraíba", 6, 2, "PE"),
    "PE": State(26, "Pernambuco", 5, 2, "AL BA"),
    "AL": State(27, "Alagoas", 6, 3, "SE BA"),
    "SE": State(28, "Sergipe", 5, 3, "BA"),
    "BA": State(29, "Bahia", 4, 3, "MG ES GO"),
    "MG": State(31, "Minas Gerais", 3, 4, "ES RJ SP MS GO DF"),
    "ES": State(32, "Espírito Santo", 4, 4, "RJ"),
    "RJ": State(33, "Rio de Janeiro", 4, 5, "SP"),
    "SP": State(35, "São Paulo", 3, 5, "PR MS"),
    "PR": State(41, "Paraná", 2, 5, "SC MS"),
    "SC": State(42, "Santa Catarina", 2, 6, "RS"),
    "RS": State(43, "Rio Grande do Sul", 2, 7, ""),
    "MS": State(50, "Mato Grosso do Sul", 2, 4, "MT GO"),
    "MT": State(51, "Mato Grosso", 2, 2, "GO"),
    "GO": State(52, "Goiás", 2, 3, "DF"),
    "DF": State(53, "Distrito Federal", 3, 3, ""),
}
# The first digit of a state's code is that of its region.
_REGIONS = {1: "Norte", 2: "Nordeste", 3: "Sudeste", 4: "Sul", 5: "Centro-Oeste"}
_ABBREVIATIONS = {
    plain(spelling): abbreviation
    for abbreviation, state in _STATES.items()
    for spelling in (abbreviation, state.code, state.name, f"BR-{abbreviation}")
}
_TILE_SIDE = 0.92  # A side of less than one leaves a gap between the tiles.


def brazil_states() -> pd.DataFrame:
    """List Brazil's 26 states and its Federal District.

    Returns:
        A row for each state, by abbreviation, with its IBGE ``code`` as text, its ``name`` and its ``region``.

    Examples:
        >>> import macrozoo as mz
        >>> mz.brazil_states().loc["BA"].tolist()
        ['29', 'Bahia', 'Nordeste']
    """
    rows = [(str(state.code), state.name, _REGIONS[state.code // 10]) for state in _STATES.values()]
    return pd.DataFrame(rows, index=pd.Index(list(_STATES), name="uf"), columns=["code", "name", "region"])


def state_of(label: object) -> str | None:
    """Return the abbreviation of the state that a label names, or None if it names none."""
    return _ABBREVIATIONS.get(plain(label))


def match_states(labels: Iterable[object]) -> list[str]:
    """Return the abbreviations of states that must be Brazilian. `states.match_states` takes either country's."""
    labels = list(labels)
    unknown = [label for label in labels if state_of(label) is None]
    if unknown:
        raise InputError(f"{listing(unknown)} is not a Brazilian state. Use names, abbreviations or IBGE codes.")
    return [_ABBREVIATIONS[plain(label)] for label in labels]


def brazil_borders(states: Sequence[str] | None = None) -> pd.DataFrame:
    """Mark the pairs of states that share a border.

    Args:
        states: The states to keep, by name, abbreviation or IBGE code. The default is all of them.

    Returns:
        A symmetric matrix of ones and zeros, state × state, labelled as ``states`` spells them.

    Examples:
        >>> import macrozoo as mz
        >>> mz.brazil_borders(["SP", "Paraná", "Bahia"]).loc["SP"].to_dict()
        {'SP': 0, 'Paraná': 1, 'Bahia': 0}
    """
    rows = [[int(other in state.later_neighbours.split()) for other in _STATES] for state in _STATES.values()]
    one_way = pd.DataFrame(rows, index=list(_STATES), columns=list(_STATES))
    borders = one_way + one_way.T
    labels = list(_STATES if states is None else states)
    abbreviations = match_states(labels)
    return borders.loc[abbreviations, abbreviations].set_axis(labels).set_axis(labels, axis=1)


def brazil_tiles() -> "geopandas.GeoSeries":
    """Draw each state as a square, roughly where it lies.

    Returns:
        A square for each state, by abbreviation. They can serve as the polygons of any map.

    Examples:
        >>> import macrozoo as mz
        >>> len(mz.brazil_tiles())
        27
    """
    import geopandas
    import shapely

    tiles = {}
    for abbreviation, state in _STATES.items():
        left = state.tile_column
        bottom = -state.tile_row
        tiles[abbreviation] = shapely.box(left, bottom, left + _TILE_SIDE, bottom + _TILE_SIDE)
    return geopandas.GeoSeries(tiles)
