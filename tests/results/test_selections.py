"""A result that is selected, reordered, thinned or joined gives the right answer or an InputError."""

import functools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import DSGE_WARMUP, dated, joins, small_dsge

import macrozoo as mz
from macrozoo import results

pytestmark = [
    pytest.mark.arviz,
    pytest.mark.optimised(False),
    pytest.mark.filterwarnings("ignore::macrozoo.MacrozooWarning"),
]

FIT = {"draws": 10, "chains": 2, "progress": False}
RANDOM = np.random.default_rng(0)
DATA = dated(RANDOM.normal(size=(40, 4)), ["a", "b", "c", "rate"], "QS").ewm(alpha=0.5).mean() + [5, 6, 7, 3]
EXOG = dated(RANDOM.normal(size=(44, 2)), ["oil", "rain"], "QS")
REGIONS = dated(np.random.default_rng(2).normal(5, size=(40, 3)), ["x", "y", "z"], "QS")
SIGNS = {"rate": {"rate": "+", "a": "-"}}


def chain_of_regions():
    links = pd.DataFrame([[0, 1, 0], [1, 0, 1], [0, 1, 0]], list("abc"), list("abc"))
    return mz.SpatialSVAR(DATA, links, pd.Series([0.2, 0.3, 0.5], list("abc")), "rate", 2)


def dynamic_factors():
    data = mz.simulated_common_shock(60, 3)
    return mz.DynamicFactor(data.panels, data.national, "rate", 2, loading_lags=1)


def nested_factors():
    return mz.HierarchicalFactor(*mz.simulated_nested_panel([3, 2, 3], 24))


def with_own_scales():
    posterior = result_of("svar").posterior
    draws = {name: posterior[name].values for name in ("a0", "lag_coef", "intercept", "exog_coef")}
    scale = np.exp(np.random.default_rng(1).normal(size=(2, 10, 38, 4)))
    return mz.var_result(draws | {"shock_scale": scale}, DATA, exog=EXOG, regions=["a", "b"])


RESULTS = {
    "svar": lambda: mz.SVAR(DATA, 2, mz.regional_blocks(["a", "b"]), exog=EXOG).fit(**FIT),
    "volatile": lambda: mz.SVAR(DATA, 2, mz.regional_blocks(["a", "b"]), volatile="2005").fit(warmup=2, **FIT),
    "signs": lambda: mz.sign_restrictions(result_of("svar"), SIGNS, progress=False),
    "own_scales": with_own_scales,
    "streamed": lambda: mz.SVAR(DATA, 2, mz.regional_blocks(["a", "b"])).fit(responses=("rate", 5), **FIT),
    "pooled": lambda: mz.PooledRegions(REGIONS, result_of("signs")).fit(warmup=2, **FIT),
    "bma": lambda: mz.BMA(DATA["rate"], DATA[list("abc")].join(EXOG)).fit(**FIT),
    "mc3": lambda: mz.BMA(DATA["rate"], DATA[list("abc")].join(EXOG)).fit(sampler="mc3", warmup=2, **FIT),
    "spatial": lambda: chain_of_regions().fit(warmup=2, thin=1, **FIT),
    "spatial_estimate": lambda: chain_of_regions().estimate(),
    "dynamic": lambda: dynamic_factors().fit(**FIT),
    "dynamic_estimate": lambda: dynamic_factors().estimate(5, progress=False),
    "nested": lambda: nested_factors().fit(warmup=5, dispersed=True, **FIT),
    "nested_estimate": lambda: nested_factors().estimate(),
    "dsge": lambda: small_dsge().fit(warmup=DSGE_WARMUP, **FIT),
    "dsge_estimate": lambda: small_dsge().estimate(),
}
QUICK = ["svar", "bma", "nested_estimate"]


@functools.cache
def result_of(kind):
    return RESULTS[kind]()


def future_exog(result):
    return EXOG if "exog_coef" in results.parameters(result) else None


def evidence_and_loo(result):
    return mz.compare({"only": result}, rolling=0)[["log_evidence", "elpd_loo"]]


