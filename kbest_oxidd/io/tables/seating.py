"""Turn the `slots` of a table into `Slots` constraints. A cell or a slot may list several labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from ...model.constraints import Choose
from ...model.slots import Slots
from ..instance import Instance, listing, quoted
from .grid import as_text

TableSlots: TypeAlias = Mapping[Any, Iterable[Any]]
_ANY = "*"
# Not & or +, which are part of such labels as R&D and C++.
_BETWEEN_LABELS = re.compile(r"[/,;|、]")


def checked_slots(slots: TableSlots | None) -> dict[str, list[str]]:
    """Return the slots as text, by the title of their column."""
    if not isinstance(slots, Mapping | None):
        raise TypeError(
            f"slots must map a column to a list, as in {{'Position': ['GK', '*']}}, not {slots!r:.40}"
        )
    result = {}
    for column, listed in (slots or {}).items():
        if isinstance(listed, str | bytes | Mapping) or not isinstance(listed, Iterable):
            raise TypeError(f"slots[{column!r}] must be a list with an entry a slot, not {listed!r:.40}")
        result[str(column)] = texts = list(map(as_text, listed))
        if not texts or not all(map(_labels, texts)):
            raise ValueError(f"slots[{column!r}] needs at least one slot, and a label or * for each")
    return result


def slot_constraints(slots: Mapping[str, list[str]], data: Instance) -> list[Slots | Choose]:
    """Return, for each column, its slots and a ban on the items that fit none. Doubts go in the notes."""
    constraints: list[Slots | Choose] = []
    seen: Counter[str] = Counter()
    for column, texts in slots.items():
        cells = data.labels[column]
        has = list(map(_labels, cells))
        known, eligible = set[str]().union(*has), {}
        for text in texts:
            wanted = _labels(text)
            if unknown := sorted(wanted - known - {_ANY}):
                shown = {label.strip(): None for cell in cells for label in _split(cell) if label.strip()}
                fault = f"column {quoted(column)} has no label {quoted(unknown[0])} for slot {quoted(text)}"
                if len(unknown) == len(wanted):
                    raise ValueError(f"{fault}; its labels are {listing(map(quoted, shown))}")
                if fault not in data.notes:
                    data.notes.append(fault)
            seen[text] += 1
            key = text if seen[text] == 1 else f"{text} ({seen[text]})"
            eligible[key] = [item for item, labels in enumerate(has) if _ANY in wanted or labels & wanted]
        constraints.append(Slots(eligible, name=column))
        named = set[str]().union(*map(_labels, texts))
        if joined := {cell: None for cell, labels in zip(cells, has) if _hides_a_label(labels, named)}:
            data.notes.append(
                f"in column {quoted(column)}, only / , ; and | part a cell's labels, so these do not count "
                f"as the slots that they resemble: {listing(map(quoted, joined), 5)}"
            )
        if left := sorted(set(range(len(cells))).difference(*eligible.values())):
            constraints.append(Choose(left, exactly=0, name=f"{column}: no slot"))
            labels = listing(dict.fromkeys(quoted(cells[item]) for item in left), 5)
            data.notes.append(f"in column {quoted(column)}, these fit no slot and are never chosen: {labels}")
    return constraints


def _split(text: str) -> list[str]:
    return _BETWEEN_LABELS.split(unicodedata.normalize("NFKC", text))


def _labels(text: str) -> set[str]:
    return {" ".join(label.casefold().split()) for label in _split(text)} - {""}


def _hides_a_label(labels: set[str], named: set[str]) -> bool:
    """Tell whether a label that no slot names, such as G-F or G., has one that a slot names in it."""
    words = (re.findall(r"\w+", label) for label in labels - named)
    return any(named.intersection([*each, "".join(each)]) for each in words)
