"""Names and counts as short, visible text."""

import re
from decimal import Decimal

# Controls, line and paragraph separators, overrides of the writing direction, and what no encoding can hold.
_INVISIBLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def label(name: object, width: int = 32) -> str:
    """Return one line for `name`, cut to `width` characters. It is not yet escaped for any markup."""
    text = str(name)
    if len(text) > width:
        text = text[: width - 1] + "…"
    return _INVISIBLE.sub(lambda found: ascii(found[0])[1:-1], text)


def count_text(count: int) -> str:
    """Return a count for people to read; Python refuses to print the longest integers."""
    return f"{count:,}" if count < 10**24 else f"about {Decimal(count):.3e}"


def counted(count: int, noun: str) -> str:
    return f"{count_text(count)} {noun}{'s' * (count != 1)}"
