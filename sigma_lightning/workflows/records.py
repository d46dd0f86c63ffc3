"""Results as plain JSON values, and back.

A key is its field's name, except that a name spells 1e-3 as `1e_3`. A field that defaults to None has no key while it
is None; in any other field None is null. A window is the list of its edges.
"""

from collections.abc import Callable
from dataclasses import Field, fields, is_dataclass
from typing import Any, TypeVar

import cattrs
import numpy as np
from cattrs.gen import make_dict_structure_fn

from sigma_lightning.data.window import Window

T = TypeVar("T")


def to_record(value: Any) -> Any:
    """`value` as dictionaries, lists and plain values.

    cattrs does not do this, since it leaves out a default by comparing with it, which fails for an array.
    """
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
    """The `kind` that a record stands for, built by cattrs from the annotations. Unknown keys are passed over.

    A damaged record raises a LookupError, a TypeError or a ValueError.
    """
    return _converter.structure(record, kind)


def _key(field: Field) -> str:
    return field.name.replace("_1e_", "_1e-")


def _dataclass_reader(kind: type) -> Callable[[Any, Any], Any]:
    keys: dict[str, Any] = {field.name: cattrs.override(rename=_key(field)) for field in fields(kind)}
    return make_dict_structure_fn(kind, _converter, **keys)


def _as_stored(value: Any, kind: type) -> Any:
    """A plain value is not cast, which would cut 2.7 to 2. JSON's keys are text, so a number is read from those."""
    return kind(value) if isinstance(value, str) else value


_converter = cattrs.Converter(detailed_validation=False)
_converter.register_structure_hook_factory(is_dataclass, _dataclass_reader)
_converter.register_structure_hook(Window, lambda edges, _: Window(*edges))
_converter.register_structure_hook(np.ndarray, lambda values, _: np.array(values))
for _plain in (int, float, str, bool):
    _converter.register_structure_hook(_plain, _as_stored)
