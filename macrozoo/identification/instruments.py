"""Identification by external instruments (Stock and Watson 2012; Mertens and Ravn 2013; Gertler and Karadi 2015).

An instrument z is correlated with the shocks of interest, and with no other. So cov(u, z) lies in the span of those
shocks' impacts. For one shock it is the impact itself, up to scale. For several, an order tells them apart.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array
from jaxtyping import Float, Int

from macrozoo.data_loaders.instruments import by_period
from macrozoo.errors import InputError, MacrozooWarning, counted, listing, one_of, warn, whole_number
from macrozoo.identification import assembly
from macrozoo.identification.base import Identification, Rotations, completed, shocks_and_series
from macrozoo.identification.strength import instrument_strength
from macrozoo.inference import bootstrap
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import errors
from macrozoo.language import Phrase, say
from macrozoo.results import Result, protocols, replications
from macrozoo.results.stamps import data_fingerprint
from macrozoo.results.views import VARView

NO_VARIANCE = 1e-8  # of an instrument whose standard deviation in the data is one
NOTE = "The instrument identifies the shock on each draw, and does not update the coefficients."


def rotated(
    targets: tuple[int, ...], a0: Float[Array, "equation variable"], covariance: Float[Array, "variable instrument"]
) -> Float[Array, "equation variable"]:
    """Rotate ``a0`` so that the row of each target gives its instrumented shock. ``covariance`` is cov(u, z).

    This equals Mertens and Ravn's closed form, which tests/identification/test_external_instruments.py spells out.
    They write the targets' errors as u₁ = η·u₂ + S₁·ε₁, with S₁ lower triangular. So ε₁ = S₁⁻¹(u₁ − η·u₂), whose
    coefficients on the targets are lower triangular too.
    """
    rows = np.array(targets)

    # a0·cov(u, z) is the covariance of the old shocks with the instruments. An orthonormal basis of it gives shocks
    # with unit variance, b'Σ⁻¹b = 1, whose impacts span cov(u, z).
    basis, _ = jnp.linalg.qr(a0 @ covariance)

    # Turn those among themselves until their coefficients on the targets are lower triangular. That is a QL
    # decomposition, which is the QR of the matrix with its rows and columns reversed.
    on_targets = basis.T @ a0[:, rows]
    turn, _ = jnp.linalg.qr(on_targets[::-1, ::-1])
    chosen = basis @ turn[::-1, ::-1]

    # Each shock raises its own target on impact.
    own_impacts = jnp.diag(jnp.linalg.solve(a0, chosen)[rows])
    return completed(chosen * jnp.where(own_impacts < 0, -1, 1), rows) @ a0


def _rotate_draw(
    targets: tuple[int, ...],
    reweight: bool,
    key: Array,
    a0: Array,
    lag_coef: Array,
    fixed_coef: Array,
    scale: Float[Array, " date"],
    instruments: Float[Array, "date instrument"],
    *regression: Array,
) -> Array:
    """Rotate one draw, from its own errors on the instruments' dates."""
    # Volatile dates count for less, as in weighted least squares. Exponential variates over their sum are
    # Dirichlet(1, …, 1), which is the Bayesian bootstrap.
    weights = 1 / scale**2
    if reweight:
        weights *= jax.random.exponential(key, weights.shape)
    weights /= weights.sum()

    # cov(u, z) = Σ_t w_t·(z_t − z̄)·u_t. The errors are linear in the data, so the sum is taken first.
    loadings = (weights[:, None] * (instruments - weights @ instruments)).T
    covariance = errors(lag_coef, fixed_coef, *(loadings @ part for part in regression)).T
    return rotated(targets, a0, covariance)


