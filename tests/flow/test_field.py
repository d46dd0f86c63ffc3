import pytest
import torch
from support import PAPER_NETWORK, random_model
from torch import nn

from sigma_lightning.flow.field import Anchors, Field, FrozenNetwork
from sigma_lightning.flow.soap import Soap


@pytest.mark.parametrize("style", [{}, PAPER_NETWORK], ids=["fast", "paper"])
@pytest.mark.parametrize("masses", [1, 2])
def test_the_frozen_field_and_its_divergence_match_autograd(style, masses):
    network = random_model(masses=masses, **style).network
    x, m, t = torch.randn(7, 3), torch.rand(7, masses), torch.tensor(0.4)
    expected = network(x, m, t.expand(7, 1))
    jacobian = torch.autograd.functional.jacobian(lambda x: network(x, m, t.expand(7, 1)).sum(0), x)
    network.train()  # a model left in training mode must sample the same
    with torch.inference_mode():
        velocity, divergence = Field(FrozenNetwork(network), m).with_divergence(t, x)
    torch.testing.assert_close(velocity, expected)
    torch.testing.assert_close(divergence, torch.einsum("ini->n", jacobian))


def test_context_mixes_after_the_relu_and_before_the_sigmoid():
    network = random_model(**PAPER_NETWORK).network
    x, t, xi, masses = torch.randn(5, 3), torch.tensor(0.3), torch.rand(5, 1), torch.tensor([[0.4], [-0.2]])
    ends = [torch.cat([network.alpha(mass), network.beta(t[None])]) for mass in masses]

    def mixed(layer, extra=0):
        return xi * (layer(ends[0]) + extra).relu() + (1 - xi) * (layer(ends[1]) + extra).relu()

    h = mixed(network.embed[0], network.input(x))
    for block, layer in zip(network.blocks, network.embed[1:], strict=True):
        h = h + block(h) * mixed(layer).sigmoid()
    found = Field(FrozenNetwork(network), Anchors(masses, torch.cat([xi, 1 - xi], 1)))(t, x)
    torch.testing.assert_close(found, network.output(h))


def test_soap_beats_adam_on_badly_conditioned_least_squares():
    def final_loss(build):
        torch.manual_seed(0)
        x = torch.randn(400, 6) * torch.logspace(0, -2, 6) @ torch.linalg.qr(torch.randn(6, 6)).Q
        target, layer = nn.Linear(6, 3)(x).detach(), nn.Linear(6, 3)
        optimizer = build(layer)
        for step in range(1000):
            optimizer.param_groups[0]["lr"] = 0.05 * (1 - step / 1000)
            optimizer.zero_grad()
            (loss := (layer(x) - target).square().mean()).backward()
            optimizer.step()
        return loss.item()

    assert (
        final_loss(lambda layer: Soap(layer, 0, 0)) < final_loss(lambda layer: torch.optim.Adam(layer.parameters())) / 5
    )
