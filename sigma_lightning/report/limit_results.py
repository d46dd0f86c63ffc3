"""What `limit` hands to its report, its JSON file and HEPData."""

from dataclasses import dataclass

from sigma_lightning.data.events import Events
from sigma_lightning.inference.limits.cls import Limit
from sigma_lightning.inference.limits.exclusion import LimitsAtSize
from sigma_lightning.inference.limits.signals import SignalErrors


@dataclass(frozen=True)
class VariationEffect:
    """What one variation does. Each list has the effect at -1σ and at +1σ, and a change is relative.

    Attributes:
        name: That of its nuisance parameter.
        kind: `weight` or `file`.
        up: The formula or the file at +1σ.
        down: That at -1σ, or None if `up` is mirrored.
        yield_change: Of the events that pass the run's cut.
        mass_shift: Of their median, in each mass.
        width_change: Of their peak's width, in each mass.
        efficiency_change: Of the share that passes the classifiers' 1% cut. None without classifiers.
        limit_change: Of the median expected limit, against that with all other uncertainties.
    """

    name: str
    kind: str
    up: str
    down: str | None
    yield_change: list[float]
    mass_shift: list[list[float]]
    width_change: list[list[float]]
    efficiency_change: list[float] | None
    limit_change: float


@dataclass(frozen=True)
class SignalLimit:
    """What is known of one signal.

    Attributes:
        name: What tables call it.
        file: Its file.
        mass: Where it is plotted, in each mass.
        window: LOW and HIGH for each mass, as given. By default, the `classifier_window`.
        classifier_window: Where its classifiers learn.
        signal_events: In its file.
        weight: Their weight's column or formula, or None if they count equally.
        share_in_window: Of their weights, in the `window`.
        observed: The limit, in events before any cut on the score or the mass. None if blind.
        expected: The same without a signal, from -2σ to +2σ.
        inclusive: The limits from the spectrum alone.
        cross_section: The limits in fb, if a luminosity was given.
        inclusive_cross_section: The same from the spectrum alone.
        spurious_signal: The uncertainty that was taken for it, in events.
        variations: Its varied weights and files.
        sizes: The classifiers behind the limit.
        at_most: Whether even the smallest size is excluded, so that the observed or expected limit would be lower.
        warnings: Whatever limits the result.
    """

    name: str
    file: str
    mass: list[float]
    window: list[float]
    classifier_window: list[float]
    signal_events: int
    weight: str | None
    share_in_window: float
    observed: float | None
    expected: list[float]
    inclusive: Limit
    cross_section: Limit | None
    inclusive_cross_section: Limit | None
    spurious_signal: float
    variations: list[VariationEffect]
    sizes: list[LimitsAtSize]
    at_most: bool
    warnings: list[str]


@dataclass(frozen=True)
class CurvePoint:
    """The limits at one mass. The keys that a `SignalLimit` has too mean the same.

    Attributes:
        width: The signal's σ, in each mass.
        z: The significance of an excess like it, before any trials. None if blind.
        simulated: Whether a file has this mass. Other signals are morphed.
        spectrum_alone: Whether this mass allows no classifier.
        joined: Whether a line may run to the point before, since no peak can hide between the two.
    """

    mass: list[float]
    width: list[float]
    observed: float | None
    expected: list[float]
    inclusive: Limit
    cross_section: Limit | None
    inclusive_cross_section: Limit | None
    z: float | None
    spurious_signal: float
    simulated: bool
    spectrum_alone: bool
    at_most: bool
    joined: bool

    @property
    def limit(self) -> Limit:
        return Limit(self.observed, self.expected)


@dataclass(frozen=True)
class SignalLimits:
    """The limits on the `signals` in some `data`, with these stated `errors`, and their `curve` with its `warnings`.

    `stages` is a sentence on the classifier and the template, unless they are the default.
    """

    data: Events
    errors: SignalErrors
    signals: list[SignalLimit]
    curve: list[CurvePoint]
    warnings: list[str]
    stages: str | None = None
