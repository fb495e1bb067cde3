"""The common-shock study, from its file to its report."""

import numpy as np
import pandas as pd
import pytest
from helpers import command

import macrozoo as mz


@pytest.mark.slow
def test_the_report_sums_as_many_periods_as_it_says(tmp_path):
    study = mz.init_study("common-shock", tmp_path)
    text = study.read_text().replace("horizon = 24", "horizon = 3").replace("replications = 500", "replications = 9")
    study.write_text(text.replace("[model]", '[levels.credit]\nseries = "example_data/simulated_credit.csv"\n[model]'))
    assert "Summed over 3 months" in mz.run_study(study, tmp_path, progress=False)
    responses = mz.factor_responses(mz.load(tmp_path / "estimate.nc"), "industry", 2).sum("horizon").to_series()
    table = pd.read_csv(tmp_path / "tables/ranking.csv", index_col=0)
    np.testing.assert_allclose(table["cumulative"], responses[table.index])
    assert "credit (level)" in set(pd.read_csv(tmp_path / "tables/responses.csv")["panel"])


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "common-shock", "-o", tmp_path) == 0
    assert pd.read_csv(tmp_path / "tables/correlations.csv")["correlation"].item() < -0.5
