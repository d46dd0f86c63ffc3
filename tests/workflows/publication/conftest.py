import shutil

import pytest
from filelock import FileLock

import sigma_lightning as sl


@pytest.fixture(scope="session")
def finished_scan(shared_folder, run):
    with FileLock(shared_folder / "scan.lock"):
        if not (folder := shared_folder / "scan").exists():
            sl.scan(run, folder, range=(3.3, 4.1), width=0.4, step=0.4, workers=1)
    return folder


@pytest.fixture
def scan(finished_scan, tmp_path):
    """Of the shared run: the window with its signal, 3.3 to 3.7, and the next."""
    return shutil.copytree(finished_scan, tmp_path / "scan")
