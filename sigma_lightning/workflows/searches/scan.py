"""The `scan` command: from a run, or a spectrum alone, to a significance."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.window import Window, select
from sigma_lightning.errors import SigmaError, check_choice
from sigma_lightning.files import read_json
from sigma_lightning.inference.spectrum.backgrounds import Background
from sigma_lightning.inference.spectrum.shapes import PeakShape
from sigma_lightning.machine import one_blas_thread
from sigma_lightning.progress import say
from sigma_lightning.report.appearance import Appearance, Labels
from sigma_lightning.report.calibration import add_calibration
from sigma_lightning.report.calibration_results import Calibration
from sigma_lightning.scoring.classifier import ClassifierLike
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.source import TemplateLike
from sigma_lightning.workflows.folders import claimed
from sigma_lightning.workflows.records import from_record
from sigma_lightning.workflows.resources import Accelerator, Resources
from sigma_lightning.workflows.results.searches import ScanResult
from sigma_lightning.workflows.searches import spectrum_scan
from sigma_lightning.workflows.searches.finished_files import is_finished, mark_finished
from sigma_lightning.workflows.searches.scan_file import CALIBRATION, Significance, outcome_of, read_scan
from sigma_lightning.workflows.searches.scan_plan import SpectrumOptions
from sigma_lightning.workflows.searches.stored_options import StoredOptions

if TYPE_CHECKING:
    from sigma_lightning.training.run import Run


def check_significance(value: str) -> None:
    if value == "count":
        raise SigmaError(
            "--significance count has been removed, because its Z was not calibrated. Leave --significance out to "
            "run the bump hunt. For the counts above cuts on the score, use `predict` and `evaluate`."
        )
    check_choice("significance", value, Significance)


def _for_each_mass(name: str, given: Sequence[float] | float | None, masses: int) -> list[float] | None:
    """An option's value for each mass. A single one stands for all."""
    if given is None:
        return None
    values = np.ravel(given).tolist()
    if len(values) not in (1, masses):
        raise SigmaError(f"--{name} has {len(values)} values, and the data have {masses} mass(es). Give one for each.")
    for value in values:
        if not 0 < value < math.inf:
            raise SigmaError(f"--{name} must be positive, not {value:g}.")
    return values * (masses // len(values))


def _listed(data: Mapping[str, Any]) -> str:
    """The options that choose the events, which the user may not know that a scan has inherited."""
    named = {name: np.ravel(data[name]).tolist() for name in ("mass", "cut", "weight") if data.get(name)}
    return (
        ", ".join(f"--data.{name} {' '.join(map(repr, values))}" for name, values in named.items()) or "the same data"
    )


def _keep_calibration(out: Path, summary: dict[str, Any]) -> None:
    """Add an earlier calibration to the new report if it is of the same result, and else remove it."""
    if not (path := out / CALIBRATION).exists():
        return
    stored = read_json(path, "Delete it, and run `calibrate` again.")
    if stored.get("scan") == outcome_of(summary):
        now = {"overall": stored["global"], "beside_guided": "guided" in summary}
        add_calibration(out / "report.html", from_record(Calibration, stored | now))
    else:
        path.unlink()
        say(f"{path} was of another result, and is removed. Run `calibrate` again.")


@one_blas_thread()
def scan(
    run: "str | Path | Run | None",
    out: str | Path,
    *,
    data: Mapping[str, Any] | None = None,
    like: str | Path | None = None,
    resolution: str | float | None = None,
    shape: str | PeakShape | None = None,
    background: str | Background | None = None,
    known: Sequence[float] | None = None,
    range: Sequence[float] | None = None,
    width: Sequence[float] | float | None = None,
    step: Sequence[float] | float | None = None,
    method: Method | None = None,
    classifier: ClassifierLike | None = None,
    template: TemplateLike | None = None,
    signals: Sequence[str] | str | Path | None = None,
    parameters: Sequence[str] | str | None = None,
    signal_weight: str | None = None,
    significance: Significance = "fit",
    members: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    accelerator: Accelerator = "auto",
    blind: bool = False,
    show: Sequence[str] | None = None,
    style: str | None = None,
    labels: Labels | None = None,
) -> ScanResult:
    """Hunt for a bump without labels, and write `scan.json`, `scores.csv`, `report.html` and the classifiers.

    With None as the run it searches the spectrum of the `data` alone. That needs no features, no fit and no PyTorch.

    With two masses the windows are rectangles, and each mass, width and edge in the result is a pair.

    Example:
        >>> result = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> [(window["low"], window["high"]) for window in result["windows"]], result["global_z"] > 5
        ([(3.3, 3.7)], True)
        >>> alone = sl.scan(None, "results/alone", data={"path": "events.h5", "n_signal": 0}, resolution="3%")
        >>> alone["answer"].startswith("No significant excess")
        True

    Args:
        run: The run folder. Without one, only the spectrum of --data.path is searched.
        out: The folder for the results. An interrupted scan resumes from it, and a finished one is not done again.
        data: Without a run: the `path` and the `mass`, and any other option of `EventData` that chooses events.
        like: The folder of another scan, whose windows and options are taken wherever none is given here. Without a
            run, so are its mass, cut and weight. `blind` never is.
        resolution: A peak's σ: a share of the mass such as `1.1%`, a number in its unit, or a formula in it. By
            default, peaks from 0.5% to 6% are sought.
        shape: The peaks' shape: `gaussian` (the default), `crystal-ball`, `breit-wigner`, or a `PeakShape` or its
            class path. Arguments go in brackets, as in `breit-wigner(gamma=2)`.
        background: The smooth part of the background: `auto` (the default), `dijet`, `bernstein`, `exp-poly`, or a
            `Background` or its class path. Arguments go in brackets, as in `dijet(energy=13)`.
        known: The masses of known peaks. They are fitted as a part of the background, and are no excess. In two masses,
            each has two numbers.
        range: LOW HIGH for each mass, within which peaks count and all windows lie. The spectrum's fit takes all
            events in any case.
        width: Width of a window, in each mass. By default it follows the mass and the resolution.
        step: Distance between windows, in each mass. By default, half the width.
        method: The interpolation across each window. By default `polynomial`.
        classifier: `trees` (the default), `neural`, `lacathode`, `anode`, `r-anode`, or a `Classifier`, an estimator of
            scikit-learn or a `LightningModule`, or its class path. Arguments go in brackets, as in `neural(width=32)`.
        template: What the classifier learns against: `flow` (the default), `sidebands` for CWoLa hunting, a file of
            simulated background, or a `TemplateSource` or its class path.
        signals: Files of simulated signals, which guide a second search beside the one without a model.
        parameters: What the signals differ in: columns of their files, or numbers in their names as in `mx500.h5`. The
            guided search then interpolates between them, and measures these.
        signal_weight: The column or formula that weighs the signals' events, or `none`. By default, the files' own.
        significance: `fit`, the bump hunt in mass and score. There is no other.
        members: Size of the ensemble: 2 to 30 give one forest, 32 two, 48 three, and so on. By default, the run's
            `classifier.members`, which is 50 in the presets.
        seed: Seed of the templates and the ensembles. By default 0.
        workers: Windows searched at once on this machine. By default, one for each core.
        scheduler: Address of a Dask scheduler to run on instead.
        accelerator: `auto` uses any CUDA devices, and `cpu` leaves them alone.
        blind: Search pseudo-data in place of each window's events, check the real sidebands, and give the expected
            sensitivity. No output then has a real score, or a real count within the range.
        show: Further columns or formulas, to be shown for the events of an excess. Nothing is fitted on them.
        style: The figures' style: `CMS`, `ATLAS`, `LHCb`, `ALICE`, `DUNE`, `ROOT` or `plain`, and any words after it,
            as in `'CMS Preliminary; 13 TeV'`.
        labels: A label and a unit for any column, as in `'M=$m$ [GeV]'`. In Python, also a mapping.

    Returns:
        The content of `scan.json`: the `answer` in one sentence, `global_z` and `global_p`, the `peaks` with their
        `mass`, `signal_events`, `local_z` and `global_z`, the `structures` of the background, the ranges that were
        `not_searched`, and the `windows` with their `low`, `high`, `local_z`, `working_points` and `warnings`.
        With `signals`, the key `guided` has that search.
    """
    check_significance(significance)
    resources = Resources(workers, scheduler, accelerator)
    other = None if like is None else read_scan(Path(like), "scan --like")
    usual, data = StoredOptions.of(other) if other else StoredOptions(), dict(data or {})
    if like is not None and Path(like).resolve() == Path(out).resolve():
        raise SigmaError(f"--out is the folder of --like, {like}, whose scan this would replace. Choose another --out.")
    if (seed := usual.seed if seed is None else seed) < 0:
        raise SigmaError("--seed must not be negative.")
    asked = {"resolution": resolution, "shape": shape, "background": background, "known": known}
    usual.fit.changed(**asked)  # whatever is wrong with these fails before the data are read
    guiding = usual.guiding.changed(signals, parameters, signal_weight, run is not None, blind)

    def options_for(events: Events) -> SpectrumOptions:
        own = usual if other is None else usual.for_events(events, str(like))
        masses, span = len(events.mass_names), own.span if range is None else list(range)
        widths = _for_each_mass("width", own.width if width is None else width, masses)
        steps = _for_each_mass("step", own.step if step is None else step, masses)
        if span is not None:
            if len(span) != 2 * masses:
                raise SigmaError(f"--range takes two numbers, LOW HIGH, for each of {', '.join(events.mass_names)}.")
            select(Window(*span), events.mass, events.unit)
        windows = own.windows if range is None and width is None and step is None else None
        shown = own.show if show is None else np.ravel(show).tolist()
        return SpectrumOptions(span, widths, steps, seed, blind, own.fit.changed(**asked), shown, windows)

    if run is None:
        if classifier is not None or template is not None:
            raise SigmaError("--classifier and --template need a --run, which fixes the features. Make one with `fit`.")
        source, events = spectrum_scan.read(data := usual.data_for(data))
        if other:
            say(f"Like {like}: {_listed(data)}.")
        search = spectrum_scan.prepare(source, events, options := options_for(events))
    else:  # only this needs PyTorch
        from sigma_lightning.training.run import Run, as_run
        from sigma_lightning.workflows.searches.run_scan import prepare

        if fixed := sorted(data.keys() - {"path"}):
            raise SigmaError(
                f"The run fixes --data.{fixed[0]}. Leave that out, or leave --run out to scan a spectrum alone."
            )
        run = Run(run.path if isinstance(run, Run) else run, data["path"]) if data else as_run(run)
        options = options_for(events := run.dataset.events)
        if classifier is None:
            classifier, members = usual.classifier, usual.members if members is None else members
        chosen = classifier, usual.template if template is None else template, members
        search = prepare(run, options, method or usual.method, chosen, resources, guiding)
    if other and other["classifier"] and (features := events.feature_names if run else ()) != usual.feature_names:
        say(f"{like} has the features {', '.join(usual.feature_names)}; this scan has {', '.join(features) or 'none'}.")
    appearance = Appearance.of(style, labels, search.units, Appearance.stored(other or {}))
    with claimed(Path(out), "scan", blind), appearance.applied():
        if (key := search.key()) and is_finished(Path(out), key):
            say(f"The scan in {out} is finished, and its options, data and files are unchanged.")
        else:
            _keep_calibration(Path(out), search(Path(out)))
            if key:
                mark_finished(Path(out), key)
        return ScanResult.load(out)
