import numpy as np
import pytest
from scipy import optimize, stats

from sigma_lightning import Window
from sigma_lightning.inference import counting as s
from sigma_lightning.inference.trials import global_significance

WINDOWS = [Window(round(2.9 + i / 10, 1), round(3.3 + i / 10, 1)) for i in range(14)]


def counts(observed, nominal=400.0):
    return [s.Count(1e-3, 0.0, round(observed), round(3 * nominal), nominal)]


def assess(searched):
    return s.assess_windows(searched, searched)


@pytest.mark.parametrize(("n", "b", "error"), [(150, 100, 10), (60, 100, 20), (0, 12, 3), (400, 140, 18)])
def test_z_is_the_numerical_profile_likelihood(n, b, error):
    tau = b / error**2

    def deviance(mean):  # of the count, and of the auxiliary measurement b·tau
        return 2 * (stats.poisson.logpmf(n, max(n, 1e-12)) - stats.poisson.logpmf(n, mean)) + 2 * tau * (
            mean - b - b * np.log(mean / b)
        )

    best = optimize.minimize_scalar(deviance, bounds=(1, 500), method="bounded").fun
    assert s.poisson_z(n, b, error) == pytest.approx(np.sign(n - b) * np.sqrt(best), abs=1e-4)


def test_trials_corrections_match_simulated_maxima():
    z = np.random.default_rng(0).normal(size=(4000, 3))
    largest = z[np.arange(4000), np.abs(z).argmax(1)]
    assert stats.kstest([s.largest_deviation(value, 3) for value in largest], "norm").pvalue > 0.01
    assert stats.kstest([global_significance(value, 3)[0] for value in z.max(1)], "uniform").pvalue > 0.01
    assert 49.9 < global_significance(50, 30)[1] < 50 and global_significance(-40, 30) == (1.0, 0.0)


def test_a_common_non_closure_is_no_excess():
    verdicts = assess({window: counts(560) for window in WINDOWS})
    assert [verdict.expected for verdict in verdicts.values()] == pytest.approx([560] * 14)


def test_one_signal_inflates_the_non_closure_nowhere():
    signal = Window(3.45, 3.55)
    searched = {w: counts(440 + 1500 * s.overlap(w, signal)) for w in WINDOWS}
    verdicts = assess(searched)
    assert [v.working_points[0].non_closure for v in verdicts.values()] == pytest.approx([0.1] * 14)
    assert all((verdict.local_z > 8) == s.overlap(window, signal) for window, verdict in verdicts.items())


def test_a_signal_in_a_control_window_is_masked_too():
    usable = {Window(0, 1): counts(2000), Window(1, 2): counts(440), Window(2, 3): counts(440)}
    (verdict,) = s.assess_windows({Window(1, 2): counts(440)}, usable).values()
    assert verdict.expected == pytest.approx(440)


def test_a_deficit_is_negative_and_a_lone_window_assumes_its_non_closure():
    (verdict,) = assess({WINDOWS[0]: counts(200)}).values()
    assert verdict.local_z < -2
    assert (verdict.working_points[0].reference_windows, verdict.expected) == (0, pytest.approx(488))


def test_scattered_non_closure_keeps_z_within_a_unit_normal():
    rng, apart = np.random.default_rng(0), [Window(i, i + 1) for i in range(8)]
    scans = [{w: counts(rng.poisson(400 * rng.normal(1.3, 0.12))) for w in apart} for _ in range(100)]
    z = np.array([verdict.local_z for scan in scans for verdict in assess(scan).values()])
    assert 0.4 < z.std() < 1 and np.mean(z > 2) < 0.023


def test_only_cuts_with_enough_events_are_used():
    rng = np.random.default_rng(0)
    found = {n: s.working_points(s.count(rng.random(n), rng.random(3 * n))) for n in (50, 300, 20_000)}
    assert {n: [p.efficiency for p in points] for n, points in found.items()} == {
        50: [],
        300: [0.1],
        20_000: [1e-2, 1e-3],
    }
