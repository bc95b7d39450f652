"""Rows and objectives as their author typed them, from numbers that may have been rounded.

Coefficients are restored together or not at all, so that their common denominator stays small. Where they
cannot be, as with square roots, the row's limits give way by as much as rounding may have moved its sum.
"""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from ...model.model import Rows
from ...model.numbers import Array, Exact
from ..tables.cells import narrowed
from .rounding import (
    FEWEST_WRITTEN,
    LARGEST_RESIDUE,
    TOLERANCE,
    as_decimal,
    digits,
    error,
    is_residue,
    simple_fraction,
    size_of,
    typed,
)

# The only floats are the two infinities.
Limit: TypeAlias = Exact | float
Terms: TypeAlias = dict[int, Exact]

_LARGEST_DENOMINATOR = 10**18
# Relative to a row's numbers: what a long sum of floats may be off by, and the most that a limit gives way.
_SUMMING, _MOST_SLACK, _MOST_FOR_GUESSES = 1e-13, 1e-9, 1e-7


def _together(numbers: Iterable[Exact | None]) -> list[Exact]:
    """Return the numbers if none is missing and they have a small common denominator, and else nothing."""
    found, common = [], 1
    for each in numbers:
        if each is None:
            return []
        common = math.lcm(common, each.denominator)
        found.append(each)
    return found if common <= _LARGEST_DENOMINATOR * min(each.denominator for each in found) else []


def _in_proportion(numbers: list[Exact], sizes: list[float]) -> list[Exact]:
    """Return simple multiples of the smallest coefficient, as in a row that was divided by a total."""
    least, at = min((size, at) for at, size in enumerate(sizes) if numbers[at])
    if not least or max(sizes) > 1e18 * least:
        return []
    (over, under), doubt = Fraction(1, numbers[at]).as_integer_ratio(), error(numbers[at]) / least

    def multiple(number: Exact, size: float) -> Exact | None:
        if not number or (near := error(number) + doubt * size) > TOLERANCE:
            return None if number else 0
        return simple_fraction(number.numerator * over, number.denominator * under, near / least)

    return [narrowed(numbers[at] * each) for each in _together(map(multiple, numbers, sizes))]


