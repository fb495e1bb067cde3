"""Forecasts, with or without conditions on the future."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array

from macrozoo.data_loaders import calendars, checks, periods
from macrozoo.data_loaders.calendars import Frequency
from macrozoo.data_loaders.polars_tables import as_pandas, is_polars_table
from macrozoo.errors import InputError, listing, one_of, position, warn, whole_number
from macrozoo.inference import conditional, memory
from macrozoo.inference.conditional import Conditions
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import propagate
from macrozoo.language import Phrase, say
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.results.views.series import Choice

OUT_OF_REACH = (
    "These shocks cannot bring the conditions about: they are too few, or do not move a variable in time. "
    "Allow more shocks, or free the first periods."
)
PERSISTENT_SCALE = 0.5  # the first autocorrelation of the log scale, on a typical draw


def _fixed_regressors(var: VARView, exog: pd.DataFrame | None, dates: pd.Index, frequency: Frequency) -> np.ndarray:
    """The constant and the future of ``exog``, as (date, regressor)."""
    constant = np.ones((len(dates), 1))
    if var.has("exog_coef") != (exog is not None):
        raise InputError("Give exog, with the forecast's dates, if and only if the model has exogenous series.")
    if exog is None:
        return constant
    names = list(var.labels("exog"))
    table = checks.numeric_table(exog, "exog", missing=True)
    checks.require_labels(table.columns, names, "exog")
    return np.column_stack([constant, periods.covering(table[names], dates, "exog", "the forecast's dates", frequency)])


def _wanted_path(name: Any, path: Any, dates: pd.Index, frequency: Frequency) -> np.ndarray:
    """One series' condition, from a level, a list or a Series by date. It is NaN where the series is free."""
    what = Phrase("the path of {name!r}", name=name)
    if isinstance(path, pd.DataFrame) or is_polars_table(path):
        path = checks.as_series(path, what)
    if isinstance(path, pd.DataFrame):
        raise InputError(f"The path of {name!r} must be one series, not a table of {path.shape[1]} columns.")
    if not isinstance(path, pd.Series | Mapping):
        values = list(path) if np.ndim(path) else [path] * len(dates)
        if len(values) > len(dates):
            raise InputError(f"The path of {name!r} has {len(values)} periods, and the horizon is {len(dates)}.")
        path = pd.Series(values, dates[: len(values)])
    column = checks.numeric_table(pd.Series(path), what, missing=True).iloc[:, 0].dropna()

    places = periods.places(column.index, dates, what, frequency)
    if (places < 0).any():
        raise InputError(
            f"The path of {name!r} has a date outside the forecast "
            f"({listing(map(checks.show, column.index[places < 0]))}), "
            f"which runs from {checks.show(dates[0])} to {checks.show(dates[-1])}."
        )
    checks.refuse_repeated_dates(dates[places], what, "Give one value for each of the forecast's periods.")
    wanted = np.full(len(dates), np.nan)
    wanted[places] = column
    return wanted


def _conditions(var: VARView, given: Any, shocks: Choice, dates: pd.Index, frequency: Frequency) -> Conditions | None:
    if given is None:
        return None
    given = as_pandas(given)
    if not isinstance(given, Mapping | pd.DataFrame):
        raise InputError("conditions must map variables to their paths, or be a table of dates × variables.")
    wanted = np.full((len(dates), len(var.names)), np.nan)
    for name, path in given.items():
        wanted[:, position(name, var.names, "variable")] = _wanted_path(name, path, dates, frequency)
    period, variable = np.nonzero(~np.isnan(wanted))
    if not len(period):
        return None

    movers = np.arange(len(var.names)) if shocks is None else var.choose_shocks(shocks).rows
    if len(period) > (period.max() + 1) * len(movers):
        raise InputError(OUT_OF_REACH)
    variables, variable_of = np.unique(variable, return_inverse=True)
    return Conditions(period, variable_of, variables, wanted[period, variable], movers)


def _warn_if_persistent(scale: np.ndarray) -> None:
    logs = np.log(scale)
    centred = logs - logs.mean(axis=1, keepdims=True)
    products = (centred[:, 1:] * centred[:, :-1]).sum(axis=(0, 1))
    squares = (centred**2).sum(axis=(0, 1))
    if (products > PERSISTENT_SCALE * squares + 1e-12).any():
        warn(
            say(
                "The shocks' size is persistent, and the forecast draws it from the whole sample, whatever it is now. "
                'Pass future_scale="last" to hold it where it is, or future_scale="resample" to keep this.'
            )
        )


