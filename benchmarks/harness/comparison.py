"""Whether two sets of results agree within their spread."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks.harness.benchmark import Benchmark, Column
from benchmarks.harness.figures import Figure
from benchmarks.harness.results import Result

# Standard errors of the difference. Two runs of a tier have the same seeds and so the same events, and differ by less
# than independent ones would. For three seeds this allows a median to move by about twice their standard deviation.
TOLERANCE = 2.0


@dataclass(frozen=True)
class Pair:
    """One figure in both sets. A set that lacks it has None, and then the two do not agree."""

    name: str
    column: Column
    first: Figure | None
    second: Figure | None

    @property
    def allowed(self) -> float:
        errors = (max(each.error or 0, self.column.least_error) for each in (self.first, self.second) if each)
        return TOLERANCE * math.hypot(*errors)

    @property
    def agrees(self) -> bool:
        return bool(self.first and self.second and abs(self.first.value - self.second.value) <= self.allowed)

    def __str__(self) -> str:
        values = [f"{each.value:.4g}" if each else "absent" for each in (self.first, self.second)]
        verdict = "DIFFERS" if not self.agrees else "same" if self.first == self.second else "agrees"
        return f"{verdict:8}{self.name}: {values[0]} and {values[1]}, allowed ±{self.allowed:.2g}"


def pairs(benchmark: Benchmark, first: Result | None, second: Result | None) -> Iterator[Pair]:
    """Every figure that either result has."""
    both = [result.rows if result else {} for result in (first, second)]
    for label in both[0] | both[1]:
        for column in benchmark.columns:
            figures = [rows[label].figures.get(column.key) if label in rows else None for rows in both]
            if any(figures):
                yield Pair(f"{benchmark.name}: {label}: {column.title}", column, *figures)
