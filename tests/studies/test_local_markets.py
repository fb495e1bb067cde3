"""The local-markets study, from its file to its report."""

import pandas as pd
import pytest
from helpers import command


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "local-markets", "-o", tmp_path) == 0
    assert len(pd.read_csv(tmp_path / "tables/groups_posterior.csv")) == 9
