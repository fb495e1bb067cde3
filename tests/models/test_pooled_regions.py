"""PooledRegions against brute force, least squares, NUTS and a known truth."""

import functools

import jax
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from helpers import SHORT_CHAINS, assert_arviz_works, assert_mean, assert_same_posterior, dated, flat, joins
from numpyro.infer import MCMC, NUTS
from scipy import stats

import macrozoo as mz
from macrozoo.analysis.regions import sensitivity as sensitivity_module
from macrozoo.results.views import PooledView

PRIOR = mz.SimsZha(lag=1, own_lag=0, unit_root=0, cointegration=0)
FIT = {"draws": 10, "chains": 2, "warmup": 20, "progress": False}
EXPOSURE = np.linspace(-0.6, 0, 6)
pytestmark = SHORT_CHAINS


def simulated(periods=80, exposure=EXPOSURE, seed=0, scale=1.0):
    """Regions that follow national output, their own past, and last period's rate by their `exposure`."""
    rng = np.random.default_rng(seed)
    scale = np.broadcast_to(scale, periods)[:, None]
    z = scale * rng.normal(size=(periods, 2))
    y = scale * 0.5 * rng.normal(size=(periods, len(exposure)))
    for t in range(1, periods):
        z[t] += [0.3 * z[t - 1, 0], 0.6 * z[t - 1, 1]]
        y[t] += 1 + 0.3 * y[t - 1] + z[t, 0] + exposure * z[t - 1, 1]
    return dated(y, freq="QS"), dated(z + [0, 5], ["output", "rate"], "QS")


REGIONS, NATIONAL = simulated()
EXOG = dated(np.random.default_rng(1).normal(size=80), ["oil"], "QS")
GAPPY = REGIONS.copy()
GAPPY.iloc[:30, 1] = np.nan
GAPPY.iloc[[40, 79], 2] = np.nan


@functools.cache
def national_fit():
    return mz.SVAR(NATIONAL, 2, prior=PRIOR).fit(100, progress=False)


@functools.cache
def plain_fit():
    return mz.PooledRegions(REGIONS, national_fit()).fit(**FIT)


@functools.cache
def full_fit():
    """With gaps, an exogenous series and volatile dates."""
    national = mz.SVAR(NATIONAL, 2, prior=PRIOR, exog=EXOG, volatile="2005").fit(**FIT)
    return mz.PooledRegions(GAPPY, national).fit(**FIT)


def fitted_by_hand(fit, draw):
    """One draw's fitted values, by pandas' shifts."""
    posterior = fit.posterior.isel(chain=0, draw=draw)
    columns = {}
    for region in GAPPY:
        one = posterior.sel(region=region)
        value = one["intercept"].item() + one["exog_loading"].item() * EXOG["oil"]
        for lag in (1, 2):
            value += one["own_coef"].sel(lag=lag).item() * GAPPY[region].shift(lag)
        for lag in (0, 1, 2):
            value += NATIONAL.shift(lag) @ one["loading"].sel(loading_lag=lag).to_series()
        columns[region] = value
    sd = fit.constant_data["date_scale"].values[:, None] * posterior["sigma"].values
    return pd.DataFrame(columns).iloc[2:], sd


def test_log_likelihood_and_replicates_follow_the_equation():
    fit = full_fit()
    replicated = mz.posterior_predictive(fit).posterior_predictive["y"].isel(chain=0)
    errors = []
    for draw in range(10):
        mean, sd = fitted_by_hand(fit, draw)
        expected = np.nansum(stats.norm.logpdf(GAPPY.iloc[2:], mean, sd), axis=1)
        np.testing.assert_allclose(fit.log_likelihood["y"][0, draw], expected)
        assert (np.isnan(replicated[draw].values) == mean.isna().to_numpy()).all()
        errors.append(((replicated[draw].values - mean) / sd).stack().to_numpy())
    errors = np.concatenate(errors)
    errors = errors[np.isfinite(errors)]
    assert_mean(np.column_stack([errors, errors**2 - 1]))


