"""`limit --scan`, as users call it."""

import html
import json
import sys

import numpy as np
import pytest
import yaml
from datacard_reader import Card
from hepdata_validator.full_submission_validator import FullSubmissionValidator
from support import ROOT, command, with_pyhf

import sigma_lightning as sl
from sigma_lightning.workflows.provenance import data_digest

MASSES = [130, 150, 170]


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    rng, folder = np.random.default_rng(3), tmp_path_factory.mktemp("scan")
    data = {"path": {"m": np.r_[100 + rng.exponential(40, 20_000), rng.normal(150, 3, 90)]}, "mass": "m"}
    sl.scan(None, folder, data=data, resolution="2%", range=(120, 180), labels={"m": "$m_X$ [GeV]"})
    return folder


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning")  # the validator leaves its files open
def test_the_command_needs_no_torch_and_hands_its_limits_to_others(scan, tmp_path):
    (tmp_path / "eff.csv").write_text("Mass;Efficiency\n160;0,4\n100;0,1\n")
    code = "import sys; from sigma_lightning.cli import main; main(); print('torch' in sys.modules)"
    flags = "--out", "out", "--luminosity", "10", "--efficiency", "eff.csv", "--yield_error", "0.1"
    printed = command("-c", code, "limit", "--scan", str(scan), *flags, cwd=tmp_path, program=sys.executable)
    assert "σ = 2% of the mass" in printed and "covers only 120.0 to 15" in printed and printed.endswith("False\n")
    curve = json.loads(((out := tmp_path / "out") / "limit.json").read_text())["curve"]
    assert len(curve) == 42 and curve[-1]["cross_section"] is None
    for point in curve[:28:9]:
        exposure = 10 * (0.1 + 0.005 * (point["mass"] - 100))
        assert point["cross_section"]["observed"] == pytest.approx(point["observed"] / exposure)
    point = max(curve, key=lambda each: each["observed"] / each["expected"][2])
    _, cls = with_pyhf(json.loads((out / point["workspace"]).read_text()))
    assert cls(0.99)[0] > 0.05 > cls(1.01)[0]
    for band, expected in enumerate(np.divide(point["expected"], point["observed"]), 1):
        assert cls(0.97 * expected)[band] > 0.05 > cls(1.03 * expected)[band]
    card = Card((out / point["workspace"].replace("workspaces", "datacards")).with_suffix(".txt"))
    assert card.cls(0.97)[0] > 0.05 > card.cls(1.03)[0]
    assert FullSubmissionValidator(autoload_remote_schemas=False).validate(directory=str(out / "hepdata"))
    table = yaml.safe_load((out / "hepdata" / "limits_curve_events.yaml").read_text())
    assert table["independent_variables"][0]["header"] == {"name": "$m_X$", "units": "GeV"}
    observed = [each["observed"] for each in curve]
    assert [each["value"] for each in table["dependent_variables"][0]["values"]] == pytest.approx(observed, rel=1e-3)
    drawn = json.loads((out / "figures" / "limits.json").read_text())["panels"][0]["series"]["observed"]
    assert drawn["y"] == pytest.approx(observed, rel=1e-5)


def test_a_blind_limit_is_the_expected_one_and_holds_no_real_count(scan, tmp_path):
    real, blind = (sl.limit(scan=scan, out=tmp_path / str(b), mass=MASSES, blind=b)["curve"] for b in (False, True))
    assert [each["expected"] for each in blind] == [each["expected"] for each in real]
    assert {each["observed"] for each in blind} == {None}
    stored = json.loads((tmp_path / "True" / blind[1]["workspace"]).read_text())
    assert stored["observations"][0]["data"] == pytest.approx(stored["channels"][0]["samples"][1]["data"], rel=1e-3)
    assert "blind" in html.unescape((tmp_path / "True" / "report.html").read_text())


