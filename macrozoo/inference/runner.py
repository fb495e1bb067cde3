"""The one chain runner, and a map over finished draws. Both work in chunks.

Chunks bound memory, move the progress bar and let Ctrl-C through. Draw ``i`` of a chain always gets the same key,
so a longer run extends a shorter one.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from tqdm import tqdm

from macrozoo.inference import memory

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


@functools.partial(jax.jit, static_argnums=(0, 1))
def advance(sampler: Sampler, room: int, keys: Array, state: Any, data: Any, first: int, count: int) -> Any:
    """Take ``count`` ≤ ``room`` steps of every chain. What is kept has axes (room, chain, ...)."""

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


@functools.partial(jax.jit, static_argnums=0)
def _finish(sampler: Any, keys: Array, kept: Any, data: Any, first: int) -> Any:
    room, chains = jax.tree.leaves(kept)[0].shape[:2]
    draw_keys = jax.vmap(lambda i: jax.vmap(jax.random.fold_in, (0, None))(keys[:, 2], first + i))(jnp.arange(room))
    flat = jax.tree.map(lambda leaf: leaf.reshape(room * chains, *leaf.shape[2:]), (draw_keys, kept))
    done = _each(sampler.together, lambda key, one: sampler.finish(key, one, data), *flat)
    return jax.tree.map(lambda leaf: leaf.reshape(room, chains, *leaf.shape[1:]), done)


def _gather(chunks: Iterable[tuple[int, int, Any]], total: int, axis: int, bar: tqdm) -> Any:
    """Copy (start, count, arrays) chunks into host arrays whose ``axis`` is the chunks' first."""
    store = None

    def write(start: int, count: int, chunk: Any) -> None:
        nonlocal store
        chunk = jax.tree.map(lambda leaf: np.asarray(leaf)[:count], chunk)
        if store is None:
            store = jax.tree.map(
                lambda leaf: np.empty((*leaf.shape[1 : axis + 1], total, *leaf.shape[axis + 1 :]), leaf.dtype), chunk
            )
        for target, leaf in zip(jax.tree.leaves(store), jax.tree.leaves(chunk), strict=True):
            np.moveaxis(target, axis, 0)[start : start + count] = leaf
        bar.update(count)

    waiting = None
    for chunk in chunks:  # the device works on this chunk while the one before is copied
        if waiting is not None:
            write(*waiting)
        waiting = chunk
    assert waiting is not None
    write(*waiting)
    return store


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
    data = jax.device_put(data)
    keys, start = _start(sampler, chains, np.int64(seed), data)
    start = jax.tree.map(lambda leaf: leaf.astype(leaf.dtype) if jax.typeof(leaf).weak_type else leaf, start)

    kept = advance.eval_shape(sampler, chunk, keys, start, data, 0, 0)[1]
    done = kept if sampler.finish is None else _finish.eval_shape(sampler, keys, kept, data, 0)
    memory.require(memory.size_of(done) / chunk * draws, "Take fewer draws or chains, or stream an SVAR's responses.")

    def chunks(state: Any, bar: tqdm) -> Iterator[tuple[int, int, Any]]:
        for first in range(0, warmup, chunk):
            count = min(chunk, warmup - first)
            state, _ = jax.block_until_ready(advance(sampler, chunk, keys, state, data, first, count))
            bar.update(count)
        for first in range(0, draws, chunk):
            count = min(chunk, draws - first)
            state, kept = advance(sampler, chunk, keys, state, data, warmup + first, count)
            yield first, count, kept if sampler.finish is None else _finish(sampler, keys, kept, data, first)

    with progress_bar(warmup + draws, progress, "Sampling") as bar:
        return _gather(chunks(start, bar), draws, 1, bar)


def chunk_for(numbers_per_item: int, most: int = 256) -> int:
    """How many items of this many floats fill a chunk."""
    return int(np.clip(CHUNK_BYTES // (8 * max(numbers_per_item, 1)), 1, most))


@functools.partial(jax.jit, static_argnums=(0, 1))
def _apply(function: Callable[..., Any], together: bool, items: Any, shared: Any) -> Any:
    return _each(together, lambda *item: function(*item, *shared), *items)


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
    each = memory.size_of(_apply.eval_shape(function, together, jax.tree.map(lambda leaf: leaf[:1], items), shared))
    memory.require(
        total * each, "Choose fewer shocks, variables or periods, or keep fewer draws with .isel(draw=slice(500))."
    )
    size = min(total, chunk or chunk_for(each // 8 + sum(math.prod(leaf.shape[1:]) for leaf in leaves)))

    def piece(first: int) -> Any:
        rows = slice(first, first + size) if first + size <= total else np.minimum(first + np.arange(size), total - 1)
        return _apply(function, together, jax.tree.map(lambda leaf: leaf[rows], items), shared)

    with progress_bar(total, progress, "Computing") as bar:
        return _gather(((i, min(size, total - i), piece(i)) for i in range(0, total, size)), total, 0, bar)
