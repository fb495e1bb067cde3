"""What a service's reply can mean: data, an answer without data, or a failure."""

import codecs
import enum
import io
import json
import re
import zipfile
from collections.abc import Callable, Sized
from typing import Any, Final, NamedTuple, TypeAlias, TypeVar

import pandas as pd

from macrozoo.errors import InputError
from macrozoo.language import Phrase

T = TypeVar("T")
# A parser turns a reply's status and body into data. It raises Fault to ask again, or an InputError to give up.
Parser: TypeAlias = Callable[[int, bytes], T]

WHOLE_STATUSES = (200, 203)  # The second is a success that a proxy has passed on.
BUSY_STATUSES = (408, 429)  # These mean "request timeout" and "too many requests".
HTML = re.compile(rb"<!doctype html|<html|<head\b|<body", re.IGNORECASE)
# This matches a blank body, and JSON that has names but no values, such as [] and {"erro":{}}.
NO_VALUES = re.compile(rb"""(?:[\s\[\]{},]|null|"[^"]*"\s*:)*+""")
CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x1f]")
JSON_RECORDS = re.compile(rb'\s*(?P<in_list>\[\s*)?\{\s*"')


class Reply(NamedTuple):
    """A service's HTTP status and the body that came with it."""

    status: int
    body: bytes


class TooLarge(enum.Enum):
    """The type of ``TOO_LARGE``, which a parser returns if the service wants the request split into parts."""

    TOO_LARGE = enum.auto()


TOO_LARGE: Final = TooLarge.TOO_LARGE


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


class Blocked(Fault):
    """A service refuses scripts. It is not asked again, but another service with the same data is."""


def as_json(status: int, body: bytes) -> Any:
    """Parse a JSON reply. The Focus service wraps its errors in ``/* */``, so that is stripped first."""
    try:
        return json.loads(body.strip().removeprefix(b"/*").removesuffix(b"*/"))
    except (ValueError, RecursionError):
        content = Phrase("a web page") if is_web_page(body) else opening(body, 200)
        message = Phrase("status {status} with {content}, not data", status=status, content=content)
        if 400 <= status < 500:  # The request itself is at fault, so asking again would not help.
            raise ServiceError(message) from None
        raise Fault(message) from None


def opening(body: bytes, length: int = 60) -> str:
    """Quote the start of a reply for a message, unless it is not text."""
    if CONTROL_BYTES.search(body[:1000]):
        return Phrase("binary content")
    try:
        return repr(codecs.getincrementaldecoder("utf-8-sig")().decode(body[:length]))
    except UnicodeDecodeError:
        return repr(body[:length].decode("latin-1"))


def is_web_page(body: bytes) -> bool:
    """Tell whether a reply opens with a tag, as the services' error pages do."""
    return body.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"<")


def odata_rows(status: int, body: bytes) -> list[dict[str, Any]]:
    """Parse the rows of a reply in the OData format, which Focus and Ipeadata both use."""
    reply = as_json(status, body)
    if status >= 400:
        raise ServiceError(str(reply.get("mensagem") or reply)[:300])
    rows = reply["value"]
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise Fault(Phrase("the reply is not a list of rows: it begins with {opening}", opening=opening(body)))
    return rows


def is_busy(status: int) -> bool:
    """Tell whether a status says that the service cannot answer now."""
    return status >= 500 or status in BUSY_STATUSES


def parsed(reply: Reply, parse: Parser[T]) -> T:
    """Run a parser. A reply that it stumbles over counts as a passing fault, and so does a busy service."""
    if is_busy(reply.status):
        raise Fault(f"status {reply.status}")
    try:
        return parse(reply.status, reply.body)
    except (InputError, Fault, Warning):
        raise
    except Exception as error:  # Each library has errors of its own for damaged input.
        raise Fault(Phrase("the reply has an unexpected form ({error})", error=repr(error))) from error


def is_data(reply: Reply, value: object) -> bool:
    """Tell whether a reply is data, given the value that a parser made of it.

    The status and the body are judged as well as the value, so a lenient parser cannot pass a refusal off as data.
    """
    is_html = is_web_page(reply.body) and HTML.search(reply.body[:2000]) is not None
    if reply.status not in WHOLE_STATUSES or is_html or NO_VALUES.fullmatch(reply.body):
        return False
    return has_values(value) and not _is_cut_off(reply.body)


def _is_cut_off(body: bytes) -> bool:
    """Tell whether a body opens as JSON or as a zip, and does not close as one."""
    if body.startswith(b"PK\x03\x04"):
        return not zipfile.is_zipfile(io.BytesIO(body))
    opening = JSON_RECORDS.match(body)
    return opening is not None and not body.rstrip().endswith(b"]" if opening["in_list"] else b"}")


def measurements(table: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Return a table's columns of floats, which leaves out its dates and labels. If it has none, return it whole."""
    table = pd.DataFrame(table)
    floats = table.select_dtypes("float")
    return floats if floats.shape[1] else table


def has_values(value: object) -> bool:
    """Tell whether what a parser or a loader returns holds anything besides dates and labels."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return bool(measurements(value).notna().any(axis=None))
    if isinstance(value, Sized):
        return len(value) > 0
    return value is not None and value is not TOO_LARGE
