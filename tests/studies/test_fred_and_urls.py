"""FRED, urls and the US template, against a local server that stands in for every host."""

import gzip
import io
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

import macrozoo as mz
from macrozoo import cli
from macrozoo.data_loaders.reading.limits import LIMITS
from macrozoo.data_loaders.services import http
from macrozoo.data_loaders.services.url import read_url
from macrozoo.studies import page, running, settings, sources
from macrozoo.studies.regional_policy import inputs as regional_inputs

RATE = b"observation_date,RATE\n2020-01-01,1.5\n2020-02-01,\n2020-03-01,2.5\n2020-04-01,3\n"
PAGE = b"<!DOCTYPE html>\n<html><title>Error</title></html>"
BREAKS_OFF = {"Content-Length": "9999"}
FAILURES = {
    "forbidden": (403, PAGE),
    "not found": (404, PAGE),
    "not found, with a table": (404, RATE.replace(b"1.5", b"9")),
    "too many requests": (429, b""),
    "unavailable": (503, b""),
    "no content": (204, b""),
    "empty": (200, b""),
    "web page": (200, PAGE),
    "JSON": (200, b'{\n"status": 429,\n"retry": 60\n}'),
    "plain text": (200, b"Service unavailable\nTry again later\n"),
    "only a header": (200, b"observation_date,RATE\n"),
    "only dates": (200, b"observation_date,RATE\n2020-01-01,\n2020-02-01,\n"),
    "noise": (200, bytes(range(256))),
    "breaks off": (200, RATE[:40], BREAKS_OFF),
    "redirects for ever": (302, b"", {"Location": "/again"}),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.reply(*self.server.answer(self.path))

    def reply(self, status, body, headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        server.host = f"127.0.0.1:{server.server_port}"
        server.url = f"https://{server.host}/data.csv?format=csv"
        server.asked = []
        monkeypatch.setenv("MACROZOO_MIRROR", f"http://{server.host}")
        monkeypatch.setenv("MACROZOO_OFFLINE", "0")
        monkeypatch.setenv("MACROZOO_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


def always_asking():
    return mz.Downloader(max_age=0, retries=0, progress=False)


def test_fred_names_joins_and_cuts_its_series(server):
    older_layout = b"DATE,GDP\r\n2019-10-01,.\r\n2020-01-01,100\r\n2020-04-01,90\r\n"
    replies = {"/graph/fredgraph.csv?id=RATE": RATE, "/graph/fredgraph.csv?id=GDP": older_layout}
    server.answer = lambda path: (200, replies[path])

    table = mz.fred({"rate": "RATE", "output": "gdp"}, start=2020, end="2020Q1")
    assert table.index.tolist() == list(pd.date_range("2020-01", "2020-03", freq="MS"))
    np.testing.assert_array_equal(table[["rate", "output"]], [[1.5, 100], [np.nan, np.nan], [2.5, np.nan]])

    assert mz.fred("RATE", start="2020-04").to_dict("list") == {"RATE": [3]}
    assert mz.fred(["GDP", "RATE"]).shape == (5, 2)
    assert server.asked == list(replies)  # One copy of a series serves every window.


@pytest.mark.parametrize(("file", "code"), [("fred_unrate.csv", "UNRATE"), ("fred_dgs5.csv", "DGS5")])
def test_fred_reads_real_downloads(server, shared, file, code):
    path = shared / "world" / file
    server.answer = lambda _: (200, path.read_bytes())
    expected = pd.read_csv(path, index_col=0, parse_dates=True, na_values=".")
    pd.testing.assert_frame_equal(mz.fred(code), expected.rename_axis("date"))


def test_fred_refuses_unknown_and_malformed_codes(server):
    server.answer = lambda _: (404, PAGE)
    with pytest.raises(mz.ServiceError, match=r"FRED series NOPE: the service has no such series.*Check the code"):
        mz.fred("NOPE")
    for codes in ([], "GDP,RATE", ["GDP", "A&cosd=1"], 433, {"gdp": None}):
        with pytest.raises(mz.InputError, match="FRED code"):
            mz.fred(codes)
    assert len(server.asked) == 1

    server.answer = lambda _: (200, RATE)
    with pytest.raises(mz.ServiceError, match="not a table of that series"):
        mz.fred("GDP", downloader=always_asking())


@pytest.mark.parametrize("failure", FAILURES)
@pytest.mark.parametrize("origin", ["fred", "url"])
def test_cached_data_outlive_any_failing_reply(server, origin, failure):
    name = "FRED series RATE" if origin == "fred" else re.escape(server.url)
    server.answer = lambda _: FAILURES[failure]
    with pytest.raises(mz.ServiceError, match=name):
        load(server, origin, always_asking())

    server.answer = lambda _: (200, RATE)
    table = load(server, origin, always_asking())
    np.testing.assert_array_equal(table["RATE"], [1.5, np.nan, 2.5, 3])

    server.answer = lambda _: FAILURES[failure]
    with pytest.warns(mz.MacrozooWarning, match=f"{name}.*days old"):
        assert load(server, origin, always_asking()).equals(table)
    assert load(server, origin, mz.Downloader(offline=True)).equals(table)


def load(server, origin, downloader=None):
    if origin == "fred":
        return mz.fred("RATE", downloader=downloader)
    return read_url(server.url, downloader=downloader)


@pytest.mark.parametrize(
    "body",
    [
        RATE + b"2020-05-01,10",
        RATE[:-4] + b"\n",
        RATE.removesuffix(b"2020-04-01,3\n").replace(b"1.5", b"1.6"),
        b"timestamp,status,error\n2026-01-05,503,Service Unavailable\n",
        b"error,code\nquota,429\nlimit,100\n",
    ],
    ids=["cut in a number", "cut in a date", "ends earlier", "dated error", "undated errors"],
)
@pytest.mark.parametrize("origin", ["fred", "url"])
def test_cut_off_replies_and_tables_of_errors_do_not_replace_data(server, origin, body):
    server.answer = lambda _: (200, RATE)
    table = load(server, origin)
    server.answer = lambda _: (200, body)
    with pytest.warns(mz.MacrozooWarning, match="days old"):
        assert load(server, origin, always_asking()).equals(table)
    assert load(server, origin, mz.Downloader(offline=True)).equals(table)


@pytest.mark.parametrize("origin", ["fred", "url"])
def test_a_rolling_window_is_taken_and_a_shorter_table_can_be_accepted(server, monkeypatch, origin):
    rolled = RATE.replace(b"2020-01-01,1.5\n", b"")
    for body, rows in [(RATE, 4), (rolled, 3)]:
        server.answer = lambda _, body=body: (200, body)
        assert len(load(server, origin, always_asking())) == rows
    server.answer = lambda _: (200, rolled.removesuffix(b"2020-04-01,3\n"))
    with pytest.warns(mz.MacrozooWarning, match="MACROZOO_ACCEPT_CHANGES=1"):
        assert len(load(server, origin, always_asking())) == 3
    monkeypatch.setenv("MACROZOO_ACCEPT_CHANGES", "1")
    assert len(load(server, origin)) == 2
    assert len(load(server, origin, mz.Downloader(offline=True))) == 2


def test_fred_cuts_as_a_window_does_and_explains_bad_arguments(server):
    server.answer = lambda _: (200, RATE)
    assert mz.fred("RATE", "2020-03-31")["RATE"].tolist() == [2.5, 3]
    assert mz.fred("RATE", "2020-03-27")["RATE"].tolist() == [3]
    with pytest.warns(mz.MacrozooWarning, match="no date in that window"):
        assert mz.fred("RATE", 2021).empty
    with pytest.raises(mz.InputError, match="2021, comes after the end, 2000"):
        mz.fred("RATE", 2021, 2000)
    with pytest.raises(mz.InputError, match="downloader must be"):
        mz.fred("RATE", downloader="a")


@pytest.mark.parametrize("origin", ["fred", "url"])
def test_no_message_prints_binary_bytes(server, origin):
    for body in (bytes(range(256)), gzip.compress(b"a,b\nx,y\n")):
        server.answer = lambda _, body=body: (200, body)
        with pytest.raises(mz.ServiceError) as caught:
            load(server, origin, always_asking())
        assert not re.search(r"\\x|[^ -~]", str(caught.value))


def test_a_table_by_region_may_come_from_a_url(server, tmp_path):
    server.answer = lambda _: (200, b"state,x\nCA,1\nNY,2\n")
    text = f'data.sources = [{{ fred = "RATE" }}]\nbma.covariates = {{ url = "{server.url}" }}'
    covariates = validated(study_file(tmp_path, text)).bma.covariates
    assert sources.by_region(covariates, ["New York", "California"])["x"].tolist() == [2, 1]
    for body in (b"state,x\nCA,1\n", b"error,code\nquota,429\nlimit,100\n"):
        server.answer = lambda _, body=body: (200, body)
        with pytest.warns(mz.MacrozooWarning, match="days old"):
            assert read_url(server.url, downloader=always_asking())["x"].to_dict() == {"CA": 1, "NY": 2}


def test_a_url_is_read_as_a_file_is(server, tmp_path):
    table = mz.us_states().series[["CA", "rate"]]
    workbook = io.BytesIO()
    table.to_excel(workbook)
    stata = io.BytesIO()
    table.to_stata(stata, version=118)
    for body in (gzip.compress(table.to_csv().encode()), workbook.getvalue(), stata.getvalue(), table.to_parquet()):
        server.answer = lambda _, body=body: (200, body)
        (tmp_path / "file").write_bytes(body)
        assert read_url(server.url, downloader=always_asking()).equals(mz.read_table(tmp_path / "file"))


def test_only_the_copy_in_use_gives_warnings(server):
    server.answer = lambda _: (200, b"date,RATE,b\n2020-01,1,2\n2020-02,3\n2020-03,5,6\n")
    with pytest.warns(mz.MacrozooWarning, match="fewer cells"):
        read_url(server.url)
    server.answer = lambda _: (200, RATE)
    assert read_url(server.url, downloader=always_asking()).columns.tolist() == ["RATE"]


@pytest.mark.parametrize(("limits", "key"), [(LIMITS, "rows"), (vars(http), "REPLY_LIMIT")], ids=["reader", "download"])
def test_a_url_has_the_limits_of_files_and_downloads(server, monkeypatch, limits, key):
    monkeypatch.setitem(limits, key, 3)
    server.answer = lambda _: (200, RATE)
    with pytest.raises(mz.InputError, match=rf"^{re.escape(server.url)}: (it has|the reply is over).* limit"):
        read_url(server.url)


def test_a_redirect_is_followed_unless_it_leaves_https(server):
    def redirect_to(target):
        server.answer = lambda path: (200, RATE) if path == "/moved" else (302, b"", {"Location": target})

    redirect_to(f"http://{server.host}/moved")
    with pytest.raises(mz.ServiceError, match="which is not https"):
        read_url(server.url)
    assert "/moved" not in server.asked
    redirect_to("/moved")
    assert len(read_url(server.url)) == 4


def study_file(folder, text):
    model = 'model = { aggregates = ["rate"], policy = "rate", lags = 1 }'
    (folder / "study.toml").write_text(f'study = "regional-policy"\n{model}\n{text}')
    return folder / "study.toml"


def validated(path):
    return running.validated(settings.read_toml(path), path)


def test_a_study_reads_a_url_with_its_options_and_reports_it(server, tmp_path):
    days = b"date;x\n01/02/2020;1,5\n01/03/2020;-99\n01/04/2020;2\n"
    server.answer = lambda path: (200, RATE if "fredgraph" in path else days)
    origins = f'data.sources = [{{ url = "{server.url}" }}, {{ fred = "RATE" }}]\n'
    study = validated(study_file(tmp_path, origins + f'[read."{server.url}"]\ndayfirst = true\nmissing = [-99]'))
    np.testing.assert_array_equal(study.data.read(missing=True)["x"], [np.nan, 1.5, np.nan, 2])
    html = page.render(study, page.Opening(), [])
    assert re.search(rf"data\.sources\.1\.url.*?{re.escape(server.url)}.*?data\.sources\.2\.fred.*?RATE", html, re.S)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('data.sources = [{ url = "http://HOST/a.csv" }]', "must begin with https://"),
        ('data.sources = [{ url = "a.csv" }]', "must begin with https://"),
        ('data.sources = [{ url = "https://me:secret@HOST/a.csv" }]', "must not hold a user's name"),
        ('data.sources = [{ file = "https://HOST/a.csv" }]', "make it the url of a source"),
        ('data.sources = [{ url = "https://HOST/a.csv", fred = "GDP" }]', "exactly one of file, url"),
        ('data.sources = [{ url = "https://HOST/a.csv" }]\nread."https://HOST/b.csv".header = 2', "no source's url"),
        ('data.sources = [{ url = "https://HOST/a.csv", columns = ["y"] }]', r"Source 1 \(https://HOST/a.csv\): Unkn"),
        (
            'data.sources = [{ url = "https://HOST/a" }]\nread."https://HOST/a".index = "y"',
            "Source 1: https://HOST/a: ",
        ),
    ],
)
def test_mistakes_with_a_url_are_explained(server, tmp_path, text, message):
    server.answer = lambda _: (200, RATE)
    with pytest.raises(mz.InputError, match=message.replace("HOST", server.host)):
        mz.run_study(study_file(tmp_path, text.replace("HOST", server.host)), tmp_path / "out", progress=False)


def test_the_us_template_builds_its_model_and_map_from_real_series(server, shared, tmp_path, capsys):
    income = pd.read_csv(shared / "classics/us_state_personal_income.csv", index_col=0, parse_dates=True)
    national = pd.read_csv(shared / "classics/fred_md_as_downloaded.csv", index_col=0, skiprows=[1], parse_dates=True)
    series = dict(income.add_suffix("OTOT").items()) | dict(national.items())
    server.answer = lambda path: (200, series[path.partition("=")[2]].to_csv(index_label="observation_date").encode())

    cli.init("regional-policy", tmp_path)
    assert "regional-policy-us.toml, which reads its series from FRED" in capsys.readouterr().out
    study = validated(tmp_path / "regional-policy-us.toml")
    inputs = regional_inputs.read(study)
    assert study.map.read(inputs.regions).index.tolist() == mz.us_states().states

    quarterly = national.resample("QS").mean()
    expected = 100 * np.log(income[inputs.regions].div(quarterly["PCEPI"], axis=0)).diff()
    expected["industry"] = 100 * np.log(quarterly["INDPRO"]).diff()
    expected["inflation"] = 100 * np.log(quarterly["PCEPI"]).diff()
    expected["rate"] = quarterly["FEDFUNDS"]
    np.testing.assert_allclose(inputs.svar.model.data, expected.loc["1960":"2007"], atol=1e-9)

    # The template's hint is followed, on the saved series held at their last values.
    path = tmp_path / "regional-policy-us.toml"
    text = path.read_text().replace('end = "2007Q4"', 'end = "2021Q2"', 1).replace("# volatile", "volatile")
    path.write_text(text)
    later = pd.date_range(income.index[-1], "2021-04", freq="QS")[1:]
    for state, column in income.items():
        series[f"{state}OTOT"] = pd.concat([column, pd.Series(column.iloc[-1], later)]).rename(f"{state}OTOT")
    for file in (tmp_path / "cache").glob("downloads/*"):
        file.unlink()
    model = regional_inputs.read(validated(path)).svar.model
    assert list(model.result_coords()["volatile_date"]) == list(pd.date_range("2020-01", "2021-04", freq="QS"))


def test_a_warning_about_a_reply_names_its_address(server):
    server.answer = lambda path: (200, b"date,x\n2003,1.5\n2004,2.5 b\n")
    with pytest.warns(mz.MacrozooWarning, match="flag") as caught:
        read_url(server.url)
    assert str(caught[0].message).startswith(f"{server.url}: ")
