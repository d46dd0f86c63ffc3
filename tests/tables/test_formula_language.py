"""Formulas against NumPy and Python, their missing values, and all that they must refuse."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reader_samples import seeded

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.formulas import Formula
from sigma_lightning.tables.names import regrouped, split_list

A, B, NAN = np.array([1.0, 2.0, 3.0]), np.array([4.0, -0.5, 3.0]), math.nan
COLUMNS = {"a": A, "b": B, "gap": np.array([NAN, 1, 0]), "lambda": A, "jet.pt": B, "m [GeV]": A, "𝜏": B}


class Names:
    has = COLUMNS.__contains__

    def value(self, name, kind="number", element=None):
        if name not in COLUMNS or kind == "texts" or element is not None:
            raise SigmaError("no such column")
        return lambda values: COLUMNS[name]


def computed(text):
    return np.broadcast_to(Formula(text, "--data.cut").bind(Names())({}), 3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a^2 + b^2", A**2 + B**2),
        ("-a**2 / 2e1 + .5", -(A**2) / 20 + 0.5),
        ("TMath::Sqrt(a) * np.cosh(b) - atan2(a, b)", np.sqrt(A) * np.cosh(B) - np.arctan2(A, B)),
        ("max(a, b, 2.5) + min(a, b)", [5, 2, 6]),
        ("delta_phi(a, a - 2*pi + 0.25)", [-0.25] * 3),
        ("lambda + jet.pt + `m [GeV]` + 𝜏", 2 * (A + B)),
        ("1 < a <= b", [0, 0, 1]),
        ("a > 1 && !(b < 0) || a == 1", [1, 0, 1]),
        ("(a > 1) & ~(b < 0)", [0, 0, 1]),
        ("(a & 2) == 2", [0, 1, 1]),
        ("!(a > 1) & (b > 0)", [1, 0, 0]),
        ("!(a - 1) + ~(a > 2) * np.pi", [1 + math.pi, math.pi, 0]),
        ("gap > 0", [NAN, 1, 0]),
        ("a > 1 and gap > 0", [0, 1, 0]),
        ("(a > 1) & (gap > 0)", [0, 1, 0]),
        ("a == 1 or gap > 0", [1, 1, 0]),
        ("not gap", [NAN, 0, 1]),
        ("where(a > 1, gap, 7)", [7, 1, 0]),
        ("gap ** 0 + 0 * max(gap, 5)", [NAN, 1, 1]),
        ("isnan(gap)", [1, 0, 0]),
        ("9**9**9**9 * a", [math.inf] * 3),
    ],
)
def test_values(text, expected):
    np.testing.assert_allclose(computed(text), expected)


arithmetic = st.recursive(
    st.sampled_from(["a", "b", "2.0", "0.5"]),
    lambda inner: st.builds(
        lambda form, x, y: form.format(x, y),
        st.sampled_from(["{}+{}", "{} - {}", "{}*{}", "({})*({})", "-{}+{}", "{}/abs(3+({})**2)"]),
        inner,
        inner,
    ),
    max_leaves=12,
)


@seeded
@given(arithmetic)
def test_precedence_is_pythons(text):
    assert computed(text)[1] == pytest.approx(eval(text, {"a": A[1], "b": B[1]}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a > 1 & b > 1", "Write `and` or `or`"),
        ("(a) & (b) > 1", "Write `and` or `or`"),
        ("(a & ~2) == 0", "Test bits"),
        ("a = 1", "Compare with =="),
        ("sqrt(a", "Check its brackets"),
        ("sqrt(a, b)", "Give it 1"),
        ("__import__('os')", "no function"),
        ("a(1)", "no function"),
        ("(a).real", "cannot use"),
        ("[a for a in b]", "not a formula"),
        ("(a, b)", "cannot use"),
        ("a[b]", "without an index"),
        ("'a' + 1", "where a number belongs"),
        ("a if b else a", "not a formula"),
        pytest.param("-" * 3000 + "a", "formula|nested|parts", id="signs"),
        pytest.param("(" * 1000 + "a" + ")" * 1000, "not a formula", id="brackets"),
        pytest.param("+".join("a" * 300), "nested over", id="long sum"),
        pytest.param("a" * 5000, "characters", id="long"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(SigmaError, match=message):
        computed(text)


@settings(seeded, max_examples=600)
@given(
    st.lists(st.sampled_from([*"ab1.e-+*/%^&|~!<>=()[],'`\" \n\0é", "sqrt", "len", "and", "not", "gap"]), max_size=9)
)
def test_any_text_is_a_value_or_a_refusal(pieces):
    try:
        assert computed("".join(pieces)).dtype.kind in "fO"
    except SigmaError as error:
        assert "--data.cut" in str(error) or "no such column" in str(error)


def test_lists_of_names():
    assert split_list("[a, hypot(b,c), d[0], 'e,f', `g,h`]") == ["a", "hypot(b,c)", "d[0]", "e,f", "`g,h`"]
    assert regrouped(["max(a", "b)", "c,d", "e,f"], "e,f".__eq__) == ["max(a,b)", "c", "d", "e,f"]
