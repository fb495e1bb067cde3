"""The SVAR's sampler against Zha's routines, closed forms, its own joint distribution and NUTS."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from helpers import (
    SHORT_CHAINS,
    assert_mean,
    assert_same_posterior,
    assert_within_errors,
    compilations,
    dated,
    flat,
    mean_and_error,
    reference,
)
from numpyro import handlers
from numpyro.infer import MCMC, NUTS, Predictive
from numpyro.infer.util import log_density
from scipy import stats

import macrozoo as mz
from macrozoo.inference import simultaneous, waggoner_zha
from macrozoo.inference.var import design
from macrozoo.inference.variates import chi_square
from macrozoo.models.svar import posterior

ZHA = reference("svar_zha")


def zha_model(macro, name):
    case = ZHA[name]
    free, lags = (pd.DataFrame(case[key], case["variables"], case["variables"]) == 1 for key in ("free", "free_lags"))
    return mz.SVAR(macro, case["lags"], free, lags, mz.SimsZha(**case["prior"]))


@pytest.mark.parametrize("name", ZHA)
def test_matches_zha(macro, name):
    case, model = ZHA[name], zha_model(macro, name)
    np.testing.assert_allclose(model._arrays.prior.sigma, case["ar_residual_sd"], rtol=1e-7)
    for whitener, free, expected in zip(
        model._posterior.gaussian.whitener, case["free"], case["a_precision"], strict=True
    ):
        kept = whitener[:, np.array(free) == 1]
        scale = np.sqrt(np.diag(np.atleast_2d(expected)))  # the reference's four digits are those of the diagonal
        np.testing.assert_allclose((kept.T @ kept - expected) / np.outer(scale, scale), 0, atol=1e-4)

    result = model.fit(5000, progress=False)
    both = np.sqrt(1 + 20_000 / case["draws"])  # the reference has sampling error too
    size = np.abs(result.posterior["a0"].values)
    for values, expected in (
        (size, case["abs_a0_mean"]),
        ((size - size.mean((0, 1))) ** 2, np.square(case["abs_a0_sd"])),
    ):
        mean, error = mean_and_error(values)
        assert_within_errors(mean - expected, both * error)
    responses = mz.irf(result, case["shock"], 16, 1.0).sel(horizon=case["horizons"]).values
    varies = responses.std((0, 1)) > 1e-12
    for level in (16, 50, 84):
        expected = np.array(case[f"irf_q{level}"])
        share, error = mean_and_error((responses < expected)[..., varies])
        assert_within_errors(share - level / 100, both * error)
        np.testing.assert_allclose(responses[0, 0][~varies], expected[~varies], atol=1e-10)


def test_signs_leave_one_mode(macro):
    a0 = flat(zha_model(macro, "simultaneous").fit(1000, progress=False).posterior["a0"])
    assert all(abs(np.sign(a0[:, i, j]).mean()) > 0.99 for i, j in [(0, 0), (2, 3), (3, 2)])


@pytest.mark.parametrize("dof", [2, 9, 200])
def test_chi_square(x64, dof):
    assert stats.kstest(np.asarray(chi_square(jax.random.key(0), dof, (50_000,))), stats.chi2(dof).cdf).pvalue > 1e-3


@pytest.mark.parametrize("cycle", [False, True])
@SHORT_CHAINS
@pytest.mark.slow
def test_scale_at_31_variables(cycle):
    """|det|^T is homogeneous of degree T in a row, so b'Mb is χ² with T + (free coefficients) degrees of freedom."""
    data = dated(np.random.default_rng(0).normal(size=(60, 31)))
    free = np.eye(31, dtype=bool) | (np.tri(31, dtype=bool) & (np.arange(31) >= 27)[:, None])
    free[np.arange(27), np.arange(1, 28)] = cycle
    model = mz.SVAR(data, 2, pd.DataFrame(free, data.columns, data.columns))
    a0 = model.fit(500, warmup=50, progress=False).posterior["a0"].values
    x, y, sigma = stacked(data.to_numpy(), 2, model._arrays.prior)
    residual = y - x @ np.linalg.lstsq(x, y)[0]
    mean, error = mean_and_error(np.einsum("cdiv,vw,cdiw->cdi", a0, residual.T @ residual + np.diag(sigma**2), a0))
    assert_within_errors(mean - 58 - free.sum(1), error)
    assert error.max() < 0.5  # so that one degree of freedom too many, in every row, would show
    assert abs((mean - 58 - free.sum(1)).mean()) < 0.25


