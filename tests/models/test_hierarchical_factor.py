import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import SHORT_CHAINS, assert_arviz_works, assert_mean, assert_rate, assert_same_posterior, dated
from numpyro.infer import MCMC, NUTS
from scipy import linalg, signal

import macrozoo as mz
from macrozoo.inference import nested_factors
from macrozoo.inference.nested_factors import Panel, State, priors
from macrozoo.inference.nested_factors.paths import draw_group_factors, draw_national_factor
from macrozoo.inference.nested_factors.priors import AR_SD, GROUP_SCALE, LOADING_SPREAD_SD, LOCAL_VARIANCE

PANEL, GROUPS = mz.simulated_nested_panel([3, 6, 4], 60)
SMALL_PANEL = pytest.mark.filterwarnings("ignore:On shuffled data")
PAPER_SIZES = [2, 4, 4, 5, 6, 6, 9, 11, 11, 11, 11, 12, 14, 15, 18, 18, 18, 19, 21, 22, 22, 24, 29, 34, 43, 52, 69]
GROUP, SIZE = np.array([0, 0, 0, 1, 1, 2]), np.array([3.0, 2, 1])


def plain_loop(stages):
    y = (PANEL - PANEL.mean()) / PANEL.std()
    weights = 1 / GROUPS.map(GROUPS.value_counts())
    for _ in range(stages):
        used, means, rows = weights.copy(), (y * weights).T.groupby(GROUPS).sum().T, {}
        for unit in y:
            national = sm.add_constant(means.mean(axis=1).rename("n").to_frame().shift(range(3)))
            both = sm.OLS(y[unit], national.join(means[[GROUPS[unit]]].shift(range(3))), missing="drop").fit()
            first = sm.OLS(y[unit], national, missing="drop").fit().fittedvalues
            rows[unit] = first.var(), (both.fittedvalues - first).var(), both.resid.var()
        variances = pd.DataFrame(rows).T
        for units in GROUPS.groupby(GROUPS).groups.values():
            vector = linalg.eigh(y[units].cov(), np.diag(variances.loc[units, 2]))[1][:, -1]
            weights[units] = vector / vector.sum()
    return variances.div(y[2:].var(), axis=0), used


@SMALL_PANEL
@pytest.mark.parametrize("stages", [1, 2])
def test_estimate_equals_a_plain_loop(stages):
    found = mz.HierarchicalFactor(PANEL * np.arange(1, 14) + 5, GROUPS[::-1]).estimate(stages).params
    shares, weights = plain_loop(stages)
    np.testing.assert_allclose(found["share"], shares, atol=1e-10)
    np.testing.assert_allclose(found["weight"], weights, atol=1e-10)
    np.testing.assert_allclose(found["share"].sum("component"), 1)


@SMALL_PANEL
def test_product_form_leaves_a_covariance_term():
    same = [
        mz.HierarchicalFactor(PANEL, GROUPS, 0).estimate(national=form).params for form in ("projection", "product")
    ]
    np.testing.assert_allclose(same[0]["share"], same[1]["share"])  # without lags they are one
    found = mz.HierarchicalFactor(PANEL, GROUPS).estimate(national="product")
    paths = mz.component_paths(found).values[:, 4:, 0]
    assert found.params["covariance_share"][0] == pytest.approx(1 - paths.var(1).sum() / paths.sum(0).var())
    np.testing.assert_allclose(np.corrcoef(paths.sum(0), PANEL.iloc[4:, 0]), 1)


@pytest.mark.arviz
@SMALL_PANEL
@SHORT_CHAINS
@pytest.mark.slow
def test_fit_removes_the_small_group_bias(tmp_path):
    model = mz.HierarchicalFactor(*mz.simulated_nested_panel([5] * 12, 87, (0.4, 0, 0.6)))
    table = mz.component_shares(model.estimate(), "group")
    assert 0.1 < table["group"].mean() < 0.2 and table["note"].str.contains("biased").all()
    fit = model.fit(100, chains=2, progress=False)
    assert mz.component_shares(fit, "overall")["group"].item() < 0.05
    assert_arviz_works(fit, "national_ar", tmp_path)


