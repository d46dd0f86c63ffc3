"""What several reports say of the events: how they were selected, and which of their features matter."""

from collections.abc import Sequence

from sigma_lightning.data.events import Events
from sigma_lightning.data.weights import worth
from sigma_lightning.report.page import Page, amount
from sigma_lightning.scoring.importance import Importance


def selection(report: Page, events: Events) -> None:
    if cut := events._origin.get("cut"):
        report.text(f"The cut {cut['formula']} keeps {cut['kept']:,} of {cut['of']:,} events.")
    if events.weight is not None:
        report.text(
            f"The {len(events):,} events have weights, which sum to {amount(events.weight.sum())} and are worth "
            f"{worth(events, events.weight):,.0f} equal events. Whatever is observed, expected or plotted is a sum of "
            "weights, with the error √Σw²."
        )


def ranking(report: Page, found: Importance, names: Sequence[str]) -> None:
    report.text(
        f"What each feature adds: the cut on the score that keeps {found.efficiency:g} of the template leaves "
        f"{amount(found.excess)} more events in the data, before any correction for the template's mismatch. Random "
        f"values from the template in place of one feature lose this share of them, within {found.error:.0%}. "
        "Features can stand in for each other, and can be needed together, so the shares do not sum to one."
    )
    used = [i for i in found.order if found.used[i]]
    rows = [[names[i], f"{round(100 * found.lost[i])}%", f"{found.used[i]:.0%}"] for i in used]
    report.table(["Feature", "Excess lost without it", "Classifiers that use it"], rows)
    if unused := [names[i] for i in found.order if i not in used]:
        report.text(f"No classifier uses {', '.join(unused)}.")
