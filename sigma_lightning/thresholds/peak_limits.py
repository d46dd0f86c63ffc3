"""The thresholds of the limits on a generic peak."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PeakLimits:
    """Limits against mass."""

    step: float = 0.5
    """The masses lie at most so many widths apart. A peak midway between two then overlaps each by 98%."""

    most_in_a_plane: int = 400
    """In two masses the grid is made coarser until it has about so many points, for the time."""

    group_width: float = 1 / 3
    """Bins under the peak are joined up to this share of its width, which loses under 1% of the information."""

    tail_left_out: float = 5e-4
    """The peak is followed outwards until this share is left on each side, too little to move the background."""

    few_events: float = 25.0
    """With less background under the peak, toys replace the formulae. Here their median limits agree within 2%."""

    toys: int = 256
    """So many toys at each size of the signal give a limit to about 1%, and its −2σ band to 3%."""

    toy_strengths: int = 7
    """They are drawn at so many sizes of the signal, between which log CLs is interpolated."""

    toy_reach: float = 1.6
    """These reach by this factor beyond the asymptotic limits, and further until the largest is excluded."""

    farthest_spurious: float = 3.0
    """A spurious signal holds for peaks within so many widths. It is smooth, since the backgrounds behind it are."""

    other_width: float = 1.25
    """It holds for peaks that are wider or narrower by this factor, which overlap the measured one by 99%."""

    most_previewed: int = 150
    """A blind report has the expected limit at about so many masses at most. It is smooth, so more would add little."""

    blind_margin: float = 2.0
    """A blind report hides so many of the widest peak's σ beyond the range, and with that 98% of a peak at its end."""

    least_for_a_residual: float = 5.0
    """From so many expected events on, a bin's residual has a unit width to 1%."""

    structure_within: float = 3.0
    """A structure that reaches to within so many widths of a peak could have taken a part of it."""

    allowed_rival: float = 6.0
    """A fit counts if its criterion is within this of the best. Of two minima, the true one is so in 99% of cases."""

    larger_signal: float = 1.6
    """A second minimum is sought from this multiple of the first one's limit. One much further would fit badly."""

    least_background: float = 1e-3
    """The range above the last event expects at least so many, which keeps a likelihood finite and moves no limit."""

    most_beyond: int = 300
    """It gets at most so many masses, since the limit is the same at all of them."""

    outpost_gap: float = 3.0
    """A blind scan drops the events beyond an empty stretch of so many widest σ. Shorter ones come by chance."""

    outpost_share: float = 0.02
    """They are at most this share of all events. More beyond a gap are a part of the background, as beyond a veto."""

    finest: float = 0.2
    """A narrower peak than the scan's makes the grid finer by at most this factor. It then lies within one bin."""
