"""The one HTTP layer: timeouts, bounded retries, a limit on size, a disk cache and an offline mode."""

import json
import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar

from tqdm import tqdm

from macrozoo.data_loaders.services import cache as disk
from macrozoo.data_loaders.services.cache import Reply
from macrozoo.errors import InputError, warn

if TYPE_CHECKING:
    import httpx

__all__ = ["Downloader", "Fault", "ServiceError", "as_json", "odata_rows"]

T = TypeVar("T")
# A parser turns a reply's status and body into data. It raises Fault to ask again, or an InputError to give up.
Parser: TypeAlias = Callable[[int, bytes], T]

REPLY_LIMIT = 250_000_000
BUSY_STATUSES = (408, 429)  # These mean "request timeout" and "too many requests".


class ServiceError(InputError):
    """A data service refused a request, or gave no usable reply.

    Examples:
        >>> import tempfile
        >>> import macrozoo as mz
        >>> with tempfile.TemporaryDirectory() as empty:
        ...     try:
        ...         mz.sgs(433, downloader=mz.Downloader(cache=empty, offline=True))
        ...     except mz.ServiceError as error:
        ...         print(error)
        SGS series 433 is not in the cache, and downloads are off. Run once online.
    """


class Fault(Exception):
    """A request failed in a way that may pass, so it is worth asking again."""


class Cached(NamedTuple, Generic[T]):
    """The data in a stored reply, and its age in days."""

    data: T
    age: float


def as_json(status: int, body: bytes) -> Any:
    """Parse a JSON reply. The Focus service wraps its errors in ``/* */``, so that is stripped first."""
    try:
        return json.loads(body.strip().removeprefix(b"/*").removesuffix(b"*/"))
    except (ValueError, RecursionError):
        content = "a web page" if is_web_page(body) else repr(body[:200].decode(errors="replace"))
        message = f"status {status} with {content}, not data"
        if 400 <= status < 500:  # The request itself is at fault, so asking again would not help.
            raise ServiceError(message) from None
        raise Fault(message) from None


def is_web_page(body: bytes) -> bool:
    """Tell whether a reply opens with a tag, as the services' error pages do."""
    return body.lstrip().startswith(b"<")


def odata_rows(status: int, body: bytes) -> list[dict[str, Any]]:
    """Parse the rows of a reply in the OData format, which Focus and Ipeadata both use."""
    reply = as_json(status, body)
    if status >= 400:
        raise ServiceError(str(reply.get("mensagem") or reply)[:300])
    return list(reply["value"])


def _parse_reply(reply: Reply, parse: Parser[T]) -> T:
    """Run a parser, treating a reply that lacks the expected fields as a passing fault."""
    try:
        return parse(reply.status, reply.body)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise Fault(f"the reply has an unexpected form ({error!r})") from error


