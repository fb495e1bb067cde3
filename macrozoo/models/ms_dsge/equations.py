"""The model's equations, and its likelihood at one set of parameters."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from macrozoo.inference import hamilton
from macrozoo.inference.optimise import Box

VARIABLES = ("inflation", "output_gap", "rate", "depreciation")
SURVEYS = ("expected_inflation", "expected_output_gap")
SIGMAS = ("sigma_as", "sigma_is", "sigma_mp", "sigma_e")

TINY = 1e-5
PARAMETERS = {  # the paper's Table 3: lower bound, start, upper bound
    "delta": (TINY, 0.425, 1),
    "lam": (TINY, 0.102, np.inf),
    "kappa": (-np.inf, 0.0475, np.inf),
    "mu": (TINY, 0.675, 1),
    "phi": (TINY, 0.1, np.inf),
    "rho_i": (TINY, 0.834, 1 - TINY),
    "beta": (TINY, 1.1, np.inf),
    "gamma": (TINY, 0.8, np.inf),
    "rho_e": (-np.inf, 0.16, 1 - TINY),
    "alpha": (TINY, 0.9, 1),
}

Params = Mapping[Any, Any]


def new_keynesian(p: Params) -> tuple[Any, Any, Any]:
    """A, B and D of A X_t = B E X_{t+1} + D X_{t−1} + ε_t in one regime, for X = (π, y, i, Δe).

    A replacement takes the same mapping of scalars, and returns 4 × 4 nested lists or JAX arrays.
    """
    active = 1 - p["rho_i"]
    a = [[1, -p["lam"], 0, 0], [0, 1, p["phi"], 0], [0, -active * p["gamma"], 1, 0], [0, 0, 0, 1]]
    b = [[p["delta"], 0, 0, 0], [p["phi"], p["mu"], 0, 0], [active * p["beta"], 0, 0, 0], [0, 0, 0, 0]]
    d = [[1 - p["delta"], 0, 0, p["kappa"]], [0, 1 - p["mu"], 0, 0], [0, 0, p["rho_i"], 0], [0, 0, 0, p["rho_e"]]]
    return a, b, d


class Spec(NamedTuple):
    """What is fixed about a model. ``names`` are the parameters other than the σ's and ``stay``.

    ``fingerprint`` tells apart functions of one name, or one function whose globals have changed, so that neither
    compiled code nor a checkpoint is reused for other equations.
    """

    equations: Callable[..., Any]
    names: tuple[str, ...]
    boxes: tuple[Box, ...]
    switching: tuple[str, ...]
    fingerprint: str = ""

    @property
    def regimes(self) -> int:
        return 2 if self.switching else 1

    @property
    def order_by(self) -> str:
        return "sigma_as" if "sigma_as" in self.switching else self.switching[0]

    @property
    def sizes(self) -> dict[str, int]:
        """Every parameter, with its number of values."""
        sizes = {name: 1 + (name in self.switching) for name in (*self.names, *SIGMAS)}
        return sizes | ({"stay": 2} if self.switching else {})


class System(NamedTuple):
    """``a_survey`` is B on this period's and last period's surveys, which stand in for E X_{t+1}."""

    a_current: Float[Array, "regime equation variable"]
    a_expected: Float[Array, "regime equation variable"]
    a_lagged: Float[Array, "regime equation variable"]
    a_survey: Float[Array, "regime equation 4"]
    shock_sd: Float[Array, "regime equation"]
    transition: Float[Array, "regime regime"]


def regressors(data: Any) -> Any:
    """From rows [X, surveys], rows [X_t, X_{t−1}, surveys_t, surveys_{t−1}]. Axes are (..., time, column)."""
    now, before = data[..., 1:, :], data[..., :-1, :]
    return np.concatenate([now[..., :4], before[..., :4], now[..., 4:], before[..., 4:]], axis=-1)


def survey_weights(b_row: Any, alpha: Any) -> list[Any]:
    """E x_{t+1} = (survey_t − (1 − α) survey_{t−1})/α."""
    return [b_row[j] * weight for weight in (1 / alpha, 1 - 1 / alpha) for j in range(2)]


def system(spec: Spec, params: Params) -> System:
    def one(regime: int) -> tuple[Array, ...]:
        p = {name: value[regime] if name in spec.switching else value for name, value in params.items()}
        a, b, d = (jnp.asarray(matrix, float) for matrix in spec.equations(p))
        return a, b, d, jnp.stack(survey_weights(b.T, p["alpha"]), axis=1), jnp.stack([p[name] for name in SIGMAS])

    transition = hamilton.two_regimes(params["stay"]) if spec.switching else jnp.ones((1, 1))
    return System(*map(jnp.stack, zip(*map(one, range(spec.regimes)), strict=True)), transition)  # type: ignore[call-arg, arg-type]


def residuals(model: System, z: Float[Array, "time 12"]) -> Float[Array, "time regime equation"]:
    weights = jnp.concatenate([model.a_current, -model.a_lagged, -model.a_survey], axis=-1)
    return jnp.einsum("tc,rec->tre", z, weights)


def log_densities(model: System, z: Array) -> Float[Array, "time regime"]:
    constant = jnp.linalg.slogdet(model.a_current)[1] - jnp.log(model.shock_sd).sum(axis=1) - 2 * jnp.log(2 * jnp.pi)
    return constant - ((residuals(model, z) / model.shock_sd) ** 2).sum(axis=-1) / 2


def filtered(model: System, z: Array) -> hamilton.Filtered:
    return hamilton.hamilton_filter(log_densities(model, z), model.transition)


def pointwise(model: System, z: Array) -> Float[Array, " time"]:
    """``filtered(...).pointwise``, with a quicker gradient."""
    table = log_densities(model, z)
    return table[:, 0] if table.shape[1] == 1 else hamilton.two_regime_pointwise(table, jnp.diag(model.transition))


def with_series(z: Array, x: Float[Array, "time variable"]) -> Array:
    """The regressors of other series, with the same first row and surveys."""
    return jnp.hstack([x, jnp.vstack([z[0, 4:8], x[:-1]]), z[:, 8:]])


def simulate(
    model: System, z: Array, regimes: Array, shocks: Float[Array, "time equation"]
) -> Float[Array, "time variable"]:
    """X from the first row of ``z`` on, with its surveys held fixed. ``shocks`` are in the data's units."""
    inverse = jnp.linalg.inv(model.a_current)

    def one(before: Array, inputs: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        surveys, s, shock = inputs
        now = inverse[s] @ (model.a_lagged[s] @ before + model.a_survey[s] @ surveys + shock)
        return now, now

    return lax.scan(one, z[0, 4:8], (z[:, 8:], regimes, shocks))[1]


def draw_series(key: Array, model: System, z: Array) -> tuple[Array, Array]:
    """Regimes and X, drawn from the model."""
    regime_key, shock_key = jax.random.split(key)
    unconditional = hamilton.hamilton_filter(jnp.zeros((len(z), len(model.transition))), model.transition)
    regimes = hamilton.sample_regimes(regime_key, unconditional, model.transition)
    return regimes, simulate(model, z, regimes, jax.random.normal(shock_key, (len(z), 4)) * model.shock_sd[regimes])


def derived(spec: Spec, params: Params, z: Array) -> dict[str, Array]:
    """What analysis needs, so that a saved result can do without the equations."""
    model = system(spec, params)
    found = filtered(model, z)
    smoothed = hamilton.kim_smoother(found, model.transition)
    errors = smoothed[..., None] * residuals(model, z)
    return {
        **{name: value for name, value in model._asdict().items() if name != "a_survey"},
        "regime_probability": smoothed,
        "filtered_probability": jnp.exp(found.log_filtered),
        "residual": errors.sum(axis=1),
        "standard_residual": (errors / model.shock_sd).sum(axis=1),
    }
