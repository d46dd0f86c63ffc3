"""The control or simulated sample that a user names: events like the data's background, with no signal."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sigma_lightning.data.dataset import fingerprint
from sigma_lightning.data.events import Events
from sigma_lightning.data.locations import as_names, key_in, locate
from sigma_lightning.data.source import Source
from sigma_lightning.data.spectrum import read_spectrum
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.spectrum.histogram import Spectrum
from sigma_lightning.workflows.crosschecks.finished_scan import NO_EVENTS, FinishedScan

_NONE = "none", "1"  # as a cut or a weight


def _chosen(given: str | None, of_data: str | None) -> str | None:
    return None if given in _NONE else given or of_data


def _read(scan: FinishedScan, source: Source, paths: list[str], cut: str | None, weight: str | None) -> Events:
    """Read it as the data were, but for what the options change. Another file needs only the mass."""
    if scan.run and scan.run.manifest["settings"]["data"]["subclass"]:
        if cut or weight or len(paths) != 1:
            raise SigmaError("The run's own data class reads it, so give one file, and no cut or weight for it.")
        return scan.run.read_events(paths[0])
    own = replace(
        source, cut=_chosen(cut, source.cut), weight=_chosen(weight, source.weight), features=None, added=None
    )
    if not paths or locate(paths) == source.path:
        return read_spectrum(replace(own, n_signal=None if source.n_signal is None else 0))
    own = replace(own, path=paths, n_signal=None, label=None, signal=None, event=None, unit=None, categories=None)
    try:
        return read_spectrum(replace(own, key=key_in(paths)))
    except SigmaError:
        if key_in(paths) or not source.key:
            raise
        return read_spectrum(own)  # a file with several tables may have the data's


def _shared_rows(control: Events, own: list[str], data: Events, files: list[str]) -> int:
    """How many rows of the control are rows of the data. Files count as the same by their content."""
    return sum(
        int(np.isin(control.row[control.file == first], data.row[data.file == second]).sum())
        for first, digest in enumerate(own)
        for second, other in enumerate(files)
        if digest == other
    )


@dataclass(frozen=True, eq=False)
class ControlSample:
    """Its `spectrum` within the data's range, the `known` peaks there, its `files`, and its `identity` for a job."""

    spectrum: Spectrum
    known: tuple[tuple[float, ...], ...]
    files: list[str]
    identity: list[Any]

    @classmethod
    def read(cls, scan: FinishedScan, given: Any, cut: str | None, weight: str | None) -> Self | None:
        """The sample that `--control`, `--control_cut` and `--control_weight` name, if they name one."""
        paths, cut, weight = as_names(given), cut and str(cut).strip(), weight and str(weight).strip()
        if not (paths or cut):
            if weight:
                raise SigmaError("--control_weight needs a sample. Name one with --control or --control_cut.")
            return None
        if scan.source is None or scan.events is None:
            raise SigmaError(NO_EVENTS)
        try:
            events = _read(scan, scan.source, paths, cut, weight)
        except SigmaError as error:
            reason = str(error).replace("--data.cut", "--control_cut").replace("--data.weight", "--control_weight")
            raise SigmaError(
                f"The control sample cannot be read. {reason} It takes the data's mass, cut and weight. --control_cut "
                "and --control_weight replace the last two, and either may be `none`."
            ) from error
        files = locate(paths) if paths else scan.source.path
        digests = [fingerprint(path) for path in files]
        if shared := _shared_rows(events, digests, scan.events, [fingerprint(path) for path in scan.source.path]):
            raise SigmaError(
                f"{'Some' if scan.blind else f'{shared:,}'} events of the control sample are events of the scan, so it "
                "would hold their signal. Give a --control_cut that excludes them. It replaces the data's cut."
            )
        span = Window(*(end for each in scan.spectrum.dimensions for end in each.edges[[0, each.filled]]))
        if not len(inside := events[span.contains(events.mass)]):
            raise SigmaError(f"The control sample has no event within the data's range, {span}. Check its mass's unit.")
        known = np.unique(np.reshape(scan.options.fit.known, (-1, len(span.low))), axis=0)
        known = known[((known > inside.mass.min(0)) & (known < inside.mass.max(0))).all(1)]
        try:
            spectrum = replace(scan.options.fit, known=()).spectrum(inside)
        except SigmaError as error:
            raise SigmaError(f"The control sample cannot be fitted. {error}") from error
        return cls(spectrum, tuple(map(tuple, known.tolist())), files, [digests, paths and key_in(paths), cut, weight])
