"""The spectrum and all windows together: the distinct excesses, and the global significance."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np
from scipy.special import log_ndtr

from sigma_lightning.data.window import Window
from sigma_lightning.forks import beside, may_fork
from sigma_lightning.inference.filters.search import FilterTargets
from sigma_lightning.inference.significance.score_tests import SeenIn
from sigma_lightning.inference.significance.verdict import Evidence, Judge, Verdict
from sigma_lightning.inference.spectrum.discovery import SpectrumPeak, SpectrumSearch
from sigma_lightning.inference.trials import log_any, z_of
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.inference.windows.sidebands import as_mass_peak, prominent_peaks, usable_region
from sigma_lightning.progress import progress
from sigma_lightning.thresholds import THRESHOLDS

_LEAST_SHARE = 3  # windows that repay a further process


@dataclass(frozen=True)
class ScanPeak:
    """A distinct excess.

    Attributes:
        shape: Its mass and width.
        events: Its yield before any cut.
        events_error: The error of that.
        local_z: In the spectrum, the Z of this peak. With the score, that of its window.
        log_global_p: Of the whole scan.
        seen_in: What shows it best.
        verdict: That of the window that shows it, if there is one.
    """

    shape: MassPeak
    events: float
    events_error: float
    local_z: float
    log_global_p: float
    seen_in: SeenIn
    verdict: Verdict | None

    @property
    def global_p(self) -> float:
        return math.exp(self.log_global_p)

    @property
    def global_z(self) -> float:
        return max(0.0, z_of(self.log_global_p))


@dataclass(frozen=True)
class ScanResult:
    """The spectrum's search, each window's verdict, and the excesses from the most significant down.

    `highest` is the best of all, notable or not. It is None if nothing could be searched.
    """

    judge: Judge
    evidence: Mapping[Window, Evidence]
    verdicts: dict[Window, Verdict]
    peaks: tuple[ScanPeak, ...]
    highest: ScanPeak | None

    @property
    def search(self) -> SpectrumSearch:
        return self.judge.search


def window_shows(peak: MassPeak, window: Window) -> bool:
    """Whether the window shows this peak, rather than having it in a sideband."""
    return bool(window.contains(np.array([peak.mass]))[0] or peak.covers(np.add(window.low, window.high) / 2))


def _apart(peak: MassPeak, mass: np.ndarray | tuple[float, ...]) -> float:
    return float(np.linalg.norm(np.subtract(peak.mass, mass)))


def _peaks_about(
    search: SpectrumSearch, region: Region, strong: Sequence[MassPeak] = ()
) -> tuple[list[MassPeak], list[MassPeak]]:
    """The strong peak that a window shows and tests, if any, and the other strong peaks, which it leaves out."""
    peaks, named = [*prominent_peaks(search), *strong], [as_mass_peak(peak) for peak in search.known]
    shown = [peak for peak in peaks if window_shows(peak, region.window) and peak not in named]
    nearest = sorted(shown, key=lambda peak: _apart(peak, region.middle))[:1]
    masked = [peak for peak in peaks if peak not in nearest and region.feels(peak)]
    if region.clear_of(masked).sum() < region.inside.sum():
        masked = [peak for peak in masked if peak in named]
    return nearest, masked


def filter_targets(search: SpectrumSearch, region: Region, step: Sequence[float] | None = None) -> FilterTargets:
    """What the filters of a window look for."""
    return FilterTargets.of(usable_region(search, region)[0], step, _peaks_about(search, region)[1])


def judge_window(
    judge: Judge, evidence: Evidence, step: Sequence[float] | None = None, strong: Sequence[MassPeak] = ()
) -> Verdict:
    """One window's verdict. `strong` are peaks that only the score of other windows has shown."""
    nearest, masked = _peaks_about(judge.search, region := usable_region(judge.search, evidence.region)[0], strong)
    return judge.verdict(evidence, [*region.shapes(step, masked), *nearest], masked)


def _merit(verdict: Verdict) -> float:
    """The rank of a verdict. Of two windows with nearly the same Z, the one with the peak in its middle is better."""
    return verdict.local_z * (1 - np.square((verdict.shape.mass - verdict.region.middle) / verdict.region.width).max())


def _distinct(verdicts: Sequence[Verdict], masked: Sequence[MassPeak]) -> list[Verdict]:
    """The best verdict on each notable excess of the score. A window that shows one excess cannot report a second."""
    chosen: list[Verdict] = []
    for verdict in sorted(verdicts, key=_merit, reverse=True):
        shown = [peak for peak in masked if window_shows(peak, verdict.window)]
        flank = bool(shown) and not any(peak.same_peak(verdict.shape) for peak in shown)
        repeated = any(other.shape.same_peak(verdict.shape) for other in chosen)
        if verdict.seen_in != "spectrum" and verdict.local_z >= THRESHOLDS.claims.listed_z and not (flank or repeated):
            chosen.append(verdict)
    return chosen


