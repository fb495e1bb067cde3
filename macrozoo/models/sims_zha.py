"""The prior of Sims and Zha (1998): its settings, their values on a data set, and its rows of artificial data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import Any, NamedTuple, cast

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, real_number, warn
from macrozoo.inference.var import AnyArray, design
from macrozoo.language import say

Rows = Sequence[int] | AnyArray
"""Positions among the dates after the presample."""


def _number_by_series(value: object, label: str, above: float = -np.inf) -> Mapping[str, float]:
    """A checked copy of a mapping from series to number, which cannot be changed."""
    value = checks.as_series(value, label)
    if not isinstance(value, Mapping | pd.Series):
        raise InputError(f"{label} must map each series to a number.")
    numbers = {str(name): real_number(number, f"{label}[{name!r}]", above=above) for name, number in value.items()}
    return MappingProxyType(numbers)


def _checked_setting(name: str, value: Any) -> Any:
    """One of the settings of `SimsZha`, in the form in which it is kept."""
    label = f"SimsZha's {name}"
    if name in ("overall", "lag", "constant"):
        return real_number(value, label, above=0)
    if name in ("decay", "unit_root", "cointegration"):
        return real_number(value, label, least=0)
    if name == "own_lag":
        by_series = isinstance(checks.as_series(value, label), Mapping | pd.Series)
        return _number_by_series(value, label) if by_series else real_number(value, label)

    # The other settings are optional.
    if value is None:
        return None
    if name == "sigma":
        return _number_by_series(value, label, above=0)
    if name == "mean":
        return _number_by_series(value, label)
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{label} must be True, False or None, not {value!r}.")
    return bool(value)


def _abbreviated(setting: bool | float | dict[str, float]) -> str:
    if isinstance(setting, bool):
        return str(setting)
    if isinstance(setting, dict):
        return f"<{len(setting)} series>"
    return f"{setting:g}"


@dataclass(frozen=True)
class SimsZha:
    """The prior of Sims and Zha (1998) for the structural VAR a0·y(t) = Σ F_l y(t−l) + c + ε(t).

    The coefficients are normal. Given ``a0``, F_1 is centred on ``a0``·diag(``own_lag``) and the rest on zero. Below,
    σ_j is the residual scale of series j, and ȳ is the level at which the series start.

    Args:
        overall: The overall looseness. The entry (i, j) of ``a0`` has the standard deviation ``overall``/σ_j.
        lag: The looseness of the lags. At lag l, a coefficient of series j has the standard deviation
            ``overall``·``lag``/(σ_j l^``decay``).
        decay: How fast the prior tightens with the lag.
        constant: The constant has the standard deviation ``overall``·``constant``.
        unit_root: The weight of the dummy observations which say that each series has a unit root. Zero turns them
            off, which suits growth rates.
        cointegration: The weight of the dummy observation which says that series at ȳ stay there together. Zero
            turns it off.
        own_lag: The prior mean of each series' first own lag. It is one number, or a mapping in which the series that
            are not named get one.
        sigma: σ, by series. By default σ_j² is SSR/T of an AR(p) with a constant.
        mean: ȳ, by series. By default it is the mean of the first p rows.
        centre: Whether the constant's prior is on the series less their sample means (or less ``mean``, if that is
            given), so that their levels do not matter. False is Sims and Zha's own prior, which pulls the constant
            to zero whatever the levels. The default centres where ``cointegration`` is zero. Exogenous series are
            always centred.

    Examples:
        A prior for two series, of which the first is a growth rate with little persistence:

        >>> import macrozoo as mz
        >>> mz.SimsZha(unit_root=0, cointegration=0, own_lag={"gdp": 0, "rate": 1})
        SimsZha(overall=1, lag=0.2, decay=1, constant=1, unit_root=0, cointegration=0, own_lag=<2 series>)
    """

    overall: float = 1
    lag: float = 0.2
    decay: float = 1
    constant: float = 1
    unit_root: float = 1
    cointegration: float = 1
    own_lag: float | Mapping[str, float] = 1
    sigma: Mapping[str, float] | None = None
    mean: Mapping[str, float] | None = None
    centre: bool | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, _checked_setting(field.name, getattr(self, field.name)))

    @classmethod
    def from_record(cls, saved: Mapping[str, Any]) -> "SimsZha":
        """The prior that a result records. One that was saved before ``centre`` existed was not centred.

        Args:
            saved: What `as_dict` gave.
        """
        return cls(**{"centre": False, **saved})

    def as_dict(self) -> dict[str, Any]:
        """The settings, as JSON can hold them."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: dict(value) if isinstance(value, Mapping) else value for name, value in values.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        # A read-only mapping cannot be pickled, so a prior goes to a worker as its plain settings.
        return SimsZha, tuple(self.as_dict().values())

    def __repr__(self) -> str:
        settings = [f"{name}={_abbreviated(value)}" for name, value in self.as_dict().items() if value is not None]
        return f"SimsZha({', '.join(settings)})"


