import numpy as np
import pytest
from support import write_columns

from sigma_lightning import SigmaError
from sigma_lightning.data.dataset import load_dataset
from sigma_lightning.data.module import EventData
from sigma_lightning.data.source import Source
from sigma_lightning.data.splits import split


def test_injection_is_seeded_and_keeps_the_evaluation_signal_apart(toy):
    first, again, other = (load_dataset(Source([str(toy)], n_signal=300, seed=seed)) for seed in (1, 1, 2))
    assert (first.events.label.sum(), len(first.events), len(first.reserved)) == (300, 20_300, 600)
    assert np.array_equal(first.events.row, again.events.row) and not np.array_equal(first.events.row, other.events.row)
    assert first.events.row[first.events.label].max() < first.reserved.row.min()
    assert len(load_dataset(Source([str(toy)])).events) == 22_000


@pytest.mark.parametrize("count", [1401, -1])
def test_more_signal_than_exists_is_refused(toy, count):
    with pytest.raises(SigmaError, match="1,400 signal events can be injected"):
        load_dataset(Source([str(toy)], n_signal=count))


def test_the_split_is_85_to_15_and_complete():
    train, validation = split(1000, 0.15, 0)
    assert len(validation) == 150 and sorted([*train, *validation]) == list(range(1000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": ["x", "flat"]}, "'flat' is constant"),
        ({"mass": "tag", "features": "x"}, "'tag' is discrete"),
        ({"features": "x", "n_signal": 5}, "no label column"),
        ({"features": "x", "exclude": [0.05, 1]}, "at least 200"),
    ],
)
def test_unusable_data_are_refused_by_name(tmp_path, options, message):
    rng = np.random.default_rng(0)
    columns = {"m": rng.random(2000), "x": rng.random(2000), "flat": np.ones(2000), "tag": np.arange(2000) % 2}
    with pytest.raises(SigmaError, match=message):
        _ = EventData(str(write_columns(tmp_path / "d.h5", **columns)), **{"mass": "m", **options}).splits