def _first_verdicts(
    judge: Judge, windows: Sequence[Evidence], step: Sequence[float] | None, cores: int
) -> dict[Window, Verdict]:
    """Each window's verdict on its own. Further cores each take a share of those that have a score."""

    def judged(share: Sequence[Evidence]) -> list[Verdict]:
        return [judge_window(judge, each, step) for each in share]

    scored, verdicts = [each for each in windows if each.scores], dict[Window, Verdict]()
    count = min(cores, len(scored) // _LEAST_SHARE) if may_fork() else 1
    shares = [scored[first::count] for first in range(1, count)]
    others = {each.region.window for share in shares for each in share}
    with ExitStack() as stack:
        waiting = [stack.enter_context(beside(partial(judged, share))) for share in shares]
        own = (judged([each]) for each in windows if each.region.window not in others)
        with progress("Mass fits", len(windows)) as advance:
            for found in chain(own, (result() for result in waiting)):
                verdicts |= {verdict.window: verdict for verdict in found}
                advance(len(found))
    return {each.region.window: verdicts[each.region.window] for each in windows}


def judge_scan(
    judge: Judge, windows: Sequence[Evidence], step: Sequence[float] | None = None, cores: int = 1
) -> ScanResult:
    """Judge every window. A strong excess that only the score shows is then left out of its neighbours too.

    `step` is the distance between the windows, or None if they overlap by half.
    """
    evidence, verdicts = {each.region.window: each for each in windows}, _first_verdicts(judge, windows, step, cores)
    prominent, strong = prominent_peaks(judge.search), list[MassPeak]()
    while further := [
        verdict.shape
        for verdict in _distinct(list(verdicts.values()), [*prominent, *strong])
        if verdict.local_z >= THRESHOLDS.claims.prominent_z
        and not any(peak.same_peak(verdict.shape) for peak in (*prominent, *strong))
    ]:
        strong.append(peak := further[0])
        for window, each in evidence.items():
            if each.scores and each.region.feels(peak) and not window_shows(peak, window):
                verdicts[window] = judge_window(judge, each, step, strong)
    return ScanResult(
        judge, evidence, verdicts, *_conclude(judge.search, list(verdicts.values()), [*prominent, *strong])
    )


def _conclude(
    search: SpectrumSearch, verdicts: list[Verdict], masked: Sequence[MassPeak]
) -> tuple[tuple[ScanPeak, ...], ScanPeak | None]:
    """The listed peaks with their global p, and the highest excess.

    The spectrum and the score are two searches, and the score's windows count as independent.
    """
    scored = [verdict for verdict in verdicts if verdict.joint_z is not None]
    searches = 1 + bool(scored)

    def of_spectrum(peak: SpectrumPeak) -> ScanPeak:
        holding = [each for each in verdicts if each.window.contains(np.array([peak.mass]))[0]]
        verdict = min(holding, key=lambda each: _apart(as_mass_peak(peak), each.region.middle), default=None)
        log_p = log_any(peak.log_global_p, searches)
        return ScanPeak(as_mass_peak(peak), peak.events, peak.events_error, peak.local_z, log_p, "spectrum", verdict)

    def of_score(verdict: Verdict) -> ScanPeak:
        log_p = log_any(float(log_ndtr(-(verdict.joint_z or 0))), searches * len(scored))
        size = verdict.events, verdict.events_error
        return ScanPeak(verdict.shape, *size, verdict.local_z, log_p, verdict.seen_in, verdict)

    in_spectrum, further = [of_spectrum(peak) for peak in search.peaks], []
    for finding in map(of_score, _distinct(scored, masked)):
        same = [peak for peak in in_spectrum if peak.shape.same_peak(finding.shape)]
        nearest = min(same, key=lambda peak: _apart(peak.shape, finding.shape.mass), default=None)
        if nearest is None or finding.log_global_p < nearest.log_global_p:
            in_spectrum = [peak for peak in in_spectrum if peak is not nearest]
            further.append(replace(finding, local_z=max(finding.local_z, nearest.local_z if nearest else 0)))
    peaks = tuple(sorted([*in_spectrum, *further], key=lambda peak: peak.log_global_p))
    quiet = (
        verdict for verdict in scored if verdict.seen_in != "spectrum" and verdict.local_z < THRESHOLDS.claims.listed_z
    )
    candidates = *peaks, *map(of_score, quiet), *map(of_spectrum, filter(None, [search.highest]))
    return peaks, min(candidates, key=lambda peak: peak.log_global_p, default=None)
