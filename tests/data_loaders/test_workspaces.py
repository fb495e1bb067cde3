"""Matlab and R files. Those in data/formats were written by R, Octave and hdf5storage, and hold the table below."""

import datetime
import re
import struct

import numpy as np
import pandas as pd
import pytest
import scipy.io
from damaged_files import FORMATS, matlab

import macrozoo as mz
from macrozoo.data_loaders.tables import describe_file

DATES = pd.date_range("1990-04", periods=4, freq="QS")
GDP = np.array([1.5, 2.5, np.nan, 4.5])
JOBS = np.array([10, np.nan, 30, 40])
BOTH = np.column_stack([GDP, JOBS])
DATENUMS = np.array([726_924.0, 727_015, 727_107, 727_199])  # from Octave's datenum
WORKSPACE = FORMATS / "workspace.rda"


def cell(*entries):
    return np.array(entries, object)


NAMES = cell("gdp", "jobs")


def assert_is_the_table(table, names=("gdp", "jobs")):
    assert list(table.index) == list(DATES)
    assert sorted(table.columns) == sorted(names)
    np.testing.assert_array_equal(table[list(names)], BOTH)


@pytest.fixture
def saved(tmp_path):
    def save(**variables):
        (tmp_path / "data.bin").write_bytes(matlab(variables))
        return tmp_path / "data.bin"

    return save


@pytest.mark.parametrize("name", ["v4.mat", "v7.mat", "v73.mat", "frame.rds", "ascii.rda"])
def test_files_that_other_programs_wrote(name):
    assert_is_the_table(mz.read_table(FORMATS / name))


@pytest.mark.parametrize("name", ["tibble", "subset", "mts", "zoo", "xts", "matrix", "loose", "long", "data.table"])
def test_the_usual_objects_of_r(name):
    assert_is_the_table(mz.read_table(WORKSPACE, sheet=name))


def test_a_ts_is_dated_only_if_its_periods_are_months_of_the_calendar():
    monthly = mz.read_table(WORKSPACE, sheet="monthly")
    assert list(monthly.index) == list(pd.date_range("1999-11", periods=4, freq="MS"))
    with pytest.warns(mz.MacrozooWarning, match="numbered from one"):
        weekly = mz.read_table(WORKSPACE, sheet="weekly")
    assert list(weekly.index) == ["1", "2", "3", "4"]
    np.testing.assert_array_equal(weekly["weekly"], GDP)


def test_row_names_factors_and_logicals():
    table = mz.read_table(WORKSPACE, sheet="regions")
    assert list(table.index) == ["São Paulo", "Pará"]
    assert table.fillna({"coastal": -1, "zone": "?"}).to_dict("list") == {
        "area": [1.5, 2.5],
        "coastal": [1, -1],
        "zone": ["?", "north"],
    }


@pytest.mark.parametrize(("name", "warning"), [("zoneless", "nearest midnight"), ("nested", "'shapes' is left out")])
def test_what_is_doubtful_or_left_out_of_a_data_frame_gets_a_warning(name, warning):
    with pytest.warns(mz.MacrozooWarning, match=warning):
        assert_is_the_table(mz.read_table(WORKSPACE, sheet=name))


def test_several_objects_are_listed():
    with pytest.raises(mz.InputError, match="14 tables. Choose one with sheet=.*'tibble'.*'regions'"):
        mz.read_table(WORKSPACE)
    with pytest.raises(mz.InputError, match="Did you mean 'tibble'"):
        mz.read_table(WORKSPACE, sheet="tible")
    with pytest.raises(mz.InputError, match="'helper' is R code"):
        mz.read_table(WORKSPACE, sheet="helper")
    with pytest.raises(mz.InputError, match="do not make one table"):
        mz.read_table(WORKSPACE, sheet="mts,monthly")


