"""Where a study's series come from: files and services, with transforms. Nothing in a study file is executed."""

import inspect
from typing import Any, Literal

import pandas as pd
from pydantic import field_validator, model_validator

from macrozoo.data_loaders import checks, transforms
from macrozoo.data_loaders.passthrough import next_quarter_survey
from macrozoo.data_loaders.services import bcb, ibge, ipea
from macrozoo.data_loaders.services.estban import estban
from macrozoo.errors import InputError, one_of, position, warn
from macrozoo.studies.settings import Date, File, Section, read

STEPS = {name: getattr(transforms, name) for name in transforms.__all__ if name != "join"} | {
    "next_quarter": next_quarter_survey
}


class Sidra(Section):
    table: int
    variable: int | list[int]
    level: int = 1
    periods: str = "all"
    places: str | list[int] = "all"
    categories: dict[str, int | list[int]] = {}


class Focus(Section):
    indicator: str
    horizon: str = "monthly"
    statistic: str = "median"
    detail: str | None = None
    smoothed: bool = False


class Estban(Section):
    files: File | None = None
    municipalities: File | None = None
    account: int | list[int] = 160
    by: Literal["immediate", "state", "municipality"] = "immediate"


class Source(Section):
    """``columns`` picks series, or maps new names to old ones; ``name`` names the only one. ``steps`` run in order."""

    file: File | None = None
    sgs: int | dict[str, int] | None = None
    ipeadata: str | None = None
    level: str | None = None
    sidra: Sidra | None = None
    focus: Focus | None = None
    estban: Estban | None = None
    start: Date | None = None
    end: Date | None = None
    columns: list[str] | dict[str, str] | None = None
    name: str | None = None
    steps: list[str | dict[str, Any]] = []
    keep: bool = True

    @model_validator(mode="after")
    def _one_origin(self) -> "Source":
        if sum(getattr(self, key) is not None for key in ("file", "sgs", "ipeadata", "sidra", "focus", "estban")) != 1:
            raise ValueError("give exactly one of file, sgs, ipeadata, sidra, focus and estban")
        return self

    @field_validator("steps")
    @classmethod
    def _known_steps(cls, steps: list[Any]) -> list[dict[str, Any]]:
        steps = [{"do": step} if isinstance(step, str) else step for step in steps]
        for step in steps:
            function = STEPS[one_of(step.get("do"), list(STEPS), "step")]
            try:
                inspect.signature(function).bind(None, **{key: value for key, value in step.items() if key != "do"})
            except TypeError as error:
                raise ValueError(f"the step {step['do']!r} {str(error).replace('missing a', 'lacks a')}") from None
            if any(isinstance(value, list | dict) for value in step.values()):
                raise ValueError(f"the arguments of the step {step['do']!r} must be single values")
        return steps

    def _fetch(self) -> pd.DataFrame:
        window: dict[str, Any] = {"start": self.start, "end": self.end}
        if self.sgs is not None:
            return bcb.sgs(self.sgs, **window)
        if self.ipeadata is not None:
            return ipea.ipeadata(self.ipeadata, **window, level=self.level)
        if self.focus is not None:
            return bcb.focus(**dict(self.focus), **window)
        if self.estban is not None:
            return estban(**dict(self.estban), **window)
        if self.sidra is not None:
            return ibge.sidra(**dict(self.sidra))
        assert self.file is not None
        return read(self.file)

    def load(self, earlier: dict[str, pd.Series]) -> pd.DataFrame:
        """``earlier`` holds the series of the sources above, which ``deflate`` names with ``by``."""
        table = self._fetch()
        if table.empty:
            raise InputError("it has no values in that window.")
        names = self.columns if isinstance(self.columns, dict) else {name: name for name in self.columns or ()}
        table = (
            pick(table, list(names.values()), "the source").set_axis(list(names), axis=1)
            if names
            else without_text(table, "the source")
        )
        table = transforms.window(table, self.start, self.end)
        for step in self.steps:
            options: Any = dict(step)  # type: ignore[arg-type]
            if "by" in options:
                options["by"] = earlier[one_of(options["by"], list(earlier), "series above")]
            table = pd.DataFrame(STEPS[options.pop("do")](table, **options))
        if self.name is not None and table.shape[1] != 1:
            raise InputError(f"name is for one series, and it has {table.shape[1]}. Use columns.")
        return table if self.name is None else table.set_axis([self.name], axis=1)


def pick(table: pd.DataFrame, names: list[str], where: str) -> pd.DataFrame:
    found = checks.respelled(table.columns, names)
    return table.iloc[:, [position(name, found, f"column of {where}") for name in names]].set_axis(names, axis=1)


def without_text(table: pd.DataFrame, where: str) -> pd.DataFrame:
    """A column of remarks, or an empty one, is no series."""
    unused = [name for name, column in table.items() if column.dtype.kind not in "fiu" or column.isna().all()]
    if not unused or len(unused) == table.shape[1] or table.index.has_duplicates:
        return table
    warn(f"{', '.join(map(repr, unused))} of {where} holds no numbers, and is left out.")
    return table.drop(columns=unused)


class Data(Section):
    """One file of ready ``series``, or ``sources`` that are joined by date."""

    series: File | None = None
    sources: list[Source] = []
    start: Date | None = None
    end: Date | None = None

    @model_validator(mode="after")
    def _has_series(self) -> "Data":
        if (self.series is None) == (not self.sources):
            raise ValueError("give either series or sources")
        return self

    @property
    def label(self) -> str:
        return self.series or "the sources"

    def tables(self) -> list[pd.DataFrame]:
        """Each kept source after its steps."""
        earlier: dict[str, pd.Series] = {}
        kept = []
        for i, source in enumerate(self.sources):
            try:
                table = source.load(earlier)
            except InputError as error:
                raise InputError(f"Source {i + 1}{f' ({source.file})' if source.file else ''}: {error}") from error
            earlier |= {str(name): column for name, column in table.items()}
            kept += [table] * source.keep
        return kept

    def read(self, columns: list[str] | None = None, *, missing: bool = False) -> pd.DataFrame:
        """The series in the sample window."""
        table = read(self.series) if self.series else transforms.join(*self.tables(), need="any")
        table = without_text(table, self.label) if columns is None else pick(table, columns, self.label)
        if self.sources:
            table = transforms.join(table, need="any" if missing else "all")
        table = table.set_axis(checks.date_index(table.index, self.label)).sort_index()
        if isinstance(table.index, pd.DatetimeIndex):
            try:
                table = table.loc[slice(*transforms.bounds(self.start, self.end))]
            except InputError as error:
                raise InputError(f"data.{error}") from error
        elif self.start is not None or self.end is not None:
            raise InputError(f"data.start and data.end need dates, and the rows of {self.label} are only numbered.")
        return checks.time_series(
            table, f"{self.label} from data.start to data.end" if table.empty else self.label, missing=missing
        )


def by_region(source: Any, regions: list[str] | None = None) -> pd.DataFrame:
    """A table with a row per region, from a file or a source. Of a time series, the last period is taken."""
    table = source.load({}) if isinstance(source, Source) else read(source)
    name = "the source" if isinstance(source, Source) else source
    if isinstance(table.index, pd.DatetimeIndex):
        table = table.iloc[-1:].rename(index=checks.show).T
    table = without_text(table, name)
    return table if regions is None else checks.rows_for(table, regions, name)
