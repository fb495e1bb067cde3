import geopandas
import jax
import libpysal
import numpy as np
import pandas as pd
import pytest
import shapely
from four_regions import LINKS, PHI, REGIONS, SHARES, W, simulate, truth
from helpers import (
    SHORT_CHAINS,
    assert_arviz_works,
    assert_mean,
    assert_rate,
    assert_same_posterior,
    assert_within_errors,
    dated,
    reference,
)
from numpyro.infer import Predictive
from scipy import linalg, optimize, stats

import macrozoo as mz
from macrozoo import results
from macrozoo.inference.var import design
from macrozoo.models.spatial_svar import classical, posterior

SHORT_SAMPLE = pytest.mark.filterwarnings("ignore:.*periods are few")


def small(data, **options):
    return mz.SpatialSVAR(**{"data": data, "weights": LINKS, "shares": SHARES, "policy": "rate", "lags": 1, **options})


@pytest.fixture(scope="module")
def data():
    return simulate(1500)


@pytest.fixture(scope="module")
def estimate(data):
    return small(data).estimate()


@pytest.fixture(scope="module")
def brazil(shared):
    return [mz.read_table(shared / f"ready/{name}.csv") for name in ("spatial", "queen", "state_shares")]


def test_sur_matches_systemfit(brazil):
    case, model = reference("sur_systemfit"), mz.SpatialSVAR(*brazil, "selic", 2)
    params, regions = model.estimate().params, list(model.regions)
    for name, expected in case["coefficients"].items():
        equation, term = name.split("_")
        if term == "(Intercept)":
            found = params["intercept"].sel(equation=equation)
        else:
            row, term = params["lag_coef"].sel(equation=equation, lag=int(term[-1])), term[:-2]
            summed = {"total": regions, f"W{equation}": [other for other in regions if other != equation]}
            found = row.sel(variable=summed.get(term, [term])).sum()
        assert float(found) == pytest.approx(expected, abs=1e-7), name
    assert np.linalg.slogdet(params["resid_cov"])[1] == pytest.approx(case["log_det_resid_cov"], abs=1e-7)


def test_fiml_equals_a_dense_optimisation(data, estimate):
    y, x = design(data.to_numpy(), 1)
    errors = y - x @ np.column_stack([estimate.params["lag_coef"][0], estimate.params["intercept"]]).T

    def loss(p):
        a = np.eye(6)
        a[1:5, 1:5] -= p[:4, None] * W
        a[5, :5] = p[4], *(p[5] * SHARES)
        impact = np.linalg.inv(a) * np.exp(p[6:])
        return -stats.multivariate_normal(cov=impact @ impact.T).logpdf(errors).mean()

    found = optimize.minimize(loss, np.zeros(12), jac="3-point", tol=1e-9)
    np.testing.assert_allclose(estimate.params["phi"], found.x[:4], atol=1e-5)
    assert estimate.converged and estimate.loglik == pytest.approx(-found.fun * len(y), abs=1e-6)
    hessian = optimize.approx_fprime(found.x, lambda p: optimize.approx_fprime(p, loss, 1e-4), 1e-4) * len(y)
    np.testing.assert_allclose(
        estimate.stderr["phi"], np.sqrt(np.diag(np.linalg.inv(hessian)) * 1499 / 1494)[:4], rtol=2e-3
    )


def test_estimate_recovers_the_truth(estimate):
    for name, expected in (("phi", PHI), ("a0", truth()[0]), ("lag_coef", truth()[1])):
        assert_within_errors(estimate.params[name].values - expected, estimate.stderr[name].values)


def test_iterated_sur_is_a_fixed_point_of_kronecker_gls(data):
    found = small(data[:60]).estimate(iterate=True)
    y, x = design(data[:60].to_numpy(), 1)
    national = np.column_stack([x[:, [6, 0, 5]], x[:, 1:5] @ SHARES])
    regional = [np.column_stack([x[:, [6, 0, 5, 1 + r]], x[:, 1:5] @ W[r]]) for r in range(4)]
    big, weight = (
        linalg.block_diag(national, *regional, national),
        np.kron(np.linalg.inv(found.params["resid_cov"].values), np.eye(59)),
    )
    covariance, constants = np.linalg.inv(big.T @ weight @ big), [0, 4, 9, 14, 19, 24]
    assert found.converged
    np.testing.assert_allclose(
        found.params["intercept"], (covariance @ big.T @ weight @ y.T.ravel())[constants], atol=1e-7
    )
    np.testing.assert_allclose(found.stderr["intercept"], np.sqrt(np.diag(covariance) * 59 / 54)[constants], rtol=1e-6)


