"""Each command's report shows the numbers of its JSON result, and keeps the user's names as they are.

The commands run on a small table in which every name holds `AWKWARD`.
"""

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from report_reading import AWKWARD, Report, assert_shows, assert_table
from support import TINY

import sigma_lightning as sl

FILE, MASS, FEATURE, KIND = f"{AWKWARD}.csv", f"m{AWKWARD}", f"_x{AWKWARD}", f"kind{AWKWARD}"
CUT = f"`{KIND}` != '<i>&lt;$\\_$'"
DATA = {"mass": MASS, "features": [FEATURE, KIND], "cut": CUT, "label": "label"}
WINDOW = 1440, 1560
ONE_WINDOW = {"range": WINDOW, "width": 120, "workers": 1}


@pytest.fixture(scope="module")
def events():
    """A falling spectrum, and a peak of 1,300 events at 1500 that stands out in one feature."""
    rng, background, signal = np.random.default_rng(0), 12_000, 1300
    frame = pd.DataFrame(
        {
            MASS: np.r_[1000 + rng.exponential(400, background), rng.normal(1500, 15, signal)],
            FEATURE: np.r_[rng.normal(size=background), rng.normal(2, 0.3, signal)],
            KIND: rng.choice([AWKWARD, "plain", "<i>&lt;$\\_$"], background + signal, p=[0.5, 0.49, 0.01]),
            "weight": rng.uniform(1e-3, 2e-3, background + signal),
            "label": np.arange(background + signal) >= background,
        }
    )
    return frame[frame[MASS] < 2200]


@pytest.fixture(scope="module")
def file(events, tmp_path_factory):
    events.to_csv(path := tmp_path_factory.mktemp("reports") / FILE, index=False)
    return path


@pytest.fixture(scope="module")
def run(file):
    return sl.fit(file, file.with_name("run"), [TINY, {"data": DATA, "trainer": {"max_epochs": 2}}])


@pytest.fixture
def drawn(monkeypatch):
    """Each text that matplotlib draws as it stands, and not as mathematics."""
    texts, draw = set(), RendererAgg.draw_text

    def record(self, context, x, y, text, font, angle, ismath=False, mtext=None):
        texts.update([] if ismath else [text])
        return draw(self, context, x, y, text, font, angle, ismath, mtext)

    monkeypatch.setattr(RendererAgg, "draw_text", record)
    return texts


def read(folder, result):
    report = Report(folder)
    assert report.headline == result["answer"]
    return report


def goodness(record):
    return record and (record["chi2"], record["freedom"], record["p"])


def window_row(window):
    return {
        "Window": (window["low"], window["high"]),
        "Events": window["working_points"][0]["observed"],
        "Spectrum χ²/ndf": goodness(window["spectrum_goodness"]),
        "Local Z": window["local_z"],
        "Of a peak at": window["peak_mass"],
    }


def assert_claim(report, result):
    """The headline and the table of a scan whose first peak is its only claim."""
    first, sizes = result["peaks"][0], ("signal_events", "signal_events_error")
    keys = "low", "high", "mass", "mass_error", "width", "width_error", *sizes, "local_z", "global_z"
    assert_shows(report.sentence(f"There is an excess in {MASS} "), *(first[key] for key in keys))
    rows = [
        {
            "Mass": (peak["mass"], peak["mass_error"]),
            "Width": (peak["width"], peak["width_error"]),
            "Events before any cut": tuple(peak[key] for key in sizes),
            "Seen in": {"spectrum": "the spectrum", "score": "the classifier", "compact": "a filter"}[peak["channel"]],
            "Local Z": peak["local_z"],
            "Global Z": peak["global_z"],
        }
        for peak in result["peaks"]
    ]
    assert_table(report.table("Global Z"), rows)


