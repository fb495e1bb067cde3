import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import SHORT_CHAINS, assert_arviz_works, assert_mean, assert_rate, assert_within_errors, reference
from numpyro import handlers
from numpyro.infer import Predictive
from scipy import stats

import macrozoo as mz
from macrozoo import results
from macrozoo.models.ms_dsge import estimation, objective, starts
from macrozoo.models.ms_dsge.example import TRUTH
from macrozoo.models.ms_dsge.plan import all_parameters

DYNARE = reference("dsge_dynare")
TABLE_4 = DYNARE["paper_table_4"]["params"] | {"kappa": (0.0061, 0.0866), "stay": (0.8433, 0.6799)}
LINEAR = {name: np.ravel(value)[0] for name, value in TRUTH.items() if name != "stay"}


@pytest.fixture(scope="module")
def data():
    return mz.simulated_passthrough(300)


@pytest.fixture(scope="module")
def model(data):
    return mz.MSDSGE(data)


@pytest.fixture(scope="module")
def estimate(model):
    return model.estimate()


@pytest.fixture(scope="module")
def posterior(model):
    return model.fit(400, chains=2, warmup=300, progress=False)


@pytest.fixture(scope="module")
def brazil(shared):
    return mz.read_table(shared / "ready/passthrough.csv")


def test_likelihood_equals_statsmodels_plus_the_other_equations(data, model):
    p, now, lag = TRUTH | {"alpha": 1}, data[1:].reset_index(), data[:-1].reset_index()
    x = np.column_stack([now.expected_inflation - lag.inflation, now.output_gap, lag.depreciation])
    peer = sm.tsa.MarkovRegression(
        (now.inflation - lag.inflation).to_numpy(),
        2,
        "n",
        x,
        switching_exog=[False, False, True],
        switching_variance=True,
    )
    vector = np.array([p["stay"][0], 1 - p["stay"][1], p["delta"], p["lam"], *p["kappa"], *np.square(p["sigma_as"])])
    gap = (
        p["mu"] * now.expected_output_gap
        + (1 - p["mu"]) * lag.output_gap
        - p["phi"] * (now.rate - now.expected_inflation)
    )
    rate = p["rho_i"] * lag.rate + (1 - p["rho_i"]) * (p["beta"] * now.expected_inflation + p["gamma"] * now.output_gap)
    rest = (
        stats.norm.logpdf(now.output_gap, gap, p["sigma_is"])
        + stats.norm.logpdf(now.rate, rate, p["sigma_mp"])
        + stats.norm.logpdf(now.depreciation, p["rho_e"] * lag.depreciation, p["sigma_e"])
        + np.log(1 + p["phi"] * (1 - p["rho_i"]) * p["gamma"])
    )
    assert model.loglik(p) == pytest.approx(peer.loglike(vector) + rest.sum(), abs=1e-8)


def with_feedback_in_arrays(p):
    """Equations that return arrays, in which the rate moves the exchange rate and that moves inflation at once."""
    a, b, d = (jax.numpy.array(matrix, float) for matrix in mz.new_keynesian(p))
    return a.at[0, 3].set(-p["kappa"]).at[3, 2].set(0.4), b, d


@pytest.mark.parametrize(
    ("switching", "equations"),
    [
        ((), mz.new_keynesian),
        (("kappa", "sigma_as"), mz.new_keynesian),
        (("gamma", "sigma_e"), with_feedback_in_arrays),
    ],
)
def test_the_optimisers_objective_equals_the_likelihood(x64, data, switching, equations):
    model = mz.MSDSGE(data, switching, equations=equations)
    plan = model._setup.plan
    regressors = model._regressors
    points = np.random.default_rng(0).uniform(0.3, 1.2, (len(plan.coordinates), 3))
    own_data = [np.moveaxis(part, 0, -1) for part in objective.data_by_equation(plan, regressors[None])]

    def by_the_objective(points):
        values = objective.negative_loglik(plan, len(regressors), points, own_data)
        return values.sum(), values

    def by_the_likelihood(points):
        return np.array([-model.loglik(all_parameters(plan, point, regressors)) for point in points.T])

    gradient, values = jax.jit(jax.grad(by_the_objective, has_aux=True))(points)
    np.testing.assert_allclose(values, by_the_likelihood(points), rtol=1e-10)
    steps = 1e-5 * np.eye(len(points))[..., None]
    slopes = [(by_the_likelihood(points + step) - by_the_likelihood(points - step)) / 2e-5 for step in steps]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-6, atol=1e-6)


