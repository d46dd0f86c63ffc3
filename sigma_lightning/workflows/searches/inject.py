"""The `inject` command: which interpolation suits these data, and how small a signal it finds.

The added events are ours, so they can be told apart without any truth label of the data.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any

from sigma_lightning.data.locations import as_name, locate
from sigma_lightning.data.weights import effective_count
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_json
from sigma_lightning.inference.spectrum.backgrounds import Background
from sigma_lightning.inference.windows.template_check import template_refusal
from sigma_lightning.machine import one_blas_thread
from sigma_lightning.progress import say
from sigma_lightning.report.appearance import Appearance, Labels
from sigma_lightning.report.injection import answer, write_injection_report
from sigma_lightning.report.injection_results import Injection, InjectionTest, Leak, rank
from sigma_lightning.report.table import Table
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.templates.methods import Method
from sigma_lightning.templates.sampling import stored_sampling
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run, as_run
from sigma_lightning.workflows.folders import claimed, remove_result
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.records import from_record, to_record
from sigma_lightning.workflows.resources import Accelerator, Resources
from sigma_lightning.workflows.results.comparisons import InjectionResult
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.added_signal import (
    Refit,
    file_signal,
    gaussian_signal,
    refit_is_warm,
    refit_with,
)
from sigma_lightning.workflows.searches.comparison import classifier_of, in_window
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.injection_jobs import probe_job
from sigma_lightning.workflows.searches.injection_judge import InjectionJudge
from sigma_lightning.workflows.searches.run_scan import check_search
from sigma_lightning.workflows.searches.scan import check_significance
from sigma_lightning.workflows.searches.scan_file import Significance
from sigma_lightning.workflows.searches.verdict_record import ScoreSummary, verdict_record
from sigma_lightning.workflows.searches.window_jobs import ScoredWindow


def _row(injection: Injection, scores: ScoreSummary | None) -> dict[str, Any]:
    leak = asdict(injection.leak) if injection.leak else {field.name: None for field in fields(Leak)}
    return {"method": injection.method, "size": injection.size, **leak, **verdict_record(injection.verdict, scores)}


def _record(
    test: InjectionTest, rows: list[dict[str, Any]], config: ClassifierConfig, seed: int, refit: Refit
) -> dict[str, Any]:
    """The content of `injection.json`."""
    return {
        "format_version": InjectionResult.FORMAT_VERSION,
        "window": test.window.edges,
        "data_events": test.data_events,
        "signal": test.signal,
        "signal_mean": test.signal_mean,
        "ranking": to_record(test.ranking),
        "rows": rows,
        "significance": "fit",
        "classifier": asdict(config),
        "seed": seed,
        "refit": refit,
        "answer": answer(test),
    }


@one_blas_thread()
def inject(
    run: str | Path | Run,
    window: Sequence[float],
    out: str | Path,
    *,
    sizes: Sequence[int] | None = None,
    signal: str | None = None,
    centre: Sequence[float] | None = None,
    spread: float = 0.2,
    methods: Sequence[Method] = ("polynomial", "context", "linear", "none"),
    significance: Significance = "fit",
    members: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    accelerator: Accelerator = "auto",
    refit: Refit = "fresh",
    background: str | Background = "auto",
    known: Sequence[float] | None = None,
    resolution: str | float | None = None,
    style: str | None = None,
    labels: Labels | None = None,
) -> InjectionResult:
    """Add a signal to a run's data, refit, and write `injection.json` and `report.html`.

    Example:
        >>> options = {"sizes": [200], "methods": ["polynomial"], "workers": 1}
        >>> result = sl.inject("runs/first", (3.7, 4.1), "results/injection", **options)
        >>> [(row["method"], row["size"]) for row in result["rows"]]
        [('polynomial', 0), ('polynomial', 200)]

    Args:
        run: The run folder.
        window: LOW HIGH of the window to test.
        out: The folder for the results. An interrupted test resumes from it.
        sizes: Numbers of events to add, with one refit each. By default 1, 2 and 4 times √(events in the window),
            and at least 60.
        signal: A file of signal events with the data's columns. By default the signal is a Gaussian.
        centre: The Gaussian's mean in each feature. By default the 80th and 20th percentiles in turn, in the
            first five features; in any others the signal is like the data.
        spread: The Gaussian's width, in standard deviations of each feature.
        methods: The interpolations to rank. `none` shows how much of the signal the model learns.
        significance: `fit`, as in `scan`.
        members: Size of the ensemble: 2 to 30 give one forest, 32 two, 48 three, and so on. By default, the run's
            `classifier.members`, which is 50 in the presets.
        seed: Seed of the signal, the templates and the ensembles.
        workers: Jobs run at once on this machine. By default, one for each core.
        scheduler: Address of a Dask scheduler to run on instead.
        accelerator: `auto` uses any CUDA devices, and `cpu` leaves them alone.
        refit: `fresh` repeats the run's whole fit. `warm` goes on from its weights, in a small part of the time.
        background: The family of the spectrum's background, as in `scan`.
        known: The masses of known peaks, as in `scan`.
        resolution: A peak's σ, as in `scan`.
        style: The figures' style: `CMS`, `ATLAS`, `LHCb`, `ALICE`, `DUNE`, `ROOT` or `plain`, and any words after it,
            as in `'CMS Preliminary; 13 TeV'`.
        labels: A label and a unit for any column, as in `'M=$m$ [GeV]'`. In Python, also a mapping.

    Returns:
        The content of `injection.json`: the `answer` in one sentence, the `ranking` with each `method`'s
        `smallest_found`, `baseline_z` and `mean_gain`, best first, and the `rows` with the `local_z` and the share
        `in_template` for each `method` and `size`. Size 0 is the run as it is.
    """
    run, out, signal_window, methods = as_run(run), Path(out), Window(*window), list(dict.fromkeys(methods))
    signal = None if signal is None else as_name(signal)
    check_significance(significance)
    resources = Resources(workers, scheduler, accelerator)
    options = FitOptions.of(resolution, background=background, known=known)
    appearance = Appearance.of_events(style, labels, run.dataset.events)
    is_warm = refit_is_warm(run, refit)
    config, data = classifier_of(run, members), in_window(run.dataset.events, signal_window)
    if len(data.mass_names) > 1:
        raise SigmaError("`inject` takes one mass. For two, use `limit`, or `predict` and `evaluate`.")
    for method in methods:
        check_search(run, method)
        if reason := template_refusal(
            run.dataset.events, signal_window, method, stored_sampling(run.config), THRESHOLDS.injection.least_events
        ):
            raise SigmaError(reason)
    noise = len(data) / math.sqrt(effective_count(data, data.weight, data.collision))
    sizes = sorted(
        set(
            sizes or [max(THRESHOLDS.injection.smallest_size, round(k * noise)) for k in THRESHOLDS.injection.strengths]
        )
    )
    if run.source.added or not 0 <= seed < 2**32 or not 0 < sizes[0] <= sizes[-1] <= len(run.dataset.events):
        raise SigmaError(
            "`inject` needs a run without added events, a seed >= 0, and --sizes from 1 to the data's size."
        )
    if signal is None:
        events = gaussian_signal(data, signal_window, sizes[-1], None if centre is None else list(centre), spread, seed)
    else:
        events = file_signal(run.read_events(signal), sizes[-1], seed)
    if data.weight is not None:
        say("Each added event gets the mean weight of the data near its mass. No weight of a signal file is read.")
    if (inside := int(signal_window.contains(events[: sizes[0], :1]).sum())) < (least := THRESHOLDS.trees.least_events):
        raise SigmaError(
            f"{inside} of {sizes[0]:,} signal events lie in {signal_window}; {least} are needed. Raise --sizes."
        )

    judge = InjectionJudge(out, run, signal_window, methods, config, seed, options)
    names = data.mass_names + data.feature_names
    with claimed(out, "inject"), appearance.applied():
        refits, probes, jobs = {}, {}, list(judge.before.values())
        for size in sizes:
            refits[size] = fit = refit_with(out, run, events[:size], names, signal_window if is_warm else None)
            jobs.append(fit)
            for method, setup in judge.setups.items():
                probes[method, size] = probe_job(fit, setup)
        failures = run_jobs([*jobs, *probes.values()], resources, run.classes)
        raise_failures(failures, "The finished jobs are kept.")

        injections, summaries = [], dict[tuple[str, int], ScoreSummary | None]()
        for size in [0, *sizes]:
            finished = {method: probes[method, size] for method in methods} if size else judge.before
            scored = {method: ScoredWindow.of(job) for method, job in finished.items()}
            verdicts = judge.verdicts(Run(refits[size].folder, run.source.path) if size else run, scored)
            for method, job in finished.items():
                leak = job.result(partial(from_record, Leak)) if size else None
                injections.append(Injection(method, size, leak, verdicts[method]))
                summaries[method, size] = scored[method].summary
        injections = [injection for method in methods for injection in injections if injection.method == method]
        name = Path(signal).name if signal else "Gaussian"
        mean = dict(zip(names, events.mean(0).tolist(), strict=True))
        test = InjectionTest(signal_window, len(data), noise, name, mean, rank(injections), injections)
        summary = _record(
            test, [_row(each, summaries[each.method, each.size]) for each in injections], config, seed, refit
        )
        arguments = {"sizes": sizes, "centre": centre, "spread": spread, "methods": methods, "seed": seed}
        arguments |= options.record()
        summary |= appearance.record()
        summary["provenance"] = provenance(run, arguments, locate([signal]) if signal else [])
        remove_result(out, "inject")
        write_json(out / "injection.json", summary)
        write_injection_report(out / "report.html", test, Table.of(summary["rows"]))
        return InjectionResult.load(out)
