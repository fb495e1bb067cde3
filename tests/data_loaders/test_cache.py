"""Downloads are never lost: after any failing reply from any service, the cached data still load."""

import email.utils
import hashlib
import io
import os
import re
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd
import pytest
from local_server import PAGE, PLACES, as_bytes, capped_sidra, shapes, zipped
from local_server import server as server

import macrozoo as mz
from macrozoo.data_loaders.services import http

MONTHS = [f"2020{month:02d}" for month in range(1, 13)]
FIREWALL = b"<!DOCTYPE html>\n<html>\n<title>Just a moment...</title>\n<p>Ray ID 8</p>\n</html>\n"
ONE_PLACE = pd.DataFrame({"municipality_code": [3550308], "immediate_code": [350001]})


# Each service answers with `size` periods, so that its data can grow.


def sgs_monthly(path, size):
    return 200, [{"data": f"01/{month[4:]}/2020", "valor": month} for month in MONTHS[:size]]


def sgs_daily(path, size):
    first_year, last_year = map(int, re.findall(r"/(\d{4})(?:&|$)", path))
    if last_year - first_year > 9:
        return 406, {"error": "10 anos", "syntax": ""}
    if first_year < 2000:
        return 404, {"erro": {"statusCode": 404, "detail": "Value(s) not found"}}
    return 200, [{"data": f"{day:02d}/01/{first_year}", "valor": str(day)} for day in range(1, size + 1)]


def focus(path, size):
    rows = [
        {"Data": f"2020-01-{day:02d}", "DataReferencia": "02/2020", "baseCalculo": 0, "Mediana": day}
        for day in range(1, size + 1)
    ]
    skip = int(path.rpartition("=")[2])
    return 200, {"value": rows[skip : skip + 3]}


def ipeadata(path, size):
    if "Metadados" in path:
        return 200, {"value": [{"SERNOME": "Selic", "SERATUALIZACAO": MONTHS[size]}]}
    rows = [{"VALDATA": f"{2000 + i}-01-01", "NIVNOME": "", "TERCODIGO": "", "VALVALOR": i} for i in range(size)]
    return 200, {"value": rows}


def sidra(cap, blocked=False):
    def answer(path, size):
        return (403, FIREWALL) if blocked and "/values/" in path else capped_sidra(path, MONTHS[:size], cap)

    return answer


def estban(path, size):
    if not path.endswith("202001_ESTBAN.csv"):  # This is the last ending to be tried.
        return 404, PAGE
    return 200, zipped(f"#DATA_BASE;UF;CODMUN;VERBETE_160_X;CODMUN_IBGE\n202001;SP;1;{size};3550308\n")


def load_sidra(downloader):
    return mz.sidra(1, 1, 3, downloader=downloader)


def load_with_a_careless_parser(downloader):
    """A user's own service, whose parser takes any reply for data."""
    body = downloader.get("https://example.org/series", lambda status, body: body, "The series")
    return pd.read_json(io.BytesIO(body))


class Service(NamedTuple):
    answer: Callable
    load: Callable


SERVICES = {
    "sgs": Service(sgs_monthly, lambda downloader: mz.sgs(433, downloader=downloader)),
    "sgs by decade": Service(sgs_daily, lambda downloader: mz.sgs(1, 1995, 2015, downloader=downloader)),
    "focus": Service(focus, lambda downloader: mz.focus("IPCA", downloader=downloader)),
    "ipeadata": Service(ipeadata, lambda downloader: mz.ipeadata("X", downloader=downloader)),
    "description": Service(ipeadata, lambda downloader: mz.ipeadata_description("X", downloader=downloader)),
    "sidra": Service(sidra(cap=99), load_sidra),
    "sidra in parts": Service(sidra(cap=9), load_sidra),
    "ibge's other service": Service(sidra(cap=99, blocked=True), load_sidra),
    "ibge's other service in parts": Service(sidra(cap=9, blocked=True), load_sidra),
    "boundaries": Service(
        lambda path, size: shapes(["11", "12", "13", "14", "15"][:size]),
        lambda downloader: mz.ibge_boundaries(downloader=downloader).bounds,
    ),
    "municipalities": Service(
        lambda path, size: (200, PLACES[:size]), lambda downloader: mz.municipalities(downloader=downloader)
    ),
    "estban": Service(
        estban,
        lambda downloader: mz.estban(start="2020-01", end="2020-01", municipalities=ONE_PLACE, downloader=downloader),
    ),
    "a user's own": Service(sgs_monthly, load_with_a_careless_parser),
}

