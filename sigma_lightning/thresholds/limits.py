"""The thresholds of the likelihood that limits and exports take."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """CLs limits."""

    alpha: float = 0.05
    """A size is excluded where CLs is below this, which is the field's 95% confidence level."""

    precision: float = 1e-3
    """A limit is found to this error in its logarithm, far below its spread."""

    most_pull: float = 5.0
    """The bound of each nuisance parameter in σ, which is pyhf's."""

    floor: float = 0.05
    """Below this share of its background a bin's mean falls exponentially, where HistFactory's would turn negative."""

    loosest: float = 30.0
    """A direction that the other counts leave open gets a constraint, this many times as loose as the fitted bins."""

    most_relative: float = 0.5
    """It may move the background by this share at most, which keeps that positive."""

    negligible: float = 0.1
    """A direction that moves the counts by fewer σ is left out, since it adds under 1% to their variance."""

    tightest_category: int = 10
    """The tightest category must expect so many tested events, for the asymptotic formulae."""
