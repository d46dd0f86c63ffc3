"""How a page writes numbers, and that it keeps text as text."""

import pytest
from matplotlib.figure import Figure
from report_reading import AWKWARD, Report, assert_shows

from sigma_lightning.report.page import amount, insert, measured, number, page


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [
        (0, 0, "0"),
        (-0.0, 0, "0"),
        (1234567, 0, "1,234,567"),
        (999.6, 0, "1,000"),
        (-1234.56, 1, "-1,234.6"),
        (2.3456, 0, "2.35"),
        (0.00012345, 1, "0.000123"),
        (3.21e-9, 0, "3.21e-09"),
    ],
)
def test_an_amount_keeps_its_digits_however_small_the_weights_are(value, decimals, text):
    assert amount(value, decimals) == text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1343.6, 105.5001, "1,344 ± 106"),
        (-12.34, 4.56, "-12 ± 5"),
        (-0.2, 4.56, "0 ± 5"),
        (12.345, 2.94, "12.3 ± 2.9"),
        (0.012345, 0.00123, "0.0123 ± 0.0012"),
        (1.2346e-7, 3.46e-9, "1.235e-07 ± 3.5e-09"),
        (12.0, float("inf"), "12 ± inf"),
    ],
)
def test_a_value_has_the_decimals_of_its_error(value, error, text):
    assert measured(value, error) == text


def test_a_missing_number_is_a_dash_and_zero_is_not():
    assert (number(None, ".1f"), number(0.0, ".1f")) == ("–", "0.0")


def test_text_stays_text_in_every_block_and_after_insertions(tmp_path):
    text = f'{AWKWARD} <!-- inserted --> {{{{ version }}}} " onload="run()'

    def fill(part):
        for add in (part.heading, part.text, part.warning):
            add(text)
        part.table([text], [[text]])
        part.figure(Figure(figsize=(1, 1)), text, "empty")

    with page(tmp_path / "report.html", text, text) as report:
        fill(report)
    for _ in range(2):  # the second replaces the first
        with insert(tmp_path / "report.html") as part:
            fill(part)
    report = Report(tmp_path)
    assert report.title == report.headline == text
    assert report.texts == [text] * 9 and report.tables == [[{text: text}]] * 2


@pytest.mark.parametrize(
    ("text", "values"),
    [("1,343", [1343.6]), ("+1.2", [-1.2]), ("4.3e-163", [4.3e-164]), ("5%", [5]), ("3 ± 1", [3]), ("–", [0])],
)
def test_the_check_of_the_reports_notices_a_wrong_number(text, values):
    with pytest.raises(AssertionError):
        assert_shows(text, *values)
