"""The normalising constant of the Waggoner-Zha target, which an SVAR's marginal likelihood needs.

The constant is log E|det A|^T, where row i of A is R_i β_i and every β_i is standard normal. The determinant factors
over the blocks of A, so the constant is a sum over blocks. Rows that are alone in their blocks have a closed form, and
simultaneous blocks are simulated.
"""

import functools

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.nn import logsumexp
from jax.scipy.special import gammaln
from jaxtyping import Float, Int

from macrozoo.inference import waggoner_zha
from macrozoo.inference.var import AnyArray
from macrozoo.inference.waggoner_zha import Target

# The bridge climbs this many rungs. At each power it discards some sweeps, and then keeps some.
RUNGS = 100
DISCARDED_SWEEPS = 10
KEPT_SWEEPS = 40


def _log_chi_moment(dof: Array | int, power: Array) -> Array:
    """The log of E[r^power], where r² is χ² with ``dof`` degrees of freedom."""
    return power / 2 * jnp.log(2.0) + gammaln((dof + power) / 2) - gammaln(dof / 2)


def _log_det(a0: Float[Array, "row column"], target: Target, rows: Int[AnyArray, " chosen"]) -> Float[Array, ""]:
    """log|det| of the submatrix of ``rows`` and their pivots' columns."""
    return jnp.linalg.slogdet(a0[rows][:, target.blocks.pivot[rows]]).logabsdet


def _to_beta(whitener: Float[Array, "row free column"], a0: Float[Array, "row column"]) -> Float[Array, "row free"]:
    """Recover each β_i from its row of A. ``whitener[i]`` undoes R_i."""
    return jnp.einsum("iqv,iv->iq", whitener, a0)


def closed_form(target: Target) -> Float[Array, ""]:
    """The part of the constant from the rows that are alone in their blocks.

    Such a row enters det A only through its pivot, and those pivots are independent normals with mean zero.
    """
    rows = jnp.arange(len(target.root))
    pivot_sd = jnp.linalg.norm(target.root[rows, target.blocks.pivot], axis=1)
    # log E|pivot|^T = T log sd + log E|z|^T, with z ~ N(0, 1)
    by_row = target.periods * jnp.log(pivot_sd) + _log_chi_moment(1, target.periods)
    return by_row.at[target.blocks.joint].set(0).sum()


def at_mode(target: Target, whitener: Float[Array, "row free column"]) -> Float[Array, ""]:
    """Approximate the simultaneous rows' part by T log|det A| at the mode, in a form that can be differentiated.

    What it leaves out is fixed by T or does not grow with T. By the envelope theorem, the mode's β can be held
    fixed in the derivative.
    """
    mode = waggoner_zha.mode(lax.stop_gradient(target))
    beta = lax.stop_gradient(_to_beta(whitener, mode))
    a0 = jnp.einsum("ivq,iq->iv", target.root, beta)
    return target.periods * _log_det(a0, target, target.blocks.joint)


def _climb_ladder(
    key: Array,
    powers: Float[Array, " power"],
    target: Target,
    whitener: Float[Array, "row free column"],
    rows: Int[Array, " chosen"],
) -> Float[Array, "power sweep"]:
    """Run one chain at each power in turn, and return its draws of log|det A| with every β_i scaled to unit length."""

    def sweep(power: Array, a0: Array, key: Array) -> tuple[Array, Array]:
        a0 = waggoner_zha.step(key, a0, target._replace(periods=power))
        lengths = jnp.linalg.norm(_to_beta(whitener, a0), axis=1, keepdims=True)
        return a0, _log_det(a0 / lengths, target, rows)

    def sample_at_power(a0: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        power, key = inputs
        sweep_keys = jax.random.split(key, DISCARDED_SWEEPS + KEPT_SWEEPS)
        a0, log_dets = lax.scan(functools.partial(sweep, power), a0, sweep_keys)
        return a0, log_dets[DISCARDED_SWEEPS:]

    keys = jax.random.split(key, 1 + len(powers))
    _, log_dets = lax.scan(sample_at_power, waggoner_zha.init(keys[0], target), (powers, keys[1:]))
    return log_dets


@functools.partial(jax.jit, static_argnums=0)
def bridge(
    chains: int, key: Array, target: Target, whitener: Float[Array, "row free column"], rows: Int[Array, " chosen"]
) -> tuple[Float[Array, ""], Float[Array, ""]]:
    """Estimate the part of the constant from ``rows`` by geometric bridge sampling, with its standard error.

    The length of each β_i is an independent χ variate with known moments, so only the directions are simulated. Let D
    be |det A| when every β_i has unit length, and Z(t) = E[D^t]. Then Z(0) = 1, and a ladder of powers leads to Z(T):

        Z(t + 2h) / Z(t) = E_t[D^h] / E_{t+2h}[D^−h],

    where E_t is the mean under the target with the power t.
    """
    powers = (1 + target.periods) ** jnp.linspace(0, 1, RUNGS + 1) - 1
    chain_keys = jax.random.split(key, chains)
    log_dets = lax.map(lambda chain_key: _climb_ladder(chain_key, powers, target, whitener, rows), chain_keys)

    # These are the logs of each chain's sums of D^h and D^−h, with the axes (chain, rung).
    half_step = jnp.diff(powers)[:, None] / 2
    numerator = logsumexp(half_step * log_dets[:, :-1], axis=2)
    denominator = logsumexp(-half_step * log_dets[:, 1:], axis=2)
    from_directions = (logsumexp(numerator, axis=0) - logsumexp(denominator, axis=0)).sum()

    free_coefficients = target.root.any(axis=1).sum(axis=1)
    from_lengths = _log_chi_moment(free_coefficients[rows], target.periods).sum()

    # The chains are independent, so the delta method gives the error from each chain's influence on the estimate.
    influence = chains * (jax.nn.softmax(numerator, axis=0) - jax.nn.softmax(denominator, axis=0)).sum(axis=1)
    standard_error = influence.std(ddof=1) / jnp.sqrt(chains)
    return from_lengths + from_directions, standard_error
