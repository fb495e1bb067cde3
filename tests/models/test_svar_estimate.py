"""`SVAR.estimate` against statsmodels, a general optimiser and known truths."""

import known_var
import numpy as np
import pandas as pd
import pytest
from helpers import assert_mean, assert_within_errors, dated
from known_var import DATA, LAGS, NAMES, REPLICATIONS
from scipy import optimize, stats
from statsmodels.tsa.api import VAR

import macrozoo as mz
from macrozoo.inference import bootstrap
from macrozoo.inference.var import largest_root


def test_a_recursive_estimate_is_that_of_statsmodels():
    ours = known_var.estimate()
    theirs = VAR(DATA).fit(LAGS)
    np.testing.assert_allclose(ours.params["lag_coef"], theirs.coefs, atol=1e-10)
    np.testing.assert_allclose(ours.params["intercept"], theirs.intercept, atol=1e-10)
    np.testing.assert_allclose(mz.irf(ours, None, 8), theirs.irf(8).orth_irfs, atol=1e-10)
    assert ours.loglik == pytest.approx(theirs.llf)

    # A standard deviation of R normal replications has a relative error of 1/√(2R).
    textbook = theirs.stderr.to_numpy()[1:].reshape(LAGS, 3, 3).swapaxes(1, 2)
    assert_within_errors(ours.stderr["lag_coef"] / textbook - 1, (2 * REPLICATIONS) ** -0.5)


def test_exogenous_series():
    exog = known_var.NOISE[["output"]].rename(columns={"output": "oil"})
    ours = known_var.model(exog=exog).estimate(0)
    np.testing.assert_allclose(ours.params["exog_coef"], VAR(DATA, exog).fit(LAGS).coefs_exog[:, 1:], atol=1e-10)


def log_likelihood(a0, coef, scale=1.0):
    y, x = known_var.model().regression()
    shocks = (y @ a0.T - x @ coef.T) / scale
    return len(y) * np.linalg.slogdet(a0)[1] + (stats.norm.logpdf(shocks) - np.log(scale)).sum()


@pytest.mark.slow
def test_simultaneous_equations_with_restricted_lags_reach_the_maximum_of_the_likelihood():
    free = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]], bool)
    free_lags = np.array([[1, 0, 1], [1, 1, 1], [1, 1, 1]], bool)
    ours = known_var.model(
        identification=pd.DataFrame(free, NAMES, NAMES), lag_restrictions=pd.DataFrame(free_lags, NAMES, NAMES)
    ).estimate(0)

    mask = np.hstack([free, free_lags, free_lags, np.ones((3, 1), bool)])

    def unpack(values):
        table = np.zeros(mask.shape)
        table[mask] = values
        return table[:, :3], table[:, 3:]

    best = optimize.minimize(lambda values: -log_likelihood(*unpack(values)), np.eye(*mask.shape)[mask])
    a0, coef = unpack(best.x)
    assert ours.converged
    assert ours.loglik == pytest.approx(-best.fun, abs=1e-4)
    correction = np.sqrt(1 - mask[:, 3:].sum(axis=1) / (len(DATA) - LAGS))
    np.testing.assert_allclose(ours.params["a0"], correction[:, None] * a0, atol=1e-3)
    np.testing.assert_allclose(ours.params["lag_coef"][0], np.linalg.solve(a0, coef)[:, :3], atol=1e-3)


@pytest.mark.parametrize("seed", [0, 11])  # From least squares, the second sample climbs to a far lower peak.
def test_volatile_dates_get_their_likeliest_scales(seed):
    true_scale = np.ones((len(DATA), 1))
    true_scale[100:104] = 30
    data, _ = known_var.simulate(seed, scale=true_scale)
    ours = known_var.model(data, volatile=[(data.index[100], data.index[103])]).estimate(20)
    y, x = known_var.model(data).regression()

    def weighted_least_squares(volatility):
        scale = np.ones((len(y), 1))
        scale[98:102, 0] = volatility
        coef = np.linalg.lstsq(x / scale, y / scale, rcond=None)[0]
        errors = (y - x @ coef) / scale
        normal = stats.multivariate_normal(cov=errors.T @ errors / len(y))
        return coef, normal.logpdf(errors).sum() - 3 * np.log(scale).sum()

    coef, loglik = weighted_least_squares(ours.params["volatility"])
    np.testing.assert_allclose(ours.params["lag_coef"][0], coef[:3].T, atol=1e-7)
    assert ours.loglik == pytest.approx(loglik)
    best = optimize.minimize(
        lambda logs: -weighted_least_squares(np.exp(logs))[1], np.full(4, 3.4), bounds=[(0, 9)] * 4
    )
    assert ours.loglik > -best.fun - 1e-4
    assert (ours.stderr["volatility"] > 0).all()


