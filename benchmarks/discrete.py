"""Templates of a toy with discrete and spiked features, against fresh events of that toy.

python benchmarks/discrete.py --out results/discrete
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import sigma_lightning as sl
from sigma_lightning.progress import silence
from sigma_lightning.scoring.metrics import template_auc

EVENTS, FRESH, WINDOW = 200_000, 100_000, sl.Window(3.3, 3.7)
SHARES = (
    *(f"tracks {test}" for test in ("<= 3", "== 6", ">= 12")),
    *(f"category == {value}" for value in range(3)),
    "tag == 1",
    "isolation == 0",
    "angle == -999",
    "tag == 1 and tracks >= 9",
    "tag == 1 and tracks <= 5",
    "category == 1 and energy > 1.5",
    "isolation == 0 and tracks >= 9",
    "tracks >= 9 and m > 3.5",
)


def toy(mass: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """A count, a category, a tag and two spiked columns, which depend on each other and on the mass."""
    n, energy = len(mass), rng.lognormal(0.1 * (mass - 3), 0.4)
    tracks = rng.poisson(1.5 * mass + 2 * energy)
    category = np.argmax(np.c_[0 * mass, np.log(energy), 0.3 * (mass - 4)] + rng.gumbel(size=(n, 3)), axis=1)
    return pd.DataFrame(
        {
            "m": mass,
            "energy": energy,
            "tracks": tracks,
            "category": category,
            "tag": (rng.random(n) < 0.05 + 0.03 * np.minimum(tracks, 15)).astype(int),
            "isolation": rng.exponential(energy) * (rng.random(n) > np.exp(-0.05 * tracks)),
            "angle": np.where(rng.random(n) < 0.5 / mass, -999, rng.normal(0.3 * category)),
        }
    )


def measure(out: Path, seed: int) -> tuple[float, int, list[float]]:
    """The AUC, the template's impossible values, and each share's pull in errors of the window's data."""
    rng, path = np.random.default_rng(seed), out / f"toy-{seed}.parquet"
    data = toy(2.5 + rng.exponential(0.8, EVENTS), rng)
    data.to_parquet(path)
    names = list(data.columns[1:])
    run = sl.fit(
        path, out / f"run-{seed}", ["fast", {"data": {"mass": "m", "features": names}}], seed=seed, overwrite=True
    )
    template = sl.Interpolator(run).template(WINDOW, n_samples=10 * FRESH, seed=seed)
    drawn, truth = pd.DataFrame(template.features, columns=names).assign(m=template.mass), toy(template.mass[:, 0], rng)
    inside, pulls = WINDOW.contains(data[["m"]].to_numpy()).sum(), []
    for condition in SHARES:
        ours, true = drawn.eval(condition).mean(), truth.eval(condition).mean()
        pulls.append((ours - true) / np.sqrt(true * (1 - true) / inside))
    impossible = (drawn[["tracks", "category", "tag"]] % 1 != 0).any(axis=1) | drawn["angle"].between(-998.9, -7)
    auc = template_auc(template.features[:FRESH], truth[names].to_numpy(np.float32)[:FRESH], seed, 1)
    return auc, int(impossible.sum()), pulls


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13])
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    aucs, impossible, pulls = zip(*(measure(args.out, seed) for seed in args.seeds), strict=True)
    print(f"| Measure | Seeds {', '.join(map(str, args.seeds))} |\n|---|---|")
    print(f"| AUC | {', '.join(f'{auc:.4f}' for auc in aucs)} |")
    print(f"| Events with an impossible value | {', '.join(map(str, impossible))} |")
    for condition, values in zip(SHARES, np.transpose(pulls), strict=True):
        print(f"| Pull of `{condition}` | {', '.join(f'{pull:+.1f}' for pull in values)} |")


if __name__ == "__main__":
    with silence():
        main()
