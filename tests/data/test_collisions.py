"""Rows of one collision: named by --data.event or found, in a fit's events and in a spectrum alone."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sigma_lightning as sl
from sigma_lightning.data.collisions import renumbered
from sigma_lightning.data.copies import describe_collisions, find_collisions
from sigma_lightning.data.dataset import load_dataset
from sigma_lightning.data.events import concatenate
from sigma_lightning.data.source import Source
from sigma_lightning.data.spectrum import read_spectrum
from sigma_lightning.data.splits import split


def table(rows, seed=0):
    rng = np.random.default_rng(seed)
    columns = {"m": 100 + rng.exponential(50, rows), "pt": rng.gamma(3, 10, rows), "eta": rng.normal(size=rows)}
    return pd.DataFrame(columns | {"iso": rng.beta(2, 5, rows)})


def candidates(collisions=2000):
    """The index is the collision."""
    rng = np.random.default_rng(1)
    frame = table(collisions).loc[np.arange(collisions).repeat(1 + rng.poisson(2, collisions))]
    return frame.assign(m=frame.m * rng.normal(1, 0.01, len(frame))).sample(frac=1, random_state=0)


def digits(frame, count):
    return frame.map(lambda value: float(f"{value:.{count}g}"))


def found(frame, features=("pt", "eta", "iso")):
    return find_collisions(frame[["m"]].to_numpy(), frame[list(features)].to_numpy(np.float32))


def is_index(collision, frame):
    return np.array_equal(renumbered(collision), renumbered(frame.index.to_numpy()))


def spectrum(frame, path, **options):
    frame.to_csv(path, index=False)
    return read_spectrum(Source([str(path)], ["m"], **options))


@pytest.mark.parametrize("kind", ["candidates", "six digits", "six decimals", "tail", "few", "three decimals", "codes"])
def test_correlated_rows_are_found(kind):
    first = table(10_000)
    frame = {
        "candidates": candidates,
        "six digits": lambda: pd.concat([first, digits(first, 6)]),
        "six decimals": lambda: pd.concat([first, first.round(6)]),
        "tail": lambda: pd.concat([first, first[first.m > 200]]),
        "few": lambda: pd.concat([first, first[:100]]),
        "three decimals": lambda: pd.concat([first, first]).round(3),
        "codes": lambda: pd.concat([first, first, table(10_050, 1)[10_000:].assign(pt=-999, eta=-999, iso=-999)]),
    }[kind]()
    assert is_index(found(frame), frame)


@pytest.mark.parametrize("rows", [60, 1000, 30_000])
def test_chance_makes_no_collisions(rows):
    frame = table(rows)
    some = (frame.index % 10 == 0)[:, None]
    tables = [frame, *(frame.round(count) for count in range(5)), *(digits(frame, count) for count in (2, 3, 4))]
    tables += [frame.mask(some.repeat(4, 1), frame.round(count)) for count in (0, 1)]
    tables += [frame.mask(some & [False, True, True, True], -999), frame.mask(some & [False, False, True, True], -999)]
    tables += [frame.assign(eta=frame.pt.round(2) * 2, iso=frame.pt.round(2) ** 0.5, pt=frame.pt.round(2))]
    tables += [frame.round(1) + table(rows, 1).round(1), frame.astype(np.float16).astype(float)]
    for number, each in enumerate(tables):
        for features in (["pt", "eta", "iso"], ["eta", "iso"], ["pt"], []):
            assert found(each, features) is None, (number, features)


def test_copies_of_a_finely_written_mass_need_no_fine_features():
    frame = pd.concat([table(5000)] * 2)
    assert 5000 <= found(frame, []).max() + 1 < 5050 and found(frame.round(1), []) is None
    assert found(frame.assign(pt=frame.pt // 30), ["pt"]).max() + 1 == pytest.approx(5000, rel=0.02)


def test_the_description_names_what_was_found(tmp_path):
    first = table(3000)
    tail = first[first.m > 200]
    said = describe_collisions(spectrum(pd.concat([first, digits(tail, 6)]), tmp_path / "a.csv"))
    assert f"{len(tail)} of {3000 + len(tail):,} rows are copies of others, at m from 200" in said
    assert "share a collision" in describe_collisions(spectrum(candidates(), tmp_path / "b.csv"))
    assert describe_collisions(spectrum(first, tmp_path / "c.csv")) is None


def test_collisions_follow_their_rows():
    events = sl.Events.from_columns({"m": [1, 2, 3]}, {"x": [4, 5, 6]}, collision=["b", "a", "b"])
    alone = sl.Events.from_columns({"m": [1, 2]}, {"x": [4, 5]}, collision=[7, 8])
    assert events[1:].collision.tolist() == [1, 0] and alone.collision is None
    assert renumbered(concatenate([events, alone, events]).collision).tolist() == [0, 1, 0, 2, 3, 4, 5, 4]
    with pytest.raises(sl.SigmaError, match="one length"):
        sl.Events.from_columns({"m": [1, 2]}, {"x": [4, 5]}, collision=[7])


def test_the_split_parts_no_collision_and_is_unchanged_without_any():
    collision = candidates().index.to_numpy()
    train, validation = split(len(collision), 0.15, 3, collision)
    assert sorted([*train, *validation]) == list(range(len(collision)))
    assert not set(collision[train]) & set(collision[validation]) and abs(len(validation) - 0.15 * len(collision)) < 10
    assert np.array_equal(np.concatenate(split(100, 0.15, 3)[::-1]), np.random.RandomState([3, 1]).permutation(100))


@pytest.mark.parametrize("event", [["run", "event"], ["run,event"], ["name"], ["run * 1000 + event"]])
def test_named_columns_join_rows_across_files(tmp_path, event):
    frame = table(600).set_index(np.arange(600) % 250)
    frame = frame.assign(run=frame.index // 50, event=2**40 + frame.index % 50, name=[f"e{i}" for i in frame.index])
    frame[:300].to_csv(tmp_path / "a.csv", index=False)
    frame[300:].to_parquet(tmp_path / "b.parquet", index=False)
    data = sl.EventData([tmp_path / "a.csv", tmp_path / "b.parquet"], "m", "pt", event=event)
    assert is_index(data.dataset().events.collision, frame) and data.source.event == event
    assert sl.EventData(tmp_path / "a.csv", "m", "pt").identity != data.identity


@pytest.mark.parametrize(
    ("column", "event", "message"),
    [
        (2.0**53 + np.arange(300), "id", "floating-point"),
        (2.0**60 + np.arange(300), "id % 1000", "floating-point"),
        (2**60 + np.arange(300), "id / 1", "floating-point"),
        (np.arange(300) // 150, "id", "too many for one collision"),
        (np.r_[np.nan, np.arange(299)], "id", "missing"),
        (np.arange(300), "run", "Check --data.event"),
        (np.arange(300), "label", "truth label"),
        (np.arange(300), "", "--data.event is empty"),
    ],
)
def test_bad_identifiers_are_refused(tmp_path, column, event, message):
    with pytest.raises(sl.SigmaError, match=message):
        spectrum(table(300).assign(id=column, label=0), tmp_path / "a.csv", event=[event])


def test_identifiers_that_single_precision_has_rounded_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", m=np.arange(300.0), id=(2**25 + np.arange(300)).astype(np.float32))
    with pytest.raises(sl.SigmaError, match="floating-point"):
        read_spectrum(Source([str(tmp_path / "a.npz")], ["m"], event=["id"]))


def test_added_events_are_collisions_of_their_own(tmp_path):
    frame = candidates()
    frame.to_csv(tmp_path / "a.csv")
    frame[:50].to_csv(tmp_path / "b.csv")
    source = Source([str(tmp_path / "a.csv")], ["m"], ["pt", "eta"], added=str(tmp_path / "b.csv"))
    collision = load_dataset(source).events.collision
    assert is_index(collision[:-50], frame) and len(set(collision)) == 2050


def test_a_spectrum_finds_collisions_in_columns_that_nobody_named(tmp_path):
    frame = candidates(8000)
    rows = np.arange(len(frame))
    frame = frame.assign(index=rows, time=rows / 7, kind="muon", w=0.5 + rows % 2, label=rows % 2)
    frame = frame.assign(pt=frame.pt.mask(frame.index % 5 == 0), late=[*frame.eta[:-1], "broken"])
    events = spectrum(frame, tmp_path / "a.csv", cut="m > 110", weight="w")
    kept = frame[frame.m > 110]
    assert events.features.shape == (len(kept), 0) and is_index(events.collision, kept)
    assert events.weight.tolist() == kept.w.tolist() and events.label.sum() == kept.label.sum()
    assert spectrum(frame, tmp_path / "a.csv", n_signal=10).label.sum() == 10
    assert spectrum(frame, tmp_path / "a.csv", features=["eta"]).feature_names == ("eta",)
    assert spectrum(frame, tmp_path / "a.csv", event=["index"]).collision is None


@pytest.mark.parametrize(
    ("text", "mass"),
    [
        ("M\n1.5\n2.25\n", "m"),
        ("# M\n1.5\n2.25\n", "M"),
        ('Dimuons of 2011\n"M"\n1.5\n\n2.25\n', "M"),
        ("mass in GeV\n1,5\n2,25\n", "mass in GeV"),
        ("M\n3\n4.5\n", "M / 2"),
        ("1.5\n2.25\n", "c0"),
    ],
)
def test_one_column_is_a_table(tmp_path, text, mass):
    (tmp_path / "a.csv").write_text(text)
    assert read_spectrum(Source([str(tmp_path / "a.csv")], [mass])).mass.tolist() == [[1.5], [2.25]]


def test_a_wrong_name_for_the_one_column_is_told_the_right_one(tmp_path):
    (tmp_path / "a.csv").write_text("M\n1.5\n2.25\n")
    with pytest.raises(sl.SigmaError, match="columns are: M"):
        read_spectrum(Source([str(tmp_path / "a.csv")], ["energy"]))


def test_a_dijet_spectrum_needs_no_names_and_no_torch(toy):
    program = f"""
import sys
from sigma_lightning.data.dataset import Source
from sigma_lightning.data.spectrum import read_spectrum
events = read_spectrum(Source([{str(toy)!r}]))
assert (events.mass_names, events.feature_names, events.collision) == (("mJJ",), (), None)
assert not {{"torch", "lightning", "sklearn"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
