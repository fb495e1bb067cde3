"""The spatial-spillovers study, from its file to its report."""

import pandas as pd
import pytest
from four_regions import LINKS, SHARES, simulate
from helpers import command

import macrozoo as mz


@pytest.mark.slow
def test_study_with_the_papers_method(tmp_path):
    for name, table in {"series": simulate(1500)[:200], "links": LINKS, "trade": LINKS + 0.2, "shares": SHARES}.items():
        table.to_csv(tmp_path / f"{name}.csv", index_label="label")
    (tmp_path / "study.toml").write_text("""
        study = "spatial-spillovers"
        data.series = "series.csv"
        model = { policy = "rate", shares = "shares.csv", lags = 1, replications = 9 }
        weights = { queen.matrix = "links.csv", trade.flows = "trade.csv" }
        scenario.levels = "shares.csv"
    """)
    assert "Hit hardest: A" in mz.run_study(tmp_path / "study.toml", tmp_path, progress=False)
    assert len(pd.read_csv(tmp_path / "tables/tests.csv")) == 6


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "spatial-spillovers", "-o", tmp_path) == 0
    assert pd.read_csv(tmp_path / "tables/scenario_summary.csv")["model"].tolist() == [
        "contiguity",
        "distance",
        "no spillover",
    ]
