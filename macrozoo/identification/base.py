"""What every identification scheme shares.

A fitted VAR fixes the errors' covariance Σ = a0⁻¹a0⁻¹', and Q·a0 fits as well as a0 for any orthogonal Q. A scheme
chooses some rows of Q on each draw, by giving the impacts of the shocks that it names. The base completes the
rotation, resamples the draws if they have weights, and labels the new result. An estimate's replications are rotated in
the same way, and give its bands.
"""

import functools
import json
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, position, whole_number
from macrozoo.identification import assembly
from macrozoo.identification.assembly import Rotations as Rotations
from macrozoo.identification.covariance import warn_if_misfit
from macrozoo.inference import memory
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import impulse_responses
from macrozoo.results import Result, replications
from macrozoo.results.views import VARView
from macrozoo.results.views.series import NO_SERIES, Shocks

TOLERANCE = 1e-6


class VARDraw(NamedTuple):
    """One draw of a VAR, as a scheme sees it. Its arrays are JAX's, and are traced.

    Attributes:
        names: The series, in the order of every axis below.
        a0: (equation, variable). Its inverse is one square root of the errors' covariance.
        lag_coef: The reduced form's B_1 … B_p, as (lag, equation, variable).
        key: A random key of this draw's own.
    """

    names: list[str]
    a0: Float[Array, "equation variable"]
    lag_coef: Float[Array, "lag equation variable"]
    key: Array

    @property
    def covariance(self) -> Float[Array, "variable variable"]:
        """Σ, the covariance of the reduced form's errors."""
        root = jnp.linalg.inv(self.a0)
        return root @ root.T

    def position(self, series: str) -> int:
        """Where a series lies along the axes.

        Args:
            series: The name of a series.
        """
        return position(series, self.names, "variable")

    def responses(self, impacts: Array, horizon: int) -> Float[Array, "horizon variable *shock"]:
        """The responses at horizons 0 to ``horizon``, to shocks with these impacts.

        Args:
            impacts: Each series' move on impact, as (variable) or (variable, shock).
            horizon: The last horizon.
        """
        return impulse_responses(self.lag_coef, impacts, horizon)


