"""The local-markets study, from its file to its report."""

import numpy as np
import pandas as pd
import pytest
from browser import assert_works_in_a_browser
from helpers import command
from study_runs import lead_figure, run_from_file

import macrozoo as mz
from macrozoo.studies.local_markets import opening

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
    assert lead_figure(output.folder) == "national_by_group"

    # With no lags, the paper's national share is a unit's squared correlation with the mean of the groups' means.
    standardised = (PANEL - PANEL.mean()) / PANEL.std()
    national = standardised.T.groupby(GROUPS).mean().mean()
    by_unit = standardised.corrwith(national) ** 2
    assert overall.loc["estimate", "national"] == pytest.approx(by_unit.mean())
    np.testing.assert_allclose(output.table("groups_estimate")["national"], by_unit.groupby(GROUPS).mean())
    assert f"puts the national share at {by_unit.mean():.0%}" in output.findings

    # In 200 quarters, the national factor's own sample variance gives its share a standard error of about 0.04.
    np.testing.assert_allclose(overall.loc["posterior", ["national", "group", "local"]], [0.5, 0.2, 0.3], atol=0.12)
    assert output.findings.startswith(f"National movements explain {overall.loc['posterior', 'national']:.0%} of")


def test_a_report_in_portuguese_with_a_partition_that_is_called_group(tmp_path):
    settings = STUDY + 'language = "pt"\npartitions.group.prefix = 4\nlabels.group = "prefixo"'
    output = run_from_file(tmp_path, settings, panel=PANEL, groups=GROUPS)
    assert output.table("groups_estimate").index.tolist() == ["G000", "G001", "G002", "G003"]
    assert output.table("partition_1_estimate").index.tolist() == ["U000", "U001"]

    national = output.table("overall").loc["posterior", "national"]
    assert output.findings.startswith(f"Os movimentos nacionais explicam {national:.0%} das flutuações")
    page = (output.folder / "report.html").read_text("utf-8")
    assert f">{100 * national:.1f}<".replace(".", ",") in page
    assert "as unidades são divididas por prefixo" in page
    assert "Grupo pequeno: sua parcela é superestimada" in page
    assert set(output.table("groups_estimate")["note"]) == {"small group: group share biased upward"}


def test_units_with_nothing_in_common_show_no_national_movement(tmp_path):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=PANEL.shape), PANEL.index, PANEL.columns)
    output = run_from_file(tmp_path, STUDY, panel=noise, groups=GROUPS)
    assert output.findings.startswith("The units show no clear national movement")
    assert "those of its group cannot be told from chance" in output.findings
    assert "No group stands out" in output.findings


@pytest.mark.parametrize(
    ("coef", "pvalue", "words"),
    [
        (0.052, 0.01, "is 5.2 percentage points higher"),
        (-0.052, 0.01, "is 5.2 percentage points lower"),
        (-0.052, 0.5, "is not clearly higher or lower"),
        (-0.052, np.nan, "is not clearly higher or lower"),
    ],
)
def test_recessions_move_the_national_share_only_if_the_two_way_test_says_so(coef, pvalue, words):
    rows = pd.MultiIndex.from_tuples([("national", "recession")])
    table = pd.DataFrame({"coef": coef, "pvalue": 0.0, "pvalue_two_way": pvalue, "stderr_two_way": 0.02}, rows)
    assert words in opening._in_recessions(table)


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "local-markets", "-o", tmp_path) == 0
    assert len(pd.read_csv(tmp_path / "tables/groups_posterior.csv")) == 9
    assert lead_figure(tmp_path) == "shares_posterior"
    assert_works_in_a_browser(tmp_path)
