"""The parts of a study file that all studies share, and how a study file is read and checked."""

import datetime
import difflib
import inspect
import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, TypeVar

import pandas as pd
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from macrozoo.data_loaders.brazil import brazil_tiles
from macrozoo.data_loaders.examples import us_polygons
from macrozoo.data_loaders.polygons import read_polygons
from macrozoo.data_loaders.reading.files import cells
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.services.ibge import ibge_boundaries
from macrozoo.data_loaders.services.url import https_address, read_url
from macrozoo.data_loaders.tables import read_table
from macrozoo.errors import InputError
from macrozoo.language import Language
from macrozoo.models.sims_zha import SimsZha

if TYPE_CHECKING:
    from geopandas import GeoSeries

Toml = dict[str, Any]
"""A table of a study file before it is checked, whose values may be anything."""


class Located(str):
    """The path of a file that exists, with the options of `read_table` that the study's `[read]` table gives for it."""

    options: Toml = {}


class Address(str):
    """An https address, with the options of `read_table` that the study's `[read]` table gives for it."""

    options: Toml = {}


def _is_address(name: str) -> bool:
    return re.match(r"[A-Za-z]{2,}://", name.strip()) is not None


def _resolve(name: str, folder: Path) -> Path:
    """Find a path from the study file's folder, whichever slashes it is written with."""
    return folder / Path(name.strip().replace("\\", "/")).expanduser()


def locate(name: str, info: ValidationInfo) -> Located:
    """Find a file that a study names, or refuse it. `validate` supplies the study's folder and reading options."""
    if _is_address(name):
        raise ValueError(f"{name!r} is an address, not a file. Download it, or make it the url of a source")
    context = info.context or {}
    path = _resolve(name, context.get("folder", Path()))
    if not os.path.exists(path):
        raise ValueError(
            f"there is no such file as {str(path)!r} (paths are relative to the study file; write / for a backslash)"
        )
    file = Located(path)
    file.options = context.get("read", {}).get(path, {})
    return file


def _address(url: str, info: ValidationInfo) -> Address:
    """Check a url that a study names, without asking for it."""
    address = Address(https_address(url.strip()))
    address.options = (info.context or {}).get("read", {}).get(address, {})
    return address


def _file_or_address(name: str, info: ValidationInfo) -> Located | Address:
    return _address(name, info) if _is_address(name) else locate(name, info)


def read(file: str, **defaults: Any) -> pd.DataFrame:
    """Read a table that a study names. The study's own options for that file or url override the `defaults`."""
    if isinstance(file, Address):
        return read_url(file, **(defaults | file.options))
    own_options = file.options if isinstance(file, Located) else {}
    return read_table(file, **(defaults | own_options))


def _words_by_name(table: object) -> object:
    """Check the table `[labels]` or `[units]`, with advice on the usual mistakes."""
    if not isinstance(table, dict):
        raise ValueError(
            'this must be a table with lines such as gdp = "…". If you mean a setting of the model, put it in [model]'
        )
    for name, words in table.items():
        if isinstance(words, dict):
            raise ValueError(f'{name!r} holds a table, not text. Put a name that has a dot in quotes, as in "a.b"')
        if not isinstance(words, str):
            raise ValueError(f"the value of {name!r} must be text in quotes, not {words!r}")
    return table


WordsByName = Annotated[dict[str, str], BeforeValidator(_words_by_name)]
File = Annotated[str, AfterValidator(locate)]
Url = Annotated[str, AfterValidator(_address)]
FileOrUrl = Annotated[str, AfterValidator(_file_or_address)]
Count = Annotated[int, Field(ge=1)]
CountOrZero = Annotated[int, Field(ge=0)]
Date = str | int | datetime.date
FirstAndLast = Annotated[list[Date], Field(min_length=2, max_length=2)]


