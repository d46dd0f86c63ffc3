"""The search of a spectrum alone, on random spectra whose truth is known.

python benchmarks/spectra/judge.py smooth --seeds 0 1999 --out results/smooth.jsonl
python benchmarks/spectra/judge.py smooth --out results/smooth.jsonl --summary --worst

The kinds are `smooth` and `structured`, which hold no signal, and `peaks`. Each seed adds a line to the file, and one
that is there is not run again. Every third seed uses families that are kept out of the search's design. The summary
reports those apart and never names them, but their lines in the file do.
"""

import argparse
import json
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from cases import KINDS, Case, draw, is_kept_out
from threadpoolctl import threadpool_limits

Record = dict[str, Any]
CLAIM_Z = 3.0  # globally
_NEAR = 3.0  # a listed peak belongs to a true one within this many true widths, plus its own width
_WORST = 25  # seeds that are listed for each offence
_PEAK = ("mass", "width", "events", "events_error", "local_z", "global_z")


def _peak(*values: float | None) -> Record:
    return {name: None if value is None else float(value) for name, value in zip(_PEAK, values, strict=True)}


def search(case: Case) -> Record:
    from sigma_lightning.inference import binning, discovery

    mass, collision = case.mass[:, None], case.collision
    if collision is None and case.features.shape[1]:
        from sigma_lightning.data.copies import find_collisions

        collision = find_collisions(mass, case.features)
    found = discovery.discover(binning.Spectrum.of(mass, case.weight, collision))
    probe = found.test([case.probe[0]], [case.probe[1]])
    return {
        "global_p": found.global_p,
        "global_z": found.global_z,
        "probe_z": probe and probe.local_z,
        "peaks": [_peak(p.mass[0], p.width[0], p.events, p.events_error, p.local_z, p.global_z) for p in found.peaks],
        "not_searched": [
            {"low": r.low[0], "high": r.high[0], "events": r.events, "reason": str(r.reason)}
            for r in found.not_searched
        ],
        "structures": [{"kind": str(s.kind), "mass": s.mass} for s in found.structures],
    }


def search_of_release(case: Case) -> Record:
    """Release d1cc9b7 knows no collisions. What none of its windows covers counts as not searched."""
    from sigma_lightning.inference.spectrum import fit_spectrum
    from sigma_lightning.inference.survey import survey

    from sigma_lightning import Window
    from sigma_lightning.inference.axis import Axis
    from sigma_lightning.inference.bins import Shape
    from sigma_lightning.inference.hunt import hunt
    from sigma_lightning.inference.layout import lay_windows
    from sigma_lightning.progress import silence

    axis = Axis.of(case.mass, case.weight)
    plain = survey(axis)
    windows = [window for window in lay_windows(axis, plain.peaks, None, None) if not axis.refusal(window)]
    with silence():
        found = hunt(axis, plain, dict.fromkeys(windows), 0.0)

    probe, probe_z = Shape(*case.probe), None
    if not axis.refusal(window := Window(probe.mass - 2 * probe.width, probe.mass + 2 * probe.width)):
        region = axis.region(window)
        probe_z = fit_spectrum(region, axis.counts(region), [probe]).significance(probe)

    peaks = []
    for peak in found.peaks:
        shape, cut = peak.verdict.shape, peak.verdict.fullest_cut
        peaks.append(_peak(shape.mass, shape.width, cut.signal, cut.signal_error, peak.verdict.local_z, peak.global_z))
    left, reached = [], axis.ordered[0]
    for low, high in [*sorted(tuple(window.edges) for window in windows), (axis.ordered[-1], np.inf)]:
        if (events := np.diff(np.searchsorted(axis.ordered, [reached, low]))[0]) > 0:
            left.append({"low": reached, "high": low, "events": events, "reason": "no window"})
        reached = max(reached, high)
    return {
        "global_p": found.highest.global_p,
        "global_z": found.highest.global_z,
        "probe_z": probe_z,
        "peaks": peaks,
        "not_searched": left,
        "structures": [],
    }


def _prepare(release: Path | None) -> None:
    threadpool_limits(1)
    if release is None:
        return
    sys.path.insert(0, str(release))
    import sigma_lightning

    if not Path(sigma_lightning.__file__).is_relative_to(release):
        raise SystemExit(f"{release} holds no sigma_lightning: {sigma_lightning.__file__} was imported.")