def test_responses_are_the_regions_equations_run_on_the_national_responses():
    fit = plain_fit()
    found = mz.irf(fit, "rate", 6, 1.0)
    assert found["variable"].values.tolist() == [*REGIONS, *NATIONAL]
    paired = flat(mz.irf(national_fit(), "rate", 6, 1.0))[::20]
    np.testing.assert_allclose(flat(found)[..., 6:], paired)

    own = flat(fit.posterior["own_coef"])
    loading = flat(fit.posterior["loading"])
    expected = np.zeros((20, 7, 6))
    for horizon in range(7):
        for lag in range(min(horizon, 2) + 1):
            expected[:, horizon] += np.einsum("drv,dv->dr", loading[:, :, lag], paired[:, horizon - lag])
            if lag:
                expected[:, horizon] += own[:, :, lag - 1] * expected[:, horizon - lag]
    np.testing.assert_allclose(flat(found)[..., :6], expected)

    chosen = ["rate", "s4", "s0"]
    summed = mz.irf(fit, ["output", "rate"], 6, 1.0, variables=chosen, cumulative=True).sel(shock="rate")
    xr.testing.assert_allclose(summed, found.sel(variable=chosen).cumsum("horizon"))


def identified_by_an_instrument(fit):
    surprise = NATIONAL["rate"] - 0.6 * NATIONAL["rate"].shift() + 0.3 * EXOG["oil"]
    return mz.external_instruments(fit, surprise.rename("surprise"), {"policy": "rate"}, progress=False)


NATIONAL_RESULTS = {
    "signs": lambda: mz.sign_restrictions(national_fit(), {"policy": {"rate": "+", "output": "-"}}, progress=False),
    "instrument": lambda: identified_by_an_instrument(national_fit()),
    "largest share": lambda: mz.max_share(national_fit(), "policy", "rate", 4, progress=False),
    "streamed": lambda: mz.SVAR(NATIONAL, 2, prior=PRIOR).fit(100, responses=("rate", 4), progress=False),
    "estimate": lambda: mz.SVAR(NATIONAL, 2, prior=PRIOR).estimate(replications=400),
    "identified estimate": lambda: identified_by_an_instrument(mz.SVAR(NATIONAL, 2, prior=PRIOR).estimate(400)),
}


@pytest.mark.slow
@pytest.mark.optimised(False)
@pytest.mark.parametrize("kind", NATIONAL_RESULTS)
def test_any_national_result_serves(kind, tmp_path):
    national = NATIONAL_RESULTS[kind]()
    fit = mz.load(mz.save(mz.PooledRegions(REGIONS, national).fit(**FIT), tmp_path / "fit.nc"))
    shock = "rate" if kind in ("streamed", "estimate") else "policy"
    draws = mz.bootstrap_draws(national) if "estimate" in kind else national
    expected = flat(mz.irf(draws, shock, 4, 1.0, normalise="rate"))[::20]
    found = mz.irf(fit, shock, 4, 1.0, normalise="rate")
    np.testing.assert_allclose(flat(found.sel(variable=list(NATIONAL))), expected)
    assert mz.sensitivity(fit, shock, 4, units="percent", normalise="rate").index.tolist() == list(REGIONS)


def with_own_scales(scale):
    draws = {name: national_fit().posterior[name].values for name in ("a0", "lag_coef", "intercept")}
    return mz.var_result(draws | {"shock_scale": np.broadcast_to(scale, (4, 100, 78, 2))}, NATIONAL)


def test_the_national_shocks_scale_weights_the_regions_rows():
    scale = full_fit().constant_data["date_scale"].to_series()
    volatility = full_fit().posterior["national_volatility"]
    np.testing.assert_allclose(scale["2005"], np.exp(np.log(volatility).mean(["chain", "draw"])))
    assert (scale.drop(scale["2005"].index) == 1).all()

    by_shock = np.exp(np.random.default_rng(0).normal(size=(78, 2)))
    national = with_own_scales(by_shock)
    rotated = mz.max_share(national, "policy", "rate", 4, progress=False, date="2004Q1")
    for each in (national, rotated):
        found = mz.PooledRegions(REGIONS, each).data_groups()["constant_data"]["date_scale"]
        np.testing.assert_allclose(found, np.sqrt(by_shock.prod(axis=1)))


