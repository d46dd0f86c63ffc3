"""`limit --run --signal`: the limits on simulated signals."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.locations import as_names
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_json
from sigma_lightning.inference.limits.signals import SignalErrors
from sigma_lightning.inference.spectrum.backgrounds import Background
from sigma_lightning.progress import say
from sigma_lightning.report.appearance import Appearance, Labels
from sigma_lightning.report.limit import answer, curve_text, write_limit_report
from sigma_lightning.report.limit_results import CurvePoint, SignalLimits
from sigma_lightning.templates.methods import Method
from sigma_lightning.training.run import Run, as_run
from sigma_lightning.workflows.folders import claimed
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.publication.hepdata import curve_tables, write_hepdata
from sigma_lightning.workflows.publication.hypotheses import SearchedData, SignalHypothesis, checked_hypothesis
from sigma_lightning.workflows.publication.limit_jobs import LimitPlan, LimitSettings
from sigma_lightning.workflows.publication.limit_options import (
    Variations,
    as_list,
    signal_exposures,
    signal_variations,
    signal_weights,
    signal_windows,
)
from sigma_lightning.workflows.publication.limit_search import LimitSearch, complete
from sigma_lightning.workflows.publication.signal_curve import Stretch, curve_of, curve_warnings, lay_stretches
from sigma_lightning.workflows.publication.signal_files import SignalFile
from sigma_lightning.workflows.publication.signal_likelihoods import written_likelihoods
from sigma_lightning.workflows.publication.signal_records import signal_record
from sigma_lightning.workflows.publication.spurious import SpuriousSignal
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.resources import Accelerator, Resources
from sigma_lightning.workflows.results.searches import LimitResult
from sigma_lightning.workflows.searches.added_signal import Refit, refit_is_warm
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.result_keys import paired
from sigma_lightning.workflows.searches.run_scan import check_search
from sigma_lightning.workflows.searches.stages import Stages

_MOST_RETRAININGS = 100


def _labels(names: list[str]) -> list[str]:
    """The files' names, or their paths if two names are alike."""
    short = [Path(name).name for name in names]
    return short if len(set(short)) == len(short) else names


def _introduction(file: SignalFile, own: SignalHypothesis, given: Window | None) -> str:
    weights = f"weighted by {file.weight}" if file.weight else "with equal events"
    moved = f" That window follows from its peak, so that the limit does not depend on --window {given}."
    return f"{file.name}, {weights}, in {own.window}." + moved * (given is not None and given != own.window)


def _between(stretches: Sequence[Stretch], simulated: Sequence[LimitSearch], resources: Resources) -> list[CurvePoint]:
    """Set the limits between the simulated masses, and give the whole curve."""
    between = [(stretch, stretch.searches(simulated)) for stretch in stretches]
    searches = [search for _, own in between for search in own if search]
    complete(searches, resources, lambda sizes: f"Retraining {len(sizes)} time(s) between the simulated masses ...")
    return curve_of(simulated, between)


def _write_hepdata(folder: Path, found: SignalLimits, luminosity: float | None) -> None:
    data, curve = found.data, found.curve
    masses, limits, in_fb = ([getattr(p, name) for p in curve] for name in ("mass", "limit", "cross_section"))
    text = " ".join(["CLs upper limits at 95% confidence.", curve_text(curve), *found.warnings])
    is_weighted = data.weight is not None
    tables = curve_tables(data.mass_names, masses, limits, in_fb, text, is_weighted, luminosity, "Mass and score")
    write_hepdata(folder, found.signals, data, luminosity, tables if any(point.joined for point in curve) else ())


def _record(result: Any, *per_mass: str) -> dict[str, Any]:
    """A result's keys. Those with a value for each mass have a plain number if there is one mass."""
    record = to_record(result)
    return record | {key: paired(record[key]) for key in per_mass}


def _summary(found: SignalLimits, blind: bool) -> dict[str, Any]:
    records, names = [_record(each, "mass") for each in found.signals], list(found.data.mass_names)
    for effect in (each for record in records for each in record["variations"]):
        effect |= {key: [*map(paired, effect[key])] for key in ("mass_shift", "width_change")}
    return {
        "format_version": LimitResult.FORMAT_VERSION,
        "answer": answer(found),
        **{key: records[0][key] for key in ("observed", "expected", "inclusive", "cross_section")},
        "warnings": [*found.signals[0].warnings, *found.warnings],
        "mass_name": names[0] if len(names) == 1 else names,
        "unit": found.data.unit,
        "weighted": found.data.weight is not None,
        "blind": blind,
        "signals": records,
        "curve": [_record(point, "mass", "width") for point in found.curve],
    }