def test_a_spectrum_with_a_step_a_repeated_mass_and_a_peak_too_large_for_any_p(events, tmp_path, drawn):
    rng = np.random.default_rng(1)
    masses = np.r_[events[MASS], rng.normal(1500, 15, 2000), np.full(1234, 1900.0)]
    masses = masses[(masses > 1200) | (rng.random(len(masses)) < 0.4)]
    pd.DataFrame({MASS: masses}).to_csv(tmp_path / FILE, index=False)
    result = sl.scan(None, tmp_path / "out", data={"path": tmp_path / FILE, "mass": MASS}, range=(1380, 1620))
    report = read(tmp_path / "out", result)
    assert_claim(report, result)
    assert result["global_p"] < 1e-300 and report.sentence("global p-value").endswith("below 1e-300.")
    assert_table(report.table("Window"), [*map(window_row, result["windows"])])
    rows = [
        {"The background's structure": each["kind"], "At": each["mass"], "It acts from": (each["low"], each["high"])}
        for each in result["structures"]
    ]
    assert_table(report.table("It acts from"), rows)
    (gap,) = result["not_searched"]
    assert_table(
        report.table("Not searched"), [{"Not searched": 1900, "Events": gap["events"], "Reason": gap["reason"]}]
    )
    assert_shows(report.sentence("The fits leave out"), 1234, 1900)
    assert FILE in report.title and MASS in drawn


def test_a_weighted_spectrum_without_an_excess_and_its_calibration(file, events, tmp_path):
    data = {"path": file, "mass": MASS, "weight": "weight"}
    result = sl.scan(None, tmp_path, data=data, known=[1500], range=(1700, 1900))
    calibration = sl.calibrate(None, tmp_path, toys=4, workers=1)
    report = read(tmp_path, result)

    before, _, after = report.headline.rpartition("locally")
    assert before.startswith(f"No significant excess in {MASS} ")
    assert_shows(before.partition(", for peaks")[0], 1700, 1900)
    assert_shows(after, result["global_z"])
    assert_shows(report.sentence("global p-value"), result["global_p"])
    weights = events["weight"]
    assert_shows(report.sentence("have weights"), len(events), weights.sum(), weights.sum() ** 2 / (weights**2).sum())
    known = [
        {
            "Known peak": (peak["mass"], peak["mass_error"]),
            "Width": (peak["width"], peak["width_error"]),
            "Events": (peak["events"], peak["events_error"]),
        }
        for peak in result["known_peaks"]
    ]
    assert_table(report.table("Known peak"), known)
    assert_table(report.table("Spectrum χ²/ndf"), [*map(window_row, result["windows"])])

    def empirical(p):
        return (p["at_most"], 0.95) if p["p"] is None else (p["p"], 0.68, *p["interval"])

    overall = calibration["global"]
    assert calibration["answer"] in report.texts
    assert_shows(report.sentence("toys reach"), overall["above"], 4, *empirical(overall))
    assert_shows(report.sentence("The asymptotic value"), overall["asymptotic_p"])
    rows = [
        {
            "Window": (window["low"], window["high"]),
            "Toys' mean Z": window["mean"],
            "Width": window["width"],
            "Toys that fail a check": window["failed"],
            "Local Z": window["local_z"],
            "Toys above it": window["local"]["above"],
            "Empirical p": empirical(window["local"]),
            "Asymptotic p": window["local"]["asymptotic_p"],
        }
        for window in calibration["windows"]
    ]
    assert_table(report.table("Empirical p"), rows)


