"""The tables of the docs. A page marks the place of each with `<!-- table NAME -->` and `<!-- end -->`."""

import re
from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness.benchmark import TIERS, Benchmark, BenchmarkError, Column
from benchmarks.harness.figures import Figure
from benchmarks.harness.results import Result, read_results

PAGES = [Path(__file__).parents[2] / "docs" / name for name in ("results.md", "paper-comparison.md")]
MARKED = re.compile(r"<!-- table (\S+) -->\n(?:(?!<!-- table ).)*?<!-- end -->", re.DOTALL)


def _number(value: float, style: str) -> str:
    return format(value, re.sub(r"^\+?", r"\g<0>z", style)).replace("-", "−")  # z turns −0.0 into 0.0


def cell(column: Column, figure: Figure | None) -> str:
    """A figure as text. A median of a few seeds has their range in brackets."""
    if figure is None:
        return ""
    text = _number(figure.value, ",.0f" if column.statistic in ("number", "count") else column.style)
    if column.chance and figure.count:
        expected = float(f"{column.chance * figure.count:.2g}")
        return f"{text} ({expected:,g})"
    if column.with_error and figure.error is not None:
        return f"{text} ± {_number(figure.error, column.style.lstrip('+'))}"
    if figure.by_seed:
        low, high = (_number(end(figure.by_seed.values()), column.style) for end in (min, max))
        return text if low == high else f"{text} ({low} to {high})"
    return text


def _seeds(result: Result) -> str | None:
    """What one phrase can say of the seeds of all rows. It is None if the rows have different numbers of them."""
    seeds, *others = {row.seeds for row in result.rows.values()}
    if any(other.count != seeds.count for other in others):
        return None
    if others or seeds.count != seeds.last - seeds.first + 1:
        return "one seed each" if seeds.count == 1 else f"{seeds.count} seeds each"
    return f"seed {seeds.first}" if seeds.count == 1 else f"seeds {seeds.first} to {seeds.last}"


def _remark(benchmark: Benchmark, result: Result) -> str:
    """Where a table's figures come from."""
    text = ", ".join(filter(None, [f"`{benchmark.name}`", _seeds(result), result.machine])) + "."
    if result.recorded_earlier:
        return f"{text} Measured on older code."
    if result.tier == "quick":
        return f"{text} **Quick tier:** small toy samples and short fits."
    cases = {case.label: len(case.seeds) for case in benchmark.cases(result.tier)}
    is_whole = cases == {label: row.seeds.count for label, row in result.rows.items()}
    whole, part = ("GPU tier", "GPU tier") if result.tier == "gpu" else ("Full tier", "full tier")
    return f"{text} {whole if is_whole else f'Part of the {part}'}, {result.date}."


def table(benchmark: Benchmark, result: Result) -> str:
    """A result in Markdown. The number of seeds has a column if it differs between the rows."""
    rows = result.rows
    if unknown := {key for row in rows.values() for key in row.figures} - {each.key for each in benchmark.columns}:
        raise BenchmarkError(
            f"The result of {benchmark.name} has the {min(unknown)}, which is no column. Run it again."
        )
    columns = [column for column in benchmark.columns if any(column.key in row.figures for row in rows.values())]
    lines = [[benchmark.heading, *(column.title for column in columns)]]
    lines += [[label, *(cell(each, row.figures.get(each.key)) for each in columns)] for label, row in rows.items()]
    if _seeds(result) is None:
        for line, count in zip(lines, ["Seeds", *(f"{row.seeds.count:,}" for row in rows.values())], strict=True):
            line.insert(1, count)
    header, *body = (f"| {' | '.join(line)} |" for line in lines)
    return "\n".join([header, "|---" * len(lines[0]) + "|", *body, "", f"*{_remark(benchmark, result)}*"])


def with_tables(page: str, benchmarks: Sequence[Benchmark], folder: Path) -> str:
    """The page with each table written anew: from the full tier in this `folder` of results, or else the quick one."""
    by_name = {benchmark.name: benchmark for benchmark in benchmarks}
    results = {name: result for tier in TIERS for name, result in read_results(folder / tier).items()}

    def written(match: re.Match[str]) -> str:
        if (name := match[1]) not in by_name:
            raise BenchmarkError(f"A page asks for the table {name}, and no benchmark has that name. Correct it.")
        text = table(by_name[name], results[name]) if name in results else f"*`{name}` has not been measured.*"
        return f"<!-- table {name} -->\n\n{text}\n\n<!-- end -->"

    text, count = MARKED.subn(written, page)
    if count != page.count("<!-- table "):
        raise BenchmarkError("A page has a <!-- table NAME --> line without its <!-- end -->. Add that.")
    return text
