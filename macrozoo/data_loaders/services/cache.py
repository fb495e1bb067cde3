"""Where downloads are kept on disk, and in what form."""

import hashlib
import os
import time
from pathlib import Path
from typing import NamedTuple

import platformdirs

from macrozoo.errors import InputError, warn
from macrozoo.files import replacing

SECONDS_IN_A_DAY = 86_400


class Reply(NamedTuple):
    """A service's HTTP status and the body that came with it."""

    status: int
    body: bytes


def cache_folder() -> Path:
    """Return the folder that MACROZOO_CACHE names, or else the system's usual place for caches."""
    return Path(os.environ.get("MACROZOO_CACHE") or platformdirs.user_cache_dir("macrozoo", appauthor=False))


def downloads_folder() -> Path:
    """Return the folder in which replies are kept by default."""
    return cache_folder() / "downloads"


def folders_to_search(folder: Path) -> list[Path]:
    """List the folders in which to look for a reply, starting with the one that is written to.

    On macOS and Windows, downloads may also lie in ``~/.cache/macrozoo``, which is not those systems' usual place.
    That folder is searched too, unless the user has chosen a folder.
    """
    if os.environ.get("MACROZOO_CACHE") or folder != downloads_folder():
        return [folder]
    unix_caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    unix_folder = unix_caches / "macrozoo" / "downloads"
    return [folder] if unix_folder == folder else [folder, unix_folder]


def _file_of(folder: Path, url: str) -> Path:
    return folder / hashlib.sha256(url.encode()).hexdigest()


def store(folder: Path, url: str, reply: Reply) -> None:
    """Keep a reply, as the three digits of its status and then its body. Warn if it cannot be written."""
    try:
        with replacing(_file_of(folder, url)) as scratch:
            scratch.write_bytes(str(reply.status).encode() + reply.body)
    except InputError as error:
        warn(f"The download is not cached. {error}")


def load(folder: Path, url: str) -> tuple[Reply, float]:
    """Return a stored reply and its age in days. Raise OSError if there is none, and ValueError if it is damaged."""
    file = _file_of(folder, url)
    stored = file.read_bytes()
    age = (time.time() - file.stat().st_mtime) / SECONDS_IN_A_DAY
    return Reply(status=int(stored[:3]), body=stored[3:]), age
