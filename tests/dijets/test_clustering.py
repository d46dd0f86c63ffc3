import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from sigma_lightning.data.loading import load_events
from sigma_lightning.dijets import clustering
from sigma_lightning.dijets.clustering import cluster
from sigma_lightning.dijets.lhco import COLUMNS
from sigma_lightning.dijets.simulation import simulate
from sigma_lightning.errors import SigmaError

pytest.importorskip("fastjet")

TINY = Path(__file__).parents[3] / "shared/data/events_anomalydetection_tiny.h5"


def spray(rng, pt, eta, phi):
    """Thirty particles in three prongs, all well inside one jet."""
    prongs = np.repeat([[0.2, 0.0], [-0.1, 0.15], [-0.1, -0.2]], 10, axis=0)
    return np.column_stack([pt * rng.dirichlet(np.full(30, 3)), rng.normal((eta, phi), 0.02, (30, 2)) + prongs])


@pytest.fixture(scope="module")
def jets():
    """(event, jet, particle, 3), with the jets in rising pT. The second straddles φ = π."""
    rng = np.random.default_rng(0)
    places = [(100, 3.0, 1.5), (900, -0.5, np.pi), (1300, 0.4, 0.0)]
    return np.array([[spray(rng, *place) for place in places] for _ in range(7)])


@pytest.fixture
def frame(jets):
    particles = jets.reshape(len(jets), -1, 3).copy()
    particles[..., 2] = wrap(particles[..., 2])
    rows = np.zeros((len(jets), 2101))
    rows[:, :270] = particles.reshape(len(jets), -1)
    rows[:, 2100] = np.arange(len(jets)) % 2
    return pd.DataFrame(rows)


def run(frame, folder, **options):
    frame.to_hdf(folder / "raw.h5", key="df", mode="w", complib="blosc", complevel=5)
    return pd.read_hdf(cluster(folder / "raw.h5", folder / "out.h5", **options))


def wrap(angle):
    return (angle + np.pi) % (2 * np.pi) - np.pi


def momenta(particles):
    pt, eta, phi = particles.T
    return (pt * [np.cos(phi), np.sin(phi), np.sinh(eta), np.cosh(eta)]).T


def subjets(particles, n):
    """Rapidity and azimuth of the exclusive kT subjets, by brute force."""
    p = momenta(particles)
    while True:
        pt2, y, phi = p[:, 0] ** 2 + p[:, 1] ** 2, np.arctanh(p[:, 2] / p[:, 3]), np.arctan2(p[:, 1], p[:, 0])
        if len(p) == n:
            return np.column_stack([y, phi])
        distance = np.minimum.outer(pt2, pt2) * ((y[:, None] - y) ** 2 + wrap(phi[:, None] - phi) ** 2)
        np.fill_diagonal(distance, np.inf)
        i, j = np.unravel_index(distance.argmin(), distance.shape)
        p[i] += p[j]
        p = np.delete(p, j, axis=0)


def tau(particles, n, radius):
    """N-subjettiness without FastJet: each axis walks to the pT-weighted geometric median of its particles."""
    pt, axes = particles[:, 0], subjets(particles, n)
    for _ in range(40):
        offset = particles[:, None, 1:] - axes
        offset[..., 1] = wrap(offset[..., 1])
        distance = np.linalg.norm(offset, axis=2) + 1e-12
        weight = (distance == distance.min(axis=1, keepdims=True)) * pt[:, None] / distance
        axes = axes + (weight[..., None] * offset).sum(axis=0) / weight.sum(axis=0)[:, None]
    return pt @ distance.min(axis=1) / (pt.sum() * radius)


@pytest.mark.parametrize("radius", [1.0, 0.8])
def test_features_match_an_independent_calculation(tmp_path, monkeypatch, frame, jets, radius):
    monkeypatch.setattr(clustering, "_BATCH", 4)
    result = run(frame, tmp_path, radius=radius)
    assert list(result.columns) == [*COLUMNS, "label"]
    assert list(result.label) == list(frame[2100])
    found = result[list(COLUMNS)].to_numpy().reshape(-1, 7)
    for features, particles in zip(found, jets[:, [2, 1]].reshape(-1, 30, 3), strict=True):
        *p, energy = momenta(particles).sum(axis=0)
        np.testing.assert_allclose(features[:4], [*p, np.sqrt(energy**2 - np.dot(p, p))], rtol=1e-9)
        np.testing.assert_allclose(features[4:], [tau(particles, n, radius) for n in (1, 2, 3)], rtol=2e-3)


