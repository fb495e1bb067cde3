"""Transforms of dated series. Each takes a Series or a table, and returns the same kind with the same labels.

The rows come back in date order. A period of a month or more is dated by its first day, and one that the data leave
out becomes a missing value. A Polars table, with its dates in a column, comes back as a pandas one.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders import calendars, checks
from macrozoo.data_loaders.date_labels import weeks_or_fiscal_periods
from macrozoo.data_loaders.periods import dated_like, on_one_calendar, warn_of_fiscal_periods
from macrozoo.data_loaders.polars_tables import as_pandas
from macrozoo.data_loaders.states import states_among
from macrozoo.data_loaders.windows import DateLike, rows_between
from macrozoo.errors import InputError, listing, one_of, real_number, warn, whole_number
from macrozoo.language import Phrase, say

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
MONTHS_IN_PERIOD = {"monthly": 1, "quarterly": 3, "yearly": 12}
# These are pandas' letters for periods of so many months. With an "S" after it, a letter means the periods' starts.
PERIOD_LETTERS: dict[int | None, str] = {1: "M", 3: "Q", 12: "Y"}


def _dated(data: pd.Series | pd.DataFrame, name: str = "data") -> pd.DataFrame:
    """Return a numeric table whose rows are as this module's docstring says."""
    table = checks.numeric_table(data, name, missing=True)
    index = checks.date_index(table.index, name)
    _warn_of_lost_fiscal_periods(table.index, name)
    if not isinstance(index, pd.DatetimeIndex):  # Whole numbers are read as years.
        if not (index.astype(str).str.len() == 4).all():
            raise InputError(
                f"The rows of {name} must be labelled by date, and {index[0]} is not one. Put the dates in the index, "
                "or in a column of a Polars table."
            )
        index = checks.date_index(index.map(str), name)
    table = table.set_axis(index).sort_index()
    checks.refuse_repeated_dates(table.index, name, checks.IF_LONG)
    letter = PERIOD_LETTERS.get(checks.months_apart(table.index))
    if letter is not None:
        first_days = checks.date_index(table.index.to_period(letter), name)
        table = table.set_axis(first_days).asfreq(f"{letter}S")
    return table.set_axis(checks.date_index(table.index, name))


def _warn_of_lost_fiscal_periods(labels: pd.Index, name: str) -> None:
    periods = weeks_or_fiscal_periods(labels)
    if periods is not None and not periods.freqstr.startswith("W"):
        warn(
            say(
                "The periods of {name} are fiscal ({freqstr}), and each is dated by the calendar period in which it "
                'begins. To date it by the one in which it ends, use to_timestamp(how="end") first.',
                name=name,
                freqstr=periods.freqstr,
            )
        )


def _dated_like(data: Any, first: Any, name: str = "data") -> pd.DataFrame:
    """Do as `_dated` for a table that is to be matched with the ``first``, minding weeks and fiscal periods."""
    table = checks.numeric_table(data, name, missing=True)
    first_labels = checks.numeric_table(first, "data", missing=True).index
    table = table.set_axis(dated_like(table.index, first_labels, name))
    first_dates = checks.date_index(first_labels, "data").unique().sort_values()
    frequency = calendars.frequency_of(first_dates)
    warn_of_fiscal_periods(checks.date_index(table.index, name), first_dates, frequency, repr(table.columns[0]))
    return _dated(table, name)


def _same_kind(table: pd.DataFrame, data: Any) -> pd.Series | pd.DataFrame:
    """Turn a result back into a Series, if the data were one."""
    if isinstance(data, pd.Series):
        return table.iloc[:, 0].rename(data.name)
    return table


def _transform(function: Callable[..., pd.DataFrame]) -> Callable[..., pd.Series | pd.DataFrame]:
    """Give a function its data as a clean, dated table, and turn its result back into a Series if they were one."""

    @functools.wraps(function)
    def transform(data: pd.Series | pd.DataFrame, *args: Any, **options: Any) -> pd.Series | pd.DataFrame:
        return _same_kind(function(_dated(data), *args, **options), data)

    return transform