def test_a_formula_gives_the_efficiency_and_a_crosscheck_the_spurious_signal(scan, tmp_path):
    measured = [{"mass": mass, "width": 0.02 * mass, "events": 100} for mass in MASSES]
    (tmp_path / "crosscheck.json").write_text(
        json.dumps(stored := {"mass_name": "m", "data": "", "spurious_signal": {"curve": measured}})
    )
    with pytest.raises(sl.SigmaError, match="is of other files"):
        sl.limit(scan=scan, out=tmp_path / "out", spurious=tmp_path)
    (tmp_path / "crosscheck.json").write_text(json.dumps(stored | {"data": data_digest(sl.load(scan)["provenance"])}))
    options = {"scan": scan, "out": tmp_path / "out", "mass": MASSES}
    plain = sl.limit(**options)["curve"]
    found = sl.limit(**options, luminosity=2, efficiency="m / 400", spurious=tmp_path)["curve"]
    for before, after in zip(plain, found, strict=True):
        assert after["expected"][2] == pytest.approx(np.hypot(before["expected"][2], 196), rel=0.03)
        assert after["cross_section"]["observed"] == pytest.approx(after["observed"] * 200 / after["mass"])
    with pytest.raises(sl.SigmaError, match="no spurious signal near 120"):
        sl.limit(**options | {"mass": [120]}, spurious=tmp_path)
    with pytest.raises(sl.SigmaError, match="is for a peak of the width 2"):
        sl.limit(**options, spurious=tmp_path, resolution="1%")


@pytest.mark.parametrize("top", [1000, 150], ids=["run out", "cut"])
def test_masses_above_the_last_event_have_a_limit_of_three_unless_a_cut_ends_the_data(tmp_path, top):
    mass = 100 + np.random.default_rng(0).exponential(20, 2000)
    sl.scan(
        None, tmp_path, data={"path": {"m": mass[mass < top]}, "mass": "m"}, resolution=8, range=(140, 400), width=100
    )
    last = sl.limit(scan=tmp_path, out=tmp_path / "out")["curve"][-1]
    if top == 150:
        assert last["mass"] < 151
    else:
        assert (last["mass"], last["width"]) == pytest.approx((400, 8), rel=0.002)
        assert [last["observed"], *last["expected"]] == pytest.approx([-np.log(0.05)] * 6, rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mass": [110]}, "not where the scan has searched. Choose from 120"),
        ({"mass": [float("nan")]}, "not where the scan has searched"),
        ({"resolution": "5%"}, "Give that --resolution to `scan`"),
        ({"luminosity": 10}, "both --luminosity and --efficiency"),
        ({"luminosity": -1, "efficiency": 1}, "must be positive"),
        ({"luminosity": 1, "efficiency": 30}, "is 30 at the mass 120"),
        ({"luminosity": 1, "efficiency": "pt / 3"}, "may name only the mass, m"),
        ({"luminosity": 1, "efficiency": "absent.csv"}, "Cannot read absent.csv"),
        ({"luminosity": 1, "efficiency": "m,eff\n1,0.1\n2,0.2\n"}, "enclose none of the tested masses"),
        ({"luminosity": 1, "efficiency": "m,eff\n100,0.1\n100,0.2\n200,0.2\n"}, "two values for one mass"),
        ({"luminosity": 1, "efficiency": "x,y\n100,0.1\n200,0.2\n"}, "with the names m and efficiency"),
        ({"position_error": 0.1}, "moves a peak by 5 widths"),
        ({"window": (120, 140)}, "--window is for a simulated signal"),
        ({"spurious": "."}, "has no crosscheck.json"),
        ({"scan": ROOT / "tests" / "stored" / "classifiers-v1"}, "of an earlier release"),
        ({"scan": None}, "needs --scan for a generic peak, or --run and --signal"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(scan, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    if "\n" in str(options.get("efficiency")):
        (tmp_path / "table.csv").write_text(options["efficiency"])
        options = options | {"efficiency": "table.csv"}
    with pytest.raises(sl.SigmaError, match=message):
        sl.limit(**{"scan": scan, "out": "out"} | options)
    assert not (tmp_path / "out").exists()
