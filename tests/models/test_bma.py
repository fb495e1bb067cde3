import itertools

import jax
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, assert_mean, assert_same_posterior, assert_within_errors, flat, mean_and_error, reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpyro.infer import MCMC, NUTS, DiscreteHMCGibbs
from scipy import special

import macrozoo as mz

pytestmark = pytest.mark.filterwarnings("ignore:.*observations are few")

BMS = reference("bma_bms")


def assert_equals_bms(table, case):
    assert list(table.index) == case["regressors"]
    for column in ("pip", "mean", "sd"):
        np.testing.assert_allclose(table[column], case[column], rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "options"),
    [("growth_20_uniform", {}), ("growth_14_beta_binomial_unit_g", dict(g="unit", model_prior="beta-binomial"))],
)
def test_enumeration_equals_bms(growth, name, options):
    assert_equals_bms(mz.BMA(growth["y"], growth[BMS[name]["regressors"]][::-1], **options).enumerate(), BMS[name])


def test_states_equal_bms(shared):
    y = -mz.read_table(DATA / "serrano_nakane_tables_2_3.csv")["cumulative_pct"]
    assert_equals_bms(
        mz.BMA(y, mz.read_table(shared / "ready/state_covariates.csv")).enumerate(), BMS["states_20_uniform"]
    )


@pytest.mark.arviz
@pytest.mark.slow
def test_mc3_agrees_with_bms(growth):
    case = BMS["growth_41_mc3"]
    result = mz.BMA(growth["y"], growth[case["regressors"]]).fit(2000, progress=False)
    table = mz.inclusion(result)
    assert_within_errors(table["pip"] - case["pip"], np.hypot(table["pip_mcse"], 0.01))  # BMS's run is good to 0.02
    assert (np.abs(table["mean"] - case["mean"]) < 0.1 * table["sd"]).all()


def brute_force(y, x, g, log_prior):
    n, count = x.shape
    x, y = x - x.mean(0), y - y.mean()
    weights, moments = [], []
    for model in map(np.array, itertools.product([False, True], repeat=count)):
        k, part = model.sum(), x[:, model]
        if k > n - 3 or (k and np.linalg.matrix_rank(part, 1e-8) < k):
            continue
        ols, s = np.linalg.lstsq(part, y)[0], g / (1 + g)
        spread = 1 - s * (part @ ols) @ y / (y @ y)
        mean, variance = np.zeros((2, count))
        mean[model], variance[model] = s * ols, y @ y * spread / (n - 3) * s * np.diag(np.linalg.inv(part.T @ part))
        weights.append(log_prior(model) - k / 2 * np.log(1 + g) - (n - 1) / 2 * np.log(spread))
        moments.append([model, mean, variance + mean**2])
    pip, mean, second = np.tensordot(special.softmax(weights), moments, 1)
    return np.column_stack([pip, mean, np.sqrt(second - mean**2)])


@settings(max_examples=12)
@given(
    st.integers(0, 10**6), st.sampled_from([6, 30]), st.booleans(), st.sampled_from(["beta-binomial", 0.2, {"x1": 0.9}])
)
@pytest.mark.filterwarnings("ignore:.*exactly collinear")
def test_enumeration_equals_brute_force(seed, rows, shares, prior):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, 7)) * 10.0 ** rng.integers(-2, 3, 7)
    if shares:
        x[:, 1:4] = 100 * rng.dirichlet(np.ones(3), rows)
    y = x[:, 2] / x[:, 2].std() + rng.normal(size=rows)

    def log_prior(model):
        rest = np.delete(model, 5)
        if not model[5]:
            return -np.inf
        if prior == "beta-binomial":
            return -np.log(special.comb(6, rest.sum()))
        chance = np.full(6, 0.2) if prior == 0.2 else np.array([0.5, 0.9, 0.5, 0.5, 0.5, 0.5])
        return np.log(np.where(rest, chance, 1 - chance)).sum()

    table = mz.BMA(pd.Series(y), pd.DataFrame(x).add_prefix("x"), 20, prior, ["x5"]).enumerate()
    np.testing.assert_allclose(table, brute_force(y, x, 20, log_prior), rtol=1e-7)


@pytest.fixture(scope="module", params=["wide", "collinear"])
def awkward(request, growth):
    if request.param == "wide":
        return mz.BMA(
            growth["y"][:14],
            growth.iloc[:14, 1:].loc[:, lambda t: t.nunique() > 8].iloc[:, :18],
            "unit",
            "beta-binomial",
        )
    x = growth.iloc[:, 1:18].assign(rest=1 - growth["LatAmerica"] - growth["SubSahara"])
    with pytest.warns(mz.MacrozooWarning, match="'LatAmerica', 'SubSahara', 'rest' are exactly collinear"):
        return mz.BMA(growth["y"], x, model_prior={"Area": 0.9, "Brit": 0.1}, always=["GDP60"])


