"""One box's tests, joined into its local significance.

The spectrum and each category of the score are independent, so each has its own fit and its own Z. A test is a peak
and a sum Σ w Z with Σ w² = 1, whose weights are in proportion to the Z that its signal would have in each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from sigma_lightning.inference.boxes.cells import Cells, Spot
from sigma_lightning.inference.boxes.surface import TALL, Surface
from sigma_lightning.inference.categories import signal_odds, signal_scales
from sigma_lightning.inference.category_fit import WORST_FACTOR
from sigma_lightning.inference.cuts import REPORTED_CUTS
from sigma_lightning.inference.score_tests import BROAD, NOTABLE_Z, Channel
from sigma_lightning.inference.trials import largest_of

ROUGH = 2.0  # from this roughness on, the report warns
_STRONG = 7.0  # the Z from which a freely fitted peak is tested


@dataclass(frozen=True)
class BoxCounts:
    """Tested events (categories, cells). Row 0 fails every cut, and row c passes the first c `efficiencies`."""

    efficiencies: tuple[float, ...]
    data: np.ndarray


@dataclass(frozen=True)
class BoxCut:
    """A peak's fit after the cut that keeps `efficiency` of the background, or with 1, in the spectrum.

    Attributes:
        efficiency: That share.
        z: Its Z, without a trials factor.
        signal: The events that the peak adds to the fitted cells after the cut, tested or not.
        signal_error: Their error.
        counts: The tested events in all cells, with NaN where they were not fitted.
        background: The fit's background in them.
        total: The same with the peak.
    """

    efficiency: float
    z: float
    signal: float
    signal_error: float
    counts: np.ndarray
    background: np.ndarray
    total: np.ndarray


@dataclass(frozen=True)
class BoxVerdict:
    """What one box shows.

    Attributes:
        cells: The box and its surroundings.
        local_z: The largest Z of its tests, corrected for their number.
        tests: That number.
        channel: What the best test looks at.
        spot: Its peak; measured freely if the excess is notable.
        spectrum_z: What `local_z` would be from the spectrum alone.
        score_z: The same from the score alone. None where the score makes no claim.
        roughness: The largest factor by which a Z in the best test was lowered for a background that is not smooth.
        failure: Why the score makes no claim, although there is one.
        cuts: For a notable excess, the fit with no cut, then those after ever tighter ones.
    """

    cells: Cells
    local_z: float
    tests: int
    channel: Channel
    spot: Spot
    spectrum_z: float
    score_z: float | None
    roughness: float
    failure: str | None
    cuts: tuple[BoxCut, ...] = ()

    @property
    def warnings(self) -> list[str]:
        rough = f"No smooth surface describes the background, so a Z is divided by {ROUGH:g} or more."
        return [text for text in (self.failure, rough if self.roughness >= ROUGH else None) if text]

    @property
    def best_cut(self) -> BoxCut:
        return self.cuts[0] if self.channel == "spectrum" else max(self.cuts[1:], key=lambda cut: cut.z)

    @property
    def fullest_cut(self) -> BoxCut:
        """The loosest cut that still measures the excess."""
        return next((cut for cut in self.cuts if cut.z >= NOTABLE_Z), self.best_cut)


def _sculpting(cells: Cells, rows: np.ndarray, counts: BoxCounts) -> str | None:
    beside = counts.data[:, rows & ~cells.inside].sum(1)
    if 1 / WORST_FACTOR <= beside[1:].sum() / max(beside.sum(), 1) / counts.efficiencies[0] <= WORST_FACTOR:
        return None
    return "The template fails its check: around the box, its loosest cut is off by more than a factor of two."


def _patterns(counts: BoxCounts | None) -> list[tuple[Channel, np.ndarray]]:
    """Each signal's strength in the spectrum and in each category, for one event of it."""
    if counts is None:
        return [("spectrum", np.ones(1))]
    found: list[tuple[Channel, np.ndarray]] = [("spectrum", np.eye(len(counts.data))[0])]
    for scale in signal_scales(counts.efficiencies):
        odds = signal_odds(counts.efficiencies, scale)
        found.append(("score", np.r_[0.0, odds]))
        if scale >= BROAD:
            found.append(("both", np.r_[1.0, odds]))
    return found


def _categories(spectrum: Surface, observed: np.ndarray, counts: BoxCounts | None) -> list[Surface]:
    tested = np.zeros((1, 0)) if counts is None else counts.data
    pairs = zip(tested[1:], tested.cumsum(0)[1:], strict=True)
    return [Surface(spectrum.cells, spectrum.rows, *pair, observed) for pair in pairs]


def _plain_peak(surfaces: Sequence[Surface]) -> list[Spot]:
    """A peak beyond doubt, as measured. The background alone bends so far for it that another shape sees a deficit."""
    surface = max(surfaces, key=lambda own: own.tallest[0])
    height, start = surface.tallest
    if height < TALL:
        return []
    spot, fit = surface.measure(start)
    return [spot] if surface.root(fit) >= _STRONG else []


