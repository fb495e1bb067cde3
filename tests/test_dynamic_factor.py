import itertools

import jax
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import assert_arviz_works, assert_same_posterior, assert_within_errors, command, dated
from numpyro.infer import MCMC, NUTS

import macrozoo as mz
from macrozoo.inference import spectral

DATA = mz.simulated_common_shock(800, 24)
SMALL = mz.simulated_common_shock(150, 4)
TRUE_SHOCK = {"credit after industry, prices", "credit after prices, industry"}


@pytest.fixture(scope="module")
def model():
    return mz.DynamicFactor(DATA.panels, DATA.national, "rate")


@pytest.fixture(scope="module")
def estimate(model):
    return model.estimate(40, progress=False)


@pytest.mark.parametrize("shocks", [1, 2, 4])
def test_hallin_liska_counts_dynamic_shocks(shocks):
    rng = np.random.default_rng(shocks)
    u = rng.normal(size=(402, shocks))
    y = sum(u[lag : lag + 400] @ rng.normal(size=(shocks, 60)) for lag in range(3))
    assert spectral.hallin_liska(y / y.std(0) + rng.normal(size=y.shape) / 2)[0] == shocks


def test_recovers_shocks_and_responses(model, estimate):
    assert len(model.aggregates) == 3 and mz.shock_candidates(estimate).index[0] in TRUE_SHOCK
    assert mz.monetary_shock(estimate).to_series().corr(DATA.shock) > 0.95
    low, point, high = mz.factor_bands(estimate, "industry", 6, levels=[0.68]).values[:, 1:, :-1]
    assert_within_errors(point - DATA.responses[1:7].to_numpy(), (high - low) / 2)
    ranking = mz.factor_ranking(estimate, "industry")
    assert ranking["cumulative"].corr(DATA.responses.sum()) > 0.9
    table = model.dynamic_eigenvalues("aggregates")
    np.testing.assert_allclose(table.sum(axis=1), table.index)
    assert len(model.condition_numbers()) == 4


def test_estimate_equals_statsmodels_over_every_ordering():
    fit = mz.DynamicFactor(SMALL.panels, SMALL.national, "rate", shocks=3, loading_lags=2).estimate(0)
    weight = fit.params["weight"].to_pandas()
    aggregates = pd.DataFrame({name: panel @ weight.loc[name] for name, panel in SMALL.panels.items()})

    def regress(y, x):
        return sm.OLS(y, sm.add_constant(x.shift(range(3))), missing="drop").fit()

    panel = SMALL.panels["prices"]
    without = {r: aggregates.assign(prices=panel.drop(columns=r) @ weight.loc["prices"].drop(r)) for r in panel}
    precision = np.array([1 / regress(panel[r], x).ssr for r, x in without.items()])
    np.testing.assert_allclose(weight.loc["prices"], precision / precision.sum(), atol=1e-6)

    def responses(table):
        var = sm.tsa.VAR(table.to_numpy()).fit(2)
        return var.ma_rep(23) @ np.linalg.cholesky(var.sigma_u_mle)

    wanted, losses = responses(SMALL.national)[:, 2, 2], []
    for order in map(list, itertools.permutations(aggregates)):
        loading, paths = (
            regress(SMALL.national["rate"], aggregates[order]).params.to_numpy()[1:].reshape(3, 3),
            responses(aggregates[order]),
        )
        for shock in range(3):
            path = sum(np.convolve(loading[:, v], paths[:, v, shock])[:24] for v in range(3))
            losses.append(min(((sign * path - wanted) ** 2).sum() for sign in (1, -1)))
    distance = np.abs(np.subtract.outer(losses, fit.params["loss"].values))
    assert distance.shape == (18, 12) and max(distance.min(0).max(), distance.min(1).max()) < 1e-8


