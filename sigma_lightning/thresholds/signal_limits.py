"""The thresholds of a limit on a simulated signal."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SignalLimits:
    """Limits on simulated signals."""

    notable_error: float = 0.01
    """A smaller statistical error of the simulated signal gets no parameter, since it moves no limit."""

    kernels: int = 300
    """A simulated peak is smoothed with at most so many kernels, for the time."""

    own_shape_events: int = 200
    """With so many simulated events, a category's own mass shape counts as much as the whole signal's."""

    largest_shift: float = 1.5
    """An error may move a peak by so many widths at most. Beyond it, mixing histograms no longer moves one."""

    least_signal_events: int = 300
    """A signal file needs so many events in its window, to measure its efficiencies."""

    most_signal_events: int = 50_000
    """At most so many of its events are used. More would only take longer."""

    training_share: float = 0.7
    """At most this share of them trains a classifier. The rest measures the efficiency."""

    widest_window: int = 2
    """A signal's own window is at most so many default ones, so that the template can bridge it."""

    pseudo_retrainings: int = 2
    """So many retrainings run on pseudo-data for each on the data, so that the bands see their scatter."""

    size_ratio: float = 2**0.5
    """The ratio between the default sizes, over which a limit is interpolated well."""

    first_sizes: int = 4
    """So many sizes are trained at first."""

    further_sizes: int = 2
    """So many more follow each time, until the smallest lies below the expected limit's band."""

    smallest_size: int = 5
    """No default size is smaller, since nothing can be learned from fewer events."""

    most_sizes: int = 16
    """There are at most so many, which span a factor of 180."""
