"""Formulas over 64-bit integers and over lists, against awkward and closed forms."""

from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import vector
from hypothesis import given, settings
from hypothesis import strategies as st
from reader_samples import seeded

from sigma_lightning.data.catalogue import Catalogue, Quantity
from sigma_lightning.data.locations import as_name
from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers import ReadOptions, open_table

RNG, ROWS = np.random.default_rng(0), 60
COUNTS = RNG.integers(0, 5, ROWS)


def jagged(flat):
    return ak.unflatten(flat(COUNTS.sum()), COUNTS)


COLUMNS = {
    "id": 2**60 + RNG.integers(0, 9, ROWS),
    "low": RNG.integers(-(2**55), 2**55, ROWS),
    "bits": RNG.integers(0, 2**64, ROWS, np.uint64),
    "n": COUNTS,
    "pt": jagged(lambda n: RNG.exponential(30, n)),
    "eta": jagged(lambda n: RNG.normal(0, 2, n)),
    "phi": jagged(lambda n: RNG.uniform(-3, 3, n)),
    "tags": jagged(lambda n: 2**56 + RNG.integers(0, 16, n)),
    "good": jagged(lambda n: RNG.random(n) < 0.5),
    "hits": ak.unflatten(ak.unflatten(np.arange(2.0 * COUNTS.sum()), 2), COUNTS),
}


@pytest.fixture(scope="module")
def computed():
    def computed(text, columns=None):
        with open_table(Path(as_name(columns) if columns else path), ReadOptions()) as table:
            catalogue = Catalogue(table, [Quantity.of_column(name, i) for i, name in enumerate(table.columns)])
            quantity = catalogue.resolve(text, "--data.cut", is_cut=True)
            values = dict(zip(quantity.inputs, table.first(quantity.inputs), strict=True))
        return [None if value != value else value for value in quantity.compute(values).tolist()]

    path = as_name(COLUMNS)
    return computed


def near(values, tolerance):
    return [pytest.approx(x, rel=tolerance, abs=tolerance) if isinstance(x, float) else x for x in values]


def combined(forms, *parts):
    """Each part, and the result, is a formula with the same in Python."""
    return st.builds(
        lambda form, *pairs: tuple(form[-side].format(*(pair[side] for pair in pairs)) for side in (0, 1)),
        st.sampled_from([(form,) if isinstance(form, str) else form for form in forms]),
        *parts,
    )


def same(*texts):
    return st.sampled_from([(text, text) for text in texts])


signed = st.recursive(
    same("id", "low", "n", f"(n + {2**60 + 3})"),
    lambda inner: combined(
        ["({0} - {1}) // 4", "({0} % 1000003 * 8000000011)", "({0} & {1})", "({0} | {1})", "({0} >> 3)", "abs(-{0})"],
        inner.map(lambda pair: tuple(f"({text})" for text in pair)),
        inner.map(lambda pair: tuple(f"({text})" for text in pair)),
    ),
    max_leaves=4,
)
unsigned = same("bits", "bits % 7", "bits >> 60", "bits // 3", "(bits >> 9) << 9")
unsigned |= st.just(("bits & 0xF000000000000001", "bits & np.uint64(0xF000000000000001)"))
tests = combined(["({0}) == ({1})", "({0}) != ({1})", "({0}) < ({1})", "({0}) % 2 == 0"], signed, signed)
masks = st.recursive(
    same("good", "(abs(eta) < 2.5)", "(pt > 10 * n)", "(tags % 2 == 1)", f"(tags >= {2**56 + 8})"),
    lambda inner: combined(["({0} & {1})", "({0} | {1})", "~{0}"], inner, inner),
    max_leaves=3,
)
lists = combined(["{0}", "{0}[{1}]", ("{0}[{1}][1:]", "{0}[{1}][:, 1:]"), ("{0}[-3:2]", "{0}[:, -3:2]")],
                 same("pt", "tags", "(pt * eta + n)", "(tags - n)"), masks)  # fmt: skip
