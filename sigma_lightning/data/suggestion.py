"""A first choice of a mass, features and identifiers, from the names and the values of a table's columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sigma_lightning.data.overview import Numbers, Overview, Texts
from sigma_lightning.tables.formulas import quoted

PAIR_MASS = "sqrt(2*{pt1}*{pt2}*(cosh({eta1}-{eta2})-cos({phi1}-{phi2})))"  # of two massless particles

# These match a name's words, in lower case and joined by _.
_MASS = re.compile(r"(f_)?(m|mass|m_?(jj|ll|ee|mumu|gg|yy|inv|\d\w)|(inv\w*|di\w+)_?m(ass)?)")
_ANY_MASS = re.compile(r".*mass.*|m_.*|.*_m")
_ANGLE = re.compile(r"(.*_)?(d|delta|cos|abs)?((phi|eta|theta|angle|rapidity)[^\W_]*|(ra|dec|lon|lat|r|y)\d?)(_.*)?")
_NUMBER = "(_?(number|num|nr|no|id|index))?"
_EVENT, _RUN = (
    re.compile(rf"(.*_)?({words}){_NUMBER}")
    for words in ("event|evt|collision", "(sub_?)?run|experiment|lumi(nosity)?(_?(block|section))?")
)
_BOOKKEEPING = rf"(entry|row|n?_?candidate){_NUMBER}|(.*_)?(index|idx|time_?stamp|unique_id)|id|unnamed.*|"
_NO_FEATURE = re.compile(rf"{_BOOKKEEPING}|.*(label|weight|tru(e|th)|signal).*|(.*_)?(mc|gen)(_.*)?")
_FIXES_MASS = re.compile(r"(.*_)?(phi|p[xyz]|e|energy)_?\d?")  # together with the other parts of a momentum
_OBJECTS = "muon", "electron", "photon", "jet"  # in the order in which their pairs are offered
_MOST_FEATURES, _LEAST_MASSES = 40, 20
_LARGEST_COUNT = 1e5  # a whole number with many values beyond it is taken for an identifier


@dataclass(frozen=True)
class Suggestion:
    """A mass, features and a cut to start from. The mass `is_known` if more than its position spoke for it."""

    mass: str
    features: list[str]
    is_known: bool
    cut: str = ""


def _words(column: Overview) -> str:
    """The words of a column's name, in lower case and joined by _."""
    return "_".join(
        re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-zA-Z])|(?<=^f)(?=[A-Z])", "_", column.name))
    ).lower()


def _written(column: Overview) -> str:
    """The column as a formula has to write it."""
    return quoted(column.name) + ("" if column.element is None else f"[{column.element}]")


def _flat(columns: Sequence[Overview]) -> list[Overview]:
    """The columns that have one value for every event."""
    rows = max((column.rows for column in columns), default=0)
    single = (each for each in columns if each.rows == rows and (each.lengths is None or each.element is not None))
    return [each for each in single if each.values and not each.values.missing]


def _is_identifier(column: Overview, values: Numbers) -> bool:
    if not values.whole:
        return False
    many = len(values.found.counts) >= _LEAST_MASSES
    counts_rows = values.high - values.low + 1 == values.rows and bool((np.diff(values.sample) > 0).all())
    is_named = bool(_EVENT.fullmatch(name := _words(column)) or _RUN.fullmatch(name)) or (many and name.endswith("id"))
    is_large = max(-values.low, values.high) > (
        _LARGEST_COUNT if 2 * len(values.found.counts) > len(values.sample) else 2**31
    )
    return is_named or (many and counts_rows) or is_large


def _is_continuous(values: Numbers) -> bool:
    counts = values.found.counts
    return len(counts) >= _LEAST_MASSES and 4 * counts.max() < counts.sum()


