"""Find a table's header row, and in it the columns that were asked for or go by the usual words."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from ..instance import listing, quoted
from .cells import is_number
from .grid import Row, as_text

_MAX_ROWS_ABOVE = 100
_USUAL = {
    "value": {"value", "profit", "score", "point", "benefit", "utility", "vote", "gain", "revenue", "npv"},
    "weight": {"weight", "cost", "salary", "size", "mass", "volume"},
}
# Tiers of titles: one past _SURE is taken with a warning.
_SURE, _NO_MATCH = 1, 9
# Each a way to name an item, best first.
_NAMING = [
    *(["name"], ["item name"], ["project name"], ["product name"], ["player name"], ["full name"]),
    *(["first name", "last name"], ["first name", "second name"], ["first name", "surname"]),
    *(["item"], ["title"], ["project"], ["product"], ["player"], ["label"], ["description"]),
]
_CAPACITY = re.compile(
    r"(?:(?:knapsack|total|max|maximum|weight) )?(?:capacity|budget)|max(?:imum)? weight|(?:weight )?limit"
)
_UNIT = re.compile(r"(?: in)? (?:kg|g|lbs?|oz|t|l|ml|m3|usd|eur|gbp|jpy|chf|pln)$")


@dataclass(frozen=True)
class Wanted:
    """The columns asked for, by title. None leaves one to be found."""

    value: str | None = None
    weights: tuple[str, ...] | None = None
    names: tuple[str, ...] | None = None
    groups: tuple[str, ...] = ()
    # Whether to do without a weight when none is named.
    weightless: bool = False
    # Whether to look for a column that states the capacity.
    capacity: bool = False
    quantity: str | None = None
    # The columns whose sums have lower limits.
    amounts: tuple[str, ...] = ()

    def titles(self) -> list[str]:
        return [
            *filter(None, [self.value, self.quantity]),
            *(self.weights or ()),
            *(self.names or ()),
            *self.groups,
            *self.amounts,
        ]


class Header(NamedTuple):
    """The header's position among the rows, its titles, and the position of each column in use."""

    position: int
    titles: list[str]
    value: int
    weights: list[int]
    names: list[int]
    groups: list[int]
    capacities: list[int]
    notes: list[str]
    quantity: int | None
    amounts: list[int]

    def summed(self) -> list[int]:
        """Return the columns that are added up over the chosen items: value, weights and amounts."""
        return [self.value, *self.weights, *self.amounts]


def find_header(rows: Sequence[Row], wanted: Wanted, titled: bool) -> Header:
    """Return the last row above the first item that has all the columns, so that titles are passed over.

    If `titled`, the header is known to be the first row.
    """
    if titled:
        return _as_header(0, rows[0], wanted)
    found = None
    faults: list[tuple[int, ValueError]] = []
    for position, row in enumerate(rows[:_MAX_ROWS_ABOVE]):
        if found and any(is_number(row.cell(column)) for column in found.summed()):
            break
        try:
            found = _as_header(position, row, wanted)
        except ValueError as fault:
            words = sum(cell != "" and not is_number(cell) for cell in row.cells)
            faults.append((words, ValueError(f"row {row.number}: {fault}")))
    if found:
        return found
    if not any(words for words, _ in faults):
        raise ValueError(
            "there is no header row; add one that names the columns" if rows else "there is nothing in it"
        )
    raise max(faults, key=lambda fault: fault[0])[1]  # of the row that looks most like a header


def has_header(rows: Sequence[Row], wanted: Wanted) -> bool:
    try:
        find_header(rows, wanted, titled=False)
    except ValueError:
        return False
    return True


