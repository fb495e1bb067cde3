"""External instruments, against closed forms, statsmodels and a known shock."""

import known_var
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import assert_mean, assert_within_errors, flat
from hypothesis import given
from hypothesis import strategies as st
from known_var import DATA, IMPACT, INSTRUMENT, LAGS, NOISE, SHOCKS, impacts
from linearmodels.iv import IV2SLS
from statsmodels.tsa.api import VAR

import macrozoo as mz

TWO = (SHOCKS[["rate", "prices"]] @ np.array([[1, 0.3], [0.5, 1]]) + 0.5 * NOISE.iloc[:, :2].to_numpy()).add_prefix("z")


def identify(result, instruments=INSTRUMENT, targets="rate", **options):
    return mz.external_instruments(result, instruments, targets, progress=False, **options)


@pytest.fixture(scope="module")
def least_squares():
    return VAR(DATA).fit(LAGS)


@pytest.fixture(scope="module")
def bare():
    return known_var.model().estimate(0)


def test_one_instrument_gives_the_covariance_scaled_to_unit_variance(bare, least_squares):
    covariance = least_squares.resid.loc[INSTRUMENT.index].apply(INSTRUMENT.cov).to_numpy()
    expected = covariance / np.sqrt(covariance @ np.linalg.solve(least_squares.sigma_u, covariance))
    np.testing.assert_allclose(impacts(identify(bare), "rate"), expected)

    # Output falls with this shock, so as the target it turns the shock round.
    np.testing.assert_allclose(impacts(identify(bare, targets={"easing": "output"}), "easing"), -expected)


@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2]])
def test_two_instruments_give_mertens_and_ravns_closed_form(bare, least_squares, order):
    """Their appendix, with the targets as block 1 and the other series as block 2."""
    residuals = least_squares.resid.iloc[:, order]
    sigma = least_squares.sigma_u.iloc[order, order].to_numpy()
    s11, s21, s22 = sigma[:2, :2], sigma[2:, :2], sigma[2:, 2:]
    moments = TWO.loc[residuals.index].T.to_numpy() @ residuals.to_numpy()
    ratio = np.linalg.solve(moments[:, :2], moments[:, 2:]).T  # β21·β11⁻¹
    z = ratio @ s11 @ ratio.T - (s21 @ ratio.T + ratio @ s21.T) + s22
    b12_b12 = (s21 - ratio @ s11).T @ np.linalg.solve(z, s21 - ratio @ s11)
    b22_b22 = s22 + ratio @ (b12_b12 - s11) @ ratio.T
    eta = (b12_b12 @ ratio.T + (s21 - ratio @ s11).T) @ np.linalg.inv(b22_b22)
    feedback = np.eye(2) - eta @ ratio
    b11 = np.linalg.solve(feedback, np.linalg.cholesky(feedback @ (s11 - b12_b12) @ feedback.T))

    targets = list(residuals.columns[:2])
    found = impacts(identify(bare, TWO, targets), targets)[order]
    np.testing.assert_allclose(found, np.vstack([b11, ratio @ b11]))


@given(st.floats(1e-6, 1e6), st.sampled_from([-1, 1]), st.floats(-100, 100))
def test_the_instruments_units_sign_and_mean_do_not_matter(bare, size, sign, mean):
    changed = identify(bare, sign * size * (INSTRUMENT + mean))
    np.testing.assert_allclose(impacts(changed), impacts(identify(bare)), atol=1e-9)


def test_strength_is_that_of_statsmodels(bare, least_squares):
    for instruments, targets in ((INSTRUMENT.to_frame(), ["rate"]), (TWO.iloc[LAGS:], ["prices", "rate"])):
        table = mz.instrument_strength(identify(bare, instruments, targets))
        for target in targets:
            regression = sm.OLS(least_squares.resid.loc[instruments.index, target], sm.add_constant(instruments))
            expected = regression.fit().fvalue, regression.fit(cov_type="HC0").fvalue
            np.testing.assert_allclose(table.loc[target, ["F", "robust_F"]], expected)

    errors = least_squares.resid
    constant = np.ones(len(errors))
    left = IV2SLS(errors["rate"], constant, errors["prices"], instruments).fit().resids
    assert table.loc["rate", "conditional_F"] == pytest.approx(
        2 * sm.OLS(left, sm.add_constant(instruments)).fit().fvalue
    )


def test_a_tight_prior_does_not_make_an_instrument_of_the_past_look_strong(bare):
    tight = known_var.model().replace(prior=mz.SimsZha(lag=0.001, own_lag=0, unit_root=0, cointegration=0))
    fit = tight.fit(250, progress=False)
    with pytest.warns(mz.MacrozooWarning, match="is weak"):
        identify(fit, DATA["rate"].shift().iloc[60:])
    ours, least_squares = (mz.instrument_strength(identify(each))[["F", "robust_F"]] for each in (fit, bare))
    np.testing.assert_allclose(ours, least_squares)


def test_two_instruments_of_one_shock_are_weak_together(bare):
    twins = pd.DataFrame({"a": SHOCKS["rate"] + NOISE["rate"], "b": SHOCKS["rate"] + NOISE["prices"]})
    with pytest.warns(mz.MacrozooWarning, match="is weak: its conditional F is"):
        assert mz.instrument_strength(identify(bare, twins, ["rate", "prices"]))["F"].min() > 10