@pytest.mark.slow
def test_with_ample_data_each_region_has_its_weighted_least_squares():
    scale = np.where(np.arange(3000) % 5, 1.0, 6.0)
    regions, national = simulated(3000, scale=scale)
    regions, national = (table.reset_index(drop=True) for table in (regions, national))
    draws = {"a0": np.eye(2), "lag_coef": np.zeros((1, 2, 2)), "intercept": np.zeros(2)}
    draws["shock_scale"] = np.tile(scale[1:, None], 2)
    known = mz.var_result({name: np.broadcast_to(x, (1, 400, *x.shape)) for name, x in draws.items()}, national)
    posterior = mz.PooledRegions(regions, known).fit(250, progress=False).posterior

    for region in regions:
        x = sm.add_constant(pd.concat([regions[region].shift(), national, national.shift()], axis=1).to_numpy()[1:])
        peer = sm.WLS(regions[region].to_numpy()[1:], x, scale[1:] ** -2).fit()
        one = posterior.sel(region=region)
        # The exposures differ so much that they are hardly pooled. The other coefficients are equal, and are pooled.
        exposure = one["loading"].sel(loading_lag=1, national_variable="rate")
        assert abs(exposure.mean() - peer.params[-1]) < 2 * peer.bse[-1]
        assert 0.6 < exposure.std() / peer.bse[-1] < 1.1
        assert abs(one["intercept"].mean() - peer.params[0]) < 2 * peer.bse[0]
        assert one["sigma"].mean() == pytest.approx(np.sqrt(peer.scale), rel=0.005)


@pytest.mark.slow
def test_numpyro_model_has_the_same_posterior(x64):
    scale = np.where(np.arange(25) == 9, 3.0, 1.0)
    regions, national = simulated(25, np.array([-0.5, -0.2, 0]), scale=scale)
    regions.iloc[:4, 0] = np.nan
    var = mz.SVAR(national, 1, prior=PRIOR, exog=EXOG, volatile="2002Q2").fit(100, progress=False)
    model = mz.PooledRegions(regions, var)
    mcmc = MCMC(
        NUTS(model.numpyro_model, target_accept_prob=0.98), num_warmup=700, num_samples=5000, progress_bar=False
    )
    mcmc.run(jax.random.key(0))
    own = model.fit(2000, progress=False).posterior
    for name in PooledView.contents["parameters"]:
        assert_same_posterior(own[name], mcmc.get_samples(group_by_chain=True)[name])


@pytest.mark.slow
@pytest.mark.parametrize("exposure", [np.linspace(-0.6, 0, 30), np.zeros(30)], ids=["uneven", "no effect"])
def test_bands_cover_a_known_truth(exposure):
    # The rate moves by 0.6^h and leaves output alone, so y(h) = 0.3·y(h − 1) + exposure·0.6^(h − 1).
    true = exposure * (0 + 1 + (0.3 + 0.6) + (0.27 + 0.36)) / 4
    covered = []
    harder = []
    for seed in range(40):
        regions, national = simulated(120, exposure, seed)
        var = mz.SVAR(national, 2, prior=PRIOR).fit(100, seed=seed, progress=False)
        table = mz.sensitivity(mz.PooledRegions(regions, var).fit(100, seed=seed, progress=False), "rate", 4, units="%")
        level = (table["cumulative_pct_q05"] < true) & (true < table["cumulative_pct_q95"])
        relative = (table["relative_pct_q05"] < true - true.mean()) & (true - true.mean() < table["relative_pct_q95"])
        covered.append([level.mean(), relative.mean()])
        harder.append(table["prob_harder"] > 0.9)
    if exposure.any():
        assert_mean(covered, 0.9)
        assert np.mean(harder, axis=0)[:8].min() > 0.9
    else:  # Equal regions are pooled almost fully, so their differences are covered more often than nine times in ten.
        assert_mean(np.array(covered)[:, 0], 0.9)
        assert np.mean(harder) < 0.1


def test_units_and_labels_do_not_matter():
    expected = mz.irf(plain_fit(), "rate", 4, 1.0, variables=list(REGIONS))
    relabelled = (1000 * REGIONS + 7).to_period("Q").iloc[::-1]
    fit = mz.PooledRegions(relabelled, national_fit()).fit(**FIT)
    np.testing.assert_allclose(mz.irf(fit, "rate", 4, 1.0, variables=list(REGIONS)), 1000 * expected, rtol=1e-4)


