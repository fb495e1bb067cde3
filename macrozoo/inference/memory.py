"""Refuse a result that cannot fit in memory, before any of it is computed."""

import contextlib
import math
import os
from pathlib import Path

import jax
import psutil

from macrozoo.errors import InputError
from macrozoo.inference.pytrees import PyTree

CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def size_of(shapes: PyTree) -> int:
    """The bytes that arrays of these shapes and types would take."""
    return sum(math.prod(leaf.shape) * leaf.dtype.itemsize for leaf in jax.tree.leaves(shapes))


def available() -> float:
    """The bytes that a result may take: MACROZOO_MAX_GB, or 80% of what is free on the machine or in its container."""
    with contextlib.suppress(KeyError, ValueError):
        return 1e9 * float(os.environ["MACROZOO_MAX_GB"])
    free = psutil.virtual_memory().available
    # Where there is no limit, the file is absent or holds the word "max".
    with contextlib.suppress(OSError, ValueError):
        free_in_container = int(CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss
        free = min(free, free_in_container)
    return 0.8 * free


def require(size: float, advice: str) -> None:
    """Raise an InputError that ends with ``advice`` if ``size`` bytes are more than a result may take."""
    limit = available()
    if size > limit:
        raise InputError(f"The result would take {size / 1e9:,.1f} GB, and {limit / 1e9:,.1f} GB are free. {advice}")
