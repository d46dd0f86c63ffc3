"""Matplotlib's settings: our own, or those of an experiment from mplhep."""

from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from sigma_lightning.errors import SigmaError

PLAIN = "plain"
STYLES = "ALICE", "ATLAS", "CMS", "DUNE", "LHCb", "ROOT"
_OWN: dict[Any, Any] = {
    "font.size": 10.5,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "figure.constrained_layout.use": True,
}


def style_named(given: str) -> str | None:
    """A style's name as it is stored. Our own has none."""
    names = {name.lower(): name for name in (*STYLES, PLAIN)}
    if str(given).lower() not in names:
        raise SigmaError(f"There is no --style {given}. Choose from {', '.join(names.values())}.")
    return None if given.lower() == PLAIN else names[given.lower()]


def _of_experiment(style: str) -> dict[Any, Any]:
    import mplhep

    own = getattr(mplhep.style, {"LHCb": "LHCb2"}.get(style, style))
    return {key: value for key, value in own.items() if "size" not in key and not key.startswith(("figure", "savefig"))}


def theme(style: str | None) -> AbstractContextManager[None]:
    """Figures that are made and saved within this have the style, whatever the user's own settings are."""
    return matplotlib.style.context(["default", _OWN, _of_experiment(style) if style else {}])


def drawing_fault(text: str, style: str | None) -> str | None:
    """Why matplotlib cannot draw a text, and the remedy."""
    if text.replace(r"\$", "").count("$") % 2:
        return r"It has a lone $. Close the formula, or write \$. In a shell, put the label in single quotes."
    with theme(style):
        figure = Figure(figsize=(1, 1))
        figure.set_layout_engine("none")
        figure.text(0, 0, text)
        try:
            figure.draw_without_rendering()
        except ValueError as error:
            reason = str(error).strip().splitlines()[-1].partition("Exception: ")[2].partition("(at char")[0].strip()
            return f"{reason or 'Its LaTeX is not valid'}. Use the LaTeX that matplotlib's mathtext knows."
    return None
