"""The p of the filters, or of the trees, in windows whose masses have nothing to do with their features.

python benchmarks/score_tail.py --seeds 0 19999 --out results/tail.csv
python benchmarks/score_tail.py --seeds 20000 20499 --events 100000 300000 --out results/tail-large.csv

That is what a permutation of the masses gives, with new events each time. The features are correlated, and a third of
the windows have weights or several rows for a collision. A seed that is in the file is not run again.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import ndtr
from sigma_lightning.inference.bins import Region
from sigma_lightning.inference.categories import Rows
from sigma_lightning.inference.category_fit import Layout
from sigma_lightning.inference.compact.search import Sought
from sigma_lightning.inference.examination import Material, examine
from sigma_lightning.inference.score_tests import filter_trial, trees_trial
from threadpoolctl import threadpool_limits

from sigma_lightning.data.weights import weight_scale
from sigma_lightning.data.window import Window
from sigma_lightning.scoring.keys import Keys
from sigma_lightning.scoring.sequence import Mapped
from sigma_lightning.scoring.trees import Classifier

FEATURES = 1, 2, 3, 3, 3, 4, 4, 5, 5, 8
LEVELS = 0.5, 0.1, 0.01, 1e-3, 1e-4


def window(seed: int, least: int, most: int, trees: bool) -> tuple[int, int, int, float]:
    """Its events, features, kind of rows, and Z."""
    rng, region = np.random.default_rng(seed), Region.around(Window(94.0, 106.0))
    events, features, kind = round(least * (most / least) ** rng.random()), int(rng.choice(FEATURES)), seed % 6
    means = np.exp(-rng.uniform(0, 1.2) * region.places[:, 0])
    bins = np.repeat(np.arange(len(means)), rng.poisson(events * means / means[region.inside].sum()))
    sampled = rng.permutation(np.tile(bins[region.inside[bins]], 4))
    mixing = np.eye(features) + rng.uniform(0, 0.5) * rng.normal(size=(features, features))
    mixing = (mixing / np.linalg.norm(mixing, axis=0)).astype(np.float32)
    z, template = (rng.standard_normal((len(own), features), np.float32) @ mixing for own in (bins, sampled))
    weights, collision = rng.lognormal(0, 0.7, len(bins)) if kind == 4 else None, None
    if kind == 5:
        collision = np.repeat(np.arange(len(bins)), 1 + rng.poisson(1, len(bins)))
        z, bins = z[collision], bins[collision]
    region = replace(region, unit=weight_scale(weights, collision))
    keys = [Keys.of(own, np.zeros((len(own), 1)), seed) for own in (z, template)]
    samples = Mapped(z, keys[0], weights, collision), Mapped(template, keys[1])
    material, sought = Material(region, *samples, Rows.of(region, bins, sampled, weights, collision)), Sought.of(region)
    if trees:
        counts = examine(material, None, Classifier(2), rng).scores.trees
        found = [trees_trial(None, Layout(region, counts, sought.rows), region.shapes())]
    else:
        found = [
            filter_trial(None, Layout(region, own.categories, sought.rows), own, region.shapes())
            for own in material.filters(sought, rng)
        ]
    return events, features, kind, max((each.z for each in found), default=-6.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", nargs=2, type=int, required=True, metavar=("FIRST", "LAST"))
    parser.add_argument("--events", nargs=2, type=int, default=[300, 10_000], help="the fewest and most in a window")
    parser.add_argument("--trees", action="store_true", help="test the trees in place of the filters")
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    args.out.parent.mkdir(parents=True, exist_ok=True)
    with args.out.open("a+", buffering=1) as file, threadpool_limits(1):
        file.seek(0)
        done = {int(line.partition(",")[0]) for line in file}
        for seed in sorted(set(range(args.seeds[0], args.seeds[1] + 1)) - done):
            print(seed, *window(seed, *args.events, args.trees), sep=",", file=file)
    _, _, features, kind, z = np.loadtxt(args.out, delimiter=",", ndmin=2).T
    groups = {"All": kind >= 0, "Weights": kind == 4, "Collisions": kind == 5}
    groups |= {f"{count} features": features == count for count in sorted(set(FEATURES))}
    print("| Windows | Number |", *(f"p < {level:g} |" for level in LEVELS), "\n" + "|---" * (2 + len(LEVELS)) + "|")
    for name, rows in groups.items():
        counts = (f"{np.sum(ndtr(-z[rows]) < level):,} ({level * rows.sum():.3g}) |" for level in LEVELS)
        print(f"| {name} | {rows.sum():,} |", *counts)


if __name__ == "__main__":
    main()
