"""What follows a draw of the aggregates' VAR: the loadings and the shock, drawn directly or as a NumPyro program.

Given the aggregates, the VAR and the loadings are independent. They meet only when the shock is identified.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jaxtyping import Float

from macrozoo.models.dynamic_factor import loadings
from macrozoo.models.dynamic_factor.identification import identify


class FactorData(NamedTuple):
    """What is the same on every draw.

    Attributes:
        regressions: The data of each series' regression on the aggregates.
        reference: The national VAR's response, which the monetary shock should match.
        target: The position, among all series, of the one whose response that is.
    """

    regressions: loadings.Regressions
    reference: Float[np.ndarray, " horizon"]
    target: int


def complete(
    key: Array, a0: Array, lag_coef: Array, data: FactorData, posterior: loadings.Conjugate
) -> dict[str, Array]:
    """Draw the loadings that go with one draw of the VAR, and identify the shock on the two."""
    drawn = loadings.draw(key, data.regressions, posterior)
    return drawn | identify(a0, lag_coef, drawn["loading"], data.reference, data.target)


def program(a0: Array, lag_coef: Array, data: FactorData) -> None:
    """The series' regressions as a NumPyro program, which records what `complete` returns."""
    regressions = data.regressions
    series, _, regressors = regressions.x.shape

    # σ² ~ InverseGamma(shape, rate), and β | σ ~ N(0, 10²·σ²·I).
    variance_prior = dist.InverseGamma(loadings.VARIANCE_SHAPE, loadings.VARIANCE_RATE).expand((series,)).to_event(1)
    variance = jnp.asarray(numpyro.sample("variance", variance_prior))
    sd = jnp.sqrt(variance)
    coef_prior = dist.Normal(jnp.zeros(regressors), loadings.LOADING_SD * sd[:, None]).to_event(2)
    coef = jnp.asarray(numpyro.sample("coef", coef_prior))

    # ρ(L)·y(t) ~ N(β'[1, ρ(L)·x(t)], σ²)
    mean = jnp.einsum("stk,sk->ts", regressions.x, coef)
    numpyro.sample("series", dist.Normal(mean, sd).to_event(1), obs=regressions.y.T)

    drawn = loadings.in_units(regressions, coef, variance)
    shock = identify(a0, lag_coef, drawn["loading"], data.reference, data.target)
    for name, value in (drawn | shock).items():
        numpyro.deterministic(name, value)