def signal_limit(
    run: str | Path | Run,
    signal: Sequence[str] | str | Path,
    out: str | Path,
    *,
    window: Sequence[float] | None,
    mass: Sequence[float] | None,
    luminosity: float | None,
    acceptance: Sequence[float] | None,
    yield_error: float,
    position_error: float,
    width_error: float,
    signal_weight: Sequence[str] | str | None,
    varied_weights: Variations | None,
    varied_files: Variations | None,
    equal_yields: bool,
    spurious: str | Path | None,
    interpolate: bool,
    blind: bool,
    sizes: Sequence[int] | None,
    retrainings: int,
    refit: Refit | None,
    method: Method,
    classifier: Any,
    template: Any,
    members: int | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    accelerator: Accelerator,
    background: str | Background,
    known: Sequence[float] | None,
    resolution: str | float | None,
    style: str | None,
    labels: Labels | None,
) -> dict[str, Any]:
    """See `limit`."""
    run, out, errors = as_run(run), Path(out), SignalErrors(yield_error, position_error, width_error)
    names = as_names(signal)
    window, mass, acceptance = (as_list(values, float) for values in (window, mass, acceptance))
    sizes, luminosity = as_list(sizes, int), luminosity and float(luminosity)
    resources = Resources(workers, scheduler, accelerator)
    if not names or not 0 <= seed < 2**32 or not 1 <= retrainings <= _MOST_RETRAININGS:
        raise SigmaError(f"`limit` needs a --signal, a --seed >= 0, and 1 to {_MOST_RETRAININGS} --retrainings.")
    if run.source.added:
        raise SigmaError(f"{run.path} was fitted with added events. Give the run of the data alone.")
    check_search(run, method)
    count = len((events := run.dataset.events).mass_names)
    appearance = Appearance.of_events(style, labels, events)
    if mass is not None and (len(mass) != count * len(names) or not np.isfinite(mass).all()):
        raise SigmaError(
            f"--mass takes one number for each of the {len(names)} signal(s){', in each mass' * (count > 1)}."
        )
    windows, exposures = signal_windows(window, len(names), count), signal_exposures(luminosity, acceptance, len(names))
    stated, weights = signal_variations(varied_weights, varied_files, names), signal_weights(signal_weight, len(names))
    measured = None if spurious is None else SpuriousSignal.read(spurious, events.mass_names, provenance(run, {}))
    is_warm, stages = refit_is_warm(run, refit), Stages.of(run, classifier, template, members, windows[0])
    stages.check_workers(resources)
    fit, sizes = FitOptions.of(resolution, background=background, known=known), sorted(set(sizes)) if sizes else None
    files = [SignalFile.read(run, *each, equal_yields, seed) for each in zip(names, weights, stated, strict=True)]

    data = SearchedData(run, fit.search(fit.spectrum(events)), method, stages, blind, measured)
    nominal = np.reshape(mass, (-1, count)).tolist() if mass else [None] * len(names)
    hypotheses = [
        checked_hypothesis(data, *own, errors) for own in zip(files, windows, nominal, exposures, strict=True)
    ]
    for name, most in ((name, each.samples.most_trained) for name, each in zip(names, hypotheses, strict=True)):
        if sizes and not 0 < sizes[0] <= sizes[-1] <= most:
            raise SigmaError(f"{name} allows --sizes from 1 to {most:,}. The rest must stay unseen.")
    stretches, left_out = lay_stretches(data, hypotheses) if interpolate else ([], [])
    if further := sum(len(stretch.shares) for stretch in stretches):
        say(f"The curve takes {further} further mass(es). `--interpolate false` leaves them out.")
    if events.weight is not None:
        say("Limits are sums of the data's weights.")

    arguments = {"window": window, "mass": mass, "luminosity": luminosity, "acceptance": acceptance, **asdict(errors)}
    arguments |= {"signal_weight": weights, "variations": to_record(stated), "equal_yields": equal_yields}
    arguments |= {"spurious": spurious, "interpolate": interpolate, "blind": blind, "sizes": sizes}
    arguments |= {"retrainings": retrainings, "refit": "warm" if is_warm else "fresh", "method": method}
    arguments |= {"members": stages.config.members, "stages": stages.record(), "seed": seed, **fit.record()}
    inputs = [*(path for file in files for path in file.files), *([str(measured.path)] if measured else [])]
    settings = LimitSettings(out, data, errors, sizes, retrainings, is_warm, seed)

    with claimed(out, "limit", blind), appearance.applied():
        searches = [LimitSearch(LimitPlan(settings, each)) for each in hypotheses]
        for number, (search, file, given) in enumerate(zip(searches, files, windows, strict=True), 1):
            say(f"Signal {number} of {len(names)}: {_introduction(file, search.plan.hypothesis, given)}")
            complete([search], resources, lambda own: f"Retraining with {', '.join(map(str, own))} added events ...")
        curve = _between(stretches, searches, resources)
        trained = written_likelihoods(out, searches, resources)
        signals = [signal_record(*each) for each in zip(_labels(names), files, windows, searches, trained, strict=True)]
        found = SignalLimits(events, errors, signals, curve, [*left_out, *curve_warnings(curve)], stages.description)
        summary = _summary(found, blind) | appearance.record() | {"provenance": provenance(run, arguments, inputs)}
        _write_hepdata(out / "hepdata", found, luminosity)
        write_json(out / "limit.json", summary)
        write_limit_report(out / "report.html", found)
    return summary