def _periods_a_year(data: pd.DataFrame, purpose: str) -> int:
    months = checks.months_apart(data.index)
    if months is None or months not in PERIOD_LETTERS:
        raise InputError(
            f"To {purpose}, {listing(data.columns)} must be monthly, quarterly or yearly. Resample it first."
        )
    return 12 // months


def _require_positive(data: pd.DataFrame, operation: str) -> None:
    not_positive = np.argwhere(data.to_numpy() <= 0)
    if len(not_positive):
        row, column = not_positive[0]
        raise InputError(
            f"Cannot take {operation} of {data.columns[column]!r}: it is not positive at "
            f"{checks.show(data.index[row])}."
        )


def _filter_each(data: pd.DataFrame, function: Callable[[np.ndarray], np.ndarray], least: int) -> pd.DataFrame:
    """Filter each series from its own first value to its own last. It needs ``least`` values, and no gaps."""
    filtered = {}
    for name, column in data.items():
        if column.count() < least:
            raise InputError(f"{name!r} has {column.count()} values, and this filter needs at least {least}.")
        span = checks.numeric_table(column.loc[column.first_valid_index() : column.last_valid_index()], "data")
        filtered[name] = pd.Series(function(span.to_numpy()[:, 0]), span.index)
    return pd.DataFrame(filtered, data.index)


def _trim(table: pd.DataFrame, need: str) -> pd.DataFrame:
    """Cut a table to run from the first to the last row in which ``"all"`` series, or ``"any"``, have a value."""
    usable_rows = np.flatnonzero(table.notna().agg(need, axis=1))
    if not usable_rows.size:
        spans = [
            f"{name}: {checks.show(column.first_valid_index())} to {checks.show(column.last_valid_index())}"
            for name, column in table.items()
        ]
        raise InputError(f"No whole period is left ({listing(spans)}).")
    return table.iloc[usable_rows[0] : usable_rows[-1] + 1]


@_transform
def log(data: pd.DataFrame, times: float = 1) -> pd.DataFrame:
    """Take the natural logarithm.

    Args:
        data: Positive levels, by date.
        times: A factor for the result. With 100, its differences are roughly in percent.

    Returns:
        ``times`` × log(``data``).

    Raises:
        InputError: A value is zero or less.

    Examples:
        >>> import pandas as pd
        >>> log(pd.Series({"2020-01": 1.0, "2020-02": 1.1}), times=100).round(2).tolist()
        [0.0, 9.53]
    """
    times = real_number(times, "times")
    _require_positive(data, "the log")
    return times * np.log(data)


@_transform
def scale(data: pd.DataFrame, times: float) -> pd.DataFrame:
    """Change the unit.

    Args:
        data: Series, by date.
        times: The factor, such as 0.001 to go from units to thousands.

    Returns:
        ``times`` × ``data``.

    Examples:
        >>> import pandas as pd
        >>> scale(pd.Series({"2020-01": 0.25, "2020-02": 0.5}), 100).tolist()
        [25.0, 50.0]
    """
    return real_number(times, "times") * data


@_transform
def difference(data: pd.DataFrame, periods: int = 1) -> pd.DataFrame:
    """Take the change over some periods.

    Args:
        data: Series, by date.
        periods: How many periods back to compare with.

    Returns:
        x(t) − x(t − ``periods``), without the first ``periods`` rows.

    Examples:
        >>> import pandas as pd
        >>> difference(pd.Series({"2020-01": 5, "2020-02": 7, "2020-03": 6})).tolist()
        [2.0, -1.0]
    """
    periods = whole_number(periods, "periods")
    return data.diff(periods).iloc[periods:]


