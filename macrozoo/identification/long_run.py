"""Identification by the long run (Blanchard and Quah 1989)."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from macrozoo.errors import InputError, one_of, warn
from macrozoo.identification.base import Identification, Rotations, VARDraw, shocks_and_series
from macrozoo.inference.var import is_explosive, long_run
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.results.views.base import evenly_spaced

UNIT_ROOT = 1 - 1e-9
FEWEST_EXAMINED = 50
WORK_FOR_ROOTS = 1e8  # The roots of an n × n companion matrix take time in proportion to n³.


def check_roots(var: VARView) -> float:
    """Warn of draws that have no long run, and return their share. A large VAR has only some of its draws examined."""
    if not np.linalg.slogdet(np.eye(len(var.names)) - var.lag_coef.sum(axis=1))[0].all():
        raise InputError("The VAR has a root of exactly one, so its long run is infinite. Difference what trends.")
    most = max(FEWEST_EXAMINED, int(WORK_FOR_ROOTS / (var.lags * len(var.names)) ** 3))
    examined = var.lag_coef[evenly_spaced(var.count, most)]
    unstable = sum(is_explosive(lag_coef, UNIT_ROOT) for lag_coef in examined)
    if unstable:
        if var.is_estimate:
            problem = say("The estimate has a root at or above one.")
        elif var.has_prior:
            problem = say(
                "{unstable:,} of {total:,} draws examined have a root at or above one.",
                unstable=unstable,
                total=len(examined),
            )
        else:
            problem = say(
                "{unstable:,} of {total:,} replications examined have a root at or above one.",
                unstable=unstable,
                total=len(examined),
            )
        warn(
            say(
                "{problem} Such a VAR has no long run, so the restrictions on it mean nothing there. If that is "
                "common, difference the series that trend, and leave out any unit-root prior.",
                problem=problem,
            )
        )
    return unstable / len(examined)


@dataclass(frozen=True)
class LongRunRestrictions(Identification):
    """Each shock raises its own series in the long run, and has no lasting effect on those of the shocks before it."""

    shocks: Mapping[str, str] = field(hash=False)
    _is_immutable = True

    def impacts(self, draw: VARDraw) -> Float[Array, "variable shock"]:
        """The impacts H for which the shocks' own rows of (I − ΣB_l)⁻¹H are lower triangular."""
        old_impacts = jnp.linalg.inv(draw.a0)
        rows = np.array([draw.position(series) for series in self.shocks.values()])
        lasting = long_run(draw.lag_coef, old_impacts)[rows]

        # With lasting' = QR, lasting·Q = R' is lower triangular. The signs make its diagonal positive.
        rotation, upper = jnp.linalg.qr(lasting.T)
        return old_impacts @ rotation * jnp.sign(jnp.diag(upper))

    def rotate(self, var: VARView, a0: np.ndarray, keys: Array, progress: bool) -> Rotations:
        """Rotate as any scheme does, once the roots are checked."""
        unstable_share = check_roots(var)
        return super().rotate(var, a0, keys, progress)._replace(attrs={"unstable_share": unstable_share})


def long_run_restrictions(
    result: Result, shocks: Sequence[str] | Mapping[str, str], progress: bool = True, *, date: Any = None
) -> Result:
    """Identify shocks by the series on which they have no lasting effect (Blanchard and Quah 1989).

    The summed responses, (I − ΣB_l)⁻¹·impact, are made lower triangular with a positive diagonal. So only the first
    shock moves the sum of the first series for good. If that series is a growth rate, its sum is the level.

    Args:
        result: The posterior or the estimate of any VAR. It warns of draws with a root at or above one.
        shocks: The names of the first shocks, or of all. Shock k goes with the k-th series of the data. A mapping from
            name to series sets another order.
        progress: Whether to show a progress bar.
        date: For a VAR whose shocks each change in size, the date whose covariance is rotated.

    Returns:
        A new result. Its attribute ``unstable_share`` is the share of draws with a root at or above one.

    Raises:
        InputError: If there are more shocks than series.

    Examples:
        Demand has no lasting effect on the level of GDP, which is the sum of its growth.

        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0, own_lag=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> identified = mz.long_run_restrictions(result, ["supply", "demand"], progress=False)
        >>> level = mz.irf(identified, "demand", horizon=200, cumulative=True).sel(variable="gdp")
        >>> round(abs(level.sel(horizon=200)).median().item(), 6)
        0.0
    """
    var = VARView.of(result)
    named = shocks_and_series(shocks, "shocks")
    if isinstance(shocks, numbers.Number):
        raise InputError(f'shocks must be names, such as ["supply", "demand"], not the number {shocks}.')
    if len(named) > len(var.names):
        raise InputError(
            f"shocks has {len(named)} names, and {len(var.names)} series have only {len(var.names)} shocks."
        )
    if isinstance(shocks, Mapping):
        order = [one_of(series, var.names, "variable") for series in named.values()]
    else:
        order = var.fitted_names[: len(named)]

    for name, series in zip(named, order, strict=True):
        if not isinstance(shocks, Mapping) and name in var.names and name != series:
            raise InputError(
                f"The shock {name!r} is named after a series, but in that place it would go with {series!r}. Follow "
                f"the data's order, or set another with a mapping such as {{{name!r}: {name!r}}}."
            )
    scheme = LongRunRestrictions(dict(zip(named, order, strict=True)))
    return scheme.identify(result, progress=progress, date=date)
