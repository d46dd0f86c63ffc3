from dataclasses import dataclass

import numpy as np
import pytest

from sigma_lightning.data.window import Window
from sigma_lightning.workflows.records import from_record, to_record


@dataclass(frozen=True)
class Figures:
    sic_at_1e_3: float | None
    auc: float | None = None


def test_none_is_null_unless_it_is_the_default_and_other_keys_are_passed_over():
    assert to_record([Figures(None), Figures(0.0, 0.0)]) == [{"sic_at_1e-3": None}, {"sic_at_1e-3": 0.0, "auc": 0.0}]
    assert from_record(Figures, {"sic_at_1e-3": 2.0, "seed": 1}) == Figures(2.0)


@dataclass(frozen=True)
class Nested:
    window: Window
    events: int
    shares: tuple[float, ...]
    by_size: dict[int, Figures]
    exposure: np.ndarray | None = None


def test_windows_tuples_arrays_keys_and_numbers_come_back_as_they_were():
    record = {"window": [3.3, 3.7], "events": 2.7, "shares": [0.1]}
    record |= {"by_size": {"5": {"sic_at_1e-3": None}}, "exposure": [1.0, 2.0]}
    found = from_record(Nested, record)
    assert (found.window, found.events, found.by_size) == (Window(3.3, 3.7), 2.7, {5: Figures(None)})
    assert found.shares == (0.1,) and isinstance(found.exposure, np.ndarray)
    assert to_record(found) == record


@pytest.mark.parametrize("record", [None, [], {}, {"sic_at_1e-3": "high"}])
def test_a_damaged_record_raises_what_its_readers_catch(record):
    with pytest.raises((LookupError, TypeError, ValueError)):
        from_record(Figures, record)
