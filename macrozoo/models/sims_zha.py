"""The Sims-Zha prior, as rows of artificial data."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, real_number, warn
from macrozoo.inference.var import design


@dataclass(frozen=True)
class SimsZha:
    """Sims and Zha's (1998) prior for a0·y(t) = Σ F_l y(t−l) + c + ε(t).

    With σ_j the residual scale of series j: a0[i, j] ~ N(0, (``overall``/σ_j)²). Given a0, F_1 is centred on
    a0·diag(``own_lag``) and the rest on zero, with sd ``overall``·``lag``/(σ_j l^``decay``) at lag l and
    ``overall``·``constant`` for the constant. ``unit_root`` and ``cointegration`` weigh the two dummy priors;
    zero turns one off. ``own_lag`` is a number, or a mapping in which series not named get 1.

    ``sigma`` and ``mean`` give σ and ȳ by series. By default σ_j² is SSR/T of an AR(p) with a constant, and ȳ is the
    mean of the first p rows.

    ``centre`` puts the constant's prior on the series less their sample means (or less ``mean``, if that is given), so
    that their levels do not matter. False is Sims and Zha's own prior, which pulls the constant to zero whatever the
    levels. The default centres where ``cointegration`` is zero. ``exog`` is always centred.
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
        for name in (field.name for field in fields(self)):
            value, label = getattr(self, name), f"SimsZha's {name}"
            if name in ("overall", "lag", "constant"):
                value = real_number(value, label, above=0)
            elif name in ("decay", "unit_root", "cointegration"):
                value = real_number(value, label, least=0)
            elif name == "centre":
                if value is not None and not isinstance(value, bool | np.bool_):
                    raise InputError(f"{label} must be True, False or None, not {value!r}.")
                value = None if value is None else bool(value)
            elif isinstance(value, Mapping | pd.Series):
                above = 0 if name == "sigma" else -np.inf
                value = MappingProxyType(
                    {str(k): real_number(v, f"{label}[{k!r}]", above=above) for k, v in value.items()}
                )
            elif name == "own_lag":
                value = real_number(value, label)
            elif value is not None:
                raise InputError(f"{label} must map each series to a number.")
            object.__setattr__(self, name, value)

    @classmethod
    def from_record(cls, saved: Mapping[str, Any]) -> "SimsZha":
        """The prior that a result records. One saved before ``centre`` existed was not centred."""
        return cls(**{"centre": False, **saved})

    def as_dict(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: dict(value) if isinstance(value, Mapping) else value for name, value in values.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        return SimsZha, tuple(self.as_dict().values())

    def __repr__(self) -> str:
        def short(value: Any) -> str:
            if isinstance(value, bool):
                return str(value)
            return f"<{len(value)} series>" if isinstance(value, dict) else f"{value:g}"

        return f"SimsZha({', '.join(f'{k}={short(v)}' for k, v in self.as_dict().items() if v is not None)})"


class PriorValues(NamedTuple):
    """A prior resolved against data. The first six are hyperparameters, and may be traced.

    The constant's prior is on the series less ``centre`` and on ``exog`` less ``exog_centre``.
    """

    overall: Any
    lag: Any
    decay: Any
    constant: Any
    unit_root: Any
    cointegration: Any
    own_lag: Any
    sigma: Any
    mean: Any
    exog_sd: Any
    exog_mean: Any
    centre: Any
    exog_centre: Any


HYPERPARAMETERS = PriorValues._fields[:6]


def residual_scales(data: pd.DataFrame, lags: int, volatile: Any = ()) -> np.ndarray:
    """√(SSR/T) of an AR(p) with a constant, for each series, without the ``volatile`` rows."""
    if len(data) - len(volatile) < 2 * lags + 2:
        raise InputError(
            f"Too few rows: the prior's AR({lags}) scales need at least {2 * lags + 2}, and the data have {len(data)}. "
            "Use fewer lags or a longer sample."
        )
    standard = ((data - data.mean()) / data.std()).to_numpy()
    scales = np.empty(data.shape[1])
    for j in range(data.shape[1]):
        y, x = (np.delete(part, np.array(volatile, int), axis=0) for part in design(standard[:, [j]], lags))
        scales[j] = np.sqrt(np.mean((y - x @ np.linalg.lstsq(x, y)[0]) ** 2))
    if (exact := scales < 1e-9).any():
        raise InputError(
            f"{listing(data.columns[exact])} is predicted exactly by its own lags, like a trend or a seasonal dummy. "
            "Leave it out, or pass it as exog."
        )
    return scales * data.std().to_numpy()


def resolve(
    prior: SimsZha, data: pd.DataFrame, lags: int, exog: pd.DataFrame | None = None, volatile: Any = ()
) -> PriorValues:
    if not isinstance(prior, SimsZha):
        raise InputError(f"prior must be a SimsZha, not a {type(prior).__name__}.")
    names = list(data.columns)
    own = prior.own_lag if isinstance(prior.own_lag, Mapping) else dict.fromkeys(names, prior.own_lag)
    extra = np.empty((len(data), 0)) if exog is None else exog.to_numpy()
    given_mean = None if prior.mean is None else checks.by_label(prior.mean, names, "mean").to_numpy()
    centre = np.zeros(len(names))
    if prior.centre or (prior.centre is None and prior.cointegration == 0):
        centre = data.mean().to_numpy() if given_mean is None else given_mean
    return PriorValues(
        *(np.float64(getattr(prior, name)) for name in HYPERPARAMETERS),  # type: ignore[misc]
        own_lag=checks.by_label(own, names, "own_lag", default=1.0).to_numpy(),
        sigma=residual_scales(data, lags, volatile)
        if prior.sigma is None
        else checks.by_label(prior.sigma, names, "sigma").to_numpy(),
        mean=data.iloc[:lags].mean().to_numpy() if given_mean is None else given_mean,
        exog_sd=extra[lags:].std(axis=0),
        exog_mean=extra[:lags].mean(axis=0),
        centre=centre,
        exog_centre=extra[lags:].mean(axis=0),
    )


def warn_of_conflict(prior: PriorValues, data: pd.DataFrame, lags: int) -> None:
    """Warn where a dummy prior contradicts a series whose level is far from zero.

    Each dummy is an observation at that level, so a residual there can outweigh the T real ones. The cointegration
    row says that a series at ȳ moves to ``own_lag``·ȳ, and one that stays near ȳ leaves (1 − ``own_lag``)·ȳ. The
    unit-root row says that its lags sum to ``own_lag``, and one with little persistence ρ leaves (``own_lag`` − ρ)·ȳ.
    """
    level = np.minimum(np.abs(prior.mean), np.abs(data.mean().to_numpy())) / prior.sigma
    persistence = data.corrwith(data.shift()).to_numpy()
    by_cointegration = prior.cointegration * np.abs(1 - prior.own_lag) * level
    by_unit_root = prior.unit_root * np.abs(prior.own_lag - persistence) * level * (persistence < 0.5)
    outweighed = (np.maximum(by_cointegration, by_unit_root) ** 2 > (len(data) - lags) / 20) & (level > 2)
    if outweighed.any():
        warn(
            f"The dummy priors contradict {listing(data.columns[outweighed])}, whose level is far from zero, and "
            "distort the estimates. They suit persistent series with own_lag=1. For others, set unit_root=0 and "
            "cointegration=0."
        )


def prior_rows(prior: PriorValues, lags: int) -> Array:
    """Rows [x, y] whose structural residual is standard normal under the prior: [Z, ZP], then those of a0."""
    m = len(prior.sigma)
    fixed = 1 + len(prior.exog_sd)

    # One row for each coefficient, with one over its prior sd.
    by_lag = jnp.outer(jnp.arange(1.0, lags + 1) ** prior.decay, prior.sigma).ravel() / prior.lag
    precision = jnp.concatenate([by_lag, jnp.append(1.0, prior.exog_sd) / prior.constant]) / prior.overall
    # The two dummy priors.
    unit_root = jnp.pad(jnp.tile(jnp.diag(prior.mean), lags), ((0, 0), (0, fixed)))
    cointegration = jnp.concatenate([jnp.tile(prior.mean, lags), jnp.append(1.0, prior.exog_mean)])
    z = jnp.vstack([jnp.diag(precision), prior.unit_root * unit_root, prior.cointegration * cointegration])
    rows = jnp.hstack([z, z[:, :m] * prior.own_lag])

    # The constant of the centred model is c + G·x̄ + ΣF_l·ȳ − a0·ȳ: the residual of a date when all are at the centre.
    at_centre = jnp.concatenate([jnp.tile(prior.centre, lags), jnp.append(1.0, prior.exog_centre), prior.centre])
    rows = rows.at[m * lags].set(precision[m * lags] * at_centre)

    current = jnp.hstack([jnp.zeros((m, len(precision))), jnp.diag(prior.sigma / prior.overall)])
    return jnp.vstack([rows, current])
