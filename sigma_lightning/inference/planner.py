"""Where a template can be drawn."""

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import picked, worth
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.templates.anchors import Sampling, SidebandError, Stencil
from sigma_lightning.templates.methods import Method

MIN_EVENTS = 150  # enough for the loosest working point


def template_refusal(events: Events, window: Window, method: Method, sampling: Sampling, least: int) -> str | None:
    """Why a window can have no template or has fewer than `least` events, if so."""
    rows = np.flatnonzero(window.contains(events.mass))
    if (inside := round(worth(rows, picked(events.weight, rows), picked(events.collision, rows)))) < least:
        kind = "events" if events.weight is None and events.collision is None else "effective events"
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

    def refusal(self, window: Window, least: int = MIN_EVENTS) -> str | None:
        """Why the window cannot be tested, if it cannot."""
        return template_refusal(self.events, window, self.method, self.sampling, least)