class Identification:
    """The base of an identification scheme, your own included.

    A subclass sets ``shocks`` and defines `impacts`. It may define `log_weight` too. Then
    `identify` gives a result that every function of a VAR takes, with the shocks under their new names.

    Attributes:
        shocks: Maps each shock's name to the series by whose impact ``size=`` scales it, or to None.
        needs_posterior: Whether the scheme gives a set of answers and not one, and so cannot take an estimate.

    Examples:
        This scheme puts the interest rate first, so its shock is the whole of that series' forecast error.

        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> class RateFirst(mz.Identification):
        ...     shocks = {"monetary": "rate"}
        ...
        ...     def impacts(self, draw):
        ...         rate = draw.position("rate")
        ...         return draw.covariance[:, rate, None] / draw.covariance[rate, rate] ** 0.5
        >>> identified = RateFirst().identify(result, progress=False)
        >>> round(mz.variance_shares(identified, 1, "monetary", "rate").sel(horizon=0).min().item(), 6)
        1.0
    """

    shocks: Mapping[str, str | None]
    needs_posterior: ClassVar[bool] = False

    # A frozen scheme that compares by value is compiled once. Any other may have changed, so is compiled on each use.
    _is_immutable: ClassVar[bool] = False

    def impacts(self, draw: VARDraw) -> Float[Array, "variable shock"]:
        """Each series' move on impact after one standard deviation of each shock, in the order of ``shocks``.

        Write it with ``jax.numpy``. The shocks must have unit variance and be uncorrelated: with H the impacts,
        H'Σ⁻¹H = I.

        Args:
            draw: One draw of the VAR.

        Returns:
            H, as (variable, shock).
        """
        raise NotImplementedError(f"{type(self).__name__} must define impacts().")

    def log_weight(self, draw: VARDraw, impacts: Float[Array, "variable shock"]) -> ArrayLike:
        """The log of the draw's importance weight, which is minus infinity to reject it. By default all weigh alike.

        Args:
            draw: One draw of the VAR.
            impacts: What `impacts` gave for that draw.

        Returns:
            One number.
        """
        return 0.0

    def describe(self) -> Any:
        """The scheme's settings, as values that JSON can hold. Results whose settings differ cannot be joined."""
        return {str(name): str(series) for name, series in self.shocks.items()}

    def rotate(self, var: VARView, a0: np.ndarray, keys: Array, progress: bool) -> Rotations:
        """Rotate every draw, with `impacts`. A scheme that searches among many rotations replaces this step.

        Args:
            var: The result that is being identified.
            a0: Its draws of ``a0``, as (draw, equation, variable), for shocks of the size that is to be ordinary.
            keys: A random key for each draw.
            progress: Whether to show a progress bar.

        Returns:
            Each draw's rotated ``a0``, and its log weight.
        """
        rows = tuple(self.named_shocks(var.names).rows.tolist())
        binding = bind if self._is_immutable else functools.partial
        one = binding(_rotate_draw, self, tuple(var.names), rows)
        rotated, log_weight, error = map_draws(one, (keys, a0, var.lag_coef), progress=progress)
        wrong = ~(error < TOLERANCE) & (log_weight > -np.inf)
        if wrong.any():
            raise InputError(
                f"In {wrong.sum()} of {len(wrong)} draws the impacts H of {type(self).__name__} are not those of "
                "uncorrelated shocks with unit variance: H'Σ⁻¹H must be the identity, and finite."
            )
        return Rotations(rotated, log_weight)

    def rotate_replications(self, var: VARView, seed: int, progress: bool) -> xr.Dataset | None:
        """Identify each of an estimate's replications, as `rotate` does a posterior's draws.

        Args:
            var: The estimate.
            seed: The seed of the replications' random keys.
            progress: Whether to show a progress bar.

        Returns:
            The parameters of each replication, or None if the estimate has no measure of its sampling error.
        """
        replicated = replications.replications_of(var)
        if replicated is None:
            return None
        draws = replications.as_draws(var, replicated)
        rotations = self.rotate(draws, draws.a0, jax.random.split(jax.random.key(seed), draws.count), progress)
        return assembly.as_replications(draws, rotations, seed)

    @float64
    def identify(self, result: Result, seed: int = 0, progress: bool = True, *, date: Any = None) -> Result:
        """Apply the scheme to each draw of a VAR.

        Args:
            result: The posterior or the estimate of any VAR.
            seed: The seed of the draws' random keys, and of the resampling.
            progress: Whether to show a progress bar.
            date: For a VAR whose shocks each change in size, the date whose covariance is rotated.

        Returns:
            A new result. If the draws have weights they are resampled, so some repeat, and the attribute
            ``effective_draws`` says how many count. Shocks that the scheme does not name are not identified.

        Raises:
            InputError: If the impacts do not fit the errors' covariance, or every draw is rejected.
        """
        var = VARView.of(result)
        seed = whole_number(seed, "seed", 0)
        if var.is_estimate and self.needs_posterior:
            raise InputError(f"{type(self).__name__} needs a posterior: use fit(), not estimate().")
        shocks = self.named_shocks(var.names)
        a0, scales = _to_rotate(var, date)
        memory.require(var.lag_coef.nbytes + 2 * a0.nbytes, "Keep fewer draws, with result.isel(draw=slice(500)).")
        warn_if_misfit(var)

        rotations = self.rotate(var, a0, jax.random.split(jax.random.key(seed), var.count), progress)
        kept, effective_draws = assembly.resample(rotations, seed)
        effective_draws = min(effective_draws, _effective_before(var))

        attrs = {name: value for name, value in var.attrs.items() if name not in _scheme_attributes(var)}
        own = {
            "identified": json.dumps(shocks.names),
            "shock_equations": json.dumps(var.names_at(shocks.rows)),
            "shock_series": json.dumps([None if i == NO_SERIES else var.names[i] for i in shocks.series]),
            "scheme": json.dumps([type(self).__name__, self.describe(), str(date)]),
            "effective_draws": effective_draws,
            "draws_identified": var.count,
            "rotation_seed": seed,
            **rotations.attrs,
        }
        if date is not None:
            attrs["covariance_date"] = checks.show(date)
        attrs |= own | {"scheme_attributes": json.dumps(list(own))}
        attrs |= {"model": type(self).__name__, "model_parents": json.dumps(var.lineage)}

        parameters = assembly.rotated_parameters(var, rotations, scales, kept)
        groups = assembly.data_groups(var, rotations)
        if date is not None:
            groups["constant_data"]["typical_scale"] = var.typical_scale().to_xarray()
        if not var.is_estimate:
            return assembly.new_posterior(var, parameters, groups, kept, attrs)
        replicated = self.rotate_replications(var, seed, progress) if date is None else None
        return assembly.new_estimate(var, parameters, groups, replicated, var.names_at(shocks.rows), attrs)

    def named_shocks(self, names: list[str]) -> Shocks:
        """Give each shock the equation of its series, or the first free one if it has none or another shock has that.

        Args:
            names: The VAR's series.
        """
        if not isinstance(getattr(self, "shocks", None), Mapping) or not 0 < len(self.shocks) <= len(names):
            raise InputError(
                f"{type(self).__name__}.shocks must map the names of 1 to {len(names)} shocks to their series."
            )
        series = [NO_SERIES if name is None else position(name, names, "variable") for name in self.shocks.values()]
        free = (row for row in range(len(names)) if row not in series)
        rows = [next(free) if row in (NO_SERIES, *series[:place]) else row for place, row in enumerate(series)]
        return Shocks(list(checks.text_labels(list(self.shocks), "Names of shocks")), np.array(rows), np.array(series))


