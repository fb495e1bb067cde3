"""The loaders against a local server that plays recorded replies, made-up ones and the services' faults."""

import re
import runpy
import time
import zlib
from dataclasses import replace
from importlib import resources

import numpy as np
import pandas as pd
import platformdirs
import pytest
from local_server import PAGE, PLACES, shapes, sidra_rows
from local_server import recorded as recorded
from local_server import server as server

import macrozoo as mz
from macrozoo.data_loaders.services import http
from macrozoo.data_loaders.services.cache import cache_folder
from macrozoo.studies import STUDIES, services, sources

STATES = mz.brazil_states()


def test_sgs_retries_then_caches(server, recorded):
    server.play((502, b""), (200, PAGE), (206, b"[{"), recorded("sgs_200_433_monthly_2024"), (504, b""))
    table = mz.sgs({"ipca": 433}, **server.fetch)
    assert table.loc["2024-08-01", "ipca"] == -0.02 and len(table) == 12 and len(server.asked) == 4
    for downloader in (mz.Downloader(), mz.Downloader(offline=True, max_age=0)):
        assert mz.sgs({"ipca": 433}, downloader=downloader).equals(table) and len(server.asked) == 4
    with pytest.warns(mz.MacrozooWarning, match="504.*days old"):
        assert mz.sgs({"ipca": 433}, **server.fetch).equals(table)
    with pytest.raises(mz.ServiceError, match="series 1 is not in the cache"):
        mz.sgs(1, downloader=mz.Downloader(offline=True))


def test_downloads_in_the_unix_cache_folder_are_found_on_other_systems(server, tmp_path, monkeypatch):
    monkeypatch.delenv("MACROZOO_CACHE")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    system_folder = tmp_path / "Library/Caches/macrozoo"
    monkeypatch.setattr(platformdirs, "user_cache_dir", lambda *args, **options: str(system_folder))
    assert cache_folder() == system_folder

    def value(**settings):
        return mz.sgs(1, downloader=mz.Downloader(**settings)).iloc[0, 0]

    server.play((200, [{"data": "01/01/2020", "valor": "1"}]), (200, [{"data": "01/01/2020", "valor": "2"}]))
    assert value(cache=tmp_path / ".cache/macrozoo/downloads") == 1
    assert value(offline=True) == 1
    assert value() == 1
    assert len(server.asked) == 1

    # A folder that the user has chosen is the only one that is searched.
    with pytest.raises(mz.ServiceError, match="not in the cache"):
        value(cache=tmp_path / "chosen", offline=True)
    with monkeypatch.context() as patch:
        patch.setenv("MACROZOO_CACHE", str(tmp_path / "chosen"))
        assert cache_folder() == tmp_path / "chosen"
        with pytest.raises(mz.ServiceError, match="not in the cache"):
            value(offline=True)

    # A fresh download goes to the system's folder, and then takes precedence.
    assert value(max_age=0) == 2
    assert len(list((system_folder / "downloads").iterdir())) == 1
    assert value(offline=True) == 2


@pytest.mark.parametrize("status", [406, 200])
def test_sgs_splits_daily_series(server, recorded, status):
    def answer(path):
        window = pd.to_datetime(re.findall(r"\d\d/\d\d/\d{4}", path), dayfirst=True)
        if len(window) < 2 or window[1] > window[0] + pd.DateOffset(years=10):
            return status, recorded("sgs_406_window")[1]
        old = {
            1990: (200, {"erro": {}}),
            2000: (200, [{"data": "02/01/2024", "valor": None}, {"data": "01/01/2099", "valor": "1"}]),
        }
        return (
            recorded("sgs_200_1_daily")
            if window[0].year == 2020
            else old.get(window[0].year, recorded("sgs_404_no_values"))
        )

    server.answer = answer
    assert mz.sgs(1, **server.fetch)["1"].tolist() == [4.8916, 4.9212, 4.9188, 4.8899, 4.885, 4.8937, 4.8901]


def test_sgs_faults(server, recorded, monkeypatch):
    server.play(recorded("sgs_200_433_start_mid_month"))
    assert mz.sgs(433, "2024-01-15", **server.fetch).empty and "dataInicial=15/01/2024" in server.asked[0]
    for reply, message in [
        (recorded("sgs_400_last21"), "máxima de valores"),
        ((200, PAGE), "4 times.*web page.*Check the code"),
        ((200, [1]), "unexpected form"),
    ]:
        server.play(reply)
        with pytest.raises(mz.ServiceError, match=message):
            mz.sgs(99, **server.fetch)
    server.answer = lambda path: time.sleep(0.5) or (200, [])
    with pytest.raises(mz.ServiceError, match="Timeout"):
        mz.sgs(99, downloader=replace(server.fetch["downloader"], timeout=0.05, retries=0))
    server.play(recorded("sgs_200_1_last3"))
    monkeypatch.setattr(http, "REPLY_LIMIT", 50)
    with pytest.raises(mz.ServiceError, match="over the limit"):
        mz.sgs(99, **server.fetch)


