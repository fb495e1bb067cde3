"""The parts of a study file that all studies share, and its validation."""

import datetime
import difflib
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, model_validator

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.tables import read_table
from macrozoo.errors import InputError, position
from macrozoo.models.sims_zha import SimsZha


def locate(name: str, info: ValidationInfo) -> str:
    """A path relative to the study file, whichever slashes it is written with."""
    path = (info.context or {}).get("folder", Path()) / Path(name.replace("\\", "/")).expanduser()
    if not path.exists():
        raise ValueError(f"no such file: {path} (paths are relative to the study file)")
    return str(path)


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


class Data(Section):
    series: File
    start: Date | None = None
    end: Date | None = None

    def read(self, columns: list[str] | None = None, *, missing: bool = False) -> pd.DataFrame:
        """The series in the sample window."""
        table = read_table(self.series)
        if columns is not None:
            table = table.iloc[:, [position(name, table.columns, f"column of {self.series}") for name in columns]]
        table = table.set_axis(checks.date_index(table.index, self.series)).sort_index()
        try:
            table = table.loc[slice(*(None if date is None else str(date) for date in (self.start, self.end)))]
        except (TypeError, ValueError, KeyError) as error:
            raise InputError(f"data.start and data.end must be dates such as 2004-01-31 ({error}).") from error
        return checks.time_series(
            table, f"{self.series} from data.start to data.end" if table.empty else self.series, missing=missing
        )


class Map(Section):
    polygons: File
    key: str | None = None


class Sampling(Section):
    draws: Count | None = None
    chains: Count = 4
    warmup: Annotated[int, Field(ge=0)] | None = None
    seed: Annotated[int, Field(ge=0)] = 0


class Prior(Section):
    overall: float = 1
    lag: float = 0.2
    decay: float = 1
    constant: float = 1
    unit_root: float = 1
    cointegration: float = 1
    own_lag: float | dict[str, float] = 1.0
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


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}.") from error


S = TypeVar("S", bound=Section)


def validate(schema: type[S], raw: dict[str, Any], path: Path) -> S:
    try:
        return schema.model_validate(raw, context={"folder": path.parent})
    except ValidationError as error:
        problems: dict[str, str] = {}
        for problem in error.errors():
            where = ".".join(str(part) for part in problem["loc"] if str(part).isidentifier() and part not in _TYPES)
            message = "this key is required" if problem["type"] == "missing" else problem["msg"]
            if where not in problems or problem["type"] == "value_error":
                problems[where] = message.removeprefix("Value error, ")
        lines = (f"{where}: {message}" if where else message for where, message in problems.items())
        raise InputError(f"{path}: " + "; ".join(lines)) from None


_TYPES = ("str", "int", "float", "date", "bool")  # pydantic names the branch of a union in an error's location
