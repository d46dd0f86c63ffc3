"""The compiled kernels against PyTorch's operations and autograd."""

import copy
import multiprocessing
import os
import platform
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
import torch
from support import assert_same_run

import sigma_lightning as sl
from sigma_lightning import native
from sigma_lightning.flow import fused
from sigma_lightning.flow.field import Anchors, Field, FrozenNetwork
from sigma_lightning.flow.kernels import BoundKernels, Weights
from sigma_lightning.flow.soap import LOOPS, Soap

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


def network_of(width=64, features=5, masses=1, **settings):
    torch.manual_seed(0)
    model = sl.FlowMatching({"width": width, **settings}, optimizer={"average": 0})
    model.build({"features": list(range(features)), "mass": list(range(masses))})
    for parameter in model.live.parameters():
        torch.nn.init.normal_(parameter, std=0.7 * width**-0.5)
    return model


def batch(events, features=5, masses=1):
    return (
        torch.randn(events, features),
        torch.rand(events, masses),
        torch.randn(events, features),
        torch.rand(events, 1),
    )


def gradients(model, events):
    loss = model.loss(*events)
    return [loss, *torch.autograd.grad(3 * loss, list(model.live.parameters()))]


def close(ours, theirs):
    return all((a - b).abs().max() <= 2e-5 * b.abs().max() for a, b in zip(ours, theirs, strict=True))


@pytest.mark.parametrize(
    ("width", "features", "masses", "blocks", "events"), [(64, 5, 1, 4, 509), (64, 1, 1, 1, 1), (48, 17, 2, 2, 70)]
)
def test_the_loss_the_field_and_the_divergence_are_autograds(width, features, masses, blocks, events, monkeypatch):
    model = network_of(width, features, masses, blocks=blocks)
    x, m, _, t = events = batch(events, features, masses)
    field, ours = model.fields()(m), gradients(model, events)
    assert isinstance(field, fused.FusedField) and "Loss" in ours[0].grad_fn.name()
    ours += [field(t[0], x), *field.with_divergence(t[0], x)]

    monkeypatch.setenv(native.SWITCH, "off")
    assert isinstance(model.fields()(m), Field)
    theirs, x = gradients(model, events), x.requires_grad_()
    v = model.live(x, m, t[0].expand_as(t))
    trace = sum(torch.autograd.grad(v[:, i].sum(), x, retain_graph=True)[0][:, i] for i in range(features))
    assert close(ours, [*theirs, v, v, trace])


@pytest.mark.parametrize("width", [64, 80, 96])
def test_a_large_batch_gives_autograds_gradient_to_within_its_rounding(width):
    network, (x, m, target, t) = network_of(width).live, batch(2051)
    kernels = fused.kernels_for(network)
    ours = (fused.fused_loss(kernels, network, x, m, t, target, rounded) for rounded in (False, None))
    losses = (network(x, m, t) - target).square().mean(), *ours
    true, exact, usual = ([loss, *torch.autograd.grad(loss, list(network.parameters()))] for loss in losses)
    assert close(exact, true) and all((a - b).norm() < 0.01 * b.norm() for a, b in zip(usual, true, strict=True))


def test_anchors_extreme_values_and_nan_act_as_in_pytorch():
    model, x = network_of(), torch.randn(40, 5) * torch.logspace(-3, 5, 40)[:, None]
    x[7, 2], t = torch.nan, torch.tensor(0.3)
    anchors = Anchors(torch.rand(3, 1), torch.randn(40, 3).softmax(1))
    ours, theirs = model.fields()(anchors)(t, x), Field(FrozenNetwork(model.network), anchors)(t, x)
    assert ours[7].isnan().all() and close(ours[torch.arange(40) != 7], theirs[torch.arange(40) != 7])


def test_results_do_not_depend_on_the_threads_or_on_an_events_place():
    model, events, results = network_of(), batch(2500), []
    x, m, _, t = events
    before = torch.get_num_threads()
    for threads in (1, 3):
        torch.set_num_threads(threads)
        with fused.own_threads():
            assert model.fields()(m).network.bound.threads == threads and torch.get_num_threads() == 1
            results.append([*gradients(model, events), model.fields()(m)(t[0], x)])
    torch.set_num_threads(before)
    assert all(map(torch.equal, *results))
    field = model.fields()(m)
    field.alpha = field.alpha[1:]
    assert torch.equal(field(t[0], x[1:]), results[0][-1][1:])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_threads_serve_callers_at_once_and_a_forked_process():
    network, (x, m, _, t) = network_of().live, batch(2500)
    with torch.no_grad(), fused.own_threads():
        condition = network.condition(m, t)
        bound = BoundKernels(fused.kernels_for(network), Weights(*map(torch.clone, Weights.of(network))), threads=3)
        true = replace(bound, threads=1).field(x, condition)
        with ThreadPoolExecutor(3) as callers:
            assert all(callers.map(lambda _: torch.equal(bound.field(x, condition), true), range(30)))
        child = multiprocessing.get_context("fork").Process(
            target=lambda: os._exit(not torch.equal(bound.field(x, condition), true)), daemon=True
        )
        child.start()
        child.join(60)
    assert child.exitcode == 0


