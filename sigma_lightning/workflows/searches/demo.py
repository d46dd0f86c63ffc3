"""A whole search on toy events."""

from pathlib import Path

from sigma_lightning.dijets.simulation import simulate
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.templates.interpolator import Interpolator
from sigma_lightning.training.run import MANIFEST, Run
from sigma_lightning.workflows.fitting import fit
from sigma_lightning.workflows.folders import check_folder
from sigma_lightning.workflows.resources import Accelerator
from sigma_lightning.workflows.searches.evaluate import evaluate
from sigma_lightning.workflows.searches.scan import scan

WINDOW = 3.3, 3.7


def demo(
    out: str | Path = "demo",
    background: int = 100_000,
    n_signal: int = 500,
    members: int = 20,
    accelerator: Accelerator = "auto",
) -> None:
    """Simulate, fit, predict, evaluate and scan. Steps that are finished are not run again.

    Args:
        out: The folder for everything.
        background: Number of toy background events.
        n_signal: Number of signal events to inject at 3.5 TeV.
        members: Size of each classifier ensemble.
        accelerator: `auto` uses any CUDA devices, and `cpu` leaves them alone.
    """
    out = Path(out).absolute()
    check_folder(out, "demo")
    data, folder = out / f"toy-{background}-{n_signal}.h5", out / "run"
    say(f"Step 1 of 5: simulate {background:,} toy dijet events")
    if not data.exists():
        simulate(data, background, signal=max(5000, 2 * n_signal))
    say(f"Step 2 of 5: fit the flow, with {n_signal:,} signal events hidden in the data")
    if not ((folder / MANIFEST).exists() and Run(folder).manifest["finished"]):
        fit(data, folder, ["fast", {"data": {"n_signal": n_signal}, "trainer": {"accelerator": accelerator}}])
    if Path(Run(folder).manifest["source"]["path"][0]).name != data.name:
        raise SigmaError(f"{out} holds a demo with other numbers of events. Choose another --out.")
    run = Run(folder, str(data))
    say("Step 3 of 5: predict the background from 3.3 to 3.7 TeV")
    template = Interpolator(run, device="cpu" if accelerator == "cpu" else None).template(WINDOW)
    template.save(out / "template.h5")
    say("Step 4 of 5: evaluate the template, with the truth labels")
    metrics = evaluate(run, template, out / "evaluation", members=members)
    say("Step 5 of 5: scan without labels")
    found = scan(run, out / "scan", range=(3.0, 4.5), members=members, accelerator=accelerator)
    print(f"\n{metrics['answer']}\nReport: {out / 'evaluation' / 'report.html'}")
    print(f"\n{found['answer']}\nReport: {out / 'scan' / 'report.html'}")
