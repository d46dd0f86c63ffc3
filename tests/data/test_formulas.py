"""Formulas, cuts and labels, from a file to its events."""

import h5py
import numpy as np
import pandas as pd
import pytest
from reader_samples import refusal

import sigma_lightning as sl
from sigma_lightning.data.events import summary
from sigma_lightning.data.loading import load_events
from sigma_lightning.tables.readers import table
from sigma_lightning.workflows.inspection import inspect

PT = [[50.0, 20.0], [], [30.0], [70.0, 40.0, 10.0]]
KIND, M = ["G", "T", "G", "G"], [1.0, 2.0, 3.0, 4.0]


def write_root(path, method):
    uproot, awkward = pytest.importorskip("uproot"), pytest.importorskip("awkward")
    with uproot.recreate(path) as file:
        getattr(file, method)("events", {"m": np.array(M), "pt": awkward.Array(PT), "kind": awkward.Array(KIND)})


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file.update(m=M, kind=KIND)
        file.create_dataset("pt", data=np.array([np.array(row) for row in PT], object), dtype=h5py.vlen_dtype("f8"))


WRITERS = {
    "tree": lambda path: write_root(path, "mktree"),
    "rntuple": lambda path: write_root(path, "mkrntuple"),
    "parquet": lambda path: pd.DataFrame({"m": M, "pt": PT, "kind": pd.Categorical(KIND)}).to_parquet(path),
    "hdf5": write_hdf5,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_elements_of_lists_and_text(tmp_path, monkeypatch, capsys, kind):
    monkeypatch.setattr(table, "CHUNK_ROWS", 3)
    WRITERS[kind](path := tmp_path / "events")
    events = load_events([path], mass=["m"], features=["pt[1]", "pt[-1]"], cut="len(pt) >= 2 and kind == 'G'")
    assert (events.features.tolist(), events.row.tolist()) == ([[20, 20], [40, 10]], [0, 3])
    assert "keeps 2 of 4 events" in capsys.readouterr().err
    padded = load_events([path], mass=["m"], features=["where(len(pt) > 0, pt[0], -1)"])
    assert padded.features.T.tolist() == [[50, -1, 30, 70]]
    assert all(part in refusal(path, mass=["m"], features=["pt[1]"]) for part in ("2 of 4", "pt[1]: 2", "len(x)"))
    for feature, advice in (("pt", "as in pt[0]"), ("kind + 1", "kind == 'value'"), ("m[0]", "without an index")):
        assert advice in refusal(path, mass=["2 * m"], features=[feature])


def test_a_trees_cycle_may_be_in_the_key(tmp_path):
    write_root(path := tmp_path / "events.root", "mktree")
    assert len(load_events([path], key="events;1", mass=["m"], features=["len(pt)"])) == 4
    assert "one of: events;1" in refusal(path, key="events;2")


def test_the_arrays_of_the_cms_dijet_search(tmp_path):
    with h5py.File(path := tmp_path / "events.h5", "w") as file:
        file.update(jet_kinematics=[[2869.5, 3, 9], [3100, 2, 8]], jet1_extraInfo=[[0.5, 1], [0.25, 2]])
        file.update(truth_label=[[0], [1]], efficiency=[0.5], other_efficiency=[0.25])
    events = load_events([path], mass=["jet_kinematics[0]"], features=["jet1_extraInfo[0]"])
    assert (events.mass[0, 0], events.features[0, 0], events.label.tolist()) == (2869.5, 0.5, [False, True])
    assert "jet_kinematics[2]  integer, of 3 in a list  8 to 9" in inspect(str(path))
    assert "jet_kinematics[3]: 2" in refusal(path, mass=["jet_kinematics[3]"], features=["jet1_extraInfo[0]"])


def test_the_only_array_of_a_file_is_its_table_unless_a_dataset_is_named(tmp_path):
    with h5py.File(path := tmp_path / "events.h5", "w") as file:
        file.update(x=[[1, 2], [3, 4]], y=[5, 6])
    assert load_events([path], mass=["c1"], features=["c0"]).mass.T.tolist() == [[2, 4]]
    assert "no column 'y'" in refusal(path, mass=["y"], features=["c0"])
    assert load_events([path], mass=["y"], features=["x[0]"]).mass.T.tolist() == [[5, 6]]


@pytest.fixture
def path(tmp_path):
    columns = {"m": M, "x": [5, None, 7, 8], "q": [1, -1, 1, 1], "a-b": M, "v[0]": M, "Label": ["s", "b", "b", "t"]}
    pd.DataFrame(columns).to_csv(tmp_path / "events.csv", index=False)
    return tmp_path / "events.csv"


def test_named_formulas_columns_that_look_like_one_and_what_is_cut_away(path):
    events = load_events([path], mass=["M2 = m^2"], features=["a-b,x/M2", "v[0]+1"], cut="q > 0 and M2 < 10")
    assert (events.mass_names, events.feature_names) == (("M2",), ("a-b", "x/M2", "v[0]+1"))
    np.testing.assert_allclose(np.c_[events.mass, events.features], [[1, 1, 5, 2], [9, 3, 7 / 9, 4]], rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cut": "x > 6"}, "1 of 3 rows"),
        ({"cut": "m > 9"}, "keeps none of 4"),
        ({"cut": "1 > 0"}, "uses no column"),
        ({"cut": "q = 1"}, "Compare with =="),
        ({"features": ["log(q)"]}, "log(q): 1"),
        ({"features": ["q = m + 1"]}, "another name"),
        ({"features": ["sqrt(lable)"]}, "closest names are: Label"),
        ({"features": ["Label == 's'"], "label": "none"}, "truth label"),
        ({"label": "Label"}, "--data.signal"),
        ({"label": "a-b", "signal": ["s"]}, "holds numbers"),
    ],
)
def test_refusals(path, options, message):
    assert message in refusal(path, **{"mass": ["m"], "features": ["q"], **options})