def _rotate_replication(
    targets: tuple[int, ...],
    a0: Array,
    residuals: Float[Array, "date variable"],
    rows: Int[Array, " date"],
    instruments: Float[Array, "date instrument"],
) -> tuple[Array, Array]:
    """Rotate one replication, in which each date has the instruments of the date whose error it drew.

    This also returns its log weight. A replication that drew none of an instrument's events identifies nothing.
    """
    drawn = instruments[rows] - instruments[rows].mean(axis=0)
    informative = jnp.linalg.svdvals(drawn / jnp.sqrt(len(rows)))[-1] > NO_VARIANCE
    return rotated(targets, a0, residuals.T @ drawn), jnp.where(informative, 0.0, -jnp.inf)


class ExternalInstruments(Identification):
    """A shock for each of the ``instruments``, which have a row for each date and are NaN where not observed."""

    def __init__(self, shocks: Mapping[str, str], instruments: pd.DataFrame, block_length: int | None) -> None:
        self.shocks = shocks
        self.instruments = xr.DataArray(
            instruments.to_numpy(), {"date": instruments.index.to_numpy(), "instrument": list(instruments.columns)}
        )
        self.observed = instruments.notna().all(axis=1).to_numpy()
        self.block_length = block_length or bootstrap.usual_block_length(self.observed.sum())

    def describe(self) -> dict[str, Any]:
        """The shocks, and a text that changes with any value of the instruments."""
        return {"shocks": super().describe(), "instruments": data_fingerprint(self.instruments.to_dataset(name="z"))}

    def _targets(self, var: VARView) -> tuple[int, ...]:
        return tuple(self.named_shocks(var.names).rows.tolist())

    def rotate(self, var: VARView, a0: np.ndarray, keys: Array, progress: bool) -> Rotations:
        """Rotate each draw. Unless it is an estimate, each weights the dates afresh."""
        observed = self.observed
        each = keys, a0, var.lag_coef, var.fixed_coef, var.shared_scale()[:, observed]
        shared = self.instruments.values[observed], *(part[observed] for part in var.sample().regression)
        found = map_draws(bind(_rotate_draw, self._targets(var), not var.is_estimate), each, shared, progress=progress)
        return Rotations(
            found,
            np.zeros(var.count),
            attrs={} if var.is_estimate else {"identification_note": NOTE},
            constants={"external_instruments": self.instruments},
        )

    def rotate_replications(self, var: VARView, seed: int, progress: bool) -> xr.Dataset | None:
        """Bootstrap the estimate afresh, with its errors and the instruments drawn together in moving blocks."""
        assert var.estimate is not None
        has_blocks = protocols.offers(var.estimate, protocols.BootstrapsBlocks, inherited=True)
        if not has_blocks or replications.GROUP not in var.groups:
            return super().rotate_replications(var, seed, progress)

        var.require_whole("date")
        count = var.groups[replications.GROUP].sizes["replication"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MacrozooWarning)  # The model and its estimate have given theirs already.
            model = protocols.model_of(var.estimate, inherited=True)
            correct_bias = bool(var.attribute("correct_bias"))
            found = model.block_bootstrap(self.observed, self.block_length, count, seed, correct_bias)
        draws = replications.as_draws(var, found.parameters)

        # The errors that were resampled are divided by their dates' scale, and so the instruments must be.
        scale = var.shared_scale()[0]
        values = self.instruments.values
        mean = np.average(values[self.observed], axis=0, weights=scale[self.observed] ** -2)
        standardised = (values - mean) / np.nanstd(values, axis=0) / scale[:, None]
        residuals = found.errors.sel(variable=draws.names).values[:, self.observed]
        each = draws.a0, residuals, found.rows[:, self.observed]
        function = bind(_rotate_replication, self._targets(draws))
        a0, log_weight = map_draws(function, each, (standardised,), progress=progress)
        advice = Phrase("The instrument has too few events.")
        return assembly.as_replications(draws, Rotations(a0, log_weight, advice), seed)


def _warn_if_among_the_series(instruments: pd.DataFrame, series: pd.DataFrame) -> None:
    for name, instrument in instruments.items():
        twins = [
            column
            for column, values in series.loc[instruments.index].items()
            if np.allclose(values, instrument, atol=0)
        ]
        if twins:
            warn(
                say(
                    "The instrument {name!r} is also the VAR's series {series!r}, so it is not external: it enters "
                    "the coefficients, and the shock is that series' own surprise. Leave it out of the VAR's series.",
                    name=name,
                    series=twins[0],
                )
            )