def test_the_scan_of_a_run(run, events, tmp_path, drawn):
    report = read(tmp_path, result := sl.scan(run, tmp_path, **ONE_WINDOW))
    assert_claim(report, result)
    assert 0 < result["global_p"] < 1e-100
    assert_shows(report.sentence("global p-value"), result["global_p"])
    rows = [
        window_row(window)
        | {
            "Score χ²/ndf": goodness(window["score_goodness"]),
            "Spectrum Z": window["spectrum_z"],
            "Score Z": "no claim" if window["failed_check"] else window["score_z"],
        }
        for window in result["windows"]
    ]
    assert_table(report.table("Window"), rows)
    feature, kind = result["peaks"][0]["features"]
    centre, spread = ((feature[key], feature[f"{key}_error"]) for key in ("centre", "spread"))
    assert_shows(report.sentence(f"Its events lie at {FEATURE} = "), *centre, spread[0])
    assert_shows(report.sentence(f"Their {FEATURE} peaks at"), *centre, *spread)
    rows = [
        {
            "Column": each["name"],
            "Centre": centre if each is feature else None,
            "Spread": spread if each is feature else None,
            "Median": (each["quantiles"][1], each["quantile_errors"][1]) if each is feature else ...,
            "Central 68%": tuple(each["quantiles"][::2]),
            "The background's 68%": tuple(each["background_quantiles"][::2]),
            "Separation": (each["separation"], each["separation_error"]),
        }
        for each in (feature, kind)
    ]
    assert_table(report.table("Separation"), rows)
    assert_shows(report.sentence(f"The cut {CUT} keeps"), events[KIND].isin([AWKWARD, "plain"]).sum(), len(events))
    assert FILE in report.title and {MASS, FEATURE, KIND} <= drawn


def test_a_blind_scan(run, tmp_path, drawn):
    report = read(tmp_path, result := sl.scan(run, tmp_path, blind=True, **ONE_WINDOW))
    (window,) = result["windows"]
    checks = {
        "Window": WINDOW,
        "p of the spectrum's χ²": window["sideband_checks"]["spectrum_p"],
        "p of the score's χ²": window["sideband_checks"]["score_p"],
        "Check": "fails" if window["failed_check"] else "passes",
        "Z of the pseudo-data": window["local_z"],
    }
    assert_table(report.table("Check"), [checks])
    limits = {
        "no cut" if each["efficiency"] == 1 else f"cut at {each['efficiency']:g}": each["expected_limit"]
        for each in window["sensitivity"]
    }
    assert_table(report.table("no cut"), [{"Expected 95% limit, in events": WINDOW, **limits}])
    assert FILE in report.title and MASS in drawn


def test_an_evaluation(run, tmp_path, drawn):
    report = read(tmp_path, result := sl.evaluate(run, sl.Interpolator(run).template(WINDOW), tmp_path, workers=1))
    assert_shows(report.headline, result["auc"], 0.5, result["sic_at_1e-3"], 1e-3, result["background_events_at_1e-3"])
    assert_shows(report.sentence(f"{FILE}: "), result["data_events"], result["template_events"], 2, 0)
    assert_shows(report.sentence("The maximum is"), result["max_sic"], result["evaluation_signal"])
    count = result["counts"][1]  # the only cut that so few events support, apart from the loosest
    row = {"Template efficiency": count["efficiency"], "Data": count["observed"], "Template, scaled": count["nominal"]}
    assert_table(report.table("Ratio"), [row | {"Ratio": count["observed"] / count["nominal"]}])
    first = result["feature_ranking"][0]
    row = {"Feature": FEATURE, "Excess lost when scrambled": first["lost"], "Classifiers that use it": first["used"]}
    assert_table(report.table("Feature")[:1], [row])
    assert {FEATURE, KIND} <= drawn


def test_an_injection(run, tmp_path):
    options = {"sizes": [500], "methods": ["polynomial"], "refit": "warm", "workers": 1}
    report = read(tmp_path, result := sl.inject(run, (1700, 1850), tmp_path, **options))
    (rank,), (_, added) = result["ranking"], result["rows"]
    assert_shows(report.headline, 5, 500, added["in_window"] / np.sqrt(result["data_events"]), added["local_z"])
    ranking = {
        "Method": "polynomial",
        "Smallest size found at 5σ": rank["smallest_found"],
        "Z with nothing added": rank["baseline_z"],
        "Mean gain in Z": rank["mean_gain"],
    }
    assert_table(report.table("Mean gain in Z"), [ranking])
    rows = [
        {
            "Method": "polynomial",
            "Added": row["size"],
            "Best cut keeps": row["efficiency"],
            "Observed": row["observed"],
            "Expected": (row["expected"], row["expected_error"]),
            "Z": row["local_z"],
            "Share in the template": (row["in_template"], row["in_template_error"]) if row["size"] else None,
        }
        for row in result["rows"]
    ]
    assert_table(report.table("Added"), rows)
    means = report.sentence("with mean")
    assert_shows(means, *result["signal_mean"].values())
    assert all(f"{name} = " in means for name in (MASS, FEATURE, KIND))