def best_models(result):
    table = mz.best_models(result, None)
    return table.set_index(table.pop("regressors").map(sorted).map(str))


# Each function, with the dimensions that it summarises. A selection along one of those rightly changes its answer.
FUNCTIONS = {
    "irf": (lambda r: mz.irf(r, "rate", 3, 1.0), []),
    "irf at a date": (lambda r: mz.irf(r, None, 2, date="2005Q3"), []),
    "irf_bands": (lambda r: mz.irf_bands(r, "rate", 3), []),
    "variance_shares": (lambda r: mz.variance_shares(r, 3), []),
    "structural_shocks": (lambda r: mz.structural_shocks(r, standardised=True), []),
    "historical_decomposition": (lambda r: mz.historical_decomposition(r), []),
    "counterfactual": (lambda r: mz.counterfactual(r, "rate", start=2002), []),
    "forecast": (
        lambda r: mz.forecast(r, 2, {"rate": [3]}, exog=future_exog(r), noise=False, future_scale="last"),
        ["end"],
    ),
    "steady_state": (mz.steady_state, []),
    "explosive_share": (mz.explosive_share, []),
    "sensitivity": (lambda r: mz.sensitivity(r, "rate", 3, "mean").filter(regex="cumulative_pct|peak_pct"), []),
    "prob_harder": (lambda r: mz.sensitivity(r, "rate", 3).filter(regex="relative|harder"), ["variable", "region"]),
    "scenario": (
        lambda r: mz.scenario(r, "rate", periods=3, significance=None, annual_rate=True)["relative_pct"],
        ["end"],
    ),
    "restriction_failures": (mz.restriction_failures, []),
    "ljung_box": (lambda r: mz.ljung_box(r, 6, replications=3), ["date"]),
    "residual_autocorrelations": (lambda r: mz.residual_autocorrelations(r, 3), ["date"]),
    "compare": (evidence_and_loo, ["date", "observation"]),
    "parameter_table": (mz.parameter_table, []),
    "inclusion": (lambda r: mz.inclusion(r).drop(columns="pip_mcse"), []),
    "inclusion with the constant": (lambda r: mz.inclusion(r, constant=True)["mean"], []),
    "best_models": (best_models, []),
    "model_size": (mz.model_size, []),
    "factor_responses": (lambda r: mz.factor_responses(r, "industry", 3), []),
    "factor_ranking": (lambda r: mz.factor_ranking(r, "industry", 3), []),
    "shock_candidates": (mz.shock_candidates, []),
    "monetary_shock": (mz.monetary_shock, []),
    "component_shares": (mz.component_shares, []),
    "shares by group": (lambda r: mz.component_shares(r, "group"), ["unit"]),
    "component_paths": (mz.component_paths, []),
    "yearly_shares": (mz.yearly_shares, ["date"]),
    "rational responses": (lambda r: mz.regime_responses(r, None, 2, expectations="rational"), []),
    "determinacy": (lambda r: mz.determinacy(r)["omega_radius"], []),
    "long_run_passthrough": (mz.long_run_passthrough, []),
    "regime_durations": (mz.regime_durations, []),
    "regime_probabilities": (mz.regime_probabilities, []),
    "regime_episodes": (mz.regime_episodes, ["date"]),
    "regime_means": (mz.regime_means, ["date"]),
    "residual_tests": (lambda r: mz.residual_tests(r, 4), ["date"]),
    "schwarz": (mz.schwarz, []),
    "equal_regimes_test": (lambda r: mz.equal_regimes_test(r, replications=0), []),
}


def by_label(answer):
    """Every entry of an answer, by all its labels but the chain and the draw, which stay as axes."""
    if isinstance(answer, xr.DataArray):
        draws = [dim for dim in results.SAMPLE_DIMS if dim in answer.dims]
        others = sorted(set(answer.dims) - set(draws))
        values = answer.transpose(*others, *draws).values.reshape(
            -1, np.prod([answer.sizes[d] for d in draws], dtype=int)
        )
        labels = pd.MultiIndex.from_product([answer.get_index(dim) for dim in others] or [[0]])
        return dict(zip(labels, values, strict=True))
    if isinstance(answer, pd.DataFrame):
        return {(row, name): value for name, column in answer.items() for row, value in column.items()}
    return dict(answer.items()) if isinstance(answer, pd.Series) else {0: answer}


