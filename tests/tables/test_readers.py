"""Parquet, ROOT and NumPy files, and files of the wrong kind."""

import gzip
import pickle
import sys

import numpy as np
import pytest
from reader_samples import assert_same_events, jets, refusal, save

from sigma_lightning.data.loading import load_events
from sigma_lightning.dijets import lhco
from sigma_lightning.tables.readers import table

CATHODE = np.array([[3.5, 0.125, 0.25, 0.5, 0.75, 3.25, 0], [2.5, 0.25, 0.5, 0.25, 0.5, 2.75, 1]])


def write_parquet(frame, path):
    pytest.importorskip("pyarrow")
    frame.to_parquet(path, row_group_size=16)


def write_root(frame, path, method="mktree"):
    with pytest.importorskip("uproot").recreate(path) as file:
        getattr(file, method)("events", {name: frame[name].to_numpy() for name in frame})


def write_npy(frame, path):
    with path.open("wb") as file:
        np.save(file, frame.to_records(index=False))


WRITERS = {
    "hdf5": save,
    "parquet": write_parquet,
    "tree": write_root,
    "rntuple": lambda frame, path: write_root(frame, path, "mkrntuple"),
    "npy": write_npy,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_format_is_known_by_content_and_read_in_chunks(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(table, "CHUNK_ROWS", 25)
    path, frame = tmp_path / "run:1.dat", jets()
    WRITERS[kind](frame, tmp_path / "written")
    (tmp_path / "written").rename(path)
    assert_same_events(load_events([path]), frame)


@pytest.mark.parametrize("kind", WRITERS)
def test_cut_off_files(tmp_path, kind):
    path = tmp_path / "events"
    WRITERS[kind](jets(), path)
    content = path.read_bytes()
    for size in (20, len(content) // 2, len(content) - 9):
        path.write_bytes(content[:size])
        assert "cut off" in refusal(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.h5", b"", "is empty"),
        ("a.h5", b"M,x\n1,2\n", "not in HDF5 format"),
        ("a.h5", b"<!DOCTYPE html>", "web page"),
        ("a.h5", b"version https://git-lfs.github.com/spec/v1", "Git LFS"),
        ("a.xls", b"\xd0\xcf\x11\xe0", "workbook"),
        ("a.csv.gz", gzip.compress(gzip.compress(b"M,x\n1,2\n", mtime=0), mtime=0), "compressed once more"),
        ("a.pkl", pickle.dumps([1]), "pickle"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
    ],
)
def test_wrong_kinds(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    assert message in refusal(tmp_path / name)


@pytest.mark.parametrize(("module", "start", "extra"), [("uproot", b"root\0", "root")])
def test_missing_optional_package(tmp_path, monkeypatch, module, start, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "events").write_bytes(start)
    assert f"pip install '.[{extra}]'" in refusal(tmp_path / "events")


def test_parquet_nulls_and_lists(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    path = tmp_path / "events.parquet"
    parquet.write_table(arrow.table({"m": [1.0, 2.0], "n.jets": [None, 4], "pts": [[1.0], []]}), path)
    assert load_events([path], mass=["m"], features=["n.jets"], drop_nonfinite=True).features.tolist() == [[4]]
    assert "holds a list" in refusal(path, mass=["m"], features=["pts"])


def test_root_trees_and_branches_that_are_not_flat(tmp_path):
    uproot, awkward = pytest.importorskip("uproot"), pytest.importorskip("awkward")
    path = tmp_path / "events.root"
    flat = {"m": np.array([1.0, 2.0]), "x": np.array([3, 4])}
    with uproot.recreate(path) as file:
        file.mktree("a", flat)
        file.mktree("sub/b", {**flat, "pts": awkward.Array([[1.0], [2.0]]), "note": awkward.Array(["1", "2"])})
    assert "several tables: a, sub/b" in refusal(path)
    assert load_events([path], key="sub/b", mass=["m"], features=["x"]).features.tolist() == [[3], [4]]
    assert "holds a list" in refusal(path, key="sub/b", mass=["m"], features=["pts"])
    assert "holds text" in refusal(path, key="sub/b", mass=["m"], features=["note"])


@pytest.mark.parametrize(("delta_r", "label"), [(True, True), (True, False), (False, True), (False, False)])
def test_cathode_widths(tmp_path, capsys, delta_r, label):
    path = tmp_path / "events.npy"
    np.save(path, np.asfortranarray(CATHODE[:, [True] * 5 + [delta_r, label]]))
    events = load_events([path])
    assert (events.mass_names, events.feature_names, events.unit) == (("mJJ",), lhco.FEATURES[: 4 + delta_r], "TeV")
    assert events.features.tolist() == CATHODE[:, 1 : 5 + delta_r].tolist()
    assert events.label.tolist() == [False, True] if label else events.label is None
    assert "CATHODE order" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (CATHODE[:, :4], "4 columns"),
        (CATHODE * [1000, 1000, 1000, 1, 1, 1, 1], "c0 would be mJJ"),
        (CATHODE[:, [0, 1, 2, 3, 4, 4]], "c5 would be delta_R"),
        (CATHODE[:, [0, 1, 2, 3, 4, 5, 5]], "c6 is not a label"),
        (CATHODE[0], "shape (7,)"),
        (CATHODE[:0], "no events"),
        (CATHODE.astype(complex), "complex"),
        (CATHODE.astype(object), "pickled"),
    ],
)
def test_other_arrays_are_not_guessed(tmp_path, array, message):
    np.save(tmp_path / "events.npy", array)
    assert message in refusal(tmp_path / "events.npy")


def test_array_columns_by_position(tmp_path):
    np.save(tmp_path / "events.npy", CATHODE)
    events = load_events([tmp_path / "events.npy"], mass=["c5"], features=["c0"], label="c6")
    assert (events.mass.tolist(), events.features.tolist()) == ([[3.25], [2.75]], [[3.5], [2.5]])
    assert (events.label.tolist(), events.unit) == ([False, True], "")