def external_instruments(
    result: Result,
    instruments: pd.Series | pd.DataFrame,
    targets: str | Sequence[str] | Mapping[str, str],
    seed: int = 0,
    progress: bool = True,
    *,
    block_length: int | None = None,
    date: Any = None,
) -> Result:
    """Identify shocks by their covariance with external instruments, and warn if those are weak.

    One instrument gives the impact b ∝ cov(u, z), scaled so that b'Σ⁻¹b = 1 (Gertler and Karadi 2015). Several are
    told apart by Mertens and Ravn's (2013) recursion among the targets: given the other series, a target does not
    respond within the period to the shocks that come after its own.

    A posterior carries the instruments' sampling error by the Bayesian bootstrap, which weights the dates afresh on
    each draw. The instruments do not update the coefficients. An `SVAR`'s estimate is bootstrapped again, in moving
    blocks (Jentsch and Lunsford 2019).

    Args:
        result: The posterior or the estimate of any VAR, with its data.
        instruments: A Series or a table by date, which may cover only part of the sample. Events that are dated by day
            are summed within each period. Between the first and the last value, a period with no row is zero, and one
            with NaN is left out.
        targets: A series for each instrument. Each shock is named after its target, and raises it on impact. A mapping
            from name to series names the shocks freely.
        seed: The seed of the weights or of the bootstrap.
        progress: Whether to show a progress bar.
        block_length: The length of the bootstrap's blocks, by default 5.03·T^¼ for an instrument with T dates.
        date: For a VAR whose shocks each change in size, the date whose covariance is rotated.

    Returns:
        A new result, which holds the instruments. `instrument_strength` says how strong they are.

    Raises:
        InputError: If an instrument has no overlap with the sample, no variance there, or another frequency.

    Examples:
        Here a simulated instrument measures the second of two simulated shocks, with noise.

        >>> import macrozoo as mz
        >>> import numpy as np
        >>> import pandas as pd
        >>> demand, policy, noise = np.random.default_rng(0).normal(size=(3, 10_000))
        >>> data = pd.DataFrame({"output": demand - 0.5 * policy, "rate": 0.5 * demand + policy})
        >>> estimate = mz.SVAR(data, lags=1).estimate(replications=0)
        >>> identified = mz.external_instruments(estimate, pd.Series(policy + noise), {"monetary": "rate"})
        >>> mz.irf(identified, "monetary", horizon=0, size=1.0).round(1).values.tolist()
        [[-0.5, 1.0]]
    """
    var = VARView.of(result)
    named = shocks_and_series(targets, "targets")
    shocks = {name: one_of(name if series is None else series, var.names, "target") for name, series in named.items()}
    matched = by_period(instruments, var.sample().dates, var.frequency())
    if matched.shape[1] != len(shocks):
        raise InputError(
            f"There must be a target for each instrument, but there are {counted(len(shocks), 'target')} for "
            f"{listing(matched.columns)}. To measure one shock with several instruments, combine them into one."
        )
    events = (matched.dropna() != matched.median()).sum()
    if events.min() == 1:
        raise InputError(
            f"The instrument {events.idxmin()!r} moves on one date only, so its sampling error cannot be measured. "
            "State that event as a narrative restriction instead."
        )
    _warn_if_among_the_series(matched.dropna(), var.observed())
    if block_length is not None:
        most = matched.count().min() // bootstrap.FEWEST_BLOCKS
        if whole_number(block_length, "block_length") > most:
            raise InputError(f"block_length can be at most {most}, to leave {bootstrap.FEWEST_BLOCKS} blocks.")

    identified = ExternalInstruments(shocks, matched, block_length).identify(result, seed, progress, date=date)
    instrument_strength(identified)  # This warns of a weak instrument.
    return identified
