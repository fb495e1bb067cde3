import csv
import dataclasses
import datetime
import gzip
import inspect
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import command, dated
from hypothesis import given, settings
from hypothesis import strategies as st

import macrozoo as mz
from macrozoo import cli
from macrozoo.data_loaders.reading.files import cells
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.studies.settings import ReadOptions

MESES = ["janeiro", "fevereiro", "março", "abril", "maio", "junho", "julho", "agosto", "setembro"]
MESES += ["outubro", "novembro", "dezembro"]
SPELLINGS = {
    "MS": [
        *(
            lambda d, form=form: d.strftime(form)
            for form in ("%Y-%m-%d", "%m/%Y", "%Y.%m", "%YM%m", "%Y%m", "%d/%m/%Y", "%m/%d/%Y", "%b-%y", "%B %d, %Y")
        ),
        lambda d: f"{MESES[d.month - 1]} {d.year}",
        lambda d: f"{MESES[d.month - 1][:3]}/{d:%y}",
    ],
    "QS": [
        lambda d: f"{d.year}Q{d.quarter}",
        lambda d: f"{d.quarter}º trimestre {d.year}",
        lambda d: f"{d.year} T{d.quarter}",
        lambda d: f"{d.year}.{d.quarter}",
    ],
    "YS": [lambda d: str(d.year)],
}


def same(found, expected):
    assert list(found.columns) == list(expected.columns) and list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-14)