def test_dates_and_lags():
    def dates(regions, lags=None):
        return mz.PooledRegions(regions, national_fit(), lags).result_coords()["date"]

    assert dates(REGIONS).equals(REGIONS.index[2:])
    assert dates(REGIONS, 1).equals(REGIONS.index[2:])
    assert dates(REGIONS, 5).equals(REGIONS.index[5:])
    assert dates(REGIONS.iloc[20:60]).equals(REGIONS.index[22:60])
    assert dates(simulated(90)[0]).equals(REGIONS.index[2:])
    without_a_row = mz.PooledRegions(REGIONS.drop(REGIONS.index[30]), national_fit())
    assert "78 quarters (2000-07-01 to 2019-10-01), 6 missing values" in repr(without_a_row)


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        (REGIONS.iloc[:, :2], "at least 3 regions"),
        (REGIONS.rename(columns={"s1": "rate"}), "'rate' of regions is also a series of the national VAR"),
        (REGIONS.assign(s2=REGIONS["s2"].iloc[:9]), "'s2' of regions has too few values.*needs 8 dates.*has 7"),
        (REGIONS.assign(s2=np.nan), "'s2' of regions has too few values"),
        (REGIONS.assign(s2=1.0), "'s2' of regions is constant"),
        (REGIONS.assign(s2=np.arange(80.0)), "'s2' of regions is predicted exactly"),
        (REGIONS.assign(s2=np.inf), "an infinite value"),
        (REGIONS.shift(100, freq="QS"), "no value in the national sample, which runs from 2000-01-01 to 2019-10-01"),
        (dated(REGIONS.to_numpy()), "regions is by month, and the national VAR is by quarter"),
        (REGIONS.iloc[::4], "regions is by year"),
        (pd.concat([REGIONS, REGIONS.iloc[:1]]), "appears twice"),
    ],
)
def test_bad_regions_are_refused(regions, message):
    with pytest.raises(mz.InputError, match=message):
        mz.PooledRegions(regions, national_fit())


