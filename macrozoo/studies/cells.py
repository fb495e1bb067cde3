"""The cells of a grid. A cell is the study with one combination of the values that its `[grid]` table lists."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from macrozoo.errors import InputError
from macrozoo.language import Language
from macrozoo.studies.catalogue import study_module
from macrozoo.studies.settings import Toml

MOST_CELLS = 1000

KEYED_BY_NAMES = ("weights", "restrictions", "targets", "shocks")
"""The tables whose keys are the user's names for models or for shocks."""

Key = tuple[str, ...]
"""The path to a setting, such as `("model", "lags")`."""


class Cell(NamedTuple):
    """One combination of a grid.

    Attributes:
        choices: The cell's value of each key of the grid, such as `{"model.lags": 2}`.
        raw: The contents of a study file with those values and no grid.
    """

    choices: Toml
    raw: Toml

    @property
    def labels(self) -> dict[str, str]:
        """The choices as text, for a CSV file."""
        return {key: _label(value) for key, value in self.choices.items()}


class Finished(NamedTuple):
    """What a grid keeps of a cell that ran to its end.

    Attributes:
        measure: What the values measure.
        values: The figures by which cells are compared, such as each region's response, by label.
        finding: The headline of the cell's report.
        cautions: The cautions of that report.
        mixed: Whether all of its chains have mixed.
        names: The names that the cell's run met, which tell whether a key of `[labels]` or `[units]` is in use.
        words: What the study calls the labels of the values, where it has words for them.
        language: That of the cell's report, and of the text here.
    """

    measure: str
    values: dict[str, float]
    finding: str
    cautions: list[str]
    mixed: bool
    names: Sequence[str] = ()
    words: Mapping[str, str] = {}
    language: Language = "en"


class Failed(NamedTuple):
    """A cell that stopped, with the message of its error."""

    error: str


Outcome = Finished | Failed


def expand(raw: Toml) -> dict[int, Cell]:
    """Return every cell of a study file's grid, numbered from 1. The last key of the grid varies fastest."""
    choices = dict(_choices(raw["grid"]))
    count = math.prod(len(values) for values in choices.values())
    if count > MOST_CELLS:
        raise InputError(f"The grid has {count:,} cells, and the limit is {MOST_CELLS:,}.")

    base = _without_grid(raw)
    cells = {}
    for number, combination in enumerate(itertools.product(*choices.values()), start=1):
        settings = base
        chosen = {}
        for key, value in zip(choices, combination, strict=True):
            settings = _with_value(settings, key, value)
            chosen[".".join(key)] = value
        cells[number] = Cell(chosen, settings)
    return cells


def _choices(grid: Toml, parents: Key = ()) -> Iterator[tuple[Key, list[object]]]:
    """Yield each key of a grid, however deeply it is nested, with the values to try."""
    for name, values in grid.items():
        if isinstance(values, dict):
            yield from _choices(values, (*parents, name))
        elif isinstance(values, list) and values:
            yield (*parents, *name.split(".")), values  # A quoted key, such as "model.lags", has its dots inside.
        else:
            raise InputError(f"grid.{'.'.join((*parents, name))} must be a list of the values to try.")


def _without_grid(raw: Toml) -> Toml:
    """Return what all cells share: the rest of the file, over any `GRID_DEFAULTS` of the study."""
    base = {key: value for key, value in raw.items() if key != "grid"}
    grid_defaults = getattr(study_module(raw["study"]), "GRID_DEFAULTS", {})
    for section, defaults in grid_defaults.items():
        base[section] = defaults | base.get(section, {})
    return base


def _with_value(settings: Toml, key: Key, value: object) -> Toml:
    """Return a copy of the settings with one value changed.

    A value that is a table changes only the keys that it names. There are two exceptions, which take the place of the
    old table: one whose keys are the user's own names, and one that names another scheme of identification.
    """
    name = key[0]
    current = settings.get(name)
    table = current if isinstance(current, dict) else {}
    if len(key) > 1:
        return settings | {name: _with_value(table, key[1:], value)}
    if not isinstance(value, dict) or name in KEYED_BY_NAMES:
        return settings | {name: value}
    if name == "identification" and value.get("scheme") not in (None, table.get("scheme")):
        return settings | {name: value}
    return settings | {name: table | value}


def _label(value: object) -> str:
    """Write a value for the table of cells. A table becomes "start 2004, end 2013", and one within it only its name."""
    if not isinstance(value, dict):
        return str(value)
    parts = [name if isinstance(inner, dict) else f"{name} {inner}" for name, inner in value.items()]
    return ", ".join(parts)
