"""From what a user states, in items and counts, to a `Program` in 0/1 columns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from . import matching
from .constraints import Bounded, Constraint, Holds, Requires, Rule, bounds_of, terms_of
from .domains import Domains
from .either import Alternatives
from .encoding import Encoding, units_for
from .items import Items
from .mixed import GRAIN, STEP, Floating, Mixed, MixedSum
from .numbers import Array, Exact, integer_array, to_integers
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
    sign, users = sign_of(sense), _user_constraints(constraints, domains, encoding)
    # A float among the values, or a continuous item with a value, makes every value a float.
    integral = all(isinstance(value, int) for value in (*values, constant))
    integral = integral and not any(values[item] for item in domains.continuous)
    if (reduction := domains.reduction) is not None:
        values, constant, constraints = reduction.values, constant + reduction.constant, reduction.constraints
    writer = _Writer(items, domains, encoding)
    rows = writer.rows([*constraints, domains.horizon] if domains.horizon else constraints)
    spelling, mixed = _spelling_rows(encoding), None
    if domains.floating:
        mixed = writer.mixed({item: sign * value for item, value in enumerate(values) if value})
        scores, scale = [0] * writer.columns, Scale(Fraction(sign, STEP * GRAIN), False, constant, GRAIN)
    else:
        by_item, unit = to_integers(values, "values")
        scores, offset = writer.scores(by_item)
        scale = Scale(sign * unit, integral, constant + offset * unit)
    hidden = writer.columns - len(encoding)
    program = Program(
        sign * integer_array(scores),
        scale,
        (*rows, *spelling),
        users,
        hidden,
        len(spelling),
        writer.integers(),
        mixed,
    )
    counted = set(domains.hidden).difference(domains.continuous, domains.floating)
    return Compiled(program, {item: writer.count(item) for item in sorted(counted)})


def sign_of(sense: Any) -> int:
    if not isinstance(sense, str) or sense not in ("max", "min"):
        raise ValueError(f"sense must be 'max' or 'min', not {sense!r}")
    return 1 if sense == "max" else -1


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
        self.columns, self._encoding = len(encoding), encoding
        self._floating = {item: j for j, item in enumerate(domains.floating)}
        self._mixed_sums: list[MixedSum] = []
        # The items that are not simply their own column, and the columns that no solution takes.
        self._counts: dict[int, Count] = {}
        self._unused: list[int] = []
        self._narrowed: list[int] = []
        without_columns = {*domains.continuous, *domains.floating}
        for item in domains.hidden:
            least, most = (0, 0) if item in without_columns else domains.range(item)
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

    def scores(self, by_item: list[int]) -> tuple[list[int], int]:
        """Return the score of each column, and that of the set which has none."""
        encoding, hidden = self._encoding, self._domains.hidden
        scores = [by_item[item] * units for item, units in zip(encoding.item_of, encoding.units)]
        scores += [0] * (self.columns - len(encoding))
        offset = sum(by_item[item] * least for item, (least, _) in encoding.ranges.items())
        for item in hidden:
            scores[item], offset = 0, offset + by_item[item] * self._counts[item].least
            for column, units in self._counts[item].units.items():
                scores[column] = by_item[item] * units
        return scores, offset

    def mixed(self, gains: dict[int, Exact]) -> Mixed:
        """Return what the rows could not say, once they are written, with the objective to maximise."""
        domains, continuous = self._domains, set(self._domains.continuous)
        variables = tuple(
            Floating(item, self._items.names[item], domains.stated.get(item, (0, 1)), item not in continuous)
            for item in domains.floating
        )
        return Mixed(variables, tuple(self._mixed_sums), self._mixed_sum(gains, 0, 0))

    def _mixed_sum(self, terms: dict[int, Exact], least: Exact | None, most: Exact | None) -> MixedSum:
        floating = {self._floating[item]: terms[item] for item in terms if item in self._floating}
        columns, offset = self._in_columns(terms)
        low, high = (None if end is None else end - offset for end in (least, most))
        return MixedSum(columns, floating, (low, high))

    def _floats(self, terms: dict[int, Exact]) -> bool:
        return bool(self._floating) and any(terms[item] for item in terms.keys() & self._floating.keys())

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
                    self._member(holds, each, f"{what}.constraints[{i}]")
                    for i, each in enumerate(holds.constraints)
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

    def _member(self, holds: Holds, constraint: Bounded, what: str) -> list[Row]:
        if self._floating and self._floats(terms := terms_of(constraint, self._items, what)):
            if (most := bounds_of(holds)[1]) is not None and most < len(holds.constraints):
                raise ValueError(
                    f"{what} has a continuous item, so its Holds may have only at_least: a solver cannot "
                    "tell a sum that just fails from one that just holds"
                )
            switch = self._new_column()
            self._mixed_sums.append(self._mixed_sum(terms, *bounds_of(constraint))._replace(switch=switch))
            return [row_of({switch: -1}, -1)]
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
            if item in self._floating:
                raise ValueError(
                    f"{what}: item {self._items.names[item]!r} needs finite bounds in Requires or Slots"
                )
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
        """Return the rows that hold a sum of counts between two bounds, unless only a solver can."""
        if self._floats(terms):
            self._mixed_sums.append(self._mixed_sum(terms, least, most))
            return []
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
