"""A first choice of a mass and features, from the names and the values of a table's columns."""

import re
from collections.abc import Sequence

from sigma_lightning.data.overview import Numbers, Overview
from sigma_lightning.tables.expressions import quoted
from sigma_lightning.tables.readers.table import fold

PAIR_MASS = "sqrt(2*{pt1}*{pt2}*(cosh({eta1}-{eta2})-cos({phi1}-{phi2})))"  # of two massless particles

_MASS = re.compile(r"m|mass|m_?(jj|ll|ee|mumu|gg|yy|inv|\d\w)|(inv\w*|di\w+)_?m(ass)?")
_ANY_MASS = re.compile(r".*mass.*|m_.*|.*_m")
_NO_FEATURE = re.compile(r"(run|event|evt|lumi\w*|entry|row)(_?(number|nr|no|id|block))?|index|id|.*(label|weight).*|")
_FIXES_MASS = re.compile(r"(.*_)?(phi|p[xyz]|e|energy)_?\d?")  # together with the other parts of a momentum
_MOST_FEATURES, _LEAST_MASSES = 40, 20


def _usable(column: Overview) -> bool:
    values = column.values
    varies = isinstance(values, Numbers) and values.low < values.high and not values.missing
    return varies and not _NO_FEATURE.fullmatch(fold(column.name))


def _is_continuous(column: Overview) -> bool:
    assert isinstance(column.values, Numbers)
    counts = column.values.found.counts
    return len(counts) >= _LEAST_MASSES and 4 * counts.max() < counts.sum()


def _written(column: Overview) -> str:
    return quoted(column.name) + f"[{column.element}]" * (column.lengths is not None)


def suggest(columns: Sequence[Overview]) -> tuple[str, list[str], bool] | None:
    """A mass, some features, and whether anything but its place spoke for that mass. None if too few columns vary."""
    rows = max((column.values.rows for column in columns if column.values), default=0)
    whole = (column for column in columns if column.values and column.values.rows == rows)
    usable = sorted(filter(_usable, whole), key=lambda column: not _is_continuous(column))
    if len(usable) < 2 or not _is_continuous(usable[0]):
        return None
    names = {fold(column.name): column for column in usable if _is_continuous(column)}
    parts = [f"{part}{number}" for part in ("pt", "eta", "phi") for number in (1, 2)]
    exact, loose = ([each for name, each in names.items() if rule.fullmatch(name)] for rule in (_MASS, _ANY_MASS))
    if not exact and set(parts) <= names.keys():
        mass, is_known = "M=" + PAIR_MASS.format(**{part: _written(names[part]) for part in parts}), True
    else:
        chosen = (exact or loose or usable)[0]
        mass, is_known, usable = _written(chosen), bool(exact or loose), [c for c in usable if c is not chosen]
    features = [column for column in usable if not _FIXES_MASS.fullmatch(fold(column.name))] or usable
    if set(parts[:4]) <= names.keys():  # these four nearly fix a pair's mass
        features = [column for column in features if fold(column.name) != "eta2"]
    return mass, [_written(column) for column in features[:_MOST_FEATURES]], is_known
