"""What the shocks were."""

import xarray as xr
from jax import Array

from macrozoo.inference.precision import float64
from macrozoo.inference.runner import map_draws
from macrozoo.inference.var import errors
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.results.views.series import Choice


def _shocks(a0: Array, lag_coef: Array, fixed_coef: Array, rows: Array, *regression: Array) -> Array:
    return errors(lag_coef, fixed_coef, *regression) @ a0[rows].T


@float64
def structural_shocks(result: Result, shocks: Choice = None, *, standardised: bool = False) -> xr.DataArray:
    """Recover the shocks, a0·u(t), on each draw.

    Args:
        result: The result of any VAR, with its data.
        shocks: The shocks to keep, by default all.
        standardised: Where the shocks change in size, whether to divide each by its own date's scale, so that all
            are standard normal.

    Returns:
        The shocks, as (chain, draw, date, shock), in standard deviations of an ordinary shock.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> round(mz.structural_shocks(result).std().item(), 1)
        1.0
    """
    var = VARView.of(result)
    sample = var.sample()
    chosen = var.choose_shocks(shocks)
    values = map_draws(_shocks, (var.a0, var.lag_coef, var.fixed_coef), (chosen.rows, *sample.regression))
    scale = var.shock_scale() if standardised else None
    if scale is not None:
        values /= scale if scale.shape[2] == 1 else scale[..., chosen.rows]
    return var.wrap(values, {"date": sample.dates, "shock": chosen.names}, "shock_size")
