"""Data that are no local file: tables in memory, and URLs."""

import gc
import http.server
import shutil
import threading
from functools import partial

import awkward as ak
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from astropy.table import MaskedColumn, QTable
from support import TINY

import sigma_lightning as sl
from sigma_lightning.data.locations import locate
from sigma_lightning.tables import frames

COLUMNS = {"m": np.array([1.5, 2.5]), "x": np.array([3, 4], ">i4"), "id": np.array([2**64 - 1, 5], np.uint64)}


class Heavy(sl.EventData):
    def __init__(self, path, **options):
        super().__init__(path, **options)


@pytest.mark.parametrize(
    "data",
    [
        COLUMNS,
        {name: column.tolist() for name, column in COLUMNS.items()} | {"odd": [1, "a"], "jets": np.ones((2, 3))},
        COLUMNS | {"pt": ak.Array([[1.0], []])},
        pd.DataFrame(COLUMNS | {"x": [3, 4], 7: [{}, 1]}).set_index("id"),
        pd.DataFrame(COLUMNS | {"x": pd.arrays.SparseArray([3.0, 4]), "bin": pd.cut([1, 2], 2)})
        .set_index("m", drop=False)
        .set_index("id", append=True),
        pa.table(COLUMNS | {"x": [3, 4]}),
        np.rec.fromarrays(list(COLUMNS.values()), names=list(COLUMNS)),
        [{name: column[:1] for name, column in COLUMNS.items()}, {"m": [2.5], "x": [4], "id": [5]}],
    ],
)
def test_tables_in_memory(data):
    events = (module := Heavy(data, mass="m", features="x", event="id")).dataset().events
    assert np.c_[events.mass, events.features].tolist() == [[1.5, 3], [2.5, 4]]
    assert events.identifiers["id"].tolist() == [2**64 - 1, 5]
    assert module.config()["init_args"]["path"] == Heavy(data).source.path


@pytest.mark.parametrize(
    ("data", "message"), [({"m": [1], "x": [1, 2]}, "one length"), (np.ones((3, 2)), "is no data")]
)
def test_what_is_no_table(data, message):
    with pytest.raises(sl.SigmaError, match=message):
        sl.EventData(data)


def test_what_is_missing_in_memory_stays_missing():
    table = QTable(
        {"m": MaskedColumn([1.5, 2.5, 3.5], mask=[0, 1, 0], unit="GeV"), "x": np.array(["a", "b", np.nan], object)}
    )
    assert sl.EventData(table, "m", "x", drop_nonfinite=True).dataset().events.row.tolist() == [0]


@pytest.mark.slow
def test_a_run_keeps_its_table_and_its_scores_keep_the_identifiers(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"m": 2.5 + rng.exponential(0.8, 8000), "x": rng.normal(size=8000), "y": rng.normal(size=8000)}
    )
    frame = frame.assign(row=2**63 + np.arange(8000, dtype=np.uint64), w=np.where(rng.random(8000) < 0.2, -1, 1))
    frame.loc[:199, ["m", "x", "y", "w"]] = rng.normal([3.5, 2, -2, 1], [0.08, 0.2, 0.2, 0], (200, 4))
    data = {"data": {"mass": "m", "features": ["x", "y"], "event": "row", "weight": "w"}}
    sl.fit(frame[:999], tmp_path / "first", [TINY, data, {"trainer": {"max_steps": 1}}])
    sl.fit(frame, tmp_path / "first", [TINY, data, {"trainer": {"max_epochs": 4}}], overwrite=True)
    frames._folder().cleanup(), frames._folder.cache_clear(), gc.collect()
    shutil.move(tmp_path / "first", run := tmp_path / "moved")
    assert len(list((run / "data").iterdir())) == 1

    (peak,) = sl.scan(run, tmp_path / "scan", range=(3.3, 3.7), width=0.4, workers=1)["peaks"]
    assert peak["local_z"] > 4 and abs(peak["signal_events"] - 200) < 3 * peak["signal_events_error"]
    again = sl.score(tmp_path / "scan", (3.3, 3.7), frame, tmp_path / "again.csv")
    for scores in map(pd.read_csv, (tmp_path / "scan" / "scores.csv", again)):
        assert (
            scores[["event.row", "weight"]].to_dict("split")["data"]
            == frame.loc[scores.row, ["row", "w"]].to_dict("split")["data"]
        )


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder, its address, and the files that have been asked for."""
    monkeypatch.setenv("SIGMA_LIGHTNING_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    (folder := tmp_path / "served").mkdir()
    fetched = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            fetched.extend([self.path] * (self.command == "GET"))

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.005,)).start()
        yield folder, f"http://127.0.0.1:{server.server_port}", fetched
        server.shutdown()


def test_a_url_is_fetched_once_and_again_when_it_has_changed(served):
    folder, address, fetched = served

    def masses():
        return sl.EventData(f"{address}/a.h5:df", "m", "x").dataset().events.mass[:, 0].tolist()

    pd.DataFrame({"m": [1.5, 2.5], "x": [3, 4]}).to_hdf(folder / "a.h5", key="df")
    assert masses() == masses() == [1.5, 2.5] and fetched == ["/a.h5"]
    pd.DataFrame({"m": np.ones(900), "x": 1}).to_hdf(folder / "a.h5", key="df")
    assert masses() == [1] * 900


def test_a_pattern_in_a_url_and_what_cannot_be_fetched(served):
    folder, address, _ = served
    for name in ("b.csv", "a.csv", "c.txt"):
        (folder / name).write_text(name)
    assert [name[-6:] for name in locate([f"{address}/*.csv"])] == ["/a.csv", "/b.csv"]
    pd.DataFrame({"m": [1.5, 2.5], "year": [7, 8]}).to_parquet(folder / "parts", partition_cols=["year"])
    assert sl.EventData(f"{address}/parts/**/*.parquet", "m", "year").dataset().events.features.T.tolist() == [[7, 8]]
    (folder / "a.csv.gz").write_text("packed")
    with pytest.raises(sl.SigmaError, match="count twice"):
        locate([f"{address}/a.*"])
    for url, message in ((f"{address}/absent.csv?token=secret", "404"), ("nothing://a/b.csv", "not known")):
        with pytest.raises(sl.SigmaError, match=f"Cannot fetch .*{message}") as caught:
            locate([url])
        assert "secret" not in str(caught.value)
