"""The one chain runner, and a map over finished draws. Both work in chunks.

Chunks bound memory, move the progress bar and let Ctrl-C through. Draw ``i`` of a chain always gets the same key,
so a longer run extends a shorter one, a resumed run equals an unbroken one, and devices change only rounding.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from macrozoo.inference import devices, memory
from macrozoo.inference.checkpoints import Checkpoint

T = TypeVar("T")
CHUNK_BYTES = 8 * 2**20


class Sampler(NamedTuple):
    """Pure, hashable functions of one chain. ``data`` is an argument, so equal shapes share compiled code.

    ``init(key, data)`` gives a state. ``step(key, state, data)`` gives the next state and what to keep of it.
    ``finish(key, kept, data)`` completes a draw with whatever later steps do not depend on; a whole chunk is
    finished at once, and warm-up skips it. Chains and draws run ``together``, under ``vmap``, or one after another.
    """

    init: Callable[..., Any]
    step: Callable[..., tuple[Any, Any]]
    finish: Callable[..., Any] | None = None
    together: bool = True


class Bound(NamedTuple):
    """``functools.partial`` that compares by value, so that JAX's cache recognises it."""

    function: Callable[..., Any]
    static: tuple[Any, ...]

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*self.static, *args, **kwargs)


def bind(function: Callable[..., Any], *static: Any) -> Any:
    return Bound(function, static)


def _each(together: bool, function: Callable[..., Any], *items: Any) -> Any:
    return jax.vmap(function)(*items) if together else lax.map(lambda item: function(*item), items)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _start(sampler: Sampler, chains: int, seed: Array, data: Any) -> tuple[Array, Any]:
    keys = jax.vmap(lambda chain: jax.random.split(jax.random.fold_in(jax.random.key(seed), chain), 3))(
        jnp.arange(chains)
    )
    return keys, _each(sampler.together, lambda key: sampler.init(key, data), keys[:, 0])


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def advance(sampler: Sampler, room: int, mesh: Any, keys: Array, state: Any, data: Any, first: int, count: int) -> Any:
    """Take ``count`` ≤ ``room`` steps of every chain. What is kept has axes (room, chain, ...)."""

    def local(keys: Array, state: Any, data: Any, first: Array, count: Array) -> Any:
        def move(i: Array, state: Any) -> Any:
            return _each(
                sampler.together,
                lambda key, one: sampler.step(jax.random.fold_in(key, first + i), one, data),
                keys[:, 1],
                state,
            )

        def body(i: Array, carry: Any) -> Any:
            state, kept = move(i, carry[0])
            return state, jax.tree.map(lambda store, new: store.at[i].set(new), carry[1], kept)

        shapes = jax.eval_shape(move, jnp.asarray(0), state)[1]
        store = jax.tree.map(lambda leaf: jnp.zeros((room, *leaf.shape), leaf.dtype), shapes)
        return lax.fori_loop(0, count, body, (state, store))

    return devices.shard(local, mesh, (0, 0, None, None, None), (0, 1))(keys, state, data, first, count)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _finish(sampler: Any, mesh: Any, keys: Array, kept: Any, data: Any, first: int) -> Any:
    def local(keys: Array, kept: Any, data: Any, first: Array) -> Any:
        room, chains = jax.tree.leaves(kept)[0].shape[:2]
        own = jax.vmap(lambda i: jax.vmap(jax.random.fold_in, (0, None))(keys[:, 2], first + i))(jnp.arange(room))
        flat = jax.tree.map(lambda leaf: leaf.reshape(room * chains, *leaf.shape[2:]), (own, kept))
        done = _each(sampler.together, lambda key, one: sampler.finish(key, one, data), *flat)
        return jax.tree.map(lambda leaf: leaf.reshape(room, chains, *leaf.shape[1:]), done)

    return devices.shard(local, mesh, (0, 1, None, None), 1)(keys, kept, data, first)


def _ahead(chunks: Iterable[T]) -> Iterator[T]:
    """Start each chunk before handing over the one before, so that the device works while the host copies."""
    waiting: list[T] = []
    for chunk in chunks:
        yield from waiting
        waiting = [chunk]
    yield from waiting


def _write(store: Any, axis: int, start: int, count: int, chunk: Any) -> None:
    for target, leaf in zip(jax.tree.leaves(store), jax.tree.leaves(chunk), strict=True):
        np.moveaxis(target, axis, 0)[start : start + count] = np.asarray(leaf)[:count]


def progress_bar(total: int, progress: bool, label: str) -> tqdm:
    return tqdm(total=total, desc=label, disable=not progress, leave=False, delay=0.5)