def test_labels_that_are_not_0_and_1(path, capsys):
    def labels(**options):
        found = sl.EventData(path, "m", "a-b", **options).dataset().events.label
        return found if found is None else found.tolist()

    assert labels() is None and "--data.signal" in capsys.readouterr().err
    assert labels(label="none") is None and not capsys.readouterr().err
    assert labels(signal="s") == [True, False, False, False] and labels(signal="s,t") == [True, False, False, True]
    assert labels(label="q", signal=-1) == labels(label="q < 0") == [False, True, False, False]
    with pytest.raises(sl.SigmaError, match="No event has the label"):
        labels(signal="S")


def test_a_missing_label_is_never_background_and_an_unasked_one_drops_nothing(tmp_path):
    columns = {"m": M, "x": M, "truth_label": [0, 1, None, 0], "kind": ["s", "", "b", "b"], "n": ["1", "?", "1.0", "0"]}
    pd.DataFrame(columns).to_csv(path := tmp_path / "events.csv", index=False)
    pick = {"mass": ["m"], "features": ["x"]}
    events = load_events([path], **pick, drop_nonfinite=True)
    assert len(events) == 4 and events.label is None
    for choice in ({"label": "kind", "signal": ["s"]}, {"cut": "kind != 'b'"}):
        assert "data row 1" in refusal(path, **pick, **choice)
    assert "line 3, column 'n'" in refusal(path, **pick, label="n", signal=["1"])


def test_text_is_numbered_alike_in_the_data_and_in_a_signal_file(tmp_path):
    for name, kinds in {"a": "ee mm", "b": "em ee", "signal": "mm em", "other": "tt ee"}.items():
        pd.DataFrame({"m": [1.5, 2.5], "kind": kinds.split()}).to_csv(tmp_path / f"{name}.csv")
    data = sl.EventData([tmp_path / "a.csv", tmp_path / "b.csv"], "m", "kind")
    assert summary(events := data.dataset().events)["categories"] == {"kind": ["ee", "em", "mm"]}
    assert events.features.T.tolist() == [[0, 2, 1, 0]]
    assert data.read([str(tmp_path / "signal.csv")]).features.T.tolist() == [[2, 1]]
    with pytest.raises(sl.SigmaError, match=r"1 of 2 rows.*kind: 1"):
        data.read([str(tmp_path / "other.csv")])


def test_a_mistyped_name_among_many_gets_the_closest(tmp_path):
    pd.DataFrame({f"branch_{i:03}": [1] for i in range(200)} | {"Muon_pt": [1]}).to_csv(tmp_path / "wide.csv")
    message = refusal(tmp_path / "wide.csv", mass=["muonpt"], features=["branch_000"])
    assert "closest names are: Muon_pt." in message and "branch_0" not in message


def test_formulas_that_build_on_each_other_are_computed_once(path):
    chain = ["f0 = m", *(f"f{i + 1} = (f{i} + f{i}) / 2" for i in range(60))]
    assert load_events([path], mass=["q"], features=chain).features[:, -1].tolist() == M


def test_a_subclass_may_have_a_cut_of_its_own(small):
    class Heavy(sl.EventData):
        def __init__(self, path, cut=3.0):
            super().__init__(path)

    assert Heavy(str(small), 3.0).identity != Heavy(str(small), 3.1).identity
