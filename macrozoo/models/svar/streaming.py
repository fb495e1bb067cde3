"""Samplers that keep one shock's responses, and not the coefficients."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from macrozoo.inference import triangular
from macrozoo.inference.runner import Sampler, bind
from macrozoo.inference.triangular import Stream
from macrozoo.inference.var import AnyArray, impulse_responses
from macrozoo.models.sims_zha import PriorValues, prior_rows
from macrozoo.models.svar.bases import Basis
from macrozoo.models.svar.posterior import Groups


class StreamedShock(NamedTuple):
    """The posterior of a triangular pattern, and the position of the shock whose responses are kept."""

    stream: Stream
    shock: int


def prepare(
    lags: int, y: np.ndarray, x: np.ndarray, prior: PriorValues, bases: list[Basis], pivot: AnyArray, shock: int
) -> StreamedShock:
    """What `direct` samples from. ``bases`` are those of A, and ``pivot`` is each equation's own variable."""
    rows = np.vstack([np.hstack([x, y]), prior_rows(prior, lags)])
    return StreamedShock(triangular.prepare(rows, len(y), lags, bases, pivot), shock)


def _no_state(key: Array, data: StreamedShock) -> Array:
    return jnp.zeros(())


def _stay(key: Array, state: Array, data: StreamedShock) -> tuple[Array, Array]:
    return state, state


def _draw(horizon: int, key: Array, state: Array, data: StreamedShock) -> Groups:
    return {"posterior": {"response": triangular.draw_responses(key, data.stream, jnp.asarray(data.shock), horizon)}}


def direct(horizon: int) -> Sampler:
    """Independent draws for a triangular pattern, which need no state."""
    return Sampler(_no_state, _stay, bind(_draw, horizon))


def _drop_coefficients(sampler: Sampler, shock: int, horizon: int, key: Array, kept: Any, data: Any) -> Groups:
    groups = kept if sampler.finish is None else sampler.finish(key, kept, data)
    draw = groups["posterior"]
    response = impulse_responses(draw["lag_coef"], jnp.linalg.inv(draw["a0"])[:, shock], horizon)
    posterior = {"response": response, "impact": response[0]}
    if "volatility" in draw:
        posterior["volatility"] = draw["volatility"]
    return groups | {"posterior": posterior}


def dropping(sampler: Sampler, shock: int, horizon: int) -> Sampler:
    """Any sampler of the SVAR, keeping the responses in place of the coefficients.

    Their ``impact`` is kept apart as well, to stand in for ``a0`` in the check of the chains.
    """
    return sampler._replace(finish=bind(_drop_coefficients, sampler, shock, horizon), together=False)
