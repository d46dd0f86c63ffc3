"""A function's parameters, read from its source. Its module is not imported, so help waits for no library."""

import ast
import importlib
import sys
from dataclasses import dataclass
from functools import cache
from inspect import Parameter
from pathlib import Path
from typing import Any

import docstring_parser

_ROOT = Path(__file__).parents[2]


class Names(dict[str, Any]):
    """The names of one of the package's modules, each evaluated when it is asked for.

    Constants, type aliases and whatever the standard library has are real. Any other class is an empty stand-in.
    """

    def __init__(self, module: str) -> None:
        self.tree = ast.parse(_ROOT.joinpath(*module.split(".")).with_suffix(".py").read_bytes())

    def evaluate(self, expression: ast.expr | str) -> Any:
        return eval(expression if isinstance(expression, str) else ast.unparse(expression), {}, self)

    def __missing__(self, name: str) -> Any:
        guarded = (each for node in self.tree.body if isinstance(node, ast.If) for each in node.body)
        for node in (*self.tree.body, *guarded):
            match node:
                case ast.Assign([ast.Name(own)], value) | ast.AnnAssign(ast.Name(own), _, ast.expr() as value):
                    if own == name:
                        return self.evaluate(value)
                case ast.ImportFrom(str(module), aliases) if name in (alias.name for alias in aliases):
                    if (package := module.partition(".")[0]) in sys.stdlib_module_names:
                        return getattr(importlib.import_module(module), name)
                    return names_of(module)[name] if package == "sigma_lightning" else type(name, (), {})
                case ast.ClassDef(own) if own == name:
                    return type(name, (), {})
        raise KeyError(name)


names_of = cache(Names)


@dataclass(frozen=True)
class Argument:
    """A parameter's type `hint`, its `default` or `Parameter.empty`, and its `text` in the docstring."""

    hint: Any
    default: Any
    text: str


def read_arguments(module: str, function: str) -> dict[str, Argument]:
    names = names_of(module)
    node = next(each for each in names.tree.body if isinstance(each, ast.FunctionDef) and each.name == function)
    described = docstring_parser.parse(ast.get_docstring(node), docstring_parser.DocstringStyle.GOOGLE).params
    texts, own = {each.arg_name: str(each.description) for each in described}, node.args
    defaults = [*[None] * (len(own.args) - len(own.defaults)), *own.defaults, *own.kw_defaults]
    found = {}
    for parameter, default in zip([*own.args, *own.kwonlyargs], defaults, strict=True):
        assert parameter.annotation is not None
        hint = names.evaluate(parameter.annotation)
        found[parameter.arg] = Argument(
            names.evaluate(hint) if isinstance(hint, str) else hint,
            Parameter.empty if default is None else names.evaluate(default),
            texts[parameter.arg],
        )
    return found
