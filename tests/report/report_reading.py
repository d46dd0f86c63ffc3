"""A report as its reader sees it, and a check of the numbers in its text."""

import re
from decimal import Decimal
from html.parser import HTMLParser

# In every name that the tests give. As HTML it opens a script, and as matplotlib's mathematics it does not parse.
AWKWARD = r"""<script>&amp;"'$\frac_$"""

_TAGS = "html head meta title style body h1 h2 p figure img figcaption div table tr th td footer"
_ATTRIBUTES = "lang charset name content class src width alt"
_NUMBER = re.compile(r"([+-]?[0-9]+(?:,[0-9]{3})*(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?)(%?)")


class Report(HTMLParser):
    """The `title`, the `headline`, all `texts`, and the `tables`, whose rows are dictionaries by the header's cells.

    Reading fails on any tag or attribute that is not the page's own. The second of two like headers ends in `'`.
    """

    def __init__(self, folder):
        super().__init__()
        self.texts, self.tables, self._text = [], [], ""
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        assert tag in _TAGS.split() and dict(attributes).keys() <= set(_ATTRIBUTES.split())
        self._text, self._class = "", dict(attributes).get("class")
        if tag == "table":
            self._header = []
            self.tables.append([])
        if tag == "tr" and self._header:
            self.tables[-1].append({})

    def handle_data(self, text):
        self._text += text

    def handle_endtag(self, tag):
        if tag == "title":
            self.title = self._text
        elif tag == "th":
            self._header.append(self._text + "'" * self._header.count(self._text))
        elif tag == "td":
            row = self.tables[-1][-1]
            row[self._header[len(row)]] = self._text
        elif tag in ("p", "h2", "figcaption"):
            self.texts.append(self._text)
            if self._class == "lead":
                self.headline = self._text

    def table(self, column):
        """The only table that has this column."""
        (rows,) = (rows for rows in self.tables if rows and column in rows[0])
        return rows

    def sentence(self, words):
        """The first sentence that has these words."""
        return next(each for text in self.texts for each in re.split(r"(?<=\.) ", text) if words in each)


def assert_shows(text, *values):
    """The numbers in `text` are these values, each to within half of the last digit that is shown."""
    shown = _NUMBER.findall(text)
    assert len(shown) == len(values), (text, values)
    for (digits, percent), value in zip(shown, values, strict=True):
        number, exact = Decimal(digits.replace(",", "")), Decimal(float(value)) * (100 if percent else 1)
        half = Decimal("0.5000001").scaleb(number.as_tuple().exponent)
        assert abs(number - exact) <= half, f"{digits}{percent} in {text!r} is not {value}"


def assert_table(rows, expected):
    """Each row has the expected cells: a text, a number, a tuple of numbers, or None for a cell without any.

    `...` stands for a cell whose value the JSON result does not hold.
    """
    assert len(rows) == len(expected) > 0
    for row, cells in zip(rows, expected, strict=True):
        assert row.keys() == cells.keys(), "Each column of the report needs its expected value."
        for column, value in cells.items():
            if isinstance(value, str):
                assert row[column] == value
            elif value is not ...:
                assert_shows(row[column], *(value if isinstance(value, tuple) else [] if value is None else [value]))
