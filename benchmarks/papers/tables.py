"""A table of the page, and the ways in which a figure is written in it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Table(NamedTuple):
    """Every cell is text, so that a published figure keeps the digits with which it was printed."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def number(value: float, decimals: int = 2) -> str:
    return f"{float(value):z,.{decimals}f}".replace("-", "−")


def with_error(value: float, error: float, decimals: int = 2) -> str:
    """Write an estimate with its standard error."""
    return f"{number(value, decimals)} ({number(error, decimals)})"


def with_interval(value: float, low: float, high: float, decimals: int = 2) -> str:
    return f"{number(value, decimals)} ({number(low, decimals)} to {number(high, decimals)})"


def simulated(value: float, error: float, decimals: int = 2) -> str:
    """Write a figure with its Monte Carlo standard error, which is rounded up so that it never reads as zero."""
    rounded_up = np.ceil(error * 10**decimals) / 10**decimals
    return f"{number(value, decimals)} ± {number(rounded_up, decimals)}"


def batch_error(batches: Sequence[float]) -> float:
    """Find the Monte Carlo error of a figure from its values on equal and independent parts of the draws."""
    return float(np.std(batches, ddof=1) / np.sqrt(len(batches)))


def share_error(share: float, draws: int) -> float:
    """Find the Monte Carlo error of a share of independent draws, such as a bootstrap's p-value."""
    return float(np.sqrt(share * (1 - share) / draws))
