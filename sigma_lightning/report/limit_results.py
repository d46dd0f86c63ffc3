"""What `limit` hands to its report, its JSON file and HEPData."""

from dataclasses import dataclass

from sigma_lightning.inference.limits.cls import Limit
from sigma_lightning.inference.limits.exclusion import LimitsAtSize


@dataclass(frozen=True)
class SignalLimit:
    """What is known of one signal.

    Attributes:
        name: What tables call it.
        file: Its file.
        mass: Where it is plotted, in each mass.
        window: LOW and HIGH for each mass.
        signal_events: In its file.
        share_in_window: Of those.
        observed: The limit, in events before any cut on the score or the mass. None if blind.
        expected: The same without a signal, from -2σ to +2σ.
        inclusive: The limits from the spectrum alone.
        cross_section: The limits in fb, if a luminosity was given.
        inclusive_cross_section: The same from the spectrum alone.
        sizes: The classifiers behind the limit.
        at_most: Whether even the smallest size is excluded, so that the observed or expected limit would be lower.
        warnings: Whatever limits the result.
    """

    name: str
    file: str
    mass: list[float]
    window: list[float]
    signal_events: int
    share_in_window: float
    observed: float | None
    expected: list[float]
    inclusive: Limit
    cross_section: Limit | None
    inclusive_cross_section: Limit | None
    sizes: list[LimitsAtSize]
    at_most: bool
    warnings: list[str]