class PriorValues(NamedTuple):
    """A `SimsZha` prior on one data set, with an array in place of every default and mapping.

    The first six fields are the hyperparameters, which a NumPyro program may sample.

    Attributes:
        own_lag: The prior mean of each series' first own lag.
        sigma: The residual scale σ of each series.
        mean: The level ȳ of each series in the dummy observations.
        exog_sd: The standard deviation of each exogenous series, which scales the prior of its coefficient.
        exog_mean: The level of each exogenous series in the cointegration dummy.
        centre: What is taken from each series before the constant gets its prior. It is zero in Sims and Zha's own.
        exog_centre: The same for each exogenous series.
    """

    overall: ArrayLike
    lag: ArrayLike
    decay: ArrayLike
    constant: ArrayLike
    unit_root: ArrayLike
    cointegration: ArrayLike
    own_lag: Float[AnyArray, " variable"]
    sigma: Float[AnyArray, " variable"]
    mean: Float[AnyArray, " variable"]
    exog_sd: Float[AnyArray, " exog"]
    exog_mean: Float[AnyArray, " exog"]
    centre: Float[AnyArray, " variable"]
    exog_centre: Float[AnyArray, " exog"]

    def with_hyperparameters(self, values: Mapping[str, ArrayLike]) -> "PriorValues":
        """The same prior, with other values for some of the hyperparameters."""
        return self._replace(**cast(dict[str, Any], values))


HYPERPARAMETERS = PriorValues._fields[:6]


def residual_scales(data: pd.DataFrame, lags: int, volatile: Rows = ()) -> Float[np.ndarray, " variable"]:
    """Each series' σ, which is √(SSR/T) of an AR(p) with a constant. The ``volatile`` rows are left out."""
    if len(data) - len(volatile) < 2 * lags + 2:
        raise InputError(
            f"Too few rows: the prior's AR({lags}) scales need at least {2 * lags + 2}, and the data have {len(data)}. "
            "Use fewer lags or a longer sample."
        )

    # The regressions are on standardised series, so that no choice of units makes them ill-conditioned.
    standardised = ((data - data.mean()) / data.std()).to_numpy()
    ordinary = np.delete(np.arange(len(data) - lags), np.array(volatile, int))
    scales = np.empty(data.shape[1])
    for series in range(data.shape[1]):
        y, x = design(standardised[:, [series]], lags)
        coefficients, *_ = np.linalg.lstsq(x[ordinary], y[ordinary])
        residuals = y[ordinary] - x[ordinary] @ coefficients
        scales[series] = np.sqrt(np.mean(residuals**2))

    exact = scales < 1e-9
    if exact.any():
        raise InputError(
            f"{listing(data.columns[exact])} is predicted exactly by its own lags, like a trend or a seasonal dummy. "
            "Leave it out, or pass it as exog."
        )
    return scales * data.std().to_numpy()


def resolve(
    prior: SimsZha, data: pd.DataFrame, lags: int, exog: pd.DataFrame | None = None, volatile: Rows = ()
) -> PriorValues:
    """Match a prior's mappings to the series by label, and compute its defaults from the data."""
    if not isinstance(prior, SimsZha):
        raise InputError(f"prior must be a SimsZha, not a {type(prior).__name__}.")
    names = list(data.columns)

    if prior.mean is None:
        mean = data.iloc[:lags].mean().to_numpy()
        centre = data.mean().to_numpy()
    else:
        mean = checks.by_label(prior.mean, names, "mean").to_numpy()
        centre = mean
    is_centred = prior.cointegration == 0 if prior.centre is None else prior.centre

    if isinstance(prior.own_lag, Mapping):
        own_lag = checks.by_label(prior.own_lag, names, "own_lag", default=1.0).to_numpy()
    else:
        own_lag = np.full(len(names), prior.own_lag, float)

    if prior.sigma is None:
        sigma = residual_scales(data, lags, volatile)
    else:
        sigma = checks.by_label(prior.sigma, names, "sigma").to_numpy()

    exog_values = np.empty((len(data), 0)) if exog is None else exog.to_numpy()
    return PriorValues(
        **{name: np.float64(getattr(prior, name)) for name in HYPERPARAMETERS},
        own_lag=own_lag,
        sigma=sigma,
        mean=mean,
        exog_sd=exog_values[lags:].std(axis=0),
        exog_mean=exog_values[:lags].mean(axis=0),
        centre=centre if is_centred else np.zeros(len(names)),
        exog_centre=exog_values[lags:].mean(axis=0),
    )


