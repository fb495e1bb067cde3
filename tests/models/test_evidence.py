import dataclasses

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest
from helpers import SHORT_CHAINS, assert_same_posterior, assert_within_errors, command, dated, mean_and_error
from numpyro.infer import MCMC, NUTS, Gibbs
from scipy import integrate, special, stats

import macrozoo as mz
from macrozoo.results.protocols import model_of

RNG = np.random.default_rng(0)
ONE = dated(RNG.normal(size=(9, 1)).cumsum(0))
THREE = dated(RNG.normal(size=(60, 3)) @ np.tri(3).T).ewm(alpha=0.5).mean()
FIXED = mz.SimsZha(lag=0.7, unit_root=0, cointegration=0, own_lag=0.5, sigma={"s0": 1.3}, centre=False)
CYCLE = pd.DataFrame(np.eye(3) + np.roll(np.eye(3), 1, axis=1), THREE.columns, THREE.columns) > 0


def tiny_evidence(y, scale=1.0):
    """One series and one lag: given a, a·(y − ½y₋₁) is normal. Integrate over a."""
    x = np.column_stack([y[:-1] * 0.7 / 1.3, np.ones(len(y) - 1)])
    normal = stats.multivariate_normal(cov=x @ x.T + np.eye(len(x)) * np.square(scale))
    return integrate.quad(
        lambda a: 2 * stats.norm.pdf(a, 0, 1 / 1.3) * a ** len(x) * normal.pdf(a * (y[1:] - y[:-1] / 2)),
        0,
        12,
        epsabs=0,
    )[0]


def test_closed_form_equals_numerical_integration():
    found = mz.SVAR(ONE, 1, prior=FIXED).marginal_likelihood()
    assert found == (pytest.approx(np.log(tiny_evidence(ONE["s0"].to_numpy())), abs=1e-8), 0, "closed form")


def test_a_centred_prior_is_zhas_on_demeaned_data():
    found = mz.SVAR(ONE + 40, 1, prior=dataclasses.replace(FIXED, centre=None)).marginal_likelihood()
    assert found.value == pytest.approx(np.log(tiny_evidence((ONE - ONE.mean())["s0"].to_numpy())), abs=1e-8)


def test_bridge_agrees_on_a_triangular_pattern(macro):
    exact, bridge = (mz.SVAR(macro, 2).marginal_likelihood(method, 32) for method in ("auto", "bridge"))
    assert 0 < bridge.error < 0.1
    assert_within_errors(bridge.value - exact.value, bridge.error)


@pytest.mark.slow
def test_simultaneous_evidence_equals_the_prior_mean_of_the_likelihood():
    y, prior = (
        THREE[:4].to_numpy(),
        mz.SimsZha(unit_root=0, cointegration=0, sigma=dict.fromkeys(THREE, 1), centre=False),
    )
    x = np.column_stack([0.2 * y[:-1], np.ones(3)])
    a0 = np.random.default_rng(1).normal(size=(400_000, 3, 3)) * CYCLE.to_numpy()
    likelihood = np.abs(np.linalg.det(a0)) ** 3 * stats.multivariate_normal(cov=x @ x.T + np.eye(3)).pdf(
        a0 @ np.diff(y, axis=0).T
    ).prod(1)
    found = mz.SVAR(THREE[:4], 1, CYCLE, prior=prior).marginal_likelihood(chains=32)
    assert_within_errors(
        found.value - np.log(likelihood.mean()), np.hypot(found.error, stats.sem(likelihood) / likelihood.mean())
    )


@pytest.mark.slow
def test_volatility_and_its_evidence_equal_numerical_integration():
    data = ONE.copy()
    data.iloc[5:] += 9
    model, grid = mz.SVAR(data, 1, prior=FIXED, volatile="2000-06"), (np.arange(200) + 0.5) / 200  # 1/s is uniform
    density = np.array([tiny_evidence(data["s0"].to_numpy(), np.where(np.arange(8) == 4, 1 / u, 1)) for u in grid])
    mean, error = mean_and_error(1 / model.fit(2000, progress=False).posterior["volatility"])
    assert_within_errors(mean - grid @ density / density.sum(), error)
    found = model.marginal_likelihood()
    assert_within_errors(found.value - np.log(density.mean()), found.error)