def dummy_rows(lags, prior):
    """Z and ZP, written out from the prior's definition."""
    m = len(prior.sigma)
    sd = [prior.overall * prior.lag / (s * lag**prior.decay) for lag in range(1, lags + 1) for s in prior.sigma]
    rows = list(np.diag(1 / np.array([*sd, prior.overall * prior.constant])))
    rows += [prior.unit_root * np.append(np.tile(np.eye(m)[j] * prior.mean[j], lags), 0) for j in range(m)]
    z = np.array([*rows, prior.cointegration * np.append(np.tile(prior.mean, lags), 1)])
    return z, z[:, :m] * prior.own_lag


def stacked(values, lags, prior):
    x = np.array([[*values[t - lags : t][::-1].ravel(), 1] for t in range(lags, len(values))])
    z, zp = dummy_rows(lags, prior)
    return np.vstack([x, z]), np.vstack([values[lags:], zp]), prior.sigma


NAMES = ["a", "b", "c"]
CYCLE = pd.DataFrame([[1, 1, 0], [0, 1, 1], [1, 0, 1]], NAMES, NAMES) == 1
LAGS = pd.DataFrame([[1, 1, 0], [1, 1, 1], [0, 1, 1]], NAMES, NAMES) == 1
FIXED = mz.SimsZha(
    lag=0.4, own_lag={"a": 0.5, "b": 0.2}, sigma={"a": 1, "b": 2, "c": 0.5}, mean={"a": 1, "b": -1, "c": 0.3}
)


def prior_precisions(model, free):
    """Of each equation's free coefficients (a, f): the unrestricted normal, conditioned on the zeros."""
    z, zp = dummy_rows(1, model._arrays.prior)
    precision = np.hstack([-zp, z]).T @ np.hstack([-zp, z]) + np.diag([*model._arrays.prior.sigma**2, 0, 0, 0, 0])
    masks = np.hstack([free, LAGS, np.ones((3, 1), bool)])
    return [(mask, precision[np.ix_(mask, mask)]) for mask in masks]


@pytest.mark.parametrize("free", [CYCLE, pd.DataFrame(np.tri(3), NAMES, NAMES) == 1], ids=["cycle", "recursive"])
def test_gibbs_step_keeps_the_joint_distribution(x64, free):
    """Draw parameters from the prior and data from them: one sweep must leave their joint law unchanged."""
    rng, count, periods = np.random.default_rng(0), 20_000, 4
    model = mz.SVAR(dated(rng.normal(size=(periods + 1, 3)), NAMES), 1, free, LAGS, FIXED)
    theta = np.zeros((count, 3, 7))
    for i, (mask, precision) in enumerate(prior_precisions(model, free)):
        theta[:, i, mask] = rng.multivariate_normal(np.zeros(mask.sum()), np.linalg.inv(precision), count)
    series = np.ones((count, periods + 1, 3))
    for t in range(periods):
        pushed = np.einsum("nij,nj->ni", theta[..., 3:6], series[:, t]) + theta[..., 6] + rng.normal(size=(count, 3))
        series[:, t + 1] = np.linalg.solve(theta[..., :3], pushed[..., None])[..., 0]
    usable = np.abs(series).max((1, 2)) < 1e6  # selecting on the data alone keeps the test valid

    def sweep(key, theta, series):
        y, x = design(series, 1)
        gaussian, target = posterior.condition(1, model._arrays._replace(y=y, x=x))
        a0 = waggoner_zha.step(key[0], theta[:, :3], target)
        coef = simultaneous.colour(gaussian, a0, simultaneous.draw_noise(key[1], gaussian))
        return jnp.hstack([a0, coef])

    keys = jax.random.split(jax.random.key(0), (count, 2))
    moved = np.asarray(jax.jit(lambda *args: jax.lax.map(lambda one: sweep(*one), args))(keys, theta, series))

    def statistics(theta):
        rows = np.concatenate([series[:, 1:], -series[:, :-1], -np.ones((count, periods, 1))], 2)
        shocks = np.einsum("nik,ntk->nti", theta, rows)
        parts = [np.einsum("nij,nik->nijk", theta, theta), (shocks**2).sum(1), np.linalg.slogdet(theta[..., :3])[1]]
        return np.hstack([part.reshape(count, -1) for part in parts])[usable]

    assert np.abs(moved - theta)[usable].mean() > 0.1
    assert_mean(statistics(moved) - statistics(theta))


