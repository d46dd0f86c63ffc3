import numpy as np
import pytest
import torch
from support import write_columns

import sigma_lightning as sl
from sigma_lightning.data.mass_outliers import inlier_range
from sigma_lightning.flow.preprocessing import Preprocessing, PreprocessingConfig

RNG = np.random.default_rng(0)
MASS = 2.3 + RNG.exponential(0.5, 5000)


@pytest.mark.parametrize(
    "strays", [[-999] * 2, [-1], [0] * 900, [9999], [-999, -99, -1, 1e30], RNG.uniform(1e5, 1e6, 30)]
)
def test_codes_and_far_outliers_are_found(strays):
    assert inlier_range(np.r_[MASS, strays]) == (MASS.min(), MASS.max())


@pytest.mark.parametrize(
    "mass",
    [MASS, (100 * MASS).round(), RNG.normal(size=5000), np.r_[RNG.normal(3, 0.03, 900), RNG.normal(91, 2, 4000)]],
    ids=["falling", "rounded", "both signs", "two peaks"],
)
def test_a_spectrum_has_none(mass):
    assert inlier_range(mass) == (mass.min(), mass.max())


def test_they_are_counted_can_be_cut_and_set_no_scale(tmp_path, capsys):
    path = write_columns(tmp_path / "d.h5", m=np.r_[MASS, -999, -999], x=RNG.normal(size=5002))
    x, mass = sl.EventData(path, "m", "x").splits["train"]
    said = capsys.readouterr().err
    assert "2 of 5,002 events have m far" in said and "(-999)" in said
    assert sl.EventData(path, "m", "x", cut=said.split("'")[-2]).summary["count"] == 5000
    preprocessing = Preprocessing(1, 1, PreprocessingConfig())
    preprocessing.fit(x, mass)
    assert mass.min() == -999 and preprocessing.scale(torch.tensor([[2.3]])).item() == pytest.approx(-1, abs=0.01)
