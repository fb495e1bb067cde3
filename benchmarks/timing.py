"""Timers shared by the benchmark cases."""

import os
import resource
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

PEERS = Path(__file__).parent / "peers"
Figures = dict[str, float]


def once(function: Callable[[], Any]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def peak_gb(who: int = resource.RUSAGE_SELF) -> float:
    return resource.getrusage(who).ru_maxrss * 1024 / 1e9


def first_and_warm(function: Callable[[], Any], repeats: int = 3) -> Figures:
    """The first call, which compiles, and the median of later ones."""
    first = once(function)
    return {"first_s": first, "warm_s": statistics.median(once(function) for _ in range(repeats)), "peak_gb": peak_gb()}


def peer(program: str, script: str, *args: Any) -> list[float]:
    """Run a peer's script, which prints its own timings on its last line."""
    if shutil.which(program) is None:
        raise SystemExit(f"{program} is not installed; docs/benchmarks.md lists the packages.")
    done = subprocess.run([program, str(PEERS / script), *map(str, args)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{script} failed:\n{done.stderr}")
    return [float(word) for word in done.stdout.strip().splitlines()[-1].split()]


def cold_command(*command: str) -> Figures:
    """A command in a scratch folder, with an empty compilation cache."""
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"MACROZOO_CACHE": f"{folder}/cache"}
        spent = once(lambda: subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True))
    return {"first_s": spent, "peak_gb": peak_gb(resource.RUSAGE_CHILDREN)}