def judge(kind: str, of_release: bool, seed: int) -> str:
    """One line of the file."""
    case = draw(kind, seed)
    record: Record = {"kind": kind, "seed": seed, "kept_out": case.kept_out, "label": case.label}
    record |= {"events": len(case.mass), "range": [case.mass.min(), case.mass.max()], "probe": case.probe}
    record["truth"] = [asdict(peak) for peak in case.peaks]
    start = time.perf_counter()
    try:
        record["result"] = (search_of_release if of_release else search)(case)
    except ImportError:  # says nothing about this case
        raise
    except Exception as error:
        record["error"] = f"{type(error).__name__}: {error}"
    record["seconds"] = round(time.perf_counter() - start, 3)
    return json.dumps(record, default=lambda value: value.tolist()) + "\n"


def read(path: Path) -> list[Record]:
    """A last line without its end is being written, or its run was killed."""
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def run(kind: str, seeds: list[int], out: Path, release: Path | None, workers: int) -> None:
    out.parent.mkdir(parents=True, exist_ok=True)
    task = partial(judge, kind, release is not None)
    with out.open("a", buffering=1) as file:
        file.truncate(out.read_bytes().rfind(b"\n") + 1)
        if workers == 1:
            _prepare(release)
            for seed in seeds:
                file.write(task(seed))
            return
        with ProcessPoolExecutor(workers, initializer=_prepare, initargs=(release,)) as pool:
            for line in pool.map(task, seeds):
                file.write(line)


def _number(value: float | None) -> float:
    return np.nan if value is None else value


def _share(count: int, total: int) -> str:
    return f"{count} of {total} ({count / max(total, 1):.1%})"


def _moments(values: list[float]) -> str:
    finite = np.array(values)[np.isfinite(values)]
    if len(finite) < 2:
        return "too few"
    low, median, high = np.quantile(finite, [0.1587, 0.5, 0.8413])
    return (
        f"mean {finite.mean():+.3g} ± {finite.std(ddof=1) / len(finite) ** 0.5:.2g}, width {finite.std(ddof=1):.3g}; "
        f"median {median:+.3g}, half of the central 68% {(high - low) / 2:.3g}; {len(finite)} of {len(values)}"
    )


def match(record: Record) -> tuple[list[tuple[Record, list[Record]]], list[Record]]:
    """Each true peak with the listed ones that are nearest to it, and the other listed ones of 3σ globally."""
    matched: list[tuple[Record, list[Record]]] = [(true, []) for true in record["truth"]]
    others = []
    for peak in record.get("result", {}).get("peaks", []):
        true, near = min(matched, key=lambda pair: abs(peak["mass"] - pair[0]["mass"]) / pair[0]["width"])
        if abs(peak["mass"] - true["mass"]) < _NEAR * true["width"] + peak["width"]:
            near.append(peak)
        elif _number(peak["global_z"]) >= CLAIM_Z:
            others.append(peak)
    return matched, others


def _listed_once(true: Record, near: list[Record]) -> bool:
    return len(near) == 1 and abs(near[0]["mass"] - true["mass"]) <= true["width"]


def _pull(true: Record, peak: Record) -> float:
    return (_number(peak["events"]) - true["events"]) / (peak["events_error"] or np.nan)


def _unsearched(record: Record) -> float:
    return sum(part["events"] for part in record.get("result", {}).get("not_searched", []))


def _figures_without_signal(records: list[Record]) -> Iterator[tuple[str, str]]:
    results = [record["result"] for record in records if "result" in record]
    p, z = (np.array([_number(result[name]) for result in results]) for name in ("global_p", "global_z"))
    yield "Z at a fixed mass", _moments([_number(result["probe_z"]) for result in results])
    yield "Global p below 0.05", _share(np.sum(p < 0.05), len(results))
    yield "3σ globally", _share(np.sum(z >= CLAIM_Z), len(results))
    yield "Largest global Z", f"{np.nanmax(z, initial=-np.inf):.2f}, with {np.sum(z > 4.5)} above 4.5"
    yield "No global p", _share(np.sum(np.isnan(p)), len(results))


def _figures_of_peaks(records: list[Record]) -> Iterator[tuple[str, str]]:
    """The peaks of a search that failed count as missed."""
    matches = [match(record) for record in records]
    pairs = [pair for matched, _ in matches for pair in matched]
    once = [(true, near[0]) for true, near in pairs if _listed_once(true, near)]
    missed, split = sum(not near for _, near in pairs), sum(len(near) > 1 for _, near in pairs)
    yield "True peaks listed once", _share(len(once), len(pairs))
    yield "The rest", f"{missed} missed, {split} split, {len(pairs) - len(once) - missed - split} misplaced"
    yield "Other peaks of 3σ globally", f"{sum(len(others) for _, others in matches)} in {len(records)} spectra"
    yield "Relative error of the yields", _moments([_number(peak["events"]) / t["events"] - 1 for t, peak in once])
    yield "Pull of the yields", _moments([_pull(*pair) for pair in once])


