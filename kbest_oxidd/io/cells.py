"""Numbers as files spell them."""

import re
from decimal import Decimal, InvalidOperation

from kbest_oxidd.io.instance import quoted
from kbest_oxidd.model.numbers import MAX_DIGITS, Exact, exact

PLAIN_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def plain_number(text: str, where: str) -> Exact:
    """Read a number as programs write it. A whole number is an int, however it is spelled."""
    if len(text) < 20 and text.isascii() and text.isdigit():
        return int(text)
    if not PLAIN_NUMBER.fullmatch(text):
        raise ValueError(f"{where}: {quoted(text)} is not a number")
    try:
        return narrowed(exact(Decimal(text), f"{where}: {quoted(text)}"))
    except InvalidOperation:  # an exponent that not even Decimal holds
        raise ValueError(f"{where}: {quoted(text)} is past the limit of {MAX_DIGITS} digits") from None


def narrowed(number: Exact) -> Exact:
    return number.numerator if number.denominator == 1 else number
