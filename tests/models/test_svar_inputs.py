"""Restrictions, identification, invariances and refusals."""

import copy
import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_posterior, dated, flat
from hypothesis import given
from hypothesis import strategies as st

import macrozoo as mz

NOISE = dated(np.random.default_rng(0).normal(size=(40, 4)), list("abcd"))


def pattern(rows):
    names = list("abcd")[: len(rows)]
    return pd.DataFrame(rows, names, names) == 1


@given(st.lists(st.booleans(), min_size=16, max_size=16))
def test_identification_is_the_rank_of_the_jacobian(bits):
    free = np.reshape(bits, (4, 4)) | np.eye(4, dtype=bool)
    a0 = free * np.random.default_rng(1).normal(size=(4, 4))
    changes = [np.outer(np.eye(4)[j], a0[i]) for i, j in np.argwhere(free)]
    if np.linalg.matrix_rank([(change + change.T).ravel() for change in changes]) == free.sum():
        assert "SVAR" in repr(mz.SVAR(NOISE, 1, pattern(free)))
    else:
        with pytest.raises(mz.InputError, match="not identified"):
            mz.SVAR(NOISE, 1, pattern(free))


def test_identification_says_what_is_missing():
    with pytest.raises(mz.InputError, match="rank condition.*'c', 'd'.*at least 1 more"):
        mz.SVAR(NOISE, 1, pattern([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1], [0, 0, 1, 1]]))
    with pytest.raises(mz.InputError, match="order condition.*0 restrictions.*need 6"):
        mz.SVAR(NOISE, 1, pattern(np.ones((4, 4))))
    with pytest.raises(mz.InputError, match="singular.*'a', 'b'"):
        mz.SVAR(NOISE, 1, pattern([[1, 0, 0, 0], [1, 0, 0, 0], [1, 1, 1, 0], [1, 1, 1, 1]]))


def test_lag_restrictions_can_identify():
    assert "Gibbs" in repr(mz.SVAR(NOISE[["a", "b"]], 1, pattern(np.ones((2, 2))), pattern([[1, 0], [1, 1]])))


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_zero_diagonal():
    result = mz.SVAR(NOISE[["a", "b"]], 1, pattern([[0, 1], [1, 1]])).fit(50, progress=False)
    assert (flat(result.posterior["a0"])[:, 0, 1] > 0).all()
    with pytest.raises(mz.InputError, match="'b' does not move"):
        mz.irf(result, "b", 2, size=1)


def test_linear_restrictions_hold_on_every_draw():
    current = mz.LinearRestrictions({"d": [{"a": 1, "b": 2}]}, free="recursive")
    lagged = mz.LinearRestrictions(
        {"b": [{("a", 1): 1, ("c", 2): -1}, {"intercept": 1}, {"d": 1}]}, free={2: pattern(np.tri(4, k=2))}
    )
    posterior = mz.SVAR(NOISE, 2, current, lagged).fit(50, progress=False).posterior
    a0 = flat(posterior["a0"])
    f = a0[:, None] @ flat(posterior["lag_coef"])
    constant = np.einsum("nij,nj->ni", a0, flat(posterior["intercept"]))
    zeros = [
        a0[:, 3, 0] + 2 * a0[:, 3, 1],
        f[:, 0, 1, 0] - f[:, 1, 1, 2],
        constant[:, 1],
        f[:, :, 1, 3].sum(1),
        f[:, 1, 0, 3],
    ]
    np.testing.assert_allclose(zeros, 0, atol=1e-12)
    assert min(a0[:, 3, 0].std(), f[:, 0, 1, 0].std(), f[:, 0, 0, 3].std()) > 0.01


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_units_change_only_units(macro):
    units = np.array([1e6, 1, 1e-4, 30])
    exog = pd.DataFrame({"wave": np.sin(np.arange(len(macro)))}, macro.index)
    first = mz.SVAR(macro, 4, exog=exog).fit(20, progress=False)
    second = mz.SVAR(macro * units, 4, exog=1000 * exog[::-1]).fit(20, progress=False)
    np.testing.assert_allclose(mz.irf(second, "rate", 8) / units, mz.irf(first, "rate", 8), atol=1e-8)
    np.testing.assert_allclose(
        1000 * second.posterior["exog_coef"] / units[:, None], first.posterior["exog_coef"], atol=1e-8
    )


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_exog_is_recovered():
    rng = np.random.default_rng(0)
    exog = dated(rng.normal(size=(400, 1)), ["oil"])
    data = dated(rng.normal(size=(400, 2)) + exog.to_numpy() * [0.8, -0.4])
    coef = flat(
        mz.SVAR(data, 1, prior=mz.SimsZha(own_lag=0), exog=exog).fit(200, progress=False).posterior["exog_coef"]
    )[..., 0]
    assert (np.abs(coef.mean(0) - [0.8, -0.4]) < 4 * coef.std(0)).all() and coef.std(0).max() < 0.07


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_order_of_regions_changes_only_labels():
    def responses(columns):
        model = mz.SVAR(NOISE[columns], 12, mz.regional_blocks(["a", "b", "c"]), prior=mz.SimsZha(own_lag={"a": 0.3}))
        return mz.irf(model.fit(1000, progress=False), "a", 2, variables=list("abcd"))  # 49 coefficients, 28 rows

    assert_same_posterior(responses(list("abcd")), responses(list("cdab")))


