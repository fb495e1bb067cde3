"""Replicated data have the distribution that each model's log likelihood gives to the observed data."""

import warnings

import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import DSGE_WARMUP, SHORT_CHAINS, assert_mean, dated, flat, small_dsge
from numpyro import handlers
from numpyro.infer import Predictive
from scipy import special, stats

import macrozoo as mz
from macrozoo import results

pytestmark = [
    SHORT_CHAINS,
    pytest.mark.optimised(False),
    pytest.mark.filterwarnings("ignore:The dummy priors contradict"),
]

DATA = dated(np.random.default_rng(0).normal(size=(30, 3)), ["a", "b", "rate"], "QS").ewm(alpha=0.5).mean() + [9, 5, 3]
FIT = {"draws": 8, "chains": 1, "progress": False}


def copies_of_one_draw(result, count=4000):
    """The replicates of such a result are independent draws from that one draw's model."""
    groups = {}
    for name, data in results.groups_of(result).items():
        groups[name] = data
        if "draw" in data.dims:
            groups[name] = data.isel(chain=[0], draw=np.full(count, -1)).assign_coords(draw=np.arange(count))
    return results.build(groups, results.attributes(result))


def replicates(result):
    return flat(mz.posterior_predictive(copies_of_one_draw(result)).posterior_predictive["y"])


def last(result, name, group="posterior"):
    return results.group(result, group)[name].values[0, -1]


def assert_normal(values, mean, covariance):
    """Of (draw, date, variable), with a mean (date, variable) and a covariance (date, variable, variable)."""
    standard = np.einsum("tij,dtj->dti", np.linalg.inv(np.linalg.cholesky(covariance)), values - mean)
    assert_mean(standard)
    assert_mean(standard[..., None] * standard[:, :, None], np.eye(values.shape[2]))


@pytest.mark.slow
def test_a_var_with_volatile_dates():
    fit = mz.SVAR(DATA, 1, volatile="2003").fit(warmup=5, **FIT)
    mean = last(fit, "intercept") + DATA.to_numpy()[:-1] @ last(fit, "lag_coef")[0].T
    scale = pd.Series(last(fit, "volatility"), fit.posterior["volatile_date"].values).reindex(DATA.index[1:]).fillna(1)
    covariance = scale.to_numpy()[:, None, None] ** 2 * np.linalg.inv(last(fit, "a0").T @ last(fit, "a0"))
    assert_normal(replicates(fit), mean, covariance)
    densities = [
        stats.multivariate_normal.logpdf(*date) for date in zip(DATA.to_numpy()[1:], mean, covariance, strict=True)
    ]
    np.testing.assert_allclose(densities, last(fit, "y", "log_likelihood"))


def test_model_averaging():
    fit = mz.BMA(DATA["rate"], DATA[["a", "b"]], always=["a"]).fit(**FIT)
    mean = last(fit, "intercept") + (DATA[["a", "b"]] - DATA[["a", "b"]].mean()).to_numpy() @ last(fit, "beta")
    np.testing.assert_allclose(
        stats.norm.logpdf(DATA["rate"], mean, last(fit, "sigma")), last(fit, "y", "log_likelihood")
    )
    assert_normal(replicates(fit)[..., None], mean[:, None], np.full((30, 1, 1), last(fit, "sigma") ** 2))