class Section(BaseModel):
    """A table of a study file. It refuses unknown keys and values of the wrong type, and cannot be changed."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, raw: object) -> object:
        if not isinstance(raw, dict):
            return raw
        for key in raw:
            if key in cls.model_fields:
                continue
            nearest = difflib.get_close_matches(key, cls.model_fields, n=1)
            if nearest:
                raise ValueError(f"unknown key {key!r}; did you mean {nearest[0]!r}?")
            raise ValueError(f"unknown key {key!r}; the known keys are {', '.join(cls.model_fields)}")
        return raw


class ReadOptions(Section, TableOptions):
    """The options of `read_table` for one file. They are all inherited, and these two are checked more strictly."""

    missing: list[str | int | float] | None = None
    header: Count | None = None


class Map(Section):
    """The table `[map]`, which says where the regions' shapes come from.

    Attributes:
        polygons: A file, `"us:state"` for the 48 contiguous US states, `"tiles"` for a tile for each Brazilian state,
            or a level of IBGE's boundaries to download.
        key: The file's column of region labels. The default is the one that matches the data.
    """

    polygons: (
        Literal["us:state", "tiles", "ibge:state", "ibge:immediate", "ibge:mesoregion", "ibge:municipality"] | File
    )
    key: str | None = None

    def read(self, regions: list[str]) -> "GeoSeries":
        """Return a polygon for each of these regions."""
        if isinstance(self.polygons, Located):
            return read_polygons(self.polygons, regions, self.key)
        if self.polygons == "us:state":
            return us_polygons(regions)
        if self.polygons == "tiles":
            return read_polygons(brazil_tiles(), regions)
        level = self.polygons.removeprefix("ibge:")
        return read_polygons(ibge_boundaries(level), regions)


class Sampling(Section):
    """The table `[sampler]`. `draws` and `warmup` are for each chain, and default to the model's own numbers."""

    draws: Count | None = None
    chains: Count = 4
    warmup: CountOrZero | None = None
    seed: CountOrZero = 0


class NationalPrior(Section):
    """The table `[prior]` of a VAR with no regions, which holds the arguments of `SimsZha`, with its defaults.

    Attributes:
        own_lag: The prior mean of the first own lag, as one number for all national series, or by the series' names.
    """

    overall: float = SimsZha.overall
    lag: float = SimsZha.lag
    decay: float = SimsZha.decay
    constant: float = SimsZha.constant
    unit_root: float = SimsZha.unit_root
    cointegration: float = SimsZha.cointegration
    centre: bool | None = SimsZha.centre
    own_lag: float | dict[str, float] = SimsZha.own_lag  # type: ignore[assignment]


class Prior(NationalPrior):
    """The table `[prior]` of a VAR with regions.

    Attributes:
        regional_own_lag: The prior mean of the first own lag, for every region that `own_lag` does not name.
    """

    regional_own_lag: float = 0.7

    def build(self, regions: list[str], national: list[str]) -> SimsZha:
        """Return the prior of a VAR of these regional and national series."""
        own_lag = dict.fromkeys(regions, self.regional_own_lag)
        if isinstance(self.own_lag, dict):
            own_lag |= self.own_lag
        else:
            own_lag |= dict.fromkeys(national, self.own_lag)
        others = self.model_dump(include=set(NationalPrior.model_fields) - {"own_lag"})
        return SimsZha(**others, own_lag=own_lag)


class StudyFile(Section):
    """What every study file may hold. A study subclasses this, and adds its own tables.

    Attributes:
        study: The study's name, such as `"regional-policy"`.
        title: The report's title. It is shown as typed, in any language.
        note: A paragraph that is shown under the findings.
        language: That of the report, `"en"` or `"pt"`.
        labels: The words that the report shows for a name, such as that of a series, a region or a shock.
        units: The unit of each series, by its name.
        sampler: The numbers of draws and chains, and the seed.
        grid: A list of values for any other keys. Every combination of them is run.
        read: The options of `read_table` for any file or url that needs some, by its path or address.
    """

    study: str
    title: str = ""
    note: str = ""
    language: Language = "en"
    labels: WordsByName = {}
    units: WordsByName = {}
    sampler: Sampling = Sampling()
    grid: Toml = {}
    read: dict[FileOrUrl, ReadOptions] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        """Let a study keep a method called `labels`, `units` or `language`, which pydantic would take for a default."""
        super().__init_subclass__(**options)
        annotations = inspect.get_annotations(cls)
        for key in ("labels", "units", "language"):
            if key in vars(cls) and key not in annotations:
                annotations[key] = ClassVar
                cls.__annotations__ = annotations


