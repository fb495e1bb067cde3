"""Writing a file whole or not at all."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from macrozoo.errors import InputError
from macrozoo.language import Phrase


@contextlib.contextmanager
def replacing(path: Path, suffix: str | None = None) -> Iterator[Path]:
    """Yield a scratch path that takes the place of ``path`` only once it is written whole."""
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}.part{suffix or path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        os.replace(scratch, path)
    except (OSError, RuntimeError) as error:  # HDF5 reports a full disk as either
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(
            Phrase("Cannot write {path}: {cause}. Any earlier file is unchanged.", path=path, cause=cause)
        ) from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def claim(path: Path, size: int) -> None:
    """Raise OSError unless a file of this size can be written there."""
    if shutil.disk_usage(path.parent).free < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    with path.open("wb") as file:
        file.truncate(size)
