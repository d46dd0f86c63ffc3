import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reader_samples import assert_same_events, jets, refusal, seeded

from sigma_lightning.data.loading import load_events
from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers import ReadOptions, delimited, open_table

PICK = {"mass": ["M"], "features": ["x"]}


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / "events.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def values(path, **options):
    events = load_events([path], **{**PICK, **options})
    return np.column_stack([events.mass, events.features]).tolist()


def test_lhco_columns_over_several_chunks(write, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK", 1000)
    frame = jets()
    assert_same_events(load_events([write(frame.to_csv())]), frame)


@pytest.mark.parametrize(
    "content",
    [
        " m , X \n 1.5 , 2 \n\n,\n -3 , 4e3 \n",
        '"M","x"\n"1,5","2"\n"-3","4000"\n',
        'M,x\n1.5,2\n\u22123,"4,000.0"\n',
        "M;x\n1,5;２\n-3;4.000,0\n",
        "sep=;\nM;x;;\n1,5;2;;\n-3;4\u00a0000;;\n;;;\n\x1a",
        "M against x\nExported,2024\n\nM,x\n1.5,2\n-3,4000\n",
        '5" of rain;;\nM;x;note\n1,5;2;"two\nlines; really"\n-3;4000;\n',
        "# M x\n1.5   2\n# a remark\n  -3\t4000\n",
        "#,M,x\n1,1.5,2\n2,-3,4000\n",
        "M;x\n1,5;2.0\n-3;4000.0\n",
        "M|x\n1.5|2\n-3|4000\n",
        "M,x,note\n1.5,2,café\n-3,4000,Größe\n".encode("cp1252"),
    ],
)
def test_ways_to_save_one_table(write, content):
    assert values(write(content)) == [[1.5, 2], [-3, 4000]]


@seeded
@given(
    rows=st.lists(st.tuples(st.floats(-1e300, 1e300), st.floats(-1024, 1024, width=32)), max_size=5),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", "|,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    title=st.sampled_from([[], ["Données, 2011", ""]]),
)
def test_numbers_survive_exactly(write, rows, style, encoding, end, title):
    delimiter, mark = style
    rows = [*rows, (0.5, 0.25)]
    lines = [delimiter.join(repr(number).replace(".", mark) for number in row) for row in rows]
    path = write(end.join([*title, f"M{delimiter}x", *lines, ""]).encode(encoding))
    assert values(path) == [list(row) for row in rows]


@seeded
@given(st.text('12.,;-e"#\n \t\x00é', max_size=30))
def test_every_line_is_an_event_or_an_error(write, body):
    try:
        count = len(values(write(f"M,x\n1.5,2\n{body}")))
    except SigmaError:
        return
    assert count == 1 + sum(bool(line.strip(' \t,"')) and not line.startswith("#") for line in body.split("\n"))


@pytest.mark.parametrize(
    "content",
    ["1.5 2\n-3 4000\n", "# made by me\n1.5, 2\n-3, 4000\n", "1,5;2;\n-3;4000;\n", "A title\n1.5,2,s\n-3,4000,b\n"],
)
def test_columns_without_names_are_numbered(write, content):
    assert values(write(content), mass=["c0"], features=["c1"]) == [[1.5, 2], [-3, 4000]]


def test_the_column_numbers_that_pandas_writes_are_no_event(write):
    path = write("0,1,2\n1.5,2,3\n")
    assert "Its columns are: 0, 1, 2" in refusal(path, mass=["c0"], features=["c1"])
    assert values(path, mass=["0"], features=["1"]) == [[1.5, 2]]
    for content in ("0,1\n1.5,2\n", "0,2,3\n1.5,2,3\n", "0,1,target\n5,2,1\n"):
        assert "no column 'c0'" in refusal(write(content), mass=["c0"], features=["c1"])


@settings(seeded, max_examples=300)
@given(st.lists(st.sampled_from([*(bytes([c]) for c in b'Mx12.,;\t "#\r\n\0\xff\xfe'), b"M,x\n", b"1,2\n", b"c0"])))
def test_any_bytes_are_a_table_or_a_refusal(write, pieces):
    path = write(b"".join(pieces))
    for names in (PICK, {"mass": ["c0"], "features": ["c1"]}):
        try:
            assert np.isfinite(values(path, **names)).all()
        except SigmaError as error:
            assert str(path) in str(error)


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        ("M;x\n1,234;5\n", 1234, 1.234),
        ("M;x\n1.234;5\n", 1.234, 1234),
        ('M,x\n"1,234",5\n', 1234, 1.234),
        ("M\tx\n1,234\t5\n", 1234, 1.234),
    ],
)
def test_ambiguous_numbers_need_the_decimal_mark(write, content, point, comma):
    path = write(content)
    message = refusal(path, **PICK)
    assert "line 2, column 'M'" in message and "--data.decimal" in message
    assert values(path, decimal=".") == [[point, 5]]
    assert values(path, decimal=",") == [[comma, 5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("M,x\n1,2\n3,abc\n", "line 3, column 'x': 'abc' is not a number"),
        ("M,x\n1,1_0\n", "not a number"),
        ("M,x\n1,10²\n", "not a number"),
        ("M;x\n1,5;2,5\n3.25;4,5\n", "line 3, column 'M': '3.25' does not have the decimal mark ','"),
        ("M;x\n1,5;2,5\n3.141;4,5\n", "thousands separator"),
        ("M,x\n1,5,2,5\n", "line 2, has 4 values"),
        ("M,x,y\n1,2,3\n4,5", "cut off"),
        ('M,x,note\n1,2,"a\n3,4,b\n5,6,c\n', "line 2, opens a quote"),
        ('M,x,note\n1,2,"a\n3,4,b\n5,6,c"\n', "line 2, opens a quote"),
        ('M,x,note,\n1,2,a\n3,4,"b\n', "line 3, opens a quote"),
        ("id,M,x\na,1,2\nb,3,4\nTotal,4,6\n", "line 4, is a summary"),
        ("1,2\nM,x\n3,4\n", "data on line 1, above the header"),
        ("M,x\n1,2\nM,x\n3,4\n", "line 3"),
        ("one\ntwo\n", "no table"),
        ("M,x\n", "no events"),
        ("M,x,x\n1,2,3\n", "several columns"),
        ("M,x\n1,2\n#N/A,3\n4,\n", "2 of 3 rows"),
        ("M,x\n1,2\n\0\0\0\0", "binary data on line 3"),
        ("M,x\n1,2\n".encode("utf-16")[:-1], "damaged"),
        ("M,x\n1,2\u00a0000\n".encode("cp1252"), "--data.encoding"),
        pytest.param("1" * delimited.MAX_LINE, "limit", id="long line"),
    ],
)
def test_refusals(write, content, message):
    assert message in refusal(write(content), **PICK)