def _cut(surface: Surface, spot: Spot, efficiency: float) -> BoxCut:
    fit = surface.fit(spot)
    counts, background, total = np.full((3, len(surface.rows)), np.nan)
    counts[surface.rows], background[surface.rows], total[surface.rows] = fit.counts.observed, fit.background, fit.total
    events = np.array([fit.strength, fit.strength_error]) * surface.events_for_strength(fit, spot)
    z = surface.root(fit) / surface.roughness(fit, spot)
    return BoxCut(efficiency, z, float(events[0]), float(events[1]), counts, background, total)


def _measured(
    spectrum: Surface, observed: np.ndarray, counts: BoxCounts | None, spot: Spot, channel: Channel, is_measured: bool
) -> tuple[Spot, tuple[BoxCut, ...]]:
    """The peak as measured where it is plainest, and its fit after each cut."""
    surfaces = {1.0: spectrum}
    if counts is not None and channel != "spectrum":
        for efficiency in (value for value in REPORTED_CUTS if value in counts.efficiencies):
            passing, trials = counts.data[counts.efficiencies.index(efficiency) + 1 :].sum(0), counts.data.sum(0)
            surfaces[efficiency] = Surface(spectrum.cells, spectrum.rows, passing, trials, observed)
    if not is_measured:
        spot = max(surfaces.values(), key=lambda surface: surface.root(surface.fit(spot))).measure(spot)[0]
    return spot, tuple(_cut(surface, spot, efficiency) for efficiency, surface in surfaces.items())


def judge_box(
    cells: Cells,
    rows: np.ndarray,
    observed: np.ndarray,
    counts: BoxCounts | None,
    spots: Sequence[Spot],
    measure: bool = False,
) -> BoxVerdict:
    """Test `spots` in the spectrum `observed` and in the score's `counts`, in the cells `rows`.

    All tests are ranked to first order, and the best of each channel is fitted in full. A notable excess is then
    measured, and with `measure` any is.
    """
    failure = None if counts is None else _sculpting(cells, rows, counts)
    counts = None if failure else counts
    spectrum = Surface(cells, rows, observed)
    if neighbour := spectrum.neighbour():  # only one, so that the two arms of a ridge cannot both go
        spectrum = Surface(cells, cells.without(rows, neighbour), observed)
    surfaces, patterns = [spectrum, *_categories(spectrum, observed, counts)], _patterns(counts)
    spots = [*spots, *(plain := _plain_peak(surfaces))]
    slopes, information = map(np.array, zip(*(own.null.scores(own.signals(spots)) for own in surfaces), strict=True))
    channels = np.repeat([channel for channel, _ in patterns], len(spots))
    strengths = np.array([strength for _, strength in patterns])
    covariance = np.einsum("pc,qc,cst->psqt", strengths, strengths, information).reshape(len(channels), -1)
    error = np.sqrt(covariance.diagonal().clip(1e-300))
    first_order, correlation = (strengths @ slopes).ravel() / error, (covariance / error / error[:, None]).clip(-1, 1)

    @cache
    def part(c: int, s: int) -> tuple[float, float]:
        """One histogram's Z for one spot, and its roughness."""
        surface, fit = surfaces[c], surfaces[c].fit(spots[s])
        z = surface.root(fit)
        roughness = surface.roughness(fit, spots[s])
        return z / roughness, roughness

    def fitted(channel: Channel) -> tuple[float, float, Channel, Spot]:
        among = (channels == channel) & np.tile([not plain or spot in plain for spot in spots], len(patterns))
        p, s = divmod(int(np.argmax(np.where(among, first_order, -np.inf))), len(spots))
        used = np.flatnonzero(strengths[p])
        weights = (strengths[p] * np.sqrt(information[:, s, s].clip(1e-300)))[used]
        z, roughness = np.transpose([part(c, s) for c in used.tolist()])
        return float(weights @ z / np.linalg.norm(weights)), float(roughness.max()), channel, spots[s]

    def corrected(z: float, among: np.ndarray) -> float:
        return largest_of(z, correlation[np.ix_(among, among)])

    best = {channel: fitted(channel) for channel in dict.fromkeys(channel for channel, _ in patterns)}
    z, roughness, channel, spot = max(best.values(), key=lambda found: found[0])
    local_z = largest_of(z, correlation)
    cuts: tuple[BoxCut, ...] = ()
    if measure or local_z >= NOTABLE_Z:
        spot, cuts = _measured(surfaces[0], observed, counts, spot, channel, bool(plain))
    alone = {name: corrected(found[0], channels == name) for name, found in best.items() if name != "both"}
    figures = alone["spectrum"], alone.get("score"), roughness, failure
    return BoxVerdict(cells, local_z, len(channels), channel, cells.in_order(spot), *figures, cuts)
