"""What every entry point that runs JAX needs: float64 inside it and nowhere else, and a process that can run JAX."""

import functools
import os
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax

from macrozoo.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")


@functools.cache
def _first_process() -> int:
    """The process that first ran JAX here. A forked child inherits the answer, and a spawned one does not."""
    return os.getpid()


def _refuse_a_forked_child() -> None:
    """A fork copies JAX's locks but not its threads, so the child would wait for ever."""
    if os.getpid() != _first_process():
        raise InputError(
            "This process was forked from one that had already run JAX, and would hang. Start workers with "
            'multiprocessing.get_context("spawn"), or use joblib or dask.'
        )


def float64(function: Callable[P, T]) -> Callable[P, T]:
    """Run ``function`` with JAX in 64 bits, leaving the global setting alone."""

    @functools.wraps(function)
    def scoped(*args: P.args, **kwargs: P.kwargs) -> T:
        _refuse_a_forked_child()
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return scoped


def require_float64() -> None:
    """For code that runs under the user's own JAX transformations, where a scope would not hold."""
    _refuse_a_forked_child()
    if jax.dtypes.canonicalize_dtype(float).itemsize < 8:
        raise InputError(
            "This model needs 64-bit floats. Call numpyro.enable_x64() first, "
            "or run it inside `with jax.enable_x64(True):`."
        )
