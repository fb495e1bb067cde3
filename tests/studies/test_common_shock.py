"""The common-shock study, from its file to its report."""

import numpy as np
import pandas as pd
import pytest
from browser import assert_works_in_a_browser
from helpers import command
from study_runs import lead_figure, run_from_file

import macrozoo as mz


def test_the_ranking_sums_the_planted_responses_over_as_many_months_as_it_says(tmp_path):
    data = mz.simulated_common_shock(periods=1200, regions=5)
    settings = """
        study = "common-shock"
        data.series = "national.csv"
        panels = { industry.series = "industry.csv", prices.series = "prices.csv", credit.series = "credit.csv" }
        levels.credit.series = "credit.csv"
        model = { policy = "rate", shocks = 3, lags = 1, loading_lags = [1], horizon = 3, replications = 0 }
        sampler = { draws = 50, chains = 2 }
    """
    output = run_from_file(tmp_path, settings, national=data.national, **data.panels)
    assert "Summed over 3 months" in output.findings
    assert "The hardest hit are R01" in output.findings

    # The true sums are minus the exposures, and those over two or four months are 50% smaller and 38% larger.
    ranking = output.table("ranking")
    truth = data.responses.iloc[:3].sum()
    np.testing.assert_allclose(ranking.loc[truth.index, "cumulative"], truth, rtol=0.2)
    np.testing.assert_allclose(ranking.loc[truth.index, "posterior_median"], truth, rtol=0.2)

    saved = mz.factor_responses(mz.load(output.folder / "estimate.nc"), "industry", 2).sum("horizon").to_series()
    np.testing.assert_allclose(ranking["cumulative"], saved[ranking.index])
    assert "credit (level)" in output.table("responses").index


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "common-shock", "-o", tmp_path) == 0
    assert pd.read_csv(tmp_path / "tables/correlations.csv")["correlation"].item() < -0.5
    assert lead_figure(tmp_path) == "ranking"
    assert_works_in_a_browser(tmp_path)