reduced = combined(
    [
        *[(f"{name}({{0}})", f"ak.{name}({{0}}, axis=1)") for name in ("sum", "max", "min", "argmax", "argmin")],
        *[(f"{name}({{1}})", f"ak.{name}({{1}}, axis=1)") for name in ("sum", "any", "all")],
        ("len({0})", "ak.num({0})"),
        ("{0}[1]", "ak.pad_none({0}, 2)[:, 1]"),
        ("{0}[-1]", "ak.firsts({0}[:, ::-1])"),
        ("eta[argmax(pt)]", "ak.firsts(eta[ak.argmax(pt, axis=1, keepdims=True)])"),
        ("sum(max(hits[{1}]))", "ak.sum(ak.max(hits[{1}], axis=2), axis=1)"),
        ("hits[{1}][0][1]", "ak.firsts(hits[{1}])[:, 1]"),
    ],
    lists,
    masks,
)


@settings(seeded, max_examples=150)
@given(signed | unsigned | tests | reduced | reduced)
def test_a_formula_gives_what_awkward_gives(computed, pair):
    expected = ak.to_list(
        eval(pair[1], {"ak": ak, "np": np, **{name: ak.Array(column) for name, column in COLUMNS.items()}})
    )
    assert computed(pair[0]) == near(expected, 1e-12)


def test_integers_do_not_wrap_round(computed):
    bits, low = COLUMNS["bits"].tolist(), COLUMNS["low"].tolist()
    assert computed("bits * 2**20 + low") == [a * 2**20 + b for a, b in zip(bits, low, strict=True)]
    assert computed("x == 18446744073709551615", {"x": [2**64 - 1, 2**64 - 2, None]}) == [1, 0, None]


def test_the_invariant_mass_of_objects(computed):
    muons = vector.zip({name: COLUMNS[name] for name in ("pt", "eta", "phi")} | {"mass": 0 * COLUMNS["pt"] + 0.1})
    pairs = ak.pad_none(muons, 2)
    expected = ak.to_list((pairs[:, 0] + pairs[:, 1]).mass)
    assert computed("mass(pt[0], eta[0], phi[0], 0.1, pt[1], eta[1], phi[1], 0.1)") == near(expected, 1e-9)
    whole = computed("mass(pt[:2], eta[:2], phi[:2], 0.1)")
    assert whole == near([m or (0.1 if n else None) for m, n in zip(expected, COUNTS, strict=True)], 1e-5)
    assert computed("mass(pt, 0, phi, 0)", {"pt": [[3.0, 3.0]], "phi": [[0, np.pi]]}) == pytest.approx([6])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum(x)", [None, 5, 0]),
        ("len(x)", [2, 1, 0]),
        ("len(x[x > 1])", [None, 1, 0]),
        ("any(x > 1)", [1, 1, 0]),
        ("any(x > 4)", [None, 1, 0]),
        ("all(x > 4)", [0, 1, 1]),
        ("x[place]", [None, 5, None]),
        ("sum(x[x > 1] + x[x > 0])", [None, 10, 0]),
        ("any(paths == 'mu')", [1, 0, 0]),
    ],
)
def test_what_is_missing_in_a_list(computed, text, expected):
    columns = {"x": [[2.0, None], [5.0], []], "place": [-1, 0, 0], "paths": [["e", "mu"], ["e"], []]}
    assert computed(text, columns) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pt > 20", "gives a list for each event"),
        ("sum(pt[good] * eta)", "different lengths"),
        ("pt[tags][0]", "Make it a mask"),
        ("sum(n)", "takes one number for a list"),
        ("pt[n > 1]", "no whole number"),
        ("mass(pt, eta, phi)", "Give it 4, 8"),
    ],
)
def test_refusals(computed, text, message):
    with pytest.raises(SigmaError, match=message):
        computed(text)
