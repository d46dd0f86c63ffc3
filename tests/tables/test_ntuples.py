"""The files that experiments write: wide integers, nested records, folders and partitions."""

import json
import shlex
from collections import Counter
from itertools import pairwise

import awkward as ak
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import uproot
from astropy.io import fits
from astropy.table import MaskedColumn
from astropy.table import Table as Catalogue
from pyarrow import feather, parquet
from reader_samples import refusal, shared

from sigma_lightning.data.events import summary
from sigma_lightning.data.source import Source
from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers import table
from sigma_lightning.workflows.inspection import inspect

FIRST = 637987125186749568
WIDE = pd.DataFrame(
    {
        "M": np.arange(40) + 0.5,
        "id": FIRST + np.arange(40),
        "mask": np.uint64(2**63) + np.arange(40, dtype=np.uint64) % np.uint64(4),
    }
)


def write_root(columns, path, method="mktree", name="T"):
    with uproot.recreate(path) as file:
        getattr(file, method)(
            name, {key: np.asarray(x) if isinstance(x, pd.Series) else x for key, x in columns.items()}
        )
    return path


def write_stream(frame, path):
    with pa.ipc.new_stream(path, (columns := pa.table(frame)).schema) as file:
        file.write_table(columns, 7)


WRITERS = {
    "a.root": write_root,
    "b.root": lambda frame, path: write_root(frame, path, "mkrntuple"),
    "a.parquet": pd.DataFrame.to_parquet,
    "a.feather": pd.DataFrame.to_feather,
    "a.arrows": write_stream,
    "a.csv": pd.DataFrame.to_csv,
    "b.csv": lambda frame, path: frame.to_csv(path, sep=";", decimal=","),
    "a.h5": lambda frame, path: frame.to_hdf(path, key="df"),
    "a.npz": lambda frame, path: np.savez(path, **frame),
    "a.fits": lambda frame, path: Catalogue.from_pandas(frame).write(path),
}


def read(path, mass="M", *features, **options):
    source = Source([str(path)], [mass], list(features) or None, **options).located()
    return source.read(source.path, primary=True, mass_alone=not features)


@pytest.mark.parametrize("name", WRITERS)
def test_integers_stay_integers(tmp_path, monkeypatch, name):
    monkeypatch.setattr(table, "CHUNK_ROWS", 16)
    WRITERS[name](WIDE, path := tmp_path / name)
    assert read(path, cut=f"id % 2 == 0 and id != {FIRST + 2}").row.tolist() == [0, *range(4, 40, 2)]
    events = read(path, "M", "mask", cut="(mask & 1) == 1", event=["id", "mask"])
    assert {key: x.tolist() for key, x in events.identifiers.items()} == WIDE[1::2][["id", "mask"]].to_dict("list")
    assert events.collision is None and read(path, label="id", signal=[str(FIRST + 3)]).label.nonzero()[0].tolist() == [
        3
    ]
    assert summary(events)["categories"] == {"mask": [str(2**63 + 1), str(2**63 + 3)]}
    assert events.features[:, 0].tolist() == [0, 1] * 10


def test_a_missing_integer_rounds_no_other(tmp_path):
    frame = WIDE.astype({"id": "Int64"})
    frame.loc[1, "id"] = None
    frame.to_parquet(tmp_path / "a.parquet"), frame.to_csv(tmp_path / "a.csv")
    Catalogue({"M": WIDE.M, "id": MaskedColumn(WIDE.id, mask=frame.id.isna())}).write(tmp_path / "a.fits")
    for path in tmp_path.iterdir():
        events = read(path, cut="id % 2 == 1", event=["id"], drop_nonfinite=True)
        assert events.identifiers["id"].tolist() == WIDE.id[3::2].tolist()


