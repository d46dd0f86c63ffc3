import numpy as np
import pytest

from sigma_lightning.scoring.config import ClassifierConfig


def classes(events, seed=0):
    rng = np.random.default_rng(seed)
    is_first = rng.random(events) < 0.3
    x = rng.normal(size=(events, 4)) + is_first[:, None] * [0.5, 0.2, 0, 0]
    x[:, 2] += is_first * x[:, 3] / 2
    return (12 * x + 60).clip(30, 90).astype(np.uint8), is_first


@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize(
    "config", [ClassifierConfig(), ClassifierConfig(iterations=4, leaves=40, leaf_size=50, l2=0.0)]
)
def test_the_forest_is_scikit_learns(config, balanced):
    (levels, is_first), rng = classes(6000), np.random.default_rng(0)
    weights = np.where(is_first, 2.5, 1.0) if balanced else None
    ours = config.booster(len(levels)).fit(levels, is_first, weights, rng)
    theirs = config.model(len(levels), rng).fit(levels, is_first, weights)
    assert ours(levels) == pytest.approx(theirs.decision_function(levels), abs=1e-5) and ours(levels).std() > 0.2


def test_a_tree_may_have_more_leaves_than_a_byte_can_number():
    levels = np.indices((20, 20), np.uint8).reshape(2, -1).T.repeat(20, axis=0)
    is_first = (np.random.default_rng(0).random(400) < 0.5).repeat(20) ^ (np.arange(8000) % 20 < levels.sum(1) // 5)
    booster = ClassifierConfig(iterations=1, leaves=300, leaf_size=1, l2=0.0).booster(8000)
    forest = booster.fit(levels, is_first, None, np.random.default_rng(0))
    (tree,) = forest.trees
    assert len(tree.values) > 256 and set(forest(levels)) == set(forest.constant + tree.values)


def test_a_split_chooses_among_its_share_of_the_features():
    (levels, is_first), config = classes(6000), ClassifierConfig(iterations=1, leaves=2)

    def roots(share):
        forests = (config.booster(6000, share).fit(levels, is_first, None, np.random.default_rng(s)) for s in range(20))
        return {forest.trees[0].splits[0].feature for forest in forests}

    assert roots(1.0) == {0} and roots(0.25) == {0, 1, 2, 3}
