"""The common-shock study, from its file to its report."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from browser import assert_works_in_a_browser
from helpers import command
from study_runs import lead_figure, run_from_file

import macrozoo as mz
from macrozoo.studies import Report
from macrozoo.studies.common_shock import Study, opening


def test_the_ranking_sums_the_planted_responses_over_as_many_months_as_it_says(tmp_path):
    data = mz.simulated_common_shock(periods=1200, regions=5)
    settings = """
        study = "common-shock"
        data.series = "national.csv"
        panels = { industry.series = "industry.csv", prices.series = "prices.csv", credit.series = "credit.csv" }
        levels.credit.series = "credit.csv"
        model = { policy = "rate", shocks = 3, lags = 1, loading_lags = [1], horizon = 3, replications = 0 }
        sampler = { draws = 50, chains = 2 }
        labels = { industry = "industrial output", R01 = "the North" }
        units.industry = "points"
    """
    output = run_from_file(tmp_path, settings, national=data.national, **data.panels)
    assert output.findings.startswith("A monetary tightening clearly lowers industrial output in all 5 regions.")
    assert "The hardest hit are the North" in output.findings
    assert lead_figure(output.folder) == "ranking"

    # The true sums are minus the exposures, and those over two or four months are 50% smaller and 38% larger.
    ranking = output.table("ranking")
    truth = data.responses.iloc[:3].sum()
    np.testing.assert_allclose(ranking.loc[truth.index, "cumulative"], truth, rtol=0.2)
    np.testing.assert_allclose(ranking.loc[truth.index, "posterior_median"], truth, rtol=0.2)

    saved = mz.factor_responses(mz.load(output.folder / "estimate.nc"), "industry", 2).sum("horizon").to_series()
    np.testing.assert_allclose(ranking["cumulative"], saved[ranking.index])
    assert "credit (level)" in output.table("responses").index
    average = ranking.loc["(all regions)", "cumulative"]
    assert f"Summed over 3 months, the regions' average falls by {-average:.1f} points." in output.findings


def test_a_panel_that_the_shock_does_not_move_has_no_fall_and_is_reported_in_portuguese(tmp_path):
    data = mz.simulated_common_shock(periods=1200, regions=5)
    # Most of what the other panels explain of the noise by chance is taken out, so no seed gives it a clear sign.
    series = pd.concat(data.panels, axis=1)
    regressors = np.column_stack([np.ones(1200), series, series.shift(fill_value=0)])
    noise = np.random.default_rng(1).normal(size=(1200, 5))
    noise -= 0.8 * regressors @ np.linalg.lstsq(regressors, noise)[0]
    jobs = pd.DataFrame(noise, series.index, data.exposure.index)
    settings = """
        study = "common-shock"
        language = "pt"
        data.series = "national.csv"
        panels.industry.series = "industry.csv"
        panels.prices.series = "prices.csv"
        panels.credit.series = "credit.csv"
        panels.jobs.series = "jobs.csv"
        sampler = { draws = 50, chains = 2 }
        labels.jobs = "emprego"
        units = { jobs = "%", rate = "p.p." }
        [model]
        policy = "rate"
        outcome = "jobs"
        aggregates = ["industry", "prices", "credit"]
        lags = 1
        loading_lags = [1]
        horizon = 3
        replications = 0
    """
    output = run_from_file(tmp_path, settings, national=data.national, jobs=jobs, **data.panels)
    assert (output.table("ranking")["cumulative"].drop("(all regions)") < 0).any()
    assert set(output.table("signs")["sign"]) == {"uncertain"}
    assert output.findings.startswith(
        "Um aperto monetário não tem efeito claro sobre emprego em nenhuma das 5 regiões."
    )
    assert "mas seu sinal é incerto" in output.findings
    assert "atingida" not in output.findings
    impact = output.table("shock_check").loc["estimate", "rate_impact"]
    assert f"em {impact:.2g}".replace(".", ",") in output.findings


def findings_of(monkeypatch, responses, correlation=0.9):
    """Word the findings for responses whose signs are given, as (estimate, sign) by region."""
    check = pd.Series({"correlation": correlation, "relative_loss": 0.1, "rate_impact": 0.25})
    monkeypatch.setattr(opening, "shock_check", lambda result: check)
    table = pd.DataFrame.from_dict(responses, "index", columns=["cumulative", "sign"])
    model = SimpleNamespace(policy="rate")
    fits = SimpleNamespace(
        ranking=table, signs=table, outcome="jobs", period="month", model=model, estimate=None, posterior=None
    )
    report = Report(Study.model_construct(units={"jobs": "%"}), None, progress=False)
    opening.findings(report, SimpleNamespace(horizon=12), fits)
    return report.findings


MIXED = {"A": (-3.0, "uncertain"), "B": (-1.0, "falls"), "C": (2.0, "rises"), "(all regions)": (0.5, "rises")}


def test_the_lowest_estimate_is_not_named_if_its_sign_is_uncertain(monkeypatch):
    headline, regions, _ = findings_of(monkeypatch, MIXED)
    assert headline == (
        "A monetary tightening clearly lowers jobs in 1 of 3 regions, and clearly raises it in 1. "
        "Summed over 12 months, the regions' average rises by 0.50%."
    )
    assert regions.startswith("The hardest hit is B (−1.0%). That leaves out 1 of 3 regions")


def test_a_shock_that_does_not_look_monetary_gives_no_answer_in_the_headline(monkeypatch):
    headline, *_ = findings_of(monkeypatch, MIXED, correlation=0.2)
    assert headline.startswith("No shock in this model looks monetary")


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "common-shock", "-o", tmp_path) == 0
    assert pd.read_csv(tmp_path / "tables/correlations.csv")["correlation"].item() < -0.5
    assert lead_figure(tmp_path) == "ranking"
    assert_works_in_a_browser(tmp_path)
