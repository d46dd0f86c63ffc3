"""The model, the data and the run folder among Lightning's own parts."""

import csv
import io
import logging
import math
from unittest import mock

import lightning
import numpy as np
import pytest
import torch
from lightning.pytorch import callbacks
from lightning.pytorch.cli import LightningCLI
from lightning.pytorch.loggers import CSVLogger
from support import QUIET, ROOT, TINY, assert_same_run, fit_arguments, last_checkpoint, same_weights, write_columns

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.training import fit_callbacks
from sigma_lightning.workflows.fitting import refit_job

DATA = {"validation_events": 64, "epoch_batches": 5, "batch_size": 64}
SHORT = {"data": DATA, "model": TINY["model"], "trainer": {"max_epochs": 4, "logger": False}}
ADAMW = {"model": {"optimizer": {"name": "adamw"}}}


def train(path, folder, *more, ckpt_path=None, overwrite=False, **options):
    lightning.seed_everything(1, verbose=False)
    model, run_folder = sl.FlowMatching(**TINY["model"]), sl.RunFolder(folder, overwrite=overwrite)
    trainer = lightning.Trainer(**{**QUIET, **options}, callbacks=[*more, run_folder])
    trainer.fit(model, datamodule=sl.EventData(path, **DATA), ckpt_path=ckpt_path)
    return trainer, model


def epochs(run):
    return sorted(entry["epoch"] for entry in run.manifest["checkpoints"])


def test_a_fresh_refit_is_as_long_as_its_run_under_any_later_default(small, tmp_path, monkeypatch):
    monkeypatch.setattr(fit_callbacks, "default_steps", lambda *_: 15)
    run = sl.fit(small, tmp_path / "run", [SHORT, {"trainer": {"max_epochs": None}}])
    monkeypatch.setattr(fit_callbacks, "default_steps", lambda *_: 5)
    refit_job(tmp_path / "refit", run, None)
    assert last_checkpoint(tmp_path / "refit")["global_step"] == last_checkpoint(run.path)["global_step"] == 15


