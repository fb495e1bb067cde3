"""Settings for the tests, and for the examples in the package's docstrings."""

import os

import matplotlib
import pytest
from matplotlib import pyplot

matplotlib.use("agg")


def pytest_configure():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the parallel workers, whose idle threads would spin


def pytest_collection_modifyitems(items):
    """An example may earn the cautions that a user would get. In a test, every warning is an error."""
    for item in items:
        if isinstance(item, pytest.DoctestItem):
            item.add_marker(pytest.mark.filterwarnings("default::macrozoo.MacrozooWarning"))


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
