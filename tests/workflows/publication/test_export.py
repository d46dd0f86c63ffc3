"""`export`: pyhf and the cards against the scan's own results, and the plots' numbers."""

import json
import shutil

import numpy as np
import pandas as pd
import pyhf
import pytest
import uproot
import yaml
from datacard_reader import Card
from hepdata_validator.full_submission_validator import FullSubmissionValidator
from support import ROOT, categories_of, discover_bins, reference_file

import sigma_lightning as sl
from sigma_lightning.inference.limits.cls import ClsCalculator
from sigma_lightning.inference.limits.window_likelihood import score_likelihood
from sigma_lightning.inference.score.category_fit import CategoryFit
from sigma_lightning.inference.score.design import CategoryLayout, SignalPattern
from sigma_lightning.inference.windows.peaks import MassPeak
from sigma_lightning.inference.windows.regions import Region
from sigma_lightning.workflows.publication.workspaces import workspace


def falling(events, signal, seed, width=0.04, weighted=False):
    rng = np.random.default_rng(seed)
    mass = np.r_[1 + rng.exponential(0.6, events), rng.normal(2, width, signal)]
    table = {"m": mass[mass < 3.5], "w": 0.01 * rng.lognormal(0, 0.6, np.sum(mass < 3.5))}
    return {"path": table, "mass": "m", **({"weight": "w"} if weighted else {})}


def plane(signal):
    rng = np.random.default_rng(1)
    mass = np.r_[1 + rng.exponential(0.7, (8000, 2)), rng.normal([2, 1.6], [0.05, 0.04], (signal, 2))]
    return {"path": dict(zip("ab", mass[(mass < 3).all(1)].T, strict=True)), "mass": ["a", "b"]}


def exported(folder, data, formats=("pyhf", "combine"), **options):
    found = sl.scan(None, folder / "scan", data=data, **options)
    return found, windows_of(sl.export(folder / "scan", folder / "out", formats=formats))


def windows_of(out):
    return json.loads((out / "export.json").read_text())["windows"]


def check_workspace(specification, z, expected):
    """With the optimiser's defaults, pyhf has this Z, the limit 1 and this `expected` one, each to 3%."""
    pyhf.set_backend("numpy", "scipy")
    opened = pyhf.Workspace(specification)
    data, config = opened.data(model := opened.model()), model.config
    start = config.suggested_init(), config.suggested_bounds(), config.suggested_fixed()
    assert np.sqrt(pyhf.infer.test_statistics.q0(0.0, data, model, *start)) == pytest.approx(z, rel=0.03, abs=0.01)
    assert pyhf.infer.hypotest(0.97, data, model) > 0.05 > pyhf.infer.hypotest(1.03, data, model)
    median = pyhf.infer.hypotest(expected, data, model, return_expected=True)[1]
    assert median == pytest.approx(0.05, rel=0.1)  # which is 2% in the limit


def check_pyhf(out, window, z):
    specification = json.loads((out / "workspaces" / f"{window['name']}.json").read_text())
    check_workspace(specification, z, window["expected_limits"][2] / window["limit"])


def check_card(out, window, z):
    card = Card(out / "datacards" / f"{window['name']}.txt")
    assert card.z() == pytest.approx(z, rel=0.03) and card.cls(0.97)[0] > 0.05 > card.cls(1.03)[0]


def window_of(windows, peak):
    return next(each for each in windows if each["mass"] == peak["mass"])