def test_wide_categories_are_numbered_as_in_the_data_and_not_in_a_run_that_rounded_them(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "CHUNK_ROWS", 2)
    pd.DataFrame({"M": 1.5, "run": [7, 7, 2**30 + 1, 2**30, 3]}).to_parquet(data := tmp_path / "data.parquet")
    pd.DataFrame({"M": 1.5, "run": [2**30 + 1, 7]}).to_csv(signal := tmp_path / "signal.csv")
    source = Source([str(data)], ["M"], ["run"])
    events = source.read(source.path, primary=True)
    assert events.features.T.tolist() == [[1, 1, 3, 2, 0]] and source.read([str(signal)]).features.T.tolist() == [
        [3, 1]
    ]
    for seen, expected in ((summary(events), [1, 1, 3, 2, 0]), ({}, [7, 7, 2**30, 2**30, 3])):
        manifest = json.loads(json.dumps({"source": source.stored(), "events": seen}))
        assert Source.of(manifest).read(source.path, primary=True).features.T.tolist() == [expected]


NESTED = ak.Array(
    [
        {"M": 1.5, "MET": {"pt": 9.0}, "Muon": [{"pt": 30.0, "tight": False}, {"pt": 20.0, "tight": True}]},
        {"M": 2.5, "MET": {"pt": 8.0}, "Muon": []},
        {"M": 3.5, "MET": {"pt": 7.0}, "Muon": [{"pt": 50.0, "tight": True}]},
    ]
)


@pytest.mark.parametrize(
    "write",
    [
        ak.to_parquet,
        lambda events, path: ak.to_parquet(events, path, extensionarray=False),
        lambda events, path: feather.write_feather(ak.to_arrow_table(events), path),
        lambda events, path: write_root({name: events[name] for name in events.fields}, path, "mkrntuple"),
    ],
)
def test_nested_records(tmp_path, write):
    write(NESTED, path := tmp_path / "events")
    events = read(path, "M", "MET.pt", "Muon.pt[Muon.tight][0]", cut="any(Muon.tight)")
    assert events.features.tolist() == [[9, 20], [7, 50]]


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="an older pyarrow writes no views to Parquet")
def test_views_dictionaries_and_decimals(tmp_path):
    columns = {"M": pa.array([1, 2]).cast(pa.decimal128(22, 2)), "kind": pa.array(["a", "b"], pa.string_view())}
    parquet.write_table(pa.table(columns | {"when": pa.array([1, 2], pa.timestamp("s"))}), path := tmp_path / "a")
    assert read(path, cut="kind == 'b'").mass.tolist() == [[2]]
    assert "has type timestamp" in refusal(path, mass=["M"], features=["when"])


def test_a_partitioned_folder(tmp_path, capsys):
    frame = pd.DataFrame({"M": [1.5, 2.5, 3.5], "year": [2018, 2017, 2018], "era": ["A/B", "C", None]})
    frame.to_parquet(tmp_path / "events", partition_cols=["year", "era"])
    (tmp_path / "events" / "_SUCCESS").touch()
    assert read(tmp_path / "events", "M", "year").features.T.tolist() == [[2017, 2018, 2018]]
    assert not capsys.readouterr().err
    assert read(tmp_path / "events", cut="era == 'A/B'", drop_nonfinite=True).mass.tolist() == [[1.5]]


def test_a_partition_hides_no_column_and_its_text_is_numbered_alike_in_all_files(tmp_path):
    frame = pd.DataFrame({"M": [1.5, 2.5, 3.5], "era": ["2016", "2016APV", "2017"], "m": 500})
    frame.to_parquet(tmp_path / "events", partition_cols=["era", "m"])
    events = read(tmp_path / "events", "m", "era")
    assert np.c_[events.mass, events.features].tolist() == [[1.5, 0], [2.5, 1], [3.5, 2]]


def test_maps_and_lists_of_text_are_named_and_condemn_no_other_column(tmp_path):
    pairs = pa.array([[("a", 1.0)]] * 2, pa.map_(pa.string(), pa.float64()))
    parquet.write_table(pa.table({"M": [1.5, 2.5], "map": pairs, "t": [["a"], ["b"]]}), path := tmp_path / "a")
    assert "map.value[0]" in inspect(str(path)) and read(path, cut="t[0] == 'b'").mass.tolist() == [[2.5]]
    for option in ("features", "event"):
        assert "Column 't'" in refusal(path, mass=["M"], **{"features": ["2 * M"], option: ["t"]})


