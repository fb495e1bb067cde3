"""The ways in which statistical offices write dates. All files here are made up."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import macrozoo as mz

MONTHS = ["2003-11-01", "2003-12-01", "2004-01-01"]
QUARTERS = ["2003-07-01", "2003-10-01", "2004-01-01"]
YEARS = ["2003-01-01", "2004-01-01", "2005-01-01"]
MONTH_NAMES = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def by_date(table, name):
    return {day.date().isoformat(): value for day, value in table[name].items()}


def three(days):
    return dict(zip(days, [1.5, 2.5, 3.5], strict=True))


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize(
    ("written", "days"),
    [
        ("2003:Q3|2003:Q4|2004:Q1", QUARTERS),
        ("2003:III|2003:IV|2004:I", QUARTERS),
        ("2003Q3 [YR2003Q3]|2003Q4 [YR2003Q4]|2004Q1 [YR2004Q1]", QUARTERS),
        ("2003 [YR2003]|2004 [YR2004]|2005 [YR2005]", YEARS),
        ("YR2003|YR2004|YR2005", YEARS),
        ("2003.5|2003.75|2004", QUARTERS),
        ("2003.625|2003.875|2004.125", QUARTERS),
        ("2003.8333|2003.9167|2004.0000", MONTHS),
        ("2003,83|2003,92|2004", MONTHS),
        ("2003.83333333331|2003.91666666664|2003.99999999997", MONTHS),
        ("2003.5|2003.8|2004.0", QUARTERS),
        ("2003|2004|2005e", YEARS),
        ("2003-S1|2003-S2|2004-S1", ["2003-01-01", "2003-07-01", "2004-01-01"]),
        ("2003-W52|2004-W01|2004-W02", ["2003-12-22", "2003-12-29", "2004-01-05"]),
        ("2003年11月|2003年12月|2004年1月", MONTHS),
        ("nov. 2003|déc. 2003|janv. 2004", MONTHS),
        ("Nov 2003|Dez 2003|Januar 2004", MONTHS),
        ("noviembre 2003|dic-2003|ene-04", MONTHS),
        ("Nov-01-2003|Dec-01-2003|Jan-01-2004", MONTHS),
    ],
)
def test_spellings(read, written, days, across):
    rows = [["name", "x"], *zip(written.split("|"), ["1.5", "2.5", "3.5"], strict=True)]
    text = "\n".join(map(";".join, zip(*rows, strict=True) if across else rows))
    assert by_date(read(text), "x") == three(days)


@given(st.integers(1700, 2050), st.integers(0, 11), st.sampled_from([1, 3]), st.integers(2, 12), st.integers(3, 30))
def test_decimal_years_at_any_rounding(tmp_path_factory, year, month, step, decimals, count):
    first = 12 * year + month - month % step
    months = first + step * np.arange(count)
    assume(not (months[0] % 12 == step and months[-1] % 12 == 0))  # That run warns, as the next test shows.
    file = tmp_path_factory.getbasetemp() / "decimal.csv"
    file.write_text("t,x\n" + "".join(f"{count / 12:.{decimals}f},1\n" for count in months))
    index = mz.read_table(file).index
    assert list(12 * index.year + index.month - 1) == list(months)


def test_decimal_years_that_may_mark_the_ends_of_periods_warn(read):
    with pytest.warns(mz.MacrozooWarning, match="may mark the ends"):
        table = read("date,x\n2003.25,1\n2003.5,2\n2003.75,3\n2004,4\n")
    assert table.index[0] == pd.Timestamp("2003-04-01")


@pytest.mark.parametrize("written", ["2003-04|2004-05|2005-06", "2003/2004|2004/2005|2005/2006"])
def test_fiscal_years_are_not_months(read, written):
    first, second, third = written.split("|")
    with pytest.warns(mz.MacrozooWarning, match="fiscal years"):
        assert by_date(read(f"year,x\n{first},1.5\n{second},2.5\n{third},3.5\n"), "x") == three(YEARS)


@pytest.mark.parametrize(
    ("content", "days"),
    [
        ("Month,YYYY,x\nNovember,2003,1.5\nDecember,2003,2.5\nJanuary,2004,3.5\nSource: made up\n", MONTHS),
        ("Prices;;\n;;x\n;;2015=100\n2003;November;1.5\n2003;December;2.5\n2004;January;3.5\n", MONTHS),
        ("time,Month,x\n2003,11,1.5\n2003,12,2.5\n2004,1,3.5\n", MONTHS),
        ("id\tyear\tperiod\tx\nA\t2003\tM11\t1.5\nA\t2003\tM12\t2.5\nA\t2004\tM01\t3.5\n", MONTHS),
        ("Year,Month,x\n2003,Nov,1.5\n,Dec,2.5\n2004,Jan,3.5\n", MONTHS),
        ("Year,Quarter,x\n2003,III,1.5\n2003,IV,2.5\n2004,I,3.5\n", QUARTERS),
        ("yr,qtr,x\n2003,3,1.5\n2003,4,2.5\n2004,1,3.5\n", QUARTERS),
        (",,x\n2003,Q3,1.5\n,Q4,2.5\n2004,Q1,3.5\n", QUARTERS),
        ("year,month,day,x\n2003,11,3,1.5\n2003,11,4,2.5\n2003,12,1,3.5\n", ["2003-11-03", "2003-11-04", "2003-12-01"]),
        ("Line,,2003,2003,2004\nLine,,Q3,Q4,Q1\n1,x,1.5,2.5,3.5\n2,y,---,1,1\n", QUARTERS),
        ("Title\nLine,,2003,,2004\n,,NOV,DEC,JAN\n1,x,1.5,2.5,3.5\n2,y,1,1,1\n", MONTHS),
        ("Year,2003,,2004\nQuarter,3,4,1\nx,1.5,2.5,3.5\n", QUARTERS),
        (f"x\nYear,{MONTH_NAMES},HALF1\n2003{',' * 11}1.5,2.5,\n2004,3.5{',' * 12}9\n", MONTHS),
        ("x\nYear,Qtr1,Qtr2,Qtr3,Qtr4,Annual\n2003,,,1.5,2.5,2\n2004,3.5,,,,\n", QUARTERS),
        ("x\nQuarter,2003,2004\nQ1,,3.5\nQ2,,\nQ3,1.5,\nQ4,2.5,\n", QUARTERS),
        ("Country,2003,2004,2005,Estimates start after\nx,1.5,2.5,3.5,2004\ny,1,1,1,\n", YEARS),
        ("year,quarter,month,x\n2003,4,11,1.5\n2003,4,12,2.5\n2004,1,1,3.5\n", MONTHS),
        ("date,x\n20033,1.5\n20034,2.5\n20041,3.5\n", QUARTERS),
        ("x\nYear,Mar,Jun,Sep,Dec\n2003,,,1.5,2.5\n2004,3.5,,,\n", ["2003-09-01", "2003-12-01", "2004-03-01"]),
        ("Year,Month,x\n2004,Jan,3.5\n2003,Dec,2.5\n2003,Nov,1.5\n", MONTHS),
        (",sasdate,x\n0,Transform:,5.0\n1,2003-11-01,1.5\n2,2003-12-01,2.5\n3,2004-01-01,3.5\n4,,\n", MONTHS),
        (",Country,2003,2004,2005\n0,x,1.5,2.5,3.5\n1,y,1,1,1\n2,,,,\n3,,,,\n4,Data from: WDI,,,\n", YEARS),
        ("FLOW,TIME_PERIOD: Time period,x\nDF,2003,1.5\nDF,2004,2.5\nDF,2005,3.5\n", YEARS),
        (",dates,x\n425,2003-11-01,1.5\n426,2003-12-01,2.5\n431,2004-01-01,3.5\n", MONTHS),
    ],
)
def test_layouts(read, content, days):
    assert by_date(read(content), "x") == three(days)


def test_a_misspelt_month_is_named(read):
    with pytest.raises(mz.InputError, match="'2003 Aprill' at line 5 is not a date"):
        read(",,x\n2003,January,1\n2003,February,2\n2003,March,3\n2003,Aprill,4\n2003,May,5\n")


def test_a_grid_of_several_series_and_a_grid_that_is_kept(read):
    grid = "Series,Year,Q1,Q2,Q3,Q4\na,2003,1,2,3,4\na,2004,5,6,7,8\nb,2003,9,10,11,12\nb,2004,13,14,15,16\n"
    table = read(grid)
    assert table.to_dict("list") == {"a": list(range(1, 9)), "b": list(range(9, 17))}
    assert table.index.equals(pd.date_range("2003", periods=8, freq="QS"))
    assert read(grid, layout="down").shape == (4, 5)


@pytest.mark.parametrize("names", ["M1,M2,M3,M4", "Q1,Q2,Q3,Q4,Q5", "MAR,JAN,SEP,DZA"])
def test_money_quintiles_and_countries_are_not_periods(read, names):
    ones = ",1" * len(names.split(","))
    assert list(read(f"year,{names}\n2003{ones}\n2004{ones}\n")) == names.split(",")


def test_quartiles_in_a_long_table_are_not_quarters(read):
    rows = "".join(f"{year},Q{number},{number}.5\n" for year in (2003, 2004) for number in (1, 2, 3, 4))
    with pytest.warns(mz.MacrozooWarning, match="If those are quarters"):
        assert list(read(f"year,quartile,income\n{rows}")) == ["Q1", "Q2", "Q3", "Q4"]


STACKED = "Title,Output\nCDID,x\nNext release,13 February 2025\nImportant notes,\n2003,9\n2004,8\n"
STACKED += "2003 Q3,1.5\n2003 Q4,2.5\n2004 Q1,3.5\n"
SIDE_BY_SIDE = "date,y,,date,x\n2003-01-01,9,,2003-07-01,1.5\n2004-01-01,8,,2003-10-01,2.5\n,,,2004-01-01,3.5\n"


@pytest.mark.parametrize(
    "content",
    [
        STACKED,
        SIDE_BY_SIDE,
        SIDE_BY_SIDE.replace(",,date", ",Fecha").replace(",,2", ",2"),
        "Year,y,Quarter,x\n2003,9,2003Q3,1.5\n2004,8,2003Q4,2.5\n,,2004Q1,3.5\n",
        "geo,2003,2004,2003Q3,2003Q4,2004Q1\nx,9,8,1.5,2.5,3.5\n",
        "year,period,x\n2003,Q03,1.5\n2003,Q04,2.5\n2003,Q05,9\n2004,Q01,3.5\n2004,Q05,8\n",
    ],
)
def test_several_frequencies_are_listed_and_each_can_be_chosen(read, content):
    for options in ({}, {"frequency": "monthly"}):
        with pytest.raises(mz.InputError, match="several frequencies") as refusal:
            read(content, **options)
        assert "frequency='annual'" in str(refusal.value) and "frequency='quarterly'" in str(refusal.value)
    assert by_date(read(content, frequency="quarterly"), "x") == three(QUARTERS)
    annual = read(content, frequency="annual")
    assert annual.to_numpy().tolist() == [[9], [8]] and list(annual.index.year) == [2003, 2004]


def test_tables_of_one_frequency_are_joined_by_date(read):
    table = read("date,x,date,y\n2003-11-01,1.5,2003-12-31,7\n2003-12-01,2.5,2004-01-31,8\n2004-01-01,3.5,,\n")
    assert by_date(table, "x") == three(MONTHS)
    assert by_date(table.dropna(), "y") == {"2003-12-01": 7, "2004-01-01": 8}


@pytest.mark.parametrize("gap", ["", ","])
def test_a_second_date_of_the_same_rows_stays_a_column(read, gap):
    content = "date,x;released,y\n2003-11,1.5;2003-12-09,1\n2003-12,2.5;2004-01-12,2\n2004-01,3.5;2004-02-10,3\n"
    table = read(content.replace(";", f"{gap},"))
    assert list(table) == ["x", "released", "y"] and by_date(table, "x") == three(MONTHS)


def test_a_frequency_that_the_table_lacks_warns(read):
    with pytest.warns(mz.MacrozooWarning, match="t.csv: The table is quarterly, not monthly"):
        read("date,x\n2003Q1,1\n2003Q2,2\n", frequency="monthly")


def test_the_frequency_chooses_among_sheets_that_are_named_for_theirs(read_sheets):
    sheets = {
        "Monthly": [["date", "m"], [datetime.date(2003, 1, 1), 1], [datetime.date(2003, 2, 1), 2]],
        "Quarterly, End of Period": [["date", "q"], [datetime.date(2003, 1, 1), 1], [datetime.date(2003, 4, 1), 2]],
    }
    assert list(read_sheets(sheets, frequency="quarterly")) == ["q"]
    with pytest.warns(mz.MacrozooWarning, match="all hold numbers"):
        assert list(read_sheets(sheets)) == ["m"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("when,x\nkesäkuu 2003,1\nheinäkuu 2003,2\nelokuu 2003,3\n", {}, "'kesäkuu 2003' in column 'when'"),
        ("date,x\n03m11,1\n03m12,2\n04m1,3\n", {}, "'03m11' in column 'date'"),
        ("t,x\n2003.0027,1\n2003.0055,2\n2003.0082,3\n", {}, "'2003.0027' in column 't'"),
        ("when,x\nJanuary,1\nFebruary,2\nMarch,3\n", {}, "'January'"),
        ("id,date,x\na,2003_w1,1\nb,2003_w2,2\n", {}, "'2003_w1' in column 'date'"),
        ("region,X2003,X2004,X2005\na,1,2,3\nb,4,5,6\n", {}, "'X2003' in its header"),
        ("region,2003,2004,2005,growth\na,1,2,3,0.5\nb,4,5,6,0.2\n", {}, "layout='across'"),
        ("2003,2004,2005,region\n1,2,3,a\n4,5,6,b\n", {}, "Put a column that names the series before it"),
        ("state,fiscal_year,x\na,2003,1\na,2004,2\nb,2003,3\n", {}, "index='fiscal_year'"),
        (",x,t\n1,7,2003\n2,8,2003.25\n3,9,2003.5\n4,9,2003.75\n", {}, "index='t'"),
        ("region,x\na,1\nb,2\n", {"layout": "down"}, "No column of dates"),
    ],
)
def test_a_table_that_looks_dated_never_comes_back_undated_in_silence(read, content, options, message):
    with pytest.warns(mz.MacrozooWarning, match=f"without dates.*{message}"):
        table = read(content, **options)
    assert len(read(content, layout="records")) == len(table)


def test_periods_among_other_measurements_are_read_when_asked_for(read):
    table = read("region,2003,2004,2005,growth\nx,1.5,2.5,3.5,0.5\ny,4,5,6,0.2\n", layout="across")
    assert by_date(table, "x") == three(YEARS)


@pytest.mark.parametrize(
    "content",
    [
        "t,x\n1,1.5\n2,2.5\n3,3.5\n",
        "period,x\n1,1.5\n2,2.5\n3,3.5\n",
        "region,2000,2010,area\na,1,2,3\nb,4,5,6\n",
        "region,pop_2000,pop_2010,gdp_2010\na,1,2,3\nb,4,5,6\n",
        "code,x\n3550308,1\n2000001,2\n",
    ],
)
def test_tables_of_regions_and_numbered_rows_do_not_warn(read, content):
    assert not isinstance(read(content).index, pd.DatetimeIndex)


def test_numbered_months_that_pass_for_series_warn(read):
    rows = "".join(f"{year},{month},1.5\n" for year in (2003, 2004) for month in range(1, 13))
    with pytest.warns(mz.MacrozooWarning, match="If those are months"):
        read(f"year,kk,x\n{rows}")
    assert len(read(f"year,month,x\n{rows}")) == 24
    assert read(f"year,kk,x\n{rows}", series="kk").shape == (2, 12)


def test_several_rows_for_each_date_are_refused_with_advice_that_works(read):
    content = "date,x,y\n2003Q1,1.5,2.5\n2003Q1,1.6,2.6\n2003Q2,1.7,2.7\n"
    with pytest.raises(mz.InputError, match="appears twice.*layout='down'"):
        read(content)
    assert read(content, layout="down")["x"].tolist() == [1.5, 1.6, 1.7]


def test_a_column_of_years_is_read_as_the_warning_advises(read):
    assert by_date(read(",x,t\n1,1.5,2003.5\n2,2.5,2003.75\n3,3.5,2004\n", index="t"), "x") == three(QUARTERS)


@pytest.mark.parametrize(
    "content",
    [
        "Year,Month,x\n2019,Nov,1\n,Dec,2\n,Jan,3\n,Feb,4\n",
        "Fiscal Year,Month,x\n2019,Feb,4\n2019,Jan,3\n2019,Dec,2\n2019,Nov,1\n",
        "Item,2019,,,,2020\n,Q4,Q1,Q2,Q3,Q4\nx,1,2,3,4,5\n",
    ],
)
def test_periods_that_run_past_december_are_refused(read, content):
    with pytest.raises(mz.InputError, match="periods of 2019 run on past"):
        read(content)


def test_a_grid_of_fiscal_years_is_not_unfolded(read):
    with pytest.warns(mz.MacrozooWarning, match="left as yearly series"):
        assert read("Year,Q4,Q1,Q2,Q3\n2019,1,2,3,4\n2020,5,6,7,8\n").shape == (2, 4)


@pytest.mark.parametrize("order", [["year", "qtr", "region"], ["year", "region", "qtr"], ["region", "year", "qtr"]])
def test_a_panel_is_dated_whatever_its_order_and_size(read, order):
    panel = pd.MultiIndex.from_product([[2003, 2004], range(1, 5), range(70)], names=["year", "qtr", "region"])
    panel = panel.to_frame(index=False).eval("x = year + qtr / 8").query("region > 0 or year > 2003 or qtr > 2")
    table = read(panel.sort_values(order).to_csv(index=False))
    assert table.shape == (8, 70)
    np.testing.assert_array_equal(table["69"], table.index.year + table.index.quarter / 8)


def test_a_period_before_the_first_year_is_refused(read):
    with pytest.raises(mz.InputError, match="'Q1' at line 2 has no year"):
        read(",,2019,,,,2020,,\n,Q1,Q2,Q3,Q4,Q1,Q2,Q3,Q4\nGDP,1,2,3,4,5,6,7,8\n")


def test_numbered_periods_of_two_frequencies(read):
    periods = {"monthly": range(1, 13), "quarterly": range(1, 5)}
    rows = [
        f"{name},{year},{period},{period}.5\n" for name in periods for year in (2003, 2004) for period in periods[name]
    ]
    table = read("frequency,yr,period,x\n" + "".join(rows), frequency="quarterly")
    assert table.index.equals(pd.date_range("2003", periods=8, freq="QS"))
    with pytest.warns(mz.MacrozooWarning, match="'quarterly' has values only from January to April"):
        read("place,yr,period,x\n" + "".join(rows))


def test_the_frequency_chooses_among_a_grids_columns(read):
    grid = f"Year,{MONTH_NAMES},Q1,Q2,Q3,Q4,Annual\n2003{',1' * 12},4,3,2,1,9\n"
    assert read(grid, frequency="annual").to_dict("list") == {"Annual": [9]}
    assert read(grid, frequency="quarterly")["value"].tolist() == [4, 3, 2, 1]


def test_a_grid_that_rises_like_quartiles_warns(read):
    with pytest.warns(mz.MacrozooWarning, match="If they are quartiles"):
        read("year,Q1,Q2,Q3,Q4\n2003,10,20,30,40\n2004,11,21,31,41\n")


@pytest.mark.parametrize("names", [("a,b", "c,d"), ("a", "c")])
def test_a_second_table_below_does_not_take_the_first_tables_names(read, names):
    ones = ",1" * len(names[0].split(","))
    content = f"date,{names[0]}\n2003-01{ones}\n2003-02{ones}\n\n,{names[1]}\n2003Q1{ones}\n2003Q2{ones}\n"
    with pytest.raises(mz.InputError, match="another table starts at line 5"):
        read(content, frequency="quarterly")


@pytest.mark.parametrize(
    ("header", "gap", "names"),
    [
        ("date_us,us,date_uk,uk", "", ["us", "uk"]),
        ("SPX,,,UKX,\nDate,close,,Date,close", ",", ["SPX close", "UKX close"]),
    ],
)
def test_tables_side_by_side_keep_their_own_days(read, header, gap, names):
    table = read(f"{header}\n2003-01-02,1{gap},,\n2003-01-03,2{gap},2003-01-06,7\n2003-01-06,3{gap},2003-01-07,8\n")
    assert list(table) == names
    assert table.loc["2003-01-06"].tolist() == [3, 7]


def test_regions_whose_codes_look_like_years_head_columns(read):
    assert by_date(read("ano,1701,1702\n2003,1.5,7\n2004,2.5,8\n2005,3.5,9\n"), "1701") == three(YEARS)


def test_a_start_and_an_end_are_dates_of_the_same_rows(read):
    table = read("date_start,x,date_end,y\n2003-01-06,1,2003-01-10,2\n2003-01-13,3,2003-01-17,4\n")
    assert list(table) == ["x", "date_end", "y"]


def test_one_regions_december_before_anothers_january_is_no_fiscal_year(read):
    assert read("year,month,region,x\n2019,12,a,1\n2019,1,b,2\n")["x"].tolist() == [2, 1]