@pytest.mark.slow
def test_delta_bands_agree_with_a_parametric_bootstrap(estimate):
    def response(fit):
        return mz.irf(fit, "B", 4, cumulative=True).values

    a0, b = estimate.params["a0"].values, estimate.params["lag_coef"].values[0]
    y = np.random.default_rng(1).normal(size=(1500, 400, 6)) @ np.linalg.inv(a0).T
    for t in range(1, 1500):
        y[t] += y[t - 1] @ b.T
    draws = np.array([response(small(dated(y[:, i], ["cpi", *REGIONS, "rate"])).estimate()) for i in range(400)])
    low, middle, _ = mz.irf_bands(estimate, "B", 4, cumulative=True).values
    assert_mean((draws - middle) ** 2, ((middle - low) / stats.norm.ppf(0.95)) ** 2)


@pytest.mark.slow
@SHORT_SAMPLE
@pytest.mark.parametrize(("rows", "replications", "column"), [(800, 0, "pvalue"), (25, 19, "bootstrap_pvalue")])
def test_tests_have_their_nominal_size(rows, replications, column):
    samples = (simulate(rows, seed, phi=np.zeros(4), spill=0) for seed in range(300))
    found = pd.DataFrame([small(y).spillover_tests(replications, i, False)[column] for i, y in enumerate(samples)])
    assert found.shape[1] == 3 and found.notna().mean().min() > 0.9
    for _, pvalues in found.items():
        assert_rate(pvalues.dropna() <= 0.05, 0.05)


@pytest.mark.slow
def test_tests_and_lag_choice_find_what_is_there(data):
    tests = small(data).spillover_tests(19, progress=False)
    assert tests["df"].tolist() == [4, 4, 9] and (tests["pvalue"] < 1e-4).tolist() == [True, True, False]
    gain = small(data).estimate().loglik - small(data, contemporaneous=False).estimate().loglik
    assert tests.loc["contemporaneous", "statistic"] == pytest.approx(2 * gain)
    table = small(data, lags=3).select_lags()
    assert table["bic"].idxmin() == 1 and table["coefficients"].tolist() == [28, 50, 72]
    assert table.loc[1, "log_det"] == pytest.approx(
        np.linalg.slogdet(small(data[2:]).estimate().params["resid_cov"])[1]
    )


def test_bootstrap_samples_come_from_the_order_that_bic_chooses(data, monkeypatch):
    orders = []
    draw = classical.null_samples

    def recording(rng, count, series, structure, **options):
        orders.append(structure.free[:, :-1].reshape(len(structure.free), 3, -1).any(axis=(0, 2)).sum())
        return draw(rng, count, series, structure, **options)

    monkeypatch.setattr(classical, "null_samples", recording)
    small(data, lags=3).spillover_tests(2, progress=False)
    assert orders == [1, 1, 1]


@pytest.mark.slow
def test_gibbs_step_keeps_the_joint_distribution(x64):
    """Draw parameters from the prior and data from them; after Gibbs sweeps the pair must look the same."""
    names = ["cpi", *REGIONS, "rate"]
    prior = mz.SimsZha(lag=0.5, own_lag=0.2, sigma=dict.fromkeys(names, 1), mean=dict.fromkeys(names, 0.5))
    model = small(simulate(5), prior=prior)
    arrays = jax.device_put(model._sampler_data)
    draws = Predictive(model.numpyro_model, num_samples=30_000)(jax.random.key(0))
    inside = np.linalg.det(draws["a0"]) > 0
    state = posterior.State(draws["a0"][inside], draws["eta"][inside])

    def one(key, state):
        shock_key, key = jax.random.split(key)
        mean = jax.numpy.einsum("ik,ikt->ti", state.eta, arrays.rotated.x)
        y = mean + jax.random.normal(shock_key, mean.shape) @ jax.numpy.linalg.inv(state.a0).T
        return posterior.step(3, key, state, arrays._replace(y=y))[0]

    moved = jax.lax.map(lambda pair: one(*pair), (jax.random.split(jax.random.key(1), inside.sum()), state))
    for before, after in zip(state, moved, strict=True):
        assert (before != after).mean() > 0.3
        assert_mean(after - before)
        assert_mean(after**2 - before**2)


@pytest.mark.slow
def test_nuts_agrees_with_gibbs(data):
    model = small(data[:80])
    gibbs, nuts = model.fit(progress=False), model.fit(sampler="nuts", progress=False)
    for name in ("a0", "lag_coef", "intercept"):
        assert_same_posterior(gibbs.posterior[name], nuts.posterior[name])


