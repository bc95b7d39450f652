"""Which items a constraint depends on."""

from typing import Any

from .constraints import Bounded, Holds, terms_of
from .items import Items
from .slots import Slots, eligibility


def mentioned(constraint: Any, items: Items) -> set[int]:
    """Return the indices of the items that a constraint may depend on."""
    if isinstance(constraint, Bounded):
        return {item for item, number in terms_of(constraint, items, "a constraint").items() if number}
    if isinstance(constraint, Slots):
        return set(eligibility(constraint, items, "a constraint"))
    if isinstance(constraint, Holds):
        return set().union(*(mentioned(each, items) for each in constraint.constraints))
    return set(range(len(items)))
