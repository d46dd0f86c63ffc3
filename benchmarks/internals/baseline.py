"""The paper's recipe written in the plain way. It exists to be measured against."""

import math

import torch
import torchdiffeq
import zuko.utils
from nflows.nn.nets import ResidualNet
from torch import Tensor, nn

from sigma_lightning.flow.network import VectorField
from sigma_lightning.flow.paths import straight

WIDTH, BLOCKS, BATCH = 256, 4, 4096


class Baseline(nn.Module):
    def __init__(self, features: int) -> None:
        super().__init__()
        self.net = ResidualNet(features, features, WIDTH, 26, BLOCKS, dropout_probability=0.2, use_batch_norm=True)
        for holder in (self.net, *self.net.blocks):  # the paper's embeddings end in a ReLU
            name = "initial_layer" if holder is self.net else "context_layer"
            setattr(holder, name, nn.Sequential(getattr(holder, name), nn.ReLU()))

    @staticmethod
    def condition(m: Tensor, t: Tensor) -> Tensor:
        mass = math.pi * 2.0 ** torch.arange(9, device=m.device) * m
        time = math.pi * torch.arange(1, 5, device=t.device) * t
        return torch.cat([mass.sin(), mass.cos(), time.sin(), time.cos()], dim=1)

    def forward(self, x: Tensor, m: Tensor, t: Tensor) -> Tensor:
        return self.net(x, self.condition(m, t))

    def interpolated(self, x: Tensor, t: Tensor, anchors: Tensor, xi: Tensor) -> Tensor:
        """The `context` method."""
        low, high = (self.condition(anchor.expand(len(x), 1), t.expand(len(x), 1)) for anchor in anchors)
        first = self.net.initial_layer
        h = xi * first(torch.cat([x, high], 1)) + (1 - xi) * first(torch.cat([x, low], 1))
        for block in self.net.blocks:
            change = block.linear_layers[0](block.batch_norm_layers[0](h).relu())
            change = block.linear_layers[1](block.batch_norm_layers[1](change).relu())
            h = h + change * (xi * block.context_layer(high) + (1 - xi) * block.context_layer(low)).sigmoid()
        return self.net.final_layer(h)

    def copy_into(self, network: VectorField) -> None:
        """Give the product's network these weights."""
        first, features = self.net.initial_layer[0], network.input.in_features
        network.input.load_state_dict({"weight": first.weight[:, :features]})
        network.embed[0].load_state_dict({"weight": first.weight[:, features:], "bias": first.bias})
        network.output.load_state_dict(self.net.final_layer.state_dict())
        for ours, context, theirs in zip(network.blocks, network.embed[1:], self.net.blocks, strict=True):
            targets = [context, ours.first, ours.second, ours.first_norm, ours.second_norm]
            sources = [theirs.context_layer[0], *theirs.linear_layers, *theirs.batch_norm_layers]
            for target, source in zip(targets, sources, strict=True):
                target.load_state_dict(source.state_dict())


def epoch(model: Baseline, optimizer: torch.optim.Optimizer, z: Tensor, m: Tensor) -> None:
    """The events stay on their device, which spares the baseline the far greater cost of a DataLoader."""
    for rows in torch.randperm(len(z), device=z.device)[: len(z) // BATCH * BATCH].view(-1, BATCH):
        data, t = z[rows], torch.rand(BATCH, 1, device=z.device)
        point, velocity = straight(data, torch.randn_like(data), t)
        optimizer.zero_grad()
        (model(point, m[rows], t) - velocity).square().mean().backward()
        optimizer.step()


def untrained(z: Tensor) -> tuple[Baseline, torch.optim.Optimizer]:
    model = Baseline(z.shape[1]).to(z.device)
    return model, torch.optim.AdamW(model.parameters(), 3e-4)


def trained(z: Tensor, m: Tensor, epochs: int = 1) -> Baseline:
    model, optimizer = untrained(z)
    for _ in range(epochs):
        epoch(model, optimizer, z, m)
    return model.eval()


@torch.no_grad()
def sample(model: Baseline, noise: Tensor, m: Tensor, anchors: Tensor) -> Tensor:
    xi = (m - anchors[0]) / (anchors[1] - anchors[0])
    return zuko.utils.odeint(lambda t, x: model.interpolated(x, t, anchors, xi), noise, 1.0, 0.0)


@torch.no_grad()
def log_likelihood(model: Baseline, z: Tensor, m: Tensor) -> Tensor:
    def augmented(t: Tensor, state: tuple[Tensor, Tensor]) -> tuple[Tensor, Tensor]:
        with torch.enable_grad():
            x = state[0].detach().requires_grad_()
            v = model(x, m, t.expand(len(x), 1))
            rows = [torch.autograd.grad(v[:, i].sum(), x, retain_graph=True)[0][:, i] for i in range(x.shape[1])]
        return v.detach(), sum(rows)

    start = z, z.new_zeros(len(z))
    x, change = torchdiffeq.odeint(augmented, start, z.new_tensor([0.0, 1.0]), atol=1e-4, rtol=1e-4)
    return change[-1] - 0.5 * (x[-1].square().sum(1) + z.shape[1] * math.log(2 * math.pi))
