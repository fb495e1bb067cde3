"""The two schemes that look at distant horizons, against their definitions."""

import known_var
import numpy as np
import pytest
from helpers import assert_within_errors, compilations, flat
from known_var import LAG_COEF, NAMES, impacts
from scipy import optimize

import macrozoo as mz


def test_the_long_run_is_the_cholesky_factor_on_every_draw():
    fit = known_var.posterior()
    found = mz.long_run_restrictions(fit, ["a", "b", "c"], progress=False)
    inverse = np.linalg.inv(flat(fit.posterior["a0"]))
    total = np.eye(3) - flat(fit.posterior["lag_coef"]).sum(axis=1)
    lasting = np.linalg.solve(total, inverse)
    np.testing.assert_allclose(flat(mz.irf(found, None, 0))[:, 0], total @ np.linalg.cholesky(lasting @ lasting.mT))
    assert found.attrs["unstable_share"] == 0

    first = mz.long_run_restrictions(fit, "a", progress=False)
    np.testing.assert_allclose(impacts(first, "a"), impacts(found, "a"))
    with pytest.raises(mz.InputError, match="Unknown identified shock"):
        mz.irf(first, "prices")


def test_a_mapping_sets_the_order_and_a_selection_does_not():
    fit = known_var.posterior()
    found = mz.long_run_restrictions(fit, {"supply": "output", "nominal": "prices"}, progress=False)
    level = mz.irf(found, None, 400, cumulative=True).sel(horizon=400)
    assert np.abs(level.sel(variable="output", shock="nominal")).max() < 1e-8
    assert (level.sel(variable="output", shock="supply") > 0).all()
    assert (level.sel(variable="prices", shock="nominal") > 0).all()

    shuffled = mz.long_run_restrictions(fit.sel(variable=NAMES[::-1]), ["a"], progress=False)
    np.testing.assert_allclose(impacts(shuffled)[:, :, ::-1], impacts(mz.long_run_restrictions(fit, ["a"], False)))


def test_a_long_run_shock_is_recovered():
    truth = (np.eye(3) - LAG_COEF.sum(axis=0)) @ np.array([[2, 0, 0], [1, 2, 0], [-1, 1, 3]])
    estimate = known_var.model(known_var.simulate(impact=truth)[0]).estimate(known_var.REPLICATIONS)
    found = mz.long_run_restrictions(estimate, ["a", "b", "c"], progress=False)
    assert_within_errors(impacts(found) - truth, impacts(mz.bootstrap_draws(found))[0].std(axis=0))


@pytest.mark.parametrize("first_lag", [1.02 * np.eye(3), np.diag([-1.02, 0.5, 0.5])])
def test_roots_above_one_warn(first_lag):
    explosive = known_var.at_the_truth(10, lag_coef=np.array([first_lag, np.zeros((3, 3))]))
    with pytest.warns(mz.MacrozooWarning, match="10 of 10 draws examined have a root at or above one"):
        assert mz.long_run_restrictions(explosive, "a", progress=False).attrs["unstable_share"] == 1
    with pytest.warns(mz.MacrozooWarning, match="root at or above one"):
        mz.sign_restrictions(explosive, {"a": {"rate": ("+", "long run")}}, progress=False)


def test_a_root_of_exactly_one_is_refused():
    walks = known_var.at_the_truth(10, lag_coef=np.array([np.eye(3), np.zeros((3, 3))]))
    with pytest.raises(mz.InputError, match="root of exactly one"):
        mz.long_run_restrictions(walks, "a", progress=False)


@pytest.mark.parametrize(
    ("shocks", "message"),
    [
        (list("abcd"), "4 names, and 3 series"),
        (["a", "a"], "repeat: 'a'"),
        ({"a": "rate", "b": "rate"}, "repeat: 'rate'"),
        ({"a": "gdp"}, "Unknown variable 'gdp'"),
        (["output"], "would go with 'rate'"),
        ([], "at least one shock"),
        ({"supply", "demand"}, "in a list or a mapping"),
        (2, "not the number 2"),
    ],
)
def test_long_run_refusals(shocks, message):
    with pytest.raises(mz.InputError, match=message):
        mz.long_run_restrictions(known_var.posterior(), shocks)


@pytest.mark.parametrize(("horizon", "cumulative"), [(0, False), (8, False), (8, True)])
def test_no_shock_has_a_larger_share(horizon, cumulative):
    estimate = known_var.model().estimate(0)
    paths = mz.irf(estimate, None, horizon, variables="output", cumulative=cumulative).values[:, 0]
    best = optimize.minimize(lambda q: -((paths @ q) ** 2).sum() / (q @ q) / (paths**2).sum(), np.ones(3), tol=1e-10)

    found = mz.max_share(estimate, "main", "output", horizon, progress=False, cumulative=cumulative)
    share = mz.variance_shares(found, horizon, "main", "output", cumulative=cumulative).sel(horizon=horizon).item()
    assert share == pytest.approx(-best.fun, abs=1e-9)
    response = mz.irf(found, "main", horizon, variables="output", cumulative=cumulative).values
    assert response.max() == np.abs(response).max()


def test_the_largest_share_recovers_news():
    """Shock 0 moves output only with a delay, and nothing else moves it much."""
    lag_coef = np.array([[[0.9, 0, 0], [0.2, 0.5, 0], [1, 0, 0.5]], np.zeros((3, 3))])
    truth = np.array([[1, 0, 0], [0.5, 1, 0], [0, 0, 0.1]])
    estimate = known_var.model(known_var.simulate(impact=truth, lag_coef=lag_coef)[0]).estimate(known_var.REPLICATIONS)
    found = mz.max_share(estimate, "news", "output", 12, progress=False)
    each = impacts(mz.bootstrap_draws(found), "news")[0]
    assert (each[:, 0] > 0).all()
    assert_within_errors(impacts(found, "news") - truth[:, 0], each.std(axis=0))


def test_a_scheme_is_compiled_once_for_each_setting():
    """A Monte Carlo study that compiled on each call would run out of memory after about a thousand."""

    def identify(horizon, order):
        fit = known_var.posterior()
        lasting = mz.long_run_restrictions(fit, dict(order), progress=False)
        return impacts(mz.max_share(fit, "a", "rate", horizon, progress=False)), impacts(lasting, "a")

    order = [("a", "rate"), ("b", "prices")]
    first = identify(4, order)
    with compilations() as seen:
        identify(4, order)
    assert seen == []
    for before, after in zip(first, identify(5, order[::-1]), strict=True):
        assert not np.allclose(before, after)


def test_repeated_draws_do_not_count_again():
    signed = mz.sign_restrictions(known_var.posterior(), {"a": {"rate": "+", "prices": "-"}}, 3, progress=False)
    again = mz.max_share(signed, "a", "rate", 4, progress=False)
    assert again.attrs["effective_draws"] == pytest.approx(signed.attrs["effective_draws"])
    assert signed.attrs["effective_draws"] < 900


def test_a_covariance_that_the_data_reject_warns_and_a_true_one_does_not():
    def identify(impact):
        model = known_var.model(known_var.simulate(impact=impact)[0], identification=mz.regional_blocks(NAMES[1:]))
        return mz.max_share(model.estimate(0), "a", "rate", 4, progress=False)

    with pytest.warns(mz.MacrozooWarning, match="restrict its errors' covariance, and the data reject that"):
        identify(np.array([[1, 0, 0], [0.8, 0.5, 0], [0.8, 0, 0.5]]))
    identify(np.array([[1, 0.5, 0.5], [0, 1, 0], [0, 0, 1]]))  # Any warning would fail the test.
