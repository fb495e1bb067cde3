"""A table at any https address, such as a query to an SDMX service."""

import dataclasses
import functools
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import urlsplit

import pandas as pd

from macrozoo.data_loaders.services import losses
from macrozoo.data_loaders.services.http import Downloader, given_or_default
from macrozoo.data_loaders.services.replies import (
    CONTROL_BYTES,
    JSON_RECORDS,
    WHOLE_STATUSES,
    ServiceError,
    is_web_page,
    opening,
)
from macrozoo.data_loaders.tables import read_table
from macrozoo.errors import InputError
from macrozoo.language import Phrase

if TYPE_CHECKING:
    import httpx

STATA = b"<stata_dta>"  # This is the one format of tables that opens with a tag.
SUFFIX = re.compile(r"\.[A-Za-z0-9]{1,8}")


class Reading(NamedTuple):
    """The table in one reply, the warnings that reading it gave, and the reply's body."""

    table: pd.DataFrame
    cautions: list[Warning]
    body: bytes


def https_address(url: str) -> str:
    """Return an address as it is, or refuse it if it is not a plain https address."""
    try:
        parts = urlsplit(url)
        has_host = bool(parts.hostname) and parts.port != 0
    except ValueError as error:
        raise InputError(f"{url!r} is not a valid address: {error}.") from error
    if parts.username is not None:
        raise InputError("an address must not hold a user's name or a password, because the report shows it.")
    if not url.lower().startswith("https://") or not has_host:
        raise InputError(f"{url!r} must begin with https:// and a host. Any other table can be saved as a file.")
    return url


def read_url(url: str, *, downloader: Downloader | None = None, **options: Any) -> pd.DataFrame:
    """Download a table, and read it as `read_table` reads a file with these options."""
    https_address(url)
    settings = dataclasses.asdict(given_or_default(downloader))
    parse = functools.partial(_parse, url, options)
    reading = HttpsDownloader(**settings).get(url, parse, url)
    for caution in reading.cautions:
        warnings.warn(caution, stacklevel=2)
    return reading.table


class HttpsDownloader(Downloader):
    """A downloader that follows a redirect only to another https address, and whose data are a `Reading`."""

    def _loss(self, new: Reading, cached: Callable[[], Reading]) -> str | None:
        """Compare the bodies as well as the tables, since a file that is cut off can still be read."""
        old = cached()
        if len(new.body.rstrip()) < len(old.body.rstrip()) and old.body.startswith(new.body):
            return Phrase("the new reply is only the start of the cached one")
        is_text = not CONTROL_BYTES.search(new.body)
        if is_text and old.body.endswith(b"\n") and not new.body.endswith((b"\n", b"\r")):
            return Phrase("the new reply stops in the middle of a line")
        return losses.loss(old.table, new.table)

    def _check_redirect(self, response: "httpx.Response") -> None:
        """Refuse a redirect to anything but https. An address with no scheme keeps the present one."""
        import httpx

        target = response.headers["location"] if response.has_redirect_location else ""
        if httpx.URL(target).scheme not in ("", "https"):
            raise ServiceError(
                Phrase(
                    "it redirects to {target}, which is not https. Download it yourself, and give the file",
                    target=target,
                )
            )


def _parse(url: str, options: dict[str, Any], status: int, body: bytes) -> Reading:
    """Read a reply. Even an error message can pass for a table of text, so the table must have numbers."""
    if status not in WHOLE_STATUSES:
        raise ServiceError(
            Phrase("the server answered with status {status}. Check the address in a browser", status=status)
        )
    if (is_web_page(body) and not body.startswith(STATA)) or JSON_RECORDS.match(body):
        raise ServiceError(
            Phrase(
                "the reply is a web page, XML or JSON, not a table. Give the address of the file itself, or ask the "
                "service for CSV"
            )
        )
    reading = _read_as_file(url, body, options)
    if not reading.table.select_dtypes("number").notna().any(axis=None):
        raise ServiceError(Phrase("the reply holds no numbers: it begins with {opening}", opening=opening(body)))
    return reading


def _read_as_file(url: str, body: bytes, options: dict[str, Any]) -> Reading:
    """Read a reply from a temporary file, which no message names.

    Warnings are held back, because an old copy in the cache is read too, and only those of the copy in use matter.
    """
    suffix = PurePosixPath(urlsplit(url).path).suffix
    name = f"reply{suffix}" if SUFFIX.fullmatch(suffix) else "reply"
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        file = Path(folder, name)
        file.write_bytes(body)
        try:
            table = read_table(file, **options)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{file}: ").replace(str(file), url)) from error
    cautions = [warning.category(str(warning.message).replace(f"{name}: ", f"{url}: ", 1)) for warning in caught]
    return Reading(table, cautions, body)
