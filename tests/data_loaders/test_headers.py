"""Metadata, headers of several rows, guide sheets and the names of series. All files here are made up."""

import numpy as np
import pytest
from helpers import command

import macrozoo as mz

DATA = "2003-01-01,1.5,7\n2003-02-01,2.5,8\n2003-03-01,3.5,9\n"


@pytest.mark.parametrize(
    "header",
    [
        "sasdate,x,y\nTransform:,5,2\n",
        "sasdate,x,y\n,(%),(index)\nTransform:,5,5\n",
        "when,x,y\nfactors,0,1\ntransform,5,2\n",
        "200301 *M,x,y\n.DESC,Output,Prices\n.T1,Jan-1988,Dec-1972\n.MAG,0,9\n.AGG,Sum,Average\n.GEO2,None,None\n",
        "Title,Output,Prices\nCDID,x,y\nSource,QNA,MM23\nRelease date,23-12-2024,15-01-2025\nImportant notes,,\n",
        "date,x,y\nSource,BEA,BLS\n",
        "date,x,y\nFirst value,1947-01-01,1913-01-01\n",
        ",Japan,Japan\n,x,y\n",
    ],
)
def test_metadata_rows_do_not_name_the_series(read, header):
    assert read(header + DATA).to_dict("list") == {"x": [1.5, 2.5, 3.5], "y": [7, 8, 9]}


@pytest.mark.parametrize("options", [{"header": 1}, {"index": "when"}])
def test_options_that_name_the_header_skip_its_metadata(read, options):
    assert read("when,x,y\nTransform:,5,2\n" + DATA, **options).shape == (3, 2)


@pytest.mark.parametrize("first_row", ["2003-13,1,2", "December,1,2", "dez 03x,1,2"])
def test_a_first_row_with_a_bad_date_is_not_metadata(read, first_row):
    with pytest.raises(mz.InputError, match="at line 3 is not a date"):
        read(f"date,x,y\nTransform:,5,2\n{first_row}\n{DATA}")


LEVELS = np.array([2.0, 3.0, 7.0, 8.0])
CODED = "date,a,b,c,d,e,f,g\nTransform:,1,2,3,4,5,6,7\n"
CODED += "".join(f"2003-0{month}{f',{level}' * 7}\n" for month, level in enumerate(LEVELS, start=1))


def test_transform_codes_are_kept_and_applied_on_request(read):
    assert read(CODED).attrs["transform_codes"] == dict(zip("abcdefg", range(1, 8), strict=True))
    table = read(CODED, transform=True)
    expected = [8, 1, 1 - 4, np.log(8), np.log(8 / 7), np.log(8 / 7) - np.log(7 / 3), 8 / 7 - 7 / 3]
    np.testing.assert_allclose(table.iloc[-1], expected)
    assert table.isna().sum().tolist() == [0, 1, 2, 0, 1, 2, 2]
    assert table.attrs == {}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,x,y\n" + DATA, "needs a row of codes"),
        (CODED.replace(",6,7\n", ",6,9\n"), "'g' has no transform code"),
        (CODED.replace("2003-04", "2003-06"), "not evenly spaced after 2003-03-01"),
    ],
)
def test_transforms_that_cannot_be_applied_are_refused(read, content, message):
    with pytest.raises(mz.InputError, match=message):
        read(content, transform=True)


def test_the_log_of_a_negative_value_warns(read):
    with pytest.warns(mz.MacrozooWarning, match="'d', 'e', 'f' takes a log"):
        table = read(CODED.replace("7.0", "-7.0"), transform=True)
    assert table["d"].isna().tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    "header",
    [
        ",A,A,B,B\n,x,y,x,y\n",
        "date,A,,B,\n,x,y,x,y\n",
        ",A,A,B,B\n月,甲,乙,甲,乙\ndate,x,y,x,y\n,2020=100,2020=100,,\n",
    ],
)
def test_groups_are_joined_to_names_that_repeat(read, header):
    assert list(read(header + "2003-01,1,2,3,4\n2003-02,5,6,7,8\n")) == ["A x", "A y", "B x", "B y"]


