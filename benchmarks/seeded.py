"""One job for each seed of each case, as a command."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sigma_lightning.workflows.jobs import Job
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs


def parser_of(description: str | None, first_seed: int = 11) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--first_seed", type=int, default=first_seed)
    parser.add_argument("--workers", type=int)
    return parser


def run_cases(args: argparse.Namespace, function: Callable[..., Any], cases: Sequence[dict[str, Any]]) -> list[Any]:
    """The results of `function(folder, run, seed, **case)`. Each case has the next seed, and the last starts first."""
    jobs = []
    for seed, case in enumerate(cases, args.first_seed):
        run, settings = args.out.absolute() / f"{next(iter(case.values()))}-{seed}", {**case, "seed": seed}
        jobs.append(Job(args.out, run.name, function, settings, {"run": run, **settings}))
    raise_failures(run_jobs(jobs[::-1], Resources(args.workers)), "The finished ones are kept.")
    return [job.result() for job in jobs]