@pytest.mark.parametrize("sampler", ["enumerate", "mc3"])
@pytest.mark.slow
def test_draws_match_enumeration(awkward, sampler):
    exact, result = awkward.enumerate(), awkward.fit(2500, sampler=sampler, progress=False)
    beta = result.posterior["beta"] / exact["sd"].to_numpy()
    centre = (exact["mean"] / exact["sd"]).to_numpy()
    rare = np.sqrt(exact["pip"] * (1 - exact["pip"]) / 10_000)  # a near-certain indicator may never move
    for draws, expected, floor in (
        (result.posterior["included"], exact["pip"], rare),
        (beta, centre, 0),
        ((beta - centre) ** 2, 1, 0),
    ):
        mean, error = mean_and_error(draws)
        assert_within_errors(mean - expected, np.maximum(error, floor))
    table = mz.inclusion(result)
    assert_within_errors(table["pip"] - exact["pip"], np.maximum(table["pip_mcse"], rare))
    stats = result.sample_stats
    square = ((stats["conditional_mean"] ** 2 + stats["conditional_sd"] ** 2) / exact["sd"].to_numpy() ** 2).values
    second = (table["mean"] ** 2 + table["sd"] ** 2) / exact["sd"] ** 2
    assert_within_errors(second - centre**2 - 1, mean_and_error(square)[1])
    assert mz.visit_correlation(result) > 0.9 and mz.model_size(result).sum() == pytest.approx(1)
    if sampler == "enumerate":
        best = mz.best_models(result)
        assert_within_errors(best["frequency"] - best["probability"], np.sqrt(best["probability"] / 10_000))


def test_sigma_and_intercept_of_one_model(growth):
    y, x = growth["y"], growth[["LifeExp"]]
    result = mz.BMA(y, x, 10, always=["LifeExp"]).fit(2500, progress=False)
    variance = y.var() * 71 * (1 - 10 / 11 * y.corr(x["LifeExp"]) ** 2) / 69
    assert_mean(flat(result.posterior["sigma"]) ** 2, variance)
    assert_mean((flat(result.posterior["intercept"]) - y.mean()) ** 2, variance / 72)


@pytest.mark.slow
def test_numpyro_model_has_the_same_posterior(x64, growth):
    model = mz.BMA(growth["y"], growth[["Abslat", "Brit", "WarDummy", "LifeExp"]], "unit", "beta-binomial", ["LifeExp"])
    mcmc = MCMC(DiscreteHMCGibbs(NUTS(model.numpyro_model)), num_warmup=500, num_samples=8000, progress_bar=False)
    mcmc.run(jax.random.key(0))
    own = model.fit(2000, progress=False).posterior
    for name in ("included", "beta", "intercept", "sigma"):
        assert_same_posterior(own[name], mcmc.get_samples(group_by_chain=True)[name])


def test_cut_posterior_is_the_mixture(growth):
    x = growth.iloc[:, 1:8]
    draws = growth["y"] + pd.DataFrame(0.01 * np.random.default_rng(0).normal(size=(5, 72)), columns=growth.index)
    cut = mz.BMA(growth["y"], x).cut(draws.iloc[:, ::-1], progress=False)
    each = np.array([mz.BMA(y, x).enumerate() for _, y in draws.iterrows()])
    np.testing.assert_allclose(cut[["pip", "mean"]], each.mean(0)[:, :2])
    np.testing.assert_allclose(cut["sd"] ** 2 + cut["mean"] ** 2, (each[..., 1:] ** 2).sum(2).mean(0))


def test_refusals(growth):
    y, x = growth["y"], growth.iloc[:, 1:4]
    for arguments, message in [
        (dict(X=x.drop("AR")), "nothing for 'AR'"),
        (dict(X=x.assign(one=1)), "'one' of X is constant"),
        (dict(y=y.mask(y.index == "AR")), "missing value at AR"),
        (dict(y=0 * y), "constant"),
        (dict(g=-1), "g must be above 0"),
        (dict(always=["nope"]), "Unknown regressor 'nope'"),
        (dict(model_prior={"French": 1}), "'French' must lie strictly"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            mz.BMA(**{"y": y, "X": x, **arguments})
    with pytest.raises(mz.InputError, match="too many.*mc3"):
        mz.BMA(y, growth.iloc[:, 1:]).enumerate()


def test_the_constant_is_that_of_the_uncentred_regression(growth):
    y = growth["y"]
    X = growth.iloc[:, 1:5]
    ols = np.linalg.lstsq(np.column_stack([np.ones(len(X)), X]), y)[0]
    table = mz.BMA(y, X, g=1e9, always=X.columns[:3], model_prior=1 - 1e-12).enumerate(constant=True)
    np.testing.assert_allclose(table["mean"], ols, rtol=1e-4)
    model = mz.BMA(y, X)
    row = mz.inclusion(model.fit(10, progress=False), constant=True).iloc[0]
    assert (row.name, row["pip"]) == ("(constant)", 1)
    assert row["mean"] == pytest.approx(model.enumerate(constant=True)["mean"].iloc[0])


def test_few_observations_for_the_candidates_warn(growth):
    with pytest.warns(mz.MacrozooWarning, match="5 observations are few for 4 candidate"):
        mz.BMA(growth["y"][:5], growth.iloc[:5][["LifeExp", "GDP60", "Mining", "Area"]]).fit(10, progress=False)