class Restorer:
    """Restores the numbers of one model.

    `_doubts` has how far rounding may have moved a continuous variable that is fixed, or that an equation
    defines. Such an equation must stay one, so the variable's bounds and other rows give way in its place.
    """

    def __init__(self, fewest_computed: int) -> None:
        self._fewest = fewest_computed
        # The largest magnitude of each variable, and those that are continuous and not fixed.
        self._sizes, self._loose = list[float](), set[int]()
        self._doubts: dict[int, float] = {}

    def number(self, number: Exact, beside: float = 1.0) -> Exact:
        """Return a bound, a limit or a constant as it was typed, if that can be told."""
        found = 0 if is_residue(number, beside) else typed(number, self._fewest)
        return number if found is None else found

    def ends(self, ends: list[Any]) -> list[Any]:
        return [self.number(end) if _is_rounded(end) else end for end in ends]

    def restore(self, rows: Any, bounds: list[Any], is_integer: list[bool]) -> list[Any]:
        """Restore the rows in place, and return the bounds of the variables, which may have given way."""
        doubts = self._doubts
        doubts |= {j: error(low) for j, (low, high) in enumerate(bounds) if _is_rounded(low) and low == high}
        is_rounded = _having(rows, _is_rounded)
        if not doubts and not is_rounded.any():
            return bounds
        self._loose = {j for j, (lower, upper) in enumerate(bounds) if not is_integer[j] and lower != upper}
        sizes = (max(size_of(lower), size_of(upper)) for lower, upper in bounds)
        # A continuous variable with no end would take up all the slack, and show it in its value.
        self._sizes = [1.0 if size == math.inf and j in self._loose else size for j, size in enumerate(sizes)]
        # A rounded equation can pass its doubt on to any other row.
        is_first = np.array([lower == upper for lower, upper in zip(rows.lower, rows.upper)], dtype=bool)
        if is_first.any() and not doubts:
            is_first &= _having(rows, lambda number: type(number) is Fraction)
        for i in np.argsort(~is_first, kind="stable").tolist():
            if doubts or is_rounded[i]:
                terms, rows.lower[i], rows.upper[i] = self._row(*rows[i][:3])
                rows.coefficients[rows.starts[i] : rows.starts[i + 1]] = np.fromiter(terms.values(), object)
        for j in self._loose & doubts.keys():
            bounds[j] = _widened(bounds[j][0], -1, doubts[j]), _widened(bounds[j][1], 1, doubts[j])
        return bounds

    def terms(self, terms: Terms, sizes: list[float] | None = None) -> tuple[Terms, bool]:
        """Return the coefficients, and whether each of them is now just what was typed."""
        if not any(map(digits, numbers := list(terms.values()))):
            return terms, True
        if min(sizes := sizes or list(map(size_of, numbers))) <= LARGEST_RESIDUE:
            largest = max(map(size_of, numbers))
            numbers = [0 if is_residue(each, largest) else each for each in numbers]
            sizes = list(map(size_of, numbers))
        if found := _together(typed(each, self._fewest) for each in numbers):
            return dict(zip(terms, found)), True
        found = _in_proportion(numbers, sizes) or [as_decimal(each, self._fewest) for each in numbers]
        return dict(zip(terms, found)), False

    def _row(self, stated: Any, lower: Limit, upper: Limit) -> tuple[Terms, Limit, Limit]:
        ends = [end for end in (lower, upper) if not isinstance(end, float)]
        if not any(map(digits, (*ends, *stated.values()))) and self._doubts.keys().isdisjoint(stated):
            return stated, lower, upper
        sizes = list(map(size_of, stated.values()))
        largest = max(sizes, default=0.0) or 1.0
        tiny = min(1e-14 * largest, LARGEST_RESIDUE)  # a residue that was multiplied is known only by this
        kept = {
            j: 0 if size < tiny and digits(each) else each for (j, each), size in zip(stated.items(), sizes)
        }
        terms, is_typed = self.terms(kept, sizes)
        used = [j for j, each in terms.items() if each]
        loose = [j for j in used if j in self._loose]
        doubt = sum(size_of(terms[j]) * self._doubts[j] for j in used if j in self._doubts)
        # A number that was moved further than rounding explains is a guess, which must not cost a solution.
        guesses = {j: far for j in used if terms[j] is not stated[j] and (far := _guess(stated[j], terms[j]))}
        among = guesses if is_typed else set(used)
        for (j, each), size in zip(stated.items(), sizes):
            if j in among and type(each) is not int:
                doubt += (_doubt(each, size) + guesses.get(j, 0)) * self._sizes[j]
        most = (_MOST_FOR_GUESSES if guesses else _MOST_SLACK) * max([largest, *map(size_of, ends)])
        # Every value of the sum is a multiple of this, unless it is None.
        step = None if loose or not self._doubts.keys().isdisjoint(used) else _step(terms.values())

        def restored_end(end: Limit, outwards: int) -> Limit:
            if isinstance(end, float):
                return end
            found = self.number(0 if size_of(end) < tiny and digits(end) else end, largest)
            guess = _guess(end, found)
            is_sure = not doubt and (not found or typed(end, self._fewest) is not None)
            if is_sure and (step is None or (found % step == 0 and guess < step / 2)):
                return found
            slack = min(
                TOLERANCE,
                min(most, doubt + (_doubt(end, size_of(end)) if digits(end) or not is_typed else 0)) + guess,
            )
            if loose and lower == upper:
                if len(loose) == 1:
                    self._doubts.setdefault(loose[0], slack / (size_of(terms[loose[0]]) or 1))
                return found
            if loose == used[:1] == used and not doubt:  # it is a bound
                return found
            moved: Any = _widened(found, outwards, slack)
            if step is None:
                return moved
            reached = step * (moved // step if outwards > 0 else -(-moved // step))
            return narrowed(reached) if size_of(reached - found) <= size_of(moved - found) else found

        return terms, restored_end(lower, -1), restored_end(upper, 1)


def _is_rounded(number: Any) -> bool:
    return type(number) is Fraction and digits(number) != ""


def _having(rows: Rows, test: Callable[[Any], bool]) -> Array:
    """Mark the rows with a coefficient or a limit that passes a test."""
    parts = rows.coefficients, rows.lower, rows.upper
    entries, lower, upper = (np.fromiter(map(test, each), bool, len(each)) for each in parts)
    return rows.folded(entries, np.logical_or) | lower | upper


def _widened(end: Limit, outwards: int, slack: float) -> Limit:
    return end if isinstance(end, float) else narrowed(end + Fraction(Decimal(f"{outwards * slack:.2e}")))


def _doubt(number: Exact, size: float) -> float:
    """Among rounded numbers, a short one may be a long one that ended in zeros."""
    if not (count := len(digits(number))):
        return 5 * 10.0**-FEWEST_WRITTEN * size
    return _SUMMING * size if count > 13 else max(error(number), _SUMMING * size)


def _guess(stated: Exact, found: Exact) -> float:
    """Return how far a number was moved, with some room, if that is beyond its error."""
    moved = 0.0 if found is stated else size_of(found - stated)
    return 1.01 * moved if moved and moved > error(stated) else 0.0


def _step(numbers: Iterable[Exact]) -> Fraction:
    numerators, denominators = zip((0, 1), *[each.as_integer_ratio() for each in numbers])
    return Fraction(math.gcd(*numerators) or 1, math.lcm(*denominators))
