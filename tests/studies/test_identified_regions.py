"""The regional-policy study with a shock from [identification]."""

import numpy as np
import pandas as pd
import pytest
from helpers import dated
from study_runs import run_from_file

import macrozoo as mz

REGIONS = ["a", "b", "c", "d", "e", "f"]
EXPOSURE = np.linspace(0.3, 1.5, 6)
STUDY = """
study = "regional-policy"
data.series = "series.csv"
prior = { unit_root = 0, cointegration = 0, own_lag = 0, regional_own_lag = 0 }
sampler.draws = 250
[model]
aggregates = ["rate"]
policy = "rate"
lags = 1
horizon = 2
size = 0.5
units = "percent"
"""


@pytest.fixture(scope="module")
def tables():
    """Regions that fall with the policy shock on impact, and rise with a demand shock that the rate answers."""
    rng = np.random.default_rng(0)
    policy, demand, noise = rng.normal(size=(3, 600))
    regions = demand[:, None] - np.outer(policy, EXPOSURE) + rng.normal(size=(600, 6)) / 2
    return {
        "series": dated(np.column_stack([regions, policy + demand / 2]), [*REGIONS, "rate"]),
        "surprises": dated((policy + noise / 2)[:, None], ["surprise"]).iloc[100:],
        "covariates": pd.DataFrame({"exposure": EXPOSURE, "noise": rng.normal(size=6)}, REGIONS),
    }


def test_an_instrument_finds_the_impacts_that_the_regional_blocks_rule_out(tmp_path, tables):
    more = """
    compare_lags = [2]
    [bma]
    covariates = "covariates.csv"
    cut_draws = 10
    [identification]
    scheme = "instruments"
    instruments = "surprises.csv"
    targets = { monetary = "rate" }
    """
    output = run_from_file(tmp_path, STUDY + more, **tables)
    assert "After an unexpected rise of 0.5 in 'rate' (the shock 'monetary')" in output.findings
    assert "hit harder where 'exposure' is higher" in output.findings
    page = (output.folder / "report.html").read_text()
    assert "leaves the covariance of its errors free" in page
    assert "no region reacts" not in page

    # A region falls by half its exposure in one of the two months. The largest standard error is about 0.03.
    ranking = output.table("sensitivity").loc[REGIONS]
    np.testing.assert_allclose(ranking["cumulative_pct"], -EXPOSURE / 4, atol=0.1)
    for column in ("1 lags", "2 lags"):
        np.testing.assert_allclose(output.table("lag_ranking").loc[REGIONS, column], -EXPOSURE / 4, atol=0.1)

    identified = mz.load(output.folder / "identified.nc")
    again = mz.sensitivity(identified, "monetary", 2, regions=REGIONS, size=0.5, units="percent")
    np.testing.assert_allclose(again["cumulative_pct"], ranking["cumulative_pct"])

    # The draws' covariance is the data's, in which the regions move together. A correlation's error is about 0.015.
    root = np.linalg.inv(mz.VARView.of(identified).a0)
    covariance = (root @ root.swapaxes(1, 2)).mean(axis=0)
    scale = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose(covariance / np.outer(scale, scale), tables["series"].corr(), atol=0.03)


@pytest.mark.slow
def test_signs_pick_the_shock_that_the_model_names(tmp_path, tables):
    more = """
    compare_lags = [2]
    shock = "easing"
    [identification]
    scheme = "signs"
    restrictions.demand = { rate = "+", a = "+" }
    restrictions.easing = { rate = "-", a = "+", f = "+" }
    """
    output = run_from_file(tmp_path, STUDY + more, **tables)
    impacts = output.table("responses").loc[0].set_index("variable")
    np.testing.assert_allclose(impacts.loc["rate"], 0.5)
    assert (impacts.loc[["a", "f"]] < 0).all(axis=None)
    assert (output.table("lag_ranking").loc[["a", "f"], ["1 lags", "2 lags"]] < 0).all(axis=None)


@pytest.mark.slow
def test_naming_the_recursive_scheme_changes_nothing(tmp_path, tables):
    outputs = []
    for name, table in {"without": "", "with": '[identification]\nscheme = "recursive"'}.items():
        (tmp_path / name).mkdir()
        outputs.append(run_from_file(tmp_path / name, f"{STUDY}compare_lags = []\n{table}", **tables))
    without, named = outputs
    assert named.findings == without.findings
    pd.testing.assert_frame_equal(named.table("responses"), without.table("responses"))
    assert not (named.folder / "identified.nc").exists()


@pytest.mark.slow
def test_a_shock_that_moves_the_rate_either_way_gets_advice_for_a_study_file(tmp_path, tables):
    unrelated = tables["series"].assign(rate=np.random.default_rng(1).normal(size=600))
    unrelated["rate"] -= unrelated["a"] * unrelated.cov().loc["rate", "a"] / unrelated["a"].var()
    more = 'compare_lags = [2]\n[identification]\nscheme = "max-share"\nshock = "local"\nvariable = "a"\nhorizon = 0'
    findings = run_from_file(tmp_path, STUDY + more, series=unrelated).findings
    assert "Caution: The impact of the shock 'local' on 'rate' has the other sign" in findings
    assert "Caution: In the comparison of lags: The impact" in findings
    assert "size=None" not in findings


@pytest.mark.parametrize(
    ("options", "message"), [({"identify": "signs"}, "a function"), ({"identify": id, "stream": True}, "stream")]
)
def test_average_over_lags_refuses_an_identification_that_it_cannot_apply(tables, options, message):
    with pytest.raises(mz.InputError, match=message):
        mz.average_over_lags(mz.SVAR(tables["series"], 1), "rate", [1, 2], **options)
