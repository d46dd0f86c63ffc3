from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import uproot
from scipy.stats import ks_2samp

from sigma_lightning.data.loading import load_events
from sigma_lightning.dijets import simulation
from sigma_lightning.dijets.lhco import COLUMNS
from sigma_lightning.dijets.simulation import simulate
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import silence

REAL = Path(__file__).parents[3] / "shared/data/lhco-rd-100k.features.h5"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("toy") / "toy.h5", background=60_000, signal=3_000)


@pytest.fixture(scope="module")
def events(path):
    return load_events([path])


def between(events, low, high):
    return events[(events.mass[:, 0] > low) & (events.mass[:, 0] < high)]


def columns(events):
    return np.column_stack([events.mass, events.features])


def test_pandas_reads_the_official_layout(path):
    frame = pd.read_hdf(path, "df")
    assert list(frame.columns) == [*COLUMNS, "label"]
    assert list(frame.index) == list(range(63_000))
    assert frame.label.value_counts().to_dict() == {0: 60_000, 1: 3_000}
    assert 1_350 < frame.label[:31_500].sum() < 1_650
    leading = np.hypot(frame.pxj1, frame.pyj1)
    assert (leading > np.hypot(frame.pxj2, frame.pyj2)).all()
    assert np.quantile(leading, 0.1) > 1200


def test_background_depends_on_the_seed_alone(tmp_path, monkeypatch):
    def background(**settings):
        frame = pd.read_hdf(simulate(tmp_path / "toy.h5", background=1_000, **settings))
        assert frame.label.sum() == settings["signal"]
        return frame[frame.label == 0].to_numpy()

    plain = background(signal=0)
    monkeypatch.setattr(simulation, "_CHUNK", 128)
    np.testing.assert_array_equal(background(signal=300, resonance=4.2, mass_x=0.3), plain)
    assert not np.allclose(background(signal=0, seed=2), plain)


def test_output_is_pinned(events):
    """Benchmarks quote results on these events, so a change of the model has to be deliberate."""
    expected = [3.16839, 0.1142352, 0.1569923, 0.6220402, 0.5072233, 3.25035]
    np.testing.assert_allclose(columns(events).mean(axis=0), expected, rtol=1e-5)


def test_background_changes_with_the_dijet_mass(events):
    background = events[~events.label]
    counts, _ = np.histogram(background.mass, np.arange(2.0, 5.1, 0.25))
    assert counts[0] < counts[1] < counts[2]
    assert (np.diff(counts[2:]) < 0).all()
    slices = [between(background, mass - 0.1, mass + 0.1).features for mass in (2.5, 3.0, 4.0)]
    assert (np.diff([x[:, 1].mean() for x in slices]) > 0.01).all()
    assert (np.diff([np.quantile(x[:, 4], 0.95) for x in slices]) > 0.15).all()
    assert np.corrcoef(background.features[:, 1], background.features[:, 3])[0, 1] < -0.3


def test_signal_follows_its_settings(tmp_path):
    events = load_events([simulate(tmp_path / "toy.h5", 0, 3_000, resonance=4.5, mass_x=0.3, mass_y=0.8, width=0.05)])
    np.testing.assert_allclose(np.median(columns(events)[:, :3], axis=0), [4.5, 0.3, 0.5], atol=0.025)
    assert len(between(events, 4.45, 4.55)) / 3_000 == pytest.approx(0.61, abs=0.03)


def test_window_gives_the_same_distribution(tmp_path, events):
    path = simulate(tmp_path / "extra.h5", 8_000, 0, seed=2, window=(3.3, 3.7), labels=False)
    assert list(pd.read_hdf(path).columns) == list(COLUMNS)
    extra = load_events([path])
    assert len(extra) == len(between(extra, 3.3, 3.7)) == 8_000
    inclusive = between(events[~events.label], 3.3, 3.7)
    assert ks_2samp(columns(extra), columns(inclusive)).pvalue.min() > 0.001


@pytest.mark.parametrize("window", [(1.5, 1.51), (8.99, 9.0)])
@pytest.mark.parametrize("signal", [(8.9, 7.0, 0.1, 0.001), (1.6, 0.001, 0.001, 1.6), (5.0, 2.0, 2.0, 0.1)])
def test_extreme_settings_stay_physical(tmp_path, window, signal):
    events = load_events([simulate(tmp_path / "toy.h5", 500, 500, 1, *signal, window=window)])
    assert len(between(events, window[0] - 1e-9, window[1] + 1e-9)) == 1_000


@pytest.mark.skipif(not REAL.exists(), reason="needs the LHCO sample")
def test_resembles_the_real_sample(events):
    real = load_events([REAL])
    for label in (False, True):
        for window in ((0, 13), (3.3, 3.7)):
            toy, truth = (columns(between(e[e.label == label], *window)) for e in (events, real))
            assert ks_2samp(toy[:10_000], truth[:10_000], method="asymp").statistic.max() < 0.1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"background": -1}, "background is -1"),
        ({"signal": 2.5}, "signal is 2.5"),
        ({"seed": -3}, "seed is -3"),
        ({"background": 0, "signal": 0}, "add up to 0"),
        ({"background": 10**12}, "100,000,000 in all"),
        ({"resonance": 3500}, "in TeV"),
        ({"resonance": float("nan")}, "resonance is nan"),
        ({"mass_x": 500}, "at most 2.8"),
        ({"mass_y": 0}, "positive masses"),
        ({"width": 0}, "width is 0"),
        ({"window": (3.7, 3.3)}, "rising"),
        ({"window": (3300, 3700)}, "in TeV"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, settings, message):
    with pytest.raises(SigmaError, match=message):
        simulate(tmp_path / "toy.h5", **settings)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("space", [0, 2_000, 1_000_000])
def test_full_disk_leaves_no_file(tmp_path, space):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (space, before[1]))
    try:
        with silence(), pytest.raises(SigmaError, match="Cannot write"):
            simulate(tmp_path / "toy.h5", 20_000, 0)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("labels", [True, False])
def test_a_root_file_holds_the_same_events_as_an_ntuple(tmp_path, monkeypatch, labels):
    monkeypatch.setattr("sigma_lightning.dijets.simulation._CHUNK", 700)
    frame = pd.read_hdf(simulate(tmp_path / "toy.h5", 1900, 101, labels=labels))
    with uproot.open(simulate(tmp_path / "toy.root", 1900, 101, labels=labels)) as file:
        assert file["Events"].classname == "TTree"
        tree = file["Events"].arrays(library="np")
    pt, eta, phi, mass, tau3 = (np.stack(tree[f"Jet_{name}"]) for name in ("pt", "eta", "phi", "mass", "tau3"))
    rebuilt = {"px": pt * np.cos(phi), "py": pt * np.sin(phi), "pz": pt * np.sinh(eta), "m": mass, "tau3": tau3}
    for name, values in rebuilt.items():
        assert values == pytest.approx(frame[[f"{name}j1", f"{name}j2"]].to_numpy(), rel=1e-5, abs=1e-3)
    assert (tree["nJet"] == 2).all() and (pt[:, 0] >= pt[:, 1]).all()
    assert set(tree["run"]) == {1, 2, 3, 4} and len(set(zip(tree["run"], tree["event"], strict=True))) == 2001
    assert (tree["weight"].mean(), tree["weight"].std()) == pytest.approx((1, 0.1), abs=0.01)
    assert np.array_equal(tree["label"], frame["label"]) if labels else "label" not in tree
