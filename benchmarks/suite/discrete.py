"""Templates of a toy with discrete and spiked features, against fresh events of that toy."""

import numpy as np
import pandas as pd

import sigma_lightning as sl
from benchmarks.harness.benchmark import Benchmark, Case, Column, Measured
from benchmarks.harness.work import Work
from benchmarks.samples import fits
from benchmarks.samples.discrete import discrete_events
from benchmarks.suite.common import AUC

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


def measure(work: Work, seed: int, events: int) -> Measured:
    """A pull is the template's error in one of the `SHARES`, in statistical errors of the window's data."""
    from benchmarks.internals.classifiers import auc_between

    rng = np.random.default_rng(seed)
    data = discrete_events(2.5 + rng.exponential(0.8, events), rng)
    names = list(data.columns[1:])
    path = fits.table_file(work, ["discrete", events, seed], lambda: data)
    run = work.fit(path, seed, {"data": {"mass": "m", "features": names}})
    template = sl.Interpolator(run).template(fits.WINDOW, n_samples=5 * events, seed=seed)
    drawn = pd.DataFrame(template.features, columns=names).assign(m=template.mass[:, 0])
    fresh = discrete_events(template.mass[:, 0], rng)
    ours, true = (np.array([table.eval(condition).mean() for condition in SHARES]) for table in (drawn, fresh))
    impossible = (drawn[["tracks", "category", "tag"]] % 1 != 0).any(axis=1) | drawn["angle"].between(-998.9, -7)
    return {
        "auc": auc_between(template.features[: events // 2], fresh[names].to_numpy(np.float32)[: events // 2], seed),
        "impossible": impossible.sum(),
        "pull": np.abs(ours - true) / np.sqrt(true * (1 - true) / data["m"].between(*fits.WINDOW).sum()),
    }


BENCHMARK = Benchmark(
    "discrete",
    measure,
    "Toy events",
    [
        AUC,
        Column("Impossible values", "impossible", "largest", ".0f"),
        Column("Largest pull of a share", "pull", "largest", least_error=0.3),
    ],
    full=[Case("200,000", range(11, 14), events=200_000)],
)
