"""A prior for a pair of values, of which the first is the smaller.

The likelihood is the same if the regimes swap their names. Ordering one parameter's two values fixes the names.
"""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from jax.typing import ArrayLike
from numpyro.distributions import constraints, transforms


class Ordered(dist.Distribution):
    """Two independent draws of `base`, given that the first is the smaller."""

    pytree_data_fields = ("base",)

    def __init__(self, base: dist.Distribution) -> None:
        self.base = base
        super().__init__(event_shape=(2,))

    @constraints.dependent_property(is_discrete=False, event_dim=1)
    def support(self) -> constraints.Constraint:  # type: ignore[override]
        """The ascending pairs within the support of `base`."""
        return _Ascending(self.base.support)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        """Draw two values, and sort them."""
        return jnp.sort(self.base.expand((2,)).sample(key, sample_shape))

    def log_prob(self, value: ArrayLike, intermediates: Any = None) -> Array:
        """Half of all pairs are in order, so the density is twice that of two independent draws."""
        return self.base.log_prob(value).sum(axis=-1) + math.log(2)


class _Ascending(constraints.Constraint):
    """Pairs in ascending order, of values that satisfy the constraint `base`."""

    event_dim = 1

    def __init__(self, base: Any) -> None:
        self.base = base

    def __call__(self, pair: Any) -> Array:
        return self.base(pair).all(axis=-1) & (pair[..., 0] <= pair[..., 1])

    def feasible_like(self, prototype: Any) -> Any:
        return _to_ascending(self)(jnp.zeros_like(prototype))

    def tree_flatten(self) -> tuple[tuple, tuple]:
        return (self.base,), (("base",), {})


@transforms.biject_to.register(_Ascending)
def _to_ascending(constraint: _Ascending) -> transforms.Transform:
    """The map through which NUTS reaches such pairs: two free numbers are put in order, and then into the support."""
    steps: list[transforms.Transform] = [transforms.OrderedTransform()]
    if isinstance(constraint.base, constraints.less_than):
        # The map into this support is decreasing, so it must be given a descending pair.
        steps.append(transforms.PermuteTransform(np.array([1, 0])))
    steps.append(transforms.biject_to(constraint.base))
    return transforms.ComposeTransform(steps)