@_transform
def growth(data: pd.DataFrame, periods: int = 1, invalid: str = "refuse") -> pd.DataFrame:
    """Take the change in percent over some periods.

    Args:
        data: Positive levels, by date.
        periods: How many periods back to compare with.
        invalid: What to do with a level of zero or less: ``"refuse"`` it, or treat it as ``"missing"``.

    Returns:
        100 × (x(t) / x(t − ``periods``) − 1), without the first ``periods`` rows.

    Examples:
        >>> import pandas as pd
        >>> growth(pd.Series({"2020-01": 80, "2020-02": 100, "2020-03": 50})).tolist()
        [25.0, -50.0]
    """
    if one_of(invalid, ["refuse", "missing"], "invalid") == "missing":
        data = data.where(data > 0)
    _require_positive(data, "the growth")
    periods = whole_number(periods, "periods")
    change = data / data.shift(periods) - 1
    return 100 * change.iloc[periods:]


@_transform
def annualise(data: pd.DataFrame, periods: float | None = None) -> pd.DataFrame:
    """Compound a rate over a year.

    Args:
        data: Rates in percent a period, by date.
        periods: The number of periods in a year. The default follows from the dates; daily data need it given.

    Returns:
        The rates in percent a year.

    Examples:
        >>> import pandas as pd
        >>> annualise(pd.Series({"2020-01": 1.0, "2020-02": 0.5})).round(2).tolist()
        [12.68, 6.17]
    """
    if periods is None:
        periods = _periods_a_year(data, "annualise")
    periods = real_number(periods, "periods", above=0)
    gross_rate = 1 + data / 100
    _require_positive(gross_rate, "the power")
    return 100 * (gross_rate**periods - 1)


def deflate(
    data: pd.Series | pd.DataFrame, by: pd.Series, kind: str = "index", base: DateLike | None = None
) -> pd.Series | pd.DataFrame:
    """Express nominal values in constant prices.

    Args:
        data: Nominal values, by date.
        by: Prices, at the same frequency.
        kind: ``"index"`` if ``by`` is a price level, or ``"rate"`` if it is inflation in percent a period.
        base: The period whose average prices are used, such as 2010 or ``"2010-06"``. The default is the first date
            that has both data and prices.

    Returns:
        The values in the prices of the base period. They are missing where the prices are.

    Raises:
        InputError: The prices have another frequency, or cover none of the dates.

    Examples:
        >>> import pandas as pd
        >>> wages = pd.Series({"2020-01": 100, "2020-02": 150})
        >>> deflate(wages, by=pd.Series({"2020-01": 4, "2020-02": 5})).tolist()
        [100.0, 120.0]
    """
    nominal = _dated(data)
    prices = _dated_like(by, data, Phrase("the prices"))
    if prices.shape[1] != 1 or checks.months_apart(prices.index) != checks.months_apart(nominal.index):
        raise InputError("The prices must be one series of the data's frequency. Resample them first.")
    if one_of(kind, ["index", "rate"], "kind of prices") == "rate":
        prices = _filter_each(prices, lambda rate: np.cumprod(1 + rate / 100), least=1)
    _require_positive(prices, "the inverse")
    nominal, prices = on_one_calendar([nominal, prices], ["data", Phrase("the prices")])
    level = prices.iloc[:, 0]

    dates_with_data = nominal.dropna(how="all").index
    covered = level.reindex(dates_with_data).dropna()
    if covered.empty:
        raise InputError("The prices cover none of the data's dates.")
    base_level = covered.iloc[0] if base is None else window(level, base, base).mean()
    return _same_kind(nominal.div(level.reindex(nominal.index) / base_level, axis=0), data)


@_transform
def seasonally_adjust(data: pd.DataFrame, multiplicative: bool = False) -> pd.DataFrame:
    """Remove the seasonal pattern by robust STL. The filter uses later values as well as earlier ones.

    Args:
        data: Monthly or quarterly series, each with at least three years of values and no gaps.
        multiplicative: Whether the pattern is proportional to the level, and so is removed from the logs.

    Returns:
        The adjusted series, in their own units.

    Examples:
        >>> import pandas as pd
        >>> sales = pd.Series([9, 10, 8, 13] * 4, pd.period_range("2020Q1", periods=16, freq="Q"))
        >>> seasonally_adjust(sales).round(1).tolist()[:4]
        [10.0, 10.0, 10.0, 10.0]
    """
    from statsmodels.tsa.seasonal import STL

    periods = _periods_a_year(data, "adjust for seasons")
    if periods == 1:
        raise InputError("Yearly series have no seasons.")

    def adjust(values: np.ndarray) -> np.ndarray:
        return values - STL(values, periods, seasonal=13, robust=True).fit().seasonal

    if not multiplicative:
        return _filter_each(data, adjust, least=3 * periods)
    _require_positive(data, "the log")
    return np.exp(_filter_each(np.log(data), adjust, least=3 * periods))


