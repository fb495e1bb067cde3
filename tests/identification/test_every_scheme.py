"""Every scheme takes every kind of VAR, and its result saves, loads, joins and goes through every function."""

import functools

import known_var
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_within_errors, flat, joins
from known_var import DATA, INSTRUMENT, SHOCKS

import macrozoo as mz
from macrozoo import results

pytestmark = [
    pytest.mark.arviz,
    pytest.mark.optimised(False),
    pytest.mark.filterwarnings("ignore::macrozoo.MacrozooWarning"),
]

DATE = SHOCKS["rate"].iloc[10:].idxmax()
NARRATIVE = [mz.ShockSign("policy", DATE, "+"), mz.MainCause("policy", "rate", DATE)]
SCHEMES = {
    "instrument": lambda result, **options: mz.external_instruments(result, INSTRUMENT, {"policy": "rate"}, **options),
    "long run": lambda result, **options: mz.long_run_restrictions(result, {"policy": "rate"}, **options),
    "max share": lambda result, **options: mz.max_share(result, "policy", "rate", 4, **options),
    "narrative": lambda result, **options: mz.sign_restrictions(
        result, {"policy": {"rate": "+", "prices": "-"}}, 20, narrative=NARRATIVE, simulations=100, **options
    ),
}
FIT = {"draws": 10, "chains": 2, "progress": False}
REGIONS = ["prices", "output"]


