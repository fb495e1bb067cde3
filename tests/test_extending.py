"""A scheme, a model and a study from outside the package, written with public names only."""

import importlib
import multiprocessing
import subprocess
import sys
import textwrap

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from helpers import command, dated, flat
from scipy import stats

import macrozoo as mz
from macrozoo import registry


@pytest.fixture(autouse=True)
def forget_registrations(monkeypatch):
    for each in (registry.MODELS, registry.STUDIES):
        monkeypatch.setattr(each, "_registered", {})


class RateFirst(mz.Identification):
    """The Cholesky shock with the rate ordered first."""

    shocks = {"monetary": "rate"}

    def impacts(self, draw):
        rate = draw.position("rate")
        return draw.covariance[:, rate, None] / jnp.sqrt(draw.covariance[rate, rate])


class LongRun(mz.Identification):
    shocks = {"permanent": "gdp", "transitory": "gdp"}

    def impacts(self, draw):
        total = jnp.eye(len(draw.names)) - draw.lag_coef.sum(axis=0)
        inverse = jnp.linalg.inv(total)
        return (total @ jnp.linalg.cholesky(inverse @ draw.covariance @ inverse.T))[:, :2]


def test_a_scheme_names_its_shocks_for_every_function(macro_fit, tmp_path):
    found = mz.load(mz.save(RateFirst().identify(macro_fit, progress=False), tmp_path / "named.nc"))
    a0 = flat(macro_fit.posterior["a0"])
    covariance = np.linalg.inv(a0.mT @ a0)
    rate = list(macro_fit.posterior["variable"].values).index("rate")
    expected = 0.25 * covariance[:, rate] / covariance[:, rate, rate, None]
    np.testing.assert_allclose(flat(mz.irf(found, "monetary", 0, 0.25))[:, 0], expected, atol=1e-10)
    rotated = flat(found.posterior["a0"])
    np.testing.assert_allclose(rotated.mT @ rotated, a0.mT @ a0, atol=1e-9)

    np.testing.assert_allclose(mz.variance_shares(found, 0, variables="rate"), 1)
    assert list(mz.historical_decomposition(found, variables="gdp")["shock"]) == [
        "monetary",
        "(other shocks)",
        "(baseline)",
    ]
    held = mz.forecast(found, 2, {"rate": 3}, shocks="monetary")
    np.testing.assert_allclose(held.sel(variable="rate"), 3)
    assert len(mz.plots.responses(mz.irf(found, "monetary", 4)).axes) == 4
    with pytest.raises(mz.InputError, match="identified shock 'rate'"):
        mz.irf(found, "rate")


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_two_shocks_can_share_their_series(macro):
    fit = mz.SVAR(macro.diff().dropna(), 1, prior=mz.SimsZha(own_lag=0, unit_root=0, cointegration=0)).fit(
        5, progress=False
    )
    found = LongRun().identify(fit, progress=False)
    summed = mz.irf(found, None, 400, cumulative=True).isel(horizon=-1).sel(variable="gdp")
    assert (summed.sel(shock="permanent") > 0.1).all()
    np.testing.assert_allclose(summed.sel(shock="transitory"), 0, atol=1e-9)
    again = RateFirst().identify(found, progress=False)
    xr.testing.assert_allclose(mz.irf(again, "monetary", 2), mz.irf(RateFirst().identify(fit, 0, False), "monetary", 2))


def test_weights_resample_the_draws(macro_fit):
    class Falling(RateFirst):
        def log_weight(self, draw, impacts):
            return jnp.where(draw.responses(impacts, 3)[3, draw.position("gdp"), 0] < 0, 0, -jnp.inf)

    before = mz.irf(RateFirst().identify(macro_fit, progress=False), "monetary", 3).sel(horizon=3, variable="gdp")
    falls = int((before < 0).sum())
    with pytest.warns(mz.MacrozooWarning, match=f"rests on about {falls} draws"):
        found = Falling().identify(macro_fit, progress=False)
    after = mz.irf(found, "monetary", 3).sel(horizon=3, variable="gdp")
    assert set(after.values.ravel()) == set(before.values[before.values < 0])
    assert found.attrs["effective_draws"] == pytest.approx(falls)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"impacts": lambda self, draw: draw.covariance[:, :1]}, "not those of uncorrelated shocks with unit variance"),
        ({"impacts": lambda self, draw: jnp.ones(4)}, r"\(variable, shock\), here \(4, 1\)"),
        ({"log_weight": lambda self, draw, impacts: -jnp.inf}, "rejects every draw"),
        ({"log_weight": lambda self, draw, impacts: jnp.nan}, "NaN or infinite"),
        ({"shocks": {"monetary": "rat"}}, "Did you mean 'rate'"),
        ({"shocks": ["monetary"]}, "must map the names of 1 to 4 shocks"),
    ],
)
def test_a_faulty_scheme_is_refused(macro_fit, members, message):
    with pytest.raises(mz.InputError, match=message):
        type("Faulty", (RateFirst,), members)().identify(macro_fit.isel(draw=[0]), progress=False)


