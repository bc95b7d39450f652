"""Models that mix all the features, against brute force. `crossed_run.py` runs more of them."""

from itertools import product

import pytest
from crossed_draws import FEATURES, model_of
from crossed_queries import QUERIES
from crossed_run import WAYS, cross, pairs_of, patience

HANG = 60  # seconds, for a query that takes a small part of one


def quick_seeds():
    """Return the first seeds that bring a new feature, or a new pair of a query and a setting."""
    seeds, missing = [], {*FEATURES, *product(QUERIES, WAYS)}
    for seed in range(1000):
        if not missing:
            break
        model = model_of(seed)
        if new := missing & {*model.features, *pairs_of(seed)}:
            seeds.append(seed)
            missing -= new
    return seeds


QUICK = quick_seeds()


@pytest.mark.parametrize("seed", QUICK)
def test_crossed_features(seed):
    outcome = cross(seed, guard=lambda: patience(HANG))
    assert not outcome.failures, f"{outcome}\n{outcome.model.source()}"
    assert "too hard for the oracle" not in outcome.notes


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(1000, 1040), 328, 571, 1604, 1608, 10019, 11357, 11623, 11893])
def test_every_query_on_further_models(seed):
    outcome = cross(seed, len(QUERIES), lambda: patience(HANG))
    assert not outcome.failures, f"{outcome}\n{outcome.model.source()}"


def test_the_quick_seeds_have_every_feature_and_every_query_under_every_setting():
    assert {name for seed in QUICK for name in model_of(seed).features} >= set(FEATURES)
    assert len({pair for seed in QUICK for pair in pairs_of(seed)}) == len(QUERIES) * len(WAYS)
