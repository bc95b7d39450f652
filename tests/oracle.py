"""Brute force, and strategies for problems small enough for it. Nothing here uses the library's search."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import compress, product

from hypothesis import strategies as st
from oxidd.zbdd import ZBDDManager

import kbest_oxidd as kb


def fraction(number):
    return Fraction(str(number)) if isinstance(number, float) else Fraction(number)


def subsets(n):
    return [tuple(compress(range(n), bits)) for bits in product((0, 1), repeat=n)]


def total(numbers, items):
    return sum(numbers[i] for i in items)


def fitting(weights, capacity):
    return [items for items in subsets(len(weights)) if total(weights, items) <= capacity]


def in_order(problem, sets):
    """Return (value, items) for the sets, in the documented order."""
    values = [value if isinstance(value, int) else fraction(value) for value in problem.values]
    levels = [problem.manager.var_to_level(variable) for variable in problem.variables]
    sign = -1 if problem.sense == "max" else 1
    shown = int if all(isinstance(value, int) for value in values) else float

    def key(items):
        return sign * total(values, items), [*sorted(levels[i] for i in items), float("inf")]

    return [(shown(total(values, items)), tuple(sorted(items))) for items in sorted(sets, key=key)]


def listed(solutions):
    return [(solution.value, solution.items) for solution in solutions]


def sets_of(zdd, variables):
    """Return the sets of a handle as tuples of items, by walking it."""
    item_of = {variable: item for item, variable in enumerate(variables)}
    found, paths = set(), [(zdd, ())]
    while paths:
        node, items = paths.pop()
        if children := node.cofactors():
            paths += [(children[0], (*items, item_of[node.node_var()])), (children[1], items)]
        elif node == node.manager.base():
            found.add(tuple(sorted(items)))
    return found


def zdd_of(manager, variables, sets):
    zdd = manager.empty()
    for items in sets:
        one = manager.base()
        for item in items:
            one = one.change(variables[item])
        zdd |= one
    return zdd


def manager_in(order, capacity=1 << 18):
    manager = ZBDDManager(capacity, 1 << 12, 1)
    manager.add_vars(len(order))
    if len(order) > 1:
        manager.set_var_order(list(order))
    return manager


@dataclass(frozen=True)
class Residue:
    """A user's own constraint for any order: the chosen `numbers` sum to a multiple of `modulus`."""

    numbers: tuple
    modulus: int

    def root(self):
        return 0

    def child(self, state, item, take):
        return (state + take * self.numbers[item]) % self.modulus

    def accept(self, state):
        return state == 0


@dataclass
class Case:
    """How to make a problem, and its feasible sets."""

    make: object = field(repr=False)
    feasible: list = field(repr=False)
    description: object

    def solved(self):
        problem = self.make()
        return problem, in_order(problem, self.feasible)


def numbers(n, low):
    """Lists that tie a lot, lists that hardly do, decimals, and integers past 64 bits."""
    kinds = [
        st.integers(max(low, -1), 2),
        st.integers(max(low, -3), 6),
        st.integers(low, 100),
        st.integers(low, 30).map(lambda tenths: tenths / 10),
        st.builds(lambda big, small: big * 10**25 + small, st.integers(max(low, -1), 2), st.integers(0, 3)),
        st.floats(max(low, -1), 1, allow_subnormal=False),
    ]
    return st.sampled_from(kinds).flatmap(lambda kind: st.lists(kind, min_size=n, max_size=n))


@st.composite
def places(draw, n):
    """Return a function that makes `manager=` and `variables=`: a shuffled manager with extra variables."""
    size = n + draw(st.integers(0, 3))
    order, variables = draw(st.permutations(range(size))), draw(st.permutations(range(size)))[:n]
    return lambda: {"manager": manager_in(order), "variables": variables}


def some_sum(draw, coefficients):
    taken = draw(st.lists(st.booleans(), min_size=len(coefficients), max_size=len(coefficients)))
    return sum(compress(coefficients, taken))


@st.composite
def knapsacks(draw, most=14):
    n = draw(st.integers(0, most))
    values, weights = draw(numbers(n, -20)), draw(numbers(n, 0))
    exact = [weight if isinstance(weight, int) else fraction(weight) for weight in weights]
    capacity = some_sum(draw, exact) + draw(st.integers(0, 1))
    place = draw(st.just(dict) | places(n))
    feasible = fitting(exact, capacity)
    return Case(
        lambda: kb.Knapsack(values, weights, capacity, **place()), feasible, (values, weights, capacity)
    )


@st.composite
def constraints(draw, n):
    """Return a constraint, and the same as a test on a set."""
    kind = draw(st.sampled_from(["linear", "linear", "choose", "requires", "own"] if n else ["linear"]))
    item = st.integers(0, max(n - 1, 0))
    if kind == "requires":
        a, b = draw(item), draw(item)
        return kb.Requires(a, b), lambda items: a not in items or b in items
    if kind == "own":
        own = Residue(
            tuple(draw(st.lists(st.integers(0, 3), min_size=n, max_size=n))), draw(st.integers(2, 3))
        )
        return own, lambda items: total(own.numbers, items) % own.modulus == 0
    subject = draw(numbers(n, -20)) if kind == "linear" else draw(st.lists(item, unique=True))
    exact = [fraction(c) for c in subject] if kind == "linear" else [int(i in subject) for i in range(n)]
    low, high = sorted((some_sum(draw, exact), some_sum(draw, exact)))
    bounds = draw(
        st.sampled_from(
            [
                {"at_most": high},
                {"at_least": low},
                {"at_least": low, "at_most": high},
                {"exactly": high},
                {"at_least": high + 1},
            ]
        )
    )
    least = bounds.get("exactly", bounds.get("at_least", -(10**40)))
    most = bounds.get("exactly", bounds.get("at_most", 10**40))
    made = (kb.Linear if kind == "linear" else kb.Choose)(subject, **bounds)
    return made, lambda items: least <= total(exact, items) <= most


@st.composite
def problems(draw, most=9):
    n = draw(st.integers(0, most))
    values, sense = draw(numbers(n, -20)), draw(st.sampled_from(["max", "min"]))
    stated = draw(st.lists(constraints(n), max_size=4))
    allowed, within = subsets(n), draw(st.integers(0, 3)) == 0
    if within:
        chance = draw(st.randoms(use_true_random=True))
        share = draw(st.sampled_from([0, 0.1, 0.7]))
        allowed = [items for items in allowed if chance.random() < share]
    place = draw(places(n) if within else st.just(dict) | places(n))

    def make():
        options = place()
        if within:
            options["within"] = zdd_of(options.pop("manager"), options["variables"], allowed)
        return kb.Problem(values, [made for made, _ in stated], sense=sense, **options)

    feasible = [items for items in allowed if all(holds(items) for _, holds in stated)]
    return Case(make, feasible, (values, sense, [vars(made) for made, _ in stated], within and allowed))


def assert_prefix(result, expected, count=None):
    """Check a result against the promise: exactly the first so many of `expected`, with a true bound."""
    count = result.count if count is None else min(count, len(expected))
    problem = result.problem
    assert result.count == count == result.zdd.sat_count(problem.manager.num_vars())
    assert sets_of(result.zdd, problem.variables) == {items for _, items in expected[:count]}
    ends = (expected[0][0], expected[count - 1][0]) if count else (None, None)
    assert (result.best_value, result.worst_value) == ends
    if count < len(expected):
        sign = 1 if problem.sense == "max" else -1
        assert sign * result.bound >= sign * expected[count][0]
        assert not count or sign * result.bound <= sign * result.worst_value
    elif result.status == "complete":
        assert result.bound is None
