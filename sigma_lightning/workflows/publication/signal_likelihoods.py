"""The files of the likelihoods behind the limits on simulated signals. Jobs write them, since ROOT files are slow."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from operator import itemgetter
from pathlib import Path
from typing import Any

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_bytes
from sigma_lightning.inference.limits.exclusion import LimitsAtSize
from sigma_lightning.workflows.folders import remove_result
from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.publication.likelihood_files import write_likelihood
from sigma_lightning.workflows.publication.limit_jobs import Likelihoods
from sigma_lightning.workflows.publication.limit_search import LimitSearch
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs


def _write(folder: Path, likelihoods: Likelihoods, trained: Path, stem: str, limits: list[float]) -> dict[str, Any]:
    each = enumerate(zip(likelihoods.of_classifiers(trained), limits, strict=True), 1)
    paths = [write_likelihood(folder, f"{stem}_{number}", model, limit) for number, ((_, model), limit) in each]
    return {"paths": paths, "files": sorted(str(path.relative_to(folder)) for path in folder.glob("*/[!.]*"))}


def _jobs(out: Path, search: LimitSearch, stem: str) -> list[Job]:
    """One for each size, unless the limit is blind."""
    jobs = []
    for trained in sorted(search.jobs) if search.plan.observed else ():
        size, (*_, training, fits) = search.jobs[trained].result(), search.jobs[trained].on_data
        name, limits = f"{stem}_size_{size.events:.6g}", [each.observed or 0 for each in size.on_data]
        arguments = {"likelihoods": search.plan.observed, "trained": training.folder, "stem": name, "limits": limits}
        jobs.append(Job(out, f"likelihoods-{name}", _write, bool(find_spec("uproot")), arguments, [fits]))
    return jobs


def _copied(out: Path, job: Job) -> list[dict[str, str]]:
    paths, files = job.result(itemgetter("paths", "files"))
    try:
        for name in files:
            write_bytes(out / name, (job.folder / name).read_bytes())
    except OSError as error:
        raise SigmaError(f"Cannot read {error.filename}. Delete {job.folder}, and the job runs again.") from error
    return paths


def written_likelihoods(out: Path, searches: Sequence[LimitSearch], resources: Resources) -> list[list[LimitsAtSize]]:
    """Replace an earlier result with the likelihoods of the spectrum alone and of each classifier on the data.

    Returns each search's sizes, with the paths of their files.
    """
    stems = {f"signal_{number}": search for number, search in enumerate(searches, 1)}
    jobs, found = {stem: _jobs(out, search, stem) for stem, search in stems.items()}, []
    if every := [job for own in jobs.values() for job in own]:
        classes = searches[0].plan.settings.data.run.classes
        raise_failures(run_jobs(every, resources, classes), "The finished jobs are kept.")
    remove_result(out, "limit")
    for stem, search in stems.items():
        model, alone = (search.plan.observed or search.plan.expected).inclusive, search.inclusive
        write_likelihood(out, f"{stem}_inclusive", model, alone.observed or alone.expected[2])
        found.append(sizes := search.sizes)
        for size, job in zip(sizes, jobs[stem], strict=False):
            for number, paths in enumerate(_copied(out, job)):
                own = size.on_data[number]
                size.on_data[number] = replace(own, workspace=paths["workspace"], datacard=paths.get("datacard"))
    return found