def spatial():
    links = pd.DataFrame([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [*REGIONS, "third"], [*REGIONS, "third"])
    data = DATA.assign(third=known_var.NOISE["output"])[[*links, "rate"]]
    return mz.SpatialSVAR(data, links, pd.Series([0.2, 0.3, 0.5], links.index), "rate", 2)


def own_scales():
    draws = {name: values.values for name, values in base("posterior").posterior.items()}
    scale = np.exp(0.3 * np.random.default_rng(1).normal(size=(2, 10, len(DATA) - 2, 3)))
    return mz.var_result(draws | {"shock_scale": scale}, DATA, regions=REGIONS)


def regional(**options):
    return known_var.model(identification=mz.regional_blocks(REGIONS), **options)


KINDS = {
    "posterior": lambda: regional().fit(**FIT),
    "estimate": lambda: regional().estimate(20),
    "volatile": lambda: regional(volatile="2010Q1").fit(warmup=2, **FIT),
    "volatile estimate": lambda: regional(volatile="2010Q1").estimate(20),
    "spatial estimate": lambda: spatial().estimate(),
    "own scales": own_scales,
}
QUICK = [("instrument", "posterior"), ("instrument", "estimate"), ("long run", "estimate")]


def speed_of(scheme, kind):
    return () if (scheme, kind) in QUICK else pytest.mark.slow


@functools.cache
def base(kind):
    return KINDS[kind]()


@functools.cache
def identified(scheme, kind):
    return SCHEMES[scheme](base(kind), progress=False, date=DATE if kind == "own scales" else None)


def answers(result):
    """What each function of a VAR gives."""
    size = {"size": 0.5, "normalise": "rate"}
    found = [
        mz.irf(result, "policy", 3, **size),
        mz.irf_bands(result, "policy", 3, **size),
        mz.variance_shares(result, 3),
        mz.structural_shocks(result),
        mz.historical_decomposition(result),
        mz.counterfactual(result, "policy", start=2010),
        mz.forecast(result, 2, {"rate": [3]}, shocks="policy", future_scale="ordinary"),
        mz.steady_state(result),
        mz.explosive_share(result),
        mz.sensitivity(result, "policy", 3, units="percent", **size),
        mz.sensitivity_draws(result, "policy", 3, units="percent", **size)["peak_pct"],
        mz.scenario(result, "policy", periods=3, annual_rate=True, normalise="rate"),
        mz.parameter_table(result).iloc[:, 0],
    ]
    if "covariance_date" not in results.attributes(result):
        found += [mz.ljung_box(result, 6, replications=3), mz.residual_autocorrelations(result, 3)]
        if not isinstance(result, mz.Estimate):
            found += [mz.posterior_predictive(result).posterior_predictive["y"]]
    if results.attributes(result)["model"] == "ExternalInstruments":
        found.append(mz.instrument_strength(result))
    return found


on_posteriors = pytest.mark.parametrize(
    "scheme", [pytest.param(scheme, marks=speed_of(scheme, "posterior")) for scheme in SCHEMES]
)


@pytest.mark.parametrize(
    ("scheme", "kind"),
    [pytest.param(scheme, kind, marks=speed_of(scheme, kind)) for kind in KINDS for scheme in SCHEMES],
)
def test_it_saves_loads_and_goes_through_every_function(scheme, kind, tmp_path):
    result = identified(scheme, kind)
    loaded = mz.load(mz.save(result, tmp_path / "result.nc"))
    for name, group in results.groups_of(result).items():
        xr.testing.assert_equal(results.group(loaded, name), group)
    for before, after in zip(answers(result), answers(loaded), strict=True):
        assert np.isfinite(np.asarray(before, float)).all()
        np.testing.assert_array_equal(before, after)

    # Only the named shock is ever reported, and the parts still add up to the data.
    parts = mz.historical_decomposition(loaded)
    assert parts["shock"].values.tolist() == ["policy", "(other shocks)", "(baseline)"]
    assert np.abs(parts.sum("shock") - results.group(loaded, "observed_data")["y"]).max() < 1e-8
    assert mz.variance_shares(loaded, 3)["shock"].values.tolist() == ["policy"]
    with pytest.raises(mz.InputError, match="Unknown identified shock 'prices'"):
        mz.irf(loaded, "prices")


@on_posteriors
def test_a_rotation_keeps_the_errors_covariance(scheme):
    before = flat(base("posterior").posterior["a0"])
    after = flat(identified(scheme, "posterior").posterior["a0"])
    distances = np.abs((after.mT @ after)[:, None] - before.mT @ before).max(axis=(2, 3))
    assert distances.min(axis=1).max() < 1e-10


@on_posteriors
def test_runs_of_one_scheme_join(scheme):
    first = identified(scheme, "posterior")
    second = SCHEMES[scheme](regional().fit(seed=1, **FIT), progress=False)
    expected = np.concatenate([mz.irf(each, "policy", 3).values for each in (first, second)])
    for joined in joins(first, second):
        np.testing.assert_allclose(mz.irf(joined, "policy", 3), expected)
        assert all(np.isfinite(np.asarray(answer, float)).all() for answer in answers(joined))


@pytest.mark.slow
def test_different_settings_of_a_scheme_do_not_join():
    fit = base("posterior")
    others = {
        "instrument": mz.external_instruments(fit, INSTRUMENT + SHOCKS["rate"], {"policy": "rate"}, progress=False),
        "max share": mz.max_share(fit, "policy", "rate", 5, progress=False),
        "long run": mz.long_run_restrictions(fit, {"policy": "prices"}, progress=False),
    }
    for scheme, other in others.items():
        for joined in joins(identified(scheme, "posterior"), other):
            with pytest.raises(mz.InputError, match="different identifications"):
                mz.irf(joined, "policy")


@pytest.mark.slow
def test_signs_on_an_estimate_say_what_their_bands_leave_out():
    with pytest.warns(mz.MacrozooWarning, match="leave out all sampling error"):
        found = SCHEMES["narrative"](base("estimate"), progress=False)
    assert (found.posterior["lag_coef"] == base("estimate").params["lag_coef"]).all()
    advised = SCHEMES["narrative"](mz.bootstrap_draws(base("estimate")), progress=False)
    assert (advised.posterior["lag_coef"].std("draw") > 0).all()


@pytest.mark.slow
def test_a_spatial_estimates_draws_agree_with_its_delta_method():
    estimate = base("spatial estimate")
    upper = mz.irf_bands(estimate, "rate", 3, levels=[0.6827]).diff("quantile")[1]
    spread = mz.irf(mz.bootstrap_draws(estimate), "rate", 3).std(["chain", "draw"])
    moved = upper.values > 1e-12
    assert_within_errors(spread.values[moved] / upper.values[moved] - 1, (2 * 500) ** -0.5)
