"""The bump hunt in two masses, on histograms whose truth is known."""

import numpy as np
import pytest
from scipy.stats import norm

import sigma_lightning as sl
from sigma_lightning.inference.boxes.cells import BINS, Cells, Scale, Spot
from sigma_lightning.inference.boxes.hunt import hunt_boxes, judge_among
from sigma_lightning.inference.boxes.plane import Plane
from sigma_lightning.inference.boxes.surface import Surface
from sigma_lightning.inference.boxes.verdict import BoxCounts, judge_box

CELLS = Cells(sl.Window(-0.5, 0.5, -0.5, 0.5), (Scale(False), Scale(False)))
X, Y = CELLS.centres.T
ALL, SPOTS = np.ones(BINS**2, bool), CELLS.spots(np.array([[-0.25, 0.25]] * 2))
SMOOTH = 300 * np.exp(-0.6 * X - 0.3 * Y + 0.1 * X * Y)
EFFICIENCIES = (0.3, 0.1, 0.03, 0.01)
SHARES = -np.diff([1, *EFFICIENCIES, 0])


def peak(x, y, widths):
    """A plain Gaussian, which is not quite the shape that is fitted."""
    first, second = (np.diff(norm.cdf(*own)) for own in zip(CELLS.edges, (x, y), widths, strict=True))
    return np.outer(first, second).ravel()


def judged(means, seed, rows=ALL):
    """`means` is a spectrum, or has a row for each category."""
    drawn = np.random.default_rng(seed).poisson(means)
    counts = BoxCounts(EFFICIENCIES, drawn) if drawn.ndim == 2 else None
    return judge_box(CELLS, rows, np.atleast_2d(drawn).sum(0), counts, SPOTS)


def plane_of(mass, **options):
    events = sl.Events.from_columns({"a": mass[:, 0], "b": mass[:, 1]}, {"x": np.zeros(len(mass))})
    return Plane(events, **options)


def hunted(mass, **options):
    plane = plane_of(mass, **options)
    boxes = [box for box in plane.boxes() if not plane.refusal(plane.cells(box))]
    return hunt_boxes(plane, {box: judge_among(plane, box, None) for box in boxes}, {})


def test_the_z_of_a_small_peak_is_that_of_least_squares():
    spot = Spot.at([0, 0], [0.25, 0.125])
    signal = 250 * CELLS.shares(spot)
    surface = Surface(CELLS, ALL, SMOOTH + signal)
    products = [X**k * Y**n for k in (1, 2) for n in (1, 2)]
    design = (
        np.column_stack([X[:, None] == np.unique(X), Y[:, None] == np.unique(Y), *products]) * SMOOTH[:, None] ** 0.5
    )
    target = signal / SMOOTH**0.5
    left = target - design @ np.linalg.lstsq(design, target)[0]
    fit = surface.fit(spot)
    assert surface.root(fit) == pytest.approx(np.linalg.norm(left), rel=0.03)
    assert fit.strength == pytest.approx(250, rel=0.01)


def test_a_background_gives_no_more_than_a_unit_normal():
    z = np.array([judged(SMOOTH, seed).local_z for seed in range(100)])
    assert (z > 1).sum() <= 22 and (z > 2).sum() <= 5 and (z > 0).sum() >= 23


@pytest.mark.parametrize("factor", [1 + 3 * norm.pdf(X, 0, 0.1), norm.cdf(X, 0, 0.2) * (1 + (abs(Y) < 0.2))])
def test_what_happens_in_one_mass_alone_is_background(factor):
    z = [judged(SMOOTH * factor, seed).local_z for seed in range(12)]
    assert np.mean(z) < 0.6 and max(z) < 3.5


def test_a_rough_background_makes_no_claim():
    waves = 30 * SMOOTH * (1 + 0.05 * np.cos(5 * X) * np.cos(4 * Y))
    surface = Surface(CELLS, ALL, np.random.default_rng(0).poisson(waves))
    assert surface.root(surface.fit(CELLS.central)) > 5
    verdict = judged(waves, 0)
    assert verdict.local_z < 2 and "smooth" in verdict.warnings[0]


@pytest.mark.parametrize(("events", "widths"), [(1500, (0.2, 0.1)), (300_000, (0.1, 0.3)), (10**6, (0.2, 0.2))])
def test_a_peak_is_found_and_measured(events, widths):
    verdict = judged(SMOOTH + events * peak(0.1, -0.15, widths), 1)
    assert verdict.local_z > 8
    assert verdict.spot.centre == pytest.approx([0.1, -0.15], abs=0.04)
    assert verdict.spot.widths == pytest.approx(widths, rel=0.3)
    assert verdict.fullest_cut.signal == pytest.approx(events, rel=0.25)