def from_prior(rng, count, periods, lags=2):
    ar, variance = (
        rng.normal(0, AR_SD, (count, 10, lags)),
        rng.gamma(LOCAL_VARIANCE[0], 1 / LOCAL_VARIANCE[1], (count, 6)),
    )
    paths = rng.normal(size=(count, 10, periods))
    paths[:, :6] *= np.sqrt(variance)[..., None]
    for t in range(periods):
        for lag in range(min(lags, t)):
            paths[..., t] += ar[..., lag] * paths[..., t - 1 - lag]
    shape, rate = priors.GROUP_SCALE
    omega = rate / rng.gamma(shape, size=count)
    tau = rng.normal(size=(count, 3)) * np.sqrt(omega)[:, None]
    a_standard, b_standard = rng.normal(size=(2, count, 6))
    mean = rng.normal(size=count)
    spread = rng.normal(0, LOADING_SPREAD_SD, count)
    slope = rng.normal(size=(count, 3))
    b = b_standard * (tau * (SIZE > 1))[:, GROUP]
    a = mean[:, None] + slope[:, GROUP] * b + spread[:, None] * a_standard
    y = a[..., None] * paths[:, -1:] + b[..., None] * paths[:, 6 + GROUP] + paths[:, :6]
    return State(paths[:, -1], paths[:, 6:9], a_standard, mean, spread, slope, b_standard, tau, omega, ar, variance, y)


def test_factor_draws_match_the_dense_joint_gaussian(x64):
    state = jax.tree.map(lambda leaf: leaf[0], from_prior(np.random.default_rng(0), 1, 5))._replace(
        group_scale=np.array([0.7, 0.4, 1])
    )
    panel = Panel(state.filled, None, GROUP, SIZE)
    h = [np.eye(5) - ar[0] * np.eye(5, k=-1) - ar[1] * np.eye(5, k=-2) for ar in state.ar]
    loadings = np.column_stack(
        [
            np.eye(3)[GROUP] * nested_factors.group_loading(state, panel)[:, None],
            nested_factors.national_loading(state, panel),
        ]
    )
    design = np.kron(loadings, np.eye(5))
    noise = linalg.block_diag(*(one.T @ one / v for one, v in zip(h, state.local_variance, strict=False)))
    precision = linalg.block_diag(*(one.T @ one for one in h[6:])) + design.T @ noise @ design
    mean = np.linalg.solve(precision, design.T @ noise @ panel.y.ravel())

    def run(key):
        def sweep(i, s):
            first, second = jax.random.split(jax.random.fold_in(key, i))
            return draw_group_factors(second, draw_national_factor(first, s, fixed), fixed)

        end = jax.lax.fori_loop(0, 30, sweep, jax.device_put(state))
        return jnp.append(end.group_factor, end.national_factor)

    fixed = jax.device_put(panel)
    z = (np.array(jax.jit(jax.vmap(run))(jax.random.split(jax.random.key(0), 5000))) - mean) @ np.linalg.cholesky(
        precision
    )
    assert_mean(z)
    assert_mean(z[:, :, None] * z[:, None], np.eye(20))


@pytest.mark.slow
@pytest.mark.parametrize("group_scale", [GROUP_SCALE, (3.0, 3.0)], ids=["default", "large group factors"])
def test_sweep_keeps_the_joint_distribution(x64, monkeypatch, group_scale):
    monkeypatch.setattr(priors, "GROUP_SCALE", group_scale)
    before = from_prior(np.random.default_rng(1), 40_000, 6)
    missing = np.zeros((6, 6), bool)
    missing[0, 2:4] = missing[3, 0] = missing[5, 5] = True

    def run(key, state):
        panel = Panel(state.filled * ~missing, *map(jnp.asarray, (missing, GROUP, SIZE)))
        return jax.lax.fori_loop(0, 3, lambda i, s: nested_factors.step(jax.random.fold_in(key, i), s, panel), state)

    after = jax.device_get(jax.lax.map(lambda pair: run(*pair), (jax.random.split(jax.random.key(0), 40_000), before)))

    def features(s):
        cross = (
            s.loading_mean[:, None] * s.national_factor * s.filled[:, 0],
            s.loading_spread[:, None] * s.national_standard[:, :1] * s.national_factor * s.filled[:, 0],
            s.loading_slope[:, :1] * s.national_factor * s.group_factor[:, 0],
            s.loading_slope[:, :1]
            * s.group_scale[:, :1]
            * s.group_standard[:, :1]
            * s.national_factor
            * s.filled[:, 0],
            s.group_scale[:, :1] * s.group_standard[:, :1] * s.group_factor[:, 0] * s.filled[:, 0],
            s.national_factor * s.group_factor[:, 1],
        )
        flat = np.hstack([part.reshape(40_000, -1) for part in (*s, *cross)])
        return np.hstack([np.tanh(flat), np.tanh(np.abs(flat))])

    assert (after.filled != before.filled).any(0).tolist() == missing.tolist()
    for name in set(before._fields) - {"filled"}:
        assert (getattr(after, name) != getattr(before, name)).mean() > 0.3, f"{name} is stuck"
    assert_mean(features(after) - features(before))


