import numpy as np

from sigma_lightning import Window
from sigma_lightning.data.loading import load_events
from sigma_lightning.inference.planner import Planner, turn_on
from sigma_lightning.templates.anchors import Sampling


def test_default_windows_start_above_the_turn_on_and_all_have_sidebands(toy):
    events = load_events([toy])
    planner = Planner(events[~events.label], "polynomial", Sampling())
    windows = [window for window in planner.windows(None, None, None) if not planner.default_refusal(window)]
    assert 2.4 < planner.turn_on < 2.8 and planner.turn_on + 0.2 <= windows[0].low[0] <= 3.2
    assert len(windows) >= 4 and not any(planner.refusal(window) for window in windows)


def test_a_range_includes_its_last_window_and_a_short_scan_gets_controls(toy):
    planner = Planner(load_events([toy]), "polynomial", Sampling())
    windows = planner.windows([2.9, 4.7], 0.4, 0.1)
    assert (len(windows), windows[4], windows[-1]) == (15, Window(3.3, 3.7), Window(4.3, 4.7))
    assert planner.controls(windows) == []
    assert planner.controls([Window(3.7, 4.1)]) == [Window(3.3, 3.7), Window(4.1, 4.5)]


def test_a_peak_in_mid_spectrum_is_no_turn_on():
    rng = np.random.default_rng(0)
    assert turn_on(np.concatenate([rng.uniform(0, 1, 5000), rng.normal(0.5, 0.01, 2000)])) is None
    assert turn_on(np.concatenate([rng.exponential(1, 50_000), rng.normal(0.3, 0.01, 1000)])) is None
    assert all(turn_on(rng.uniform(size=5000)) is None for _ in range(20))
