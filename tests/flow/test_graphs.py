"""What of a GPU's graphs can be checked without one. `make test-gpu` replays real ones."""

import pytest
import torch
from pretend_gpu import GPU, pretend_gpu
from support import PAPER_NETWORK, random_model

from sigma_lightning.flow.graphed_loss import GraphedLoss
from sigma_lightning.flow.graphs import Replayed


@pytest.mark.parametrize("style", [{}, PAPER_NETWORK], ids=["fast", "paper"])
def test_the_known_gradient_is_autograds_and_outlives_the_next_call(style):
    model = random_model(**style)
    model.live.blocks[0].first.bias.requires_grad_(False)
    weights = [each for each in model.live.parameters() if each.requires_grad]
    batches = [torch.rand(9, 8).split([3, 1, 3, 1], dim=1) for _ in range(2)]
    found = []
    for loss in (model.loss, GraphedLoss(model.live, model.loss)):
        total = 3 * loss(*batches[0]) + loss(*batches[1])
        found.append([total, *torch.autograd.grad(total, weights)])
    torch.testing.assert_close(*found)


def test_a_graph_is_replayed_only_while_its_shapes_tensors_and_settings_stay():
    with pretend_gpu() as log:
        held, other, x = (torch.ones(3, device=GPU) for _ in range(3))
        replayed, counts = Replayed(lambda x: [x + 1]), []
        calls = [
            (x, held, 0),
            (2 * x, held, 0),
            (3 * x, held, 0),
            (x[:2], held, 0),
            (x[:2], other, 0),
            (x[:2], other, 1),
        ]
        for given, tensor, settings in [*calls, calls[-1]]:
            assert torch.equal(replayed([given], [tensor], settings)[0], given + 1)
            counts.append(log.replays)
    assert counts == [0, 1, 2, 2, 2, 2, 3]
