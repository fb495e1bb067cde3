"""The SVAR's posterior on arrays, which its samplers and its marginal likelihood all start from.

The model is A y(t) = F x(t) + s(t) ε(t), with ε ~ N(0, I) and x(t) = [y(t−1), …, y(t−p), 1, exog(t)]. The code calls
A ``a0`` and F ``coef``. The scale s(t) is one, except on volatile dates.

The Sims-Zha prior is a set of artificial rows [x, y], which are stacked under the T rows of data. Given the scales,

    p(A | data)        ∝ |det A|^T exp(−½ Σ_i b_i'M_i b_i)
    f_i | a_i, data    is the normal distribution of a regression on those rows,

where b_i holds the free coefficients of row i of A. `inference.simultaneous` defines M_i and does that algebra.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from macrozoo.inference import simultaneous, waggoner_zha
from macrozoo.inference.simultaneous import Gaussian, Layout
from macrozoo.inference.var import AnyArray, split_coefficients
from macrozoo.inference.waggoner_zha import Target
from macrozoo.models.sims_zha import PriorValues, prior_rows

A0 = Float[Array, "equation variable"]
"""The current coefficients A, with a row for each equation."""

Coef = Float[Array, "equation regressor"]
"""The structural coefficients F of the lags, the constant and the exogenous series."""

Groups = dict[str, dict[str, Array]]
"""One draw, by the group and the name under which a result stores it."""


class SVARData(NamedTuple):
    """The data, the prior and the restrictions.

    Attributes:
        y: The series, after the presample.
        x: The regressors of each date.
        prior: The Sims-Zha prior.
        layout: The restrictions on A and F.
        weight: 1/s(t) for each date. A weight of zero leaves the date out of the sample.
        volatile: The rows whose scale is unknown.
    """

    y: Float[AnyArray, "date variable"]
    x: Float[AnyArray, "date regressor"]
    prior: PriorValues
    layout: Layout
    weight: Float[AnyArray, " date"]
    volatile: Int[AnyArray, " volatile_date"]


class Posterior(NamedTuple):
    """The posterior, given the scales.

    Attributes:
        data: What it is the posterior of.
        gaussian: Its Gaussian part: the M_i, and the distribution of F given A.
        target: The marginal posterior of A.
        mode: The mode of A, against which the signs of the equations are fixed.
    """

    data: SVARData
    gaussian: Gaussian
    target: Target
    mode: A0

    @property
    def is_simultaneous(self) -> bool:
        """Whether any equations form a simultaneous block. If none do, the draws of A are independent."""
        return self.target.blocks.joint.size > 0


def prior_gaussian(lags: int, data: SVARData) -> Gaussian:
    """The prior of A and F, which is the Gaussian kernel of the artificial rows alone."""
    return simultaneous.factorise(prior_rows(data.prior, lags), data.layout)


@functools.partial(jax.jit, static_argnums=0)
def condition(lags: int, data: SVARData) -> tuple[Gaussian, Target]:
    """The posterior's Gaussian part, and the marginal posterior of A."""
    # Dividing a date's row by s(t) makes its structural residual standard normal, like those of the prior's rows.
    observed_rows = data.weight[:, None] * jnp.hstack([data.x, data.y])
    rows = jnp.vstack([observed_rows, prior_rows(data.prior, lags)])
    gaussian = simultaneous.factorise(rows, data.layout)

    # The prior's rows do not count in T.
    periods = (data.weight > 0).sum(dtype=float)
    return gaussian, Target(gaussian.root, periods, data.layout.blocks)


def find_posterior(lags: int, data: SVARData) -> Posterior:
    """Condition on the data, and find the mode of A."""
    gaussian, target = condition(lags, data)
    return Posterior(data, gaussian, target, waggoner_zha.mode(target))


def with_scales(data: SVARData, scales: Float[Array, " volatile_date"]) -> SVARData:
    """The data, with the scale s(t) of each volatile date set."""
    every_scale = jnp.ones(len(data.y)).at[data.volatile].set(scales)
    return data._replace(weight=data.weight / every_scale)


def draw_coef(key: Array, gaussian: Gaussian, a0: A0) -> Coef:
    """Draw F given A, from the normal distribution of each equation's regression."""
    return simultaneous.colour(gaussian, a0, simultaneous.draw_noise(key, gaussian))


def stored_coefficients(lags: int, a0: A0, coef: Coef, mode: A0) -> dict[str, Array]:
    """One draw as a result holds it: A with its signs normalised, and the parts of the reduced form A⁻¹F."""
    inverse = jnp.linalg.inv(a0)
    signs = waggoner_zha.signs(inverse, mode)
    return {"a0": a0 * signs[:, None], **split_coefficients(inverse @ coef, lags)}
