"""Dates are matched by period, however each table spells them."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import macrozoo as mz
from macrozoo import transforms
from macrozoo.analysis.factors.share_regressions import recession_spans
from macrozoo.data_loaders import calendars
from macrozoo.data_loaders.windows import rows_between
from macrozoo.models.dynamic_factor import inputs as factor_inputs
from macrozoo.results.container import groups_of
from macrozoo.results.in_arviz import build

MONTHS = pd.period_range("1990-01", periods=48, freq="M")
QUARTERS = pd.period_range("1990Q1", periods=48, freq="Q")
YEARS = pd.period_range("1950", periods=48, freq="Y")
FRIDAYS = pd.date_range("2021-01-08", periods=48, freq="W-FRI")
# Good Friday moves one week to its Thursday, and another holiday moves one to the next Monday.
MOVED = FRIDAYS.map(lambda day: {"2021-04-02": pd.Timestamp("2021-04-01")}.get(str(day.date()), day))
MOVED = MOVED.where(MOVED != "2021-07-02", pd.Timestamp("2021-07-05"))


def spellings(periods):
    ends = periods.to_timestamp(how="end").normalize()
    return {
        "starts": periods.to_timestamp(),
        "ends": ends,
        "last business days": ends.map(pd.offsets.BDay().rollback),
        "periods": periods,
        "text": periods.astype(str),
        "day first": ends.strftime("%d/%m/%Y"),
        "yyyymm": pd.Index(100 * ends.year + ends.month),
        "yyyymmdd": ends.strftime("%Y%m%d").astype(int),
        "date objects": pd.Index(ends.date),
        "time zone": ends.tz_localize("America/New_York"),
        "time zone as text": ends.tz_localize("America/New_York").astype(str),
        "categories": pd.CategoricalIndex(ends),
    }


def noise(index, columns="ab", seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(len(index), len(columns))), index, list(columns))


def exog_of(data, exog):
    return mz.VARModel(data, 1, exog).regression()[1][:, -1]


def by_hand(data, exog=None):
    """A result with no sampler: a(t) is exog(t), or zero without it, and b(t) is zero."""
    draws = {"a0": np.eye(2), "lag_coef": np.zeros((1, 2, 2)), "intercept": np.zeros(2)}
    if exog is not None:
        draws["exog_coef"] = np.array([[1.0], [0.0]])
    return mz.var_result({name: value[None, None] for name, value in draws.items()}, data, exog=exog)


@pytest.mark.parametrize("periods", [MONTHS, QUARTERS, YEARS], ids=["months", "quarters", "years"])
def test_exog_and_joins_match_any_two_spellings(periods):
    exog = noise(periods, "x", seed=1)
    for name, labels in spellings(periods).items():
        for other in (periods.to_timestamp(), spellings(periods)["last business days"]):
            for first, second in ((labels, other), (other, labels)):
                shuffled = exog.set_axis(second).sample(frac=1, random_state=0)
                np.testing.assert_array_equal(exog_of(noise(first)[3:], shuffled), exog["x"][4:], name)
        joined = transforms.join(exog[2:], exog.set_axis(labels)["x"].rename("y"))
        assert len(joined) == 46 and joined["x"].equals(joined["y"]), name


def test_whole_years_match_yearly_dates():
    exog = noise(YEARS, "x", seed=1)
    np.testing.assert_array_equal(exog_of(noise(YEARS.year), exog), exog["x"][1:])
    np.testing.assert_array_equal(exog_of(noise(YEARS), exog.set_axis(YEARS.year)), exog["x"][1:])
    assert rows_between(YEARS.year, "1952-12-31", "1954Q1") == range(2, 5)


@pytest.mark.parametrize("periods", [MONTHS, QUARTERS, pd.period_range("2020-01-06", periods=48, freq="W")])
def test_periods_survive_a_csv_file(periods):
    data = noise(periods)
    again = pd.read_csv(io.StringIO(data.to_csv()), index_col=0)
    assert list(mz.SVAR(again, 2).data.index) == list(periods.start_time)


@pytest.mark.filterwarnings("ignore:A level that wanders")
def test_the_factor_model_matches_month_ends():
    sample = mz.simulated_common_shock(60, 4)
    levels = {"industry": sample.panels["industry"].cumsum()}
    same = mz.DynamicFactor(sample.panels, sample.national, "rate", levels=levels)
    ends = sample.national.resample("ME").mean()
    other = mz.DynamicFactor(sample.panels, ends, "rate", levels={"industry": levels["industry"].to_period("M")})
    for name, group in same.data_groups().items():
        assert group.identical(other.data_groups()[name])
    with pytest.raises(mz.InputError, match="1990-01-01 and 1990-02-01, which are in the same quarter"):
        mz.DynamicFactor(sample.panels, sample.national.resample("QE").mean(), "rate")


def test_model_averaging_matches_periods():
    table = noise(MONTHS.to_timestamp(), "yabc")
    same = mz.BMA(table["y"][::-1], table[["a", "b", "c"]])
    for labels in spellings(MONTHS).values():
        other = mz.BMA(table["y"][::-1], table[["a", "b", "c"]].set_axis(labels))
        assert same.data_groups()["constant_data"].identical(other.data_groups()["constant_data"])


def test_a_week_that_a_holiday_moved():
    exog = noise(FRIDAYS, "x", seed=1)
    for first, second in [(MOVED, FRIDAYS), (FRIDAYS, MOVED)]:
        np.testing.assert_array_equal(exog_of(noise(first), exog.set_axis(second)), exog["x"][1:])
        joined = transforms.join(exog.set_axis(first)[:30], exog.set_axis(second)["x"].rename("y"), need="any")
        np.testing.assert_array_equal(joined["y"], exog["x"])
        np.testing.assert_array_equal(joined["x"][:30], exog["x"][:30])
        assert calendars.first_gap(joined.index) is None and list(joined.index[-3:]) == list(FRIDAYS[-3:])
        prices = np.exp(exog["x"])
        np.testing.assert_allclose(transforms.deflate(prices.set_axis(first), prices.set_axis(second)), prices.iloc[0])
    with pytest.raises(mz.InputError, match="2021-04-09 is missing, between 2021-04-01 and 2021-04-16"):
        mz.SVAR(noise(MOVED.drop("2021-04-09")), 1)
    with pytest.warns(mz.MacrozooWarning, match="dated by their Saturday.*Friday of the same week"):
        exog_of(noise(FRIDAYS), exog.set_axis(FRIDAYS + pd.Timedelta(days=1)))


@pytest.mark.filterwarnings("ignore:The periods of .* are fiscal")
@pytest.mark.parametrize(
    ("dating", "frequency"),
    [("W-WED", "W-WED"), ("W-MON", "W-FRI"), ("W-SUN", "W-SAT"), ("YE-JUN", "Y-JUN"), ("YS-JUL", "Y-JUN")]
    + [("QE-JAN", "Q-JAN"), ("QS-DEC", "Q-JAN")],
)
def test_a_date_matches_the_week_or_fiscal_period_that_holds_it(dating, frequency):
    dated = np.exp(noise(pd.date_range("1980", periods=20, freq=dating), "x")["x"])
    by_period = dated.set_axis(dated.index.to_period(frequency))
    pairs = [(dated, by_period), (by_period, dated), (by_period, by_period)]
    if frequency.startswith("W"):
        pairs.append((dated, by_period.set_axis(by_period.index.astype(str))))
    for first, second in pairs:
        joined = transforms.join(first, second.rename("same"))
        np.testing.assert_array_equal(joined, np.column_stack([dated, dated]))
        np.testing.assert_allclose(transforms.deflate(first, second), np.full(20, dated.iloc[0]))
        np.testing.assert_array_equal(exog_of(noise(first.index), second), dated[1:])
        panel = factor_inputs.joined({"panel": noise(first.index)}, second.to_frame(), None)
        np.testing.assert_array_equal(panel.iloc[:, -1], dated)


def test_weeks_and_fiscal_periods_that_lose_their_span_are_not_matched_silently():
    wednesdays = noise(pd.date_range("2020", periods=8, freq="W-WED"), "x")
    with pytest.warns(mz.MacrozooWarning, match="dated by their Thursday.*Wednesday of the same week"):
        transforms.join(wednesdays, transforms.scale(wednesdays.to_period("W-WED")["x"].rename("y"), 1))
    with pytest.warns(mz.MacrozooWarning, match="dated by their Monday"):
        mondays = noise(FRIDAYS - pd.Timedelta(days=4), "x")
        np.testing.assert_array_equal(exog_of(noise(MOVED), mondays), mondays["x"][1:])
    years = noise(pd.period_range("2000", periods=8, freq="Y-JUN"), "x")
    with pytest.warns(mz.MacrozooWarning, match="fiscal .Y-JUN.*to_timestamp"):
        transforms.scale(years, 1)
    ends = years.to_timestamp(how="end")
    assert list(transforms.scale(ends, 1).index.year) == list(years.index.year)
    with pytest.warns(mz.MacrozooWarning, match="If the periods are fiscal"):
        transforms.join(years.to_timestamp(), ends["x"].rename("y"))


def test_a_label_that_may_be_a_month_or_a_quarter_is_never_read_in_silence():
    numbered = noise(pd.Index(100 * QUARTERS.year + QUARTERS.quarter))
    advice = 'Write "1991Q3" or "1991-03"'
    with pytest.raises(mz.InputError, match=advice):
        transforms.window(numbered, 199103, 199204)
    with pytest.raises(mz.InputError, match=advice):
        mz.SVAR(numbered, 1, volatile=199103)
    with pytest.raises(mz.InputError, match='Write "2002Q3" or "2002-03"'):
        mz.forecast(by_hand(numbered), 4, {"b": {200203: 1}})
    np.testing.assert_array_equal(transforms.window(numbered, "1991Q3", "1992Q4"), numbered.loc[199103:199204])
    np.testing.assert_array_equal(transforms.window(numbered, 199101, 199201), numbered.loc[199101:199201])

    dated = noise(QUARTERS.to_timestamp())
    with pytest.warns(mz.MacrozooWarning, match=advice):
        np.testing.assert_array_equal(transforms.window(dated, 199103, 199204), dated["1991-03":"1992-04"])


@pytest.mark.parametrize(
    ("start", "month"), [("2020-01-27", 2), ("2020-01-30", 2), ("2020-01-31", 1), ("2020-05-28", 6), ("2020-05-29", 5)]
)
def test_only_the_last_day_or_weekday_names_a_period(start, month):
    assert transforms.window(noise(pd.date_range("2020", periods=9, freq="MS")), start).index[0].month == month


def test_a_volatile_span_may_be_a_pair():
    model = mz.SVAR(noise(QUARTERS), 1, volatile=[("1992-03-31", "1992-06-30"), "1995Q1"])
    assert list(model.result_coords()["volatile_date"]) == list(QUARTERS[[8, 9, 20]].start_time)
    with pytest.raises(mz.InputError, match="period from 2020Q1 to 2021Q2 is outside"):
        mz.SVAR(noise(QUARTERS), 1, volatile=[slice("2020Q1", "2021Q2")])
    with pytest.raises(mz.InputError, match="a pair of its first and last"):
        mz.SVAR(noise(QUARTERS), 1, volatile=[(1991, 1992, 1993)])


def test_polars_columns_of_years_and_periods_are_dates():
    import polars as pl

    for heading, periods in [("quarter", QUARTERS), ("month", MONTHS)]:
        table = pl.DataFrame({"year": list(periods.year), heading: list(getattr(periods, heading)), "x": range(48)})
        assert transforms.scale(table, 1).to_dict() == {"x": dict(zip(periods.start_time, range(48), strict=True))}


def test_fiscal_years_are_not_matched_silently():
    first_days = pd.date_range("1950-07-01", periods=48, freq="YS-JUL")
    exog = noise(pd.date_range("1950-06-30", periods=49, freq="YE-JUN"), "x", seed=1)
    with pytest.warns(mz.MacrozooWarning, match="by the calendar year that holds them.*fiscal"):
        exog_of(noise(first_days), exog)
    np.testing.assert_array_equal(exog_of(noise(first_days), exog.shift(-11, "ME")), exog["x"][2:])


def test_days_match_whatever_their_hour():
    days = pd.bdate_range("2021-01-04", periods=48)
    exog = noise(days + pd.Timedelta(hours=16), "x", seed=1)
    np.testing.assert_array_equal(exog_of(noise(days), exog), exog["x"][1:])
    assert len(transforms.window(exog, end="2021-01-08")) == 5


def test_other_frequencies_are_not_matched_silently():
    quarters = noise(QUARTERS[:16])
    months = noise(MONTHS, "x", seed=1)
    with pytest.warns(mz.MacrozooWarning, match="several rows in a quarter"):
        np.testing.assert_array_equal(exog_of(quarters, months), months["x"][3::3])
    for data, exog, message in [
        (quarters, months.to_timestamp(how="end"), "in the same quarter.*resample"),
        (months, quarters, "by quarter, such as 1990Q1, and the data are by month"),
        (months, quarters.to_timestamp(), "no row for '1990-02-01'.*by quarter"),
        (months, noise(range(48)), "only numbered"),
        (noise(range(48)), months, "only numbered"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            mz.VARModel(data, 1, exog)
    mended = transforms.resample(months.to_timestamp(how="end"), "quarterly")
    np.testing.assert_allclose(exog_of(quarters, mended), months.to_numpy().reshape(16, 3).mean(axis=1)[1:])


@pytest.mark.parametrize("spelling", ["starts", "ends", "last business days"])
def test_a_named_date_stands_for_its_period(spelling):
    data = noise(spellings(QUARTERS)[spelling])
    dates = data.index
    for label in ["1992Q2", "1992-04", "1992-06-30", "1992-04-01", 199206, QUARTERS[9], np.datetime64("1992-05-15")]:
        assert rows_between(dates, label, label) == range(9, 10)
        np.testing.assert_array_equal(transforms.window(data, label, label), data[9:10])
        assert list(mz.SVAR(data, 1, volatile=label).result_coords()["volatile_date"]) == [dates[9]]
    assert rows_between(dates, 1991, "1992-04-01") == range(4, 10)
    assert not rows_between(dates, "1980", "1989-12-31")


def test_windows_of_weeks():
    assert list(MOVED[rows_between(MOVED, "2021-03", "2021-03")].day) == [5, 12, 19, 26]
    assert list(MOVED[rows_between(MOVED, "2021-04-02", "2021-04-09")].day) == [1, 9]
    assert list(MOVED[rows_between(MOVED, "2021-07-02", "2021-07-02")].day) == [5]
    assert list(MOVED[rows_between(MOVED, "2021-03-10", "2021-03-10")].day) == [12]


def test_recessions_take_every_spelling():
    first, last = recession_spans([(200810, "mar/2009")])[0]
    assert (first, last) == (pd.Timestamp("2008-10-01"), pd.Timestamp("2009-03-31 23:59:59"))


SUNDAY_TO_THURSDAY = pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu")
FREQUENCIES = ["MS", "ME", "BME", "BMS", "QS", "QE", "BQE", "QS-FEB", "YE", "BYE", "YS-JUL", "6ME", "WOM-3WED"]
FREQUENCIES += [pd.offsets.LastWeekOfMonth(weekday=4), "W-FRI", "2W-WED", "B", "D", "3D", "6h", SUNDAY_TO_THURSDAY]


@pytest.mark.parametrize("frequency", FREQUENCIES, ids=str)
def test_the_future_continues_the_calendar_as_pandas_does(frequency):
    dates = pd.date_range("1950-01-01", periods=70, freq=frequency)
    for known in range(30, 44):
        assert list(calendars.following(dates[:known], 26)) == list(dates[known : known + 26])


def test_holidays_do_not_change_the_future():
    assert list(calendars.following(MOVED[:13], 2)) == list(FRIDAYS[13:15])
    ends = pd.date_range("2022-01", periods=30, freq="BME")
    known = ends[:26].append(pd.DatetimeIndex(["2024-03-28"]))  # The 29th was Good Friday.
    assert list(calendars.following(known, 3)) == list(ends[27:])
    thirtieths = pd.DatetimeIndex(["2022-11-30", "2022-12-30", "2023-01-30", "2023-02-28"])
    assert list(calendars.following(thirtieths, 2).day) == [30, 30]


def test_a_forecast_matches_exog_and_conditions_by_period():
    ends = pd.date_range("1990-01", periods=51, freq="BME")
    exog = noise(pd.period_range("1990-01", periods=60, freq="M"), "x", seed=1)
    result = by_hand(noise(ends[:48]), exog)
    for wanted in [{"1994-02": 5}, {"1994-02-01": 5}, {199402: 5}, pd.Series([np.nan, 5], exog.index[48:50])]:
        path = mz.forecast(result, 3, {"b": wanted}, exog=exog, noise=False).squeeze().to_pandas()
        assert list(path.index) == list(ends[48:])
        np.testing.assert_allclose(path, np.column_stack([exog["x"][48:51], [0, 5, 0]]), atol=1e-12)

    for options, message in [
        (dict(exog=exog.iloc[[48, 49, 49, 50]]), "1994-02-01 appears twice in exog"),
        (dict(exog=exog[:50]), "exog has no row for '1994-03-31'"),
        (dict(exog=exog, conditions={"b": {"1994Q1": 5}}), "by quarter"),
        (dict(exog=exog, conditions={"b": {"1994-01-01": 5, "1994-01-31": 6}}), "appears twice"),
        (dict(exog=exog, conditions={"b": {"1994-04": 5}}), "outside the forecast"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            mz.forecast(result, 3, **options)
    one_step = mz.forecast(result, 1, exog=exog, noise=False)
    assert one_step.sel(variable="a").item() == pytest.approx(exog["x"].iloc[48])


@pytest.mark.arviz
def test_a_date_is_not_found_in_a_selection_that_left_it_out():
    result = by_hand(noise(QUARTERS))
    yearly = mz.VARView.of(result.isel(date=slice(3, None, 4)))
    assert yearly.a0_at("1992-03-31").shape == (1, 2, 2)
    with pytest.raises(mz.InputError, match="'1992Q3' names 0"):
        yearly.a0_at("1992Q3")


@pytest.mark.arviz
@pytest.mark.filterwarnings("ignore:LOO is unreliable")
def test_results_are_compared_by_period():
    def fit(labels, seed):
        terms = np.random.default_rng(seed).normal(size=(1, 4, 47))
        groups = groups_of(by_hand(noise(labels)))
        groups["posterior"] = groups["posterior"].isel(draw=[0] * 4).assign_coords(draw=range(4))
        dates = groups["observed_data"]["date"]
        groups["log_likelihood"] = xr.Dataset({"y": (("chain", "draw", "date"), terms)}, {"date": dates})
        return build(groups, {})

    first = fit(MONTHS, 0)
    same = mz.compare({"first": first, "second": fit(MONTHS, 1)}, rolling=0)
    other = mz.compare({"first": first, "second": fit(spellings(MONTHS)["ends"], 1)}, rolling=0)
    assert same["loo_diff_se"].max() > 0
    pd.testing.assert_frame_equal(same, other)
    for labels in (MONTHS + 1, QUARTERS, range(48)):
        with pytest.raises(mz.InputError, match="different observations"):
            mz.compare({"first": first, "second": fit(labels, 1)}, rolling=0)


@pytest.mark.arviz
@pytest.mark.parametrize("first", ["1500Q1", "1677Q3", "2250Q1"])
def test_dates_that_nanoseconds_cannot_hold(first, tmp_path):
    periods = pd.period_range(first, periods=52, freq="Q")
    data = noise(periods[:48])
    result = mz.load(mz.save(by_hand(data.set_axis(data.index.astype(str))), tmp_path / "fit.nc"))
    assert list(mz.VARView.of(result).series().index.to_period("Q")) == list(data.index)
    assert list(mz.forecast(result, 4).get_index("date").to_period("Q")) == list(periods[48:])
    year = periods[4].year
    mean = data[data.index.year == year].mean()
    np.testing.assert_allclose(transforms.window(transforms.resample(data, "yearly"), year, year), [mean])
    assert len(transforms.join(data["a"], data["b"][-4:])) == 4
    np.testing.assert_array_equal(exog_of(data[-8:], noise(periods, "x", 1)), noise(periods, "x", 1)["x"][41:48])


def test_labels_that_are_not_dates():
    for labels, message in [
        (["1990Q1", "1990Q2", "total"], "'total' is not one"),
        (["01/02/2003", "03/02/2003", "02/05/2004"], "day or its month first. Write them as 2003-01-31"),
        (["1990-01-31", "1990-02-31", "1990-03-31"], "1990-02-31"),
        ([199001, 199002, 199004], "1990-03-01 is missing"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            mz.VARModel(noise(labels), 1)


@pytest.mark.parametrize(
    ("dating", "start", "first_row"),
    [("QS", "2020-03", 1), ("QS", "2020-02-15", 1), ("QS", "2020-03-31", 0), ("QS", "2020Q1", 0), ("QE", "2020-03", 0)],
)
def test_a_span_that_starts_midway_through_a_period_begins_with_the_next(dating, start, first_row):
    assert rows_between(pd.date_range("2020", periods=8, freq=dating), start, None) == range(first_row, 8)
