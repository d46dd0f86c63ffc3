"""The template from fits on more devices, against the true background. Finished fits are not run again.

python benchmarks/devices.py FEATURES.h5 --out results/devices
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np

import sigma_lightning as sl
from sigma_lightning.files import read_json, write_json
from sigma_lightning.scoring import metrics
from sigma_lightning.training.run import is_run

WINDOW = sl.Window(3.3, 3.7)
DDP = ["--trainer.accelerator=cpu", "--trainer.strategy=ddp"]
SHARED = ["--data.batch_size=1024", "--data.split_batches=true"]
FITS = {
    "one": SHARED,
    "two": [*SHARED, *DDP, "--trainer.devices=2"],
    # What eight devices do if `data.batch_size` gives each that whole batch.
    "eightfold-batch": ["--data.batch_size=8192"],
    "eightfold-batch-longer": ["--data.batch_size=8192", "--trainer.max_epochs=42"],
}


def measure(data: str, folder: Path, flags: list[str], seed: int) -> dict[str, float]:
    result = folder / "devices.json"
    if result.exists():
        return read_json(result, "Delete it.")
    if not (is_run(folder) and sl.Run(folder).manifest["finished"]):
        options = ["--data.path", data, "--data.n_signal=1000", f"--seed_everything={seed}", "--run", str(folder)]
        subprocess.run([sys.executable, "-m", "sigma_lightning", "fit", "--config=fast", *options, *flags], check=True)
    run = sl.Run(folder)
    events, best = run.dataset.events, run.manifest["checkpoints"]
    background = events.features[WINDOW.contains(events.mass) & ~events.label]
    auc = metrics.template_auc(sl.Interpolator(run).template(WINDOW).features, background, seed, 1)
    found = {"auc": auc, "nll": best[0]["nll"], "steps": max(entry["step"] for entry in best)}
    write_json(result, found)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="Labelled dijets in the LHCO columns.")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seeds", type=int, nargs="+", default=[21, 22, 23])
    parser.add_argument("--fits", choices=FITS, nargs="+", default=list(FITS))
    args = parser.parse_args()
    rows = []
    for name in args.fits:
        found = [measure(args.data, args.out / f"{name}-{seed}", FITS[name], seed) for seed in args.seeds]
        aucs, nlls = (", ".join(f"{each[key]:.4f}" for each in found) for key in ("auc", "nll"))
        mean = np.mean([each["auc"] for each in found])
        rows.append(f"| {name} | {max(each['steps'] for each in found):,} | {aucs} | {mean:.4f} | {nlls} |")
    print("| Fit | Steps | AUC | Mean | Validation NLL |\n|---|---|---|---|---|", *rows, sep="\n")


if __name__ == "__main__":
    main()
