"""Transforms of dated series. Each takes a Series or a table, and returns the same kind with the same labels."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.brazil import state_of
from macrozoo.data_loaders.reading import dates
from macrozoo.errors import InputError, listing, one_of, real_number, whole_number

__all__ = [
    "annualise",
    "deflate",
    "difference",
    "growth",
    "hp_gap",
    "join",
    "log",
    "resample",
    "scale",
    "seasonally_adjust",
    "states",
    "window",
]
MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}


def _dated(data: Any, name: str = "data") -> pd.DataFrame:
    """In date order. Periods of a month or more are dated by their first day, and those left out become missing."""
    table = checks.numeric_table(data, name, missing=True)
    index = checks.date_index(table.index, name)
    if not isinstance(index, pd.DatetimeIndex):
        index = checks.date_index(index.map(str), name)
    table = table.set_axis(index).sort_index()
    if table.index.has_duplicates:
        raise InputError(f"The date {checks.show(table.index[table.index.duplicated()][0])} appears twice in {name}.")
    if (months := checks.months_apart(table.index) or 0) in MONTHS.values():
        period = {1: "M", 3: "Q", 12: "Y"}[months]
        table = table.set_axis(table.index.to_period(period).to_timestamp()).asfreq(f"{period}S")
    return table.set_axis(checks.date_index(table.index, name))


def _transform(function: Callable[..., pd.DataFrame]) -> Callable[..., Any]:
    @functools.wraps(function)
    def either(data: Any, *args: Any, **options: Any) -> Any:
        table = function(_dated(data), *args, **options)
        return table.iloc[:, 0].rename(data.name) if isinstance(data, pd.Series) else table

    return either


def _a_year(data: pd.DataFrame, what: str) -> int:
    if (months := checks.months_apart(data.index) or 0) not in MONTHS.values():
        raise InputError(f"To {what}, {listing(data.columns)} must be monthly, quarterly or yearly. Resample it first.")
    return 12 // months


def _positive(data: pd.DataFrame, what: str) -> pd.DataFrame:
    for row, column in np.argwhere(data.to_numpy() <= 0)[:1]:
        raise InputError(
            f"Cannot take {what} of {data.columns[column]!r}: it is not positive at {checks.show(data.index[row])}."
        )
    return data


def _each(data: pd.DataFrame, least: int, function: Callable[[np.ndarray], np.ndarray]) -> pd.DataFrame:
    """Filter each series over its own span."""
    found = {}
    for name, column in data.items():
        if column.count() < least:
            raise InputError(f"{name!r} has {column.count()} values, and this filter needs at least {least}.")
        span = checks.numeric_table(column.loc[column.first_valid_index() : column.last_valid_index()], "data")
        found[name] = pd.Series(function(span.to_numpy()[:, 0]), span.index)
    return pd.DataFrame(found, data.index)


@_transform
def log(data: pd.DataFrame, times: float = 1) -> pd.DataFrame:
    """``times`` the natural logarithm."""
    return real_number(times, "times") * np.log(_positive(data, "the log"))


@_transform
def scale(data: pd.DataFrame, times: float) -> pd.DataFrame:
    """Change the unit."""
    return real_number(times, "times") * data


@_transform
def difference(data: pd.DataFrame, periods: int = 1) -> pd.DataFrame:
    """x(t) − x(t − ``periods``), without the first rows."""
    return data.diff(whole_number(periods, "periods")).iloc[periods:]


@_transform
def growth(data: pd.DataFrame, periods: int = 1, invalid: str = "refuse") -> pd.DataFrame:
    """The change in percent over ``periods``, without the first rows. ``invalid="missing"`` passes levels of zero or
    less.
    """
    data = data.where(data > 0) if one_of(invalid, ["refuse", "missing"], "invalid") == "missing" else data
    return 100 * (_positive(data, "the growth") / data.shift(whole_number(periods, "periods")) - 1).iloc[periods:]


@_transform
def annualise(data: pd.DataFrame, periods: float | None = None) -> pd.DataFrame:
    """Compound a rate in percent a period to percent a year. ``periods`` a year default to the dates' frequency."""
    count = _a_year(data, "annualise") if periods is None else real_number(periods, "periods", above=0)
    return 100 * (_positive(1 + data / 100, "the power") ** count - 1)


@_transform
def deflate(data: pd.DataFrame, by: pd.Series, kind: str = "index", base: Any = None) -> pd.DataFrame:
    """In the prices of the period ``base`` (default: the first). ``by`` is a price ``"index"``, or a ``"rate"`` in
    percent.
    """
    prices = _dated(by, "the prices")
    if prices.shape[1] != 1 or checks.months_apart(prices.index) != checks.months_apart(data.index):
        raise InputError("The prices must be one series of the data's frequency. Resample them first.")
    if one_of(kind, ["index", "rate"], "kind of prices") == "rate":
        prices = _each(prices, 1, lambda rate: np.cumprod(1 + rate / 100))
    level = _positive(prices, "the inverse").iloc[:, 0]
    covered = level.reindex(data.dropna(how="all").index).dropna()
    if covered.empty:
        raise InputError("The prices cover none of the data's dates.")
    return data.div(
        level.reindex(data.index) / (covered.iloc[0] if base is None else window(level, base, base).mean()), axis=0
    )


