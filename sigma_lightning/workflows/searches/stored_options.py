"""The options with which a scan was made, from its `scan.json`. `scan --like` and `crosscheck` repeat them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.names import normalized
from sigma_lightning.templates.methods import Method
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.guiding_options import GuidingOptions
from sigma_lightning.workflows.searches.spectrum_scan import DATA_OPTIONS

_OF_THE_ANALYSIS = "mass", "cut", "weight", "event", "drop_nonfinite"  # the other data options describe a file


def _spelling(names: list[str] | tuple[str, ...]) -> list[str]:
    return ["".join(normalized(name).split()) for name in names]


@dataclass(frozen=True)
class StoredOptions:
    """The options of `scan`. Without arguments they are its defaults.

    Attributes:
        fit: Those of the spectrum's fit.
        span: The `range`.
        width: As it was given, like the next five.
        classifier: As `describe` gives it, like the `template`.
        guiding: Those of a guided search.
        windows: All that were laid, skipped or not.
        data: The options that chose the events, as a scan of a spectrum alone takes them.
        mass_names: What was searched, like the `feature_names` and the `unit`.
    """

    fit: FitOptions = field(default_factory=FitOptions)
    span: list[float] | None = None
    width: list[float] | float | None = None
    step: list[float] | float | None = None
    method: Method = "polynomial"
    members: int | None = None
    seed: int = 0
    show: list[str] = field(default_factory=list)
    classifier: dict[str, Any] | None = None
    template: dict[str, Any] | None = None
    guiding: GuidingOptions = field(default_factory=GuidingOptions)
    windows: list[Window] | None = None
    data: dict[str, Any] = field(default_factory=dict)
    mass_names: tuple[str, ...] = ()
    feature_names: tuple[str, ...] = ()
    unit: str = ""

    @classmethod
    def of(cls, scan: Mapping[str, Any]) -> Self:
        """Those of a `scan.json` that `read_scan` has read."""
        arguments, run = scan["provenance"]["arguments"], scan["provenance"].get("run")
        data = arguments["data"] if run is None else run["config"]["data"].get("init_args", run["config"]["data"])
        data = {name: value for name, value in data.items() if name in DATA_OPTIONS and value is not None}
        if run is not None:
            data |= {"path": scan["files"], "features": None}
        windows = [Window.between(each["low"], each["high"]) for each in [*scan["windows"], *scan["skipped"]]]
        return cls(
            FitOptions.of_scan(scan),
            span=arguments.get("range"),
            width=arguments.get("width"),
            step=arguments.get("step"),
            method=scan["method"] or cls.method,
            members=arguments.get("members"),
            seed=scan["seed"],
            show=arguments.get("show") or [],
            classifier=scan.get("stages", {}).get("classifier"),
            template=scan.get("stages", {}).get("template"),
            guiding=GuidingOptions.of(arguments),
            windows=sorted(windows, key=lambda window: np.add(window.low, window.high).tolist()),
            data=data,
            mass_names=tuple(np.ravel(scan["mass_name"]).tolist()),
            feature_names=tuple(scan["feature_names"]),
            unit=scan["unit"],
        )

    def data_for(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The data options of a spectrum alone: those that are `given`, and these where they still apply."""
        given = {name: value for name, value in given.items() if value is not None}
        own = {name: value for name, value in self.data.items() if name in _OF_THE_ANALYSIS or "path" not in given}
        return own | given if given else {}

    def for_events(self, events: Events, name: str) -> Self:
        """The options for other events, which must have the same mass. Known peaks beyond them are left out."""
        if _spelling(events.mass_names) != _spelling(self.mass_names):
            raise SigmaError(
                f"--like {name} is a scan in {', '.join(self.mass_names)}, and the mass of these data is "
                f"{', '.join(events.mass_names)}. Use the same mass, or leave --like out."
            )
        low, high = events.mass.min(0), events.mass.max(0)
        if self.windows and not any(np.less([*each.low, *low], [*high, *each.high]).all() for each in self.windows):
            raise SigmaError(
                f"No window of --like {name} reaches these data, which span {Window.between(low, high)}. The first is "
                f"{self.windows[0]}. Give the mass in the same unit, or leave --like out."
            )
        known = np.reshape(self.fit.known, (-1, len(low)))
        inside = known[((known >= low) & (known <= high)).all(1)]
        return replace(self, fit=replace(self.fit, known=tuple(inside.ravel().tolist())))
