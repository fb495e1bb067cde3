"""Run the parser of a binary format in a child process, which may crash or be stopped without harm to this one.

A damaged file can make a compiled parser kill the interpreter, hang, or fill the memory. The child is a fresh
interpreter that imports only the parser. It waits a short while for another file, so that a loop over files starts it
once. Where no child can be started, the parser runs in this process.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import psutil

from macrozoo.data_loaders.reading.files import child
from macrozoo.data_loaders.reading.limits import LIMITS, PARSER_LIMITS
from macrozoo.errors import InputError

Parsed = TypeVar("Parsed")

MEGABYTE = 1_000_000
SECONDS_BETWEEN_CHECKS = 0.02
MOST_MEGABYTES_WHILE_IDLE = 300


class Child:
    """A child process that is ready to parse files. Making one raises OSError if it cannot be started."""

    def __init__(self) -> None:
        self.process = _start_python(f"from {child.__name__} import serve; serve()")
        assert self.process.stdin and self.process.stdout
        self.requests = self.process.stdin
        self.replies = self.process.stdout
        self.used_too_much_memory = False
        # Whatever a site's start-up scripts may print comes before the child's own first line.
        for line in self.replies:
            if line.startswith(child.READY):
                # On Windows this is not the process that was started, which only launches an environment's Python.
                self.interpreter = psutil.Process(int(line.removeprefix(child.READY)))
                return
        self._close()
        raise OSError("The child process did not start.")

    def ask(self, request: child.Request, megabytes: float) -> child.Reply | None:
        """Return the child's reply, or None if it died or was stopped."""
        finished = threading.Event()
        watcher = threading.Thread(target=self._watch_memory, args=(megabytes, finished), daemon=True)
        watcher.start()
        try:
            pickle.dump(request, self.requests, pickle.HIGHEST_PROTOCOL)
            self.requests.flush()
            return pickle.load(self.replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        finally:
            finished.set()
            watcher.join()

    def megabytes(self) -> float:
        """Measure the memory that the child holds."""
        try:
            return self.interpreter.memory_info().rss / MEGABYTE
        except psutil.Error:
            return 0

    def stop(self) -> None:
        """End the child, whatever it is doing."""
        self._kill()
        self._close()

    def _watch_memory(self, megabytes: float, finished: threading.Event) -> None:
        while not finished.wait(SECONDS_BETWEEN_CHECKS):
            if self.megabytes() > megabytes:
                self.used_too_much_memory = True
                self._kill()

    def _kill(self) -> None:
        with contextlib.suppress(psutil.Error):
            self.interpreter.kill()

    def _close(self) -> None:
        with contextlib.suppress(OSError):  # Closing writes what is left in the buffer, which a dead child cannot take.
            self.requests.close()
        self.replies.close()
        self.process.wait()


# The idle child is kept under its parent's process number, so that a fork of this process starts one of its own.
_idle: dict[int, Child] = {}


def parse(parser: Callable[..., Parsed], data: bytes, *arguments: Any, what: str) -> Parsed:
    """Return ``parser(data, *arguments)``, or refuse the file, which an error calls ``what``."""
    size = len(data) / MEGABYTE
    seconds = PARSER_LIMITS["seconds"] + PARSER_LIMITS["seconds per megabyte"] * size
    megabytes = PARSER_LIMITS["megabytes"] + PARSER_LIMITS["megabytes per megabyte"] * size
    reply = _reply_to(child.Request(parser, (data, *arguments), LIMITS, seconds), megabytes)
    if reply.error is not None:
        raise reply.error
    if reply.fault is not None:
        raise InputError(
            f"the {what} is damaged, cut short or of a kind that cannot be read ({reply.fault}). "
            "Get a fresh copy, or save the table as CSV."
        )
    return reply.value


def _reply_to(request: child.Request, megabytes: float) -> child.Reply:
    waiting = _idle.pop(os.getpid(), None)
    try:
        helper = waiting or Child()
    except (OSError, psutil.Error):
        return child.answer(request)

    start = time.monotonic()
    reply = None
    try:
        reply = helper.ask(request, megabytes)
    finally:
        _keep_or_stop(helper, is_sound=reply is not None)
    if reply is not None:
        return reply
    if helper.used_too_much_memory:
        return child.Reply(fault=f"reading it took more than the limit of {megabytes:,.0f} MB of memory")
    if time.monotonic() - start >= 0.99 * request.seconds:  # The child's clock may run a little ahead of this one.
        return child.Reply(fault=f"reading it took more than the limit of {request.seconds:,.0f} seconds")
    if waiting is not None:  # That child may have tired of waiting, or been harmed by an earlier file.
        return _reply_to(request, megabytes)
    return child.Reply(fault="its parser crashed")


def _keep_or_stop(helper: Child, is_sound: bool) -> None:
    """Keep a child for the next file, unless it is large or another thread has left one already."""
    is_worth_keeping = is_sound and helper.megabytes() < MOST_MEGABYTES_WHILE_IDLE
    if not is_worth_keeping or _idle.setdefault(os.getpid(), helper) is not helper:
        helper.stop()


@atexit.register
def stop_idle_child() -> None:
    """End the child that is waiting for another file, if there is one."""
    waiting = _idle.pop(os.getpid(), None)
    if waiting is not None:
        waiting.stop()


def _start_python(program: str) -> subprocess.Popen[bytes]:
    """Start this interpreter afresh, with the same packages in reach."""
    interpreter = Path(sys.executable or "")
    if not interpreter.name.lower().startswith("python"):  # Python is embedded in another program, or frozen.
        raise OSError("There is no interpreter to start.")
    folders = [os.path.abspath(folder) for folder in sys.path]
    package_folder = str(Path(__file__).parents[__name__.count(".")])
    if package_folder not in folders:
        folders.insert(0, package_folder)
    return subprocess.Popen(
        [str(interpreter), "-P", "-c", program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=interpreter.anchor or None,  # Windows cannot delete a folder in which a process works.
        env=os.environ | {"PYTHONPATH": os.pathsep.join(folders), "OPENBLAS_NUM_THREADS": "1"},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
