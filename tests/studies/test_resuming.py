"""Checkpoints, grids and clusters: a run that is stopped loses nothing, and ends with the same numbers."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import command, dated

import macrozoo as mz
from macrozoo.inference import runner
from macrozoo.studies import grid

DATA = dated(np.random.default_rng(0).normal(size=(60, 4)))
STUDY = """
study = "regional-policy"
data.series = "series.csv"
model = { aggregates = ["s3"], policy = "s3", lags = 1, horizon = 4, compare_lags = [] }
sampler.draws = 300
"""
GRID = """
[grid]
model.lags = [1, 50]
prior.lag = [0.1, 0.5]
data = [{ start = "2000-01", end = "2003-12" }, { start = "2001-01", end = "2004-12" }]
"""


@pytest.fixture
def folder(tmp_path):
    DATA.to_csv(tmp_path / "series.csv")
    (tmp_path / "one.toml").write_text(STUDY)
    (tmp_path / "grid.toml").write_text(STUDY + GRID)
    return tmp_path


def calls(monkeypatch, module, name, stop=None):
    """Count a function's calls, and press Ctrl-C at one of them."""
    real, seen = getattr(module, name), []

    def counted(*args):
        if len(seen) == stop:
            raise KeyboardInterrupt
        seen.append(args)
        return real(*args)

    monkeypatch.setattr(module, name, counted)
    return seen


@pytest.mark.parametrize("sampler", ["mc3", pytest.param("nuts", marks=pytest.mark.slow)])
def test_a_fit_resumes_to_the_same_draws(tmp_path, monkeypatch, sampler):
    def build(data):
        return mz.BMA(data["s0"], data.iloc[:, 1:]) if sampler == "mc3" else mz.SVAR(data[["s0"]], 1)

    options = dict(draws=1100, chains=2, warmup=120, sampler=sampler, progress=False)
    whole = build(DATA).fit(**options)
    monkeypatch.setenv("MACROZOO_CHECKPOINT_SECONDS", "0")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        calls(patch, runner, "_write", 3)
        build(DATA).fit(**options, checkpoint=tmp_path)
    for data, change in ((DATA, {"seed": 1}), (DATA + np.eye(60, 4), {})):
        with pytest.raises(mz.InputError, match="other data, settings"):
            build(data).fit(**options | change, checkpoint=tmp_path)
    last = max(tmp_path.iterdir(), key=lambda path: int(path.name.split("-")[2].split(".")[0]))
    last.write_bytes(last.read_bytes()[:200])
    written = calls(monkeypatch, runner, "_write")
    with pytest.warns(mz.MacrozooWarning, match="damaged"):
        resumed = build(DATA).fit(**options, checkpoint=tmp_path)
    assert written[0][2] > 0
    for name in ("posterior", "sample_stats"):
        xr.testing.assert_equal(resumed[name], whole[name])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*do not look like fractions")
def test_a_grid_resumes_and_reports_failed_cells(folder, monkeypatch, capsys):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        calls(patch, grid, "run_cell", 2)
        mz.run_study(folder / "grid.toml", folder / "out", progress=False)
    (2 * DATA).to_csv(folder / "series.csv")
    assert command("run", folder / "grid.toml", "-o", folder / "out") == 2 and "--restart" in capsys.readouterr().err
    DATA.to_csv(folder / "series.csv")
    ran = calls(monkeypatch, grid, "run_cell")
    finding = mz.run_study(folder / "grid.toml", folder / "out", progress=False)
    assert len(ran) == 6 and "4 of 8 cells finished" in finding and "Cell 5 failed: Too few rows" in finding
    assert not (folder / "out/.checkpoint").exists()
    assert "pass the check of mixing" in (folder / "out/report.html").read_text()
    prior = mz.SimsZha(lag=0.1, own_lag=dict.fromkeys(DATA.columns[:3], 0.7))
    alone = mz.SVAR(DATA["2001":], 1, mz.regional_blocks(DATA.columns[:3]), prior=prior).fit(300, progress=False)
    np.testing.assert_allclose(
        pd.read_csv(folder / "out/tables/grid_values.csv")["cell 2"], mz.sensitivity(alone, "s3", 4)["cumulative_pct"]
    )


def wait_for(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::DeprecationWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_cluster_survives_a_killed_worker(folder):
    from concurrent.futures import ThreadPoolExecutor

    from distributed import Client, LocalCluster

    mz.run_study(folder / "grid.toml", folder / "here", progress=False)
    options = dict(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False},
    )
    with (
        LocalCluster(**options) as cluster,
        Client(cluster, set_as_default=False) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        running = pool.submit(
            mz.run_study, folder / "grid.toml", folder / "there", progress=False, scheduler=cluster.scheduler_address
        )
        wait_for(
            lambda: len(list(folder.glob("there/cells/[1-4]/.partial-*"))) == 2 or running.done()
        )  # both are in a cell
        os.kill(victim, signal.SIGKILL)
        assert "4 of 8 cells finished" in running.result(300)
    pd.testing.assert_frame_equal(
        *(pd.read_csv(folder / f"{place}/tables/grid_values.csv") for place in ("here", "there")), rtol=1e-9
    )


@pytest.mark.slow
def test_a_killed_command_resumes_and_a_second_run_compiles_nothing(folder):
    (folder / "one.toml").write_text(STUDY.replace("300", "20000"))
    env = os.environ | {"MACROZOO_CACHE": str(folder / "cache"), "MACROZOO_CHECKPOINT_SECONDS": "0"}
    for setting_of_the_tests in (
        "JAX_COMPILATION_CACHE_DIR",
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS",
        "PYTHONHASHSEED",
        "XLA_FLAGS",
    ):
        env.pop(setting_of_the_tests, None)

    def start(name):
        return subprocess.Popen(
            [sys.executable, "-m", "macrozoo", "run", folder / "one.toml", "-o", folder / name], env=env
        )

    assert start("whole").wait() == 0
    compiled = set(folder.glob("cache/jax/*-cache"))
    with start("broken") as process:
        wait_for(lambda: len(list(folder.glob("broken/.checkpoint/posterior/*.npz"))) > 2)
        process.kill()
    assert not (folder / "broken/report.html").exists() and start("broken").wait() == 0
    xr.testing.assert_equal(*(mz.load(folder / name / "posterior.nc").posterior for name in ("whole", "broken")))
    assert compiled and set(folder.glob("cache/jax/*-cache")) == compiled
    assert sorted(path.name for path in (folder / "broken").iterdir()) == [
        ".written.json",
        "figures",
        "posterior.nc",
        "report.html",
        "tables",
    ]


@pytest.mark.slow
def test_a_full_disk_leaves_earlier_results_whole(folder):
    mz.run_study(folder / "one.toml", folder / "out", progress=False)
    before = {path: path.read_bytes() for path in (folder / "out").rglob("*") if path.is_file()}
    script = (
        "import resource, macrozoo.cli as c; resource.setrlimit(resource.RLIMIT_FSIZE, (200_000,) * 2); "
        "c._prepare = int; c.main()"
    )
    # The limit would cut short any bytecode that is written, so -B writes none. The run above has stored the programs.
    arguments = [sys.executable, "-B", "-c", script, "run", folder / "one.toml", "-o", folder / "out"]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert done.returncode == 2 and "Cannot write" in done.stderr and "Traceback" not in done.stderr, done.stderr[
        -1500:
    ]
    assert {path: path.read_bytes() for path in (folder / "out").rglob("*") if path.is_file()} == before