def test_wrapped_names_do_not_spill_into_their_neighbours(read):
    content = (
        "Table 1\n\n"
        "Area,Revenue,,,Spending,,Debt,\n"
        ",,From state,From local,,Capital,at end of,Cash and\n"
        ",Total,sources,sources,Total,outlay,year,securities\n"
        "North.....,1,2,3,4,5,6,(X)\nSouth.....,1,2,3,4,5,6,7\n"
    )
    with pytest.warns(mz.MacrozooWarning, match="pieced together from lines 3 to 5"):
        table = read(content, names="short")
    assert list(table.index) == ["North", "South"]
    assert list(table) == [
        "Revenue Total",
        "Revenue From state sources",
        "Revenue From local sources",
        "Spending Total",
        "Spending Capital outlay",
        "Debt at end of year",
        "Cash and securities",
    ]


SERIES = [["date", "x"], ["2003-01", 1.5], ["2003-02", 2.5]]


def test_a_guide_sheet_is_passed_over(read_sheets):
    guide = [["Series", "Type", "Unit", "Count"], ["x", "Flow", "Hours", 148], ["y", "Flow", "Hours", 148]]
    assert list(read_sheets({"Index": guide, "Data1": SERIES})) == ["x"]
    assert list(read_sheets({"Index": guide})) == ["Type", "Unit", "Count"]
    with pytest.warns(mz.MacrozooWarning, match="all hold numbers"):
        assert list(read_sheets({"Regions": guide, "Data1": SERIES})) == ["Type", "Unit", "Count"]


def test_a_dated_sheet_called_index_is_data(read_sheets):
    prices = [["date", "p", "q"], *([f"{year}Q1", 100.5, "final"] for year in range(2003, 2009))]
    with pytest.warns(mz.MacrozooWarning, match="all hold numbers"):
        assert list(read_sheets({"Index": prices, "Change": SERIES})) == ["p", "q"]


def test_an_error_in_the_first_sheet_names_the_others(read_sheets):
    with pytest.raises(mz.InputError, match="in the sheet 'a'; sheet= can choose 'b'"):
        read_sheets({"a": [*SERIES, ["2003-13", 1]], "b": SERIES})


def test_remarks_in_the_margin_are_left_out_but_unnamed_numbers_are_refused(read_sheets):
    rows = [["date", "x"], *([f"2003-{month:02}", month] for month in range(1, 13))]
    rows[1] += [None, "Updated in March"]
    assert list(read_sheets({"a": rows})) == ["x"]
    rows[2] += [7]
    with pytest.raises(mz.InputError, match="column 3 has values but no name"):
        read_sheets({"a": rows})


REGIONAL = "GeoFIPS,GeoName,Table,Line,Description,Unit,2003,2004\n"
for code, state in (("01000", "Alabama"), ("02000", "Alaska *")):
    REGIONAL += f"{code},{state},T1,1,Income,Dollars,1,2\n{code},{state},T1,2,Population 1/,Persons,3,4\n"


@pytest.mark.parametrize(
    ("names", "last"),
    [(None, "Alaska * / Population 1/ / Persons"), ("short", "Alaska / Population"), ("codes", "02000 / 2")],
)
def test_styles_of_names(read, names, last):
    table = read(REGIONAL, names=names)
    assert table.shape == (2, 4) and table[last].tolist() == [3, 4]


def test_an_index_that_repeats_is_refused_with_advice(read):
    with pytest.raises(mz.InputError, match="repeat: '01000', '02000'.*names='codes'"):
        read(REGIONAL, index="GeoFIPS")


def test_only_names_that_repeat_get_a_line_number(read):
    content = "Line,,2003,2003\n,,Q1,Q2\n1,Exports,1,2\n2,Goods,1,2\n3,Imports,1,2\n4,Goods,1,2\n"
    assert list(read(content)) == ["Exports", "Goods / 2", "Imports", "Goods / 4"]


def test_a_blank_label_repeats_the_one_above_only_in_merged_cells(read):
    assert list(read("Region,Item,2003\nNorth,a,1\n,b,2\nSouth,a,3\n,b,4\n"))[-1] == "South / b"
    written_out = "Region,Item,Scale,2003\nNorth,GDP,Billions,1\nNorth,Rate,,2\nSouth,GDP,Billions,3\nSouth,Rate,,4\n"
    assert list(read(written_out))[-1] == "South / Rate / "


def test_labels_listed_in_one_cell_are_split_for_short_names(read):
    content = "freq,unit,geo\\TIME_PERIOD\t2003\t2004\nA,PC,AT\t1\t2\nA,PC,BE\t3\t4\n"
    assert list(read(content)) == ["A,PC,AT", "A,PC,BE"]
    assert list(read(content, names="short")) == ["AT", "BE"]


