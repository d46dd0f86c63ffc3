"""Arguments to calls. Nothing heavy is imported before a subcommand is known."""

import argparse
import atexit
import gc
import io
import sys

from sigma_lightning import __version__
from sigma_lightning.errors import SigmaError
from sigma_lightning.machine import only_our_code

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # at Python's default, the collector takes a fifth of the time of the imports
COMMANDS = {
    "demo": "Simulate toy events and run a whole search on them.",
    "download": "Fetch a public file of events by name.",
    "simulate": "Write toy dijet events, in the LHCO format or as a ROOT ntuple.",
    "cluster": "Turn raw LHCO constituents into a feature file.",
    "inspect": "List a data file's tables and columns, and suggest a fit.",
    "fit": "Train the flow on all the data.",
    "validate": "Compute a checkpoint's validation NLL.",
    "predict": "Write the background template of a window.",
    "evaluate": "Compare a template with the data.",
    "scan": "Hunt for a bump in mass and score, or in a spectrum alone.",
    "inject": "Add a signal to the data, refit, and see which method finds it.",
    "calibrate": "Check a scan's p-values with pseudo-experiments.",
    "crosscheck": "Test a scan for bias, and its peaks under other choices and in halves of the data.",
    "limit": "Set upper limits on a generic peak or on simulated signals.",
    "score": "Apply a scan's classifiers to any file.",
    "export": "Write a scan's likelihoods for pyhf and Combine, and its counts and fits for plots.",
    "study": "Run a grid of signal strengths, seeds and methods.",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sigma-lightning",
        description="Resonant anomaly detection with a single interpolated flow-matching model.",
        epilog="Start with `sigma-lightning demo --out demo`. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"sigma-lightning {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def main(args: list[str] | None = None) -> int:
    if args is None:  # the process is ours
        args = sys.argv[1:]
        only_our_code.set()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # or Python would search PyTorch's modules for cycles as it exits, which takes long
    if isinstance(sys.stdout, io.TextIOWrapper):  # a code page such as Windows' has no σ
        sys.stdout.reconfigure(errors="backslashreplace")
    _parser().parse_args(args[:1])
    try:
        from sigma_lightning.cli.commands import dispatch

        dispatch(args[0], COMMANDS[args[0]], args[1:])
    except SigmaError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("error: Out of memory. Use fewer events, a smaller template or fewer --workers.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to resume.", file=sys.stderr)
        return 130
    return 0
