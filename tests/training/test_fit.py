import json
import math

import numpy as np
import pytest
import torch
from support import TINY, scalars, write_columns
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.data.batches import RankBatches, TrainingBatches
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.flow.optimization import default_rate
from sigma_lightning.parts import differences
from sigma_lightning.training.schedule import History, Schedule
from sigma_lightning.workflows.settings import complete_config

SMALL_PAPER = {
    "model": {"network": {"width": 8, "blocks": 1}},
    "data": {"batch_size": 64, "epoch_batches": 2, "validation_events": 16},
}


def scripted_nll(monkeypatch, curve):
    """Replace the NLL by a function of the epoch, and record the epochs at which it is asked for."""
    asked = []

    def finish(model):
        asked.append(model.current_epoch + 1)
        model.nll = curve(asked[-1])

    monkeypatch.setattr(FlowMatching, "validation_step", lambda *args: None)
    monkeypatch.setattr(FlowMatching, "on_validation_epoch_end", finish)
    return asked


@pytest.mark.slow
def test_a_conditional_gaussian_is_learned_and_its_nll_is_the_entropy(tmp_path):
    rng = np.random.default_rng(0)
    m = rng.uniform(0, 1, 20_000)
    x = rng.normal(10 * m, 2)
    y = (2 * m - 1) * (x - 10 * m) / 2 + rng.normal(0, 0.5, len(m))  # a correlation that only the flow can learn
    settings = {
        "data": {"mass": "m", "features": ["x", "y"], "validation_events": 3000},
        "trainer": {"max_epochs": 40},
        "schedule": {"start": 39},
    }
    run = sl.fit(write_columns(tmp_path / "d.h5", m=m, x=x, y=y), tmp_path / "run", [TINY, settings])
    assert run.manifest["checkpoints"][0]["nll"] == pytest.approx(math.log(2 * math.pi * math.e * 2 * 0.5), abs=0.1)
    template = sl.Interpolator(run).template((0.7, 0.85), n_samples=10_000)
    m, (x, y) = template.mass[:, 0], template.features.T
    pulls = np.stack([(x - 10 * m) / 2, (y - (2 * m - 1) * (x - 10 * m) / 2) / 0.5])
    assert pulls.mean(1) == pytest.approx([0, 0], abs=0.1)
    assert np.cov(pulls) == pytest.approx(np.eye(2), abs=0.17)


def test_the_papers_schedule():
    schedule, history, cuts = Schedule(**complete_config(["paper"])["schedule"]), History(), []
    checks = (epoch for epoch in range(1, 2001) if schedule.due(epoch, 2000))
    while not history.stop:
        epoch = next(checks)
        cuts += [epoch] * (history.record(schedule, epoch, epoch, abs(epoch - 131)) == 0.3)
    assert (cuts, epoch) == ([180, 230], 230)
    assert sorted(entry["epoch"] for entry in history.best) == list(range(110, 160, 5))


def test_the_papers_schedule_in_miniature_drives_a_real_fit(toy, tmp_path, monkeypatch):
    asked = scripted_nll(monkeypatch, lambda epoch: abs(epoch - 14.5))
    schedule = {"start": 10, "interval": 2, "plateau_patience": 6, "stop_patience": 12, "keep": 3}
    run = sl.fit(toy, tmp_path, ["paper", SMALL_PAPER, {"schedule": schedule}])
    assert asked == list(range(10, 27, 2))
    assert scalars(run, "train/learning_rate") == pytest.approx([3e-4] * 20 + [9e-5] * 6)
    assert [entry["epoch"] for entry in run.manifest["checkpoints"]] == [14, 16, 12]
    assert set((tmp_path / "checkpoints").iterdir()) == {*run.checkpoints, tmp_path / "checkpoints" / "last.ckpt"}
    assert run.manifest["finished"]


def test_a_stall_before_min_epochs_does_not_end_a_fit_that_improves_again(toy, tmp_path, monkeypatch):
    asked = scripted_nll(monkeypatch, lambda epoch: 0.0 if epoch < 5 else -epoch)
    limits = {
        "schedule": {"start": 1, "interval": 1, "stop_patience": 2},
        "trainer": {"min_epochs": 6, "max_epochs": 9},
    }
    sl.fit(toy, tmp_path, ["paper", SMALL_PAPER, limits])
    assert asked[-1] == 9


@pytest.mark.slow
@pytest.mark.parametrize("limit", [{"max_epochs": 1}, {"max_steps": 3}, {"max_epochs": 2, "limit_val_batches": 0}])
def test_a_run_too_short_for_its_first_check_is_usable(toy, tmp_path, limit):
    run = sl.fit(toy, tmp_path, ["paper", SMALL_PAPER, {"trainer": limit}])
    assert run.manifest["finished"]
    assert np.isfinite(sl.Interpolator(run).template((3.3, 3.7), "context", 20).features).all()


