"""Sign and zero restrictions, against brute force."""

import numpy as np
import pytest
from helpers import assert_within_errors, dated, flat
from scipy import stats

import macrozoo as mz


@pytest.mark.slow
def test_signs_and_zeros_match_brute_force():
    """Keep uniform rotations within a thin shell of the zeros, measured in the structural coefficients."""
    rng = np.random.default_rng(0)
    a0 = np.array(
        [
            np.linalg.inv([[1, 0, 0], [0.9, 0.5, 0], [-0.5, 1, 2.0]]),
            np.linalg.inv([[2, 0, 0], [-1, 1, 0], [0, 0.3, 0.4]]),
        ]
    )
    b, count = np.array([[0.5, 0.3, -0.2], [0.1, 0.4, 0.3], [0, -0.3, 0.6]]), 30_000
    values = {
        "a0": np.tile(a0, (1, count // 2, 1, 1)),
        "lag_coef": np.tile(b, (1, count, 1, 1, 1)),
        "intercept": np.zeros((1, count, 3)),
    }
    standardised = dated(np.vstack([np.zeros(3), stats.zscore(rng.normal(size=(9, 3))[1:])]))
    rules = {"s0": {"s0": "+", "s1": (0, 1)}, "s1": {"s1": "+", "s2": "-"}}
    found = mz.sign_restrictions(mz.var_result(values, standardised), rules, 20, progress=False)
    ours = flat(mz.irf(found, ["s0", "s1"], 1))
    assert np.abs(ours[:, 1, 1, 0]).max() < 1e-10 and (ours[:, 0, 1, 1] > 0).all() and (ours[:, 0, 2, 1] < 0).all()

    q = stats.ortho_group.rvs(3, 600_000, random_state=rng)
    rotated = q @ a0[np.arange(len(q)) % 2]
    impact = np.linalg.inv(rotated)
    near = (np.abs((b @ impact)[:, 1, 0]) < 0.2) & (impact[:, 0, 0] > 0) & (impact[:, 1, 1] > 0) & (impact[:, 2, 1] < 0)
    impact, theta = impact[near], np.stack([rotated[near], rotated[near] @ b], axis=1)

    def zero(theta):
        inverse = np.linalg.inv(theta[:, 0])
        return (inverse @ theta[:, 1] @ inverse)[:, 1, 0]

    slope = np.linalg.norm(
        [(zero(theta + 1e-6 * step.reshape(2, 3, 3)) - zero(theta)) / 1e-6 for step in np.eye(18)], axis=0
    )
    theirs = impact[np.abs(zero(theta)) / slope < 0.025][..., :2]
    for power in (1, 2):
        mine, other = ours[:, 0] ** power, theirs**power
        error = np.sqrt(mine.var(0) * (1 / found.attrs["effective_draws"] + 1 / count) + other.var(0) / len(other))
        assert_within_errors(mine.mean(0) - other.mean(0), error)


def test_sign_restricted_result(macro_fit, tmp_path):
    rules = {"rate": {"rate": "+", "prices": ("-", range(3)), "gdp": 0}}
    found = mz.load(mz.save(mz.sign_restrictions(macro_fit, rules, progress=False), tmp_path / "signs.nc"))
    failures = mz.restriction_failures(found)
    assert 0 < found.attrs["acceptance_rate"] <= 1 - failures.max() and found.attrs["most_failed"].startswith(
        failures.index[0]
    )
    assert (mz.irf(found, "rate", 2).sel(variable="prices") < 0).all() and mz.plots.restriction_failures(failures).axes
    a0, before = flat(found.posterior["a0"])[0], flat(macro_fit.posterior["a0"])
    assert np.abs(before.mT @ before - a0.T @ a0).max((1, 2)).min() < 1e-9
    assert mz.historical_decomposition(found, variables="gdp").sizes["shock"] == 3
    with pytest.raises(mz.InputError, match="identified shock 'gdp'"):
        mz.irf(found, "gdp")


def test_zeros_do_not_depend_on_units(macro, macro_fit):
    units = np.array([1, 10, 0.01, 1])
    draws = macro_fit.posterior
    rescaled = {
        "a0": draws["a0"].values / units,
        "lag_coef": draws["lag_coef"].values * units[:, None] / units,
        "intercept": draws["intercept"].values * units,
    }
    rules = {"rate": {"rate": "+", "prices": ("-", range(3)), "gdp": 0, "money": (0, 3)}}
    first, second = (
        mz.irf(mz.sign_restrictions(fit, rules, 20, progress=False), "rate", 2)
        for fit in (macro_fit, mz.var_result(rescaled, macro * units))
    )
    np.testing.assert_allclose(second / units, first, atol=1e-9)


def test_size_may_not_turn_restricted_draws_over(macro_fit):
    free = mz.sign_restrictions(macro_fit, {"rate": {"money": "-", "prices": "-"}}, progress=False)
    for call in (
        lambda: mz.irf(free, "rate", 2, 0.25, variables="prices"),
        lambda: mz.irf_bands(free, "rate", 2, 0.25),
        lambda: mz.sensitivity(free, "rate", 2, regions=["gdp"]),
    ):
        with pytest.raises(mz.InputError, match="other sign in .* break their restrictions"):
            call()
    held = mz.sign_restrictions(macro_fit, {"rate": {"rate": "+", "prices": "-"}}, progress=False)
    assert (mz.irf(held, "rate", 0, 0.25).sel(variable="prices") < 0).all()
