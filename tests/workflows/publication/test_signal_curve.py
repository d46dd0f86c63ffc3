"""Limits with variations and between two masses, on the shared run, whose data hold 400 signal events at 3.5 TeV."""

import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml
from datacard_reader import Card
from hepdata_validator.full_submission_validator import FullSubmissionValidator

import sigma_lightning as sl
from sigma_lightning.inference.limits.cls import Limit
from sigma_lightning.inference.limits.exclusion import LimitsAtSize, Retraining
from sigma_lightning.inference.spectrum.discovery import search_spectrum
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.workflows.provenance import data_digest, provenance
from sigma_lightning.workflows.publication.hypotheses import SearchedData
from sigma_lightning.workflows.publication.limit_search import LimitSearch
from sigma_lightning.workflows.publication.spurious import SpuriousSignal
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.stages import Stages

OPTIONS = {"sizes": [150], "retrainings": 1, "workers": 1}


def signal(folder, mass, seed):
    table = pd.read_hdf(sl.simulate(folder / f"{mass}.h5", 1, 1500, seed=seed, resonance=mass)).query("label == 1")
    return table.assign(weight=np.random.default_rng(seed).lognormal(0, 0.2, len(table)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:unclosed file.*hepdata")  # the validator leaves them open
def test_the_curve_shows_an_excess_between_two_masses_and_variations_reach_every_output(run, tmp_path):
    signals = [signal(tmp_path, 3.85, 1), signal(tmp_path, 3.15, 2)]
    heavier = [[table.assign(mj1=1.4 * table.mj1, mj2=1.4 * table.mj2)] for table in signals]
    measured = [{"mass": mass, "width": 0.14, "events": 30} for mass in np.arange(3, 4, 0.05)]
    (tmp_path / "crosscheck.json").write_text(
        json.dumps(
            {"mass_name": "mJJ", "data": data_digest(provenance(run, {})), "spurious_signal": {"curve": measured}}
        )
    )
    options = {
        "varied_weights": "pdf=1.1 * weight,0.8 * weight",
        "varied_files": {"jms": heavier},
        "spurious": tmp_path,
    }
    options |= {"mass": [3.85, 3.15], "luminosity": 10.0, "acceptance": [0.4, 0.2], **OPTIONS}
    found = sl.limit(run, signals, out := tmp_path / "limit", **options)

    curve = found["curve"]
    mass, observed, expected = (np.array([point[key] for point in curve]) for key in ("mass", "observed", "expected"))
    assert [point["simulated"] for point in curve] == [True, *[False] * (len(curve) - 2), True]
    assert np.diff(mass).min() > 0 and np.diff(mass).max() < 0.16 and all(point["joined"] for point in curve[1:])
    assert [observed[-1], observed[0]] == [each["observed"] for each in found["signals"]]
    assert abs(mass[observed.argmax()] - 3.5) < 0.1 and observed.max() > max(400, 1.5 * observed[[0, -1]].max())
    assert expected[:, 2].max() < 300 and "between the simulated masses" in found["answer"]
    in_fb = [point["cross_section"]["observed"] for point in curve]
    assert in_fb == pytest.approx(observed / np.interp(mass, [3.15, 3.85], [2, 4]), rel=1e-4)

    pdf, jms = (first := found["signals"][0])["variations"]
    assert pdf["yield_change"] == pytest.approx([-0.2, 0.1]) and pdf["efficiency_change"] == pytest.approx(
        [0, 0], abs=1e-9
    )
    assert jms["efficiency_change"][1] < -0.3 and jms["down"] is None and first["weight"] == "weight"
    (trained,) = first["sizes"][0]["on_data"]
    (pseudo, _), page = first["sizes"][0]["on_pseudo_data"], (out / "report.html").read_text()
    assert pseudo["variations"]["jms"]["expected_without"] < 0.9 * pseudo["expected"][2] and "-20.0% / +10.0%" in page
    for channel in json.loads((out / trained["workspace"]).read_text())["channels"]:
        own, background = (
            {(each["name"], each["type"]) for each in sample["modifiers"]} for sample in channel["samples"]
        )
        assert own >= {("pdf", "normsys"), ("jms", "normsys"), ("jms", "histosys")}
        assert (("spurious_signal", "histosys") in background) == (channel["name"] == "spectrum")
    assert {"pdf", "jms", "spurious_signal"} <= Card(out / trained["datacard"]).ranges.keys()

    validator = FullSubmissionValidator()
    assert validator.validate(directory=str(out / "hepdata")), validator.get_messages()
    table = yaml.safe_load((out / "hepdata" / "limits_curve_cross_section.yaml").read_text())
    assert [cell["value"] for cell in table["dependent_variables"][0]["values"]] == pytest.approx(in_fb, rel=1e-3)


@pytest.fixture(scope="module")
def data(run):
    fit = FitOptions.of(None)
    return SearchedData(run, fit.search(fit.spectrum(run.dataset.events)), "polynomial", Stages.of(run), False, None)


def test_a_wide_signals_spurious_size_bounds_what_its_own_fit_gives(data):
    """The background is wrong by a bump. Narrow peaks measure that, as a crosscheck would."""
    wrong = MassPeak.at(4.0, 0.14, 0)
    spectrum = data.expectation.spectrum
    counts = spectrum.counts + 20 * spectrum.folded(wrong.shares(spectrum.edges))
    distorted = search_spectrum(replace(spectrum, counts=counts))

    def fitted(mass, width):
        return abs(distorted.measure([distorted.probe([mass], [width])])[0][0])

    masses = np.arange(3.4, 4.6, 0.05)[:, None]
    measured = SpuriousSignal(Path(), masses, 0 * masses + 0.06, np.array([fitted(*mass, 0.06) for mass in masses]))
    own = replace(data, spurious=measured)
    assert own.spurious_signal(MassPeak.at(4.0, 0.03)) == pytest.approx(fitted(4.0, 0.06))
    assert 1.5 * fitted(4.0, 0.06) < fitted(4.0, 0.14) < own.spurious_signal(wrong) < 2 * fitted(4.0, 0.14)


def test_the_classifiers_window_follows_the_signal_and_not_a_choice(data):
    peak, given = MassPeak.at(3.5, 0.12), [None, sl.Window(3.3, 3.7), sl.Window(3.17, 3.57), sl.Window(3.23, 3.77)]
    (own,) = {data.window_for(peak, window) for window in given}
    assert own.edges == pytest.approx([3.26, 3.74], abs=0.01)
    assert data.window_for(peak, aside := sl.Window(3.7, 4.1)) == aside

    narrow = data.window_for(MassPeak.at(3.5, 0.005))  # it widens until it has a classifier's 300 events
    assert 300 <= data.background(narrow).events < 300 * 2**0.5


@pytest.mark.parametrize(
    ("crossing", "trained"), [(120, [100, 141]), (300, [100, 141, 200, 282, 400]), (60, [50, 70, 100, 141])]
)
def test_between_two_masses_sizes_are_added_until_they_enclose_the_observed_limit(crossing, trained):
    """A classifier's limit is crossing² / size. The spectrum alone expects 400, and the neighbours suggest 120."""
    samples = SimpleNamespace(most_trained=1000, added_weight=1.0)
    plan = SimpleNamespace(
        refusal=None, observed=True, settings=SimpleNamespace(sizes=None), hypothesis=SimpleNamespace(samples=samples)
    )
    search = LimitSearch(plan, np.full(5, 0.3))
    search.inclusive = Limit(400.0, [200, 300, 400, 550, 750])
    while sizes := search.next_sizes():
        for size in sizes:
            found = LimitsAtSize(size, [Retraining(crossing**2 / size, [], 0.0, 0.5)], [])
            search.jobs[size] = SimpleNamespace(result=lambda found=found: found)
    assert sorted(search.jobs) == pytest.approx(trained, abs=1) and search.limit.observed == pytest.approx(crossing)
