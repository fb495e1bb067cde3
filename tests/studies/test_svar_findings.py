"""The sentences of the svar study and of its schemes of identification."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import dated
from scipy import stats

import macrozoo as mz
from macrozoo.identification.signs import SignRestrictions
from macrozoo.language import speaking
from macrozoo.studies import var_sections
from macrozoo.studies.identification import Plan, Recursive, sign_words
from macrozoo.studies.identification.base import _white_noise
from macrozoo.studies.identification.signs import Signs
from macrozoo.studies.identification.words import shock_named
from macrozoo.studies.report import Report
from macrozoo.studies.settings import StudyFile
from macrozoo.studies.svar import effects, findings, trust, words
from macrozoo.studies.svar.fitting import Inputs
from macrozoo.studies.svar.settings import Specification

NAMES = ["rate", "growth", "prices"]
QUANTILES = [0.05, 0.5, 0.95]


def blank_report(**keys):
    return Report(StudyFile(study="svar", **keys), Path(), progress=False)


def inputs_of(names, scheme, shocks, horizon, normalise=None):
    model = SimpleNamespace(data=pd.DataFrame(columns=names))
    return Inputs(model, [1], Plan(scheme, shocks, None), list(shocks), normalise, horizon, 0, "month")


def opening(medians, scheme, normalise=None, is_reversed=False, **keys):
    """Word normal responses to a shock 's', whose 90% bands reach 0.5 to each side of these medians."""
    median = xr.DataArray([list(medians.values())], {"shock": ["s"], "variable": list(medians), "horizon": range(3)})
    found = effects.Effects(
        responses=median + xr.DataArray([-0.5, 0, 0.5], {"quantile": QUANTILES}),
        chance_of_fall=median.copy(data=stats.norm.cdf(-median / 0.5 * stats.norm.ppf(0.95))),
        shares=None,
        mean_shares=xr.ones_like(median) * xr.DataArray([0.4, 0.3, 0.2, 0.1][: len(medians)], dims="variable"),
        average_response=None,
        summed=[],
        is_reversed=is_reversed,
    )
    inputs = inputs_of(list(medians), scheme, {"s": None}, 2, normalise)
    report = blank_report(**keys)
    findings.of_shocks(report, inputs, found)
    trust.of_effects(report, inputs, found)
    return report


def test_the_findings_tell_only_what_the_bands_support():
    medians = {"late": [0.1, 0.1, -0.6], "turns": [1, 0, -0.6], "fades": [-4, 0, 0.6], "unclear": [0.1, -0.4, 0.1]}
    scheme = Signs(restrictions={"s": {"turns": "+", "late": 0}})
    report = opening(medians, scheme, labels={"fades": "output"}, units={"fades": "100 × log", "turns": "%"})
    headline, details = report.findings
    assert headline == (
        "A typical 's' shock raises 'turns' by 1.0 percentage points on impact, lowers output by 4.0% on impact and "
        "probably lowers 'late' by 0.60 after 2 months. For 'turns', the direction is assumed at some horizons, not "
        "found."
    )
    assert "the same shock probably lowers 'turns' by 0.60 percentage points after 2 months." in details
    assert "Its effect on 'unclear' is uncertain." in details
    assert "within 2 months is 40% for 'late', 30% for 'turns', 20% for output and 10% for 'unclear'." in details

    # A median of 0.6 is 1.97 standard deviations from zero.
    assert report.trust == [
        "The rise in 'turns' is between 0.5 and 1.5 percentage points (90% interval). The fall in output has a "
        "probability of over 99%, and is between 3.5 and 4.5% (90% interval). The fall in 'late' has a probability of "
        "98%, and is between 0.10 and 1.10 (90% interval). Among 3 horizons, chance alone can make one look this "
        "clear, so take the direction for 'late' as a hint and not as proof."
    ]


@pytest.mark.parametrize(("is_reversed", "is_assumed"), [(False, False), (True, True)])
def test_only_the_direction_that_was_imposed_counts_as_assumed(is_reversed, is_assumed):
    scheme = Signs(restrictions={"s": {"rate": "+", "spread": "+"}})
    medians = {"rate": [-1 if is_reversed else 1, 0, 0], "spread": [0, 0, -2]}
    report = opening(medians, scheme, "rate", is_reversed)
    assert "also lowers 'spread' by 2.0 after 2 months." in report.findings[0]
    assert ("has a probability" not in report.trust[0]) == is_assumed


def test_with_no_clear_response_nothing_is_said_to_rise_or_fall():
    report = opening({"growth": [-0.4, -0.3, 0.2], "prices": [0.1, 0.4, 0.4]}, Recursive())
    assert report.findings[0] == "A typical 's' shock has no clear effect on any series."
    assert not re.search("raises|lowers|rise|fall", " ".join([*report.findings, *report.trust]))


def test_on_data_with_no_effect_a_coin_toss_is_called_uncertain():
    """The series are independent noise, and each posterior's draws are counted here afresh."""
    inputs = inputs_of(NAMES, Recursive(), {"rate": "rate"}, 4, normalise="rate")
    prior = mz.SimsZha(unit_root=0, cointegration=0, own_lag=0, lag=1)
    tosses = 0
    for seed in range(10):
        data = dated(np.random.default_rng(seed).normal(size=(600, 3)), NAMES)
        posterior = mz.SVAR(data, 2, prior=prior).fit(draws=250, progress=False)
        found = effects.measure(Specification(size=1), inputs, SimpleNamespace(identified=posterior))
        report = blank_report()
        findings.of_shocks(report, inputs, found)
        text = " ".join(report.findings)
        falls = (mz.irf(posterior, "rate", 4) < 0).mean(["chain", "draw"])
        for name in ("growth", "prices"):
            chances = {"lowers": falls.sel(variable=name), "raises": 1 - falls.sel(variable=name)}
            for verb, months in re.findall(rf"(raises|lowers) '{name}' by \S+ (?:on impact|after (\d))", text):
                assert chances[verb].sel(horizon=int(months or 0)) >= 0.95
            if max(chance.max() for chance in chances.values()) < 0.95:
                tosses += 1
                assert re.search(rf"no clear effect on any other series|Its effect on '{name}' is uncertain", text)
    assert tosses > 0


