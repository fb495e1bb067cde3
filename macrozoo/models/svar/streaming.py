"""Samplers that keep one shock's responses, and not the coefficients."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from macrozoo.inference import triangular
from macrozoo.inference.runner import Sampler, bind
from macrozoo.inference.triangular import Stream
from macrozoo.inference.var import AnyArray, impulse_responses
from macrozoo.models.sims_zha import prior_rows
from macrozoo.models.svar.program import Groups, SVARData

StreamedShock = tuple[Stream, Any]
"""The posterior, and the position of the shock."""


def prepare(lags: int, data: SVARData, bases: list[np.ndarray], pivot: AnyArray, shock: int) -> StreamedShock:
    """What :func:`direct` samples from."""
    rows = np.vstack([np.hstack([data.x, data.y]), prior_rows(data.prior, lags)])
    return triangular.prepare(rows, len(data.y), lags, bases, pivot), shock


def _no_state(key: Array, data: StreamedShock) -> Array:
    return jnp.zeros(())


def _stay(key: Array, state: Array, data: StreamedShock) -> tuple[Array, Array]:
    return state, state


def _draw(horizon: int, key: Array, state: Array, data: StreamedShock) -> Groups:
    stream, shock = data
    return {"posterior": {"response": triangular.draw_responses(key, stream, shock, horizon)}}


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