@pytest.mark.slow
def test_numpyro_model_has_the_same_posterior(x64):
    panel, groups = mz.simulated_nested_panel([3, 3], 16, (0.3, 0.1, 0.6))
    panel.iloc[5, 0] = np.nan
    model = mz.HierarchicalFactor(panel, groups, 1)
    mcmc = MCMC(
        NUTS(model.numpyro_model, target_accept_prob=0.95), num_warmup=500, num_samples=6000, progress_bar=False
    )
    mcmc.run(jax.random.key(0))
    own = model.fit(3000, progress=False).posterior
    for name in ("share", "local_sd", "local_ar"):
        assert_same_posterior(own[name], mcmc.get_samples(group_by_chain=True)[name])


@pytest.mark.slow
@SMALL_PANEL
@SHORT_CHAINS
def test_small_groups_gaps_and_more_units_than_periods():
    panel, groups = mz.simulated_nested_panel([1, 2, 2, 2, 20, 20, 20], 60)
    with pytest.warns(mz.MacrozooWarning, match="'G000' has one unit"):
        whole, gappy = (
            mz.HierarchicalFactor(panel, groups),
            mz.HierarchicalFactor(panel.mask(np.eye(60, 67, dtype=bool)), groups),
        )
    np.testing.assert_allclose(whole.estimate().params["share"].sum("component"), 1)
    with pytest.raises(mz.InputError, match="'U0000'.*only fit"):
        gappy.estimate()
    fit = gappy.fit(300, progress=False)
    with pytest.warns(mz.MacrozooWarning, match="model pools them"):  # the simulated loadings are equal
        table = mz.component_shares(fit)
    width = table["group_q95"] - table["group_q05"]
    assert table["group"].iloc[0] == 0 and width.iloc[1:7].mean() > 1.3 * width.iloc[7:].mean()
    draws = fit.posterior["national_factor"].mean(["chain", "draw"])
    assert np.corrcoef(draws, panel.mean(axis=1))[0, 1] > 0.9
    np.testing.assert_allclose(mz.yearly_shares(fit).sum(axis=1), 1)


@SMALL_PANEL
@pytest.mark.filterwarnings("ignore:The plain or by-unit p-values")
def test_panel_regressions_equal_dummy_variable_least_squares():
    shares = mz.yearly_shares(mz.HierarchicalFactor(PANEL, GROUPS).estimate())
    x = pd.DataFrame({"x": np.random.default_rng(0).normal(size=len(shares))}, shares.index)
    data = shares.join(x).reset_index().assign(recession=lambda t: 1.0 * t.year.isin([2008, 2009]))
    for recessions, formula, name in (
        (None, "x + C(year)", "x"),
        ([("2008Q4", "2009Q1")], "x + recession", "recession"),
    ):
        found, expected = (
            mz.share_regressions(shares, x[::-1], recessions).loc[("local", name)],
            smf.ols(f"local ~ {formula} + C(unit)", data).fit(),
        )
        np.testing.assert_allclose([found["coef"], found["stderr"]], [expected.params[name], expected.bse[name]])
        within = 1 - expected.ssr / smf.ols(f"local ~ C(unit) + {'1' if recessions else 'C(year)'}", data).fit().ssr
        assert found["adjusted_r_squared"] == pytest.approx(1 - (1 - within) * (len(data) - 1) / expected.df_resid)
    assert found["effects"] == "unit only"


def test_a_regressor_common_to_all_units_warns():
    """Shares that differ by year alone, and a dummy for years that are a little above the rest."""
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([[f"u{i}" for i in range(100)], range(2000, 2012)], names=["unit", "year"])
    by_year = np.tile([0.6, 0.5, 0.3, 0.6], 3)
    shares = pd.DataFrame({"national": np.tile(by_year, 100) + rng.normal(0, 0.02, 1200)}, index)
    with pytest.warns(mz.MacrozooWarning, match="two-way ones do not, for 'recession' in the [a-z]+ share"):
        mz.share_regressions(shares, recessions=[(2000, 2002)])