def test_patterns_are_matched_by_label():
    free = pattern(np.tri(4))
    shuffled = mz.SVAR(NOISE, 1, free.iloc[::-1, [2, 0, 3, 1]])
    np.testing.assert_array_equal(shuffled._arrays.layout.basis, mz.SVAR(NOISE, 1)._arrays.layout.basis)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (dict(data=NOISE.assign(c=3.0)), "'c' of data is constant"),
        (dict(data=NOISE.assign(d=2 * NOISE["a"] + 1)), "'d' of data duplicates 'a'"),
        (dict(data=NOISE.assign(d=np.arange(40))), "'d' is predicted exactly"),
        (dict(data=NOISE.drop(NOISE.index[5])), "gap.*2000-06-01"),
        (dict(data=NOISE.assign(b=NOISE["b"].mask(NOISE.index == "2001-02-01"))), "'b'.*missing value at 2001-02-01"),
        (dict(data=NOISE.iloc[[0, *range(40)]]), "2000-01-01 appears twice"),
        (dict(data=NOISE.reset_index(names="date")), "'date'.*holds dates"),
        (dict(data=NOISE.assign(a="x")), "'a'.*not numeric"),
        (dict(data=NOISE.to_numpy()), "DataFrame"),
        (dict(lags=20), "Too few rows.*42"),
        (dict(lags=0), "lags must be"),
        (dict(identification="cholesky"), "Unknown identification"),
        (dict(identification=mz.regional_blocks(["a", "z"])), "Unknown region 'z'"),
        (dict(identification=pattern(np.tri(3))), "nothing for 'd'"),
        (dict(prior=mz.SimsZha(own_lag={"z": 1})), "own_lag has unknown labels: 'z'"),
        (dict(exog=NOISE[["a"]].add_prefix("x").iloc[1:]), "exog has no row for '2000-01-01'"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(mz.InputError, match=message):
        mz.SVAR(**{"data": NOISE, "lags": 1, **arguments})


def test_bad_prior_and_fit_arguments():
    for name, value in itertools.product(["overall", "lag", "unit_root"], [-1, np.nan, "1"]):
        with pytest.raises(mz.InputError, match=name):
            mz.SimsZha(**{name: value})
    for name, value in [("draws", 0), ("chains", 1.5), ("seed", -1), ("sampler", "hmc")]:
        with pytest.raises(mz.InputError, match=name):
            mz.SVAR(NOISE, 1).fit(**{name: value})


def test_model_is_immutable_and_keeps_its_own_data():
    data = NOISE.copy()
    model = mz.SVAR(data, 1, prior=mz.SimsZha(own_lag={"a": 0}))
    data.iloc[0, 0] = 99
    assert copy.deepcopy(model).data.iloc[0, 0] == NOISE.iloc[0, 0]
    with pytest.raises(AttributeError, match="immutable"):
        model.lags = 3
