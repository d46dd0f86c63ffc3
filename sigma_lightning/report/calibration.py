"""The headline of a calibration, and its part of the scan's report."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr

from sigma_lightning.data.window import Window
from sigma_lightning.inference.significance.toys import EmpiricalP, Tail
from sigma_lightning.report.calibration_results import Calibration
from sigma_lightning.report.guided import NOT_COVERED
from sigma_lightning.report.page import Page, insert, number
from sigma_lightning.report.style import COLOURS

UNCOVERED = (
    "a mismatch that the window has and its sidebands lack, such as an error of the interpolation",
    "a mismatch that is not a line in the mass, or too fine for trees to learn in the sidebands",
    "a feature of the spectrum that its fit has missed, and a cut that sculpts it",
    "what a new fit of the flow would change, and any scatter of the weights within a bin",
)


def _measured(found: EmpiricalP) -> str:
    if found.p is None:
        return f"below {found.at_most:.2g} at 95% confidence"
    return "{:.2g} (68%: {:.2g} to {:.2g})".format(found.p, *found.interval)


def _asymptotic(found: EmpiricalP) -> str:
    value = f"{found.asymptotic_p:.2g}" if found.asymptotic_p else "below 1e-300"
    return value + ", an extrapolation" * found.extrapolated


def _excesses(found: Calibration) -> list[tuple[str, Tail]]:
    named = ("toys' windows", found.tails), ("toys", found.global_tails)
    return [(what, tail) for what, tails in named for tail in tails if tail.too_many]


def answer(found: Calibration) -> str:
    toys, excesses = len(found.global_z), _excesses(found)
    if overall := found.overall:
        text = (
            f"{overall.above:,} of {toys:,} toys reach the data's global Z, so the global p is {_measured(overall)}. "
            f"The asymptotic value is {_asymptotic(overall)}."
        )
    else:
        tail = found.global_tails[1]
        text = (
            f"The scan is blind, so it has no p-value yet. {tail.above:,} of {toys:,} toys exceed {tail.z:g}σ "
            f"globally, where a unit normal has {tail.expected:.3g}."
        )
    for what, worst in excesses[-1:]:
        text += (
            f" Do not use the asymptotic values: {worst.above:,} of the {what} exceed {worst.z:g}σ, "
            f"and they allow {worst.expected:.3g}."
        )
    return f"{text} {NOT_COVERED}" if found.beside_guided else text


def tails_figure(report: Page, local_z: np.ndarray, global_z: np.ndarray) -> None:
    named = ("Local Z of a window", local_z.ravel()), ("Global Z of a toy", global_z)
    panels = [(name, values) for name, values in named if len(values)]
    figure, grid = Figure(figsize=(5 * len(panels), 4)), np.linspace(-1, max(3.5, panels[0][1].max()) + 0.5, 200)
    for axes, (name, values) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        above = (len(values) - np.searchsorted(np.sort(values), grid)).astype(float)
        share, error = np.where(above > 0, [above, np.sqrt(above * (1 - above / len(values)))], np.nan) / len(values)
        axes.fill_between(grid, share - error, share + error, color="0.85", label="_toys ± 1σ")
        axes.plot(grid, share, color="black", label="toys")
        axes.plot(grid, ndtr(-grid), color=COLOURS["template"], label="asymptotic")
        axes.set(xlabel=name, ylabel="Share above", yscale="log", ylim=(0.3 / len(values), 1.3), xlim=grid[[0, -1]])
        axes.legend()
    report.figure(
        figure, "Toys on or below the curve mean that the asymptotic p is right or conservative.", "calibration"
    )


def _section(part: Page, found: Calibration) -> None:
    part.heading("Calibration with pseudo-experiments")
    (part.warning if _excesses(found) else part.text)(answer(found))
    tails_figure(part, found.local_z, found.global_z)
    header = ["Window", "Toys' mean Z", "Width", "Toys that fail a check"]
    header += ["Local Z", "Toys above it", "Empirical p", "Asymptotic p"] * bool(found.overall)
    rows = []
    for window in found.windows:
        rows.append(
            [
                str(Window.between(window.low, window.high)),
                f"{window.mean:+z.2f}",
                f"{window.width:.2f}",
                window.failed,
            ]
        )
        if local := window.local:
            rows[-1] += [number(window.local_z, "+z.1f"), f"{local.above:,}", _measured(local), _asymptotic(local)]
    part.table(header, rows)
    part.text(
        "The toys have the fitted background, and any mismatch that the sidebands show. "
        f"They do not cover {'; '.join(UNCOVERED)}. "
        "So where the empirical p is the smaller, the asymptotic one is the safer to quote."
    )
    part.heading("The scan")


def add_calibration(report: Path, found: Calibration) -> None:
    with insert(report) as part:
        _section(part, found)
