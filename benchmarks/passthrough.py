"""The bootstrap of the Markov-switching DSGE beside statsmodels, on 57 simulated quarters."""

import warnings

import numpy as np
from timing import Figures, first_and_warm, once

import macrozoo as mz


def bootstrap() -> Figures:
    """5,000 replications of the whole model. The peer fits the inflation equation alone, once, to 40 samples."""
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    data = mz.simulated_passthrough(57)
    figures = first_and_warm(lambda: mz.MSDSGE(data).linearity_test(5000, progress=False), 2)
    now, lag, rng = data[1:].reset_index(), data[:-1].reset_index(), np.random.default_rng(0)
    x = 100 * np.column_stack([now.expected_inflation - lag.inflation, now.output_gap, lag.depreciation])
    y = 100 * (now.inflation - lag.inflation).to_numpy()
    fitted = x @ np.linalg.lstsq(x, y)[0]

    def peer() -> None:
        sample = fitted + rng.choice(y - fitted, len(y))
        MarkovRegression(sample, 2, "n", x, switching_exog=[False, False, True], switching_variance=True).fit()

    with warnings.catch_warnings(record=True):
        peer()
        return figures | {"peer_s": 5000 * np.mean([once(peer) for _ in range(40)])}


CASES = [bootstrap]
