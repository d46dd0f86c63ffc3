"""The `score` command: a scan's classifiers on any file."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.data.events import Events
from sigma_lightning.data.locations import as_names, key_in, locate
from sigma_lightning.data.other_files import check_alike
from sigma_lightning.data.source import Source
from sigma_lightning.data.window import Window, select
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import atomic, write_json
from sigma_lightning.inference.guided.classifier import GuidedScorer
from sigma_lightning.machine import one_blas_thread
from sigma_lightning.parts import rebuild
from sigma_lightning.progress import say
from sigma_lightning.scoring.coordinates import Encoder
from sigma_lightning.scoring.stored import WindowClassifier
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.folders import check_folder
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.searches.classifier_files import Entry, Index, read_index
from sigma_lightning.workflows.searches.scan_file import CLASSIFIERS, read_scan, run_of
from sigma_lightning.workflows.searches.scores_file import score_lines, scores_header
from sigma_lightning.workflows.template_requests import latent_map

FORMAT_VERSION = 1
_SAME_EDGE = 1e-3  # of a window's width
_NEAREST = 4


def _typed(numbers: Iterable[float]) -> str:
    return " ".join(f"{each:.12g}" for each in numbers)


def _entry(index: Index, found: dict[str, Any], window: Window) -> Entry:
    def distance(edges: Sequence[float]) -> float:
        return float(np.max(np.abs(np.subtract(edges, window.edges)) / np.repeat(np.diff(edges)[::2], 2)))

    entries = sorted(index.windows, key=lambda entry: distance(entry.window))
    if entries and distance(entries[0].window) < _SAME_EDGE:
        return entries[0]
    for record in found["windows"]:
        if distance(Window.between(record["low"], record["high"]).edges) < _SAME_EDGE:
            raise SigmaError(
                f"The scan has no classifier in {window}. {record['no_classifier']} Choose another window."
            )
    nearest = ", ".join(_typed(entry.window) for entry in entries[:_NEAREST]) or "none"
    raise SigmaError(
        f"{window} is no window of this scan. The nearest with a classifier: {nearest}. Choose one, or scan this "
        f"window with --range {_typed(window.edges)} --width {_typed(np.subtract(window.high, window.low))}."
    )


def _read(index: Index, paths: list[str], cut: str | None, key: str | None, drop_nonfinite: bool) -> Events:
    """The run's own files are read exactly as they were, and others like a signal file."""
    source = replace(Source(**index.source), label="none", signal=None, categories=index.categories)
    source = replace(source, drop_nonfinite=source.drop_nonfinite or drop_nonfinite)
    if cut is not None:
        source = replace(source, cut=None if cut.strip().lower() in ("", "none") else cut)
    own = index.sha256[: len(source.path)]
    if is_own := all(fingerprint(path) in own for path in paths):
        source = replace(source, path=paths, key=key or source.key)
    else:
        source = replace(source, path=[path for path in source.path if Path(path).is_file() and path not in paths])
        if source.weight:
            say("Weights are read from the run's own files only. The column `row` joins the scores to any others.")
    if index.data is None:
        return source.read(paths, primary=is_own, key=key)
    from sigma_lightning.data.module import EventData  # only a class of the user's own needs Lightning

    module = rebuild(index.data, EventData)
    module.source = replace(source, label=module.source.label, signal=module.source.signal) if is_own else source
    return module.read(paths)


def _check_out(out: Path, record: Path) -> None:
    if out.suffix.lower() != ".csv" or (out.exists() and not record.is_file()):
        raise SigmaError(f"--out {out} must be a CSV file that is new, or that `score` has written. Choose another.")
    check_folder(out.parent, "score", files=[out.name, record.name])


