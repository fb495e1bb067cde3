"""What one simulated sample says about one band or test."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

QUANTILES = [0.05, 0.16, 0.5, 0.84, 0.95]


class Record(NamedTuple):
    """Each figure is a mean over the entries of ``quantity``, such as regions and horizons.

    ``warning`` is a phrase of the warning that the product should give about this quantity, if there is one.
    """

    quantity: str
    figures: dict[str, float]
    warning: str = ""

    def warned_by(self, phrase: str) -> "Record":
        return self._replace(warning=phrase)


class Design(NamedTuple):
    """``run(seed)`` simulates a sample, fits it and yields records."""

    title: str
    samples: int
    run: Callable[[int], Iterator[Record]]


def band(quantity: str, truth: Any, point: Any, band_90: Any = None, band_68: Any = None) -> Record:
    """The error of ``point``, and whether each band, a pair of ends, covers the truth."""
    truth = np.asarray(truth, float)
    figures = {"truth": truth.mean(), "bias": np.mean(np.asarray(point) - truth)}
    for name, ends in (("cover 90", band_90), ("cover 68", band_68)):
        if ends is not None:
            low, high = np.asarray(ends, float)
            known = np.isfinite(low + high)
            figures["missing"] = 1 - known.mean()
            if known.any():
                figures[name] = ((low <= truth) & (truth <= high))[known].mean()
    return Record(quantity, figures)


def quantile_band(quantity: str, truth: Any, quantiles: Any) -> Record:
    """From the quantiles 5%, 16%, 50%, 84% and 95%, along the first axis."""
    q05, q16, median, q84, q95 = np.asarray(quantiles)
    return band(quantity, truth, median, (q05, q95), (q16, q84))


def table_band(quantity: str, truth: Any, table: pd.DataFrame, column: str) -> Record:
    """From a table in which the quantiles of ``column`` end in ``_q05`` and so on."""
    band_68 = table[[f"{column}_q16", f"{column}_q84"]].T if f"{column}_q16" in table else None
    return band(quantity, truth, table[column], table[[f"{column}_q05", f"{column}_q95"]].T, band_68)


def normal_band(quantity: str, truth: Any, point: Any, stderr: Any) -> Record:
    point = np.asarray(point, float)
    margin = 1.645 * np.asarray(stderr, float)
    return band(quantity, truth, point, (point - margin, point + margin))


def size(quantity: str, pvalues: Any) -> Record:
    """How often a test of a true null rejects at 5%. A test without a p-value counts as missing."""
    pvalues = np.asarray(pvalues, float)
    known = pvalues[np.isfinite(pvalues)]
    figures = {"missing": 1 - known.size / pvalues.size}
    return Record(quantity, figures | ({"rejects": np.mean(known <= 0.05)} if known.size else {}))


def autoregressions(rng: np.random.Generator, rho: float, periods: int, count: int) -> np.ndarray:
    """Stationary AR(1) paths of unit variance, (period, path)."""
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=(periods + 200, count)), axis=0)[200:]


def simulate_var(rng: np.random.Generator, lag_coef: np.ndarray, impact: np.ndarray, periods: int) -> np.ndarray:
    return driven_by(rng.normal(size=(periods + 200, len(impact))), lag_coef, impact)


def driven_by(shocks: np.ndarray, lag_coef: np.ndarray, impact: np.ndarray) -> np.ndarray:
    """The VAR's path under these shocks, without its first 200 periods."""
    y = shocks @ impact.T
    for t in range(len(lag_coef), len(y)):
        y[t] += sum(coef @ y[t - lag] for lag, coef in enumerate(lag_coef, 1))
    return y[200:]


def true_responses(lag_coef: np.ndarray, impact: np.ndarray, horizon: int) -> np.ndarray:
    """(horizon, variable), after a shock with this ``impact``."""
    path = [impact]
    for _ in range(horizon):
        path.append(sum(coef @ earlier for coef, earlier in zip(lag_coef, path[::-1], strict=False)))
    return np.array(path)


def dated(values: np.ndarray, columns: Any, freq: str = "MS") -> pd.DataFrame:
    return pd.DataFrame(values, pd.date_range("1996-01-01", periods=len(values), freq=freq), columns)