RECORDS = np.array(list(zip(DATENUMS, GDP, JOBS, strict=True)), [("date", object), ("gdp", object), ("jobs", object)])
LAYOUTS = {
    "vectors": dict(gdp=GDP, jobs=JOBS, stamp=DATENUMS, lags=4, title="US"),
    "cell of names": dict(data=BOTH, varnames=NAMES, dates=cell("1990Q2", "1990Q3", "1990Q4", "1991Q1")),
    "char array of names": dict(data=BOTH, names=np.array(["gdp ", "jobs"]), T=DATENUMS),
    "names called after the matrix": dict(Y=BOTH, Y_names=NAMES, T=DATENUMS),
    "periods across": dict(data=BOTH.T, names=NAMES, dates=DATENUMS),
    "dates in the matrix": dict(data=np.column_stack([DATENUMS, BOTH]), names=cell("time", "gdp", "jobs")),
    "datevec": dict(gdp=GDP, jobs=JOBS, dates=[[date.year, date.month, 1, 0, 0, 0] for date in DATES]),
    "year and quarter": dict(gdp=GDP, jobs=JOBS, year=DATES.year.to_numpy(), quarter=DATES.quarter.to_numpy()),
    "copies": dict(num=BOTH, names=NAMES, gdp=GDP, jobs=JOBS, T=DATENUMS),
    "unnamed copies": dict(num=BOTH, gdp=GDP, jobs=JOBS, T=DATENUMS),
    "struct": dict(us=dict(gdp=GDP, jobs=JOBS, dates=DATENUMS)),
    "struct array": dict(rows=RECORDS),
    "cells of a sheet": dict(raw=cell(["date", "gdp", "jobs"], *zip(DATES.strftime("%Y-%m"), GDP, JOBS, strict=True))),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_usual_layouts_of_matlab(saved, layout):
    assert_is_the_table(mz.read_table(saved(**LAYOUTS[layout])))


def test_decimal_years_date_the_rows(saved):
    table = mz.read_table(saved(gdp=[1.0, 2, 3], T=[1953.25, 1953.5, 1953.75]))
    assert table["gdp"].to_dict() == dict(zip(pd.date_range("1953-04", periods=3, freq="QS"), [1, 2, 3], strict=True))


@pytest.mark.parametrize("values", [[1710.0, 1850, 1905, 2010], [700_100.0, 700_900, 701_050, 702_000]])
def test_a_series_in_the_range_of_dates_stays_a_series(saved, values):
    with pytest.warns(mz.MacrozooWarning, match="numbered from one"):
        table = mz.read_table(saved(sentiment=values, gdp=GDP))
    assert table["sentiment"].tolist() == values


@pytest.mark.parametrize(
    "others",
    [dict(shocknames=NAMES), dict(names=NAMES, labels=cell("a", "b")), dict(names=NAMES, raw=BOTH + 1)],
)
def test_names_are_not_guessed_and_the_advice_gives_them(saved, others):
    file = saved(dates=DATENUMS, data=BOTH, **others)
    with pytest.warns(mz.MacrozooWarning) as caught:
        assert_is_the_table(mz.read_table(file)[["data_1", "data_2"]], ["data_1", "data_2"])
    choice = re.search(r"'data' are numbered.*sheet='(.*)'", "\n".join(str(item.message) for item in caught))
    assert_is_the_table(mz.read_table(file, sheet=choice[1]))


def test_a_column_that_differs_from_the_vector_of_its_name_is_kept(saved):
    table = mz.read_table(saved(dates=DATENUMS, num=BOTH, names=NAMES, gdp=2 * GDP))
    assert_is_the_table(table.drop(columns="gdp"), ["num.gdp", "jobs"])
    np.testing.assert_array_equal(table["gdp"], 2 * GDP)


def test_series_are_never_given_the_dates_of_others(saved):
    later = DATENUMS + 365
    structs = saved(uk=dict(dates=later, gdp=GDP + 1), us=dict(dates=DATENUMS, gdp=GDP, jobs=JOBS))
    with pytest.raises(mz.InputError, match="2 tables.*'uk.gdp', 'us.gdp'"):
        mz.read_table(structs)
    assert_is_the_table(mz.read_table(structs, sheet="us"))
    assert_is_the_table(mz.read_table(structs, sheet="us.gdp"))

    loose = saved(dates_uk=later, dates_us=DATENUMS, gdp=GDP, jobs=JOBS)
    with pytest.raises(mz.InputError, match="'dates_uk', 'dates_us' hold different dates.*index=.*sheet="):
        mz.read_table(loose)
    assert_is_the_table(mz.read_table(loose, sheet="dates_us, gdp, jobs"))
    assert_is_the_table(mz.read_table(loose, index="dates_us")[["gdp", "jobs"]])


def test_structs_share_the_dates_around_them(saved):
    table = mz.read_table(saved(dates=DATENUMS, us=dict(gdp=GDP), uk=dict(gdp=JOBS)))
    assert_is_the_table(table, ["us.gdp", "uk.gdp"])


def test_what_is_left_out_is_named(saved):
    file = saved(dates=DATENUMS, gdp=GDP, jobs=JOBS, short=[1.0, 2, 3], cube=np.ones((4, 2, 2)), lags=4)
    with pytest.warns(mz.MacrozooWarning, match=r"leaves out 'short', 'cube'\. .*sheet="):
        assert_is_the_table(mz.read_table(file))
    assert "variables left out: 'short', 'cube', 'lags'" in describe_file(file, sheet="gdp")


def test_the_text_around_some_numbers_is_not_taken_for_the_table(saved):
    text = cell(["", "gdp", "jobs"], ["first", "", ""])
    with pytest.raises(mz.InputError, match="2 tables.*'num', 'txt'"):
        mz.read_table(saved(num=BOTH, txt=text))


def test_version_4_has_its_text_decoded(tmp_path):
    names = np.array([name.encode().decode("latin-1") for name in ("produção", "日本")])
    scipy.io.savemat(tmp_path / "old.mat", dict(dates=DATENUMS, data=BOTH, names=names), format="4")
    assert_is_the_table(mz.read_table(tmp_path / "old.mat"), ["produção", "日本"])


def matlab_object(name, class_name):
    """Write the element in which Matlab stores an object: its flags, three strings, and a matrix that points to it."""

    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    strings = b"".join(element(1, text.encode()) for text in (name, "MCOS", class_name))
    pointer = matlab({"x": np.ones((6, 1), np.uint32)})[128:]
    return element(14, element(6, struct.pack("<II", 17, 0)) + strings + pointer)


def test_objects_that_only_matlab_can_read_are_named_with_their_conversion(tmp_path):
    file = tmp_path / "objects.mat"
    file.write_bytes(matlab({}) + matlab_object("macro", "table") + matlab_object("when", "datetime"))
    with pytest.raises(mz.InputError, match=r"'macro' is a Matlab table.*writetable\(macro.*when = datenum\(when\)"):
        mz.read_table(file)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"New MicroTSP Workfile\0\0", "EViews workfile, which macrozoo does not read.*wfsave"),
        (b"$FL2@(#) SPSS DATA FILE", "SPSS file.*CSV"),
        (bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c"), "SAS data set.*CSV"),
        (b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!", "SAS data set.*CSV"),
        (b"# Created by Octave 7.3.0\n# name: x\n", "save -v7"),
    ],
)
def test_formats_that_are_not_read_say_so(tmp_path, start, message):
    (tmp_path / "file").write_bytes(start + bytes(200))
    with pytest.raises(mz.InputError, match=message):
        mz.read_table(tmp_path / "file")


def test_real_files(shared):
    file = shared / "world" / "bvar_dataq.mat"
    table = mz.read_table(file)
    assert list(table) == ["GDPDEF_PC1", "UNRATE", "TB3MS"]
    assert table.index.equals(pd.date_range("1953", periods=220, freq="QS"))
    np.testing.assert_array_equal(table, scipy.io.loadmat(file)["num"])
    income = mz.read_table(shared / "world" / "eurostat_tgs.rda")
    assert income.loc[datetime.datetime(2009, 1, 1), "AT12"] == 19_900
    with pytest.raises(mz.InputError, match="EViews"):
        mz.read_table(shared / "world" / "eviews.wf1.gz")
