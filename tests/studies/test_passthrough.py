"""The pass-through study, from its file to its report."""

import pytest
from helpers import command

import macrozoo as mz


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "passthrough", "-o", tmp_path) == 0
    page = (tmp_path / "report.html").read_text()
    assert "simulated" in page and "test rejects" in page
    assert mz.load(tmp_path / "estimate.nc").converged
