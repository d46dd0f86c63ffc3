"""All boxes together: the distinct excesses, and the global significance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sigma_lightning.data.window import Window
from sigma_lightning.inference.boxes.cells import Spot
from sigma_lightning.inference.boxes.peaks import Hunt, Peak
from sigma_lightning.inference.boxes.plane import Plane
from sigma_lightning.inference.boxes.verdict import BoxCounts, BoxVerdict, judge_box
from sigma_lightning.inference.score_tests import NOTABLE_Z
from sigma_lightning.inference.settings import PLAIN_Z
from sigma_lightning.inference.trials import global_significance
from sigma_lightning.progress import progress


@dataclass(frozen=True)
class BoxFindings:
    """A hunt, why some boxes have no classifier or were skipped, and the features that fix a mass."""

    plane: Plane
    hunt: Hunt[BoxVerdict]
    unscored: dict[Window, str]
    skipped: dict[Window, str]
    telltales: tuple[str, ...]


def judge_among(
    plane: Plane, box: Window, counts: BoxCounts | None, known: Sequence[Spot] = (), measure: bool = False
) -> BoxVerdict:
    """The fits leave out each `known` peak that the box does not show, as far as that leaves them room."""
    cells = plane.cells(box)
    rows = plane.usable(cells)
    for spot in known:
        rows = cells.without(rows, spot)
    return judge_box(cells, rows, plane.counts(cells), counts, cells.spots(plane.reach(cells)), measure)


def _distinct(verdicts: Mapping[Window, BoxVerdict]) -> list[BoxVerdict]:
    """The best verdict on each notable excess. A box that shows one excess cannot report a second."""
    chosen: list[BoxVerdict] = []
    for verdict in sorted(verdicts.values(), key=lambda verdict: -verdict.local_z):
        repeated = any(other.spot.same_peak(verdict.spot) or verdict.cells.shows(other.spot) for other in chosen)
        if verdict.local_z >= NOTABLE_Z and not repeated:
            chosen.append(verdict)
    return chosen


def hunt_boxes(
    plane: Plane, first: Mapping[Window, BoxVerdict], counts: Mapping[Window, BoxCounts]
) -> Hunt[BoxVerdict]:
    """From each box's `first` verdict. A strong excess bends its neighbours' fits, so they are judged without it."""
    verdicts = dict(first)
    known: list[Spot] = []
    while strong := [
        verdict.spot
        for verdict in _distinct(verdicts)
        if verdict.local_z >= PLAIN_Z and not any(spot.same_peak(verdict.spot) for spot in known)
    ]:
        known.append(spot := strong[0])
        near = [box for box, own in verdicts.items() if own.cells.covered(spot).any() and not own.cells.shows(spot)]
        with progress("Fits beside an excess", len(near)) as advance:
            for box in near:
                verdicts[box] = judge_among(plane, box, counts.get(box), known)
                advance(1)

    def in_the_scan(verdict: BoxVerdict) -> Peak[BoxVerdict]:
        return Peak(verdict, *global_significance(verdict.local_z, len(verdicts)))

    peaks = tuple(map(in_the_scan, _distinct(verdicts)))
    if peaks:
        return Hunt(verdicts, peaks, peaks[0])
    box = max(verdicts, key=lambda box: verdicts[box].local_z)
    return Hunt(verdicts, (), in_the_scan(judge_among(plane, box, counts.get(box), known, measure=True)))