@pytest.mark.arviz
@pytest.mark.slow
def test_fit_recovers_phi(data, tmp_path):
    fit = small(data).fit(250, progress=False)
    table = mz.parameter_table(fit, ["phi"])
    assert_within_errors(table["mean"] - PHI, table["sd"])
    assert mz.sensitivity(fit, "rate", 6, units="percent")["rank"].idxmin() == "A"
    assert_arviz_works(fit, "phi", tmp_path)


def test_order_and_form_of_the_weights_change_nothing(data, estimate, tmp_path):
    boxes = [shapely.box(*corners) for corners in ((0, 0, 1, 2), (1, 0, 2, 2), (2, 0, 3, 1), (2, 1, 3, 2))]
    graph = libpysal.graph.Graph.from_dicts({name: list(row.index[row > 0]) for name, row in LINKS.iterrows()})
    graph.to_gal(tmp_path / "w.gal")
    shuffled = 3 * LINKS.loc[list("CADB"), list("BDCA")]
    for weights in (
        shuffled,
        graph,
        graph.to_W(),
        tmp_path / "w.gal",
        geopandas.GeoDataFrame({"id": REGIONS}, geometry=boxes),
    ):
        found = small(data, weights=weights, shares=1000 * SHARES[::-1]).estimate()
        for name in ("a0", "lag_coef"):
            np.testing.assert_allclose(found.params[name], estimate.params[name], atol=1e-7)


def test_flow_weights():
    flows = pd.DataFrame([[np.nan, 1, 0], [3, 50, 2], [4, 0, 9]], list("abc"), list("abc"))
    np.testing.assert_allclose(mz.flow_weights(flows), [[0, 0.5, 0.5], [2 / 3, 0, 1 / 3], [2 / 3, 1 / 3, 0]])


@SHORT_CHAINS
@pytest.mark.slow
@pytest.mark.optimised(False)
def test_an_island_has_no_phi(data):
    links = LINKS.copy()
    links.loc["A"] = links["A"] = 0
    with pytest.warns(mz.MacrozooWarning, match="'A' has no neighbour"):
        model = small(data, weights=links)
    for params in (model.estimate().params, model.fit(20, progress=False).posterior):
        assert (params["phi"].sel(region="A") == 0).all() and all(np.isfinite(x).all() for x in params.values())


