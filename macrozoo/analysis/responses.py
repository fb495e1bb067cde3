"""Impulse responses, for every kind of result that has them."""

from typing import Any

import xarray as xr

from macrozoo.analysis.regions import pooled
from macrozoo.analysis.switching.responses import regime_responses
from macrozoo.analysis.var import responses as of_var
from macrozoo.errors import InputError, real_number, whole_number
from macrozoo.inference.precision import float64
from macrozoo.results import Result
from macrozoo.results.views import PooledView, StreamedView, SwitchingView, VARDataView, VARView, View
from macrozoo.results.views.series import Choice, is_one


@float64
def irf(
    result: Result,
    shock: Choice = None,
    horizon: int = 48,
    size: float | None = None,
    *,
    variables: Choice = None,
    cumulative: bool = False,
    date: Any = None,
    normalise: str | None = None,
) -> xr.DataArray:
    """Trace how the series respond to a shock, on each draw.

    Args:
        result: The result of any VAR. That of `PooledRegions` gives the regions and then the national series. A
            Markov-switching result gives `regime_responses`, with the surveys held fixed.
        shock: A shock's name, which is that of its equation unless a scheme has identified it. A list of names, or
            None for all, adds a last dimension ``shock``.
        horizon: The last horizon. Horizon 0 is the impact.
        size: The move of the shock's own series on impact, or None for one standard deviation of the shock. A
            sign-restricted shock takes a size only if that move has one sign in all draws.
        variables: The series to keep, by default all.
        cumulative: Whether to sum the responses over the horizons.
        date: Where the shocks change in size, the date whose standard deviation to use. None is their ordinary size.
        normalise: The series that moves by ``size`` on impact, in place of the shock's own, which is its target or its
            namesake. A sign-restricted shock with a free name has no other.

    Returns:
        The responses, as (chain, draw, horizon, variable), in the series' own units.

    Examples:
        A rise of one point in the interest rate lowers GDP growth in the next year.

        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> responses = mz.irf(result, "rate", horizon=5, size=1.0)
        >>> responses.dims
        ('chain', 'draw', 'horizon', 'variable')
        >>> responses.sel(horizon=1, variable="gdp").median().item() < 0
        True
    """
    if normalise is not None and size is None:
        raise InputError(f"normalise= needs a size: say how far {normalise!r} should move on impact, such as size=1.")
    if SwitchingView.holds(result):
        if normalise is not None:
            raise InputError("A switching model's shock is scaled by its own series. Leave out normalise.")
        if date is not None:
            raise InputError("A switching model's shocks have a size for each regime. Leave out date.")
        return regime_responses(result, shock, horizon, size, variables=variables, cumulative=cumulative)
    if not any(view.holds(result) for view in (VARView, StreamedView, PooledView)):
        raise InputError(
            f"This needs {VARView.kind}, or {SwitchingView.kind}, and was given {View.of(result).description}."
        )

    horizon = whole_number(horizon, "horizon", 0)
    size = None if size is None else real_number(size, "size")
    if PooledView.holds(result):
        view = PooledView.of(result)
        var = view.national()
        regions = view.regions
        responses = pooled.responses(view, _of_var(var, shock, horizon, size, None, date, normalise), variables)
    else:
        var = VARDataView.of_either(result)
        regions = var.regions
        responses = _of_var(var, shock, horizon, size, variables, date, normalise)
    if cumulative:
        responses.values.cumsum(axis=responses.get_axis_num("horizon"), out=responses.values)

    shocks = responses["shock"].values.tolist()
    if len(shocks) == 1 and set(regions) & set(responses["variable"].values):
        of_var.warn_of_shrinkage(var, shocks[0], normalise)
    return responses.isel(shock=0) if is_one(shock, shocks) else responses


def _of_var(
    var: VARView | StreamedView,
    shock: Choice,
    horizon: int,
    size: float | None,
    variables: Choice,
    date: Any,
    normalise: str | None,
) -> xr.DataArray:
    if isinstance(var, StreamedView):
        return of_var.streamed(var, shock, horizon, size, variables, date, normalise)
    return of_var.from_coefficients(var, shock, horizon, size, variables, date, normalise)
