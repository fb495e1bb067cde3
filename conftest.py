"""Settings for the tests, and for the examples in the package's docstrings."""

import gc
import os
import tempfile

import jax
import matplotlib
import pytest
from matplotlib import pyplot

matplotlib.use("agg")


def pytest_configure(config):
    """Set up the environment, which the parallel workers, the notebooks and other subprocesses inherit."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers' idle threads would spin.
    compile_quickly()
    share_compiled_code(config)


def compile_quickly():
    """Choose XLA's older generator of CPU code, which compiles in 60% of the time and changes only the rounding.

    Later versions of XLA are retiring it, and stop at a flag that they do not know.
    """
    if jax.__version_info__ < (0, 11):
        os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")


def share_compiled_code(config):
    """Keep compiled code on disk until the run ends, so that a program is compiled once for all its processes.

    JAX does not write an entry atomically. One that is read half written fails to decompress, and JAX compiles the
    program again, with a warning that pyproject.toml lets pass.
    """
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="macrozoo-compiled-")
        config.add_cleanup(folder.cleanup)
        os.environ["JAX_COMPILATION_CACHE_DIR"] = folder.name
    os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"

    # This process has read its environment already.
    jax.config.update("jax_compilation_cache_dir", os.environ["JAX_COMPILATION_CACHE_DIR"])
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)

    # NumPyro orders a distribution's arrays by the hashes of their names, so each process would have its own program.
    os.environ.setdefault("PYTHONHASHSEED", "0")


def pytest_collection_modifyitems(items):
    """An example may earn the cautions that a user would get. In a test, every warning is an error."""
    for item in items:
        if isinstance(item, pytest.DoctestItem):
            item.add_marker(pytest.mark.filterwarnings("default::macrozoo.MacrozooWarning"))
            if "MSDSGE(" in item.dtest.docstring and ".estimate(" in item.dtest.docstring:
                item.add_marker(pytest.mark.optimised(True))  # Many examples repeat this long search.


def pytest_collection_finish():
    gc.freeze()  # The imported modules stay to the end, so the garbage collector need not search them again and again.


def pytest_runtest_setup(item):
    """Optimise the compiled code of slow tests only, unless a test's mark says otherwise.

    Code that is not optimised compiles in a third of the time, and can run several times as long.
    """
    optimised = item.get_closest_marker("slow") is not None
    if mark := item.get_closest_marker("optimised"):
        [optimised] = mark.args
    if optimised and jax.config.read("jax_disable_most_optimizations"):
        jax.clear_caches()  # Otherwise JAX would go on using the slower code that it has in memory.
    jax.config.update("jax_disable_most_optimizations", not optimised)
    os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] = str(not optimised)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(autouse=True)
def no_real_service(monkeypatch):
    monkeypatch.setenv("MACROZOO_OFFLINE", "1")
    monkeypatch.setenv("MACROZOO_MIRROR", "")


@pytest.fixture(autouse=True)
def examples_write_to_a_folder_of_their_own(request, monkeypatch):
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