class KnownVariance(mz.VARModel):
    """Errors are standard normal and every coefficient has a N(0, sd²) prior, so all has a closed form."""

    def __init__(self, data, lags, sd=1.0):
        super().__init__(data, lags)
        self.sd = sd

    def result_options(self):
        return super().result_options() | {"sd": self.sd}

    def posterior(self, periods=None):
        y, x = (part[:periods] for part in self.regression())
        covariance = np.linalg.inv(x.T @ x + np.eye(x.shape[1]) / self.sd**2)
        return y.T @ x @ covariance, covariance

    def coefficients(self, draws, seed, periods=None):
        mean, covariance = self.posterior(periods)
        return mean + np.random.default_rng(seed).multivariate_normal(0 * mean[0], covariance, (draws, len(mean)))

    def fit(self, draws=500, seed=0, **ignored):
        y, x = self.regression()
        coef = self.coefficients(draws, seed)
        parts = [mz.inference.split_coefficients(one, self.lags) for one in coef]
        posterior = {name: np.array([[part[name] for part in parts]]) for name in parts[0]}
        posterior["a0"] = np.tile(np.eye(y.shape[1]), (1, draws, 1, 1))
        terms = stats.norm.logpdf(y - x @ coef.mT).sum(axis=2)
        return self.build_result({"posterior": posterior, "log_likelihood": {"y": terms[None]}}, independent=True)

    def marginal_likelihood(self, seed=0):
        y, x = self.regression()
        normal = stats.multivariate_normal(cov=np.eye(len(y)) + self.sd**2 * x @ x.T)
        return mz.Evidence(normal.logpdf(y.T).sum(), 0.0, "closed form")

    def predictive_densities(self, row, draws, seed):
        y, x = self.regression()
        period = row - self.lags
        return stats.norm.logpdf(y[period] - self.coefficients(draws, seed, period) @ x[period]).sum(axis=1)


@pytest.mark.arviz
def test_a_model_from_outside_is_compared_like_any_other(tmp_path):
    data = dated(np.random.default_rng(0).normal(size=(80, 2)))
    model = KnownVariance(data, 1, sd=0.3)
    fits = {"mine": mz.load(mz.save(model.fit(), tmp_path / "mine.nc")), "svar": mz.SVAR(data, 1).fit(progress=False)}
    assert mz.compare(fits, rolling=0).loc["mine", ["log_evidence", "elpd_loo"]].isna().tolist() == [True, False]

    mz.register_model(KnownVariance)
    table = mz.compare(fits, rolling=3)
    assert table.notna().all(axis=None) and table["probability"].sum() == pytest.approx(1)
    assert table.loc["mine", "log_evidence"] == pytest.approx(model.marginal_likelihood().value)
    gain = model.marginal_likelihood().value - KnownVariance(data[:-3], 1, 0.3).marginal_likelihood().value
    assert abs(table.loc["mine", "log_score"] - gain) < 4 * table.loc["mine", "score_error"]
    assert len(mz.plots.comparison(table).axes) == 3

    least_squares = sm.tsa.VAR(data.to_numpy()).fit(1).coefs[0]
    loose = mz.irf(KnownVariance(data, 1, sd=100).fit(4000), None, 1).sel(horizon=1)
    assert (abs(loose.mean(["chain", "draw"]) - least_squares) < 4 * loose.std(["chain", "draw"]) / 4000**0.5).all()
    assert mz.posterior_predictive(fits["mine"]).posterior_predictive["y"].shape == (1, 500, 79, 2)


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_a_subclass_keeps_what_does_not_rest_on_its_prior():
    class Mine(mz.BMA):
        label = "baseline"
        options = {}

    data = dated(np.random.default_rng(0).normal(size=(20, 3)))
    mine, packaged = (model(data["s0"], data[["s1", "s2"]]).fit(5, progress=False) for model in (Mine, mz.BMA))
    xr.testing.assert_equal(*(mz.posterior_predictive(fit).posterior_predictive["y"] for fit in (mine, packaged)))