@pytest.mark.slow
@pytest.mark.parametrize("lags", [0, 2])
def test_hierarchical_factors(lags):
    panel, groups = mz.simulated_nested_panel([2, 3], 20)
    panel.iloc[-1, 0] = np.nan
    fit = mz.HierarchicalFactor(7 + 3 * panel, groups, lags).fit(warmup=5, dispersed=True, **FIT)
    local = pd.DataFrame(mz.component_paths(fit.isel(draw=[-1])).sel(component="local").values)
    expected_local = sum(last(fit, "local_ar")[:, lag] * local.shift(lag + 1, fill_value=0) for lag in range(lags))
    common = mz.component_paths(fit.isel(draw=[-1])).sel(component=["national", "group"]).sum("component").values
    unit_sd = 3 * panel.std().to_numpy()
    mean = (7 + 3 * panel.mean().to_numpy()) + unit_sd * (common + np.asarray(expected_local))
    sd = unit_sd * last(fit, "local_sd")
    densities = np.nansum(stats.norm.logpdf(7 + 3 * panel, mean, sd), axis=1)
    np.testing.assert_allclose(densities, last(fit, "y", "log_likelihood"))
    assert_normal(replicates(fit), mean, np.tile(np.diag(sd**2), (20, 1, 1)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*of the draws diverged")
def test_the_switching_model():
    model = small_dsge()
    fit = model.fit(8, chains=2, warmup=DSGE_WARMUP, progress=False)
    observed = model.data.to_numpy()
    alpha = last(fit, "alpha")
    expected = np.pad((observed[1:, 4:] - (1 - alpha) * observed[:-1, 4:]) / alpha, ((0, 0), (0, 2)))
    a, b, d, sd = (last(fit, name, "derived") for name in ("a_current", "a_expected", "a_lagged", "shock_sd"))
    means = np.linalg.solve(a, b @ expected.T + d @ observed[:-1, :4].T).mT
    roots = np.linalg.inv(a) * sd[:, None]
    transition = last(fit, "transition", "derived")
    ergodic = np.linalg.matrix_power(transition, 10_000)[0]
    chances = np.vstack([ergodic, last(fit, "filtered_probability", "derived")[:-1] @ transition]).T

    by_regime = [
        stats.multivariate_normal.logpdf(observed[1:, :4] - means[s], cov=roots[s] @ roots[s].T) for s in (0, 1)
    ]
    np.testing.assert_allclose(special.logsumexp(by_regime, 0, chances), last(fit, "y", "log_likelihood"))
    found = replicates(fit)
    mean = (chances[..., None] * means).sum(axis=0)
    assert_mean(found, mean)
    variances = (roots**2).sum(axis=2)[:, None] + (means - mean) ** 2
    assert_mean((found - mean) ** 2, (chances[..., None] * variances).sum(axis=0))


@pytest.mark.arviz
def test_arviz_checks_work_and_are_calibrated(tmp_path):
    import arviz as az

    data = dated(np.random.default_rng(1).normal(size=(300, 2)), ["a", "b"])
    fit = mz.SVAR(data, 1, prior=mz.SimsZha(own_lag=0, unit_root=0, cointegration=0)).fit(100, progress=False)
    checked = mz.load(mz.save(mz.posterior_predictive(fit, seed=1), tmp_path / "checked.nc"))
    assert "posterior_predictive" not in results.groups_of(fit)
    xr.testing.assert_equal(
        checked.posterior_predictive["y"], mz.posterior_predictive(fit, 1).posterior_predictive["y"]
    )
    one_series = checked.sel(variable="a")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ArviZ's own
        if hasattr(az, "plot_ppc"):
            assert az.plot_ppc(checked, num_pp_samples=5) is not None
            pit = az.loo_pit(one_series, y="y")
        else:
            assert az.plot_ppc_dist(checked, num_samples=5) is not None
            pit = az.loo_pit(one_series)["y"].values
    assert stats.kstest(pit, "uniform").pvalue > 1e-3


def test_refusals():
    streamed = mz.SVAR(DATA, 1).fit(responses=("rate", 2), **FIT)
    with pytest.raises(mz.InputError, match="without responses="):
        mz.posterior_predictive(streamed)
    with pytest.raises(mz.InputError, match="not estimate"):
        mz.posterior_predictive(mz.Estimate(xr.Dataset(), xr.Dataset()))


def spatial():
    data = DATA.assign(c=np.random.default_rng(1).normal(size=30))
    links = pd.DataFrame([[0, 1, 0], [1, 0, 1], [0, 1, 0]], list("abc"), list("abc"))
    return mz.SpatialSVAR(data, links, pd.Series(1.0, list("abc")), "rate", 1)


@pytest.mark.parametrize(
    ("build", "recorded"),
    [
        (lambda: mz.SVAR(DATA, 1), "a0"),
        (spatial, "a0"),
        (lambda: mz.DynamicFactor(*mz.simulated_common_shock(60, 3)[:2], "rate", 2), "a0"),
        (lambda: mz.BMA(DATA["rate"], DATA[["a", "b"]]), "beta"),
        (lambda: mz.HierarchicalFactor(*mz.simulated_nested_panel([2, 3], 20)), "national_factor"),
    ],
)
def test_numpyro_predictive_does_not_fall_back_on_the_prior(x64, build, recorded):
    with pytest.raises(mz.InputError, match="draw from the prior.*mz.posterior_predictive"):
        Predictive(build().numpyro_model, {recorded: np.ones((2, 1))})(jax.random.key(0))


@pytest.mark.slow
def test_numpyro_predictive_takes_the_draws_of_its_own_samplers(x64):
    model = mz.SVAR(DATA, 1)
    draws = Predictive(model.numpyro_model, num_samples=2)(jax.random.key(0))
    del draws["y"]
    again = Predictive(handlers.uncondition(model.numpyro_model), draws)(jax.random.key(1))
    np.testing.assert_allclose(again["a0"], draws["a0"])
