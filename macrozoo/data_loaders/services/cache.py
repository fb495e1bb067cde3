"""Where downloads are kept on disk, and in what form.

An address has up to two files: one for its data, and one for its latest answer without data, such as "no values in
that window". So no such answer is ever written over data. Earlier releases kept both kinds in the first file, so what
is read from that one has to be judged again.
"""

import contextlib
import hashlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import platformdirs

from macrozoo.data_loaders.services.replies import Reply
from macrozoo.errors import InputError, message_of, warn
from macrozoo.files import replacing
from macrozoo.language import say

SECONDS_IN_A_DAY = 86_400


class Copy(NamedTuple):
    """A stored reply, its age in days, and whether it lies in the file for data."""

    reply: Reply
    age: float
    in_data_file: bool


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


def _file_of(folder: Path, url: str, for_data: bool) -> Path:
    name = hashlib.sha256(url.encode()).hexdigest()
    return folder / (name if for_data else f"{name}.nodata")


def store(folder: Path, url: str, reply: Reply, is_data: bool) -> None:
    """Keep a reply, as the three digits of its status and then its body. Warn if it cannot be written."""
    try:
        with replacing(_file_of(folder, url, for_data=is_data)) as scratch:
            scratch.write_bytes(str(reply.status).encode() + reply.body)
    except InputError as error:
        warn(say("The download is not cached. {error}", error=message_of(error)))
        return
    if is_data:
        with contextlib.suppress(OSError):
            _file_of(folder, url, for_data=False).unlink()


def copies(folder: Path, url: str) -> Iterator[Copy]:
    """Yield the stored replies from an address. A file that cannot be read counts as absent."""
    for place in folders_to_search(folder):
        for for_data in (False, True):
            file = _file_of(place, url, for_data)
            try:
                stored = file.read_bytes()
                reply = Reply(status=int(stored[:3]), body=stored[3:])
                seconds = max(time.time() - file.stat().st_mtime, 0)
            except (OSError, ValueError):
                continue
            yield Copy(reply, seconds / SECONDS_IN_A_DAY, in_data_file=for_data)
