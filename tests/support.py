"""What several test files share."""

import json
import subprocess
import sys
import time
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest
import torch
from scipy.special import ndtri
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import sigma_lightning as sl
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.flow.network import NetworkConfig
from sigma_lightning.inference.score.categories import Categories
from sigma_lightning.inference.significance.verdict import Evidence, Judge
from sigma_lightning.inference.spectrum.discovery import SearchRequest, search_spectrum
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.inference.spectrum.mass_bins import MassBins
from sigma_lightning.inference.windows.masses import EventMasses
from sigma_lightning.scoring.keys import EventKeys
from sigma_lightning.scoring.sequence import MappedEvents, ScorerSequence, TrainingSet

ROOT = Path(__file__).parents[1]
PROGRAM = str(Path(sys.executable).with_name("sigma-lightning"))
TINY = {
    "data": {"validation_events": 256, "epoch_batches": 20, "batch_size": 256},
    "model": {"network": {"width": 24, "blocks": 2}, "likelihood": {"steps": 2}, "optimizer": {"learning_rate": 0.01}},
    "schedule": {"start": 1, "interval": 1},
    "classifier": {"members": 2, "iterations": 8},
    "trainer": {"logger": False},  # TensorBoard's figure would take longer than the fit
}
QUIET = {"enable_progress_bar": False, "enable_model_summary": False, "logger": False, "accelerator": "cpu"}
PAPER_NETWORK = {"activation": "relu", "embedding": "relu", "batch_norm": True, "dropout": 0.2, "plain_mass": False}


def reference_file(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not here")
    return path


def command(*args, cwd=None, program=PROGRAM, **options):
    """Run the installed program, and return its output."""
    done = subprocess.run([program, *map(str, args)], capture_output=True, text=True, cwd=cwd, timeout=400, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def fit_arguments(data, folder, *configs):
    return [
        "fit",
        *(f"--config={json.dumps(item)}" for item in configs),
        "--data.path",
        str(data),
        "--run",
        str(folder),
    ]


def wait_for(condition, process=None, seconds=200, pause=0.01):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline and (process is None or process.poll() is None)
        time.sleep(pause)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def write_columns(path, **columns):
    with h5py.File(path, "w") as file:
        file.update(columns)
    return path


def random_model(features=3, masses=1, **network):
    """An untrained model with every weight and running statistic away from its starting value."""
    torch.manual_seed(0)
    model = FlowMatching(NetworkConfig(width=16, blocks=2, mass_frequencies=3, **network))
    model.build({"features": list(range(features)), "mass": list(range(masses))})
    for name, value in model.network.state_dict().items():
        if value.is_floating_point():
            value.uniform_(0.5, 1.5) if "running_var" in name else value.normal_(0, 0.2)
    return model.eval()


def same_weights(first, second):
    a, b = (torch.load(path, "cpu", weights_only=True)["state_dict"] for path in (first, second))
    return a.keys() == b.keys() and all(np.array_equal(a[key], b[key], equal_nan=True) for key in a)


def scalars(run, tag):
    return [event.value for event in EventAccumulator(str(run.path / "tensorboard")).Reload().Scalars(tag)]


def last_checkpoint(folder):
    return torch.load(Path(folder) / "checkpoints" / "last.ckpt", weights_only=True)


def assert_same_run(folder, whole):
    assert sl.Run(folder).manifest["checkpoints"] == whole.manifest["checkpoints"]
    names = sorted(path.name for path in (whole.path / "checkpoints").iterdir())
    assert sorted(path.name for path in (folder / "checkpoints").iterdir()) == names
    assert all(same_weights(folder / "checkpoints" / name, whole.path / "checkpoints" / name) for name in names)


def with_pyhf(specification):
    """pyhf's Z for a workspace, and its function from `mu` to the observed CLs and the five expected ones."""
    import pyhf

    pyhf.set_backend("numpy", pyhf.optimize.scipy_optimizer(tolerance=1e-9))
    workspace = pyhf.Workspace(specification)
    model = workspace.model()
    data = workspace.data(model)

    def cls(mu):
        observed, expected = pyhf.infer.hypotest(mu, data, model, return_expected_set=True)
        return [float(observed), *map(float, expected)]

    return -float(ndtri(pyhf.infer.hypotest(0.0, data, model, test_stat="q0"))), cls


def evidence_of(mass, window, weights=None):
    """The judge of these masses, and what it has of one window."""
    masses = EventMasses.of(Spectrum.of(mass[:, None], weights), mass[:, None], weights)
    return Judge(search_spectrum(masses.spectrum)), Evidence(region := masses.region(window), masses.counts(region))


def categories_of(efficiencies, data, template, events=None):
    """Of equal events."""
    return Categories(efficiencies, data, template, data.sum(0) if events is None else events, np.ones(data.shape))


def spectrum_of(edges, counts, weight_scale, used):
    """A histogram in a positive mass. Nothing is known beyond its last bin."""
    return Spectrum(
        (MassBins(0.0, edges, np.arange(len(counts)), len(counts)),), counts.astype(float), weight_scale, used
    )


def discover_bins(edges, counts, **request):
    """The search of a histogram."""
    ones = np.ones(len(counts))
    return search_spectrum(spectrum_of(edges, counts, ones, ones > 0), SearchRequest(**request))


def with_keys(z, collision=None):
    return MappedEvents(z, EventKeys.of(z, np.zeros((len(z), 1)), 0), None, collision)


def sequence_of(data, template, held_out, config, rng, collision=None):
    """The trees of a window, and the share of the held-out template above each event. Untested ones have NaN."""
    own, other = with_keys(data, collision), with_keys(held_out)
    sequence = ScorerSequence.fit(TrainingSet(own, template, other, sl.Trees(**asdict(config)), rng))
    scores, scale = (
        sequence(own, sequence.slices(own.keys, True, collision)),
        sequence(other, sequence.slices(other.keys, False)),
    )
    return sequence, np.where(np.isnan(scores), np.nan, 1 - np.sort(scale).searchsorted(scores) / len(scale))
