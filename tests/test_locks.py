"""Folders with one writer, and file systems without locks."""

import errno
import fcntl
import os
import shutil
import sys

import pytest
from support import ROOT, command

import sigma_lightning as sl
from sigma_lightning.locks import locked

NO_LOCKS = "#include <errno.h>\nint flock(int file, int how) { errno = %d; return -1; }\n"
TRY_POSIX_LOCK = """
import fcntl, sys
try:
    fcntl.lockf(open(sys.argv[1], "a"), fcntl.LOCK_EX | fcntl.LOCK_NB)
except OSError:
    print("taken")
"""
READ = """
import sys, sigma_lightning as sl
from sigma_lightning.data.loading import load_events
print(len(load_events([sys.argv[1]])), len(sl.Template.load(sys.argv[2])))
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs a C compiler and LD_PRELOAD")
@pytest.mark.parametrize("code", [errno.ENOLCK, 524], ids=["NFS", "Cray DVS"])
def test_data_and_templates_open_where_locks_fail(small, tmp_path, code):
    command("-shared", "-fPIC", "-xc", "-", "-o", "nolock.so", program="cc", input=NO_LOCKS % code, cwd=tmp_path)
    template = ROOT / "tests" / "stored" / "v1" / "template.h5"
    environment = {**os.environ, "LD_PRELOAD": str(tmp_path / "nolock.so")}
    assert command("-c", READ, small, template, program=sys.executable, env=environment).split() == ["3000", "100"]


def test_a_file_that_is_being_written_is_not_called_damaged(small, tmp_path):
    path = shutil.copy(small, tmp_path / "d.h5")
    with path.open() as file, pytest.raises(sl.SigmaError, match="Another process is writing"):
        fcntl.flock(file, fcntl.LOCK_EX)
        sl.fit(path, tmp_path / "run")


def unavailable(*args):
    raise OSError(errno.ENOLCK, "No locks available")


def test_a_folder_is_locked_where_only_posix_locks_work(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", unavailable)
    with locked(tmp_path, "--out"):
        assert command("-c", TRY_POSIX_LOCK, tmp_path / ".lock", program=sys.executable) == "taken\n"


def test_a_file_system_without_locks_gets_a_warning_and_no_marker_stays(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(fcntl, "flock", unavailable)
    monkeypatch.setattr(fcntl, "lockf", unavailable)
    (tmp_path / ".lock").touch()  # as a killed job leaves it
    with locked(tmp_path, "--out"):
        assert "has no locks" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.release
def test_a_second_command_is_kept_out_of_a_scans_folder(run, tmp_path, monkeypatch):
    refusals = []

    def meanwhile(path, *args):
        monkeypatch.undo()
        with pytest.raises(sl.SigmaError, match=r"Another process.*--out") as refusal:
            sl.scan(run, tmp_path, seed=1, **options)
        refusals.append(refusal)
        return replace(path, *args)

    options, replace = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}, os.replace
    monkeypatch.setattr(os, "replace", meanwhile)  # at the first scan's first write
    assert sl.scan(run, tmp_path, **options)["seed"] == 0 and len(refusals) == 1
    assert not (tmp_path / ".lock").exists()