@dataclass(frozen=True)
class Downloader:
    """How the loaders of services fetch their data. Each of them takes one as ``downloader=``.

    Args:
        cache: The folder for replies. The default is ``downloads``, in the folder that MACROZOO_CACHE names or else
            in the system's place for caches.
        offline: Whether to use cached replies only, at any age. MACROZOO_OFFLINE=1 turns it on by default.
        mirror: An address that replaces every service's scheme and host. The default is MACROZOO_MIRROR.
        max_age: The days for which a cached reply is used. An older one serves, with a warning, if the service fails.
        timeout: The seconds for which a reply may pause. It may take ten times as long in all.
        retries: How many times to ask again after a failure.
        wait: The seconds before the first retry. Each later wait is twice the one before.
        progress: Whether to show progress bars.

    Examples:
        >>> import macrozoo as mz
        >>> patient = mz.Downloader(timeout=300, max_age=7)
        >>> patient.retries
        3
    """

    cache: str | os.PathLike[str] = field(default_factory=disk.downloads_folder)
    offline: bool = field(default_factory=lambda: os.environ.get("MACROZOO_OFFLINE", "0") not in ("", "0"))
    mirror: str | None = field(default_factory=lambda: os.environ.get("MACROZOO_MIRROR") or None)
    max_age: float = 1
    timeout: float = 60
    retries: int = 3
    wait: float = 1
    progress: bool = True

    def steps(self, items: Iterable[T], label: str) -> Iterable[T]:
        """Iterate with a progress bar, which appears only after a second.

        Args:
            items: The parts of a download.
            label: What the bar calls it.
        """
        return tqdm(items, label, disable=not self.progress, leave=False, delay=1)

    def get(self, url: str, parse: Parser[T], what: str, hint: str = "") -> T:
        """Fetch and parse a reply, from the cache if it is fresh enough.

        Args:
            url: The address to ask.
            parse: A function of the reply's status and body. It raises Fault to ask again, or an InputError to give
                up. Only a reply that it accepts is cached.
            what: What messages call the data, such as ``"SGS series 433"``.
            hint: Advice to add to an error.

        Returns:
            What ``parse`` returns.

        Raises:
            ServiceError: The service refuses the request, or it cannot be reached and nothing is cached.
        """
        if self.mirror:
            path_and_query = url.split("/", 3)[3]  # This drops "https://host/".
            url = f"{self.mirror.rstrip('/')}/{path_and_query}"
        cached = self._from_cache(url, parse)
        if cached is not None and (self.offline or cached.age < self.max_age):
            return cached.data
        if self.offline:
            raise ServiceError(f"{what} is not in the cache, and downloads are off. Run once online.")

        try:
            reply, data = self._download(url, parse)
        except InputError as error:
            raise ServiceError(f"{what}: {str(error).rstrip('.')}. {hint}".strip()) from error
        except Fault as fault:
            if cached is None:
                advice = hint or "Try again later."
                raise ServiceError(f"{what} failed {self._attempts} times: {fault}. {advice}") from None
            warn(f"{what} failed ({fault}), so a copy {cached.age:.0f} days old is used.")
            return cached.data
        disk.store(self._folder, url, reply)
        return data

    @property
    def _folder(self) -> Path:
        return Path(self.cache).expanduser()

    @property
    def _attempts(self) -> int:
        return 1 + max(self.retries, 0)

    def _from_cache(self, url: str, parse: Parser[T]) -> Cached[T] | None:
        """Parse the stored reply to a request. One that is damaged counts as absent."""
        for folder in disk.folders_to_search(self._folder):
            try:
                reply, age = disk.load(folder, url)
                return Cached(_parse_reply(reply, parse), age)
            except (OSError, ValueError, Fault):
                continue
        return None

    def _download(self, url: str, parse: Parser[T]) -> tuple[Reply, T]:
        """Ask until a reply can be parsed, and raise the last Fault if none can."""
        failures = 0
        while True:
            try:
                reply = self._request(url)
                return reply, _parse_reply(reply, parse)
            except Fault:
                failures += 1
                if failures == self._attempts:
                    raise
            time.sleep(self.wait * 2 ** (failures - 1))

    def _request(self, url: str) -> Reply:
        import httpx

        deadline = time.monotonic() + 10 * self.timeout
        headers = {"User-Agent": "macrozoo"}
        try:
            with httpx.stream("GET", url, timeout=self.timeout, follow_redirects=True, headers=headers) as response:
                if response.status_code >= 500 or response.status_code in BUSY_STATUSES:
                    raise Fault(f"status {response.status_code}")
                return Reply(response.status_code, self._read_body(response, deadline))
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Fault(f"{type(error).__name__}: {error}") from error

    def _read_body(self, response: "httpx.Response", deadline: float) -> bytes:
        """Read a body piece by piece, and stop as soon as it is too large or too slow."""
        body = bytearray()
        with tqdm(
            desc="Downloading", unit="B", unit_scale=True, disable=not self.progress, leave=False, delay=1
        ) as bar:
            for chunk in response.iter_bytes():
                body += chunk
                bar.update(len(chunk))
                announced_size = int(response.headers.get("content-length", 0))
                if max(len(body), announced_size) > REPLY_LIMIT:
                    raise ServiceError(f"the reply is over the limit of {REPLY_LIMIT:,} bytes. Ask for less")
                if time.monotonic() > deadline:
                    raise Fault("the reply is too slow")
        return bytes(body)
