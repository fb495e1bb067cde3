"""Marodin and Portugal's data recipe (section 2.3.1), for any country's series."""

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.reading.spellings import dates
from macrozoo.data_loaders.windows import DateLike, rows_between
from macrozoo.errors import InputError

FREQUENCY_NAMES = {1: "monthly", 3: "quarterly"}
HP_SMOOTHING = 1600


def next_quarter_survey(survey: pd.DataFrame) -> pd.Series:
    """Take a survey's answer about the next quarter, as it stood on each quarter's first survey day.

    Using the first day keeps the quarter's own shocks out of the answer.

    Args:
        survey: A row for each survey day and a column for each period asked about, as `focus` gives.
            Answers about months are in percent a month, and answers about quarters are in percent a year.
            Focus's answers about GDP are growth over the same quarter a year before, and are passed on as they are.

    Returns:
        The expectation in percent a year, dated by the quarter in which it was held. Months are compounded.

    Raises:
        InputError: No survey day has answers for the whole of the next quarter.

    Examples:
        >>> import pandas as pd
        >>> import macrozoo as mz
        >>> answers = {"2020-04": [0.5], "2020-05": [0.5], "2020-06": [0.5]}
        >>> survey = pd.DataFrame(answers, index=["2020-01-02"])
        >>> mz.next_quarter_survey(survey).round(2).tolist()
        [6.17]
    """
    table = checks.numeric_table(survey, "the survey", missing=True)
    table = checks.in_date_order(table, "the survey").dropna(how="all")
    quarter_asked_about = dates.parse(list(table.columns)).to_period("Q")
    asks_about_quarters = all(map(_names_a_quarter, table.columns))
    first_days = table[~table.index.to_period("Q").duplicated()]

    expectations = {}
    for day, row in first_days.iterrows():
        quarter = day.to_period("Q")
        answers = row[quarter_asked_about == quarter + 1].dropna()
        gross_rate = (1 + answers / 100).prod()
        if asks_about_quarters and len(answers) == 1:
            expectations[quarter.start_time] = 100 * (gross_rate - 1)
        elif not asks_about_quarters and len(answers) == 3:
            expectations[quarter.start_time] = 100 * (gross_rate**4 - 1)
    if not expectations:
        raise InputError("The survey never covers the whole of the next quarter.")
    return pd.Series(expectations, name="next_quarter").rename_axis("date")


def _names_a_quarter(label: str) -> bool:
    parts = dates.parts_of(label)
    return parts is not None and parts.quarter is not None


def passthrough_data(
    inflation: pd.Series,
    gdp: pd.Series,
    rate: pd.Series,
    exchange_rate: pd.Series,
    expected_inflation: pd.Series | None = None,
    expected_growth: pd.Series | None = None,
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
) -> pd.DataFrame:
    """Build the quarterly series of `MSDSGE`, as in section 2.3.1 of Marodin and Portugal.

    The rate, the exchange rate and the expectations may be monthly, and then each quarter's last month is taken.

    Args:
        inflation: Monthly inflation, in percent. It is compounded, and adjusted by its ratio to a moving average.
            If prices fall in some quarter, one plus inflation is adjusted instead.
        gdp: A seasonally adjusted quarterly level, whose Hodrick-Prescott (HP) cycle is the output gap.
            It is filtered from its own first date, so let it begin well before ``start``.
        rate: The interest rate, in percent a year. The HP trend of the real rate is taken out of it.
        exchange_rate: Home currency for each unit of foreign currency.
        expected_inflation: The inflation expected for the next quarter, in percent a year.
        expected_growth: The growth expected for the next quarter, in percent a year. The expected gap is the last
            value of the HP cycle of GDP, once GDP is extended by this growth. It is taken as one quarter's growth,
            annualised. Focus's GDP growth is year on year, so it only stands in for that, and lags it.
        start: The first quarter, such as ``"2000Q1"``.
        end: The last quarter.

    Returns:
        A row for each quarter that all the series cover. The columns are ``inflation``, ``output_gap``, ``rate`` and
        ``depreciation``, and ``expected_inflation`` and ``expected_output_gap`` if their inputs are given.
        All are fractions, and the rates are for one quarter.

    Raises:
        InputError: A series has the wrong frequency, or inflation covers fewer than 12 quarters.

    Examples:
        >>> import pandas as pd
        >>> import macrozoo as mz
        >>> ones = pd.Series(1.0, pd.date_range("2000-01", periods=48, freq="MS"))
        >>> data = mz.passthrough_data(inflation=0.5 * ones, gdp=100 * ones[::3], rate=12 * ones, exchange_rate=ones)
        >>> data.columns.tolist()
        ['inflation', 'output_gap', 'rate', 'depreciation']
        >>> data["inflation"].round(4).tolist()[:2]
        [0.0151, 0.0151]
    """
    adjusted_inflation = _quarterly_inflation(inflation, start, end)
    last_quarter = adjusted_inflation.index[-1]
    quarterly_gdp = _quarterly(_one_series(gdp, "gdp", months=(3,)), "gdp")
    log_output = _log_level(quarterly_gdp, "gdp").loc[:last_quarter]
    nominal_rate = _quarterly_rate(rate, "rate")
    real_rate = (nominal_rate - adjusted_inflation).dropna()
    real_rate_trend = real_rate - _hp_cycle(real_rate)
    log_exchange_rate = _log_level(_quarterly(exchange_rate, "exchange_rate"), "exchange_rate")

    columns = {
        "inflation": adjusted_inflation,
        "output_gap": _hp_cycle(log_output),
        "rate": nominal_rate - real_rate_trend,
        "depreciation": log_exchange_rate.diff(),
    }
    if expected_inflation is not None:
        columns["expected_inflation"] = _quarterly_rate(expected_inflation, "expected_inflation")
    if expected_growth is not None:
        columns["expected_output_gap"] = _expected_gap(log_output, _quarterly_rate(expected_growth, "expected_growth"))
    table = pd.DataFrame(columns).dropna().rename_axis("date")
    if table.empty:
        raise InputError("These series have no quarter in common between start and end.")
    return table