def test_the_nulls_of_fits_tables(tmp_path):
    unsigned = MaskedColumn(np.array([3, 4, 5], "u2"), mask=[0, 1, 0], fill_value=65535)
    Catalogue({"M": unsigned}).write(tmp_path / "binary.fits")
    fits.TableHDU.from_columns([fits.Column("M", "I6", null="-99", array=[3, -99, 5])]).writeto(tmp_path / "text.fits")
    for path in tmp_path.iterdir():
        assert read(path, drop_nonfinite=True).mass.tolist() == [[3], [5]]


def test_a_skim_may_have_left_a_file_empty(tmp_path, capsys):
    WIDE[:0].to_parquet(tmp_path / "a.parquet"), WIDE.to_parquet(tmp_path / "b.parquet")
    assert read(tmp_path).file.tolist() == [1] * 40 and "no events in" in capsys.readouterr().err


def test_a_tree_in_folders_and_a_key_after_the_name(tmp_path):
    with uproot.recreate(path := tmp_path / "a:b.root") as file:
        for folder, mass in (("DF_12", 1.5), ("DF_13", 2.5), ("signal", 9.5)):
            file.mktree(f"{folder}/cand", {"M": np.array([mass])})
    assert "several tables: DF_*/cand, signal/cand" in refusal(path)
    assert read(path, key="DF_*/cand").mass.T.tolist() == read(f"{path}:DF_*/cand").mass.T.tolist() == [[1.5, 2.5]]
    source = Source([f"{path}:DF_12/cand"], ["M"]).located()
    assert source.read([f"{path}:signal/cand"], mass_alone=True).mass.tolist() == [[9.5]]
    with pytest.raises(SigmaError, match="both named"):
        read(f"{path}:DF_12/cand", key="signal/cand")


def test_each_basket_is_decompressed_once(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "CHUNK_ROWS", 10)
    monkeypatch.setattr("sigma_lightning.tables.readers.root._LEAST_ROWS", 10)
    with uproot.recreate(path := tmp_path / "a.root") as file:
        tree = file.mktree("T", {"M": "f8", "x": "f8", "label": "i4", "unused": "f8"})
        for start in (0, 500):
            tree.extend(
                {"M": np.arange(500.0) + start, "x": np.ones(500), "label": np.zeros(500), "unused": np.ones(500)}
            )
    calls, basket = Counter(), uproot.models.TBasket.Model_TBasket
    inflate = basket.read_members
    monkeypatch.setattr(basket, "read_members", lambda *a: calls.update([a[2].index]) or inflate(*a))
    assert read(path, "M", "x").mass[:, 0].tolist() == [*range(1000)]
    assert [*calls.values()] == [1] * 6


def test_fits_extensions(tmp_path):
    flux = fits.Column("flux", "PD()", array=np.array([np.array([1.0, 2.0]), np.array([5.0])], object))
    stars = fits.BinTableHDU.from_columns([fits.Column("M", "E", array=[1.5, 2.5]), flux], name="STARS")
    other = fits.TableHDU.from_columns([fits.Column("M", "F8.2", array=[7.25])])
    fits.HDUList([fits.PrimaryHDU(), stars, other]).writeto(path := tmp_path / "a.fits")
    assert "several tables: STARS, 2" in refusal(path)
    assert read(f"{path}:stars", "M", "sum(flux)").features.T.tolist() == [[3, 5]]
    assert read(path, key="2").mass.tolist() == [[7.25]]
    path.write_bytes(path.read_bytes()[:-2880])
    assert "cut off" in refusal(path, key="2")


def test_lists_that_pandas_wrote_as_text(tmp_path):
    pd.DataFrame({"M": [1.5, 2.5, 3.5], "pt": [[20.5, 10], [], np.array([4.0, 3.0])]}).to_csv(
        path := tmp_path / "a.csv"
    )
    assert read(path, "M", "pt[1]", cut="len(pt) == 2").features.T.tolist() == [[10, 3]]


def suggested(path):
    command = shlex.split(inspect(str(path)).splitlines()[-1])
    starts = [place for place, word in enumerate(command) if word.startswith("--data.")]
    return {command[start][7:]: command[start + 1 : stop] for start, stop in pairwise([*starts, None])}


