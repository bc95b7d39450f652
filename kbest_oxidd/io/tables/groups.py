"""Turn the `at_least`, `at_most` and `exactly` of a table into `Choose` constraints."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from ...model.constraints import Choose
from ...model.numbers import whole
from ..instance import Instance, listing, quoted
from .cells import is_number, without_percent
from .grid import as_text
from .header import title_words

# A count of all items, or {column: count of each group, or {label: count}}. As a column, None means all
# items; as a label, every group not named.
CountLimit: TypeAlias = int | Mapping[Any, int | Mapping[Any, int]]
_JOINT = re.compile(r"[/,;|&+／、，]")
# Words of a title which tell that its numbers are names, and words which tell that they are amounts.
_LABELLING = re.compile(
    "id|no|nr|number|code|team|club|squad|group|class|category|kind|type|position|tier|level|grade|region"
    "|zone|district|ward|department|site|year|quarter|month|week|day|round|phase"
)
_MEASURING = re.compile(
    "value|profit|score|point|benefit|vote|revenue|npv|weight|cost|price|salary|budget|mass|volume|amount"
    "|fte|staff|headcount|hour|minute|days|weeks|months|years|duration|effort|area|calorie|kcal|kg"
)


def group_columns(limits: Mapping[str, CountLimit | None]) -> tuple[str, ...]:
    """Return the titles of the columns that `limits`, keyed by kind, refer to."""
    mappings = (limit for limit in limits.values() if isinstance(limit, Mapping))
    return tuple({str(column): None for limit in mappings for column in limit if column is not None})


def count_constraints(limits: Mapping[str, CountLimit | None], data: Instance) -> list[Choose]:
    """Return one constraint for each set of items that has limits, with the tightest of them.

    Labels that would let an item slip past a limit are reported in the notes of `data`.
    """
    ranges: dict[tuple[int, ...], dict[str, int]] = defaultdict(dict)
    names: dict[tuple[int, ...], str | None] = {}
    for kind, limit in limits.items():
        for items, count, name in _counts(kind, limit, data):
            names.setdefault(tuple(items), name)
            bounds = ranges[tuple(items)]
            if kind != "at_most":
                bounds["at_least"] = max(count, bounds.get("at_least", count))
            if kind != "at_least":
                bounds["at_most"] = min(count, bounds.get("at_most", count))
            if len(bounds) == 2 and bounds["at_least"] > bounds["at_most"]:
                raise ValueError(
                    f"the limits ask for at least {bounds['at_least']} and at most {bounds['at_most']} "
                    "of the same items"
                )
    return [Choose(items, **bounds, name=names[items]) for items, bounds in ranges.items()]


def _counts(
    kind: str, limit: CountLimit | None, data: Instance
) -> Iterator[tuple[list[int], int, str | None]]:
    """Yield the items of each limited group, with its count and its name."""
    if limit is None:
        return
    for column, counts in (limit if isinstance(limit, Mapping) else {None: limit}).items():
        if column is None:
            yield list(range(len(data.values))), whole(counts, kind), None
            continue
        labels = data.labels[str(column)]
        groups = defaultdict(list)
        for item, label in enumerate(labels):
            if label:
                groups[label.casefold()].append(item)
        by_label = counts if isinstance(counts, Mapping) else {None: counts}
        named = {as_text(label).casefold(): label for label in by_label if label is not None}
        for key, label in named.items():
            if key not in groups:
                raise ValueError(
                    f"column {quoted(column)} has no group {quoted(label)}; "
                    f"its groups are {listing(quoted(labels[items[0]]) for items in groups.values())}"
                )
        limited = [key for key in groups if named.get(key) in by_label]
        for key in limited:
            count = whole(by_label[named.get(key)], f"{kind}[{column!r}]")
            yield groups[key], count, f"{column}: {labels[groups[key][0]]}"
        shown = {key: quoted(labels[items[0]]) for key, items in groups.items()}
        doubts = [doubt(shown, set(limited), set(named)) for doubt in (_near_labels, _joined_labels)]
        if limited and not named:
            sizes = {key: len(items) for key, items in groups.items()}
            doubts.append(_sum_meant(kind, str(column), sizes, whole(by_label[None], kind)))
        for note in doubts:
            if note and (note := f"in column {quoted(column)}, {note}") not in data.notes:
                data.notes.append(note)


def _sum_meant(kind: str, title: str, sizes: dict[str, int], count: int) -> str | None:
    """Report a limit on each group that was probably meant for the column's sum. `sizes` are by label."""
    if not count or not _are_amounts(title, sizes, count):
        return None
    most = f"list the column in weight= beside any other weight, with {count} in capacity="
    least = "give it in sum_at_least="
    remedy = {"at_most": most, "at_least": least}.get(kind, f"{least} and {most}")
    return (
        f"the numbers were taken as labels of groups, so {kind}= counts the items that share each number; "
        f"to limit their sum, {remedy}"
    )


def _are_amounts(title: str, sizes: dict[str, int], count: int) -> bool:
    """Tell a column of amounts, such as hours, from one that numbers teams."""
    numbers = [label for label in sizes if is_number(label) or without_percent(label)]
    if 2 * len(numbers) <= len(sizes):
        return False
    words = title_words(title)
    is_labelling, is_measuring = (any(map(each.fullmatch, words)) for each in (_LABELLING, _MEASURING))
    if is_labelling != is_measuring:
        return is_measuring
    if not all(label.isdecimal() and len(label) < 20 for label in numbers):
        return True
    wholes = sorted(map(int, numbers))
    is_numbering = wholes[-1] - wholes[0] == len(wholes) - 1 and count <= wholes[-1]
    # As a count, a limit above the size of every group either says nothing or cannot be met.
    return not is_numbering and count > max(sizes.values())


def _near_labels(shown: dict[str, str], limited: set[str], named: set[str]) -> str | None:
    """Report groups that were probably meant as one. `shown` has each group's label as messages give it."""
    alike = defaultdict(list)
    for key in shown:
        letters = unicodedata.normalize("NFKC", key).casefold()
        # In a number, a point or a minus is no slip.
        ignored = "Z" if is_number(key) else "PZC"
        alike["".join(c for c in letters if unicodedata.category(c)[0] not in ignored)].append(key)
    doubtful = [keys for keys in alike.values() if keys[1:] and limited & {*keys} and not named >= {*keys}]
    if not doubtful:
        return None
    pairs = listing((" and ".join(shown[key] for key in keys[:4]) for keys in doubtful), 5)
    return f"labels that differ only in punctuation, width or spacing are separate groups: {pairs}"


def _joined_labels(shown: dict[str, str], limited: set[str], named: set[str]) -> str | None:
    """Report cells such as PG/SG, which list limited groups but count towards none of them."""
    parts = {key: frozenset(map(str.strip, _JOINT.split(key))) - {""} for key in shown}
    spellings = defaultdict(set)
    for key in limited:
        spellings[parts[key]].add(key)
    joined = [
        shown[key]
        for key, own in parts.items()
        if len(own) > 1 and key not in named and (own & limited or not spellings[own] <= {key})
    ]
    if not joined:
        return None
    return (
        f"{'each of ' if joined[1:] else ''}{listing(joined, 5)} is a group of its own, "
        "and does not count towards the groups that it lists; slots= reads a cell as several labels"
    )
