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

    single_share: float = 0.99
    """Added events are drawn by their weights from so many that this share of the file's is never drawn twice. Copies
    would look like a compact excess."""

    twin_correlation: float = 0.5
    """A varied file holds the nominal file's generated events if their columns' ranks have this mean correlation, pair
    by pair. Independent events have none, and a detector's variation leaves nearly all of it."""

    other_size: float = 1.25
    """A varied file whose rows and yield both differ by more than this factor is refused without --equal_yields. That
    comes from another number of generated events far more often than from one σ of anything."""

    largest_factor: float = 2.0
    """A variation that changes the yield by more is refused, since its weights have another normalisation."""

    window_widths: tuple[float, float] = (1 / 12, 2.0)
    """A signal's own window is between so many default ones wide: from one bin of those, to what a template bridges."""

    window_ratio: float = 2**0.5
    """Where it allows no classifier, its width moves towards the default in steps of at most this factor."""

    tight_window: float = 0.5
    """The last try has this share of that width, to keep clear of a structure. At ±1σ it has the S/√B of ±2σ."""

    curve_step: float = 1.0
    """The masses of a curve lie at most so many of the signal's widths apart. A peak midway keeps 94% of its Z."""

    least_step: float = 1e-3
    """They lie at least this share of the mass apart, which no bin resolves, for a signal without any width."""

    most_steps: int = 300
    """Two signals that lie more steps apart get no curve between them. Each step costs several retrainings."""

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
