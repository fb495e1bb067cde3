"""ESTBAN's sums, the gaps in its files, and the requests that a month takes."""

import os
import time

import numpy as np
import pandas as pd
import pytest
from local_server import PAGE, zipped
from local_server import server as server

import macrozoo as mz

PLACES = pd.DataFrame({"municipality_code": [3550308, 3304557], "immediate_code": [350001, 330001]})
OLD_LAYOUT = ["VERBETE_160_CREDITO", "VERBETE_163_RURAL", "VERBETE_164_PECUARIA", "VERBETE_401_A + VERBETE_402_B"]
NEW_LAYOUT = [name for name in OLD_LAYOUT if "164" not in name]


def month_file(month, banks=(("BCO A", 1, 1),), accounts=OLD_LAYOUT):
    """Each bank has its expected and processed branches. In São Paulo, a branch holds the number of each account."""
    keys = ["#DATA_BASE", "UF", "CODMUN", "NOME_INSTITUICAO", "AGEN_ESPERADAS", "AGEN_PROCESSADAS"]
    lines = [[*keys, *accounts, "CODMUN_IBGE"]]
    for name, expected, processed in banks:
        figures = [*(processed * int(account[8:11]) for account in accounts), 3550308]
        lines.append([month, "SP", 1, name, expected, processed, *(figures if processed else [""] * len(figures))])
    return "".join(";".join(map(str, line)) + "\n" for line in lines).encode("latin1")


@pytest.fixture
def load(tmp_path):
    def load(*contents, **options):
        files = [tmp_path / f"{number}.csv" for number in range(len(contents))]
        for file, content in zip(files, contents, strict=True):
            file.write_bytes(content)
        return mz.estban(files, municipalities=PLACES, **options)["350001"].tolist()

    return load


def test_a_bank_that_did_not_file_is_named_with_its_months(load):
    months = [
        month_file(202001, [("BCO A", 1, 1), ("BCO GRANDE", 30, 30), ("BCO B", 2, 1)]),
        month_file(202002, [("BCO A", 1, 1), ("BCO GRANDE   ", 30, 0), ("BCO B", 2, 2)]),
        month_file(202003, [("BCO A", 1, 1), ("BCO GRANDE", 30, 25), ("BCO B", 2, 1)]),
        month_file(202004, [("BCO A", 1, 1), ("BCO GRANDE", 30, 30), ("BCO B", 2, 2)]),
    ]
    with pytest.warns(mz.MacrozooWarning) as caught:
        assert load(*months) == [160 * branches for branches in (32, 3, 27, 33)]
    (warning,) = caught
    assert (
        "BCO GRANDE in 2020-02 to 2020-03 (up to 30 branches, in 2020-02); BCO B in 2020-01, 2020-03 (1 branch)."
    ) in str(warning.message)
    assert load(*months, start="2020-04") == [160 * 33]  # A gap outside the window earns no warning.


def test_of_many_banks_the_largest_gaps_are_named(load):
    banks = [(f"BCO {number}", number, 0) for number in range(1, 13)]
    with pytest.warns(mz.MacrozooWarning, match=r": BCO 12 in .* BCO 3 in 2020-01 \(3 branches\); and 2 other banks"):
        load(month_file(202001, [("BCO A", 1, 1), *banks]))


def test_an_account_that_is_absent_or_vanishes_is_named(load):
    months = [month_file(202206), month_file(202207, accounts=NEW_LAYOUT), month_file(202208, accounts=NEW_LAYOUT)]
    with pytest.warns(mz.MacrozooWarning, match="account 164 in 2022-07 to 2022-08"):
        assert load(*months, account=[163, 164]) == [163 + 164, 163, 163]
    with pytest.warns(mz.MacrozooWarning, match="account 999, 402 in 2022-06 to 2022-08"):
        assert load(*months, account=[160, 999, 402]) == [160] * 3
    with pytest.raises(mz.InputError, match="2022-07 has no column .*VERBETE_164.* are 160, 163, 401"):
        load(*months, account=164)
    assert load(*months, account=164, end="2022-06") == [164]
    with pytest.raises(mz.InputError, match="at least one"):
        load(*months, account=[])


def test_an_account_whose_column_is_blank_counts_as_absent(load):
    blank = month_file(202002).replace(b";164;", b";;")
    with pytest.warns(mz.MacrozooWarning, match="account 164 in 2020-02"):
        np.testing.assert_array_equal(load(month_file(202001), blank, account=164), [164, np.nan])


def test_accounts_that_share_a_column_are_counted_once(load):
    assert load(month_file(202001), account=[401, 402]) == [401]
    with pytest.raises(mz.InputError, match="401, 402 only as one sum.*account=401"):
        load(month_file(202001), account=402)


def test_balances_before_the_real_earn_a_warning(load):
    months = [month_file(month) for month in (199405, 199406, 199407)]
    with pytest.warns(mz.MacrozooWarning, match='from 1994-05 to 1994-06, .*not in reais. Use start="1994-07"'):
        load(*months)
    assert load(*months, start="1994-07") == [160]


def download(first, last, **settings):
    return mz.estban(start=first, end=last, municipalities=PLACES, downloader=mz.Downloader(progress=False, **settings))


