import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_mean
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

import macrozoo as mz
from macrozoo.inference import hamilton
from macrozoo.inference.optimise import Box, minimise

pytestmark = pytest.mark.usefixtures("x64")


@pytest.fixture(scope="module")
def x64():
    with jax.enable_x64(True):
        yield


def all_paths(table, transition):
    """The log likelihood, every path of regimes and its posterior probability."""
    periods, regimes = table.shape
    values, vectors = np.linalg.eig(transition.T)
    first = np.abs(vectors[:, np.argmax(values.real)])
    paths = np.array(list(itertools.product(range(regimes), repeat=periods)))
    with np.errstate(divide="ignore"):
        prior = np.log(first / first.sum())[paths[:, 0]] + np.log(transition)[paths[:, :-1], paths[:, 1:]].sum(1)
    joint = prior + table[np.arange(periods), paths].sum(1)
    return special.logsumexp(joint), paths, special.softmax(joint)


@jax.jit
def filter_and_smooth(table, transition):
    found = mz.inference.hamilton_filter(table, transition)
    return found, mz.inference.kim_smoother(found, transition)


@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from([1, 1000]))
def test_filter_and_smoother_equal_the_sum_over_paths(seed, regimes, spread):
    rng = np.random.default_rng(seed)
    table, transition = spread * rng.normal(size=(6, regimes)), rng.dirichlet(np.ones(regimes), regimes)
    loglik, paths, weight = all_paths(table, transition)
    found, smoothed = filter_and_smooth(table, transition)
    np.testing.assert_allclose(found.loglik, loglik, rtol=0, atol=1e-8)
    np.testing.assert_allclose(smoothed, np.tensordot(weight, np.eye(regimes)[paths], 1), atol=1e-8)


def test_backward_draws_have_the_paths_probabilities():
    rng = np.random.default_rng(0)
    table, transition = rng.normal(size=(3, 3)) / 2, rng.dirichlet(3 * np.ones(3), 3)
    _, paths, weight = all_paths(table, transition)
    keys, found = jax.random.split(jax.random.key(0), 50_000), hamilton.hamilton_filter(table, transition)
    draws = jax.vmap(hamilton.sample_regimes, (0, None, None))(keys, found, transition)
    assert_mean((np.array(draws)[:, None] == paths).all(-1), weight)


@pytest.mark.parametrize("stay", [(0.9, 0.8), (1, 0.5), (0, 0), (1, 1), (0, 1)])
def test_hard_cases_keep_value_and_gradient_finite(stay):
    def loglik(log_sd, stay, y):
        table = -log_sd - (y[:, None] * jnp.exp(-log_sd)) ** 2 / 2
        return hamilton.hamilton_filter(table, hamilton.two_regimes(stay)).loglik

    both = jax.jit(jax.value_and_grad(loglik, (0, 1)))
    y, log_sd, stay = np.array([0.1, -1, 2, 0.5]), np.array([0.0, 1.0]), np.array(stay, float)
    for data, shift in ((y, 0), (1e-100 * y, np.log(1e-100)), (y * [1, 1, 1e12, 1], 0)):
        value, gradient = both(log_sd + shift, stay, data)
        assert np.isfinite([value, *np.ravel(gradient)]).all()
        if stay.sum() < 2:
            table = -log_sd - shift - (data[:, None] / np.exp(log_sd + shift)) ** 2 / 2
            np.testing.assert_allclose(value, all_paths(table, np.array(hamilton.two_regimes(stay)))[0], rtol=1e-10)


def by_the_filter(table, stay):
    return hamilton.hamilton_filter(table, hamilton.two_regimes(stay)).pointwise


def by_the_fast_form(table, stay):
    return hamilton.two_regime_pointwise(table[:, 0], table[:, 1], stay)


@pytest.mark.parametrize("stay", [(0.9, 0.3), (1e-6, 1 - 1e-6)])
def test_the_fast_form_equals_the_filter_with_its_derivatives(stay):
    stay = np.array(stay)
    table = 5 * np.random.default_rng(0).normal(size=(21, 2))
    table[3] = 1  # a tie
    table[7] = (-1e4, -2e4)  # both densities underflow
    np.testing.assert_allclose(by_the_fast_form(table, stay), by_the_filter(table, stay), rtol=0, atol=1e-8)

    expected = jax.jit(jax.jacrev(by_the_filter, (0, 1)))(table, stay)
    for jacobian in (jax.jacrev, jax.jacfwd):
        found = jax.jit(jacobian(by_the_fast_form, (0, 1)))(table, stay)
        for found_part, expected_part in zip(found, expected, strict=True):
            np.testing.assert_allclose(found_part, expected_part, atol=1e-10)


