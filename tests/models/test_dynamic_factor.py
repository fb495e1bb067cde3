import itertools

import jax
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import assert_arviz_works, assert_mean, assert_same_posterior, assert_within_errors, dated, flat
from numpyro.infer import MCMC, NUTS
from scipy import signal

import macrozoo as mz
from macrozoo.inference import spectral

DATA = mz.simulated_common_shock(800, 24)
SMALL = mz.simulated_common_shock(150, 4)
NOT_MONETARY = pytest.mark.filterwarnings("ignore:The chosen shock may not be monetary")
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


@NOT_MONETARY
def test_the_papers_rule_collapses():
    with pytest.warns(mz.MacrozooWarning, match="collapse"):
        paper = mz.DynamicFactor(SMALL.panels, SMALL.national, "rate", 3, weighting="paper")
    assert paper.estimate(0).params["weight"].max() > 0.999
    assert mz.DynamicFactor(SMALL.panels, SMALL.national, "rate", 3).estimate(0).params["weight"].max() < 0.5


@pytest.mark.arviz
@NOT_MONETARY
def test_fit(model, estimate, tmp_path):
    fit = model.fit(100, progress=False)
    assert mz.shock_candidates(fit)["probability"].idxmax() in TRUE_SHOCK
    weight = estimate.params["weight"].to_pandas()
    aggregates = pd.DataFrame({name: DATA.panels[name] @ weight.loc[name] for name in model.aggregates})
    x = sm.add_constant(aggregates.shift(range(4))[3:])
    expected = sm.GLSAR(DATA.national["rate"][3:], x, 2).iterative_fit(20)
    loading = flat(fit.posterior["loading"].sel(series="national: rate")).reshape(400, -1)
    assert_within_errors(loading.mean(0) - expected.params[1:], loading.std(0) / 20)
    assert_mean(((loading - loading.mean(0)) / expected.bse[1:].to_numpy()) ** 2, 1)
    assert mz.shock_check(fit)["correlation"] > 0.9
    assert_arviz_works(
        mz.DynamicFactor(SMALL.panels, SMALL.national, "rate", 1).fit(50, progress=False), "impact", tmp_path
    )
    again = mz.load(mz.save(estimate, tmp_path / "estimate.nc"))
    pd.testing.assert_frame_equal(mz.factor_ranking(again, "credit"), mz.factor_ranking(estimate, "credit"))


@pytest.mark.slow
@NOT_MONETARY
def test_numpyro_model_has_the_same_posterior(x64):
    model = mz.DynamicFactor({"credit": SMALL.panels["credit"]}, SMALL.national, "rate", 1, lags=1, loading_lags=1)
    mcmc = MCMC(NUTS(model.numpyro_model), num_warmup=400, num_samples=3000, progress_bar=False)
    mcmc.run(jax.random.key(0))
    own = model.fit(progress=False).posterior
    for name in ("lag_coef", "loading", "series_sd", "series_intercept", "impact"):
        assert_same_posterior(own[name], mcmc.get_samples(group_by_chain=True)[name])


def unrelated_rate(data, seed):
    noise = np.random.default_rng(100 + seed).normal(size=len(data.national) + 200)
    return data.national.assign(rate=signal.lfilter([1], [1, -0.95], noise)[200:])


