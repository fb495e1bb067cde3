"""What a search for the maximum of the likelihood moves.

The optimiser knows no bounds. It moves a point of free numbers, and the `Box` of each coordinate maps one of them into
its bounds. An equation is called steady if nothing in it switches. The best σ² of such an equation is the mean square
of its shocks, so that σ is concentrated out and has no coordinate.
"""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from macrozoo.inference.optimise import Box
from macrozoo.models.ms_dsge.equations import SIGMAS
from macrozoo.models.ms_dsge.specification import Specification, equations_that_use, regressors_used, weights_at

STAY_BOX = Box(1e-6, 1 - 1e-6)


class Coordinate(NamedTuple):
    """One number that the search moves.

    It is a parameter's value in one regime, unless that parameter is a σ. The coordinate of a σ in regime 0 is its log.
    That in regime 1 is log(σ_1/σ_0), so that the floor on this ratio is an ordinary bound.
    """

    name: str
    regime: int
    box: Box


class SearchPlan(NamedTuple):
    """A specification, with the structure of its equations that the search can exploit.

    Attributes:
        spec: The specification.
        columns: For each equation, the positions of the regressors that it uses.
        switches: For each equation, whether its σ or any of its coefficients switches.
        sigma_floor: The least ratio of a switching σ's two values. The likelihood is unbounded as one goes to zero.
    """

    spec: Specification
    columns: tuple[tuple[int, ...], ...]
    switches: tuple[bool, ...]
    sigma_floor: float

    @property
    def coordinates(self) -> list[Coordinate]:
        """The coordinates of a point: the coefficients, the σ's that are not concentrated out, and `stay`."""
        spec = self.spec
        coordinates = []
        for name, box in spec.box_of.items():
            for regime in range(spec.sizes[name]):
                coordinates.append(Coordinate(name, regime, box))

        log_floor = math.log(self.sigma_floor)
        for name, switches in zip(SIGMAS, self.switches, strict=True):
            if switches:
                coordinates.append(Coordinate(name, 0, Box()))
            if name in spec.switching:
                coordinates.append(Coordinate(name, 1, Box(log_floor, -log_floor)))

        if spec.switching:
            coordinates.append(Coordinate("stay", 0, STAY_BOX))
            coordinates.append(Coordinate("stay", 1, STAY_BOX))
        return coordinates

    def with_switching(self, switching: tuple[str, ...]) -> "SearchPlan":
        """The plan for the same equations, with other parameters switching."""
        return make_plan(self.spec._replace(switching=switching), self.sigma_floor)


def make_plan(spec: Specification, sigma_floor: float) -> SearchPlan:
    """Find the structure of the equations."""
    columns = tuple(tuple(np.flatnonzero(used).tolist()) for used in regressors_used(spec))
    switches = np.array([name in spec.switching for name in SIGMAS])
    for name in spec.coefficients:
        if name in spec.switching:
            switches |= equations_that_use(spec, name)
    return SearchPlan(spec, columns, tuple(switches.tolist()), sigma_floor)


def searched_parameters(plan: SearchPlan, point: Float[Array | np.ndarray, " coordinate *problem"]) -> dict[str, Any]:
    """The parameters at a point, without the σ's that are concentrated out. One that switches is a pair."""
    exp = np.exp if isinstance(point, np.ndarray) else jnp.exp
    params: dict[str, Any] = {}
    for (name, regime, box), free in zip(plan.coordinates, point, strict=True):
        value = box.inside(free)
        if name in SIGMAS:
            value = exp(value)
        if regime == 0:
            params[name] = value
        elif name in SIGMAS:
            params[name] = (params[name], params[name] * value)
        else:
            params[name] = (params[name], value)
    return params


def all_parameters(
    plan: SearchPlan, point: Float[np.ndarray, " coordinate"], regressors: Float[np.ndarray, "time regressor"]
) -> dict[str, np.ndarray]:
    """The parameters at a point, with the concentrated σ's filled in and the regimes put in order."""
    spec = plan.spec
    params = searched_parameters(plan, point)
    weights = weights_at(spec, spec.in_regime(params, 0))
    for name, shocks in zip(SIGMAS, weights @ regressors.T, strict=True):
        if name not in params:
            params[name] = np.sqrt(np.mean(shocks**2))

    if spec.switching and params[spec.order_by][0] > params[spec.order_by][1]:
        for name in (*spec.switching, "stay"):
            params[name] = params[name][::-1]
    return {name: np.array(params[name]) for name in spec.sizes}
