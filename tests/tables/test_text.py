import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from reader_samples import seeded

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables import text
from sigma_lightning.tables.text import read_text

UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "config.yaml"


@pytest.mark.parametrize("encoding", UNICODE)
@seeded
@given(
    comment=st.text(st.characters(categories=["L", "N", "S"]), max_size=12),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_unicode_encodings_and_line_ends(path, encoding, comment, end):
    content = f"# {comment}\ndata:\n  mass: [τ]\n"
    path.write_bytes(("\ufeff" + content.replace("\n", end)).encode(encoding))
    assert read_text(path) == content


@pytest.mark.parametrize("encoding", UNICODE)
def test_no_mark_is_needed(path, encoding):
    path.write_bytes(
        (content := "data:\n  features: [Δm, τ21]  # at √s = 13 TeV\n  mass: M\n  label: none\n").encode(encoding)
    )
    assert read_text(path) == content


def test_code_page_in_comments_is_accepted(path):
    path.write_bytes("# Größe\nseed: 1  # café\nnote: | # à\n  text\n".encode("cp1252"))
    assert yaml.safe_load(read_text(path)) == {"seed": 1, "note": "text\n"}


@pytest.mark.parametrize("line", ["path: données.h5", 'path: "a # é"', "path: a#é", "é: 1"])
def test_code_page_in_a_value_is_refused(path, line):
    content = f"# Größe\n{line}\n"
    path.write_bytes(content.encode("cp1252"))
    with pytest.raises(SigmaError, match=r"line 2.*UTF-8"):
        read_text(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        ("a: 1\nb: 2".encode("utf-16")[:-1], "UTF-8"),
        (b"\x89HDF\r\n\x1a\n" + bytes(40), "binary"),
        (b"#" * 101, "too large"),
    ],
)
def test_refusals(path, monkeypatch, content, message):
    monkeypatch.setattr(text, "_MOST_BYTES", 100)
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(SigmaError, match=message):
        read_text(path)
