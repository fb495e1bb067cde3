"""What each shock accounts for: shares of forecast-error variance, history, and history without it."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from macrozoo.analysis.draws import VARDraws
from macrozoo.analysis.history import Sample, coefficients
from macrozoo.data_loaders.transforms import bounds
from macrozoo.errors import InputError, whole_number
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import errors, impulse_responses, propagate
from macrozoo.results import Result

BASELINE, OTHERS = "(baseline)", "(other shocks)"


def _shares(horizon: int, a0: Array, lag_coef: Array, shocks: Array, variables: Array) -> Array:
    # The responses' rows obey the transposed recursion, so only the chosen variables are followed.
    rows = impulse_responses(lag_coef.mT, jnp.eye(len(a0))[:, variables], horizon).mT @ jnp.linalg.inv(a0)
    variance = jnp.tensordot(jnp.tri(horizon + 1), rows**2, 1)
    return variance[..., shocks] / variance.sum(axis=2, keepdims=True)


@float64
def variance_shares(result: Result, horizon: int = 48, shocks: Any = None, variables: Any = None) -> xr.DataArray:
    """Each shock's share of the forecast-error variance, as (chain, draw, horizon, variable, shock).

    Horizon 0 is the impact, or the one-step forecast. Over all shocks the shares sum to one on every draw.
    """
    draws, horizon = VARDraws.of(result), whole_number(horizon, "horizon", 0)
    chosen, kept = draws.select(shocks, "shock"), draws.select(variables, "variable")
    values = map_draws(bind(_shares, horizon), (draws["a0"], draws["lag_coef"]), (chosen, kept))
    coords: dict[str, Any] = {
        "horizon": np.arange(horizon + 1),
        "variable": draws.labels(kept),
        "shock": draws.labels(chosen),
    }
    return draws.wrap(values, coords, "variance_share")


def _pushes(a0: Array, residuals: Array, shocks: Array) -> Array:
    """What each chosen shock adds to each period, (date, variable, shock)."""
    return jnp.linalg.inv(a0)[:, shocks] * (residuals @ a0[shocks].T)[:, None]


def _contributions(
    a0: Array, lag_coef: Array, fixed_coef: Array, shocks: Array, variables: Array, history: Array, *regression: Array
) -> Array:
    residuals = errors(lag_coef, fixed_coef, *regression)
    pushes = _pushes(a0, residuals, shocks)
    others = [(residuals - pushes.sum(axis=2))[..., None]] if len(shocks) < len(a0) else []
    inputs = jnp.concatenate([pushes, *others, (regression[2] @ fixed_coef.T)[..., None]], axis=2)
    return propagate(lag_coef, inputs, jnp.zeros((*history.shape, inputs.shape[2])).at[..., -1].set(history))[
        :, variables
    ]


@float64
def historical_decomposition(result: Result, shocks: Any = None, variables: Any = None) -> xr.DataArray:
    """Each shock's contribution to the data, as (chain, draw, date, variable, shock).

    ``"(other shocks)"`` holds those not chosen, and ``"(baseline)"`` the path that the presample, the constant and
    ``exog`` give with no shock. Together they sum to the data on every draw.
    """
    draws = VARDraws.of(result)
    sample, chosen, kept = Sample.of(result, draws), draws.select(shocks, "shock"), draws.select(variables, "variable")
    values = map_draws(
        _contributions, coefficients(draws), (chosen, kept, sample.series[: -len(sample.dates)], *sample.regression)
    )
    parts = [*draws.labels(chosen), *[OTHERS] * (len(chosen) < len(draws.names)), BASELINE]
    return draws.wrap(values, {"date": sample.dates, "variable": draws.labels(kept), "shock": parts}, "contribution")


def _without(
    a0: Array, lag_coef: Array, fixed_coef: Array, shocks: Array, variables: Array, during: Array, *regression: Array
) -> Array:
    pushes = _pushes(a0, errors(lag_coef, fixed_coef, *regression), shocks).sum(axis=2) * during[:, None]
    return (regression[0] - propagate(lag_coef, pushes))[:, variables]


@float64
def counterfactual(
    result: Result, without: Any, variables: Any = None, *, start: Any = None, end: Any = None
) -> xr.DataArray:
    """The data had the shocks ``without`` been zero from ``start`` to ``end``, as (chain, draw, date, variable)."""
    draws = VARDraws.of(result)
    sample, chosen, kept = Sample.of(result, draws), draws.select(without, "shock"), draws.select(variables, "variable")
    during = np.zeros(len(sample.dates))
    during[sample.dates.slice_indexer(*(bounds(start, end) if sample.dates.dtype.kind == "M" else (start, end)))] = 1
    if not during.any():
        raise InputError(f"The sample has no date from {start} to {end}.")
    values = map_draws(_without, coefficients(draws), (chosen, kept, during, *sample.regression))
    return draws.wrap(values, {"date": sample.dates, "variable": draws.labels(kept)}, "counterfactual")