def test_surveys_are_unsmoothed_by_alpha(data, model):
    sharp, surveys = data.copy(), ["expected_inflation", "expected_output_gap"]
    sharp[surveys] = ((data[surveys] - 0.2 * data[surveys].shift()) / 0.8).fillna(0)
    assert mz.MSDSGE(sharp).loglik(TRUTH | {"alpha": 1}) == pytest.approx(model.loglik(TRUTH), abs=1e-8)


@pytest.mark.parametrize("switching", [(), ("kappa", "sigma_as")])
@pytest.mark.parametrize("name", DYNARE)
def test_solve_matches_dynare(data, name, switching):
    case = DYNARE[name]
    solution = mz.MSDSGE(data, switching).solve(case["params"])
    assert solution.determinate is case["determinate"]
    for key in case.keys() & {"omega", "impact"}:
        np.testing.assert_allclose(getattr(solution, key) - np.array(case[key]), 0, atol=1e-8)


def test_the_papers_estimates_are_not_determinate(model):
    paper, active = model.solve(TABLE_4), model.solve(TABLE_4 | {"beta": 1.1})
    assert not paper.converged and not paper.determinate and paper.omega.isnull().all()
    assert active.determinate and active.omega.dims == ("regime", "equation", "variable")
    np.testing.assert_allclose([active.omega_radius, active.f_radius], [0.7738, 0.8511], atol=5e-5)


def test_solve_keeps_an_alpha_that_the_equations_use(data):
    def with_discounted_passthrough(p):
        return mz.new_keynesian({**p, "kappa": p["alpha"] * p["kappa"]})

    model = mz.MSDSGE(data, (), equations=with_discounted_passthrough)
    expected = mz.MSDSGE(data, ()).solve(LINEAR | {"kappa": LINEAR["alpha"] * LINEAR["kappa"]})
    np.testing.assert_allclose(model.solve(LINEAR).omega, expected.omega, atol=1e-12)
    with pytest.raises(mz.InputError, match="no value for 'alpha'"):
        model.solve({name: value for name, value in LINEAR.items() if name != "alpha"})


@pytest.mark.optimised(True)
def test_estimate_recovers_parameters_and_regimes(data, model, estimate):
    truth, table = np.hstack(list(TRUTH.values())), mz.parameter_table(estimate)
    assert estimate.converged and not table["at_bound"].any()
    assert estimate.loglik == pytest.approx(float(estimate.groups["derived"]["start_loglik"].max()), abs=1e-5)
    for errors in ("stderr", "stderr_hessian"):
        assert_within_errors(table["estimate"] - truth, table[errors])
    assert ((mz.regime_probabilities(estimate)[1] > 0.5) == data["regime"][1:]).mean() > 0.8
    assert mz.schwarz(estimate) == pytest.approx(estimate.loglik - 9 * np.log(299))
    assert (mz.residual_tests(estimate).filter(like="ljung_box_p") > 1e-3).all(axis=None)


def test_errors_of_the_exchange_rate_equation_have_their_closed_form(data, estimate):
    e = data["depreciation"].to_numpy()
    ols = sm.OLS(e[1:], e[:-1]).fit()
    np.testing.assert_allclose(estimate.params["rho_e"], ols.params[0], atol=1e-6)
    np.testing.assert_allclose(estimate.groups["stderr_hessian"]["rho_e"], ols.bse[0] * np.sqrt(298 / 299), rtol=1e-5)


@pytest.mark.slow
def test_units_change_nothing(data, estimate, tmp_path):
    percent = mz.load(mz.save(mz.MSDSGE(100 * data).estimate(), tmp_path / "fit.nc"))
    for name, value in estimate.params.items():
        np.testing.assert_allclose(percent.params[name] / (100 if "sigma" in name else 1), value, rtol=1e-4)
    assert percent.loglik == pytest.approx(estimate.loglik - 4 * 299 * np.log(100), abs=1e-6)
    pd.testing.assert_frame_equal(mz.regime_episodes(percent).iloc[:, :3], mz.regime_episodes(estimate).iloc[:, :3])


