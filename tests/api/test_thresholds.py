"""A float threshold or gap admits every solution whose exact or whose reported value meets it."""

import math
import random
import sys
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import kbest_oxidd as kb

pytestmark = pytest.mark.filterwarnings("ignore:a gap is a share")


def meant(number):
    return Fraction(str(number))


def cases():
    for seed, sense, constant, most in product(range(2), ("max", "min"), (0, 1000 / 7), (1, 2)):
        rng = random.Random(seed)
        values = [rng.randint(-9, 30) / rng.choice([3, 7, 11]) for _ in range(6 - most)] + [1e-18] * seed
        problem = kb.Problem(values, sense=sense, constant=constant, quantities=most)
        counts = product(range(most + 1), repeat=len(values))
        sums = [meant(constant) + sum(meant(v) * n for v, n in zip(values, each)) for each in counts]
        yield problem, 1 if sense == "max" else -1, sums, rng.sample(sums, 6)


@pytest.mark.slow
def test_a_reported_value_as_the_threshold():
    rounded_past = 0
    for problem, sign, sums, some in cases():
        search = kb.Search(problem)
        for total in sorted(some, key=lambda each: -sign * each):
            threshold = float(total)
            exactly = sum(sign * each >= sign * meant(threshold) for each in sums)
            expected = sum(sign * float(each) >= sign * threshold for each in sums)
            assert search.advance_to(threshold=threshold).count == expected >= exactly
            assert kb.near_optimal(problem, threshold=np.float64(threshold)).count == expected
            assert kb.near_optimal(problem, threshold=Decimal(str(threshold))).count == exactly
            rounded_past += expected > exactly
    assert rounded_past > 20


def test_gaps_made_of_reported_values():
    for problem, sign, sums, some in cases():
        best = max(sums, key=lambda each: sign * each)
        top = float(best)
        losses = [(abs(best - each), abs(top - float(each))) for each in sums]
        for gap in (abs(top - float(total)) for total in some[:2]):
            expected = sum(loss <= meant(gap) or seen <= gap for loss, seen in losses)
            assert kb.near_optimal(problem, abs_gap=gap).count == expected
            if top:
                share = gap / abs(top)
                expected = sum(
                    loss <= meant(share) * abs(best) or seen / abs(top) <= share or seen <= share * abs(top)
                    for loss, seen in losses
                )
                assert kb.near_optimal(problem, gap=share).count == expected


@pytest.mark.parametrize(
    ("values", "query", "count"),
    [
        ([1, 2], {"gap": 1 / 3}, 2),
        ([0.7, 0.1], {"abs_gap": 0.1}, 2),  # although 0.8 - 0.7 > 0.1 in floats
        ([0.1], {"threshold": np.float32(0.1)}, 1),  # although that is 0.10000000149
        ([10**20, 1], {"abs_gap": 0.0}, 1),
        ([10**20, 1], {"gap": 0.0}, 1),
        ([2**60, -1], {"threshold": float(2**60)}, 1),
        ([10**350, 1], {"gap": 0.5}, 2),
        ([1e308, 1e308], {"gap": 0.1}, 1),
        ([1e300, 1.0], {"gap": 1e300}, 4),
        ([1.0, 5e-324], {"threshold": -sys.float_info.max}, 4),
        ([1.0, 2.0], {"threshold": math.nextafter(2, 3)}, 1),
        ([-1.0, -2.0], {"gap": 0.5}, 1),
    ],
)
def test_at_the_edges(values, query, count):
    assert kb.near_optimal(kb.Problem(values), **query).count == count
