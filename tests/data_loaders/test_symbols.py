"""Flags and symbols, and the quick ways of splitting and converting cells. All files here are made up."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import macrozoo as mz
from macrozoo.data_loaders.reading.cell_array import CellArray
from macrozoo.data_loaders.reading.spellings import bulk, numbers
from macrozoo.data_loaders.reading.text import splitting


def down(*cells):
    return "date;x\n" + "".join(f"{2003 + place};{cell}\n" for place, cell in enumerate(cells))


def across(*cells):
    return f"geo;{';'.join(str(2003 + place) for place in range(len(cells)))}\nx;{';'.join(cells)}\n"


@pytest.mark.parametrize("layout", [down, across])
@pytest.mark.parametrize("symbol", ["(NA)", "(D)", "(X)", "---", ": u", ": bu", ": @C", "#N/A N/A", "[x]", "*"])
def test_symbols_for_a_missing_value(read, layout, symbol):
    np.testing.assert_array_equal(read(layout(symbol, "1.5", symbol, symbol))["x"], [np.nan, 1.5, np.nan, np.nan])


def test_a_failed_formula_is_missing_with_a_warning(read):
    with pytest.warns(mz.MacrozooWarning, match="'#DIV/0!'"):
        assert read(down("1.5", "#DIV/0!"))["x"].isna().tolist() == [False, True]


@pytest.mark.parametrize("layout", [down, across])
@pytest.mark.parametrize("flagged", ["9.2 b", "9,2 bu", "9.2 (p)", "9.2 [r]", "9.2*"])
def test_a_flagged_number_keeps_its_value(read, layout, flagged):
    with pytest.warns(mz.MacrozooWarning, match="is dropped from 1 number"):
        assert read(layout("7", flagged))["x"].tolist() == [7, 9.2]


@pytest.mark.parametrize("cell", ["9 k", "9 m", "9 bn", "9 km"])
def test_a_multiplier_is_no_flag_and_the_advice_does_not_discard_it(read, cell):
    with pytest.raises(mz.InputError, match="is not a number") as refusal:
        read(down("7", "8", cell))
    assert "missing=" not in str(refusal.value)


def test_labels_that_look_like_flagged_numbers_or_symbols_stay_text(read):
    table = read("bill,term,class,rate\na,7 d,(A),1.5\nb,28 d,(B),2.5\n")
    assert table.to_dict("list") == {"term": ["7 d", "28 d"], "class": ["(A)", "(B)"], "rate": [1.5, 2.5]}


@pytest.mark.parametrize(
    "content",
    [
        "name;2003;2004\nx;1.5;2.5\nCodes;A;P\ny;;\nCodes;;\n",
        "Period;2003;;2004;\nCountry;;;;\nx;;1.5;(E);2.5\ny;;..;;..\nLegend:\nE:;Estimated\n",
        "TIME;2003;;2004;\nGEO;;;;\nx;1.5;b;2.5;p\ny;:;;:;c\n;;;;\nAvailable flags:;;;;\nb;break in series;;;\n",
        "date;x;;y;\n2003;1.5;b;:;\n2004;2.5;p;:;c\n",
    ],
)
def test_rows_and_columns_of_flags_are_left_out(read, content):
    table = read(content)
    assert list(table) == ["x", "y"] and table["x"].tolist() == [1.5, 2.5] and table["y"].isna().all()


def test_a_second_column_of_numbers_under_a_period_is_refused(read):
    with pytest.raises(mz.InputError, match="column 3 has values but no period"):
        read("geo;2003;;2004;\nx;1.5;7;2.5;8\n")


def test_periods_are_found_over_many_empty_series(read):
    table = read("geo,2003,2004\n" + "".join(f"r{number},..,..\n" for number in range(5)) + "x,1.5,2.5\n")
    assert table["x"].tolist() == [1.5, 2.5]


def test_a_dash_among_signed_changes_is_zero_where_dots_are_missing(read):
    content = down(".", "+0.5", "-", "-0.2", "...")
    np.testing.assert_array_equal(read(content)["x"], [np.nan, 0.5, 0, -0.2, np.nan])
    assert read(content, missing=["-"])["x"].isna().sum() == 3
    assert read(down("+0.5", "-", "-0.2"))["x"].isna().sum() == 1


def test_any_other_dash_beside_dots_warns_and_both_pieces_of_advice_work(read):
    content = down("..", "12", "-")
    with pytest.warns(mz.MacrozooWarning, match=r"zero=\['-'\] or missing=\['-'\]"):
        assert read(content)["x"].isna().sum() == 2
    assert read(content, zero=["-"])["x"].iloc[-1] == 0
    assert read(content, missing=["-"])["x"].isna().sum() == 2
    with pytest.raises(mz.InputError, match="both missing= and zero="):
        read(content, zero="-", missing="-")


@pytest.mark.parametrize("code", [-99, -99.0, -9999999])
def test_a_stored_number_can_stand_for_a_missing_value(read_sheets, code):
    table = read_sheets({"a": [["date", "x"], [2003, code], [2004, -10000000]]}, missing=[code])
    assert table["x"].isna().tolist() == [True, False]


NUMBER_LIKE = st.from_regex(r"[-+]?[0-9]{0,4}([.,][0-9]{0,4}){0,2}([eE][-+]?[0-9]{1,3})?( b|%)?", fullmatch=True)


@settings(max_examples=200)
@given(st.lists(NUMBER_LIKE | st.floats().map(repr) | st.text("09.,-e x:(é)", max_size=6), max_size=12))
def test_cells_read_in_bulk_are_read_as_one_by_one(cells):
    readings = bulk.read_cells(CellArray.of_text(pa.array(cells, pa.large_string())), {})
    for field, expected in zip(readings, zip(*map(numbers.read_cell, cells), strict=True), strict=False):
        np.testing.assert_array_equal(field, expected)


PIECES = ["a", "é", " ", "\xa0", "\t", ",", ",", "\n", "\r\n", "\r", '"', '"b"', '"c,\n""d"""', '""']


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join), st.sampled_from(",\t"))
def test_text_split_at_once_is_split_as_the_csv_module_does(text, separator):
    quick = splitting.split(text, separator)
    expected = splitting.split_row_by_row(text, separator)
    assert [part.tolist() for part in quick] == [part.tolist() for part in expected]


def test_usual_quoting_takes_the_quick_way():
    assert splitting.split_at_once('"a, b", "01"\r\n"c\nd",2\r\n', ",").cells.tolist() == ["a, b", "01", "c\nd", "2"]


def test_a_footnote_full_of_separators_does_not_widen_a_long_file(read, monkeypatch):
    from macrozoo.data_loaders.reading.limits import LIMITS

    monkeypatch.setitem(LIMITS, "cells", 5000)
    rows = "".join(f"r{number},1.5\n" for number in range(1200))
    assert read(f"region,x\n{rows}Note: a{', b' * 50}\n").shape == (1200, 1)
    with pytest.raises(mz.InputError, match="line 1202 has more cells"):
        read(f"region,x\n{rows}z,1,,,5\n")


def test_a_series_whose_every_value_is_withheld_is_no_row_of_flags(read):
    content = "Country,2019,2020\nA,1,2\nB,c,c\nC,4,5\n"
    with pytest.raises(mz.InputError, match="'c' in column '2019'"):
        read(content)
    assert list(read(content, missing=["c"])) == ["A", "B", "C"]