def warn_of_conflict(prior: PriorValues, data: pd.DataFrame, lags: int) -> None:
    """Warn where a dummy prior contradicts a series whose level is far from zero.

    Each dummy is an observation at that level, so a residual there can outweigh the T real ones. The cointegration
    row says that a series at ȳ moves to ``own_lag``·ȳ, and one that stays near ȳ leaves (1 − ``own_lag``)·ȳ. The
    unit-root row says that its lags sum to ``own_lag``, and one with little persistence ρ leaves (``own_lag`` − ρ)·ȳ.
    """
    level = np.minimum(np.abs(prior.mean), np.abs(data.mean().to_numpy())) / prior.sigma
    persistence = data.corrwith(data.shift()).to_numpy()

    # These are the two rows' residuals, in units of σ.
    by_cointegration = prior.cointegration * np.abs(1 - prior.own_lag) * level
    by_unit_root = np.where(persistence < 0.5, prior.unit_root * np.abs(prior.own_lag - persistence) * level, 0)

    # The real rows' squared residuals add up to about T. A dummy matters when it adds a twentieth to that.
    periods = len(data) - lags
    outweighed = (np.maximum(by_cointegration, by_unit_root) ** 2 > periods / 20) & (level > 2)
    if outweighed.any():
        warn(
            say(
                "The dummy priors contradict {names}, whose level is far from zero, and distort the estimates. They "
                "suit persistent series with own_lag=1. For others, set unit_root=0 and cointegration=0.",
                names=listing(data.columns[outweighed]),
            )
        )


def _regressors_at(
    levels: Float[AnyArray, " variable"], exog: Float[AnyArray, " exog"], lags: int
) -> Float[Array, " regressor"]:
    """The row [y, …, y, 1, exog] of a date before which the series have stayed at ``levels``."""
    return jnp.concatenate([jnp.tile(levels, lags), jnp.append(1.0, exog)])


def prior_rows(prior: PriorValues, lags: int) -> Float[Array, "row regressor+variable"]:
    """The prior as rows [x, y] of artificial data, whose structural residual a_i'y − f_i'x is standard normal.

    The first rows are [Z, ZP], and give f_i | a_i ~ N(P a_i, (Z'Z)⁻¹), where P holds ``own_lag`` on the first own lag.
    The last m rows, for m variables, give a_ij ~ N(0, (``overall``/σ_j)²).
    """
    variables = len(prior.sigma)
    constant = variables * lags  # The constant's column, which the exogenous series follow.
    fixed_regressors = 1 + len(prior.exog_sd)

    # Z starts with a diagonal of 1/sd. At lag l of series j, sd = overall·lag/(σ_j l^decay).
    of_lags = jnp.outer(jnp.arange(1.0, lags + 1) ** prior.decay, jnp.asarray(prior.sigma)).ravel() / prior.lag
    of_fixed = jnp.append(1.0, prior.exog_sd) / prior.constant
    inverse_sd = jnp.concatenate([of_lags, of_fixed]) / prior.overall

    # Then come m unit-root rows, of which row j has ȳ_j at every lag of series j, and one row [ȳ … ȳ, 1].
    unit_root = jnp.pad(jnp.tile(jnp.diag(prior.mean), lags), ((0, 0), (0, fixed_regressors)))
    cointegration = _regressors_at(prior.mean, prior.exog_mean, lags)
    z = jnp.vstack([jnp.diag(inverse_sd), prior.unit_root * unit_root, prior.cointegration * cointegration])
    rows = jnp.hstack([z, z[:, :variables] * prior.own_lag])

    # The constant of the centred model is c + G·x̄ + ΣF_l·ȳ − a0·ȳ: the residual of a date when all are at the centre.
    # So that date takes the place of the constant's row. With a centre of zero, it is the same row.
    at_centre = jnp.concatenate([_regressors_at(prior.centre, prior.exog_centre, lags), prior.centre])
    rows = rows.at[constant].set(inverse_sd[constant] * at_centre)

    of_a0 = jnp.hstack([jnp.zeros((variables, len(inverse_sd))), jnp.diag(prior.sigma / prior.overall)])
    return jnp.vstack([rows, of_a0])
