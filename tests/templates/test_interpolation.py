import shutil
from dataclasses import replace
from functools import partial

import h5py
import numpy as np
import pytest
import torch
from support import PAPER_NETWORK, TINY, random_model, write_columns

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.flow import solvers
from sigma_lightning.templates.anchors import Stencil
from sigma_lightning.templates.drawing import Interpolation, refit_drift
from sigma_lightning.templates.sampling import Sampling
from sigma_lightning.workflows.fitting import refit_job

WINDOW = sl.Window(-0.2, 0.2)
STYLES = pytest.mark.parametrize("style", [{}, PAPER_NETWORK], ids=["fast", "paper"])


def interpolation(model, method):
    stencil = None if method == "none" else Stencil(WINDOW, method, Sampling())
    return Interpolation(method, stencil, refit_drift(model.preprocessing, stencil))


def sample(model, mass, method):
    noise = torch.randn(len(mass), 3, generator=torch.Generator().manual_seed(0))
    return interpolation(model, method).draw(model, mass, noise, partial(solvers.sample, solver=solvers.Solver()))


def drifting_model(**style):
    model = random_model(**style)
    mass = 2 * torch.rand(20_000, 1) - 1
    model.preprocessing.fit(torch.randn(20_000, 3) + mass**2, mass)
    return model


def test_the_default_anchors_and_weights_are_the_papers():
    stencil = Stencil(sl.Window(3.3, 3.7), "context", Sampling())
    assert stencil.masses[:, 0] == pytest.approx([3.2, 3.8])
    xi = (3.4 - 3.2) / (3.8 - 3.2)
    assert stencil.terms(np.array([[3.4]]))[0] @ stencil.inverse == pytest.approx([1 - xi, xi])
    assert Stencil(sl.Window(80, 100), "linear", Sampling()).masses[:, 0] == pytest.approx([75, 105])


@pytest.mark.parametrize("edges", [(3.3, 3.7), (3.3, 3.7, 10, 30)])
def test_polynomial_weights_reproduce_a_polynomial_from_outside_the_window(edges):
    window = sl.Window(*edges)
    stencil = Stencil(window, "polynomial", Sampling(degree=2))
    inside = np.random.default_rng(0).uniform(window.low, window.high, (9, len(window.low)))

    def parabola(m):
        return 2 + m[:, 0] - 0.5 * m[:, 0] * m[:, -1]

    assert stencil.terms(inside) @ stencil.inverse @ parabola(stencil.masses) == pytest.approx(parabola(inside))
    assert not sl.Window(*(np.array(edges) + 1e-9 * np.resize([1, -1], len(edges)))).contains(stencil.masses).any()


@STYLES
@pytest.mark.parametrize("method", ["context", "linear"])
def test_two_point_methods_equal_the_plain_model_at_an_anchor(style, method):
    model, anchors = drifting_model(**style), np.array([[-0.3], [0.3]] * 10)
    torch.testing.assert_close(sample(model, anchors, method), sample(model, anchors, "none"), atol=1e-3, rtol=0)
    assert not torch.allclose(sample(model, 0 * anchors, method), sample(model, 0 * anchors, "none"), atol=0.01)


@STYLES
def test_a_template_ignores_what_the_model_holds_inside_the_window(style):
    model, mass = drifting_model(**style), np.linspace(-0.19, 0.19, 30)[:, None]
    before = {method: sample(model, mass, method) for method in ("polynomial", "context", "linear", "none")}
    alpha, drift = model.network.alpha, model.preprocessing.drift
    model.network.alpha = lambda m: alpha(m) + (m.abs() < 0.195)
    drift.table[drift.centres[:, 0].abs() < 0.195] += 1
    for method, template in before.items():
        assert torch.equal(sample(model, mass, method), template) == (method != "none")