def run_chains(
    sampler: Sampler,
    data: Any,
    *,
    draws: int,
    chains: int,
    warmup: int,
    seed: int,
    progress: bool = False,
    chunk: int = 100,
) -> Any:
    """Run the chains side by side. Returns what the sampler records, as NumPy arrays (chain, draw, ...)."""
    data, mesh = jax.device_put(data), devices.mesh_for(chains)
    keys, start = _start(sampler, chains, np.int64(seed), data)
    start = jax.tree.map(lambda leaf: leaf.astype(leaf.dtype) if jax.typeof(leaf).weak_type else leaf, start)
    shapes = advance.eval_shape(sampler, chunk, mesh, keys, start, data, 0, 0)[1]
    shapes = shapes if sampler.finish is None else _finish.eval_shape(sampler, mesh, keys, shapes, data, 0)
    memory.require(
        memory.size_of(shapes) / chunk * draws, "Take fewer draws or chains, or keep only an SVAR's responses=."
    )
    store = jax.tree.map(lambda leaf: np.empty((chains, draws, *leaf.shape[2:]), leaf.dtype), shapes)
    checkpoint = Checkpoint(store, warmup)
    done, start = checkpoint.resume(start)

    def chunks(step: int, state: Any) -> Iterator[tuple[int, int, Any, Any]]:
        while step < warmup + draws:
            count = min(chunk, (warmup if step < warmup else warmup + draws) - step)
            state, kept = advance(sampler, chunk, mesh, keys, state, data, step, count)
            if step >= warmup and sampler.finish is not None:
                kept = _finish(sampler, mesh, keys, kept, data, step - warmup)
            yield step, count, state, kept
            step += count

    # BLAS threads gain nothing on small matrices, and their spinning starves XLA's own.
    with progress_bar(warmup + draws, progress, "Sampling") as bar, threadpool_limits(1, "blas"):
        bar.update(done)
        try:
            for step, count, state, kept in _ahead(chunks(done, start)):
                if step >= warmup:
                    _write(store, 1, step - warmup, count, kept)
                checkpoint.reached(step + count, jax.block_until_ready(state))
                bar.update(count)
        except KeyboardInterrupt:
            checkpoint.save()
            raise
    if checkpoint.saved:
        checkpoint.save()
    return store


def chunk_for(numbers_per_item: int, most: int = 256) -> int:
    """How many items of this many floats fill a chunk."""
    return int(np.clip(CHUNK_BYTES // (8 * max(numbers_per_item, 1)), 1, most))


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _apply(function: Callable[..., Any], together: bool, mesh: Any, items: Any, shared: Any) -> Any:
    def local(items: Any, shared: Any) -> Any:
        return _each(together, lambda *item: function(*item, *shared), *items)

    return devices.shard(local, mesh, (0, None), 0)(items, shared)


def map_draws(
    function: Callable[..., Any],
    items: tuple[Any, ...],
    shared: tuple[Any, ...] = (),
    *,
    chunk: int | None = None,
    together: bool = False,
    progress: bool = False,
) -> Any:
    """``function(*item, *shared)`` along the first axis of ``items``, as NumPy arrays.

    Items of a chunk run one after another, which keeps each in the CPU's cache, or ``together`` under ``vmap``.
    """
    leaves = jax.tree.leaves(items)
    total = len(leaves[0])
    shared = jax.device_put(shared)
    shapes = _apply.eval_shape(function, together, None, jax.tree.map(lambda leaf: leaf[:1], items), shared)
    memory.require(
        total * memory.size_of(shapes),
        "Choose fewer shocks, variables or periods, or keep fewer draws with .isel(draw=slice(500)).",
    )
    size = min(
        total, chunk or chunk_for(memory.size_of(shapes) // 8 + sum(math.prod(leaf.shape[1:]) for leaf in leaves))
    )
    size += -size % min(devices.count(), total)
    store, mesh = (
        jax.tree.map(lambda leaf: np.empty((total, *leaf.shape[1:]), leaf.dtype), shapes),
        devices.mesh_for(size),
    )

    def piece(first: int) -> Any:
        rows = slice(first, first + size) if first + size <= total else np.minimum(first + np.arange(size), total - 1)
        return first, _apply(function, together, mesh, jax.tree.map(lambda leaf: leaf[rows], items), shared)

    with progress_bar(total, progress, "Computing") as bar:
        for first, found in _ahead(map(piece, range(0, total, size))):
            _write(store, 0, first, min(size, total - first), found)
            bar.update(min(size, total - first))
    return store
