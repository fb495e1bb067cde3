"""Sign restrictions beside impulso and srvar-toolkit, and instruments on a large VAR.

``python benchmarks/identification.py UHLIG.csv`` runs the first case on Uhlig's data, in place of simulated ones. The
variable MACROZOO_PEER_PYTHON names the Python of the environment that holds the two peers.
"""

import os
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from peers.sign_search import Job, meets_signs, responses
from regional_policy import simulated_series
from timing import Figures, peak_gb, peer

import macrozoo as mz

UHLIG_SIGNS = {
    "log_gdp": 0,
    "log_deflator": -1,
    "log_commodity_prices": -1,
    "log_total_reserves": 0,
    "log_nonborrowed_reserves": -1,
    "fed_funds": 1,
}
HORIZON = 5


def _timed(function: Callable[[], Any], repeats: int) -> tuple[Figures, Any]:
    """Time the first call, which compiles, and the median of later ones, by the clock and by the CPU's threads."""
    clock_times = []
    cpu_times = []
    for _ in range(1 + repeats):
        answer = None  # The last answer would count toward the next call's memory.
        clock = time.perf_counter()
        cpu = time.process_time()
        answer = function()
        cpu_times.append(time.process_time() - cpu)
        clock_times.append(time.perf_counter() - clock)
    figures = {
        "first_s": clock_times[0],
        "first_cpu_s": cpu_times[0],
        "warm_s": statistics.median(clock_times[1:]),
        "warm_cpu_s": statistics.median(cpu_times[1:]),
    }
    return figures, answer


def _job(result: Any) -> Job:
    var = mz.VARView.of(result)
    impacts = np.linalg.inv(var.a0)
    return Job(var.lag_coef, impacts @ impacts.swapaxes(1, 2), np.array(list(UHLIG_SIGNS.values())), HORIZON)


def _peer_rates(python: str, job: Job) -> Figures:
    """Each peer's accepted draws a second, at the best of its settings."""
    rates = {}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/job.npz", **job._asdict())
        for name in ("impulso", "srvar"):
            rates[f"{name}_rate"], rates[f"{name}_cpu_rate"] = peer(python, f"{name}_signs.py", f"{folder}/job.npz")
    return rates


def uhlig_signs(file: str | None = None) -> Figures:
    """Six series, 12 lags, 468 months, 4,000 draws. All three search the same draws, and the fit is not timed."""
    python = os.environ.get("MACROZOO_PEER_PYTHON")
    if not python:
        raise SystemExit("Set MACROZOO_PEER_PYTHON to a Python with impulso and srvar-toolkit. See docs/benchmarks.md.")
    jax.config.update("jax_enable_compilation_cache", False)
    names = list(UHLIG_SIGNS)
    data = simulated_series(468, 6).set_axis(names, axis=1) if file is None else mz.read_table(file)[names]
    nearly_flat = mz.SimsZha(overall=100, lag=10, constant=100, unit_root=0, cointegration=0)
    fit = mz.SVAR(data, 12, prior=nearly_flat).fit(progress=False)

    rules = {"policy": {name: (sign, range(HORIZON + 1)) for name, sign in UHLIG_SIGNS.items() if sign}}
    figures, signed = _timed(lambda: mz.sign_restrictions(fit, rules, progress=False), repeats=9)
    found = _job(signed)
    impact = mz.irf(signed, "policy", 0).values.reshape(-1, len(names))
    assert meets_signs(found, responses(found.lag_coef, impact, HORIZON)).all()

    attributes = mz.VARView.of(signed).attrs
    figures |= {name: attributes[name] for name in ("acceptance_rate", "effective_draws")}
    figures |= _peer_rates(python, _job(fit))
    for timer in ("", "_cpu"):
        faster_peer = max(figures[f"impulso{timer}_rate"], figures[f"srvar{timer}_rate"])
        for call in ("first", "warm"):
            rate = figures["effective_draws"] / figures[f"{call}{timer}_s"]
            figures[f"{call}{timer}_rate"] = rate
            figures[f"{call}{timer}_ratio"] = rate / faster_peer
    return figures


def instruments() -> Figures:
    """31 variables, 12 lags, 176 months, 4,000 draws. The peak memory includes the fit, and the times do not."""
    warnings.simplefilter("ignore", mz.MacrozooWarning)
    jax.config.update("jax_enable_compilation_cache", False)
    data = simulated_series(176, 31)
    innovation = (data["s29"] - 0.7 * data["s29"].shift()).dropna()
    instrument = innovation / innovation.std() + np.random.default_rng(1).normal(size=len(innovation))
    fit = mz.SVAR(data, 12, mz.regional_blocks(data.columns[:27])).fit(progress=False)
    fit_peak = peak_gb()
    figures, _ = _timed(lambda: mz.external_instruments(fit, instrument, "s29", progress=False), repeats=3)
    return figures | {"fit_peak_gb": fit_peak, "peak_gb": peak_gb()}


CASES = [uhlig_signs, instruments]

if __name__ == "__main__":
    print(", ".join(f"{name} {value:.4g}" for name, value in uhlig_signs(*sys.argv[1:]).items()))