@_transform
def seasonally_adjust(data: pd.DataFrame, multiplicative: bool = False) -> pd.DataFrame:
    """Remove the seasonal part by robust STL, of the logs if ``multiplicative``. The filter looks ahead."""
    from statsmodels.tsa.seasonal import STL

    if (period := _a_year(data, "adjust for seasons")) == 1:
        raise InputError("Yearly series have no seasons.")
    values = np.log(_positive(data, "the log")) if multiplicative else data
    adjusted = _each(values, 3 * period, lambda x: x - STL(x, period, seasonal=13, robust=True).fit().seasonal)
    return np.exp(adjusted) if multiplicative else adjusted


@_transform
def hp_gap(data: pd.DataFrame, smoothing: float | None = None) -> pd.DataFrame:
    """The Hodrick-Prescott cycle. ``smoothing`` defaults to 1,600 for quarters, 129,600 for months and 6.25 for
    years.
    """
    from statsmodels.tsa.filters.hp_filter import hpfilter

    weight = (
        1600 * (_a_year(data, "filter") / 4) ** 4 if smoothing is None else real_number(smoothing, "smoothing", above=0)
    )
    return _each(data, 4, lambda x: hpfilter(x, weight)[0])


@_transform
def resample(data: pd.DataFrame, to: str, how: str = "mean") -> pd.DataFrame:
    """To ``"monthly"``, ``"quarterly"`` or ``"yearly"``, by ``"mean"``, ``"sum"``, ``"first"``, ``"last"`` or
    ``"compound"`` (of rates in percent). A period that lacks a month is missing; of daily data, one that the data do
    not span.
    """
    months, how = (
        MONTHS[one_of(to, list(MONTHS), "frequency")],
        one_of(how, ["mean", "sum", "first", "last", "compound"], "method"),
    )
    own, period = checks.months_apart(data.index), {1: "M", 3: "Q", 12: "Y"}[months]
    if own and (own > months or months % own):
        raise InputError(f"{listing(data.columns)} has a value every {own} months, so it cannot be made {to}.")
    groups = (np.log1p(data / 100) if how == "compound" else data).resample(f"{period}S")
    table = 100 * np.expm1(groups.sum()) if how == "compound" else groups.agg(how)
    whole = groups.count() >= (months // own if own else 1)
    if not own:
        slack = pd.Timedelta(days=5)  # weekends and holidays
        whole.iloc[0] &= how == "last" or data.index[0] - table.index[0] < slack
        whole.iloc[-1] &= how == "first" or table.index[-1].to_period(period).end_time - data.index[-1] < slack
    return _trimmed(table.where(whole), "any")


def _trimmed(table: pd.DataFrame, need: str) -> pd.DataFrame:
    kept = np.flatnonzero(table.notna().agg(need, axis=1))
    if not kept.size:
        spans = (
            f"{name}: {checks.show(c.first_valid_index())} to {checks.show(c.last_valid_index())}"
            for name, c in table.items()
        )
        raise InputError(f"No whole period is left ({listing(spans)}).")
    return table.iloc[kept[0] : kept[-1] + 1]


def bounds(start: Any, end: Any) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """The first day of ``start`` and the last of ``end``, which may be years, quarters, months or days."""

    def span(label: Any) -> Any:
        (date,), parts = dates.parse([label], frequency="monthly"), set(dates.fields(label) or ())
        return date.to_period(
            "D" if parts & {"day", "first"} else "Q" if "quarter" in parts else "M" if parts - {"year", "weak"} else "Y"
        )

    try:
        return None if start is None else span(start).start_time, None if end is None else span(
            end
        ).end_time.normalize()
    except InputError as error:
        raise InputError(f"start and end must be dates such as 2004, 2004Q1, 2004-01 or 2004-01-31: {error}") from error


@_transform
def window(data: pd.DataFrame, start: Any = None, end: Any = None) -> pd.DataFrame:
    """From ``start`` through ``end``."""
    if (kept := data.loc[slice(*bounds(start, end))]).empty:
        raise InputError(
            f"No date lies from {start} to {end}: the data run from {checks.show(data.index[0])} to "
            f"{checks.show(data.index[-1])}."
        )
    return kept


def states(data: pd.DataFrame) -> pd.DataFrame:
    """The columns that are Brazilian states, under their abbreviations."""
    known = {name: uf for name in data.columns if (uf := state_of(name))}
    if not known:
        raise InputError(f"None of {listing(data.columns)} is a Brazilian state.")
    return data[list(known)].set_axis(checks.text_labels(known.values(), "States"), axis=1)


def join(*sources: pd.Series | pd.DataFrame, need: str = "all") -> pd.DataFrame:
    """Side by side by date, over the span in which ``"all"`` series, or ``"any"``, have a value."""
    tables = [_dated(source) for source in sources]
    if not tables:
        raise InputError("There is nothing to join.")
    kinds = {checks.period_name(table.index): table.columns[0] for table in tables if len(table) > 1}
    if len(kinds) > 1:
        found = " and ".join(f"{name!r} is by {'day' if kind == 'period' else kind}" for kind, name in kinds.items())
        raise InputError(f"The frequencies differ: {found}. Resample to one.")
    joined = pd.concat(tables, axis=1, sort=True)
    checks.text_labels(joined.columns, "Names of the joined series")
    return _trimmed(joined, one_of(need, ["all", "any"], "need"))
