"""The one HTTP layer: timeouts, bounded retries, a limit on size, a disk cache and an offline mode."""

import contextlib
import email.utils
import functools
import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from tqdm import tqdm

from macrozoo.data_loaders.services import cache as disk
from macrozoo.data_loaders.services import losses
from macrozoo.data_loaders.services.download import Address, Download, GaveUp, NotCached
from macrozoo.data_loaders.services.replies import (
    Blocked,
    Fault,
    Parser,
    Reply,
    ServiceError,
    as_json,
    has_values,
    is_busy,
    is_web_page,
    odata_rows,
)
from macrozoo.errors import InputError, counted, message_of, warn
from macrozoo.language import Phrase, say, spoken

if TYPE_CHECKING:
    import ssl

    import httpx

__all__ = ["Downloader", "Fault", "ServiceError", "as_json", "is_web_page", "odata_rows"]

T = TypeVar("T")

REPLY_LIMIT = 250_000_000
LONGEST_WAIT = 120  # These are the most seconds for which a service's Retry-After is obeyed.
HOW_TO_ACCEPT = Phrase(
    "If the new reply is right, run once with MACROZOO_ACCEPT_CHANGES=1 or with Downloader(accept_changes=True)."
)


def offline_by_default() -> bool:
    """Tell whether MACROZOO_OFFLINE turns downloads off."""
    return os.environ.get("MACROZOO_OFFLINE", "0") not in ("", "0")


