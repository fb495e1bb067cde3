"""The pass-through study, from its file to its report."""

import numpy as np
import pytest
from browser import assert_works_in_a_browser
from helpers import assert_within_errors, command
from study_runs import lead_figure, run_from_file

import macrozoo as mz


def test_the_estimates_match_the_planted_pass_through(tmp_path):
    data = mz.simulated_passthrough(160)
    settings = """
        study = "passthrough"
        data.series = "series.csv"
        model = { replications = 0, horizon = 4 }
        sampler = { draws = 20, warmup = 40, chains = 1 }
    """
    output = run_from_file(tmp_path, settings, series=data)
    kappa = output.table("estimates").loc[["kappa[0]", "kappa[1]"]]
    assert_within_errors(kappa["estimate"].to_numpy() - data.attrs["params"]["kappa"], kappa["stderr"])

    # The long-run pass-through is κ/δ, and the volatile regime is the one with the larger σ_AS.
    draws = mz.load(output.folder / "posterior.nc").posterior
    calm, volatile = (draws["kappa"] / draws["delta"]).median(["chain", "draw"]).values
    assert f"by {calm:.3g}% in the calm regime, and by {volatile:.3g}% in the volatile regime" in output.findings
    assert (draws["sigma_as"].sel(regime=1) > draws["sigma_as"].sel(regime=0)).all()

    described = output.table("descriptive")
    np.testing.assert_allclose(described["sd"], data[described.index].std())


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "passthrough", "-o", tmp_path) == 0
    page = (tmp_path / "report.html").read_text()
    assert "simulated" in page and "test rejects" in page
    assert mz.load(tmp_path / "estimate.nc").converged
    assert lead_figure(tmp_path) == "long_run_passthrough"
    assert_works_in_a_browser(tmp_path)
