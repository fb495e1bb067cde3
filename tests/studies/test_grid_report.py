"""What a grid's own report says, and the language of the report and of its cells."""

import re

import numpy as np
import pandas as pd
import pytest
from english import english_words_in
from scipy import stats
from study_runs import assert_in_words, lead_figure
from test_report import run, svg_texts, texts
from test_resuming import calls

import macrozoo as mz
from macrozoo.errors import warn
from macrozoo.language import Phrase, say
from macrozoo.studies import Section, StudyFile, grid


class Model(Section):
    lags: int = 1
    weight: float = 0.5
    method: str = ""
    start: str = ""
    end: str = ""


class Study(StudyFile):
    model: Model = Model()


ESTIMATES = pd.DataFrame(
    {1: [-1.0, -2.0, 0.5, 3.0, 4.0], 2: [-1.0, -3.0, -0.5, 5.0, 4.5], 3: [-1.5, -2.5, -2.0, 4.0, 5.0]},
    ["CA", "NV", "OR", "lam", "TX"],
)
LAGS = "grid.model.lags = [1, 2, 3]\n"


def filling(estimates):
    def fill(report):
        report.summary = estimates[report.study.model.lags].dropna().rename(Phrase("mean share"))
        report.summary_labels = {"lam": Phrase("inflation")}
        report.findings.append(say("Cell {cell}", cell=report.study.model.lags / 2))
        warn(say("Continued."))

    return fill


def test_the_opening_says_how_far_the_estimates_move(tmp_path):
    said, soup = run(tmp_path, filling(ESTIMATES), LAGS + 'labels.OR = "Oregon"', Study)
    headline, details, limits, progress, caution = said.splitlines()
    assert headline == (
        "One of the 5 estimates changes sign across the 3 specifications. Between its lowest and its highest value, "
        "the typical estimate moves by 43% of its size."  # This is California's 0.5 in 3.5 / 3.
    )
    assert "Each estimate is the mean share. The widest range is that of Oregon, from −2 to 0.5." in soup.text
    least = stats.spearmanr(ESTIMATES).statistic.min()
    assert f"between two specifications is {least:.2f}," in details
    assert "coin toss" in limits and progress.endswith("these settings: Lags. All 3 cells finished.")
    assert caution == "Caution: In every cell: Continued."
    assert_in_words(str(soup))
    assert {"Lags: 2", "Oregon", "inflation"} <= set(svg_texts(tmp_path / f"figures/{lead_figure(tmp_path)}.svg"))
    saved = pd.read_csv(tmp_path / "tables/grid_values.csv", index_col="label")
    assert list(saved.index) == list(ESTIMATES.index) and list(saved) == ["cell 1", "cell 2", "cell 3"]


def test_noise_that_every_cell_shares_is_not_called_a_fall(tmp_path):
    noise = np.random.default_rng(0).normal(size=(20, 1))
    said, _ = run(tmp_path, filling(pd.DataFrame(noise * [1, 1.01, 0.99], columns=[1, 2, 3])), LAGS, Study)
    assert said.startswith("None of the 20 estimates changes sign") and "still be a coin toss" in said
    assert not re.search("fall|rise|negative|positive|robust", said)


@pytest.mark.parametrize(
    ("rows", "sentences"),
    [
        ([[0, 0, 0]], ["The estimate does not change sign", "They all give the same numbers."]),
        ([[1, np.nan, 3], [np.nan, -1, np.nan]], ["does not change sign", "by 100% of", "lack some estimates"]),
        ([[1, np.nan, np.nan], [np.nan, 1, np.nan]], ["nothing to compare"]),
    ],
)
def test_estimates_that_are_zero_or_missing(tmp_path, rows, sentences):
    said, _ = run(tmp_path, filling(pd.DataFrame(rows, columns=[1, 2, 3])), LAGS, Study)
    assert [sentence for sentence in sentences if sentence not in said] == []


def test_a_setting_that_changes_nothing_is_not_passed_off_as_agreement(tmp_path):
    said, _ = run(tmp_path, filling(ESTIMATES), "grid.model.lags = [1, 2]\ngrid.model.weight = [0.1, 0.2]", Study)
    assert "Caution: Some cells give exactly the same estimates, such as cells 1 and 2." in said


def test_methods_and_open_ended_samples_are_in_words(tmp_path):
    keys = 'model = [{ start = "1984" }, { end = "1979" }]\n"model.method" = ["both"]'
    _, soup = run(tmp_path, filling(ESTIMATES), f"[grid]\n{keys}", Study)
    assert texts(soup, "#table-1 tbody td:nth-child(2)") == ["from 1984", "until 1979"]
    assert texts(soup, "#table-1 tbody td:nth-child(3)") == ["pooled, checked by the SVAR"] * 2


def test_a_grid_and_its_cells_are_in_portuguese(tmp_path):
    keys = 'model = [{ start = "2004-01", end = "2009-12" }]\n"model.lags" = [1, 2]\n"model.weight" = [0.00005]'
    said, soup = run(tmp_path, filling(ESTIMATES), f'language = "pt"\nlabels.zzz = "Z"\n[grid]\n{keys}', Study)
    assert said.startswith("Uma das 5 estimativas troca de sinal entre as 2 especificações.")
    assert said.count("'zzz'") == 1
    assert texts(soup, "#table-1 tbody tr:first-child td") == [
        "1",
        "2004-01 a 2009-12",
        "1",
        "0,00005",
        "sim",
        "0,900",
        "0,97",
    ]
    for folder in [tmp_path, *tmp_path.glob("cells/*")]:
        assert english_words_in(folder, allowed=["Configuração model"]) == []
    saved = pd.read_csv(tmp_path / "tables/grid.csv")
    assert saved.loc[0, ["model", "model.weight", "status"]].tolist() == ["start 2004-01, end 2009-12", 5e-05, "done"]


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::DeprecationWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_the_workers_of_a_cluster_write_in_the_studys_language(tmp_path):
    from distributed import LocalCluster

    here, _ = run(tmp_path, filling(ESTIMATES), f'language = "pt"\n{LAGS}', Study)
    options = dict(n_workers=1, threads_per_worker=1, host="127.0.0.1", protocol="tcp://", dashboard_address=None)
    # A worker in a thread finds the registered study, but does not inherit this thread's language.
    with LocalCluster(processes=False, scheduler_kwargs={"dashboard": False}, **options) as cluster:
        there = mz.run_study(
            tmp_path / "study.toml", tmp_path / "there", progress=False, scheduler=cluster.scheduler_address
        )
    assert there == here and "parcela média" in there
    assert english_words_in(tmp_path / "there") == english_words_in(tmp_path / "there/cells/3") == []


@pytest.mark.parametrize(("language", "cells_run"), [("en", 1), ("pt", 3)])
def test_a_resumed_grid_runs_again_the_cells_that_are_in_another_language(tmp_path, monkeypatch, language, cells_run):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        calls(patch, grid, "run_cell", 2)
        run(tmp_path, filling(ESTIMATES), LAGS, Study)
    ran = calls(monkeypatch, grid, "run_cell")
    run(tmp_path, filling(ESTIMATES), f'language = "{language}"\n{LAGS}', Study)
    assert len(ran) == cells_run
    assert f'<html lang="{language}' in (tmp_path / "cells/1/report.html").read_text("utf-8")


def test_a_grid_of_languages_is_refused(tmp_path):
    with pytest.raises(mz.InputError, match="grid.language is not allowed.*at the top of the file"):
        run(tmp_path, print, 'grid.language = ["en", "pt"]')
