"""Templates of events that exist already: the data's sidebands, or a simulation."""

from pathlib import Path

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import effective_count, resampled
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.templates.source import Sample, TemplateQuery, TemplateSource
from sigma_lightning.templates.template import is_template

_FARTHEST = 1.5  # windows from the edge, where a query's sidebands end


def _unweighted(events: Events, query: TemplateQuery) -> Sample:
    """As many as are wanted, and as the events are worth. Each has a chance in proportion to its weight."""
    if not len(events):
        return events.mass, events.features
    rows = np.arange(len(events)) if events.positive is None else resampled(events.positive, query.rng)
    rows = query.rng.permutation(rows)[: min(len(query.mass), round(effective_count(events, events.positive)))]
    return events.mass[rows], events.features[rows]


class Sidebands(TemplateSource):
    """CWoLa hunting (Collins, Howe and Nachman): the sidebands themselves are the template.

    They keep their own masses, so the normal scores take out each feature's drift.

    Example:
        >>> options = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}
        >>> sl.scan("runs/first", "results/cwola", template=sl.Sidebands(), **options)["global_z"] > 3
        True

    Args:
        reach: The width of each sideband, in windows. Wider ones have more events, which are less like the window's.
    """

    def __init__(self, reach: float = 0.5) -> None:
        if not 0 < reach <= _FARTHEST:
            raise SigmaError(f"The reach of Sidebands is {reach!r}. Give a number above 0 and up to {_FARTHEST}.")
        self.reach = reach

    def sample(self, query: TemplateQuery) -> Sample:
        reach = self.reach * np.subtract(query.window.high, query.window.low)
        near = Window.between([*(query.window.low - reach)], [*(query.window.high + reach)])
        return _unweighted(query.sidebands[near.contains(query.sidebands.mass)], query)

    def size(self, query: TemplateQuery) -> int:
        return len(self.sample(query)[0])


class Simulation(TemplateSource):
    """Simulated background as the template. Of a labelled file, its background.

    Example:
        >>> source = sl.Simulation(sl.simulate("background.h5", background=20_000, signal=0, seed=9))
        >>> sl.evaluate("runs/first", source, "results/simulated", window=(3.3, 3.7))["method"]
        'Simulation'

    Args:
        path: A file with the data's columns. The run's cut and weight apply to it.
    """

    uses_sidebands = False

    def __init__(self, path: str | Path) -> None:
        self.path = str(Path(path).absolute())
        self._made_with = (), {"path": self.path}  # a worker has a working folder of its own
        if not Path(path).is_file():
            raise SigmaError(f"The simulated background {path} is no file. Give the path of one.")
        if is_template(Path(path)):
            raise SigmaError(f"{path} is the template of one window, for `evaluate`. Give a file of simulated events.")

    def sample(self, query: TemplateQuery) -> Sample:
        events = query.read(self.path)
        is_background = True if events.label is None else ~events.label
        return _unweighted(events[query.window.contains(events.mass) & is_background], query)

    def size(self, query: TemplateQuery) -> int:
        return len(self.sample(query)[0])