def attempt(function, result):
    try:
        return by_label(function(result))
    except mz.InputError:
        return None


def changed(result, change):
    """The result with ``change`` made to each group, as ArviZ's own methods make it."""
    groups = {name: change(data) for name, data in results.groups_of(result).items()}
    if isinstance(result, mz.Estimate):
        return mz.Estimate(groups.pop("params"), groups.pop("stderr"), result.loglik, True, groups, result.attrs)
    if isinstance(result, xr.DataTree):
        return xr.DataTree.from_dict(groups)
    return type(result)(**groups)


def select(result, **indexers):
    return changed(result, lambda data: data.isel(indexers, missing_dims="ignore"))


def own_dims(result):
    sizes = {dim: size for data in results.groups_of(result).values() for dim, size in data.sizes.items()}
    return {dim: size for dim, size in sizes.items() if dim not in results.SAMPLE_DIMS}


def assert_right_or_refused(whole, part, selected=(), *, may_refuse=True):
    """``part`` has the draws of ``whole``, and only some labels of the dimensions ``selected``."""
    answered = 0
    for name, (function, summarised) in FUNCTIONS.items():
        expected = expected_of(whole, name)
        if expected is None:
            continue
        found = attempt(function, part)
        assert found is not None or may_refuse, f"{name} refuses"
        if found is None or set(summarised) & set(selected):
            continue
        if name == "parameter_table":  # a parameter that loses a dimension gets a shorter label
            found = {label: value for label, value in found.items() if label in expected}
        for label, value in found.items():
            assert label in expected, f"{name} has an entry for {label}, after selecting {selected}"
            if isinstance(value, str | pd.Timestamp) or value is pd.NA:
                assert value is expected[label] or value == expected[label], (name, label, selected)
            else:
                message = f"{name} at {label}, after selecting {selected}"
                np.testing.assert_allclose(value, expected[label], rtol=1e-6, atol=1e-8, err_msg=message)
        answered += 1
    return answered


_EXPECTED = {}


def expected_of(whole, name):
    if (id(whole), name) not in _EXPECTED:
        _EXPECTED[id(whole), name] = whole, attempt(FUNCTIONS[name][0], whole)  # holding it keeps its id its own
    return _EXPECTED[id(whole), name][1]


KINDS = [kind if kind in QUICK else pytest.param(kind, marks=pytest.mark.slow) for kind in RESULTS]
POSTERIORS = [
    kind if kind in QUICK else pytest.param(kind, marks=pytest.mark.slow) for kind in RESULTS if "estimate" not in kind
]


@pytest.mark.parametrize("kind", KINDS)
def test_reordering_changes_no_answer(kind):
    whole = result_of(kind)
    rng = np.random.default_rng(0)
    for _ in range(3):
        shuffled = select(whole, **{dim: rng.permutation(size) for dim, size in own_dims(whole).items()})
        transposed = changed(shuffled, lambda data: data.transpose(*rng.permutation(list(data.dims)).tolist()))
        assert assert_right_or_refused(whole, transposed, may_refuse=False) >= 4


