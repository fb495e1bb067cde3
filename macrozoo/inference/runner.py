"""The one chain runner, `run_chains`, and a map over finished draws, `map_draws`. Both work in chunks.

Chunks bound the memory, move the progress bar and let Ctrl-C through. Draw ``i`` of a chain always gets the same key.
So a longer run extends a shorter one, a resumed run equals an unbroken one, and devices change only the rounding.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh
from jaxtyping import Key
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from macrozoo.inference import devices, memory, pytrees
from macrozoo.inference.checkpoints import Checkpoint
from macrozoo.inference.pytrees import PyTree

T = TypeVar("T")

CHUNK_BYTES = 8 * 2**20
FLOAT_BYTES = 8

# Each chain has three keys, which are for its start, for its steps, and for finishing its draws.
ChainKeys = Key[Array, "chain 3"]
INIT_KEY = 0
STEP_KEY = 1
FINISH_KEY = 2


class Sampler(NamedTuple):
    """The functions of one chain. They must be pure and hashable.

    They take the data as an argument, so that data of equal shapes share compiled code.

    Attributes:
        init: ``init(key, data)`` gives the first state.
        step: ``step(key, state, data)`` gives the next state, and what to keep of it.
        finish: ``finish(key, kept, data)`` completes a draw with whatever later steps do not depend on. A whole chunk
            is finished at once, and the warm-up skips it. Without it, the draw is what ``step`` kept.
        together: Whether chains, and draws being finished, run together under ``vmap``, or one after another.
    """

    init: Callable[..., PyTree]
    step: Callable[..., tuple[PyTree, PyTree]]
    finish: Callable[..., PyTree] | None = None
    together: bool = True


@dataclasses.dataclass(frozen=True)
class Bound:
    """A function with its first arguments fixed. It compares by value, so that JAX's cache recognises it."""

    function: Callable[..., PyTree]
    static: tuple[Hashable, ...]

    def __call__(self, *args: PyTree, **kwargs: PyTree) -> PyTree:
        """Call the function, with the static arguments first."""
        return self.function(*self.static, *args, **kwargs)


def bind(function: Callable[..., PyTree], *static: Hashable) -> Callable[..., PyTree]:
    """Equals ``functools.partial(function, *static)``, but binding the same values again compiles nothing new."""
    return Bound(function, static)


