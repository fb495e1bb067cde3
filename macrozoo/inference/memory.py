"""Refuse a result that cannot fit in memory, before any of it is computed."""

import contextlib
import math
import os
from pathlib import Path
from typing import Any

import jax
import psutil

from macrozoo.errors import InputError


def size_of(shapes: Any) -> int:
    return sum(math.prod(leaf.shape) * leaf.dtype.itemsize for leaf in jax.tree.leaves(shapes))


def available() -> float:
    """Bytes that a result may take: MACROZOO_MAX_GB, or 80% of what is free on the machine or in its container."""
    with contextlib.suppress(KeyError, ValueError):
        return 1e9 * float(os.environ["MACROZOO_MAX_GB"])
    free = psutil.virtual_memory().available
    with contextlib.suppress(OSError, ValueError):
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()) - psutil.Process().memory_info().rss)
    return 0.8 * free


def require(size: float, advice: str) -> None:
    if size > (limit := available()):
        raise InputError(f"The result would take {size / 1e9:,.1f} GB, and {limit / 1e9:,.1f} GB are free. {advice}")
