"""Models that mix all the features, against brute force. `crossed_run.py` runs more of them."""

import pytest
from crossed_draws import FEATURES, model_of
from crossed_queries import QUERIES
from crossed_run import DEALT, PAIRS, cross, pairs_of, patience
from effort import SETTINGS

HANG = 60  # seconds, for a query that takes a small part of one


def quick_seeds():
    """Return enough seeds for every pair of a query and a setting, and then one for each missing feature."""
    seeds, missing = [], set(FEATURES)
    for seed in range(1000):
        if seed >= PAIRS // DEALT and not missing:
            break
        features = model_of(seed).features
        if seed <= PAIRS // DEALT or missing.intersection(features):
            seeds.append(seed)
            missing.difference_update(features)
    return seeds


QUICK = quick_seeds()


@pytest.mark.parametrize("seed", QUICK)
def test_crossed_features(seed):
    outcome = cross(seed, guard=lambda: patience(HANG))
    assert not outcome.failures, f"{outcome}\n{outcome.model.source()}"
    assert "too hard for the oracle" not in outcome.notes


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1000, 1100))
def test_every_query_on_further_models(seed):
    outcome = cross(seed, len(QUERIES), lambda: patience(HANG))
    assert not outcome.failures, f"{outcome}\n{outcome.model.source()}"


def test_the_quick_seeds_have_every_feature_and_every_query_under_every_setting():
    assert {name for seed in QUICK for name in model_of(seed).features} >= set(FEATURES)
    assert len({pair for seed in QUICK for pair in pairs_of(seed, DEALT)}) == len(QUERIES) * len(SETTINGS)
