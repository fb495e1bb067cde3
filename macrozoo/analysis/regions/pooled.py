"""The responses of pooled regions: each region's equation, run on the national responses."""

import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array, lax
from jaxtyping import Float

from macrozoo.inference.runner import map_draws
from macrozoo.inference.var import through
from macrozoo.results.views import PooledView
from macrozoo.results.views.series import Choice, choose


def _respond(
    own_coef: Float[Array, "region lag"],
    loading: Float[Array, "region lag+1 national"],
    national: Float[Array, "horizon national shock"],
) -> Float[Array, "horizon region shock"]:
    """One draw of y_r(h) = Σ_l a_rl y_r(h − l) + Σ_l b_rl' z(h − l)."""
    pushes = through(loading, national)

    def advance(recent: Array, push: Array) -> tuple[Array, Array]:
        now = (own_coef.T[:, :, None] * recent).sum(axis=0) + push
        return jnp.concatenate([now[None], recent[:-1]]), now

    return lax.scan(advance, jnp.zeros((own_coef.shape[1], *pushes.shape[1:])), pushes)[1]


def _of_regions(view: PooledView, national: xr.DataArray, places: np.ndarray) -> xr.DataArray:
    paths = national.values.reshape(view.count, *national.shape[len(view.sample_dims) :])
    values = map_draws(_respond, (view.draws("own_coef")[:, places], view.draws("loading")[:, places], paths))
    regions = np.array(view.regions)[places]
    coords = {"horizon": national["horizon"].values, "variable": regions, "shock": national["shock"].values}
    return view.wrap(values, coords, "response")


def responses(view: PooledView, national: xr.DataArray, variables: Choice) -> xr.DataArray:
    """The responses of the chosen regions and national series, given those of all the national series.

    Both have the dimensions (chain, draw, horizon, variable, shock).
    """
    names = view.names
    chosen = choose(variables, names, "variable")
    is_region = chosen < len(view.regions)
    if is_region.all():
        return _of_regions(view, national, chosen)

    parts = [national]
    if is_region.any():
        parts.append(_of_regions(view, national, chosen[is_region]))
    return xr.concat(parts, "variable").sel(variable=np.array(names)[chosen])