def test_responses(model, estimate):
    total = mz.irf(estimate, "depreciation", 400, 1.0).sel(variable="inflation").sum("horizon")
    np.testing.assert_allclose(total * (1 - estimate.params["rho_e"]), mz.long_run_passthrough(estimate))
    rational = mz.regime_responses(estimate, "rate", 2, expectations="rational").sel(regime=1)
    solution = model.solve(estimate.params)
    expected = solution.omega[1].values @ solution.impact[1, :, 2].values * float(estimate.params["sigma_mp"])
    np.testing.assert_allclose(rational.sel(horizon=1), expected, atol=1e-12)
    assert mz.regime_episodes(estimate)["periods"].sum() == (mz.regime_probabilities(estimate)[1] > 0.5).sum()


@pytest.mark.slow
def test_other_switching_parameters_and_equations():
    def with_fear_of_floating(p):
        a, b, d = mz.new_keynesian(p)
        d[2][3] = p["fear"]
        return a, b, d

    data = mz.simulated_passthrough(400, params={"kappa": 0.05, "sigma_as": 0.005, "beta": (0.5, 3.0)})
    model = mz.MSDSGE(data, ["beta"], equations=with_fear_of_floating, parameters={"fear": (-np.inf, 0, np.inf)})
    estimate = model.estimate()
    assert estimate.loglik == pytest.approx(float(estimate.groups["derived"]["start_loglik"].max()), abs=1e-5)
    for name, value in (data.attrs["params"] | {"fear": 0}).items():
        assert_within_errors(estimate.params[name].values - value, estimate.stderr[name].values)


@pytest.mark.arviz
@pytest.mark.slow
def test_fit_recovers_parameters_and_regimes(data, model, posterior, tmp_path):
    table = mz.parameter_table(posterior)
    assert_within_errors(table["mean"] - np.hstack(list(TRUTH.values())), table["sd"])
    assert ((mz.regime_probabilities(posterior)[1] > 0.5) == data["regime"][1:]).mean() > 0.8
    one = {name: posterior.posterior[name].values[1, 7] for name in TRUTH}
    assert posterior.log_likelihood["y"].values[1, 7].sum() == pytest.approx(model.loglik(one), abs=1e-8)
    assert (posterior.posterior["sigma_as"].diff("regime") > 0).all()
    assert mz.irf(posterior, "rate", 3).dims == ("chain", "draw", "regime", "horizon", "variable")
    assert_arviz_works(posterior, "kappa", tmp_path)


@pytest.mark.slow
def test_only_determinate_draws(model, posterior):
    kept = model.fit(400, chains=2, warmup=300, progress=False, determinate=True)
    assert mz.determinacy(kept)["determinate"].all()
    assert kept.attrs["determinate_share"] == mz.determinacy(posterior)["determinate"].mean()


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_numpyro_model_is_the_prior_times_the_likelihood(x64, data):
    model = mz.MSDSGE(data, priors={"kappa": dist.Normal(0.5, 0.1), "sigma_as": dist.Uniform(0.0, 0.03)})
    params = {name: np.array(value) for name, value in TRUTH.items()}
    site = handlers.trace(handlers.substitute(model.numpyro_model, params)).get_trace()["y"]
    assert site["fn"].log_prob(site["value"]).sum() == pytest.approx(model.loglik(TRUTH), abs=1e-8)
    draws = Predictive(handlers.uncondition(model.numpyro_model), num_samples=500)(jax.random.key(0))
    assert_mean(draws["kappa"], 0.5)
    assert_mean(draws["sigma_as"], [0.01, 0.02])
    assert draws["y"].shape == (500, 299, 4)


def with_own_lag(weight):
    def equations(p):
        a, b, d = mz.new_keynesian(p)
        d[0][0] = weight * p["back"]
        return a, b, d

    return equations


def test_other_equations(data, tmp_path):
    options = {"switching": (), "parameters": {"back": (0, 0.1, 0.15)}}
    model = mz.MSDSGE(data, equations=with_own_lag(1), **options)
    estimate = mz.load(mz.save(model.estimate(), tmp_path / "fit.nc"))
    summed = mz.irf(estimate, "depreciation", 400).sum("horizon").squeeze().to_series()
    assert float(mz.long_run_passthrough(estimate)) == pytest.approx(summed["inflation"] / summed["depreciation"])
    assert results.options(estimate)["parameters"] == {"back": [0, 0.1, 0.15]}
    same, changed = (mz.MSDSGE(data, equations=with_own_lag(weight), **options) for weight in (1, 2))
    assert same._fingerprint({}) == model._fingerprint({}) != changed._fingerprint({})


