"""Limits as the tables of a HEPData submission."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from sigma_lightning import __version__
from sigma_lightning.data.events import Events
from sigma_lightning.files import write_text
from sigma_lightning.inference.limits.cls import Limit
from sigma_lightning.report.appearance import label_of, unit_of
from sigma_lightning.report.limit_results import SignalLimit

# For each table: its quantity and unit, and the limits of a signal with the score and without.
_TABLES = {
    "events": ("Signal events", "", lambda each: (Limit(each.observed, each.expected), each.inclusive)),
    "cross_section": ("Cross-section", "fb", lambda each: (each.cross_section, each.inclusive_cross_section)),
}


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


def write_hepdata(folder: Path, limits: Sequence[SignalLimit], data: Events, luminosity: float | None) -> None:
    limits, documents = sorted(limits, key=lambda each: each.mass), []
    more = [{"name": "Luminosity", "units": "fb$^{-1}$", "value": luminosity}] if luminosity else []
    independent = [
        *(
            {
                "header": _header(label_of(name), unit_of(name) or data.unit),
                "values": [{"value": each.mass[axis]} for each in limits],
            }
            for axis, name in enumerate(data.mass_names)
        ),
        {
            "header": {"name": "Signal"},
            "values": [{"value": each.name + " (limit at most)" * each.at_most} for each in limits],
        },
    ]
    for key, (name, unit, limits_of) in _TABLES.items():
        name += " (sum of weights)" * (key == "events" and data.weight is not None)
        path = folder / f"limits_{key}.yaml"
        with_score, inclusive = zip(*map(limits_of, limits), strict=True)
        if with_score[0] is None:
            continue
        searches = {"Mass and score": with_score, "Mass alone": inclusive}
        columns = [column for pair in searches.items() for column in _columns(_header(name, unit), *pair, more)]
        table = {"independent_variables": independent, "dependent_variables": columns}
        write_text(path, yaml.safe_dump(table, sort_keys=False))
        notes = "".join(f" {each.name}: {text}" for each in limits for text in each.warnings)
        description = f"CLs upper limits at 95% confidence, before any cut on the anomaly score or the mass.{notes}"
        keywords = [{"name": "phrases", "values": ["Limits", "Anomaly detection"]}]
        documents.append(
            {"name": f"Limits: {name}", "description": description, "keywords": keywords, "data_file": path.name}
        )
    comment = {"comment": f"A resonant anomaly search with sigma-lightning {__version__}."}
    write_text(folder / "submission.yaml", yaml.safe_dump_all([comment, *documents], sort_keys=False))
