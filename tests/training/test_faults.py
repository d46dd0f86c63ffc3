import errno
import json
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
from support import PROGRAM, TINY, assert_same_run, fit_arguments, has_ended, same_weights, wait_for

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.locks import locked

SETTINGS = [
    TINY,
    {"trainer": {"max_steps": 109}, "data": {"epoch_batches": 8}, "schedule": {"keep": 3, "plateau_patience": 1}},
]


@pytest.fixture(scope="module")
def whole(toy, tmp_path_factory):
    return sl.fit(toy, tmp_path_factory.mktemp("whole"), SETTINGS)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, pytest.param(signal.SIGTERM, marks=pytest.mark.release)])
def test_a_killed_and_moved_fit_ends_as_an_undisturbed_one(toy, whole, tmp_path, stop):
    with subprocess.Popen(
        [PROGRAM, *fit_arguments(toy, tmp_path / "a", *SETTINGS)], stderr=subprocess.DEVNULL
    ) as process:
        wait_for(lambda: any(tmp_path.glob("a/checkpoints/epoch-000[4-9]*")), process)
        process.send_signal(stop)
    assert process.returncode != 0 and not sl.Run(tmp_path / "a").manifest["finished"]
    (tmp_path / "a").rename(tmp_path / "b")
    assert main(["fit", "--run", str(tmp_path / "b")]) == 0
    assert_same_run(tmp_path / "b", whole)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "nth"), [("config.yaml", 1), ("last.ckpt", 6), ("manifest.json", 7), ("manifest.json", 16)]
)
def test_a_full_disk_at_any_write_leaves_a_run_that_resumes(toy, whole, tmp_path, monkeypatch, name, nth):
    write, seen = Path.write_bytes, []

    def filling(path, content):
        seen.extend([path] * path.name.startswith(f".{name}"))
        if len(seen) == nth:
            write(path, content[: len(content) // 2])
            raise OSError(errno.ENOSPC, "full")
        return write(path, content)

    with monkeypatch.context() as patch, pytest.raises(sl.SigmaError, match="No space left"):
        patch.setattr(Path, "write_bytes", filling)
        sl.fit(toy, tmp_path, SETTINGS)
    assert not any(tmp_path.rglob("*.partial"))
    sl.fit(toy, tmp_path, SETTINGS)
    assert_same_run(tmp_path, whole)


def test_a_resumed_fit_inherits_no_setting_that_its_command_lacks(toy, tmp_path):
    sl.fit(toy, tmp_path, [*SETTINGS, {"data": {"n_signal": 5}, "trainer": {"max_time": {"milliseconds": 1}}}])
    with pytest.raises(sl.SigmaError, match=r"data.n_signal \(was 5, now None\)"):
        sl.fit(toy, tmp_path, SETTINGS)


@pytest.mark.slow
def test_a_time_limit_leaves_a_run_that_resumes(toy, whole, tmp_path):
    assert not sl.fit(toy, tmp_path, [*SETTINGS, {"trainer": {"max_time": {"milliseconds": 1}}}]).manifest["finished"]
    sl.fit(toy, tmp_path, SETTINGS)
    assert_same_run(tmp_path, whole)


@pytest.mark.slow
@pytest.mark.release
def test_a_killed_scan_keeps_its_finished_windows(run, tmp_path):
    options = [f"--run={run.path}", "--range", "3.6", "4.5", "--width=0.4", "--step=0.05", f"--out={tmp_path}"]
    with subprocess.Popen([PROGRAM, "scan", *options, "--workers", "2"], stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: any(tmp_path.glob("jobs/hunt-*/result.json")), process)
        workers = psutil.Process(process.pid).children()
        process.kill()
    wait_for(lambda: all(has_ended(each.pid) for each in workers), seconds=10)  # forks hold the folder's lock
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.glob("jobs/hunt-*/result.json")}
    assert 0 < len(finished) < 11 and main(["scan", *options, "--workers", "1"]) == 0
    assert all(path.stat().st_mtime_ns == time for path, time in finished.items())
    assert len(json.loads((tmp_path / "scan.json").read_text())["windows"]) == 11


@pytest.mark.slow
def test_a_finished_run_is_replaced_only_on_request(toy, whole, tmp_path):
    folder = shutil.copytree(whole.path, tmp_path / "run")
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(sl.SigmaError, match="--overwrite"):
        sl.fit(toy, folder, SETTINGS)
    with pytest.raises(sl.SigmaError, match=r"missing\.h5"):
        sl.fit(tmp_path / "missing.h5", folder, SETTINGS, overwrite=True)
    with locked(folder, "--run"), pytest.raises(sl.SigmaError, match="Another process"):
        sl.fit(toy, folder, SETTINGS, overwrite=True)
    with pytest.raises(sl.SigmaError, match=r"model.network.width \(was 24, now 8\)"):
        sl.fit(toy, folder, [*SETTINGS, {"ckpt_path": "last", "model": {"network": {"width": 8}}}])
    with pytest.raises(sl.SigmaError, match="finished run"):
        sl.fit(toy, folder, [*SETTINGS, {"ckpt_path": str(sl.Run(folder).checkpoints[-1])}])
    assert_same_run(folder, whole)
    longer = sl.fit(toy, folder, [*SETTINGS, {"ckpt_path": "last", "trainer": {"max_steps": 130}}])
    assert longer.manifest["finished"] and not same_weights(
        *(f / "checkpoints/last.ckpt" for f in (folder, whole.path))
    )
    assert len(sl.fit(toy, folder, [TINY, {"trainer": {"max_epochs": 1}}], overwrite=True).checkpoints) == 1
    assert (folder / "notes.txt").exists() and len(list((folder / "checkpoints").iterdir())) == 2


@pytest.mark.parametrize("damage", [lambda b: b[:-500], lambda b: b[:90_000] + b"\xff" * 400 + b[90_400:]])
def test_a_damaged_checkpoint_is_named(run, tmp_path, damage):
    copy = sl.Run(shutil.copytree(run.path, tmp_path / "run"))
    copy.checkpoints[4].write_bytes(damage(copy.checkpoints[4].read_bytes()))
    with pytest.raises(sl.SigmaError, match=f"{copy.checkpoints[4].name} is damaged"):
        sl.Interpolator(copy)


@pytest.mark.slow
def test_moved_data_can_be_pointed_to_and_changed_data_are_noticed(toy, tmp_path, capsys):
    (tmp_path / "a").mkdir()
    sl.fit(shutil.copy(toy, tmp_path / "a" / "d.h5"), tmp_path / "a" / "run", [TINY, {"trainer": {"max_epochs": 1}}])
    both = (tmp_path / "a").rename(tmp_path / "b")
    predict = ["predict", "--run", str(both / "run"), "--window", "3.3", "3.7", "--out", str(tmp_path / "t.h5")]
    assert main(predict) == 0
    moved = (both / "d.h5").rename(tmp_path / "moved.h5")
    assert main(predict) == 1 and "--data.path" in capsys.readouterr().err
    assert main([*predict, "--data.path", str(moved)]) == 0
    sl.simulate(moved, 20_000, 2_000, seed=4)
    assert main([*predict, "--data.path", str(moved)]) == 1 and "has changed" in capsys.readouterr().err