@pytest.mark.filterwarnings("ignore::RuntimeWarning:(pyhf|scipy)")
class TestLikelihoods:
    @pytest.mark.parametrize(
        ("data", "has_rival"),
        [
            (falling(50_000, 200, 4), False),
            (falling(50_000, 330, 330), False),
            (falling(50_000, 700, 5, width=0.1), True),
            (falling(50_000, 280, 2, weighted=True), False),
            (falling(150, 16, 1), None),
        ],
        ids=["faint", "clear", "broad", "weighted", "few"],
    )
    def test_a_peak_of_the_spectrum_has_the_scans_z_and_the_limit_of_limit(self, tmp_path, data, has_rival):
        """Without a rival, nothing in the workspace is set from the scan's Z."""
        found, windows = exported(tmp_path, data, range=(1.8, 2.2), width=0.4)
        window = window_of(windows, peak := found["peaks"][0])
        check_pyhf(tmp_path / "out", window, peak["local_z"])
        check_card(tmp_path / "out", window, peak["local_z"])
        steps = window["z_steps"]
        assert (
            steps["scan_before_trials"] == pytest.approx(peak["local_z"]) and steps["after_trials"] == steps["local_z"]
        )
        assert has_rival in (None, steps.get("without_peak_held", 0) > 1.05 * peak["local_z"])
        assert has_rival in (None, "without_peak_held" in steps) and window["few_events"] == (has_rival is None)
        if not window["few_events"]:
            options = {"mass": [peak["mass"]], "resolution": peak["width"]}
            (point,) = sl.limit(scan=tmp_path / "scan", out=tmp_path / "limit", **options)["curve"]
            assert window["limit"] == pytest.approx(point["observed"], rel=0.03)

    def test_a_peak_that_no_window_has_tested_is_exported_too(self, tmp_path):
        """Its window has too few events. The background under it is nearly empty."""
        mass = np.r_[1 + (rng := np.random.default_rng(2)).exponential(0.6, 25), rng.normal(2, 0.02, 14)]
        found, windows = exported(tmp_path, {"path": {"m": mass}, "mass": "m"}, ["pyhf", "csv"])
        (window,) = json.loads((tmp_path / "out" / "export.json").read_text())["further_peaks"]
        assert window["mass"] == found["peaks"][0]["mass"] and all(each["mass"] != window["mass"] for each in windows)
        check_pyhf(tmp_path / "out", window, found["peaks"][0]["local_z"])
        table = pd.read_csv(tmp_path / "out" / "tables" / f"{window['name']}.csv")
        assert table.data.sum() == np.sum((mass > table.low.min()) & (mass < table.high.max())) >= 14

    def test_windows_without_a_peak_have_the_z_and_the_limit_of_the_whole_spectrum(self, tmp_path):
        found, windows = exported(tmp_path, falling(50_000, 0, 7), ["pyhf"], resolution="1.5%", range=(1.3, 2.6))
        notable = {each["mass"]: each for each in windows if each["uncorrected_z"] > 1.3}
        curve = sl.limit(scan=tmp_path / "scan", out=tmp_path / "limit", mass=list(notable))["curve"]
        assert len(notable) >= 2 and not found["peaks"]
        for window, point in zip(notable.values(), curve, strict=True):
            check_pyhf(tmp_path / "out", window, window["z_steps"]["scan_before_trials"])
            assert window["limit"] == pytest.approx(point["observed"], rel=0.03)
            assert window["expected_limits"] == pytest.approx(point["expected"], rel=0.03)
        assert [each["z_steps"]["after_trials"] for each in windows] == [each["local_z"] for each in found["windows"]]

    @pytest.mark.slow
    @pytest.mark.release
    def test_a_peak_in_two_masses(self, tmp_path):
        options = {"range": (1.8, 2.2, 1.4, 1.8), "width": (0.4, 0.4)}
        found, (window,) = exported(tmp_path, plane(90), ["pyhf", "combine", "csv", "root", "hepdata"], **options)
        check_pyhf(tmp_path / "out", window, found["peaks"][0]["local_z"])
        check_card(tmp_path / "out", window, found["peaks"][0]["local_z"])
        table = pd.read_csv(tmp_path / "out" / "tables" / "spectrum.csv")
        top = table.loc[table.signal.idxmax()]
        assert abs(top.low_1 - 2) < 0.1 > abs(top.low_2 - 1.6) and table.data.sum() == pytest.approx(
            len(plane(90)["path"]["a"])
        )

    @pytest.mark.parametrize(("events", "tightest"), [(150, 0.01), (100, 1e-4)], ids=["broad", "compact"])
    def test_the_categories_with_the_spectrum_have_the_scans_z(self, events, tightest):
        """Without the compact signal, the fit raises the last category's background manifold."""
        region, shape = Region.around(sl.Window(3.3, 3.7)), MassPeak.at(3.5, 0.08)
        background = np.outer(-np.diff([1, 0.1, tightest, 0]), 500 * np.exp(5.25 - 1.5 * region.centres[:, 0]))
        rng, pattern = np.random.default_rng(5), SignalPattern(shape, np.array([0.3, 0.3, 0.4]))
        counts = rng.poisson(background + events * np.outer(pattern.shares, shape.shares(region.edges)))
        categories = categories_of((0.1, tightest), counts, rng.poisson(4 * background) * region.inside)
        model = CategoryFit.for_peak(CategoryLayout(region, categories, region.usable), pattern)
        likelihood = score_likelihood(discover_bins(region.edges[0], counts.sum(0)), model, pattern)
        limit = ClsCalculator(likelihood.model).limit()
        check_workspace(workspace(likelihood.model, limit.observed), likelihood.z, limit.expected[2] / limit.observed)

    @pytest.mark.slow
    def test_a_window_with_its_score(self, scan, tmp_path):
        """The first window has a signal, and the spectrum gives the Z of the second."""
        scanned = json.loads((scan / "scan.json").read_text())["windows"]
        signal, quiet = windows_of(out := sl.export(scan, tmp_path / "out"))
        for window in (signal, quiet):
            check_pyhf(out, window, window["uncorrected_z"])
            # This run's spectrum and score disagree on the size, where the scan's Gaussian for the former is rough.
            assert window["uncorrected_z"] == pytest.approx(window["z_steps"]["scan_before_trials"], rel=0.12, abs=0.1)
            assert any(name.startswith("score_") for name in window["bins"])
        steps = signal["z_steps"]
        assert steps["scan_before_trials"] > steps["after_trials"] > steps["after_classifiers"] > steps["local_z"] > 5
        assert steps["local_z"] == scanned[0]["local_z"] and sum(signal["signal"]["shares"].values()) == pytest.approx(
            1
        )

        table = pd.read_csv(out / "tables" / "window_3p3_to_3p7.csv").query("low > 3.2999 and high < 3.7001")
        points = {point["efficiency"]: point for point in scanned[0]["working_points"]}
        assert set(table.efficiency) == set(points) > {1.0, signal["efficiency"]}
        for kept, rows in table.groupby("efficiency"):
            assert rows.data.sum() == points[kept]["observed"]
            assert rows.background.sum() == pytest.approx(points[kept]["expected"], rel=1e-3)
            assert np.linalg.norm(rows.background_error) < points[kept]["expected_error"] < rows.background_error.sum()
        tight = table[table.efficiency == table.efficiency.min()].sum()
        assert tight.signal == pytest.approx(tight.data - tight.background, rel=0.2)

    @pytest.mark.release
    @pytest.mark.parametrize(
        ("file", "cut", "masses"),
        [
            ("cms-dimuon-100k.csv", "same_sign == 0 and 7.5 < M < 12.5", [9.46, 10.02, 10.36]),
            ("cms-dimuon-100k.csv", "same_sign == 0 and M < 5", [3.097, 3.686]),
            ("cms-dimuon-phi.csv", None, [1.02]),
        ],
        ids=["upsilon", "psi", "phi"],
    )
    def test_real_resonances(self, tmp_path, file, cut, masses):
        found, windows = exported(tmp_path, {"path": reference_file(file), "mass": "M", "cut": cut}, ["pyhf"])
        assert sorted(peak["mass"] for peak in found["peaks"]) == pytest.approx(masses, rel=0.01)
        for peak in found["peaks"]:
            check_pyhf(tmp_path / "out", window_of(windows, peak), peak["local_z"])


