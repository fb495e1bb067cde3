"""R-hat and effective sample sizes against ArviZ, and the warning of every Markov-chain fit."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import DSGE_WARMUP, SHORT_CHAINS, dated, small_dsge
from scipy import signal
from statsmodels.datasets import danish_data

import macrozoo as mz
from macrozoo import results
from macrozoo.results import mixing


def posterior_of(values):
    return results.build({"posterior": xr.Dataset({"x": (("chain", "draw", "entry"), values)})}, {})


def autoregressive(rho, shape):
    return signal.lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=shape), axis=1)


@pytest.mark.arviz
def test_diagnostics_equal_arviz():
    values = autoregressive(0.7, (4, 1001, 6))
    values[0, :, 1] += 1  # one chain is elsewhere
    values[0, :, 2] *= 3  # or wider
    values[..., 3] = values[..., 3] > 1  # ties
    values[..., 4] = 0  # restricted
    values[..., 5] = np.exp(3 * values[..., 5])
    result = posterior_of(values)
    found = mz.diagnostics(result)
    expected = results.convergence(result.posterior["x"]).rename(index="x[{}]".format)
    assert found.index[0] == "x[1]" and len(found) == 5
    np.testing.assert_allclose(found["r_hat"], expected.loc[found.index, "r_hat"], rtol=1e-9)
    np.testing.assert_allclose(found["ess"], expected.loc[found.index, "ess"], rtol=0.03)


def test_verdicts():
    good = autoregressive(0.3, (4, 500, 3))
    stuck = good.copy()
    stuck[..., 1] = np.arange(4)[:, None]
    broken = good.copy()
    broken[2, 7, 2] = np.nan
    assert mixing.verdict(posterior_of(good)).mixed and mixing.verdict(posterior_of(good[:1])).mixed
    for values, reason in [
        (stuck, "for x[1]"),
        (broken, "x[2] has draws that are not finite"),
        (good[:, :5], "too few"),
        (0 * good, "no parameter ever moves"),
        (autoregressive(0.99, (4, 2000, 1)), "effective draws of 8,000"),
    ]:
        verdict = mixing.verdict(posterior_of(values))
        assert not verdict.mixed and reason in verdict.text


def test_chains_that_mix_are_called_rough_until_r_hat_is_below_1_01():
    good = autoregressive(0.0, (20, 500, 1))
    offset = good + 0.17 * np.resize([-1, 1], 20)[:, None, None]
    assert "rough" not in mixing.verdict(posterior_of(good)).text
    table = mz.diagnostics(posterior_of(offset))
    assert 1.01 < table["r_hat"].item() < 1.05 and table["ess"].item() > 400
    verdict = mixing.verdict(posterior_of(offset))
    assert verdict.mixed and "rough" in verdict.text


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_a_weakly_identified_cycle_warns_and_a_recursive_model_does_not(tmp_path):
    data = danish_data.load_pandas().data
    cycle = pd.DataFrame(np.eye(5) + np.roll(np.eye(5), 1, axis=1), data.columns, data.columns) > 0
    with pytest.warns(mz.MacrozooWarning, match=r"not mixed: R-hat reaches .* for a0\[.*Take more draws"):
        fit = mz.SVAR(data, 2, cycle).fit(2000, progress=False)
    table = mz.diagnostics(mz.load(mz.save(fit, tmp_path / "fit.nc")))
    assert len(table) == 10 + 5 and table["ess"].min() < 400
    assert "independent" in mixing.verdict(mz.SVAR(data, 2).fit(5, progress=False)).text


def spatial():
    data = dated(np.random.default_rng(0).normal(size=(40, 4)), ["a", "b", "c", "rate"])
    links = pd.DataFrame(1 - np.eye(3), list("abc"), list("abc"))
    return mz.SpatialSVAR(data, links, pd.Series(1, list("abc")), "rate", 1)


@pytest.mark.slow
@pytest.mark.optimised(False)
@pytest.mark.filterwarnings("ignore:.*of the draws diverged")
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (lambda macro: mz.SVAR(macro, 1), {"sampler": "nuts"}),
        (lambda macro: mz.SVAR(macro, 1, volatile="1980"), {}),
        (lambda macro: mz.SVAR(macro, 1, volatile="1980"), {"responses": ("rate", 4)}),
        (lambda macro: mz.BMA(macro["gdp"], macro.drop(columns="gdp")), {"sampler": "mc3"}),
        (lambda macro: spatial(), {}),
        (lambda macro: mz.HierarchicalFactor(*mz.simulated_nested_panel([6, 6, 6])), {}),
        (lambda macro: small_dsge(), {"warmup": DSGE_WARMUP}),
    ],
    ids=["nuts", "volatile", "streamed", "mc3", "spatial", "hierarchical", "dsge"],
)
def test_every_markov_chain_fit_checks_itself(macro, model, options):
    with pytest.warns(mz.MacrozooWarning, match="have not mixed.*effective draws of 20"):
        model(macro).fit(10, 2, progress=False, **{"warmup": 20} | options)


@SHORT_CHAINS
def test_refusals(macro_fit):
    for call, message in [
        (lambda: mz.diagnostics(spatial().estimate()), "not estimate"),
        (lambda: mz.diagnostics(macro_fit, "phi"), "needs phi"),
        (lambda: mz.diagnostics(macro_fit, []), "names is empty"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            call()


@pytest.mark.slow
def test_a_report_opens_with_chains_that_have_not_mixed(tmp_path):
    study = mz.init_study("local-markets", tmp_path)
    study.write_text(study.read_text().replace("draws = 1000", "draws = 10"))
    assert "Caution: The chains have not mixed" in mz.run_study(study, tmp_path, progress=False)
    page = (tmp_path / "report.html").read_text()
    assert page.index("have not mixed") < page.index("Do not rely") < page.index("of the average unit")