@pytest.mark.parametrize("result", [known_var.posterior, known_var.estimate])
def test_the_shock_is_recovered_and_noise_warns(result):
    identified = identify(result(), targets={"monetary": "rate"})
    draws = mz.bootstrap_draws(identified) if isinstance(identified, mz.Estimate) else identified
    each = impacts(draws, "monetary").reshape(-1, 3)
    assert_within_errors(each.mean(axis=0) - IMPACT[:, 0], each.std(axis=0))
    recovered = mz.bands(mz.structural_shocks(identified), []).values.ravel()
    assert np.corrcoef(recovered, SHOCKS["rate"].iloc[LAGS:])[0, 1] > 0.95
    with pytest.warns(mz.MacrozooWarning, match="instrument of the shock 'rate' is weak"):
        identify(result(), NOISE["output"].iloc[60:])


def test_the_spread_of_the_draws_is_the_instruments_sampling_error():
    """With known coefficients, the ratio of two impacts is an IV estimate, whose robust error linearmodels gives."""
    errors = (SHOCKS @ IMPACT.T).loc[INSTRUMENT.index]
    theirs = IV2SLS(errors[2], np.ones(len(errors)), errors[0], INSTRUMENT).fit()
    draws = flat(mz.irf(identify(known_var.at_the_truth(1000)), "rate", 0, 1.0))[:, 0, 2]
    low, median, high = np.quantile(draws, [0.1587, 0.5, 0.8413])
    error = theirs.std_errors.iloc[1]
    assert_within_errors(median - theirs.params.iloc[1], 1.25 * error / np.sqrt(len(draws)))
    assert_within_errors((high - low) / 2 - error, error / np.sqrt(len(draws)))


@pytest.mark.slow
def test_reliability_is_the_share_of_the_shock_in_the_instruments_events():
    found = []
    for seed in range(30):
        data, shocks = known_var.simulate(2 * seed + 2)
        noise = known_var.simulate(2 * seed + 3)[1]
        instrument = (shocks["rate"] + 1.5 * noise["rate"]).where(noise["prices"] > -0.5, 0).iloc[60:]
        identified = identify(known_var.model(data).estimate(0), instrument)
        found.append(mz.instrument_strength(identified).loc["rate", "reliability"])
    assert_mean(found, 1 / (1 + 1.5**2))


def test_events_by_day_equal_their_monthly_sums(bare):
    early = (0.25 * INSTRUMENT).set_axis(INSTRUMENT.index + pd.Timedelta(days=3))
    late = (0.75 * INSTRUMENT).set_axis(INSTRUMENT.index + pd.Timedelta(days=20))
    np.testing.assert_allclose(impacts(identify(bare, pd.concat([late, early]))), impacts(identify(bare)))


def test_volatile_dates_do_not_decide_the_shock():
    """On four wild dates the instrument follows another shock. Unweighted, they would outweigh all the rest."""
    scale = np.ones((len(DATA), 1))
    scale[100:104] = 40
    data, _ = known_var.simulate(scale=scale)
    instrument = INSTRUMENT.copy()
    instrument[data.index[100:104]] = 40 * SHOCKS["output"].iloc[100:104]
    estimate = known_var.model(data, volatile=[(data.index[100], data.index[103])]).estimate(20)
    identified = identify(estimate, instrument)
    spread = impacts(mz.bootstrap_draws(identified), "rate")[0].std(axis=0)
    assert spread.max() < 0.25
    assert_within_errors(impacts(identified, "rate") - IMPACT[:, 0], spread)


def dummy(count):
    """One on the dates of the largest shocks, and zero on the instrument's other dates."""
    return INSTRUMENT * 0 + INSTRUMENT.index.isin(SHOCKS["rate"].iloc[60:].nlargest(count).index)


def test_few_events_warn_and_replications_that_drew_none_are_left_out():
    with pytest.warns(mz.MacrozooWarning, match="'surprise' rests on the equivalent of 2.0 events"):
        identified = identify(known_var.estimate(), dummy(2))
    each = impacts(mz.bootstrap_draws(identified), "rate")[0]
    assert len(np.unique(each[:, 0])) < len(each)  # About 1/e² of them miss both events.
    assert (each @ impacts(identified, "rate") / np.linalg.norm(each, axis=1)).min() > 0.8
    identify(known_var.estimate(), dummy(12))  # Any warning would fail the test.


def test_strength_refuses_a_selection_without_the_instrument():
    early = identify(known_var.posterior()).sel(date=slice(None, INSTRUMENT.index[1]))
    with pytest.raises(mz.InputError, match="too little of the instruments"):
        mz.instrument_strength(early)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instruments": INSTRUMENT.shift(600, "MS")}, "'surprise' has no overlap with the sample"),
        ({"instruments": INSTRUMENT * 0}, "'surprise' has no variance"),
        ({"instruments": INSTRUMENT.resample("QS").sum()}, "'surprise' has another frequency"),
        ({"instruments": dummy(1)}, "'surprise' moves on one date only"),
        ({"targets": "rat"}, "Unknown target 'rat'. Did you mean 'rate'"),
        ({"targets": ["rate", "prices"]}, "a target for each instrument"),
        ({"instruments": TWO, "targets": ["rate", "rate"]}, "targets repeat: 'rate'"),
        ({"instruments": TWO, "targets": {"a": "rate", "b": "rate"}}, "targets repeat: 'rate'"),
        ({"targets": []}, "at least one shock"),
        ({"block_length": 100}, "at most 60"),
    ],
)
def test_refusals(bare, arguments, message):
    with pytest.raises(mz.InputError, match=message):
        identify(bare, **arguments)


def test_strength_needs_the_latest_scheme_to_be_instruments(bare):
    again = mz.max_share(identify(bare), "main", "output", 4, progress=False)
    with pytest.raises(mz.InputError, match="needs the result of external_instruments"):
        mz.instrument_strength(again)


def test_an_instrument_that_is_one_of_the_series_warns(bare):
    with pytest.warns(mz.MacrozooWarning, match="is also the VAR's series 'rate', so it is not external"):
        identify(bare, DATA["rate"])