FAILURES = {
    "403": (403, FIREWALL),
    "404": (404, PAGE),
    "404 from sgs": (404, {"erro": {"statusCode": 404, "detail": "Value(s) not found"}}),
    "429": (429, b"Too many requests"),
    "500": (500, {"message": "Internal server error"}),
    "503": (503, PAGE),
    "firewall with 200": (200, FIREWALL),
    "erro": (200, {"erro": {}}),
    "empty list": (200, []),
    "empty odata": (200, {"value": []}),
    "odata of errors": (200, {"value": [{"error": "busy"}]}),
    "odata of text": (200, {"value": "busy"}),
    "null values": None,
    "empty body": (200, b""),
    "cut-off json": (200, as_bytes(sgs_monthly("", 5)[1])[:-20]),
    "damaged zip": (200, estban("202001_ESTBAN.csv", 5)[1][:-40]),
    "dropped connection": None,
    "dropped midway": (200, b"[{", {"Content-Length": 100}),
    "timeout": None,
    "over the size limit": (200, b"[{", {"Content-Length": http.REPLY_LIMIT + 1}),
}


def without_values(reply):
    """Keep a reply's dates and labels, and blank its values. A reply of another form becomes an empty one."""
    status, body = reply
    blanks = {"valor": None, "Mediana": None, "VALVALOR": None, "SERNOME": None, "V": "..."}
    rows = body.get("value") if isinstance(body, dict) else body
    if status != 200:
        return reply
    if not isinstance(rows, list) or not any(blanks.keys() & row.keys() for row in rows):
        return 200, {"value": []}
    rows = [{key: blanks.get(key, value) for key, value in row.items()} for row in rows]
    return status, {"value": rows} if isinstance(body, dict) else rows


def serve(server, service, size):
    server.answer = lambda path: service.answer(path, size)


def assert_loads_offline(server, service, expected):
    server.asked.clear()
    assert service.load(mz.Downloader(offline=True, progress=False)).equals(expected)
    assert not server.asked


# A parser that returns the body as it is cannot tell these replies from data.
WELL_FORMED = ("odata of errors", "odata of text", "null values")
CASES = [
    (name, failure) for name in SERVICES for failure in FAILURES if name != "a user's own" or failure not in WELL_FORMED
]


@pytest.mark.parametrize(("name", "failure"), CASES)
def test_cached_data_load_after_any_failing_reply(server, tmp_path, name, failure):
    service = SERVICES[name]
    online = replace(server.fetch["downloader"], retries=0)
    serve(server, service, size=4)
    data = service.load(online)
    assert data.notna().any(axis=None)
    files = {file: file.read_bytes() for file in tmp_path.glob("downloads/*")}

    server.play(FAILURES[failure])
    if failure == "null values":
        server.answer = lambda path: without_values(service.answer(path, 4))
    if failure == "timeout":
        server.answer = lambda path: server.closing.wait() and None
        online = replace(online, timeout=0.01)
    with pytest.warns(mz.MacrozooWarning, match="failed .* a copy 0 days old is used") as caught:
        assert service.load(online).equals(data)
    assert len(caught) == 1
    assert_loads_offline(server, service, data)
    assert {file: file.read_bytes() for file in tmp_path.glob("downloads/*")} == files


@pytest.mark.parametrize("name", SERVICES)
def test_data_replace_data_and_are_then_fresh(server, name):
    service = SERVICES[name]
    serve(server, service, size=4)
    old = service.load(**server.fetch)
    serve(server, service, size=5)
    new = service.load(**server.fetch)
    assert not new.equals(old)
    assert_loads_offline(server, service, new)
    assert service.load(mz.Downloader(progress=False)).equals(new)
    assert not server.asked


@pytest.mark.parametrize("name", ["sgs by decade", "focus", "sidra in parts", "ibge's other service in parts"])
def test_a_refresh_that_fails_midway_leaves_the_old_table_whole(server, tmp_path, name):
    """The data have grown, so the first new replies lead to requests that the cache has never seen."""
    service = SERVICES[name]
    online = replace(server.fetch["downloader"], retries=0)
    serve(server, service, size=5)
    service.load(replace(online, cache=tmp_path / "elsewhere"))
    requests = len(server.asked)
    serve(server, service, size=4)
    old = service.load(online)

    for answered in range(1, requests):
        server.asked.clear()
        server.answer = lambda path, last=answered: service.answer(path, 5) if len(server.asked) <= last else (503, b"")
        with pytest.warns(mz.MacrozooWarning, match="503.*days old"):
            assert service.load(online).equals(old)
        assert_loads_offline(server, service, old)


