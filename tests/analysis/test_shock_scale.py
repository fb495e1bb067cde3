"""Every function of a VAR allows for shocks that change in size."""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
import statsmodels.api as sm
from helpers import SHORT_CHAINS, assert_mean, dated, flat
from numpyro.infer import Predictive

import macrozoo as mz

A0 = np.array([[1.0, 0], [-0.8, 2]])
IMPACT = np.linalg.inv(A0)
LAG = np.array([[0.5, 0.1], [-0.2, 0.7]])
SCALE = np.exp(0.7 * np.random.default_rng(0).normal(size=(60, 2)))
SHOCKS = np.random.default_rng(1).normal(size=(60, 2))


def known(scale, copies=1, dims=None, **sites):
    """A result whose every draw is the truth, with data that this ``scale`` generated."""
    y = np.zeros((61, 2))
    for t, shock in enumerate(SHOCKS * scale.reshape(60, -1), 1):
        y[t] = LAG @ y[t - 1] + IMPACT @ shock
    values = {"a0": A0, "lag_coef": LAG[None], "intercept": np.zeros(2), "shock_scale": scale} | sites
    draws = {name: np.broadcast_to(value, (1, copies, *np.shape(value))) for name, value in values.items()}
    return mz.var_result(draws, dated(y), dims=dims)


@pytest.mark.parametrize("scale", [SCALE, SCALE[:, 0]], ids=["by equation", "common"])
def test_shocks_responses_and_residuals(scale):
    result = known(scale)
    by_equation = np.broadcast_to(scale.reshape(60, -1), (60, 2))
    np.testing.assert_allclose(mz.structural_shocks(result)[0, 0], SHOCKS * by_equation, atol=1e-12)
    np.testing.assert_allclose(mz.structural_shocks(result, "s1", standardised=True)[0, 0], SHOCKS[:, 1:], atol=1e-12)

    impact = IMPACT * by_equation[4]  # the fifth date after the presample is June 2000
    np.testing.assert_allclose(mz.irf(result, None, 1)[0, 0], [IMPACT, LAG @ IMPACT])
    np.testing.assert_allclose(mz.irf(result, None, 1, date="2000-06")[0, 0], [impact, LAG @ impact], atol=1e-12)
    shares = mz.variance_shares(result, 0, date="2000-06")[0, 0, 0]
    np.testing.assert_allclose(shares, impact**2 / (impact**2).sum(axis=1, keepdims=True), atol=1e-12)

    expected = np.column_stack([sm.tsa.acf(column, nlags=3)[1:] for column in (SHOCKS @ IMPACT.T).T])
    np.testing.assert_allclose(mz.residual_autocorrelations(result, 3), expected, atol=1e-10)
    with pytest.raises(mz.InputError, match="one period from 2000-02-01 to 2005-01-01, and 2001 names 12"):
        mz.irf(result, date=2001)


@pytest.mark.parametrize(
    ("rule", "variance"), [(None, (SCALE**2).mean(axis=0)), ("last", SCALE[-1] ** 2), ("ordinary", np.ones(2))]
)
def test_forecasts_draw_shocks_of_the_right_size(rule, variance):
    result = known(SCALE, 20_000)
    errors = flat(mz.forecast(result, 1, future_scale=rule) - mz.forecast(result, 1, noise=False))[:, 0]
    assert_mean(errors[:, :, None] * errors[:, None], IMPACT * variance @ IMPACT.T)


def test_a_condition_is_met_mostly_by_the_larger_shock():
    result = known(SCALE)
    free = mz.forecast(result, 1, noise=False).values.ravel()
    held = mz.forecast(result, 1, {"s1": free[1] + 1}, noise=False, future_scale="last").values.ravel()
    covariance = IMPACT * SCALE[-1] ** 2 @ IMPACT.T
    np.testing.assert_allclose(held - free, covariance[:, 1] / covariance[1, 1])


