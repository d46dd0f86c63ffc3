"""What a report says of the events of an excess."""

from collections.abc import Sequence

from sigma_lightning.data.events import Events
from sigma_lightning.data.further_columns import FurtherColumns
from sigma_lightning.inference.excess.columns import ExcessColumn
from sigma_lightning.inference.excess.description import Excess, numeric_columns
from sigma_lightning.report.appearance import unit_in_words
from sigma_lightning.report.corner_plot import corner
from sigma_lightning.report.estimates import to_precision, with_error
from sigma_lightning.report.page import Page, measured

_MOST_IN_A_HEADLINE, _MOST_IN_WORDS, _MOST_PLOTTED, _MOST_LISTED = 3, 6, 6, 30


def _joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _by_interest(excess: Excess, of_interest: Sequence[str]) -> list[ExcessColumn]:
    """The columns that the user has asked for, and then the features from the one that differs most."""
    columns = {each.name: each for each in (*excess.shown, *excess.features)}
    return [columns[name] for name in dict.fromkeys([*of_interest, *columns]) if name in columns]


def _place(column: ExcessColumn) -> str:
    """Where the excess peaks in a column, or its median if it has no core."""
    unit = unit_in_words(column.name)
    if core := column.core:
        spread = to_precision(core.spread, core.spread_error)
        return f"{column.name} = {with_error(core.centre, core.centre_error)}{unit} (spread {spread})"
    return f"a median {column.name} of {with_error(column.quantiles[1], column.quantile_errors[1])}{unit}"


def headline(excess: Excess, of_interest: Sequence[str]) -> list[str]:
    """A sentence on the columns of interest in which the excess stands out, or else on the narrowest features."""
    apart = [each for each in _by_interest(excess, of_interest) if each.stands_out]
    named = [each for each in apart if each.name in of_interest] or sorted(apart, key=lambda each: each.narrowness)
    named = named[:_MOST_IN_A_HEADLINE]
    return [f"Its events lie at {_joined([*map(_place, named)])}."] if named else []


def _central(quantiles: Sequence[float]) -> str:
    low, _, high = quantiles
    return f"{to_precision(low, (high - low) / 10)} to {to_precision(high, (high - low) / 10)}"


def _sentence(column: ExcessColumn) -> str:
    unit, core = unit_in_words(column.name), column.core
    if core:
        centre, spread = with_error(core.centre, core.centre_error), with_error(core.spread, core.spread_error)
        return f"Their {column.name} peaks at {centre}{unit}, with a spread of {spread}{unit}."
    own, other = (_central(each.tolist()) for each in (column.quantiles, column.background_quantiles))
    return f"Their central 68% in {column.name} is {own}{unit}, and the background's is {other}."


def _row(column: ExcessColumn) -> list[str]:
    core, unit = column.core, unit_in_words(column.name).strip()
    return [
        column.name + (unit and f" [{unit}]"),
        with_error(core.centre, core.centre_error) if core else "–",
        with_error(core.spread, core.spread_error) if core else "–",
        with_error(column.quantiles[1], column.quantile_errors[1]),
        *(_central(each.tolist()) for each in (column.quantiles, column.background_quantiles)),
        f"{column.separation:.2f} ± {column.separation_error:.2f}",
    ]


def section(report: Page, excess: Excess, events: Events, shown: FurtherColumns) -> None:
    """The excess's columns in words, as a table and as a corner plot."""
    values, columns = numeric_columns(events, shown.values), _by_interest(excess, shown.of_interest)
    if missing := [name for name in values if name not in {each.name for each in columns}]:
        report.text(f"Too little of this excess is left after the subtraction to describe {_joined(missing)}.")
    if not columns:
        return
    apart = [each for each in columns if each.sets_apart][:_MOST_IN_WORDS]
    report.text(
        f"With the background subtracted, {measured(*excess.events)} events of this excess are described here. "
        + (" ".join(map(_sentence, apart)) or "No column sets them apart from the background.")
    )
    header = "Column", "Centre", "Spread", "Median", "Central 68%", "The background's 68%", "Separation"
    report.table(header, map(_row, columns[:_MOST_LISTED]))
    report.text(
        "The centre is where a column peaks, and the spread is the σ of its core. The errors are statistical."
        + " A part of the signal whose features are like the background's cannot be measured, and is left out, so the "
        "true tails may be longer."
        * bool(len(excess.weights.purity.rows))
        + " scan.json has the other columns." * (len(columns) > _MOST_LISTED)
    )
    plotted = columns[:_MOST_PLOTTED]
    report.figure(
        corner(plotted, [values[each.name][excess.weights.rows].astype(float) for each in plotted], excess.weights),
        "The excess with the background subtracted, against the background under it, each scaled to one. The end bins "
        "hold the overflow." + " The contours hold 68% and 95% of the background." * (len(plotted) > 1),
        f"peak-{excess.number}-features",
    )
