import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import DATA, flat
from statsmodels.tsa.vector_ar.var_model import ma_rep

import macrozoo as mz
from macrozoo import results
from macrozoo.analysis.regions.sensitivity import summarise


def test_irf_equals_statsmodels(macro_fit):
    draw = macro_fit.posterior.isel(chain=3, draw=249)
    expected = ma_rep(draw["lag_coef"].values, 12) @ np.linalg.inv(draw["a0"].values)
    np.testing.assert_allclose(mz.irf(macro_fit, None, 12)[3, 249], expected, atol=1e-10)
    one = mz.irf(macro_fit, "rate", 12, size=0.5, cumulative=True)
    assert one.dims == ("chain", "draw", "horizon", "variable")
    np.testing.assert_allclose(one[3, 249], 0.5 * expected[..., 2].cumsum(0) / expected[0, 2, 2], atol=1e-10)


def test_irf_needs_only_the_variables(macro_fit):
    bare = results.dataset(
        {name: macro_fit.posterior[name].values for name in ("a0", "lag_coef")}, {}, {}, sampled=True
    )
    np.testing.assert_array_equal(mz.irf(results.build({"posterior": bare}, {}), 2, 3), mz.irf(macro_fit, "rate", 3))
    with pytest.raises(mz.InputError, match="Did you mean 'rate'"):
        mz.irf(macro_fit, "Rate", 3)


def test_measures_reproduce_the_papers_arithmetic():
    row = pd.read_csv(DATA / "serrano_nakane_tables_2_3.csv", index_col="uf").loc["SP"]
    rest = (row["cumulative_jobs"] - row["peak_jobs"]) / 39
    path = np.r_[0, np.full(8, row["peak_jobs"] / 8), np.full(39, rest)]
    table, _ = summarise(xr.DataArray(path[:, None], {"horizon": range(48), "region": ["SP"]}), row[["steady_state"]])
    assert table.loc["SP", ["cumulative_pct", "peak_pct", "peak_month"]].round(2).tolist() == [-0.92, -2.18, 9]


def test_sensitivity_by_hand(macro_fit):
    scale = pd.Series({"money": 5.0, "unused": -1, "gdp": 2.0})
    table = mz.sensitivity(macro_fit, "rate", 10, scale, ["gdp", "money"])
    paths = flat(mz.irf(macro_fit, "rate", 9, 1.0).sel(variable="gdp"))
    low, median, high = np.quantile(paths, [0.05, 0.5, 0.95], axis=0)
    row = table.loc["gdp"]
    assert row["cumulative_pct"] == pytest.approx(100 * median.sum() / 20)
    assert row["cumulative_pct_90"] == pytest.approx(100 * median[(low > 0) | (high < 0)].sum() / 20)
    assert row["cumulative_pct_q16"] == pytest.approx(np.quantile(100 * paths.sum(1) / 20, 0.16))
    assert table.sort_values("cumulative_pct")["rank"].tolist() == [1, 2]


def test_units_of_sensitivity(macro_fit):
    def table(units):
        return mz.sensitivity(macro_fit, "rate", 10, regions=["gdp"], units=units)

    mean = np.median(flat(mz.irf(macro_fit, "rate", 9, 1.0).sel(variable="gdp")), axis=0).mean()
    for units, factor, label in (("percent", 1, "%"), ("log points", 1, "log points")):
        assert table(units)["cumulative_pct"].item() == pytest.approx(factor * mean)
        assert table(units).attrs["units"] == label
    assert mz.plots.ranking(table("percent")).axes[0].get_xlabel() == "cumulative response, %"
    for units, label in ((None, "response × 100"), ("fraction", "%"), ("Logs", "%")):
        with pytest.warns(mz.MacrozooWarning, match="do not look like fractions"):
            found = table(units)
        assert found["cumulative_pct"].item() == pytest.approx(100 * mean) and found.attrs["units"] == label
    with pytest.raises(mz.InputError, match="relative already"):
        mz.sensitivity(macro_fit, "rate", 10, "mean", ["gdp"], units="percent")


def test_scales(macro):
    data = macro.diff().dropna().assign(rate=lambda d: d["rate"] - d["rate"].mean() + 0.01, money=lambda d: -d["money"])
    result = mz.SVAR(data, 1, mz.regional_blocks(["gdp"]), prior=mz.SimsZha(own_lag=0, unit_root=0)).fit(
        100, progress=False
    )
    assert mz.sensitivity(result, "rate", 4, "mean").loc["gdp", "scale"] == pytest.approx(data["gdp"].mean())
    assert mz.sensitivity(result, "rate", 4, "steady_state").loc["gdp", "scale"] == pytest.approx(
        data["gdp"].mean(), abs=0.05
    )
    with pytest.warns(mz.MacrozooWarning, match="not clearly above zero for 'rate'"):
        mz.sensitivity(result, "rate", 4, "mean", ["rate"])
    with pytest.raises(mz.InputError, match="positive.*money"):
        mz.sensitivity(result, "rate", 4, "mean", ["gdp", "money"])
    with pytest.raises(mz.InputError, match="nothing for 'gdp'"):
        mz.sensitivity(result, "rate", 4, pd.Series({"x": 1}))
    assert mz.explosive_share(result) == 0


def test_explosive_share(macro_fit):
    companions = [np.vstack([np.hstack(list(b)), np.eye(12, 16)]) for b in flat(macro_fit.posterior["lag_coef"])]
    assert mz.explosive_share(macro_fit, 1000) == np.mean(np.abs(np.linalg.eigvals(companions)).max(1) > 1)
