"""What a benchmark declares: its cases in each tier, how one unit is measured, and the columns of its tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from benchmarks.harness.figures import Figure, Statistic, summarise

TIERS = "quick", "full", "gpu"
# What a unit gives: for each quantity a number, or a list of them, such as one for each window. True counts as 1.
Measured = dict[str, Any]


class BenchmarkError(Exception):
    """The command cannot go on. Its message gives the cause and the remedy."""


class Case:
    """One row of a table. Each of its `seeds` is a unit, and the `settings` are arguments of the measurement."""

    def __init__(self, label: str, seeds: Sequence[int], **settings: Any) -> None:
        self.label, self.seeds, self.settings = label, seeds, settings


@dataclass(frozen=True)
class Column:
    """One statistic of one measured quantity.

    Attributes:
        title: The column's heading.
        quantity: The key in what a unit has measured.
        statistic: How the numbers of all seeds become one.
        style: The format specification of the value.
        least_error: What `compare` takes as the error if the seeds give a smaller one, or none, as for a largest value.
        chance: For a `number`, the chance of a hit if p-values were exact. The table adds the number that this gives.
        with_error: Whether the table shows the standard error.
    """

    title: str
    quantity: str
    statistic: Statistic = "median"
    style: str = ".1f"
    least_error: float = 0.0
    chance: float | None = None
    with_error: bool = False

    @property
    def key(self) -> str:
        """The figure's name in a result file."""
        return f"{self.statistic} of {self.quantity}"


@dataclass(frozen=True)
class Benchmark:
    """`measure(work, seed, **settings)` measures one unit, and `heading` stands above the labels of the cases."""

    name: str
    measure: Callable[..., Measured]
    heading: str
    columns: Sequence[Column]
    full: Sequence[Case] = field(default_factory=list)
    quick: Sequence[Case] = field(default_factory=list)
    gpu: Sequence[Case] = field(default_factory=list)

    def cases(self, tier: str) -> Sequence[Case]:
        return {"quick": self.quick, "full": self.full, "gpu": self.gpu}[tier]

    def figures(self, units: Mapping[int, Mapping[str, Sequence[float]]]) -> dict[str, Figure]:
        """The figures of a case, from what each seed has measured. A column that has no numbers is left out."""
        found = {
            column.key: summarise(column.statistic, {seed: own.get(column.quantity, []) for seed, own in units.items()})
            for column in self.columns
        }
        return {key: figure for key, figure in found.items() if figure}
