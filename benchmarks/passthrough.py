"""The bootstrap of the Markov-switching DSGE beside statsmodels, on 57 simulated quarters."""

import warnings

import numpy as np
import pandas as pd
from timing import Figures, first_and_warm, once

import macrozoo as mz

REPLICATIONS = 5000
PEER_SAMPLES = 40


def bootstrap() -> Figures:
    """5,000 replications of the whole model. The peer fits the inflation equation alone, once, to 40 samples."""
    data = mz.simulated_passthrough(57)
    figures = first_and_warm(lambda: mz.MSDSGE(data).linearity_test(REPLICATIONS, progress=False), repeats=2)
    return figures | {"peer_s": REPLICATIONS * _seconds_per_peer_fit(data)}


def _seconds_per_peer_fit(data: pd.DataFrame) -> float:
    """The mean time that statsmodels takes to fit one resample of the inflation equation."""
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    # At α = 1, π_t − π_{t−1} = δ(survey_t − π_{t−1}) + λ y_t + κ(S_t) Δe_{t−1} + ε_t. The peer gets it in percent.
    now = data[1:].reset_index()
    before = data[:-1].reset_index()
    change = 100 * (now.inflation - before.inflation).to_numpy()
    regressors = 100 * np.column_stack([now.expected_inflation - before.inflation, now.output_gap, before.depreciation])
    fitted = regressors @ np.linalg.lstsq(regressors, change)[0]
    rng = np.random.default_rng(0)

    def fit_one_sample() -> None:
        sample = fitted + rng.choice(change - fitted, len(change))
        MarkovRegression(sample, 2, "n", regressors, switching_exog=[False, False, True], switching_variance=True).fit()

    with warnings.catch_warnings(record=True):
        fit_one_sample()  # the first fit is not timed
        return float(np.mean([once(fit_one_sample) for _ in range(PEER_SAMPLES)]))


CASES = [bootstrap]