def is_inherited(study: StudyFile, key: str) -> bool:
    """Tell whether a key means what it does in `StudyFile`. A user's study may have a key `units` of its own."""
    subclasses = [schema for schema in type(study).__mro__ if schema is not StudyFile]
    return not any(key in inspect.get_annotations(schema) for schema in subclasses)


def language_of(study: StudyFile) -> Language:
    """Return the language of a study's report, which is English if its key `language` means something else."""
    return study.language if is_inherited(study, "language") else "en"


def read_toml(path: Path) -> Toml:
    """Read a study file, whatever its encoding and line endings. Non-breaking spaces count as spaces."""
    try:
        text = cells.decode(cells.read_bytes(path))[0]
        text = re.sub(r"\r\n?", "\n", text)
        return tomllib.loads(text.replace("\xa0", " "))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Use straight quotes, and / in paths.") from error


Schema = TypeVar("Schema", bound=Section)


def validate(schema: type[Schema], raw: Toml, path: Path) -> Schema:
    """Check the contents of the study file at `path`, and find the files that it names.

    Raises:
        InputError: If any key is wrong. The one message lists them all.
    """
    folder = path.parent
    reading_options = {}
    for name, options in _read_tables(raw).items():
        origin = name.strip() if _is_address(name) else _resolve(name, folder)
        reading_options[origin] = options
    try:
        return schema.model_validate(raw, context={"folder": folder, "read": reading_options})
    except ValidationError as error:
        raise InputError(f"{path}: {_mistakes(error)}") from None


def refuse_unused_addresses(raw: Toml, path: Path) -> None:
    """Refuse options for a url that no source has, in any cell of a grid, since it is probably misspelled."""
    used = set(texts(raw))
    for name in _read_tables(raw):
        if _is_address(name) and name.strip() not in used:
            raise InputError(f"{path}: [read] has options for {name!r}, which is no source's url. Spell the two alike.")


def _read_tables(raw: Toml) -> Toml:
    tables = raw.get("read")
    return tables if isinstance(tables, dict) else {}


def texts(value: object) -> Iterator[str]:
    """Yield every value that is text, however deeply it is nested."""
    if isinstance(value, str):
        yield value.strip()
    elif isinstance(value, dict):
        yield from texts(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from texts(item)


def _mistakes(error: ValidationError) -> str:
    """Say what is wrong with each key.

    A key that may have several types gets a complaint from pydantic for each. Only one is kept, and a complaint of our
    own validators says more than one about a type. So does a complaint about a key within it.
    """
    by_key: dict[str, str] = {}
    keys = [_dotted_key(complaint["loc"]) for complaint in error.errors()]
    for key, complaint in zip(keys, error.errors(), strict=True):
        if complaint["type"] != "value_error" and any(other.startswith(f"{key}.") for other in keys):
            continue
        if key in by_key and complaint["type"] != "value_error":
            continue
        if complaint["type"] == "missing":
            by_key[key] = "this key is required"
        else:
            by_key[key] = complaint["msg"].removeprefix("Value error, ")
    return "; ".join(f"{key}: {message}" if key else message for key, message in by_key.items())


def _dotted_key(location: tuple[int | str, ...]) -> str:
    """Turn pydantic's location of an error into a key such as `model.lags`.

    The location also holds places in lists, and the names of the types and classes that were tried. Those are dropped.
    """
    type_names = ("str", "int", "float", "date", "bool")
    parts = map(str, location)
    return ".".join(part for part in parts if part.isidentifier() and part[0].islower() and part not in type_names)
