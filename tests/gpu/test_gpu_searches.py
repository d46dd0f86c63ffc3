"""Templates and searches on a real GPU, against those of the same run on the CPU."""

import numpy as np
import pytest
from support import PAPER_NETWORK, TINY

import sigma_lightning as sl

WINDOW = 3.3, 3.7
PAPER = {
    "model": {"network": PAPER_NETWORK, "path": "straight", "preprocessing": {"marginals": "logit", "drift_knots": 0}},
    "sampling": {"solver": {"method": "adaptive", "atol": 1e-4, "rtol": 1e-4}, "anchors": 2, "shortcut": False},
}
DISCRETE = {"data": {"features": ["mJ1", "delta_m", "thin = tau21_J1 > 0.5", "delta_R"]}}


@pytest.mark.parametrize("config", [{}, PAPER, DISCRETE], ids=["fast", "paper", "discrete"])
def test_templates_densities_and_latent_points_are_the_cpus(toy, tmp_path, config):
    short = {"data": {"n_signal": 0}, "trainer": {"max_steps": 60}}
    run = sl.fit(toy, tmp_path / "run", [TINY, short, config])
    both = [sl.Interpolator(run, device=device) for device in ("cuda", "cpu")]
    for method in ("polynomial", "context", "linear", "none"):
        drawn = [each.template(WINDOW, method, 600) for each in both]
        events = drawn[1].features, drawn[1].mass, WINDOW, method
        scaled = [each.features / drawn[1].features.std(0) for each in drawn]
        for on_gpu, on_cpu in (
            scaled,
            *([getattr(each, name)(*events) for each in both] for name in ("encode", "log_prob")),
        ):
            assert np.quantile(np.abs(on_gpu - on_cpu), 0.98) < 3e-3


@pytest.mark.parametrize("options", [{"workers": 1}, {"workers": 2}], ids=str)
def test_a_scan_finds_what_the_cpu_finds(run, tmp_path, options):
    on_gpu, on_cpu = (
        sl.scan(run, tmp_path / name, range=(3.1, 3.7), width=0.4, accelerator=name, **options)
        for name in ("auto", "cpu")
    )
    z = [[window["local_z"] for window in each["windows"]] for each in (on_gpu, on_cpu)]
    assert z[0] == pytest.approx(z[1], abs=1) and max(z[0]) > 5


def test_a_blind_scan_has_the_cpus_sensitivity(run, tmp_path):
    """Rounding changes which pseudo-data are drawn, so their Z cannot be compared."""
    options = {"range": WINDOW, "width": 0.4, "blind": True}
    windows = (sl.scan(run, tmp_path / name, accelerator=name, **options)["windows"][0] for name in ("auto", "cpu"))
    on_gpu, on_cpu = ([cut["expected_limit"] for cut in window["sensitivity"]] for window in windows)
    assert len(on_gpu) > 1 and on_gpu[:2] == pytest.approx(on_cpu[:2], rel=0.2)


def test_an_injection_and_a_limit_refit_on_the_gpu(toy, tmp_path):
    run = sl.fit(toy, tmp_path / "run", [TINY, {"data": {"n_signal": 0}, "trainer": {"max_epochs": 8}}])
    z, expected = [], []
    for name in ("auto", "cpu"):
        how = {"sizes": [200], "accelerator": name, "workers": 2}
        z.append(
            sl.inject(run, WINDOW, tmp_path / f"inject-{name}", methods=["polynomial"], **how)["rows"][-1]["local_z"]
        )
        expected.append(
            sl.limit(run, [toy], tmp_path / f"limit-{name}", window=WINDOW, retrainings=1, **how)["expected"][2]
        )
    assert min(z) > 5 and z[0] == pytest.approx(z[1], rel=0.25)
    assert expected[0] == pytest.approx(expected[1], rel=0.3)
