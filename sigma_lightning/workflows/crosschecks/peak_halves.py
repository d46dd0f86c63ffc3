"""Each of a scan's peaks in the halves of each split."""

from collections.abc import Sequence

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.inference.crosschecks.halves import Halves, PeakSample, compare
from sigma_lightning.inference.crosschecks.splits import Split
from sigma_lightning.inference.grids import outer
from sigma_lightning.progress import progress
from sigma_lightning.workflows.crosschecks.finished_scan import NO_EVENTS, FinishedScan
from sigma_lightning.workflows.crosschecks.listed_peaks import ListedPeak

_INJECTED = "--data.n_signal takes its events from the first part of the file. Name a column with --split."


def _after_its_cut(scan: FinishedScan, events: Events, peak: ListedPeak) -> PeakSample:
    """The events that pass the scan's best cut on the score. The classifier knows nothing of the halves."""
    from sigma_lightning.workflows.crosschecks.score_variants import stored_cut

    classifier, span, cut = stored_cut(scan, peak)
    spectrum = scan.search.spectrum
    ranges = zip(spectrum.edges, span.low, span.high, strict=True)
    within = outer([(edges[:-1] >= low) & (edges[1:] <= high) for edges, low, high in ranges])
    sample = PeakSample.of(scan.search, events, peak.shape, peak.term, within)
    own = events[sample.rows]
    passing = classifier(own.features, own.mass, peak.window.contains(own.mass)) > cut
    return sample.after_cut(events, passing, spectrum.folded(peak.shape.shares(spectrum.edges)) * spectrum.exposed)


def halves_of(scan: FinishedScan, peaks: Sequence[ListedPeak], splits: Sequence[Split]) -> list[list[Halves]]:
    """For each peak, its comparison in each split."""
    if (events := scan.events) is None or not (peaks and splits):
        return [[Halves("", ("", ""), "not made", NO_EVENTS if events is None else _INJECTED)] for _ in peaks]
    in_a_peak, found = np.any([peak.shape.covers(events.mass) for peak in peaks], axis=0), []
    with progress("Halves of the data", len(peaks)) as advance:
        for peak in peaks:
            sample = (
                _after_its_cut(scan, events, peak)
                if peak.needs_score
                else PeakSample.of(scan.search, events, peak.shape, peak.term)
            )
            found.append([compare(sample, events, split, in_a_peak, len(peaks) * len(splits)) for split in splits])
            advance(1)
    return found
