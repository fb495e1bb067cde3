"""Checkpoints of a run of chains: files that each hold the chains' state and the draws since the one before."""

import contextlib
import contextvars
import itertools
import os
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np

from macrozoo.errors import InputError, warn
from macrozoo.files import replacing

_current: contextvars.ContextVar[tuple[Path, str, Iterator[int]] | None] = contextvars.ContextVar(
    "checkpoint", default=None
)


@contextlib.contextmanager
def keeping(folder: Path, fingerprint: str) -> Iterator[None]:
    """Runs inside this block save to ``folder``, and resume from it. ``fingerprint`` stands for data and settings."""
    if folder.is_file():
        raise InputError(f"The checkpoint {folder} is a file. Name a folder.")
    if any(not path.name.startswith(fingerprint) for path in folder.glob("*.checkpoint.npz")):
        raise InputError(
            f"The checkpoint in {folder} is of other data, settings or library versions. "
            "Restore those to resume; to start again, delete that folder or pass --restart."
        )
    token = _current.set((folder, fingerprint, itertools.count()))
    try:
        yield
    finally:
        _current.reset(token)


def _is_key(leaf: Any) -> bool:
    return jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


class Checkpoint:
    """Of one run. ``store`` holds its draws (chain, draw, ...), and ``step`` counts warm-up too."""

    def __init__(self, store: Any, warmup: int) -> None:
        current = _current.get()
        self.folder: Path | None = current[0] if current else None
        self.name = f"{current[1]}-{next(current[2])}" if current else ""
        self.store, self.warmup, self.saved, self.time = jax.tree.leaves(store), warmup, 0, time.monotonic()
        self.interval = float(os.environ.get("MACROZOO_CHECKPOINT_SECONDS") or 30)
        self.latest: tuple[int, Any] = (0, None)

    def _rows(self, first: int, last: int) -> slice:
        return slice(max(first - self.warmup, 0), max(last - self.warmup, 0))

    def resume(self, state: Any) -> tuple[int, Any]:
        """Fill the store from the files, as far as they are whole. Returns the step reached, and the state there."""
        leaves, tree = jax.tree.flatten(state)
        while self.folder and (path := self.folder / f"{self.name}-{self.saved}.checkpoint.npz").exists():
            try:
                with path.open("rb") as file, np.load(file) as piece:
                    step, values = int(piece["step"]), [piece[f"state{i}"] for i in range(len(leaves))]
                    for i, target in enumerate(self.store):
                        target[:, self._rows(self.saved, step)] = piece[f"draws{i}"]
            except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
                warn(f"The checkpoint file {path} is damaged, so its draws are made again.")
                break
            self.saved = step
            state = jax.tree.unflatten(
                tree,
                [jax.random.wrap_key_data(v) if _is_key(old) else v for v, old in zip(values, leaves, strict=True)],
            )
        return self.saved, state

    def reached(self, step: int, state: Any) -> None:
        self.latest = step, state
        if time.monotonic() - self.time >= self.interval:
            self.save()

    def save(self) -> None:
        step, state = self.latest
        if self.folder is None or step <= self.saved:
            return
        arrays: dict[str, Any] = {
            f"state{i}": jax.random.key_data(x) if _is_key(x) else x for i, x in enumerate(jax.tree.leaves(state))
        }
        arrays |= {f"draws{i}": leaf[:, self._rows(self.saved, step)] for i, leaf in enumerate(self.store)}
        try:
            with (
                replacing(self.folder / f"{self.name}-{self.saved}.checkpoint.npz", ".part") as scratch,
                scratch.open("wb") as file,
            ):
                np.savez(file, step=step, **arrays)
            self.saved = step
        except InputError as error:
            warn(f"The run goes on without a new checkpoint. {error}")
        self.time = time.monotonic()
