"""Instruments are matched with a sample's periods, whether they are series or events."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import macrozoo as mz
from macrozoo.data_loaders.instruments import by_period

MONTHS = pd.date_range("2000-01-01", periods=60, freq="MS", name="date")
QUARTERS = pd.date_range("2000-01-01", periods=40, freq="QS", name="date")


def surprises(index):
    return pd.Series(np.random.default_rng(0).normal(size=len(index)), index, name="surprise")


@pytest.mark.parametrize(
    "labels",
    [
        pd.date_range("2001-01-01", periods=24, freq="MS"),
        pd.date_range("2001-01-01", periods=24, freq="ME"),
        pd.date_range("2001-01-01", periods=24, freq="BME"),
        pd.date_range("2001-01-01", periods=24, freq="BMS"),
        pd.period_range("2001-01", periods=24, freq="M"),
        pd.period_range("2001-01", periods=24, freq="M").astype(str),
        pd.period_range("2001-01", periods=24, freq="M").strftime("%Y%m").astype(int),
    ],
)
def test_a_series_may_cover_part_of_the_sample_in_any_spelling(labels):
    given = surprises(labels)
    found = by_period(given.iloc[::-1], MONTHS)["surprise"]
    np.testing.assert_array_equal(found["2001":"2002"], given)
    assert found.count() == 24


@given(st.lists(st.integers(-400, 4000), min_size=40, max_size=80), st.sampled_from(["M", "Q"]))
def test_events_are_summed_within_the_period(days, unit):
    events = surprises(pd.Timestamp("2000-01-03") + pd.to_timedelta([9, 1700, *days], "D"))
    dates = {"M": MONTHS, "Q": QUARTERS}[unit]
    periods = events.index.to_period(unit)
    expected = [
        events[periods == period].sum() if periods.min() <= period <= periods.max() else np.nan
        for period in dates.to_period(unit)
    ]
    np.testing.assert_allclose(by_period(events, dates)["surprise"], expected, atol=1e-12)


def test_meetings_in_different_months_are_events_and_not_a_monthly_series():
    meetings = surprises(pd.date_range("2000-02-02", periods=60, freq="45D"))
    expected = meetings.groupby(meetings.index.to_period("Q")).sum()
    np.testing.assert_allclose(by_period(meetings, QUARTERS)["surprise"].dropna(), expected)


def test_an_absent_row_is_no_event_and_an_empty_cell_is_not_observed():
    given = surprises(MONTHS).drop(MONTHS[5])
    given[MONTHS[7]] = np.nan
    found = by_period(given, MONTHS)["surprise"]
    assert found.iloc[5] == 0
    assert np.isnan(found.iloc[7])


def test_two_lists_of_events_need_not_share_their_days():
    first = surprises(pd.date_range("1999-02-02", periods=60, freq="45D")).rename("first")
    second = surprises(pd.date_range("1999-02-05", periods=40, freq="70D")).rename("second")
    found = by_period(pd.concat([first, second], axis=1, sort=True), MONTHS)
    np.testing.assert_array_equal(found, pd.concat([by_period(first, MONTHS), by_period(second, MONTHS)], axis=1))


def test_years_numbered_rows_and_polars():
    years = pd.Index(range(1990, 2020), name="date")
    given = surprises(pd.date_range("1995-01-01", periods=20, freq="YS"))
    np.testing.assert_array_equal(by_period(given, years).loc[1995:2014, "surprise"], given)
    events = surprises(pd.date_range("1995-02-02", periods=100, freq="45D"))
    np.testing.assert_allclose(by_period(events, years)["surprise"].dropna(), events.groupby(events.index.year).sum())
    assert by_period(surprises(range(5, 25)), pd.RangeIndex(40))["surprise"].first_valid_index() == 5
    table = pl.DataFrame({"date": MONTHS.to_numpy(), "surprise": surprises(MONTHS).to_numpy()})
    np.testing.assert_array_equal(by_period(table, MONTHS)["surprise"], surprises(MONTHS))


@pytest.mark.parametrize(
    ("instrument", "dates", "message"),
    [
        (surprises(MONTHS - pd.DateOffset(years=10)), MONTHS, "'surprise' has no overlap.*1990-01-01 to 1994-12-01"),
        (surprises(MONTHS[:5]), MONTHS, "'surprise' has too little overlap.*5 dates"),
        (surprises(MONTHS) * 0 + 2, MONTHS, "'surprise' has no variance"),
        (surprises(MONTHS) * np.nan, MONTHS, "'surprise' has no values"),
        (surprises(QUARTERS), MONTHS, "'surprise' has another frequency.*by quarter, and they are by month"),
        (surprises(QUARTERS.to_period("Q").astype(str)), MONTHS, "'surprise' has another frequency"),
        (surprises(QUARTERS + pd.offsets.QuarterEnd()), MONTHS, "'surprise' has another frequency"),
        (surprises(MONTHS), QUARTERS, "'surprise' has another frequency.*resample"),
        (surprises(MONTHS), pd.date_range("2000-01-07", periods=99, freq="W-FRI"), "another frequency"),
        (surprises(MONTHS.append(MONTHS[:1])), MONTHS, "2000-01-01 appears twice"),
        (surprises(range(60)), MONTHS, "only numbered"),
        (pd.DataFrame({"a": surprises(MONTHS), "b": 2 * surprises(MONTHS)}), MONTHS, "'a', 'b' are collinear"),
        (np.zeros(60), MONTHS, "needs its dates"),
    ],
)
def test_refusals_name_their_cause(instrument, dates, message):
    with pytest.raises(mz.InputError, match=message):
        by_period(instrument, dates)


def test_the_advice_to_resample_works():
    quarterly = mz.transforms.resample(surprises(MONTHS).to_frame(), "quarterly", how="sum")
    np.testing.assert_allclose(by_period(quarterly, QUARTERS).iloc[0, 0], surprises(MONTHS).iloc[:3].sum())


def test_what_is_left_out_is_warned_of():
    both = pd.DataFrame({"long": surprises(MONTHS), "short": surprises(MONTHS[30:])})
    with pytest.warns(mz.MacrozooWarning, match="only 30 dates.*'long' has 60"):
        assert by_period(both, MONTHS).count().tolist() == [30, 30]
    with pytest.warns(mz.MacrozooWarning, match="no row for the instrument's '2000-01-08'"):
        by_period(
            surprises(pd.date_range("2000-01-05", periods=30, freq="3D")), pd.bdate_range("2000-01-03", periods=99)
        )


@pytest.mark.parametrize("unit", ["Y-JUN", "Y-MAR", "Q-JAN", "W-WED"])
def test_events_are_not_guessed_into_weeks_or_fiscal_periods(unit):
    labels = pd.period_range("1950", periods=40, freq=unit)
    dates = labels.to_timestamp()
    events = surprises(dates + pd.to_timedelta(np.arange(40) % 6 + 1, "D"))
    with pytest.raises(mz.InputError, match="'surprise' has an event on .* do not show where each"):
        by_period(events, dates)
    advised = events.groupby(events.index.to_period(unit)).sum()
    np.testing.assert_array_equal(by_period(advised, dates)["surprise"], events)