@settings(max_examples=400)
@given(st.data())
def test_random_tables_in_random_dialects(tmp_path_factory, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    rng, layout, freq = (
        np.random.default_rng(pick(*range(50))),
        pick("down", "across", "long", "labels"),
        pick(*SPELLINGS),
    )
    names = ["São Paulo", "Pará", "a; b, c", "Maranhão (%)"][: pick(1, 2, 4)]
    table = dated((rng.normal(size=(14, len(names))) * 10.0 ** rng.integers(0, 7, len(names))).round(2), names, freq)
    table.iloc[pick(0, 5, 13), -1] = np.nan
    (point, group), gap, spell = (
        pick((".", ""), (".", ","), (",", "."), (",", ""), (",", " ")),
        pick("", "NA", "-", "..."),
        pick(*SPELLINGS[freq]),
    )
    shown = table.map(lambda x: gap if np.isnan(x) else f"{x:,.2f}".translate({44: group, 46: point})).rename(
        index=spell
    )
    if layout == "labels":
        table, shown = (part.set_axis([f"região {i}" for i in range(14)]) for part in (table, shown))
    shown = shown.T if layout == "across" else shown
    rows = [
        ["UF" if layout in ("labels", "across") else pick("Data", "date", ""), *shown.columns],
        *map(list, shown.itertuples()),
    ]
    if layout == "long":
        rows = [
            ["date", "series", "value"],
            *([when, name, shown.loc[when, name]] for name in names for when in shown.index),
        ]
    before, after = (
        pick([], [["Tabela: índices"]], [["Índices"], [], ["Unidade: mil"]]),
        pick([], [["Fonte: IBGE"]], [[], ["Notas"], ["1 - provisório"]]),
    )
    text, trailing = io.StringIO(), [""] * pick(0, 1)
    writer = csv.writer(
        text,
        delimiter=pick(",", ";", "\t", "|"),
        quoting=pick(csv.QUOTE_ALL, csv.QUOTE_MINIMAL),
        lineterminator=pick("\n", "\r\n"),
    )
    writer.writerows(before + [row + trailing for row in rows] + after)
    path = tmp_path_factory.getbasetemp() / "random.csv"
    path.write_bytes(text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman")))
    same(mz.read_table(path, layout="long" if layout == "long" and len(names) == 1 else "auto"), table)


@pytest.mark.parametrize("kind", ["xlsx", "ods", "parquet", "dta", "csv.gz", "csv.zip"])
@pytest.mark.parametrize("labelled", [False, True])
def test_other_formats(tmp_path, kind, labelled):
    table = dated(np.random.default_rng(0).normal(size=(6, 2))).rename_axis("date")
    table.iloc[1, 1] = np.nan
    table = table.set_axis(pd.Index(list("abcdef"), name="region")) if labelled else table
    method = {"xlsx": "to_excel", "ods": "to_excel", "parquet": "to_parquet", "dta": "to_stata"}.get(kind, "to_csv")
    getattr(table, method)(tmp_path / f"t.{kind}")
    same(mz.read_table(tmp_path / f"t.{kind}"), table)


@pytest.mark.parametrize(
    ("content", "options", "date", "value"),
    [
        ("date;x\n2003-01;1.234\n2003-02;2.345\n", {"decimal": ","}, "2003-02", 2345),
        ('date,x\n2003-01,"1,234"\n2003-02,"2,345"\n', {"decimal": ","}, "2003-02", 2.345),
        ("date,x\n01/02/2003,1\n01/03/2003,2\n", {"dayfirst": True}, "2003-03", 2),
        ("date,x\n2003.1,1\n2003.2,2\n", {"frequency": "quarterly"}, "2003-04", 2),
        ("date,x\n2003-01,1\n2003-02,sigilo\n", {"missing": ["sigilo"]}, "2003-02", np.nan),
        ("date,Москва\n2003-01,1\n2003-02,2\n".encode("cp1251"), {"encoding": "cp1251"}, "2003-02", 2),
    ],
)
def test_ambiguity_names_the_argument_that_settles_it(read, content, options, date, value):
    with pytest.raises(mz.InputError, match=f"t.csv.*{next(iter(options))}="):
        read(content)
    table = read(content, **options)
    assert table.index[-1] == pd.Timestamp(date) and table.iloc[-1, 0] == pytest.approx(value, nan_ok=True)


@pytest.mark.parametrize(
    "content",
    [
        "date,x\n2003.09,1.5\n2003.1,2.5\n2003.11,3.5\n",
        "ano;mês;x\n2003;9;1,5\n2003;10;2,5\n2003;11;3,5\n",
        "date,x\n37865,1.5\n37895,2.5\n37926,3.5\n",
        ",x,date\n0,3.5,2003-11-01\n1,2.5,2003-10-01\n2,1.5,2003-09-01\n",
        "Source:,IBGE\ndate,x\n,(%)\n2003-09,1.5%\n2003-10,2.5%\ndate,x\n2003-11,3.5%\nTotal,7.5%\n",
        "sep=;\rdate;x\r2003-09-01T00:00:00-02:00;R$ 1,50\r2003-10-01T00:00:00-03:00;R$ 2,50\r2003-11-01 00:00;R$ 3,50",
        "date     x\n2003m9   1.5\n2003m10  2.5\n2003m11  3.5\n",
    ],
)
def test_ordinary_oddities(read, content):
    same(read(content), pd.DataFrame({"x": [1.5, 2.5, 3.5]}, pd.date_range("2003-09", periods=3, freq="MS")))


def test_codes_are_labels_and_not_dates(read):
    assert read("code,x\n2001,1.5\n2003,2.5\n").index.tolist() == ["2001", "2003"]
    assert read("town,x\nA,1\nSoma,2\nB,3\nC,4\nTotal,10\n").index.tolist() == ["A", "Soma", "B", "C"]
    assert read("code,2001,2002\n01,1,2\n02,3,4\n").to_dict("list") == {"01": [1, 2], "02": [3, 4]}
    assert read("code,x,year\n110001,1.5,2010\n210001,2.5,2010\n").index.tolist() == ["110001", "210001"]
    assert read(",11,12\n11,0,1\n12,1,0\n").loc["11", "12"] == 1
    assert read("uf,region\nSP,SE\nNA,N\n").to_dict() == {"region": {"SP": "SE", "NA": "N"}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("<!doctype html><p>Error", "web page"),
        ("2003-01,1\n2003-02,2\n", "no header"),
        ("date,x\n2003-01,1\n2003-02,2,5\n", "line 3 has more cells"),
        ("date,x,y\n2003-01,1,2\n2003-02,2,3\n2003-03,2", "cut off"),
        ("date,x\n2003-01,1\n2003-13,2\n2003-03,3\n", "'2003-13' at line 3 is not a date"),
        ("date,x\n2003-13,1\n2003-02,2\n2003-03,3\n", "'2003-13' at line 2 is not a date"),
        ("date,x\n2003-01,1.5\n2003-01,2.5\n", "2003-01-01 appears twice"),
        ("date,x,x\n2003-01,1,2\n", "repeat: 'x'"),
        ("date;x\n2003-01;1.5\n2003-02;2,5\n", "decimal marks differ"),
        ("date,x\n2003-01,1\n2003-02,soon\n2003-03,3\n", "'soon' in column 'x' at line 3"),
        (b"PK\x03\x04broken", "damaged"),
        (b"PAR1broken", "damaged"),
        (b"\xd0\xcf\x11\xe0broken", "damaged"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(mz.InputError, match=message):
        read(content)


@pytest.mark.parametrize("limit", cells.LIMITS)
def test_limits(read, monkeypatch, limit):
    monkeypatch.setitem(cells.LIMITS, limit, 2)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr("t.csv", text := dated(np.eye(4)).to_csv())
    for content in (archive.getvalue(), gzip.compress(text.encode())):
        with pytest.raises(mz.InputError, match=f"{limit}, and the limit is 2"):
            read(content)


def test_a_far_cell_is_refused_before_the_sheet_is_built(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "date", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(mz.InputError, match="cells, and the limit"):
        mz.read_table(tmp_path / "far.xlsx")


def test_every_list_of_options_agrees():
    options = [field.name for field in dataclasses.fields(TableOptions)]
    assert list(inspect.signature(mz.read_table).parameters) == ["path", *options]
    assert list(inspect.signature(cli.inspect).parameters) == ["file", *options]
    assert list(ReadOptions.model_fields) == options
    assert [name for name in options if f"    {name}: " not in mz.read_table.__doc__] == []


@pytest.mark.parametrize("title", [datetime.date(2020, 1, 1), 2020])
def test_a_date_or_number_as_a_title_does_not_name_the_labels(tmp_path, title):
    book = openpyxl.Workbook()
    for row in ([title], [None, "x", "y"], ["a", 1.5, 2.5], ["b", 3.5, 4.5]):
        book.active.append(row)
    book.save(tmp_path / "titled.xlsx")
    table = mz.read_table(tmp_path / "titled.xlsx")
    assert table.index.name is None
    assert table.to_dict() == {"x": {"a": 1.5, "b": 3.5}, "y": {"a": 2.5, "b": 4.5}}


@pytest.mark.parametrize("options", [{"layout": "long"}, {"values": "x"}])
def test_a_wide_table_that_is_called_long_is_refused(read, options):
    with pytest.raises(mz.InputError, match="no column names the series"):
        read("date,x,y\n2003-01,1.5,2\n2003-02,2.5,3\n", **options)


def test_zero_can_be_the_only_symbol_for_missing(read):
    assert read("date,x\n2003-01,0\n2003-02,2\n", missing=0)["x"].isna().tolist() == [True, False]


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        (b"3\n03 0\n\n01 1\n02\n02 1\n01\n", ["03", "01", "02"]),
        (b"3\r2 0\r1 2\r0 0\r\r0 1\r1", ["2", "1", "0"]),
        ("0 3 map id\r\nc 0\r\n\r\nPará 1\r\nb%41\r\nb%41 1\r\nPará\r\n".encode("cp1252"), ["c", "Pará", "b%41"]),
    ],
)
def test_gal_files_keep_their_labels_and_islands(tmp_path, content, labels):
    (tmp_path / "w.gal").write_bytes(content)
    same(mz.spatial_weights(tmp_path / "w.gal"), pd.DataFrame([[0, 0, 0], [0, 0, 1], [0, 1, 0]], labels, labels))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "not a whole GAL file"),
        ("two\na 1\nb\nb 1\na\n", "not a whole GAL file"),
        ("3\na 1\nb\nb 1\na\n", "not a whole GAL file"),
        ("2\na 1\nb\nb 1\n", "not a whole GAL file"),
        ("2\na 2\nb\nb 1\na\n", "not a whole GAL file"),
        ("2\na 1\nb\nb 1\na\nc 0\n", "not a whole GAL file"),
        ("2\na 0\n\na 0\n", "not a whole GAL file"),
        ("1\na 1\nz\n", "names 'z' as a neighbour"),
    ],
)
def test_damaged_gal_files_are_refused(tmp_path, content, message):
    (tmp_path / "w.gal").write_text(content)
    with pytest.raises(mz.InputError, match=f"w.gal.*{message}"):
        mz.spatial_weights(tmp_path / "w.gal")


