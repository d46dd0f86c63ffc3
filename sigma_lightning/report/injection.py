"""The report of `inject`."""

import math
from pathlib import Path
from typing import Any

from sigma_lightning.data.window import Window
from sigma_lightning.report.page import number, page
from sigma_lightning.report.plots import COLOURS, label, single

_Z_CAPTIONS = {
    "fit": "The bump hunt in mass and score. What shows in the spectrum alone is the same for every method.",
    "count": "The non-closure comes from control windows beside this one, before the injection.",
}


def answer(summary: dict[str, Any]) -> str:
    best, largest = summary["ranking"][0], max(row["size"] for row in summary["rows"])
    if best["smallest_found"] is None:
        return f"No method turns a quiet window into 5σ with {largest:,} added events; {best['method']} gains most."
    row = next(r for r in summary["rows"] if (r["method"], r["size"]) == (best["method"], best["smallest_found"]))
    return (
        f"{best['method']} ranks first: the smallest injection that it finds at 5σ is {row['size']:,} events "
        f"(S/√B = {row['in_window'] / math.sqrt(summary['data_events']):.1f} before, {row['local_z']:.1f}σ after)."
    )


def write_injection_report(path: Path, summary: dict[str, Any]) -> None:
    with page(path, f"Injection test in {Window(*summary['window'])}", summary["answer"]) as report:
        for entry in summary["ranking"]:
            if entry["baseline_z"] >= 3:
                report.warning(
                    f"{entry['method']} gives {entry['baseline_z']:.1f}σ with nothing added. The window holds a signal "
                    "or the template does not close, so the method is credited with no discovery."
                )
        for row in summary["rows"]:
            if row.get("failed_check"):
                report.warning(
                    f"{row['method']}, {row['size']:,} added: no claim from the score. {row['failed_check']}"
                )
        mean = ", ".join(f"{name} = {value:.3g}" for name, value in summary["signal_mean"].items())
        report.text(
            f"Signal: {summary['signal']}, with mean {mean}. Each size is a single refit, so a close ranking is noise."
        )
        report.heading("Ranking")
        report.table(
            ["Method", "Smallest size found at 5σ", "Z with nothing added", "Mean gain in Z"],
            [
                [
                    label(e["method"]),
                    number(e["smallest_found"], ","),
                    f"{e['baseline_z']:+.1f}",
                    f"{e['mean_gain']:.1f}",
                ]
                for e in summary["ranking"]
            ],
        )
        z_figure, z_axes = single("Added events", "Local significance Z")
        leak_figure, leak_axes = single("Added events", "Share of the signal in the template")
        for entry in summary["ranking"]:
            rows = [row for row in summary["rows"] if row["method"] == entry["method"]]
            style: dict[str, Any] = {"color": COLOURS[entry["method"]], "label": label(entry["method"]), "marker": "o"}
            z_axes.plot([row["size"] for row in rows], [row["local_z"] for row in rows], **style)
            columns = ([row[key] for row in rows[1:]] for key in ("size", "in_template", "in_template_error"))
            leak_axes.errorbar(*columns, capsize=3, **style)  # type: ignore[arg-type]
        for axes, level in ((z_axes, 5), (leak_axes, 0)):
            axes.axhline(level, color="0.5", lw=0.8)
            axes.legend()
        report.heading("Significance reached")
        report.figure(z_figure, _Z_CAPTIONS[summary["significance"]])
        report.heading("Is the signal learned, and is it removed?")
        report.figure(
            leak_figure,
            "Without interpolation this is the share that the model learned. For the other methods it is the share "
            "that they fail to remove; zero is ideal.",
        )
        report.table(
            ["Method", "Added", "Observed", "Expected", "Z", "Share in the template"],
            [
                [
                    label(row["method"]),
                    f"{row['size']:,}",
                    f"{row['observed']:,}",
                    f"{row['expected']:,.1f} ± {row['expected_error']:,.1f}",
                    f"{row['local_z']:+.1f}",
                    f"{row['in_template']:.2f} ± {row['in_template_error']:.2f}" if row["size"] else "–",
                ]
                for row in summary["rows"]
            ],
        )