def test_focus(server, recorded):
    server.play(*map(recorded, ("focus_200_monthly_page1", "focus_200_monthly_page2", "focus_200_empty")))
    table = mz.focus("IPCA", start="2026-08-28", **server.fetch)
    assert list(table.iloc[0].items()) == [("2027-01", 0.44), ("2027-02", 0.63), ("2028-01", 0.39)]
    assert [path[-7:] for path in server.asked] == [
        "$skip=0",
        "$skip=3",
        "$skip=6",
    ] and "Data ge '2026-08-28'" in server.asked[0]
    server.answer = lambda path: recorded("focus_200_annual" if path.endswith("=0") else "focus_200_empty")
    assert (
        mz.focus("Balança comercial", "yearly", detail="Importações", **server.fetch).loc["2026-08-28", "2026"]
        == 291.95
    )
    with pytest.raises(mz.InputError, match="detail=: 'Exportações'"):
        mz.focus("Balança comercial", "yearly", **server.fetch)
    for name, message in [
        ("focus_400_error", "inlinecount"),
        ("focus_200_empty", "no monthly answers"),
        ("focus_200_monthly", "never end"),
    ]:
        server.play(recorded(name))
        with pytest.raises(mz.ServiceError, match=message):
            mz.focus("IPCA", **server.fetch)


def test_ipeadata(server, recorded):
    server.play(recorded("ipeadata_odata4_200_excerpt"))
    np.testing.assert_array_equal(
        mz.ipeadata("ABATE_ABPEAV", 1971, 1972, **server.fetch)["ABATE_ABPEAV"], [113.265, np.nan]
    )
    rows = [
        {"VALDATA": "2020-01-01T00:00:00-03:00", "NIVNOME": level, "TERCODIGO": "35", "VALVALOR": i}
        for i, level in enumerate(["Regiões", "Estados"])
    ]
    server.play((200, {"value": rows}))
    assert mz.ipeadata("ADMISNC", level="estados", **server.fetch).to_dict("list") == {"SP": [1]}
    with pytest.raises(mz.InputError, match="level=: 'Regiões'"):
        mz.ipeadata("ADMISNC", **server.fetch)
    server.play((200, {"value": []}))
    with pytest.raises(mz.ServiceError, match="no series 'NONE'"):
        mz.ipeadata("NONE", **server.fetch)


def test_sidra(server, recorded):
    server.play(recorded("sidra_200_1612_with_missing"))
    row = mz.sidra(1612, "all", **server.fetch).loc["2018-01-01"]
    assert row["Brasil / Área colhida"] == 72610755 and np.isnan(row["Brasil / Quantidade produzida"])
    server.play((403, PAGE), recorded("sidra_200_1737"), (403, PAGE))
    assert (
        mz.sidra(1737, 2265, periods="last 12", categories={1: [2, 3]}, **server.fetch).loc["2024-01-01", "Brasil"]
        == 4.51
    )
    assert server.asked[-1].endswith(
        "1737/periodos/-12/variaveis/2265?localidades=N1[all]&view=flat&classificacao=1[2,3]"
    )
    with pytest.raises(mz.ServiceError, match="by hand"):
        mz.sidra(1, 1, **server.fetch)


def test_sidra_splits_over_the_cap(server):
    every = [f"{year}0{quarter}" for year in (2020, 2021) for quarter in (1, 2, 3, 4)]

    def answer(path):
        where, when = re.search(r"n3/(\w+)/.*/p/(.*)", path).groups()
        periods = (
            every
            if when == "all"
            else every[-1:]
            if when == "last 1"
            else [p for p in every if when[:6] <= p <= when[-6:]]
        )
        places = ["11", "35", "53"] if where == "all" else [where]
        if len(periods) * len(places) > 9:
            return 400, b"Quantidade de valores solicitados: 24 excedeu o limite: 9"
        return sidra_rows(
            "Trimestre", periods, places, lambda period, place: {"11": period, "35": "-", "53": "X"}[place]
        )

    server.answer = answer
    table = mz.sidra(1, 1, 3, **server.fetch)
    assert list(table.index) == list(pd.date_range("2020", periods=8, freq="QS")) and table["RO"].tolist() == list(
        map(int, every)
    )
    assert (table["SP"] == 0).all() and table["DF"].isna().all()


