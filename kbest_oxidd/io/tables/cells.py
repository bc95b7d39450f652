"""Numbers as files spell them."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from ...model.numbers import MAX_DIGITS, Exact, exact, quotient
from ..instance import quoted

PLAIN_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
DECIMAL_MARKS = (".", ",")

# Full-width forms, typographic minus signs and spaces. NFKC would also turn 10² into 102.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u2212\u2013\u2019\u00a0\u2009\u202f\u3000", "--'    ", "\u200b\u200e\u200f"
)
_SIGNS = "".join(sign for sign in map(chr, range(0xA0, 0x10000)) if unicodedata.category(sign) == "Sc")
# Shift-JIS stores the yen sign as a backslash.
_CURRENCY = re.compile(
    rf"(?:US|CA|AU|NZ|HK|NT|MX|[ACRS])?\$|[\\{_SIGNS}円元원]|zł|Kč|Ft|kr\.?|руб\.?"
    r"|AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HUF|INR|JPY|KRW|MXN|NOK|NZD|PLN|RUB|SEK|USD|ZAR"
)
# Digits are grouped in threes, or in twos above the last three as in India.
_SPELLING = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])"
        r"(?:(?:[0-9]{3}(?P=gap))*|(?:[0-9]{2}(?P=gap))+)[0-9]{3})"
        rf"(?:[{mark}](?P<part>[0-9]*))?(?P<power>[eE][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_LONGEST_CELL = 4 * MAX_DIGITS


class NumberColumn(NamedTuple):
    """A column's title as messages show it, and its cells with the number of each one's row."""

    title: str
    rows: Sequence[int]
    cells: Sequence[object]
    remedy: str = "correct it, or leave the row out with skip_rows=[{}]"

    def fault(self, index: int, text: str, remedy: str = "") -> ValueError:
        row = self.rows[index]
        return ValueError(
            f"row {row}, column {quoted(self.title)}: {text}; {remedy or self.remedy.format(row)}"
        )


class _Spelled(NamedTuple):
    """A cell's currency, and its plain form under each decimal mark that can read it."""

    currency: str
    plain: dict[str, str]


def plain_number(text: str, where: str) -> Exact:
    """Read a number as programs write it. A whole number is an int, however it is spelled."""
    whole, _, part = text.partition(".")
    if len(text) < 40 and text.isascii() and (whole.removeprefix("-") + part).isdigit():
        return quotient(int(whole + part), 10 ** len(part)) if part else int(whole)
    if not PLAIN_NUMBER.fullmatch(text):
        raise ValueError(f"{where}: {quoted(text)} is not a number")
    try:
        return narrowed(exact(Decimal(text), f"{where}: {quoted(text)}"))
    except InvalidOperation:  # an exponent that not even Decimal holds
        raise ValueError(f"{where}: {quoted(text)} is past the limit of {MAX_DIGITS} digits") from None


def narrowed(number: Exact) -> Exact:
    return number.numerator if number.denominator == 1 else number


def is_number(cell: object) -> bool:
    return bool(_spell(cell).plain) if isinstance(cell, str) else hasattr(cell, "__float__")


def sign_of(cell: object) -> int | None:
    """Return -1, 0 or 1, which no decimal mark changes, or None if the cell is no finite number."""
    if isinstance(cell, str):
        for text in _spell(cell).plain.values():
            return 0 if not re.match(r"[^eE]*[1-9]", text) else -1 if text.startswith("-") else 1
        return None
    number: Any = cell
    if not is_number(cell) or number != number or number in (math.inf, -math.inf):
        return None
    return 1 if number > 0 else -1 if number < 0 else 0


def without_percent(cell: object) -> str | None:
    """Return "5" for "5%", and None for a cell that is no number with a percent sign."""
    if isinstance(cell, str) and cell.endswith(("%", "％")) and is_number(cell[:-1]):
        return cell[:-1].strip()
    return None


