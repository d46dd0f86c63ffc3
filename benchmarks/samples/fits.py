"""The fitted samples that the benchmarks share. Each function gives the run of one seed."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sigma_lightning as sl
from benchmarks.harness.work import Work
from benchmarks.samples import pairs as particle_pairs
from benchmarks.samples.useless import useless_columns
from benchmarks.samples.weighted import Weighting, weighted_dijets

Fit = Callable[[Work, int], "sl.Run"]  # one of the functions below, with its further arguments given
Config = Mapping[str, Any]

PYTHIA, PYTHIA_EXTRA = "pythia-dijets-1m.features.h5", "pythia-extra-1m.features.h5"
GRID = "pythia-grid.features.h5"
TOP, EXCITED_QUARK, W_PRIME = (
    f"pythia-signal-{name}.features.h5" for name in ("top-3500", "qstar-3500", "wprime-3900")
)
WINDOW = 3.3, 3.7  # about the signal of the Pythia sample and of the toy
FEATURES = ["mJ1", "delta_m", "tau21_J1", "tau21_J2", "delta_R"]
JET_MASSES = {"mass": ["mJ1", "mJ2 = mJ1 + delta_m"], "features": ["mJJ", "tau21_J1", "tau21_J2", "delta_R"]}
SHORT = {"trainer": {"max_steps": 500}}
QUICK_EVENTS, TOY_SIGNAL = 40_000, 3000


def read(path: Path, **options: Any) -> "sl.Events":
    return sl.EventData(path, **options).read([str(path)])


def dijet_table(path: Path) -> pd.DataFrame:
    """The mass, the default features and the label of a file in the LHCO columns."""
    events = read(path)
    table = pd.DataFrame(events.features, columns=list(events.feature_names))
    return table.assign(mJJ=events.mass[:, 0], label=False if events.label is None else events.label)


def toy_file(work: Work, seed: int, events: int = QUICK_EVENTS, signal: int = TOY_SIGNAL) -> Path:
    """Labelled toy dijets with so many background `events`."""
    return work.shared("toy.h5", [events, signal, seed], lambda path: sl.simulate(path, events, signal, seed))


def table_file(work: Work, settings: Any, table: Callable[[], pd.DataFrame]) -> Path:
    return work.shared("table.parquet", settings, lambda path: table().to_parquet(path, index=False))


def toy(work: Work, seed: int, events: int, injected: int = 0, config: Config | None = None) -> "sl.Run":
    return work.fit(toy_file(work, seed, events), seed, {"data": {"n_signal": injected}}, config)


def small_toy(work: Work, seed: int, injected: int = 0, config: Config | None = None) -> "sl.Run":
    """The sample of the quick tier, with a short fit."""
    return toy(work, seed, QUICK_EVENTS, injected, {**SHORT, **(config or {})})


def compact_toy(work: Work, seed: int, injected: int) -> "sl.Run":
    """The quick tier's background with a Gaussian signal that is narrow in every feature, which suits the filters."""

    def signal() -> pd.DataFrame:
        centre, width = [3.5, 0.12, 0.15, 0.4, 0.4, 3.1], [0.08, 0.008, 0.012, 0.04, 0.04, 0.03]
        return pd.DataFrame(
            np.random.default_rng(seed).normal(centre, width, (injected, 6)), columns=["mJJ", *FEATURES]
        )

    added = table_file(work, ["compact", injected, seed], signal)
    return small_toy(work, seed, config={"data": {"added": str(added)}})


def labelled(work: Work, seed: int, injected: int = 0, config: Config | None = None, file: str = PYTHIA) -> "sl.Run":
    """The background of a labelled file with so many of its own signal events."""
    return work.fit(work.file(file), seed, {"data": {"n_signal": injected}}, config)


def unlabelled(work: Work, seed: int, file: str, **columns: Any) -> "sl.Run":
    return work.fit(work.file(file), seed, {"data": columns})


def _at_mass(signal: pd.DataFrame, background: pd.DataFrame, mass: float, seed: int) -> pd.DataFrame:
    """The signal with its peak at this mass. The trigger ties ΔR to the mass, so that is the background's there."""
    masses, ordered = signal["mJJ"] * mass / signal["mJJ"].median(), background.sort_values("mJJ")
    nearest = ordered["mJJ"].searchsorted(masses) + np.random.default_rng(seed).integers(50)
    return signal.assign(mJJ=masses, delta_R=ordered["delta_R"].to_numpy()[nearest.clip(0, len(ordered) - 1)])


