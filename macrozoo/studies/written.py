"""The list of what a run wrote into its folder, by which the next run removes what has become obsolete.

A file is removed only if it is on the list and still has the content that was written, so nothing of the user's is.
"""

import contextlib
import hashlib
import json
from collections.abc import Collection
from pathlib import Path

from macrozoo.files import replacing

LIST = ".written.json"


def _digest(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _listed(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / LIST).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def remove(folder: Path, keep: Collection[str] = ()) -> None:
    """Remove the files that an earlier run wrote into a folder, apart from those to ``keep``."""
    for name, digest in _listed(folder).items():
        file = folder / name
        with contextlib.suppress(OSError):
            inside = file.resolve().is_relative_to(folder.resolve())
            if name not in keep and inside and _digest(file) == digest:
                file.unlink()


def record(folder: Path, names: Collection[str]) -> None:
    """Put these files, by their paths within the folder, in the place of the earlier run's."""
    remove(folder, keep=names)
    _remove_if_empty(folder / "figures")
    with replacing(folder / LIST) as file:
        file.write_text(json.dumps({name: _digest(folder / name) for name in sorted(names)}, indent=1), "utf-8")


def remove_cells(folder: Path, keep: Collection[str]) -> None:
    """Remove what an earlier grid wrote for its cells, apart from the cells to ``keep``."""
    for listed in folder.glob(f"cells/*/{LIST}"):
        cell = listed.parent
        if cell.name not in keep:
            remove(cell)
            with contextlib.suppress(OSError):
                listed.unlink()
            _remove_if_empty(cell / "tables", cell / "figures", cell)
    _remove_if_empty(folder / "cells")


def _remove_if_empty(*folders: Path) -> None:
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.rmdir()
