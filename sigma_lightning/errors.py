"""The one exception that users are meant to see."""

import importlib
from types import ModuleType
from typing import Any, get_args


class SigmaError(Exception):
    """Bad input or a failed run. The message names the cause and the remedy; the command prints it alone.

    Example:
        >>> try:
        ...     sl.Window(3.7, 3.3)
        ... except sl.SigmaError as error:
        ...     print(error)
        [3.7, 3.3] is not a window. Give LOW HIGH for each mass, with LOW below HIGH.
    """


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise SigmaError(
            f"{purpose} needs the optional package {package}. Install it with: pip install {package} "
            f"(or, in a checkout, pip install '.[{extra}]')."
        ) from error


def check_choice(name: str, value: str, choices: Any) -> None:
    if value not in get_args(choices):
        raise SigmaError(f"There is no {name} {value!r}. Choose one of {', '.join(get_args(choices))}.")