def test_the_score_shows_what_the_spectrum_cannot():
    background = SHARES[:, None] * SMOOTH * np.exp(0.1 * np.arange(5)[:, None] * (X - Y**2 / 2))
    assert max(judged(background, seed).local_z for seed in range(6)) < 2.5
    verdict = judged(background + np.outer([0, 0, 0, 0, 150], peak(0, 0, (0.15, 0.15))), 7)
    assert verdict.spectrum_z < 2.5 and verdict.score_z > 6 and verdict.best_cut.efficiency == 0.01
    assert verdict.best_cut.signal == pytest.approx(150, abs=3 * verdict.best_cut.signal_error)


def test_a_cut_that_favours_the_box_makes_no_claim():
    background = SHARES[:, None] * SMOOTH
    background[1:] *= 0.1 + np.exp(-(X**2 + Y**2) / 0.3)
    verdict = judged(background * SMOOTH / background.sum(0), 0)
    assert verdict.score_z is None and "factor of two" in verdict.failure


def with_peak(place, width, events):
    rng = np.random.default_rng(0)
    return np.r_[rng.exponential(3, (100_000, 2)), rng.normal(place, width, (events, 2))]


@pytest.mark.parametrize(
    ("mass", "span", "place"),
    [
        (lambda: np.sort(with_peak(2.1, 0.03, 1500)), [1.5, 2.5] * 2, (2.1, 2.1)),
        (lambda: np.sort(with_peak((2, 2.4), 0.1, 1500)), [1.5, 2.5] * 2, (2, 2.4)),
        (lambda: np.round(4 * with_peak(2, 0.2, 1500)) / 4, [1.5, 2.5] * 2, (2, 2)),
        (lambda: with_peak(2, 0.2, 1500), [1.9, 2.1] * 2, (2, 2)),
        (lambda: with_peak((2.7, 2), 0.1, 1500), [1.5, 2.8, 1.5, 2.5], (2.7, 2)),
        (lambda: np.r_[with_peak(2, 0.1, 1500), with_peak((3, 2), 0.1, 9000)[100_000:]], [1.5, 2.5] * 2, (2, 2)),
    ],
    ids=["equal masses", "near them", "rounded", "a narrow range", "the end of the range", "beside a larger peak"],
)
def test_a_peak_in_an_awkward_place_is_found_and_counted(mass, span, place):
    (found,) = hunted(mass(), span=span, widths=[1, 1]).peaks
    assert found.global_z > 8 and found.verdict.spot.centre == pytest.approx(place, abs=0.06)
    assert found.verdict.fullest_cut.signal == pytest.approx(1500, rel=0.25)


def test_edges_and_ridges_are_no_peaks():
    rng, background = np.random.default_rng(3), with_peak(0, 0, 0)
    ordered, first = np.sort(background + 1), 1 + rng.exponential(1, 100_000)
    ordered[0], ordered[1:2000, 1] = (6, 1), 0
    assert plane_of(ordered).left_out == 1999
    for mass, width in [
        (ordered, 1),
        (background[background.max(1) > 2.1], 1),
        (np.c_[first, first * (1 + 0.05 * rng.standard_t(4, len(first)))], 0.5),
    ]:
        assert hunted(mass, span=[1.9, 2.1] * 2, widths=[width] * 2).highest.global_z < 2


def test_a_code_for_a_missing_mass_sets_no_scale():
    mass = with_peak(0, 0, 0) + 1
    plain, mass[:1000, 0] = plane_of(mass[1000:]).boxes(), -999
    assert plane_of(mass).boxes() == plain


@pytest.mark.release
def test_two_strong_peaks_are_two_and_their_neighbours_none():
    rng, places = np.random.default_rng(1), np.array([[2.1, 2.2], [3.3, 3.0]])
    peaks = [rng.normal(place, 0.12, (size, 2)) for place, size in zip(places, (6000, 2000), strict=True)]
    found = hunted(np.vstack([rng.exponential(3, (200_000, 2)), *peaks]), span=[1.5, 4, 1.5, 3.5], widths=[1, 1])
    assert np.array([own.verdict.spot.centre for own in found.peaks]) == pytest.approx(places, abs=0.03)
    second = found.peaks[1]
    assert second.global_p == pytest.approx(12 * norm.sf(second.verdict.local_z), rel=1e-6, abs=0)


def test_default_boxes_grow_with_a_positive_mass_and_count_their_events():
    rng = np.random.default_rng(2)
    mass = np.column_stack([rng.lognormal(0, 0.5, 20_000), rng.normal(0, 1, 20_000)])
    plane = plane_of(mass)
    first, second = (np.array(plane.intervals(axis)) for axis in (0, 1))
    assert np.log(first[:, 1] / first[:, 0]) == pytest.approx(0.3, abs=0.01)
    assert np.ptp(np.diff(second)) < 1e-6
    for box in plane.boxes()[::17]:
        cells = plane.cells(box)
        assert plane.counts(cells)[cells.inside].sum() == box.contains(mass).sum()


def test_masses_that_span_no_plane_are_refused():
    with pytest.raises(sl.SigmaError, match="one line"):
        plane_of(np.outer(np.arange(1000.0), [1, 2]))
