"""What a source of templates is asked, and what it must give."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.parts import Part

Sample = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class TemplateQuery:
    """What a `TemplateSource` is told of a window. It has none of the window's features, and no truth labels.

    Example:
        >>> events = sl.Run("runs/first").dataset.events
        >>> window, rng = sl.Window(3.3, 3.7), np.random.default_rng(0)
        >>> query = sl.TemplateQuery(window, np.full((10, 1), 3.5), events[:0], rng, sl.Run("runs/first").read_events)
        >>> sl.Interpolator("runs/first").sample(query)[1].shape
        (10, 5)

    Attributes:
        window: The window.
        mass: The masses at which events are wanted, (n, k). They follow the data's, with three for each event.
        sidebands: A random half of the data within 1.5 windows of it, to learn from. They are not tested.
        rng: The random numbers to use.
        read: Reads the events of a file as the run's data were read.
    """

    window: Window
    mass: np.ndarray
    sidebands: Events
    rng: np.random.Generator
    read: Callable[[str], Events]


class TemplateSource(Part):
    """The base of whatever supplies a window's background events. Write `sample`.

    Such a template only teaches the classifier. The sidebands and the flow still measure the background of each cut,
    so a poor template costs sensitivity and fakes no peak. A scan stores the class's name and arguments, which must be
    plain values.

    Example:
        >>> class Independent(sl.TemplateSource):
        ...     def sample(self, query):
        ...         columns = [query.rng.choice(each, len(query.mass)) for each in query.sidebands.features.T]
        ...         return query.mass, np.column_stack(columns)
        >>> options = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}
        >>> sl.scan("runs/first", "results/independent", template=Independent(), **options)["stages"]["template"]
        {'class_path': '...Independent', 'init_args': {}}

    Attributes:
        uses_sidebands: Whether it needs the query's `sidebands`. If not, they are empty, and all of them are tested.
    """

    uses_sidebands: bool = True

    def sample(self, query: TemplateQuery) -> Sample:
        """The masses (n, k) and the features (n, d) of unweighted background events, in the run's columns and units.

        Their number is free, and their masses may lie anywhere in the window or its sidebands.
        """
        raise NotImplementedError

    def size(self, query: TemplateQuery) -> int:
        """About how many events `sample` would give. A window with too few gets no classifier."""
        return len(query.mass)


TemplateLike = str | Path | TemplateSource
