"""The regional-policy study with the pooled model, and findings that count no coin toss."""

import re
import tomllib
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import dated
from study_runs import lead_figure, run_from_file

import macrozoo as mz
from macrozoo.analysis.regions import scales
from macrozoo.studies import running
from macrozoo.studies.regional_policy import first_stage, inputs, lags

REGIONS = ["r1", "r2", "r3", "r4", "r5", "r6"]
EXPOSURE = np.linspace(0.3, 1.5, 6)
STUDY = """
study = "regional-policy"
data.series = "series.csv"
prior = { unit_root = 0, cointegration = 0, own_lag = 0, regional_own_lag = 0 }
sampler.draws = 250
[model]
aggregates = ["rate"]
policy = "rate"
lags = 1
horizon = 2
compare_lags = []
"""
POOLED = STUDY + 'method = "pooled"\nunits = "percent"\n'


def series(exposure, seed=0):
    """Regions that share a shock, and fall with last month's rate by their exposure."""
    rng = np.random.default_rng(seed)
    rate, common = rng.normal(size=(2, 300))
    regions = common[:, None] + rng.normal(size=(300, 6)) / 2 - np.outer(np.roll(rate, 1), exposure)
    return dated(np.column_stack([regions, rate]), [*REGIONS, "rate"])


def test_both_models_find_the_planted_responses_of_flows(tmp_path):
    population = pd.Series([1, 2, 5, 10, 50, 200], REGIONS, name="population")
    flows = series(EXPOSURE) * (population / 100).reindex([*REGIONS, "rate"], fill_value=1)
    settings = STUDY + 'method = "both"\nscale = "population.csv"\noutcome = "hiring"\n[labels]\nr6 = "The Coast"'
    output = run_from_file(tmp_path, settings, series=flows, population=population)
    assert output.findings.startswith("After an unexpected rise of 1 in 'rate', hiring clearly falls in all 6 regions.")
    assert "and most of all in The Coast (-0.3" in output.findings
    assert "in 6 by the SVAR, and in 6 by both. Both find a harder hit than average in The Coast, r5" in output.findings
    assert "Caution" not in output.findings
    assert lead_figure(output.folder) == "response_ranking"

    # A region falls by its exposure in one of the two months. The standard error is about 0.035.
    agreement = output.table("agreement").loc[REGIONS]
    for model in ("pooled", "svar"):
        np.testing.assert_allclose(agreement[f"{model}_cumulative_pct"], -EXPOSURE / 2, atol=0.12)
    pooled = mz.sensitivity(mz.load(output.folder / "posterior.nc"), "rate", 2, units="fraction")
    np.testing.assert_allclose(output.table("sensitivity").loc[REGIONS, "cumulative_pct"], pooled["cumulative_pct"])
    svar = mz.sensitivity(mz.load(output.folder / "svar.nc"), "rate", 2, population)
    np.testing.assert_allclose(agreement["svar_cumulative_pct"], svar["cumulative_pct"])
    national = mz.VARView.of(mz.load(output.folder / "national.nc")).series()
    np.testing.assert_allclose(national["regional average"], flows[REGIONS].sum(axis=1) / population.sum())


@pytest.mark.slow
@pytest.mark.optimised(False)
@pytest.mark.parametrize("method", ["svar", "pooled"])
def test_a_finding_counts_only_clear_signs(tmp_path, method):
    coin_tosses = 0
    for seed in range(3):
        data = series(np.zeros(6), seed)
        output = run_from_file(tmp_path, POOLED.replace("pooled", method), series=data)
        chance = output.table("sensitivity")["prob_negative"]
        counted = re.search(r"clearly falls in (?:all )?(\d)|A fall is clear in (?:all )?(\d)", output.findings)
        assert (int(counted[1] or counted[2]) if counted else 0) == (chance >= 0.9).sum()
        coin_tosses += chance.between(0.5, 0.89).sum()
    assert coin_tosses > 0


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_with_no_average_effect_the_differences_lead_in_portuguese(tmp_path):
    data = series(EXPOSURE - EXPOSURE.mean())
    average = data[REGIONS].mean(axis=1)
    slope = average.cov(data["rate"].shift()) / data["rate"].var()
    data[REGIONS] = data[REGIONS].sub(slope * data["rate"].shift(fill_value=0), axis=0)
    data.iloc[:5, 0] = np.nan
    settings = 'language = "pt"\n' + POOLED.replace("compare_lags = []", "compare_lags = [2]")
    output = run_from_file(tmp_path, settings, series=data)
    assert "claramente mais forte que a média em r6, r5" in output.findings.splitlines()[0]
    assert "Faltam algumas datas para 1 região" in output.findings
    assert "exclui as regiões com lacunas" in output.findings
    assert "r6 (-0,3" in output.findings
    assert lead_figure(output.folder) == "relative_ranking"
    np.testing.assert_allclose(output.table("pooled_lags").loc[REGIONS].T, [(0.9 - EXPOSURE) / 2] * 2, atol=0.15)


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_an_instrument_and_a_named_counterpart(tmp_path):
    rng = np.random.default_rng(0)
    policy, demand, noise = rng.normal(size=(3, 600))
    regions = demand[:, None] - np.outer(policy, EXPOSURE) + rng.normal(size=(600, 6)) / 2
    data = dated(np.column_stack([regions, regions.mean(axis=1), policy + demand / 2]), [*REGIONS, "nation", "rate"])
    settings = POOLED.replace('["rate"]', '["nation", "rate"]\ncounterpart = "nation"')
    settings += '[identification]\nscheme = "instruments"\ninstruments = "z.csv"\ntargets = { monetary = "rate" }'
    output = run_from_file(tmp_path, settings, series=data, z=dated(policy + noise / 2, ["z"]))
    np.testing.assert_allclose(output.table("sensitivity").loc[REGIONS, "cumulative_pct"], -EXPOSURE / 2, atol=0.15)
    assert mz.VARView.of(mz.load(output.folder / "identified.nc")).names == ["nation", "rate"]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('counterpart = "gdp"', "Unknown counterpart .it must be one of model.aggregates. 'gdp'"),
        ('regions = ["r1", "r2"]', "pooled model.*at least 3 regions"),
        ('tune = ["lag"]', "tune is for the SVAR"),
        ('scale = "steady_state"', "only the SVAR estimates a steady state"),
        ('[identification]\nscheme = "signs"\nrestrictions.rate = { rate = "+", r1 = "-" }', "holds no region.*'r1'"),
    ],
)
def test_mistakes_are_refused_before_sampling(tmp_path, more, message):
    with pytest.raises(mz.InputError, match=message):
        run_from_file(tmp_path, POOLED + more, series=series(EXPOSURE))