def _accepts_changes_by_default() -> bool:
    return os.environ.get("MACROZOO_ACCEPT_CHANGES", "0") not in ("", "0")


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
        wait: The seconds before the first retry. Each later wait is twice the one before, or as long as the service
            asks with ``Retry-After``. A service that asks for more than two minutes is not asked again.
        progress: Whether to show progress bars.
        accept_changes: Whether to download again, and take the new table even if it ends earlier than the cached one or
            shares no series with it. MACROZOO_ACCEPT_CHANGES=1 turns it on by default.

    Examples:
        >>> import macrozoo as mz
        >>> patient = mz.Downloader(timeout=300, max_age=7)
        >>> patient.retries
        3
    """

    cache: str | os.PathLike[str] = field(default_factory=disk.downloads_folder)
    offline: bool = field(default_factory=offline_by_default)
    mirror: str | None = field(default_factory=lambda: os.environ.get("MACROZOO_MIRROR") or None)
    max_age: float = 1
    timeout: float = 60
    retries: int = 3
    wait: float = 1
    progress: bool = True
    accept_changes: bool = field(default_factory=_accepts_changes_by_default)

    def steps(self, items: Iterable[T], label: str) -> Iterable[T]:
        """Iterate with a progress bar, which appears only after a second.

        Args:
            items: The parts of a download.
            label: What the bar calls it.
        """
        return tqdm(items, label, disable=not self.progress, leave=False, delay=1)

    def get(self, url: str, parse: Parser[T], what: str, hint: str = "") -> T:
        """Fetch and parse a reply, from the cache if it is fresh enough.

        Nothing but data replaces data. If the request fails in any way, or its reply holds no data, then the data
        that the cache has are returned with a warning. A reply holds no data if its status is not a success, if it is
        a web page or is visibly cut off, or if ``parse`` makes None or something empty of it. The cached data are
        also kept if ``parse`` makes a dated table that ends earlier than they do, or shares no series with them.

        Args:
            url: The address to ask.
            parse: A function of the reply's status and body. It raises Fault to ask again, or an InputError to give
                up. Only a reply that it accepts is cached.
            what: What messages call the data, such as ``"SGS series 433"``.
            hint: Advice to add to an error.

        Returns:
            What ``parse`` returns.

        Raises:
            ServiceError: The request fails, and nothing is cached.
        """
        return self.get_together(lambda download: download.get(url, parse), what, hint)

    def get_together(self, fetch: Callable[[Download], T], what: str, hint: str = "") -> T:
        """Fetch data that take several requests, such as the pages of a table.

        One reply may decide which request comes next, so the cache takes all of the new replies or none. If any
        request fails, ``fetch`` runs again on the cache alone, and its result is returned with a warning.

        Args:
            fetch: A function that makes the requests with ``get(url, parse)`` of its argument, and returns the data.
            what: What messages call the data.
            hint: Advice to add to an error.

        Returns:
            What ``fetch`` returns.

        Raises:
            ServiceError: A request fails, and the cache does not hold all of the data.
        """
        if self.offline:
            return self._fetch_offline(fetch, what)

        download = self._new_download(online=True)
        try:
            data = fetch(download)
        except (GaveUp, InputError) as failure:
            with contextlib.suppress(NotCached, InputError):
                return self._fall_back(fetch, what, cause=message_of(failure))
            download.store(only_data=True)  # No old copy is at stake, and another try need not ask for these again.
            raise ServiceError(_explain(failure, what, hint)) from failure
        if not has_values(data):
            with contextlib.suppress(NotCached, InputError):
                if has_values(fetch(self._new_download(online=False))):
                    return self._fall_back(fetch, what, cause=Phrase("the replies hold no data"))
        elif download.has_new_replies and not self.accept_changes:
            with contextlib.suppress(NotCached, InputError):
                loss = self._loss(data, cached=lambda: fetch(self._new_download(online=False)))
                if loss is not None:
                    return self._fall_back(fetch, what, cause=loss, advice=HOW_TO_ACCEPT)
        download.store()
        return data

    def _loss(self, new: Any, cached: Callable[[], Any]) -> str | None:
        """Say what new data have lost, if anything. The cache is read only for data that can be compared."""
        return losses.loss(cached(), new) if losses.is_dated(new) else None

    def _new_download(self, online: bool) -> Download:
        max_age = 0 if self.accept_changes else self.max_age
        return Download(Path(self.cache).expanduser(), self.mirror, max_age, self._ask if online else None)

    def _fetch_offline(self, fetch: Callable[[Download], T], what: str) -> T:
        download = self._new_download(online=False)
        try:
            data = fetch(download)
        except NotCached:
            raise ServiceError(f"{what} is not in the cache, and downloads are off. Run once online.") from None
        except InputError as error:
            raise ServiceError(_explain(error, what, "Downloads are off, so run once online.")) from error
        _warn_of_lost_data(download, what)
        return data

    def _fall_back(self, fetch: Callable[[Download], T], what: str, cause: str, advice: str = "") -> T:
        download = self._new_download(online=False)
        data = fetch(download)
        cause = spoken(cause).rstrip(".")
        problem = say(
            "{what} failed ({cause}), so a copy {age:.0f} days old is used.", what=what, cause=cause, age=download.age
        )
        warn(f"{problem} {spoken(advice)}".strip())
        _warn_of_lost_data(download, what)
        return data

    def _ask(self, address: Address, parse: Parser[T]) -> tuple[Reply, T]:
        """Ask until a reply can be parsed. Raise GaveUp if none can."""
        attempts = 0
        while True:
            attempts += 1
            asked_wait = 0.0
            try:
                reply, asked_wait = self._request(address.url)
                return reply, address.read(reply, parse)
            except Fault as fault:
                cause = message_of(fault)
                if asked_wait > LONGEST_WAIT:
                    cause = Phrase("{cause}, and a request to wait {wait:,.0f} seconds", cause=cause, wait=asked_wait)
                    raise GaveUp(cause, attempts) from None
                if attempts > self.retries or isinstance(fault, Blocked):
                    raise GaveUp(cause, attempts) from None
            time.sleep(max(self.wait * 2 ** (attempts - 1), asked_wait))

    def _request(self, url: str) -> tuple[Reply, float]:
        """Return the reply, and the seconds for which it asks us to wait before another request."""
        import httpx

        deadline = time.monotonic() + 10 * self.timeout
        headers = {"User-Agent": "macrozoo"}
        verify = _tls_context(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))
        hooks = {"response": [self._check_redirect]}
        try:
            with (
                httpx.Client(timeout=self.timeout, follow_redirects=True, verify=verify, event_hooks=hooks) as client,
                client.stream("GET", url, headers=headers) as response,
            ):
                body = b"" if is_busy(response.status_code) else self._read_body(response, deadline)
                return Reply(response.status_code, body), _seconds_to_wait(response.headers.get("retry-after", ""))
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Fault(f"{type(error).__name__}: {error}") from error

    def _check_redirect(self, response: "httpx.Response") -> None:
        """See each response before any redirect is followed. A subclass can raise ServiceError here to refuse it."""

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
                    raise ServiceError(
                        Phrase("the reply is over the limit of {limit:,} bytes. Ask for less", limit=REPLY_LIMIT)
                    )
                if time.monotonic() > deadline:
                    raise Fault(Phrase("the reply is too slow"))
        return bytes(body)


def given_or_default(downloader: Downloader | None) -> Downloader:
    """Check a loader's argument ``downloader``, and return the default settings for None."""
    if downloader is None:
        return Downloader()
    if not isinstance(downloader, Downloader):
        raise InputError(
            f"downloader must be an mz.Downloader, such as mz.Downloader(timeout=300), not {downloader!r}."
        )
    return downloader


@functools.cache
def _tls_context(*chosen_certificates: str | None) -> "ssl.SSLContext":
    """Make httpx's usual settings for TLS once for each choice of certificates, because they are slow to load."""
    import httpx

    return httpx.create_ssl_context()


def _seconds_to_wait(retry_after: str) -> float:
    """Read a Retry-After header, which is a number of seconds or a date. Anything else asks for no wait."""
    if retry_after.isdecimal():
        return float(retry_after)
    date = email.utils.parsedate_tz(retry_after)
    if date is None:
        return 0
    try:
        return max(email.utils.mktime_tz(date) - time.time(), 0)
    except (ValueError, OverflowError):
        return 0


def _explain(failure: GaveUp | InputError, what: str, hint: str) -> str:
    if isinstance(failure, GaveUp):
        return f"{what} failed {counted(failure.attempts, 'time')}: {failure}. {hint or 'Try again later.'}"
    return f"{what}: {str(failure).rstrip('.')}. {hint}".strip()


def _warn_of_lost_data(download: Download, what: str) -> None:
    if download.may_lack_data:
        warn(
            say(
                "{what} may be incomplete. The cache has a reply without data, which an earlier release may have "
                "stored over them. Run once online, while the service answers.",
                what=what,
            )
        )
