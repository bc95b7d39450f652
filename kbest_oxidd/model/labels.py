"""Series are read by position. Their labels tell when that cannot be what the user meant."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from .constraints import Holds, Linear, coefficient_labels
from .items import Items, labels_of
from .warnings import warn


class Labelled(NamedTuple):
    """The index of the Series that was given as the argument `what`."""

    what: str
    labels: tuple[Any, ...]


def compared(
    known: tuple[Labelled, ...], items: Items, constraints: Iterable[Any] = (), **arguments: Any
) -> tuple[Labelled, ...]:
    """Warn of each Series that has the labels of an earlier one, or the items' names, in another order.

    Return the `known` labels of the items, and any new ones, for comparing later Series with.
    """
    given = [(what, labels_of(argument)) for what, argument in arguments.items()]
    for what, labels in (*given, *_in_constraints(constraints, "constraints")):
        # A NaN is not equal to itself.
        labels = tuple(None if isinstance(each, float) and math.isnan(each) else each for each in labels)
        if not labels or any(labels == each.labels for each in known):
            continue
        rivals = [(f"the labels of {each.what}", each.labels) for each in known]
        # A default index says nothing about names, even if those happen to be small integers.
        if items.named and what != "names" and labels not in (items.names, tuple(range(len(items)))):
            rivals.append(("the items' names", items.names))
        tally = Counter(labels)
        if rival := next((whose for whose, theirs in rivals if Counter(theirs) == tally), None):
            warn(
                f"{what}: a Series is read by position, but this one has {rival} in another order. Put it "
                "in the items' order with reindex(), or pass its to_numpy() if the positions are right"
            )
        else:
            known = (*known, Labelled(what, labels))
    return known


def _in_constraints(constraints: Iterable[Any], what: str) -> Iterator[tuple[str, tuple[Any, ...]]]:
    for i, each in enumerate(constraints):
        if isinstance(each, Holds):
            yield from _in_constraints(each.constraints, f"{what}[{i}].constraints")
        elif isinstance(each, Linear) and (labels := coefficient_labels(each)):
            yield f"{what}[{i}]", labels
