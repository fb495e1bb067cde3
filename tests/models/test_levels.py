"""A series' level, or exog's, must not change what a model says of anything but the intercept."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import SHORT_CHAINS, assert_same_posterior, assert_within_errors, dated

import macrozoo as mz
from macrozoo import results

RNG = np.random.default_rng(0)
X = dated(RNG.normal(size=(160, 1)), ["x"])
DATA = dated(RNG.normal(size=(160, 4)), ["a", "b", "c", "rate"]).assign(a=lambda table: table["a"] / 2 + X["x"])
SHIFT = pd.Series([50, 0, -7, 1000], DATA.columns)
NO_DUMMIES = {"unit_root": 0, "cointegration": 0, "own_lag": 0}


def posterior(model):
    return model.fit(50, 2, progress=False).posterior


@pytest.mark.parametrize("prior", [{}, NO_DUMMIES, {"centre": False}], ids=["default", "no dummies", "Zha's"])
def test_a_constant_in_exog_moves_only_the_intercept(prior):
    models = [mz.SVAR(DATA, 2, prior=mz.SimsZha(**prior), exog=X + level) for level in (0, 100)]
    near, far = map(posterior, models)
    means = [model._posterior.gaussian.regressions[0].mean[0] for model in models]  # rows: 8 lags, 1, x
    np.testing.assert_allclose(means[1], means[0] - 100 * np.outer(np.arange(10) == 8, means[0][9]), atol=1e-8)
    effect = far["exog_coef"].sel(equation="a").values
    assert_within_errors(effect.mean() - 1, effect.std())
    np.testing.assert_allclose(far["a0"], near["a0"], atol=1e-8)
    assert models[1].marginal_likelihood().value == pytest.approx(models[0].marginal_likelihood().value, abs=1e-7)


def test_a_constant_in_a_series_moves_only_the_intercept():
    models = [mz.SVAR(data, 2, prior=mz.SimsZha(**NO_DUMMIES)) for data in (DATA, DATA + SHIFT)]
    near, far = map(posterior, models)
    np.testing.assert_allclose(far["a0"], near["a0"], atol=1e-8)
    means = [model._posterior.gaussian.regressions[0].mean[0] for model in models]
    np.testing.assert_allclose(means[1][:-1], means[0][:-1], atol=1e-8)
    moved = SHIFT.to_numpy() - SHIFT.to_numpy() @ means[0][:-1].reshape(2, 4, 4).sum(axis=0)
    np.testing.assert_allclose(means[1][-1], means[0][-1] + moved, atol=1e-6)
    assert models[1].marginal_likelihood().value == pytest.approx(models[0].marginal_likelihood().value, abs=1e-7)


@SHORT_CHAINS
@pytest.mark.slow
def test_the_spatial_posterior_ignores_levels():
    links = pd.DataFrame(1 - np.eye(3), list("abc"), list("abc"))
    shares = pd.Series(1, list("abc"))
    near, far = (
        mz.SpatialSVAR(data, links, shares, "rate", 1).fit(500, 2, progress=False, thin=2)
        for data in (DATA, DATA + SHIFT)
    )
    for name in ("a0", "lag_coef"):
        assert_same_posterior(near.posterior[name], far.posterior[name])


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_zhas_prior_is_kept_on_request_and_for_old_results():
    zha = mz.SVAR(DATA + SHIFT, 1, prior=mz.SimsZha(**NO_DUMMIES, centre=False))
    fit = zha.fit(50, progress=False)
    assert fit.posterior["lag_coef"].sel(equation="rate", variable="rate").mean() > 0.8  # truly 0

    options = results.options(fit)
    del options["prior"]["centre"]
    old = results.build(results.groups_of(fit), results.attributes(fit) | {"options": json.dumps(options)})
    assert mz.marginal_likelihood(old).value == zha.marginal_likelihood().value
    centred = zha.replace(prior=mz.SimsZha(**NO_DUMMIES))
    assert mz.marginal_likelihood(centred.fit(5, progress=False)).value > zha.marginal_likelihood().value + 10
    with pytest.raises(mz.InputError, match="centre must be True, False or None"):
        mz.SimsZha(centre="yes")


@pytest.mark.parametrize("own_lag", [0, 1])
def test_dummy_priors_that_contradict_a_level_warn(own_lag):
    with pytest.warns(mz.MacrozooWarning, match="dummy priors contradict 'a', whose"):
        mz.SVAR(DATA.assign(a=DATA["a"] + 50), 1, prior=mz.SimsZha(own_lag=own_lag))


def test_the_unit_root_prior_warns_where_it_holds_responses_back():
    data = DATA.assign(rate=20 + DATA["rate"].cumsum() / 4)
    fit = mz.SVAR(data, 1, mz.regional_blocks(["a", "b"])).fit(20, progress=False)
    with pytest.warns(mz.MacrozooWarning, match="unit-root prior says that the level of 'rate'"):
        mz.sensitivity(fit, "rate", 4, units="percent")
    with pytest.warns(mz.MacrozooWarning, match="unit-root prior says that the level of 'rate'"):
        mz.irf(fit, "rate", 4)
    mz.irf(fit, "rate", 4, variables=["rate"])  # no region, so no warning
