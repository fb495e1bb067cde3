"""The figures that the papers print, and those that a plain calculation gets from the same files."""

import numpy as np
import pytest
from helpers import assert_within_errors

import macrozoo as mz

FLAT = mz.SimsZha(overall=1000, lag=10, decay=0, constant=100, unit_root=0, cointegration=0)
QUARTERS = np.array([1, 2, 3, 4, 8, 12, 40])


@pytest.fixture(scope="module")
def classics(shared):
    return lambda name: mz.read_table(shared / "classics" / f"{name}.csv")


@pytest.fixture(scope="module")
def gertler_karadi(classics):
    table = classics("gertler_karadi_2015")
    return mz.SVAR(table[["gs1", "logcpi", "logip", "ebp"]], 12, prior=FLAT), table["ff4_tc"]["1991":]


def test_gertler_and_karadi(gertler_karadi):
    model, instrument = gertler_karadi
    identified = mz.external_instruments(model.estimate(0), instrument, ["gs1"], progress=False)
    strength = mz.instrument_strength(identified)
    assert strength.loc["gs1", ["F", "robust_F"]].round(2).tolist() == [21.55, 17.64]
    assert strength.attrs["periods"] == 258
    assert mz.irf(identified, "gs1", 0, 1.0).round(3).values.tolist() == [[1, -0.168, 0.148, 0.578]]
    assert round(mz.irf(identified, "gs1", 0).sel(variable="gs1").item(), 3) == 0.247


@pytest.mark.slow
def test_a_posterior_on_their_data_carries_the_instruments_error(gertler_karadi):
    """The reference is a trial of unknown length that is printed to two decimals. It is taken to have 2,000 draws."""
    model, instrument = gertler_karadi
    identified = mz.external_instruments(model.fit(progress=False), instrument, "gs1", progress=False)
    draws = mz.irf(identified, "gs1", 0, 1.0).values.reshape(-1, 4)
    for column, level, printed in ((1, 0.5, -0.16), (2, 0.5, 0.18), (3, 0.5, 0.58), (3, 0.05, 0.10), (3, 0.95, 1.54)):
        below = (draws[:, column] < printed).mean()
        assert_within_errors(below - level, np.sqrt(level * (1 - level) * (1 / 2000 + 1 / len(draws))))


@pytest.mark.parametrize(
    ("targets", "later", "published"), [(["ACITR", "APITR"], 2, [1.41, 1.77]), (["APITR", "ACITR"], 4, [0.42, 0.61])]
)
@pytest.mark.filterwarnings("ignore:The instrument .* (is weak|rests on)")
def test_mertens_and_ravn(classics, targets, later, published):
    table = classics("mertens_ravn_2013")
    estimate = mz.SVAR(table[["APITR", "ACITR", "PITB", "CITB", "GOV", "RGDP", "DEBT"]], 4, prior=FLAT).estimate(0)
    identified = mz.external_instruments(estimate, table[["m_PI", "m_CI"]], targets, progress=False)
    gdp = mz.irf(identified, targets[-1], 4, -1.0).sel(variable="RGDP")
    assert gdp.sel(horizon=[0, later]).round(2).values.tolist() == published
    assert np.round(mz.instrument_strength(identified).attrs["reliability_eigenvalues"], 2).tolist() == [0.30, 0.69]


def test_blanchard_and_quah(classics):
    estimate = mz.SVAR(classics("blanchard_quah_1989"), 8, prior=FLAT).estimate(0)
    identified = mz.long_run_restrictions(estimate, ["supply", "demand"], progress=False)
    unemployment = mz.variance_shares(identified, 39, "demand", "unemployment").values.ravel()
    level = mz.variance_shares(identified, 39, "demand", "output_growth", cumulative=True).values.ravel()
    assert (100 * level[QUARTERS - 1]).round(1).tolist() == [99.4, 99.6, 99.6, 98.9, 82.5, 69.5, 43.3]
    assert (100 * unemployment[QUARTERS - 1]).round(1).tolist() == [47.3, 60.2, 69.9, 76.7, 84.0, 83.3, 82.5]


@pytest.mark.slow
def test_antolin_diaz_and_rubio_ramirez(classics):
    """They have 10,116 draws that meet the signs. In 11% the shock is negative, and 931 pass both restrictions."""
    table = classics("antolin_diaz_rubio_ramirez_2018")
    no_constant = mz.LinearRestrictions({name: [{"intercept": 1}] for name in table})
    fit = mz.SVAR(table, 12, lag_restrictions=no_constant, prior=FLAT).fit(progress=False)
    falls = dict.fromkeys(["log_deflator", "log_commodity_prices", "log_nonborrowed_reserves"], ("-", range(6)))
    rules = {"monetary": {"fed_funds": ("+", range(6)), **falls}}
    volcker = [
        mz.ShockSign("monetary", "1979-10", "+"),
        mz.MainCause("monetary", "fed_funds", "1979-10", overwhelming=True),
    ]
    signed = mz.sign_restrictions(fit, rules, progress=False)
    narrated = mz.sign_restrictions(fit, rules, narrative=volcker, progress=False)

    def october(result):
        return mz.structural_shocks(result, "monetary").sel(date="1979-10-01").values

    shares = np.array([(october(signed) < 0).mean(), narrated.attrs["narrative_acceptance_rate"]])
    published = np.array([0.11, 931 / 10116])
    errors = np.sqrt(published * (1 - published) * (1 / 10116 + 1 / signed.attrs["effective_draws"]))
    assert_within_errors(shares - published, errors)
    assert 2 < np.quantile(october(narrated), 0.01) < np.quantile(october(narrated), 0.99) < 5
