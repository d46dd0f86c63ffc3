"""The paper's comparisons, from one config file."""

import itertools
from collections.abc import Callable
from dataclasses import asdict, replace
from operator import itemgetter
from pathlib import Path
from typing import Any

from sigma_lightning.data.dataset import fingerprint, load_dataset
from sigma_lightning.data.locations import key_in, locate
from sigma_lightning.data.module import EventData
from sigma_lightning.data.source import as_list
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_csv, write_json
from sigma_lightning.inference.windows.layout import window_at
from sigma_lightning.machine import one_blas_thread
from sigma_lightning.parts import unimportable
from sigma_lightning.progress import aligned, say
from sigma_lightning.report.appearance import Appearance, Labels, current
from sigma_lightning.report.study import beside_published, searches_table, write_study_report
from sigma_lightning.report.study_results import Case
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.workflows.fitting import fit_job
from sigma_lightning.workflows.folders import claimed, remove_result
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.resources import Accelerator, Resources
from sigma_lightning.workflows.results.comparisons import StudyResult
from sigma_lightning.workflows.results.study_record import study_of
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.comparison import in_window
from sigma_lightning.workflows.searches.stage_checks import check_workers
from sigma_lightning.workflows.settings import complete_config
from sigma_lightning.workflows.studies import study_jobs
from sigma_lightning.workflows.studies.searches import search_job
from sigma_lightning.workflows.studies.study_config import StudyConfig, load_study
from sigma_lightning.workflows.template_requests import RunAddress, TemplateRequest

NO_IAD = "IAD is unavailable: it needs true background beyond the data. Name such a file as extra_background."
_COLUMNS = ["part", "method", "model", "fit_signal", "n_signal", "seed", "window"]
_FIGURES = ["auc", "sic_at_1e-3", "max_sic", "closure_at_1e-2", "fit_seconds", "sampling_seconds"]
_FIGURES += ["local_z", "score_z", "scan_seconds"]


