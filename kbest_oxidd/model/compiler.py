"""From what a user states, in items and counts, to a `Program` in 0/1 columns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from . import matching
from .constraints import Bounded, Constraint, Holds, Requires, Rule, bounds_of, terms_of
from .domains import Domains
from .either import Alternatives
from .encoding import Encoding, units_for
from .items import Items
from .numbers import Array, Exact, integer_array, lossless, to_integers
from .program import Program, Row, Scale, row_of
from .slots import Slots, eligibility


class Count(NamedTuple):
    """A count that is `least` plus the `units` of each column taken."""

    least: int
    units: dict[int, int]


class Compiled(NamedTuple):
    """The first columns of `program` are the encoding's. `hidden` has the count of each hidden item."""

    program: Program
    hidden: dict[int, Count]


def compiled(
    values: Sequence[Exact],
    sense: str,
    constant: Exact,
    constraints: Sequence[Any],
    items: Items,
    domains: Domains,
    encoding: Encoding,
) -> Compiled:
    if not isinstance(sense, str) or sense not in ("max", "min"):
        raise ValueError(f"sense must be 'max' or 'min', not {sense!r}")
    for item in domains.hidden:
        if values[item]:
            raise ValueError(
                f"hidden: item {items.names[item]!r} has the value {lossless(values[item])}, but a hidden "
                "item must have the value 0, because it is in no solution"
            )
    sign = 1 if sense == "max" else -1
    scores, unit = to_integers(values, "values")
    users = _user_constraints(constraints, domains, encoding)
    writer = _Writer(items, domains, encoding)
    rows = writer.rows(constraints)
    spelling = _spelling_rows(encoding)
    hidden = writer.columns - len(encoding)
    scores += [
        scores[item] * units
        for item, units in zip(encoding.item_of[len(items) :], encoding.units[len(items) :])
    ]
    integral = all(isinstance(value, int) for value in (*values, constant))
    constant += sum(values[item] * least for item, (least, _) in encoding.ranges.items())
    scale = Scale(sign * unit, integral, constant)
    program = Program(
        sign * integer_array(scores + [0] * hidden),
        scale,
        (*rows, *spelling),
        users,
        hidden,
        len(spelling),
        writer.integers(),
    )
    return Compiled(program, {item: writer.count(item) for item in domains.hidden})


def _spelling_rows(encoding: Encoding) -> list[Row]:
    """Return the rows that allow only one of the two spellings that some counts have."""

    @cache
    def coefficients(digits: int, floor: int) -> Array:
        return integer_array([*(-(1 << bit) for bit in range(digits)), floor])

    return [
        Row(np.array([*low, last], dtype=np.intp), coefficients(len(low), floor), 0)
        for low, last, floor in encoding.overlaps()
    ]


def _user_constraints(
    constraints: Sequence[Any], domains: Domains, encoding: Encoding
) -> tuple[Constraint[Any], ...]:
    users = []
    for i, constraint in enumerate(constraints):
        if isinstance(constraint, Rule):
            continue
        if not isinstance(constraint, Constraint) or isinstance(constraint, type):
            raise TypeError(
                f"constraints[{i}] must be a Linear, Choose, Requires, Holds or Slots, or an object with the "
                f"methods root, child and accept, not {type(constraint).__name__}"
            )
        if domains.hidden or not encoding.plain:
            raise ValueError(
                f"constraints[{i}] is a constraint of your own, which cannot be combined with "
                + (
                    "hidden items: it is not told about them"
                    if domains.hidden
                    else "quantities: it is told only whether an item is taken"
                )
            )
        users.append(constraint)
    return tuple(users)


