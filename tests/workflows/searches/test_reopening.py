"""A finished scan is not done again, unless anything that it depends on, or any of its files, has changed."""

import os

import numpy as np
import pytest

import sigma_lightning as sl
from sigma_lightning.workflows.searches import finished_files
from sigma_lightning.workflows.searches.scan_pipeline import PreparedScan


class StartedError(Exception):
    """The scan has begun its work."""


class Narrow(sl.Gaussian):
    pass


def refuse_work(monkeypatch):
    def refuse(self, out):
        raise StartedError

    monkeypatch.setattr(PreparedScan, "__call__", refuse)


@pytest.fixture
def scan(tmp_path):
    np.savetxt(file := tmp_path / "events.csv", np.random.default_rng(0).uniform(10, 12, 2000), header="m", comments="")
    usual = {"data": {"path": file, "mass": "m"}, "resolution": 0.1}
    return lambda **changes: sl.scan(None, tmp_path / "out", **usual | changes)


@pytest.mark.slow
def test_only_the_same_options_data_and_code_reopen_a_scan(scan, tmp_path, monkeypatch):
    first, file = scan(), tmp_path / "events.csv"
    refuse_work(monkeypatch)
    assert (again := scan(workers=1)) == first and again.figures.keys() == first.figures.keys()
    changes = {"resolution": 0.11, "known": [11], "background": "bernstein", "shape": "crystal-ball", "seed": 1}
    changes |= {"range": (10.5, 11.5), "width": 0.5, "step": 0.1, "style": "CMS", "labels": ["m=$m$"], "show": ["2*m"]}
    changes |= {"data": {"path": file, "mass": "m", "cut": "m < 11.9"}}
    for name, value in changes.items():
        with pytest.raises(StartedError):
            scan(**{name: value})
    assert scan() == first
    with monkeypatch.context() as patch, pytest.raises(StartedError):
        patch.setattr(finished_files, "source_digest", lambda: "other code")
        scan()
    file.write_text(file.read_text() + "11.0\n")
    with pytest.raises(StartedError):
        scan()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["scan.json", "candidates.csv", "figures/spectrum.pdf", finished_files.FINISHED])
def test_a_deleted_or_damaged_file_is_made_again(name, scan, monkeypatch):
    path = scan().folder / name
    content = path.read_bytes()
    path.unlink()
    scan()
    assert name == finished_files.FINISHED or path.read_bytes() == content
    then = path.stat()
    path.write_bytes(path.read_bytes()[::-1])
    os.utime(path, ns=(then.st_atime_ns, then.st_mtime_ns))
    refuse_work(monkeypatch)
    with pytest.raises(StartedError):
        scan()


def test_a_shape_of_the_users_own_is_always_fitted_again(scan, monkeypatch):
    scan(shape=Narrow())
    refuse_work(monkeypatch)
    with pytest.raises(StartedError):
        scan(shape=Narrow())


@pytest.mark.slow
def test_a_scan_with_a_run_reopens_with_its_calibration(run, tmp_path, monkeypatch):
    options = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}
    first = sl.scan(run, tmp_path, **options)
    calibration = sl.calibrate(run, tmp_path, toys=2, workers=1)
    refuse_work(monkeypatch)
    assert (again := sl.scan(run.path, tmp_path, **options)) == first and again.calibration == calibration
    for change in ({"members": 32}, {"method": "linear"}, {"template": "sidebands"}, {"classifier": "neural"}):
        with pytest.raises(StartedError):
            sl.scan(run, tmp_path, **options | change)
    next((tmp_path / "classifiers").glob("*.npz")).unlink()
    with pytest.raises(StartedError):
        sl.scan(run, tmp_path, **options)
