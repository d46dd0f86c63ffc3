"""All windows together: the distinct excesses, and the global significance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sigma_lightning.data.window import Window
from sigma_lightning.inference.axis import Axis
from sigma_lightning.inference.bins import BINS_IN_WINDOW, Region, Shape
from sigma_lightning.inference.categories import Categories
from sigma_lightning.inference.peaks import Hunt, Peak
from sigma_lightning.inference.spectrum import fit_spectrum
from sigma_lightning.inference.survey import PLAIN_Z, Survey
from sigma_lightning.inference.trials import global_significance
from sigma_lightning.inference.verdict import NOTABLE_Z, Verdict, judge, spectrum_failure
from sigma_lightning.progress import progress


@dataclass(frozen=True)
class Findings:
    """A hunt, why some windows have no classifier or were skipped, and the features that fix the mass."""

    axis: Axis
    hunt: Hunt[Verdict]
    unscored: dict[Window, str]
    skipped: dict[Window, str]
    telltales: tuple[str, ...]


def claims(peak: Shape, window: Window) -> bool:
    """Whether the window shows this peak, rather than having it in a sideband."""
    low, high = window.edges
    return low <= peak.mass < high or bool(peak.covers((low + high) / 2))


def _setting(region: Region, step: float, peaks: Sequence[Shape]) -> tuple[list[Shape], list[Shape]]:
    """The peaks to test and those to leave out. A known peak that the window shows is among its tests."""
    shown = [peak for peak in peaks if claims(peak, region.window)]
    nearest = sorted(shown, key=lambda peak: abs(peak.mass - region.middle))[:1]
    known = [peak for peak in peaks if peak not in nearest]
    if region.clear_of(known).sum() < BINS_IN_WINDOW:
        known = []
    return [*region.free_shapes(step, known), *nearest] or region.shapes(step), known


def judge_window(
    axis: Axis,
    region: Region,
    categories: Categories | None,
    step: float,
    peaks: Sequence[Shape],
    veto: str | None = None,
) -> Verdict:
    return judge(region, axis.counts(region), categories, *_setting(region, step, peaks), veto)


def foregone(axis: Axis, window: Window, step: float, peaks: Sequence[Shape]) -> str | None:
    """Why the score could make no claim in this window, where the spectrum shows that before any is trained."""
    region = axis.region(window)
    return spectrum_failure(fit_spectrum(region, axis.counts(region), *_setting(region, step, peaks)))


def _distinct(verdicts: Sequence[Verdict], known: Sequence[Shape]) -> list[Verdict]:
    """The best verdict on each notable excess. A window that shows one excess cannot report a second."""
    chosen: list[Verdict] = []
    for verdict in sorted(verdicts, key=lambda verdict: -verdict.local_z):
        shown = [peak for peak in known if claims(peak, verdict.window)]
        flank = bool(shown) and not any(peak.same_peak(verdict.shape) for peak in shown)
        repeated = any(other.shape.same_peak(verdict.shape) for other in chosen)
        if verdict.local_z >= NOTABLE_Z and not (flank or repeated):
            chosen.append(verdict)
    return chosen


def hunt(
    axis: Axis,
    survey: Survey,
    categories: Mapping[Window, Categories | None],
    step: float,
    span: Sequence[float] | None = None,
    veto: str | None = None,
) -> Hunt[Verdict]:
    """Judge every window. A strong excess that only the score shows is then left out of its neighbours too.

    Args:
        axis: The spectrum.
        survey: Its plain peaks.
        categories: For each window, its counts by score, if it has a classifier.
        step: The distance between windows, or 0 if they overlap by half.
        span: The range that was asked for. A plain peak within it counts even if no window holds it.
        veto: A reason why the score may make no claim in any window.
    """
    verdicts = {}
    with progress("Mass fits", len(categories)) as advance:
        for window, counts in categories.items():
            verdicts[window] = judge_window(axis, axis.region(window), counts, step, survey.peaks, veto)
            advance(1)
    known = list(survey.peaks)
    while strong := [
        verdict.shape
        for verdict in _distinct(list(verdicts.values()), known)
        if verdict.local_z >= PLAIN_Z and not any(peak.same_peak(verdict.shape) for peak in known)
    ]:
        known.append(peak := strong[0])
        for window, counts in categories.items():
            region = axis.region(window)
            if region.feels(peak) and not claims(peak, window):
                verdicts[window] = judge_window(axis, region, counts, step, known, veto)
    return _conclude(axis, survey, verdicts, known, step, span)


def _conclude(
    axis: Axis,
    survey: Survey,
    verdicts: dict[Window, Verdict],
    known: Sequence[Shape],
    step: float,
    span: Sequence[float] | None,
) -> Hunt[Verdict]:
    # The scan's windows may not suit a plain peak. It gets one of its own, and none counts that has it far off-centre.
    scanned = [peak for peak in survey.peaks if span is None or span[0] <= peak.mass < span[1]]
    own = [window for peak in scanned if (window := axis.window_for(peak)) not in verdicts]
    candidates = [judge_window(axis, axis.region(window), None, 0.0, survey.peaks) for window in own]
    for window, verdict in verdicts.items():
        region = axis.region(window)
        offsets = [abs(peak.mass - region.middle) for peak in scanned if claims(peak, window)]
        if min(offsets, default=0.0) <= region.span(step) / 2:
            candidates.append(verdict)

    def in_the_scan(verdict: Verdict) -> Peak[Verdict]:
        surveyed = any(peak.same_peak(verdict.shape) for peak in survey.peaks)
        return Peak(verdict, *global_significance(verdict.local_z, len(verdicts) + surveyed * survey.windows))

    best = in_the_scan(max(candidates or verdicts.values(), key=lambda verdict: verdict.local_z))
    peaks = tuple(in_the_scan(verdict) for verdict in _distinct(candidates, known))
    if not peaks and best.verdict.local_z >= NOTABLE_Z:  # the flank of a peak that is not listed itself
        peaks = (best,)
    return Hunt(verdicts, peaks, max(peaks, key=lambda peak: peak.global_z, default=best))
