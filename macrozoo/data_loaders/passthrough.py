"""Marodin and Portugal's data recipe (section 2.3.1), for any country's series."""

from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.reading import dates
from macrozoo.data_loaders.transforms import bounds
from macrozoo.errors import InputError


def _series(values: Any, name: str, months: tuple[int, ...]) -> pd.Series:
    table = checks.numeric_table(values, name, missing=True)
    if table.shape[1] != 1:
        raise InputError(f"{name} must be one series, not a table of {table.shape[1]} columns.")
    series = checks.time_series(table.dropna(), name).iloc[:, 0]
    if checks.months_apart(series.index) not in months:
        raise InputError(f"{name} must be {' or '.join({1: 'monthly', 3: 'quarterly'}[m] for m in months)}.")
    return series


def _quarter_end(values: Any, name: str) -> pd.Series:
    series = _series(values, name, (1, 3))
    if checks.months_apart(series.index) == 1:
        series = series[series.index.month % 3 == 0]
    return series.set_axis(series.index.to_period("Q").to_timestamp())


def _positive(series: pd.Series, name: str) -> pd.Series:
    if (series <= 0).any():
        raise InputError(f"{name} must be a positive level, and is not at {checks.show(series.idxmin())}.")
    return np.log(series)


def _a_quarter(percent_a_year: pd.Series) -> pd.Series:
    return (1 + percent_a_year / 100) ** 0.25 - 1


def _cycle(series: Any) -> Any:
    from statsmodels.tsa.filters.hp_filter import hpfilter

    return hpfilter(series, 1600)[0]


def next_quarter_survey(survey: pd.DataFrame) -> pd.Series:
    """The answer about the next quarter, in percent a year, on each quarter's first survey day.

    ``survey`` has a row for each survey day and a column for each period asked about, as :func:`focus` gives. Months
    are in percent a month, and are compounded; quarters are in percent a year. Asking on the first day keeps the
    quarter's own shocks out of the answer.
    """
    table = checks.numeric_table(survey, "the survey", missing=True)
    table = table.set_axis(checks.date_index(table.index, "the survey")).sort_index().dropna(how="all")
    asked, quarter = dates.parse(list(table.columns)), table.index.to_period("Q")
    monthly, found = not all("quarter" in (dates.fields(label) or ()) for label in table.columns), {}
    for day, row in table[~quarter.duplicated()].iterrows():
        answers = row[asked.to_period("Q") == day.to_period("Q") + 1].dropna()
        if len(answers) == (3 if monthly else 1):
            found[day.to_period("Q").start_time] = 100 * ((1 + answers / 100).prod() ** (4 if monthly else 1) - 1)
    if not found:
        raise InputError("The survey never covers the whole of the next quarter.")
    return pd.Series(found, name="next_quarter").rename_axis("date")


def passthrough_data(
    inflation: pd.Series,
    gdp: pd.Series,
    rate: pd.Series,
    exchange_rate: pd.Series,
    expected_inflation: pd.Series | None = None,
    expected_growth: pd.Series | None = None,
    *,
    start: Any = None,
    end: Any = None,
) -> pd.DataFrame:
    """The quarterly series of :class:`MSDSGE`, as fractions a quarter.

    ``inflation`` is monthly, in percent; it is compounded and adjusted by ratio to a moving average. ``gdp`` is a
    seasonally adjusted quarterly level; the gap is its HP cycle. ``rate`` is in percent a year, less the HP trend of
    the real rate. ``exchange_rate`` is home currency per foreign unit. The expectations are in percent a year, for
    the next quarter; the expected gap is the HP cycle at the end of GDP extended by that growth. Other monthly
    series give their quarter's last month. GDP is filtered from its own start, so begin it early.
    Where prices fall in some quarter, the seasonal adjustment is of 1 + inflation.
    """
    from statsmodels.tsa.seasonal import seasonal_decompose

    months = (1 + _series(inflation, "inflation", (1,)) / 100).resample("QS")
    gross = months.prod()[months.count() == 3].loc[slice(*bounds(start, end))]
    if len(gross) < 12:
        raise InputError(f"inflation covers {len(gross)} whole quarters, and seasonal adjustment needs at least 12.")
    last = gross.index[-1]
    base = 1 if gross.min() > 1 else 0  # the paper adjusts the rate itself, which needs it to be positive
    prices = (gross - base) / seasonal_decompose(gross - base, "multiplicative", period=4).seasonal + base - 1
    output = _positive(_quarter_end(_series(gdp, "gdp", (3,)), "gdp"), "gdp").loc[:last]
    nominal = _a_quarter(_quarter_end(rate, "rate"))
    real = (nominal - prices).dropna()
    table = {
        "inflation": prices,
        "output_gap": _cycle(output),
        "rate": nominal - (real - _cycle(real)),
        "depreciation": _positive(_quarter_end(exchange_rate, "exchange_rate"), "exchange_rate").diff(),
    }
    if expected_inflation is not None:
        table["expected_inflation"] = _a_quarter(_quarter_end(expected_inflation, "expected_inflation"))
    if expected_growth is not None:
        ahead = (output + np.log1p(_a_quarter(_quarter_end(expected_growth, "expected_growth")))).dropna()
        gaps = {
            date: _cycle(np.append(output.loc[:date], level))[-1]
            for date, level in ahead.items()
            if date > output.index[1]
        }
        table["expected_output_gap"] = pd.Series(gaps)
    joined = pd.DataFrame(table).dropna().rename_axis("date")
    if joined.empty:
        raise InputError("These series have no quarter in common between start and end.")
    return joined