@pytest.mark.parametrize(("name", "encoding"), [("Größe", "cp1252"), ("масса", "cp1251"), ("質量", "cp932")])
def test_header_in_a_code_page_is_matched_to_the_name_asked_for(write, name, encoding):
    assert values(write(f"{name},x\n1,2\n".encode(encoding)), mass=[name]) == [[1, 2]]


def test_rare_code_page_needs_the_option(write):
    path = write("масса,x\n1,2\n".encode("koi8_r"))
    assert "--data.encoding" in refusal(path, mass=["масса"], features=["x"])
    assert values(path, mass=["масса"], encoding="koi8_r") == [[1, 2]]


def test_what_is_skipped_or_doubtful_is_reported(write, capsys):
    assert load_events([write("A title\nM,x\n1,2\n#3,4\n\n5,6")], **PICK).row.tolist() == [0, 1]
    said = capsys.readouterr().err
    assert "header is on line 2" in said and "1 comment line" in said and "line break" in said


@pytest.mark.parametrize(
    ("header", "name"), [('"M"', "M"), ('# "M"', "M"), ('"M, GeV"', "M, GeV"), ('"size; 5"" wide"', 'size; 5" wide')]
)
def test_the_only_column_may_have_a_quoted_name(write, header, name):
    with open_table(write(f"{header}\n1.5\n-3\n"), ReadOptions(asked=(name,))) as table:
        assert table.columns == [name] and next(table.numbers([0]))[0].tolist() == [1.5, -3]
