"""Marodin and Portugal's data recipe (section 2.3.1), for any country's series."""

from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing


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
    """Expected inflation over the next quarter, in percent a year, as of each quarter's first survey day.

    ``survey`` has a row for each survey day (the index, or ``date``) and month asked about (``ref_month``), with the
    ``median`` in percent a month. Asking on the first day keeps the quarter's own shocks out of the answer.
    """
    survey = survey if "date" in survey.columns else survey.rename_axis("date").reset_index()
    if missing := [name for name in ("ref_month", "median") if name not in survey.columns]:
        raise InputError(f"The survey has no column {listing(missing)}.")
    day, asked = (
        pd.Series(checks.date_index(pd.Index(survey[name]), "the survey"), survey.index)
        for name in ("date", "ref_month")
    )
    quarter = day.dt.to_period("Q")
    wanted = (day == day.groupby(quarter).transform("min")) & (asked.dt.to_period("Q") == quarter + 1)
    months = np.log1p(survey.loc[wanted, "median"] / 100).groupby(quarter[wanted])
    return (100 * np.expm1(4 * months.sum()[months.count() == 3])).to_timestamp().rename("expected_inflation")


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
    gross = months.prod()[months.count() == 3].loc[
        slice(*(None if date is None else str(date) for date in (start, end)))
    ]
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