def test_models_are_immutable_and_built_in_names_are_kept():
    model = KnownVariance(dated(np.random.default_rng(0).normal(size=(20, 2))), 1)
    for change in (lambda: setattr(model, "sd", 2), lambda: delattr(model, "lags")):
        with pytest.raises(AttributeError, match="KnownVariance is immutable"):
            change()
    with pytest.raises(mz.InputError, match="'SVAR' is one of macrozoo's own names"):
        mz.register_model(type("SVAR", (KnownVariance,), {}))


STUDY = """
import macrozoo as mz
from macrozoo.studies import Data, StudyFile


class Study(StudyFile):
    data: Data
    tables: list[str] = ["means"]


def example():
    return {"series.csv": "date,x\\n2000-01,1\\n2000-02,2\\n2000-03,6\\n"}


def run(study, report):
    means = study.data.read().mean().rename("mean")
    report.summary = means
    report.findings.append(f"The mean is {means.iloc[0]:g}.")
    report.section("Means")
    for name in study.tables:
        report.table(name, means.to_frame(), "The means.")
"""
TEMPLATE = 'study = "means"\ndata.series = "example_data/series.csv"\n'


@pytest.fixture
def own_study(tmp_path, monkeypatch):
    package = tmp_path / "site" / "own_study"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(STUDY)
    (package / "template.toml").write_text(TEMPLATE)
    monkeypatch.syspath_prepend(package.parent)
    yield package.parent
    sys.modules.pop("own_study", None)


def test_an_installed_package_can_declare_a_study(own_study, tmp_path, capsys):
    (info := own_study / "own_study-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: own-study\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[macrozoo.studies]\nmeans = own_study\n")
    assert command("demo", "means", "-o", tmp_path / "out") == 0
    assert "The mean is 3." in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "out/tables/means.csv")["mean"].tolist() == [3]


def test_a_rerun_removes_only_what_the_earlier_run_wrote(own_study, tmp_path):
    mz.register_study("means", importlib.import_module("own_study"))
    study = mz.init_study("means", tmp_path)
    out = tmp_path / "out"

    def files_after(settings):
        study.write_text(TEMPLATE + settings)
        mz.run_study(study, out, progress=False)
        return {file.relative_to(out).as_posix() for file in out.rglob("*.csv")}

    assert files_after('tables = ["a", "b", "c"]') == {"tables/a.csv", "tables/b.csv", "tables/c.csv"}
    (out / "tables/b.csv").write_text("edited by the user")
    (out / "tables/mine.csv").write_text("the user's own")
    users = {"tables/b.csv", "tables/mine.csv"}
    assert files_after('tables = ["c"]') == users | {"tables/c.csv"}
    of_grid = {"tables/grid.csv", "tables/grid_values.csv", "cells/1/tables/a.csv"}
    assert files_after('grid.tables = [["a"], ["b"]]') == users | of_grid | {"cells/2/tables/b.csv"}
    assert files_after('grid.tables = [["a"]]') == users | of_grid and not (out / "cells/2").exists()
    assert files_after("") == users | {"tables/means.csv"} and not (out / "cells").exists()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
def test_a_forked_worker_fails_at_once():
    script = """
        import multiprocessing, numpy as np, pandas as pd, macrozoo as mz
        model = mz.BMA(pd.Series([1.0, 3, 2, 5, 4]), pd.DataFrame({"x": [1.0, 2, 3, 4, 6]}))
        model.enumerate()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            pool.apply_async(model.enumerate).get(60)
    """
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(script)], capture_output=True, text=True)
    assert "InputError: This process was forked" in done.stderr and "spawn" in done.stderr
