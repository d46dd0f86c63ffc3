import numpy as np
import pytest
import torch
from support import ROOT, TINY, assert_same_run, fit_arguments

import sigma_lightning as sl
from sigma_lightning.cli import main
from sigma_lightning.training.warm import refusal, warm_start

NAMES = {"features": ["x"], "mass": ["m"]}
CONFIG = [TINY, "ensemble", {"model": {"flows": 3}, "trainer": {"max_epochs": 3}}]


@pytest.fixture(scope="module")
def fitted(small, tmp_path_factory):
    return sl.fit(small, tmp_path_factory.mktemp("ensemble") / "run", CONFIG)


def shifting(*speeds):
    """Flows with constant fields, whose densities are therefore unit normals about minus their speeds."""
    model = sl.FlowEnsemble(len(speeds), network={"width": 8, "blocks": 1})
    model.build(NAMES)
    for member, speed in zip(model.members(), speeds, strict=True):
        member.network.output.bias.fill_(speed)
    return model.eval()


def test_the_density_is_the_mixture_of_the_flows():
    z = torch.linspace(-4, 4, 9)[:, None]
    normals = torch.distributions.Normal(torch.tensor([-2.0, 0.0, 1.0]), 1.0)
    found = shifting(2.0, 0.0, -1.0).log_density(z, torch.zeros(9, 1))
    torch.testing.assert_close(found.exp(), normals.log_prob(z).exp().mean(1))


def test_a_flow_gets_the_gradient_that_it_would_have_alone():
    model, (z, m, noise, t) = shifting(0.0, 0.0), torch.rand(4, 50, 1, generator=torch.Generator().manual_seed(0))
    model.loss(z, m, noise, t).backward()
    for k, member in enumerate(model.members()):
        (alone,) = torch.autograd.grad(member.loss(z, m, noise.roll(k, 0), t.roll(k, 0)), member.live.output.weight)
        assert alone.any()
        torch.testing.assert_close(2 * member.live.output.weight.grad, alone)


def test_every_flow_is_trained_and_gives_its_share_of_the_samples(fitted):
    assert fitted.config["model"]["class_path"] == "sigma_lightning.FlowEnsemble"
    model = sl.FlowMatching.load_from_checkpoint(fitted.checkpoints[0])
    outputs = [member.network.output.weight for member in model.members()]
    assert len(outputs) == 3 and all(map(torch.any, outputs)) and not torch.equal(*outputs[:2])
    mass = np.linspace(3, 4, 7)
    each = [member.sample(mass) for member in model.members()]
    torch.testing.assert_close(model.sample(mass), torch.stack([each[row % 3][row] for row in range(7)]))
    assert model.sample([3.5]).shape == (1, 5)


def test_a_template_has_every_flow_in_equal_shares(fitted):
    interpolator = sl.Interpolator(fitted, checkpoint=fitted.checkpoints[0])
    before = interpolator.template((3.3, 3.7), n_samples=30).features
    interpolator._models[1].network.output.bias += 1
    changed = (interpolator.template((3.3, 3.7), n_samples=30).features != before).any(1)
    assert changed.tolist() == [False, True, False] * 10


def test_the_command_gives_the_same_run(fitted, small, tmp_path):
    flags = "--config", "ensemble", "--model.flows", "3", "--trainer.max_epochs", "3"
    main([*fit_arguments(small, tmp_path, TINY), *flags])
    assert_same_run(tmp_path, fitted)


def test_a_stored_ensemble_gives_the_densities_that_it_gave():
    model = sl.FlowMatching.load_from_checkpoint(ROOT / "tests" / "stored" / "ensemble-v2.ckpt")
    assert model.log_prob([0.0, 1.0], [0.3, 0.6]).tolist() == pytest.approx([-0.7747, -0.8877], abs=2e-4)


def test_a_warm_refit_starts_from_every_flow(fitted):
    assert refusal(fitted) is None
    data = fitted.datamodule()
    data.setup("fit")
    assert len(warm_start(fitted, data, sl.Window(3.3, 3.7), 0.75).model.members()) == 3


def test_a_study_takes_an_ensemble(toy, tmp_path, capsys):
    sl.study({"data": str(toy), "fit": CONFIG, "methods": ["linear", "control_region"]}, tmp_path, plan=True)
    assert "Ahead: 2 fits" in capsys.readouterr().err


@pytest.mark.parametrize("flows", [1, 0, 65, 2.0, True])
def test_a_bad_number_of_flows_is_refused(flows):
    with pytest.raises(sl.SigmaError, match="Choose 2 to 64"):
        sl.FlowEnsemble(flows)