def test_a_limit(run, file, tmp_path):
    options = {"window": WINDOW, "sizes": [100], "retrainings": 1, "luminosity": 139, "acceptance": [0.3], "workers": 1}
    report = read(tmp_path, result := sl.limit(run, file, tmp_path, yield_error=0.025, **options))
    (signal,) = result["signals"]
    assert signal["at_most"] and signal["observed"] > signal["expected"][2] == 100

    def figures(limit):
        return limit["observed"], limit["expected"][2]

    assert_shows(report.sentence(f" of {FILE}, or "), 0.95, *figures(signal), *figures(signal["cross_section"]))
    assert_shows(report.sentence("The spectrum alone gives"), *figures(signal["inclusive"]))
    assert_shows(report.sentence("CLs limits"), 0.025, 0, 0)
    assert_shows(report.sentence(" lie in "), signal["signal_events"], signal["share_in_window"], *WINDOW)
    for title, own, alone in (
        ("Limits in events", signal, signal["inclusive"]),
        ("Limits in fb", signal["cross_section"], signal["inclusive_cross_section"]),
    ):
        row = {title: f"{FILE} (at most)", "Mass": signal["mass"], "Observed": own["observed"]}
        row |= zip(("−2σ", "−1σ", "Expected", "+1σ", "+2σ"), own["expected"], strict=True)
        row |= zip(("Spectrum alone", "Expected'"), figures(alone), strict=True)
        assert_table(report.table(title), [row])
    rows = [
        {
            "Size": size["events"],
            "Signal that passes a 1% cut, on pseudo-data": tuple(each["efficiency"] for each in size["on_pseudo_data"]),
            "On the data": tuple(each["efficiency"] for each in size["on_data"]),
        }
        for size in signal["sizes"]
    ]
    assert_table(report.table("Size"), rows)


def test_a_study(file, tmp_path, drawn):
    config = {"name": AWKWARD, "data": str(file), "fit": [TINY, {"data": DATA, "trainer": {"max_epochs": 1}}]}
    config |= {"n_signal": [300], "methods": ["linear"], "seeds": [1, 2], "window": list(WINDOW), "members": 2}
    config |= {"published_sic": {"linear": {300: 4.75}}}
    report = read(tmp_path, result := sl.study(config, tmp_path, workers=1))

    def spread(key):
        values = [row[key] for row in result["rows"]]
        return np.median(values), min(values), max(values)

    case = {"Method": "linear", "Injected": 300}
    sic = {"SIC at 1e-3": spread("sic_at_1e-3"), "Largest SIC": spread("max_sic")}
    assert_table(report.table("Seeds"), [{**case, "Seeds": 2, **sic, "AUC against background": spread("auc")}])
    published = {"Figure": "SIC at 1e-3", **case, "This study": spread("sic_at_1e-3"), "Published": 4.75}
    assert_table(report.table("Published"), [published])
    fit, sampling = spread("fit_seconds")[0], spread("sampling_seconds")[0]
    timing = {"One fit [s]": fit, "One template [s]": sampling, "Ten windows [s]": fit + 10 * sampling}
    assert_table(report.table("One fit [s]"), [{"Method": "linear", **timing}])
    assert report.headline.startswith(f"{AWKWARD}: ") and AWKWARD in drawn
