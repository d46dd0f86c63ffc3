"""Whole searches in tables with weights and with many columns."""

import html
from dataclasses import replace

import lightning
import numpy as np
import pandas as pd
import pytest
import torch
from support import QUIET, TINY, last_checkpoint, same_weights

import sigma_lightning as sl
from sigma_lightning.scoring.coordinates import Coordinates
from sigma_lightning.workflows.searches.added_signal import gaussian_signal
from sigma_lightning.workflows.template_requests import TemplateRequest

SHORT = [TINY, {"trainer": {"max_epochs": 2}}]
WINDOW = {"range": (3.3, 3.7), "width": 0.4, "workers": 1}


def background(rng, events, **more):
    return pd.DataFrame(
        {"m": 2.5 + rng.exponential(0.8, events), "x": rng.normal(size=events), "y": rng.normal(size=events)} | more
    )


def fit(frame, folder, *configs, **data):
    frame.to_parquet(path := folder.with_suffix(".parquet"))
    return sl.fit(path, folder, [*configs, {"data": {"mass": "m", "features": ["x", "y"], **data}}])


def test_weights_of_one_change_nothing(tmp_path):
    frame = background(np.random.default_rng(0), 3000, w=1)
    plain, weighted = fit(frame, tmp_path / "plain", *SHORT), fit(frame, tmp_path / "weighted", *SHORT, weight="w")
    assert same_weights(*(run.path / "checkpoints" / "last.ckpt" for run in (plain, weighted)))
    assert weighted.manifest["checkpoints"] == plain.manifest["checkpoints"]
    assert weighted.data_identity != plain.data_identity and weighted.manifest["events"]["weights"]["sum"] == 3000
    first, second = (sl.Interpolator(run).template((3.3, 3.7)) for run in (plain, weighted))
    assert np.array_equal(first.mass, second.mass) and np.array_equal(first.features, second.features)


def test_the_nll_is_that_of_repeated_rows(tmp_path):
    frame = background(np.random.default_rng(1), 2000)
    run = fit(frame.assign(w=1 + 4 * (frame.x > 1)), tmp_path / "run", *SHORT, weight="w")
    model, data = sl.FlowMatching.load_from_checkpoint(run.checkpoints[0]), run.datamodule()
    (found,) = lightning.Trainer(**QUIET, enable_checkpointing=False).validate(model, data, verbose=False)
    features, mass = data.splits["validation"]
    rows = torch.arange(len(mass)).repeat_interleave(1 + 4 * (features[:, 0] > 1))
    assert found["val_nll"] == pytest.approx(-float(model.log_prob(features[rows], mass[rows]).mean()), abs=1e-4)


@pytest.mark.slow
@pytest.mark.release
def test_a_thinned_sample_with_weights_gives_the_whole_ones_template_counts_and_peak(tmp_path):
    """Only a fifth of the events with x < y are kept, and only half below 3.5. Both would show without the weights."""
    rng = np.random.default_rng(2)
    signal = pd.DataFrame(rng.normal([3.5, 2, -2], [0.08, 0.2, 0.2], (200, 3)), columns=["m", "x", "y"])
    whole = pd.concat([background(rng, 60_000).assign(label=0), signal.assign(label=1)], ignore_index=True)
    whole["w"] = np.where(whole.x < whole.y, 5, 1) * np.where(whole.m < 3.5, 2, 1)
    frame = whole[rng.random(len(whole)) < 1 / whole.w].reset_index(drop=True)
    run = fit(frame, tmp_path / "run", TINY, {"trainer": {"max_epochs": 12}}, weight="w * 1e-6")
    template, inside = sl.Interpolator(run).template((3.3, 3.7)), frame[frame.m.between(3.3, 3.7)]
    assert np.corrcoef(template.features.T)[0, 1] == pytest.approx(0, abs=0.06)
    assert template.features.mean(0) == pytest.approx([0, 0], abs=0.06)
    assert template.mass.mean() == pytest.approx(np.average(inside.m, weights=inside.w), abs=3e-3)

    found = sl.scan(run, tmp_path / "scan", **WINDOW)
    (peak,), (window,) = found["peaks"], found["windows"]
    assert peak["local_z"] > 5 and abs(peak["signal_events"] - 200e-6) < 3 * peak["signal_events_error"] < 400e-6
    assert window["working_points"][0]["observed"] == pytest.approx(1e-6 * inside.w.sum()) and window["spectrum_z"] < 3
    scores = pd.read_csv(tmp_path / "scan" / "scores.csv")
    assert scores.weight.to_numpy() == pytest.approx(1e-6 * frame.w[scores.row].to_numpy())
    assert "weighted events" in found["answer"] and " 0 ± 0" not in found["answer"]

    metrics = sl.evaluate(run, template, tmp_path / "evaluation", workers=1)
    assert metrics["auc"] < 0.53 and metrics["histograms"]["data"]["events"] == pytest.approx(1e-6 * inside.w.sum())
    options = {"sizes": [150], "methods": ["polynomial"], "workers": 1, "refit": "warm", "centre": [-1, -2]}
    rows = sl.inject(run, (4.0, 4.4), tmp_path / "injection", **options)["rows"]
    assert rows[0]["local_z"] < 3 < rows[1]["local_z"] and abs(rows[1]["in_template"]) < 0.6


