"""A HEPData submission, and limits as its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from sigma_lightning import __version__
from sigma_lightning.data.events import Events
from sigma_lightning.files import write_text
from sigma_lightning.inference.limits.cls import Limit
from sigma_lightning.report.appearance import label_of, unit_of
from sigma_lightning.report.limit_results import SignalLimit

_IN_FB = "Cross-section", "fb"


@dataclass(frozen=True)
class HepTable:
    """One table of a submission. It goes to the file `stem`.yaml, and its variables have HEPData's own keys."""

    stem: str
    name: str
    description: str
    independent: list[dict[str, Any]]
    dependent: list[dict[str, Any]]
    phrases: Sequence[str] = ("Limits", "Anomaly detection")


def write_submission(folder: Path, tables: Sequence[HepTable]) -> None:
    documents: list[dict[str, Any]] = [{"comment": f"A resonant anomaly search with sigma-lightning {__version__}."}]
    for table in tables:
        content = {"independent_variables": table.independent, "dependent_variables": table.dependent}
        write_text(folder / (file := f"{table.stem}.yaml"), yaml.safe_dump(content, sort_keys=False))
        keywords = [{"name": "phrases", "values": list(table.phrases)}]
        documents.append(
            {"name": table.name, "description": table.description, "keywords": keywords, "data_file": file}
        )
    write_text(folder / "submission.yaml", yaml.safe_dump_all(documents, sort_keys=False))


def mass_header(name: str) -> dict[str, str]:
    """A mass with its label and its unit."""
    return _header(label_of(name), unit_of(name))


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _header(name: str, unit: str) -> dict[str, str]:
    return {"name": name, **({"units": unit} if unit else {})}


def _expected(bands: list[float]) -> dict[str, Any]:
    errors = [
        {
            "asymerror": {"minus": _rounded(bands[2 - k] - bands[2]), "plus": _rounded(bands[2 + k] - bands[2])},
            "label": f"{k} s.d.",
        }
        for k in (1, 2)
        if bands[2 - k] != bands[2 + k]  # HEPData refuses an error of zero
    ]
    return {"value": _rounded(bands[2]), **({"errors": errors} if errors else {})}


def _columns(header: dict[str, str], search: str, limits: Sequence[Limit], more: list[dict]) -> list[dict[str, Any]]:
    values = {"Observed": [{"value": _rounded(limit.observed)} for limit in limits if limit.observed]}
    return [
        {
            "header": dict(header),
            "qualifiers": [{"name": "Limit", "value": kind}, {"name": "Search", "value": search}, *map(dict, more)],
            "values": own,
        }
        for kind, own in {**values, "Expected": [_expected(limit.expected) for limit in limits]}.items()
        if own
    ]


def _limit_table(
    stem: str,
    quantity: tuple[str, str],
    description: str,
    independent: list[dict[str, Any]],
    searches: Mapping[str, Sequence[Limit]],
    luminosity: float | None,
) -> HepTable:
    more = [{"name": "Luminosity", "units": "fb$^{-1}$", "value": float(luminosity)}] if luminosity else []
    columns = [column for pair in searches.items() for column in _columns(_header(*quantity), *pair, more)]
    name = f"Limits{' against the mass' * ('curve' in stem)}: {quantity[0]}"
    return HepTable(stem, name, description, independent, columns)


def _events(weighted: bool) -> tuple[str, str]:
    return "Signal events" + " (sum of weights)" * weighted, ""


def _masses(names: Sequence[str], masses: Sequence[Sequence[float]]) -> list[dict[str, Any]]:
    return [
        {"header": mass_header(name), "values": [{"value": float(f"{each[axis]:.8g}")} for each in masses]}
        for axis, name in enumerate(names)
    ]


def curve_tables(
    names: Sequence[str],
    masses: Sequence[Sequence[float]],
    limits: Sequence[Limit],
    cross_sections: Sequence[Limit | None],
    description: str,
    weighted: bool,
    luminosity: float | None,
    search: str = "Mass alone",
) -> list[HepTable]:
    """The limits against the mass, in events, and in fb wherever those are known."""
    tables = [
        _limit_table(
            "limits_curve_events", _events(weighted), description, _masses(names, masses), {search: limits}, luminosity
        )
    ]
    if known := [(mass, own) for mass, own in zip(masses, cross_sections, strict=True) if own]:
        places, own = _masses(names, [mass for mass, _ in known]), {search: [own for _, own in known]}
        tables.append(_limit_table("limits_curve_cross_section", _IN_FB, description, places, own, luminosity))
    return tables


def write_hepdata(
    folder: Path,
    limits: Sequence[SignalLimit],
    data: Events,
    luminosity: float | None,
    further: Sequence[HepTable] = (),
) -> None:
    """The submission of simulated signals, with any `further` tables."""
    limits = sorted(limits, key=lambda each: each.mass)
    names = [{"value": each.name + " (limit at most)" * each.at_most} for each in limits]
    places = [
        *_masses(data.mass_names, [each.mass for each in limits]),
        {"header": {"name": "Signal"}, "values": names},
    ]
    notes = "".join(f" {each.name}: {text}" for each in limits for text in each.warnings)
    text = f"CLs upper limits at 95% confidence, before any cut on the anomaly score or the mass.{notes}"
    searches = {
        "Mass and score": [Limit(each.observed, each.expected) for each in limits],
        "Mass alone": [each.inclusive for each in limits],
    }
    tables = [_limit_table("limits_events", _events(data.weight is not None), text, places, searches, luminosity)]
    if limits[0].cross_section:
        searches = {
            "Mass and score": [each.cross_section for each in limits if each.cross_section],
            "Mass alone": [each.inclusive_cross_section for each in limits if each.inclusive_cross_section],
        }
        tables.append(_limit_table("limits_cross_section", _IN_FB, text, places, searches, luminosity))
    write_submission(folder, [*tables, *further])
