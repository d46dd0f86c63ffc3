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

    most_relative: float = 0.5
    """A direction that all else leaves open moves the background by this share per σ, which keeps it positive."""

    negligible: float = 0.1
    """A direction that moves the counts by fewer σ is left out, since it adds under 1% to their variance."""

    fine_tails: float = 1e-3
    """An exported peak keeps the spectrum's own bins out to this share of its events on each side, as the scan did."""

    other_background_from: float = 0.01
    """The background without a peak enters a workspace if it lowers Z by this share. Linearising errs as much."""

    tightest_category: int = 10
    """The tightest category must expect so many tested events, for the asymptotic formulae."""
