"""A prior cut off at a parameter's bounds."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array, lax
from numpyro.distributions import constraints, transforms

from macrozoo.errors import InputError, warn
from macrozoo.inference.optimise import Box


class Bounded(dist.Distribution):
    """``base``, given that it lies in ``box``. NumPyro's own truncation does not take Beta or Gamma priors."""

    pytree_data_fields = ("base", "below", "mass")
    pytree_aux_fields = ("box",)

    def __init__(self, base: Any, box: Box) -> None:
        self.base = base
        self.box = box
        self.below = base.cdf(box.low) if np.isfinite(box.low) else 0.0
        self.mass = (base.cdf(box.high) if np.isfinite(box.high) else 1.0) - self.below
        super().__init__(batch_shape=base.batch_shape)

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> Any:  # type: ignore[override]
        if np.isinf(self.box.high):
            return constraints.greater_than(self.box.low)
        if np.isinf(self.box.low):
            return constraints.less_than(self.box.high)
        return constraints.interval(*self.box)

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        return self.base.log_prob(value) - jnp.log(self.mass)

    def icdf(self, q: Any) -> Array:
        """By bisection, in the unconstrained coordinate, which runs backward if there is only an upper bound."""
        backward = bool(np.isinf(self.box.low))
        inside = transforms.biject_to(self.support)
        wanted = self.below + q * self.mass

        def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (ends[0] + ends[1]) / 2
            too_far = (self.base.cdf(inside(middle)) > wanted) != backward
            return jnp.where(too_far, ends[0], middle), jnp.where(too_far, middle, ends[1])

        reach = jnp.full(jnp.shape(wanted), 30.0)
        return inside(lax.fori_loop(0, 60, halve, (-reach, reach))[0])

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        return self.icdf(jax.random.uniform(key, self.shape(sample_shape)))


def within(name: str, prior: Any, box: Box, chosen: bool) -> Any:
    """The ``prior`` of the parameter ``name``, kept inside ``box``. ``chosen`` says that the user gave that prior."""
    low = float(np.min(getattr(prior.support, "lower_bound", -np.inf)))
    high = float(np.max(getattr(prior.support, "upper_bound", np.inf)))
    if box.low <= low and high <= box.high:
        kept = prior
    else:
        kept = _cut_off(name, prior, Box(max(low, box.low), min(high, box.high)))
    if not chosen and (box.low < low or high < box.high):
        warn(
            f"The default prior of {name!r} lies between {low:g} and {high:g}, so the posterior cannot reach all of "
            f"its bounds, {box.low:g} to {box.high:g}. Give it a wider prior in priors=."
        )
    return kept


def _cut_off(name: str, prior: Any, box: Box) -> Bounded:
    try:
        bounded = Bounded(prior, box) if box.low < box.high else None
    except NotImplementedError:
        raise InputError(
            f"The prior of {name!r} has no distribution function, so it cannot be cut off at its bounds. Give one that "
            f"lies between {box.low:g} and {box.high:g}."
        ) from None
    if bounded is None or not np.all(bounded.mass > 1e-10):
        raise InputError(f"The prior of {name!r} has no probability within its bounds. Give it another in priors=.")
    return bounded
