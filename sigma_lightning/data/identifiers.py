"""The columns of --data.event, which say what collision a row is of."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sigma_lightning.data.catalogue import Catalogue, Quantity
from sigma_lightning.data.collisions import numbered
from sigma_lightning.data.labels import holds_text
from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.readers.table import Request, listing

_DOUBLE_BITS, _SINGLE_BITS = 53, 24  # of a whole number that each holds exactly
_LARGEST_SHARE, _ALWAYS_ALLOWED = 0.05, 100  # of the rows, in one collision. More could not be kept in one fold


def _number_of(text: str) -> float:
    """The same in every file. Any two of a million texts share one with a chance of 1e-4."""
    hashed = hashlib.blake2b(text.encode(errors="surrogateescape"), digest_size=8).digest()
    return int.from_bytes(hashed) >> (65 - _DOUBLE_BITS) if text else np.nan


def find_identifier(catalogue: Catalogue, name: str) -> Quantity:
    """A column of numbers or text, or a formula."""
    quantity = catalogue.resolve(name, "--data.event")
    if quantity.column is None or not holds_text(catalogue.table, quantity):
        return quantity
    text = catalogue.part(quantity, "text")

    def compute(values: Mapping[Request, np.ndarray]) -> np.ndarray:
        return np.array([_number_of(cell) for cell in text.compute(values)], np.float64)

    return replace(text, compute=compute)


def check_exact(values: np.ndarray, name: str, path: Path) -> None:
    """Rounding would give different collisions one number."""
    bits = _SINGLE_BITS if values.dtype == np.float32 else _DOUBLE_BITS
    if values.dtype.kind in "iuf" and (np.isfinite(values) & (np.abs(values.astype(np.float64)) >= 2.0**bits)).any():
        raise SigmaError(
            f"{name!r} in --data.event reaches 2^{bits} in {path}, where floating-point numbers no longer tell "
            f"neighbouring collisions apart. Store it as text with a letter, or as integers below 2^{_DOUBLE_BITS} in "
            "one or more columns, and name all of those."
        )


def collisions_of(identifiers: np.ndarray, names: Sequence[str]) -> np.ndarray | None:
    """From each row's `identifiers` (n, columns)."""
    found = numbered(list(identifiers.T))
    if found is not None and (rows := np.bincount(found).max()) > max(_ALWAYS_ALLOWED, _LARGEST_SHARE * len(found)):
        raise SigmaError(
            f"{rows:,} of {len(found):,} rows have the same {listing(names)}, which is too many for one collision. "
            "Name all columns that identify a collision in --data.event, such as the run and the event number."
        )
    return found