def test_the_papers_rule_collapses():
    with pytest.warns(mz.MacrozooWarning, match="collapse"):
        paper = mz.DynamicFactor(SMALL.panels, SMALL.national, "rate", 3, weighting="paper")
    assert paper.estimate(0).params["weight"].max() > 0.999
    assert mz.DynamicFactor(SMALL.panels, SMALL.national, "rate", 3).estimate(0).params["weight"].max() < 0.5


@pytest.mark.arviz
def test_fit(model, estimate, tmp_path):
    fit = model.fit(100, progress=False)
    assert mz.shock_candidates(fit)["probability"].idxmax() in TRUE_SHOCK
    loading = fit.posterior["loading"].values.reshape(400, -1)
    assert_within_errors(loading.mean(0) - estimate.params["loading"].values.ravel(), loading.std(0) / 20)
    assert_arviz_works(
        mz.DynamicFactor(SMALL.panels, SMALL.national, "rate", 1).fit(50, progress=False), "impact", tmp_path
    )
    again = mz.load(mz.save(estimate, tmp_path / "estimate.nc"))
    pd.testing.assert_frame_equal(mz.factor_ranking(again, "credit"), mz.factor_ranking(estimate, "credit"))


@pytest.mark.slow
def test_numpyro_model_has_the_same_posterior(x64):
    model = mz.DynamicFactor({"credit": SMALL.panels["credit"]}, SMALL.national, "rate", 1, lags=1, loading_lags=1)
    mcmc = MCMC(NUTS(model.numpyro_model), num_warmup=400, num_samples=3000, progress_bar=False)
    mcmc.run(jax.random.key(0))
    own = model.fit(progress=False).posterior
    for name in ("lag_coef", "loading", "series_sd", "series_intercept", "impact"):
        assert_same_posterior(own[name], mcmc.get_samples(group_by_chain=True)[name])


def test_refusals():
    panel = SMALL.panels["credit"]
    for options, message in [
        (dict(panels={"credit": panel.assign(R02=0)}), "'R02' of credit is constant"),
        (dict(panels={"credit": panel.mask(panel > 4)}), "missing value"),
        (dict(panels={"credit": dated(np.eye(3)).shift(480, "MS")}), "no date in common"),
        (dict(policy="selic"), "Unknown policy"),
        (dict(shocks=5), "only 4 aggregates"),
        (dict(loading_lags=40), "Too few rows"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            mz.DynamicFactor(**{"panels": SMALL.panels, "national": SMALL.national, "policy": "rate", **options})


@pytest.mark.slow
def test_brazil(shared):
    states, names = (
        ["SP", "MG", "RJ", "RS", "PR", "PE", "CE", "BA"],
        ("pim_sa_uf", "ibcr_sa_uf", "ipca_metro_uf", "brazil_monthly"),
    )
    industry, activity, prices, monthly = (mz.read_table(shared / f"brazil/{name}.csv") for name in names)
    panels = {"industry": 100 * np.log(industry).diff(), "activity": 100 * np.log(activity).diff(), "prices": prices}
    national = pd.concat(
        [100 * np.log(monthly["pim_2022_sa"]).diff(), monthly[["ipca_pct_month", "embi_avg", "selic_pct_month"]]],
        axis=1,
    )
    arguments = (
        {name: panel.loc["2003-02":"2018-08", states] for name, panel in panels.items()},
        national["2003-02":"2018-08"],
    )
    fit = mz.DynamicFactor(*arguments, "selic_pct_month", 3).estimate(50, progress=False)
    assert fit.converged and fit.params["weight"].max() < 0.5 and mz.factor_ranking(fit, "industry")["rank"].max() == 8
    with pytest.warns(mz.MacrozooWarning, match="collapse"):
        mz.DynamicFactor(*arguments, "selic_pct_month", 3, weighting="paper")


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "common-shock", "-o", tmp_path) == 0
    assert pd.read_csv(tmp_path / "tables/correlations.csv")["correlation"].item() < -0.5
