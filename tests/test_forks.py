"""Work in copies of a command's process gives what the process itself would."""

import filecmp
import json
import subprocess
import sys
import threading
from concurrent.futures import BrokenExecutor

import pytest
from sklearn.naive_bayes import GaussianNB

import sigma_lightning as sl
from sigma_lightning.workflows.processes import forked_pool
from sigma_lightning.workflows.searches import stage_checks

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

PROGRAM = """
import contextlib, multiprocessing, os, threading, time
from sigma_lightning.forks import beside
from sigma_lightning.machine import only_our_code
from sigma_lightning.parts import Part

def is_here(function, own=os.getpid()):
    with beside(function) as result:
        return result() == own

def dies_elsewhere(own=os.getpid()):
    return own if os.getpid() == own else os._exit(1)

print(is_here(os.getpid))
only_our_code.set()
print(is_here(os.getpid), is_here(dies_elsewhere))
with beside(threading.Lock) as unsendable:
    print(unsendable().acquire())
try:
    with beside(lambda: time.sleep(1000)), beside(lambda: 1 / 0) as failed:
        failed()
except ZeroDivisionError:
    print(multiprocessing.active_children())

def drops_its_exit(started=multiprocessing.Semaphore(0)):
    while True:
        with contextlib.suppress(SystemExit):
            started.release()
            time.sleep(1000)

with beside(drops_its_exit):
    drops_its_exit.__defaults__[0].acquire()

class Own(Part):
    pass

Own()
print(is_here(os.getpid))
"""


def test_a_failed_copy_is_made_good_here_and_none_outlives_its_block():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, timeout=100)
    assert (done.stdout.split(), done.stderr) == (["True", "False", "True", "True", "[]", "True"], "")


@pytest.mark.slow
def test_a_commands_scan_is_the_same_on_one_core_and_on_three(run, tmp_path):
    for workers in "13":
        options = "--run", run.path, "--out", workers, "--workers", workers, "--range", "2.8", "5", "--members", "2"
        subprocess.run([sys.executable, "-m", "sigma_lightning", "scan", *options], cwd=tmp_path, check=True)
    one, three = (json.loads((tmp_path / each / "scan.json").read_text()) for each in "13")
    assert one == three and sum(not each["no_classifier"] for each in one["windows"]) >= 6 and one["global_z"] > 5
    names = ["report.html", "scores.csv", "candidates.csv", "counts.json", "figures/peak-1.json"]
    assert filecmp.cmpfiles(tmp_path / "1", tmp_path / "3", names, shallow=False)[0] == names


def test_a_users_estimator_ends_the_forking(run, monkeypatch):
    monkeypatch.setattr(stage_checks, "only_our_code", flag := threading.Event())
    flag.set()
    stage_checks.tried_classifier(sl.Trees(), run.dataset.events)
    assert flag.is_set()
    stage_checks.tried_classifier(sl.SklearnClassifier(GaussianNB()), run.dataset.events)
    assert not flag.is_set()


def test_a_worker_that_is_told_to_exit_does():
    with pytest.raises(BrokenExecutor), forked_pool(1) as pool:
        pool.submit(sys.exit).result()
