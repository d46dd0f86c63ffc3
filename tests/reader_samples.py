"""Small tables for the tests of the readers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from sigma_lightning.data.loading import load_events
from sigma_lightning.dijets import lhco
from sigma_lightning.errors import SigmaError

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"

seeded = settings(
    max_examples=30,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is not beside the checkout")
    return SHARED / name


def jets(rows=40, seed=0):
    """An LHCO frame of two types, so that pandas stores blocks in another order than the columns'."""
    rng = np.random.default_rng(seed)
    ranges = {"p": (-1500, 1500), "m": (10, 600), "t": (0.05, 0.9)}
    frame = pd.DataFrame({name: rng.uniform(*ranges[name[0]], rows) for name in lhco.COLUMNS})
    frame["pyj1"] = frame["pyj1"].astype(np.int64)
    frame["label"] = np.arange(rows) % 3 // 2
    return frame


def save(frame, path, **options):
    frame.to_hdf(path, **{"key": "df", **options})
    return path


def assert_same_events(events, frame):
    """Compare with features worked out from the frame by other formulas than the package's."""
    sides = [frame[[f"p{axis}j{jet}" for axis in "xyz"]].to_numpy(float) for jet in (1, 2)]
    masses = frame[["mj1", "mj2"]].to_numpy()
    energies = [np.hypot(np.linalg.norm(side, axis=1), mass) for side, mass in zip(sides, masses.T, strict=True)]
    mjj = np.sqrt((masses**2).sum(1) + 2 * (energies[0] * energies[1] - (sides[0] * sides[1]).sum(1)))
    order = masses.argsort(1)
    light, heavy = np.take_along_axis(masses, order, 1).T
    ratios = frame[["tau2j1", "tau2j2"]].to_numpy() / (frame[["tau1j1", "tau1j2"]].to_numpy() + 1e-5)
    eta = [np.arctanh(side[:, 2] / np.linalg.norm(side, axis=1)) for side in sides]
    angle = np.angle((sides[0][:, 0] + 1j * sides[0][:, 1]) / (sides[1][:, 0] + 1j * sides[1][:, 1]))
    features = [
        light / 1e3,
        (heavy - light) / 1e3,
        np.take_along_axis(ratios, order, 1),
        np.hypot(eta[0] - eta[1], angle),
    ]
    np.testing.assert_allclose(events.mass, mjj[:, None] / 1e3, rtol=1e-9)
    np.testing.assert_allclose(events.features, np.column_stack(features), rtol=1e-6)
    np.testing.assert_array_equal(events.label, frame["label"] == 1)


def refusal(*paths, **options):
    with pytest.raises(SigmaError) as caught:
        load_events(paths, **options)
    return str(caught.value)
