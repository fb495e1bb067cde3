"""What is fixed about a model: its equations, its parameters, and which of them switch."""

import hashlib
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from macrozoo.errors import InputError
from macrozoo.inference.optimise import Box
from macrozoo.models.ms_dsge.equations import SIGMAS, SURVEYS, Bounds, Equations, Params, shock_weights

Vector = TypeVar("Vector", Array, np.ndarray)


class Specification(NamedTuple):
    """A model without its data. It is hashable, so that JAX compiles once for each specification.

    Attributes:
        equations: The function that gives A, B and D.
        coefficients: The names of the parameters other than the σ's and `stay`.
        boxes: The bounds of each coefficient.
        switching: The coefficients and σ's that have a value for each regime.
        fingerprint: A digest of the matrices. It tells apart two functions of one name, and one function before and
            after its globals change, so that neither compiled code nor a checkpoint is reused for other equations.
    """

    equations: Equations
    coefficients: tuple[str, ...]
    boxes: tuple[Box, ...]
    switching: tuple[str, ...]
    fingerprint: str = ""

    @property
    def regimes(self) -> int:
        """The number of regimes."""
        return 2 if self.switching else 1

    @property
    def order_by(self) -> str:
        """The parameter that names the regimes, by being the smaller in regime 0."""
        return "sigma_as" if "sigma_as" in self.switching else self.switching[0]

    @property
    def box_of(self) -> dict[str, Box]:
        """The bounds of each coefficient, by name."""
        return dict(zip(self.coefficients, self.boxes, strict=True))

    @property
    def sizes(self) -> dict[str, int]:
        """Every parameter, with its number of values."""
        sizes = {name: 2 if name in self.switching else 1 for name in (*self.coefficients, *SIGMAS)}
        if self.switching:
            sizes["stay"] = 2
        return sizes

    @property
    def labels(self) -> list[str]:
        """A label for each value of each parameter, such as `delta` or `kappa[1]`."""
        labels = []
        for name, size in self.sizes.items():
            if size == 1:
                labels.append(name)
            else:
                labels.extend(f"{name}[{regime}]" for regime in range(size))
        return labels

    def in_regime(self, params: Params, regime: int) -> Params:
        """The value that each parameter has in one regime."""
        return {name: value[regime] if name in self.switching else value for name, value in params.items()}

    def flatten(self, params: Params) -> np.ndarray:
        """Put all values in one vector, in the order of `labels`."""
        return np.hstack([params[name] for name in self.sizes])

    def unflatten(self, vector: Vector) -> dict[str, Vector]:
        """Undo `flatten`."""
        params = {}
        first = 0
        for name, size in self.sizes.items():
            params[name] = vector[first] if size == 1 else vector[first : first + size]
            first += size
        return params


def specify(equations: Equations, bounds: Mapping[str, Bounds], switching: tuple[str, ...]) -> Specification:
    """Build a specification, and refuse equations that cannot be estimated."""
    boxes = tuple(Box(bound.low, bound.high) for bound in bounds.values())
    spec = Specification(equations, tuple(bounds), boxes, switching)
    _check_matrices(spec)
    for name in spec.coefficients:
        if not equations_that_use(spec, name).any():
            raise InputError(f"The equations do not use {name!r}. Drop it, with parameters={{{name!r}: None}}.")
    return spec._replace(fingerprint=_fingerprint(spec))


def _arbitrary_point(spec: Specification, seed: int = 0) -> dict[str, float]:
    """Coefficients within their bounds, at which no entry of the matrices should be zero by chance."""
    rng = np.random.default_rng(seed)
    return {name: box.inside(rng.uniform(0.3, 1.2)) for name, box in spec.box_of.items()}


def _check_matrices(spec: Specification) -> None:
    try:
        matrices = np.array(spec.equations(_arbitrary_point(spec)), float)
    except KeyError as error:
        raise InputError(f"The equations use {error}, which is not a parameter. Declare it in parameters=.") from error
    except ValueError as error:
        raise InputError(f"The equations must return three 4 × 4 matrices, A, B and D ({error}).") from error
    if matrices.shape != (3, 4, 4):
        raise InputError(f"The equations must return three 4 × 4 matrices, A, B and D, not {matrices.shape}.")
    _, expected, _ = matrices
    if expected[:, len(SURVEYS) :].any():
        raise InputError("B may weigh only expected inflation and the expected output gap, which have surveys.")


def weights_at(spec: Specification, coefficients: Params) -> Float[np.ndarray, "equation regressor"]:
    """The shocks' weights W for the coefficients of one regime, as a NumPy array."""
    return np.array(shock_weights(spec.equations, coefficients), float)


def regressors_used(spec: Specification) -> Bool[np.ndarray, "equation regressor"]:
    """Which entries of the shocks' weights W are not zero."""
    return weights_at(spec, _arbitrary_point(spec)) != 0


def equations_that_use(spec: Specification, coefficient: str) -> Bool[np.ndarray, " equation"]:
    """Which rows of the shocks' weights W change when one coefficient does."""
    point = _arbitrary_point(spec)
    moved = point | {coefficient: _arbitrary_point(spec, seed=1)[coefficient]}
    before = weights_at(spec, point)
    after = weights_at(spec, moved)
    return (before != after).any(axis=1)


def matrices_use_alpha(spec: Specification) -> bool:
    """Whether α enters A, B or D, as it may in a user's equations. In the paper's, it only weighs the surveys."""
    point = _arbitrary_point(spec)
    moved = point | {"alpha": _arbitrary_point(spec, seed=1)["alpha"]}
    return not np.array_equal(np.array(spec.equations(point), float), np.array(spec.equations(moved), float))


def _fingerprint(spec: Specification) -> str:
    """A digest of A, B and D at eight fixed points within the bounds."""
    points = np.random.default_rng(1).uniform(-2, 2, (8, len(spec.coefficients)))
    digest = hashlib.sha256()
    for point in points:
        coefficients = {name: box.inside(free) for (name, box), free in zip(spec.box_of.items(), point, strict=True)}
        with np.errstate(all="ignore"):
            matrices = np.array(spec.equations(coefficients), float)
        # Adding zero turns −0 into 0.
        digest.update(" ".join(f"{entry + 0:.8g}" for entry in matrices.ravel()).encode())
    return digest.hexdigest()[:16]