def test_a_gal_file_may_wrap_its_lists_or_keep_a_record_on_one_line(tmp_path):
    (tmp_path / "w.gal").write_text("3\na 2\nb\nc\nb 1 a\nc 1 a\n")
    assert mz.spatial_weights(tmp_path / "w.gal").to_numpy().tolist() == [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]


def test_inspect(tmp_path, capsys):
    (tmp_path / "t.csv").write_bytes("Título\nData;x\n01/2003;1,5\n02/2003;-\nFonte;BCB\n".encode("cp1252"))
    assert command("inspect", tmp_path / "t.csv") == 0
    shown = capsys.readouterr().out
    assert all(
        part in shown for part in ("cp1252", "decimal mark: ','", "header: line 2", "by month", "missing values: 1")
    )


@pytest.mark.parametrize(
    ("name", "shape", "date", "column", "value"),
    [
        ("focus_ipca_mediana_03_04.csv", (498, 36), "2003-01-06", "jul/2003", 1.40),
        ("ipeadata_cambio.csv", (845, 1), "1953-02-01", "BM12_ERCF12", 1.49090909090909e-14),
        ("ipeadata_daily_excerpt.csv", (29, 1), "1994-07-08", "IBVSP366", 4051.9),
        ("ipeadata_pib_estadual.xls", (4, 27), "2017-01-01", "SP", 1297732717.48616),
        ("ipeadata_regional_wide.csv", (100, 1), "1948-10-01", "BR", 2.4e-12),
        ("ipeadata_selic.csv", (594, 1), "2023-04-01", "TJOVER12", 0.92),
        ("sgs_24364_ibcbr.csv", (217, 1), "2021-01-01", "24364 - Índice", 140.30),
        ("sgs_4189_selic.csv", (120, 1), "2015-02-01", "4189", 12.15),
        ("sgs_excerpt.csv", (12, 2), "2022-07-01", "27450", 3.08),
        ("sgs_ibcr_emprego_sp.csv", (263, 2), "2003-01-01", "28311", np.nan),
        ("sidra_1737_wide.csv", (128, 1), "2012-04-01", "Brasil", 0.64),
        ("sidra_5938_states.csv", (1, 27), "2021-01-01", "Rondônia", 58170095.73),
        ("sidra_8888_pim_uf.xlsx", (276, 18), "2002-03-01", "Amazonas", 70.82261),
        ("202205_ESTBAN_excerpt.CSV", (123, 65), "2022-05-01", "CODMUN_IBGE", 1200344),
        ("202206_ESTBAN.CSV", (8990, 65), "2022-06-01", "VERBETE_160", 20082805),
        ("202401_ESTBAN_excerpt.CSV", (24, 53), "2024-01-01", "VERBETE_160", 1360180666),
    ],
)
def test_real_downloads(shared, name, shape, date, column, value):
    table = mz.read_table(shared / "downloads" / name)
    assert table.shape == shape
    assert table.filter(like=column).loc[[date]].iloc[0, 0] == pytest.approx(value, rel=1e-13, abs=0, nan_ok=True)
