"""The `paper` classifier alone, as IAD on real LHCO events of the signal region, to set beside the authors' figure.

python benchmarks/paper_classifier.py EVENTS.npy

The array has the columns mJJ, mJ1, Δm, both τ21 and the label. Half of its background is the data, and half the
template. Smaller samples than the authors' get the signal that has the same S / √(B + B² / T) as their 500 injected.
"""

import argparse
import math
from pathlib import Path

import numpy as np

from sigma_lightning.scoring import metrics
from sigma_lightning.scoring.trees import Classifier, held_out_scores
from sigma_lightning.workflows.settings import complete_config

SIGNAL, BACKGROUND, TEMPLATE = 380, 121_000, 272_000  # the authors' events in the window
TESTED_SIGNAL = 20_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("events", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[2, 3, 4])
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    events, config = np.load(args.events), Classifier(**complete_config(["paper"])["classifier"])
    for seed in args.seeds:
        rng = np.random.default_rng(seed)
        background, signal = (rng.permutation(events[events[:, 5] == label, 1:5]) for label in (0, 1))
        half = len(background) // 2
        size = round(SIGNAL * math.sqrt(2 * half / (BACKGROUND + BACKGROUND**2 / TEMPLATE)))
        samples = np.r_[background[:half], signal[:size]], background[half:], [signal[size:][:TESTED_SIGNAL]]
        data, _, tested = held_out_scores(*samples, config=config, seed=seed, threads=args.workers)
        sic = metrics.sic(tested, data[:half]).sic_at_1e_3
        print(f"Seed {seed}: {size} signal and {half:,} background events give a SIC at 1e-3 of {sic:.1f}.")


if __name__ == "__main__":
    main()
