"""Where a study's series come from: files, urls and services, with transforms. Nothing in a study file is executed."""

import inspect
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import field_validator, model_validator

from macrozoo.data_loaders import checks, periods, transforms
from macrozoo.data_loaders.date_labels import are_dates, are_years
from macrozoo.data_loaders.passthrough import next_quarter_survey
from macrozoo.data_loaders.states import respelled
from macrozoo.data_loaders.windows import rows_between
from macrozoo.errors import InputError, listing, one_of, position, warn
from macrozoo.language import Phrase, say
from macrozoo.studies.services import SERVICES, origin_keys
from macrozoo.studies.settings import Date, File, Section, read

STEPS: dict[str, Callable[..., pd.Series | pd.DataFrame]] = {
    name: getattr(transforms, name) for name in transforms.__all__ if name != "join"
}
STEPS["next_quarter"] = next_quarter_survey

THE_SOURCE = Phrase("the source")

# This class is built from the registry of services, so a type checker cannot know its fields.
Origin: Any = origin_keys()


class Source(Origin):
    """One file, url or service, and what is done to its series.

    Attributes:
        start: The first period that is kept, before the steps.
        end: The last.
        columns: The series to pick, or a mapping from new names to the series.
        name: A new name for the only series.
        steps: Transforms, which run in order. Each is a name, or a table with the name under ``do`` and its arguments.
        keep: Whether the series go into the data. If not, they only serve the steps of later sources.
    """

    start: Date | None = None
    end: Date | None = None
    columns: list[str] | dict[str, str] | None = None
    name: str | None = None
    steps: list[str | dict[str, Any]] = []
    keep: bool = True

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        origins = ["file", "url", *SERVICES]
        given = [key for key in origins if getattr(self, key) is not None]
        if len(given) != 1:
            raise ValueError(f"give exactly one of {', '.join(origins[:-1])} and {origins[-1]}")
        return self

    @field_validator("steps")
    @classmethod
    def _known_steps(cls, steps: list[str | dict[str, Any]]) -> list[dict[str, Any]]:
        tables = [_as_table(step) for step in steps]
        for step in tables:
            _check_step(step)
        return tables

    def load(self, earlier: dict[str, pd.Series], *, may_be_by_place: bool = False) -> pd.DataFrame:
        """Fetch the series and run the steps. A step's ``by`` names one of the ``earlier`` sources' series.

        The rows must be dates, unless the table ``may_be_by_place``, as one of covariates is.
        """
        table = self._choose_columns(self._fetch())
        is_by_place = not are_dates(table.index) and not are_years(table.index)
        if not (may_be_by_place and is_by_place) or self.start is not None or self.end is not None:
            table = transforms.window(table, self.start, self.end)
        return self._transformed(table, earlier)

    def load_irregular(self) -> pd.DataFrame:
        """Do as `load`, for a table whose rows may be events, such as an instrument.

        Events keep their days, and several may share one. A period with no row gets none, since an empty row would
        say that it was not observed, and not that nothing happened in it.
        """
        table = checks.in_date_order(self._choose_columns(self._fetch()), THE_SOURCE)
        dates = table.index.unique()
        in_window = dates[rows_between(dates, self.start, self.end)]
        if in_window.empty:
            raise InputError(
                f"it has no values in that window. It runs from {checks.show(dates[0])} to {checks.show(dates[-1])}."
            )
        transformed = self._transformed(table[table.index.isin(in_window)], {})
        if not self.steps:
            return transformed
        has_a_row = np.isin(np.arange(len(transformed)), periods.places(in_window, transformed.index, THE_SOURCE))
        return transformed[has_a_row]

    def _transformed(self, table: pd.DataFrame, earlier: dict[str, pd.Series]) -> pd.DataFrame:
        """Run the steps, and give the series its new name."""
        for step in self.steps:
            table = _run_step(_as_table(step), table, earlier)
        if self.name is None:
            return table
        if table.shape[1] != 1:
            raise InputError(f"name is for one series, and it has {table.shape[1]}. Use columns.")
        return table.set_axis([self.name], axis=1)

    def _fetch(self) -> pd.DataFrame:
        keys = dict(self)
        for name, service in SERVICES.items():
            if keys[name] is not None:
                return service.fetch(keys[name], keys)
        return read(self.file or self.url)

    def _choose_columns(self, table: pd.DataFrame) -> pd.DataFrame:
        if table.empty:
            raise InputError("it has no values in that window.")
        if not self.columns:
            return without_text(table, THE_SOURCE)
        if isinstance(self.columns, dict):
            picked = pick(table, list(self.columns.values()), THE_SOURCE)
            return picked.set_axis(list(self.columns), axis=1)
        without_repeats = list(dict.fromkeys(self.columns))
        return pick(table, without_repeats, THE_SOURCE)


def _as_table(step: str | dict[str, Any]) -> dict[str, Any]:
    """Spell out a step that is only a name, so that "log" becomes { do = "log" }."""
    return {"do": step} if isinstance(step, str) else step


def _arguments(step: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in step.items() if key != "do"}


