"""How a report writes numbers, in sentences and in the columns of tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import macrozoo as mz
from macrozoo.studies import table_layout, wording


def column(values, name="x", **decimals):
    return table_layout.columns_of(pd.DataFrame({name: values}), {}, decimals, str)[1]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-4.44e-05, "−0.0000444"),
        (-0.0, "0"),
        (-3e-17, "0"),
        (0.2, "0.2"),
        (1, "1"),
        (10, "10"),
        (0.99996, "1"),
        (-12.345, "−12.3"),
        (123.44, "123.4"),
        (np.float32(0.3), "0.3"),
        (-2.5e13, "−25,000,000,000,000"),
        (3.21e40, "3.21 × 10⁴⁰"),
        (-np.inf, "−∞"),
        (np.nan, "undefined"),
    ],
)
def test_a_number_in_a_sentence(value, text):
    assert wording.number(value) == text


@given(st.floats(-11, 17), st.sampled_from([-1, 1]))
def test_a_number_in_a_sentence_keeps_three_digits(power, sign):
    value = sign * 10**power
    text = wording.number(value)
    assert set(text) <= set("−0123456789.,")
    assert float(text.replace("−", "-").replace(",", "")) == pytest.approx(value, rel=0.005, abs=0)


def test_a_percentage():
    shares = [0, 5e-5, 0.0004, 0.004, 0.237, 0.997, 1, -0.001, -0.25]
    texts = ["0%", "under 0.01%", "0.04%", "0.4%", "24%", "99.7%", "100%", "0%", "−25%"]
    assert [wording.percent(share) for share in shares] == texts


@pytest.mark.parametrize(
    ("values", "entries"),
    [
        ([0.12, -0.3, -4.44e-05, np.nan], ["0.120", "−0.300", "0.000", ""]),
        ([12.345, 7.5, -30.0], ["12.3", "7.5", "−30.0"]),
        ([0.0777, 0.0123], ["0.078", "0.012"]),
        ([0.000123, -0.00004], ["0.000123", "−0.000040"]),
        ([20500.4, 3000.2, 5.26], ["20,500.4", "3,000.2", "5.3"]),
        ([-1091.3, -1092.2, -1104.0], ["−1,091.3", "−1,092.2", "−1,104.0"]),
        ([0.061, 0.114, 0.0004], ["0.0610", "0.1140", "0.0004"]),
        ([1.0, 25.0, np.nan], ["1", "25", ""]),
        ([1980, -3], ["1980", "−3"]),
        ([1e-17, -2e-17], ["0", "0"]),
        ([np.inf, 1.5], ["∞", "1.50"]),
        ([np.nan, np.nan], ["", ""]),
        ([2.5e6, 1e6, 0.0512], ["2,500,000", "1,000,000", "0.0512"]),
        ([50.5, 0.0002, -0.00031], ["50.5", "0.0002", "−0.00031"]),
        ([True, False], ["yes", "no"]),
        ([0.5, "none", None, -0.25], ["0.500", "none", "", "−0.250"]),
        (pd.array([1, None], "Int64"), ["1", ""]),
        (pd.to_datetime(["2001-03-01", None]), ["2001-03-01", ""]),
    ],
)
def test_a_column(values, entries):
    assert column(values).entries == entries


@pytest.mark.parametrize("name", ["pvalue", "adf_p", "ljung_box_pvalue", "pvalue_two_way", "p-value"])
def test_p_values(name):
    assert column([0.0, 3e-9, 0.00099, 0.001, 0.25], name).entries == ["<0.001", "<0.001", "<0.001", "0.001", "0.250"]


def test_only_p_values_are_written_as_bounds():
    assert column([1.0, 4e-5, 1e-11], "probability").entries == ["1.000", "0.000", "0.000"]
    assert column([-0.5, 0.0], "change_p").entries == ["−0.500", "0.000"]
    assert column([0.5, 0.0], "gdp_value").entries == ["0.500", "0.000"]


def test_chosen_decimals():
    assert column([0.126, -0.004, 1500], x=2, absent=1).entries == ["0.13", "0.00", "1,500.00"]
    assert column([1, 2], x=1).entries == ["1.0", "2.0"]
    assert column([0.004, 0.3], "pvalue", pvalue=2).entries == ["<0.01", "0.30"]
    with pytest.raises(mz.InputError, match=r"decimals\['x'\] must be a whole number of at least 0"):
        column([1.5], x=-1)


def test_rows_rank_by_their_true_values():
    assert column([2e-9, 1.0, np.nan, -1e-9, 1.0]).ranks == [1, 2, None, 0, 2]
    assert column(["10 (1)", "−2.5 (3)", "9% (1% to 20%)", "1,200"]).ranks == [2, 0, 1, 3]
    assert column(pd.to_datetime(["2001-03-01", "1999-12-01"])).ranks == [1, 0]
    assert column(["2 lags", "SP"]).ranks == []