def _quarterly_inflation(inflation: pd.Series, start: DateLike | None, end: DateLike | None) -> pd.Series:
    """Compound monthly inflation over whole quarters, and remove its seasonal pattern."""
    from statsmodels.tsa.seasonal import seasonal_decompose

    monthly = _one_series(inflation, "inflation", months=(1,))
    quarters = (1 + monthly / 100).resample("QS")
    gross = quarters.prod()[quarters.count() == 3]
    gross = gross.iloc[rows_between(gross.index, start, end)]
    if len(gross) < 12:
        raise InputError(f"inflation covers {len(gross)} whole quarters, and seasonal adjustment needs at least 12.")

    # The paper adjusts the net rate, which needs it to be positive. Otherwise the gross rate is adjusted.
    offset = 1 if gross.min() > 1 else 0
    seasonal_factor = seasonal_decompose(gross - offset, "multiplicative", period=4).seasonal
    adjusted_gross = (gross - offset) / seasonal_factor + offset
    return adjusted_gross - 1


def _expected_gap(log_output: pd.Series, expected_growth: pd.Series) -> pd.Series:
    """For each quarter, extend output so far by the expected growth, and take the end of its HP cycle."""
    expected_level = (log_output + np.log1p(expected_growth)).dropna()
    gaps = {}
    for quarter, level in expected_level.items():
        if quarter > log_output.index[1]:  # The filter needs some history.
            extended = np.append(log_output.loc[:quarter], level)
            gaps[quarter] = _hp_cycle(extended)[-1]
    return pd.Series(gaps)


def _one_series(values: pd.Series, name: str, months: tuple[int, ...]) -> pd.Series:
    """Check that there is one series, without gaps, whose dates are one of these numbers of months apart."""
    table = checks.numeric_table(values, name, missing=True)
    if table.shape[1] != 1:
        raise InputError(f"{name} must be one series, not a table of {table.shape[1]} columns.")
    series = checks.time_series(table.dropna(), name).iloc[:, 0]
    if checks.months_apart(series.index) not in months:
        allowed = " or ".join(FREQUENCY_NAMES[step] for step in months)
        raise InputError(f"{name} must be {allowed}.")
    return series


def _quarterly(values: pd.Series, name: str) -> pd.Series:
    """Date a series by the first day of each quarter. Of a monthly series, each quarter's last month is taken."""
    series = _one_series(values, name, months=(1, 3))
    if checks.months_apart(series.index) == 1:
        series = series[series.index.month % 3 == 0]
    return series.set_axis(series.index.to_period("Q").to_timestamp())


def _quarterly_rate(percent_a_year: pd.Series, name: str) -> pd.Series:
    """Turn a rate in percent a year into a quarterly series of fractions a quarter."""
    return (1 + _quarterly(percent_a_year, name) / 100) ** 0.25 - 1


def _log_level(series: pd.Series, name: str) -> pd.Series:
    if (series <= 0).any():
        raise InputError(f"{name} must be a positive level, and is not at {checks.show(series.idxmin())}.")
    return np.log(series)


def _hp_cycle(series: pd.Series | np.ndarray) -> pd.Series | np.ndarray:
    from statsmodels.tsa.filters.hp_filter import hpfilter

    cycle, _ = hpfilter(series, HP_SMOOTHING)
    return cycle
