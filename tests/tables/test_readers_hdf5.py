import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
from reader_samples import assert_same_events, jets, refusal, save

from sigma_lightning.data.loading import load_events

LAYOUTS = ["fixed", "table"]
COMPRESSIONS = [None, "zlib", "bzip2", "blosc", "blosc2"]
COMPRESSIONS += [f"blosc:{codec}" for codec in ("lz4", "lz4hc", "zlib", "zstd")] + ["blosc2:zstd"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "events.h5"


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("complib", COMPRESSIONS)
def test_pandas_compressions(path, layout, complib):
    frame = jets(300)
    save(frame, path, key="any/key", format=layout, complib=complib, complevel=1 if complib else 0)
    assert_same_events(load_events([path]), frame)


def test_lzo_is_refused_with_a_conversion(path):
    with h5py.File(path, "w") as file:
        for name in ("m", "x"):
            dataset = file.create_dataset(name, (4,), "f8", chunks=(4,), compression=305, allow_unknown_filter=True)
            dataset.id.write_direct_chunk((0,), b"compressed")
    message = refusal(path, mass=["m"], features=["x"])
    assert "filter 305" in message and "ptrepack" in message


@pytest.mark.parametrize("options", [{}, {"format": "table"}, {"format": "table", "data_columns": ["MJ1", "LABEL"]}])
def test_any_order_and_case_beside_other_types(path, options):
    frame = jets()
    stored = frame.assign(label=frame["label"] == 1, note="text").iloc[:, ::-1].rename(columns=str.upper)
    assert_same_events(load_events([save(stored, path, **options)]), frame)


@pytest.mark.parametrize(
    ("layout", "values", "problem"),
    [
        *[(layout, ["a", "b"], "text") for layout in LAYOUTS],
        *[(layout, pd.to_datetime(["2020-01-01", "2021-01-01"]), "dates") for layout in LAYOUTS],
        ("table", pd.Categorical([10, 20]), "categorical"),
    ],
)
def test_columns_that_are_not_numbers(path, layout, values, problem):
    save(pd.DataFrame({"m": [1.0, 2.0], "τ": [3, 4], "odd": values}), path, format=layout)
    assert problem in refusal(path, mass=["m"], features=["odd + 0"])
    assert load_events([path], mass=["m"], features=["τ"]).features.tolist() == [[3], [4]]


def test_empty_and_multi_level_frames(path):
    assert "no events" in refusal(save(jets().iloc[:0], path))
    levels = pd.DataFrame([[1.0, 2.0]], columns=pd.MultiIndex.from_tuples([("a", "m"), ("a", "x")]))
    assert "not plain text" in refusal(save(levels, path))


def test_compound_dataset(path):
    frame = jets()
    with h5py.File(path, "w", userblock_size=512) as file:
        file["run/events"] = frame.to_records(index=False, column_dtypes={"mj1": ">f8"})
    assert_same_events(load_events([path]), frame)


def test_one_dataset_for_each_column(path):
    frame = jets()
    with h5py.File(path, "w") as file:
        file.update({name: frame[name].to_numpy() for name in frame if name != "label"})
        file.update(label=frame[["label"]].to_numpy(), version=3, edges=np.arange(5.0), image=np.ones((40, 3)))
        file["broken"] = h5py.SoftLink("/nowhere")
    assert_same_events(load_events([path]), frame)
    assert "5 rows where the others have 40" in refusal(path, features=["edges"])
    assert "holds a list" in refusal(path, features=["image"])


def test_several_tables_are_listed(path):
    save(jets(seed=1), path, key="background")
    save(jets(seed=2), path, key="signal", format="table")
    assert "several tables: background, signal. Choose one with --data.key" in refusal(path)
    assert "one of: background, signal" in refusal(path, key="df")
    assert_same_events(load_events([path], key="/signal"), jets(seed=2))


@pytest.mark.parametrize("chunks", [None, (5,)])
def test_unwritten_rows_are_not_read_as_zeros(path, chunks):
    with h5py.File(path, "w") as file:
        file["m"] = np.arange(10.0)
        unfinished = file.create_dataset("x", (10,), "f8", chunks=chunks)
        if chunks:
            unfinished[:5] = 1
    assert "never written" in refusal(path, mass=["m"], features=["x"])


def test_virtual_dataset_needs_its_source(path):
    part = path.with_name("part.h5")
    with h5py.File(part, "w") as file:
        file["x"] = [5.0, 6.0]
    layout = h5py.VirtualLayout((2,), "f8")
    layout[:] = h5py.VirtualSource(part.name, "x", (2,))
    with h5py.File(path, "w") as file:
        file["m"] = [1.0, 2.0]
        file.create_virtual_dataset("x", layout)
    assert load_events([path], mass=["m"], features=["x"]).features.tolist() == [[5], [6]]
    part.unlink()
    assert "part.h5, which is missing" in refusal(path, mass=["m"], features=["x"])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("width", [2100, 2101])
def test_raw_constituents_point_to_cluster(path, layout, width):
    save(pd.DataFrame(np.zeros((2, width))), path, format=layout)
    assert f"sigma-lightning cluster {path} --out FEATURES.h5" in refusal(path)


@pytest.mark.parametrize(("shape", "message"), [((10**9, 6), "limit is 100,000,000"), ((5, 10**9), "limit is 10,000")])
def test_limits_are_checked_before_reading(path, shape, message):
    with h5py.File(path, "w") as file:
        file.create_dataset("events", shape, "f4", chunks=(5, 5))
    assert message in refusal(path, mass=["c0"], features=["c1"])


def test_pickled_attributes_are_never_run(path):
    marker = path.with_name("made")
    save(jets(), path, format="table")
    with h5py.File(path, "r+") as file:
        file["df/table"].attrs["values_block_0_kind"] = np.bytes_(f"(lp0\ncos\nmkdir\n(V{marker}\ntRa.".encode())
    assert "not plain text" in refusal(path)
    assert not marker.exists()


@pytest.mark.parametrize(
    "pickled",
    [pickle.dumps([np.str_("τ \\"), np.int64(7), 8], protocol=0), b"(lp1\nV\\u03c4 \\u005c\np2\naS'7'\naL8L\na."],
)
def test_names_from_numpy_and_from_python_2(path, pickled):
    save(pd.DataFrame([[1.0, 2.0, 3.0]], columns=[*"abc"]), path, format="table")
    with h5py.File(path, "r+") as file:
        file["df/table"].attrs["values_block_0_kind"] = np.bytes_(pickled)
    assert load_events([path], mass=["τ \\"], features=["8", "7"]).features.tolist() == [[3, 2]]
