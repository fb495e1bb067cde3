"""The library's warnings in Portuguese, while its errors and what it stores stay in English."""

import numpy as np
import pandas as pd
import pytest
import shapely
from leaks import leaks
from scipy import io

import macrozoo as mz
from macrozoo.analysis.scaling import check_scaling
from macrozoo.data_loaders import contiguity, periods
from macrozoo.data_loaders.services.http import Downloader
from macrozoo.data_loaders.services.replies import Reply, as_json
from macrozoo.identification.signs import SignRestrictions
from macrozoo.language import Phrase, speaking, spoken
from macrozoo.models.custom import Custom
from macrozoo.results import mixing
from macrozoo.results.views import VARView
from macrozoo.studies.rewording import reworded


def in_portuguese(function, *arguments, **options):
    """The text of the one warning that a call gives."""
    with speaking("pt"), pytest.warns(mz.MacrozooWarning) as caught:
        function(*arguments, **options)
    (warning,) = caught
    return str(warning.message)


@pytest.fixture
def stuck():
    """The draws and the data of a VAR whose two chains stay apart."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(40, 2)), pd.period_range("2000Q1", periods=40, freq="Q"), ["gdp", "rate"])
    apart = np.array([0, 0.5]).reshape(2, 1, 1, 1, 1)
    samples = {
        "lag_coef": apart + 0.01 * rng.normal(size=(2, 600, 1, 2, 2)),
        "intercept": np.zeros((2, 600, 2)),
        "a0": np.tile(np.eye(2), (2, 600, 1, 1)),
    }
    return samples, data


@pytest.mark.parametrize(
    "source",
    [
        'warn(f"{name} is odd.")',
        'notes.doubt("It is odd.")',
        'ADVICE = "Try again."\nwarn(say("It is odd. {advice}", advice=ADVICE))',
        'def f():\n faults = []\n faults.append("too long")\n warn(say("{faults}", faults="; ".join(faults)))',
        'def why():\n return "too long"\nwarn(say("It is {why}.", why=why()))',
        'def f(why):\n warn(say("It is {why}.", why=why))\nf("too long")',
        'warn(say("{names}", names=" and ".join(names)))',
        'warn(f"{file}: {counted(2, noun)}")',
    ],
)
def test_the_search_for_leaks_finds_each_kind(source):
    assert len(leaks(source)) == 1


def test_a_warning_from_the_child_process_is_translated_and_its_error_is_not(tmp_path):
    file = tmp_path / "data.mat"
    cube = np.ones((2, 2, 2))
    io.savemat(file, {"year": np.arange(2000.0, 2010), "gdp": np.arange(10.0), "cube": cube})
    assert in_portuguese(mz.read_table, file) == (
        "data.mat: A tabela deixa de fora 'cube'. Para ler outra tabela, ou confirmar esta, indique-a com sheet=. "
        "'cube' é uma matriz de mais de duas dimensões."
    )
    with speaking("pt"), pytest.raises(mz.InputError, match="read. 'cube' is an array of more than two dimensions.$"):
        mz.read_table(file, sheet="cube")


def test_the_cause_of_a_failed_download_is_translated_only_in_the_warning(tmp_path, monkeypatch):
    replies = iter([b"[1]", b"<html>", b"<html>"])
    monkeypatch.setattr(Downloader, "_request", lambda self, url: (Reply(200, next(replies)), 0))
    downloader = Downloader(cache=tmp_path, max_age=0, retries=0, offline=False)
    what = Phrase("SGS series {code}", code=4390)
    downloader.get("https://example.invalid/cached", as_json, what)
    assert in_portuguese(downloader.get, "https://example.invalid/cached", as_json, what) == (
        "Série 4390 do SGS: o download falhou (status 200, com uma página da web em vez de dados), e por isso é usada "
        "uma cópia de 0 dias atrás."
    )
    with speaking("pt"), pytest.raises(mz.ServiceError) as error:
        downloader.get("https://example.invalid/new", as_json, what)
    assert str(error.value) == "SGS series 4390 failed 1 time: status 200 with a web page, not data. Try again later."


def test_days_of_the_week_are_translated():
    fridays = pd.date_range("2020-01-03", periods=8, freq="7D")
    mondays = fridays - pd.Timedelta(days=4)
    warning = in_portuguese(periods.places, fridays, mondays, Phrase("the instrument"))
    assert "(o instrumento) são datadas por um dia (sexta-feira) e associadas a outro (segunda-feira)" in warning


def test_a_number_for_the_user_to_type_keeps_its_point():
    squares = np.array([shapely.box(0, 0, 1000, 1000), shapely.box(1000.01, 0, 2000, 1000)])
    assert "tolerance=0.02 " in in_portuguese(contiguity._warn_of_slivers, squares, pd.Index(["a", "b"]), 0)


def test_a_study_can_replace_the_advice_on_scaling_and_the_error_stays_english():
    impacts = np.array([[1.0]] * 7 + [[-1.0]])

    def scale(restricted):
        with reworded("Omita model.size."):
            check_scaling(impacts, ["rate"], restricted=restricted)

    assert in_portuguese(scale, restricted=False) == (
        "O impacto do choque 'rate' sobre sua própria série tem o sinal oposto em 12,5% dos sorteios, de modo que as "
        "respostas normalizadas por ele não são confiáveis. Omita model.size."
    )
    with speaking("pt"), pytest.raises(mz.InputError, match=r"its own series has the other sign in 12\.5% of the"):
        scale(restricted=True)


def test_the_warning_on_mixing_opens_with_the_verdict(stuck):
    """A report finds the warning that repeats a verdict by that opening."""
    samples, data = stuck
    with speaking("pt"), pytest.warns(mz.MacrozooWarning) as caught:
        verdict = mixing.verdict(Custom(samples, data, None, (), {}).build_result({"posterior": samples}))
    assert verdict.text.startswith("As cadeias não convergiram: o R-hat chega a 1,")
    assert verdict.text.endswith("de um total de 1.200.")
    advice = "Use mais sorteios ou um aquecimento mais longo. A tabela está em mz.diagnostics(result)."
    assert str(caught[-1].message) == f"{verdict.text} {advice}"


def test_restrictions_are_stored_in_english_and_can_be_spoken(stuck):
    var = VARView.of(mz.var_result(*stuck))
    ratios = [mz.ImpactRatio("policy", "gdp", "rate", low=-0.5, high=0.25)]
    with speaking("pt"):
        scheme = SignRestrictions(var, {"policy": {"rate": "+"}}, ratios, [], 10, 10)
        stored = scheme.describe()
        shown = list(map(spoken, scheme.labels))
    assert stored == ["-0.5 ≤ gdp/rate ≤ 0.25 on impact after policy", "rate > 0 at horizon 0 after policy"]
    assert shown == ["rate > 0 no horizonte 0 após policy", "-0,5 ≤ gdp/rate ≤ 0,25 no impacto após policy"]