def moved_signal(work: Work, name: str, mass: float) -> Path:
    """At most 5,000 signal events of a file, with their jets' momenta scaled so that they peak at about this mass."""
    source = work.file(name)

    def table() -> pd.DataFrame:
        events, peak = (
            pd.read_hdf(source).query("label == 1")[:5000],
            dijet_table(source).query("label")["mJJ"].median(),
        )
        return events.assign(**{name: events[name] * mass / peak for name in events if name.startswith("p")})

    return table_file(work, ["moved", source, mass], table)


def grid_for(work: Work, run: "sl.Run", seed: int) -> Path:
    """The Pythia grid, with any useless columns of the run. An event has those of a data event of about its mass."""
    source, data = work.file(GRID), run.source.path[0]
    if not (useless := [name for name in run.config["data"]["features"] or () if name not in FEATURES]):
        return source

    def table() -> pd.DataFrame:
        grid, ordered = dijet_table(source).join(pd.read_hdf(source)[["mx", "my"]]), pd.read_parquet(data)
        ordered = ordered.sort_values("mJJ")
        near = ordered["mJJ"].searchsorted(grid["mJJ"]) + np.random.default_rng(seed).integers(-500, 500, len(grid))
        return grid.join(ordered[useless].iloc[near.clip(0, len(ordered) - 1)].reset_index(drop=True))

    return table_file(work, [source, data, seed], table)


def pythia_with(work: Work, seed: int, signal: str, injected: int, moved_to: float | None = None) -> "sl.Run":
    """The Pythia background with so many events of a `signal` file, whose peak may be moved to another mass."""
    data, source = work.file(PYTHIA), work.file(signal)

    def chosen() -> pd.DataFrame:
        events = dijet_table(source).query("label")
        events = events.iloc[np.random.RandomState(seed).permutation(len(events))[:injected]]
        if moved_to:
            events = _at_mass(events, dijet_table(data).query("not label"), moved_to, seed)
        return events.drop(columns="label")

    added = table_file(work, [source, injected, moved_to, seed], chosen)
    return labelled(work, seed, config={"data": {"added": str(added)}})


def pythia_with_top(work: Work, seed: int, injected: int, features: str | None) -> "sl.Run":
    """The Pythia background with the top quarks' signal in one file, so that any of its `features` can be chosen."""
    data, signal = work.file(PYTHIA), work.file(TOP)

    def joined() -> pd.DataFrame:
        return pd.concat([pd.read_hdf(data).query("label == 0"), pd.read_hdf(signal).assign(label=1.0)])

    return work.fit(
        table_file(work, [data, signal], joined), seed, {"data": {"features": features, "n_signal": injected}}
    )


def _behind(columns: dict[str, np.ndarray], table: pd.DataFrame) -> pd.DataFrame:
    """The useless columns come first, so that their place gives nothing away."""
    return pd.DataFrame(columns).join(table)


def among_useless(
    work: Work, seed: int, columns: int, injected: int = 0, toy_events: int | None = None, config: Config | None = None
) -> "sl.Run":
    """The Pythia sample, or so many toy dijets, with useless `columns` among the features."""
    source = toy_file(work, seed, toy_events) if toy_events else work.file(PYTHIA)

    def table() -> pd.DataFrame:
        dijets = dijet_table(source)
        return _behind(useless_columns(dijets["mJJ"].to_numpy(), columns, seed), dijets)

    path = table_file(work, ["useless", source, columns, seed], table)
    features = [*useless_columns(np.ones(1), columns, seed), *FEATURES]
    return work.fit(path, seed, {"data": {"mass": "mJJ", "features": features, "n_signal": injected}}, config)


def pairs(work: Work, seed: int, events: int, useless: int = 0) -> "sl.Run":
    """Toy particle pairs. Any useless columns that drift follow the logarithm of the mass, which spans decades."""
    table = particle_pairs.pairs(events, seed)
    columns = useless_columns(2.5 + np.log(table["M"].to_numpy()) / 3, useless, seed)
    path = table_file(work, ["pairs", events, useless, seed], lambda: _behind(columns, table) if useless else table)
    return work.fit(path, seed, {"data": {"mass": "M", "features": [*columns, *particle_pairs.FEATURES]}})


def weighted_toy(
    work: Work, seed: int, weighting: Weighting, events: int, signal: int = 0, config: Config | None = None
) -> "sl.Run":
    """Toy dijets that are thinned and weighted. `events` and `signal` count them before that."""

    def table() -> pd.DataFrame:
        dijets = dijet_table(toy_file(work, seed, events, signal)).drop(columns="label")
        return weighted_dijets(dijets, weighting, np.random.default_rng(seed))

    path = table_file(work, [weighting, events, signal, seed], table)
    return work.fit(path, seed, {"data": {"mass": "mJJ", "features": FEATURES, "weight": "weight"}}, config)