def test_refusals(data):
    for options, message in [
        (dict(weights=LINKS.rename(index={"A": "Z"})), "same labels.*'A', 'Z'"),
        (dict(data=data.rename(columns={"A": "a"})), "weights have 'A'"),
        (dict(weights=LINKS.iloc[1:, 1:]), "'A' has a share and data"),
        (dict(weights=LINKS + np.diag([0, 1, 0, 0])), "diagonal.*'B'"),
        (dict(weights=-LINKS), "negative in row 'A', column 'B'"),
        (dict(shares=SHARES[1:]), "nothing for 'A'"),
        (dict(spatial_lags=[2]), "has lag 2"),
        (dict(weights=pd.DataFrame(np.eye(4)[::-1], REGIONS, REGIONS)), "not identified"),
        (dict(data=data[:9]), "singular"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            small(**{"data": data, **options}).estimate()


def test_scenario_and_spillovers_by_hand(data, estimate, tmp_path):
    estimate = mz.load(mz.save(estimate, tmp_path / "estimate.nc"))
    b, growth = estimate.params["lag_coef"].values[0], data[REGIONS][-6:].to_numpy()
    size = 100 * (((1 + data["rate"].iloc[-6] / 100) ** 12 + 0.01) ** (1 / 12) - 1) - data["rate"].iloc[-6]
    paths = size * np.array([np.linalg.matrix_power(b, h)[1:5, 5] for h in range(6)])
    expected = np.prod(1 + (growth + paths) / 100, 0) / np.prod(1 + growth / 100, 0) - 1
    table = mz.scenario(estimate, significance=None, levels=SHARES)
    np.testing.assert_allclose(table[["relative_pct", "absolute"]].T, [100 * expected, SHARES * expected])
    impact = np.linalg.inv(estimate.params["a0"].values)[:, 2]
    spread = sum(np.linalg.matrix_power(b, h) for h in range(6)) @ impact / impact[2] * paths[:, 1].sum()
    np.testing.assert_allclose(mz.spillover_matrix(estimate, significance=None).loc["B"], spread[1:5])
    wide, summary = mz.compare_scenarios({"all": table, "significant": mz.scenario(estimate, levels=SHARES)})
    assert summary.loc["all", "absolute_total"] == pytest.approx(SHARES @ expected)
    assert wide["significant", "relative_pct_change"].abs().max() > 0


def test_correlogram(data, estimate):
    z = (data - data.mean())[REGIONS].to_numpy()
    cross = sum((W @ z[t]) @ z[t + 2] for t in range(1498)) / (4 * 1498)
    expected = cross / np.sqrt(np.mean((z @ W.T) ** 2) * np.mean(z**2))
    assert mz.space_time_correlogram(data, LINKS).loc[(1, 2), "correlation"] == pytest.approx(expected)
    white = mz.space_time_correlogram(mz.structural_shocks(estimate).to_pandas(), LINKS, orders=1).iloc[1:]
    assert_within_errors(white["correlation"], white["stderr"])
    assert mz.ljung_box(estimate)["pvalue"].min() > 1e-3 / 6


def test_correlogram_orders_are_exact_steps(data):
    z = (data - data.mean())[REGIONS].to_numpy()
    two_steps = np.array([[0, 0, 0.5, 0.5], [0, 0, 0, 0], [1, 0, 0, 0], [1, 0, 0, 0]])
    near = z @ two_steps.T
    table = mz.space_time_correlogram(data, LINKS, orders=3)
    assert table.loc[(2, 0), "correlation"] == pytest.approx(
        np.mean(near * z) / np.sqrt(np.mean(near**2) * np.mean(z**2))
    )
    assert table.index.unique("order").tolist() == [0, 1, 2]  # no region is three steps from another


def test_correlogram_has_its_size_on_white_noise():
    borders = mz.brazil_borders()
    rng = np.random.default_rng(0)
    samples = (dated(rng.normal(size=(132, 27)) * np.linspace(0.3, 3, 27), borders.index) for _ in range(400))
    pvalues = pd.DataFrame([mz.space_time_correlogram(sample, borders, 1)["pvalue"] for sample in samples])
    for _, column in pvalues.drop(columns=(0, 0)).items():
        assert_rate(column < 0.05, 0.05)


def test_scenario_warns_of_implausible_units(data):
    quarters = pd.date_range("1960", periods=200, freq="QS")
    calm = data.assign(rate=data["rate"] / 4)
    for changed, message in [
        (data.assign(rate=data["rate"] + 12), "about 331% a year.*annual_rate=True"),
        (calm[:200].assign(rate=calm["rate"] + 5).set_axis(quarters), "percent a quarter"),
        (data.assign(rate=data["rate"] / 1000), "If it is a fraction"),
        (calm.assign(**{name: data[name] / 100 for name in REGIONS}), "pass per=1"),
    ]:
        with pytest.warns(mz.MacrozooWarning, match=message):
            mz.scenario(small(changed).estimate())
    mz.scenario(small(data.assign(rate=data["rate"] + 12)).estimate(), annual_rate=True)  # no warning


def test_short_samples_warn(data):
    model = small(data[:40], lags=2)
    for call, message in [
        (model.estimate, "90% bands then cover"),
        (model.select_lags, "Go by the BIC"),
        (lambda: model.spillover_tests(0), "far too small"),
    ]:
        with pytest.warns(mz.MacrozooWarning, match=f"38 periods are few.*{message}"):
            call()


@pytest.mark.slow
@SHORT_SAMPLE
@pytest.mark.filterwarnings("ignore:FIML did not converge")
def test_bands_and_ljung_box_with_many_lags():
    """Each equation fits 25 coefficients to 74 periods. Region D does not respond to the rate after one period."""
    covered, rejected = [], []
    for seed in range(150):
        estimate = small(simulate(80, seed), lags=6).estimate()
        low, _, high = mz.irf_bands(estimate, "rate", 1, 1.0, variables="D").values[:, 1, 0]
        covered.append(low < 0 < high)
        rejected.append(mz.ljung_box(estimate, replications=19, seed=seed)["pvalue"] <= 0.05)
    assert_rate(covered, 0.9)
    assert_rate(rejected, 0.05)


@pytest.mark.slow
@SHORT_SAMPLE
def test_full_size(brazil):
    model = mz.SpatialSVAR(*brazil, "selic", 9)
    with pytest.warns(mz.MacrozooWarning, match="unbounded"):
        estimate = model.estimate()
    assert estimate.converged and np.linalg.det(estimate.params["a0"]) > 0 and "1353 coefficients" in str(model)
    drawn = model.fit(progress=False).posterior
    for draws in (drawn["phi"], drawn["a0"], drawn["intercept"], drawn["lag_coef"].sel(lag=1)):
        found = results.convergence(draws)
        assert found["r_hat"].max() < 1.01 and found["ess"].min() > 400