@SMALL_PANEL
def test_refusals():
    for panel, groups, message in [
        (PANEL.assign(U0002=0), GROUPS, "'U0002' of panel is constant"),
        (PANEL.assign(U0002=np.nan), GROUPS, "'U0002' of panel has too few"),
        (PANEL, GROUPS.drop("U0004"), "groups has nothing for 'U0004'"),
        (PANEL, GROUPS.mask(GROUPS.index == "U0004"), "nothing for 'U0004'"),
        (PANEL, dict.fromkeys(PANEL, "one"), "two or more groups"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            mz.HierarchicalFactor(panel, groups)
    with pytest.warns(mz.MacrozooWarning, match="to one unit"):
        mz.HierarchicalFactor(PANEL, GROUPS).estimate(4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The group '53' has one unit")
@SHORT_CHAINS
def test_modes_of_the_mesoregions_are_named(shared):
    """Chains that start apart give Mato Grosso's group share values between 2% and 16%."""
    hires = mz.read_table(shared / "brazil/caged_hires_mesoregion.csv")["2004":"2019"]
    panel = np.log(hires.resample("QS").sum()).diff()[1:]
    with pytest.warns(mz.MacrozooWarning, match="several modes in the groups .*'51'"):
        fit = mz.HierarchicalFactor(panel, {unit: unit[:2] for unit in panel}).fit(100, progress=False)
    assert "several modes" in mz.component_shares(fit, "group").loc["51", "note"]


@pytest.mark.slow
@SHORT_CHAINS
@pytest.mark.parametrize("uneven", [False, True])
def test_national_share_with_more_units_than_periods(uneven):
    """At the paper's size, against the shares that each sample really has. No group may be said to have modes."""
    group = np.repeat(np.arange(27), PAPER_SIZES)
    errors, covered = [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        n, e, local = (
            signal.lfilter([np.sqrt(share * (1 - rho**2))], [1, -rho], rng.normal(size=(137, count)), axis=0)[50:]
            for share, rho, count in ((0.5, 0.6, 1), (0.2, 0.4, 27), (0.3, 0.2, 510))
        )
        a, b = rng.uniform(0.2, 1.8, (2, 510)) if uneven else np.ones((2, 510))
        parts = np.array([n * a, e[:, group] * b, local])
        truth = (parts.var(axis=1) / parts.var(axis=1).sum(axis=0)).mean(axis=1)[0]
        panel = dated(parts.sum(axis=0), freq="QS")
        fit = mz.HierarchicalFactor(panel, dict(zip(panel, group, strict=True))).fit(60, 2, 20, progress=False)
        found = mz.component_shares(fit, "overall").iloc[0]
        errors.append(found["national"] - truth)
        covered.append(found["national_q05"] < truth < found["national_q95"])
    if uneven:
        mz.component_shares(fit)  # loadings that differ are not pooled, so there is no warning
    assert abs(np.mean(errors)) < 0.02
    assert_rate(covered, 0.9)


@SHORT_CHAINS
@pytest.mark.slow
@pytest.mark.optimised(False)
def test_shares_lose_no_covariance():
    fit = mz.HierarchicalFactor(PANEL, GROUPS).fit(1, 1, 20, progress=False, dispersed=True)
    paths = mz.component_paths(fit).values
    expected = [
        [np.cov(part, y)[0, 1] for part in unit]
        for unit, y in zip(paths.transpose(2, 0, 1), PANEL.T.values / PANEL.std().values[:, None], strict=True)
    ]
    positive = (np.array(expected) > 0).all(axis=1)
    assert positive.sum() > 6
    np.testing.assert_allclose(fit.posterior["share"].values[0, 0, positive], np.array(expected)[positive])


@SHORT_CHAINS
@pytest.mark.slow
def test_with_nothing_in_common_the_intervals_reach_the_truth():
    noise = dated(np.random.default_rng(0).normal(size=(60, 100)), freq="QS")
    model = mz.HierarchicalFactor(noise, dict(zip(noise, np.arange(100) % 5, strict=True)), lags=0)
    found = mz.component_shares(model.fit(100, 2, 50, progress=False), "overall").iloc[0]
    assert found["local"] < 1
    assert (found["national_q05"], found["group_q05"], found["local_q95"]) == (0, 0, 1)


def test_shuffled_shares_show_what_noise_gives():
    noise = dated(np.random.default_rng(0).normal(size=(19, 510)), freq="YS")
    groups = dict(zip(noise, np.repeat(np.arange(27), PAPER_SIZES), strict=True))
    with pytest.warns(mz.MacrozooWarning, match=r"On shuffled data.*national share of [12]\d%"):
        table = mz.component_shares(mz.HierarchicalFactor(noise, groups).estimate())
    assert table["national"].mean() > 0.15
    for name in ("national", "group", "local"):
        assert_mean((table[name] - table[f"{name}_shuffled"]).groupby(groups).mean())

    long = mz.HierarchicalFactor(*mz.simulated_nested_panel([30] * 4, 200)).estimate()  # no warning
    assert mz.component_shares(long, "overall")["national_shuffled"].item() < 0.03
