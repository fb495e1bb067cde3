"""Brazil's 27 states: codes, names, regions, borders, and a tile map that needs no download."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from macrozoo.data_loaders.reading.dates import plain
from macrozoo.errors import InputError, listing

# Abbreviation: IBGE code, name, the tile's column and row, and the neighbours that come later in this list.
_STATES = {
    "RO": (11, "Rondônia", 1, 2, "AC AM MT"),
    "AC": (12, "Acre", 0, 2, "AM"),
    "AM": (13, "Amazonas", 1, 1, "RR PA MT"),
    "RR": (14, "Roraima", 1, 0, "PA"),
    "PA": (15, "Pará", 2, 1, "AP TO MA MT"),
    "AP": (16, "Amapá", 2, 0, ""),
    "TO": (17, "Tocantins", 3, 2, "MA PI BA MT GO"),
    "MA": (21, "Maranhão", 3, 1, "PI"),
    "PI": (22, "Piauí", 4, 2, "CE PE BA"),
    "CE": (23, "Ceará", 4, 1, "RN PB PE"),
    "RN": (24, "Rio Grande do Norte", 5, 1, "PB"),
    "PB": (25, "Paraíba", 6, 2, "PE"),
    "PE": (26, "Pernambuco", 5, 2, "AL BA"),
    "AL": (27, "Alagoas", 6, 3, "SE BA"),
    "SE": (28, "Sergipe", 5, 3, "BA"),
    "BA": (29, "Bahia", 4, 3, "MG ES GO"),
    "MG": (31, "Minas Gerais", 3, 4, "ES RJ SP MS GO DF"),
    "ES": (32, "Espírito Santo", 4, 4, "RJ"),
    "RJ": (33, "Rio de Janeiro", 4, 5, "SP"),
    "SP": (35, "São Paulo", 3, 5, "PR MS"),
    "PR": (41, "Paraná", 2, 5, "SC MS"),
    "SC": (42, "Santa Catarina", 2, 6, "RS"),
    "RS": (43, "Rio Grande do Sul", 2, 7, ""),
    "MS": (50, "Mato Grosso do Sul", 2, 4, "MT GO"),
    "MT": (51, "Mato Grosso", 2, 2, "GO"),
    "GO": (52, "Goiás", 2, 3, "DF"),
    "DF": (53, "Distrito Federal", 3, 3, ""),
}
_REGIONS = ("Norte", "Nordeste", "Sudeste", "Sul", "Centro-Oeste")
_KNOWN = {plain(key): uf for uf, (code, name, *_) in _STATES.items() for key in (uf, code, name, f"BR-{uf}")}


def brazil_states() -> pd.DataFrame:
    """A row for each state, by abbreviation: IBGE ``code``, ``name`` and ``region``."""
    rows = [(str(code), name, _REGIONS[code // 10 - 1]) for code, name, *_ in _STATES.values()]
    return pd.DataFrame(rows, pd.Index(list(_STATES), name="uf"), ["code", "name", "region"])


def state_of(label: Any) -> str | None:
    return _KNOWN.get(plain(label))


def match_states(labels: Iterable[Any]) -> list[str]:
    """The abbreviation of each state, from its name, abbreviation or IBGE code, whatever the case or accents."""
    labels = list(labels)
    if unknown := [label for label in labels if state_of(label) is None]:
        raise InputError(f"{listing(unknown)} is not a Brazilian state. Use names, abbreviations or IBGE codes.")
    return [_KNOWN[plain(label)] for label in labels]


def respelled(found: pd.Index, wanted: Sequence[str]) -> pd.Index:
    """``found``, with states spelled as in ``wanted``, if those are all states and some would not match otherwise."""
    spelling = {state_of(label): label for label in wanted}
    if None in spelling or set(wanted) <= set(found):
        return found
    return pd.Index([spelling.get(state_of(label), label) for label in found], name=found.name)


def brazil_borders(states: Sequence[str] | None = None) -> pd.DataFrame:
    """A matrix of ones where two states share a border, for ``states`` as they are spelled, or all."""
    links = pd.DataFrame(
        [[int(other in row[4].split()) for other in _STATES] for row in _STATES.values()], list(_STATES), list(_STATES)
    )
    labels = list(_STATES if states is None else states)
    return (links + links.T).loc[match_states(labels), match_states(labels)].set_axis(labels).set_axis(labels, axis=1)


def brazil_tiles() -> Any:
    """A square for each state, roughly where it lies: a GeoSeries that serves as any map's polygons."""
    import geopandas
    import shapely

    return geopandas.GeoSeries({uf: shapely.box(x, -y, x + 0.92, 0.92 - y) for uf, (_, _, x, y, _) in _STATES.items()})
