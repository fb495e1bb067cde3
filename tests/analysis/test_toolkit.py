import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import SHORT_CHAINS, assert_mean, assert_rate, dated, flat

import macrozoo as mz


def at(data, a0, lag_coef, intercept, copies=1):
    """A result whose every draw has these coefficients."""
    values = {"a0": a0, "lag_coef": lag_coef, "intercept": intercept}
    return mz.var_result({name: np.broadcast_to(x, (1, copies, *np.shape(x))) for name, x in values.items()}, data)


@pytest.fixture(scope="module")
def peer(macro):
    return sm.tsa.VAR(macro.to_numpy()).fit(3)


@pytest.fixture(scope="module")
def same(macro, peer):
    return at(macro, np.linalg.inv(np.linalg.cholesky(peer.sigma_u)), peer.coefs, peer.intercept, 5000)


def test_shares_and_forecasts_equal_statsmodels(macro, peer, same):
    one = same.isel(draw=[0])
    np.testing.assert_allclose(
        mz.variance_shares(one, 9)[0, 0].transpose("variable", ...), peer.fevd(10).decomp, atol=1e-10
    )
    expected = peer.forecast(macro.to_numpy(), 8)
    np.testing.assert_allclose(mz.forecast(one, 8, noise=False)[0, 0], expected, rtol=1e-10)
    paths = mz.forecast(same, 8)
    assert paths.indexes["date"][0] == pd.Timestamp("2009-10")
    errors = flat(paths) - expected
    assert_mean(errors[..., None] * errors[:, :, None], peer.forecast_cov(8))


@pytest.mark.parametrize("shocks", [None, ["rate", "money"]])
def test_conditional_forecasts_equal_a_dense_gaussian_solve(macro, peer, same, shocks):
    psi = peer.orth_ma_rep(5)
    big = np.block([[psi[t - s] * (t >= s) for s in range(6)] for t in range(6)])
    mean, held = peer.forecast(macro.to_numpy(), 6).ravel(), [6, 10, 17]
    rows = big[held] * np.tile([0, 0, 1, 1] if shocks else 1, 6 if shocks else 24)
    gain = big @ np.linalg.pinv(rows)
    root, values = big - gain @ big[held], [3, 3, mean[17] + 1]
    conditions = {"rate": [np.nan, 3, 3], "prices": pd.Series({"2010-10-01": values[2]})}
    centre = mz.forecast(same.isel(draw=[0]), 6, conditions, shocks=shocks, noise=False).values.ravel()
    np.testing.assert_allclose(centre, mean + gain @ (values - mean[held]), atol=1e-8)
    assert abs(centre[2] - mean[2]) > 0.1  # a later condition moves an earlier period
    errors = flat(mz.forecast(same, 6, conditions, shocks=shocks)).reshape(5000, -1) - centre
    np.testing.assert_allclose(errors[:, held], 0, atol=1e-8)
    assert_mean(errors[:, :, None] * errors[:, None], root @ root.T)


@SHORT_CHAINS
@pytest.mark.slow
@pytest.mark.optimised(False)
def test_identities_hold_on_every_draw_with_exog(macro):
    exog = dated(np.random.default_rng(0).normal(size=(210, 1)), ["oil"]).set_axis(
        pd.date_range("1959", periods=210, freq="QS")
    )
    free = pd.DataFrame(np.eye(4) + np.roll(np.eye(4), 1, axis=1), macro.columns, macro.columns) > 0
    fit = mz.SVAR(macro, 2, free, exog=exog).fit(5, chains=2, warmup=5, progress=False)
    shares, parts, responses = mz.variance_shares(fit, 4), mz.historical_decomposition(fit), mz.irf(fit, None, 200)
    np.testing.assert_allclose(shares.sum("shock"), 1)
    np.testing.assert_allclose(
        shares[:, :, 4], (squares := (responses[:, :, :5] ** 2).sum("horizon")) / squares.sum("shock")
    )
    np.testing.assert_allclose(parts.sum("shock") - macro[2:].to_numpy(), 0, atol=1e-7)
    shocks = mz.structural_shocks(fit).values
    np.testing.assert_allclose(parts[:, :, -1, :, :4], (responses.values * shocks[:, :, ::-1, None]).sum(2), atol=1e-7)
    some = mz.historical_decomposition(fit, "rate", ["gdp"])
    assert list(some["shock"]) == ["rate", "(other shocks)", "(baseline)"]
    np.testing.assert_allclose(some.sum("shock") - macro[["gdp"]][2:].to_numpy(), 0, atol=1e-7)
    np.testing.assert_allclose(mz.counterfactual(fit, "rate"), parts.drop_sel(shock="rate").sum("shock"), atol=1e-7)
    assert (
        abs(mz.counterfactual(fit, "rate", start=2000).sel(date=slice("1999")) - macro[2:].loc[:"1999"].to_numpy()) == 0
    ).all()
    one = fit.posterior.isel(chain=0, draw=0)
    expected = (
        np.einsum("lij,lj->i", one["lag_coef"], macro[:-3:-1])
        + one["intercept"]
        + one["exog_coef"][:, 0] * exog.loc["2009-10-01", "oil"]
    )
    np.testing.assert_allclose(mz.forecast(fit, 2, exog=exog, noise=False)[0, 0, 0], expected)
    figures = [
        mz.plots.variance_shares(shares),
        mz.plots.historical_decomposition(parts),
        mz.plots.fan(mz.forecast(fit, 4, exog=exog), fit),
    ]
    assert [len(figure.axes) for figure in figures] == [4, 4, 4]


