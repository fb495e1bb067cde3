"""The spatial-spillovers study, from its file to its report."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from browser import assert_works_in_a_browser
from four_regions import LINKS, REGIONS, SHARES, simulate, truth
from helpers import command
from study_runs import lead_figure, run_from_file

import macrozoo as mz
from macrozoo.studies.spatial_spillovers import findings, model_tests, names, scenario
from macrozoo.studies.spatial_spillovers.fitting import Fits
from macrozoo.studies.spatial_spillovers.settings import Scenario
from macrozoo.studies.wording import MINUS


def test_the_scenario_matches_the_planted_responses(tmp_path):
    settings = """
        study = "spatial-spillovers"
        language = "pt"
        labels = { A = "Acre", levels = "o emprego" }
        data.series = "series.csv"
        model = { policy = "rate", shares = "shares.csv", lags = 1, horizon = 2, method = "fit" }
        weights.queen.matrix = "links.csv"
        scenario = { periods = 2, annual_rate = true, significance = 0.0 }
        sampler = { draws = 40, warmup = 20, chains = 2 }
    """
    output = run_from_file(tmp_path, settings, series=simulate(1200), links=LINKS, shares=SHARES)
    assert lead_figure(output.folder) == "regional_changes"

    # The rate reaches the regions after a month, so over two months a region's level moves by its coefficient on the
    # lagged rate, in percent. The noisiest region's coefficient has a standard error of about 0.04.
    _, lag_coefficients = truth()
    change = output.table("scenario").loc[REGIONS, "queen: relative_pct"]
    np.testing.assert_allclose(change, lag_coefficients[1:5, 5], atol=0.15)

    falls = change[chances_of_a_fall(mz.load(output.folder / "posterior.nc")) >= 0.9]
    size = f"{-falls.mean():.2f}".replace(".", ",")
    assert output.findings.startswith("Uma alta dos juros de 1 ponto percentual reduz claramente o emprego em ")
    assert f"regiões após 2 meses, em {size}% na média." in output.findings
    assert f"a queda é clara em {len(falls)}," in output.findings
    assert "As regiões mais atingidas são Acre (" in output.findings


def chances_of_a_fall(result):
    """Over two periods a region moves by its coefficient on the lagged rate, whose draws give its sign's chance."""
    coefficients = result.posterior["lag_coef"].sel(lag=1, equation=REGIONS, variable="rate")
    return (coefficients < 0).mean(["chain", "draw"]).to_series()


REPORT = SimpleNamespace(label=str)


@pytest.mark.filterwarnings("ignore:The chains have not mixed")
def test_a_rate_with_no_effect_moves_no_region_clearly():
    # The rate is the same in two copies of the regions' data, but for its sign, so it explains nothing of them.
    half = simulate(600)
    data = simulate(1200)
    data[:] = np.vstack([half, half.assign(rate=-half["rate"])])
    model = mz.SpatialSVAR(data, LINKS, SHARES, "rate", lags=1)
    posterior = model.fit(40, warmup=20, chains=2, progress=False)
    models = {"queen": model, "no spillover": model}
    fits = Fits(models, dict.fromkeys(models, posterior), {}, "queen", posterior, "month")
    settings = Scenario(periods=2, annual_rate=True)

    changes = scenario.changes(settings, fits, levels=None)
    assert (changes.percent != 0).all(axis=None)
    [headline] = findings.on_spillover(REPORT, settings, fits, changes)
    assert "does not clearly change the level in any region" in headline
    assert findings.on_regions(REPORT, changes, "queen") == (
        "Of the 4 regions, the fall is clear in 0, the rise is clear in 0, and the sign is uncertain in 4."
    )


def planted_changes(percent, signs):
    """Give the main model these changes and signs, and the model with no spillover no clear sign."""
    percent = pd.DataFrame({"queen": percent, "no spillover": percent}).rename(index="R{}".format)
    return scenario.Changes({}, percent, pd.DataFrame({"queen": signs, "no spillover": 0}, percent.index))


