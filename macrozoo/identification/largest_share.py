"""The shock that explains most of a series' forecast errors (Francis, Owyang, Roush and DiCecio 2014)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from macrozoo.errors import InputError, whole_number
from macrozoo.identification.base import Identification, VARDraw
from macrozoo.inference.var import responses_of
from macrozoo.results import Result


@dataclass(frozen=True)
class MaxShare(Identification):
    """One shock, chosen for its share of the variance of its series at ``horizon``."""

    shocks: Mapping[str, str] = field(hash=False)
    horizon: int
    cumulative: bool
    _is_immutable = True

    def describe(self) -> dict[str, Any]:
        """The shock, its series and the horizon."""
        return {"shocks": super().describe(), "horizon": self.horizon, "cumulative": self.cumulative}

    def impacts(self, draw: VARDraw) -> Float[Array, "variable shock"]:
        """The impacts of the mixture q of the old shocks that has the largest share."""
        old_impacts = jnp.linalg.inv(draw.a0)
        variable = jnp.array([draw.position(series) for series in self.shocks.values()])
        responses = responses_of(variable, draw.lag_coef, old_impacts, self.horizon)[:, 0]
        if self.cumulative:
            responses = responses.cumsum(axis=0)

        # With r_h the responses to the old shocks, the mixture's part of the variance is q'(Σ_h r_h r_h')q. Over unit
        # vectors, that is largest at the eigenvector of the largest eigenvalue.
        mixture = jnp.linalg.eigh(responses.T @ responses).eigenvectors[:, -1]

        # The impact may be near zero, as that of news is, so the largest response fixes the sign.
        path = responses @ mixture
        return old_impacts @ mixture[:, None] * jnp.sign(path[jnp.abs(path).argmax()])


def max_share(
    result: Result,
    shock: str,
    variable: str,
    horizon: int,
    progress: bool = True,
    *,
    cumulative: bool = False,
    date: Any = None,
) -> Result:
    """Identify the shock that explains most of a series' forecast-error variance at a horizon.

    It is signed so that the series' largest response up to that horizon is a rise (Francis, Owyang, Roush and DiCecio
    2014). If several shocks matter at that horizon, it is a mixture of them.

    Args:
        result: The posterior or the estimate of any VAR.
        shock: The name to give the shock.
        variable: The series.
        horizon: The horizon, as `variance_shares` counts it: 0 is the one-step forecast.
        progress: Whether to show a progress bar.
        cumulative: Whether to explain the sum of the series, which is the level of a growth rate.
        date: For a VAR whose shocks each change in size, the date whose covariance is rotated.

    Returns:
        A new result, in which the other shocks are not identified.

    Examples:
        No shock explains more of GDP growth at five years, the recursive one included.

        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> main = mz.max_share(result, "main", "gdp", horizon=5, progress=False)
        >>> largest = mz.variance_shares(main, 5, "main", "gdp").sel(horizon=5).values
        >>> bool((largest >= mz.variance_shares(result, 5, "gdp", "gdp").sel(horizon=5).values).all())
        True
    """
    if not isinstance(shock, str):
        raise InputError(f"shock must be the name to give the shock, not {shock!r}.")
    scheme = MaxShare({shock: str(variable)}, whole_number(horizon, "horizon", 0), bool(cumulative))
    return scheme.identify(result, progress=progress, date=date)