def figures(kind: str, records: list[Record]) -> Iterator[tuple[str, str]]:
    yield from (_figures_of_peaks if kind == "peaks" else _figures_without_signal)(records)
    seconds = [record["seconds"] for record in records]
    yield "Failures", _share(sum("error" in record for record in records), len(records))
    yield "With events not searched", _share(sum(_unsearched(record) > 0 for record in records), len(records))
    yield "Seconds", f"median {np.median(seconds):.2f}, mean {np.mean(seconds):.2f}, most {max(seconds):.1f}"


def offences(record: Record) -> Iterator[tuple[str, float, str]]:
    """What went wrong, how badly, and the details."""
    if "error" in record:
        yield "Failures", 0, record["error"][:200]
        return
    result = record["result"]
    if events := _unsearched(record):
        yield "Not searched", events / record["events"], f"{events:.0f} events: {result['not_searched'][0]['reason']}"
    if not record["truth"]:
        if (z := _number(result["global_z"])) >= 2.5:
            yield "False peaks", z, f"{z:.1f}σ at {[float(format(peak['mass'], '.4g')) for peak in result['peaks']]}"
        if abs(z := _number(result["probe_z"])) > 3.5:
            yield "Z at a fixed mass", abs(z), f"{z:.1f} at {record['probe'][0]:.4g}"
        return
    matched, others = match(record)
    for peak in others:
        yield "False peaks", peak["global_z"], f"{peak['global_z']:.1f}σ at {peak['mass']:.4g}"
    for true, near in matched:
        which = f"{true['events']:.0f} events of {true['z']:.0f}σ at {true['mass']:.5g} ± {true['width']:.2g}"
        if not _listed_once(true, near):
            yield "Not listed once", true["z"], f"{which}, listed at {[float(format(p['mass'], '.5g')) for p in near]}"
        elif abs(pull := _pull(true, near[0])) > 3.5:
            yield "Yields", abs(pull), f"{which}, fitted as {near[0]['events']:.0f}, a pull of {pull:+.1f}"


def summarise(kind: str, records: list[Record]) -> None:
    for title, kept_out in (("Design families", False), ("Kept-out families", True)):
        if group := [record for record in records if record["kept_out"] == kept_out]:
            print(f"{title}: {len(group)} spectra of the kind {kind}")
            for name, value in figures(kind, group):
                print(f"  {name:30}{value}")


def list_worst(records: list[Record]) -> None:
    found: dict[str, list[tuple[float, str]]] = {}
    for record in records:
        if not record["kept_out"]:
            case = f"{record['seed']} ({record['label']}; {record['events']} rows, "
            case += "{:.4g} to {:.4g})".format(*record["range"])
            for offence, size, text in offences(record):
                found.setdefault(offence, []).append((size, f"  {case}: {text}"))
    for offence, lines in found.items():
        print(f"{offence}: {len(lines)}", *(line for _, line in sorted(lines, reverse=True)[:_WORST]), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("--seeds", nargs=2, type=int, metavar=("FIRST", "LAST"), help="run these, both included")
    parser.add_argument("--out", type=Path, required=True, help="a file of JSON lines")
    parser.add_argument("--release", type=Path, help="judge the copy of commit d1cc9b7 in this folder")
    parser.add_argument("--design-only", action="store_true", help="skip the seeds with kept-out families")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--summary", action="store_true", help="print the figures of the file, or of its --seeds")
    parser.add_argument("--worst", action="store_true", help="list the seeds of the design families that went wrong")
    args = parser.parse_args()
    if not (args.seeds or args.summary or args.worst):
        parser.error("give --seeds, --summary or --worst")
    if args.workers < 1 or (args.seeds and not 0 <= args.seeds[0] <= args.seeds[1]):
        parser.error("--workers must be positive, and --seeds must rise from 0 or more")

    def records() -> dict[int, Record]:
        return {record["seed"]: record for record in read(args.out) if record["kind"] == args.kind}

    done = records()
    seeds = range(args.seeds[0], args.seeds[1] + 1) if args.seeds else done
    seeds = [seed for seed in seeds if not (args.design_only and is_kept_out(seed))]
    if missing := [seed for seed in seeds if seed not in done]:
        run(args.kind, missing, args.out, args.release and args.release.resolve(), args.workers)
        done = records()
    if not seeds:
        parser.error(f"{args.out} holds no such spectra of the kind {args.kind}")
    if args.summary:
        summarise(args.kind, [done[seed] for seed in seeds])
    if args.worst:
        list_worst([done[seed] for seed in seeds])


if __name__ == "__main__":
    main()
