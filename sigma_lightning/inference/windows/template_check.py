"""Where a template can be drawn."""

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import effective_count, picked
from sigma_lightning.data.window import Window
from sigma_lightning.templates.anchors import SidebandError, Stencil
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.sampling import Sampling


def template_refusal(events: Events, window: Window, method: Method, sampling: Sampling, least: int) -> str | None:
    """Why a window has fewer than `least` events, or can have no template even from one sideband, if so."""
    rows = np.flatnonzero(window.contains(events.mass))
    if (inside := round(effective_count(rows, picked(events.weight, rows), picked(events.collision, rows)))) < least:
        kind = "events" if events.weight is None and events.collision is None else "effective events"
        return f"The window {window} holds {inside:,} {kind}, and {least:,} are needed."
    try:
        Stencil.supported(window, method, sampling, events.mass, events.mass_names)
    except SidebandError as error:
        return str(error)
    return None