def test_the_fast_form_keeps_problems_apart():
    rng = np.random.default_rng(0)
    tables = rng.normal(size=(9, 2, 3))
    stays = rng.uniform(size=(2, 3))
    one_by_one = jax.vmap(by_the_filter, in_axes=-1, out_axes=-1)(tables, stays)
    np.testing.assert_allclose(by_the_fast_form(tables, stays), one_by_one, rtol=0, atol=1e-10)


def test_optimiser_agrees_with_scipy_inside_and_on_bounds():
    boxes = Box(0, 0.8), Box(0.3)

    def rosenbrock(x, a):
        return (a - x[0]) ** 2 + 10 * (x[1] - x[0] ** 2) ** 2

    def objective(u, a):
        return rosenbrock([box.inside(row) for box, row in zip(boxes, u, strict=True)], a)

    a = np.array([-1, 0.2, 0.7, 2])
    found = minimise(objective, np.full((4, 2), 0.9), a, owner=np.arange(4), tolerance=1e-13, width=3)
    expected = [optimize.minimize(rosenbrock, [0.5, 0.7], (one,), bounds=boxes, tol=1e-14).fun for one in a]
    assert found.converged.all()
    np.testing.assert_allclose(found.value, expected, atol=1e-8)


def test_forward_solution_solves_a_switching_fisher_equation():
    """α(s)π = Eπ' + r with r' = 0.9r has the closed form π = (diag(α) − 0.9P)⁻¹1·r (Davig and Leeper 2007)."""
    transition, b = np.array([[0.95, 0.05], [0.3, 0.7]]), np.array([[[1.0, 0], [0, 0]]] * 2)
    for alpha in np.array([(1.5, 0.95), (1.02, 0.8)]):
        a = np.array([[[one, -1], [0, 1]] for one in alpha])
        found = mz.inference.forward_solution(a, b, np.array([np.diag([0, 0.9])] * 2), transition)
        np.testing.assert_allclose(found.impact[:, 0, 1], np.linalg.solve(np.diag(alpha) - 0.9 * transition, [1, 1]))
        verdict, radius = (
            mz.inference.determinacy(found, transition),
            max(abs(np.linalg.eigvals(transition / alpha**2))),
        )
        np.testing.assert_allclose(verdict.f_radius, radius)
        assert verdict.stable and verdict.determinate == (alpha[0] == 1.5) == (radius < 1)


def test_a_transition_matrix_by_columns_is_refused():
    by_row = np.array([[0.95, 0.05], [0.4, 0.6]])
    density = np.zeros((5, 2))
    filtered = hamilton.hamilton_filter(density, by_row)
    matrices = np.ones((2, 1, 1)), np.full((2, 1, 1), 0.3), np.full((2, 1, 1), 0.2)
    solution = mz.inference.forward_solution(*matrices, by_row)
    for call in (
        hamilton.ergodic,
        lambda matrix: hamilton.hamilton_filter(density, matrix),
        lambda matrix: hamilton.kim_smoother(filtered, matrix),
        lambda matrix: hamilton.sample_regimes(jax.random.key(0), filtered, matrix),
        lambda matrix: mz.inference.forward_solution(*matrices, matrix),
        lambda matrix: mz.inference.determinacy(solution, matrix),
    ):
        with pytest.raises(mz.InputError, match="one sums to 1.35.*transpose"):
            call(by_row.T)
    with pytest.raises(mz.InputError, match="negative"):
        hamilton.ergodic(hamilton.two_regimes([1.2, 0.5]))
    with pytest.raises(mz.InputError, match="initial must be 2 probabilities"):
        hamilton.hamilton_filter(density, by_row, [0.5, 0.6])
    np.testing.assert_allclose(jax.jit(hamilton.ergodic)(by_row), [8 / 9, 1 / 9])
