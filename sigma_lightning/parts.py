"""A user's own classes, stored by name and arguments so that a run opens again without unpickling."""

import copy
import importlib
import inspect
import os
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.machine import only_our_code

P = TypeVar("P")
_known: dict[str, type] = {}  # also what cannot be imported: the classes of a notebook or a function


def class_path(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def remember(classes: Iterable[type]) -> None:
    """Let `find` know these classes, which it may be unable to import."""
    _known.update({class_path(cls): cls for cls in classes})


class Part:
    """The base of a class that a user may replace. An object remembers the arguments that it was made with."""

    _made_with: tuple[tuple[Any, ...], dict[str, Any]]
    _class_path: str  # a class that travels to a worker as code loses a part of its name
    _sections: tuple[
        str, ...
    ] = ()  # the arguments that may be objects, because the class takes them as dictionaries too

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        remember([cls])

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        remember([cls])  # unpickling a notebook's class first defines an empty one of the same name
        if not is_ours(cls):
            only_our_code.clear()
        part = super().__new__(cls)
        vars(part).update(
            _made_with=(args, kwargs), _class_path=class_path(cls)
        )  # a frozen dataclass takes no assignment
        return part


def plain(value: Any, name: str, is_section: bool = False) -> Any:
    """`value` as numbers, text, lists and dictionaries. Only a section of settings may be a part or a dataclass."""
    if is_section and isinstance(value, Part):
        return describe(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if is_section and is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, Mapping):
        return {key: plain(item, name) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, name) for item in value]
    if value is None or type(value) in (bool, int, float, str):
        return value
    raise SigmaError(
        f"{name} is a {type(value).__name__}, which a run cannot store. "
        "Take numbers, text, lists and dictionaries as arguments, and make other objects from them inside the class."
    )


def describe(part: Part) -> dict[str, Any]:
    """The `class_path` and `init_args` from which `rebuild` makes the part again."""
    cls, (args, kwargs) = type(part), part._made_with
    given = inspect.signature(cls.__init__).bind(part, *args, **kwargs)
    given.apply_defaults()
    arguments: dict[str, Any] = {}
    for name, value in list(given.arguments.items())[1:]:
        kind = given.signature.parameters[name].kind
        if kind == inspect.Parameter.VAR_KEYWORD:
            arguments.update(value)
        elif kind != inspect.Parameter.VAR_POSITIONAL:
            arguments[name] = value
        elif value:
            raise SigmaError(f"A run stores the arguments of {cls.__name__} by name. Pass them as keywords.")
    stored = {
        name: plain(value, f"The argument {name} of {cls.__name__}", name in part._sections)
        for name, value in arguments.items()
    }
    return {"class_path": part._class_path, "init_args": stored}


def describe_publicly(part: Part) -> dict[str, Any]:
    """The same, with a built-in class under its public name."""
    return describe(part) | ({"class_path": f"sigma_lightning.{type(part).__name__}"} if is_ours(type(part)) else {})


def is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == "sigma_lightning"


def name_of(part: Part) -> str:
    """The name of its class, or of the one that it adapts."""
    return getattr(part, "adapted", type(part)).__name__


def fresh(part: P) -> P:
    """A copy of a part that shares nothing with it."""
    try:
        return copy.deepcopy(part)
    except Exception as error:  # a user's object may raise anything
        raise SigmaError(
            f"{type(part).__name__} cannot be copied, and so cannot reach the workers ({error}). Open files, locks or "
            "connections in its methods, and not in `__init__`."
        ) from error


def _fault(error: Exception, cls: type) -> str:
    """An error with its place: the last line of the class's own module that it passed, if any."""
    frames = [*traceback.walk_tb(error.__traceback__)]
    frame, line = ([each for each in frames if each[0].f_globals.get("__name__") == cls.__module__] or frames)[-1]
    return f"{error!r} ({Path(frame.f_code.co_filename).name}, line {line})"


