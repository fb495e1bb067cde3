"""With a strong instrument, 90% bands cover the truth in 90% of samples. `benchmarks/calibration.py` has the rest."""

import known_var
import numpy as np
import pytest
from helpers import assert_mean
from known_var import IMPACT, LAG_COEF

import macrozoo as mz


@pytest.mark.slow
@pytest.mark.parametrize("way", ["fit", "estimate"])
def test_an_instruments_bands_cover(way):
    truth = np.array([IMPACT[:, 0], LAG_COEF[0] @ IMPACT[:, 0]])
    covered = []
    for seed in range(100):
        data, shocks = known_var.simulate(seed)
        instrument = (shocks["rate"] + known_var.simulate(1000 + seed)[1]["rate"]).iloc[60:]
        model = known_var.model(data)
        result = model.fit(250, seed=seed, progress=False) if way == "fit" else model.estimate(200, seed)
        identified = mz.external_instruments(result, instrument, "rate", seed, progress=False)
        low, _, high = mz.irf_bands(identified, "rate", 1).values
        covered.append(((low < truth) & (truth < high)).mean())
    assert_mean(covered, 0.9)
