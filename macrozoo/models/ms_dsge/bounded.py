"""A prior that is cut off at a parameter's bounds."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array, lax
from jax.typing import ArrayLike
from numpyro.distributions import constraints, transforms

from macrozoo.errors import InputError, warn
from macrozoo.inference.optimise import Box
from macrozoo.language import say


class Bounded(dist.Distribution):
    """The distribution `base`, given that it lies in `box`.

    NumPyro's own truncation does not take Beta or Gamma priors.

    Attributes:
        below: The probability that `base` puts below the box.
        mass: The probability that it puts inside.
    """

    pytree_data_fields = ("base", "below", "mass")
    pytree_aux_fields = ("box",)

    def __init__(self, base: dist.Distribution, box: Box) -> None:
        self.base = base
        self.box = box
        self.below = base.cdf(box.low) if np.isfinite(box.low) else 0.0
        up_to_high = base.cdf(box.high) if np.isfinite(box.high) else 1.0
        self.mass = up_to_high - self.below
        super().__init__(batch_shape=base.batch_shape)

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:  # type: ignore[override]
        """The box, as a NumPyro constraint."""
        if np.isinf(self.box.high):
            return constraints.greater_than(self.box.low)
        if np.isinf(self.box.low):
            return constraints.less_than(self.box.high)
        return constraints.interval(*self.box)

    def log_prob(self, value: ArrayLike, intermediates: Any = None) -> Array:
        """The log density of `base`, scaled up to integrate to one over the box."""
        return self.base.log_prob(value) - jnp.log(self.mass)

    def icdf(self, q: ArrayLike) -> Array:
        """Find the quantile `q` by bisection, on NumPyro's unconstrained scale."""
        to_support = transforms.biject_to(self.support)
        runs_backward = bool(np.isinf(self.box.low))  # under an upper bound alone, that map is decreasing
        wanted = self.below + q * self.mass

        def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
            left, right = ends
            middle = (left + right) / 2
            too_large = self.base.cdf(to_support(middle)) > wanted
            go_left = too_large != runs_backward
            return jnp.where(go_left, left, middle), jnp.where(go_left, middle, right)

        reach = jnp.full(jnp.shape(wanted), 30.0)
        left, _ = lax.fori_loop(0, 60, halve, (-reach, reach))
        return to_support(left)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        """Draw by inverting the distribution function."""
        return self.icdf(jax.random.uniform(key, self.shape(sample_shape)))


def within(name: str, prior: dist.Distribution, box: Box, *, is_default: bool) -> dist.Distribution:
    """Keep the prior of the parameter `name` inside `box`. Warn if it is a default that does not fill the box."""
    low = float(np.min(getattr(prior.support, "lower_bound", -np.inf)))
    high = float(np.max(getattr(prior.support, "upper_bound", np.inf)))
    if low < box.low or box.high < high:
        prior = _cut_off(name, prior, Box(max(low, box.low), min(high, box.high)))
    if is_default and (box.low < low or high < box.high):
        warn(
            say(
                "The default prior of {name!r} lies between {low:g} and {high:g}, so the posterior cannot reach all "
                "of its bounds, {lower_bound:g} to {upper_bound:g}. Give it a wider prior in priors=.",
                name=name,
                low=low,
                high=high,
                lower_bound=box.low,
                upper_bound=box.high,
            )
        )
    return prior


def _cut_off(name: str, prior: dist.Distribution, box: Box) -> Bounded:
    no_probability = f"The prior of {name!r} has no probability within its bounds. Give it another in priors=."
    if box.low >= box.high:
        raise InputError(no_probability)
    try:
        bounded = Bounded(prior, box)
    except NotImplementedError:
        raise InputError(
            f"The prior of {name!r} has no distribution function, so it cannot be cut off at its bounds. Give one that "
            f"lies between {box.low:g} and {box.high:g}."
        ) from None
    if not np.all(bounded.mass > 1e-10):
        raise InputError(no_probability)
    return bounded
