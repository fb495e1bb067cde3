"""The parts of a study file that all studies share, and its validation."""

import datetime
import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, model_validator

from macrozoo.data_loaders.brazil import brazil_tiles
from macrozoo.data_loaders.polygons import read_polygons
from macrozoo.data_loaders.reading import cells
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.services.ibge import ibge_boundaries
from macrozoo.data_loaders.tables import read_table
from macrozoo.errors import InputError
from macrozoo.models.sims_zha import SimsZha


class Located(str):
    """A file's path, with the options of ``read_table`` that the study gives for it."""

    options: Mapping[str, Any] = {}


def _path(name: str, folder: Path) -> Path:
    return folder / Path(name.strip().replace("\\", "/")).expanduser()


def locate(name: str, info: ValidationInfo) -> str:
    """A path relative to the study file, whichever slashes it is written with."""
    context = info.context or {}
    if not os.path.exists(path := _path(name, context.get("folder", Path()))):
        raise ValueError(f"no such file: {str(path)!r} (paths are relative to the study file; write / for a backslash)")
    found = Located(path)
    found.options = context.get("read", {}).get(path, {})
    return found


def read(file: str, **defaults: Any) -> pd.DataFrame:
    return read_table(file, **defaults | dict(getattr(file, "options", {})))


File = Annotated[str, AfterValidator(locate)]
Count = Annotated[int, Field(ge=1)]
Date = str | int | datetime.date


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, raw: Any) -> Any:
        for key in raw if isinstance(raw, dict) else ():
            if key not in cls.model_fields:
                near = difflib.get_close_matches(key, cls.model_fields, n=1)
                hint = f"did you mean {near[0]!r}?" if near else f"known keys are {', '.join(cls.model_fields)}"
                raise ValueError(f"unknown key {key!r}; {hint}")
        return raw


class ReadOptions(Section, TableOptions):
    """The options of ``read_table`` for one file. They are all inherited, and these two are checked more strictly."""

    missing: list[str | int | float] | None = None
    header: Count | None = None


class Map(Section):
    polygons: Literal["tiles", "ibge:state", "ibge:immediate", "ibge:mesoregion", "ibge:municipality"] | File
    key: str | None = None

    def read(self, regions: list[str]) -> Any:
        if isinstance(self.polygons, Located):
            return read_polygons(self.polygons, regions, self.key)
        return read_polygons(
            brazil_tiles() if self.polygons == "tiles" else ibge_boundaries(self.polygons[5:]), regions
        )


class Sampling(Section):
    draws: Count | None = None
    chains: Count = 4
    warmup: Annotated[int, Field(ge=0)] | None = None
    seed: Annotated[int, Field(ge=0)] = 0


class Prior(Section):
    """The numbers of :class:`SimsZha`, with its defaults, and one ``own_lag`` for all regions."""

    overall: float = SimsZha.overall
    lag: float = SimsZha.lag
    decay: float = SimsZha.decay
    constant: float = SimsZha.constant
    unit_root: float = SimsZha.unit_root
    cointegration: float = SimsZha.cointegration
    centre: bool | None = SimsZha.centre
    own_lag: float | dict[str, float] = SimsZha.own_lag  # type: ignore[assignment]
    regional_own_lag: float = 0.7

    def build(self, regions: list[str], others: list[str]) -> SimsZha:
        named = self.own_lag if isinstance(self.own_lag, dict) else dict.fromkeys(others, self.own_lag)
        own_lag = dict.fromkeys(regions, self.regional_own_lag) | named
        return SimsZha(**self.model_dump(exclude={"own_lag", "regional_own_lag"}), own_lag=own_lag)


class StudyFile(Section):
    study: str
    title: str = ""
    note: str = ""
    sampler: Sampling = Sampling()
    grid: dict[str, Any] = {}
    read: dict[File, ReadOptions] = {}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", cells.decode(cells.read_bytes(path))[0]).replace("\xa0", " "))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Use straight quotes, and / in paths.") from error


S = TypeVar("S", bound=Section)


def validate(schema: type[S], raw: dict[str, Any], path: Path) -> S:
    try:
        given = raw["read"] if isinstance(raw.get("read"), dict) else {}
        options = {_path(name, path.parent): each for name, each in given.items()}
        return schema.model_validate(raw, context={"folder": path.parent, "read": options})
    except ValidationError as error:
        problems: dict[str, str] = {}
        for problem in error.errors():
            where = ".".join(
                str(part)
                for part in problem["loc"]
                if str(part).isidentifier() and part not in _TYPES and str(part)[0].islower()
            )
            message = "this key is required" if problem["type"] == "missing" else problem["msg"]
            if where not in problems or problem["type"] == "value_error":
                problems[where] = message.removeprefix("Value error, ")
        lines = (f"{where}: {message}" if where else message for where, message in problems.items())
        raise InputError(f"{path}: " + "; ".join(lines)) from None


_TYPES = ("str", "int", "float", "date", "bool")  # pydantic names the branch of a union in an error's location