@_transform
def hp_gap(data: pd.DataFrame, smoothing: float | None = None) -> pd.DataFrame:
    """Take the gap between each series and its Hodrick-Prescott trend.

    Args:
        data: Series by date, each with at least four values and no gaps.
        smoothing: The filter's λ. The default is 1,600 for quarters, 129,600 for months and 6.25 for years.

    Returns:
        Each series less its trend, in the series' own units.

    Examples:
        >>> import pandas as pd
        >>> hp_gap(pd.Series({2020: 0, 2021: 0, 2022: 5, 2023: 0, 2024: 0})).round(1).tolist()
        [-0.8, -1.1, 3.7, -1.1, -0.8]
    """
    from statsmodels.tsa.filters.hp_filter import hpfilter

    if smoothing is None:
        smoothing = 1600 * (_periods_a_year(data, "filter") / 4) ** 4
    else:
        smoothing = real_number(smoothing, "smoothing", above=0)
    return _filter_each(data, lambda values: hpfilter(values, smoothing)[0], least=4)


@_transform
def resample(data: pd.DataFrame, to: str, how: str = "mean") -> pd.DataFrame:
    """Move to a lower frequency, keeping whole periods only.

    Args:
        data: Series, by date.
        to: ``"monthly"``, ``"quarterly"`` or ``"yearly"``.
        how: ``"mean"``, ``"sum"``, ``"first"``, ``"last"``, or ``"compound"`` for rates in percent.

    Returns:
        A row for each period. A period is incomplete if it lacks a month, or if daily data begin or end inside it.
        Incomplete periods are missing, and are dropped at either end.

    Raises:
        InputError: The data have a lower frequency than ``to``, or cover no whole period.

    Examples:
        >>> import pandas as pd
        >>> monthly = pd.Series({"2020-01": 1, "2020-02": 2, "2020-03": 3, "2020-04": 4})
        >>> resample(monthly, "quarterly", how="sum").tolist()
        [6.0]
    """
    new_months = MONTHS_IN_PERIOD[one_of(to, list(MONTHS_IN_PERIOD), "frequency")]
    how = one_of(how, ["mean", "sum", "first", "last", "compound"], "method")
    old_months = checks.months_apart(data.index)
    if old_months is not None and new_months % old_months != 0:
        raise InputError(f"{listing(data.columns)} has a value every {old_months} months, so it cannot be made {to}.")

    letter = PERIOD_LETTERS[new_months]
    if how == "compound":
        periods = np.log1p(data / 100).resample(f"{letter}S")
        table = 100 * np.expm1(periods.sum())
    else:
        periods = data.resample(f"{letter}S")
        table = periods.agg(how)

    if old_months is None:
        is_whole = _spanned_by_days(periods.count(), data.index, letter, how)
    else:
        is_whole = periods.count() >= new_months // old_months
    return _trim(table.where(is_whole), "any")


def _spanned_by_days(counts: pd.DataFrame, days: pd.DatetimeIndex, letter: str, how: str) -> pd.DataFrame:
    """Mark the periods that have a value, other than a first or last one that the days cover only in part."""
    is_whole = counts >= 1
    starts_late = days[0] - counts.index[0] >= calendars.LONGEST_CLOSURE
    ends_early = counts.index[-1].to_period(letter).end_time - days[-1] >= calendars.LONGEST_CLOSURE
    if starts_late and how != "last":
        is_whole.iloc[0] = False
    if ends_early and how != "first":
        is_whole.iloc[-1] = False
    return is_whole


