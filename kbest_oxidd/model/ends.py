"""How far the constraints let an item go, where its quantity was given as infinite."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from .constraints import Bounded, Holds, Requires, bounds_of, terms_of
from .items import Items
from .mentions import mentioned
from .numbers import Exact
from .slots import Slots, eligibility

Ends: TypeAlias = tuple[Any, Any]  # the least and the most of an item: exact numbers, or None for no end
_Sum: TypeAlias = tuple[dict[int, Exact], Exact]  # coefficients by item, and the most that they may sum to
# Proposes the point that minimises some costs, between bounds for each column, under rows that have a least.
SolveLp: TypeAlias = Callable[
    [list[float], list[tuple[float, float]], list[tuple[dict[int, float], float]]], list[float]
]
_BINARY: Ends = (0, 1)


class Reasoner(NamedTuple):
    """Finds ends for whole numbers of items. The `continuous` items have theirs here, and help in between."""

    constraints: Sequence[Any]
    items: Items
    continuous: Mapping[int, Ends]
    solve_lp: SolveLp

    def _sums(self) -> list[_Sum]:
        numbered = enumerate(self.constraints)
        return [each for i, rule in numbered for each in _sums(rule, self.items, f"constraints[{i}]")]

    def implied(self, stated: Mapping[int, Ends]) -> dict[int, Ends]:
        """Return the stated ends, with each that is None filled in where one can be proved."""
        if all(None not in each for each in stated.values()):
            return dict(stated)
        given = {**stated, **self.continuous}
        ranges, sums = dict(given), self._sums()

        def narrow(found: Mapping[int, Ends]) -> None:
            for item in found.keys() & given.keys():
                (least, most), (low, high) = ranges[item], found[item]
                if low is not None and given[item][0] is None:
                    low = low if item in self.continuous else math.ceil(low)
                    least = low if least is None else max(least, low)
                if high is not None:
                    high = high if item in self.continuous else math.floor(high)
                    most = high if most is None else min(most, high)
                ranges[item] = least, most

        def left() -> int:
            return sum(each.count(None) for each in ranges.values())

        before = None
        while before != (before := left()):
            for each in sums:
                narrow(_ends(each, ranges))
            for i, rule in enumerate(self.constraints):
                if isinstance(rule, Holds):
                    narrow(_ends_of_either(rule, ranges, self.items, f"constraints[{i}]"))
            if before == left() and any(ranges[item][1] is None for item in stated):
                endless = [item for item, (_, most) in ranges.items() if most is None]
                narrow(_ends(_combination(sums, endless, self.solve_lp), ranges))
        return {
            item: (ranges[item][0], ranges[item][1] if most is None else most)
            for item, (_, most) in stated.items()
        }

    def sufficient(self, implied: Mapping[int, Ends]) -> dict[int, Ends]:
        """Fill in the ends that are still None, such that they leave a best solution if there is any.

        Where the constraints put no end to n items, fix all the others and which side of each rule holds.
        That leaves inequalities `A x <= b`. If they have a best integer solution, they have one with no entry
        above n + 1 times the largest subdeterminant of `[A b]`.
        """
        endless = {item for item, ends in implied.items() if None in ends}
        if not endless:
            return dict(implied)
        sizes = {
            item: sum(abs(end or 0) for end in ends) for item, ends in {**implied, **self.continuous}.items()
        }
        loose, norms, largest, is_network = endless | self.continuous.keys(), [], 1, not self.continuous
        for rule in self.constraints:
            for each in rule.constraints if isinstance(rule, Holds) else [rule]:
                terms: dict[int, Any] = (
                    terms_of(each, self.items, "a constraint") if isinstance(each, Bounded) else {}
                )
                if own := [terms[item] for item in loose.intersection(terms) if terms[item]]:
                    bounds: list[Any] = [bound for bound in bounds_of(each) if bound is not None]
                    scale = math.lcm(*(number.denominator for number in (*terms.values(), *bounds)))
                    norms.append(int(scale * sum(map(abs, own))))
                    is_network = is_network and sorted(scale * number for number in own) in (
                        [-1],
                        [1],
                        [-1, 1],
                    )
                    rest = sum(abs(number) * sizes.get(item, 1) for item, number in terms.items())
                    largest = max(largest, int(scale * (rest + max(map(abs, bounds)))) + 1)
        # Expand a determinant along b, and bound each minor by the product of its rows' norms. If the rows
        # only compare two items, as precedences do, every minor is 1 or less.
        minor = 1 if is_network else math.prod(sorted(norms)[-len(loose) :])
        reach = (len(loose) + 1) ** 2 * largest * minor
        used = set().union(*(mentioned(rule, self.items) for rule in self.constraints))
        return {**implied, **{item: _around(implied[item], reach if item in used else 0) for item in endless}}

    def improves_for_ever(self, gains: Mapping[int, Exact], ranges: Mapping[int, Ends]) -> int | None:
        """Return an item along which any solution can be bettered without end, if an LP finds one."""
        endless = [item for item, ends in ranges.items() if None in ends]
        if not any(ranges[item][1 if gains[item] > 0 else 0] is None for item in endless if gains.get(item)):
            return None
        column_of, rows = {item: j for j, item in enumerate(endless)}, []
        for terms, _ in self._sums():
            if own := {
                column_of[item]: Fraction(number) for item, number in terms.items() if item in column_of
            }:
                size = max(map(abs, own.values()))
                rows.append(({j: float(-number / size) for j, number in own.items()}, 0.0))
        size = max(abs(Fraction(gains.get(item, 0))) for item in endless)
        costs = [float(-gains.get(item, 0) / size) for item in endless]
        bounds = [
            (-1.0 if ranges[item][0] is None else 0.0, 1.0 if ranges[item][1] is None else 0.0)
            for item in endless
        ]
        losses = [cost * step for cost, step in zip(costs, self.solve_lp(costs, bounds, rows))]
        return endless[losses.index(min(losses))] if sum(losses) < -1e-6 else None


def _around(ends: Ends, reach: int) -> Ends:
    least, most = ends
    if least is None and most is None:
        return -reach, reach
    return (most - reach, most) if least is None else (least, least + reach)


def _sums(constraint: Any, items: Items, what: str) -> Iterator[_Sum]:
    if isinstance(constraint, Slots):
        for item, slots in eligibility(constraint, items, what).items():
            yield {item: 1}, len(slots)
    elif isinstance(constraint, Bounded) and not isinstance(constraint, Requires):
        terms, (least, most) = terms_of(constraint, items, what), bounds_of(constraint)
        for sign, bound in ((1, most), (-1, least)):
            if bound is not None:
                yield {item: sign * number for item, number in terms.items() if number}, sign * bound


def _ends(limited: _Sum, ranges: Mapping[int, Ends]) -> dict[int, Ends]:
    """Return how far one sum lets each item go, when all the others keep it as low as they can."""
    terms, room = limited
    lightest = {item: ranges.get(item, _BINARY)[0 if number > 0 else 1] for item, number in terms.items()}
    endless = [item for item, count in lightest.items() if count is None]
    if len(endless) > 1:
        return {}
    room -= sum(terms[item] * count for item, count in lightest.items() if count)
    found = {}
    for item in endless or terms.keys() & ranges.keys():
        end = (lightest[item] or 0) + Fraction(room) / terms[item]
        found[item] = (None, end) if terms[item] > 0 else (end, None)
    return found


def _ends_of_either(holds: Holds, ranges: Mapping[int, Ends], items: Items, what: str) -> dict[int, Ends]:
    """If k members are met, the lowest of their ends applies, and that is at most the k-th highest of all."""
    found: dict[int, list[Exact]] = {}
    for i, member in enumerate(holds.constraints):
        for each in _sums(member, items, f"{what}.constraints[{i}]"):
            for item, (_, most) in _ends(each, ranges).items():
                if most is not None:  # at most one side of a member limits an item
                    found.setdefault(item, []).append(most)
    may_fail = max(len(holds.constraints) - int(bounds_of(holds)[0] or 0), 0)
    return {item: (None, sorted(ends)[may_fail]) for item, ends in found.items() if may_fail < len(ends)}


def _combination(sums: list[_Sum], endless: list[int], solve_lp: SolveLp) -> _Sum:
    """Return a weighted total of `sums` that has a positive coefficient for each of `endless`, if one exists.

    An LP proposes the weights. Any that are 0 or more give a true inequality, which is worked out exactly.
    """
    row_of = {item: row for row, item in enumerate(endless)}
    sums = [(terms, limit) for terms, limit in sums if terms.keys() & row_of.keys()]
    if len(sums) < 2:
        return {}, 0
    sizes = [max(abs(Fraction(terms[item])) for item in terms.keys() & row_of.keys()) for terms, _ in sums]
    rows: list[dict[int, float]] = [{} for _ in endless]
    for column, ((terms, _), size) in enumerate(zip(sums, sizes)):
        for item in terms.keys() & row_of.keys():
            rows[row_of[item]][column] = float(terms[item] / size)
    weights = solve_lp([1.0] * len(sums), [(0.0, math.inf)] * len(sums), [(row, 1.0) for row in rows])
    total: dict[int, Exact] = {}
    most: Exact = 0
    for (terms, limit), size, proposed in zip(sums, sizes, weights):
        if 0 < proposed < math.inf:
            weight = Fraction(proposed) / size
            most += weight * limit
            for item, number in terms.items():
                total[item] = total.get(item, 0) + weight * number
    return {item: number for item, number in total.items() if number}, most
