"""The SVAR and model averaging beside Zha's routines and BMS, on simulated data."""

import sys
import tempfile

import numpy as np
import pandas as pd
from timing import Figures, cold_command, first_and_warm, peer

import macrozoo as mz


def simulated_series(rows: int, columns: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(rows, columns)) + 0.5 * rng.normal(size=(rows, 1))
    return pd.DataFrame(shocks).ewm(alpha=0.3).mean().add_prefix("s")


def simulated_regression(regressors: int) -> pd.DataFrame:
    """72 rows, as in the growth data of Fernández, Ley and Steel, with correlated regressors of fading relevance."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(72, regressors)) + rng.normal(size=(72, 3)) @ rng.normal(size=(3, regressors)) / 2
    y = x @ (0.88 ** np.arange(regressors) * rng.choice([-1, 1], regressors)) + rng.normal(size=72)
    return pd.DataFrame(np.column_stack([y, x])).add_prefix("x")


def _svar(simultaneous: bool) -> Figures:
    data = simulated_series(210, 31)
    lags = 12
    draws = 4000
    free = np.eye(31, dtype=bool) | (np.tri(31, dtype=bool) & (np.arange(31) >= 27)[:, None])
    if simultaneous:
        free[np.arange(27), np.arange(1, 28)] = True  # a cycle through the regions and the first aggregate
    pattern = pd.DataFrame(free, data.columns, data.columns)
    figures = first_and_warm(lambda: mz.SVAR(data, lags, pattern).fit(draws // 4, warmup=0, progress=False))
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/data.csv", data, delimiter=",")
        np.savetxt(f"{folder}/free.csv", free, delimiter=",")
        theirs = sum(peer("octave-cli", "zha.m", folder, lags, 500))
    size = draws * 8 * (31 * (31 * lags + 1 + 31) + 210 - lags) / 1e9
    return figures | {"result_gb": size, "ms_a_draw": 1e3 * figures["warm_s"] / draws, "peer_s": theirs * draws}


def svar() -> Figures:
    """31 variables in regional blocks, 12 lags, 210 months, 4,000 draws; building the model is included."""
    return _svar(False)


def svar_simultaneous() -> Figures:
    """The same with 28 equations in one simultaneous block."""
    return _svar(True)


def _bms(table: pd.DataFrame, steps: int) -> float:
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        table.to_csv(file.name, index=False)
        return peer("Rscript", "bms.R", file.name, steps)[0]


def enumeration() -> Figures:
    """PIP, mean and sd over 2^20 models."""
    table = simulated_regression(20)
    model = mz.BMA(table["x0"], table.iloc[:, 1:])
    return first_and_warm(model.enumerate, 9) | {"peer_s": _bms(table, 0)}


def mc3() -> Figures:
    """41 regressors and fit's defaults: 4 chains of 1,100 draws, 410 steps each. BMS is timed on 200,000 steps."""
    table = simulated_regression(41)
    steps = 4 * 1100 * 410
    model = mz.BMA(table["x0"], table.iloc[:, 1:])
    figures = first_and_warm(lambda: model.fit(progress=False))
    return figures | {"steps_a_second": steps / figures["warm_s"], "peer_s": _bms(table, 200_000) * steps / 200_000}


def demo() -> Figures:
    """``macrozoo demo`` from start to report."""
    return cold_command(sys.executable, "-m", "macrozoo", "demo")


CASES = [svar, svar_simultaneous, enumeration, mc3, demo]
