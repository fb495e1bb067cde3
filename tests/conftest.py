import os
from pathlib import Path

import jax
import pytest
from helpers import DATA
from hypothesis import settings

import macrozoo as mz

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("MACROZOO_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        expected = "MACROZOO_TEST_DATA" in os.environ or folder.parent.is_dir()
        (pytest.fail if expected else pytest.skip)(f"the real data are not in {folder}")
    return folder


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(autouse=True, scope="module")
def release_compiled_code():
    yield
    jax.clear_caches()


@pytest.fixture(scope="session")
def macro():
    return mz.read_table(DATA / "us_macro.csv")


@pytest.fixture(scope="session")
def growth():
    return mz.read_table(DATA / "growth_fls.csv")


@pytest.fixture(scope="session")
def macro_fit(macro):
    return mz.SVAR(macro, 4).fit(250, progress=False)