def _could_be_mass(column: Overview, values: Numbers) -> bool:
    """Whether a column is continuous, no angle, and mostly positive. A few negative values may be codes."""
    is_angle = _ANGLE.fullmatch(_words(column)) and not _ANY_MASS.fullmatch(_words(column))
    return _is_continuous(values) and not is_angle and float(np.mean(values.sample < 0)) < 0.2


def identifiers(columns: Sequence[Overview]) -> list[str]:
    """The columns that name a collision: its number, and any run and block within which that is counted."""
    whole = [each for each in _flat(columns) if isinstance(each.values, Texts) or (each.values and each.values.whole)]
    events = [each for each in whole if _EVENT.fullmatch(_words(each)) and _values(each) >= _LEAST_MASSES]
    runs = [each for each in whole if _RUN.fullmatch(_words(each))]
    return [_written(each) for each in [*runs, max(events, key=_values)]] if events else []


def _values(column: Overview) -> float:
    """How many different values the column may have."""
    values = column.values
    return values.high - values.low if isinstance(values, Numbers) else len(values.counts if values else ())


def _pair_of_objects(columns: Sequence[Overview]) -> Suggestion | None:
    """The suggestion of the first two objects of a kind, in lists such as those of NanoAOD, Delphes and PHYSLITE."""
    lists = {each.name.lower(): each for each in columns if each.lengths and each.lengths.high >= 2 and each.depth == 1}
    for kind in _OBJECTS:
        for stem in sorted((name[:-2] for name in lists if kind in name and name.endswith("pt")), key=len):
            if all(stem + part in lists for part in ("eta", "phi")):
                pt, eta, phi = (quoted(lists[stem + part].name) for part in ("pt", "eta", "phi"))
                mass, charge = (
                    next((quoted(lists[stem + x].name) for x in parts if stem + x in lists), "")
                    for parts in (("mass", "m"), ("charge",))
                )
                parts = ", ".join([f"{pt}[:2]", f"{eta}[:2]", f"{phi}[:2]", f"{mass}[:2]" if mass else "0"])
                cut = f"len({pt}) >= 2" + f" and {charge}[0] != {charge}[1]" * (bool(charge) and kind != "jet")
                return Suggestion(f"M=mass({parts})", [f"{pt}[0]", f"{eta}[0]", f"{pt}[1]"], True, cut)
    return None


def suggest(columns: Sequence[Overview]) -> Suggestion | None:
    """The mass and the features that these columns suggest, or None if too few of them vary."""
    numbers = [(each, each.values) for each in _flat(columns) if isinstance(each.values, Numbers)]
    usable = [
        (column, values)
        for column, values in sorted(numbers, key=lambda pair: not _is_continuous(pair[1]))
        if values.low < values.high and not (_NO_FEATURE.fullmatch(_words(column)) or _is_identifier(column, values))
    ]
    names = {_words(column): column for column, values in usable if _is_continuous(values)}
    masses = [column for column, values in usable if _could_be_mass(column, values)]
    exact, loose = ([each for each in masses if rule.fullmatch(_words(each))] for rule in (_MASS, _ANY_MASS))
    parts, others = [f"{part}{n}" for part in ("pt", "eta", "phi") for n in (1, 2)], [column for column, _ in usable]
    if not exact and set(parts) <= names.keys():
        mass, is_known = "M=" + PAIR_MASS.format(**{part: _written(names[part]) for part in parts}), True
    elif not exact and (pair := _pair_of_objects(columns)):
        return pair
    elif masses and len(usable) > 1:
        chosen = (exact or loose or masses)[0]
        mass, is_known, others = _written(chosen), bool(exact or loose), [c for c in others if c is not chosen]
    else:
        return None
    features = [column for column in others if not _FIXES_MASS.fullmatch(_words(column))] or others
    if set(parts[:4]) <= names.keys():  # these four nearly fix a pair's mass
        features = [column for column in features if _words(column) != "eta2"]
    return Suggestion(mass, [_written(column) for column in features[:_MOST_FEATURES]], is_known)
