"""The start of a blind report: the fit that a committee is to approve, and the limits that it leads to."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr

from sigma_lightning.data.events import Events
from sigma_lightning.inference.limits.generic_peak import GenericPeaks
from sigma_lightning.inference.spectrum.blinding import SidebandFit, unplaced_residuals
from sigma_lightning.inference.spectrum.checks import goodness
from sigma_lightning.inference.spectrum.discovery import SpectrumSearch
from sigma_lightning.inference.spectrum.peak_grid import generic_masses, generic_widths
from sigma_lightning.report import plane_plots, spectrum_plots
from sigma_lightning.report.page import Page
from sigma_lightning.report.peak_limit import LimitCurve, curve_figure, peak_text
from sigma_lightning.report.spectrum import goodness_text, mass_labels, rounded_mass, unit_of
from sigma_lightning.report.spectrum_plots import BACKGROUND
from sigma_lightning.report.style import single
from sigma_lightning.thresholds import THRESHOLDS

_EDGES = np.linspace(-4, 4, 17)


def _sidebands_figure(fit: SidebandFit, labels: list[str]) -> Figure:
    if len(labels) > 1:
        return plane_plots.whole(fit.search, labels, "real sidebands", fit.search.spectrum.used)
    figure, spectrum = spectrum_plots.whole(fit.search, labels[0], "real sidebands"), fit.search.spectrum
    (edges,), (top, bottom), bins = spectrum.edges, figure.axes, np.flatnonzero(spectrum.reaching(fit.hidden))
    bins = bins[bins < spectrum.dimensions[0].filled]
    density, middles = fit.search.fit.at.mean / np.diff(edges), (edges[1:] + edges[:-1]) / 2
    top.plot(middles[bins], density[bins], "--", color=BACKGROUND, lw=1.3, label="the fit, continued")
    for axes, name in ((top, "blind"), (bottom, "_blind")):
        axes.axvspan(edges[bins[0]], edges[bins[-1] + 1], color="0.85", lw=0, zorder=0, label=name)
    top.legend()
    return figure


def sidebands_section(report: Page, fit: SidebandFit, data: Events) -> None:
    search, hidden = fit.search, fit.hidden
    fitted = goodness(search.fit, search.spectrum.fitted) if search.spectrum.fitted.any() else None
    ends = (
        rounded_mass(each, (np.subtract(hidden.high, hidden.low) / 10).tolist()) for each in (hidden.low, hidden.high)
    )
    report.heading("The fit of the real sidebands")
    report.figure(
        _sidebands_figure(fit, mass_labels(data)),
        f"The scan's model, fitted to the real events outside {' to '.join(ends)}{unit_of(data)} alone. That is the "
        f"searched range, and a margin for the flanks of a peak. Its χ²/ndf is {goodness_text(fitted)}.",
        "sidebands",
    )


def residuals_section(report: Page, real: SpectrumSearch) -> None:
    if len(pulls := unplaced_residuals(real)) < len(_EDGES):
        return
    figure, axes = single("Residual of a real bin, in σ", "Bins")
    counts = np.histogram(pulls.clip(*_EDGES[[0, -1]]), _EDGES)[0]
    axes.stairs(len(pulls) * np.diff(ndtr(_EDGES)), _EDGES, fill=True, color="0.85", label="unit normal")
    axes.errorbar(
        (_EDGES[1:] + _EDGES[:-1]) / 2, counts, np.sqrt(counts), fmt="o", ms=4, color="black", label="real bins"
    )
    axes.legend()
    report.heading("The residuals of the whole real spectrum")
    report.figure(
        figure,
        f"The residuals of {len(pulls):,} bins from the fit that the open scan will use, without their masses. "
        f"Their mean is {pulls.mean():+z.2f} and their width {pulls.std():.2f}; a good fit gives about 0 and 1. Any "
        "peak is a part of that fit, so it does not show here.",
        "residuals",
    )


def limits_section(report: Page, pseudo: SpectrumSearch, data: Events) -> None:
    """The expected limits, as `limit --scan` gives them for this scan."""
    count, step = len(generic_masses(pseudo, 1.0)), 1.0
    if (excess := count / THRESHOLDS.peak_limits.most_previewed) > 1:
        step = excess ** (1 / len(data.mass_names))
    if not len(mass := generic_masses(pseudo, step)):
        return
    points = GenericPeaks(pseudo, blind=True).limits(mass, generic_widths(pseudo.spectrum, mass), 0 * mass[:, 0], 0)
    curve = LimitCurve(pseudo, data.mass_names, data.weight is not None, points, [None] * len(points), step=step)
    report.heading("Expected limits")
    caption = (
        f"For {peak_text(curve)}, from the spectrum alone. `limit --scan` gives them as tables and cross-sections."
    )
    curve_figure(report, curve, caption, "expected-limits")
