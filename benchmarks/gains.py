"""What each tuned default is worth on one data set: the default, then one choice undone at a time, with trees alone.

python benchmarks/gains.py --data FILE --n_signal 400 --window 3.3 3.7 --out results/gains
"""

import argparse
from dataclasses import replace
from pathlib import Path

import sigma_lightning as sl
from sigma_lightning.scoring.metrics import REJECTIONS
from sigma_lightning.workflows.fitting import fit_job
from sigma_lightning.workflows.searches.evaluation import classifier_of, compare

FITS = {
    "default": {},
    "no-drift": {"model": {"preprocessing": {"drift_knots": 0}}, "sampling": {"degree": 2}},
    "adamw": {"model": {"optimizer": {"name": "adamw", "learning_rate": 4e-3}}},
}
# Each row: its fit, changes to the sampling, and changes to the classifier.
ROWS = {
    "Default": ("default", {}, {}),
    "No box search": ("default", {}, {"boxes": 0}),
    "A parabola through the anchors": ("default", {"degree": 2}, {}),
    "No drift splines, and a parabola": ("no-drift", {}, {}),
    "AdamW for SOAP": ("adamw", {}, {}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True)
    parser.add_argument("--n_signal", type=int, required=True)
    parser.add_argument("--window", type=float, nargs=2, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--members", type=int, default=20)
    args = parser.parse_args()
    print("| Setting | AUC | SIC at 1e-2 | SIC at 1e-3 |\n|---|---|---|---|")
    for name, (model, sampling, changes) in ROWS.items():
        fit_job(args.out / model, [args.data], ["fast", FITS[model], {"data": {"n_signal": args.n_signal}}], seed=1)
        run = sl.Run(args.out / model)
        template = sl.Interpolator(run, sampling=sampling).template(args.window)
        config = replace(classifier_of(run, args.members), **changes)
        found = compare(run.dataset, template.window, template.features, config, seed=0, threads=None, blobs=False)
        assert found.truth and found.truth.sic, "The data need labels and a signal."
        auc, sic = found.truth.auc, found.truth.sic
        loose = sic.sic_curve[abs(REJECTIONS - 100).argmin()]
        print(f"| {name} | {auc:.3f} | {loose:.1f} | {sic.sic_at_1e_3:.1f} |", flush=True)


if __name__ == "__main__":
    main()