@pytest.mark.parametrize("kind", KINDS)
def test_a_selection_of_labels_is_right_or_refused(kind):
    whole = result_of(kind)
    rng = np.random.default_rng(0)
    for dims in [[dim] for dim in own_dims(whole)] + [["equation", "variable"]]:
        size = own_dims(whole).get(dims[0], 1)
        some = rng.permutation(size)[: max(1, size * 2 // 3)]
        for indexer in (
            slice(size // 2 + 1),
            slice(size // 2, None),
            slice(None, None, 2),
            some,
            size - 1,
            [0],
            [0, 0],
        ):
            part = select(whole, **dict.fromkeys(dims, indexer))
            keeps_the_end = size - 1 in np.atleast_1d(np.arange(size)[indexer])
            moves_the_end = dims == ["date"] and not keeps_the_end
            assert_right_or_refused(whole, part, [*dims, "end"] if moves_the_end else dims)


@pytest.mark.parametrize("kind", POSTERIORS)
def test_thinning_and_one_chain(kind):
    whole = result_of(kind)
    thinned = select(whole, chain=[1], draw=slice(None, None, 2))
    assert_right_or_refused(thinned, select(whole, chain=1, draw=slice(None, None, 2)), may_refuse=False)

    groups = results.groups_of(whole)
    only_the_posterior = results.build(groups | {"posterior": results.parameters(thinned)}, results.attributes(whole))
    assert_right_or_refused(thinned, only_the_posterior, may_refuse=False)

    for name, (function, _) in FUNCTIONS.items():  # what is computed on each draw is the whole result's on that draw
        if expected_of(whole, name) is not None and "draw" in getattr(answer := function(whole), "dims", ()):
            xr.testing.assert_allclose(function(thinned), answer.isel(chain=[1], draw=slice(None, None, 2)))


@pytest.mark.parametrize("kind", POSTERIORS)
def test_chains_can_be_joined(kind):
    whole = result_of(kind)
    halves = (changed(select(whole, chain=[i]), lambda data: data.drop_vars("chain", errors="ignore")) for i in (0, 1))
    for joined in joins(*halves):
        assert_right_or_refused(whole, joined, may_refuse=False)
        pd.testing.assert_frame_equal(mz.diagnostics(joined), mz.diagnostics(whole))


def test_sign_restricted_runs_can_be_joined():
    runs = [mz.sign_restrictions(result_of("svar"), SIGNS, seed=seed, progress=False) for seed in (0, 1)]
    for joined in joins(*runs):
        expected = np.concatenate([mz.irf(run, "rate", 2) for run in runs])
        np.testing.assert_allclose(mz.irf(joined, "rate", 2), expected)
        assert set(mz.restriction_failures(joined).index) == set(mz.restriction_failures(runs[0]).index)


def test_results_that_differ_are_not_analysed_as_one():
    svar = result_of("svar")
    model = mz.SVAR(DATA, 2, mz.regional_blocks(["a", "b"]), exog=EXOG)
    other_signs = mz.sign_restrictions(svar, {"rate": {"rate": "+", "a": "+"}}, progress=False)
    other_g = mz.BMA(DATA["rate"], DATA[list("abc")].join(EXOG), g=1).fit(**FIT)
    for first, second, function, difference in [
        (svar, model.replace(data=DATA + 1).fit(**FIT), mz.structural_shocks, "data"),
        (svar, model.replace(exog=100 * EXOG).fit(**FIT), mz.structural_shocks, "data"),
        (svar, model.replace(prior=mz.SimsZha(lag=1)).fit(**FIT), mz.marginal_likelihood, "options"),
        (result_of("signs"), other_signs, mz.irf, "identifications"),
        (result_of("bma"), other_g, mz.inclusion, "options"),
    ]:
        for joined in joins(first, second):
            with pytest.raises(mz.InputError, match=f"joins results with different {difference}"):
                function(joined)


@pytest.mark.slow
def test_runs_with_other_seeds_can_be_joined():
    for joined in joins(result_of("dynamic"), dynamic_factors().fit(seed=1, **FIT)):
        assert mz.shock_check(joined).notna().all() and mz.factor_responses(joined, "industry").sizes["chain"] == 4


def test_selected_dates_are_not_glued_to_the_presample(tmp_path):
    whole = result_of("svar")
    later = mz.load(mz.save(whole.sel(date=slice("2005", None)), tmp_path / "later.nc"))
    with pytest.raises(mz.InputError, match="from its first date, and the result starts at 2005-01-01"):
        mz.structural_shocks(later)
    xr.testing.assert_allclose(mz.forecast(later, 2, exog=EXOG), mz.forecast(whole, 2, exog=EXOG))
    earlier = mz.structural_shocks(whole.sel(date=slice("2005")))
    xr.testing.assert_allclose(earlier, mz.structural_shocks(whole).sel(date=slice("2005")))


def test_the_wrong_kind_of_result_is_told_which_kinds_serve():
    for function, kind, message in [
        (
            mz.schwarz,
            "spatial_estimate",
            "Markov-switching model, such as MSDSGE, and was given an estimate of SpatialSVAR",
        ),
        (mz.irf, "bma", "a VAR.*or.*Markov-switching.*was given a posterior of BMA"),
        (mz.inclusion, "svar", "model averaging.*a posterior of SVAR"),
        (mz.component_shares, "svar", "hierarchical factor model"),
        (mz.shock_check, "svar", "dynamic factor model"),
        (mz.restriction_failures, "svar", "sign_restrictions"),
        (mz.marginal_likelihood, "bma", "no marginal likelihood, as an SVAR has"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            function(result_of(kind))


def test_series_can_be_renamed_until_shocks_are_identified():
    def renamed(result, *dims):
        new = dict.fromkeys(dims, ["A", "B", "C", "Rate"])
        return changed(result, lambda data: data.assign_coords({dim: new[dim] for dim in dims if dim in data.dims}))

    whole = result_of("svar")
    for dims in (["variable"], ["variable", "equation"]):
        np.testing.assert_allclose(
            mz.structural_shocks(renamed(whole, *dims), "Rate"), mz.structural_shocks(whole, "rate")
        )
        with pytest.raises(mz.InputError, match="identified with the series 'rate'"):
            mz.irf(renamed(result_of("signs"), *dims))


def test_a_var_from_another_program_is_read_by_position():
    ours = result_of("svar")
    dims = {"a0": ["i", "j"], "lag_coef": ["l", "k", "m"]}
    values = {name: ours.posterior[name].values for name in dims}
    foreign = results.build({"posterior": results.dataset(values, dims, {"j": DATA.columns}, sampled=True)}, {})
    np.testing.assert_allclose(mz.irf(foreign, "rate", 3), mz.irf(ours, "rate", 3))


@pytest.mark.slow
def test_a_tuple_can_label_a_column():
    labels = [("north", "jobs"), ("south", "jobs"), ("nation", "prices"), ("nation", "rate")]
    data = DATA.set_axis(pd.MultiIndex.from_tuples(labels), axis=1)
    fit = mz.SVAR(data, 2, mz.regional_blocks(labels[:2]), exog=EXOG).fit(**FIT)
    plain = result_of("svar")
    np.testing.assert_allclose(mz.irf(fit, labels[3], 2, variables=labels[0]), mz.irf(plain, "rate", 2, variables="a"))
    assert mz.irf(fit, tuple(labels[2:]), 2).sizes["shock"] == 2
    np.testing.assert_allclose(
        mz.sensitivity(fit, labels[3], 3, regions=labels[1], units="jobs"),
        mz.sensitivity(plain, "rate", 3, regions="b", units="jobs"),
    )
    real_rate = mz.LinearRestrictions({labels[0]: {labels[2]: 1, labels[3]: 1}})
    restricted = mz.SVAR(data, 1, lag_restrictions=real_rate).fit(**FIT)
    np.testing.assert_allclose(restricted.posterior["lag_coef"][:, :, 0, 0, 2:].sum("variable"), 0, atol=1e-10)
    assert np.isfinite(mz.marginal_likelihood(restricted).value)


def test_a_rule_can_be_a_list_as_toml_gives_it():
    as_tuples = {"rate": {"rate": ("+", 1), "a": ("-", range(2)), "b": [(0, [0]), ("+", 2)]}}
    as_lists = {"rate": {"rate": ["+", 1], "a": ["-", [0, 1]], "b": [[0, [0]], ["+", 2]]}}
    first, second = (mz.sign_restrictions(result_of("svar"), rules, progress=False) for rules in (as_tuples, as_lists))
    xr.testing.assert_identical(mz.irf(first, "rate", 2), mz.irf(second, "rate", 2))
