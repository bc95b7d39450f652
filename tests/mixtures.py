"""Seeded small problems with quantities, hidden items, `Holds` and `Slots`, and their answers by brute force.

A solution is a tuple with a count for each item, in which hidden items have 0.
"""

import math
import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations, product

from oracle import sets_of

import kbest_oxidd as kb

FEATURES = ("quantities", "hidden", "holds", "slots")


@dataclass
class Mixture:
    """`holds` tests the counts of all the items, hidden ones too, against every constraint."""

    arguments: dict
    ranges: list
    holds: object
    solutions: list

    def problem(self, **changes):
        return kb.Problem(**self.arguments | changes)

    def value(self, counts):
        exact = self.arguments["constant"] + sum(v * c for v, c in zip(self.arguments["values"], counts))
        return exact if isinstance(exact, int) else float(exact)

    def in_order(self, problem, solutions=None):
        sign, level = -1 if problem.sense == "max" else 1, problem.manager.var_to_level
        return sorted(
            self.solutions if solutions is None else solutions,
            key=lambda c: (sign * self.value(c), [*sorted(map(level, variables_of(problem, c))), math.inf]),
        )


def variables_of(problem, counts):
    """Spell counts as the guide says: in binary, with an item's last variable only where it is needed."""
    taken = set()
    for item, count in enumerate(counts):
        own = [(variable, units) for variable, (i, units) in problem.encoding.items() if i == item]
        quantity = problem.quantities[item]
        rest = count - (quantity[0] if isinstance(quantity, tuple) and item not in problem.hidden else 0)
        while own:
            variable, units = own.pop()
            if rest > sum(each for _, each in own):
                taken.add(variable)
                rest -= units
        assert rest == 0
    return taken


def counts_of(solutions, problem):
    return [tuple(each.quantities.get(name, 0) for name in problem.names) for each in solutions]


def assert_prefix(result, mixture, count=None):
    """Check that a result, and its very ZDD, hold exactly the first so many solutions."""
    problem = result.problem
    expected = mixture.in_order(problem)
    count = result.count if count is None else min(count, len(expected))
    assert result.count == count and counts_of(result, problem) == expected[:count]
    assert [each.value for each in result] == list(map(mixture.value, expected[:count]))
    in_zdd = {
        frozenset(problem.variables[i] for i in each) for each in sets_of(result.zdd, problem.variables)
    }
    assert in_zdd == {frozenset(variables_of(problem, each)) for each in expected[:count]}
    if count < len(expected):
        sign = 1 if problem.sense == "max" else -1
        assert sign * result.bound >= sign * mixture.value(expected[count])


def _bounds(g, low, high):
    low, high = sorted((low, high))
    kinds = (
        [{"at_most": high}] * 2
        + [{"at_least": low}] * 2
        + [{"at_least": low, "at_most": high}, {"exactly": low}]
    )
    bounds = {"at_least": high + 1, "at_most": low} if g.random() < 0.02 else g.choice(kinds)
    least, most = (
        bounds.get("exactly", bounds.get(*end)) for end in (("at_least", -math.inf), ("at_most", math.inf))
    )
    return bounds, lambda number: least <= number <= most


def _simple(g, names, ranges):
    n, kind = len(names), g.choice(["linear", "choose", "requires"])
    natural = [i for i in range(n) if ranges[i][0] >= 0]
    if kind == "requires" and natural:
        a, b = g.choice(natural), g.choice(natural)
        return kb.Requires(names[a], b), lambda counts: not counts[a] or counts[b] > 0
    some = g.sample(range(n), g.randint(1, n))
    terms = {i: 1 if kind == "choose" else g.choice([-3, -1, 0, 1, 2, 5, Fraction(3, 2)]) for i in some}
    ends = [sum(a * g.randint(*ranges[i]) for i, a in terms.items()) for _ in range(2)]
    if kind == "choose":
        bounds, inside = _bounds(g, *map(abs, ends))
        made = kb.Choose([names[i] for i in some], **bounds)
    else:
        bounds, inside = _bounds(g, *ends)
        made = kb.Linear(terms, **bounds)
    return made, lambda counts: inside(sum(a * counts[i] for i, a in terms.items()))


def _holds(g, names, ranges):
    members = [_simple(g, names, ranges) for _ in range(g.randint(0, 4))]
    bounds, inside = _bounds(g, g.randint(0, len(members)), g.randint(0, len(members)))
    made = kb.Holds([each for each, _ in members], **bounds)
    return made, lambda counts: inside(sum(bool(holds(counts)) for _, holds in members))


def _slots(g, names, ranges):
    natural = [i for i in range(len(names)) if ranges[i][0] >= 0]
    slots = [[i for i in natural if g.random() < 0.5] for _ in range(g.randint(1, 4))]

    def filled(counts):
        units = [i for i in set().union(*slots) for _ in range(counts[i])]
        return len(units) == len(slots) and any(
            all(unit in slot for unit, slot in zip(order, slots)) for order in permutations(units)
        )

    return kb.Slots(
        {f"s{j}": [g.choice([i, names[i]]) for i in slot] for j, slot in enumerate(slots)}
    ), filled


def mixture(seed, features=FEATURES, n=None):
    """Most draws have hardly a solution, so all but a few seeds draw again until there are several."""
    g = random.Random(f"{seed} {features}")
    while len((drawn := _drawn(g, features, n)).solutions) < (4 if seed % 7 else 0):
        pass
    return drawn


def _drawn(g, features, n):
    n = n or g.randint(1, 4 if "quantities" in features else 7)
    names, ranges, quantities, stated = [f"item {i}" for i in range(n)], [(0, 1)] * n, [1] * n, []
    for i in range(n) if "quantities" in features else ():
        least = g.choice([0, 0, 0, 0, 2, -2])
        ranges[i] = least, most = least, least + g.choice([0, 1, 2, 3, 4, 5, 6, 9])
        if g.random() < 0.2:
            stated.append((kb.Linear({i: 2}, at_most=2 * most + 1), lambda counts: True))
            most = math.inf
        quantities[i] = (least, most) if least else most
    hidden = [i for i in range(n) if "hidden" in features and g.random() < 0.35]
    stated += [_simple(g, names, ranges) for _ in range(g.randint(0, 2))]
    stated += [_holds(g, names, ranges) for _ in range(g.choice([1, 1, 2])) if "holds" in features]
    if "slots" in features and (len(features) == 1 or g.random() < 0.5):
        stated.append(_slots(g, names, ranges))
    g.shuffle(stated)
    spread, unit = g.choice([1, 4, 50]), g.choice([1, 1, Fraction(1, 4), 10**20])
    arguments = {
        "values": [0 if i in hidden else g.randint(-spread, spread) * unit for i in range(n)],
        "constraints": [made for made, _ in stated],
        "sense": g.choice(["max", "min"]),
        "names": names,
        "quantities": quantities,
        "hidden": hidden,
        "constant": g.choice([0, 7]),
    }

    def holds(counts):
        in_range = all(least <= count <= most for count, (least, most) in zip(counts, ranges))
        return in_range and all(test(counts) for _, test in stated)

    everything = product(*(range(least, most + 1) for least, most in ranges))
    seen = {
        tuple(c * (i not in hidden) for i, c in enumerate(counts)) for counts in everything if holds(counts)
    }
    return Mixture(arguments, ranges, holds, sorted(seen))
