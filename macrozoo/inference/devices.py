"""Which devices compute, and how work is sharded over them."""

import contextlib
import contextvars
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from macrozoo.errors import InputError, one_of

_chosen: contextvars.ContextVar[list[Any] | None] = contextvars.ContextVar("devices", default=None)


def _find(device: Any) -> list[Any]:
    if not isinstance(device, str):
        found = list(device) if isinstance(device, list | tuple) else [device]
        if not found or not all(isinstance(one, jax.Device) for one in found):
            raise InputError(f"device must be 'cpu', 'gpu', 'gpu:0', or JAX devices, not {device!r}.")
        return found
    kind, _, index = device.lower().partition(":")
    try:
        found = jax.local_devices(backend=one_of(kind.replace("cuda", "gpu"), ["cpu", "gpu", "tpu"], "device"))
    except RuntimeError:
        raise InputError(
            f"No {kind.upper().replace('CUDA', 'GPU')} was found; JAX sees only {jax.default_backend()}. For an NVIDIA "
            "GPU, install the extra (pip install '.[cuda]') and check the driver with nvidia-smi. Or use 'cpu'."
        ) from None
    if index and not (index.isdecimal() and int(index) < len(found)):
        raise InputError(f"There is no device {device!r}: they run from {kind}:0 to {kind}:{len(found) - 1}.")
    return [found[int(index)]] if index else found


@contextlib.contextmanager
def on_device(device: Any) -> Iterator[None]:
    """Compute on ``"cpu"`` or ``"gpu"`` (all of that kind), on ``"gpu:1"``, or on given JAX devices, inside this block.

    By default, and with None, work is sharded over all local devices of JAX's default kind.
    """
    if device is None:
        yield
        return
    token = _chosen.set(found := _find(device))
    try:
        with jax.default_device(found[0]):
            yield
    finally:
        _chosen.reset(token)


def count() -> int:
    return len(_chosen.get() or jax.local_devices())


def mesh_for(items: int) -> Mesh | None:
    """As many devices as divide the items evenly; None for one."""
    used = max(n for n in range(1, count() + 1) if items % n == 0)
    return Mesh(np.array((_chosen.get() or jax.local_devices())[:used]), ("items",)) if used > 1 else None


def shard(
    function: Callable[..., Any], mesh: Mesh | None, inputs: tuple[int | None, ...], outputs: Any
) -> Callable[..., Any]:
    """Give each device a part of each argument's axis in ``inputs`` (None: all of it), and join along ``outputs``."""

    def spec(axis: int | None) -> PartitionSpec:
        return PartitionSpec() if axis is None else PartitionSpec(*[None] * axis, "items")

    if mesh is None:
        return function
    return jax.shard_map(
        function, mesh=mesh, in_specs=tuple(map(spec, inputs)), out_specs=jax.tree.map(spec, outputs), check_vma=False
    )
