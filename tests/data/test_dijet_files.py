"""LHCO files in other layouts and units, and with their own columns."""

import numpy as np
import pytest
from reader_samples import assert_same_events, jets, refusal, save

import sigma_lightning as sl
from sigma_lightning.data.loading import load_events
from sigma_lightning.dijets import lhco

SCALED = [*lhco.MOMENTA, *lhco.MASSES]


@pytest.mark.parametrize(("unit", "factor"), [("MeV", 1e3), ("TeV", 1e-3)])
def test_another_unit_is_converted_with_a_notice(tmp_path, capsys, unit, factor):
    frame = jets()
    path = save(frame.assign(**{name: frame[name] * factor for name in SCALED}), tmp_path / "events.h5")
    assert_same_events(events := load_events([path]), frame)
    assert f"read as {unit}" in capsys.readouterr().err
    assert load_events([path], features=["mj1"]).features[:, 0] == pytest.approx(frame["mj1"] / 1e3)
    assert load_events([path], unit="GeV").mass == pytest.approx(factor * events.mass)


def test_the_extended_layout(tmp_path):
    frame = jets()
    renamed = frame.rename(columns=lambda name: f"{name}_1" if name.startswith("tau") else name).assign(tau1j1_2=9.0)
    assert_same_events(load_events([path := save(renamed, tmp_path / "events.h5")]), frame)
    own = load_events([path], mass=["mj1"], features=["tau1j1_2"])
    assert own.mass[:, 0] == pytest.approx(frame["mj1"]) and own.unit == "" and not own._origin
    official = save(frame, tmp_path / "official.h5")
    assert "mj1 is as it is in" in refusal(path, official, cut="mj1 > 0")
    with pytest.raises(sl.SigmaError, match="mj1 is in TeV"):
        sl.EventData(official, features="2 * mj1").read([str(path)])
    assert "mJ1" not in load_events([path], mass=["lhco.mJ1"]).feature_names


def test_the_extended_features(tmp_path):
    frame = jets().iloc[:1].assign(mj1=300.0, mj2=100.0, pxj1=300.0, pyj1=400, pxj2=0.0, pyj2=-250.0, ht=7.0)
    frame = frame.assign(tau1j1=0.8, tau2j1=0.4, tau3j1=0.1, tau1j2=0.5, tau2j2=0.2, tau3j2=0.15)
    events = load_events([save(frame, tmp_path / "events.h5")], features=["extended", "ht"])
    assert events.feature_names[:5] == lhco.FEATURES
    expected = {"tau32_J1": 0.75, "tau32_J2": 0.25, "tau1_J1": 0.5, "tau1_J2": 0.8, "pt_ratio": 0.5, "ht": 7}
    assert dict(zip(events.feature_names[5:], events.features[0, 5:], strict=True)) == pytest.approx(expected, rel=1e-4)
    assert "lacks tau3j2" in refusal(save(frame.drop(columns="tau3j2"), tmp_path / "less.h5"), features=["extended"])


def test_a_stored_column_wins_where_it_is_named(tmp_path, capsys):
    frame = jets()
    path = save(frame.assign(mJJ=3013.04, delta_R=0.3296), tmp_path / "events.h5")
    named = load_events([path], mass=["mJJ"], features=["delta_R", "lhco.delta_R"])
    assert "stores its own mJJ (3013.04 where" in capsys.readouterr().err
    assert_same_events(derived := load_events([path]), frame)
    assert "The jets' value is used" in capsys.readouterr().err
    assert [named.mass[0, 0], *named.features[0]] == pytest.approx([3013.04, 0.3296, derived.features[0, 4]])
    assert "Write lhco.mJJ" in refusal(path, cut="mJJ > 1")
    from_jets = load_events([path], mass=["mJJ = lhco.mJJ"], features=["`2 R` = 2 * lhco.delta_R"], cut="mJJ < 9")
    assert (from_jets.mass_names, from_jets.feature_names, from_jets.unit) == (("mJJ",), ("2 R",), "TeV")
    assert np.array_equal(from_jets.mass, derived.mass)
    assert from_jets.features[:, 0] == pytest.approx(2 * derived.features[:, 4])
    copied = save(frame.assign(mJJ=derived.mass[:, 0]), tmp_path / "copied.h5")
    assert load_events([copied], mass=["mJJ"], cut="mJJ > 0").unit == "TeV"
