"""Exact numbers: read what users pass, scale it to integers, and give it back."""

import math
import numbers
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

Number: TypeAlias = int | float | Decimal | Fraction | np.integer | np.floating
Exact: TypeAlias = int | Fraction
Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

MAX_ITEMS = 100_000
# Every float64 fits: the smallest needs 324 places, and the largest has 309 digits.
MAX_DIGITS = 400
MAX_DENOMINATOR_DIGITS = 1_000
_TOO_LARGE = 10**MAX_DIGITS
DENOMINATOR_TOO_LARGE = 10**MAX_DENOMINATOR_DIGITS
# What NumPy, pandas, Polars and Arrow call them, also within a sparse or a dictionary type.
_NARROW_FLOATS = {np.float16: r"\b(?:[Ff]loat16|halffloat)\b", np.float32: r"\b(?:[Ff]loat32|float)\b"}


def exact(number: Any, what: str) -> Exact:
    """Return `number` as an int if its type is an integer type, else as a Fraction.

    A float means its shortest decimal. `what` names the argument in errors.
    """
    result: Exact
    if isinstance(number, int | np.integer | np.bool_):
        result = int(number)
    elif isinstance(number, float | np.floating | Decimal):
        # str() gives the shortest decimal at the number's own precision, float32 included.
        decimal = number if isinstance(number, Decimal) else Decimal(str(number))
        if not decimal.is_finite():
            raise ValueError(f"{what} must be finite, not {number}")
        # Checked before converting, which would write out every digit of 1e999999.
        if decimal and (abs(decimal.adjusted()) > MAX_DIGITS or len(str(decimal)) > 3 * MAX_DIGITS):
            raise _too_long(what)
        result = Fraction(decimal) if decimal else Fraction(0)
    elif isinstance(number, numbers.Rational):
        result = Fraction(int(number.numerator), int(number.denominator))
    else:
        raise TypeError(f"{what} must be a number, not {type(number).__name__} {number!r:.40}")
    if result.denominator > _TOO_LARGE or abs(result.numerator) >= _TOO_LARGE * result.denominator:
        raise _too_long(what)
    return result


def _too_long(what: str) -> ValueError:
    return ValueError(f"{what} is past the limit of {MAX_DIGITS} digits on either side of the point")


def ordered(entries: Any, what: str) -> list[Any]:
    """Return one entry an item as a list, refusing containers that have no order of their own."""
    if (
        isinstance(entries, str | bytes | Mapping | set | frozenset)
        or not isinstance(entries, Iterable)
        or getattr(entries, "ndim", 1) != 1
    ):
        raise TypeError(f"{what} must be a flat sequence, one entry an item, not {type(entries).__name__}")
    listed = unwidened(islice(entries, MAX_ITEMS + 1), getattr(entries, "dtype", None))
    if len(listed) > MAX_ITEMS:
        raise ValueError(f"{what} is past the limit of {MAX_ITEMS:,} items")
    return listed


def unwidened(cells: Iterable[Any], dtype: Any) -> list[Any]:
    """Return the cells of a column of type `dtype`, with its floats at their own precision.

    Columns hand out a float32 as a Python float, whose shortest decimal is 0.10000000149011612 and not 0.1.
    """
    name = str(getattr(getattr(dtype, "categories", None), "dtype", dtype))
    for narrow, spelling in _NARROW_FLOATS.items():
        if re.search(spelling, name):
            return [narrow(cell) if isinstance(cell, float) else cell for cell in cells]
    return list(cells)


def exact_each(entries: Any, what: str) -> tuple[Exact, ...]:
    """Return a sequence of numbers exactly; an error names the position."""
    return tuple(
        entry if type(entry) is int and abs(entry) < _TOO_LARGE else exact(entry, f"{what}[{i}]")
        for i, entry in enumerate(ordered(entries, what))
    )


def whole(number: Any, what: str) -> int:
    """Return a count: a non-negative integer, which may be written as 1e9."""
    if isinstance(number, bool | np.bool_):
        raise TypeError(f"{what} must be an integer, not {number}")
    try:
        result: Exact = operator.index(number)
    except TypeError:
        result = exact(number, what)
    if result < 0 or result.denominator != 1:
        raise ValueError(f"{what} must be a whole number, 0 or more, not {number}")
    return int(result)


def common_denominator(entries: Iterable[Exact], what: str) -> int:
    denominator = 1
    for each in {entry.denominator for entry in entries}:
        denominator = math.lcm(denominator, each)
        if denominator >= DENOMINATOR_TOO_LARGE:
            raise ValueError(
                f"the common denominator of {what} is past the limit of {MAX_DENOMINATOR_DIGITS:,} digits"
            )
    return denominator


def to_integers(entries: Sequence[Exact], what: str) -> tuple[list[int], Fraction]:
    """Return coprime integers and a positive unit, with entries[i] == integers[i] * unit."""
    denominator = common_denominator(entries, what)
    integers = [entry.numerator * (denominator // entry.denominator) for entry in entries]
    divisor = math.gcd(*integers) or 1
    return [integer // divisor for integer in integers], Fraction(divisor, denominator)


def quotient(above: Exact, below: Exact) -> Exact:
    """Return `above / below` exactly, as an int where both are and it is whole. Those are far quicker."""
    if type(above) is int and type(below) is int:
        return Fraction(above, below) if above % below else above // below
    return above / below  # type: ignore[return-value]


def plain(number: Exact) -> int | float:
    """Return an int as it is, and a Fraction as the nearest float."""
    return number if isinstance(number, int) else nearest_float(number.numerator, number.denominator)


def nearest_float(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf


def integer_type(magnitude: int) -> Any:
    """Return the dtype for integers up to `magnitude`, with room to add or subtract two of them."""
    return np.int64 if magnitude < 1 << 61 else object


def lossless(number: Exact) -> int | float | Fraction:
    """Return the handiest number that `exact` reads back as `number`: a float where one means it."""
    handy = plain(number)
    same = isinstance(handy, int) or (math.isfinite(handy) and Fraction(str(handy)) == number)
    return handy if same else number


def integer_array(integers: Sequence[int]) -> Array:
    """Return integers in a dtype that holds the sum of any of them."""
    return np.array(integers, dtype=integer_type(sum(map(abs, integers))))
