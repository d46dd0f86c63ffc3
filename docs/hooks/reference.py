"""A MkDocs hook that writes parts of the reference from the source.

Each part replaces the line that ends in `<!-- generated: NAME -->`. That line is for readers of the plain Markdown.
"""

import argparse
import dataclasses
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from unittest import mock

import griffe

from sigma_lightning import cli
from sigma_lightning.thresholds import THRESHOLDS

_CONFIGURED = ("fit", "validate", "predict")  # they share the sections of a config
_SECTIONS = ("data", "model", "schedule", "sampling", "classifier")  # `trainer` is Lightning's


@cache
def parser_of(command: str) -> argparse.ArgumentParser:
    """The parser whose help `sigma-lightning COMMAND --help` prints."""
    with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as printed, suppress(SystemExit):
        cli.main([command, "--help"])
    return printed.call_args.args[0]


def _flag(action: argparse.Action) -> str:
    return next((flag for flag in action.option_strings if flag.startswith("--")), action.dest.upper())


def _shown(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(f"({_shown(item)})" if isinstance(item, tuple) else _shown(item) for item in value)
    if isinstance(value, float):
        return f"{value:.4g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _entry(action: argparse.Action) -> str:
    """An option, as an item of a definition list."""
    notes = []
    listed = re.fullmatch(r"\{(.*)\}", str(action.metavar))  # jsonargparse keeps the choices there
    if choices := action.choices or (listed and listed[1].split(",")):
        notes.append("one of " + ", ".join(f"`{choice}`" for choice in choices))
    if action.required:
        notes.append("required")
    elif action.nargs != 0 and action.default not in (None, argparse.SUPPRESS):
        notes.append(f"default `{_shown(action.default)}`")
    text = action.help.replace("(default: %(default)s)", "").replace("%%", "%")
    note = f" ({'; '.join(notes)})" if notes else ""
    return f"**`{_flag(action)}`**{note}\n:   {' '.join(text.split())}"


def _options(command: str) -> list[argparse.Action]:
    actions = parser_of(command)._actions
    return [action for action in actions if action.help != argparse.SUPPRESS and not _flag(action).endswith("help")]


def commands() -> Iterator[str]:
    for command, summary in cli.COMMANDS.items():
        yield from (f"## {command}", summary)
        options = _options(command)
        if command in _CONFIGURED:
            yield "It also takes [every setting of a config](configuration.md#all-settings) as an option."
            options = [action for action in options if action.dest.split(".")[0] not in (*_SECTIONS, "trainer")]
        yield from map(_entry, options)


def settings() -> Iterator[str]:
    options = [action for action in _options("fit") if action.metavar != "CONFIG"]
    for section in _SECTIONS:
        yield f"### {section}"
        yield from (_entry(action) for action in options if action.dest.startswith(f"{section}."))


def thresholds() -> Iterator[str]:
    package = griffe.load("sigma_lightning")  # the reasons are docstrings of attributes, which Python does not keep
    for section in dataclasses.fields(THRESHOLDS):
        values = getattr(THRESHOLDS, section.name)
        source = package[f"{type(values).__module__}.{type(values).__name__}".removeprefix("sigma_lightning.")]
        yield from (f"## {section.name}", source.docstring.value)
        for name, value in dataclasses.asdict(values).items():
            yield f"`{name}` = {_shown(value)}\n:   {' '.join(source[name].docstring.value.split())}"


def on_page_markdown(markdown: str, **_: object) -> str:
    parts = {part.__name__: part for part in (commands, settings, thresholds)}
    return re.sub(r".*<!-- generated: (\w+) -->", lambda found: "\n\n".join(parts[found[1]]()), markdown)
