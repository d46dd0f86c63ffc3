import gc
import os
import sys

os.environ.setdefault("OMP_NUM_THREADS", "1")  # tests run side by side, and subprocesses inherit this

from unittest import mock

import pytest
from filelock import FileLock
from support import TINY

import sigma_lightning as sl

gc.set_threshold(50_000)  # as the command does


@pytest.fixture(autouse=True)
def environment():
    """Lightning leaves its seed and its ranks' addresses in the environment."""
    with mock.patch.dict(os.environ, GLOO_SOCKET_IFNAME="lo" if sys.platform == "linux" else "lo0"):
        yield


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """A folder that all pytest-xdist workers see."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session", autouse=True)
def own_cache(shared_folder):
    """The tests' compilers leave nothing in the user's cache."""
    (cache := shared_folder / "cache").joinpath("torch").mkdir(parents=True, exist_ok=True)  # PyTorch makes no parents
    with mock.patch.dict(os.environ, XDG_CACHE_HOME=str(cache)):
        yield


@pytest.fixture(scope="session")
def toy(shared_folder):
    path = shared_folder / "toy.h5"
    with FileLock(shared_folder / "toy.lock"):
        return path if path.exists() else sl.simulate(path, background=20_000, signal=2_000, seed=3)


@pytest.fixture(scope="session")
def run(shared_folder, toy):
    """A short fit to toy events with a strong signal. Tests must not change it."""
    folder = shared_folder / "run"
    with FileLock(shared_folder / "run.lock"):
        if not folder.exists():
            sl.fit(toy, folder, [TINY, {"data": {"n_signal": 400}, "trainer": {"max_epochs": 12, "logger": True}}])
    return sl.Run(folder)


@pytest.fixture(scope="session")
def small(shared_folder):
    """Few events, for tests of a fit's mechanics."""
    path = shared_folder / "small.h5"
    with FileLock(shared_folder / "small.lock"):
        if not path.exists():
            sl.simulate(path, background=3000, signal=0, labels=False, seed=4)
    return path