@pytest.fixture(scope="module")
def small():
    mixing = np.linalg.inv([[1, 0.6, 0], [0, 1, 0.3], [-0.5, 0, 1]])
    return mz.SVAR(dated(np.random.default_rng(1).normal(size=(120, 3)) @ mixing.T, NAMES), 1, CYCLE, LAGS, FIXED)


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_numpyro_density_is_prior_times_likelihood(x64, small):
    y, x = design(small.data.to_numpy(), 1)
    gaps = []
    for vector in np.random.default_rng(0).normal(size=(3, 16)):
        value, sites = log_density(small.numpyro_model, (), {}, {"structure": vector})
        a0, coef = sites["a0"]["value"], np.column_stack([sites["lag_coef"]["value"][0], sites["intercept"]["value"]])
        direct = stats.multivariate_normal(cov=np.linalg.inv(a0.T @ a0)).logpdf(y - x @ coef.T).sum()
        for row, (mask, precision) in zip(np.hstack([a0, a0 @ coef]), prior_precisions(small, CYCLE), strict=True):
            direct -= row[mask] @ precision @ row[mask] / 2
        gaps.append(value - direct)
    assert np.ptp(gaps) < 1e-8


def test_prior_predictive_has_the_prior_scale(x64, macro):
    model = mz.SVAR(macro, 1)
    a0 = Predictive(model.numpyro_model, num_samples=4000)(jax.random.key(0))["a0"]
    assert_mean((np.asarray(a0) * model._arrays.prior.sigma) ** 2, np.tri(4))


@pytest.mark.slow
def test_nuts_agrees_with_gibbs(x64, macro):
    model = zha_model(macro[["gdp", "prices", "rate", "money"]], "simultaneous")
    mcmc = MCMC(
        NUTS(model.numpyro_model),
        num_warmup=500,
        num_samples=2000,
        num_chains=2,
        chain_method="vectorized",
        progress_bar=False,
    )
    mcmc.run(jax.random.key(0))
    gibbs, own = model.fit(2000, progress=False), model.fit(1000, sampler="nuts", progress=False)
    for name in ("a0", "lag_coef", "intercept"):
        assert_same_posterior(gibbs.posterior[name], mcmc.get_samples(group_by_chain=True)[name])
        assert_same_posterior(gibbs.posterior[name], own.posterior[name])
    assert_same_posterior(gibbs.log_likelihood["y"].sum("date"), own.log_likelihood["y"].sum("date"))


def test_numpyro_model_asks_for_64_bits(small):
    with pytest.raises(mz.InputError, match="enable_x64"):
        handlers.seed(small.numpyro_model, 0)()


def test_log_likelihood(macro, macro_fit):
    draw = macro_fit.posterior.isel(chain=1, draw=7)
    mean = draw["intercept"].values + sum(
        macro.shift(lag).to_numpy() @ draw["lag_coef"].sel(lag=lag).values.T for lag in range(1, 5)
    )
    a0 = draw["a0"].values
    expected = stats.multivariate_normal(cov=np.linalg.inv(a0.T @ a0)).logpdf((macro - mean).iloc[4:])
    np.testing.assert_allclose(macro_fit.log_likelihood["y"][1, 7], expected, rtol=1e-8)


def test_seeds_and_compilation(macro):
    first = mz.SVAR(macro, 4).fit(300, progress=False).posterior["lag_coef"].values
    with compilations() as seen:
        shorter = mz.SVAR(macro, 4).fit(10, progress=False).posterior["lag_coef"].values
        other = (
            mz.SVAR(macro * 2, 4, prior=mz.SimsZha(lag=0.3))
            .fit(10, seed=1, progress=False)
            .posterior["lag_coef"]
            .values
        )
    assert seen == []
    np.testing.assert_array_equal(first[:, :10], shorter)
    assert not np.allclose(other, shorter) and len(np.unique(first[..., 0, 0, 0])) == 1200
    assert first.dtype == np.float64 and not jax.config.jax_enable_x64