def test_refusals(macro_fit, monkeypatch):
    for call, message in [
        (lambda: mz.forecast(macro_fit, 4, {"gdp": 950}, shocks="rate"), "cannot bring the conditions"),
        (lambda: mz.forecast(macro_fit, 2, {"rate": [1, 1, 1]}), "3 periods"),
        (lambda: mz.forecast(macro_fit, 2, {"rate": {"2001-01-01": 1}}), "outside the forecast"),
        (lambda: mz.irf(macro_fit, horizon=10**8), r"would take 12,800\.0 GB.*fewer shocks"),
        (lambda: mz.sign_restrictions(macro_fit, {"rate": {"gdp": 0}}), "at least one sign"),
        (lambda: mz.sign_restrictions(macro_fit, {"rate": {"gdp": ["+", "-"]}}), "two signs"),
        (
            lambda: mz.sign_restrictions(
                macro_fit, {"rate": {"gdp": [("+", 0), ("-", 1), ("+", 2), ("-", 3), ("+", 4), ("-", 5)]}}, 1, 0, False
            ),
            "None of.*Relax gdp",
        ),
    ]:
        with pytest.raises(mz.InputError, match=message):
            call()
    monkeypatch.setenv("MACROZOO_MAX_GB", "0.001")
    with pytest.raises(mz.InputError, match="fewer draws"):
        mz.SVAR(dated(np.random.default_rng(0).normal(size=(50, 2))), 1).fit(10**5)


def test_size_warns_when_an_impact_has_no_sign():
    a0 = np.array([[[[1, 1], [1, 0.1]], [[1, 1], [1, -0.1]]]])  # the first shock moves its own series by ∓0.1
    draws = {"a0": a0, "lag_coef": np.zeros((1, 2, 1, 2, 2)), "intercept": np.zeros((1, 2, 2))}
    result = mz.var_result(draws, dated(np.random.default_rng(0).normal(size=(9, 2))))
    with pytest.warns(mz.MacrozooWarning, match="'s0' on its own series has the other sign in 50.0%"):
        mz.irf(result, None, 1, 1.0)


def test_residual_autocorrelations_and_ljung_box(macro, peer, same):
    one = same.isel(draw=[0])
    expected = np.column_stack([sm.tsa.acf(column, nlags=8)[1:] for column in peer.resid.T])
    table = mz.residual_autocorrelations(one, 8)
    np.testing.assert_allclose(table, expected, atol=1e-9)
    assert len(mz.plots.autocorrelations(table).axes) == 4
    # With known coefficients nothing was fitted, so the test is the textbook's.
    textbook = [sm.stats.acorr_ljungbox(column, [8]).iloc[0] for column in peer.resid.T]
    np.testing.assert_allclose(mz.ljung_box(one, 8), textbook, rtol=1e-6)
    with pytest.warns(mz.MacrozooWarning, match="unreliable.*6 lags to the model's 3"):
        mz.ljung_box(one, 6)


@pytest.mark.slow
def test_ljung_box_of_a_posterior_has_its_size():
    loose = mz.SimsZha(lag=5, own_lag=0, unit_root=0, cointegration=0)
    rejected = []
    for seed in range(300):
        data = dated(np.random.default_rng(seed).normal(size=(300, 2))).ewm(alpha=0.5, adjust=False).mean()
        rejected.append(mz.ljung_box(mz.SVAR(data, 4, prior=loose).fit(100, progress=False))["pvalue"] < 0.05)
    assert_rate(rejected, 0.05)
