"""Run the benchmarks, write their tables into the docs, or compare two sets of results."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import torch

from benchmarks.harness.benchmark import TIERS, Benchmark, BenchmarkError
from benchmarks.harness.comparison import pairs
from benchmarks.harness.pages import PAGES, with_tables
from benchmarks.harness.results import COMMITTED, read_results, write_whole
from benchmarks.harness.runner import Runner
from benchmarks.harness.work import package_digest
from benchmarks.suite import BENCHMARKS


def _chosen(only: Sequence[str] | None) -> list[Benchmark]:
    return [benchmark for benchmark in BENCHMARKS if not only or benchmark.name in only]


def run(tier: str, only: list[str] | None, data: list[Path], work: Path, out: Path | None, first: int | None) -> bool:
    """Measure a tier on one core. A repeated command goes on after the last finished unit."""
    if first is not None and first < 1:
        raise BenchmarkError(f"--first is {first}. Give 1 or more.")
    if tier == "gpu" and not torch.cuda.is_available():
        raise BenchmarkError("PyTorch sees no CUDA device. Run the GPU tier on a machine that has one.")
    for folder in data:
        if not folder.is_dir():
            raise BenchmarkError(f"--data {folder} is no folder. Give the folder that holds the data files.")
    if only and (without := [each.name for each in _chosen(only) if not each.cases(tier)]):
        raise BenchmarkError(f"{without[0]} has no {tier} tier. Leave it out, or choose the other --tier.")
    folders = [folder.absolute() for folder in data]
    runner = Runner(tier, work.absolute() / package_digest(), out or COMMITTED / tier, folders, first)
    print(f"Working in {runner.work}. Results go to {runner.out}.", flush=True)
    failed = [benchmark.name for benchmark in _chosen(only) if not runner.run(benchmark)]
    if failed:
        print(f"Units of {', '.join(failed)} failed, so no result was written for those. The finished units are kept.")
    return not failed


def tables() -> bool:
    """Write the tables of the docs from the committed results."""
    for page in PAGES:
        write_whole(page, with_tables(page.read_text(encoding="utf-8"), BENCHMARKS, COMMITTED))
        print(f"Wrote the tables of {page}.")
    return True


def compare(first: Path, second: Path, only: list[str] | None) -> bool:
    """Say for each figure whether two folders of results agree within their spread. The status is 1 if one does not."""
    sets = [read_results(folder) for folder in (first, second)]
    found = [pair for each in _chosen(only) for pair in pairs(each, *(results.get(each.name) for results in sets))]
    if not all(sets) or not found:
        raise BenchmarkError(
            f"{first} and {second} must both hold results. Give folders such as {COMMITTED / 'quick'}."
        )
    print(*found, sep="\n")
    print(f"{sum(pair.agrees for pair in found)} of {len(found)} figures agree.")
    return all(pair.agrees for pair in found)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    commands, parsers = parser.add_subparsers(required=True), {}
    for command in (run, tables, compare):
        parsers[command] = commands.add_parser(command.__name__, help=command.__doc__, description=command.__doc__)
        parsers[command].set_defaults(command=command)
    names = [benchmark.name for benchmark in BENCHMARKS]
    for command in (run, compare):
        parsers[command].add_argument("--only", nargs="+", choices=names, metavar="NAME", help=", ".join(names))
    add = parsers[run].add_argument
    add("--tier", choices=TIERS, required=True, help="quick and gpu need no data file, and take up to ten minutes")
    add("--data", type=Path, nargs="+", default=[], metavar="DIR", help="folders with the full tier's data files")
    add("--work", type=Path, default=Path("results/benchmarks"), metavar="DIR", help="for fits and finished units")
    add("--out", type=Path, metavar="DIR", help="for the results; by default they replace the committed ones")
    add("--first", type=int, metavar="N", help="measure only the first N seeds of each case")
    for name in ("first", "second"):
        parsers[compare].add_argument(name, type=Path, help="a folder of results")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    try:
        return 0 if options.pop("command")(**options) else 1
    except (BenchmarkError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
        return 130
