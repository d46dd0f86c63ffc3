"""The `limit` command."""

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.spectrum.backgrounds import Background
from sigma_lightning.report.appearance import Labels
from sigma_lightning.templates.methods import Method, Refit
from sigma_lightning.workflows.publication.peak_limit import peak_limit
from sigma_lightning.workflows.resources import Accelerator

if TYPE_CHECKING:
    from sigma_lightning.training.run import Run


def _call(kind: Callable[..., dict[str, Any]], given: dict[str, Any], refusal: str) -> dict[str, Any]:
    """Call one kind of limit with the options that it takes. No other may have been set."""
    taken = inspect.signature(kind).parameters
    for name, parameter in inspect.signature(limit).parameters.items():
        if name not in taken and not np.array_equal(given[name], parameter.default):
            raise SigmaError(f"--{name} {refusal}")
    return kind(**{name: given[name] for name in taken})


def limit(
    run: "str | Path | Run | None" = None,
    signal: Sequence[str] | str | Path | None = None,
    out: str | Path | None = None,
    *,
    scan: str | Path | None = None,
    window: Sequence[float] | None = None,
    mass: Sequence[float] | None = None,
    luminosity: float | None = None,
    acceptance: Sequence[float] | None = None,
    efficiency: str | float | None = None,
    yield_error: float = 0.0,
    position_error: float = 0.0,
    width_error: float = 0.0,
    spurious: str | Path | None = None,
    blind: bool = False,
    sizes: Sequence[int] | None = None,
    retrainings: int = 4,
    refit: Refit | None = None,
    method: Method = "polynomial",
    members: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    accelerator: Accelerator = "auto",
    background: str | Background = "auto",
    known: Sequence[float] | None = None,
    resolution: str | float | None = None,
    style: str | None = None,
    labels: Labels | None = None,
) -> dict[str, Any]:
    """Set CLs limits at 95%. Write `limit.json`, `report.html`, `workspaces/` and `hepdata/`.

    With a `scan` they are on a generic peak, against its mass. With a `run` they are on simulated signals.

    Example:
        >>> options = {"window": (3.3, 3.7), "sizes": [100], "retrainings": 1, "workers": 1}
        >>> result = sl.limit("runs/first", "events.h5", "results/limit", **options)
        >>> result["expected"][2] < result["inclusive"]["expected"][2], result["observed"] > 400  # it has 400
        (True, True)

    Args:
        run: The run folder.
        signal: Files of signal events with the data's columns, one for each signal. Of a labelled file, its signal.
            Their events count equally.
        out: The folder for the results. An interrupted limit resumes from it.
        scan: The folder of a scan, for limits on a peak of its shape and resolution. It replaces --run and --signal.
        window: LOW HIGH for each mass, for all signals or for each in turn. By default, one about each peak.
        mass: Each signal's nominal mass, or its two, for the plot and the tables. By default, the median of its events.
            With --scan, the masses to test in place of the grid.
        luminosity: The data's integrated luminosity in 1/fb, for a cross-section.
        acceptance: The share of the produced signal that is in its file and passes the run's cut, for all or for each.
        efficiency: With --scan, the share of the produced signal that is in the data: a number, a formula in the mass,
            or a table with the columns `mass` and `efficiency`.
        yield_error: Relative error on the signal's yield, with that of the luminosity.
        position_error: Relative error on the mass of its peak.
        width_error: Relative error on the width of its peak.
        spurious: The folder of a `crosscheck`, whose spurious signal becomes an uncertainty.
        blind: Give only the expected limits, from pseudo-data. No output then has a real count or score.
        sizes: Numbers of events to retrain with. By default they fall by √2 from the limit of the spectrum alone.
        retrainings: Classifiers at each size on the data. Twice as many are trained on pseudo-data.
        refit: How the flow learns each size, as in `inject`. By default `warm`, if the run allows it.
        method: The interpolation across the window.
        members: Size of the ensemble: 2 to 30 give one forest, 32 two, 48 three, and so on. By default, the run's
            `classifier.members`, which is 50 in the presets.
        seed: Seed of the added events, the templates and the ensembles.
        workers: Jobs run at once on this machine. By default, one for each core.
        scheduler: Address of a Dask scheduler to run on instead.
        accelerator: `auto` uses any CUDA devices, and `cpu` leaves them alone.
        background: The family of the spectrum's background, as in `scan`.
        known: The masses of known peaks, as in `scan`.
        resolution: A peak's σ, as in `scan`.
        style: The figures' style: `CMS`, `ATLAS`, `LHCb`, `ALICE`, `DUNE`, `ROOT` or `plain`. By default, the scan's.
        labels: A label and a unit for any column, as in `'M=$m$ [GeV]'`. In Python, also a mapping.

    Returns:
        The content of `limit.json`: the `answer` in one sentence, and the `signals`, each with its `observed` limit,
        the five `expected` ones from -2σ to +2σ, the `inclusive` ones of the spectrum alone, any `cross_section` in fb,
        and its `warnings`. Those keys of the first signal stand at the top too. Limits are in events before any cut on
        the score or the mass.
    """
    given = dict(locals())
    if out is None:
        raise SigmaError("`limit` needs --out, the folder for its results.")
    if scan is None and (run is None or signal is None):
        raise SigmaError("`limit` needs --scan for a generic peak, or --run and --signal for a simulated signal.")
    if scan is None:  # only this needs PyTorch
        from sigma_lightning.workflows.publication.signal_limit import signal_limit

        return _call(signal_limit, given, "needs --scan. A simulated signal takes --acceptance.")
    return _call(peak_limit, given, "is for a simulated signal, with --run and --signal. Leave it out with --scan.")
