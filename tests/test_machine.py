"""The cores and the memory of a job, on a pretend host with 64 cores and 256 GB."""

import os

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import sigma_lightning as sl
from sigma_lightning import machine
from sigma_lightning.inference.significance import scan

GB = 2**30


@pytest.mark.parametrize(
    ("membership", "files", "variables", "cores", "memory"),
    [
        ("", {}, {}, 64, 256 * GB),
        ("0::/a/job", {"a/job/cpu.max": "max 100000", "a/job/memory.max": "max"}, {}, 64, 256 * GB),
        (
            "0::/a/job/step",
            {"a/cpu.max": "250000 100000", "memory.max": 9 * GB, "a/job/memory.max": 2 * GB},
            {},
            3,
            2 * GB,
        ),
        (
            "5:memory:/a\n4:cpu,cpuacct:/b\n3:cpuset:/c",
            {
                "memory/a/memory.limit_in_bytes": 4 * GB,
                "memory/b/memory.limit_in_bytes": GB,
                "cpu,cpuacct/cpu.cfs_quota_us": -1,
                "cpu,cpuacct/cpu.cfs_period_us": 50000,
                "cpu,cpuacct/b/cpu.cfs_quota_us": 100000,
                "cpu,cpuacct/b/cpu.cfs_period_us": 50000,
            },
            {},
            2,
            4 * GB,
        ),
        ("0::/only/the/host/sees/this", {"memory.max": GB}, {}, 64, GB),
        ("", {"ad": "TotalCpus = 64\nCpusUsage = 1\nCpus = 4\nMemory = 8192"}, {"_CONDOR_MACHINE_AD": "ad"}, 4, 8 * GB),
        ("", {}, {"_CONDOR_MACHINE_AD": "gone", "SLURM_CPUS_ON_NODE": "6"}, 6, 256 * GB),
    ],
    ids=["host", "no limit", "nested", "version 1", "container", "HTCondor", "SLURM"],
)
def test_a_job_gets_its_own_share(tmp_path, monkeypatch, membership, files, variables, cores, memory):
    for name, content in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 2**26, "SC_PAGE_SIZE": 2**12}.get)
    for name in ("_CONDOR_MACHINE_AD", "SLURM_CPUS_ON_NODE"):
        os.environ.pop(name, None)
    os.environ.update(variables)
    assert (machine.cores(), machine.memory_bytes()) == (cores, memory)


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_a_scan_fits_on_one_thread_and_gives_the_users_threads_back(tmp_path, monkeypatch):
    seen, judge_window = set(), scan.judge_window
    monkeypatch.setattr(scan, "judge_window", lambda *given: seen.update(blas_threads()) or judge_window(*given))
    data = {"path": {"m": np.random.default_rng(0).exponential(size=500)}, "mass": "m"}
    with threadpool_limits(2, user_api="blas"):
        sl.scan(None, tmp_path, data=data, range=(1, 2))
        assert (seen, blas_threads()) == ({1}, {2})
