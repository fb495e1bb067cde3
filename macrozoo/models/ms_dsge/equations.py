"""The model's variables, parameters and equations. Every other file takes the equations from here.

In each regime, the variables X = (π, y, i, Δe) follow

    A X_t = B E_t X_{t+1} + D X_{t−1} + ε_t.

Here each shock ε has its equation's standard deviation σ, and is not standardised.

Surveys f stand in for the expectations of π and y. The shocks are then a linear function of the data, ε_t = W z_t,
where z_t = (X_t, X_{t−1}, f_t, f_{t−1}) are called the regressors.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

VARIABLES = ("inflation", "output_gap", "rate", "depreciation")
SURVEYS = ("expected_inflation", "expected_output_gap")
"""The surveys are of the first two variables, in the same order."""
SIGMAS = ("sigma_as", "sigma_is", "sigma_mp", "sigma_e")
"""The standard deviation of each equation's shock."""

# Where X_t, X_{t−1} and (f_t, f_{t−1}) are among the regressors
CURRENT = slice(0, 4)
LAGGED = slice(4, 8)
SURVEYED = slice(8, 12)

Params: TypeAlias = Mapping[Any, Any]
"""Values by parameter name. A user's may be a dict of numbers and pairs, a Series, or an estimate's Dataset."""
Matrix: TypeAlias = Any
"""A 4 × 4 matrix, as an array or as nested lists of numbers and JAX scalars."""
Equations: TypeAlias = Callable[[Params], tuple[Matrix, Matrix, Matrix]]
Regressors: TypeAlias = Float[Array | np.ndarray, "time regressor"]


class Bounds(NamedTuple):
    """A coefficient's bounds, and the value between them at which a search starts."""

    low: float
    start: float
    high: float


TINY = 1e-5
COEFFICIENTS = {
    "delta": Bounds(TINY, 0.425, 1),
    "lam": Bounds(TINY, 0.102, np.inf),
    "kappa": Bounds(-np.inf, 0.0475, np.inf),
    "mu": Bounds(TINY, 0.675, 1),
    "phi": Bounds(TINY, 0.1, np.inf),
    "rho_i": Bounds(TINY, 0.834, 1 - TINY),
    "beta": Bounds(TINY, 1.1, np.inf),
    "gamma": Bounds(TINY, 0.8, np.inf),
    "rho_e": Bounds(-np.inf, 0.16, 1 - TINY),
    "alpha": Bounds(TINY, 0.9, 1),
}
"""The parameters other than the σ's and the probabilities of staying, from the paper's Table 3.

The start of κ is the mean of its two regimes' there.
"""


def new_keynesian(p: Params) -> tuple[Matrix, Matrix, Matrix]:
    """Write the New Keynesian model in one regime as A X_t = B E_t X_{t+1} + D X_{t−1} + ε_t, for X = (π, y, i, Δe).

    This is the default `equations` of `MSDSGE`. A replacement takes the same mapping, and returns nested lists or JAX
    arrays. JAX must be able to differentiate it.

    Args:
        p: One number for each of `delta`, `lam`, `kappa`, `mu`, `phi`, `rho_i`, `beta`, `gamma` and `rho_e`.

    Returns:
        A, B and D. Each is a 4 × 4 nested list, with a row for each equation and a column for each variable.

    Examples:
        The first row of D holds the weights of lagged inflation and of lagged depreciation in the Phillips curve.

        >>> import macrozoo as mz
        >>> p = dict(delta=0.75, lam=0.1, kappa=0.09, mu=0.3, phi=0.5, rho_i=0.5, beta=1.5, gamma=0.3, rho_e=0.15)
        >>> a, b, d = mz.new_keynesian(p)
        >>> d[0]
        [0.25, 0, 0, 0.09]

    References:
        Marodin and Portugal (2016), equations 8 to 12. Their equation 11 misprints the lag of Δe.
    """
    # π_t  = δ Eπ_{t+1} + (1 − δ) π_{t−1} + λ y_t + κ Δe_{t−1} + ε_AS
    # y_t  = μ Ey_{t+1} + (1 − μ) y_{t−1} − φ (i_t − Eπ_{t+1}) + ε_IS
    # i_t  = ρ_i i_{t−1} + (1 − ρ_i)(β Eπ_{t+1} + γ y_t) + ε_MP
    # Δe_t = ρ_e Δe_{t−1} + ε_e
    adjustment = 1 - p["rho_i"]
    current = [
        [1, -p["lam"], 0, 0],
        [0, 1, p["phi"], 0],
        [0, -adjustment * p["gamma"], 1, 0],
        [0, 0, 0, 1],
    ]
    expected = [
        [p["delta"], 0, 0, 0],
        [p["phi"], p["mu"], 0, 0],
        [adjustment * p["beta"], 0, 0, 0],
        [0, 0, 0, 0],
    ]
    lagged = [
        [1 - p["delta"], 0, 0, p["kappa"]],
        [0, 1 - p["mu"], 0, 0],
        [0, 0, p["rho_i"], 0],
        [0, 0, 0, p["rho_e"]],
    ]
    return current, expected, lagged


def survey_weights(alpha: Array | np.ndarray) -> tuple[Array | np.ndarray, Array | np.ndarray]:
    """The weights of this period's survey and of the last one in E_t x_{t+1} = (f_t − (1 − α) f_{t−1})/α.

    These are the paper's equations 15 and 16, without their errors.
    """
    return 1 / alpha, 1 - 1 / alpha


def shock_weights(equations: Equations, coefficients: Params) -> list[list[Array]]:
    """W in ε_t = W z_t, for the coefficients of one regime (the paper's equation 21).

    It has a row for each equation and a column for each regressor. The entries are kept apart as scalars, so that the
    optimiser can skip those that are always zero.
    """
    current, expected, lagged = equations(coefficients)
    survey_now, survey_before = survey_weights(coefficients["alpha"])
    rows = []
    for equation in range(len(VARIABLES)):
        on_expectations = expected[equation][: len(SURVEYS)]
        # ε_t = A X_t − D X_{t−1} − B E_t X_{t+1}
        row = [
            *current[equation],
            *(-entry for entry in lagged[equation]),
            *(-entry * survey_now for entry in on_expectations),
            *(-entry * survey_before for entry in on_expectations),
        ]
        rows.append(row)
    return rows


def regressors_of(data: Float[np.ndarray, "row column"]) -> Float[np.ndarray, "time regressor"]:
    """Turn rows (X_t, f_t) into rows z_t = (X_t, X_{t−1}, f_t, f_{t−1}). The first row serves only as a lag."""
    series = data[:, : len(VARIABLES)]
    surveys = data[:, len(VARIABLES) :]
    return np.hstack([series[1:], series[:-1], surveys[1:], surveys[:-1]])


def with_series(regressors: Regressors, series: Float[Array, "time variable"]) -> Float[Array, "time regressor"]:
    """The regressors of other series X_1, …, X_T, which have the same X_0 and the same surveys."""
    lagged = jnp.vstack([regressors[0, LAGGED], series[:-1]])
    return jnp.hstack([series, lagged, regressors[:, SURVEYED]])
