import numpy as np
from scipy import stats

from sigma_lightning.inference.trials import log_any, z_of
from sigma_lightning.scoring import counting as s


def test_trials_corrections_match_simulated_maxima():
    z = np.random.default_rng(0).normal(size=(4000, 3))
    assert stats.kstest(np.exp([log_any(stats.norm.logsf(value), 3) for value in z.max(1)]), "uniform").pvalue > 0.01
    assert 49.9 < z_of(log_any(stats.norm.logsf(50), 30)) < 50 and log_any(stats.norm.logsf(-40), 30) == 0


def test_only_cuts_with_enough_events_are_used():
    rng = np.random.default_rng(0)
    found = {n: s.working_points(s.count(rng.random(n), rng.random(3 * n))) for n in (50, 300, 20_000)}
    assert {n: [p.efficiency for p in points] for n, points in found.items()} == {
        50: [],
        300: [0.1],
        20_000: [1e-2, 1e-3],
    }