def test_the_replications_are_centred_on_the_estimate_less_its_bias():
    """An AR(1) with a constant has the bias −(1 + 3ρ)/T (Kendall 1954)."""
    periods, rho = 200, 0.7
    series = np.zeros(periods + 1)
    for t, shock in enumerate(np.random.default_rng(0).normal(size=periods)):
        series[t + 1] = rho * series[t] + shock
    model = mz.SVAR(dated(series[:, None]), 1)
    for correct_bias, direction in ((True, 1), (False, -1)):
        estimate = model.estimate(4000, correct_bias=correct_bias)
        point = estimate.params["lag_coef"].item()
        replicated = mz.bootstrap_draws(estimate).posterior["lag_coef"].values.ravel()
        assert_mean(replicated, point + direction * (1 + 3 * point) / periods)


def test_the_correction_stops_short_of_a_unit_root():
    def share(root):
        return bootstrap.share_of_correction(np.full((1, 1, 1), root), np.full((1, 1, 1), -0.04))

    assert share(0.9) == 1
    assert 0.99 < 0.981 + 0.04 * share(0.981) < 1
    assert share(1.01) == 0
    assert largest_root(known_var.estimate().groups["bootstrap"]["lag_coef"].mean("replication").values) < 1


def test_moving_blocks_keep_runs_together_and_have_mean_zero():
    rng = np.random.default_rng(0)
    errors = np.arange(100.0)[:, None]
    observed = np.arange(100) >= 40
    rows, centre = bootstrap.moving_blocks(rng, errors, 4000, observed, 6)
    assert (observed[rows] == observed).all()
    assert (np.diff(rows[:, 40:].reshape(4000, 10, 6)) == 1).all()
    assert_mean((errors[rows] - centre)[..., 0])

    few_others = np.arange(100) >= 2
    rows, _ = bootstrap.moving_blocks(rng, errors, 50, few_others, 6)
    assert few_others[rows[:, 2:]].all()
    assert rows[:, 0].max() > 2


def test_bands_are_the_bootstraps_quantiles_around_the_estimate():
    estimate = known_var.estimate()
    found = mz.irf_bands(estimate, "prices", 4, 0.25, cumulative=True)
    each = mz.irf(mz.bootstrap_draws(estimate), "prices", 4, 0.25, cumulative=True)
    np.testing.assert_allclose(found[[0, 2]], np.quantile(each.values[0], [0.05, 0.95], axis=0))
    np.testing.assert_allclose(found[1], mz.irf(estimate, "prices", 4, 0.25, cumulative=True))
    narrow = mz.irf_bands(estimate, "rate", 12, levels=[0.02])
    assert (narrow.diff("quantile") >= 0).all()


def test_the_seed_decides_the_bootstrap_and_the_prior_nothing():
    first = known_var.estimate()
    with_another_prior = known_var.model().replace(prior=mz.SimsZha(lag=0.01, unit_root=0, cointegration=0))
    assert with_another_prior.estimate(REPLICATIONS).groups["bootstrap"].equals(first.groups["bootstrap"])
    assert not known_var.model().estimate(REPLICATIONS, seed=1).stderr.equals(first.stderr)


def test_what_cannot_be_estimated_is_refused():
    with pytest.raises(mz.InputError, match="more dates than the 7 regressors and 3 series.*there are 8"):
        known_var.model(DATA.iloc[:10]).estimate()
    with pytest.raises(mz.InputError, match="'rate', 'output' and the other regressors are in an exact linear"):
        known_var.model(DATA.assign(output=DATA["rate"].shift()).iloc[1:]).estimate()
    with pytest.raises(mz.InputError, match="replications must be 0, or at least"):
        known_var.model().estimate(1)
    with pytest.warns(mz.MacrozooWarning, match="fits 7 coefficients to 18 dates"):
        known_var.model(DATA.iloc[:20]).estimate(0)
    bare = known_var.model().estimate(0)
    assert bare.stderr["a0"].isnull().all()
    with pytest.raises(mz.InputError, match="no bootstrap"):
        mz.irf_bands(bare, "rate")
    with pytest.raises(mz.InputError, match="no bootstrap"):
        mz.bootstrap_draws(bare)
    with pytest.raises(mz.InputError, match="A posterior has draws already"):
        mz.bootstrap_draws(known_var.posterior())
