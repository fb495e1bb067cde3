"""The regional-policy study, from its file to its report."""

import re

import numpy as np
import pandas as pd
import pytest
from browser import assert_works_in_a_browser
from helpers import command, dated
from study_runs import assert_in_words, lead_figure

import macrozoo as mz

LABELS = ["<script>alert(1)</script>", "$\\frac{$", "=1+1", "_São Paulo", "NA", "@x"]
EXPOSURE = np.linspace(0.3, 1.5, 6)
STUDY = """
study = "regional-policy"
[data]
series = "series.csv"
start = 2000-03-01
[model]
aggregates = ["rate"]
policy = "rate"
lags = 1
horizon = 6
compare_lags = [2]
units = "percent"
[prior]
unit_root = 0
own_lag = 0
regional_own_lag = 0
[sampler]
draws = 500
[bma]
covariates = "covariates.csv"
cut_draws = 10
"""


@pytest.fixture
def folder(tmp_path):
    """Simulated regions that fall with last month's rate, in proportion to a covariate."""
    rng = np.random.default_rng(0)
    rate = rng.normal(size=300)
    regions = rng.normal(size=(300, 6)) / 2 - np.outer(np.roll(rate, 1), EXPOSURE)
    dated(np.column_stack([rate, regions]), ["rate", *LABELS]).to_csv(tmp_path / "series.csv", index_label="date")
    pd.DataFrame({"-exposure<b>": EXPOSURE, "noise": rng.normal(size=6)}, LABELS).to_csv(
        tmp_path / "covariates.csv", index_label="region"
    )
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path


@pytest.mark.arviz
def test_run_finds_the_planted_ranking_and_keeps_labels_as_text(folder, capsys):
    assert command("run", folder / "study.toml", "-o", folder / "out") == 0
    assert re.search("falls in all 6 regions(.|\n)*harder where '-exposure<b>' is higher", capsys.readouterr().out)
    page = (folder / "out/report.html").read_text()
    assert page.count("<script") == 1 and "&lt;script&gt;" in page and "exposure<b>" not in page
    assert page.index("falls in all 6 regions") < page.index("2,000 draws are independent")
    assert_in_words(page)
    assert pd.read_csv(folder / "out/tables/bma_runs.csv")["regressor"][0] == "(constant)"
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    table = pd.read_csv(folder / "out/tables/sensitivity.csv", keep_default_na=False)
    assert table["region"].tolist() == ["'@x", "NA", "_São Paulo", "'=1+1", "$\\frac{$", LABELS[0]]
    # A region falls by its exposure in one of the six months. The largest response has a standard error of about 0.015.
    np.testing.assert_allclose(table["cumulative_pct"], -EXPOSURE[::-1] / 6, atol=0.05)
    assert pd.read_csv(folder / "out/tables/lag_evidence.csv", index_col=0)["probability"].idxmax() == 1
    again = mz.sensitivity(mz.load(folder / "out/posterior.nc"), "rate", 6, units="percent").sort_values("rank")
    np.testing.assert_allclose(again["cumulative_pct"], table["cumulative_pct"])
    assert sorted(path.name for path in (folder / "out").iterdir()) == [
        ".written.json",
        "figures",
        "posterior.nc",
        "report.html",
        "tables",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lags = 1", "lag = 1", "model: unknown key 'lag'; did you mean 'lags'"),
        ("lags = 1", "lags = 0", "model.lags"),
        ("lags = 1", "", "model.lags: this key is required"),
        ("lags = 1", "lags = ", "not valid TOML"),
        ("lags = 1", "lags = 1\nscale = 'none.csv'", "model.scale.*no such file"),
        ("series.csv", "nope.csv", "data.series: there is no such file"),
        ('policy = "rate"', 'policy = "selic"', "Unknown policy.*'selic'"),
        ("regional-policy", "regional", "Unknown study"),
        ("cut_draws = 10", "always = ['zz']", "covariates.csv.*Unknown regressor 'zz'"),
        ("2000-03-01", "'soon'", "data.start"),
    ],
)
def test_bad_study_gets_one_message(folder, capsys, old, new, message):
    (folder / "study.toml").write_text(STUDY.replace(old, new))
    assert command("run", folder / "study.toml", "-o", folder / "out") == 2
    error = capsys.readouterr().err
    assert re.search(message, error) and error.count("\n") == 1
    assert not list(folder.glob("out/*"))


def test_init_never_overwrites(tmp_path, capsys):
    assert command("init", "regional-policy", "-o", tmp_path) == 0
    (tmp_path / "regional-policy.toml").write_text("mine")
    assert command("init", "regional-policy", "-o", tmp_path) == 2
    assert (tmp_path / "regional-policy.toml").read_text() == "mine"


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "-o", tmp_path) == 0
    page = (tmp_path / "report.html").read_text()
    assert "illustration" in page and page.count('class="picture"') >= 5
    assert page.index("harder than average in Michigan, Indiana") < page.index("cannot tell the average effect")
    assert lead_figure(tmp_path) == "relative_map"
    assert pd.read_csv(tmp_path / "tables/inclusion.csv").shape[0] == 6
    assert sum(file.stat().st_size for file in tmp_path.rglob("*")) < 20e6
    assert_works_in_a_browser(tmp_path)


@pytest.mark.slow
def test_brazil(shared, tmp_path):
    (tmp_path / "study.toml").write_text(f"""
        study = "regional-policy"
        data.series = '{shared}/ready/regional_policy.csv'
        bma.covariates = '{shared}/ready/state_covariates.csv'
        map.polygons = '{shared}/brazil/states.geojson'
        [model]
        aggregates = ["industry", "inflation", "selic", "m1"]
        policy = "selic"
        lags = 2
        scale = '{shared}/ready/state_population.csv'
    """)
    findings = mz.run_study(tmp_path / "study.toml", tmp_path, progress=False)
    chance_of_a_fall = pd.read_csv(tmp_path / "tables/sensitivity.csv")["prob_negative"]
    assert (chance_of_a_fall > 0.5).sum() > 13 and chance_of_a_fall.between(0.1, 0.9).all()
    assert "does not clearly fall or rise in any region" in findings
    pips = pd.read_csv(tmp_path / "tables/inclusion.csv", index_col=0)
    assert pips.shape == (20, 7) and ((pips > 0) & (pips < 1)).all(axis=None)
