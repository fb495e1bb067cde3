"""Checkpoints, from which an interrupted run of chains resumes.

A run saves a series of files. Each holds the chains' state at some step, and the draws made since the file before. A
file is named after the step at which it begins, so each one leads to the next.
"""

import contextlib
import contextvars
import itertools
import os
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from macrozoo.errors import InputError, message_of, warn
from macrozoo.files import replacing
from macrozoo.inference.pytrees import PyTree
from macrozoo.language import say

SUFFIX = ".checkpoint.npz"
DEFAULT_SECONDS = 30


class _Destination(NamedTuple):
    """Where a fit saves. One fit may make several runs, such as pilots, and ``run_numbers`` tells them apart."""

    folder: Path
    fingerprint: str
    run_numbers: Iterator[int]


_destination: contextvars.ContextVar[_Destination | None] = contextvars.ContextVar("checkpoint", default=None)


@contextlib.contextmanager
def keeping(folder: Path, fingerprint: str) -> Iterator[None]:
    """Make the runs inside this block save to ``folder``, and resume from it.

    ``fingerprint`` stands for the data and the settings. A folder that holds another fingerprint's files is refused.
    """
    if folder.is_file():
        raise InputError(f"The checkpoint {folder} is a file. Name a folder.")
    if any(not path.name.startswith(fingerprint) for path in folder.glob(f"*{SUFFIX}")):
        raise InputError(
            f"The checkpoint in {folder} is of other data, settings or library versions. "
            "Restore those to resume; to start again, delete that folder or pass --restart."
        )
    token = _destination.set(_Destination(folder, fingerprint, itertools.count()))
    try:
        yield
    finally:
        _destination.reset(token)


def _is_key(array: Array) -> bool:
    return jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key)


def _to_stored(array: Array) -> Array:
    """NumPy cannot save a random key, so a key is saved as its integers."""
    return jax.random.key_data(array) if _is_key(array) else array


def _from_stored(stored: Array, like: Array) -> Array:
    return jax.random.wrap_key_data(stored) if _is_key(like) else stored


class Checkpoint:
    """The checkpoint of one run. Outside a `keeping` block, it saves nothing and finds nothing.

    Args:
        store: The arrays (chain, draw, ...) that the run fills with its draws.
        warmup: The number of steps before the first draw. Every count of steps here includes them.
    """

    def __init__(self, store: PyTree, warmup: int) -> None:
        self.draws: list[np.ndarray] = jax.tree.leaves(store)
        self.warmup = warmup
        self.interval = float(os.environ.get("MACROZOO_CHECKPOINT_SECONDS") or DEFAULT_SECONDS)
        self.saved_step = 0
        self.saved_time = time.monotonic()
        # The step and its state are set in one assignment, so that Ctrl-C cannot come between them.
        self.latest: tuple[int, PyTree] = (0, None)

        self.prefix: Path | None = None
        destination = _destination.get()
        if destination is not None:
            self.prefix = destination.folder / f"{destination.fingerprint}-{next(destination.run_numbers)}"

    def _next_file(self) -> Path:
        """The file that begins where the saved steps end."""
        return Path(f"{self.prefix}-{self.saved_step}{SUFFIX}")

    def _draws_of_next_file(self, step: int) -> slice:
        """The draws that the next file holds, if it ends at ``step``."""
        return slice(max(self.saved_step - self.warmup, 0), max(step - self.warmup, 0))

    def resume(self, state: PyTree) -> tuple[int, PyTree]:
        """Fill the store from the files, as far as they are whole. Returns the step reached, and the state there.

        ``state`` is the chains' first state, which is returned if there are no files.
        """
        while self.prefix is not None and self._next_file().exists():
            try:
                self.saved_step, state = self._read_next_file(state)
            except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
                warn(say("The checkpoint file {file} is damaged, so its draws are made again.", file=self._next_file()))
                break
        return self.saved_step, state

    def _read_next_file(self, like: PyTree) -> tuple[int, PyTree]:
        """Copy the file's draws into the store. Returns its last step, and its state in the structure of ``like``."""
        templates, structure = jax.tree.flatten(like)
        with self._next_file().open("rb") as file, np.load(file) as arrays:
            step = int(arrays["step"])
            leaves = [_from_stored(arrays[f"state{i}"], template) for i, template in enumerate(templates)]
            for i, draws in enumerate(self.draws):
                draws[:, self._draws_of_next_file(step)] = arrays[f"draws{i}"]
        return step, jax.tree.unflatten(structure, leaves)

    def reached(self, step: int, state: PyTree) -> None:
        """Note that the store is filled up to ``step``, and save if enough time has passed."""
        self.latest = (step, state)
        if time.monotonic() - self.saved_time >= self.interval:
            self.save()

    def save(self) -> None:
        """Write the latest state and the draws that are not yet saved. A failure gives only a warning."""
        step, state = self.latest
        if self.prefix is None or step <= self.saved_step:
            return
        arrays: dict[str, PyTree] = {"step": step}
        arrays |= {f"state{i}": _to_stored(leaf) for i, leaf in enumerate(jax.tree.leaves(state))}
        arrays |= {f"draws{i}": draws[:, self._draws_of_next_file(step)] for i, draws in enumerate(self.draws)}
        try:
            with replacing(self._next_file(), ".part") as scratch, scratch.open("wb") as file:
                np.savez(file, **arrays)
            self.saved_step = step
        except InputError as error:
            warn(say("The run goes on without a new checkpoint. {error}", error=message_of(error)))
        self.saved_time = time.monotonic()
