"""The local-markets study, from its file to its report."""

import numpy as np
import pandas as pd
import pytest
from browser import assert_works_in_a_browser
from helpers import command
from study_runs import lead_figure, run_from_file

import macrozoo as mz

STUDY = """
    study = "local-markets"
    data.series = "panel.csv"
    groups.file = "groups.csv"
    model = { lags = 0, stages = 1 }
    sampler = { draws = 50, warmup = 50, chains = 2 }
"""
PANEL, GROUPS = mz.simulated_nested_panel([5, 5, 5, 5], periods=200, shares=(0.5, 0.2, 0.3))


def test_the_shares_match_least_squares_and_the_planted_truth(tmp_path):
    output = run_from_file(tmp_path, STUDY, panel=PANEL, groups=GROUPS)
    overall = output.table("overall")
    assert lead_figure(output.folder) == "yearly_shares"

    # With no lags, the paper's national share is a unit's squared correlation with the mean of the groups' means.
    standardised = (PANEL - PANEL.mean()) / PANEL.std()
    national = standardised.T.groupby(GROUPS).mean().mean()
    by_unit = standardised.corrwith(national) ** 2
    assert overall.loc["estimate", "national"] == pytest.approx(by_unit.mean())
    np.testing.assert_allclose(output.table("groups_estimate")["national"], by_unit.groupby(GROUPS).mean())
    assert f"puts the national share at {by_unit.mean():.0%}" in output.findings

    # In 200 quarters, the national factor's own sample variance gives its share a standard error of about 0.04.
    np.testing.assert_allclose(overall.loc["posterior", ["national", "group", "local"]], [0.5, 0.2, 0.3], atol=0.12)


def test_a_partition_that_is_called_group_leaves_the_table_of_groups_alone(tmp_path):
    output = run_from_file(tmp_path, STUDY + "partitions.group.prefix = 4", panel=PANEL, groups=GROUPS)
    assert output.table("groups_estimate").index.tolist() == ["G000", "G001", "G002", "G003"]
    assert output.table("partition_1_estimate").index.tolist() == ["U000", "U001"]


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "local-markets", "-o", tmp_path) == 0
    assert len(pd.read_csv(tmp_path / "tables/groups_posterior.csv")) == 9
    assert lead_figure(tmp_path) == "shares_posterior"
    assert_works_in_a_browser(tmp_path)