@pytest.mark.parametrize("own", [False, True], ids=["default", "other layers"])
def test_soap_in_c_takes_the_steps_of_pytorch(own, monkeypatch):
    layers = [torch.nn.LayerNorm(7), torch.nn.Conv1d(3, 17, 2), torch.nn.PReLU(), torch.nn.Linear(1, 1)]
    network = torch.nn.Sequential(*layers) if own else network_of().live
    soap, twin = Soap(network, 0.01, 0.1), Soap(other := copy.deepcopy(network), 0.01, 0.1)

    def take_steps(optimizer, module, count):
        torch.manual_seed(count)
        for _ in range(count):
            for parameter in module.parameters():
                parameter.grad = torch.randn_like(parameter)
            optimizer.step()
        state = [each for own in optimizer.state.values() for each in own.values() if torch.is_tensor(each)]
        return [*module.parameters(), *state]

    monkeypatch.setattr(soap, "_step_in_pytorch", None)
    take_steps(soap, network, 12)  # past the first eigenbases, which would magnify the rounding
    other.load_state_dict(network.state_dict())
    twin.load_state_dict(copy.deepcopy(soap.state_dict()))
    ours = take_steps(soap, network, 5)
    monkeypatch.setenv(native.SWITCH, "off")
    assert close(ours, take_steps(twin, other, 5))


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="these are x86 flags")
@pytest.mark.parametrize("flag", ["-mno-avx512f", "-mno-avx"])
def test_processors_with_narrower_vectors_agree(flag, monkeypatch):
    monkeypatch.setenv("CC", f"cc {flag}")
    assert fused.kernels_for(network_of().live) is not None and LOOPS() is not None


@pytest.mark.parametrize(
    ("compiler", "reason"),
    [
        ("no-such-compiler", "no C compiler"),
        ("false", "failed"),
        ("""sh -c 'cc "$@" -fassociative-math -fno-signed-zeros -fno-trapping-math' cc""", "other numbers"),
    ],
)
def test_a_missing_or_unsound_compiler_leaves_pytorch_and_says_so(compiler, reason, monkeypatch, capsys):
    monkeypatch.setenv("CC", compiler)
    model, state = network_of(), torch.get_rng_state()
    assert isinstance(model.fields()(torch.zeros(3, 1)), Field) and torch.equal(state, torch.get_rng_state())
    assert model.loss(*batch(9)).isfinite() and capsys.readouterr().err.count(reason) == 1


def test_what_the_kernels_cannot_do_goes_to_pytorch():
    assert not any(fused.kernels_for(network_of(**other).live) for other in ({"dropout": 0.1}, {"width": 40}))
    model, seen = network_of(), []
    with torch.autocast("cpu"):
        assert fused.kernels_for(model.live) is None
    z, *others = batch(9)
    model.loss(z.requires_grad_(), *others).backward()
    assert z.grad.abs().min() > 0
    z, m, *others = batch(9)
    model.loss(z, m.requires_grad_(), *others).backward()
    assert m.grad.abs().min() > 0
    edited = [network_of().live for _ in range(3)]
    edited[0].blocks[0].dropout, edited[1].blocks[1], edited[2].output = 0.5, torch.nn.Identity(), torch.nn.Sequential()
    assert not any(map(fused.kernels_for, edited))
    model.live.blocks[1].first.register_forward_hook(lambda *call: seen.append(call))
    model.loss(*batch(9))
    assert len(seen) == 1 and fused.kernels_for(network_of().double().live) is None


@pytest.mark.slow
def test_a_fit_and_its_template_are_those_of_pytorch_and_a_resumed_fit_is_exact(small, tmp_path, monkeypatch):
    settings = {
        "data": {"epoch_batches": 5, "validation_events": 64},
        "model": {"optimizer": {"name": "adamw"}},  # SOAP's eigenvectors would magnify the rounding
        "trainer": {"max_epochs": 4, "logger": False},
    }
    ours = sl.fit(small, tmp_path / "kernels", settings)
    sl.fit(small, tmp_path / "resumed", [settings, {"trainer": {"max_time": {"microseconds": 1}}}])
    sl.fit(small, tmp_path / "resumed", settings)
    assert_same_run(tmp_path / "resumed", ours)
    template = sl.Interpolator(ours).template((3.2, 3.5)).features

    monkeypatch.setenv(native.SWITCH, "off")
    theirs = sl.fit(small, tmp_path / "plain", settings)
    assert ours.manifest["checkpoints"][0]["nll"] == pytest.approx(theirs.manifest["checkpoints"][0]["nll"], abs=1e-3)
    assert template == pytest.approx(sl.Interpolator(ours).template((3.2, 3.5)).features, abs=1e-4)
