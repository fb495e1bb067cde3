"""Priors, and the NumPyro program with the regimes summed out."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from numpyro.distributions import constraints, transforms

from macrozoo.inference import hamilton
from macrozoo.models.ms_dsge import equations
from macrozoo.models.ms_dsge.equations import SIGMAS, Params, Spec, System


class DataAndPriors(NamedTuple):
    z: Any
    priors: dict[str, Any]


def default_priors(z: np.ndarray) -> dict[str, Any]:
    """Weakly informative, within the paper's bounds. Each σ is centred on its series' AR(1) residual scale."""
    now, before = z[:, :4], z[:, 4:8]
    scales = np.sqrt(((now - before * (now * before).sum(axis=0) / (before**2).sum(axis=0)) ** 2).mean(axis=0))
    return {
        "delta": dist.Beta(2.0, 2.0),
        "lam": dist.HalfNormal(0.5),
        "kappa": dist.Normal(0.0, 0.1),
        "mu": dist.Beta(2.0, 2.0),
        "phi": dist.HalfNormal(1.0),
        "rho_i": dist.Beta(2.0, 2.0),
        "beta": dist.Gamma(4.0, 4 / 1.5),
        "gamma": dist.HalfNormal(1.0),
        "rho_e": dist.Uniform(-1.0, 1.0),
        "alpha": dist.Beta(4.0, 1.5),
        **{name: dist.LogNormal(np.log(scale), 1.0) for name, scale in zip(SIGMAS, scales, strict=True)},
        "stay": dist.Beta(8.0, 2.0),
    }


class _Ascending(constraints.Constraint):
    event_dim = 1

    def __init__(self, base: Any) -> None:
        self.base = base

    def __call__(self, x: Any) -> Any:
        return self.base(x).all(axis=-1) & (x[..., 0] <= x[..., 1])

    def feasible_like(self, prototype: Any) -> Any:
        return _to_ascending(self)(jnp.zeros_like(prototype))

    def tree_flatten(self) -> Any:
        return (self.base,), (("base",), {})


@transforms.biject_to.register(_Ascending)
def _to_ascending(constraint: _Ascending) -> Any:
    bound = transforms.biject_to(constraint.base)
    falls = [transforms.AffineTransform(0.0, -1.0)] if isinstance(constraint.base, constraints.less_than) else []
    reverse = [transforms.PermuteTransform(np.array([1, 0]))] if falls else []
    return transforms.ComposeTransform([transforms.OrderedTransform(), *reverse, bound])


class Ordered(dist.Distribution):
    """Two draws of ``base``, given that the first is the smaller. This is what names the regimes."""

    pytree_data_fields = ("base",)

    def __init__(self, base: Any) -> None:
        self.base = base
        super().__init__(event_shape=(2,))

    @constraints.dependent_property(is_discrete=False, event_dim=1)
    def support(self) -> Any:  # type: ignore[override]
        return _Ascending(self.base.support)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        return jnp.sort(self.base.expand((2,)).sample(key, sample_shape))

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        return self.base.log_prob(value).sum(axis=-1) + math.log(2)


class Observations(dist.Distribution):
    """The series X. ``log_prob`` is each period's density given the past, with the regimes summed out."""

    support = constraints.real_vector
    pytree_data_fields = ("model", "z")

    def __init__(self, model: System, z: Array) -> None:
        self.model, self.z = model, z
        super().__init__(batch_shape=(len(z),), event_shape=(4,))

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        keys = jax.random.split(key, math.prod(sample_shape))
        return jax.vmap(lambda key: equations.draw_series(key, self.model, self.z)[1])(keys).reshape(
            self.shape(sample_shape)
        )

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        def one(x: Array) -> Array:
            return equations.pointwise(self.model, equations.with_series(self.z, x))

        return jnp.vectorize(one, signature="(t,v)->(t)")(value)


def _prior(spec: Spec, problem: DataAndPriors, name: str) -> Any:
    prior = problem.priors[name]
    if spec.sizes[name] == 1:
        return prior
    return Ordered(prior) if name == spec.order_by else prior.expand((2,)).to_event(1)


def program(spec: Spec, problem: DataAndPriors) -> None:
    params = {name: numpyro.sample(name, _prior(spec, problem, name)) for name in spec.sizes}
    numpyro.sample("y", Observations(equations.system(spec, params), problem.z), obs=problem.z[:, :4])


def start(spec: Spec, key: Array, problem: DataAndPriors) -> dict[str, Array]:
    """A random point near the middle of each prior."""
    params = {}
    for i, name in enumerate(spec.sizes):
        prior, own = _prior(spec, problem, name), jax.random.fold_in(key, i)
        noise = jax.random.uniform(own, prior.shape(), minval=-1)
        to_support = transforms.biject_to(prior.support)
        base = problem.priors[name]
        try:
            centre = jnp.broadcast_to(transforms.biject_to(base.support).inv(base.mean), prior.shape())
        except NotImplementedError:
            centre = jnp.zeros(prior.shape())
        centre = jnp.where(jnp.isfinite(centre), centre, 0)
        if isinstance(prior, Ordered):
            params[name] = jnp.sort(transforms.biject_to(base.support)(centre + noise / 2))
        else:
            params[name] = to_support(centre + noise / 2)
    return params


def complete(spec: Spec, key: Array, params: Params, z: Array) -> dict[str, Array]:
    """What follows from one draw of the parameters, with a path of the regimes."""
    model = equations.system(spec, params)
    path = hamilton.sample_regimes(key, equations.filtered(model, z), model.transition)
    return equations.derived(spec, params, z) | {"regime_path": path}
