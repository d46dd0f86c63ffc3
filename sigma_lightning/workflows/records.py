"""Results as plain JSON values, and back.

A key is its field's name, except that a name spells 1e-3 as `1e_3`. A field that defaults to None has no key while it
is None; in any other field None is null.
"""

from dataclasses import Field, fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin

import numpy as np

from sigma_lightning.data.window import Window

T = TypeVar("T")


def _key(field: Field) -> str:
    return field.name.replace("_1e_", "_1e-")


def to_record(value: Any) -> Any:
    if isinstance(value, Window):
        return value.edges
    if is_dataclass(value):
        items = ((field, getattr(value, field.name)) for field in fields(value))
        return {_key(field): to_record(item) for field, item in items if item is not None or field.default is not None}
    if isinstance(value, dict):
        return {str(key): to_record(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_record(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def from_record(kind: type[T], record: Any) -> T:
    """Follow the annotations of `kind`. Keys for which it has no field are passed over."""
    return _read(kind, record)


def _read(kind: Any, value: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if value is None:
        return None
    if origin is UnionType:
        (present,) = set(arguments) - {NoneType}
        return _read(present, value)
    if origin is dict:
        return {arguments[0](key): _read(arguments[1], item) for key, item in value.items()}
    if origin in (list, tuple):
        return origin(_read(arguments[0], item) for item in value)
    if kind is Window:
        return Window(*value)
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{f.name: _read(f.type, value[_key(f)]) for f in fields(kind) if _key(f) in value})
    return np.array(value) if kind is np.ndarray else value
