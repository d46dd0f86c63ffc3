"""The built-in classifiers and the adapters, on normal scores whose likelihood ratio is known."""

import json

import numpy as np
import pytest
import torch
from own_stages import Linear, Shift
from scipy import stats
from sklearn.ensemble import IsolationForest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from support import with_keys

import sigma_lightning as sl
from sigma_lightning.parts import describe_publicly, rebuild
from sigma_lightning.scoring.methods.gaussians import Gaussians
from sigma_lightning.scoring.metrics import auc
from sigma_lightning.scoring.sequence import ScorerSequence, TrainingSet
from sigma_lightning.scoring.trained import Restored, Trained


def normal(rng, count):
    return rng.standard_normal((count, 3), np.float32)


def signal(rng, count):
    return 1.5 + 0.3 * normal(rng, count)


CLASSIFIERS = {
    "trees": lambda: sl.Trees(members=2),
    "neural": lambda: sl.Neural(members=1),
    "anode": sl.Anode,
    "r-anode": sl.RAnode,
    "own": Shift,
    "pipeline": lambda: sl.SklearnClassifier(make_pipeline(MinMaxScaler((-1, 1)), LogisticRegression(C=0.5))),
    "regressor": lambda: sl.SklearnClassifier(Ridge()),
    "probabilities": lambda: sl.SklearnClassifier(KNeighborsClassifier(30)),
    "density": lambda: sl.SklearnClassifier(GaussianMixture(2)),
    "one logit": lambda: sl.LightningClassifier(Linear, epochs=3, batch_size=200),
    "two logits": lambda: sl.LightningClassifier("own_stages.Linear", {"outputs": 2}, epochs=3, batch_size=200),
}


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_each_classifier_learns_the_excess_that_the_weights_make_and_scores_alike_from_its_stored_form(name):
    rng, classifier = np.random.default_rng(1), CLASSIFIERS[name]()
    data = np.r_[normal(rng, 1000), signal(rng, 250), -signal(rng, 400)]
    weights = np.r_[np.ones(1250), np.full(400, 1e-4)]
    if name == "own":  # it knows of no weights
        data, weights = data[:1250], None
    trained, fresh = Trained.fit(classifier, sl.TrainingEvents(data, normal(rng, 2500), weights), rng), signal(rng, 300)
    assert auc(trained(fresh), trained(normal(rng, 1000))) > 0.95 and auc(trained(fresh), trained(-fresh)) > 0.9
    again = rebuild(json.loads(json.dumps(describe_publicly(classifier))), sl.Classifier)
    assert not any(each.dtype.hasobject for each in trained.arrays.values())
    assert np.array_equal(Restored(again, trained.arrays, 3)(fresh), trained(fresh))


def test_an_outlier_detector_scores_what_is_rare_highest():
    rng = np.random.default_rng(2)
    events = sl.TrainingEvents(normal(rng, 300), normal(rng, 1000))
    trained = Trained.fit(sl.SklearnClassifier(IsolationForest(n_estimators=20)), events, rng)
    assert auc(trained(2 * signal(rng, 100)), trained(normal(rng, 100))) > 0.95


def test_a_mixtures_ratio_to_the_unit_normal_is_that_of_scipy():
    torch.manual_seed(0)
    mixtures, z = Gaussians(2, 3, 3).requires_grad_(False), normal(np.random.default_rng(0), 50)
    for parameter in mixtures.parameters():
        parameter.normal_(0, 0.3)
    roots = torch.diag_embed(mixtures.log_sharpness.exp()) + mixtures.shear.triu(1)
    parts = zip(mixtures.log_share[1].softmax(0), mixtures.centre[1], roots[1].double().numpy(), strict=True)
    density = sum(float(w) * stats.multivariate_normal(mu, np.linalg.inv(a.T @ a)).pdf(z) for w, mu, a in parts)
    assert mixtures.ratios(torch.from_numpy(z))[1].numpy() == pytest.approx(density / stats.norm.pdf(z).prod(1), 1e-4)


def test_r_anode_finds_the_true_signal_density():
    rng = np.random.default_rng(3)
    events = sl.TrainingEvents(np.r_[normal(rng, 3600), signal(rng, 400)], normal(rng, 50))
    trained, z = Trained.fit(sl.RAnode(share=0.1, components=1, epochs=60), events, rng), signal(rng, 200)
    truth = np.log1p(0.1 * (stats.norm.pdf(z, 1.5, 0.3) / stats.norm.pdf(z)).prod(1))
    assert np.median(np.abs(trained(z) - truth)) < 0.25


@pytest.mark.parametrize(
    "classifier", [sl.SklearnClassifier(KNeighborsClassifier(1)), Shift(1e-7), Shift(1e20), Shift(0.0)]
)
def test_cuts_keep_their_share_of_the_background_if_a_classifier_memorises_or_has_any_scale(classifier):
    rng = np.random.default_rng(4)
    data, held_out = with_keys(normal(rng, 8000)), with_keys(normal(rng, 8000))
    sequence = ScorerSequence.fit(TrainingSet(data, normal(rng, 4000), held_out, classifier, rng))
    scores = sequence(data, sequence.slices(data.keys, True))
    tested = scores[np.isfinite(scores)]
    assert len(tested) == pytest.approx(4000, rel=0.05)
    for cut, kept in zip(sequence.cuts, (0.3, 0.1, 0.03), strict=False):
        assert np.mean(tested > cut) == pytest.approx(kept, abs=4 * np.sqrt(kept * (1 - kept) * (1 / 4000 + 1 / 8000)))


def test_a_fit_leaves_the_global_generators_as_they_were():
    rng, before = np.random.default_rng(5), (np.random.get_state()[1].copy(), torch.get_rng_state())
    for classifier in (Shift(), sl.Neural(members=1, epochs=1)):
        Trained.fit(classifier, sl.TrainingEvents(normal(rng, 50), normal(rng, 50)), rng)
    assert (np.random.get_state()[1] == before[0]).all() and torch.equal(torch.get_rng_state(), before[1])


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        ({"class_path": "os.system", "init_args": {"command": "true"}}, "is not a sklearn.BaseEstimator"),
        ({"class_path": "sklearn.pipeline.Pipeline", "init_args": {"steps": [], "memory": "."}}, "loads pickles"),
    ],
)
def test_a_stored_estimator_can_have_no_function_called_and_no_pickle_opened(estimator, message):
    with pytest.raises(sl.SigmaError, match=message):
        rebuild(
            {"class_path": "sigma_lightning.SklearnClassifier", "init_args": {"estimator": estimator}}, sl.Classifier
        )
