import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from helpers import DATA, assert_arviz_works, command

import macrozoo as mz
from macrozoo import results

pytestmark = pytest.mark.arviz


def test_svar_in_arviz(macro_fit, tmp_path):
    assert_arviz_works(macro_fit, "intercept", tmp_path)
    attrs = results.attributes(macro_fit)
    assert (attrs["macrozoo_format"], attrs["model"], attrs["seed"], results.options(macro_fit)["lags"]) == (
        1,
        "SVAR",
        0,
        4,
    )


@pytest.mark.parametrize("sampler", ["enumerate", "mc3"])
def test_bma_in_arviz(growth, sampler, tmp_path):
    result = mz.BMA(growth["y"], growth.iloc[:, 1:8]).fit(200, sampler=sampler, progress=False)
    assert_arviz_works(result, "beta", tmp_path)
    assert mz.inclusion(mz.load(tmp_path / "fit.nc")).equals(mz.inclusion(result))


def test_restricted_zeros_are_left_out_of_diagnostics(macro_fit):
    table = results.convergence(macro_fit.posterior["a0"])
    assert len(table) == 10 and table["r_hat"].max() < 1.02


@pytest.mark.filterwarnings("ignore:The unit-root prior says")
def test_format_1_opens():
    result = mz.load(DATA / "format_1.nc")
    assert set(results.groups_of(result)) == {
        "posterior",
        "sample_stats",
        "log_likelihood",
        "observed_data",
        "constant_data",
    }
    a0, lag_coef = (result.posterior[name].values[0, 0] for name in ("a0", "lag_coef"))
    np.testing.assert_allclose(mz.irf(result, None, 1)[0, 0, 1], lag_coef[0] @ np.linalg.inv(a0))
    assert list(mz.sensitivity(result, "rate", 3, units="percent").index) == ["São Paulo"]


@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), mz.InputError)]
)
def test_failed_save_keeps_the_earlier_file(macro_fit, tmp_path, monkeypatch, failure, raised):
    before = mz.save(macro_fit, tmp_path / "fit.nc").read_bytes()

    def fail(self, path, **options):
        path.write_bytes(b"half")
        raise failure

    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises(raised):
        mz.save(macro_fit, tmp_path / "fit.nc")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_unreadable_files(macro_fit, tmp_path):
    path = mz.save(macro_fit, tmp_path / "fit.nc")
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(mz.InputError, match="fit.nc.*truncated"):
        mz.load(path)
    mz.save(results.build(results.groups_of(macro_fit), {"macrozoo_format": 99}), path)
    with pytest.raises(mz.InputError, match="format 99.*Upgrade"):
        mz.load(path)
    with pytest.raises(mz.InputError, match="No such file"):
        mz.load(tmp_path / "absent.nc")


def test_import_is_light_and_changes_nothing():
    script = (
        "import sys, macrozoo.cli, macrozoo as mz; assert not {'jax', 'pandas'} & set(sys.modules);"
        "[getattr(mz, name) for name in mz.__all__]; import jax;"
        "assert not jax.config.jax_enable_x64 and not jax.live_arrays()"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_results_of_the_first_release_warn_where_they_were_wrong():
    share = xr.DataArray(np.full((1, 4, 1, 3), 1 / 3), dims=("chain", "draw", "unit", "component"))
    groups = {
        "posterior": xr.Dataset({"share": share}, {"unit": ["a"], "component": ["national", "group", "local"]}),
        "constant_data": xr.Dataset({"group_of": ("unit", ["g"])}, {"unit": ["a"]}),
        "observed_data": xr.Dataset({"y": (("date", "unit"), np.zeros((50, 1)))}),
    }
    with pytest.warns(mz.MacrozooWarning, match="understates the national share"):
        mz.component_shares(results.build(groups, {"macrozoo_version": "0.1.0"}))
    mz.component_shares(results.build(groups, results.provenance("HierarchicalFactor", {})))  # no warning


def test_one_version_everywhere(capsys):
    root = DATA.parents[1]
    assert command("--version") == 0
    assert capsys.readouterr().out == f"macrozoo {mz.__version__}\n"
    assert f'version = "{mz.__version__}"' in (root / "pyproject.toml").read_text("utf-8")
    assert f"version: {mz.__version__}\n" in (root / "CITATION.cff").read_text("utf-8")