def test_shock_check_by_hand(estimate):
    y = DATA.national
    regressors = sm.add_constant(y.shift([1, 2]).join(y[["output", "inflation"]]))[3:]
    national_shock = sm.OLS(y["rate"][3:], regressors).fit().resid
    reference = estimate.groups["constant_data"]["reference"].values
    rate = mz.factor_responses(estimate, "national", 23).sel(region="rate").values
    expected = [
        mz.monetary_shock(estimate).to_series().corr(national_shock),
        ((rate - reference) ** 2).sum() / (reference**2).sum(),
        rate[0],
    ]
    np.testing.assert_allclose(mz.shock_check(estimate), expected)
    assert mz.shock_candidates(estimate)["relative_loss"].iloc[0] == pytest.approx(expected[1])


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_a_shock_that_is_not_monetary_warns():
    national = unrelated_rate(SMALL, 0)
    model = mz.DynamicFactor(SMALL.panels, national, "rate", 3)
    for call in (lambda: model.estimate(0), lambda: model.fit(50, progress=False)):
        with pytest.warns(mz.MacrozooWarning, match="may not be monetary.*correlation.*rate among the aggregates"):
            call()
    followed = mz.DynamicFactor(SMALL.panels, national, "rate", aggregates=["industry", "prices", "rate"])
    with pytest.warns(mz.MacrozooWarning, match="very persistent"):
        assert mz.shock_check(followed.estimate(0))["correlation"] > 0.9


@pytest.mark.slow
@NOT_MONETARY
@pytest.mark.parametrize("method", ["fit", "estimate"])
def test_bands_pass_a_placebo(method):
    excluded = []
    for seed in range(80):
        data = mz.simulated_common_shock(200, 4, seed)
        model = mz.DynamicFactor(data.panels, unrelated_rate(data, seed), "rate", 3)
        result = model.fit(50, progress=False) if method == "fit" else model.estimate(60, progress=False)
        table = mz.factor_ranking(result, "industry")
        excluded.append((table["cumulative_q05"] * table["cumulative_q95"] > 0).mean())
    assert_mean(excluded, 0.1)


def test_the_bootstrap_warns_in_a_short_sample():
    with pytest.warns(mz.MacrozooWarning, match="147 periods the bootstrap's bands are too narrow"):
        mz.DynamicFactor(SMALL.panels, SMALL.national, "rate", 3).estimate(2, progress=False)


@pytest.mark.parametrize("block", [200, 797, 5000])
def test_the_bootstrap_warns_of_long_blocks(model, block):
    with pytest.warns(mz.MacrozooWarning, match=f"Blocks of {block} in 797 periods"):
        model.estimate(2, block=block, progress=False)


def test_levels_load_on_the_aggregates_and_change_nothing_else():
    level = SMALL.panels["industry"].cumsum()
    plain = mz.DynamicFactor(SMALL.panels, SMALL.national, "rate", 3).estimate(0)
    with pytest.warns(mz.MacrozooWarning, match="can be spurious"):
        model = mz.DynamicFactor(SMALL.panels, SMALL.national, "rate", 3, levels={"industry": level})
    found = model.estimate(0)
    np.testing.assert_allclose(mz.factor_responses(found, "credit"), mz.factor_responses(plain, "credit"), atol=1e-9)
    weight = found.params["weight"].to_pandas()
    aggregates = pd.DataFrame({name: SMALL.panels[name] @ weight.loc[name] for name in model.aggregates})
    expected = sm.OLS(level["R02"], sm.add_constant(aggregates.shift(range(4))), missing="drop").fit().params[1:]
    np.testing.assert_allclose(found.params["loading"].sel(series="industry (level): R02").values.ravel(), expected)
    assert mz.factor_responses(found, "industry (level)").sizes["region"] == 4
    with pytest.raises(mz.InputError, match="levels of 'industry' have no row for '1990-01-01'"):
        mz.DynamicFactor(SMALL.panels, SMALL.national, "rate", 3, levels={"industry": level[1:]})


def test_correlations_with_the_response_and_its_size(estimate):
    table = mz.factor_correlations(estimate, "prices", DATA.exposure[::-1].to_frame().assign(same=1), 5)
    effect = mz.factor_ranking(estimate, "prices", 5)["cumulative"]
    expected = [effect.corr(DATA.exposure), effect.abs().corr(DATA.exposure)]
    np.testing.assert_allclose(table[["correlation", "correlation_absolute"]], [expected])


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
@NOT_MONETARY
@pytest.mark.filterwarnings("ignore:The aggregates are very persistent")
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