def _future_scale(var: VARView, rule: str | None, horizon: int, seed: int) -> np.ndarray:
    """The future shocks' scale, as (draw, period, equation). An axis along which it does not vary has length one."""
    if rule is not None:
        one_of(rule, ["ordinary", "resample", "last"], "future_scale")
    past = None if rule == "ordinary" else var.shock_scale()
    only_volatile_dates = var.scale_name is None  # those are exceptions, and the future is taken to have none
    if past is None or (rule is None and only_volatile_dates):
        return np.ones((var.count, 1, 1))
    if rule == "last":
        return past[:, -1:]
    if rule is None:
        _warn_if_persistent(past)
    dates = np.random.default_rng(seed).integers(past.shape[1], size=(var.count, horizon, 1))
    return np.take_along_axis(past, dates, axis=1)


def _forecast(
    noise: bool,
    conditioned_periods: int,
    key: Array,
    a0: Array,
    lag_coef: Array,
    fixed_coef: Array,
    scale: Array,
    history: Array,
    fixed: Array,
    conditions: Conditions | None,
    variables: Array,
) -> tuple[Array, Array]:
    """One draw's path, and whether its shocks can reach the conditions."""
    impact = jnp.linalg.inv(a0)
    scale = jnp.broadcast_to(scale, (len(fixed), len(a0)))
    shocks = scale * jax.random.normal(key, scale.shape) if noise else jnp.zeros(scale.shape)
    path = propagate(lag_coef, fixed @ fixed_coef.T + shocks @ impact.T, history)
    if conditions is None:
        return path[:, variables], jnp.asarray(True)
    path, reached = conditional.meet(conditioned_periods, conditions, path, impact, lag_coef, scale)
    return path[:, variables], reached


@float64
def forecast(
    result: Result,
    horizon: int = 12,
    conditions: Any = None,
    *,
    shocks: Choice = None,
    exog: pd.DataFrame | None = None,
    variables: Choice = None,
    noise: bool = True,
    seed: int = 0,
    future_scale: str | None = None,
) -> xr.DataArray:
    """Simulate a future path on each draw, with or without conditions (Waggoner and Zha 1999).

    Conditions hold jointly, so a later one moves earlier periods. They do not update the coefficients.

    Args:
        result: The result of any VAR, with its data.
        horizon: The number of periods after the last date. They continue the data's calendar, such as month ends.
        conditions: Maps series to a level, to a list from the first period on, or to a Series by date. NaN is free.
        shocks: The shocks that bring the conditions about, by default all. The rest keep their usual distribution.
        exog: The future of the exogenous series, if the model has any. Like conditions, it is matched by period.
        variables: The series to keep, by default all.
        noise: Whether to draw new shocks. An estimate's forecast has none.
        seed: The seed of the new shocks.
        future_scale: The size of future shocks, where it changes in the sample. ``"resample"`` takes that of a random
            date for each period, ``"last"`` holds the last date's, and ``"ordinary"`` is one. The default resamples a
            ``shock_scale``, and takes the future to have no ``volatile`` date.

    Returns:
        The paths, as (chain, draw, date, variable).

    Raises:
        InputError: If the chosen shocks cannot bring the conditions about.

    Examples:
        A forecast in which the interest rate stays at 2% for two years:

        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> paths = mz.forecast(result, horizon=3, conditions={"rate": [2, 2]})
        >>> paths.sel(variable="rate").mean(["chain", "draw"]).round(2).values[:2].tolist()
        [2.0, 2.0]
    """
    var = VARView.of(result)
    horizon = whole_number(horizon, "horizon")
    seed = whole_number(seed, "seed", 0)
    kept = var.choose_variables(variables)
    memory.require(8 * var.count * horizon * len(kept), "Choose fewer variables or a shorter horizon.")
    recent = var.recent_series()
    frequency = calendars.frequency_of(recent.index)
    dates = calendars.following(recent.index, horizon)
    fixed = _fixed_regressors(var, exog, dates, frequency)
    goal = _conditions(var, conditions, shocks, dates, frequency)

    keys = jax.random.split(jax.random.key(seed), var.count)
    each = keys, var.a0, var.lag_coef, var.fixed_coef, _future_scale(var, future_scale, horizon, seed)
    shared = recent.to_numpy()[-var.lags :], fixed, goal, kept
    conditioned_periods = 0 if goal is None else int(goal.period.max()) + 1
    values, reached = map_draws(bind(_forecast, bool(noise and var.sample_dims), conditioned_periods), each, shared)
    if not reached.all():
        raise InputError(OUT_OF_REACH)
    return var.wrap(values, {"date": dates, "variable": var.names_at(kept)}, "forecast")
