"""Local workers that die, are interrupted, or lose their command."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import BrokenExecutor

import pytest
from support import has_ended, wait_for

from sigma_lightning import forks
from sigma_lightning.workflows import runner
from sigma_lightning.workflows.processes import own_process, process_pool

COMMAND = """
import os, time, numpy
from sigma_lightning.workflows.processes import memory_mapped, process_pool
with memory_mapped(numpy.arange(5)) as load, process_pool(2) as pool:
    print(*pool.submit(lambda: (os.getpid(), load().sum())).result(), flush=True)
    pool.submit(time.sleep, 100).result()
"""


@pytest.mark.slow
def test_a_killed_command_leaves_neither_workers_nor_its_shared_file(tmp_path):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "env": {**os.environ, "TMPDIR": str(tmp_path)}}
    with subprocess.Popen([sys.executable, "-c", COMMAND], **options) as process:
        worker, total = map(int, process.stdout.readline().split())
        files = list(tmp_path.glob("*/arrays"))
        process.kill()
    assert total == 10 and len(files) == 1
    wait_for(lambda: has_ended(worker) and not files[0].parent.exists(), seconds=30)


FORKING = """
import multiprocessing, os, sys, threading, time
from pathlib import Path
from sigma_lightning import machine
from sigma_lightning.workflows import processes, runner
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.resources import Resources

def inherited(name):
    jobs = [Job(Path(name), each, lambda folder: {"has": hasattr(sys, "read")}, 0, {}) for each in "ab"]
    assert not runner.run_jobs(jobs, Resources(2))
    return jobs[1].result()["has"]

sys.read = True
machine.only_our_code.set()
print(inherited("command"))
try:
    with processes.forked_pool(2) as pool:
        pool.submit(time.sleep, 1000)
        raise KeyboardInterrupt
except KeyboardInterrupt:
    print(len(multiprocessing.active_children()))
threading.Thread(target=time.sleep, args=[1000], daemon=True).start()
print(inherited("beside a thread"))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_commands_workers_are_its_copies_unless_it_has_other_threads(tmp_path):
    done = subprocess.run([sys.executable, "-c", FORKING], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout.split() == ["True", "0", "False"], done.stderr
    assert not forks.may_fork()  # this is a user's program


def test_workers_are_kept_until_one_dies_or_the_user_interrupts():
    with process_pool(1) as pool:
        first = pool.submit(os.getpid).result()
    with pytest.raises(KeyboardInterrupt), process_pool(1) as pool:
        assert pool.submit(os.getpid).result() == first
        raise KeyboardInterrupt
    assert has_ended(first)
    with process_pool(1) as pool, pytest.raises(BrokenExecutor):
        pool.submit(signal.raise_signal, signal.SIGKILL).result()
    with process_pool(1) as pool:
        assert pool.submit(abs, -1).result() == 1


@pytest.mark.parametrize(("fatal", "failed"), [((True, False), "a"), ((True, True), "abcd")])
def test_a_dead_process_costs_its_own_job_and_the_others_take_the_rest(fatal, failed):
    """Letters stand for the jobs, so that no worker has to import PyTorch."""
    ended, tasks = {}, [(lambda job: os._exit(1)) if dies else str.upper for dies in fatal]
    with own_process() as first, own_process() as second:
        slots = [runner._Slot(first, tasks[0]), runner._Slot(second, tasks[1])]
        runner._submit_and_collect(list("abcd"), slots, ended.__setitem__)
    assert ended == {name: runner._DIED if name in failed else name.upper() for name in "abcd"}


def test_a_job_that_cannot_be_sent_fails_alone():
    ended = {}
    with own_process() as pool:
        runner._submit_and_collect([lock := threading.Lock(), "b"], [runner._Slot(pool, str.upper)], ended.__setitem__)
    assert "pickle" in ended[lock].failure and ended["b"] == "B"
