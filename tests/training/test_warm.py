import numpy as np
import pytest
from support import TINY, write_columns

import sigma_lightning as sl
from sigma_lightning.training import warm
from sigma_lightning.workflows.fitting import refit_job


def test_thinning_keeps_the_anchors_and_a_thin_tail_whole():
    mass = 2.6 + np.random.default_rng(0).exponential(0.4, 200_000)
    kept = warm.kept_events(mass, sl.Window(3.3, 3.7), 0.75, seed=0)
    assert kept[mass > 3.0].all() and kept[mass < 2.85].mean() == pytest.approx(0.1, abs=0.01)
    assert warm.kept_events(mass, sl.Window(3.3, 3.7), 1.5, seed=0)[mass > 2.7].all()


@pytest.mark.slow
@pytest.mark.release
def test_a_warm_refit_learns_added_events_in_fewer_steps_and_keeps_the_rest(tmp_path):
    rng = np.random.default_rng(0)
    background = {"m": rng.uniform(0, 10, 20_000), "x": rng.normal(size=20_000), "y": rng.normal(size=20_000)}
    signal = {name: rng.normal(mean, 0.15, 400) for name, mean in (("m", 5), ("x", 1.5), ("y", -1.5))}
    data, added = write_columns(tmp_path / "data.h5", **background), write_columns(tmp_path / "added.h5", **signal)
    settings = {"data": {"mass": "m", "features": ["x", "y"]}, "schedule": {"start": 30}, "trainer": {"max_epochs": 30}}
    run = sl.fit(data, tmp_path / "run", [TINY, settings])
    refit_job(tmp_path / "warm", run, str(added), warm_in=sl.Window(4.5, 5.5))
    refit = sl.Run(tmp_path / "warm")
    before, after = (sl.FlowMatching.load_from_checkpoint(each.checkpoints[0]) for each in (run, refit))

    def gain(events):
        columns = np.c_[events["x"], events["y"]][:400], events["m"][:400]
        return float((after.log_prob(*columns) - before.log_prob(*columns)).mean())

    assert refit.manifest["finished"] and [entry["step"] for entry in refit.manifest["checkpoints"]] == [150]
    assert gain(signal) > 1 and abs(gain(background)) < 0.06


def test_events_added_to_a_known_dataset_are_those_of_a_new_reading(run, tmp_path):
    events = run.dataset.events[:5]
    columns = dict(zip(events.mass_names + events.feature_names, np.c_[events.mass, events.features].T, strict=True))
    added, found = write_columns(tmp_path / "added.h5", **columns), []
    for known in (None, run.dataset):
        (data := run.datamodule()).set_added(str(added), known)
        found.append([data.identity, data.summary, *(each.tolist() for each in data.splits["train"])])
    assert found[0] == found[1] and data.summary["count"] == len(run.dataset.events) + 5


def test_another_optimiser_is_refused(run, tmp_path):
    assert warm.refusal(run) is None
    other = sl.Run(run.path)
    other.manifest["settings"]["model"]["optimizer"]["schedule"] = "constant"
    with pytest.raises(sl.SigmaError, match=r"one cycle\. Use --refit fresh"):
        sl.inject(other, (3.3, 3.7), tmp_path, refit="warm")
    assert not any(tmp_path.iterdir())