def test_inspect_offers_no_identifier_as_a_feature_and_no_angle_as_a_mass(tmp_path):
    rng = np.random.default_rng(0)
    ids = {"run": np.arange(99) // 50, "luminosityBlock": np.arange(99) // 9, "eventNumber": np.arange(99) * 7}
    ids |= {"source_id": rng.integers(2**60, size=99), "Unnamed: 0": np.arange(99), "objID": rng.integers(999, size=99)}
    ids |= {"lumi_weight": np.arange(99) % 2, "mcChannelNumber": np.arange(99) % 3, "isSignal": np.arange(99) % 2}
    others = {
        "dphijj": rng.uniform(0, 3, 99),
        "CaloMET_phi": rng.uniform(0, 6, 99),
        "ra": rng.uniform(0, 360, 99),
        "sumEt": rng.exponential(9, 99),
    }
    pd.DataFrame(ids | others | {"nJets": rng.poisson(3, 99)}).to_parquet(path := tmp_path / "a.parquet")
    options = suggested(path)
    assert (options["mass"], options["features"]) == (["sumEt"], ["dphijj", "ra", "nJets"])
    assert options["event"] == ["run", "luminosityBlock", "eventNumber"]


def test_inspect_takes_nanoaod_to_a_pair_mass(tmp_path):
    half = np.arange(1.0, 61)
    muons = {"pt": [half, half], "eta": [0 * half] * 2, "phi": [0 * half, np.pi + 0 * half], "mass": [0 * half] * 2}
    muons["charge"] = [half % 3 > 0, 0 * half]
    muon = ak.from_regular(ak.zip({name: np.transpose(values) for name, values in muons.items()}))
    columns = {"Muon": ak.concatenate([muon, muon[:1, :0]]), "event": np.arange(61, dtype="u8") + 2**63}
    options = suggested(path := write_root(columns | {"CaloMET_phi": np.linspace(-3, 3, 61)}, tmp_path / "a.root"))
    events = read(path, *options["mass"], *options["features"], cut=options["cut"][0], event=options["event"])
    assert events.mass[:, 0] == pytest.approx(2 * half[half % 3 > 0]) and "event" in events.identifiers


@pytest.mark.parametrize(
    ("name", "formula", "cut", "rows", "first"),
    [
        ("wide-integers.root", "M", "id%2==0", 300, 132.1909),
        ("wide-integers.root", "M", "id != 637987125186749570", 599, 132.1909),
        ("wide-integers.root", "mask % 2", "(mask&1)==1", 290, 1),
        ("delphes.root", "Jet.Mass[0]", "Jet_size > 0", 10, 6.668462),
        ("delphes.root", "Jet/Jet.Mass[0]", "Jet > 0", 10, 6.668462),
        ("delphes.root", "`Jet/Jet.Mass`[0]", "any(Jet.PT > 0)", 10, 6.668462),
        ("leaf-list.root", "data_ana_kk.Mphi", None, 1933, 1.0161009),
        ("tree-in-folders.root:DF_*/O2cand", "M", None, 600, 132.1909),
        ("nested-records.parquet", "Muon.pt[0]", "MET.pt == Muon.pt[0]", 600, 20.3754),
        ("awkward-extension.parquet", "Muon_pt[0]", "nMuon>0", 36, 7.240254),
        ("events.feather", "M", None, 600, 132.1909),
        ("lists-as-text.csv", "pt[0]", None, 600, 20.3754),
    ],
)
def test_real_files(name, formula, cut, rows, first):
    file, colon, key = name.partition(":")
    events = read(f"{shared(f'../inputs/{file}')}{colon}{key}", formula, cut=cut)
    assert (len(events), events.mass[0, 0]) == (rows, pytest.approx(first))


@pytest.mark.parametrize(
    ("name", "usable", "unusable"),
    [
        ("delphes.root", "Jet.Mass ", "Particle.fBits"),
        ("sound-file-called-damaged.root", "evtinfo.run ", ""),
        ("gd1_photo.fits", "source_id ", ""),
    ],
)
def test_inspect_of_real_files(name, usable, unusable):
    lines = inspect(str(shared(f"../inputs/{name}"))).splitlines()
    assert any(line.startswith(usable) and " to " in line for line in lines) and "source_id" not in lines[-1]
    assert [line.split()[0] for line in lines if " unusable" in line] == unusable.split()