def test_boundaries_and_municipalities(server):
    server.play(shapes(["35", "33"]), (200, PLACES))
    assert mz.ibge_boundaries(**server.fetch).bounds["minx"].to_dict() == {"SP": 0, "RJ": 1}
    assert mz.municipalities(**server.fetch).loc["3500002", ["immediate_code", "uf"]].tolist() == ["350002", "SP"]


def made_up(path):
    """A reply of the right form to any request of the Brazilian templates."""
    rng, months = np.random.default_rng(zlib.crc32(path.encode())), pd.date_range("1996", "2022", freq="MS")
    if code := re.search(r"sgs\.(\d+)", path):
        when = months[:: 3 if code[1] == "22109" else 1]
        values = (
            rng.uniform(0.2, 1, len(when))
            if code[1] in ("433", "190", "4390")
            else 20 * np.exp(rng.normal(0, 0.01, len(when)).cumsum())
        )
        return 200, [{"data": f"{d:%d/%m/%Y}", "valor": str(v)} for d, v in zip(when, values, strict=True)]
    if "olinda" in path:
        asked = [
            (d, d + pd.DateOffset(months=k)) for d in months[::3] for k in ((3, 4, 5) if "Mensais" in path else (3,))
        ]
        rows = [
            {
                "Data": f"{d:%Y-%m-%d}",
                "DataReferencia": f"{a:%m/%Y}" if "Mensais" in path else f"{a.quarter}/{a.year}",
                "baseCalculo": 0,
                "Mediana": rng.uniform(),
            }
            for d, a in asked
        ]
        return 200, {"value": rows if path.endswith("=0") else []}
    if "odata4" in path:
        return 200, {
            "value": [
                {"VALDATA": str(d), "NIVNOME": "", "TERCODIGO": "", "VALVALOR": rng.uniform()}
                for d in pd.bdate_range("2000", "2021")
            ]
        }
    if "/values/" in path:
        return sidra_rows(
            "Mês",
            months.strftime("%Y%m"),
            STATES["code"] if "/n3/" in path else ["1"],
            lambda *_: str(rng.uniform(90, 110)),
        )
    if month := re.search(r"(\d{6})_ESTBAN", path):
        rows = "".join(f"{month[1]};SP;1;{rng.integers(90, 110)};{place['id']}\n" for place in PLACES)
        return 200, f"#DATA_BASE;UF;CODMUN;VERBETE_160_X;CODMUN_IBGE\n{rows}".encode()
    return (200, PLACES) if "localidades" in path else shapes([str(place["regiao-imediata"]["id"]) for place in PLACES])


def constant(value: float, start=None, end=None, *, name: str = "x", downloader=None) -> pd.DataFrame:
    return pd.DataFrame({name: value}, pd.date_range(start, end, freq="MS"))


@pytest.mark.parametrize(
    ("holds", "written", "column"),
    [(float, 2.5, "x"), (services.arguments_of(constant), {"value": 2.5, "name": "y"}, "y")],
)
def test_one_line_registers_a_service(monkeypatch, holds, written, column):
    monkeypatch.setitem(services.SERVICES, "constant", services.Service(constant, holds=holds))
    source = runpy.run_path(sources.__file__)["Source"]  # The class is built when its module is run.
    loaded = source.model_validate({"constant": written, "start": "2020-01", "end": "2020-02"}).load({})
    assert loaded.to_dict("list") == {column: [2.5, 2.5]}
    with pytest.raises(ValueError, match="exactly one of file, url, sgs, .*, fred and constant"):
        source.model_validate({"constant": written, "sgs": 1})
    with pytest.raises(ValueError, match="Input should be a valid"):
        source.model_validate({"constant": "text"})


class Reached(Exception):
    pass


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.slow
def test_brazilian_templates_reach_their_model(server, tmp_path, monkeypatch, name):
    def reached(model, *args, **options):
        raise Reached(str(model))

    server.answer = made_up
    for model in (mz.SVAR, mz.SpatialSVAR, mz.MSDSGE, mz.DynamicFactor, mz.HierarchicalFactor):
        monkeypatch.setattr(model, "fit" if model is mz.SVAR else "estimate", reached)
    (tmp_path / "s.toml").write_text(
        (resources.files(f"macrozoo.studies.{name.replace('-', '_')}") / "brazil.toml").read_text("utf-8"), "utf-8"
    )
    with pytest.raises(Reached, match=r"(months|quarters) \(200\d-\d\d-01 to 20(19|21)-1[02]-01\)"):
        mz.run_study(tmp_path / "s.toml", tmp_path, progress=False)
