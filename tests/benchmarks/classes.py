"""Seeded half-full knapsacks of the thirteen classes that kplib has."""

import math
from functools import partial
from random import Random

import kbest_oxidd as kb


def _uncorrelated(chance, most):
    return chance.randint(1, most), chance.randint(1, most)


def _by_weight(value_of):
    def item(chance, most):
        weight = chance.randint(1, most)
        return value_of(weight, most, chance), weight

    return item


_weak = _by_weight(lambda w, most, chance: chance.randint(max(1, w - most // 10), w + most // 10))
_strong = _by_weight(lambda w, most, _: w + most // 10)


def _each(item, chance, size, most):
    return [item(chance, most) for _ in range(size)]


def _spanned(item, chance, size, most):
    """Every item is one of two, times a number up to 10."""
    basis = [[math.ceil(number / 5) for number in item(chance, most)] for _ in range(2)]
    picks = [(chance.choice(basis), chance.randint(1, 10)) for _ in range(size)]
    return [(value * times, weight * times) for (value, weight), times in picks]


CLASSES = {
    "uncorrelated": partial(_each, _uncorrelated),
    "weakly correlated": partial(_each, _weak),
    "strongly correlated": partial(_each, _strong),
    "inverse strongly correlated": partial(_each, lambda chance, most: _strong(chance, most)[::-1]),
    "almost strongly correlated": partial(
        _each, _by_weight(lambda w, most, chance: w + most // 10 + chance.randint(-most // 500, most // 500))
    ),
    "subset sum": partial(_each, _by_weight(lambda w, *_: w)),
    "similar weights": partial(
        _each, lambda chance, _: (chance.randint(1, 1000), chance.randint(100_000, 100_100))
    ),
    "spanner, uncorrelated": partial(_spanned, _uncorrelated),
    "spanner, weakly correlated": partial(_spanned, _weak),
    "spanner, strongly correlated": partial(_spanned, _strong),
    "multiple strongly correlated": partial(
        _each, _by_weight(lambda w, most, _: w + (2 if w % 6 else 3) * most // 10)
    ),
    "profit ceiling": partial(_each, _by_weight(lambda w, *_: 3 * math.ceil(w / 3))),
    "circle": partial(
        _each, _by_weight(lambda w, most, _: int(2 / 3 * math.sqrt(4 * most**2 - (w - 2 * most) ** 2)))
    ),
}


def knapsack(seed, name, size, most):
    """A knapsack of `size` items whose numbers are drawn from 1 to `most`."""
    values, weights = zip(*CLASSES[name](Random(seed), size, most))
    return kb.Knapsack(values, weights, sum(weights) // 2)