SDMX = "DATAFLOW,REF_AREA,Area,MEASURE,TIME_PERIOD,OBS_VALUE,OBS_STATUS,UNIT_MULT,BASE_PER\n"
for area in ("AUT,Austria", "BEL,Belgium"):
    for measure in ("GDP", "CPI"):
        SDMX += f"DF(1.0),{area},{measure},2003-Q1,1.5,A,6,2015\nDF(1.0),{area},{measure},2003-Q2,2.5,P,6,2015\n"


@pytest.mark.parametrize(
    ("names", "last"), [(None, "DF(1.0) / BEL / Belgium / CPI / 6"), ("short", "Belgium / CPI"), ("codes", "BEL / CPI")]
)
def test_sdmx_has_one_measure_and_a_status_does_not_cut_a_series(read, names, last):
    table = read(SDMX, names=names)
    assert table.shape == (2, 4) and table[last].tolist() == [1.5, 2.5]


def test_a_multiplier_that_changes_within_a_series_warns(read):
    with pytest.warns(mz.MacrozooWarning, match="mixes units"):
        read("geo,TIME_PERIOD,OBS_VALUE,UNIT_MULT\na,2003,900,3\na,2004,1,6\nb,2003,5,3\nb,2004,6,3\n")


def test_an_empty_column_is_no_second_measure_but_a_filled_one_is(read):
    content = "series_id,date,value,other\na,2003,1,\na,2004,2,\nb,2003,3,\nb,2004,4,\n"
    assert read(content).to_dict("list") == {"a": [1, 2], "b": [3, 4]}
    assert list(read(content.replace(",\n", ",5\n"))) == ["series_id", "value", "other"]


def test_a_long_table_that_would_be_nearly_all_gaps_is_refused(read, monkeypatch):
    from macrozoo.data_loaders.reading.limits import LIMITS

    monkeypatch.setitem(LIMITS, "cells", 400)
    rows = "".join(f"{1900 + number // 2},s{number},1\n" for number in range(100))
    with pytest.raises(mz.InputError, match="50 dates and 100 series"):
        read(f"date,series,value\n{rows}")


@pytest.mark.parametrize(
    ("content", "flags", "decisions"),
    [
        (CODED, [], ["skipped below the header: line 2", "transform codes: line 2", "dates in: 'date'"]),
        (CODED, ["--transform"], ["transform codes: applied"]),
        (REGIONAL, ["--names", "codes"], ["named by: 'GeoFIPS', 'Line'", "left out: 'GeoName', 'Table'"]),
        (SDMX, [], ["long: 'OBS_VALUE'", "left out: 'OBS_STATUS', 'BASE_PER'", "'UNIT_MULT' is not applied"]),
        ("yr,mo,x\n2003,1,1\n2003,2,(D)\n", [], ["joined from columns: 1, 2", "read as missing: '(D)'"]),
        ("t,x\n2003,1\n2003.25,-\n2003.5,3\n", ["--zero", "-"], ["2003.25 is the period from 2003-04-01", "as zero"]),
        ("t,x\n2003,1\n2003Q1,2\n", ["--frequency", "annual"], ["frequency: annual, of 'annual', 'quarterly'"]),
        ("Year,Q1,Q2,Q3,Q4,Annual\n2003,1,2,3,4,5\n", [], ["grid: unfolded", "left out: 'Annual'"]),
    ],
)
def test_inspect_shows_each_decision(tmp_path, capsys, content, flags, decisions):
    (tmp_path / "t.csv").write_text(content)
    assert command("inspect", tmp_path / "t.csv", *flags) == 0
    shown = capsys.readouterr().out
    assert [decision for decision in decisions if decision not in shown] == []


def test_a_numbered_dimension_of_sdmx_names_series(read):
    rows = [f"{area},{sector},{year},1.5\n" for area in "AB" for sector in (10, 20) for year in (2003, 2004)]
    table = read("REF_AREA,SECTOR,TIME_PERIOD,OBS_VALUE\n" + "".join(rows))
    assert list(table) == ["A / 10", "A / 20", "B / 10", "B / 20"]


def test_numbers_below_a_seeming_footer_warn(read):
    with pytest.warns(mz.MacrozooWarning, match="Line 4 holds numbers, but is left out because line 3"):
        read("Item,2019,2020,2021\nInvestment,1,2,3\nSources,,,\nSaving,4,5,\n")


def test_one_column_beside_labels_without_a_heading(read):
    assert read('"","x"\n"1",112\n"2",118\n"3",132\n')["x"].tolist() == [112, 118, 132]
