"""Long panels, categorical columns, and Polars tables, which must give what the same pandas table gives."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import dated
from matplotlib import pyplot

import macrozoo as mz
from macrozoo import transforms
from macrozoo.analysis.regions.scales import positive_scale
from macrozoo.models.ms_dsge.inputs import check_data

RANDOM = np.random.default_rng(0)
DATA = dated(RANDOM.normal(size=(48, 4)), list("abcr")).rename_axis("date")
EXOG = dated(RANDOM.normal(size=(48, 1)), ["x"]).rename_axis("date")
WEIGHTS = pd.DataFrame(1 - np.eye(3), pd.Index(list("abc"), name="region"), list("abc"))
SHARES = pd.Series([1.0, 2.0, 5.0], WEIGHTS.index, name="share")
GROUPS = pd.Series(list("xxyy"), pd.Index(list("abcr"), name="unit"), name="group")
PANEL_ROWS = pd.MultiIndex.from_product([list("abcdef"), range(2000, 2008)], names=["unit", "year"])
YEARLY = pd.DataFrame(RANDOM.uniform(size=(48, 2)), PANEL_ROWS, ["national", "size"])


def polars(table):
    return pl.from_pandas(table.reset_index())


def assert_same(first, second):
    if isinstance(first, mz.Model):
        assert first.result_options() == second.result_options()
        for name, group in first.data_groups().items():
            assert group.identical(second.data_groups()[name])
    else:
        pd.testing.assert_frame_equal(pd.DataFrame(first), pd.DataFrame(second), check_names=False, check_freq=False)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


TAKE_TIME_SERIES = {
    "SVAR": lambda table: mz.SVAR(table, 1),
    "exog": lambda table: mz.SVAR(EXOG, 1, exog=table),
    "SpatialSVAR": lambda table: mz.SpatialSVAR(table, WEIGHTS, SHARES, "r", 1),
    "HierarchicalFactor": lambda table: mz.HierarchicalFactor(table, GROUPS),
    "DynamicFactor": lambda table: mz.DynamicFactor({"industry": table}, EXOG, "x", shocks=1),
    "difference": transforms.difference,
    "join": lambda table: transforms.join(EXOG, table),
    "unit_root_tests": lambda table: mz.unit_root_tests(table, trend="c"),
    "correlogram": lambda table: mz.space_time_correlogram(table, WEIGHTS),
    "plot": lambda table: mz.plots.series(table).axes[0].lines[0].get_xydata(),
}


@pytest.mark.parametrize("call", TAKE_TIME_SERIES.values(), ids=TAKE_TIME_SERIES)
def test_a_long_panel_is_refused_with_advice_that_works(call):
    long = DATA.rename_axis(columns="unit").stack().to_frame("growth")
    for table in (long, long.swaplevel()):
        with pytest.raises(mz.InputError, match=r"table\[column\].unstack\('unit'\)"):
            call(table)
        assert_same(call(table["growth"].unstack("unit")), call(DATA))


def test_the_advice_names_the_level_of_the_units():
    for table, level in [(YEARLY, "'unit'"), (YEARLY.rename_axis([None, None]), "0"), (DATA.stack(), "1")]:
        with pytest.raises(mz.InputError, match=rf"unstack\({level}\)"):
            mz.SVAR(table, 1)
    with pytest.raises(mz.InputError, match="'variable' of data is not numeric.*pivot it"):
        mz.SVAR(polars(DATA).unpivot(index="date"), 1)


def test_categories_are_not_numbers():
    sector = pd.Series(pd.Categorical([1, 2, 3] * 16), DATA.index, name="sector")
    for call in [
        lambda: mz.BMA(DATA["a"], EXOG.assign(sector=sector)),
        lambda: mz.SVAR(DATA, 1, exog=sector),
        lambda: mz.SVAR(polars(DATA).with_columns(sector=pl.Series(["1", "2"] * 24, dtype=pl.Categorical)), 1),
        lambda: transforms.log(sector),
        lambda: mz.describe_series(sector),
        lambda: mz.SpatialSVAR(DATA, WEIGHTS, SHARES.astype(int).astype("category"), "r", 1),
        lambda: mz.plots.sweep(sector.to_frame()),
    ]:
        with pytest.raises(mz.InputError, match="is categorical.*get_dummies"):
            call()
    assert mz.SVAR(DATA, 1, exog=pd.get_dummies(sector, drop_first=True)).regression()[1][0, -2:].tolist() == [1, 0]
    assert_same(mz.HierarchicalFactor(DATA, GROUPS.astype("category")), mz.HierarchicalFactor(DATA, GROUPS))


@pytest.mark.parametrize("call", TAKE_TIME_SERIES.values(), ids=TAKE_TIME_SERIES)
def test_polars_time_series(call):
    assert_same(call(polars(DATA)), call(DATA))


def test_the_column_that_dates_a_polars_table():
    table = polars(DATA)
    date = pl.col("date")
    for given in [
        table.lazy(),
        table.reverse(),
        table.select(*"abcr", when=date.cast(pl.Date)),
        table.with_columns(date.dt.replace_time_zone("Asia/Tokyo")),
        table.with_columns(date.dt.strftime("%Y-%m")),
        table.select(date.dt.strftime("%Y%m").cast(pl.Int32).alias("t"), *"abcr"),
    ]:
        assert_same(mz.SVAR(given, 1), mz.SVAR(DATA, 1))
    counts = pl.DataFrame({"jobs": RANDOM.permutation(48), "rate": DATA["r"].to_numpy()})
    assert list(mz.SVAR(counts, 1).data.columns) == ["jobs", "rate"]
    assert list(mz.SVAR(counts.with_columns(t=np.arange(1950, 1998)), 1).data.index) == list(range(1950, 1998))
    with pytest.raises(mz.InputError, match="in a column of a Polars table"):
        transforms.log(counts["jobs"])


PATTERN = pd.DataFrame(np.tri(4, dtype=bool), pd.Index(list("abcr"), name="equation"), list("abcr"))
BY_SERIES = pd.Series([0.5, 0.2, 0.1, 0.9], PATTERN.index, name="value")
BY_CODE = DATA.set_axis(pd.Index(RANDOM.permutation(48) + 3500000, name="municipality"))
SCENARIO = pd.DataFrame({"relative_pct": [-1.0, 0.5, 2.0], "rank": [1, 2, 3]}, WEIGHTS.index)
SURVEY = pd.DataFrame({"2020-04": 0.5, "2020-05": 0.4, "2020-06": 0.3}, pd.DatetimeIndex(["2020-01-02"], name="date"))
LEVEL = np.exp(DATA["a"] / 100)

TAKE_TABLES = {
    "patterns": lambda to: mz.SVAR(DATA, 2, to(PATTERN), {2: to(PATTERN)}),
    "prior": lambda to: mz.SVAR(
        DATA, 1, prior=mz.SimsZha(own_lag=to(BY_SERIES), sigma=to(BY_SERIES), unit_root=0, cointegration=0)
    ),
    "weights and shares": lambda to: mz.SpatialSVAR(DATA, to(WEIGHTS), to(SHARES), "r", 1),
    "flows": lambda to: mz.flow_weights(to(WEIGHTS + SHARES)),
    "groups": lambda to: mz.HierarchicalFactor(DATA, to(GROUPS)),
    "groups by code": lambda to: mz.HierarchicalFactor(
        DATA.set_axis([4, 3, 2, 1], axis=1), to(GROUPS.set_axis(pd.Index([4, 3, 2, 1], name="place")))
    ),
    "BMA": lambda to: mz.BMA(to(BY_CODE["r"]), to(BY_CODE[["a", "b"]][::-1]), model_prior=to(BY_SERIES[:2])),
    "BMA by date": lambda to: mz.BMA(to(DATA["r"]), to(DATA[["a", "b"]])),
    "MSDSGE": lambda to: check_data(to(mz.simulated_passthrough(40)), 20),
    "scale": lambda to: positive_scale(to(SHARES), ["c", "a"]),
    "scenarios": lambda to: mz.compare_scenarios({"one": to(SCENARIO), "two": to(2 * SCENARIO[::-1])})[0],
    "share_regressions": lambda to: mz.share_regressions(to(YEARLY[["national"]]), to(YEARLY[["size"]][::-1])),
    "describe_series": lambda to: mz.describe_series(to(DATA)),
    "deflate": lambda to: transforms.deflate(to(DATA), to(LEVEL)),
    "states": lambda to: transforms.states(to(DATA.set_axis(["SP", "Bahia", "Brasil", "33"], axis=1))),
    "survey": lambda to: mz.next_quarter_survey(to(SURVEY)),
    "passthrough_data": lambda to: mz.passthrough_data(to(LEVEL), to(LEVEL[::3]), to(LEVEL), to(LEVEL)),
}


@pytest.mark.parametrize("call", TAKE_TABLES.values(), ids=TAKE_TABLES)
def test_polars_tables_by_label(call):
    assert_same(call(polars), call(lambda table: table))


def test_polars_without_labels():
    table = polars(BY_CODE).drop("municipality")
    numbered = BY_CODE.reset_index(drop=True)
    assert_same(mz.BMA(table["r"], table.drop("r")), mz.BMA(numbered["r"], numbered.drop(columns="r")))
    with pytest.raises(mz.InputError, match="shares needs a column of labels"):
        mz.SpatialSVAR(DATA, WEIGHTS, pl.Series([1.0, 2.0, 5.0]), "r", 1)


def test_polars_in_a_forecast():
    draws = {"a0": np.eye(4), "lag_coef": np.zeros((1, 4, 4)), "intercept": np.zeros(4), "exog_coef": np.ones((4, 1))}
    draws = {name: value[None, None] for name, value in draws.items()}
    result = mz.var_result(draws, polars(DATA[:45]), exog=polars(EXOG))
    held = polars(DATA[["r"]][46:47])
    for conditions in [held, {"r": held}, {"r": pl.Series([None, DATA["r"].iloc[46]])}]:
        path = mz.forecast(result, 2, conditions, exog=polars(EXOG), variables="r", noise=False)
        np.testing.assert_allclose(path.squeeze(), [EXOG["x"].iloc[45], DATA["r"].iloc[46]])


def test_polars_in_figures():
    ranked = mz.plots.ranking(polars(SHARES[::-1].rename("cumulative_pct")))
    assert [label.get_text() for label in ranked.axes[0].get_yticklabels()] == ["a", "b", "c"]
    shares = mz.plots.shares_over_time(polars(YEARLY))
    np.testing.assert_allclose(shares.axes[0].lines[0].get_ydata(), YEARLY["national"].groupby("year").mean())
    failures = mz.plots.restriction_failures(polars(BY_SERIES))
    assert [bar.get_width() for bar in failures.axes[0].patches] == [0.1, 0.2, 0.5, 0.9]
    by_lag = mz.plots.autocorrelations(pl.DataFrame({"lag": [1, 2], "a": [0.3, 0.1]}))
    assert [bar.get_height() for bar in by_lag.axes[0].containers[0]] == [0.3, 0.1]
    mapped = mz.plots.choropleth(pl.DataFrame({"state": ["SP", "BA"], "loss": [1.0, 2.0]}), mz.brazil_tiles())
    assert [text.get_text() for text in mapped.axes[0].texts] == ["SP", "BA"]


def test_polars_is_not_needed():
    program = (
        "import sys; sys.modules['polars'] = None; import pandas, macrozoo; "
        "print(macrozoo.transforms.scale(pandas.Series({'2020Q1': 2}), 2).item())"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip() == "4.0"


def test_a_categorical_dummy_is_a_number():
    dummy = pd.Series([0, 1] * 24, DATA.index, name="dummy")
    assert_same(mz.SVAR(DATA, 1, exog=dummy.astype("category")), mz.SVAR(DATA, 1, exog=dummy))
