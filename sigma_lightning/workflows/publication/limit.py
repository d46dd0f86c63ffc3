"""The `limit` command."""

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.spectrum.backgrounds import Background
from sigma_lightning.machine import one_blas_thread
from sigma_lightning.report.appearance import Labels
from sigma_lightning.scoring.classifier import ClassifierLike
from sigma_lightning.templates.methods import Method, Refit
from sigma_lightning.templates.source import TemplateLike
from sigma_lightning.workflows.publication.limit_options import Variations
from sigma_lightning.workflows.publication.peak_limit import peak_limit
from sigma_lightning.workflows.resources import Accelerator
from sigma_lightning.workflows.results.searches import LimitResult

if TYPE_CHECKING:
    from sigma_lightning.training.run import Run


def _call(kind: Callable[..., dict[str, Any]], given: dict[str, Any], refusal: str) -> dict[str, Any]:
    """Call one kind of limit with the options that it takes. No other may have been set."""
    taken = inspect.signature(kind).parameters
    for name, parameter in inspect.signature(limit).parameters.items():
        if name not in taken and not np.array_equal(given[name], parameter.default):
            raise SigmaError(f"--{name} {refusal}")
    return kind(**{name: given[name] for name in taken})


@one_blas_thread()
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
    signal_weight: Sequence[str] | str | None = None,
    varied_weights: Variations | None = None,
    varied_files: Variations | None = None,
    equal_yields: bool = False,
    spurious: str | Path | None = None,
    interpolate: bool = True,
    blind: bool = False,
    sizes: Sequence[int] | None = None,
    retrainings: int = 4,
    refit: Refit | None = None,
    method: Method = "polynomial",
    classifier: ClassifierLike | None = None,
    template: TemplateLike | None = None,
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
) -> LimitResult:
    """Set CLs limits at 95%. Write `limit.json`, `report.html`, `workspaces/`, `datacards/` and `hepdata/`.

    With a `scan` they are on a generic peak, against its mass. With a `run` they are on simulated signals.

    Example:
        >>> options = {"window": (3.3, 3.7), "sizes": [100], "retrainings": 1, "workers": 1}
        >>> result = sl.limit("runs/first", "events.h5", "results/limit", **options)
        >>> result["expected"][2] < result["inclusive"]["expected"][2], result["observed"] > 400  # it has 400
        (True, True)

    Args:
        run: The run folder.
        signal: Files of signal events with the data's columns, one for each signal. Of a labelled file, its signal.
        out: The folder for the results. An interrupted limit resumes from it.
        scan: The folder of a scan, for limits on a peak of its shape and resolution. It replaces --run and --signal.
        window: LOW HIGH for each mass, for all signals or for each in turn. Classifiers learn in a window that follows
            from the signal's peak. They take this one only if that allows none, or if this one lies off the peak.
        mass: Each signal's nominal mass, or its two, for the plot and the tables. By default, the median of its events.
            With --scan, the masses to test in place of the grid.
        luminosity: The data's integrated luminosity in 1/fb, for a cross-section.
        acceptance: The share of the produced signal that is in its file and passes the run's cut, for all or for each.
        efficiency: With --scan, the share of the produced signal that is in the data: a number, a formula in the mass,
            or a table with the columns `mass` and `efficiency`.
        yield_error: Relative error on the signal's yield, with that of the luminosity.
        position_error: Relative error on the mass of its peak.
        width_error: Relative error on the width of its peak.
        signal_weight: The column or formula with the signal's weights, for all signals or for each, or `none`. By
            default, the run's --data.weight if the file has it, and else a column such as `weight` or `genWeight`.
        varied_weights: NAME=UP,DOWN for each uncertainty, with the whole weight at +1σ and -1σ as columns or formulas.
            UP alone is mirrored. A name is stated once, or once for each signal. In Python, also {NAME: (UP, DOWN)}.
        varied_files: The same with files of the varied signal. `{signal}` is a signal's path without its suffix.
        equal_yields: Scale each varied file to the nominal one's yield before the run's cut. By default, a file's yield
            is the sum of its weights.
        spurious: The folder of a `crosscheck`, whose spurious signal becomes an uncertainty.
        interpolate: Also set limits between the simulated masses, on signals that are morphed from their neighbours.
        blind: Give only the expected limits, from pseudo-data. No output then has a real count or score.
        sizes: Numbers of events to retrain with. By default they fall by √2 from the limit of the spectrum alone.
        retrainings: Classifiers at each size on the data. Twice as many are trained on pseudo-data.
        refit: How the flow learns each size, as in `inject`. By default `warm`, if the run allows it.
        method: The interpolation across the window.
        classifier: The classifier, as in `scan`.
        template: What it learns against, as in `scan`.
        members: Size of the ensemble: 2 to 30 give one forest, 32 two, 48 three, and so on. By default, the run's
            `classifier.members`, which is 50 in the presets.
        seed: Seed of the added events, the templates and the ensembles.
        workers: Jobs run at once on this machine. By default, one for each core.
        scheduler: Address of a Dask scheduler to run on instead.
        accelerator: `auto` uses any CUDA devices, and `cpu` leaves them alone.
        background: The family of the spectrum's background, as in `scan`.
        known: The masses of known peaks, as in `scan`.
        resolution: A peak's σ, as in `scan`. With --scan it may be narrower than the scan's.
        style: The figures' style: `CMS`, `ATLAS`, `LHCb`, `ALICE`, `DUNE`, `ROOT` or `plain`, and any words after it,
            as in `'CMS Preliminary; 13 TeV'`. By default, the scan's.
        labels: A label and a unit for any column, as in `'M=$m$ [GeV]'`. In Python, also a mapping.

    Returns:
        The content of `limit.json`: the `answer` in one sentence, and the `curve`, which has for each `mass` the
        `observed` limit, the five `expected` ones from -2σ to +2σ, and any `cross_section` in fb. Simulated `signals`
        each have these too, with the `inclusive` limits of the spectrum alone, their `variations` and their `warnings`.
        The first one's limits also stand at the top. Limits are in events before any cut on the score or the mass.
    """
    given = dict(locals())
    if out is None:
        raise SigmaError("`limit` needs --out, the folder for its results.")
    if scan is None and (run is None or signal is None):
        raise SigmaError("`limit` needs --scan for a generic peak, or --run and --signal for a simulated signal.")
    if scan is None:  # only this needs PyTorch
        from sigma_lightning.workflows.publication.signal_limit import signal_limit

        _call(signal_limit, given, "needs --scan. A simulated signal takes --acceptance.")
    else:
        _call(peak_limit, given, "is for a simulated signal, with --run and --signal. Leave it out with --scan.")
    return LimitResult.load(out)