class _Grid:
    """The jobs of a study and the rows of its table. A job that several rows need exists once."""

    def __init__(self, config: StudyConfig, out: Path, accelerator: Accelerator) -> None:
        self.config, self.out, self.window = config, out, Window(*config.window)
        # The command's choice overrides that of a fit's config, and is no part of what a job depends on.
        self._hardware = [{"trainer": {"accelerator": "cpu"}}] if accelerator == "cpu" else []
        self.jobs: dict[str, Job] = {}
        self.rows: list[tuple[Case, Job]] = []
        names = as_list(config.data) or []
        paths = {"data": {"path": names, **({"key": key} if (key := key_in(names)) else {})}}
        variants: dict[str, list[Any]] = {
            "sigma": [],
            "plain": [{"model": {"network": {"mass_frequencies": 0, "plain_mass": True}}}],
            "control_region": [*config.control_region, {"data": {"exclude": config.window}}],
        }
        # The variants change the built-in network, so they are read only if the study has them.
        self._stacks = {name: [*config.fit, *more, paths] for name, more in variants.items()}
        self.models = {"sigma": complete_config(self._stacks["sigma"])}
        if "class_path" in self.models["sigma"]["data"]:
            raise SigmaError(
                "A study reads and injects its events itself, so it takes no data class. "
                "Write that class's events to a file, and name the file."
            )
        self.source = EventData(**self.models["sigma"]["data"]).source
        if self.source.weight:
            raise SigmaError("A study compares methods on unweighted events. Use `evaluate` or `inject` with weights.")
        self.extra = config.extra_background and locate([config.extra_background])[0]
        self.classifier = ClassifierConfig(**self.models["sigma"]["classifier"])
        self.classifier = replace(self.classifier, members=config.members or self.classifier.members)
        # Bad files, a bad window or too much signal stop the study here, not in each job.
        events = load_dataset(replace(self.source, n_signal=max(config.n_signal))).events
        self.columns = events[:0]
        self._in_window = len(in_window(events, self.window))
        if self.extra:
            extra = self.source.read([self.extra])
            self._for_iad = study_jobs.iad_size(extra, self.window)
            self._extra_span = extra.mass.min(0), extra.mass.max(0)
        self._data_sha256 = [fingerprint(path) for path in self.source.files]
        self._extra_sha256 = self.extra and fingerprint(self.extra)
        if self._extra_sha256 in self._data_sha256:
            raise SigmaError(f"The extra background {self.extra} is one of the data files. Give independent events.")

    def notes(self) -> list[str]:
        """What limits the comparison with IAD."""
        if "iad" not in self.config.methods:
            return []
        if not self.extra:
            return [NO_IAD]
        if self._for_iad >= self._in_window:
            return []
        return [
            f"IAD's template has {self._for_iad:,} events and the window's data {self._in_window:,}, so IAD is weaker "
            "than it could be, and no upper bound. The paper has twice the data. Give more extra_background."
        ]

    def _extra_in(self, window: Window) -> str | None:
        """The extra background, unless it was made for the main window alone."""
        if not self.extra or window == self.window:
            return self.extra
        low, high = self._extra_span
        return self.extra if (low <= window.low).all() and (high >= window.high).all() else None

    def _fit(self, model: str, n_signal: int, seed: int) -> Job:
        if model not in self.models:
            self.models[model] = complete_config(self._stacks[model])
        config = {
            **self.models[model],
            "data": {**self.models[model]["data"], "path": None, "n_signal": n_signal, "seed": None},
        }
        settings = [self._data_sha256, {**config, "classifier": None}, seed]  # the classifier comes after the fit
        arguments = {"data": self.source.path, "config": [config, *self._hardware], "seed": seed}
        job = Job(
            self.out,
            f"fit-{model}-n{n_signal}-s{seed}",
            fit_job,
            settings,
            arguments,
            on_device=config["trainer"].get("accelerator") != "cpu",
        )
        return self.jobs.setdefault(job.name, job)

    def add(self, part: str, method: str, n_signal: int, seed: int, **changes: Any) -> None:
        """One row. `changes` may give another `window`, `model` or `fit_signal`."""
        window, config = changes.get("window", self.window), self.classifier
        case = Case(part, method, n_signal, seed, window.edges)
        function: Callable[..., dict[str, Any]] = study_jobs.template_job
        name, needs = f"{method}-n{n_signal}-s{seed}", []
        more: dict[str, Any] = {}
        if method == "supervised":  # the same for every signal strength
            function, name, n_signal = study_jobs.supervised_job, f"supervised-s{seed}", 0
        elif method == "iad":
            function = study_jobs.iad_job
        else:
            model = changes.get("model", "control_region" if method == "control_region" else "sigma")
            fit_signal = changes.get("fit_signal", n_signal)
            case = replace(case, model=model, fit_signal=fit_signal)
            needs = [self._fit(model, fit_signal, seed)]
            name += f"-{model}-n{fit_signal}-" + "-".join(f"{edge:g}" for edge in window.edges)
            more = {"method": "none" if method == "control_region" else method, "n_samples": self.config.n_samples}
        if part == "classifier_test":
            function, name = study_jobs.classifier_test_job, f"test-{name}"
            config = replace(config, members=self.config.classifier_test_members)
        elif method != "supervised":
            more["blobs"] = self.config.blobs and config.boxes > 0
        source, extra = replace(self.source, n_signal=n_signal, seed=seed), self._extra_in(window)
        classifier = config.scorer_settings() if more.get("blobs") else asdict(config)
        files = self._data_sha256, extra and self._extra_sha256
        settings = [files, replace(source, path=[]).stored(), window.edges, classifier, more]
        arguments = {"source": source, "window": window, "config": config, "extra": extra, **more}
        templates = {}
        if needs:
            address = RunAddress(needs[0].folder, tuple(source.path))
            templates["draw"] = TemplateRequest(
                address, window, arguments.pop("method"), seed, arguments.pop("n_samples")
            )
        job = Job(self.out, name, function, settings, arguments, needs, templates)
        self.rows.append((case, self.jobs.setdefault(name, job)))

    def _add_searches(self) -> None:
        config, window = self.config, self.window
        for search in config.searches:
            settings = [search.settings(self.columns), window.edges, asdict(self.classifier)]
            for n_signal, seed in itertools.product(config.n_signal, config.seeds):
                fit = self._fit("sigma", n_signal, seed)
                arguments = {"address": RunAddress(fit.folder, tuple(self.source.path)), "window": window}
                arguments |= {"search": search, "config": self.classifier, "seed": seed}
                name = f"search-{search.slug}-n{n_signal}-s{seed}"
                job = self.jobs[name] = Job(self.out, name, search_job, settings, arguments, [fit])
                self.rows.append((Case("search", search.name, n_signal, seed, window.edges, "sigma", n_signal), job))

    def plan(self) -> None:
        config, first = self.config, self.config.seeds[0]
        methods = [method for method in config.methods if method != "iad" or self.extra]
        for n_signal, seed, method in itertools.product(config.n_signal, config.seeds, methods):
            self.add("sic", method, n_signal, seed)
        self._add_searches()
        if config.classifier_test_at is not None:
            for method in methods:
                if method not in ("iad", "supervised"):
                    self.add("classifier_test", method, config.classifier_test_at, first)
        if config.ablation_at is not None:
            for model, fit_signal in itertools.product(["sigma", "plain"], sorted({0, config.ablation_at})):
                self.add("ablation", "none", config.ablation_at, first, model=model, fit_signal=fit_signal)
        if config.windows_at is not None:
            width = config.window[1] - config.window[0]
            for centre in config.window_centres:
                window = window_at(centre - width / 2, width)
                self.add("windows", config.windows_method, config.windows_at, first, window=window)


