"""Large models on simulated data, the command's start, and one fit on whatever device JAX finds."""

import sys
from collections.abc import Callable

import jax
from regional_policy import simulated_regression, simulated_series
from spatial import _model as spatial_model
from timing import Figures, cold_command, first_and_warm, once, peak_gb

import macrozoo as mz


def _single(call: Callable[[], object]) -> Figures:
    return {"first_s": once(call), "peak_gb": peak_gb()}


def _streamed(regions: int, lags: int, rows: int) -> Figures:
    data = simulated_series(rows, regions + 4)
    blocks = mz.regional_blocks(data.columns[:regions])
    return _single(lambda: mz.SVAR(data, lags, blocks).fit(250, responses=(data.columns[-2], 48), progress=False))


def stream_510() -> Figures:
    """1,000 draws of 48 months' responses: 510 regions, 4 aggregates, 4 lags, 260 months."""
    return _streamed(510, 4, 260)


def svar_10x() -> Figures:
    """The same for 270 regions, 12 lags, 210 months."""
    return _streamed(270, 12, 210)


def enumeration_30() -> Figures:
    table = simulated_regression(30)
    return _single(mz.BMA(table["x0"], table.iloc[:, 1:]).enumerate)


def mc3_10x() -> Figures:
    """200 regressors: 4 chains of 100 draws, 2,000 steps each."""
    table = simulated_regression(200)
    return _single(lambda: mz.BMA(table["x0"], table.iloc[:, 1:]).fit(100, warmup=0, progress=False))


def spatial_10x() -> Figures:
    """270 regions and 9 lags: 2 chains of 20 draws, 15 sweeps each."""
    return _single(lambda: spatial_model(270).fit(20, 2, 0, progress=False))


def dsge() -> Figures:
    """estimate on 57 quarters."""
    return first_and_warm(mz.MSDSGE(mz.simulated_passthrough(57)).estimate, 1)


def dsge_10x() -> Figures:
    return first_and_warm(mz.MSDSGE(mz.simulated_passthrough(570)).estimate, 1)


def help_command() -> Figures:
    return cold_command(sys.executable, "-m", "macrozoo", "--help")


def device() -> Figures:
    """The SVAR of 31 variables and 12 lags on the CPU and, if there is one, on the GPU."""
    model = mz.SVAR(simulated_series(210, 31), 12)
    figures = {}
    for kind in dict.fromkeys(["cpu", jax.default_backend()]):
        figures[f"{kind}_warm_s"] = first_and_warm(lambda kind=kind: model.fit(progress=False, device=kind))["warm_s"]
    return figures


CASES = [stream_510, svar_10x, enumeration_30, mc3_10x, spatial_10x, dsge, dsge_10x, help_command, device]
