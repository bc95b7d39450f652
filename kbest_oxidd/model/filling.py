"""From the constraints that a user states to a `Model`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from . import matching
from .constraints import Bounded, Constraint, Holds, Requires, Rule, bounds_of, terms_of
from .domains import Domains
from .encoding import Encoding
from .items import Items
from .model import Disjunction, Implication, LinearRow, Model, Rows
from .numbers import Exact, common_denominator
from .presolve.bounds import propagated
from .slots import Slots, eligibility
from .stated import ModelConstraints


def sign_of(sense: Any) -> int:
    if not isinstance(sense, str) or sense not in ("max", "min"):
        raise ValueError(f"sense must be 'max' or 'min', not {sense!r}")
    return 1 if sense == "max" else -1


def model_of(
    values: Sequence[Exact],
    sign: int,
    constant: Exact,
    constraints: Sequence[Any],
    items: Items,
    domains: Domains,
) -> Model:
    """Return the model of all but a user's own constraints. The rows that a reader has filled are kept."""
    is_integer, is_decision = np.ones((2, len(items)), dtype=bool)
    is_integer[list(domains.continuous)] = is_decision[list(domains.hidden)] = False
    model = Model(
        [0] * len(items), [1] * len(items), is_integer, is_decision, values, sign, constant, Rows.of(())
    )
    if isinstance(constraints, ModelConstraints):
        read, constraints = constraints.model, constraints.others
        model = replace(model, rows=read.rows, disjunctions=read.disjunctions, names=read.names)
    return _Filler(replace(model.with_bounds(domains.stated), items=items.names), items).filled(constraints)


def own_constraints(constraints: Sequence[Any], domains: Domains, encoding: Encoding) -> tuple[Any, ...]:
    """Return the constraints that the user has written as state machines."""
    own = []
    for i, constraint in enumerate(() if isinstance(constraints, ModelConstraints) else constraints):
        if isinstance(constraint, Rule):
            continue
        if not isinstance(constraint, Constraint) or isinstance(constraint, type):
            raise TypeError(
                f"constraints[{i}] must be a Linear, Choose, Requires, Holds or Slots, or an object with the "
                f"methods root, child and accept, not {type(constraint).__name__}"
            )
        if domains.hidden or not encoding.plain:
            cause = "quantities: it is told only whether an item is taken"
            if domains.hidden:
                cause = (
                    f"hidden{' or continuous' * bool(domains.continuous)} items: it is not told about them"
                )
            raise ValueError(
                f"constraints[{i}] is a constraint of your own, which cannot be combined with {cause}"
            )
        own.append(constraint)
    return tuple(own)


class _Filler:
    def __init__(self, model: Model, items: Items) -> None:
        self._model, self._items = model, items
        self._auxiliary: list[tuple[int, int]] = []
        self._disjunctions, self._implications = list(model.disjunctions), list[Implication]()
        self._counted: dict[int, str] = {}  # the items in a Requires or in Slots, each with one of those

    def filled(self, constraints: Sequence[Any]) -> Model:
        numbered = enumerate(constraints, len(self._model.names))
        model = self._model.extended(
            (row for owner, each in numbered for row in self._rows(each, owner, f"constraints[{owner}]")),
            self._auxiliary,
        )
        names = [*model.names, *(each.name if isinstance(each, Rule) else None for each in constraints)]
        model = replace(
            model, disjunctions=tuple(self._disjunctions), implications=tuple(self._implications), names=names
        )
        self._check_counted(model)
        return model

    def _rows(self, constraint: Any, owner: int, what: str) -> Iterable[LinearRow]:
        """Return the rows of a constraint, and keep its logic."""
        if isinstance(constraint, Bounded):
            if isinstance(form := self._form(constraint, owner, what), LinearRow):
                return [form]
            self._implications.append(form)
        elif isinstance(constraint, Holds):
            numbered, (least, most) = enumerate(constraint.constraints), bounds_of(constraint)
            members = tuple(self._form(each, owner, f"{what}.constraints[{i}]") for i, each in numbered)
            most = len(members) if most is None else most
            self._disjunctions.append(Disjunction(members, int(least or 0), int(most), owner))
        elif isinstance(constraint, Slots):
            return [LinearRow(*each, owner) for each in self._slots(constraint, what)]
        return ()

    def _form(self, constraint: Bounded, owner: int, what: str) -> LinearRow | Implication:
        terms = {item: number for item, number in terms_of(constraint, self._items, what).items() if number}
        common_denominator(terms.values(), what)
        if isinstance(constraint, Requires) and terms:
            item, other = terms
            self._counted.update(dict.fromkeys(terms, what))
            if self._model.upper[item] not in (0, 1):
                return Implication(item, other, owner)
        return LinearRow(terms, *bounds_of(constraint), owner)

    def _check_counted(self, model: Model) -> None:
        lower = model.lower
        if any(lower[item] is None for item in self._counted):
            lower = propagated(model).lower
        for item, what in self._counted.items():
            if not model.is_integer[item] or lower[item] is None or lower[item] < 0:
                fault = "may have a negative count" if model.is_integer[item] else "is continuous"
                raise ValueError(
                    f"{what}: item {model.items[item]!r} {fault}, which has no meaning in Requires or Slots"
                )

    def _slots(self, slots: Slots, what: str) -> Iterable[tuple[dict[int, int], Any, Any]]:
        """Yield the terms and the limits of Hall's conditions, or of a matching where those are too many."""
        eligible = eligibility(slots, self._items, what)
        self._counted.update(dict.fromkeys(eligible, what))
        classes: dict[int, list[int]] = {}
        for item, places in sorted(eligible.items()):
            classes.setdefault(sum(1 << place for place in places), []).append(item)
            if self._model.upper[item] is None:
                yield {item: 1}, None, len(places)
        parts = matching.parts(classes)
        if sum(parts).bit_count() < len(slots.slots):  # a slot that no item may fill
            yield {}, 1, None
        for part in parts:
            here = {places: members for places, members in classes.items() if places & part}
            conditions = matching.hall_conditions({places: len(each) for places, each in here.items()}, part)
            if conditions is None:
                yield from self._placed(here, part)
            for some, least, most in conditions or ():
                yield {item: 1 for places in some for item in here[places]}, least, most

    def _placed(
        self, classes: Mapping[int, list[int]], part: int
    ) -> Iterable[tuple[dict[int, int], int, int]]:
        """Yield equations over auxiliary counts of the units that a class sends to a group of alike slots."""
        arriving: dict[int, dict[int, int]] = {group: {} for group in matching.alike_slots(classes, part)}
        for places, members in classes.items():
            terms = dict.fromkeys(members, 1)
            most = self._model.extremes(terms)[1]
            for group in arriving:
                if group & places:
                    sent = len(self._model) + len(self._auxiliary)
                    self._auxiliary.append(
                        (0, group.bit_count() if most is None else min(group.bit_count(), most))
                    )
                    arriving[group][sent], terms[sent] = 1, -1
            yield terms, 0, 0
        for group, terms in arriving.items():
            yield terms, group.bit_count(), group.bit_count()
