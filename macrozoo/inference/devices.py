"""Which devices compute, and how work is shared out among them."""

import contextlib
import contextvars
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from macrozoo.errors import InputError, one_of
from macrozoo.inference.pytrees import PyTree

Device: TypeAlias = jax.Device

MESH_AXIS = "items"

_chosen: contextvars.ContextVar[list[Device] | None] = contextvars.ContextVar("devices", default=None)


@contextlib.contextmanager
def on_device(device: str | Device | Sequence[Device] | None) -> Iterator[None]:
    """Choose the devices that compute inside a ``with`` block.

    Outside such a block, work is shared among all local devices of JAX's default kind. The choice of devices changes
    the draws only by rounding.

    Args:
        device: ``"cpu"``, ``"gpu"`` or ``"tpu"`` for all devices of that kind, a name such as ``"gpu:1"`` for one of
            them, or a JAX device or a list of them. None leaves the choice as it is.

    Returns:
        A context manager.

    Raises:
        InputError: If there is no such device.

    Examples:
        >>> import jax.numpy as jnp
        >>> import macrozoo as mz
        >>> with mz.on_device("cpu:0"):
        ...     print(jnp.zeros(3).device.platform)
        cpu
    """
    if device is None:
        yield
        return
    found = _find_by_name(device) if isinstance(device, str) else _as_list(device)
    token = _chosen.set(found)
    try:
        with jax.default_device(found[0]):
            yield
    finally:
        _chosen.reset(token)


def _as_list(device: Device | Sequence[Device]) -> list[Device]:
    found = list(device) if isinstance(device, list | tuple) else [device]
    if not found or not all(isinstance(one, jax.Device) for one in found):
        raise InputError(f"device must be 'cpu', 'gpu', 'gpu:0', or JAX devices, not {device!r}.")
    return found


def _find_by_name(name: str) -> list[Device]:
    kind, _, index = name.lower().partition(":")
    backend = one_of(kind.replace("cuda", "gpu"), ["cpu", "gpu", "tpu"], "device")
    try:
        found = jax.local_devices(backend=backend)
    except RuntimeError:
        raise InputError(
            f"No {backend.upper()} was found; JAX sees only {jax.default_backend()}. For an NVIDIA "
            "GPU, install the extra (pip install '.[cuda]') and check the driver with nvidia-smi. Or use 'cpu'."
        ) from None
    if not index:
        return found
    if not index.isdecimal() or int(index) >= len(found):
        raise InputError(f"There is no device {name!r}: they run from {kind}:0 to {kind}:{len(found) - 1}.")
    return [found[int(index)]]


def _in_use() -> list[Device]:
    return _chosen.get() or jax.local_devices()


def count() -> int:
    """The number of devices that may compute."""
    return len(_in_use())


def mesh_for(items: int) -> Mesh | None:
    """A mesh of as many devices as can share the items evenly, or None if that is only one."""
    used = max(number for number in range(1, count() + 1) if items % number == 0)
    if used == 1:
        return None
    return Mesh(np.array(_in_use()[:used]), (MESH_AXIS,))


def shard(
    function: Callable[..., PyTree], mesh: Mesh | None, inputs: tuple[int | None, ...], outputs: int | tuple[int, ...]
) -> Callable[..., PyTree]:
    """Make ``function`` run on every device of ``mesh``, each with its own part of the arguments.

    Args:
        function: What each device runs.
        mesh: The devices. With None, ``function`` is returned as it is.
        inputs: For each argument, the axis to split among the devices, or None to give each device all of it.
        outputs: The axis along which the devices' results are joined, or one such axis for each result.
    """
    if mesh is None:
        return function
    input_specs = tuple(_split_along(axis) for axis in inputs)
    output_specs = jax.tree.map(_split_along, outputs)
    return jax.shard_map(function, mesh=mesh, in_specs=input_specs, out_specs=output_specs, check_vma=False)


def _split_along(axis: int | None) -> PartitionSpec:
    if axis is None:
        return PartitionSpec()
    earlier_axes = [None] * axis
    return PartitionSpec(*earlier_axes, MESH_AXIS)