def test_only_clear_changes_are_counted_named_and_averaged():
    changes = planted_changes([-9.0, -1.0, -2.0, 0.5, 7.0], signs=[0, -1, -1, 1, 0])
    fits = SimpleNamespace(main="queen", period="month")
    [headline] = findings.on_spillover(REPORT, Scenario(), fits, changes)
    assert headline == (
        "A rate rise of 1 percentage point clearly lowers the level in 2 of 5 regions after 6 months, by 1.5% on "
        "average. If spillover between regions is left out, no fall is clear."
    )
    assert findings.on_regions(REPORT, changes, "queen").replace(MINUS, "-") == (
        "Of the 5 regions, the fall is clear in 2, the rise is clear in 1, and the sign is uncertain in 2. The hardest "
        "hit are R2 (-2.0%) and R1 (-1.0%). The clear rise is in R3 (0.50%)."
    )


def test_a_cut_is_called_a_cut_and_a_count_within_chance_is_flagged():
    changes = planted_changes([0.3] * 10, signs=[1] + [0] * 9)
    fits = SimpleNamespace(main="queen", period="month")
    headline, _ = findings.on_spillover(REPORT, Scenario(rise=-0.5), fits, changes)
    assert headline.startswith("A rate cut of 0.5 percentage points clearly raises the level in 1 of 10 regions")
    assert "chance alone could produce" in headline


def test_models_with_the_same_label_are_told_apart():
    report = SimpleNamespace(label=lambda name: {"queen": "Borders", "rook": "Borders"}.get(name, name))
    titles = names.models(report, ["queen", "rook", "trade", "no spillover"])
    assert list(titles.values()) == ["Borders (queen)", "Borders (rook)", "Trade weights", "No spillover"]


@pytest.mark.parametrize(
    ("pvalue", "samples", "words"), [(0.05, 19, ".* finds .*"), (0.1, 19, ".* cannot show .*"), (0.1, 9, "")]
)
def test_the_verdict_on_spillover_is_that_of_the_longest_lag(pvalue, samples, words):
    rows = pd.MultiIndex.from_product([["queen"], ["lagged 1", "lagged 2", "contemporaneous"]])
    tests = pd.DataFrame({"bootstrap_pvalue": [0.5, pvalue, 0.5], "failed": 0}, rows)
    verdict = model_tests.verdict(tests, SimpleNamespace(replications=samples), "queen")
    assert re.fullmatch(words, verdict)


@pytest.mark.slow
def test_study_with_the_papers_method(tmp_path):
    settings = """
        study = "spatial-spillovers"
        data.series = "series.csv"
        model = { policy = "rate", shares = "shares.csv", lags = 1, replications = 9 }
        weights = { queen.matrix = "links.csv", trade.flows = "trade.csv" }
        scenario.levels = "shares.csv"
    """
    tables = {"series": simulate(1500)[:200], "links": LINKS, "trade": LINKS + 0.2, "shares": SHARES}
    output = run_from_file(tmp_path, settings, **tables)
    assert re.search("The hardest hit (is|are) A", output.findings)
    assert len(output.table("tests")) == 6


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "spatial-spillovers", "-o", tmp_path) == 0
    assert pd.read_csv(tmp_path / "tables/scenario_summary.csv")["model"].tolist() == [
        "contiguity",
        "distance",
        "no spillover",
    ]
    assert lead_figure(tmp_path) == "regional_changes"

    # The map of what spillover adds counts every response, and so does not show the paper's cut-off.
    changes = pd.read_csv(tmp_path / "tables/scenario_all_responses.csv", index_col=["region", "model"])["relative_pct"]
    drawing = (tmp_path / "figures/due_to_spillover_relative_pct.svg").read_text("utf-8")
    shown = [float(value.replace(MINUS, "-")) for value in re.findall(rf"<title>Texas: ({MINUS}?[\d.]+)", drawing)]
    texas = changes["TX"].to_numpy()
    np.testing.assert_allclose(shown, texas[:-1] - texas[-1], atol=0.006)
    assert_works_in_a_browser(tmp_path)
