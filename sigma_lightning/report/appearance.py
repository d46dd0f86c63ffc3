"""An experiment's style, and the labels and units of the columns. They change no number, and no job depends on them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from typing import Any

from sigma_lightning.data.events import Events
from sigma_lightning.errors import SigmaError
from sigma_lightning.report.style import plain
from sigma_lightning.report.themes import Style, drawing_fault, has_open_formula

Labels = Sequence[str] | Mapping[str, str]
_UNIT_AT_THE_END = re.compile(r"(?:(.*)\s)?\[([^\[\]]*)\]", re.DOTALL)


@dataclass(frozen=True)
class Label:
    """What stands for a column on an axis. Both may hold LaTeX between dollar signs, and both may be empty."""

    text: str = ""
    unit: str = ""

    @classmethod
    def parse(cls, given: str) -> "Label":
        found = _UNIT_AT_THE_END.fullmatch(given := given.strip())
        if found is None or has_open_formula(found[1] or ""):  # that bracket is a part of a formula
            return cls(given)
        return cls((found[1] or "").strip(), found[2].strip())


def _pairs(labels: Labels | None, columns: Sequence[str]) -> Iterator[tuple[Any, Any]]:
    """Each column with its text. A formula may hold `=` itself, so the known columns say where it ends."""
    if isinstance(labels, Mapping):
        yield from labels.items()
        return
    for item in [labels] if isinstance(labels, str) else labels or ():
        if not isinstance(item, str) or "=" not in item:
            raise SigmaError(f"--labels takes COLUMN=LABEL, as in '{columns[0]}=$m$ [GeV]', not {item!r}.")
        cuts = [found.start() for found in re.finditer("=", item)]
        cut = max((each for each in cuts if item[:each].strip() in columns), default=cuts[0])
        yield item[:cut].strip(), item[cut + 1 :]


def _is_form_of(unit: str, written: str) -> bool:
    """Whether a label's unit is the data's own, as `GeV/$c^2$` is GeV."""
    return re.match(rf"\W*((math\w+|text\w*|rm)\W*)?{re.escape(unit)}\b", written) is not None


def _parsed(labels: Labels | None, columns: Mapping[str, str]) -> dict[str, Label]:
    parsed: dict[str, Label] = {}
    for column, text in _pairs(labels, list(columns)):
        if column not in columns:
            raise SigmaError(f"--labels names {column!r}, which no figure shows. Choose from {', '.join(columns)}.")
        if column in parsed or not isinstance(text, str):
            raise SigmaError(f"--labels takes one text for {column}, such as '$m$ [GeV]'.")
        label = parsed[column] = Label.parse(text)
        if (own := columns[column]) and label.unit and not _is_form_of(own, label.unit):
            raise SigmaError(f"{column} is in {own}, and a label converts nothing. Write [{own}], not [{label.unit}].")
    return parsed


@dataclass(frozen=True)
class Appearance:
    """The text of `--style`, and the `labels` by column. A result stores it under the key `appearance`."""

    style: str | None = None
    labels: Mapping[str, Label] = field(default_factory=dict)

    @classmethod
    def stored(cls, result: Mapping[str, Any]) -> "Appearance":
        """That of a result's JSON record."""
        own = result.get("appearance") or {}
        return cls(own.get("style"), {name: Label(**each) for name, each in own.get("labels", {}).items()})

    @classmethod
    def of(
        cls, style: str | None, labels: Labels | None, columns: Mapping[str, str], inherited: "Appearance | None" = None
    ) -> "Appearance":
        """Check a command's options. `columns` has each column's own unit, which is empty where it is unknown."""
        inherited = inherited or cls()
        given, complete = _parsed(labels, columns), {}
        for column, unit in columns.items():
            new, old = given.get(column, Label()), inherited.labels.get(column, Label())
            usual = old.unit if not unit or _is_form_of(unit, old.unit) else unit
            if (own := Label(new.text or old.text, new.unit or usual)) != Label():
                complete[column] = own
        parts = Style.parse(inherited.style if style is None else style)
        found = cls(parts.stored(), complete)
        for text in filter(None, (parts.words, parts.right)):
            if fault := drawing_fault(text, found.style):
                raise SigmaError(f"The text of --style, {text}, cannot be drawn. {fault}")
        for column in complete.keys() & {*given, *inherited.labels}:
            if fault := drawing_fault(found.axis_label(column), found.style):
                raise SigmaError(f"The label of {column}, {found.axis_label(column)}, cannot be drawn. {fault}")
        return found

    @classmethod
    def of_events(cls, style: str | None, labels: Labels | None, events: Events) -> "Appearance":
        """For the masses and the features of the events."""
        columns = dict.fromkeys([*events.mass_names, *events.feature_names], "")
        return cls.of(style, labels, columns | dict.fromkeys(events.mass_names, events.unit))

    @classmethod
    def of_scan(cls, style: str | None, labels: Labels | None, scan: Mapping[str, Any]) -> "Appearance":
        """That of a `scan.json`, but for what the options change."""
        masses = [scan["mass_name"]] if isinstance(scan["mass_name"], str) else scan["mass_name"]
        inherited = cls.stored(scan)
        columns = dict.fromkeys(
            [*masses, *scan.get("feature_names", ()), *scan.get("shown_names", ()), *inherited.labels], ""
        )
        return cls.of(style, labels, columns | dict.fromkeys(masses, scan["unit"]), inherited)

    def axis_label(self, column: str) -> str:
        own = self.labels.get(column, Label())
        return (own.text or plain(column)) + (own.unit and f" [{own.unit}]")

    def record(self) -> dict[str, Any]:
        """The key that a result stores."""
        return {"appearance": asdict(self)}

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Within this, every page, table and exported file has this appearance."""
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)


_CURRENT: ContextVar[Appearance] = ContextVar("appearance")


def current() -> Appearance:
    return _CURRENT.get(Appearance())


def axis_label(column: str) -> str:
    """A column's label with its unit, ready for matplotlib."""
    return current().axis_label(column)


