"""Impulse responses, and the long run of a VAR."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from macrozoo.analysis.draws import VARDraws, check_scaling
from macrozoo.analysis.switching import regime_responses
from macrozoo.errors import InputError, listing, real_number, warn, whole_number
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import impulse_responses, largest_root
from macrozoo.results import Result, attributes, group, options, parameters


def _impacts(a0: Array, shocks: Array) -> tuple[Array, Array]:
    """The shocks' impacts on every series, (variable, shock), and each one's on its own."""
    impact = jnp.linalg.solve(a0, jnp.eye(len(a0))[:, shocks])
    return impact, impact[shocks, jnp.arange(len(shocks))]


def respond(horizon: int, size: float | None, a0: Array, lag_coef: Array, shocks: Array, variables: Array) -> Array:
    """One draw's responses (horizon, variable, shock). NaN where a shock cannot be scaled to ``size``."""
    impact, own = _impacts(a0, shocks)
    if size is not None:
        moves = jnp.abs(own) * jnp.linalg.norm(a0[:, shocks], axis=0) > 1e-12
        impact = impact / jnp.where(moves, own, jnp.nan) * size
    if len(shocks) == 1:
        return impulse_responses(lag_coef, impact[:, 0], horizon)[:, variables, None]
    return impulse_responses(lag_coef, impact, horizon)[:, variables]


def _respond_with_impact(
    horizon: int, size: float | None, a0: Array, lag_coef: Array, shocks: Array, variables: Array
) -> tuple[Array, Array]:
    return respond(horizon, size, a0, lag_coef, shocks, variables), _impacts(a0, shocks)[1]


def _from_coefficients(
    result: Result, shock: Any, horizon: int, size: float | None, variables: Any, cumulative: bool
) -> xr.DataArray:
    draws = VARDraws.of(result)
    size = None if size is None else real_number(size, "size")
    shocks, kept = draws.select(shock, "shock"), draws.select(variables, "variable")
    values, own_impact = map_draws(
        bind(_respond_with_impact, horizon, size), (draws["a0"], draws["lag_coef"]), (shocks, kept)
    )
    if size is not None and (still := np.isnan(values[:, 0, 0]).all(axis=0)).any():
        raise InputError(
            f"The shock {listing(draws.labels(shocks[still]))} does not move its own variable on impact. Use size=None."
        )
    if size is not None:
        check_scaling(own_impact, draws.labels(shocks), restricted="identified" in draws.data.attrs)
    if cumulative:
        np.cumsum(values, axis=1, out=values)
    coords: dict[str, Any] = {
        "horizon": np.arange(horizon + 1),
        "variable": draws.labels(kept),
        "shock": draws.labels(shocks),
    }
    responses = draws.wrap(values, coords, "response")
    return responses.isel(shock=0) if shock is not None and np.ndim(shock) == 0 else responses


def _streamed(
    result: Result, shock: Any, horizon: int, size: float | None, variables: Any, cumulative: bool
) -> xr.DataArray:
    kept, own = parameters(result, "response")["response"], attributes(result)["streamed_shock"]
    if horizon >= kept.sizes["horizon"] or (shock is not None and list(map(str, np.ravel(shock))) != [own]):
        raise InputError(
            f"This result kept only the responses to {own!r}, to horizon {kept.sizes['horizon'] - 1}. Fit again "
            f"for others."
        )
    draws = VARDraws(kept.to_dataset(), list(kept["variable"].values), ("chain", "draw"))
    found = kept.isel(horizon=slice(horizon + 1), variable=draws.select(variables, "variable"))
    if size is not None:
        if not (impact := kept.sel(horizon=0, variable=own, drop=True)).all():
            raise InputError(f"The shock {own!r} does not move its own variable on impact. Use size=None.")
        check_scaling(impact.values.reshape(-1, 1), [own])
        found = found * (real_number(size, "size") / impact)
    found = (found.copy(data=found.values.cumsum(axis=2)) if cumulative else found).assign_coords(shock=own)
    return found if shock is not None and np.ndim(shock) == 0 else found.expand_dims("shock", -1)


def warn_of_shrinkage(result: Result, shock: str) -> None:
    """Warn if the unit-root prior holds back the responses to ``shock``, as it does if that series is far from 0."""
    weight = options(result).get("prior", {}).get("unit_root", 0)
    presample = group(result, "constant_data").get("presample")
    if not weight or presample is None or str(shock) not in presample["variable"].values:
        return
    changes = group(result, "observed_data")["y"].sel(variable=str(shock)).diff("date")
    if weight * abs(presample.sel(variable=str(shock)).mean()) > 5 * changes.std():
        warn(
            f"The unit-root prior says that the level of {shock!r} has no effect on other series. If it has one, the "
            "regions' responses are too small, and their bands miss it more often than they should. Compare with a "
            "prior that has unit_root=0 and cointegration=0."
        )


def _includes_a_region(result: Result, variables: xr.DataArray) -> bool:
    marked = group(result, "constant_data").get("is_region")
    return marked is not None and bool(marked.sel(variable=variables.values).any())


@float64
def irf(
    result: Result,
    shock: Any = None,
    horizon: int = 48,
    size: float | None = None,
    *,
    variables: Any = None,
    cumulative: bool = False,
) -> xr.DataArray:
    """Responses at horizons 0 to ``horizon``: a DataArray (chain, draw, horizon, variable).

    ``shock`` names an equation; a list, or None for all, adds a last dimension ``shock``. ``size`` is the shocked
    variable's move on impact, and None is one standard deviation of the shock. ``variables`` keeps only those.
    A sign-restricted shock takes a ``size`` only if that move has one sign in all draws.
    A Markov-switching result gives :func:`regime_responses`, with the surveys held fixed.
    """
    if "a_current" in group(result, "derived"):
        return regime_responses(result, shock, horizon, size, variables=variables, cumulative=cumulative)
    horizon = whole_number(horizon, "horizon", 0)
    respond_to = _streamed if "streamed_shock" in attributes(result) else _from_coefficients
    responses = respond_to(result, shock, horizon, size, variables, cumulative)
    if responses["shock"].size == 1 and _includes_a_region(result, responses["variable"]):
        warn_of_shrinkage(result, responses["shock"].item())
    return responses


def steady_state(result: Result) -> xr.DataArray:
    """(I − ΣB_l)⁻¹c for each draw, with ``exog`` at its mean. It says little where roots are near or above one."""
    draws = VARDraws.of(result)
    constant = draws["intercept"]
    if "exog_coef" in draws.data:
        constant = constant + draws["exog_coef"] @ group(result, "constant_data")["exog_data"].mean("date").values
    values = np.linalg.solve(np.eye(len(draws.names)) - draws["lag_coef"].sum(axis=1), constant[..., None])[..., 0]
    return draws.wrap(values, {"variable": draws.names}, "steady_state")


def explosive_share(result: Result, draws: int = 200) -> float:
    """The share of draws whose companion matrix has a root above one, among ``draws`` evenly spaced ones."""
    lag_coef = VARDraws.of(result)["lag_coef"]
    total, _, variables, _ = lag_coef.shape
    explosive = []
    for i in np.linspace(0, total - 1, min(whole_number(draws, "draws"), total)).astype(int):
        # A negative determinant at z = 1 proves a real root above one, without the eigenvalues.
        real_root = np.linalg.slogdet(np.eye(variables) - lag_coef[i].sum(axis=0))[0] < 0
        explosive.append(real_root or largest_root(lag_coef[i]) > 1)
    return float(np.mean(explosive))