@pytest.mark.parametrize("name", ["sgs", "sgs by decade", "focus", "ipeadata", "sidra"])
def test_a_table_that_lost_its_end_replaces_the_old_one_only_when_accepted(server, name):
    service = SERVICES[name]
    serve(server, service, size=4)
    old = service.load(**server.fetch)
    serve(server, service, size=2)
    with pytest.warns(mz.MacrozooWarning, match=r"new reply ends on .*Downloader\(accept_changes=True\)"):
        assert service.load(**server.fetch).equals(old)
    assert_loads_offline(server, service, old)
    new = service.load(mz.Downloader(accept_changes=True, progress=False))
    assert len(new) == len(old) / 2
    assert_loads_offline(server, service, new)


def test_an_empty_decade_between_two_with_data_is_not_silent(server):
    server.answer = lambda path: FAILURES["erro"] if "dataInicial=01/01/2010" in path else sgs_daily(path, 4)
    with pytest.warns(mz.MacrozooWarning, match="no values from 2010 to 2019"):
        assert len(mz.sgs(1, 2000, 2025)) == 8


def test_services_cut_as_a_window_does(server):
    def sgs_from_the_day_asked(path):
        first_day = pd.to_datetime(re.search(r"dataInicial=([\d/]+)", path)[1], dayfirst=True)
        return 200, [row for row in sgs_monthly(path, 6)[1] if pd.to_datetime(row["data"], dayfirst=True) >= first_day]

    server.answer = sgs_from_the_day_asked
    assert mz.sgs(433, "2020-03-31").index.month.tolist() == [3, 4, 5, 6]
    assert mz.sgs(433, "2020-03-27").index.month.tolist() == [4, 5, 6]
    serve(server, SERVICES["ipeadata"], size=4)
    assert mz.ipeadata("X", "2001-12-31").index.year.tolist() == [2001, 2002, 2003]
    serve(server, SERVICES["estban"], size=4)
    assert mz.estban(start="2020-01-31", end="2020-01-31", municipalities=ONE_PLACE).iloc[0, 0] == 4


def test_a_first_download_that_fails_keeps_the_pages_that_it_got(server):
    service = SERVICES["focus"]
    downloader = mz.Downloader(retries=0, progress=False)
    server.play(focus("=0", 5), (503, b""))
    with pytest.raises(mz.ServiceError, match="failed 1 time: status 503"):
        service.load(downloader)
    server.asked.clear()
    serve(server, service, size=5)
    assert service.load(downloader)["2020-02"].tolist() == [1, 2, 3, 4, 5]
    assert [path.rpartition("=")[2] for path in server.asked] == ["3", "5"]


@pytest.mark.parametrize("blocked", [False, True])
def test_a_table_that_outgrows_the_cap_is_split_and_not_left_stale(server, blocked):
    service = Service(sidra(cap=9, blocked=blocked), load_sidra)
    serve(server, service, size=3)
    assert len(service.load(**server.fetch)) == 3
    serve(server, service, size=4)
    grown = service.load(**server.fetch)
    assert grown["SP"].tolist() == [20200135, 20200235, 20200335, 20200435]
    assert_loads_offline(server, service, grown)


def test_a_split_that_brings_nothing_does_not_hide_the_data(server):
    service = Service(sgs_monthly, lambda downloader: mz.sgs(1, 2015, 2020, downloader=downloader))
    serve(server, service, size=4)
    data = service.load(**server.fetch)
    server.play((406, {"error": "10 anos", "syntax": ""}), FAILURES["erro"])
    with pytest.warns(mz.MacrozooWarning, match="hold no data"):
        assert service.load(**server.fetch).equals(data)
    assert_loads_offline(server, service, data)


def test_an_empty_reply_that_may_be_a_refusal_is_asked_for_again(server):
    server.play(FAILURES["erro"], sgs_monthly("", 4))
    assert mz.sgs(433).empty
    assert len(mz.sgs(433)) == 4


