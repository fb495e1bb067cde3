"""Simulated panels with a known truth, for demos, notebooks and benchmarks. Their dates mean nothing."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter


class CommonShockData(NamedTuple):
    """``shock`` is the true monetary shock, and ``responses`` the industry panel's true responses (horizon ×
    region).
    """

    panels: dict[str, pd.DataFrame]
    national: pd.DataFrame
    exposure: pd.Series
    shock: pd.Series
    responses: pd.DataFrame


def simulated_common_shock(periods: int = 300, regions: int = 12, seed: int = 0) -> CommonShockData:
    """Simulated industry, prices and credit, driven by three shocks. Only credit feels the monetary one at once."""
    rng = np.random.default_rng(seed)
    dynamics = np.array([[0.4, 0, 0.5], [0.2, 0.5, 0], [0, -0.2, 0.6]])
    impact = np.array([[1, 0, 0], [0.4, 1, 0], [0.5, -0.5, -1]])
    shocks = rng.normal(size=(periods, 3))
    factors = shocks @ impact.T
    for t in range(1, periods):
        factors[t] += dynamics @ factors[t - 1]
    dates, names = (
        pd.date_range("1990-01-01", periods=periods, freq="MS", name="date"),
        [f"R{i + 1:02d}" for i in range(regions)],
    )
    exposure = pd.Series(np.linspace(1.6, 0.6, regions), pd.Index(names, name="region"), name="exposure")
    panels = {
        name: pd.DataFrame(np.outer(factor, exposure) + 0.7 * rng.normal(size=(periods, regions)), dates, names)
        for name, factor in zip(("industry", "prices", "credit"), factors.T, strict=True)
    }
    mix = np.array([[1, 0, 0], [0, 1, 0], [0.8, 0.3, -1]])
    national = pd.DataFrame(
        factors @ mix.T + 0.1 * rng.normal(size=(periods, 3)), dates, ["output", "inflation", "rate"]
    )
    path = [(np.linalg.matrix_power(dynamics, h) @ impact)[0, 2] for h in range(25)]
    return CommonShockData(
        panels,
        national,
        exposure,
        pd.Series(shocks[:, 2], dates),
        pd.DataFrame(np.outer(path, exposure), columns=names),
    )


def simulated_nested_panel(
    sizes: list[int], periods: int = 87, shares: tuple[float, float, float] = (0.5, 0.2, 0.3), seed: int = 0
) -> tuple[pd.DataFrame, pd.Series]:
    """A simulated panel with these national, group and local shares in groups of these sizes, and each unit's group."""
    rng, group = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    national, own, local = (
        lfilter([np.sqrt(share * (1 - rho**2))], [1, -rho], rng.normal(size=(periods + 50, count)), axis=0)[50:]
        for share, rho, count in zip(shares, (0.6, 0.4, 0.2), (1, len(sizes), len(group)), strict=True)
    )
    names, dates = (
        [f"U{i:04d}" for i in range(len(group))],
        pd.date_range("2000-01-01", periods=periods, freq="QS", name="date"),
    )
    return pd.DataFrame(national + own[:, group] + local, dates, names), pd.Series([f"G{g:03d}" for g in group], names)
