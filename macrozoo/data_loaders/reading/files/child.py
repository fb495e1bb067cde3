"""The program of the child process in which ``isolation`` has a file parsed."""

import faulthandler
import os
import pickle
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from macrozoo.data_loaders.reading.limits import LIMITS
from macrozoo.errors import InputError

READY = b"ready in process "
IDLE_SECONDS = 30


class Request(NamedTuple):
    """A parser to call, with the parent's limits on a table's size and the time that the call may take."""

    parser: Callable[..., Any]
    arguments: tuple[Any, ...]
    limits: dict[str, int]
    seconds: float


class Reply(NamedTuple):
    """What came of a request.

    Attributes:
        value: What the parser returned.
        error: An error to raise as it is.
        fault: Why the parser failed on the file.
    """

    value: Any = None
    error: Exception | None = None
    fault: str | None = None


def answer(request: Request) -> Reply:
    """Call the parser. On a damaged file it may raise anything, and a panic in Rust is not even an Exception."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return Reply(request.parser(*request.arguments))
    except (InputError, ImportError) as error:
        return Reply(error=error)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        return Reply(fault=str(error).strip()[:200] or type(error).__name__)


def serve() -> None:
    """Answer the requests on standard input, until it closes or none has come for a while."""
    replies = open(os.dup(sys.stdout.fileno()), "wb")  # noqa: SIM115
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What a parser prints must not get among the replies.
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # A crash is foreseen, and should leave no core dump.
    replies.write(b"\n%s%d\n" % (READY, os.getpid()))
    replies.flush()

    while True:
        _exit_after(IDLE_SECONDS)
        request = pickle.load(sys.stdin.buffer)
        _exit_after(request.seconds)
        LIMITS.update(request.limits)
        pickle.dump(answer(request), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()


def _exit_after(seconds: float) -> None:
    """Set the time at which this process ends. This timer works on every system, even while compiled code hangs."""
    faulthandler.dump_traceback_later(seconds, exit=True)
