import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hsi_nlrt.base.memory import keep_freed_memory
from hsi_nlrt.features.jit import compiled_loops
from tests.scenes import make_scene

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the test processes, which share the cores

# As the command does. A test process holds every library, and makes thousands of small arrays.
gc.set_threshold(50_000)
keep_freed_memory()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def compiled():
    """Loaded once, the loops serve small scenes too. The commands' own processes go without."""
    compiled_loops(10**9)
    gc.freeze()


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Each test has its own working, cache and data folders."""
    monkeypatch.setenv("HSI_NLRT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("HSI_NLRT_DATA", str(tmp_path / "data"))
    monkeypatch.delenv("HSI_NLRT_CACHE_SIZE", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def scene():
    return make_scene()


@pytest.fixture
def real():
    """Public sample files that may not be redistributed; tests that need them skip without."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("HSI_NLRT_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("the real sample files are absent")
    return folder