@STYLES
@pytest.mark.parametrize("method", ["polynomial", "context", "linear", "none"])
def test_the_latent_points_and_the_density_are_those_of_the_sampler(style, method):
    """The density is held against the change of variables, with the sampler's Jacobian from finite differences."""
    model, mass, step = drifting_model(**style).double(), np.linspace(-0.19, 0.19, 20)[:, None], 1e-6
    model.preprocessing.drift.coefficients.mul_(1.1)  # so that the refit, and with it the bridge, differs from the fit
    model.recipe = replace(model.recipe, likelihood=(solver := solvers.Solver("rk4", 12)))
    way, noise = interpolation(model, method), 0.5 * torch.randn(20, 3, dtype=torch.float64)
    draw = partial(way.draw, model, mass, solve=partial(solvers.sample, solver=solver))
    x = draw(noise)
    jacobian = torch.stack([(draw(noise + step * unit) - x) / step for unit in torch.eye(3).double()], dim=2)
    expected = torch.distributions.Normal(0, 1).log_prob(noise).sum(1) - jacobian.slogdet().logabsdet
    torch.testing.assert_close(way.encode(model, x.numpy(), mass), noise, atol=2e-3, rtol=0)
    assert (way.log_prob(model, x.numpy(), mass) - expected).abs().quantile(0.9) < 0.01


def test_the_density_of_a_window_leaves_its_signal_out(run):
    interpolator, window, events = sl.Interpolator(run), sl.Window(3.3, 3.7), run.dataset.events
    events = events[window.contains(events.mass)]
    bridged, plain = (interpolator.log_prob(events.features, events.mass, window, way) for way in ("context", "none"))
    best = sl.FlowMatching.load_from_checkpoint(run.checkpoints[0])
    assert plain == pytest.approx(best.log_prob(events.features, events.mass).numpy(), abs=1e-3)
    background, signal = (np.median((plain - bridged)[events.label == label]) for label in (0, 1))
    assert background < 0.03 and signal > 0.1
    with pytest.raises(sl.SigmaError, match="one for each event"):
        interpolator.encode(events.features, events.mass[:3], window)


def test_the_shortcut_is_nearer_the_exact_template_than_the_solver_is(run):
    def template(**sampling):
        return sl.Interpolator(run, sampling=sampling).template((3.3, 3.7), n_samples=2000)

    rough = {"method": "midpoint", "steps": 2}  # on so smooth a flow, four steps may beat every shortcut
    short, plain = (template(solver=rough, shortcut=shortcut) for shortcut in (True, False))
    exact = template(solver={"method": "adaptive"})
    assert [each.provenance["shortcut_evaluations"] is None for each in (short, plain, exact)] == [False, True, True]
    errors = [np.abs(each.features - exact.features).mean(0) / exact.features.std(0) for each in (short, plain)]
    assert errors[0].mean() < min(errors[1].mean(), 0.01)


@pytest.mark.slow
def test_a_run_from_before_the_shortcut_is_sampled_without_it(run, tmp_path):
    config = shutil.copytree(run.path, tmp_path / "run") / "config.yaml"
    config.write_text(config.read_text().replace("  shortcut: true\n", ""))
    out = tmp_path / "template.h5"
    assert main(["predict", f"--run={config.parent}", "--window", "3.3", "3.7", "--n_samples=9", f"--out={out}"]) == 0
    templates = sl.Template.load(out), sl.Interpolator(config.parent).template((3.3, 3.7), n_samples=9)
    assert [template.provenance["shortcut_evaluations"] for template in templates] == [None, None]
    added = write_columns(tmp_path / "added.h5", mJJ=[3.5], **{name: [0.5] for name in templates[0].feature_names})
    refit_job(tmp_path / "refit", sl.Run(config.parent), str(added))
    assert sl.Run(tmp_path / "refit").config["sampling"]["shortcut"] is False


