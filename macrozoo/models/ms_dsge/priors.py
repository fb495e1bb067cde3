"""The prior of each parameter."""

from collections.abc import Collection, Mapping

import jax
import numpy as np
import numpyro.distributions as dist
from jaxtyping import Float

from macrozoo.errors import InputError, listing
from macrozoo.models.ms_dsge import bounded
from macrozoo.models.ms_dsge.equations import CURRENT, LAGGED, SIGMAS
from macrozoo.models.ms_dsge.specification import Specification

Priors = dict[str, dist.Distribution]


def default_priors(regressors: Float[np.ndarray, "time regressor"]) -> Priors:
    """Weakly informative priors, within the paper's bounds. Each σ is centred on its series' AR(1) residual scale."""
    current = regressors[:, CURRENT]
    lagged = regressors[:, LAGGED]
    residuals = current - lagged * (current * lagged).sum(axis=0) / (lagged**2).sum(axis=0)
    scales = np.sqrt((residuals**2).mean(axis=0))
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


def choose_priors(
    spec: Specification,
    regressors: Float[np.ndarray, "time regressor"],
    given: Mapping[str, dist.Distribution],
    with_own_bounds: Collection[str],
) -> Priors:
    """Give each parameter the user's prior or else the default, cut off at any bounds that the user has set."""
    available = default_priors(regressors) | dict(given)
    missing = [name for name in spec.sizes if name not in available]
    if missing:
        raise InputError(f"{listing(missing)} has no prior. Give it a NumPyro distribution in priors=.")

    priors = {name: available[name] for name in spec.sizes}
    for name, box in spec.box_of.items():
        if name in with_own_bounds:
            with jax.core.eval_context():  # the checks need numbers, and this may run inside a user's trace
                priors[name] = bounded.within(name, priors[name], box, is_default=name not in given)
    return priors


def describe(prior: dist.Distribution) -> str:
    """Write out a distribution and its arguments, for a result's record of its options."""
    arguments = []
    for name in dict.fromkeys((*prior.arg_constraints, "base_dist")):
        value = getattr(prior, name, None)
        if isinstance(value, dist.Distribution):
            arguments.append(f"{name}={describe(value)}")
        elif value is not None:
            arguments.append(f"{name}={np.asarray(value).tolist()}")
    return f"{type(prior).__name__}({', '.join(arguments)})"