@pytest.mark.filterwarnings("ignore:unclosed file.*hepdata")  # the validator leaves them open
def test_the_spectrum_with_its_fit_is_the_same_in_every_format(tmp_path):
    data = falling(20_000, 400, 3, weighted=True)
    found, _ = exported(tmp_path, data, ["csv", "root", "hepdata"], range=(1.8, 2.2), width=0.4)
    table, (mass, weight) = pd.read_csv(tmp_path / "out" / "tables" / "spectrum.csv"), data["path"].values()
    edges = np.r_[table.low, table.high.iloc[-1]]
    assert table.data.to_numpy() == pytest.approx(np.histogram(mass.clip(*edges[[0, -1]]), edges, weights=weight)[0])
    assert table.signal.sum() == pytest.approx(found["peaks"][0]["signal_events"], rel=1e-3)
    truth = -0.01 * np.exp(0.18) * 20_000 * np.diff(np.exp((1 - edges) / 0.6))
    assert 0.1 < np.mean(((table.background - truth) / table.background_error) ** 2) < 4
    assert np.std((table.data - table.background - table.signal) / table.data_error) == pytest.approx(1, abs=0.25)

    with uproot.open(tmp_path / "out" / "histograms.root") as file:
        stored = file["spectrum/background"]
        assert stored.axis().edges() == pytest.approx(edges) and stored.errors() == pytest.approx(
            table.background_error
        )
        assert file["window_1p8_to_2p2/signal"].values().sum() == pytest.approx(table.signal.sum(), rel=0.01)
    validator, folder = FullSubmissionValidator(), tmp_path / "out" / "hepdata_spectrum"
    assert validator.validate(directory=str(folder)), validator.get_messages()
    columns = yaml.safe_load((folder / "spectrum.yaml").read_text())["dependent_variables"]
    values = np.array([[cell["value"] for cell in column["values"]] for column in columns])
    assert values == pytest.approx(table[["data", "background", "signal"]].T.to_numpy())

    sl.export(tmp_path / "scan", tmp_path / "out", formats=["pyhf"])
    assert {path.name for path in (tmp_path / "out").rglob("[!.]*.*")} == {"export.json", "window_1p8_to_2p2.json"}


def test_the_export_of_a_blind_scan_has_no_real_peak(tmp_path):
    _, (window,) = exported(
        tmp_path, falling(5000, 1000, 3), ["csv", "hepdata"], range=(1.8, 2.2), width=0.4, blind=True
    )
    table = pd.read_csv(tmp_path / "out" / "tables" / "spectrum.csv").query("1.8 < low < 2.2")
    assert table.data.sum() < 900 and window["uncorrected_z"] < 3.5
    assert "Pseudo-data" in (tmp_path / "out" / "hepdata_spectrum" / "spectrum.yaml").read_text()


def test_a_scan_of_the_first_release_has_all_but_the_whole_spectrum(tmp_path, capsys):
    scan = shutil.copytree(ROOT / "tests" / "stored" / "classifiers-v1", tmp_path / "scan")
    (window,) = windows_of(out := sl.export(scan, tmp_path / "out"))
    assert "not the whole spectrum" in capsys.readouterr().err and not (out / "tables" / "spectrum.csv").exists()
    assert pd.read_csv(out / "tables" / f"{window['name']}.csv").efficiency.nunique() > 1
    check_card(out, window, window["uncorrected_z"])