def window(
    data: pd.Series | pd.DataFrame, start: DateLike | None = None, end: DateLike | None = None
) -> pd.Series | pd.DataFrame:
    """Keep the dates from ``start`` through ``end``.

    Args:
        data: Series, by date.
        start: A year, quarter, month or day, such as 2004, ``"2004Q1"``, ``"2004-01"`` or ``"2004-01-31"``.
            The first day, the last day or the last weekday of one of the data's periods stands for all of it. From any
            other date in a period, the window begins with the next.
        end: The same. The whole of this period is kept.

    Returns:
        The rows in the window.

    Raises:
        InputError: No date lies in the window.

    Examples:
        >>> import pandas as pd
        >>> window(pd.Series({"2020-02": 2, "2020-03": 3, "2020-04": 4}), end="2020Q1").tolist()
        [2.0, 3.0]
    """
    table = _dated(data)
    kept = table.iloc[rows_between(table.index, start, end, labels=as_pandas(data).index)]
    if kept.empty:
        raise InputError(
            f"No date lies from {start} to {end}: the data run from {checks.show(table.index[0])} to "
            f"{checks.show(table.index[-1])}."
        )
    return _same_kind(kept, data)


def states(data: pd.DataFrame, country: str | None = None) -> pd.DataFrame:
    """Keep the columns that are Brazilian or US states.

    Args:
        data: A table whose columns are places, by name, abbreviation, or IBGE or FIPS code.
        country: ``"brazil"`` or ``"us"``. The default is Brazil, unless the labels show the US, as in `match_states`.

    Returns:
        The states' columns, under their abbreviations. The rows are unchanged.

    Raises:
        InputError: No column is a state, or two are the same state.

    Examples:
        >>> import pandas as pd
        >>> states(pd.DataFrame({"Brasil": [9], "São Paulo": [3], "29": [1]})).columns.tolist()
        ['SP', 'BA']
    """
    data = as_pandas(data)
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"data must be a table with a column for each place, not a {type(data).__name__}.")
    abbreviations = states_among(data.columns, country)
    if not abbreviations:
        advice = "" if country else ' If they are FIPS codes, give country="us".'
        raise InputError(f"None of {listing(data.columns)} is a Brazilian or US state.{advice}")
    return data[list(abbreviations)].set_axis(checks.text_labels(abbreviations.values(), "States"), axis=1)


def join(*sources: pd.Series | pd.DataFrame, need: str = "all") -> pd.DataFrame:
    """Put series of one frequency side by side, matching their dates by period.

    Args:
        *sources: Named Series, or tables.
        need: ``"all"`` to keep the span in which every series has begun and none has ended, or ``"any"`` to keep
            the span of all of them together.

    Returns:
        One table, with a column for each series.

    Raises:
        InputError: The frequencies differ, a name repeats, or no date is left.

    Examples:
        >>> import pandas as pd
        >>> prices = pd.Series({"2020-01": 1, "2020-02": 2}, name="prices")
        >>> wages = pd.Series({"2020-02": 5, "2020-03": 6}, name="wages")
        >>> join(prices, wages).to_dict("list")
        {'prices': [2.0], 'wages': [5.0]}
    """
    if not sources:
        raise InputError("There is nothing to join.")
    first, *others = sources
    tables = [_dated(first), *(_dated_like(source, first) for source in others)]
    _require_one_frequency(tables)
    tables = on_one_calendar(tables, [repr(table.columns[0]) for table in tables])
    joined = pd.concat(tables, axis=1, sort=True)
    checks.text_labels(joined.columns, "Names of the joined series")
    return _trim(joined, one_of(need, ["all", "any"], "need"))


def _require_one_frequency(tables: list[pd.DataFrame]) -> None:
    example_of_frequency = {}
    for table in tables:
        if len(table) > 1:
            period = checks.period_name(table.index)
            example_of_frequency["day" if period == "period" else period] = table.columns[0]
    if len(example_of_frequency) > 1:
        examples = " and ".join(f"{name!r} is by {period}" for period, name in example_of_frequency.items())
        raise InputError(f"The frequencies differ: {examples}. Resample to one.")