def label_of(column: str) -> str:
    """A column's label without its unit, or else its name. For HEPData, which reads LaTeX."""
    return current().labels.get(column, Label()).text or column


def unit_of(column: str) -> str:
    """A column's unit as it was given, for matplotlib and HEPData. It is empty if there is none."""
    return current().labels.get(column, Label()).unit


def unit_in_words(column: str) -> str:
    """A column's unit for a sentence, with a space before it and without the marks of LaTeX."""
    unit = re.sub(r"\\(math\w+|text\w*|rm|[,;! ])|[${}]", "", unit_of(column)).replace(r"\mu", "μ").replace("^2", "²")
    return unit and f" {unit}"


def events_per(mass_label: str, width: float | None = None) -> str:
    """The label of counts in bins of a `width`, or of their density, with the unit of the other axis."""
    unit = Label.parse(mass_label).unit
    if width is None:
        return f"Events / {f'({unit})' if '/' in unit else unit}" if unit else "Events per unit of mass"
    size = f"{float(f'{width:.3g}'):g} {unit}".rstrip()
    return f"Events / ({size})" if "/" in unit else f"Events / {size}"


def root_label(column: str) -> str:
    """A column's label with its unit, in ROOT's TLatex."""

    def tlatex(formula: re.Match[str]) -> str:
        text = re.sub(r"\\(math\w+|text\w*|rm)\s*", "", formula[1])
        text = re.sub(r"([_^])\s*(\\[a-zA-Z]+|[^{\s])", r"\1{\2}", re.sub(r"\\[,;! ]", " ", text))
        return re.sub(r"(?<![_^a-zA-Z}])\{([^{}]*)\}", r"\1", text).replace("\\", "#")

    text, unit = current().labels.get(column, Label()).text, unit_of(column)
    text, unit = (re.sub(r"(?<!\\)\$(.*?)(?<!\\)\$", tlatex, each).replace(r"\$", "$") for each in (text, unit))
    return (text or column) + (unit and f" [{unit}]")