def _as_header(position: int, row: Row, wanted: Wanted) -> Header:
    titles = [as_text(row.label(i)) for i in range(max([len(row.cells), *(i + 1 for i in row.merged or ())]))]
    notes: list[str] = []
    value = None if wanted.value is None else _titled(titles, wanted.value, "value=")
    weights = [_titled(titles, title, "weight=") for title in wanted.weights or ()]
    quantity = None if wanted.quantity is None else _titled(titles, wanted.quantity, "quantity=")
    counts = [] if quantity is None else [quantity]
    amounts = [_titled(titles, title, "sum_at_least=") for title in wanted.amounts]
    if value is None:
        value = _usual(titles, "value", weights + counts + amounts, notes)
    if wanted.weights is None and not wanted.weightless:
        weights = [_usual(titles, "weight", [value, *counts], notes)]
    elif wanted.weights is None:
        with suppress(ValueError):
            unused = titles[_usual(titles, "weight", [value, *counts, *amounts], [])]
            notes.append(f"the sum of column {quoted(unused)} is not limited; capacity= limits it")
    names = [_titled(titles, title, "name=") for title in wanted.names or ()]
    if wanted.names is None:
        keys = [_key(title) for title in titles]
        names = next(([keys.index(key) for key in way] for way in _NAMING if set(way) <= set(keys)), [])
    groups = [_titled(titles, title, "the group limits or slots") for title in wanted.groups]
    used = {value, *weights, *amounts, *names, *groups, *counts}
    unused_columns = (i for i in range(len(titles)) if i not in used)
    capacities = [i for i in unused_columns if wanted.capacity and _CAPACITY.fullmatch(_bare(titles[i]))]
    return Header(position, titles, value, weights, names, groups, capacities, notes, quantity, amounts)


def title_words(title: str) -> set[str]:
    """Return a title's words in lower case, each also without a plural's s."""
    return {form for word in _key(title).split() for form in (word, word.removesuffix("s"))}


def _key(title: str) -> str:
    """Return a title's words in lower case, so that `Now Cost`, `now_cost` and `nowCost` agree."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", title[:200]))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def _bare(title: str) -> str:
    """Return a title's words without the unit after them."""
    return _UNIT.sub("", _key(re.sub(r"[(\[].*", "", title[:200])))


def _titled(titles: list[str], title: str, option: str) -> int:
    for form in (as_text, lambda text: _key(text).replace(" ", "")):
        if found := [i for i, each in enumerate(titles) if form(each) == form(title) != ""]:
            break
    if len(found) == 1:
        return found[0]
    raise ValueError(
        f"there is {'more than one' if found else 'no'} column {quoted(title)} for {option}; "
        + _columns(titles)
    )


def _usual(titles: list[str], role: str, taken: list[int], notes: list[str]) -> int:
    """Return the one column whose title is most plainly that of `role`."""
    tiers = {column: _tier(title, role) for column, title in enumerate(titles) if column not in taken}
    best = min(tiers.values(), default=_NO_MATCH)
    found = [column for column, tier in tiers.items() if tier == best != _NO_MATCH]
    if len(found) > 1:
        choices = listing(quoted(titles[column]) for column in found)
        raise ValueError(f"more than one column may be the {role}; give {role}= one of {choices}")
    if not found:
        other = ", or give a least sum with sum_at_least=" if role == "weight" else ""
        raise ValueError(f"no column is plainly the {role}; name it with {role}={other}; {_columns(titles)}")
    if best > _SURE:
        notes.append(
            f"column {quoted(titles[found[0]])} was taken as the {role}; {role}= confirms or changes it"
        )
    return found[0]


def _tier(title: str, role: str) -> int:
    """Rate a title, from 0 for the role's own word. A unit after it makes no difference."""
    key = _bare(title)
    words = [word.removesuffix("s") if word not in _USUAL[role] else word for word in key.split()]
    tests = (
        words == [role],
        len(words) == 1 and words[0] in _USUAL[role],
        any(word in _USUAL[role] for word in words),
        # A price is what an item brings in one table and what it costs in another.
        "price" in words,
        any(word in key for word in _USUAL[role] if len(word) > 4),  # as in TOTALPOINTS
    )
    return tests.index(True) if any(tests) else _NO_MATCH


def _columns(titles: list[str]) -> str:
    return "the columns are " + listing(quoted(title) for title in titles if title)