def test_layouts_give_the_same_features(tmp_path, frame):
    plain = run(frame, tmp_path)
    pd.testing.assert_frame_equal(run(frame.drop(columns=2100), tmp_path), plain.drop(columns="label"))
    pd.testing.assert_frame_equal(run(frame.rename(columns=str).rename(columns={"2100": "label"}), tmp_path), plain)
    # The label and one padding column share a block of integers.
    frame[[300, 2100]] = frame[[300, 2100]].astype(int)
    pd.testing.assert_frame_equal(run(frame, tmp_path), plain)
    with h5py.File(tmp_path / "raw.h5", "r+") as file:
        assert file["df"].attrs["nblocks"] == 2
        # Python 2 wrote ASCII attributes, a pickled None for the encoding, and no `errors`.
        file["df"].attrs.update(encoding=np.bytes_("N."), pandas_type=np.bytes_("frame"))
        del file["df"].attrs["errors"]
    pd.testing.assert_frame_equal(pd.read_hdf(cluster(tmp_path / "raw.h5", tmp_path / "out.h5")), plain)


@pytest.mark.parametrize("batch", [1, 4])
def test_bad_events_keep_their_rows_and_are_counted(tmp_path, monkeypatch, capsys, frame, batch):
    plain = run(frame, tmp_path)
    monkeypatch.setattr(clustering, "_BATCH", batch)
    frame.iloc[1, 90:2100] = 0  # one jet
    frame.iloc[2, :2100] = 0  # no particles
    frame.iloc[3, 2] = np.nan
    frame.iloc[4, 0] = -1
    frame.iloc[5, 1] = 1e4
    result = run(frame, tmp_path)
    assert result[list(COLUMNS)][1:6].isna().all(axis=None)
    assert list(result.label) == list(plain.label)
    pd.testing.assert_frame_equal(result.iloc[[0, 6]], plain.iloc[[0, 6]])
    message = capsys.readouterr().err
    assert all(part in message for part in ("5 of 7", "2 with fewer than two", "3 with non-finite", "is row 1,"))
    assert list(load_events([tmp_path / "out.h5"], drop_nonfinite=True).row) == [0, 6]


def test_jets_of_one_particle_have_no_substructure(tmp_path):
    row = np.zeros((1, 2100))
    row[0, :6] = [1000, 0.3, 0, 1200, -0.2, 3]
    result = run(pd.DataFrame(row), tmp_path)
    np.testing.assert_allclose(result.filter(regex="^(m|tau)"), np.zeros((1, 8)), atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 0}, "radius is 0"),
        ({"radius": float("nan")}, "radius is nan"),
        ({"min_pt": -1}, "min_pt is -1"),
        ({"min_pt": 1000}, "7 of 7 events"),
        ({"key": "other"}, "Set --key to one of: df"),
    ],
)
def test_bad_options_leave_no_file(tmp_path, frame, options, message):
    with pytest.raises(SigmaError, match=message):
        run(frame, tmp_path, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["raw.h5"]


def test_wrong_files_are_refused(tmp_path, frame):
    raw, out = tmp_path / "raw.h5", tmp_path / "out.h5"
    with pytest.raises(SigmaError, match="not a readable file"):
        cluster(raw, out)
    with pytest.raises(SigmaError, match="already a feature file"):
        cluster(simulate(raw, 10, 0), out)
    with pytest.raises(SigmaError, match="has 600 columns"):
        run(frame.iloc[:, :600], tmp_path)
    with pytest.raises(SigmaError, match="no events"):
        run(frame[:0], tmp_path)
    frame.to_hdf(raw, key="df", mode="w")
    raw.write_bytes(raw.read_bytes()[:50_000])
    with pytest.raises(SigmaError, match="cut off"):
        cluster(raw, out)


def test_input_is_never_overwritten(tmp_path, frame):
    raw = tmp_path / "raw.h5"
    frame.to_hdf(raw, key="df")
    before = raw.read_bytes()
    (tmp_path / "link").symlink_to(tmp_path)
    for out in (raw, tmp_path / "link/raw.h5", tmp_path / "new/../raw.h5"):
        with pytest.raises(SigmaError, match="raw file itself"):
            cluster(raw, out)
    assert raw.read_bytes() == before


def test_missing_fastjet_gives_the_install_command(tmp_path, monkeypatch, frame):
    monkeypatch.setitem(sys.modules, "fastjet", None)
    with pytest.raises(SigmaError, match="pip install fastjet"):
        run(frame, tmp_path)


@pytest.mark.skipif(not TINY.exists(), reason="needs the organisers' raw sample")
def test_organisers_file(tmp_path):
    raw = tmp_path / "raw.h5"
    raw.write_bytes(TINY.read_bytes())
    with h5py.File(raw, "r+") as file:  # The first events are enough, and quick.
        file["df/block0_values"].resize(70, axis=0)
        labels = file["df/block0_values"][:, -1]
    events = load_events([cluster(raw, tmp_path / "out.h5")])
    assert labels.any()
    np.testing.assert_array_equal(events.label, labels)
    np.testing.assert_allclose(events.mass[:3, 0], [2.580490, 3.859315, 2.480770], atol=1e-6)