def test_bad_national_results_are_refused():
    model = mz.SVAR(NATIONAL, 2, prior=PRIOR)
    for national, message in [
        (model, r"Call its fit\(\) first"),
        (NATIONAL, "not a DataFrame"),
        (plain_fit(), "must be the result of a VAR.*a posterior of PooledRegions"),
        (model.estimate(replications=0), "no bootstrap"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            mz.PooledRegions(REGIONS, national)
    with pytest.raises(mz.InputError, match="lags must be a whole number"):
        mz.PooledRegions(REGIONS, national_fit(), 0)
    with pytest.raises(mz.InputError, match="Unknown region 'rate'"):
        mz.sensitivity(plain_fit(), "rate", 4, regions=["s0", "rate"])
    with pytest.raises(mz.InputError, match="needs the result of a VAR.*PooledRegions"):
        mz.forecast(plain_fit(), 2)


def test_doubts_are_warned_of():
    with pytest.warns(mz.MacrozooWarning, match="'s3' of regions moves over 10 times"):
        mz.PooledRegions(REGIONS.assign(s3=100 * REGIONS["s3"]), national_fit())
    with pytest.warns(mz.MacrozooWarning, match="Gaps leave most values of 's3'"):
        mz.PooledRegions(REGIONS.assign(s3=REGIONS["s3"].where(np.arange(80) % 4 > 0)), national_fit())
    with pytest.warns(mz.MacrozooWarning, match="national result has only 8 draws"):
        mz.PooledRegions(REGIONS, national_fit().isel(draw=[0, 1])).fit(**FIT)
    with pytest.warns(mz.MacrozooWarning, match="errors move together.*national counterpart"):
        mz.PooledRegions(REGIONS.add(EXOG["oil"], axis=0), national_fit()).fit(**FIT)
    with pytest.warns(mz.MacrozooWarning, match="sum to one or more.*growth rates"):
        mz.PooledRegions(REGIONS.cumsum(), national_fit()).fit(**FIT)


@pytest.mark.parametrize("model", ["pooled", "svar"])
def test_the_relative_response_is_taken_on_each_draw(model):
    if model == "pooled":
        fit = plain_fit()
    else:
        fit = mz.SVAR(REGIONS.join(NATIONAL), 1, mz.regional_blocks(list(REGIONS)), prior=PRIOR).fit(20, progress=False)
    average = flat(mz.irf(fit, "rate", 3, 1.0, variables=list(REGIONS))).mean(axis=1)
    relative = average - average.mean(axis=1, keepdims=True)
    table = mz.sensitivity(fit, "rate", 4, units="percent")
    np.testing.assert_allclose(table["relative_pct"], np.median(relative, axis=0))
    np.testing.assert_allclose(table["relative_pct_q05"], np.quantile(relative, 0.05, axis=0))
    np.testing.assert_allclose(table["prob_harder"], (relative < 0).mean(axis=0))
    np.testing.assert_allclose(flat(mz.sensitivity_draws(fit, "rate", 4, units="percent")["relative_pct"]), relative)
    assert mz.sensitivity(fit, "rate", 4, regions="s0", units="percent")["prob_harder"].isna().all()


def test_blocks_of_regions_give_the_same_table(monkeypatch):
    scale = pd.Series(np.arange(1.0, 7), REGIONS.columns)
    table = mz.sensitivity(plain_fit(), "rate", 4, scale)
    draws = mz.sensitivity_draws(plain_fit(), "rate", 4, scale)
    monkeypatch.setattr(sensitivity_module, "NUMBERS_IN_A_BLOCK", 20 * 4 * 4)
    pd.testing.assert_frame_equal(mz.sensitivity(plain_fit(), "rate", 4, scale), table)
    xr.testing.assert_allclose(mz.sensitivity_draws(plain_fit(), "rate", 4, scale), draws)
    assert table["rank"].tolist() == table["cumulative_pct"].rank().tolist()


def test_the_cut_posterior_finds_what_sets_the_exposure():
    covariates = pd.DataFrame({"exposure": EXPOSURE, "noise": [1, -1, -1, 1, 1, -1]}, REGIONS.columns)
    draws = mz.sensitivity_draws(plain_fit(), "rate", 4, units="percent")["cumulative_pct"]
    cut = mz.BMA(draws.mean(["chain", "draw"]).to_series(), covariates).cut(draws, 20, progress=False)
    assert cut["pip"].idxmax() == "exposure" and cut.loc["exposure", "mean"] > 0


@pytest.mark.arviz
def test_the_result_is_saved_rebuilt_and_joined(tmp_path):
    assert_arviz_works(mz.PooledRegions(REGIONS, national_fit()).fit(**FIT | {"draws": 50}), "own_mean", tmp_path)
    fit = plain_fit()
    mz.save(fit, tmp_path / "fit.nc")
    again = mz.PooledRegions.from_result(mz.load(tmp_path / "fit.nc")).fit(**FIT)
    xr.testing.assert_allclose(mz.irf(again, "rate", 3), mz.irf(fit, "rate", 3))

    other_scheme = mz.max_share(national_fit(), "rate", "rate", 4, progress=False)
    for joined in joins(fit, mz.PooledRegions(REGIONS, other_scheme).fit(**FIT)):
        with pytest.raises(mz.InputError, match="joins results with different"):
            mz.irf(joined, "rate", 3)


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_a_dummy_that_is_constant_on_the_regions_dates_changes_nothing():
    crisis = pd.DataFrame({"crisis": (NATIONAL.index.year == 2001) * 1.0}, NATIONAL.index)
    with_dummy = mz.SVAR(NATIONAL, 2, prior=PRIOR, exog=crisis).fit(100, progress=False)
    fits = [mz.PooledRegions(REGIONS["2004":], each).fit(500, progress=False) for each in (with_dummy, national_fit())]
    for name in ("loading", "intercept"):
        assert_same_posterior(*(fit.posterior[name] for fit in fits))


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_among_many_regions_a_small_correlation_is_warned_of():
    regions = simulated(exposure=np.zeros(48))[0].add(0.2 * EXOG["oil"], axis=0)
    with pytest.warns(mz.MacrozooWarning, match=r"errors move together, with a mean correlation of 0\.[01]"):
        mz.PooledRegions(regions, national_fit()).fit(**FIT)
