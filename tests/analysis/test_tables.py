import numpy as np
import pytest
import xarray as xr

import macrozoo as mz
from macrozoo import results


def test_heavy_tails_warn_of_the_mean_and_a_mass_at_zero_does_not():
    rng = np.random.default_rng(0)
    shape = (4, 1000)
    draws = {
        "normal": rng.normal(size=shape),
        "student": rng.standard_t(4, size=shape),
        "seldom_included": rng.normal(5, size=shape) * (rng.random(shape) < 0.03),
        "ratio": rng.normal(size=shape) / rng.normal(size=shape),
    }
    posterior = xr.Dataset({name: (("chain", "draw"), values) for name, values in draws.items()})
    with pytest.warns(mz.MacrozooWarning, match="^The posterior of 'ratio' has such heavy tails"):
        table = mz.parameter_table(results.build({"posterior": posterior}, {}))
    np.testing.assert_allclose(table["median"], [np.median(values) for values in draws.values()], atol=1e-12)
