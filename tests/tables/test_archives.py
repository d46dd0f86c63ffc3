"""Compressed files, archives, and the ways to name several files."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import pyarrow
import pytest
from reader_samples import assert_same_events, jets, refusal, save

from sigma_lightning.data.loading import load_events
from sigma_lightning.data.locations import locate
from sigma_lightning.errors import SigmaError


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        entry = tarfile.TarInfo("../events")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "two gzip streams": lambda content: gzip.compress(content[:99]) + gzip.compress(content[99:]),
    "bzip2": lambda content: bz2.compress(content, 1),
    "xz": lzma.compress,
    "zstd": lambda content: pyarrow.compress(content, "zstd", asbytes=True),
    "lz4": lambda content: pyarrow.compress(content, "lz4", asbytes=True),
    "zip": lambda content: zipped(**{"data/events": content, "__MACOSX/._events": b"x"}),
    "tar": tarred,
}


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize("kind", ["text", "hdf5"])
def test_a_packed_file_is_read_whole_or_refused(tmp_path, packer, kind):
    frame, path = jets(), tmp_path / "packed"
    content = frame.to_csv().encode() if kind == "text" else save(frame, tmp_path / "plain.h5").read_bytes()
    path.write_bytes(packed := PACKERS[packer](content))
    assert_same_events(load_events([path]), frame)
    assert f"{path} has no column 'q'" in refusal(path, mass=["q"])
    path.write_bytes(packed[: len(packed) * 3 // 4])
    assert "cut off" in refusal(path)


def test_a_key_chooses_among_an_archives_files(tmp_path):
    (path := tmp_path / "both.zip").write_bytes(zipped(a=jets(seed=1).to_csv(), b=jets(seed=2).to_csv()))
    assert "several tables: a, b" in refusal(path)
    assert_same_events(load_events([path], key="b"), jets(seed=2))


@pytest.mark.parametrize("write", [np.savez, np.savez_compressed])
def test_the_arrays_of_an_npz_file_are_columns(tmp_path, write):
    path, block = tmp_path / "events.npz", np.arange(6.0).reshape(3, 2)
    write(path, m=[7, 8, 9], jets=block, kind=["s", "b", "s"], edges=np.arange(5), seed=1, odd=np.array([{}] * 3))
    events = load_events([path], mass=["m"], features=["jets[1]"], label="kind", signal=["s"])
    assert (events.mass.T.tolist(), events.features.T.tolist()) == ([[7, 8, 9]], [[1, 3, 5]])
    assert events.label.tolist() == [True, False, True]
    assert load_events([path], key="jets", mass=["c1"], features=["c0"]).mass.T.tolist() == [[1, 3, 5]]
    assert "3 rows where the others have 5" in refusal(path, mass=["m"], features=["edges"])
    assert "holds pickled" in refusal(path, mass=["m"], features=["odd"])


def test_patterns_folders_and_commas(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in" / "deep").mkdir(parents=True)
    for name in ("b.root", "a.root", "[c].csv.gz", "notes.md", ".hidden.csv", "deep/d.root"):
        (tmp_path / "in" / name).touch()

    def names(*given):
        return [name.removeprefix(f"{tmp_path}/in/") for name in locate(given)]

    assert names("in/*.root") == names("in/a.root,in/b.root") == ["a.root", "b.root"]
    assert names("in/**/*.root") == ["a.root", "b.root", "deep/d.root"] and names("in/[c].csv.gz") == ["[c].csv.gz"]
    assert not capsys.readouterr().err and names("in") == ["[c].csv.gz", "a.root", "b.root"]
    assert "left out deep, notes.md" in capsys.readouterr().err
    for given, message in (("in/*.h5", "No file matches"), (".", "no file that is named like a table")):
        with pytest.raises(SigmaError, match=message):
            locate([given])
    (tmp_path / "in" / "a.root.gz").touch()
    with pytest.raises(SigmaError, match="count twice"):
        locate(["in"])
