"""What a dask worker takes from the run that sends it a cell, and what it brings of its own."""

import os
import re

import pytest
from local_server import server as server

import macrozoo as mz

pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::DeprecationWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)

LIMIT_GB = 2
STUDY = """
study = "regional-policy"
data.sources = [{ sgs = { a = 1, b = 2, rate = 3 } }]
model = { aggregates = ["rate"], policy = "rate", lags = 1, horizon = 4 }
sampler.draws = 1_000_000_000
grid.prior.lag = [0.1]
"""


def series(path):
    code = int(re.search(r"sgs\.(\d)", path)[1])
    return 200, [{"data": f"01/01/{year}", "valor": str(year ** (code + 1) % 97 / 1000)} for year in range(1960, 2020)]


@pytest.mark.slow
def test_a_worker_obeys_offline_for_one_run_and_its_own_memory_limit(server, tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    server.answer = series
    monkeypatch.delenv("MACROZOO_MAX_GB", raising=False)
    (tmp_path / "grid.toml").write_text(STUDY)
    options = dict(n_workers=1, threads_per_worker=1, memory_limit=f"{LIMIT_GB}GB", host="127.0.0.1")
    with LocalCluster(dashboard_address=None, scheduler_kwargs={"dashboard": False}, **options) as cluster:

        def run():
            mz.run_study(tmp_path / "grid.toml", tmp_path / "out", progress=False, scheduler=cluster.scheduler_address)

        monkeypatch.setenv(
            "MACROZOO_OFFLINE", "1"
        )  # This is all that --offline does. The worker has started without it.
        with pytest.raises(mz.InputError, match="not in the cache, and downloads are off"):
            run()
        assert not server.asked

        monkeypatch.setenv("MACROZOO_OFFLINE", "0")
        with pytest.raises(mz.InputError, match="GB are free") as refusal:
            run()
        assert len(server.asked) == 3
        free = re.search(r"and ([\d.,]+) GB are free", str(refusal.value))[1]
        assert float(free) < 0.8 * LIMIT_GB
        with Client(cluster, set_as_default=False) as client:
            assert list(client.run(os.getenv, "MACROZOO_MAX_GB").values()) == [None]
