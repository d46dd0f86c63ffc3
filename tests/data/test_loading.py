import subprocess
import sys
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
from reader_samples import assert_same_events, jets, refusal, save, shared

from sigma_lightning.data.loading import load_events
from sigma_lightning.dijets import lhco
from sigma_lightning.tables.readers import sizes, table


@pytest.fixture
def write(tmp_path):
    def write(frame, name="events.csv"):
        pd.DataFrame(frame).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return write


def test_lhco_defaults(write):
    events = load_events([write(jets())])
    assert events.mass_names == ("mJJ",) and events.unit == "TeV"
    assert events.feature_names == ("mJ1", "delta_m", "tau21_J1", "tau21_J2", "delta_R")
    arrays = (events.mass, events.features, events.label, events.file, events.row)
    assert [array.dtype.name for array in arrays] == ["float64", "float32", "bool", "int16", "int64"]
    assert all(array.flags.writeable and array.flags.aligned for array in arrays)


def test_several_masses_leave_the_other_features(write):
    events = load_events([write(jets())], mass=["mjj", "mJ1"], delta_r=False)
    assert (events.mass_names, events.feature_names) == (("mJJ", "mJ1"), ("delta_m", "tau21_J1", "tau21_J2"))


def test_raw_and_extra_columns_beside_derived_ones(write):
    frame = jets().assign(ht=2000.0)
    path = write(frame)
    events = load_events([path], mass=["ht"], features=["mj1", "mJ1", "TAU3J2"])
    expected = [frame["mj1"] / 1e3, frame[["mj1", "mj2"]].min(axis=1) / 1e3, frame["tau3j2"]]
    np.testing.assert_allclose(events.features.T, expected, rtol=1e-6)
    assert (events.mass[0, 0], events.unit) == (2000, "")
    assert "several columns" in refusal(path, features=["MJ1"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Its columns are: M, x, Label, truth"),
        ({"mass": ["M"]}, "--data.features"),
        ({"mass": ["M"], "features": []}, "--data.features is empty"),
        ({"mass": ["Q"], "features": ["x"]}, "no column 'Q'. Check --data.mass"),
        ({"mass": ["M"], "features": ["x", "m"]}, "named twice"),
        ({"mass": ["M"], "features": ["label"]}, "truth label"),
        ({"mass": ["truth"], "features": ["x"], "label": "truth"}, "truth label"),
        ({"mass": ["M"], "features": ["x"], "label": "y"}, "no column 'y'. Check --data.label"),
        ({"mass": ["M"], "features": ["x"], "label": "truth"}, "data row 1 (counting from 0) has 2"),
        ({"decimal": ";"}, "--data.decimal"),
    ],
)
def test_bad_choices(write, options, message):
    assert message in refusal(write({"M": [1, 2], "x": [3, 4], "Label": [0, 1], "truth": [0, 2]}), **options)


def test_missing_lhco_column_is_named(write):
    assert "lacks tau2j2" in refusal(write(jets().drop(columns="tau2j2")))


def test_several_files(write, tmp_path, capsys):
    first, second = jets(3, seed=1), jets(4, seed=2)
    paths = [write(first), save(second, tmp_path / "second.h5")]
    events = load_events(paths)
    assert_same_events(events, pd.concat([first, second]))
    assert (events.file.tolist(), events.row.tolist()) == ([0, 0, 0, 1, 1, 1, 1], [0, 1, 2, 0, 1, 2, 3])
    unlabelled = write(second.drop(columns="label"), "unlabelled.csv")
    assert load_events([*paths, unlabelled]).label is None
    assert "No label column in" in capsys.readouterr().err


def test_files_in_different_units_are_not_mixed(write):
    paths = write(jets()), write({"mJJ": [3500], "mJ1": [100]}, "other.csv")
    assert "gives mJJ [TeV], mJ1 [TeV], but" in refusal(*paths, mass=["mJJ"], features=["mJ1"])


def test_bad_paths(write, tmp_path):
    path = write(jets())
    (tmp_path / "link.csv").symlink_to(path)
    assert "same file" in refusal(path, tmp_path / "link.csv")
    assert "No such file" in refusal(tmp_path / "absent.h5")
    assert "folder" in refusal(tmp_path)
    assert "0 files" in refusal()


def test_nonfinite_rows(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(table, "CHUNK_ROWS", 4)
    frame = jets(12).astype(float)
    frame.loc[5, "mj2"] = np.nan
    frame.loc[6, "tau1j1"] = np.inf  # τ21 itself would be finite.
    frame.loc[8, ["pxj2", "pyj2"]] = 0.0
    frame.loc[9, "label"] = np.nan
    frame.loc[10, "tau3j1"] = np.nan  # Not used.
    path = save(frame, tmp_path / "events.h5")
    message = refusal(path)
    assert all(part in message for part in ("4 of 12", "delta_R: 1", "data row 5", "--data.drop_nonfinite true"))
    events = load_events([path], drop_nonfinite=True)
    assert events.row.tolist() == [0, 1, 2, 3, 4, 7, 10, 11]
    assert_same_events(events, frame.loc[events.row])
    assert "4 of 12" in capsys.readouterr().err


def test_features_too_large_for_float32(write):
    assert "No event is left" in refusal(
        write({"M": [1], "x": [1e60]}), mass=["M"], features=["x"], drop_nonfinite=True
    )


def test_more_than_memory_holds(write, monkeypatch):
    monkeypatch.setattr(sizes, "memory_bytes", lambda: 2000)
    assert "memory" in refusal(write(jets()))


def test_memory_follows_the_columns_used(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_CHUNK_BYTES", 2**17)
    block = np.ones((20_000, 50))
    with h5py.File(tmp_path / "wide.h5", "w") as file:
        file["events"] = block
    tracemalloc.start()
    try:
        events = load_events([tmp_path / "wide.h5"], mass=["c0"], features=["c1"])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(events) == len(block) and peak < block.nbytes / 5


def test_reading_needs_no_heavy_package(tmp_path):
    code = (
        "import sys; from sigma_lightning.data.loading import load_events; load_events(sys.argv[1:]);"
        "print({'pandas', 'tables', 'torch', 'lightning', 'pyarrow', 'uproot'} & set(sys.modules))"
    )
    path = save(jets(300), tmp_path / "events.h5", complib="blosc", complevel=1)
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == "set()\n"


def test_real_lhco_events():
    events = load_events([shared("lhco-rd-100k.features.h5")])
    first = [*events.mass[0], *events.features[0]]
    np.testing.assert_allclose(first, [2.38877, 0.12358, 0.32959, 0.72784, 0.72421, 3.06573], atol=6e-6)
    inside = (events.mass[:, 0] > 3.3) & (events.mass[:, 0] < 3.7)
    assert np.bincount(events.label[inside]).tolist() == [12_881, 6_908]


def test_other_real_files():
    cathode = load_events([shared("lhco-rd-signal-region.npy")])
    assert (cathode.feature_names, np.bincount(cathode.label).tolist()) == (lhco.FEATURES[:4], [161_352, 75_299])
    muons = load_events([shared("cms-dimuon-phi.csv")], mass=["M"], features=["pt1", "eta1"])
    assert (len(muons), muons.mass[0, 0], muons.label) == (7_915, 1.09218, None)
    path = shared("third-party-scalars.h5")
    scalars = load_events([path], mass=["mjj"], features=["nj", "pt_1"])
    np.testing.assert_allclose(scalars.features, pd.read_hdf(path)[["nj", "pt_1"]], rtol=1e-6)
    assert "sigma-lightning cluster" in refusal(shared("events_anomalydetection_tiny.h5"))
