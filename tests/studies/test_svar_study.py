"""The svar study, from its file to its report."""

import re

import numpy as np
import pandas as pd
import pytest
from browser import assert_works_in_a_browser
from helpers import command, dated
from study_runs import assert_in_words, lead_figure, run_from_file
from test_resuming import calls

import macrozoo as mz
from macrozoo.studies import grid

NAMES = ["growth", "prices", "rate"]
IMPACTS = np.array([[1, 0.3, -0.6], [0.4, 1, -0.3], [0.5, 0.3, 1]])
SECOND_LAG = np.array([[0.5, 0, -0.3], [0, 0.5, 0], [0, 0, 0.5]])
STUDY = """
study = "svar"
data.series = "series.csv"
prior = { unit_root = 0, cointegration = 0, own_lag = 0, lag = 1 }
sampler.draws = 250
[model]
tune = []
horizon = 4
"""
INSTRUMENT = """
[identification]
scheme = "instruments"
instruments = "surprises.csv"
targets = { monetary = "rate" }
"""
IN_PORTUGUESE = """
language = "pt"
labels = { growth = "PIB", prices = "preços", rate = "juros", monetary = "política monetária" }
units = { growth = "% ao mês", prices = "100 × log", rate = "%" }
"""
FLAT_PRIOR = "prior = { overall = 1000, lag = 1000, constant = 1000, unit_root = 0, cointegration = 0 }"


@pytest.fixture(scope="module")
def tables():
    """A VAR with two lags, and an instrument for its last shock that covers part of the sample."""
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(600, 3))
    values = shocks @ IMPACTS.T
    for date in range(2, 600):
        values[date] += SECOND_LAG @ values[date - 2]
    surprises = dated(shocks[:, 2:] + rng.normal(size=(600, 1)) / 2, ["surprise"])
    return {"series": dated(values, NAMES), "surprises": surprises.iloc[100:]}


def long_table(output, name):
    return pd.read_csv(output.folder / "tables" / f"{name}.csv")


def test_the_study_finds_the_lags_and_the_instrumented_shock(tmp_path, tables):
    model = 'lags = [1, 2]\nsize = 0.5\ncumulative = ["growth"]\nforecast = 3'
    output = run_from_file(tmp_path, IN_PORTUGUESE + STUDY + model + INSTRUMENT, **tables)
    assert re.match(
        r"Um choque de política monetária que eleva juros em 0,5 p\.p\. no impacto também reduz .*"
        r"PIB \(soma acumulada\) em 0,\d\d p\.p\. após \d meses",
        output.findings,
    )
    assert "os dados favorecem 2" in output.findings
    assert "O instrumento do choque de política monetária é forte o bastante" in output.findings
    assert not re.search(r"\d\.\d|Caution|Atenção", output.findings)
    assert lead_figure(output.folder) == "responses_to_monetary"

    # The largest standard error of these responses is about 0.06.
    truth = 0.5 * np.array([IMPACTS[:, 2], np.zeros(3), SECOND_LAG @ IMPACTS[:, 2]])
    truth[:, 0] = truth[:, 0].cumsum()
    medians = long_table(output, "responses").pivot(index="horizon", columns="variable", values="q0.5")
    np.testing.assert_allclose(medians.loc[:2, NAMES], truth, atol=0.2)

    shown = {name: set(long_table(output, name)["shock"]) for name in ("responses", "variance_shares")}
    assert shown == {"responses": {"monetary"}, "variance_shares": {"monetary"}}
    assert set(long_table(output, "historical_decomposition")["shock"]) == {"monetary", "(other shocks)", "(baseline)"}
    assert long_table(output, "forecast")["date"].unique().tolist() == ["2050-01-01", "2050-02-01", "2050-03-01"]
    identified = mz.load(output.folder / "identified.nc")
    np.testing.assert_allclose(mz.instrument_strength(identified), output.table("instrument_strength"))

    shares = long_table(output, "variance_shares").pivot(index="horizon", columns="variable", values="mean")
    for name, is_summed in {"growth": True, "rate": False}.items():
        expected = mz.variance_shares(identified, 4, cumulative=is_summed).sel(variable=name, shock="monetary")
        np.testing.assert_allclose(shares[name], expected.mean(["chain", "draw"]))


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "svar", "-o", tmp_path) == 0
    page = (tmp_path / "report.html").read_text()
    assert_in_words(page)
    assert "illustration" in page
    assert "The identification resamples the draws, and about" in page
    assert "Caution" not in page
    assert mz.VARView.of(mz.load(tmp_path / "identified.nc")).count == 4000
    assert lead_figure(tmp_path) == "responses_to_monetary"
    assert_works_in_a_browser(tmp_path)