@pytest.mark.parametrize(
    ("unit", "digits", "is_summed", "english", "portuguese"),
    [
        ("% (annualised)", "4.1", True, "4.1 percentage points (annualised)", "4.1 p.p. (annualised)"),
        ("%a.a.", "4.1", True, "4.1 percentage points a.a.", "4.1 p.p. a.a."),
        ("", "2", False, "2", "2"),
        ("%", "1", False, "1 percentage point", "1 p.p."),
        ("% a.m.", "2", False, "2 percentage points a.m.", "2 p.p. a.m."),
        ("% a.m.", "2", True, "2 percentage points", "2 p.p."),
        ("100*ln", "2", False, "2%", "2%"),
        ("log, 2022 = 100", "2", False, "2 (log, 2022 = 100)", "2 (log, 2022 = 100)"),
    ],
)
def test_a_change_has_the_unit_that_follows_from_its_series(unit, digits, is_summed, english, portuguese):
    report = blank_report(units={"x": unit})
    assert words.with_unit(report, "x", digits, summed_by="month" if is_summed else None) == english
    with speaking("pt"):
        assert words.with_unit(report, "x", digits, summed_by="month" if is_summed else None) == portuguese


def test_a_shock_is_called_a_shock_once():
    report = blank_report(labels={"mp": "policy shock", "demand": "demand"})
    named = [shock_named(report, shock) for shock in ("mp", "demand", "oil")]
    assert named == ["policy shock", "demand shock", "'oil' shock"]


def test_every_kind_of_restriction_reads_as_a_sentence():
    var = mz.VARView.of(_white_noise(dated(np.random.default_rng(0).normal(size=(40, 3)), NAMES, "QS"), 2))
    rules = {"mp": {"rate": ["+", 1], "prices": ["-", 3, "cumulative"]}, "demand": {"growth": ["+", [0, "long run"]]}}
    ratios = [mz.ImpactRatio("demand", "prices", "growth", low=-0.5, high=1.5)]
    narrative = [mz.ShockSign("mp", "2003Q2", "-"), mz.MainCause("mp", "rate", ("2001Q1", "2001Q3"), overwhelming=True)]
    report = blank_report(labels={"mp": "policy", "rate": "Selic", "prices": "IPCA", "growth": "PIB"})
    english = sign_words.by_label(report, var, rules, ratios, narrative)
    assert list(english) == SignRestrictions(var, rules, ratios, narrative, 1, 1).labels
    assert list(english.values()) == [
        "The 'demand' shock raises PIB on impact.",
        "The 'demand' shock does not move the running sum of PIB in the long run.",
        "The policy shock raises Selic after 1 quarter.",
        "The policy shock lowers the running sum of IPCA after 3 quarters.",
        "The impact of the 'demand' shock on IPCA, divided by that on PIB, is between −0.5 and 1.5.",
        "The policy shock was negative in 2003Q2.",
        "The policy shock outweighed all others together in the surprise in Selic from 2001Q1 to 2001Q3.",
    ]
    with speaking("pt"):
        portuguese = sign_words.by_label(report, var, rules, ratios, narrative)
    assert list(portuguese) == list(english)
    assert "é um valor entre −0,5 e 1,5. O choque de policy foi negativo em 2003T2." in " ".join(portuguese.values())


def test_the_prior_reads_in_words():
    prior = mz.SimsZha(overall=2, lag=0.25, decay=3, constant=4, unit_root=5, cointegration=6)
    assert var_sections.prior_in_words(prior) == (
        "an overall looseness of 2, a looseness of 0.25 for the lags, a decay of 3, a looseness of 4 for the constant, "
        "a weight of 5 on unit roots and a weight of 6 on cointegration"
    )
    with speaking("pt"):
        assert var_sections.prior_in_words(prior, ["lag"]) == "dispersão de 0,25 nas defasagens"