def read_inputs(folder, settings, data):
    data.to_csv(folder / "series.csv", index_label="date")
    return inputs.read(running.validated(tomllib.loads(settings), folder / "study.toml"))


def test_the_average_is_of_the_same_regions_on_every_date(tmp_path):
    data = series(EXPOSURE)
    data.iloc[:150, 3:6] = np.nan
    national = read_inputs(tmp_path, POOLED, data).national.model.data
    np.testing.assert_allclose(national["regional average"], data[REGIONS[:3]].mean(axis=1))

    with pytest.raises(mz.InputError, match=r'missing value.*method = "pooled", which takes gaps'):
        read_inputs(tmp_path, POOLED.replace("pooled", "both"), data)
    data.iloc[7, 0] = np.nan
    with pytest.raises(mz.InputError, match=r"Under 3 regions have a value on every date.*model\.counterpart"):
        read_inputs(tmp_path, POOLED, data)


def test_an_average_of_few_regions_is_a_caution(tmp_path):
    data = series(EXPOSURE)
    data["r7"] = data["r1"] + data["r2"] ** 2
    data.loc[data.index[-1], ["r4", "r5", "r6", "r7"]] = np.nan
    with pytest.warns(mz.MacrozooWarning, match=r"Only 3 of the 7 regions have a value on every date.*data\.end"):
        read_inputs(tmp_path, POOLED, data)


def test_the_lag_check_counts_falls_that_only_other_lags_find():
    def table(chances):
        return pd.DataFrame({"cumulative_pct": -1.0, "prob_negative": chances, "prob_harder": 0.5})

    tables = {1: table([0.95, 0.95, 0.6, 0.6]), 2: table([0.95, 0.8, 0.92, 0.89])}
    main = SimpleNamespace(sensitivity=tables[1], units=scales.response_units("percent", False, series(EXPOSURE)))
    said = lags._stability(tables, main)
    assert "stays clear throughout in 1 of 2 regions. In 1 of 4 regions, a fall is clear only with another" in said


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_explosive_national_draws_are_a_caution(tmp_path):
    data = series(EXPOSURE)
    data["prices"] = 1.02 ** np.arange(300) + np.random.default_rng(1).normal(size=300)
    output = run_from_file(tmp_path, POOLED.replace('["rate"]', '["prices", "rate"]'), series=data)
    assert re.search(r"Caution: The pooled model: About \d+% of the draws are explosive", output.findings)


def test_a_mean_near_zero_is_a_doubtful_scale(tmp_path):
    data = series(EXPOSURE)
    given = read_inputs(tmp_path, STUDY + 'method = "pooled"\nscale = "mean"', data - data.mean() + 0.01)
    with pytest.warns(mz.MacrozooWarning, match="scale 'mean' is not clearly above zero"):
        first_stage.comparable_series(given, None)


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_the_report_gives_the_regions_own_sample(tmp_path):
    data = series(EXPOSURE)
    data["nation"] = data[REGIONS].mean(axis=1)
    data.iloc[:240, :6] = np.nan
    settings = POOLED.replace('["rate"]', '["nation", "rate"]\ncounterpart = "nation"')
    assert "on 59 months, from 2020-02 to 2024-12" in run_from_file(tmp_path, settings, series=data).findings
