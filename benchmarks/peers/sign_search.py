"""What the peers' searches for sign restrictions share: the job, the check of their answers, and the timing.

This needs only NumPy, since it runs in the peers' environment as well as in ours.
"""

import resource
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

PILOT_DRAWS = 400
TIMED_DRAWS = 2000
REPEATS = 3
CAP_BYTES = 8 * 10**9


class Job(NamedTuple):
    """Draws of a reduced form, and each series' sign (1, −1 or 0 for none) from the impact through ``horizon``."""

    lag_coef: np.ndarray  # (draw, lag, equation, variable)
    covariance: np.ndarray  # (draw, variable, variable)
    signs: np.ndarray
    horizon: int

    @property
    def names(self) -> list[str]:
        return [f"y{place}" for place in range(len(self.signs))]

    @property
    def symbols(self) -> dict[str, str]:
        return {name: "+" if sign > 0 else "-" for name, sign in zip(self.names, self.signs, strict=True) if sign}

    def first(self, draws: int) -> "Job":
        return self._replace(lag_coef=self.lag_coef[:draws], covariance=self.covariance[:draws])


class Search(NamedTuple):
    """``run()`` is what is timed. ``accepted`` takes its answer, checks it, and counts the accepted draws."""

    run: Callable[[], object]
    accepted: Callable[..., int]


def responses(lag_coef: np.ndarray, impact: np.ndarray, horizon: int) -> np.ndarray:
    """(draw, horizon, variable), after a shock with this impact, which is (draw, variable)."""
    path = [impact]
    for step in range(1, horizon + 1):
        lags = range(1, min(step, lag_coef.shape[1]) + 1)
        path.append(sum(np.einsum("dev,dv->de", lag_coef[:, lag - 1], path[step - lag]) for lag in lags))
    return np.stack(path, axis=1)


def meets_signs(job: Job, paths: np.ndarray) -> np.ndarray:
    """Mark the draws whose responses have every sign at every restricted horizon."""
    return (paths[:, : job.horizon + 1] * job.signs >= 0).all(axis=(1, 2))


def _rates(search: Search) -> tuple[float, float]:
    """Accepted draws a second, by the clock and by CPU time."""
    clock = time.perf_counter()
    cpu = time.process_time()
    answer = search.run()
    cpu = time.process_time() - cpu
    clock = time.perf_counter() - clock
    accepted = search.accepted(answer)
    return accepted / clock, accepted / cpu


def report_best(settings: Mapping[str, Callable[[Job], Search]]) -> None:
    """Try each setting on the job in the command's file, time the best one, and print its two rates last."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    warnings.simplefilter("ignore")  # A peer warns of the draws that it gives up on, which are not counted.
    with np.load(sys.argv[1]) as stored:
        job = Job(stored["lag_coef"], stored["covariance"], stored["signs"], int(stored["horizon"]))

    pilots = {name: _rates(prepare(job.first(PILOT_DRAWS)))[1] for name, prepare in settings.items()}
    for name, rate in pilots.items():
        print(f"{name}: {rate:.0f} a second of CPU time")
    search = settings[max(pilots, key=pilots.get)](job.first(TIMED_DRAWS))
    by_clock, by_cpu = zip(*(_rates(search) for _ in range(REPEATS)), strict=True)
    print(statistics.median(by_clock), statistics.median(by_cpu))
