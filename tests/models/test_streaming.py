import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import SHORT_CHAINS, assert_same_posterior, dated

import macrozoo as mz

DATA = dated(np.random.default_rng(0).normal(size=(14, 5)).cumsum(0))
REGIONS = ["s0", "s1", "s2"]


@pytest.mark.slow
def test_streamed_responses_have_the_posterior_of_the_full_fit(tmp_path):
    """Few rows, so that the coefficients' noise matters; and more horizons than there are directions."""
    model = mz.SVAR(DATA, 2, mz.regional_blocks(REGIONS), prior=mz.SimsZha(lag=1))
    streamed = mz.load(mz.save(model.fit(4000, responses=("s3", 14), progress=False), tmp_path / "fit.nc"))
    full, own = (np.tanh(mz.irf(fit, "s3", 14).values) for fit in (model.fit(4000, progress=False), streamed))
    assert_same_posterior(full, own)
    assert_same_posterior(full[:, :, 1:] * full[:, :, :-1], own[:, :, 1:] * own[:, :, :-1])
    assert (
        list(streamed.posterior) == ["response"]
        and list(mz.sensitivity(streamed, "s3", 6, units="jobs").index) == REGIONS
    )
    for call in (lambda: mz.irf(streamed, "s4", 3), lambda: mz.irf(streamed, "s3", 15), lambda: mz.forecast(streamed)):
        with pytest.raises(mz.InputError, match="kept only|without responses="):
            call()


@SHORT_CHAINS
@pytest.mark.filterwarnings("ignore:The impact of the shock")
@pytest.mark.slow
@pytest.mark.optimised(False)
def test_streaming_a_simultaneous_model_drops_only_the_coefficients():
    cycle = pd.DataFrame(np.eye(5) + np.roll(np.eye(5), 1, axis=1), DATA.columns, DATA.columns) > 0
    model, options = mz.SVAR(DATA, 1, cycle), dict(draws=10, warmup=5, progress=False)
    fits = model.fit(**options), model.fit(**options, responses=("s1", 4))
    xr.testing.assert_allclose(*(mz.irf(fit, "s1", 3, 2.0, variables=["s4"], cumulative=True) for fit in fits))


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore:The dummy priors contradict", "ignore:The unit-root prior", "ignore:.*like fractions"
)
def test_mesoregions(shared):
    hires, monthly = (
        mz.read_table(shared / f"brazil/{name}.csv") for name in ("caged_hires_mesoregion", "brazil_monthly")
    )
    national = monthly[["pim_2022_sa", "ipca_pct_month", "brl_usd_avg", "selic_pct_month"]]
    data = mz.transforms.join(mz.transforms.seasonally_adjust(np.log1p(hires[:"2019"])), national)
    fit = mz.SVAR(data, 4, mz.regional_blocks(hires.columns)).fit(
        250, responses=("selic_pct_month", 48), progress=False
    )
    table = mz.sensitivity(fit, "selic_pct_month")
    assert len(table) == 137 and np.isfinite(table).all(axis=None)
