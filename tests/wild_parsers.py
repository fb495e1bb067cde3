"""Parsers that go wrong in every way. A child process imports this file, so it imports little."""

import os
import signal
import time


def crash(data):
    os.kill(os.getpid(), signal.SIGSEGV)


def hang(data):
    sum(range(10**15))  # This loop is compiled, and lets no other thread of Python run.


def fill_memory(data):
    hoard = []
    for _ in range(100):
        hoard.append(b"x" * 10_000_000)
        time.sleep(0.01)


def panic(data):
    raise BaseException("index out of bounds")


def process_number(data):
    print("What a parser prints is no part of its reply.", flush=True)
    return os.getpid()
