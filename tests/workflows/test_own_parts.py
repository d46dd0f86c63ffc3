"""A user's own network, path, model and data module."""

import subprocess

import lightning
import numpy as np
import own_parts
import pytest
import torch
import yaml
from support import QUIET, TINY, assert_same_run, fit_arguments, last_checkpoint, random_model

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.flow.field import Field, FrozenNetwork
from sigma_lightning.flow.own_network import OwnField, snapshot

SHORT = {"trainer": {"max_epochs": 2}, "data": {"epoch_batches": 4, "validation_events": 32}}
EVERYTHING = {
    "model": {
        "class_path": "own_parts.Scaled",
        "init_args": {
            "factor": 3.0,
            "network": {"class_path": "own_parts.Perceptron", "init_args": {"hidden": 8, "dropout": 0.1}},
            "path": {"class_path": "own_parts.Eased", "init_args": {"power": 1.2}},
        },
    },
    "data": {"class_path": "own_parts.Above", "init_args": {"least": 2.5}},
}


@pytest.fixture(scope="module")
def own(small, tmp_path_factory):
    return sl.fit(small, tmp_path_factory.mktemp("own"), ["fast", TINY, SHORT, EVERYTHING])


def test_own_classes_are_stored_by_name_and_used_by_every_command(own, small, tmp_path, capsys):
    model = sl.FlowMatching.load_from_checkpoint(own.checkpoints[0])
    assert (type(model), model.factor, model.recipe.path.power) == (own_parts.Scaled, 3.0, 1.2)
    assert isinstance(model.network, own_parts.Perceptron) and model.recipe.optimizer.learning_rate == 0.01
    assert main(["validate", "--run", str(own.path)]) == 0
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(own.manifest["checkpoints"][0]["nll"], abs=1e-5)
    assert main(["predict", "--run", str(own.path), "--window", "3.3", "3.7", "--out", str(tmp_path / "t.h5")]) == 0
    events, plain = own.dataset.events, sl.EventData(small).dataset().events
    assert events.mass.min() > 2.5 and np.array_equal(events.features[:, 0], 2 * plain.features[events.row, 0])
    assert np.median(sl.Template.load(tmp_path / "t.h5").features[:, 0]) > 1.5 * np.median(plain.features[:, 0])
    assert main(["validate", "--run", str(own.path), "--model.network.hidden=9"]) == 1
    assert "fixed by the fit" in capsys.readouterr().err


@pytest.mark.slow
def test_flags_and_the_runs_config_name_the_same_classes(own, small, tmp_path):
    flags = (
        "--model own_parts.Scaled --model.factor 3 --model.init_args.network.class_path own_parts.Perceptron "
        "--model.network.init_args.hidden 8 --model.network.dropout=0.1 --model.path own_parts.Eased "
        "--model.path.power 1.2 --data.class_path own_parts.Above --data.init_args.least 2.5"
    )
    assert main([*fit_arguments(small, tmp_path / "flags", TINY, SHORT), *flags.split()]) == 0
    assert_same_run(tmp_path / "flags", own)
    assert main(["fit", "--config", str(own.path / "config.yaml"), "--run", str(tmp_path / "again")]) == 0
    assert main(["fit", "--run", str(tmp_path / "again"), "--overwrite"]) == 0
    assert_same_run(tmp_path / "again", own)


def test_help_and_print_config_know_an_own_class(capsys):
    for flag in ("--help", "--print_config"):
        with pytest.raises(SystemExit, match="0"):
            main(["fit", "--model.network", "own_parts.Perceptron", "--model.network.hidden=3", flag])
        shown = capsys.readouterr().out
    network = {"class_path": "own_parts.Perceptron", "init_args": {"hidden": 3, "dropout": 0.0}}
    assert yaml.safe_load(shown)["model"]["network"] == network


def test_fit_takes_the_objects_themselves(small, tmp_path):
    network = own_parts.Perceptron(8)
    run = sl.fit(small, tmp_path, [TINY, SHORT, {"model": {"network": network, "path": own_parts.Eased()}}])
    assert torch.equal(network.gain, last_checkpoint(run.path)["state_dict"]["live.gain"]) and network.gain != 1


def test_subclasses_that_fix_their_arguments_work_too(small, tmp_path):
    class Fixed(sl.EventData):
        def __init__(self, path):
            super().__init__(path, validation_events=8, epoch_batches=2)

    class Small(sl.FlowMatching):
        def __init__(self):
            super().__init__({"width": 4})

    names = {"data": f"{__name__}.{Fixed.__qualname__}", "model": f"{__name__}.{Small.__qualname__}"}
    run = sl.fit(small, tmp_path, [names, {"trainer": {"max_epochs": 1, "logger": False}}])
    assert main(["validate", "--run", str(run.path)]) == 0
    assert last_checkpoint(tmp_path)["flow"]["network"]["width"] == 4


