"""What several reports say of the events: how they were selected, and which of their features matter."""

from collections.abc import Sequence

import numpy as np

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import effective_count
from sigma_lightning.report.page import Page, amount
from sigma_lightning.scoring.importance import Importance


def selection(report: Page, events: Events) -> None:
    if cut := events._origin.get("cut"):
        report.text(f"The cut {cut['formula']} keeps {cut['kept']:,} of {cut['of']:,} events.")
    if events.weight is not None:
        report.text(
            f"The {len(events):,} events have weights, which sum to {amount(events.weight.sum())} and are worth "
            f"{effective_count(events, events.weight):,.0f} equal events. Whatever is observed, expected or plotted "
            "is a sum of "
            "weights, with an error of √Σw² or a little more."
            + f" {np.mean(events.weight < 0):.1%} of the weights are negative, and count as they are."
            * bool((events.weight < 0).any())
        )


def ranking(report: Page, found: Importance, names: Sequence[str]) -> None:
    report.text(
        f"What each feature adds: the cut on the score that keeps {found.efficiency:g} of the template leaves "
        f"{amount(found.excess)} more events in the data, before any correction for the template's mismatch. A feature "
        "is scrambled by giving it random values from the template, without a new fit. Several can be needed together, "
        f"so the shares do not sum to one. Each has an error of up to {found.error:.0%}."
    )
    shown, rows = [i for i in found.order if found.lost[i] > found.error], []
    for i in shown:
        twins = f" (with {', '.join(names[j] for j in found.twins[i])})" if found.twins[i] else ""
        rows.append([names[i] + twins, f"{found.lost[i]:.0%}", f"{found.used[i]:.0%}"])
    if rows:
        report.table(["Feature", "Excess lost when scrambled", "Classifiers that use it"], rows)
    if rest := [names[i] for i in found.order if i not in shown and not any(i in found.twins[j] for j in shown)]:
        report.text(f"No measurable effect: {', '.join(rest)}.")
