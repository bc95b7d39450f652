"""How many of an item the constraints allow, where its quantity was given as infinite."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from .constraints import Bounded, Holds, Requires, bounds_of, terms_of
from .items import Items
from .mentions import mentioned
from .numbers import Exact
from .slots import Slots, eligibility

_Sum: TypeAlias = tuple[dict[int, Exact], Exact]  # coefficients by item, and the most that they may sum to
_Ranges: TypeAlias = dict[int, tuple[int, int | None]]
# Proposes weights of 0 or more for so many columns, under which each of some rows sums to 1 or more.
Cover: TypeAlias = Callable[[list[dict[int, float]], int], list[float]]


def implied_ends(
    stated: Mapping[int, tuple[int, int | None]], constraints: Sequence[Any], items: Items, cover: Cover
) -> dict[int, int]:
    """Return, for the items with no stated end, a count that no solution exceeds, where one can be proved."""
    endless = [item for item, (_, most) in stated.items() if most is None]
    if not endless:
        return {}
    ranges: _Ranges = dict(stated)
    numbered = [(each, f"constraints[{i}]") for i, each in enumerate(constraints)]
    sums = [each for constraint, what in numbered for each in _sums(constraint, items, what)]

    def left() -> list[int]:
        return [item for item in endless if ranges[item][1] is None]

    before = None
    while before != (before := left()):
        for each in sums:
            _narrow(ranges, _ends(each, ranges), stated)
        for constraint, what in numbered:
            if isinstance(constraint, Holds):
                _narrow(ranges, _ends_of_either(constraint, ranges, items, what), stated)
        if before and before == left():
            _narrow(ranges, _ends(_combination(sums, before, cover), ranges), stated)
    return {item: most for item in endless if (most := ranges[item][1]) is not None}


def sufficient_ends(
    stated: Mapping[int, tuple[int, int | None]], constraints: Sequence[Any], items: Items, cover: Cover
) -> dict[int, int]:
    """Return an end for each item that has no stated one, within which there is a solution if there is any.

    Where the constraints put no end to n items, fix all the others and which side of each rule holds. That
    leaves inequalities `A x <= b`. If they have an integer solution, they have one with no entry above n + 1
    times the largest subdeterminant of `[A b]`.
    """
    ends = implied_ends(stated, constraints, items, cover)
    endless = {item for item, (_, most) in stated.items() if most is None and item not in ends}
    if not endless:
        return ends
    sizes = {item: abs(least) + abs(ends.get(item, most) or 0) for item, (least, most) in stated.items()}
    members = (
        each for rule in constraints for each in (rule.constraints if isinstance(rule, Holds) else [rule])
    )
    norms, largest = [], 1
    for each in members:
        terms: dict[int, Any] = terms_of(each, items, "a constraint") if isinstance(each, Bounded) else {}
        if endless.intersection(terms):
            bounds: list[Any] = [bound for bound in bounds_of(each) if bound is not None]
            scale = math.lcm(*(number.denominator for number in (*terms.values(), *bounds)))
            norms.append(max(int(scale * sum(abs(terms[item]) for item in endless.intersection(terms))), 1))
            rest = sum(abs(number) * sizes.get(item, 1) for item, number in terms.items())
            largest = max(largest, int(scale * (rest + max(map(abs, bounds)))) + 1)
    # Expand a determinant along b, and bound each minor by the product of its rows' norms.
    reach = (len(endless) + 1) ** 2 * largest * math.prod(sorted(norms)[-len(endless) :])
    used = set().union(*(mentioned(rule, items) for rule in constraints))
    return ends | {item: stated[item][0] + reach * (item in used) for item in endless}


def _narrow(ranges: _Ranges, ends: dict[int, int], stated: Mapping[int, tuple[int, int | None]]) -> None:
    for item in ends.keys() & stated.keys():
        least, most = ranges[item]
        ranges[item] = least, ends[item] if most is None else min(most, ends[item])


def _sums(constraint: Any, items: Items, what: str) -> Iterator[_Sum]:
    if isinstance(constraint, Slots):
        for item, slots in eligibility(constraint, items, what).items():
            yield {item: 1}, len(slots)
    elif isinstance(constraint, Bounded) and not isinstance(constraint, Requires):
        terms, (least, most) = terms_of(constraint, items, what), bounds_of(constraint)
        for sign, bound in ((1, most), (-1, least)):
            if bound is not None:
                yield {item: sign * number for item, number in terms.items() if number}, sign * bound


def _ends(limited: _Sum, ranges: _Ranges) -> dict[int, int]:
    """Return the most of each item that one sum allows, when all the others keep it as low as they can."""
    terms, room = limited
    for item, number in terms.items():
        if (count := ranges.get(item, (0, 1))[number < 0]) is None:
            return {}
        room -= number * count
    return {
        item: ranges.get(item, (0, 1))[0] + room // number for item, number in terms.items() if number > 0
    }


def _ends_of_either(holds: Holds, ranges: _Ranges, items: Items, what: str) -> dict[int, int]:
    """If k members are met, the lowest of their ends applies, and that is at most the k-th highest of all."""
    found: dict[int, list[int]] = {}
    for i, member in enumerate(holds.constraints):
        ends = [_ends(each, ranges) for each in _sums(member, items, f"{what}.constraints[{i}]")]
        for item, end in (pair for each in ends for pair in each.items()):
            found.setdefault(item, []).append(end)  # at most one side of a member limits an item
    may_fail = max(len(holds.constraints) - int(bounds_of(holds)[0] or 0), 0)
    return {item: sorted(ends)[may_fail] for item, ends in found.items() if may_fail < len(ends)}


def _combination(sums: list[_Sum], endless: list[int], cover: Cover) -> _Sum:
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
    total: dict[int, Exact] = {}
    most: Exact = 0
    for (terms, limit), size, proposed in zip(sums, sizes, cover(rows, len(sums))):
        if 0 < proposed < math.inf:
            weight = Fraction(proposed) / size
            most += weight * limit
            for item, number in terms.items():
                total[item] = total.get(item, 0) + weight * number
    return {item: number for item, number in total.items() if number}, most