def test_a_subclass_may_save_its_hyperparameters(small, tmp_path):
    class Saving(sl.EventData):
        def __init__(self, path):
            super().__init__(path, validation_events=8, epoch_batches=2)
            self.save_hyperparameters()

    trainer = lightning.Trainer(**QUIET, max_epochs=1, callbacks=[sl.RunFolder(tmp_path)])
    trainer.fit(sl.FlowMatching(), datamodule=Saving(small))
    assert last_checkpoint(tmp_path)["datamodule_hyper_parameters"] == {"path": str(small)}


def test_the_divergence_by_autograd_equals_the_built_in_one_under_inference_mode():
    network, (x, m), t = random_model().network, torch.randn(20, 4).split([3, 1], 1), torch.tensor(0.3)
    with torch.inference_mode():
        found = OwnField(snapshot(network), m.clone()).with_divergence(t, x.clone())
        torch.testing.assert_close(found, Field(FrozenNetwork(network), m).with_divergence(t, x), atol=1e-4, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.release
def test_an_own_reader_and_network_learn_a_correlation_and_go_through_an_injection(tmp_path):
    class Archive(sl.EventData):
        def read(self, paths):
            with np.load(paths[0]) as file:
                return sl.Events.from_columns({"m": file["m"]}, {"x": file["x"], "y": file["y"]}, unit="GeV")

    rng = np.random.default_rng(0)
    m, x = rng.uniform(0, 1, 6000), rng.normal(size=6000)
    np.savez(tmp_path / "d.npz", m=m, x=x, y=(2 * m - 1) * x + rng.normal(0, 0.5, len(m)))
    np.savez(tmp_path / "s.npz", m=rng.normal(0.6, 0.02, 300), x=rng.normal(2, 0.1, 300), y=rng.normal(-1, 0.1, 300))
    lightning.seed_everything(0, verbose=False)
    run_folder = sl.RunFolder(tmp_path / "run", {"classifier": {"members": 2}, "sampling": {"anchors": 2}})
    trainer = lightning.Trainer(**QUIET, max_epochs=16, check_val_every_n_epoch=16, callbacks=[run_folder])
    model = sl.FlowMatching(own_parts.Perceptron(32), optimizer={"learning_rate": 0.03})
    trainer.fit(model, datamodule=Archive(tmp_path / "d.npz"))
    template = sl.Interpolator(tmp_path / "run").template((0.7, 0.8), n_samples=5000)
    assert np.corrcoef(template.features.T)[0, 1] == pytest.approx(0.5 / np.hypot(0.5, 0.5), abs=0.08)
    options = {"sizes": [100], "signal": str(tmp_path / "s.npz"), "methods": ["linear"], "workers": 1}
    before, after = sl.inject(tmp_path / "run", (0.5, 0.7), tmp_path / "out", **options)["rows"]
    assert before["local_z"] < 3 < 5 < after["local_z"]

    Archive.read = lambda self, paths, read=Archive.read: read(self, paths)[1:]
    with pytest.raises(sl.SigmaError, match="no longer reads the events"):
        sl.scan(tmp_path / "run", tmp_path / "scan")


class Narrow(own_parts.Perceptron):
    def forward(self, x, m, t):
        return super().forward(x, m, t)[:, :1]


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ({"network": "own_parts.Missing"}, "cannot be imported"),
        ({"network": {"class_path": "torch.nn.Linear"}}, "not a sigma_lightning.Network"),
        ({"network": {"class_path": "own_parts.Perceptron"}}, "hidden"),
        ({"network": {"class_path": "own_parts.Perceptron", "hidden": 3}}, "under `init_args`"),
        ({"network": Narrow(4)}, r"returns the shape \(7, 1\)"),
        ({"network": own_parts.Perceptron(np.zeros(3))}, "cannot store"),
        ({"network": own_parts.Perceptron(own_parts.Perceptron(3))}, "cannot store"),
        ({"network": torch.nn.Linear(2, 2)}, "sigma_lightning.Network"),
        ({"path": "spiral"}, "spiral"),
    ],
)
def test_an_unusable_part_is_refused_and_leaves_no_run(small, tmp_path, model, reason):
    with pytest.raises(sl.SigmaError, match=reason):
        sl.fit(small, tmp_path, [TINY, SHORT, {"model": model}])
    assert not (tmp_path / "manifest.json").exists()


def test_a_checkpoint_cannot_have_another_function_called(own, tmp_path):
    checkpoint, proof = last_checkpoint(own.path), tmp_path / "called"
    arguments = {"args": ["touch", str(proof)]}
    checkpoint["flow"]["init_args"]["network"] = {"class_path": f"{subprocess.__name__}.run", "init_args": arguments}
    torch.save(checkpoint, tmp_path / "changed.ckpt")
    with pytest.raises(sl.SigmaError, match=r"not a sigma_lightning\.Network"):
        sl.FlowMatching.load_from_checkpoint(tmp_path / "changed.ckpt")
    assert not proof.exists()