def test_tuning_finds_the_maximum_and_the_lags():
    model = mz.SVAR(THREE, 1, prior=mz.SimsZha(own_lag=0, unit_root=0, cointegration=0))
    best = model.tune("lag")
    nearby = [
        model.replace(prior=mz.SimsZha(**best.prior.as_dict() | {"lag": best.prior.lag * k})) for k in (0.97, 1, 1.03)
    ]
    assert np.argmax([each.marginal_likelihood().value for each in nearby]) == 1
    y = np.random.default_rng(0).normal(size=(300, 2))
    for t in range(2, 300):
        y[t] -= 0.6 * y[t - 2]
    table, models = mz.lag_evidence(mz.SVAR(dated(y), 1, prior=model.prior), [1, 2])
    assert table.loc[2, "probability"] > 0.99 and len(models[1].data) == 299


def test_rolling_scores_are_ratios_of_marginal_likelihoods():
    prior = mz.SimsZha(sigma=dict.fromkeys(THREE, 1))
    scores = mz.rolling_scores(mz.SVAR(THREE, 1, prior=prior), 2, 4000)
    exact = np.diff([mz.SVAR(THREE[:rows], 1, prior=prior).marginal_likelihood().value for rows in (58, 59, 60)])
    assert_within_errors(scores["log_score"] - exact, scores["error"])


@pytest.mark.slow
def test_spatial_rolling_score_equals_a_refit():
    data = THREE.assign(rate=np.random.default_rng(2).normal(size=60))
    arguments = (1 - pd.DataFrame(np.eye(3), THREE.columns, THREE.columns), dict.fromkeys(THREE, 1), "rate", 1)
    draws = (
        mz.SpatialSVAR(data[:-1], *arguments)
        .fit(progress=False)
        .posterior.stack(k=("chain", "draw"))
        .transpose("k", ...)
    )
    errors = (
        data.iloc[-1].to_numpy() - draws["intercept"].values - draws["lag_coef"].values[:, 0] @ data.iloc[-2].to_numpy()
    )
    density = np.linalg.det(draws["a0"].values) * stats.norm.pdf(draws["a0"].values @ errors[..., None]).prod((1, 2))
    score = mz.rolling_scores(mz.SpatialSVAR(data, *arguments).estimate(), 1, 4000).iloc[0]
    assert_within_errors(
        score["log_score"] - np.log(density.mean()), np.hypot(score["error"], stats.sem(density) / density.mean())
    )


@pytest.mark.arviz
@pytest.mark.filterwarnings("ignore:LOO is unreliable")
def test_compare(tmp_path, capsys):
    tied = mz.LinearRestrictions({"s0": {("s1", 1): 1, ("s2", 2): -1}}, {1: ~CYCLE | np.eye(3, dtype=bool)})
    models = {
        "a": mz.SVAR(THREE[1:], 1),
        "b": mz.SVAR(THREE[["s2", "s1", "s0"]], 2, lag_restrictions=tied, exog=THREE[["s0"]].add_prefix("z") ** 2),
    }
    files = [mz.save(model.fit(200, progress=False), tmp_path / f"{name}.nc") for name, model in models.items()]
    table = mz.compare({name: mz.load(file) for name, file in zip(models, files, strict=True)}, 2)
    assert table.notna().all(axis=None) and table["log_evidence"].tolist() == pytest.approx(
        [m.marginal_likelihood().value for m in models.values()]
    )
    np.testing.assert_allclose(table["probability"], special.softmax(table["log_evidence"].to_numpy()))
    jax.tree.map(np.testing.assert_array_equal, model_of(mz.load(files[1]))._arrays.layout, models["b"]._arrays.layout)
    assert command("compare", *files, "--rolling", 0, "-o", tmp_path, "--shock", "s0") == 0
    assert "elpd_loo" in capsys.readouterr().out and (tmp_path / "responses.png").exists()
    for data, message in [(THREE[:-1], "each explains 2000-03-01 to 2004-11-01"), (2 * THREE[1:], "values differ")]:
        with pytest.raises(mz.InputError, match=message):
            mz.compare({"a": mz.load(files[0]), "c": mz.SVAR(data, 1).fit(200, progress=False)})