def _rotate_draw(
    scheme: Identification, names: tuple[str, ...], rows: tuple[int, ...], key: Array, a0: Array, lag_coef: Array
) -> tuple[Array, Array, Array]:
    """One draw's rotated ``a0``, its log weight, and how far the scheme's shocks are from orthonormal."""
    draw = VARDraw(list(names), a0, lag_coef, key)
    impacts = jnp.asarray(scheme.impacts(draw), float)
    if impacts.shape != (len(names), len(rows)):
        raise InputError(
            f"impacts() must return (variable, shock), here {(len(names), len(rows))}, not {impacts.shape}."
        )
    chosen = a0 @ impacts  # these are the shocks' rows of Q
    error = jnp.abs(chosen.T @ chosen - jnp.eye(len(rows))).max()
    log_weight = jnp.asarray(scheme.log_weight(draw, impacts), float).reshape(())
    return completed(chosen, np.array(rows)) @ a0, log_weight, error


def shocks_and_series(given: Any, what: str) -> dict[str, Any]:
    """Read a mapping from shocks to series, or one name or a list of names, each of which is then mapped to None."""
    if isinstance(given, Mapping):
        names, series = list(given), list(given.values())
    else:
        names = [given] if isinstance(given, str) or np.ndim(given) == 0 else list(given)
        series = [None] * len(names)
    if not names or None in names or isinstance(given, set):
        raise InputError(f"{what} must name at least one shock, in a list or a mapping.")
    named = [str(name) for name in series if name is not None]
    checks.text_labels(named, f"The series of {what}")
    return dict(zip(checks.text_labels(names, f"The names in {what}"), series, strict=True))


def _effective_before(var: VARView) -> float:
    """How many draws count, if an earlier scheme has repeated some. Its figure predates any joining or selection."""
    before = var.attribute("effective_draws")
    sampled = var.attribute("draws_identified")
    if before is None or sampled is None:
        return np.inf
    return before * var.count / sampled


def _scheme_attributes(var: VARView) -> list[str]:
    """The attributes that an earlier scheme gave the result."""
    return json.loads(var.attribute("scheme_attributes", "[]"))


def completed(chosen: Float[Array, "variable shock"], rows: np.ndarray) -> Float[Array, "equation variable"]:
    """An orthogonal matrix that has the ``chosen`` orthonormal vectors in these rows."""
    basis, _ = jnp.linalg.qr(chosen, mode="complete")
    columns = jnp.hstack([chosen, basis[:, len(rows) :]])
    others = np.setdiff1d(np.arange(len(chosen)), rows)
    return columns[:, np.argsort([*rows, *others])].T


def _to_rotate(var: VARView, date: Any) -> tuple[np.ndarray, dict[str, xr.DataArray]]:
    """The ``a0`` to rotate, and the parameters that still describe the shocks' scale afterwards.

    A scale that all shocks share is not changed by a rotation. Scales by equation belong to the old shocks.
    """
    scales = var.scale_parameters()
    if not any("equation" in scale.dims for scale in scales.values()):
        if date is not None:
            raise InputError("date is for a VAR whose shocks each change in size, and this one's do not. Leave it out.")
        return var.a0, scales
    if date is None:
        raise InputError(
            "Each shock of this VAR has its own changing size, so the errors' covariance differs by date. "
            "Say with date= which date's to rotate."
        )
    return var.a0_at(date), {}
