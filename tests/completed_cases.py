"""Small seeded models whose hidden items have a value, and their answers by brute force.

Each choice of the decisions is completed on its own: every hidden count is tried, and SciPy solves the LP.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from random import Random

import numpy as np
from scipy.optimize import linprog

import kbest_oxidd as kb

KINDS = "integers", "substituted", "continuous"


@dataclass
class Case:
    """The decisions come first, and the continuous items last. A row is (coefficients, least, most)."""

    values: list
    ranges: list
    decisions: int
    integers: int
    rows: list
    either: list
    sense: str

    @property
    def sign(self):
        return 1 if self.sense == "max" else -1

    def problem(self, **options):
        def linear(row):
            return kb.Linear(row[0], at_least=row[1], at_most=row[2])

        rules = [
            *map(linear, self.rows),
            *([kb.Holds(map(linear, self.either), at_least=1)] * bool(self.either)),
        ]
        return kb.Problem(
            self.values,
            rules,
            sense=self.sense,
            constant=3,
            quantities=self.ranges,
            distinct=range(self.decisions),
            continuous=range(self.integers, len(self.values)),
            **options,
        )

    def _gain(self, counts, rows):
        """Return the best gain under some rows when the integers have these counts, or minus infinity."""
        cut, sides = self.integers, []
        for numbers, least, most in rows:
            for sign, end in ((1, most), (-1, least)):
                if end is not None:
                    rest = sign * (end - np.dot(numbers[:cut], counts))
                    sides.append((sign * np.array(numbers[cut:], dtype=float), rest))
        own = self.sign * np.dot(self.values[:cut], counts)
        if any(rest < 0 for numbers, rest in sides if not numbers.any()):
            return -math.inf
        if cut == len(self.values):
            return own
        costs = -self.sign * np.array(self.values[cut:])
        lp = linprog(costs, *map(np.array, zip(*sides)), bounds=self.ranges[cut:])
        assert lp.status in (0, 2)
        return own - lp.fun if lp.status == 0 else -math.inf

    @cached_property
    def answers(self):
        """The value of every feasible choice, by the counts of the decisions, best first."""
        best = {}
        for counts in product(*(range(low, high + 1) for low, high in self.ranges[: self.integers])):
            for extra in [[row] for row in self.either] or [[]]:
                if (gain := self._gain(counts, self.rows + extra)) > best.get(
                    counts[: self.decisions], -math.inf
                ):
                    best[counts[: self.decisions]] = gain
        return {choice: 3 + self.sign * best[choice] for choice in sorted(best, key=best.get, reverse=True)}

    def choice(self, solution):
        return tuple(solution.quantities.get(item, 0) for item in range(self.decisions))

    def value_of(self, solution, hidden):
        """Return the value of a solution with the amounts of its hidden items, which must meet every row."""
        point = [{**solution.quantities, **hidden}.get(item, 0) for item in range(len(self.values))]

        def holds(numbers, least, most):
            total = np.dot(numbers, point)
            return (least is None or total >= least - 1e-5) and (most is None or total <= most + 1e-5)

        assert all(holds(*row) for row in self.rows)
        assert not self.either or any(holds(*row) for row in self.either)
        assert all(low - 1e-6 <= amount <= high + 1e-6 for amount, (low, high) in zip(point, self.ranges))
        return 3 + np.dot(self.values, point)


@cache  # several tests need the answers of each
def case_of(seed, kind):
    """Return a model of one of the `KINDS`. Most of its rows hold at one random point."""
    chance = Random(f"{kind} {seed}")
    decisions = chance.randint(2, 4)
    hidden = chance.randint(1, 4) if kind == "integers" else chance.randint(0, 1)
    loose = 0 if kind == "integers" else chance.randint(1, 3)
    integers, size = decisions + hidden, decisions + hidden + loose
    ranges = [chance.choice([(0, 1)] * 5 + [(0, 2), (-1, 1)]) for _ in range(integers)]
    if hidden:  # one count with several digits
        ranges[-1] = chance.choice([ranges[-1], (0, 6), (-3, 8)] if kind == "integers" else [ranges[-1]])
    ranges += [chance.choice([(0, 4), (-2.5, 6), (0, math.inf), (-math.inf, math.inf)]) for _ in range(loose)]
    point = [chance.randint(*ends) for ends in ranges[:integers]] + [
        chance.randint(0, 4) for _ in range(loose)
    ]
    values = [chance.choice([0, chance.randint(-9, 9), chance.randint(-3, 3)]) for _ in range(size)]

    def row(width=size):
        numbers = [chance.choice([0, chance.randint(-5, 5)]) if item < width else 0 for item in range(size)]
        total = int(np.dot(numbers, point)) + chance.choice([0] * 12 + [-9])
        low, high = total - chance.randint(0, 6), total + chance.randint(0, 6)
        return numbers, *chance.choice([(low, None), (None, high), (low, high)])

    rows = []
    for item in range(integers, size):  # a row of its own puts an end to each continuous item
        numbers = row(item)[0]
        numbers[item] = chance.choice([-3, 2, 1, 4])
        total, room = int(np.dot(numbers, point)), 0 if kind == "substituted" else chance.randint(1, 7)
        rows.append((numbers, total - room, total + room))
    rows += [row() for _ in range(chance.randint(1, 3))]
    either = [row(), row()] if chance.random() < 0.3 else []
    return Case(values, ranges, decisions, integers, rows, either, chance.choice(["max", "min"]))
