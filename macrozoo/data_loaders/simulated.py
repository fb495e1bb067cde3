"""Simulated panels with a known truth, for demos, notebooks and benchmarks. Their dates mean nothing."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter


class CommonShockData(NamedTuple):
    """Simulated regional panels, and the truth behind them.

    Attributes:
        panels: The ``industry``, ``prices`` and ``credit`` panels, each month × region.
        national: The national ``output``, ``inflation`` and ``rate``, by month.
        exposure: Each region's loading, which is the same in all three panels.
        shock: The true monetary shock, by month.
        responses: The true responses of industry to that shock, horizon × region.
    """

    panels: dict[str, pd.DataFrame]
    national: pd.DataFrame
    exposure: pd.Series
    shock: pd.Series
    responses: pd.DataFrame


def simulated_common_shock(periods: int = 300, regions: int = 12, seed: int = 0) -> CommonShockData:
    """Simulate regional industry, prices and credit, each with one common factor.

    The factors follow a VAR(1) with three shocks. The last shock is monetary, and only credit feels it at once.

    Args:
        periods: The number of months.
        regions: The number of regions.
        seed: The seed of the random numbers.

    Returns:
        The ``panels`` and the ``national`` series, with the true ``exposure``, ``shock`` and ``responses``.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.simulated_common_shock(periods=60, regions=4)
        >>> data.panels["credit"].shape
        (60, 4)
    """
    rng = np.random.default_rng(seed)
    dates = pd.date_range("1990-01-01", periods=periods, freq="MS", name="date")
    names = [f"R{number:02d}" for number in range(1, regions + 1)]

    # factors(t) = dynamics · factors(t − 1) + impact · shocks(t)
    dynamics = np.array([[0.4, 0, 0.5], [0.2, 0.5, 0], [0, -0.2, 0.6]])
    impact = np.array([[1, 0, 0], [0.4, 1, 0], [0.5, -0.5, -1]])
    shocks = rng.normal(size=(periods, 3))
    factors = shocks @ impact.T
    for month in range(1, periods):
        factors[month] += dynamics @ factors[month - 1]

    exposure = pd.Series(np.linspace(1.6, 0.6, regions), pd.Index(names, name="region"), name="exposure")
    panels = {}
    for name, factor in zip(("industry", "prices", "credit"), factors.T, strict=True):
        local_noise = 0.7 * rng.normal(size=(periods, regions))
        panels[name] = pd.DataFrame(np.outer(factor, exposure) + local_noise, dates, names)

    national_loadings = np.array([[1, 0, 0], [0, 1, 0], [0.8, 0.3, -1]])
    national_noise = 0.1 * rng.normal(size=(periods, 3))
    national = pd.DataFrame(factors @ national_loadings.T + national_noise, dates, ["output", "inflation", "rate"])

    industry = 0
    monetary = 2
    factor_response = [
        (np.linalg.matrix_power(dynamics, horizon) @ impact)[industry, monetary] for horizon in range(25)
    ]
    return CommonShockData(
        panels=panels,
        national=national,
        exposure=exposure,
        shock=pd.Series(shocks[:, monetary], dates),
        responses=pd.DataFrame(np.outer(factor_response, exposure), columns=names),
    )


def simulated_nested_panel(
    sizes: list[int], periods: int = 87, shares: tuple[float, float, float] = (0.5, 0.2, 0.3), seed: int = 0
) -> tuple[pd.DataFrame, pd.Series]:
    """Simulate units in groups. Each unit is the sum of a national, a group and a local AR(1) process.

    Args:
        sizes: The number of units in each group.
        periods: The number of quarters.
        shares: The variances of the national, group and local parts. If they sum to one, they are the true shares.
        seed: The seed of the random numbers.

    Returns:
        The panel, quarter × unit, and each unit's group.

    Examples:
        >>> import macrozoo as mz
        >>> panel, groups = mz.simulated_nested_panel([2, 1], periods=40)
        >>> panel.shape
        (40, 3)
        >>> groups.tolist()
        ['G000', 'G000', 'G001']
    """
    rng = np.random.default_rng(seed)
    group_of_unit = np.repeat(np.arange(len(sizes)), sizes)
    units = len(group_of_unit)
    national_share, group_share, local_share = shares
    national = _draw_ar1(rng, periods, count=1, variance=national_share, persistence=0.6)
    group = _draw_ar1(rng, periods, count=len(sizes), variance=group_share, persistence=0.4)
    local = _draw_ar1(rng, periods, count=units, variance=local_share, persistence=0.2)

    names = [f"U{unit:04d}" for unit in range(units)]
    dates = pd.date_range("2000-01-01", periods=periods, freq="QS", name="date")
    panel = pd.DataFrame(national + group[:, group_of_unit] + local, dates, names)
    groups = pd.Series([f"G{number:03d}" for number in group_of_unit], names)
    return panel, groups


def _draw_ar1(rng: np.random.Generator, periods: int, count: int, variance: float, persistence: float) -> np.ndarray:
    """Draw independent AR(1) series, period × series, that have this variance in the long run."""
    burn_in = 50
    shocks = rng.normal(size=(burn_in + periods, count))
    shock_size = np.sqrt(variance * (1 - persistence**2))
    # The filter computes x(t) = persistence · x(t − 1) + shock_size · shocks(t).
    return lfilter([shock_size], [1, -persistence], shocks, axis=0)[burn_in:]