def chunk_for(numbers_per_item: int, most: int = 256) -> int:
    """How many items fill a chunk, if each holds this many floats. The answer is between 1 and ``most``."""
    item_bytes = FLOAT_BYTES * max(numbers_per_item, 1)
    return int(np.clip(CHUNK_BYTES // item_bytes, 1, most))


def progress_bar(total: int, progress: bool, label: str) -> tqdm:
    """A bar that appears only after half a second, and is cleared when it ends."""
    return tqdm(total=total, desc=label, disable=not progress, leave=False, delay=0.5)


def _map(together: bool, function: Callable[..., PyTree], *items: PyTree) -> PyTree:
    """Apply ``function`` along the first axis of ``items``: to all of them together, or to one after another."""
    if together:
        return jax.vmap(function)(*items)
    return lax.map(lambda item: function(*item), items)


def _one_ahead(chunks: Iterable[T]) -> Iterator[T]:
    """Yield the same chunks, but start each before handing over the last, so the device works while the host copies."""
    waiting: list[T] = []
    for chunk in chunks:
        yield from waiting
        waiting = [chunk]
    yield from waiting


def _write(store: PyTree, axis: int, start: int, count: int, chunk: PyTree) -> None:
    """Copy the first ``count`` rows of each array of ``chunk`` into ``store``, from ``start`` on along ``axis``."""
    for target, rows in zip(jax.tree.leaves(store), jax.tree.leaves(chunk), strict=True):
        np.moveaxis(target, axis, 0)[start : start + count] = np.asarray(rows)[:count]


# Running chains


class _Chunk(NamedTuple):
    """A stretch of steps that begins at ``first``, with the state after it and what was kept of each step."""

    first: int
    steps: int
    state: PyTree
    kept: PyTree


def run_chains(
    sampler: Sampler,
    data: PyTree,
    *,
    draws: int,
    chains: int,
    warmup: int,
    seed: int,
    progress: bool = False,
    chunk: int = 100,
) -> PyTree:
    """Run several chains of a sampler side by side.

    Args:
        sampler: The functions of one chain.
        data: Their last argument.
        draws: How many draws to keep of each chain.
        chains: How many chains to run.
        warmup: How many steps to discard first.
        seed: The seed of all random keys.
        progress: Whether to show a progress bar.
        chunk: The most steps in one call of compiled code.

    Returns:
        What the sampler records, as NumPy arrays with the dimensions (chain, draw, ...).
    """
    data = jax.device_put(data)
    mesh = devices.mesh_for(chains)
    keys, state = _start(sampler, chains, np.int64(seed), data)
    state = jax.tree.map(_with_firm_type, state)

    shapes = _chunk_shapes(sampler, chunk, mesh, keys, state, data)
    memory.require(
        memory.size_of(shapes) / chunk * draws, "Take fewer draws or chains, or keep only an SVAR's responses=."
    )
    store = jax.tree.map(lambda leaf: np.empty((chains, draws, *leaf.shape[2:]), leaf.dtype), shapes)
    checkpoint = Checkpoint(store, warmup)
    steps_done, state = checkpoint.resume(state)

    def chunks_from(state: PyTree) -> Iterator[_Chunk]:
        for first, steps in _schedule(steps_done, warmup, draws, chunk):
            state, kept = advance(sampler, chunk, mesh, keys, state, data, first, steps)
            if first >= warmup and sampler.finish is not None:
                kept = _finish(sampler, mesh, keys, kept, data, first - warmup)
            yield _Chunk(first, steps, state, kept)

    # BLAS threads gain nothing on small matrices, and their spinning starves XLA's own.
    with progress_bar(warmup + draws, progress, "Sampling") as bar, threadpool_limits(1, "blas"):
        bar.update(steps_done)
        try:
            for done in _one_ahead(chunks_from(state)):
                if done.first >= warmup:
                    _write(store, 1, done.first - warmup, done.steps, done.kept)
                checkpoint.reached(done.first + done.steps, jax.block_until_ready(done.state))
                bar.update(done.steps)
        except KeyboardInterrupt:
            checkpoint.save()
            raise
    # A run that has begun a checkpoint completes it. A run too short to have saved leaves no files.
    if checkpoint.saved_step:
        checkpoint.save()
    return store


def _schedule(steps_done: int, warmup: int, draws: int, chunk: int) -> Iterator[tuple[int, int]]:
    """Yield the first step and the length of each remaining chunk. No chunk crosses the end of the warm-up."""
    for phase_start, phase_end in ((0, warmup), (warmup, warmup + draws)):
        for first in range(max(phase_start, steps_done), phase_end, chunk):
            yield first, min(chunk, phase_end - first)


def _with_firm_type(array: Array) -> Array:
    """Drop the weak type that JAX gives to Python numbers, or the second chunk would be compiled anew without it."""
    return array.astype(array.dtype) if jax.typeof(array).weak_type else array


def _chunk_shapes(
    sampler: Sampler, room: int, mesh: Mesh | None, keys: ChainKeys, state: PyTree, data: PyTree
) -> PyTree:
    """The shapes (room, chain, ...) of a chunk of finished draws. Nothing is computed."""
    _, kept = advance.eval_shape(sampler, room, mesh, keys, state, data, 0, 0)
    if sampler.finish is None:
        return kept
    return _finish.eval_shape(sampler, mesh, keys, kept, data, 0)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _start(sampler: Sampler, chains: int, seed: Array, data: PyTree) -> tuple[ChainKeys, PyTree]:
    """Make each chain's keys and its first state."""

    def keys_of(chain: Array) -> Array:
        return jax.random.split(jax.random.fold_in(jax.random.key(seed), chain), 3)

    keys = jax.vmap(keys_of)(jnp.arange(chains))
    return keys, _map(sampler.together, lambda key: sampler.init(key, data), keys[:, INIT_KEY])


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def advance(
    sampler: Sampler, room: int, mesh: Mesh | None, keys: ChainKeys, state: PyTree, data: PyTree, first: int, count: int
) -> tuple[PyTree, PyTree]:
    """Take ``count`` steps of every chain, from the step ``first`` on. Returns the new state and what was kept.

    What is kept always has the dimensions (``room``, chain, ...), of which the first ``count`` rows are filled. So a
    short chunk uses the same compiled code as a full one.
    """

    def on_one_device(keys: ChainKeys, state: PyTree, data: PyTree, first: Array, count: Array) -> PyTree:
        def step_all_chains(i: Array, state: PyTree) -> tuple[PyTree, PyTree]:
            def step_one_chain(key: Array, chain_state: PyTree) -> tuple[PyTree, PyTree]:
                return sampler.step(jax.random.fold_in(key, first + i), chain_state, data)

            return _map(sampler.together, step_one_chain, keys[:, STEP_KEY], state)

        def step_and_keep(i: Array, carry: tuple[PyTree, PyTree]) -> tuple[PyTree, PyTree]:
            state, kept = carry
            state, new = step_all_chains(i, state)
            return state, jax.tree.map(lambda rows, row: rows.at[i].set(row), kept, new)

        _, shapes = jax.eval_shape(step_all_chains, jnp.asarray(0), state)
        empty = jax.tree.map(lambda leaf: jnp.zeros((room, *leaf.shape), leaf.dtype), shapes)
        return lax.fori_loop(0, count, step_and_keep, (state, empty))

    sharded = devices.shard(on_one_device, mesh, inputs=(0, 0, None, None, None), outputs=(0, 1))
    return sharded(keys, state, data, first, count)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _finish(sampler: Sampler, mesh: Mesh | None, keys: ChainKeys, kept: PyTree, data: PyTree, first: int) -> PyTree:
    """Finish a chunk of draws (room, chain, ...), which begins with the draw ``first``."""
    finish = sampler.finish
    assert finish is not None

    def on_one_device(keys: ChainKeys, kept: PyTree, data: PyTree, first: Array) -> PyTree:
        room, chains = jax.tree.leaves(kept)[0].shape[:2]

        def keys_of_draw(i: Array) -> Array:
            return jax.vmap(jax.random.fold_in, (0, None))(keys[:, FINISH_KEY], first + i)

        draw_keys = jax.vmap(keys_of_draw)(jnp.arange(room))
        flat = jax.tree.map(lambda leaf: leaf.reshape(room * chains, *leaf.shape[2:]), (draw_keys, kept))
        finished = _map(sampler.together, lambda key, one: finish(key, one, data), *flat)
        return jax.tree.map(lambda leaf: leaf.reshape(room, chains, *leaf.shape[1:]), finished)

    return devices.shard(on_one_device, mesh, inputs=(0, 1, None, None), outputs=1)(keys, kept, data, first)


# Mapping over draws


def map_draws(
    function: Callable[..., PyTree],
    items: tuple[PyTree, ...],
    shared: tuple[PyTree, ...] = (),
    *,
    chunk: int | None = None,
    together: bool = False,
    progress: bool = False,
) -> PyTree:
    """Compute ``function(*item, *shared)`` for each item, such as each draw of a posterior.

    Args:
        function: A pure and hashable function of one item.
        items: The arguments that differ between items, which lie along the first axis of every array.
        shared: The arguments that are the same for all.
        chunk: How many items go into one call of compiled code. The default depends on their size.
        together: Whether a chunk runs under ``vmap``. Otherwise its items run one after another, which keeps each in
            the CPU's cache.
        progress: Whether to show a progress bar.

    Returns:
        What ``function`` returns, as NumPy arrays with the items along a new first axis.
    """
    total = len(jax.tree.leaves(items)[0])
    shared = jax.device_put(shared)
    shapes = _apply.eval_shape(function, together, None, pytrees.take(items, slice(1)), shared)
    memory.require(
        total * memory.size_of(shapes),
        "Choose fewer shocks, variables or periods, or keep fewer draws with .isel(draw=slice(500)).",
    )
    store = jax.tree.map(lambda leaf: np.empty((total, *leaf.shape[1:]), leaf.dtype), shapes)

    size = min(total, chunk or chunk_for(_numbers_per_item(items, shapes)))
    size += -size % min(devices.count(), total)  # round up, so that the devices get equal parts
    mesh = devices.mesh_for(size)

    def compute_chunk(first: int) -> tuple[int, PyTree]:
        return first, _apply(function, together, mesh, _chunk_of(items, first, size, total), shared)

    with progress_bar(total, progress, "Computing") as bar:
        for first, results in _one_ahead(map(compute_chunk, range(0, total, size))):
            count = min(size, total - first)
            _write(store, 0, first, count, results)
            bar.update(count)
    return store


def _numbers_per_item(items: PyTree, result_shapes: PyTree) -> int:
    """How many floats one item takes, in its arguments and its result together."""
    in_arguments = sum(math.prod(leaf.shape[1:]) for leaf in jax.tree.leaves(items))
    return in_arguments + memory.size_of(result_shapes) // FLOAT_BYTES


def _chunk_of(items: PyTree, first: int, size: int, total: int) -> PyTree:
    """Take ``size`` items from ``first`` on. The last chunk repeats the last item, so that all have one shape."""
    if first + size <= total:
        return pytrees.take(items, slice(first, first + size))
    return pytrees.take(items, np.minimum(first + np.arange(size), total - 1))


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _apply(function: Callable[..., PyTree], together: bool, mesh: Mesh | None, items: PyTree, shared: PyTree) -> PyTree:
    """Compute one chunk of `map_draws`."""

    def on_one_device(items: PyTree, shared: PyTree) -> PyTree:
        return _map(together, lambda *item: function(*item, *shared), *items)

    return devices.shard(on_one_device, mesh, inputs=(0, None), outputs=0)(items, shared)
