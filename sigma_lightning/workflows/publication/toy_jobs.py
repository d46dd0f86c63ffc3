"""The jobs of `calibrate`, which each repeat the scan on some pseudo-data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.inference.significance.scan import judge_scan
from sigma_lightning.inference.significance.verdict import Evidence, Judge
from sigma_lightning.inference.spectrum.discovery import search_spectrum
from sigma_lightning.inference.spectrum.expectation import Expectation
from sigma_lightning.inference.trials import z_of
from sigma_lightning.inference.windows.mass_proxies import mass_proxy_refusal
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.inference.windows.sidebands import WindowBackground
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.training.run import Run
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.searches.counts_file import read_counts
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.stages import Stages
from sigma_lightning.workflows.searches.toy_templates import ToySetup, stored_toy_template
from sigma_lightning.workflows.searches.window_setup import WindowSetup, rounded

# The work of a job, which makes half a minute, of a spectrum's fit, and of a window's, in events.
_JOB_EVENTS, _SPECTRUM_EVENTS, _WINDOW_EVENTS = 6_000_000, 100_000, 20_000
_SHARING = THRESHOLDS.toys.sharing_classifiers
_BATCHES = (1, 2, 5, 10)  # such groups in a job. These divide round numbers, so more toys add whole jobs


@dataclass(frozen=True)
class _Toys:
    """What toys are drawn from: the spectrum, each region, and the setup and template of those with a classifier."""

    expectation: Expectation
    regions: list[Region]
    setups: dict[int, tuple[ToySetup, Path]]
    seed: int
    step: list[float] | None
    score_refusal: str | None


def _toys_job(folder: Path, source: _Toys, toys: range) -> dict[str, Any]:
    """Scan some toys. Each depends on its number alone, and not on the job that it is in."""
    regions, seed, scored = source.regions, source.seed, {}
    drawn = {
        toy: source.expectation.draw([region.bounds for region in regions], np.random.default_rng([seed, toy, 1]))
        for toy in toys
    }
    for column, (own, stored) in source.setups.items():
        toy_template, trained = stored_toy_template(stored)[0], None
        for toy, (_, counts) in drawn.items():
            rng = np.random.default_rng([seed, toy, own.setup.seed, 2])
            outcome = own.experiment(toy_template, counts[column], rng, trained if toy % _SHARING else None)
            scored[toy, column], trained = outcome.scores, outcome.sequence
    results: dict[str, list[Any]] = {"local_z": [], "failed": [], "global_z": []}
    for toy, (spectrum, counts) in drawn.items():
        evidence = [Evidence(own, counts[i] * own.weight_scale, scored.get((toy, i))) for i, own in enumerate(regions)]
        found = judge_scan(
            Judge(search_spectrum(spectrum, source.expectation.request), source.score_refusal), evidence, source.step
        )
        results["local_z"].append([verdict.local_z for verdict in found.verdicts.values()])
        results["failed"].append([bool(each.failure and each.test) for each in found.verdicts.values()])
        results["global_z"].append(z_of(found.highest.log_global_p if found.highest else 0.0))
    return results


def toy_jobs(
    run: Run | None, stages: Stages | None, out: Path, scan: dict[str, Any], fit: FitOptions, toys: int, seed: int
) -> tuple[list[Job], list[Job]]:
    """The jobs of the windows' toy templates, and those of the toys. A blind scan has the same as an open one."""
    (counts,), arguments = read_counts(out), scan["provenance"]["arguments"]
    search = fit.search(counts.spectrum if run is None else fit.spectrum(run.dataset.events), arguments["range"])
    expectation = Expectation.of(search)
    regions = [each.region for each in counts.windows]
    setups = {}
    toy_templates = []
    step = arguments["step"] and np.ravel(arguments["step"]).tolist()
    for column, (record, region) in enumerate(zip(scan["windows"], regions, strict=True)):
        background = WindowBackground.of(search, expectation, region)
        is_empty = background.events < THRESHOLDS.toys.least_events  # only a peak has given this window its classifier
        if run and stages and not (record["no_classifier"] or is_empty or background.failure):
            setup = WindowSetup.of(run, search, region, scan["method"], stages, scan["seed"], step)
            toy_templates.append((own := ToySetup.of(setup, background, step)).template_job(out))
            setups[column] = own, toy_templates[-1].folder
    work = _SPECTRUM_EVENTS + sum(_WINDOW_EVENTS + own.background.events for own, _ in setups.values())
    batch = _SHARING * max(size for size in _BATCHES if size == 1 or _SHARING * size * work <= _JOB_EVENTS)
    source = _Toys(expectation, regions, setups, seed, step, mass_proxy_refusal(scan["mass_fixing_features"]))
    settings = [rounded(expectation.spectrum.counts), [region.window.edges for region in regions]]
    settings += [scan["fit"], arguments["range"], seed, source.step, source.score_refusal]
    batches = (range(first, min(toys, first + batch)) for first in range(0, toys, batch))
    return toy_templates, [
        Job(
            out,
            f"toys-{own.start + 1}-to-{own.stop}",
            _toys_job,
            settings,
            {"source": source, "toys": own},
            toy_templates,
        )
        for own in batches
    ]
