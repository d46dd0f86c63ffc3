import os
import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import sigma_lightning as sl
from sigma_lightning import spare
from sigma_lightning.inference.significance import scan
from sigma_lightning.workflows.processes import own_process


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_a_scan_fits_on_one_thread_and_gives_the_users_threads_back(tmp_path, monkeypatch):
    seen, judge_window = set(), scan.judge_window
    monkeypatch.setattr(scan, "judge_window", lambda *a, **k: seen.update(blas_threads()) or judge_window(*a, **k))
    data = {"path": {"m": np.random.default_rng(0).exponential(size=500)}, "mass": "m"}
    with threadpool_limits(2, user_api="blas"):
        sl.scan(None, tmp_path, data=data, range=(1, 2))
        assert (seen, blas_threads()) == ({1}, {2})


def test_workers_serve_only_within_a_command_and_their_faults_cost_nothing():
    here = os.getpid()
    with own_process() as pool:
        spare.lend(pool)
        assert spare.later(os.getpid)() == here
        with spare.command():
            spare.lend(pool)
            assert spare.later(os.getpid)() != here and [*spare.mapped(abs, [-1, -2, 3])] == [1, 2, 3]
            assert spare.later(bool, threading.Lock())()  # which cannot travel
            with pytest.raises(ZeroDivisionError):
                spare.later(divmod, 1, 0)()
            assert spare.later(lambda: os.getpid() == here or os._exit(1))()
            assert spare.later(os.getpid)() == here


@pytest.mark.slow
def test_idle_workers_give_the_same_verdicts_and_figures(run, tmp_path, monkeypatch):
    options = {"range": (3.1, 3.9), "width": 0.4, "style": "CMS Test"}
    alone = sl.scan(run, tmp_path / "alone", workers=1, **options)
    values, later = [], spare.later
    monkeypatch.setattr(spare, "later", lambda *given: values.append(later(os.getpid)) or later(*given))
    shared = sl.scan(run, tmp_path / "shared", workers=2, **options)
    assert len(values) >= 3 and os.getpid() not in {value() for value in values}
    assert (shared["windows"], shared["peaks"]) == (alone["windows"], alone["peaks"])
    for path in [tmp_path / "alone" / "report.html", *tmp_path.glob("alone/figures/*.json")]:
        assert path.read_bytes() == (tmp_path / "shared" / path.relative_to(tmp_path / "alone")).read_bytes(), path.name