class _Writer:
    """Writes constraints as rows, and numbers the hidden columns that they need after the encoding's."""

    def __init__(self, items: Items, domains: Domains, encoding: Encoding) -> None:
        self._items, self._domains = items, domains
        self.columns = len(encoding)
        # The items that are not simply their own column, and the columns that no solution takes.
        self._counts: dict[int, Count] = {}
        self._unused: list[int] = []
        self._narrowed: list[int] = []
        for item in domains.hidden:
            least, most = domains.range(item)
            self._counts[item] = self._new_count(least, most)
            self._unused.append(item)
        for item in sorted((domains.ranges.keys() | encoding.ranges.keys()) - self._counts.keys()):
            (least, room), (floor, most) = encoding.range(item), domains.range(item)
            units = {column: encoding.units[column] for column in encoding.columns(item)}
            if (floor, most) != (least, room):
                self._narrowed.append(item)
                self._unused += [column for column, n in units.items() if least + n > most]
                units = {column: n for column, n in units.items() if least + n <= most}
            self._counts[item] = Count(least, units)

    def count(self, item: int) -> Count:
        return self._counts.get(item) or Count(0, {item: 1})

    def integers(self) -> tuple[dict[int, int], ...]:
        """Return the units of each count that has several columns."""
        return tuple(count.units for count in self._counts.values() if len(count.units) > 1)

    def rows(self, constraints: Sequence[Any]) -> list[Row]:
        rows = [row_of(dict.fromkeys(self._unused, 1), 0)] if self._unused else []
        for item in self._narrowed:
            least, most = self._domains.range(item)
            rows += self._between(
                {item: 1}, least, None if self._domains.is_open(item) else most, "quantities"
            )
        numbered = [(each, f"constraints[{i}]") for i, each in enumerate(constraints)]
        for constraint, what in numbered:
            if isinstance(constraint, Bounded):
                rows += self._bounded(constraint, what)
            elif isinstance(constraint, Slots):
                rows += self._slots(constraint, what)
        alternatives = Alternatives(tuple(rows), self._new_column)
        for holds, what in numbered:
            if isinstance(holds, Holds):
                members = [
                    self._member(each, f"{what}.constraints[{i}]") for i, each in enumerate(holds.constraints)
                ]
                fewest, at_most = bounds_of(holds)
                rows += _breakable(
                    alternatives.rows(
                        members, int(fewest or 0), len(members) if at_most is None else int(at_most)
                    )
                )
        return rows

    def _new_column(self) -> int:
        self.columns += 1
        return self.columns - 1

    def _new_count(self, least: int, most: int) -> Count:
        """Return a count in new hidden columns. No solution shows them, so two spellings do no harm."""
        return Count(least, {self._new_column(): units for units in units_for(most - least)})

    def _member(self, constraint: Bounded, what: str) -> list[Row]:
        rows = self._bounded(constraint, what)
        # Bounds that cross could both be broken at once, and would then be counted twice.
        return [row_of({}, -1)] if len(rows) == 2 and rows[0].limit + rows[1].limit < 0 else rows

    def _bounded(self, constraint: Bounded, what: str) -> list[Row]:
        terms = terms_of(constraint, self._items, what)
        if isinstance(constraint, Requires) and terms.keys() & self._counts.keys():
            return self._requires(*terms, what=what)
        return self._between(terms, *bounds_of(constraint), what)

    def _requires(self, *pair: int, what: str) -> list[Row]:
        """Return the row under which the second item has a column taken if the first has."""
        self._refuse_negative(pair, what)
        item, other = map(self.count, pair)
        if other.least > 0:
            return []
        # Where the variables start below 0, taking a column does not mean having the item.
        if item.least < 0 or other.least < 0:
            most = self.count(pair[0]).least + sum(item.units.values())
            return self._between({pair[0]: 1, pair[1]: -max(most, 1)}, None, 0, what)
        if item.least > 0:
            return _breakable([row_of(dict.fromkeys(other.units, -1), -1)])
        return _breakable(
            [row_of(dict.fromkeys(item.units, 1) | dict.fromkeys(other.units, -len(item.units)), 0)]
        )

    def _refuse_negative(self, items: Iterable[int], what: str) -> None:
        for item in items:
            if self._domains.range(item)[0] < 0:
                raise ValueError(
                    f"{what}: item {self._items.names[item]!r} may have a negative count, which has no "
                    "meaning in Requires or Slots"
                )

    def _slots(self, slots: Slots, what: str) -> list[Row]:
        eligible = eligibility(slots, self._items, what)
        self._refuse_negative(eligible, what)
        classes: dict[int, list[int]] = {}
        for item, places in sorted(eligible.items()):
            classes.setdefault(sum(1 << place for place in places), []).append(item)
        parts = matching.parts(classes)
        if sum(parts).bit_count() < len(slots.slots):  # a slot that no item may fill
            return [row_of({}, -1)]
        rows = []
        for part in parts:
            here = {places: members for places, members in classes.items() if places & part}
            conditions = matching.hall_conditions({places: len(each) for places, each in here.items()}, part)
            if conditions is None:
                rows += self._placed(here, part, what)
            for some, least, most in conditions or ():
                rows += self._between(
                    {item: 1 for places in some for item in here[places]}, least, most, what
                )
        return rows

    def _placed(self, classes: Mapping[int, list[int]], part: int, what: str) -> list[Row]:
        """Return rows over hidden counts of how many units each class sends to each group of alike slots."""
        arriving: dict[int, dict[int, Exact]] = {group: {} for group in matching.alike_slots(classes, part)}
        rows = []
        for places, members in classes.items():
            terms, offset = self._in_columns(dict.fromkeys(members, 1))
            most = offset + sum(terms.values())
            for group in arriving:
                if group & places:
                    sent = self._new_count(0, min(group.bit_count(), int(most))).units
                    arriving[group] |= sent
                    terms |= {column: -units for column, units in sent.items()}
            rows += _rows(terms, -offset, -offset, what)
        for group, terms in arriving.items():
            rows += _rows(terms, group.bit_count(), group.bit_count(), what)
        return rows

    def _between(
        self, terms: dict[int, Exact], least: Exact | None, most: Exact | None, what: str
    ) -> list[Row]:
        """Return the rows that hold a sum of counts between two bounds."""
        terms, offset = self._in_columns(terms)
        return _rows(
            terms, None if least is None else least - offset, None if most is None else most - offset, what
        )

    def _in_columns(self, terms: dict[int, Exact]) -> tuple[dict[int, Exact], Exact]:
        """Return a sum of counts as a sum of columns and a constant."""
        if not self._counts:
            return terms, 0
        counts = [(self.count(item), number) for item, number in terms.items()]
        columns = {
            column: number * units for count, number in counts for column, units in count.units.items()
        }
        return columns, sum(number * count.least for count, number in counts)


def _rows(terms: dict[int, Exact], least: Exact | None, most: Exact | None, what: str) -> list[Row]:
    """Return one row for each bound on a sum of columns that some set could break."""
    terms = {column: number for column, number in terms.items() if number}
    integers, unit = to_integers(list(terms.values()), what)
    columns, coefficients = np.array(list(terms), dtype=np.intp), integer_array(integers)
    return _breakable(
        Row(columns, sign * coefficients, math.floor(sign * bound / unit))
        for sign, bound in ((1, most), (-1, least))
        if bound is not None
    )


def _breakable(rows: Iterable[Row]) -> list[Row]:
    # A limit that no set meets is raised to just that, so that it fits the coefficients' dtype.
    return [row._replace(limit=max(row.limit, row.least - 1)) for row in rows if row.limit < row.most]
