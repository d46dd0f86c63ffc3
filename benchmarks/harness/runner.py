"""Running a benchmark unit by unit. A unit is one seed of one case, and a finished one is never measured again."""

import json
import re
import shutil
import time
import traceback
import zlib
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.harness.benchmark import Benchmark, Case, Measured
from benchmarks.harness.results import Result, Row, Seeds, write_result, write_whole
from benchmarks.harness.work import MissingDataError, Work

Numbers = dict[str, list[float]]


def _folder_name(case: Case) -> str:
    """The label's letters and digits, and a checksum that tells labels apart where those are alike."""
    return "-".join([*re.findall("[A-Za-z0-9]+", case.label), f"{zlib.crc32(case.label.encode()):08x}"])


def _numbers(measured: Measured) -> Numbers:
    numbers = {name: np.ravel(np.array(values, float)) for name, values in measured.items()}
    for name, values in numbers.items():
        if not np.isfinite(values).all():
            raise ValueError(f"The unit measured {name} as {measured[name]}. Give finite numbers, or an empty list.")
    return {name: values.tolist() for name, values in numbers.items()}


@dataclass(frozen=True)
class Runner:
    """Runs one tier in the folder `work`, and writes the results to `out`. `first` limits the seeds of each case."""

    tier: str
    work: Path
    out: Path
    data_folders: Sequence[Path] = ()
    first: int | None = None

    def run(self, benchmark: Benchmark) -> bool:
        """Returns whether no unit failed. If one did, the others still run, but no result is written."""
        rows, succeeded = {}, True
        for case in benchmark.cases(self.tier):
            start, name = time.perf_counter(), f"{benchmark.name}: {case.label}"
            try:
                units = {seed: self._unit(benchmark, case, seed) for seed in case.seeds[: self.first]}
            except MissingDataError as missing:
                print(f"{name}: skipped, since no --data folder has {missing}.", flush=True)
                continue
            if None in units.values():
                succeeded = False
                continue
            rows[case.label] = Row(Seeds.of(list(units)), benchmark.figures(units))
            print(f"{name}: {len(units)} seed(s), {time.perf_counter() - start:.0f} s", flush=True)
        if rows and succeeded:
            write_result(self.out, benchmark.name, Result.measured_here(self.tier, rows))
        return succeeded

    def _unit(self, benchmark: Benchmark, case: Case, seed: int) -> Numbers | None:
        """The unit's numbers, or None if it fails."""
        scratch = self.work / self.tier / benchmark.name / _folder_name(case) / str(seed)
        stored, log = scratch.with_suffix(".json"), scratch / "log.txt"
        if stored.exists():
            return json.loads(stored.read_bytes())
        scratch.mkdir(parents=True, exist_ok=True)
        work = Work(self.data_folders, self.work / "shared", scratch)
        try:
            with log.open("a", encoding="utf-8") as file, redirect_stdout(file), redirect_stderr(file):
                numbers = _numbers(benchmark.measure(work, seed, **case.settings))
        except MissingDataError:
            raise
        except Exception as error:  # one unit's fault must not end a run of many hours
            with log.open("a", encoding="utf-8") as file:
                traceback.print_exc(file=file)
            print(f"{benchmark.name}: {case.label}: seed {seed} FAILED with {error!r}. See {log}.", flush=True)
            return None
        write_whole(stored, json.dumps(numbers))
        shutil.rmtree(scratch)
        return numbers
