"""Local projections against statsmodels, linearmodels and a known truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from linearmodels.iv import IV2SLS
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import macrozoo as mz

NAMES = ["output", "rate", "spread"]
LAG_COEF = np.array([[0.9, -0.2, 0.0], [0.1, 0.8, 0.0], [0.0, 0.1, 0.5]])
IMPACT = np.array([[1.0, -0.4, 0.0], [0.5, 1.0, 0.3], [0.2, 0.6, 1.0]])


def simulate(periods):
    """A VAR(1) with errors of changing size, in which the rate is endogenous, and an instrument for its shock."""
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(periods, 3)) * rng.uniform(0.5, 2, size=(periods, 1))
    values = shocks @ IMPACT.T
    for t in range(1, periods):
        values[t] += LAG_COEF @ values[t - 1]
    instrument = pd.Series(shocks[:, 1] + rng.normal(size=periods), name="surprise")
    return pd.DataFrame(values + [400, 5, 0], columns=NAMES), instrument


DATES = pd.date_range("1990-01", periods=240, freq="MS")
DATA, SURPRISE = (table.set_axis(DATES) for table in simulate(240))
TREND = pd.DataFrame({"trend": np.arange(240.0)}, DATES)


def past(table, lags):
    return pd.DataFrame(table).shift(range(1, lags + 1))


def estimate_and_error(projected, horizon, variable):
    point = projected.sel(quantile=0.5, horizon=horizon, variable=variable)
    return point.item(), point["stderr"].item()


def project(**changes):
    return mz.local_projections(**({"data": DATA, "shock": "rate", "horizon": 6, "lags": 2} | changes))


@pytest.mark.parametrize("errors", ["HC0", "HC1", "HC2", "HC3"])
@pytest.mark.parametrize("cumulative", [False, True])
def test_least_squares_is_that_of_statsmodels(errors, cumulative):
    projected = project(errors=errors, cumulative=cumulative, exog=TREND)
    regressors = sm.add_constant(pd.concat([DATA[["output", "rate"]], past(DATA, 2), TREND], axis=1))
    for horizon, variable in [(0, "spread"), (1, "rate"), (6, "output")]:
        outcome = DATA[variable].rolling(horizon + 1 if cumulative else 1).sum().shift(-horizon)
        fit = sm.OLS(outcome, regressors, missing="drop").fit(cov_type=errors)
        assert_allclose(estimate_and_error(projected, horizon, variable), [fit.params["rate"], fit.bse["rate"]])
        assert projected["observations"].sel(horizon=horizon) == fit.nobs


@pytest.mark.parametrize(("errors", "instrument_lags"), [("HC0", 0), ("HC1", 0), ("HC0", 3)])
def test_instrumental_variables_are_those_of_linearmodels(errors, instrument_lags):
    instrument = SURPRISE["1994":"2009-09"].mask(lambda values: values.index == "2000-05-01")
    projected = project(instrument=instrument, errors=errors, instrument_lags=instrument_lags)
    controls = past(DATA, 2).assign(constant=1.0)
    for lag in range(1, instrument_lags + 1):
        controls[f"surprise {lag}"] = instrument.reindex(DATES).shift(lag)
    for horizon, variable in [(0, "output"), (2, "rate"), (6, "spread")]:
        table = controls.assign(outcome=DATA[variable].shift(-horizon), rate=DATA["rate"], z=instrument).dropna()
        model = IV2SLS(table["outcome"], table[controls.columns], table["rate"], table["z"])
        fit = model.fit(cov_type="robust", debiased=errors == "HC1")
        first_stage = sm.OLS(table["rate"], table[["z", *controls]]).fit(cov_type=errors)
        expected = [fit.params["rate"], fit.std_errors["rate"]]
        assert_allclose(estimate_and_error(projected, horizon, variable), expected, rtol=1e-6)
        assert_allclose(projected["first_stage_F"].sel(horizon=horizon), first_stage.tvalues["z"] ** 2)
        assert projected["observations"].sel(horizon=horizon) == fit.nobs


def test_the_default_errors_with_an_instrument_use_the_leverage_of_the_first_stage():
    """The error is that of the instrument's coefficient when y − βx is regressed on it, over the first stage's."""
    estimate, error = estimate_and_error(project(instrument=SURPRISE), 0, "output")
    regressors = sm.add_constant(past(DATA, 2).assign(z=SURPRISE))
    first_stage = sm.OLS(DATA["rate"], regressors, missing="drop").fit()
    net = sm.OLS(DATA["output"] - estimate * DATA["rate"], regressors, missing="drop").fit(cov_type="HC3")
    assert_allclose(net.params["z"], 0, atol=1e-9)
    assert_allclose(error, net.bse["z"] / abs(first_stage.params["z"]))


def test_the_impact_is_that_of_the_recursive_var():
    cholesky = np.linalg.cholesky(sm.tsa.VAR(DATA).fit(2).sigma_u)
    impact = project().sel(horizon=0)
    assert_allclose(impact.sel(quantile=0.5), cholesky[:, 1] / cholesky[1, 1])
    assert_array_equal(impact.sel(variable=["output", "rate"]), [[0, 1]] * 3)


def test_an_instrument_recovers_the_shock_that_the_recursive_order_misses():
    data, instrument = simulate(20_000)
    truth = [np.linalg.matrix_power(LAG_COEF, horizon) @ IMPACT[:, 1] for horizon in range(4)]
    instrumented = mz.local_projections(data, "rate", 3, 1, instrument)
    recursive = mz.local_projections(data, "rate", 3, 1)
    assert instrumented["stderr"].max() < 0.03
    assert (abs(instrumented.sel(quantile=0.5) - truth) <= 4 * instrumented["stderr"]).all()
    assert (abs(recursive.sel(quantile=0.5) - truth) > 4 * recursive["stderr"]).any()


def test_bands_are_normal_and_scale_with_the_size():
    unit = project().sel(variable=["spread", "output"])
    cut = project(size=-0.25, levels=[0.9, 0.68], variables=["spread", "output"])
    assert cut.dims == ("quantile", "horizon", "variable")
    assert cut["quantile"].values.tolist() == [0.05, 0.16, 0.5, 0.84, 0.95]
    assert_allclose(cut["stderr"], unit["stderr"] / 4)
    assert_allclose(cut.sel(quantile=0.84), -unit.sel(quantile=0.5) / 4 + stats.norm.ppf(0.84) * unit["stderr"] / 4)


def test_units_and_the_order_of_rows_and_columns_do_not_matter():
    units = pd.Series({"output": 1e12, "rate": 1.0, "spread": 1e-9})
    shuffled = (DATA * units).iloc[::-1, ::-1]
    found = project(data=shuffled, instrument=-1e-7 * SURPRISE.to_period("M"), variables=NAMES)
    assert_allclose(found / units.to_numpy(), project(instrument=SURPRISE))


def test_events_are_summed_within_the_month():
    early = SURPRISE.set_axis(DATES + pd.Timedelta(days=6)) - 1
    late = pd.Series(1.0, DATES + pd.Timedelta(days=19), name="surprise")
    xr.testing.assert_allclose(project(instrument=pd.concat([early, late])), project(instrument=SURPRISE))


def test_a_dummy_for_one_date_drops_that_date():
    """The second dummy is all zero on the dates of the last horizon."""
    dummies = pd.DataFrame({"strike": DATES == "2001-03-01", "late": DATES[-2] == DATES}, DATES)
    regressors = sm.add_constant(pd.concat([DATA[["output", "rate"]], past(DATA, 2)], axis=1))
    outcome = DATA["spread"].shift(-6).mask(dummies["strike"])
    fit = sm.OLS(outcome, regressors, missing="drop").fit(cov_type="HC3")
    assert_allclose(estimate_and_error(project(exog=dummies), 6, "spread"), [fit.params["rate"], fit.bse["rate"]])


def test_a_series_that_instruments_itself_is_ordered_first():
    with pytest.warns(mz.MacrozooWarning, match="autocorrelation"):
        instrumented = project(instrument=DATA["rate"])
    assert_allclose(instrumented, project(data=DATA[["rate", "output", "spread"]], variables=NAMES))


def test_a_weak_instrument_warns():
    noise = pd.Series(np.random.default_rng(1).normal(size=240), DATES, name="noise")
    with pytest.warns(mz.MacrozooWarning, match="'noise' is weak for 'rate'.* at every horizon"):
        project(instrument=noise)

    # This one is informative in the last 40 months alone, and the long horizons lose those.
    late = (noise / 4).where(DATES[200] > DATES, SURPRISE)
    with pytest.warns(mz.MacrozooWarning, match="of 41 horizons") as caught:
        strength = project(instrument=late, horizon=40)["first_stage_F"].values
    assert strength[0] > 10 > strength[-1]
    assert f"the first is {np.argmax(strength < 10)}," in str(caught[0].message)


def test_an_autocorrelated_instrument_warns_until_its_lags_are_controls():
    averaged = SURPRISE + 0.8 * SURPRISE.shift()
    with pytest.warns(mz.MacrozooWarning, match=f"autocorrelation of {averaged.autocorr():.1f}.*instrument_lags=1"):
        project(instrument=averaged)
    assert project(instrument=averaged, instrument_lags=1)["observations"][0] == 238


def test_few_dates_warn():
    with pytest.warns(mz.MacrozooWarning, match="At horizon 6 the projection has 26 dates for 9 regressors"):
        project(data=DATA[:34])
    assert project(data=DATA[:35])["observations"][-1] == 27


ONE_EVENT = pd.Series(DATES == "2001-03-01", DATES, dtype=float, name="war")
REFUSALS = {
    "Unknown shock 'rates'. Did you mean 'rate'": {"shock": "rates"},
    "Unknown variable 'gdp'": {"variables": "gdp"},
    "horizon must be a whole number": {"horizon": -1},
    "lags must be a whole number of at least 1": {"lags": 0},
    "no shock of one standard deviation": {"size": None},
    "between 0 and 1": {"levels": 90},
    "Unknown form of errors 'HAC'": {"errors": "HAC"},
    "instrument_lags needs an instrument": {"instrument_lags": 1},
    "'spread' of data has a missing value at 1990-01-01": {"data": DATA.assign(spread=DATA["spread"].shift())},
    "gap in the dates of data: 1990-06-01": {"data": DATA.drop(DATES[5])},
    "'peg' of data is constant": {"data": DATA.assign(peg=1.0)},
    "exog has no row for '1990-01-01'": {"exog": TREND[1:]},
    "At horizon 6 the projection has 9 dates for 9 regressors": {"data": DATA[:17]},
    "At horizon 500 the projection has 0 dates": {"horizon": 500},
    "At horizon 0.* 'rate' is constant or the controls explain it": {"exog": 2 * DATA[["rate"]]},
    "At horizon 0.* 'spread' is constant or the controls explain it": {"instrument": DATA["spread"].shift()},
    "'war' moves on one date only": {"instrument": ONE_EVENT},
    "not a name. Pass the column 'surprise' itself": {"instrument": "surprise"},
    "one instrument, and was given 'surprise', 'war'": {"instrument": pd.concat([SURPRISE, ONE_EVENT], axis=1)},
    "'surprise' has no overlap": {"instrument": SURPRISE.shift(300, freq="MS")},
    "'surprise' has no variance": {"instrument": 0 * SURPRISE},
    "'surprise' has another frequency": {"instrument": SURPRISE.resample("QS").sum()},
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_is_refused_by_name(message):
    with pytest.raises(mz.InputError, match=message):
        project(**REFUSALS[message])


def test_the_legend_of_an_overlay_names_the_bands_that_are_drawn():
    projected = project()
    draws = projected.sel(quantile=0.5, drop=True).expand_dims(draw=5)

    def legend(**models):
        (drawn,) = mz.plots.responses(models).legends
        return drawn.get_title().get_text(), [text.get_text() for text in drawn.get_texts()]

    assert legend(VAR=mz.bands(draws, [0.9]), LP=projected) == ("90% band", ["VAR", "LP"])
    assert legend(VAR=draws, LP=projected) == ("", ["VAR (68% band)", "LP (90% band)"])
    assert legend(VAR=mz.bands(draws), LP=projected, truth=draws[0]) == (
        "",
        ["VAR (68% and 90% bands)", "LP (90% band)", "truth"],
    )


@pytest.mark.filterwarnings("ignore:The series are very persistent")
def test_gertler_and_karadis_instrument_is_as_in_linearmodels(shared):
    table = mz.read_table(shared / "classics" / "gertler_karadi_2015.csv")
    data = table[["gs1", "logcpi", "logip", "ebp"]]
    instrument = table["ff4_tc"]["1991":]
    projected = mz.local_projections(data, "gs1", 24, 12, instrument, errors="HC0")
    controls = sm.add_constant(past(data, 12))["1991":"2010-06"]
    dates = controls.index
    fit = IV2SLS(data["logip"].shift(-24)[dates], controls, data["gs1"][dates], instrument[dates]).fit()
    assert projected["observations"][0] == 258
    assert_allclose(estimate_and_error(projected, 24, "logip"), [fit.params["gs1"], fit.std_errors["gs1"]], atol=1e-5)


def test_long_horizons_of_persistent_series_warn():
    walks = DATA.assign(spread=DATA["spread"].cumsum())
    root = 1 / np.abs(sm.tsa.VAR(walks).fit(2).roots).min()
    with pytest.warns(mz.MacrozooWarning, match=f"very persistent, with a root of {root:.3f}"):
        project(data=walks, horizon=12)
    project(data=walks, horizon=6)  # Any warning would fail the test.
    project(horizon=12)
