"""One shock's responses without keeping the coefficients; for a triangular pattern, without drawing them.

Given a0, F = a0·M' + N·R' with N standard normal. A response needs N only along the one new direction R'x of each
horizon, and N along orthogonal directions is independent. So a draw takes m normals a horizon, not m·k in all.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.linalg import qr, solve_triangular

from macrozoo.inference.runner import Sampler, bind
from macrozoo.inference.var import impulse_responses
from macrozoo.inference.variates import chi_square
from macrozoo.models.sims_zha import prior_rows
from macrozoo.models.svar.program import Problem


class Stream(NamedTuple):
    """``mean`` is M' and ``root`` R', for the lags alone. Rows of a0 come in ``buckets`` of like width."""

    mean: Any
    root: Any
    buckets: list[tuple[Any, Any, Any]]
    periods: Any
    shock: Any


def prepare(lags: int, problem: Problem, bases: list[np.ndarray], pivot: Any, shock: int) -> Stream:
    (periods, m), k = problem.y.shape, problem.x.shape[1]
    upper = qr(np.vstack([np.hstack([problem.x, problem.y]), prior_rows(problem.prior, lags)]), mode="r")[0][: k + m]
    inverse, sizes = solve_triangular(upper[:k, :k], np.eye(k))[: m * lags], np.array([b.shape[1] for b in bases])
    buckets, order = [], np.ceil(np.log2(sizes))
    for size in np.unique(order):
        rows = np.flatnonzero(order == size)
        roots = np.zeros((len(rows), m, sizes[rows].max()))
        for root, i in zip(roots, rows, strict=True):
            root[:, : sizes[i]] = solve_triangular(
                np.linalg.qr(upper[k:, k:] @ bases[i], mode="r"), bases[i].T, trans="T"
            ).T
        own = roots[np.arange(len(rows)), pivot[rows]]
        buckets.append((rows, roots, own / np.linalg.norm(own, axis=1, keepdims=True)))
    return Stream((inverse @ upper[:k, k:]).T, inverse.T, buckets, np.float64(periods), shock)


def _responses(horizon: int, key: Array, _: Array, data: Stream) -> dict[str, dict[str, Array]]:
    (m, width), (length_key, noise_key, *keys) = data.mean.shape, jax.random.split(key, 2 + len(data.buckets))
    a0, lengths = jnp.zeros((m, m)), jnp.sqrt(chi_square(length_key, data.periods + 1, (m,)))
    for own_key, (rows, roots, own) in zip(keys, data.buckets, strict=True):
        z = jax.random.normal(own_key, own.shape)
        a0 = a0.at[rows].set(
            jnp.einsum("ivq,iq->iv", roots, z + (lengths[rows] - (z * own).sum(axis=1))[:, None] * own)
        )
    inverse = jnp.linalg.inv(a0)
    impact, noise = inverse[:, data.shock], jax.random.normal(noise_key, (max(horizon, 1), m)) @ inverse.T

    def one(carry: tuple[Array, Array], h: Array) -> tuple[tuple[Array, Array], Array]:
        recent, directions = carry
        new = whole = data.root @ recent
        for _ in range(2):
            new = new - (directions @ new) @ directions
        size = jnp.linalg.norm(new)
        directions = directions.at[h].set(jnp.where(size > 1e-12 * jnp.linalg.norm(whole), new / size, 0))
        now = data.mean @ recent + (directions @ whole) @ noise
        return (jnp.concatenate([now, recent[:-m]]), directions), now

    start = jnp.pad(impact, (0, width - m)), jnp.zeros((len(noise), len(data.root)))
    return {"posterior": {"response": jnp.vstack([impact, lax.scan(one, start, jnp.arange(horizon))[1]])}}


def _nothing(key: Array, data: Any) -> Array:
    return jnp.zeros(())


def _stay(key: Array, state: Array, data: Any) -> tuple[Array, Array]:
    return state, state


def direct(horizon: int) -> Sampler:
    return Sampler(_nothing, _stay, bind(_responses, horizon))


def _drop(sampler: Sampler, shock: int, horizon: int, key: Array, kept: Any, data: Any) -> dict[str, dict[str, Array]]:
    groups = kept if sampler.finish is None else sampler.finish(key, kept, data)
    draw = groups["posterior"]
    response = impulse_responses(draw["lag_coef"], jnp.linalg.inv(draw["a0"])[:, shock], horizon)
    scales = {"volatility": draw["volatility"]} if "volatility" in draw else {}
    return groups | {"posterior": {"response": response, "impact": response[0], **scales}}


def dropping(sampler: Sampler, shock: int, horizon: int) -> Sampler:
    """Any sampler of the SVAR, keeping the responses in place of the coefficients.

    Their ``impact`` is kept apart as well, to stand in for ``a0`` in the check of the chains.
    """
    return sampler._replace(finish=bind(_drop, sampler, shock, horizon), together=False)
