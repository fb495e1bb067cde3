"""The pass-through study, from its file to its report."""

import tomllib
from importlib import resources
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from browser import assert_works_in_a_browser
from helpers import assert_within_errors, command, small_dsge
from study_runs import lead_figure, run_from_file

import macrozoo as mz
from macrozoo.language import say, speaking
from macrozoo.models.ms_dsge.bootstrap import LinearityTest
from macrozoo.studies import running
from macrozoo.studies.passthrough import findings, names, regime_tests
from macrozoo.studies.report import Report


def test_the_estimates_match_the_planted_pass_through(tmp_path):
    data = mz.simulated_passthrough(160)
    settings = """
        study = "passthrough"
        language = "pt"
        labels.selic = "Taxa Selic"
        units.selic = "fração ao trimestre"
        data.series = "series.csv"
        model = { replications = 0, horizon = 4, columns.rate = "selic" }
        sampler = { draws = 20, warmup = 40, chains = 1 }
    """
    output = run_from_file(tmp_path, settings, series=data.rename(columns={"rate": "selic"}))
    kappa = output.table("estimates").loc[["kappa[0]", "kappa[1]"]]
    assert_within_errors(kappa["estimate"].to_numpy() - data.attrs["params"]["kappa"], kappa["stderr"])

    # The long-run pass-through is κ/δ, and the volatile regime is the one with the larger σ_AS.
    draws = mz.load(output.folder / "posterior.nc").posterior
    calm, volatile = (10 * draws["kappa"] / draws["delta"]).median(["chain", "draw"]).values
    sizes = f"em {calm:.2f}% no regime calmo e em {volatile:.2f}% no regime volátil".replace(".", ",")
    assert output.findings.startswith("O repasse cambial aos preços é maior no regime volátil.")
    assert sizes in output.findings
    assert (draws["sigma_as"].sel(regime=1) > draws["sigma_as"].sel(regime=0)).all()

    described = output.table("descriptive")
    np.testing.assert_allclose(described["sd"], data[described.index].std())
    assert "Taxa Selic (fração ao trimestre)" in (output.folder / "tables/descriptive.tex").read_text("utf-8")
    assert lead_figure(output.folder) == "long_run_passthrough"


def said_of(chances_of_a_rise, switching=("kappa", "sigma_as")):
    """Return the findings on 1,000 draws that are positive with these probabilities, one for each regime."""
    uniform = (np.arange(1000) + 0.5) / 1000
    draws = [uniform - (1 - chance) for chance in chances_of_a_rise]
    draws[0] = draws[0][::-1]
    change = xr.DataArray(draws, {"regime": range(len(draws))}, ("regime", "draw")).squeeze(drop=True)
    return " ".join(findings.on_passthrough(change, SimpleNamespace(switching=switching)))


def test_a_depreciation_with_no_effect_is_given_no_sign():
    text = said_of([0.5, 0.5])
    assert text.startswith("The data cannot tell in which regime")
    assert text.endswith("In neither regime can the data tell whether prices rise or fall.")
    assert said_of([0.5], ["sigma_as"]).startswith("The data cannot tell whether a depreciation raises or lowers")


def test_a_sign_is_named_from_a_probability_of_90_percent():
    assert "In the calm regime, the data cannot tell" in said_of([0.897, 0.9])
    assert "In the volatile regime, prices rise with a probability of 90%." in said_of([0.897, 0.9])
    assert "In the calm regime, prices fall with a probability of 92%." in said_of([0.08, 0.12])
    assert "In the volatile regime, the data cannot tell" in said_of([0.08, 0.12])
    assert "In both regimes, prices rise" in said_of([0.9, 0.95])
    assert said_of([0.03], ["sigma_as"]).startswith("A depreciation lowers prices, with a probability of 97%.")


def test_the_regimes_are_ranked_only_if_their_difference_is_clear():
    # The difference is uniform over a range of 2, and is centred on the gap between the two probabilities.
    assert said_of([0.05, 0.95]).startswith("More of a depreciation reaches prices in the volatile regime.")
    assert said_of([0.95, 0.05]).startswith("Less of a depreciation reaches prices in the volatile regime.")
    assert said_of([0.12, 0.88]).startswith("The data cannot tell in which regime")


def test_regimes_that_are_ordered_by_pass_through_are_no_evidence_that_it_differs():
    text = said_of([0.05, 0.95], ["kappa"])
    assert "would differ even if pass-through never changed" in text
    assert "More of a depreciation" not in text and "volatile" not in text


@pytest.mark.parametrize(
    ("pvalue", "samples", "words"),
    [
        (0.0, 9, "too few"),
        (np.nan, 99, "too few"),
        (0.0, 99, "none of its 99"),
        (0.03, 99, "need two"),
        (0.3, 99, "only one"),
    ],
)
def test_the_verdict_on_two_regimes(pvalue, samples, words):
    assert words in regime_tests._verdict_of_test(LinearityTest(1.0, pvalue, samples, 0, np.zeros(samples)))


def test_the_recipe_has_its_own_units_and_knows_the_raw_series(tmp_path):
    raw = tomllib.loads((resources.files("macrozoo.studies.passthrough") / "brazil.toml").read_text("utf-8"))
    study = running.validated(raw, tmp_path / "study.toml")
    report = Report(study, tmp_path, progress=False)
    assert report.unit("inflation") == "% a month"
    assert names.series(report, study.model).with_units()["inflation"] == "IPCA inflation (fraction a quarter)"
    assert report.names.cautions() == []


@pytest.mark.slow
def test_demo(tmp_path):
    assert command("demo", "passthrough", "-o", tmp_path) == 0
    page = (tmp_path / "report.html").read_text()
    assert "simulated" in page and "test rejects" in page
    assert mz.load(tmp_path / "estimate.nc").converged
    assert lead_figure(tmp_path) == "long_run_passthrough"
    assert_works_in_a_browser(tmp_path)


@pytest.mark.parametrize(
    ("language", "opening"),
    [("en", "In the maximum-likelihood fit, the volatile regime is all but empty"), ("pt", "o regime volátil está")],
)
def test_a_caution_names_its_regime(language, opening):
    template = "Regime {regime} is all but empty: it covers {periods:.1f} periods. Its estimates mean little."
    with speaking(language):
        assert opening in names.with_regimes_named(small_dsge(), say(template, regime=1, periods=0.5))