@pytest.mark.slow
@pytest.mark.optimised(False)
@pytest.mark.parametrize(
    ("scheme", "shocks", "finding"),
    [
        ("signs", {"monetary", "demand", "supply"}, "meet the narrative"),
        ("recursive", {"rate"}, "in the order GDP growth, unemployment"),
        ("instruments", {"monetary"}, "The instrument of the monetary policy shock is weak"),
        ("long-run", {"supply"}, "a root at or above one"),
        ("max-share", {"cycle"}, "most of the unexpected movement in unemployment within 8 quarters"),
    ],
)
def test_every_scheme_of_the_template_runs(tmp_path, scheme, shocks, finding):
    start, *blocks = re.split(
        r"(?m)^(?:# )?(?=\[identification\]|\[grid\])", mz.init_study("svar", tmp_path).read_text()
    )
    (block,) = (block for block in blocks if f'scheme = "{scheme}"' in block)
    uncommented = re.sub(r"(?m)^# (?![A-Z])", "", block)
    quick = re.sub(r"(?m)^lags = .*\ntune = .*", "lags = 3\ntune = []", start).replace("draws = 1000", "draws = 250")
    noise = pd.Series(
        np.random.default_rng(0).normal(size=80), pd.date_range("1988", periods=80, freq="QS"), name="surprise"
    )
    output = run_from_file(tmp_path, quick + uncommented, surprises=noise)
    assert finding in output.findings
    assert set(long_table(output, "responses")["shock"]) == shocks
    assert (output.folder / "identified.nc").exists() == (scheme != "recursive")
    if scheme == "max-share":
        shares = long_table(output, "variance_shares").set_index(["variable", "horizon"])
        assert output.table("max_share").loc["cycle", "mean"] == pytest.approx(shares.loc[("unemployment", 8), "mean"])


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_explosive_draws_are_a_caution(tmp_path, tables):
    trending = tables["series"].cumsum().cumsum().iloc[:100]
    output = run_from_file(tmp_path, STUDY.replace("own_lag = 0", "own_lag = 1") + "lags = 1", series=trending)
    assert re.search(r"Caution: About \d+% of the draws are explosive", output.findings)


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_a_grid_of_schemes_resumes_to_the_numbers_of_a_single_run(tmp_path, tables, monkeypatch):
    study = STUDY + "lags = 2\nforecast = 0" + INSTRUMENT
    alone = run_from_file(tmp_path, study, **tables)
    schemes = '[grid]\nidentification = [{ scheme = "recursive", shocks = ["rate"] }, { scheme = "instruments" }]'
    (tmp_path / "grid.toml").write_text(study + schemes)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        calls(patch, grid, "run_cell", 1)
        mz.run_study(tmp_path / "grid.toml", tmp_path / "grid", progress=False)
    ran = calls(monkeypatch, grid, "run_cell")
    said = mz.run_study(tmp_path / "grid.toml", tmp_path / "grid", progress=False)
    assert "All 2 cells finished" in said
    assert re.search("In cell 1 it is the median response to a typical 'rate' shock.*In cell 2.*'monetary' shock", said)
    assert len(ran) == 1
    values = pd.read_csv(tmp_path / "grid/tables/grid_values.csv", index_col=0)
    expected = long_table(alone, "responses").groupby("variable")["q0.5"].mean()
    np.testing.assert_allclose(values.loc[NAMES, "cell 2"], expected[NAMES])
    assert values["cell 1"].notna().all()


@pytest.mark.slow
def test_gertler_and_karadi(shared, tmp_path):
    file = shared / "classics/gertler_karadi_2015.csv"
    study = f"""
    study = "svar"
    data.series = '{file}'
    model = {{ series = ["gs1", "logcpi", "logip", "ebp"], lags = 12, tune = [], size = 1, forecast = 0 }}
    {FLAT_PRIOR}
    [identification]
    scheme = "instruments"
    instruments = {{ file = '{file}', columns = ["ff4_tc"], start = "1991-01" }}
    targets = "gs1"
    """
    output = run_from_file(tmp_path, study)

    # The paper's figures are those of least squares, from which the mean of 4,000 draws differs a little.
    np.testing.assert_allclose(
        output.table("instrument_strength").loc["gs1", ["F", "robust_F"]], [21.55, 17.64], rtol=0.02
    )
    impacts = long_table(output, "responses").query("horizon == 0").set_index("variable")
    for name, published in {"logcpi": -0.168, "logip": 0.148, "ebp": 0.578}.items():
        assert impacts.loc[name, "q0.16"] < published < impacts.loc[name, "q0.84"]


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_a_size_that_reverses_the_shock_says_so(tmp_path, tables):
    for size, is_reversed in ((0.25, False), (-0.25, True)):
        study = re.sub(r"size = .*\n", "", STUDY) + f"lags = 2\nforecast = 0\nsize = {size}" + INSTRUMENT
        findings = run_from_file(tmp_path, study, **tables).findings
        assert ("That size reverses the shock" in findings) == is_reversed
        assert f"that {'lowers' if is_reversed else 'raises'} 'rate' by 0.25 on impact" in findings