@pytest.mark.slow
@pytest.mark.release
def test_a_search_in_24_columns_names_the_three_that_matter(tmp_path):
    rng = np.random.default_rng(3)
    useless = {f"u{i}": rng.poisson(3, 20_000) if i % 7 == 0 else rng.exponential(size=20_000) for i in range(21)}
    frame = background(rng, 20_000, **useless, **{"<z>": rng.normal(size=20_000)})
    frame.loc[:149, ["m", "x", "y", "<z>"]] = rng.normal([3.5, 1, -1, 1], [0.08, 0.2, 0.2, 0.2], (150, 4))
    settings = {"model": {"network": {"width": None}}, "trainer": {"max_epochs": 5}}
    run = fit(frame, tmp_path / "run", TINY, settings, features=sorted(frame.columns[1:]), cut="m < 8")
    assert run.config["model"]["network"]["width"] == last_checkpoint(run.path)["flow"]["network"]["width"] == 96
    (window,) = sl.scan(run, tmp_path / "scan", **WINDOW)["windows"]
    ranking, page = window["feature_ranking"], html.unescape((tmp_path / "scan" / "report.html").read_text())
    assert window["local_z"] > 4 and {entry["name"] for entry in ranking[:3]} == {"x", "y", "<z>"}
    assert len(ranking) == 24 and ranking[3]["lost"] < 0.2 < ranking[2]["lost"]
    assert "Excess lost when scrambled" in page and "The cut m < 8 keeps" in page


@pytest.mark.slow
@pytest.mark.parametrize("blind", [False, True])
def test_a_scan_takes_the_scores_of_a_count_from_the_data_where_the_flow_has_it_wrong(tmp_path, monkeypatch, blind):
    rng = np.random.default_rng(6)
    frame = background(rng, 8000)
    run = fit(frame.assign(x=rng.poisson(2 * frame.m)), tmp_path / "run", *SHORT)
    sample, scores_of, used = TemplateRequest.sample, Coordinates.__call__, []

    def two_too_many(draw, device):
        drawn = sample(draw, device)
        return replace(drawn, features=drawn.features + np.float32([2, 0]))

    monkeypatch.setattr(TemplateRequest, "sample", two_too_many)
    monkeypatch.setattr(Coordinates, "__call__", lambda self, *rest: used.append(self) or scores_of(self, *rest))
    sl.scan(run, tmp_path / "scan", blind=blind, members=2, **WINDOW)
    inside = run.dataset.events[sl.Window(3.3, 3.7).contains(run.dataset.events.mass)]
    z = scores_of(used[0], inside.features, inside.mass, rng)[:, 0]
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.12)


def test_the_default_signal_of_an_injection_is_narrow_in_five_features_only():
    mass, *columns = np.random.default_rng(5).normal(size=(9, 4000))
    data = sl.Events.from_columns({"m": mass}, dict(zip("abcdefgh", columns, strict=True)))
    signal = gaussian_signal(data, sl.Window(-1, 1), 2000, None, 0.2, 0)
    assert signal[:, 1:].std(0) == pytest.approx([0.2] * 5 + [1] * 3, rel=0.1)


def test_a_study_refuses_weights(tmp_path, toy):
    with pytest.raises(sl.SigmaError, match="unweighted events"):
        sl.study({"data": str(toy), "fit": [{"data": {"weight": "mJJ"}}]}, tmp_path / "study")
