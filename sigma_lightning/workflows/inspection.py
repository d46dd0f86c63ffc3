"""The `inspect` command: a file's tables and columns, and a `fit` to start from."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sigma_lightning.data.loading import USUAL_COLUMNS
from sigma_lightning.data.locations import key_in, locate
from sigma_lightning.data.mass_outliers import inlier_range
from sigma_lightning.data.overview import Numbers, Overview, Texts, overview
from sigma_lightning.data.selection import Choice, select_columns
from sigma_lightning.data.suggestion import identifiers, suggest
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import aligned, say
from sigma_lightning.tables.names import listing, normalized
from sigma_lightning.tables.paths import split_key
from sigma_lightning.tables.readers import ReadOptions, Table, open_table
from sigma_lightning.tables.readers.refusals import SeveralTablesError
from sigma_lightning.tables.values import EXACT

_HEADER = "Column", "Type", "Range", "Missing", "Spikes and values"
_MOST_PROBLEMS = 10  # that are explained
_SHOWN = 3  # values of a column


def _shares(values: Sequence[str], counts: Sequence[int]) -> str:
    """The commonest values, each with its share in per cent."""
    order = np.argsort(-np.array(counts), kind="stable")[:_SHOWN]
    return ", ".join(f"{values[i]} ({100 * counts[i] / sum(counts):.3g}%)" for i in order)


def _oddities(numbers: Numbers) -> str:
    """What is odd about a column of numbers: few distinct values, spikes, or outliers."""
    found, notes = numbers.found, []
    if not len(found.values) or max(-numbers.low, numbers.high) >= EXACT:
        return ""
    if found.all_discrete and 4 * len(found.values) <= found.counts.sum():
        notes.append(f"{len(found.values):,} value(s): {_shares([f'{x:g}' for x in found.values], [*found.counts])}")
    elif found.discrete.any() and not found.all_discrete:
        shares = found.counts[found.discrete] / found.counts.sum()
        spikes = sorted(zip(shares, found.values[found.discrete], strict=True), reverse=True)[:_SHOWN]
        notes.append("spike at " + ", ".join(f"{value:g} ({100 * share:.3g}%)" for share, value in spikes))
    if not found.discrete.any():
        low, high = inlier_range(np.repeat(found.values, found.counts))
        if low > found.values[0] or high < found.values[-1]:
            notes.append(f"all but a few strays lie from {low:.6g} to {high:.6g}")
    return "; ".join(notes)


def _row(column: Overview) -> tuple[str, ...]:
    """A column's row in the printed table."""
    name, values = listing([column.name]), column.values
    if values is None:
        return name, "unusable", "", "", ""
    missing = f"{values.missing:,}" if values.missing else ""
    if isinstance(values, Texts):
        texts = [repr(text[:20]) for text in values.counts]
        return name, "text", "", missing, _shares(texts, [*values.counts.values()])
    if values.missing == values.rows:
        return name, "empty", "", missing, ""
    kind = "real" if not values.whole else "boolean" if (values.low, values.high) == (0, 1) else "integer"
    if lengths := column.lengths:
        sizes = " to ".join(f"{size:g}" for size in sorted({lengths.low, lengths.high}))
        content = f"{sizes} lists in a list" if column.depth > 1 else f"{sizes} in a list"
        if column.element is None:
            kind += f", {content}"
        else:
            name, kind = f"{name}[{column.element}]", f"{kind}, of {content}"
    ends = (str(int(end)) if values.whole and abs(end) < 1e20 else f"{end:.6g}" for end in (values.low, values.high))
    return name, kind, " to ".join(ends), missing, _oddities(values)


def _suggested_fit(table: Table, columns: list[Overview], flags: list[str]) -> Iterator[str]:
    """Yield the lines that suggest a first `fit` of this table."""
    try:
        select_columns(table, Choice())
        yield "These are LHCO dijets, so the mass and the features need no naming. Start from:"
    except SigmaError as refusal:
        if "sigma-lightning cluster" in str(refusal):
            yield str(refusal)
            return
        if (chosen := suggest(columns)) is None:
            yield "A fit needs a continuous mass and a feature, without missing values. This table has too few."
            return
        flags = [*flags, *(["--data.cut", chosen.cut] if chosen.cut else [])]
        flags += "--data.mass", chosen.mass, "--data.features", *chosen.features
        yield (
            "Check the features, and start from:"
            if chosen.is_known
            else "No name shows the mass, so correct it, and start from:"
        )
    flags += ["--data.event", *event] if (event := identifiers(columns)) else []
    yield shlex.join(["sigma-lightning", "fit", "--config", "fast", "--run", "runs/first", *flags])


def _describe(path: Path, given: str, options: ReadOptions) -> Iterator[str]:
    with open_table(path, options) as table:
        columns = overview(table)
        rows = max((column.rows for column in columns), default=0)
        title = f"{path}" + (f", table {listing([options.key])}" if options.key else "")
        yield from (f"{title}: {rows:,} rows, {len(table.columns):,} columns", "")
        yield from aligned([_HEADER, *map(_row, columns)])
        problems = [column.problem for column in columns if column.problem]
        yield from problems[:_MOST_PROBLEMS]
        if len(problems) > _MOST_PROBLEMS:
            yield f"{len(problems) - _MOST_PROBLEMS:,} more columns cannot be used either."
        yield ""
        if weights := [name for name in table.columns if "weight" in normalized(name)]:
            yield f"If the events are weighted, add --data.weight. It may be {listing(weights, 5)}."
        chosen = {
            "path": split_key(given)[0],
            "key": options.key,
            "encoding": options.encoding,
            "decimal": options.decimal,
        }
        yield from _suggested_fit(
            table, columns, [x for name, value in chosen.items() if value for x in (f"--data.{name}", value)]
        )


def inspect(file: str, *, key: str | None = None, encoding: str | None = None, decimal: str | None = None) -> str:
    """List a file's tables and their columns.

    Args:
        file: A data file or its URL. Of a pattern or a folder, the first file is shown.
        key: The table or tree to show. By default, all.
        encoding: The text encoding of a CSV file, where it is ambiguous.
        decimal: The decimal mark of a CSV file, where it is ambiguous.
    """
    first, *others = map(Path, locate([file]))
    if others:
        say(f"This is the first of {len(others) + 1} files.")
    options = ReadOptions(key_in([file], key), encoding, decimal, usual=USUAL_COLUMNS)
    try:
        return "\n".join(_describe(first, file, options))
    except SeveralTablesError as several:
        return "\n\n".join(_one_of_several(first, file, replace(options, key=key)) for key in several.keys)
    except SigmaError as error:
        raise SigmaError(_with_own_flags(error)) from error


def _one_of_several(path: Path, given: str, options: ReadOptions) -> str:
    try:
        return "\n".join(_describe(path, given, options))
    except SigmaError as error:
        return f"{path}, table {listing([str(options.key)])}: {_with_own_flags(error)}"


def _with_own_flags(error: SigmaError) -> str:
    """An error's message with the flags as `inspect` spells them: --key for --data.key."""
    return str(error).replace("--data.", "--")
