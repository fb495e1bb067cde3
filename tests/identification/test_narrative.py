"""Narratives, ratios, and summed and long-run signs, against brute force."""

import known_var
import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate, assert_within_errors, flat
from known_var import DATA, IMPACT, LAG_COEF, SHOCKS
from scipy import stats

import macrozoo as mz
from macrozoo.identification.narrative import labelled_episodes

RULES = {"monetary": {"rate": "+", "prices": "-"}}
ROW = int(SHOCKS["rate"].iloc[10:].argmax()) + 10
DATE = DATA.index[ROW]
SPAN = (DATA.index[ROW - 1], DATE)


def restrict(result, rules=RULES, **options):
    return mz.sign_restrictions(result, rules, progress=False, **options)


def assert_same_moments(found, ours, theirs, weights):
    weights = weights / weights.sum()
    for power in (1, 2):
        mean = weights @ theirs**power
        their_variance = weights**2 @ (theirs**power - mean) ** 2
        our_variance = (ours**power).var(axis=0) * (1 / found.attrs["effective_draws"] + 1 / len(ours))
        assert_within_errors((ours**power).mean(axis=0) - mean, np.sqrt(our_variance + their_variance))


@pytest.mark.parametrize("overwhelming", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_narrative_matches_brute_force_with_its_weights(overwhelming):
    rng = np.random.default_rng(0)
    impact = IMPACT @ stats.ortho_group.rvs(3, 60_000, random_state=rng)
    impact = impact[(impact[:, 0, 0] > 0) & (impact[:, 1, 0] < 0)]

    def holds(impact, shocks):
        """``shocks`` are those of the two dates, in order."""
        parts = np.abs((LAG_COEF[0] @ impact)[..., 0, :] * shocks[..., 0, :] + impact[..., 0, :] * shocks[..., 1, :])
        rival = parts[..., 1:].sum(axis=-1) if overwhelming else parts[..., 1:].max(axis=-1)
        return (parts[..., 0] > rival) & (shocks[..., 1, 0] > 0)

    errors = SHOCKS.to_numpy()[ROW - 1 : ROW + 1] @ IMPACT.T
    passes = holds(impact, errors @ np.linalg.inv(impact).mT)
    kept = impact[passes]
    fresh = rng.normal(size=(4000, 2, 3))
    weights = 1 / np.array([holds(each, fresh).mean() for each in kept])

    narrative = [mz.ShockSign("monetary", DATE, "+"), mz.MainCause("monetary", "rate", SPAN, overwhelming)]
    found = restrict(known_var.at_the_truth(4000), narrative=narrative, rotations=10)
    ours = flat(mz.irf(found, "monetary", 0))[:, 0]
    assert_same_moments(found, ours, kept[..., 0], weights)
    with pytest.raises(AssertionError):  # The test is sharp enough to see the weights.
        assert_same_moments(found, ours, kept[..., 0], np.ones(len(kept)))

    assert_rate(passes, found.attrs["narrative_acceptance_rate"])
    assert (mz.structural_shocks(found).sel(date=DATE) > 0).all()


@pytest.mark.slow
def test_the_weight_of_many_dates_is_a_product():
    """Twenty signs hold for one in a million sets of fresh shocks, so they must not be simulated together."""
    dates = SHOCKS["rate"].iloc[2:].abs().nlargest(20).index
    narrative = [mz.ShockSign("monetary", date, np.sign(SHOCKS.loc[date, "rate"])) for date in dates]
    found = restrict(known_var.posterior(), {"monetary": {}}, narrative=narrative)
    shocks = mz.structural_shocks(found, "monetary")
    assert (np.sign(shocks.sel(date=dates).values[..., 0]) == np.sign(SHOCKS.loc[dates, "rate"].values)).all()
    assert np.corrcoef(mz.bands(shocks, []).values.ravel(), SHOCKS["rate"].iloc[2:])[0, 1] > 0.95
    assert len(mz.restriction_failures(found)) == 20


def test_too_few_simulations_warn():
    with pytest.warns(mz.MacrozooWarning, match="fewer than 5 of 4 sets of fresh shocks"):
        restrict(known_var.posterior(), narrative=mz.MainCause("monetary", "rate", DATE), simulations=4)


def test_ratios_sums_and_the_long_run_match_brute_force():
    rules = {"demand": {"output": [["+", 3, "cumulative"]], "prices": ["+", "long run"]}}
    bound = mz.ImpactRatio("demand", "rate", "output", low=-0.2, high=0.9)
    found = restrict(known_var.at_the_truth(4000), rules, ratios=[bound], rotations=10)

    impact = (IMPACT @ stats.ortho_group.rvs(3, 60_000, random_state=0))[..., 0]
    path = [np.zeros_like(impact), impact]
    for _ in range(300):
        path.append(path[-1] @ LAG_COEF[0].T + path[-2] @ LAG_COEF[1].T)
    ratio = impact[:, 0] / impact[:, 2]
    kept = impact[(sum(path[:5])[:, 2] > 0) & (sum(path)[:, 1] > 0) & (ratio > -0.2) & (ratio < 0.9)]
    assert_same_moments(found, flat(mz.irf(found, "demand", 0))[:, 0], kept, np.ones(len(kept)))
    assert set(mz.restriction_failures(found).index) == {
        "output > 0 summed to horizon 3 after demand",
        "prices > 0 in the long run after demand",
        "-0.2 ≤ rate/output ≤ 0.9 on impact after demand",
    }


def test_long_run_zeros_give_blanchard_and_quahs_shock():
    truth = known_var.at_the_truth(200)
    rules = {"last": {"rate": (0, "long run"), "prices": (0, np.inf), "output": ("+", "long_run")}}
    expected = known_var.impacts(mz.long_run_restrictions(truth, ["a", "b", "last"], progress=False), "last")
    np.testing.assert_allclose(known_var.impacts(restrict(truth, rules), "last"), expected)


def test_a_free_name_is_scaled_by_the_series_that_the_user_names():
    found = restrict(known_var.posterior(), RULES | {"output": {"output": "+", "prices": "+"}})
    assert mz.irf(found, None, 1)["shock"].values.tolist() == ["output", "monetary"]
    scaled = mz.irf(found, "monetary", 0, 0.25, normalise="rate")
    np.testing.assert_allclose(scaled.sel(variable="rate"), 0.25)
    assert (scaled.sel(variable="prices") < 0).all()
    with pytest.raises(mz.InputError, match="'monetary' has no series of its own, so say with normalise="):
        mz.irf(found, None, 0, 0.25)
    with pytest.raises(mz.InputError, match="on 'output' has the other sign in .* restrict the sign of 'output'"):
        mz.irf(found, "monetary", 0, 0.25, normalise="output")
    with pytest.raises(mz.InputError, match="normalise= needs a size"):
        mz.irf(found, "monetary", normalise="rate")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"narrative": [mz.ShockSign("monetary", "1979-10", 1)]}, "date 1979-10 is outside the sample.*2000-03-01"),
        ({"narrative": [mz.ShockSign("monetary", "2000-02", 1)]}, "date 2000-02 is outside the sample"),
        ({"narrative": [mz.ShockSign("monetary", "2025-01", 1)]}, "date 2025-01 is outside the sample"),
        ({"narrative": [mz.MainCause("monetary", "rate", "2000")]}, "date 2000 is outside the sample"),
        ({"narrative": [mz.MainCause("monetary", "rate", ("2024-10", "2025-03"))]}, "2025-03 is outside"),
        ({"narrative": [mz.MainCause("monetary", "rate", ("2004-10", "2004-03"))]}, "ends before it starts"),
        ({"narrative": [mz.ShockSign("monetary", "2004Q1", 1)]}, "needs one period, and '2004Q1' names 3"),
        ({"narrative": [mz.ShockSign("monetary", "Volcker", 1)]}, "date Volcker cannot be read"),
        ({"narrative": [mz.ShockSign("monetry", DATE, 1)]}, "Did you mean 'monetary'"),
        ({"narrative": [mz.MainCause("monetary", "gdp", DATE)]}, "Unknown variable 'gdp'"),
        ({"narrative": [mz.ShockSign("monetary", DATE, sign) for sign in "+-"]}, "has two signs on"),
        ({"narrative": [("monetary", DATE, "+")]}, "list of mz.ShockSign or mz.MainCause"),
        ({"ratios": [mz.ImpactRatio("supply", "rate", "output", 0)]}, "Unknown restricted shock 'supply'"),
        ({"rules": {"monetary": {}}}, "needs at least one sign"),
        ({"rules": {"monetary": {"rate": ("+", 3, "summed")}}}, "Unknown third part of a rule 'summed'"),
        ({"rules": {"monetary": {"rate": ("+", "forever")}}}, "A rule is like"),
        ({"rules": {"monetary": {"rate": ("+", [0, [1, 2]])}}}, "A horizon must be a whole number.*not \\[1, 2\\]"),
        ({"rules": {"monetary": {"rate": ("+", [0, "long run"])}}}, "not 'long run'"),
        ({"rules": dict.fromkeys("abcd", RULES["monetary"])}, "name 4 shocks"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(mz.InputError, match=message):
        restrict(known_var.posterior(), **options)


def test_restrictions_check_themselves():
    with pytest.raises(mz.InputError, match="must be"):
        mz.ShockSign("monetary", DATE, 0)
    with pytest.raises(mz.InputError, match="needs a low, a high or both"):
        mz.ImpactRatio("demand", "rate", "output", 2, 1)


def test_a_rule_with_no_horizons_warns():
    with pytest.warns(mz.MacrozooWarning, match="names no horizon"):
        restrict(known_var.posterior(), {"monetary": {"rate": "+", "prices": "-", "output": ("-", range(6, 0))}})


def when(index, date):
    """The dates on which a narrative is imposed, for data with this index."""
    var = mz.VARView.of(known_var.at_the_truth(1, data=DATA.iloc[: len(index)].set_axis(index)))
    _, rows = labelled_episodes([mz.MainCause("m", "rate", date)], {"m": 0}, var)
    return [row + known_var.LAGS for row in rows]


def test_each_end_of_a_span_is_the_period_that_holds_it():
    assert when(DATA.index, ("2000-10-06", "2000-12-15")) == [9, 10, 11]
    assert when(pd.period_range("2000", periods=40, freq="Q"), ("2001-11", "2002-02")) == [7, 8]
    assert when(pd.RangeIndex(1950, 1990), (1960, "1961-06")) == [10, 11]


@pytest.mark.parametrize("unit", ["Y-JUN", "Q-JAN", "W-WED"])
def test_weeks_and_fiscal_periods_take_only_their_own_labels(unit):
    index = pd.period_range("1950", periods=40, freq=unit)
    first_day = index[20].start_time
    assert when(index, index[20]) == when(index, first_day) == when(index, str(first_day.date())) == [20]
    with pytest.raises(mz.InputError, match="do not show where each"):
        when(index, first_day - pd.Timedelta(days=2))


def test_an_hour_names_its_own_row():
    hours = pd.date_range("2000-01-01", periods=90, freq="h")
    assert when(hours, hours[5]) == [5]


def test_shocks_that_nothing_tells_apart_warn():
    with pytest.warns(mz.MacrozooWarning, match="'a' and 'b' have the same restrictions"):
        restrict(known_var.posterior(), {"a": {"rate": "+"}, "b": {"rate": "-"}})
