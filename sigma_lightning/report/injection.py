"""The report of `inject`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sigma_lightning.report.injection_results import InjectionTest
from sigma_lightning.report.page import Page, amount, measured, number, page
from sigma_lightning.report.style import COLOURS, label, single
from sigma_lightning.report.table import Table
from sigma_lightning.thresholds import THRESHOLDS

_Z_CAPTION = "The bump hunt in mass and score. What shows in the spectrum alone is the same for every method."


def answer(test: InjectionTest) -> str:
    best, largest = test.ranking[0], max(injection.size for injection in test.injections)
    if best.smallest_found is None:
        return f"No method turns a quiet window into 5σ with {largest:,} added events; {best.method} gains most."
    injection = next(r for r in test.injections if (r.method, r.size) == (best.method, best.smallest_found))
    assert injection.leak is not None
    strength = injection.leak.in_window / test.noise
    return (
        f"{best.method} ranks first: the smallest injection that it finds at 5σ is {injection.size:,} events "
        f"(S/√B = {strength:.1f} before, {injection.verdict.local_z:z.1f}σ after)."
    )


def figure_sections(report: Page, methods: Iterable[str], rows: Table) -> None:
    """From the `rows` of `injection.json`."""
    z_figure, z_axes = single("Added events", "Local significance Z")
    leak_figure, leak_axes = single("Added events", "Share of the signal in the template")
    for method in methods:
        own = rows[rows["method"] == method]
        style: dict[str, Any] = {"color": COLOURS[method], "label": label(method), "marker": "o"}
        z_axes.plot(own["size"], own["local_z"], **style)
        added = own[own["size"] > 0]
        leak_axes.errorbar(added["size"], added["in_template"], added["in_template_error"], capsize=3, **style)
    for axes, level, name in ((z_axes, 5, "_5σ"), (leak_axes, 0, "_ideal")):
        axes.axhline(level, color="0.5", lw=0.8, label=name)
        axes.legend()
    report.heading("Significance reached")
    report.figure(z_figure, _Z_CAPTION, "significance")
    report.heading("Is the signal learned, and is it removed?")
    report.figure(
        leak_figure,
        "Without interpolation this is the share that the model learned. For the other methods it is the share "
        "that they fail to remove; zero is ideal.",
        "signal-in-template",
    )


def write_injection_report(path: Path, test: InjectionTest, rows: Table) -> None:
    with page(path, f"Injection test in {test.window}", answer(test)) as report:
        for entry in test.ranking:
            if entry.baseline_z >= THRESHOLDS.claims.listed_z:
                report.warning(
                    f"{entry.method} gives {entry.baseline_z:.1f}σ with nothing added. The window holds a signal "
                    "or the template does not close, so the method is credited with no discovery."
                )
        for injection in test.injections:
            if injection.verdict.failure:
                report.warning(
                    f"{injection.method}, {injection.size:,} added: no claim from the score. "
                    f"{injection.verdict.failure}"
                )
        mean = ", ".join(f"{name} = {value:.5g}" for name, value in test.signal_mean.items())
        report.text(
            f"Signal: {test.signal}, with mean {mean}. Each size is a single refit, so a close ranking is noise."
        )
        report.heading("Ranking")
        report.table(
            ["Method", "Smallest size found at 5σ", "Z with nothing added", "Mean gain in Z"],
            [
                [label(e.method), number(e.smallest_found, ","), f"{e.baseline_z:+z.1f}", f"{e.mean_gain:.1f}"]
                for e in test.ranking
            ],
        )
        figure_sections(report, [entry.method for entry in test.ranking], rows)
        report.table(
            ["Method", "Added", "Best cut keeps", "Observed", "Expected", "Z", "Share in the template"],
            [
                [
                    label(injection.method),
                    f"{injection.size:,}",
                    f"{injection.verdict.best_cut.efficiency:g}",
                    amount(injection.verdict.best_cut.observed),
                    measured(injection.verdict.best_cut.expected, injection.verdict.best_cut.expected_error, 1),
                    f"{injection.verdict.local_z:+z.1f}",
                    f"{injection.leak.in_template:.2f} ± {injection.leak.in_template_error:.2f}"
                    if injection.leak
                    else "–",
                ]
                for injection in test.injections
            ],
        )