def age_downloads(folder, days):
    for file in folder.glob("downloads/*"):
        os.utime(file, (0, time.time() - days * 86_400))


def test_each_month_takes_one_request(server):
    names = ["202211_ESTBAN.ZIP", "202212_ESTBAN.ZIP", "202301_ESTBAN.csv", "202302_ESTBAN.csv.zip"]
    files = {name: (200, month_file(name[:6])) for name in names}
    server.answer = lambda path: files.get(path.rpartition("/")[2], (404, PAGE))
    assert len(download("2022-11", "2023-02")) == 4
    assert len(server.asked) == 4


def test_an_unusual_ending_is_remembered(server):
    server.answer = lambda path: (200, month_file(202001)) if path.endswith(".csv") else (404, PAGE)
    download("2020-01", "2020-01")
    download("2020-01", "2020-01", max_age=0)
    assert [path.partition("_ESTBAN")[2] for path in server.asked] == [".ZIP", ".csv.zip", ".csv", ".csv"]


@pytest.mark.filterwarnings("ignore:In ESTBAN from")  # These months move with the calendar, through reported faults.
@pytest.mark.parametrize(("months_ago", "days_fresh"), [(4, 1), (12, 30), (40, 365)])
def test_older_months_are_downloaded_again_less_often(server, tmp_path, months_ago, days_fresh):
    month = pd.Timestamp.today() - pd.DateOffset(months=months_ago)
    window = [f"{month:%Y-%m}"] * 2
    server.play((200, zipped(month_file(f"{month:%Y%m}"))))
    download(*window)
    age_downloads(tmp_path, days_fresh - 0.5)
    download(*window)
    assert len(server.asked) == 1
    age_downloads(tmp_path, days_fresh + 0.5)
    download(*window)
    assert len(server.asked) == 2


@pytest.mark.parametrize("status", [403, 404])
def test_an_unpublished_month_stays_absent_offline_until_it_appears(server, tmp_path, status):
    server.answer = lambda path: (200, month_file(202001)) if "202001" in path else (status, PAGE)
    for offline in (False, True):
        with pytest.warns(mz.MacrozooWarning, match="no file for '2020-02'"):
            assert len(download("2020-01", "2020-02", offline=offline)) == 1
    age_downloads(tmp_path, 2)
    server.play((200, month_file(202002)))
    assert len(download("2020-01", "2020-02")) == 2


def test_a_service_that_is_down_is_not_taken_for_an_unpublished_month(server):
    server.play((404, PAGE), (503, b""))
    with pytest.raises(mz.ServiceError, match="ESTBAN of 2020-01 failed 1 time: status 503"):
        download("2020-01", "2020-01", retries=0)
    assert len(server.asked) == 2


def test_a_real_file_sums_to_the_regional_table(shared, tmp_path):
    source = shared / "downloads/202206_ESTBAN.CSV"
    places = mz.municipalities(shared / "brazil/municipality_regions.csv")
    regional = pd.read_csv(shared / "brazil/estban_immediate_regions_2020_2022.csv", dtype={"immediate_code": str})
    expected = regional.query("month == '2022-06'").set_index("immediate_code")
    unfiled = r"BCO CCB BRASIL S.A. in 2022-06 \(1 branch\); BCO DO EST. DO PA S.A. in 2022-06 \(1 branch\)\."
    for account, column in ((160, "credit_160"), (range(163, 167), "rural_163_166"), (401, "demand_deposits_401_419")):
        with pytest.warns(mz.MacrozooWarning, match=unfiled):
            table = mz.estban(source, account=account, municipalities=places)
        assert table.iloc[0].to_dict() == expected[column].to_dict()

    lines = source.read_bytes().replace(b"\n202206;", b"\n202604;").splitlines()
    (tmp_path / "202604_ESTBAN.csv").write_bytes(b"\n".join(line.rpartition(b";")[0] for line in lines))
    with pytest.warns(mz.MacrozooWarning, match="did not file"), pytest.warns(match="counted again"):
        assert mz.estban(tmp_path, municipalities=places).iloc[0].sum() == expected["credit_160"].sum()
    with pytest.raises(mz.InputError, match="Two ESTBAN files hold 2022-06"):
        mz.estban([source, source], municipalities=places)


def test_a_real_file_of_the_new_layout_is_downloaded(server, shared):
    source = shared / "downloads/202401_ESTBAN_excerpt.CSV"
    options = dict(start="2024-01", by="state", municipalities=shared / "brazil/municipality_regions.csv")

    def answer(path):
        if path.endswith("202401_ESTBAN.ZIP"):
            return 200, zipped(source.read_bytes())
        return (404 if "zip" in path else 403), PAGE

    server.answer = answer
    with pytest.warns(mz.MacrozooWarning, match="no file for '2024-02'"):
        table = mz.estban(end="2024-02", **options, **server.fetch)
    raw = pd.read_csv(source, sep=";", skiprows=2, encoding="latin1")
    assert table.iloc[0].to_dict() == raw.groupby("UF")["VERBETE_160_OPERACOES_DE_CREDITO"].sum().to_dict()
    with pytest.warns(mz.MacrozooWarning, match="account 164, 165, 166 in 2024-01"):
        mz.estban(end="2024-01", account=range(163, 167), **options, **server.fetch)
