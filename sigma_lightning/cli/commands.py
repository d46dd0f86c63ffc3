"""The subcommands. A function's signature and docstring give its flags and their help."""

import argparse
import importlib
import types
import typing
from collections.abc import Callable
from inspect import Parameter
from pathlib import Path
from typing import Any, Literal

from sigma_lightning.cli.signatures import names_of, read_arguments

_FUNCTIONS = {
    "demo": "workflows.searches.demo",
    "download": "tables.downloads",
    "simulate": "dijets.simulation",
    "cluster": "dijets.clustering",
    "inspect": "workflows.inspection",
    "evaluate": "workflows.searches.evaluate",
    "scan": "workflows.searches.scan",
    "inject": "workflows.searches.inject",
    "calibrate": "workflows.publication.calibrate",
    "crosscheck": "workflows.crosschecks.crosscheck",
    "limit": "workflows.publication.limit",
    "score": "workflows.publication.score",
    "export": "workflows.publication.export",
    "study": "workflows.studies.grid",
}
_POSITIONAL = {("download", "name"), ("cluster", "raw"), ("inspect", "file")}
_FLAGS = {("score", key): f"data.{key}" for key in ("cut", "key", "drop_nonfinite")}
_FLAGS |= {("score", "data"): "data.path", ("crosscheck", "data"): "data.path"}
_OPEN_THEIR_RUN = "scan", "crosscheck", "score"  # these have a --data.path of their own


def _boolean(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise argparse.ArgumentTypeError(f"{text!r} is neither true nor false")
    return text.lower() == "true"


def _options(hint: Any) -> dict[str, Any]:
    """argparse's options for a type hint. Of a union, the first type counts."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return _options(arguments[0])
    if origin is Literal:  # where one choice is left, the function says what has become of the others
        return {"choices": arguments} if len(arguments) > 1 else {}
    if origin is not None:
        return {"nargs": len(arguments) if origin is tuple else "+", **_options(arguments[0])}
    return {"type": _boolean, "nargs": "?", "const": True} if hint is bool else {"type": hint}


def _add_data_options(parser: argparse.ArgumentParser) -> None:
    for key, (hint, text) in names_of("sigma_lightning.workflows.searches.spectrum_scan")["DATA_OPTIONS"].items():
        parser.add_argument(f"--data.{key}", metavar=key.upper(), help=text, **_options(hint))


def build_parser(name: str, summary: str) -> tuple[argparse.ArgumentParser, Callable[..., Any]]:
    """A command's parser, and a call that imports and runs its function. Those that Lightning parses have neither."""
    module = f"sigma_lightning.{_FUNCTIONS[name]}"

    def function(**options: Any) -> Any:
        return getattr(importlib.import_module(module), name)(**options)

    parser = argparse.ArgumentParser(prog=f"sigma-lightning {name}", description=summary, allow_abbrev=False)
    arguments = read_arguments(module, name)
    for key, parameter in arguments.items():
        if (name, key) == ("scan", "data"):
            _add_data_options(parser)
            continue
        text, options = parameter.text.replace("%", "%%"), _options(parameter.hint)
        flag = f"--{_FLAGS.get((name, key), key)}"
        options.update(dest=key, metavar=None if "choices" in options else key.upper())
        if options.get("nargs") == "+" and parameter.default in (None, Parameter.empty):
            options["action"] = "extend"  # a repeated flag must not drop its earlier values
        if (name, key) in _POSITIONAL:
            parser.add_argument(key, help=text)
        elif parameter.default is Parameter.empty:
            required = types.NoneType not in typing.get_args(parameter.hint)
            parser.add_argument(flag, required=required, help=text, **options)
        else:
            text += "" if parameter.default is None else " (default: %(default)s)"
            parser.add_argument(flag, default=parameter.default, help=text, **options)
    if "run" in arguments and name not in _OPEN_THEIR_RUN:
        parser.add_argument("--data.path", nargs="+", metavar="FILE", help="The run's data files, if they have moved.")
    return parser, function


def dispatch(name: str, summary: str, args: list[str]) -> None:
    """Parse a command's arguments, call its function, and print the result."""
    if name not in _FUNCTIONS:
        from sigma_lightning.cli.lightning import run_command

        return run_command(name, summary, args)
    parser, function = build_parser(name, summary)
    options = vars(parser.parse_args(args))
    data = {key.removeprefix("data."): options.pop(key) for key in list(options) if key.startswith("data.")}
    if name == "scan":
        options["data"] = {key: value for key, value in data.items() if value is not None}
    elif options.get("run") and name not in _OPEN_THEIR_RUN:
        from sigma_lightning.training.run import Run

        options["run"] = Run(options["run"], data["path"])
    result = function(**options)
    if isinstance(result, Path):
        print(f"Wrote {result}")
    elif isinstance(result, str):
        print(result)
    elif result is not None:
        print(f"{result['answer']}\nReport: {Path(options.get('out') or options['scan']).absolute() / 'report.html'}")
