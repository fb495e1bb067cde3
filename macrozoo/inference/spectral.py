"""Dynamic eigenvalues, and Hallin and Liška's (2007) number of common shocks."""

import numpy as np
from jaxtyping import Complex, Float, Int

Density = Complex[np.ndarray, "frequency series series"]

# The criterion is tried with the penalty constants c = 0.01, 0.02, …, 3, on up to this many nested subsamples.
PENALTY_STEP = 0.01
PENALTY_CONSTANTS = np.arange(1, 301) / 100
SUBSAMPLES = 8


def _window(periods: int) -> int:
    """M, the longest lag in the spectral density."""
    return max(int(0.75 * np.sqrt(periods)), 1)


def spectral_density(series: Float[np.ndarray, "time series"]) -> tuple[Density, Float[np.ndarray, " frequency"]]:
    """Estimate the spectral density of the standardised series with a Bartlett window.

    With the autocovariances Γ_k, the density at the frequency θ_h = 2πh/(2M + 1) is, up to a factor of 2π,

        Σ(θ_h) = Σ_{|k| ≤ M} (1 − |k|/(M + 1))·Γ_k·exp(−ikθ_h).

    Returns the matrices for h = 0, …, M, which cover [0, π], and the weights that average over all frequencies.
    """
    periods = len(series)
    window = _window(periods)
    standardised = (series - series.mean(axis=0)) / series.std(axis=0)
    lags = np.arange(window + 1)
    harmonics = np.arange(window + 1)
    autocovariances = np.array([standardised[lag:].T @ standardised[: periods - lag] for lag in lags]) / periods

    # The negative lags give the conjugate transpose of the positive ones. Lag 0 is in both halves, so it is halved.
    lag_weights = np.where(lags == 0, 0.5, 1 - lags / (window + 1))
    waves = np.exp(-2j * np.pi * np.outer(harmonics, lags) / (2 * window + 1))
    half = np.tensordot(lag_weights * waves, autocovariances, 1)

    # Each frequency but zero stands for its negative too, where the eigenvalues are the same.
    frequency_weights = np.where(harmonics == 0, 1, 2) / (2 * window + 1)
    return half + half.conj().mT, frequency_weights


def eigenvalues(
    density: Density, weights: Float[np.ndarray, " frequency"], count: int | None = None
) -> Float[np.ndarray, " eigenvalue"]:
    """The dynamic eigenvalues of the first ``count`` series, largest first, averaged over the frequencies.

    They sum to ``count``.
    """
    by_frequency = np.linalg.eigvalsh(density[:, :count, :count])[:, ::-1]
    return weights @ np.maximum(by_frequency, 1e-14)


def hallin_liska(series: Float[np.ndarray, "time series"]) -> tuple[int, Float[np.ndarray, "constant 3"]]:
    """Choose the number of common shocks by Hallin and Liška's logarithmic criterion, with their first penalty.

    The penalty is multiplied by a constant c, and as c grows the chosen number falls from its cap. The answer is the
    first lower number on which nested subsamples of the series all agree over a stretch of c.

    Returns that number, and a row for each c that holds c, the number chosen on all series, and the standard deviation
    of the number over the subsamples.
    """
    periods, total = series.shape
    cap = int(np.clip(total // 3, 1, 10))
    # A subsample takes the first series. They are shuffled, always in the same way, so that it mixes all kinds.
    density, weights = spectral_density(series[:, np.random.default_rng(0).permutation(total)])
    smallest = max(3 * total // 4, cap + 1)
    sizes = np.unique(np.linspace(smallest, total, SUBSAMPLES).astype(int))

    chosen = [_minimise_criterion(eigenvalues(density, weights, size), periods, cap) for size in sizes]
    on_all_series = chosen[-1]
    disagreement = np.std(chosen, axis=0)
    table = np.column_stack([PENALTY_CONSTANTS, on_all_series, disagreement])
    return _first_stable_number(on_all_series, disagreement, cap), table


def _minimise_criterion(
    dynamic_eigenvalues: Float[np.ndarray, " eigenvalue"], periods: int, cap: int
) -> Int[np.ndarray, " constant"]:
    """For each c, find the number of shocks q, up to ``cap``, that minimises the criterion.

    For n series, that is

        log((1/n)·Σ_{j > q} λ_j) + q·c·penalty.
    """
    n = len(dynamic_eigenvalues)
    window = _window(periods)
    unexplained = np.cumsum(dynamic_eigenvalues[::-1])[::-1][: cap + 1] / n

    # penalty = (M⁻² + √(M/T) + 1/n)·log min(n, M², √(T/M)). The floor keeps the log positive in a tiny sample.
    rate = max(min(n, window**2, np.sqrt(periods / window)), 1.5)
    penalty = (window**-2 + np.sqrt(window / periods) + 1 / n) * np.log(rate)
    criterion = np.log(unexplained) + np.outer(PENALTY_CONSTANTS * penalty, np.arange(cap + 1))
    return np.argmin(criterion, axis=1)


def _first_stable_number(
    chosen: Int[np.ndarray, " constant"], disagreement: Float[np.ndarray, " constant"], cap: int
) -> int:
    """Find the largest number below the cap on which the subsamples agree over a long enough stretch of c."""
    # stretch[q] is the length, in log c, over which every subsample chooses q.
    log_steps = (disagreement == 0) * PENALTY_STEP / PENALTY_CONSTANTS
    stretch = np.bincount(chosen, weights=log_steps, minlength=cap + 1)[:cap]

    # A large enough c always chooses zero, so zero is the answer only if no other number has a stretch.
    stretch[0] = 0 if stretch[1:].any() else 1
    long_enough = stretch >= min(0.1, stretch.max())

    # The lag window blurs a strong factor into a weak second one. So a stretch is passed over if the next one, which
    # belongs to one shock fewer, is over three times as long.
    next_stretch = np.append(0, stretch[:-1])
    stands_out = 3 * stretch >= next_stretch
    return int(np.flatnonzero(long_enough & stands_out)[-1])
