"""Dynamic eigenvalues, and Hallin and Liška's (2007) number of common shocks."""

import numpy as np


def _window(periods: int) -> int:
    return max(int(0.75 * np.sqrt(periods)), 1)


def spectral_density(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of standardised (time, series), by a Bartlett window: matrices on [0, π], and weights that average over them."""
    z, size = (series - series.mean(axis=0)) / series.std(axis=0), _window(len(series))
    lags = np.arange(size + 1)
    covariances = np.array([z[lag:].T @ z[: len(z) - lag] for lag in lags]) / len(z)
    kernel = np.where(lags, 1 - lags / (size + 1), 0.5) * np.exp(-2j * np.pi * np.outer(lags, lags) / (2 * size + 1))
    half = np.tensordot(kernel, covariances, 1)
    return half + half.conj().mT, np.where(lags, 2, 1) / (2 * size + 1)


def eigenvalues(density: np.ndarray, weights: np.ndarray, count: int | None = None) -> np.ndarray:
    """Those of the first ``count`` series, largest first, averaged over frequencies. They sum to ``count``."""
    return weights @ np.maximum(np.linalg.eigvalsh(density[:, :count, :count])[:, ::-1], 1e-14)


def hallin_liska(series: np.ndarray) -> tuple[int, np.ndarray]:
    """The number of shocks, and rows of (penalty c, number chosen, its sd over nested subsamples).

    As c grows the number falls from its cap. The answer is the first lower number on which all subsamples agree over
    a stretch of c, by the logarithmic criterion and their first penalty. The lag window blurs a strong factor into
    a weak second one, so a stretch is passed over if the next is over three times as long, in logs.
    """
    periods, n = series.shape
    density, weights = spectral_density(series[:, np.random.default_rng(0).permutation(n)])
    size, most, c = _window(periods), int(np.clip(n // 3, 1, 10)), np.arange(1, 301) / 100
    chosen = []
    for count in np.unique(np.linspace(max(3 * n // 4, most + 1), n, 8).astype(int)):
        left = np.cumsum(eigenvalues(density, weights, count)[::-1])[::-1][: most + 1] / count
        rate = max(min(count, size**2, np.sqrt(periods / size)), 1.5)
        penalty = (size**-2 + np.sqrt(size / periods) + 1 / count) * np.log(rate)
        chosen.append(np.argmin(np.log(left) + np.outer(c * penalty, np.arange(most + 1)), axis=1))
    whole, spread = chosen[-1], np.std(chosen, axis=0)
    stable = np.bincount(whole, (spread == 0) * 0.01 / c, most + 1)[:most]
    stable[0] = 0 if stable[1:].any() else 1
    clear = (stable >= min(0.1, stable.max())) & (3 * stable >= np.append(0, stable[:-1]))
    return int(np.flatnonzero(clear)[-1]), np.column_stack([c, whole, spread])