def _spell(cell: str) -> _Spelled:
    if len(cell) > _LONGEST_CELL:
        return _Spelled("", {".": cell} if PLAIN_NUMBER.fullmatch(cell) else {})
    if cell.isascii() and cell.isdigit():
        return _Spelled("", dict.fromkeys(DECIMAL_MARKS, cell))
    text, currency = cell.translate(_TO_ASCII).strip(), ""
    found = _CURRENCY.search(text)
    if found and not all(re.search("[0-9]", side) for side in (text[: found.start()], text[found.end() :])):
        text, currency = text.replace(found[0], "", 1).strip(), found[0]
    sign = ""
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        sign, text = "-", text[1:-1].strip()
    elif text.startswith(("+", "-")):
        sign, text = text[0], text[1:].strip()
    plain = {}
    for mark, pattern in _SPELLING.items():
        match = pattern.fullmatch(text)
        if match and (match["whole"] or match["part"]) and not (match["gap"] and match["power"]):
            whole = match["whole"].replace(match["gap"] or " ", "")
            plain[mark] = (
                sign + whole + (f".{match['part']}" if match["part"] else "") + (match["power"] or "")
            )
    return _Spelled(currency, plain)


def read_columns(
    columns: Sequence[NumberColumn], decimal: str | None, usual: str | None
) -> list[list[Exact]]:
    """Read each column under one decimal mark.

    The mark is `decimal`; else the only one that reads the whole column; else the only one that the other
    columns use; else `usual`, unless it would give three decimals to a sum of money. A cell that is still
    ambiguous is refused.
    """
    spelled = [[_spell(cell) if isinstance(cell, str) else None for cell in c.cells] for c in columns]
    possible = [_marks(column, cells, decimal) for column, cells in zip(columns, spelled)]
    shown = {marks[0] for marks in possible if len(marks) == 1}
    return [
        list(_read(column, cells, [*shown] if len(marks) > len(shown) == 1 else marks, usual))
        for column, cells, marks in zip(columns, spelled, possible)
    ]


def _marks(column: NumberColumn, spelled: list[_Spelled | None], decimal: str | None) -> list[str]:
    """Return the decimal marks under which every text cell is a number of one currency."""
    marks = [decimal] if decimal else [*DECIMAL_MARKS]
    reason, currency = f"decimal={decimal!r}", ""
    for index, (cell, spelling) in enumerate(zip(column.cells, spelled)):
        if spelling is None:
            continue
        if not spelling.plain:
            raise column.fault(index, f"{quoted(cell)} is not a number" if cell else "the cell is empty")
        currency = currency or spelling.currency
        if spelling.currency not in ("", currency):
            raise column.fault(index, f"{quoted(cell)} is not in {currency} like the rows above it")
        left = [mark for mark in marks if mark in spelling.plain]
        if not left:
            raise column.fault(index, f"{quoted(cell)} has another decimal mark than {reason}")
        if left != marks:
            marks, reason = left, f"{quoted(cell)} in row {column.rows[index]}"
    return marks


def _read(
    column: NumberColumn, spelled: list[_Spelled | None], marks: list[str], usual: str | None
) -> Iterator[Exact]:
    for index, (cell, spelling) in enumerate(zip(column.cells, spelled)):
        where = f"row {column.rows[index]}, column {quoted(column.title)}"
        if spelling is None:
            if not is_number(cell):
                raise column.fault(index, f"{quoted(cell)} is not a number")
            yield narrowed(exact(cell, where))
            continue
        readings = {spelling.plain[mark] for mark in marks}
        if len(readings) > 1 and usual and not (spelling.currency and usual in spelling.plain[usual]):
            readings = {spelling.plain[usual]}
        if len(readings) > 1:
            raise column.fault(
                index,
                f"{quoted(cell)} may be {spelling.plain['.']} or {spelling.plain[',']}",
                "give decimal='.' for the first or decimal=',' for the second",
            )
        yield plain_number(readings.pop(), where)
