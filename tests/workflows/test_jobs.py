"""What the job runner keeps, runs again and passes on."""

import pickle
import socket
from dataclasses import replace
from functools import partial

import dask
import distributed
import numpy as np
import pytest
from support import evidence_of

import sigma_lightning as sl
from sigma_lightning.scoring import lookup
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.workflows import jobs
from sigma_lightning.workflows.dask_cluster import execute_on_worker
from sigma_lightning.workflows.jobs import RESULT, Job, execute
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import run_jobs
from sigma_lightning.workflows.searches.stages import Stages
from sigma_lightning.workflows.searches.window_jobs import ScoredWindow, window_job
from sigma_lightning.workflows.searches.window_setup import WindowSetup

run_here = partial(run_jobs, resources=Resources(1))


def answer(folder):
    return {"answer": 42}


def test_a_worker_in_another_folder_writes_where_the_command_was_started(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sent = pickle.dumps(job := Job(tmp_path.joinpath("out").relative_to(tmp_path), "a", answer, 0, {}))
    (tmp_path / "worker").mkdir()
    with monkeypatch.context() as worker:
        worker.chdir("worker")
        execute(pickle.loads(sent), "cpu")
    assert not any((tmp_path / "worker").iterdir()) and job.result() == {"answer": 42}


@pytest.mark.parametrize("edited", ["fit.py", "flow/kernels.c", "flow/vectors.h"])
def test_a_job_runs_again_after_any_change_to_the_source(tmp_path, monkeypatch, request, edited):
    def job_of(package, text):
        (source := tmp_path / package / edited).parent.mkdir(parents=True)
        source.write_text(text)
        monkeypatch.setattr(jobs, "_PACKAGE", tmp_path / package)
        jobs.source_digest.cache_clear()
        return Job(tmp_path, "a", answer, 0, {})

    request.addfinalizer(jobs.source_digest.cache_clear)
    assert not run_here([first := job_of("first", "1")])
    assert job_of("moved", "1").done and not job_of("upgraded", "2").done
    assert pickle.loads(pickle.dumps(first)).done  # a worker keeps to the command's folder


def test_a_cluster_worker_with_other_source_refuses_the_job(tmp_path):
    job = Job(tmp_path, "a", answer, 0, {}, source="of another release")
    assert "another version" in execute_on_worker(job, (), "cpu").failure and not job.done


@pytest.mark.parametrize("content", ["{}", "", '{"answer": 4', "null", "[1]"])
def test_a_job_with_an_empty_or_unreadable_result_runs_again(tmp_path, capsys, content):
    job = Job(tmp_path, "a", answer, 0, {})
    job.folder.mkdir(parents=True)
    (job.folder / RESULT).write_text(content)
    assert not run_here([job]) and job.result() == {"answer": 42} and "changed" not in capsys.readouterr().err


def test_a_job_without_a_result_is_done_and_one_with_other_keys_is_named(tmp_path):
    job = Job(tmp_path, "a", lambda folder: {}, 0, {})
    assert not run_here([job]) and job.done
    with pytest.raises(sl.SigmaError, match=r"result\.json is damaged .* Delete it"):
        ScoredWindow.of(job)


def test_the_command_says_once_why_its_jobs_have_no_compiled_code(tmp_path, monkeypatch, capsys):
    def count(folder):
        return {"below": int(lookup.count_below(np.zeros(1), np.ones(30_000), lookup.LOOPS()).sum())}

    monkeypatch.setenv("CC", str(tmp_path / "none"))
    both = [Job(tmp_path, name, count, 0, {}) for name in "ab"]
    assert not run_here(both) and both[1].result() == {"below": 30_000}
    assert capsys.readouterr().err.count("there is no C compiler") == 1


def test_windows_run_again_only_if_the_members_give_other_forests(run, tmp_path):
    judge, evidence = evidence_of(run.dataset.events.mass[:, 0], sl.Window(3.3, 3.7))

    def folder(config):
        return window_job(
            tmp_path, WindowSetup.of(run, judge.search, evidence.region, "polynomial", Stages.default(config), 0)
        ).folder

    configs = [ClassifierConfig(members) for members in (2, 20, 30, 32, 48, 50)]
    folders = [folder(config) for config in (*configs, replace(configs[0], leaves=8))]
    assert [folders.index(each) for each in folders] == [0, 0, 0, 3, 4, 4, 6]
    assert [config.forests for config in configs] == [1, 1, 1, 2, 3, 3]


@pytest.mark.parametrize(
    ("scheme", "settings", "message"),
    [
        ("tls", {}, "needs TLS certificates, and Dask has none. Set distributed.comm.tls"),
        ("tls", {"tls.ca-file": "none.pem", "tls.client.cert": "none.pem"}, "certificates cannot be loaded"),
        ("tcp", {"require-encryption": True}, "requires encryption"),
    ],
)
def test_a_scheduler_without_its_certificates_is_refused_at_once(run, tmp_path, monkeypatch, scheme, settings, message):
    monkeypatch.delattr(distributed.Client, "start")  # a client that has begun to connect delays the exit
    with socket.socket() as closed, dask.config.set({f"distributed.comm.{key}": v for key, v in settings.items()}):
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(sl.SigmaError, match=message):
            sl.inject(run, (3.3, 3.7), tmp_path, scheduler=f"{scheme}://127.0.0.1:{closed.getsockname()[1]}")
