"""How often `limit` excludes a signal that is there. Each experiment has new toy dijets, its own fit, and retraining.

Only the two sizes about the true one are trained. A further size could only raise the limit, so the share that is
excluded here is an upper bound.

python benchmarks/coverage.py --out results/coverage
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import binomtest
from seeded import parser_of, run_cases

import sigma_lightning as sl
from sigma_lightning.inference.exclusion import crossing, log_observed
from sigma_lightning.inference.masses import Masses
from sigma_lightning.inference.signals import Errors
from sigma_lightning.workflows.fitting import fit_job
from sigma_lightning.workflows.publication.hypotheses import Hypothesis
from sigma_lightning.workflows.publication.limit_jobs import Campaign, retrainings_of
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.searches.fit_options import FitOptions

EVENTS, SIMULATED, WINDOW = 20_000, 5000, sl.Window(3.3, 3.7)
RECIPE = ["fast", {"trainer": {"max_steps": 500, "logger": False}}]
ABOUT = 2**-0.25, 2**0.25  # the default sizes lie √2 apart


def experiment(folder: Path, run: Path, size: int, retrainings: int, seed: int) -> dict[str, Any]:
    count = int(np.random.default_rng(seed).poisson(size))
    data = sl.simulate(folder / "data.h5", EVENTS, count, seed=2 * seed, labels=False)
    signal = sl.simulate(folder / "signal.h5", 1, SIMULATED, seed=2 * seed + 1)
    fit_job(run, [str(data)], RECIPE, seed)
    fitted = sl.Run(run)
    spectrum = FitOptions().discover(FitOptions().spectrum(fitted.dataset.events))
    masses = Masses.of(spectrum.spectrum, fitted.dataset.events.mass)
    hypothesis = Hypothesis.read(fitted, spectrum, masses, str(signal), WINDOW, seed)
    options = {"method": "polynomial", "members": None, "seed": seed, "blind": False}
    campaign = Campaign.of(
        folder, fitted, spectrum, masses.region_of(WINDOW), hypothesis, Errors(), retrainings, True, **options
    )
    sizes = np.round(size * np.array(ABOUT))
    trained = [campaign.size(int(each)) for each in sizes]
    jobs = {job.name: job for each in trained for job in each.on_data}
    raise_failures(run_jobs(list(jobs.values()), Resources(1)), "")
    found = [retrainings_of(each.on_data) for each in trained]
    each_limit = [one.observed for own in found for one in own]
    return {"limit": crossing(sizes, np.array([log_observed(own) for own in found])), "each": each_limit}


def main() -> None:
    parser = parser_of(__doc__, first_seed=1001)
    parser.add_argument("--sizes", type=int, nargs="+", default=[70, 110], help="the true mean numbers of events")
    parser.add_argument("--experiments", type=int, default=100, help="of each size")
    parser.add_argument("--retrainings", type=int, default=4)
    args = parser.parse_args()
    cases = [{"size": size, "retrainings": args.retrainings} for size in args.sizes * args.experiments]
    results = run_cases(args, experiment, cases)
    print("| True size | Excluded | Share (68%) | By single classifiers | Median limit |\n|---|---|---|---|---|")
    for place, size in enumerate(args.sizes):
        limits, each = (np.array([one[key] for one in results[place :: len(args.sizes)]]) for key in ("limit", "each"))
        excluded = int(np.sum(limits < size))
        share = "{:.1%} ({:.1%} to {:.1%})".format(
            excluded / len(limits), *binomtest(excluded, len(limits)).proportion_ci(0.68)
        )
        print(
            f"| {size} | {excluded} of {len(limits)} | {share} | {np.mean(each < size):.1%} | {np.median(limits):.0f} |"
        )


if __name__ == "__main__":
    main()