@one_blas_thread()
def study(
    config: str | Path | dict[str, Any],
    out: str | Path,
    *,
    data: list[str] | None = None,
    extra_background: str | None = None,
    plan: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    accelerator: Accelerator = "auto",
    style: str | None = None,
    labels: Labels | None = None,
) -> StudyResult | None:
    """Run a study, and write `results.csv`, `study.json`, `report.html` and `figures/`.

    Example:
        >>> recipe = ["fast", {"trainer": {"max_steps": 5}}]
        >>> config = {"data": "events.h5", "fit": recipe, "n_signal": [200], "methods": ["linear"], "members": 2}
        >>> sl.study(config, "results/study", workers=1)["answer"]
        'Study: 2 of 2 jobs finished.'

    Args:
        config: A study's YAML file, or the name of a shipped one: study-paper or study-small.
        out: The folder for the results. Jobs that it holds are not run again.
        data: The data files, in place of those in the config.
        extra_background: The file of further true background, in place of that in the config.
        plan: Only say how much work is ahead.
        workers: Jobs run at once on this machine. By default, one for each core.
        scheduler: Address of a Dask scheduler to run on instead.
        accelerator: `auto` uses any CUDA devices, and `cpu` leaves them alone.
        style: The figures' style: `CMS`, `ATLAS`, `LHCb`, `ALICE`, `DUNE`, `ROOT` or `plain`, and any words after it,
            as in `'CMS Preliminary; 13 TeV'`.
        labels: A label and a unit for any column, as in `'M=$m$ [GeV]'`. In Python, also a mapping.

    Returns:
        The content of `study.json`, or None with `plan`: the `answer` in one sentence, the `config`, and the `rows`.
        Each row has its `part`, `method`, `n_signal`, `seed` and `window`, and those of `auc`, `sic_at_1e-3`,
        `max_sic`, `sic_curve`, `closure_at_1e-2`, `fit_seconds` and `sampling_seconds` that its job measures. One of
        the `searches` also has its `local_z`, `score_z`, `failed_check` and `scan_seconds`.
    """
    settings, out = load_study(config, {"data": data, "extra_background": extra_background}), Path(out)
    resources = Resources(workers, scheduler, accelerator)
    grid = _Grid(settings, out, accelerator)
    appearance = Appearance.of_events(style, labels, grid.columns)
    grid.plan()
    notes = grid.notes()
    for note in notes:
        say(note)
    if not grid.jobs:
        raise SigmaError("The study has nothing to run. Add another method.")
    ahead = [job for job in grid.jobs.values() if not job.done]
    fits = sum(job.function is fit_job for job in ahead)
    say(f"Ahead: {fits} fits and {len(ahead) - fits} classifier ensembles of about {grid.classifier.members} members.")
    if plan:
        return None
    for part in (part for search in settings.searches for part in (search.classifier, search.source)):
        check_workers(part, resources)
    with claimed(out, "study"), appearance.applied():
        failures = run_jobs(list(grid.jobs.values()), resources, unimportable(grid.models))
        summary = _write_results(grid, notes, failures)
    raise_failures(failures, f"The results of the others are in {out / 'report.html'}.")
    return summary


def _row(case: Case, job: Job) -> dict[str, Any]:
    seconds = job.needs[0].result(itemgetter("seconds")) if job.needs else None
    return {**to_record(case), **job.result(), "fit_seconds": seconds}


def _write_results(grid: _Grid, notes: list[str], failures: dict[str, str]) -> StudyResult:
    settings, out, events = grid.config, grid.out, grid.columns
    rows = [_row(case, job) for case, job in grid.rows if job.done]
    summary = {
        "format_version": StudyResult.FORMAT_VERSION,
        "answer": f"{settings.name}: {len(grid.jobs) - len(failures)} of {len(grid.jobs)} jobs finished.",
        "config": settings.record(),
        "classifier": asdict(grid.classifier),
        "feature_names": list(events.feature_names),
        "mass_name": events.mass_names[0],
        "mass_label": events.mass_names[0] + (events.unit and f" [{events.unit}]"),
        **current().record(),
        "notes": notes,
        "failures": failures,
        "rows": rows,
        "provenance": provenance(None, {}, [*grid.source.files, *filter(None, [grid.extra])]),
    }
    table = (
        [str(Window(*row[key])) if key == "window" else row.get(key) for key in _COLUMNS + _FIGURES] for row in rows
    )
    remove_result(out, "study")
    write_csv(out / "results.csv", _COLUMNS + _FIGURES, table)
    write_json(out / "study.json", summary)
    write_study_report(out, found := study_of(summary))
    for header, lines in (searches_table(found), beside_published(found)):
        if lines:
            say("\n".join(aligned([header, *lines])))
    return StudyResult.load(out)
