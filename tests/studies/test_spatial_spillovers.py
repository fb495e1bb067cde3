"""The spatial-spillovers study, from its file to its report."""

import re

import numpy as np
import pandas as pd
import pytest
from browser import assert_works_in_a_browser
from four_regions import LINKS, REGIONS, SHARES, simulate, truth
from helpers import command
from study_runs import lead_figure, run_from_file


def test_the_scenario_matches_the_planted_responses(tmp_path):
    settings = """
        study = "spatial-spillovers"
        data.series = "series.csv"
        model = { policy = "rate", shares = "shares.csv", lags = 1, horizon = 2, method = "fit" }
        weights.queen.matrix = "links.csv"
        scenario = { periods = 2, annual_rate = true, significance = 0.0 }
        sampler = { draws = 40, warmup = 20, chains = 2 }
    """
    output = run_from_file(tmp_path, settings, series=simulate(1200), links=LINKS, shares=SHARES)
    assert "The hardest hit are A" in output.findings
    assert lead_figure(output.folder) == "scenario_relative_pct"

    # The rate reaches the regions after a month, so over two months a region's level moves by its coefficient on the
    # lagged rate, in percent. The noisiest region's coefficient has a standard error of about 0.04.
    _, lag_coefficients = truth()
    change = output.table("scenario").loc[REGIONS, "queen: relative_pct"]
    np.testing.assert_allclose(change, lag_coefficients[1:5, 5], atol=0.15)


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
    assert lead_figure(tmp_path) == "scenario_relative_pct"
    assert_works_in_a_browser(tmp_path)
