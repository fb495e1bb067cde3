"""The pooled sampler leaves the joint distribution of parameters and data as it is (Geweke 2004)."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_mean
from scipy import linalg

from macrozoo.inference import pooling
from macrozoo.inference.pooling.gibbs import draw_variances
from macrozoo.inference.pooling.means import draw_mean_and_deviations
from macrozoo.inference.pooling.spreads import draw_spreads

REGIONS = 3
DATES = 6
OWN = 2
GROUP_OF = np.array([0, 0, 1, 2, 3, 2])
WIDTH = np.array([0.5, 1.0, 2.0])
VARIANCE_DOF = 8.0
VARIANCE_SCALE = np.array([0.5, 1.0, 3.0])


def regressors(gaps):
    """X, as (region, date, coef), with correlated columns. A row that is not used is zero."""
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(DATES, 4)) + rng.normal(size=(DATES, 1))
    own = rng.normal(size=(REGIONS, DATES, OWN)) + shared[:, :1]
    used = np.ones((REGIONS, DATES), bool)
    if gaps:
        used[1, :3] = False
    return 0.6 * np.concatenate([own, np.tile(shared, (REGIONS, 1, 1))], axis=2) * used[..., None], used


def sd_of(spread):
    return spread[GROUP_OF] * np.where(np.arange(len(GROUP_OF)) < OWN, 1, WIDTH[:, None])


def from_the_prior(rng, x, used):
    state = pooling.State(
        mean=rng.normal(size=len(GROUP_OF)),
        spread=np.abs(rng.normal(size=4)),
        deviation=rng.normal(size=(REGIONS, len(GROUP_OF))),
        variance=VARIANCE_DOF * VARIANCE_SCALE / rng.chisquare(VARIANCE_DOF, REGIONS),
    )
    theta = state.mean + sd_of(state.spread) * state.deviation
    y = used * ((x @ theta[..., None])[..., 0] + np.sqrt(state.variance)[:, None] * rng.normal(size=used.shape))
    columns = np.concatenate([x, y[..., None]], axis=2)
    data = pooling.regressions(
        columns.mT @ columns,
        used,
        own=OWN,
        group_of=GROUP_OF,
        dof=used.sum(axis=1).astype(float),
        width=WIDTH,
        variance_dof=VARIANCE_DOF,
        variance_scale=VARIANCE_SCALE,
    )
    return state, data, y


def stacked(trees):
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def features(state, x, y):
    """Bounded functions of the parameters, of pairs of them, and of how they fit the data."""
    state = jax.tree.map(np.asarray, state)
    theta = state.mean[:, None] + np.stack([sd_of(spread) for spread in state.spread]) * state.deviation
    residuals = (y - (x @ theta[..., None])[..., 0]) / np.sqrt(state.variance)[..., None]
    parts = (state.mean, np.log(state.spread), state.deviation, np.log(state.variance), theta, residuals)
    singles = np.tanh(np.column_stack([part.reshape(len(y), -1) for part in parts]))
    first, second = np.triu_indices(singles.shape[1])
    return np.column_stack([singles, singles[:, first] * singles[:, second]])


STEPS = {
    "sweep": (pooling.step, {"mean", "spread", "deviation", "variance"}),
    "means": (draw_mean_and_deviations, {"mean", "deviation"}),
    "variances": (draw_variances, {"variance"}),
    "spreads": (draw_spreads, {"spread", "deviation"}),
}


@pytest.mark.parametrize(
    ("name", "gaps"),
    [("sweep", True), *(pytest.param(name, False, marks=pytest.mark.slow) for name in STEPS)],
)
def test_a_step_keeps_the_joint_distribution(x64, name, gaps):
    step, moved = STEPS[name]
    rng = np.random.default_rng(1)
    x, used = regressors(gaps)
    before, data, y = stacked([from_the_prior(rng, x, used) for _ in range(6000)])
    keys = jax.random.split(jax.random.key(0), len(y))
    after = jax.lax.map(lambda inputs: step(*inputs), (keys, before, data))

    for field in before._fields:
        changed = np.asarray(getattr(after, field)) != getattr(before, field)
        assert changed.all() if field in moved else not changed.any(), field
    assert_mean(features(after, x, y) - features(before, x, y))


def test_the_mean_and_the_deviations_are_those_of_one_large_regression(x64):
    x, used = regressors(gaps=True)
    state, data, y = from_the_prior(np.random.default_rng(2), x, used)
    state = state._replace(spread=state.spread * [1, 1, 0, 1])  # A spread of zero must not be divided by.

    design = np.column_stack([np.vstack(list(x)), linalg.block_diag(*(x * sd_of(state.spread)[:, None]))])
    weight = np.repeat(1 / state.variance, DATES)
    covariance = np.linalg.inv(np.eye(design.shape[1]) + design.T @ (weight[:, None] * design))
    expected = covariance @ design.T @ (weight * y.ravel())

    keys = jax.random.split(jax.random.key(0), 4000)
    draws = jax.lax.map(lambda key: draw_mean_and_deviations(key, jax.tree.map(jnp.asarray, state), data), keys)
    values = np.column_stack([draws.mean, draws.deviation.reshape(len(keys), -1)])
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), (values - expected).T).T
    assert_mean(whitened)
    assert_mean(whitened[:, :, None] * whitened[:, None], np.eye(len(expected)))
