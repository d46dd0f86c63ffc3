"""A user's program, written against the first release. It must keep working, and so is never adapted.

`first_release.json` has what that release offered: each call's parameters, each command's flags, the settings of its
presets, the keys of what `program` gets back, and the result of `seeded_weights`.
"""

import csv
import json
from pathlib import Path

import h5py
import numpy as np
import torch

import sigma_lightning as sl
from sigma_lightning.cli import main  # the `sigma-lightning` program

RECIPE = {
    "data": {"validation_events": 64, "epoch_batches": 10, "n_signal": 200},
    "model": {"network": {"width": 16, "blocks": 1}},
    "classifier": {"iterations": 4},
    "trainer": {"max_epochs": 2},
}


def command(line):
    assert main(line.split()) == 0, line


def stored(path):
    text = Path(path).read_text()
    return dict.fromkeys(next(csv.reader(text.splitlines()))) if path.endswith(".csv") else json.loads(text)


def program():
    """Runs in the current folder, and returns every result by name."""
    data = sl.simulate("toy.h5", 8000, 1000, seed=2, resonance=3.5, mass_x=0.5, mass_y=0.1, width=0.13, labels=True)
    command("simulate --out extra.h5 --background 2000 --signal 0 --seed 3 --window 3.3 3.7 --labels false")
    writer = {"windows": [[3.3, 3.7]], "method": "linear", "n_samples": 50}
    callback = {"class_path": "sigma_lightning.TemplatesAtFitEnd", "init_args": writer}
    sl.TemplatesAtFitEnd(**writer)
    sl.fit([data], "run", ["fast", RECIPE, {"trainer": {"callbacks": [callback]}}], seed=2, overwrite=True)
    command("fit --run run --ckpt_path last --trainer.max_epochs 3")
    command("validate --run run --ckpt_path best --verbose true --model.likelihood.steps 2")
    command("predict --run run --data.path toy.h5 --window 3.3 3.7 --method context --n_samples 900 --out t.h5")
    run, window = sl.Run("run", data="toy.h5"), sl.Window(3.3, 3.7)
    assert (window.low, window.high, window.edges) == ((3.3,), (3.7,), [3.3, 3.7])
    assert len(sl.Template.load(run.path / "templates" / "linear-3.3-3.7.h5")) == 50

    interpolator = sl.Interpolator(run, checkpoint=run.checkpoints[0], sampling={"degree": 2}, device="cpu")
    template = interpolator.template(window, method="polynomial", n_samples=3000, seed=1)
    assert window.contains(template.mass).all() and np.isfinite(template.features).all()
    parts = template.mass_names, template.feature_names, template.window, template.method, template.provenance
    sl.Template(template.mass, template.features, *parts).save("template.h5")
    try:
        sl.Run("nowhere")
    except sl.SigmaError as error:
        assert "nowhere" in str(error)

    jobs = {"members": 2, "seed": 1, "workers": 1, "scheduler": None}
    study = {"data": "none.h5", "fit": [RECIPE], "n_signal": [200], "methods": ["linear", "iad"], "members": 2}
    signal = {"sizes": [150], "signal": None, "centre": [0.1, 0.3, 0.3, 0.3, 3.1], "spread": 0.2}
    with h5py.File("t.h5") as file:
        layout = dict.fromkeys([*file, *file.attrs])
    results = {
        "config": run.config,
        "manifest": run.manifest,
        "provenance": template.provenance,
        "template file": layout,
        "evaluate": sl.evaluate(run, "template.h5", "evaluation", members=2, seed=1, workers=1),
        "scan": sl.scan("run", "scan", range=(3.3, 3.7), width=0.4, step=0.4, method="linear", **jobs),
        "inject": sl.inject(run, (3.3, 3.7), "injection", methods=["none"], **signal, **jobs),
        "study": sl.study(study, "study", data=["toy.h5"], extra_background="extra.h5", plan=False, workers=1),
    }
    files = "evaluation/metrics.json scan/scan.json scan/scores.csv injection/injection.json study/study.json"
    results.update({name: stored(name) for name in [*files.split(), "study/results.csv"]})
    assert all(Path(name, "report.html").is_file() for name in ("evaluation", "scan", "injection", "study"))
    return results


def seeded_weights(preset, folder):
    """The last layer after a short fit. SOAP's eigenvectors and dropout's masks would depend on the installation."""
    settings = {
        "data": {"mass": "m", "features": "x", "batch_size": 64, "validation_events": 8},
        "model": {
            "network": {"width": 6, "blocks": 1, "dropout": 0.0},
            "optimizer": {"name": "adamw", "learning_rate": 0.003},
        },
        "trainer": {"max_epochs": 3, "accelerator": "cpu"},
    }
    run = sl.fit(Path(__file__).parents[1] / "stored" / "v1" / "events.csv", folder, [preset, settings], seed=3)
    return torch.load(run.checkpoints[0])["state_dict"]["network.output.weight"].flatten().tolist()