def test_a_persistent_scale_warns_until_the_user_chooses():
    result = known(np.exp(np.linspace(-1, 1, 60)))
    with pytest.warns(mz.MacrozooWarning, match='persistent.*future_scale="last"'):
        mz.forecast(result, 2)
    mz.forecast(result, 2, future_scale="resample")


def test_rotations_keep_a_common_scale_and_need_a_date_for_others():
    rules = {"s0": {"s0": "+", "s1": "+"}}
    common = mz.sign_restrictions(known(SCALE[:, 0], 8), rules, progress=False)
    np.testing.assert_allclose(flat(common.posterior["shock_scale"])[0], SCALE[:, 0])
    with pytest.raises(mz.InputError, match="differs by date. Say with date="):
        mz.sign_restrictions(known(SCALE, 8), rules, progress=False)
    at_a_date = mz.sign_restrictions(known(SCALE, 8), rules, progress=False, date="2000-06")
    impact = np.linalg.inv(flat(at_a_date.posterior["a0"])[0])
    np.testing.assert_allclose(impact @ impact.T, IMPACT * SCALE[4] ** 2 @ IMPACT.T)
    again = mz.sign_restrictions(at_a_date, rules, progress=False)
    for result in (at_a_date, again):
        mz.forecast(result, 1, future_scale="ordinary")
        for call in (
            mz.forecast,
            mz.posterior_predictive,
            lambda result: mz.irf(result, date="2001-01"),
            lambda result: mz.structural_shocks(result, standardised=True),
        ):
            with pytest.raises(mz.InputError, match="identified on the covariance of 2000-06"):
                call(result)


def test_other_shapes_of_the_scale_are_read_or_warn():
    expected = mz.structural_shocks(known(SCALE[:, 0]), standardised=True)
    np.testing.assert_allclose(mz.structural_shocks(known(SCALE[:, :1]), standardised=True), expected)
    by_variable = known(SCALE, dims={"shock_scale": ["date", "variable"]})
    np.testing.assert_allclose(mz.structural_shocks(by_variable, standardised=True)[0, 0], SHOCKS, atol=1e-12)
    with pytest.warns(mz.MacrozooWarning, match=r"shape \(2, 60\), so it is not taken as the shocks' scale"):
        known(SCALE, shock_scale=SCALE.T)


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_volatile_dates_of_the_packaged_program_leave_the_future_ordinary(x64):
    draws = Predictive(mz.SVAR(dated(SHOCKS), 1, volatile="2001").numpyro_model, num_samples=2)(jax.random.key(0))
    result = mz.var_result({name: values[None] for name, values in draws.items() if name != "y"}, dated(SHOCKS))
    np.testing.assert_allclose(mz.forecast(result, 2), mz.forecast(result, 2, future_scale="ordinary"))
    assert "volatility" in mz.sign_restrictions(result, {"s0": {"s0": "+"}}, progress=False).posterior


@SHORT_CHAINS
@pytest.mark.slow
@pytest.mark.optimised(False)
def test_the_packaged_program_records_the_scale_that_it_is_given(x64):
    data = dated(SHOCKS)
    model = mz.SVAR(data, 1)

    def student_t():
        precision = numpyro.sample("precision", dist.Gamma(2.0, 2.0).expand([59]))
        numpyro.sample("volatility", dist.Exponential())  # the user's own, whatever its name
        model.numpyro_model(scale=precision**-0.5)

    draws = Predictive(student_t, num_samples=3)(jax.random.key(0))
    del draws["y"]
    result = mz.var_result({name: values[None] for name, values in draws.items()}, data)
    np.testing.assert_allclose(result.posterior["shock_scale"][0], draws["precision"] ** -0.5)
    ratio = mz.structural_shocks(result) / mz.structural_shocks(result, standardised=True)
    np.testing.assert_allclose(ratio[0, :, :, 0], draws["precision"] ** -0.5)
    with pytest.raises(mz.InputError, match=r"precision has the shape \(59,\), which does not fit"):
        mz.var_result({name: values[None] for name, values in draws.items()}, data, dims={"precision": ["variable"]})
