"""Folders with one writer, and file systems without locks."""

import errno
import fcntl
import os
import shutil
import sys

import pytest
from support import ROOT, command

import sigma_lightning as sl

NO_LOCKS = "#include <errno.h>\nint flock(int file, int how) { errno = %d; return -1; }\n"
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