@pytest.mark.parametrize(
    ("name", "bounds", "peer"),
    [
        ("delta", (0.1, 0.2, 0.3), stats.beta(2, 2)),
        ("beta", (1, 1.1, np.inf), stats.gamma(4, scale=1.5 / 4)),
        ("kappa", (-np.inf, 0, 0.02), stats.norm(0, 0.1)),
    ],
)
def test_bounds_cut_off_the_prior(x64, data, name, bounds, peer):
    prior = mz.MSDSGE(data, parameters={name: bounds})._data_and_priors().priors[name]
    low, start, high = bounds
    mass = peer.cdf(high) - peer.cdf(low)
    assert float(prior.log_prob(start)) == pytest.approx(peer.logpdf(start) - np.log(mass))
    draws = np.asarray(prior.sample(jax.random.key(0), (2000,)))
    assert stats.kstest((peer.cdf(draws) - peer.cdf(low)) / mass, "uniform").pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.optimised(False)
@SHORT_CHAINS
@pytest.mark.filterwarnings("ignore:.*of the draws diverged")
def test_bounds_reach_the_posterior(data):
    model = mz.MSDSGE(data[:80], "kappa", parameters={"delta": (0.1, 0.2, 0.3), "kappa": (-np.inf, 0, 0.02)})
    draws = model.fit(50, 2, 100, progress=False).posterior
    assert draws["delta"].min() > 0.1 and 0.29 < draws["delta"].max() < 0.3 and draws["kappa"].max() < 0.02


def test_bounds_that_the_prior_does_not_fill(x64, data):
    with pytest.warns(mz.MacrozooWarning, match="default prior of 'lam' lies between 0 and inf"):
        mz.MSDSGE(data, parameters={"lam": (-1, 0, 1)})._data_and_priors()
    with pytest.raises(mz.InputError, match="prior of 'lam' has no probability"):
        mz.MSDSGE(data, parameters={"lam": (-2, -1.5, -1)})._data_and_priors()


def test_means_and_residual_autocorrelations(data, estimate):
    crisis = mz.regime_probabilities(estimate)[1] > 0.5
    table = mz.regime_means(estimate)
    assert table["periods"].tolist() == [(~crisis).sum(), crisis.sum(), 299]
    np.testing.assert_allclose(
        table["inflation"], [data["inflation"][1:][rows].mean() for rows in (~crisis, crisis, slice(None))]
    )
    residuals = estimate.groups["derived"]["standard_residual"].sel(equation="rate").values
    np.testing.assert_allclose(mz.residual_autocorrelations(estimate, 5)["rate"], sm.tsa.acf(residuals, nlags=5)[1:])


@pytest.mark.slow
def test_unequal_regimes_are_found(model, estimate):
    found = mz.equal_regimes_test(estimate)
    gain = estimate.loglik - mz.MSDSGE(model.data, "sigma_as").estimate().loglik
    assert found["pvalue"] < 0.01 and found["likelihood_ratio"] == pytest.approx(2 * gain, abs=1e-3)


@pytest.mark.slow
def test_errors_of_a_short_regime_warn(data):
    with pytest.warns(mz.MacrozooWarning, match="standard errors and p-values of what switches are too small"):
        mz.parameter_table(mz.MSDSGE(data[:100]).estimate())


def test_the_wald_test_warns(estimate):
    with pytest.warns(mz.MacrozooWarning, match="299 periods the χ² p-value is too small"):
        found = mz.equal_regimes_test(estimate, replications=0)
    assert 0.01 > found["pvalue"] == found["chi2_pvalue"] == pytest.approx(stats.chi2.sf(found["statistic"], 1))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_equal_regimes_test_has_its_size():
    """At the paper's 64 quarters, where the χ² test rejects a fifth of true nulls or more."""
    equal = TABLE_4 | {"kappa": (0.04, 0.04), "alpha": 0.9, "sigma_as": (0.0038, 0.0098)}
    models = (mz.MSDSGE(mz.simulated_passthrough(64, seed, equal)) for seed in range(100))
    pvalues = np.array([model.equal_regimes_test("kappa", 19, seed).pvalue for seed, model in enumerate(models)])
    assert_rate(pvalues <= 0.05, 0.05)
    assert_rate(pvalues <= 0.2, 0.2)