def _check_step(step: dict[str, Any]) -> None:
    """Refuse an unknown step, or arguments that do not fit it, before any data are fetched."""
    name = one_of(step.get("do"), list(STEPS), "step")
    try:
        inspect.signature(STEPS[name]).bind(None, **_arguments(step))  # None stands in for the data.
    except TypeError as error:
        problem = str(error).replace("missing a", "lacks a")
        raise ValueError(f"the step {name!r} {problem}") from None
    if any(isinstance(value, list | dict) for value in step.values()):
        raise ValueError(f"the arguments of the step {name!r} must be single values")


def _run_step(step: dict[str, Any], table: pd.DataFrame, earlier: dict[str, pd.Series]) -> pd.DataFrame:
    arguments = _arguments(step)
    if "by" in arguments:
        arguments["by"] = earlier[one_of(arguments["by"], list(earlier), "series above")]
    return pd.DataFrame(STEPS[step["do"]](table, **arguments))


def pick(table: pd.DataFrame, names: list[str], where: str) -> pd.DataFrame:
    """Return the columns with these names, in their order. States match however they are spelled."""
    available = respelled(table.columns, names)
    places = [position(name, available, f"column of {where}") for name in names]
    for name, place in zip(names, places, strict=True):
        spellings = table.columns[available == name].unique()
        if len(spellings) > 1:
            warn(
                say(
                    "{names} of {where} all name the state {state!r}. {used!r} is used.",
                    names=listing(spellings),
                    where=where,
                    state=name,
                    used=table.columns[place],
                )
            )
    return table.iloc[:, places].set_axis(names, axis=1)


def without_text(table: pd.DataFrame, where: str) -> pd.DataFrame:
    """Drop the columns that are empty or hold remarks, with a warning.

    A table with no numbers at all, or with repeated rows as a long table has, is left for a later check to explain.
    """
    unused = [name for name, column in table.items() if column.dtype.kind not in "fiu" or column.isna().all()]
    if not unused or len(unused) == table.shape[1] or table.index.has_duplicates:
        return table
    names = listing(unused, most=len(unused))
    warn(say("{names} of {where} holds no numbers, and is left out.", names=names, where=where))
    return table.drop(columns=unused)


class Data(Section):
    """One file of ready ``series``, or ``sources`` that are joined by date. ``start`` and ``end`` cut the result."""

    series: File | None = None
    sources: list[Source] = []
    start: Date | None = None
    end: Date | None = None

    @model_validator(mode="after")
    def _has_series(self) -> Self:
        has_file = self.series is not None
        has_sources = bool(self.sources)
        if has_file == has_sources:
            raise ValueError("give either series or sources")
        return self

    @property
    def label(self) -> str:
        """What messages call the data."""
        return self.series or Phrase("the sources")

    def tables(self) -> list[pd.DataFrame]:
        """Load the sources in order, and return those that are kept."""
        earlier: dict[str, pd.Series] = {}
        kept = []
        for number, source in enumerate(self.sources, start=1):
            try:
                table = source.load(earlier)
            except InputError as error:
                origin = source.file or source.url
                names_its_url = source.url is not None and source.url in str(error)
                where = f"Source {number} ({origin})" if origin and not names_its_url else f"Source {number}"
                raise InputError(f"{where}: {error}") from error
            earlier |= {str(name): column for name, column in table.items()}
            if source.keep:
                kept.append(table)
        return kept

    def read(self, columns: list[str] | None = None, *, missing: bool = False) -> pd.DataFrame:
        """Return these columns, or all that hold numbers, in the sample window. NaN is allowed only if ``missing``."""
        table = read(self.series) if self.series else transforms.join(*self.tables(), need="any")
        table = without_text(table, self.label) if columns is None else pick(table, columns, self.label)
        if self.sources:  # Only the chosen columns decide where the sample begins and ends.
            table = transforms.join(table, need="any" if missing else "all")
        table = self._in_window(checks.in_date_order(table, self.label))
        name = f"{self.label} from data.start to data.end" if table.empty else self.label
        return checks.time_series(table, name, missing=missing)

    def _in_window(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.start is None and self.end is None:
            return table
        if not isinstance(table.index, pd.DatetimeIndex):
            raise InputError(f"data.start and data.end need dates, and the rows of {self.label} are only numbered.")
        try:
            rows = rows_between(table.index, self.start, self.end)
        except InputError as error:
            raise InputError(f"data.{error}") from error
        return table.iloc[rows]


def by_region(source: str | Source, regions: list[str] | None = None) -> pd.DataFrame:
    """Read a table with a row for each region, from a file or a source. Of a time series, the last period is taken."""
    if isinstance(source, str):
        table = read(source)
        name = source
    else:
        table = source.load({}, may_be_by_place=True)
        name = THE_SOURCE
    if isinstance(table.index, pd.DatetimeIndex):
        table = table.iloc[-1:].rename(index=checks.show).T
    table = without_text(table, name)
    if regions is None:
        return table
    return checks.rows_for(table, regions, name)