def test_three_lines_with_their_defaults_give_a_run(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trainer = lightning.Trainer(max_epochs=3, callbacks=[sl.RunFolder("runs/mine")], log_every_n_steps=1)
    trainer.fit(sl.FlowMatching(), datamodule=sl.EventData(small))
    assert np.isfinite(sl.Interpolator("runs/mine").template((3.3, 3.7)).features).all()
    run = sl.Run("runs/mine")
    assert run.manifest["finished"] and epochs(run) == [3]
    (found,) = trainer.validate(datamodule=sl.EventData(small), ckpt_path="best")
    assert found["val_nll"] == pytest.approx(run.manifest["checkpoints"][0]["nll"], abs=1e-5)
    assert main(["validate", "--run", "runs/mine"]) == 0


@pytest.mark.slow
def test_a_plain_trainer_fit_and_the_runs_config_give_the_same_run(small, tmp_path):
    whole = sl.fit(small, tmp_path / "fit", [SHORT, {"trainer": {"max_epochs": 8}}])
    train(small, tmp_path / "plain", max_epochs=8)
    assert_same_run(tmp_path / "plain", whole)
    assert main(["fit", "--config", str(tmp_path / "plain" / "config.yaml"), "--run", str(tmp_path / "again")]) == 0
    assert_same_run(tmp_path / "again", whole)


@pytest.mark.slow
@pytest.mark.parametrize("length", [{"max_epochs": 4}, {"max_steps": 18}])
def test_a_fit_resumes_exactly_from_within_an_epoch_and_from_its_end(small, tmp_path, length):
    each_step = callbacks.ModelCheckpoint(tmp_path / "steps", "{step}", every_n_train_steps=1, save_top_k=-1)
    each_epoch = callbacks.ModelCheckpoint(tmp_path / "epochs", "{step}", save_top_k=-1, save_on_train_epoch_end=True)
    train(small, tmp_path / "whole", each_step, each_epoch, **length)
    for i, name in enumerate(["steps/step=7.ckpt", "steps/step=10.ckpt", "epochs/step=10.ckpt"]):
        with pytest.warns(UserWarning, match="Be aware that when using `ckpt_path`"):
            train(small, tmp_path / str(i), ckpt_path=tmp_path / name, **length)
        assert_same_run(tmp_path / str(i), sl.Run(tmp_path / "whole"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Be aware that when using")
def test_the_command_resumes_a_model_checkpoint_from_within_an_epoch(small, tmp_path):
    saver = {
        "class_path": "ModelCheckpoint",
        "init_args": {"dirpath": str(tmp_path / "mine"), "every_n_train_steps": 7},
    }
    whole = sl.fit(small, tmp_path / "whole", [SHORT, {"trainer": {"callbacks": [saver]}}])
    (start,) = (tmp_path / "mine").iterdir()
    assert main([*fit_arguments(small, tmp_path / "new", SHORT), "--ckpt_path", str(start)]) == 0
    assert same_weights(*(folder / "checkpoints" / "last.ckpt" for folder in (tmp_path / "new", whole.path)))


def test_a_plain_trainer_destroys_no_run(small, tmp_path):
    train(small, tmp_path, max_epochs=3, max_time={"microseconds": 1})
    with pytest.raises(sl.SigmaError, match=r"interrupted fit. Pass ckpt_path=.*last.ckpt"):
        train(small, tmp_path, max_epochs=3)
    with pytest.warns(UserWarning, match="Be aware"):
        train(small, tmp_path, max_epochs=3, ckpt_path=tmp_path / "checkpoints" / "last.ckpt")
    with pytest.raises(sl.SigmaError, match="finished run"):
        train(small, tmp_path, max_epochs=1)
    trainer, _ = train(small, tmp_path, max_epochs=1, overwrite=True)
    assert [trainer.checkpoint_callback.best_model_path] == [str(path) for path in sl.Run(tmp_path).checkpoints]
    with pytest.raises(sl.SigmaError, match="Make a new one"):
        trainer.fit(sl.FlowMatching(), datamodule=sl.EventData(small))


def test_every_checkpoint_loads_and_samples_in_physical_units(small, tmp_path):
    saver = callbacks.ModelCheckpoint(tmp_path, "weights", save_weights_only=True)
    _, model = train(small, tmp_path / "run", saver, max_epochs=1)
    for path in (tmp_path / "weights.ckpt", tmp_path / "run" / "checkpoints" / "last.ckpt"):
        with path.open("rb") as file:
            for loaded in map(sl.FlowMatching.load_from_checkpoint, (path, file)):
                assert torch.equal(loaded.sample([3.0, 4.0]), model.sample([3.0, 4.0]))
    assert sl.Interpolator(tmp_path / "run", checkpoint=tmp_path / "weights.ckpt").template((3.3, 3.7), n_samples=5)
    with pytest.raises(sl.SigmaError, match="only weights"):
        sl.fit(small, tmp_path / "new", [SHORT, {"ckpt_path": str(tmp_path / "weights.ckpt")}])


def test_a_released_checkpoint_loads_as_a_normalised_density_that_its_samples_follow():
    path = ROOT / "tests" / "stored" / "v1" / "run" / "checkpoints" / "last.ckpt"
    model = sl.FlowMatching.load_from_checkpoint(path, likelihood={"steps": 6})
    samples = model.sample(np.full(20_000, 0.5))[:, 0]
    low, high = np.quantile(samples, [0.1, 0.7])
    grid = np.linspace(low, high, 4000)
    assert model.log_prob(grid, np.full(len(grid), 0.5)).exp().mean() * (high - low) == pytest.approx(0.6, abs=0.015)
    with pytest.raises(sl.SigmaError, match=r"columns \['x'\]"):
        model.log_prob(np.zeros((3, 2)), np.zeros(3))


@pytest.mark.slow
@pytest.mark.parametrize(("schedule", "last"), [({}, 3), ({"start": 3, "interval": 2}, 7)])
def test_early_stopping_counts_checks_and_leaves_a_finished_run(small, tmp_path, schedule, last):
    stopper = callbacks.EarlyStopping("val_nll", min_delta=100, patience=2)
    run = sl.fit(small, tmp_path, [SHORT, {"schedule": schedule, "trainer": {"max_epochs": 20}}], callbacks=[stopper])
    assert run.manifest["finished"] and epochs(run)[-1] == last == last_checkpoint(tmp_path)["global_step"] / 5
    assert len(epochs(run)) == 3
    refit_job(tmp_path / "refit", run, None)
    assert_same_run(tmp_path / "refit", run)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pace", "steps"),
    [({"check_val_every_n_epoch": 4}, [40, 60]), ({"val_check_interval": 3}, [43, 48, 53, 58, 60])],
)
def test_the_trainers_own_pace_of_validation_holds(small, tmp_path, pace, steps):
    schedule = {"start": 7 if "check_val_every_n_epoch" in pace else 9}
    run = sl.fit(small, tmp_path, [SHORT, {"trainer": {"max_epochs": 12, **pace}, "schedule": schedule}])
    assert sorted(entry["step"] for entry in run.manifest["checkpoints"]) == steps


@pytest.mark.parametrize("bar", ["TQDMProgressBar", "RichProgressBar"])
def test_own_progress_bars_loggers_and_monitors_are_used(small, tmp_path, capsys, bar):
    objects = {"logger": CSVLogger(tmp_path, "csv", 0), "callbacks": [getattr(callbacks, bar)()]}
    more = [callbacks.LearningRateMonitor("epoch"), callbacks.ModelSummary()]
    run = sl.fit(small, tmp_path / "run", [SHORT, {"trainer": objects}], callbacks=more)
    shown = capsys.readouterr()
    assert "val_nll" in shown.out and "Training steps" not in shown.err
    rows = list(csv.DictReader((tmp_path / "csv" / "version_0" / "metrics.csv").read_text().splitlines()))
    assert min(float(row["validation/nll"] or math.inf) for row in rows) == run.manifest["checkpoints"][0]["nll"]
    assert any(name.startswith("lr-") for name in rows[0])


def test_a_profiler_reports(small, tmp_path):
    shown = io.StringIO()
    with mock.patch.object(logging.getLogger("lightning.pytorch"), "handlers", [logging.StreamHandler(shown)]):
        sl.fit(small, tmp_path, [SHORT, {"trainer": {"profiler": "simple", "max_epochs": 1}}])
    assert "training_step" in shown.getvalue() and "GPU available" not in shown.getvalue()


def test_a_callback_whose_state_needs_unpickling_stops_the_fit_at_once(small, tmp_path):
    class Arrays(lightning.Callback):
        def state_dict(self):
            return {"seen": np.zeros(3)}

    with pytest.raises(sl.SigmaError, match="only unpickling"):
        sl.fit(small, tmp_path, SHORT, callbacks=[Arrays()])
    assert not sl.Run(tmp_path).manifest["checkpoints"]


def test_a_fast_dev_run_writes_nothing(run, small, tmp_path, capsys):
    before = sorted(run.path.rglob("*"))
    for folder in (tmp_path / "new", run.path):
        assert main([*fit_arguments(small, folder, SHORT), "--trainer.fast_dev_run", "true"]) == 0
    trainer, _ = train(small, tmp_path / "plain", sl.TemplatesAtFitEnd([[3.3, 3.7]]), fast_dev_run=2)
    assert trainer.global_step == 2 and "written nothing" in capsys.readouterr().out
    assert not any(tmp_path.iterdir()) and sorted(run.path.rglob("*")) == before


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", [{}, ADAMW])
def test_other_precisions_with_clipping_give_nearly_the_same_fit(small, tmp_path, optimizer):
    nlls = []
    for precision in ("32-true", "bf16-mixed", "64-true"):
        trainer = {"trainer": {"precision": precision, "gradient_clip_val": 0.5}}
        run = sl.fit(small, tmp_path / precision, [SHORT, optimizer, trainer])
        assert sl.Interpolator(run).template((3.3, 3.7), n_samples=5).features.dtype == np.float32
        nlls.append(run.manifest["checkpoints"][0]["nll"])
    assert len(set(nlls)) == 3 and np.ptp(nlls) < 0.1


@pytest.mark.parametrize(
    ("trainer", "reason"),
    [
        ({"precision": "bf16-true"}, "three digits.*bf16-mixed"),
        ({"precision": "16-true"}, "three digits"),
        ({"callbacks": [callbacks.StochasticWeightAveraging(0.01)]}, "model.optimizer.average"),
        ({"callbacks": [callbacks.GradientAccumulationScheduler({1: 2})]}, "accumulate_grad_batches"),
        ({"callbacks": [callbacks.EarlyStopping("val_loss")]}, "train_loss`, `val_nll|val_nll`, `train_loss"),
        ({"callbacks": [callbacks.TQDMProgressBar()], "enable_progress_bar": False}, "Lightning refuses"),
        ({"callbacks": [callbacks.Timer(), {"class_path": "ModelSummary"}]}, "mixes objects"),
        ({"enable_checkpointing": False}, "A run is its checkpoints"),
        ({"val_check_interval": 1000}, "val_check_interval"),
    ],
)
def test_what_cannot_work_is_refused_with_its_reason(small, tmp_path, trainer, reason):
    with pytest.raises(sl.SigmaError, match=reason):
        sl.fit(small, tmp_path, [SHORT, {"trainer": trainer}])


def test_bare_batches_and_other_columns_are_refused(run, tmp_path):
    trainer = lightning.Trainer(**QUIET, max_epochs=1, enable_checkpointing=False, limit_val_batches=1)
    with pytest.raises(sl.SigmaError, match="derive from EventData"):
        trainer.fit(sl.FlowMatching(), [torch.zeros(2)], [torch.zeros(2)])
    m, x = np.random.default_rng(0).random((2, 500))
    other = sl.EventData(write_columns(tmp_path / "d.h5", m=m, x=x), "m", "x")
    with pytest.raises(sl.SigmaError, match="was fitted to"):
        trainer.validate(sl.FlowMatching.load_from_checkpoint(run.checkpoints[0]), datamodule=other)


@pytest.mark.filterwarnings("ignore:LightningCLI's args parameter")
def test_a_users_own_lightning_cli_writes_a_run(small, tmp_path):
    run_folder = {"class_path": "sigma_lightning.RunFolder", "init_args": {"path": str(tmp_path / "run")}}
    model = {"network": {"width": 8, "blocks": 1}}
    args = {
        "trainer": {**QUIET, "max_epochs": 1, "callbacks": [run_folder]},
        "model": model,
        "data": {"path": str(small)},
    }
    LightningCLI(
        sl.FlowMatching, sl.EventData, save_config_callback=None, seed_everything_default=1, args={"fit": args}
    )
    assert sl.Run(tmp_path / "run").config["model"]["network"]["width"] == 8
