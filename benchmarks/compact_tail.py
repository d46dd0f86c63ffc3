"""The p of the search for compact excesses, in windows whose masses have nothing to do with their features.

python benchmarks/compact_tail.py --seeds 0 19999 --out results/tail.csv
python benchmarks/compact_tail.py --seeds 20000 20499 --events 100000 300000 --out results/tail-large.csv

That is what a permutation of the masses gives, with new events each time. The features are correlated, and a third of
the windows have weights or several rows for a collision. A seed that is in the file is not run again.
"""

import argparse
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from sigma_lightning.data.window import Window
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.compact.likelihood import FilterFit
from sigma_lightning.inference.compact.sample import Sample
from sigma_lightning.inference.compact.search import Sought, find_candidates
from sigma_lightning.inference.grains import Weighted
from sigma_lightning.scoring.coordinates import to_levels

FEATURES = 1, 2, 3, 3, 3, 4, 4, 5, 5, 8
LEVELS = 0.5, 0.1, 0.01, 1e-3, 1e-4


def window(seed: int, least: int, most: int) -> tuple[int, int, int, float]:
    """Its events, features, kind of rows, and log p."""
    rng, region = np.random.default_rng(seed), Region.around(Window(94.0, 106.0), 0, np.inf)
    events, features, kind = round(least * (most / least) ** rng.random()), int(rng.choice(FEATURES)), seed % 6
    means = np.exp(-rng.uniform(0, 1.2) * region.centres / region.width)
    bins = np.repeat(np.arange(len(means)), rng.poisson(events * means / means[region.inside].sum()))
    sampled = np.tile(bins[region.inside[bins]], 3)
    mixing = np.eye(features) + rng.uniform(0, 0.5) * rng.normal(size=(features, features))
    mixing /= np.linalg.norm(mixing, axis=0)
    z, template = (rng.standard_normal((len(own), features), np.float32) @ mixing for own in (bins, sampled))
    weights, collision = rng.lognormal(0, 0.7, len(bins)) if kind == 4 else None, None
    if kind == 5:
        collision = np.repeat(np.arange(len(bins)), 1 + rng.poisson(1, len(bins)))
        z, bins = z[collision], bins[collision]
    if kind >= 4:
        own = Weighted.of(region.centres[bins], weights, collision)
        grains = own.grains(region.edges, own.typical(region.edges), own.scatter)
        region = Region(region.window, region.edges, unit=float(np.median(grains)), grain=grains / np.median(grains))
    sample = Sample.of(region, [to_levels(z), to_levels(template)], [bins, sampled], weights, collision)
    found = find_candidates(region, sought := Sought.of(region, 0.0), sample, rng)
    return events, features, kind, min((FilterFit(region, each, sought.rows).log_p for each in found), default=0.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", nargs=2, type=int, required=True, metavar=("FIRST", "LAST"))
    parser.add_argument("--events", nargs=2, type=int, default=[300, 10_000], help="the fewest and most in a window")
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    args.out.parent.mkdir(parents=True, exist_ok=True)
    with args.out.open("a+", buffering=1) as file, threadpool_limits(1):
        file.seek(0)
        done = {int(line.partition(",")[0]) for line in file}
        for seed in sorted(set(range(args.seeds[0], args.seeds[1] + 1)) - done):
            print(seed, *window(seed, *args.events), sep=",", file=file)
    _, _, features, kind, log_p = np.loadtxt(args.out, delimiter=",", ndmin=2).T
    groups = {"All": kind >= 0, "Weights": kind == 4, "Collisions": kind == 5}
    groups |= {f"{count} features": features == count for count in sorted(set(FEATURES))}
    print("| Windows | Number |", *(f"p < {level:g} |" for level in LEVELS), "\n" + "|---" * (2 + len(LEVELS)) + "|")
    for name, rows in groups.items():
        counts = (f"{np.sum(log_p[rows] < np.log(level)):,} ({level * rows.sum():.3g}) |" for level in LEVELS)
        print(f"| {name} | {rows.sum():,} |", *counts)


if __name__ == "__main__":
    main()
