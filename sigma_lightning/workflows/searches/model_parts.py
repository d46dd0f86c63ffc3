"""A peak's shape or a background family, from its name or a user's own class, checked before any fit."""

import ast
import re
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.inference.spectrum.backgrounds import Background
from sigma_lightning.inference.spectrum.mass_bins import MassBins
from sigma_lightning.inference.spectrum.shapes import PeakShape
from sigma_lightning.parts import Part, calling, rebuild

P = TypeVar("P", bound=Part)
_CALL = re.compile(r"\s*([\w.\- ]+?)\s*(\(.*\))?\s*", re.DOTALL)
_PULLS = np.r_[-1e6, np.linspace(-10, 10, 200), 1e6].reshape(2, -1)


def named_class(given: Any, names: Mapping[str, type], base: type, option: str, choices: str) -> dict[str, Any]:
    """The `class_path` and `init_args` in NAME or NAME(argument=value), where the name may be a class path."""
    if not isinstance(given, str) or not (call := _CALL.fullmatch(given)):
        raise SigmaError(f"{option} is {given!r}. Give one of {choices}, or a sigma_lightning.{base.__name__}.")
    known = {re.sub("[^a-z]", "", name.lower()): cls for key, cls in names.items() for name in (key, cls.__name__)}
    cls = known.get(re.sub("^double|[^a-z]", "", call[1].lower()))
    if cls is None and "." not in call[1]:
        raise SigmaError(f"There is no {option} {call[1]!r}. Choose one of {choices}, or the path of your own class.")
    try:
        tree = ast.parse(f"f{call[2] or '()'}", mode="eval").body
        if not isinstance(tree, ast.Call) or tree.args:
            raise ValueError
        arguments = {str(each.arg): ast.literal_eval(each.value) for each in tree.keywords}
    except (SyntaxError, ValueError) as error:
        raise SigmaError(f"{option} {given!r} cannot be read. Write it as NAME(argument=1.5, other=2).") from error
    return {"class_path": f"sigma_lightning.{cls.__name__}" if cls else call[1], "init_args": arguments}


def named_part(given: str | P, names: Mapping[str, type[P]], base: type[P], option: str, choices: str) -> P:
    """A part from itself or from its name."""
    return given if isinstance(given, base) else rebuild(named_class(given, names, base, option, choices), base)


def _tried(part: Part, method: str, *arguments: Any) -> np.ndarray:
    """Call a method of a user's class, and turn any fault into a message."""
    with calling(part, method), np.errstate(all="ignore"):
        return np.asarray(getattr(part, method)(*arguments), float)


def check_shape(shape: PeakShape) -> None:
    found = _tried(shape, "cumulative", _PULLS)
    rises = found.shape == _PULLS.shape and (np.diff(found.ravel()) > -1e-12).all()
    if not (rises and np.allclose(found.flat[[0, -1]], [0, 1], atol=0.05)):
        raise SigmaError(f"`cumulative` of {type(shape).__name__} must rise from 0 to 1, in an array like its pulls.")


def check_background(background: Background, dimension: MassBins) -> None:
    mass, name = dimension.mass(dimension.centres), type(background).__name__
    if not len(background.orders):
        raise SigmaError(f"{name} has no `orders`. Give it one or more.")
    for order in background.orders:
        start = _tried(background, "start", order)
        found = _tried(background, "log_density", mass, start, *dimension.cells[[0, -1]].tolist())
        if found.shape != mass.shape or not np.isfinite(found).all():
            raise SigmaError(
                f"`log_density` of {name} must give a finite number for each mass from {mass[0]:.4g} to "
                f"{mass[-1]:.4g}, with the parameters of `start`. Correct either."
            )
