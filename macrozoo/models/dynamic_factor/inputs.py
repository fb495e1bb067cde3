"""Checks of the tables that users give the dynamic factor model, which are joined into one."""

import functools
from collections.abc import Mapping

import pandas as pd

from macrozoo.data_loaders import calendars, checks, periods
from macrozoo.data_loaders.polars_tables import as_pandas
from macrozoo.errors import InputError, listing, warn
from macrozoo.language import Phrase, say

Panels = Mapping[str, pd.DataFrame]

NATIONAL = "national"
"""The name under which the national series stand among the panels."""

LEVEL = " (level)"
"""What is added to the name of a table of levels."""


def joined(panels: Panels, national: pd.DataFrame, levels: Panels | None) -> pd.DataFrame:
    """Put all series side by side on their common dates, with columns (panel, region).

    The panels come first, each with its regions sorted. The national series follow in their own order, then any levels.
    """
    tables = _checked_panels(panels)
    tables[NATIONAL] = _time_series(national, NATIONAL, panels)
    tables = _on_common_dates(tables)
    dates = tables[NATIONAL].index

    if levels is not None:
        for name, table in _by_name(levels, "levels", panels).items():
            if name + LEVEL in tables:
                raise InputError(f"A panel cannot be called {name + LEVEL!r} beside the levels of {name!r}. Rename it.")
            table = periods.rows_on(table, dates, Phrase("the levels of {name!r}", name=name))
            absent = dates.difference(table.index)
            if len(absent):
                raise InputError(f"The levels of {name!r} have no row for {listing(map(checks.show, absent), 3)}.")
            tables[name + LEVEL] = table

    # A table may have gaps outside the common dates, but not inside them.
    for name, table in tables.items():
        tables[name] = checks.time_series(table, name)
        checks.refuse_constant(tables[name], name)
        checks.refuse_duplicated(tables[name], name)
    return pd.concat(tables, axis=1, names=["panel", "region"])


def _time_series(table: pd.DataFrame, name: str, panels: Panels) -> pd.DataFrame:
    """Check a dated table. If it or the first panel is by weeks or fiscal periods, date it as that panel is."""
    table = checks.numeric_table(table, name, missing=True)
    first_labels = as_pandas(next(iter(panels.values()))).index
    return checks.time_series(table.set_axis(periods.dated_like(table.index, first_labels, name)), name, missing=True)


def _by_name(given: Panels, argument: str, panels: Panels) -> dict[str, pd.DataFrame]:
    """Check that the argument maps names to dated tables, and sort each table's regions."""
    if not isinstance(given, Mapping):
        raise InputError(f"{argument} must map each panel's name to a table of dates × regions.")
    names = checks.text_labels(list(given), f"Names of {argument}")
    return {
        name: _time_series(table, f"panel {name!r}", panels).sort_index(axis=1)
        for name, table in zip(names, given.values(), strict=True)
    }


def _checked_panels(panels: Panels) -> dict[str, pd.DataFrame]:
    tables = _by_name(panels, "panels", panels)
    if not tables:
        raise InputError("panels must map each panel's name to a table of dates × regions.")
    if NATIONAL in tables:
        raise InputError(f"A panel cannot be called {NATIONAL!r}. Rename it.")
    single = [name for name, table in tables.items() if table.shape[1] < 2]
    if single:
        raise InputError(f"The panel {listing(single)} has one region. Put such a series in national.")
    return tables


def _on_common_dates(tables: Panels) -> dict[str, pd.DataFrame]:
    """Keep the periods that all tables have. The first table of the lowest frequency gives them their dates."""
    calendar = max((table.index for table in tables.values()), key=lambda dates: calendars.frequency_of(dates).days)
    matched = {name: periods.rows_on(table, calendar, name) for name, table in tables.items()}
    dates = functools.reduce(pd.Index.intersection, (table.index for table in matched.values()))
    if dates.empty:
        raise InputError("The panels and the national series have no date in common.")
    longer = [name for name, table in tables.items() if len(table) > len(dates)]
    if longer:
        warn(
            say(
                "{names} cover more dates than the rest. The model uses {first} to {last}.",
                names=listing(longer),
                first=checks.show(dates[0]),
                last=checks.show(dates[-1]),
            )
        )
    return {name: table.loc[dates] for name, table in matched.items()}


def require_enough_dates(dates: int, longest_lag: int, variables: int) -> None:
    """Refuse a sample that is too short for the largest regression, on lags 0 to `longest_lag` of the variables."""
    regressors = (longest_lag + 1) * variables + 1
    needed = longest_lag + regressors + variables + 1
    if dates < needed:
        raise InputError(f"Too few rows: the series share {dates} dates, and these lags need at least {needed}.")


def refuse_collinear(table: pd.DataFrame) -> None:
    """Refuse the series of a VAR if some of them are exactly collinear."""
    collinear = checks.collinear_columns(table)
    if collinear:
        raise InputError(f"{listing(collinear)} are exactly collinear. Leave one out.")
