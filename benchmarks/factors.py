"""The factor models on simulated data. The hierarchical one has the paper's 510 units in 27 groups over 87 quarters."""

import subprocess
import sys
from pathlib import Path

from timing import Figures, first_and_warm

import macrozoo as mz

SIZES = [1, 4, 4, 5, 6, 6, 9, 11, 11, 11, 11, 12, 14, 15, 18, 18, 18, 19, 21, 22, 22, 24, 29, 34, 43, 52, 70]
CAP_S = 240


def _model(times: int = 1) -> mz.HierarchicalFactor:
    return mz.HierarchicalFactor(
        *mz.simulated_nested_panel([max(size, 2) for size in SIZES[:-1]] * times + [69] * times)
    )


def nested_estimate() -> Figures:
    return first_and_warm(_model().estimate)


def nested_estimate_10x() -> Figures:
    return first_and_warm(_model(10).estimate)


def _sweeps(model: mz.HierarchicalFactor) -> Figures:
    return first_and_warm(lambda: model.fit(400, 1, 0, progress=False, dispersed=True), 1)


def nested_fit() -> Figures:
    """2,000 sweeps."""
    return _sweeps(_model())


def nested_fit_10x() -> Figures:
    return _sweeps(_model(10))


def nested_peer() -> Figures:
    """statsmodels' DynamicFactorMQ with the same blocks, capped at four minutes and 8 GB."""
    script = Path(__file__).parent / "peers" / "dynamic_factor_mq.py"
    try:
        done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=CAP_S)
    except subprocess.TimeoutExpired:
        return {"stopped_at_cap_s": CAP_S}
    if done.returncode and "MemoryError" not in done.stderr:
        raise SystemExit(done.stderr)
    return {"stopped_at_cap_gb": 8} if done.returncode else {"peer_s": float(done.stdout)}


def _common_shock(regions: int) -> Figures:
    data = mz.simulated_common_shock(187, regions)
    return first_and_warm(lambda: mz.DynamicFactor(data.panels, data.national, "rate", 3).fit(progress=False), 1)


def common_shock() -> Figures:
    """Three panels of 8 regions over 187 months, 4,000 draws."""
    return _common_shock(8)


def common_shock_10x() -> Figures:
    return _common_shock(80)


CASES = [nested_estimate, nested_estimate_10x, nested_fit, nested_fit_10x, nested_peer, common_shock, common_shock_10x]