def test_the_default_rate_suits_the_events_and_a_resumed_fit_keeps_its_own(small, tmp_path, monkeypatch):
    assert [default_rate(events) for events in (1000, 85_000, 850_000)] == [0.003, 0.004, 0.006]
    settings = [TINY, {"model": {"optimizer": {"learning_rate": None}}, "trainer": {"max_epochs": 2}}]
    sl.fit(small, tmp_path, [*settings, {"trainer": {"max_time": {"microseconds": 1}}}])
    monkeypatch.setattr("sigma_lightning.flow.recipe.default_rate", lambda events: 0.5)
    run = sl.fit(small, tmp_path, settings)
    assert run.manifest["finished"] and run.config["model"]["optimizer"]["learning_rate"] == 0.003


def test_a_diverged_fit_is_an_error(toy, tmp_path):
    with pytest.raises(sl.SigmaError, match="diverged"):
        sl.fit(toy, tmp_path, [TINY, {"model": {"optimizer": {"learning_rate": 1e9}}, "trainer": {"max_epochs": 5}}])


def test_tensorboard_has_the_curves_and_the_samples(run):
    events = EventAccumulator(str(run.path / "tensorboard")).Reload()
    assert {"train/loss", "train/learning_rate", "train/events_per_second"} <= set(events.Tags()["scalars"])
    assert events.Tags()["images"] == ["validation/samples"]
    assert min(scalars(run, "validation/nll")) == pytest.approx(run.manifest["checkpoints"][0]["nll"])


def test_validate_gives_the_nll_in_the_manifest(run, capsys):
    assert main(["validate", "--ckpt_path", str(run.checkpoints[3])]) == 0
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(run.manifest["checkpoints"][3]["nll"], abs=1e-5)


def test_a_control_region_fit_sees_nothing_of_its_window(tmp_path):
    rng = np.random.default_rng(0)
    m, x = rng.uniform(3, 4, 6000), rng.normal(size=6000)
    settings = {"data": {"mass": "m", "features": "x"}, "trainer": {"max_epochs": 1}}
    runs = [
        sl.fit(
            write_columns(tmp_path / f"{i}.h5", m=m, x=values), tmp_path / str(i), [TINY, "control-region", settings]
        )
        for i, values in enumerate([x, np.where((m >= 3.3) & (m < 3.7), 50 * x, x)])
    ]
    first, second = (sl.Interpolator(run).template((3.3, 3.7), "none").features for run in runs)
    assert np.array_equal(first, second)
    with pytest.raises(sl.SigmaError, match="fit to all the data"):
        sl.scan(runs[0], tmp_path / "scan")


@pytest.mark.slow
def test_truth_labels_do_not_reach_the_flow_or_the_scan(tmp_path):
    rng = np.random.default_rng(0)
    columns = {"m": rng.uniform(0, 1, 4000), "x": rng.normal(size=4000)}
    found = []
    for name, extra in {"with": {"label": columns["x"] > 1}, "without": {}}.items():
        settings = {"data": {"mass": "m", "features": "x"}, "trainer": {"max_epochs": 1}}
        run = sl.fit(write_columns(tmp_path / f"{name}.h5", **columns, **extra), tmp_path / name, [TINY, settings])
        found.append(sl.scan(run, tmp_path / name / "scan", range=(0.35, 0.65), width=0.3, workers=1)["windows"])
    assert found[0] == found[1]


def test_templates_are_written_when_a_fit_ends(toy, tmp_path):
    callback = ["--trainer.callbacks+=sigma_lightning.TemplatesAtFitEnd", "--trainer.callbacks.windows=[[3.3,3.7]]"]
    args = ["--config", json.dumps(TINY), "--data.path", str(toy), "--run", str(tmp_path), "--trainer.max_epochs=1"]
    assert main(["fit", *args, *callback]) == 0
    written = sl.Template.load(tmp_path / "templates" / "polynomial-3.3-3.7.h5")
    assert np.array_equal(written.features, sl.Interpolator(tmp_path).template((3.3, 3.7)).features)


def test_compiling_falls_back_where_it_fails(toy, tmp_path, monkeypatch, capsys):
    def no_compiler(*args):
        raise RuntimeError("No working C++ compiler found")

    monkeypatch.setattr(torch, "compile", lambda function: no_compiler)
    run = sl.fit(toy, tmp_path, [TINY, {"model": {"compile": True}, "trainer": {"max_epochs": 1}}])
    assert run.manifest["finished"] and "uncompiled" in capsys.readouterr().err


def test_the_fast_preset_is_the_default_and_undoes_paper():
    assert complete_config(["fast"]) == complete_config([])
    assert complete_config(["paper", "fast"])["model"]["network"] == complete_config([])["model"]["network"]


def test_paper_small_changes_only_the_size_the_batch_and_the_length():
    changed = differences(complete_config(["paper"]), complete_config(["paper", "paper-small"]))
    sizes = {"data.batch_size", "data.epoch_batches", "data.validation_events", "model.network.width"}
    assert changed.keys() == sizes | {"trainer.max_epochs"}


def test_ranks_take_disjoint_events_and_epochs_continue_a_pass():
    def seen(rank):
        epochs = (TrainingBatches((torch.arange(103),), 10, 5, 0, lambda e=e: (e, 0), rank, 2) for e in (0, 1))
        return [int(i) for epoch in epochs for (batch,) in epoch for i in batch]

    assert len({*seen(0), *seen(1)}) == 100
    assert [list(RankBatches("abc", None, rank, 2)) for rank in (0, 1)] == [["a", "c"], ["b", None]]