@pytest.mark.slow
def test_a_strong_signal_in_one_feature_is_left_out(tmp_path):
    rng = np.random.default_rng(0)
    m = np.concatenate([rng.uniform(0, 10, 30_000), rng.uniform(4.6, 5.4, 600)])
    x = np.concatenate([rng.normal(0, 1, 30_000), rng.normal(2.5, 0.2, 600)])
    run = sl.fit(
        write_columns(tmp_path / "d.h5", m=m, x=x),
        tmp_path / "run",
        [TINY, {"data": {"mass": "m", "features": "x"}, "trainer": {"max_epochs": 25}, "schedule": {"start": 22}}],
    )

    def excess(method):
        template = sl.Interpolator(run).template((4.5, 5.5), method, 20_000)
        return (np.mean(template.features > 2) - 0.0228) / (600 / 3600)

    assert excess("none") > 0.5
    assert abs(excess("polynomial")) < 0.15


def test_the_seed_decides_the_template_and_plain_h5py_reads_it(run, tmp_path):
    interpolator = sl.Interpolator(run)
    first, again, other = (interpolator.template((3.3, 3.7), seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.features, again.features) and not np.array_equal(first.features, other.features)
    masses = run.dataset.events.mass[first.window.contains(run.dataset.events.mass)]
    assert np.array_equal(np.sort(first.mass, 0), np.sort(masses.repeat(3, 0), 0))
    assert len(first.provenance["checkpoints"]) == 10
    first.save(tmp_path / "t.h5")
    with h5py.File(tmp_path / "t.h5") as file:
        assert np.array_equal(file["features"], first.features) and file["mass"].shape == (len(first), 1)
        assert list(file.attrs["feature_names"]) == ["mJ1", "delta_m", "tau21_J1", "tau21_J2", "delta_R"]
        assert (file.attrs["format_version"], file.attrs["method"]) == (1, "polynomial")


@pytest.mark.parametrize("size", [1, 7, 1003])
def test_a_template_has_exactly_the_events_asked_for(run, size, monkeypatch):
    monkeypatch.setattr("sigma_lightning.templates.interpolator.BLOCK", 60)
    assert len(np.unique(sl.Interpolator(run).template((3.3, 3.7), n_samples=size).features, axis=0)) == size


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ((3300, 3700), r"masses span \d\.\d+ to \d+\.\d+ TeV"),
        ((1.5, 2.6), "too little sideband below"),
        ((6.5, 8.0), "too little sideband above"),
        ((3.7, 3.3), "LOW below HIGH"),
        ((3.3, 3.7, 0, 1), "data have 1"),
    ],
)
def test_a_bad_window_is_refused_with_the_reason(run, window, message):
    with pytest.raises(sl.SigmaError, match=message):
        sl.Interpolator(run).template(window)


@pytest.mark.slow
@pytest.mark.release
def test_a_box_in_two_masses_follows_the_known_density(tmp_path):
    rng = np.random.default_rng(0)
    a, b = rng.uniform(0, 1, 20_000), rng.uniform(10, 20, 20_000)
    x = rng.normal(2 * a - 0.3 * b + 0.2 * a * b, 0.5)
    y = x + rng.normal(0, 0.3, len(x))
    settings = {
        "data": {"mass": ["a", "b"], "features": ["x", "y"]},
        "trainer": {"max_epochs": 30},
        "schedule": {"start": 28},
    }
    run = sl.fit(write_columns(tmp_path / "d.h5", a=a, b=b, x=x, y=y, label=0 * a), tmp_path / "run", [TINY, settings])
    for method in ("context", "linear", "polynomial"):
        template = sl.Interpolator(run).template((0.3, 0.6, 14, 17), method, 8000)
        (a, b), (x, y) = template.mass.T, template.features.T
        residual = x - (2 * a - 0.3 * b + 0.2 * a * b)
        assert (residual.mean(), residual.std(), (y - x).std()) == pytest.approx((0, 0.5, 0.3), abs=0.1)
        assert abs(np.corrcoef(residual, a)[0, 1]) < 0.1
    assert sl.evaluate(run, template, tmp_path / "out")["auc"] < 0.54
