"""The columns of --data.event, which say what collision a row is of."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from sigma_lightning.data.catalogue import Catalogue, Quantity
from sigma_lightning.data.collisions import number_collisions
from sigma_lightning.data.labels import holds_text
from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.names import listing
from sigma_lightning.tables.operations import integers
from sigma_lightning.tables.values import EXACT, as_doubles, is_text
from sigma_lightning.thresholds import THRESHOLDS

_COLLISIONS = THRESHOLDS.collisions


def find_identifier(catalogue: Catalogue, name: str, option: str = "--data.event") -> Quantity:
    """The quantity for one name in an `option`: a column of numbers or text, or a formula."""
    quantity = catalogue.resolve(name, option)
    is_words = quantity.column is not None and holds_text(catalogue.table, quantity)
    return catalogue.part(quantity, "text") if is_words else quantity


def check_exact(values: np.ndarray, name: str, path: Path) -> None:
    """Refuse identifiers that a file or a formula has rounded, since different collisions may then have one number."""
    if values.dtype == object and not is_text(values):
        values = np.array([value for value in values if isinstance(value, float)])
    if values.dtype.kind == "f" and (np.isfinite(values) & (np.abs(values) >= 2 / np.finfo(values.dtype).eps)).any():
        raise SigmaError(
            f"{name!r} in --data.event is a floating-point number in {path}, and too large to tell neighbouring "
            "collisions apart. Write the file again, with that column as integers or as text."
        )


def compact(values: np.ndarray) -> np.ndarray:
    """Identifiers as text of one width, or in the plainest type that holds every one exactly."""
    if values.dtype.kind in "iuU":
        return values
    if values.dtype == object and any(isinstance(value, str) for value in values):
        return values.astype(str)
    if ((floats := as_doubles(values)) % 1).any():
        return floats if (np.abs(floats) < EXACT).all() else values.astype(str)
    if (np.abs(floats) < EXACT).all():
        return floats.astype(np.int64)
    whole = integers(values)
    with suppress(OverflowError):
        return whole.astype(np.int64 if floats.min() < 0 else np.uint64)
    return whole.astype(str)


def concatenate_identifiers(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Join chunks of identifiers exactly. NumPy would round signed and unsigned integers to doubles."""
    alike = len({part.dtype.kind for part in parts}) == 1
    return np.concatenate(parts) if alike else compact(np.concatenate(parts, dtype=object))


def collisions_of(identifiers: Mapping[str, np.ndarray]) -> np.ndarray | None:
    """The collision number of each row, from its identifiers. It is None if every row has its own."""
    found = number_collisions(list(identifiers.values()))
    if found is None:
        return None
    rows = np.bincount(found).max()
    if rows > max(_COLLISIONS.always_allowed_rows, _COLLISIONS.largest_share * len(found)):
        raise SigmaError(
            f"{rows:,} of {len(found):,} rows have the same {listing(identifiers)}, which is too many for one "
            "collision. Name all columns that identify a collision in --data.event, such as the run and the event."
        )
    return found
