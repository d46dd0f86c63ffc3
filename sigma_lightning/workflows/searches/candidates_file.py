"""A scan's `candidates.csv`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.files import atomic
from sigma_lightning.inference.excess.ranking import Ranking
from sigma_lightning.workflows.searches.csv_rows import encoded, event_lines

CANDIDATES = "candidates.csv"


def _free_name(name: str, prefix: str, taken: Sequence[str]) -> str:
    return _free_name(f"{prefix}.{name}", prefix, taken) if name in taken else name


def write_candidates(
    out: Path, files: Sequence[str], events: Events, shown: Mapping[str, np.ndarray], ranking: Ranking
) -> None:
    """The identifiers keep their names. Any other name that is taken gets a prefix. Text is written as text."""
    ranked, masses = events[ranking.order], ["mass"] if events.mass.shape[1] == 1 else ["mass_1", "mass_2"]
    first = {"row": ranked.row, **dict(zip(masses, ranked.mass.T, strict=True))}
    last = {} if ranked.weight is None else {"weight": ranked.weight}
    last |= {"score": ranking.probability.astype(np.float32), "peak": ranking.peak}
    last |= {} if ranking.window_score is None else {"window_score": ranking.window_score.round(6)}
    values = dict(zip(events.feature_names, ranked.features.T, strict=True))
    for name, texts in events._origin.get("categories", {}).items():
        if name in values and np.isin(values[name], range(len(texts))).all():
            values[name] = np.array(texts)[values[name].astype(int)]
    values |= {name: column[ranking.order] for name, column in shown.items()}
    values = {name: column for name, column in values.items() if name not in events.identifiers}
    own = [_free_name(name, "scan", [*events.identifiers]) for name in ("file", *first, *last)]
    named = [_free_name(name, "column", own) for name in values]
    header = [*own[:2], *events.identifiers, *own[2 : 1 + len(first)], *named, *own[1 + len(first) :]]
    columns = [ranked.row, *ranked.identifiers.values(), *ranked.mass.T, *values.values(), *last.values()]
    with atomic(out / CANDIDATES) as path, path.open("wb") as file:
        file.write(encoded(header, "\r\n"))
        file.writelines(event_lines(files, ranked.file, columns))