@pytest.fixture
def store_as_released(server, tmp_path, monkeypatch):
    """Fill the cache as release abfbb9d did: each reply in the one file of its address, with data or without."""

    def store(service, answer):
        urls = []
        request = mz.Downloader._request
        serve(server, service, size=4)
        with monkeypatch.context() as patch:
            patch.setattr(mz.Downloader, "_request", lambda self, url: urls.append(url) or request(self, url))
            data = service.load(replace(server.fetch["downloader"], cache=tmp_path / "elsewhere"))
        (tmp_path / "downloads").mkdir()
        for url, path in zip(urls, server.asked, strict=True):
            status, body = answer(path)
            if status < 500:
                file = tmp_path / "downloads" / hashlib.sha256(url.encode()).hexdigest()
                file.write_bytes(b"%d" % status + as_bytes(body))
        return data

    return store


@pytest.mark.parametrize("name", [name for name in SERVICES if name != "ibge's other service in parts"])
def test_a_released_cache_still_loads(server, store_as_released, name):
    service = SERVICES[name]
    data = store_as_released(service, lambda path: service.answer(path, 4))
    assert_loads_offline(server, service, data)


@pytest.mark.parametrize(
    ("name", "failure"),
    [
        ("sgs", "erro"),
        ("sgs", "404 from sgs"),
        ("sgs by decade", "empty list"),
        ("focus", "empty odata"),
        ("ipeadata", "empty odata"),
        ("sidra", "403"),
        ("ibge's other service", "403"),
        ("municipalities", "empty list"),
        ("estban", "403"),
    ],
)
def test_a_refusal_that_a_release_stored_gives_way_to_data_at_once(server, store_as_released, name, failure):
    service = SERVICES[name]
    data = store_as_released(service, lambda path: FAILURES[failure])
    assert service.load(mz.Downloader(progress=False)).equals(data)
    assert_loads_offline(server, service, data)


@pytest.mark.parametrize(("name", "lost"), [("sgs", "sgs.433"), ("sgs by decade", "dataInicial=01/01/2010")])
def test_offline_a_refusal_that_a_release_stored_is_not_silent(store_as_released, name, lost):
    service = SERVICES[name]
    data = store_as_released(service, lambda path: FAILURES["erro"] if lost in path else service.answer(path, 4))
    with pytest.warns(mz.MacrozooWarning, match="may be incomplete.*Run once online"):
        assert len(service.load(mz.Downloader(offline=True))) == len(data) - 4


def test_offline_a_block_that_a_release_stored_is_refused_with_advice(store_as_released):
    store_as_released(SERVICES["sidra"], lambda path: FAILURES["403"])
    with pytest.raises(mz.ServiceError, match="not in the cache.*Run once online"):
        load_sidra(mz.Downloader(offline=True))


def test_the_warning_gives_the_age_of_the_copy(server, tmp_path):
    server.play(sgs_monthly("", 4), FAILURES["403"])
    mz.sgs(433)
    (file,) = tmp_path.glob("downloads/*")
    os.utime(file, (0, time.time() - 40 * 86_400))
    with pytest.warns(mz.MacrozooWarning, match=r"SGS series 433 failed \(status 403 .* a copy 40 days old"):
        mz.sgs(433)


@pytest.fixture
def waits(monkeypatch):
    """Record the waits between attempts, on a clock that stands still at the start of 2030."""

    class Clock:
        slept = []
        sleep = slept.append
        monotonic = staticmethod(time.monotonic)
        time = staticmethod(pd.Timestamp("2030-01-01").timestamp)

    monkeypatch.setattr(http, "time", Clock)
    return Clock.slept


@pytest.mark.parametrize(
    ("retry_after", "expected"),
    [
        ("30", [30, 2]),
        ("0", [1, 2]),
        (email.utils.formatdate(pd.Timestamp("2030-01-01 00:00:45").timestamp(), usegmt=True), [45, 2]),
        ("Wed, 21 Oct 2015 07:28:00 GMT", [1, 2]),
        ("-5", [1, 2]),
        ("soon", [1, 2]),
    ],
)
@pytest.mark.parametrize("status", [429, 503])
def test_retry_after_is_obeyed(server, waits, status, retry_after, expected):
    server.play((status, b"", {"Retry-After": retry_after}), (502, b""), sgs_monthly("", 4))
    assert len(mz.sgs(433)) == 4
    assert waits == expected


def test_a_service_that_asks_for_a_long_wait_is_left_alone(server, waits):
    server.play((429, b"", {"Retry-After": "3600"}))
    with pytest.raises(mz.ServiceError, match="429, and a request to wait 3,600 seconds"):
        mz.sgs(433)
    assert len(server.asked) == 1
    assert not waits
