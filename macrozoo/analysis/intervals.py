"""Bands of impulse responses: posterior quantiles, or the delta method for an estimate."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array
from scipy import stats

from macrozoo import results
from macrozoo.analysis.draws import VARDraws, band_levels, bands
from macrozoo.analysis.responses import irf, respond
from macrozoo.errors import InputError, warn
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.results import Estimate, Result


def _change(
    horizon: int, size: float | None, by_a0: Array, by_coef: Array, features: Array, point: Any, *chosen: Array
) -> Array:
    tangents = by_a0, jnp.einsum("ilf,ifv->liv", by_coef, features)
    return jax.jvp(lambda *coefficients: respond(horizon, size, *coefficients, *chosen), point, tangents)[1]


@float64
def irf_bands(
    result: Result,
    shock: Any,
    horizon: int = 48,
    size: float | None = None,
    *,
    levels: Sequence[float] = (0.9,),
    variables: Any = None,
    cumulative: bool = False,
) -> xr.DataArray:
    """The responses of :func:`irf` with central bands, along ``quantile``; 0.5 is the median or the estimate.

    An estimate's bands come from the delta method, with exact derivatives.
    """
    point = irf(result, shock, horizon, size, variables=variables, cumulative=cumulative)
    if not isinstance(result, Estimate):
        return bands(point, levels)
    roots = results.group(result, "covariance")
    if "coef_root" not in roots:
        raise InputError("This estimate has no covariance of a VAR's coefficients, so it has no delta-method bands.")
    if results.predates_corrections(result):
        warn("This estimate is from macrozoo 0.1, whose bands are too narrow in short samples. Estimate it again.")
    draws, by_coef, by_a0 = VARDraws.of(result), roots["coef_root"].values, roots["a0_root"].values
    directions = np.pad(by_a0, ((0, len(by_coef)), (0, 0), (0, 0))), np.pad(by_coef, ((len(by_a0), 0), *[(0, 0)] * 3))
    shared = (
        roots["features"].values,
        (draws["a0"][0], draws["lag_coef"][0]),
        draws.select(shock, "shock"),
        draws.select(variables, "variable"),
    )
    changes = map_draws(bind(_change, horizon, size), directions, shared, chunk=128, together=True)
    sd = np.linalg.norm(changes.cumsum(axis=1) if cumulative else changes, axis=0).reshape(point.shape)
    chances = band_levels(levels)
    return (xr.DataArray(stats.norm.ppf(chances), {"quantile": chances}) * point.copy(data=sd) + point).rename(
        point.name
    )
