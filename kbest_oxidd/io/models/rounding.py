"""What an author typed, from a number that float arithmetic or a file's writer has rounded.

A whole number, a short decimal and a decimal longer than any float's are what they seem. Any other may stand
for a simpler number nearby, but only for one so simple that it would hardly be that near by chance.
"""

import math
import operator
import re
import struct
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from ...model.numbers import Exact, nearest_float
from ..tables.cells import narrowed

# Half of what solvers allow a row to be violated by.
TOLERANCE = 5e-7
# Writers keep 12 significant digits or more, but leave out zeros at the end.
FEWEST_WRITTEN = 12
_ROUNDED = range(10**9, 10**17)  # from 10 to 17 digits
# A float with fewer digits than this was typed so, and has no error from arithmetic.
FEWEST_COMPUTED = 14
# Relative errors: of a few operations, and of a difference between far larger numbers.
_OPERATIONS, _CANCELLATION = 5e-16, 1e-8
# How often a number may be near a simpler one by chance: within its error, and beyond it.
_CHANCE, _FAR_CHANCE = 1e-3, 1e-6
LARGEST_RESIDUE = 1e-9
_BEFORE_A_RUN = re.compile(r"(.*[^0])0{6}|(.*[^9]|)9{6}")


def digits(number: Exact) -> str:
    """Return the significant digits of a number that may have been rounded, and "" for any other."""
    if type(number) is int:
        return ""
    numerator, denominator = number.as_integer_ratio()
    found = abs(numerator) * _to_power_of_ten(denominator)
    return str(found) if found in _ROUNDED else ""


@lru_cache(maxsize=1 << 12)
def _to_power_of_ten(denominator: int) -> int:
    """Return the least factor that makes a power of ten of a decimal's denominator, and 0 for any other."""
    scale, rest = divmod(10**60, denominator)
    return 0 if rest or denominator == 1 else int(str(scale).rstrip("0"))


def size_of(number: Exact | float) -> float:
    return abs(number if type(number) is float else nearest_float(*number.as_integer_ratio()))


def error(number: Exact) -> float:
    """Return how far writing the number, and a few operations before that, may have moved it."""
    if not (count := len(digits(number))):
        return 0.0
    size = size_of(number)
    return max(_half_unit(size, max(count, FEWEST_WRITTEN)), _OPERATIONS * size)


def _half_unit(size: float, count: int) -> float:
    return 0.501 * 10.0 ** (math.floor(math.log10(size)) + 1 - count)


def _far_error(size: float, count: int, fewest_computed: int) -> float:
    return min(TOLERANCE, _CANCELLATION * size if count >= fewest_computed else _half_unit(size, count))


def as_decimal(number: Exact, fewest_computed: int) -> Exact:
    """Return the shorter decimal that a number stands for, as 0.3 for 0.30000000000000004, or else itself."""
    if not (spelled := digits(number)):
        return number
    value = operator.truediv(*number.as_integer_ratio())
    has_run = spelled[12:14] in ("00", "99") or "000000" in spelled or "999999" in spelled
    shorter = _shorter(value, spelled, fewest_computed) if has_run or _single(value) == value else None
    return number if shorter is None else shorter


@lru_cache(maxsize=1 << 14)
def _shorter(value: float, spelled: str, fewest_computed: int) -> Exact | None:
    size, count = abs(value), len(spelled)
    far = _far_error(size, count, fewest_computed)
    # Each is a number of digits to round to, and how far that may move the number.
    tries = [(FEWEST_WRITTEN, _OPERATIONS * size)] if count > 15 else []
    if run := _BEFORE_A_RUN.match(spelled):
        tries.append((len(run[1] or run[2]) or 1, far))
    for kept, reach in tries:
        if abs(float(text := f"{value:.{kept}g}") - value) <= reach:
            return narrowed(Fraction(text))
    if count > 14 and _single(value) == value == _single(near := float(text := f"{value:.6g}")):
        return narrowed(Fraction(text)) if abs(near - value) <= TOLERANCE else None
    return None


def _single(value: float) -> float:
    """Return the nearest float32. The tools widen one, which turns 0.1 into 0.10000000149011612."""
    return struct.unpack("f", struct.pack("f", value))[0]


def typed(number: Exact, fewest_computed: int = FEWEST_COMPUTED) -> Exact | None:
    """Return the decimal or the fraction that a number stands for, or None if it is near no simple one."""
    if not (count := len(digits(number))):
        return number
    if (shorter := as_decimal(number, fewest_computed)) is not number:
        return shorter
    far = _far_error(size_of(number), count, fewest_computed)
    return simple_fraction(*number.as_integer_ratio(), error(number), far)


@lru_cache(maxsize=1 << 14)
def simple_fraction(numerator: int, denominator: int, near: float, far: float = 0.0) -> Exact | None:
    """Return a simple fraction within `near` of the one given, or a very simple one within `far`.

    Only the convergents of its continued fraction can be. About q * q * d of all numbers are within d of a
    fraction whose denominator is at most q.
    """
    p, q, last_p, last_q = 1, 0, 0, 1
    above, below = numerator, denominator
    while below:
        whole, rest = divmod(above, below)
        p, q, last_p, last_q, above, below = whole * p + last_p, whole * q + last_q, p, q, below, rest
        if q * q * near > _CHANCE:
            break
        if above < 500 * rest:  # then q * q * distance is over 1 / 502, which is more than any chance
            continue
        distance = rest / (denominator * q)
        if p and (distance <= near or (distance <= far and q * q * distance <= _FAR_CHANCE)):
            return narrowed(Fraction(p, q))
    return None


def is_residue(number: Exact, beside: float) -> bool:
    """Whether a number is what is left of a difference that should be 0, as 0.1 + 0.2 - 0.3 leaves 2**-54.

    It is then a small multiple of a power of two. `beside` is the size of the numbers that it comes with.
    """
    if not digits(number) or (size := size_of(number)) > max(1e-14, LARGEST_RESIDUE * min(beside, 1)):
        return False
    multiple = math.frexp(size)[0] * 4096
    return abs(multiple - round(multiple)) < 1e-7


def halved(number: Exact) -> Exact:
    return combined(operator.mul, number, Fraction(1, 2))


def combined(operation: Callable[[Exact, Exact], Exact], first: Exact, second: Exact) -> Exact:
    """Return a sum or a product of what was typed. If that is unknown, the result looks rounded too."""
    one, other = typed(first), typed(second)
    if one is not None and other is not None:
        return narrowed(operation(one, other))
    result = operation(first, second)
    return narrowed(Fraction(repr(float(result))) if -1e15 < result < 1e15 else result)
