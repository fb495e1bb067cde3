"""The data services that a study file can name as a source. To add one, add its line to ``SERVICES``."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_type_hints

import pandas as pd
from pydantic import create_model

from macrozoo.data_loaders.services import estban, focus, fred, ipea, sgs, sidra
from macrozoo.studies.settings import File, Section, Url

WINDOW_KEYS = ("start", "end")


@dataclass(frozen=True)
class Service:
    """How a source in a study file calls a loader.

    Attributes:
        loader: A function that returns a row for each date. If it takes ``start`` and ``end``, it gets the source's.
        holds: The type of what the service's key holds. A ``Section`` is a table of the loader's arguments, by name.
            A value of any other type is the loader's first argument.
        other_keys: The types of any further arguments of the loader that are written as keys of the source itself.
    """

    loader: Callable[..., pd.DataFrame]
    holds: Any
    other_keys: Mapping[str, Any] = field(default_factory=dict)

    def fetch(self, value: object, source: Mapping[str, object]) -> pd.DataFrame:
        """Call the loader, given what the service's key holds and all the keys of its source."""
        parameters = inspect.signature(self.loader).parameters
        options = {key: source[key] for key in (*WINDOW_KEYS, *self.other_keys) if key in parameters}
        if isinstance(value, Section):
            return self.loader(**dict(value), **options)
        return self.loader(value, **options)


def arguments_of(loader: Callable[..., pd.DataFrame]) -> type[Section]:
    """Make a table of a study file from a loader's signature, leaving out its window and its downloader."""
    types = get_type_hints(loader)
    keys: dict[str, Any] = {}
    for name, parameter in inspect.signature(loader).parameters.items():
        if name not in (*WINDOW_KEYS, "downloader"):
            is_required = parameter.default is parameter.empty
            keys[name] = (types[name], ... if is_required else parameter.default)
    return create_model(loader.__name__.title(), __base__=Section, **keys)


class Sidra(Section):
    """The arguments of ``mz.sidra``, in the forms that TOML can write."""

    table: int
    variable: int | list[int]
    level: int = 1
    periods: str = "all"
    places: str | list[int] = "all"
    categories: dict[str, int | list[int]] = {}


class Estban(Section):
    """The arguments of ``mz.estban``, with paths relative to the study file."""

    files: File | None = None
    municipalities: File | None = None
    account: int | list[int] = 160
    by: Literal["immediate", "state", "municipality"] = "immediate"


SERVICES = {
    "sgs": Service(sgs.sgs, holds=int | dict[str, int]),
    "ipeadata": Service(ipea.ipeadata, holds=str, other_keys={"level": str}),
    "sidra": Service(sidra.sidra, holds=Sidra),
    "focus": Service(focus.focus, holds=arguments_of(focus.focus)),
    "estban": Service(estban.estban, holds=Estban),
    "fred": Service(fred.fred, holds=str | list[str] | dict[str, str]),
}


def origin_keys() -> type[Section]:
    """Make the keys that say where a source's series come from: ``file``, ``url``, and those of each service."""
    types: dict[str, Any] = {"file": File, "url": Url}
    for name, service in SERVICES.items():
        types[name] = service.holds
        types |= service.other_keys
    optional_keys: dict[str, Any] = {name: (kind | None, None) for name, kind in types.items()}
    return create_model("Origin", __base__=Section, **optional_keys)
