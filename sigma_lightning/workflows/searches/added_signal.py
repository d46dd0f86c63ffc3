"""Signal events to add to the data, and the refit with them."""

import hashlib
import io
from pathlib import Path

import h5py
import numpy as np
from scipy.stats import truncnorm

from sigma_lightning.data.discrete_values import ValueCounts
from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import resampled
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError, check_choice
from sigma_lightning.files import write_bytes
from sigma_lightning.templates.methods import Refit
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training import warm
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.fitting import refit_job
from sigma_lightning.workflows.jobs import Job


def gaussian_signal(
    data: Events, window: Window, count: int, centre: list[float] | None, spread: float, seed: int
) -> np.ndarray:
    """Masses and features, (count, 1 + d), of a Gaussian bump in the middle of the window of `data`.

    By default it sits at the 80th and 20th percentile of the features in turn, and is like the data beyond the
    first five. Its widths are `spread` times the data's standard deviations. It is cut off at the features' range,
    beyond which events would be trivial to find. For that reason too, a discrete or spiked feature takes the nearest
    value that occurs.
    """
    dimensions = len(data.feature_names)
    data = data if data.positive is None else data[resampled(data.positive, np.random.default_rng(seed))]
    is_wide = centre is None and dimensions > THRESHOLDS.injection.most_features
    if centre is None:
        centre = [
            np.quantile(column, THRESHOLDS.injection.quantiles[i % 2]) for i, column in enumerate(data.features.T)
        ]
    if len(centre) != dimensions or not np.isfinite(centre).all() or not 0 < spread < np.inf:
        raise SigmaError(
            f"--centre needs a value for each of {', '.join(data.feature_names)}, and --spread must be > 0."
        )
    columns = [data.mass[:, 0], *data.features.T]
    mean = np.array([sum(window.edges) / 2, *centre])
    width = np.array(
        [THRESHOLDS.injection.mass_width * (window.high[0] - window.low[0]), *(spread * data.features.std(0))]
    )
    low, high = np.array([(column.min(), column.max()) for column in columns]).T
    low[0], high[0] = -np.inf, np.inf
    if ((mean < low) | (mean > high)).any():
        raise SigmaError(f"--centre lies outside the data, whose features run from {low[1:]} to {high[1:]}.")
    uniform = np.random.RandomState(seed).uniform(size=(count, 1 + dimensions))
    signal = truncnorm.ppf(uniform, (low - mean) / width, (high - mean) / width, mean, width)
    for i, column in enumerate(data.features.T, 1):
        if (found := ValueCounts.of(column)).discrete.any():
            signal[:, i] = found.nearest(signal[:, i])
    if is_wide:
        rows = np.random.RandomState([seed, 1]).randint(len(data), size=count)
        signal[:, 1 + THRESHOLDS.injection.most_features :] = data.features[rows, THRESHOLDS.injection.most_features :]
    return signal


def file_signal(events: Events, count: int, seed: int) -> np.ndarray:
    """`count` of a file's events: of its signal, if it has labels."""
    events = events if events.label is None else events[events.label]
    if count > len(events):
        raise SigmaError(f"The signal file holds {len(events):,} signal events, not {count:,}. Lower --sizes.")
    return np.column_stack([events.mass, events.features])[np.random.RandomState(seed).permutation(len(events))[:count]]


def write_signal(path: Path, columns: np.ndarray, names: tuple[str, ...]) -> None:
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file["signal"] = np.rec.fromarrays(columns.T, dtype=[(name, "f8") for name in names])
    write_bytes(path, buffer.getbuffer())


def refit_with(out: Path, run: Run, signal: np.ndarray, names: tuple[str, ...], warm_in: Window | None) -> Job:
    """The job that fits the run again, with these masses and features added."""
    key = hashlib.sha256(signal.tobytes()).hexdigest()[:10]
    path = out.absolute() / "signals" / f"{len(signal)}-{key}.h5"
    if not path.exists():
        write_signal(path, signal, names)
    arguments = {"run": run, "added": str(path), "warm_in": warm_in}
    settings = [run.identity, key, *([] if warm_in is None else ["warm", warm_in.edges])]
    return Job(out, f"fit-{len(signal)}", refit_job, settings, arguments, on_device=True)


def refit_is_warm(run: Run, refit: Refit | None) -> bool:
    if refit is not None:
        check_choice("refit", refit, Refit)
    if (obstacle := warm.refusal(run)) and refit == "warm":
        raise SigmaError(f"{run.path} cannot have a warm refit, because {obstacle}. Use --refit fresh.")
    return not obstacle and refit != "fresh"
