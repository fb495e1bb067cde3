"""Forecasts, with or without conditions on the future."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array
from jax.scipy.linalg import solve_triangular

from macrozoo import results
from macrozoo.analysis.draws import VARDraws
from macrozoo.analysis.history import Sample, coefficients
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, position, whole_number
from macrozoo.inference import memory
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import impulse_responses, propagate
from macrozoo.results import Result


def _future(dates: pd.Index, horizon: int) -> pd.Index:
    if months := checks.months_apart(dates):
        step: Any = pd.offsets.MonthEnd(months) if dates.is_month_end.all() else pd.DateOffset(months=months)
    else:
        step = (dates[1:] - dates[:-1]).min()
        step = pd.offsets.BDay() if step == pd.Timedelta(days=1) and dates.dayofweek.max() < 5 else step
    try:
        return pd.Index([dates[-1] + k * step for k in range(1, horizon + 1)], dtype=dates.dtype, name="date")
    except (OverflowError, ValueError) as error:
        raise InputError(f"A horizon of {horizon} runs past the last date that pandas can hold.") from error


def _on_dates(table: Any, name: str) -> pd.DataFrame:
    table = checks.numeric_table(table, name, missing=True)
    return table.set_axis(checks.date_index(table.index, name))


def _conditions(conditions: Any, dates: pd.Index, names: list[str]) -> np.ndarray:
    """(date, variable), NaN where free."""
    wanted = np.full((len(dates), len(names)), np.nan)
    if not isinstance(conditions, Mapping | pd.DataFrame):
        raise InputError("conditions must map variables to their paths, or be a table of dates × variables.")
    for name, path in conditions.items():
        if not isinstance(path, pd.Series | Mapping):
            values = list(path) if np.ndim(path) else [path] * len(dates)
            if len(values) > len(dates):
                raise InputError(f"The path of {name!r} has {len(values)} periods, and the horizon is {len(dates)}.")
            path = pd.Series(values, dates[: len(values)])
        column = _on_dates(pd.Series(path), f"the path of {name!r}").iloc[:, 0].dropna()
        if len(outside := column.index.difference(dates)) or column.index.has_duplicates:
            raise InputError(
                f"The path of {name!r} repeats a date or has one outside the forecast "
                f"({listing(map(checks.show, outside))}), "
                f"which runs from {checks.show(dates[0])} to {checks.show(dates[-1])}."
            )
        wanted[:, position(name, names, "variable")] = column.reindex(dates)
    return wanted


def _forecast(
    noise: bool,
    last: int,
    key: Array,
    a0: Array,
    lag_coef: Array,
    fixed_coef: Array,
    known: Any,
    goal: Any,
    variables: Array,
) -> tuple[Array, Array]:
    """One path, and whether its conditions are out of reach. They move the chosen shocks by the least amount."""
    (history, fixed), impact = known, jnp.linalg.inv(a0)
    shocks = noise * jax.random.normal(key, (len(fixed), len(a0)))
    path = propagate(lag_coef, fixed @ fixed_coef.T + shocks @ impact.T, history)
    if goal is None:
        return path[:, variables], jnp.zeros(())
    when, which, distinct, values, movers = goal
    rows = impulse_responses(lag_coef.mT, jnp.eye(len(a0))[:, distinct], last).mT @ impact
    ago = when[:, None] - jnp.arange(last + 1)
    effects = jnp.where(ago[..., None] >= 0, rows[ago, which[:, None]], 0)
    basis, upper = jnp.linalg.qr(effects[..., movers].reshape(len(when), -1).T)
    change = basis @ solve_triangular(upper, values - path[when, distinct[which]], trans="T")
    pushes = jnp.zeros(shocks.shape).at[: last + 1].set(change.reshape(last + 1, -1) @ impact[:, movers].T)
    reach = jnp.abs(jnp.diag(upper)) / jnp.linalg.norm(effects, axis=(1, 2))
    return (path + propagate(lag_coef, pushes))[:, variables], jnp.where(reach.min() > 1e-12, 0.0, 1.0)


@float64
def forecast(
    result: Result,
    horizon: int = 12,
    conditions: Any = None,
    *,
    shocks: Any = None,
    exog: pd.DataFrame | None = None,
    variables: Any = None,
    noise: bool = True,
    seed: int = 0,
) -> xr.DataArray:
    """A future path for each draw, as (chain, draw, date, variable). An estimate, or ``noise=False``, has no new
    shocks.

    ``conditions`` maps variables to a level, to a list from the first period on, or to a Series by date; NaN is free.
    They hold jointly, so a later one moves earlier periods (Waggoner and Zha 1999). ``shocks`` names those that bring
    them about, and the rest keep their usual distribution. Coefficients are not updated by the conditions.
    ``exog`` gives the future of exogenous series.
    """
    draws, horizon = VARDraws.of(result), whole_number(horizon, "horizon")
    sample, kept, total = Sample.of(result, draws), draws.select(variables, "variable"), len(draws["a0"])
    memory.require(8 * total * horizon * len(kept), "Choose fewer variables or a shorter horizon.")
    dates, fixed = _future(sample.dates, horizon), np.ones((horizon, 1))
    if ("exog_coef" in draws.data) != (exog is not None):
        raise InputError("Give exog, with the forecast's dates, if and only if the model has exogenous series.")
    if exog is not None:
        names, table = list(results.parameters(result)["exog"].values), _on_dates(exog, "exog")
        checks.require_labels(table.columns, names, "exog")
        fixed = np.column_stack([fixed, checks.numeric_table(table[names].reindex(dates), "exog")])
    wanted = _conditions({} if conditions is None else conditions, dates, draws.names)
    when, variable = np.nonzero(~np.isnan(wanted))
    goal, last = None, int(when.max(initial=0))
    unmet = InputError(
        "These shocks cannot bring the conditions about: they are too few, or do not move a variable in time. "
        "Allow more shocks, or free the first periods."
    )
    if len(when):
        movers, (distinct, which) = (
            np.arange(len(draws.names)) if shocks is None else draws.select(shocks, "shock"),
            np.unique(variable, return_inverse=True),
        )
        goal = when, which, distinct, wanted[when, variable], movers
        if len(when) > (last + 1) * len(movers):
            raise unmet
    items = jax.random.split(jax.random.key(whole_number(seed, "seed", 0)), total), *coefficients(draws)
    known = sample.series[len(sample.dates) :], fixed
    values, missed = map_draws(bind(_forecast, bool(noise and draws.lead), last), items, (known, goal, kept))
    if missed.any():
        raise unmet
    return draws.wrap(values, {"date": dates, "variable": draws.labels(kept)}, "forecast")
