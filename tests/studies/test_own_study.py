"""A user's own study may leave out whatever is optional: findings, a summary, sections and a template for Brazil."""

import types

import pandas as pd
import pytest
from helpers import command

import macrozoo as mz
from macrozoo.studies import StudyFile

TEMPLATE = 'study = "bare"\n'


def run(study, report):
    report.table("seed", pd.DataFrame({"seed": [study.sampler.seed]}), "This is the seed.")


@pytest.fixture
def folder(tmp_path):
    module = types.ModuleType("bare")
    module.__file__ = str(tmp_path / "bare.py")
    module.Study = StudyFile
    module.run = run
    (tmp_path / "template.toml").write_text(TEMPLATE)
    mz.register_study("bare", module)
    return tmp_path


def test_a_grid_runs_a_study_that_writes_only_a_table(folder):
    (folder / "grid.toml").write_text(TEMPLATE + "grid.sampler.seed = [3, 4]")
    assert mz.run_study(folder / "grid.toml", folder / "out", progress=False) == "All 2 cells finished."
    assert pd.read_csv(folder / "out/tables/grid.csv")["status"].tolist() == ["done", "done"]
    assert pd.read_csv(folder / "out/cells/2/tables/seed.csv")["seed"].tolist() == [4]


def test_init_names_only_files_that_it_wrote(folder, capsys):
    assert command("init", "bare", "-o", folder / "bare") == 0
    assert "brazil" not in capsys.readouterr().out
    assert command("init", "local-markets", "-o", folder / "packaged") == 0
    assert "local-markets-brazil.toml" in capsys.readouterr().out