def run(kernel, draws=4000):
    mcmc = MCMC(kernel, num_warmup=300, num_samples=draws, progress_bar=False)
    mcmc.run(jax.random.key(0))
    return mcmc


@pytest.mark.slow
def test_hierarchical_prior_around_the_gibbs_kernel(x64):
    model = mz.SVAR(ONE, 1, prior=FIXED)

    def program():
        model.numpyro_model(lag=numpyro.sample("tightness", dist.Uniform(0.1, 2)))

    found = mz.var_result(run(Gibbs([(mz.WaggonerZha(program), mz.WaggonerZha.sites), (NUTS(program), None)])), ONE)
    grid = 0.1 + 1.9 * (np.arange(60) + 0.5) / 60
    weight = special.softmax(
        [model.replace(prior=mz.SimsZha(**FIXED.as_dict() | {"lag": x})).marginal_likelihood().value for x in grid]
    )
    mean, error = mean_and_error(found.posterior["tightness"])
    assert_within_errors(mean - grid @ weight, error)
    assert found.log_likelihood["y"].shape == (1, 4000, 8)


@pytest.mark.slow
@SHORT_CHAINS
def test_kernel_and_volatile_program_match_the_own_sampler(x64):
    model = mz.SVAR(
        THREE.mask(THREE.index.to_series() == "2002-01", 8, axis=0) + THREE / 9,
        1,
        CYCLE,
        volatile=slice("2002-01", "2002-02"),
    )
    kernel = Gibbs([(mz.WaggonerZha(model.numpyro_model), mz.WaggonerZha.sites), (NUTS(model.numpyro_model), None)])
    draws, own = run(kernel).get_samples(group_by_chain=True), model.fit(progress=False).posterior
    assert_same_posterior(np.log(own["volatility"]), np.log(draws["volatility"]))
    assert_same_posterior(own["lag_coef"], draws["lag_coef"])


@pytest.mark.slow
def test_mc3_kernel_beside_nuts(x64, growth):
    y, x = growth["y"], growth[["Abslat", "Brit", "WarDummy", "LifeExp"]]
    model = mz.BMA(y, x, always=["LifeExp"])
    alone = run(mz.MC3(model.numpyro_model)).get_samples(group_by_chain=True)
    for name, draws in model.fit(progress=False).posterior.items():
        assert_same_posterior(draws, alone[name])

    def program():
        model.numpyro_model(g=numpyro.sample("g", dist.Uniform(1, 100)))

    mean, error = mean_and_error(
        run(Gibbs([(mz.MC3(program), mz.MC3.sites), (NUTS(program), None)])).get_samples(True)["g"]
    )
    grid = 1 + 99 * (np.arange(40) + 0.5) / 40
    weight = special.softmax(
        [float(mz.BMA(y, x, g, always=["LifeExp"]).fit(1, progress=False).constant_data["log_evidence"]) for g in grid]
    )
    assert_within_errors(mean - grid @ weight, error)


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.slow
@pytest.mark.optimised(False)
def test_average_over_lags_weights_each_fit_by_its_evidence(stream):
    data = dated(np.random.default_rng(0).normal(size=(40, 3)), ["a", "b", "rate"]).ewm(alpha=0.5).mean()
    model = mz.SVAR(data, 1, mz.regional_blocks(["a", "b"]))
    found = mz.average_over_lags(model, "rate", [2, 1], 3, units="percent", draws=20, stream=stream, progress=False)
    models = [model.replace(data=data[1:]), model.replace(lags=2)]
    odds = np.exp(models[1].marginal_likelihood().value - models[0].marginal_likelihood().value)
    fits = [each.fit(20, progress=False, responses=("rate", 2) if stream else None) for each in models]
    first, second = (mz.sensitivity(fit, "rate", 3, units="percent") for fit in fits)
    columns = ["cumulative_pct", "prob_negative"]
    np.testing.assert_allclose(found.average[columns], (first[columns] + odds * second[columns]) / (1 + odds))