def test_refusals(data, model):
    for arguments, message in [
        (dict(data=data.drop(columns="rate")), "no column 'rate'"),
        (dict(data=data.drop(data.index[5])), "gap.*1981-04-01"),
        (dict(data=data[:15]), "too short.*15 rows"),
        (dict(switching=["kapa"]), "Did you mean 'kappa'"),
        (dict(priors={"beta": 1.5}), "prior of 'beta'"),
        (dict(sigma_floor=1), "sigma_floor"),
        (dict(parameters={"extra": (0, 0.5, 1)}), "do not use 'extra'"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            mz.MSDSGE(**{"data": data, **arguments})
    for change, message in [
        ({"stay": (1.1, 0.5)}, "probabilities"),
        ({"sigma_e": 0}, "positive"),
        ({"mu": (1, 2)}, "not switch"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            model.loglik(TRUTH | change)


def test_bootstrap_rejects_clear_switching(model):
    test = model.linearity_test(60, progress=False)
    assert test.pvalue == 0 and len(test.draws) + test.failed == 60


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_bootstrap_has_its_nominal_size():
    """With 19 replications, the statistic is the largest in 5% of samples and among the largest four in 20%."""
    tests = [
        mz.MSDSGE(mz.simulated_passthrough(57, seed, LINEAR)).linearity_test(19, seed, False) for seed in range(200)
    ]
    above = np.array([(test.draws >= test.statistic).sum() for test in tests if np.isfinite(test.statistic)])
    assert len(above) > 190
    assert_rate(above < 1, 0.05)
    assert_rate(above < 4, 0.2)


@pytest.mark.slow
def test_no_random_start_beats_the_estimate(x64, brazil):
    model = mz.MSDSGE(brazil)
    with pytest.warns(mz.MacrozooWarning, match="all but empty"):
        estimate = model.estimate()
    setup = model._setup
    points = starts.wide_starts(setup, setup.plan, np.random.default_rng(0).uniform(size=(500, 15)))
    reached = -estimation.search(setup.plan, points, setup.regressors[None]).value - 4 * 56 * np.log(setup.scale)
    assert reached.max() == pytest.approx(estimate.loglik, abs=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(Pareto|shape parameter)")
def test_fit_converges_on_brazil(brazil):
    import arviz as az

    fits = {"switching": mz.MSDSGE(brazil).fit(progress=False), "linear": mz.MSDSGE(brazil, ()).fit(progress=False)}
    for fit in fits.values():
        assert max(results.convergence(draws)["r_hat"].max() for draws in results.parameters(fit).values()) < 1.01
        assert fit.sample_stats["diverging"].mean() < 0.01
    assert set(az.compare(fits).index) == set(fits)


def test_recipe_rebuilds_the_data(shared, brazil):
    monthly, quarterly = (mz.read_table(shared / f"brazil/brazil_{name}.csv") for name in ("monthly", "quarterly"))
    selic = 100 * ((1 + monthly["selic_pct_month"] / 100) ** 12 - 1)
    raw = monthly["ipca_pct_month"], quarterly["gdp_sa"], selic, monthly["brl_usd_eop"]
    built = mz.passthrough_data(*raw, monthly["focus_ipca_12m"], quarterly["focus_gdp_yoy_1y"], start=2000, end=2015)
    np.testing.assert_allclose(built, brazil, atol=1e-8)
    whole = mz.passthrough_data(*raw, start=2000, end=2015)
    np.testing.assert_allclose(
        mz.describe_series(whole).loc["depreciation", ["mean", "sd"]], [0.0122, 0.0961], atol=5e-5
    )
    assert mz.unit_root_tests(whole).loc["depreciation", "adf"] == pytest.approx(-6.8397, abs=1e-3)  # Table 2


def test_survey_takes_the_first_day_and_the_next_quarter():
    days, months = (
        pd.to_datetime(["2003-01-02", "2003-01-03"]),
        [f"{m}/2003" for m in ("mar", "abr", "mai", "jun", "jul")],
    )
    survey = pd.DataFrame([[9, 1, 1, 1, 9], [5] * 5], days, months)
    assert mz.next_quarter_survey(survey).to_dict() == {pd.Timestamp("2003"): pytest.approx(100 * (1.01**12 - 1))}
