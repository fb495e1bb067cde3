"""What a study file of `local-markets` may hold, and how its groups and covariates are read."""

from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from macrozoo.data_loaders import checks
from macrozoo.errors import position
from macrozoo.language import Phrase
from macrozoo.studies.settings import Count, CountOrZero, File, Map, Section, StudyFile, read
from macrozoo.studies.sources import Data

FirstAndLast = Annotated[list[str | int], Field(min_length=2, max_length=2)]


class Partition(Section):
    """A division of the units into parts, from a file or from the units' own codes.

    Attributes:
        file: A file that gives each unit's part.
        unit: Its column of units. The default is the first.
        column: Its column of parts. The default is the second.
        prefix: In place of a file, the number of leading characters of a unit's code that name its part.
    """

    file: File | None = None
    unit: str | None = None
    column: str | None = None
    prefix: Count | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        has_file = self.file is not None
        has_prefix = self.prefix is not None
        if has_file == has_prefix:
            raise ValueError("give either file or prefix")
        return self

    def read(self, units: list[str]) -> pd.Series:
        """Return the part of each of these units."""
        if self.file is None:
            return pd.Series([unit[: self.prefix] for unit in units], units)
        codes, parts = _read_columns(self.file, [self.unit, self.column])
        return checks.categories(pd.Series(parts.to_numpy(), codes.map(_code_as_text)), units, self.file)


class Specification(Section):
    """The table `[model]`.

    Attributes:
        units: The series to use. The default is all.
        lags: The number of lags.
        stages: The number of stages of the paper's estimator. Each after the first reweights the groups' aggregates.
        national: Whether that estimator's national component is a projection, or the product of the paper's equation 6.
        recessions: The first and last periods of each recession.
    """

    units: list[str] | None = None
    lags: CountOrZero = 2
    stages: Count = 2
    national: Literal["projection", "product"] = "projection"
    recessions: list[FirstAndLast] = []


class Covariates(Section):
    """The table `[covariates]`, for the panel regressions of the yearly shares.

    Attributes:
        file: A file with a row for each unit and year.
        unit: Its column of units. The default is the first.
        year: Its column of years.
        columns: The regressors of the regressions with unit and year effects.
        recession_columns: The regressors that stand beside the recession dummy. The default is `columns`.
    """

    file: File
    unit: str | None = None
    year: str = "year"
    columns: Annotated[list[str], Field(min_length=1)]
    recession_columns: list[str] | None = None

    @property
    def beside_recessions(self) -> list[str]:
        """The regressors that stand beside the recession dummy, which may be none."""
        return self.columns if self.recession_columns is None else self.recession_columns

    def read(self) -> pd.DataFrame:
        """Return every regressor, with a row for each (unit, year)."""
        names = list(dict.fromkeys([*self.columns, *self.beside_recessions]))
        codes, years, *regressors = _read_columns(self.file, [self.unit, self.year, *names])
        return pd.concat(regressors, axis=1, keys=names).set_index([codes.map(_code_as_text), years])


class Study(StudyFile):
    """The whole file.

    Attributes:
        data: Growth rates, with a row for each date and a column for each unit.
        groups: Each unit's group, such as its state. Each group has a factor of its own.
        partitions: Other divisions of the units, by name. They only add tables of mean shares.
    """

    title: str = Phrase("How national are local markets?")
    data: Data
    groups: Partition
    partitions: dict[str, Partition] = {}
    model: Specification = Specification()
    covariates: Covariates | None = None
    map: Map | None = None


def _read_columns(file: str, names: list[str | None]) -> list[pd.Series]:
    """Read columns by name. A name that is None stands for the file's column at the same place as in `names`."""
    table = read(file, layout="records").reset_index()
    columns = []
    for place, name in enumerate(names):
        if name is not None:
            place = position(name, table.columns, f"column of {file}")
        columns.append(table.iloc[:, place])
    return columns


def _code_as_text(code: object) -> str:
    """Write a unit's code as the series' names have it, so that the number 3501.0 becomes "3501"."""
    if isinstance(code, float) and code.is_integer():
        return str(int(code))
    return str(code)
