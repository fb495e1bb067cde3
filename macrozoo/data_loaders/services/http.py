"""The one HTTP layer: timeouts, bounded retries, a limit on size, a disk cache and an offline mode."""

import contextlib
import hashlib
import json
import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from macrozoo.errors import InputError, warn
from macrozoo.files import replacing

T = TypeVar("T")
REPLY_LIMIT = 250_000_000


class ServiceError(InputError):
    """A data service refused a request, or gave no usable reply."""


class Fault(Exception):
    """A reply that may be better next time."""


def cache_folder() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("MACROZOO_CACHE") or home / "macrozoo")


def as_json(status: int, body: bytes) -> Any:
    """Also of an error that is wrapped in a comment."""
    try:
        return json.loads(body.strip().removeprefix(b"/*").removesuffix(b"*/"))
    except (ValueError, RecursionError):
        what = "a web page" if body.lstrip()[:1] == b"<" else repr(body[:200].decode(errors="replace"))
        raise (ServiceError if 400 <= status < 500 else Fault)(f"status {status} with {what}, not data") from None


@dataclass(frozen=True)
class Downloader:
    """How loaders fetch. A cached reply serves for ``max_age`` days, and at any age if ``offline`` or the service
    fails.

    A reply may pause for ``timeout`` seconds, and take ten times that in all. ``mirror`` replaces every service's
    scheme and host. The defaults come from MACROZOO_CACHE, MACROZOO_OFFLINE and MACROZOO_MIRROR.
    """

    cache: str | os.PathLike[str] = field(default_factory=lambda: cache_folder() / "downloads")
    offline: bool = field(default_factory=lambda: os.environ.get("MACROZOO_OFFLINE", "0") not in ("", "0"))
    mirror: str | None = field(default_factory=lambda: os.environ.get("MACROZOO_MIRROR") or None)
    max_age: float = 1
    timeout: float = 60
    retries: int = 3
    wait: float = 1
    progress: bool = True

    def steps(self, items: Iterable[T], label: str) -> Iterable[T]:
        return tqdm(items, label, disable=not self.progress, leave=False, delay=1)

    def _request(self, url: str) -> tuple[int, bytes]:
        import httpx

        deadline, body = time.monotonic() + 10 * self.timeout, bytearray()
        try:
            with (
                httpx.stream(
                    "GET", url, timeout=self.timeout, follow_redirects=True, headers={"User-Agent": "macrozoo"}
                ) as reply,
                tqdm(
                    desc="Downloading", unit="B", unit_scale=True, disable=not self.progress, leave=False, delay=1
                ) as bar,
            ):
                if reply.status_code >= 500 or reply.status_code in (408, 429):
                    raise Fault(f"status {reply.status_code}")
                for chunk in reply.iter_bytes():
                    body += chunk
                    bar.update(len(chunk))
                    if max(len(body), int(reply.headers.get("content-length", 0))) > REPLY_LIMIT:
                        raise ServiceError(f"the reply is over the limit of {REPLY_LIMIT:,} bytes. Ask for less")
                    if time.monotonic() > deadline:
                        raise Fault("the reply is too slow")
                return reply.status_code, bytes(body)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Fault(f"{type(error).__name__}: {error}") from error

    def _store(self, file: Path, status: int, body: bytes) -> None:
        try:
            with replacing(file) as scratch:
                scratch.write_bytes(b"%d" % status + body)
        except InputError as error:
            warn(f"The download is not cached. {error}")

    def get(self, url: str, parse: Callable[[int, bytes], T], what: str, hint: str = "") -> T:
        """``parse(status, body)`` raises Fault to ask again. Only a reply that it accepts is cached."""
        if self.mirror:
            url = f"{self.mirror.rstrip('/')}/{url.split('/', 3)[3]}"
        file, cached = Path(self.cache).expanduser() / hashlib.sha256(url.encode()).hexdigest(), []

        def checked(status: int, body: bytes) -> T:
            try:
                return parse(status, body)
            except InputError:
                raise
            except (LookupError, TypeError, ValueError, AttributeError) as error:
                raise Fault(f"the reply has an unexpected form ({error!r})") from error

        with contextlib.suppress(OSError, ValueError, Fault):
            stored, age = file.read_bytes(), (time.time() - file.stat().st_mtime) / 86400
            cached.append(checked(int(stored[:3]), stored[3:]))
            if self.offline or age < self.max_age:
                return cached[0]
        if self.offline:
            raise ServiceError(f"{what} is not in the cache, and downloads are off. Run once online.")
        for attempt in range(max(self.retries, 0) + 1):
            time.sleep(attempt and self.wait * 2 ** (attempt - 1))
            try:
                status, body = self._request(url)
                value = checked(status, body)
            except Fault as fault:
                cause = str(fault)
                continue
            except InputError as error:
                raise ServiceError(f"{what}: {str(error).rstrip('.')}. {hint}".strip()) from error
            self._store(file, status, body)
            return value
        if not cached:
            raise ServiceError(f"{what} failed {attempt + 1} times: {cause}. {hint or 'Try again later.'}")
        warn(f"{what} failed ({cause}), so a copy {age:.0f} days old is used.")
        return cached[0]
