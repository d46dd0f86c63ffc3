"""Where a template can be drawn, and the windows of `--significance count`."""

import math

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import picked, resampled, worth
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.counting import overlap
from sigma_lightning.templates.anchors import Method, Sampling, SidebandError, Stencil

MAX_WINDOWS = 1000
MIN_EVENTS = 150  # enough for the loosest working point
COMFORTABLE_EVENTS = 1000
_COMFORTABLE_DIVISOR = 20  # in a small sample, one event in this many is enough
BULK = (0.001, 0.999)  # the quantiles of the mass beyond which the far tails begin
_SLICES, _RISING_SLICES = 20, 6  # of the bulk, with equal counts; a turn-on peaks at most this many after the first
_RISE = 2  # the density at a turn-on's peak is over this many times that of the first slice, but not of the second


def window_at(low: float, width: float) -> Window:
    """A window without the rounding noise of arithmetic on its edges."""
    digits = 10 - math.floor(math.log10(width))
    return Window(round(low, digits) + 0.0, round(low + width, digits) + 0.0)


def turn_on(mass: np.ndarray) -> float | None:
    """The peak of a spectrum that rises from a threshold and then falls. Features change fast below it.

    The peak is the first slice, after the lowest, that is at least as dense as the next two.
    """
    edges = np.quantile(mass, np.linspace(*BULK, _SLICES + 1))
    spacing = np.diff(edges)
    peak = next((i for i in range(1, _RISING_SLICES + 1) if spacing[i] <= spacing[i + 1 : i + 3].min()), None)
    if peak is None or not spacing[1] < _RISE * spacing[peak] < spacing[0]:
        return None
    return float(edges[peak : peak + 2].mean())


def template_refusal(events: Events, window: Window, method: Method, sampling: Sampling, least: int) -> str | None:
    """Why a window can have no template or has fewer than `least` events, if so."""
    rows = np.flatnonzero(window.contains(events.mass))
    if (inside := round(worth(rows, picked(events.weight, rows)))) < least:
        kind = "events" if events.weight is None else "effective events"
        return f"The window {window} holds {inside:,} {kind}, and {least:,} are needed."
    try:
        Stencil(window, method, sampling).check(events.mass, events.mass_names)
    except SidebandError as error:
        return str(error)
    return None


class Planner:
    """Judges windows in the one resonant mass of `events`."""

    def __init__(self, events: Events, method: Method, sampling: Sampling) -> None:
        if events.mass.shape[1] != 1:
            raise SigmaError("This command takes one mass. For a box, use `scan`, or `predict` and `evaluate`.")
        self.events, self.method, self.sampling = events, method, sampling
        rows = slice(None) if events.weight is None else resampled(events.weight, np.random.default_rng(0))
        self.turn_on = turn_on(events.mass[rows, 0])

    def refusal(self, window: Window, least: int = MIN_EVENTS) -> str | None:
        """Why the window cannot be tested, if it cannot."""
        return template_refusal(self.events, window, self.method, self.sampling, least)

    def on_turn_on(self, window: Window) -> bool:
        """Whether more than the far quarter of the lower sideband lies below the peak of the spectrum."""
        farthest = Stencil(window, self.method, self.sampling).masses.min()
        return self.turn_on is not None and bool(0.75 * farthest + 0.25 * window.low[0] < self.turn_on)

    def default_refusal(self, window: Window, least: int | None = None) -> str | None:
        """The stricter rule for windows that the user did not ask for."""
        least = least or max(MIN_EVENTS, min(COMFORTABLE_EVENTS, len(self.events) // _COMFORTABLE_DIVISOR))
        if reason := self.refusal(window, least):
            return reason
        if self.on_turn_on(window):
            return f"The sideband of {window} lies on the spectrum's turn-on. Give --range to search it all the same."
        return None

    def windows(self, span: list[float] | None, width: float | None, step: float | None) -> list[Window]:
        """Windows within `span`. By default they are half an interquartile range wide, over the whole spectrum."""
        mass = self.events.mass[:, 0]
        if width is None:
            width = float(f"{np.diff(np.quantile(mass, [0.25, 0.75]))[0] / 2:.1g}")
        step = width / 2 if step is None else step
        if not (0 < width < math.inf and 0 < step < math.inf):
            raise SigmaError(f"--width and --step must be positive, not {width:g} and {step:g}.")
        if span is None:
            low, high = np.quantile(mass, BULK)
            low = step * math.floor(low / step)
        else:
            low, high = span
        count = math.floor((high - low - width) / step + 1e-6) + 1
        if not 0 < count <= MAX_WINDOWS:
            raise SigmaError(
                f"Width {width:g} and step {step:g} give {max(count, 0):,} windows from {low:.4g} to {high:.4g}. "
                f"Choose --range, --width and --step for 1 to {MAX_WINDOWS:,} windows."
            )
        return [window_at(low + i * step, width) for i in range(count)]

    def controls(self, windows: list[Window]) -> list[Window]:
        """Extra windows beside a short scan, so that each window has two others to measure its non-closure."""
        low, high = windows[0].low[0], windows[-1].high[0]
        width = windows[0].high[0] - low
        usable = [window for window in windows if not self.on_turn_on(window)]
        chosen: list[Window] = []
        for start in (low - width, high, low - 2 * width, high + width):
            if all(sum(not overlap(window, other) for other in usable + chosen) >= 2 for window in windows):
                break
            if not self.default_refusal(candidate := window_at(start, width), MIN_EVENTS):
                chosen.append(candidate)
        return chosen
