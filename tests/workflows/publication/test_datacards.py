"""Combine's datacards, against a reader of our own."""

import numpy as np
import pytest
from datacard_reader import Card
from scipy.stats import norm
from support import with_pyhf

from sigma_lightning.inference.limits.cls import ClsCalculator
from sigma_lightning.inference.limits.histfactory import BackgroundVariation, Channel, HistFactoryModel
from sigma_lightning.workflows.publication.datacards import write_datacard
from sigma_lightning.workflows.publication.workspaces import workspace

X = np.linspace(-1, 1, 30)


def peak(mass=0.0, width=0.15):
    return norm.pdf(X, mass, width) * (X[1] - X[0])


def model_of(level):
    """Constraints off their centres, counts that are not whole, a channel without signal, and errors of every kind."""
    rng, channels = np.random.default_rng(1), []
    for name, share, kept in (("loose", 1.0, 0.6), ("tight", 0.05, 0.4), ("empty", 0.1, 0.0)):
        background, noise = level * share * np.exp(-X), (30 * level) ** -0.5
        variations = {
            "size": BackgroundVariation(3 * noise * background, 0.8),
            "bend": BackgroundVariation(5 * noise * background * X**2, -1.1),
            f"slope_{name}": BackgroundVariation(0.9 * background * X, 0.01),
        }
        observed = 0.7 * rng.poisson((background + 3 * np.sqrt(level) * kept * peak()) / 0.7)
        shapes = {"position": kept * np.array([peak(-0.03), peak(0.03)])} if name == "tight" else {}
        factors = {"position": (0.9, 1.05), "tagging": (0.75, 1.1)}
        signal = kept * peak()
        channels.append(
            Channel(name, X[:, None], observed, signal, shapes, {"yield": 0.1}, background, variations, factors)
        )
    return HistFactoryModel(channels)


@pytest.mark.parametrize("level", [30, 1e6])
def test_a_card_has_the_models_z_and_limits(tmp_path, level):
    """With many events the area's error is below what Combine would notice in histograms at 1σ."""
    calculator = ClsCalculator(model_of(level))
    write_datacard(tmp_path / "card.txt", calculator.model, events := calculator.observed())
    card = Card(tmp_path / "card.txt")
    assert card.z() == pytest.approx(calculator.z, rel=0.01) and calculator.z > 1.5
    assert card.cls(0.99)[0] > 0.05 > card.cls(1.01)[0]
    assert card.cls(calculator.expected() / events)[1] == pytest.approx(0.05, rel=0.05)


def test_a_constraint_whose_centre_has_a_negative_background_is_kept(tmp_path):
    background, tail = np.full(30, 100.0), 150 * np.exp(-(((X - 0.3) / 0.2) ** 2))
    variations = {"tail": BackgroundVariation(tail - tail.mean(), -1.5)}
    channel = Channel("one", X[:, None], background + 80 * peak(), peak(), background=background, variations=variations)
    calculator = ClsCalculator(HistFactoryModel([channel]))
    write_datacard(tmp_path / "card.txt", calculator.model, calculator.observed())
    card = Card(tmp_path / "card.txt")
    assert card.z() == pytest.approx(calculator.z, rel=0.003) and card.cls(0.995)[0] > 0.05 > card.cls(1.005)[0]


def test_pyhf_ties_a_factor_and_a_shape_of_one_name_as_we_do():
    calculator = ClsCalculator(model_of(30))
    z, cls = with_pyhf(workspace(calculator.model, calculator.observed()))
    assert z == pytest.approx(calculator.z, rel=0.005) and cls(1.0)[0] == pytest.approx(0.05, rel=0.02)