@one_blas_thread()
def score(
    scan: str | Path,
    window: Sequence[float],
    data: Sequence[str] | str | Path,
    out: str | Path,
    *,
    cut: str | None = None,
    key: str | None = None,
    drop_nonfinite: bool = False,
    sidebands: bool = False,
    guided: bool = False,
    run: str | Path | Run | None = None,
) -> Path:
    """Apply a scan's classifiers to the events of any file, and write their scores with the columns of `scores.csv`.

    An event of the scanned data gets the score that the scan gave it, from the classifier that was tested on it.

    Example:
        >>> _ = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> sl.score("results/scan", (3.3, 3.7), "events.h5", "scores.csv").read_text().split()[0]
        'file,row,mass,low,high,score'

    Args:
        scan: The folder that `scan` wrote.
        window: LOW HIGH of one of its windows, for each mass.
        data: The files to score, with the columns of the scanned data.
        out: The CSV file to write. Its name with `.json` added records how it was made.
        cut: A condition that events must meet, in place of the run's own; `none` keeps all.
        key: The table or tree to read, where a file has several.
        drop_nonfinite: Drop rows with NaN or infinite values instead of stopping.
        sidebands: Score the events in the window's sidebands too.
        guided: Take the classifier of the highest guided excess. Its score is the log of signal over template.
        run: The scan's run, if it has moved. Only a classifier in the flow's latent space needs it.

    Returns:
        The path of the scores.
    """
    scan, out, asked = Path(scan), Path(out), Window(*window)
    if (found := read_scan(scan, "score"))["blind"]:
        raise SigmaError(f"The scan in {scan} is blind, and has stored no classifier. Scan without --blind first.")
    if found["classifier"] is None:
        raise SigmaError(
            f"The scan in {scan} is of a spectrum alone, and has no classifier. Use `fit`, then `scan --run`."
        )
    if len(asked.low) != len(masses := np.ravel(found["mass_name"])):
        raise SigmaError(f"--window takes two numbers, LOW HIGH, for each of {', '.join(masses)}.")
    names = as_names(data)
    paths, key = locate(names), key_in(names, key)
    index = read_index(scan, paths)
    entry = _entry(index, found, asked)

    def encoder() -> Encoder:
        return latent_map(run_of(scan, "score", found, run, []), Window(*entry.window), found["method"])

    classifier: WindowClassifier | GuidedScorer
    if guided:
        from sigma_lightning.workflows.searches.guided_record import read_scorer  # it imports matplotlib

        classifier, stored = read_scorer(scan, found, Window(*entry.window))
    else:
        classifier = WindowClassifier.load(stored := scan / CLASSIFIERS / Path(entry.file).name, encoder)
        if fingerprint(stored) != entry.sha256:
            raise SigmaError(f"{stored} is not the file that the scan wrote. Run `scan` again to restore it.")
        if "guided" in found:
            say("These are the scores of the search without a model. --guided gives those of the guided one.")
    _check_out(out, beside := out.with_name(f"{out.name}.json"))
    events = _read(index, paths, cut, key, drop_nonfinite)
    check_alike(events, paths[0], index.columns, index.categories)
    span = Window(*(entry.span if sidebands else entry.window))
    chosen = events[select(span, events.mass, events.unit)]
    say(f"{len(chosen):,} of {len(events):,} events lie in {span}, and get a score.")
    scores = classifier(chosen.features, chosen.mass, Window(*entry.window).contains(chosen.mass))
    with atomic(out) as partial, partial.open("wb") as file:
        file.write(scores_header(chosen))
        file.writelines(score_lines(paths, Window(*entry.window), chosen, scores))
    arguments = {
        "window": entry.window,
        "cut": cut,
        "key": key,
        "drop_nonfinite": drop_nonfinite,
        "sidebands": sidebands,
        "guided": guided,
    }
    record = {"format_version": FORMAT_VERSION, "events": len(events), "scored": len(chosen)}
    made = {**provenance(None, arguments, [*paths, stored]), "scan": found["provenance"]}
    write_json(beside, {**record, "provenance": made})
    return out
