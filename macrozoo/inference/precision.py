"""Float64 inside the package's entry points, and nowhere else."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax

from macrozoo.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")


def float64(function: Callable[P, T]) -> Callable[P, T]:
    """Run ``function`` with JAX in 64 bits, leaving the global setting alone."""

    @functools.wraps(function)
    def scoped(*args: P.args, **kwargs: P.kwargs) -> T:
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return scoped


def require_float64() -> None:
    """For code that runs under the user's own JAX transformations, where a scope would not hold."""
    if jax.dtypes.canonicalize_dtype(float).itemsize < 8:
        raise InputError(
            "This model needs 64-bit floats. Call numpyro.enable_x64() first, "
            "or run it inside `with jax.enable_x64(True):`."
        )