@contextmanager
def calling(part: Part, method: str) -> Iterator[None]:
    """Turn any fault in a method of a user's class into a message."""
    try:
        yield
    except SigmaError:
        raise
    except Exception as error:  # a user's code may raise anything
        fault = _fault(error, getattr(part, "adapted", type(part)))
        raise SigmaError(f"`{method}` of {name_of(part)} fails with {fault}. Write or correct it.") from error


def arguments_of(stored: dict[str, Any]) -> dict[str, Any]:
    """The settings in a section of a config, whether or not it names a class."""
    return stored.get("init_args") or stored


def additions(part: Part, base: type) -> dict[str, Any] | None:
    """What a subclass of `base` adds to it: its name and its further arguments. None for `base` itself."""
    if type(part) is base:
        return None
    described, inherited = describe(part), parameters(base)
    return {**described, "init_args": {k: v for k, v in described["init_args"].items() if k not in inherited}}


def parameters(cls: type) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(cls.__init__).parameters  # type: ignore[misc]


def unimportable(stored: Any) -> tuple[type, ...]:
    """The classes named in these settings that were defined in a notebook, a script or a function."""
    if not isinstance(stored, dict):
        return ()
    path = stored.get("class_path", "")
    here = [_known[path]] if path in _known and (path.startswith("__main__.") or "<locals>" in path) else []
    return (*here, *(cls for value in stored.values() for cls in unimportable(value)))


def accepts(cls: type, name: str) -> bool:
    """Whether a class takes an argument of this name."""
    return any(key == name or each.kind == each.VAR_KEYWORD for key, each in parameters(cls).items())


def find(path: str, base: type[P]) -> type[P]:
    """The class with this name. It must derive from `base`, so a stored file cannot have any function called."""
    found = _known.get(path)
    if found is None:
        module, _, name = path.rpartition(".")
        try:
            found = getattr(importlib.import_module(module), name)
        except Exception as error:  # a user's module may raise anything
            raise SigmaError(
                f"The class {path} cannot be imported ({error}). Put its module on PYTHONPATH. "
                "A class from a notebook or a script is known only once its definition has run in this process."
            ) from error
    if not (isinstance(found, type) and issubclass(found, base)):
        if base is object:
            raise SigmaError(f"{path} is not a class. Name one.")
        package = base.__module__.partition(".")[0]
        raise SigmaError(f"{path} is not a {package}.{base.__name__}. Derive it from that class.")
    return found


def rebuild(stored: Mapping[str, Any], base: type[P]) -> P:
    """An object from its `class_path` and `init_args`, or a `base` from its bare arguments."""
    cls, arguments = base, stored
    if "class_path" in stored:
        cls, arguments = find(stored["class_path"], base), stored.get("init_args", {})
    try:
        return cls(**arguments)
    except TypeError as error:
        raise SigmaError(f"{cls.__name__} does not take these arguments ({error}). Correct them.") from error
    except SigmaError:
        raise
    except Exception as error:  # a user's class may raise anything
        raise SigmaError(
            f"{cls.__name__} cannot be made: {_fault(error, cls)}. Correct it or its arguments."
        ) from error


def section(cls: type[Any], given: Any, name: str, **defaults: Any) -> Any:
    """A dataclass of settings, from itself or from a dictionary of some of its fields."""
    if isinstance(given, cls):
        return given
    try:
        return cls(**{**defaults, **given})
    except TypeError as error:
        known = ", ".join(cls.__dataclass_fields__)
        raise SigmaError(f"The settings of {name} are not valid ({error}). It takes {known}.") from error


def differences(old: Any, new: Any, name: str = "") -> dict[str, str]:
    """Each setting that differs, with `name (was OLD, now NEW)`. Settings that `old` does not know are passed over."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return {} if old == new else {name: f"{name} (was {old}, now {new})"}
    found: dict[str, str] = {}
    for key in old:
        found |= differences(old[key], new.get(key), f"{name}.{key}".lstrip("."))
    return found
