"""Turns disjunctions into indicator constraints, which is the form of logic that every engine takes."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..model import Bound, Disjunction, Implication, LinearRow, Model
from ..numbers import to_integers

_Case: TypeAlias = list[LinearRow]  # rows that hold together


def with_indicators(model: Model) -> Model:
    """Return the model without disjunctions. An implication stays only if it is between decisions."""
    stays = [
        bool(model.is_decision[each.variable] & model.is_decision[each.other]) for each in model.implications
    ]
    clauses = [
        Disjunction((each,), 1, 1, each.owner) for each, kept in zip(model.implications, stays) if not kept
    ]
    if not model.disjunctions and not clauses:
        return model
    writer = _Writer(model)
    for each in (*model.disjunctions, *clauses):
        # No two cases of one member can hold at once, so counting the cases counts the members.
        if each.least > 0:
            writer.at_least([case for m in each.members for case in _met(m)], each.least, each.owner)
        if (fewest_broken := len(each.members) - each.most) > 0:
            cases = [case for m in each.members for case in _broken(m, model)]
            writer.at_least(cases, fewest_broken, each.owner)
    implications = tuple(each for each, kept in zip(model.implications, stays) if kept)
    longer = model.extended(writer.rows, [(0, 1)] * (writer.variables - len(model)))
    return replace(longer, disjunctions=(), implications=implications)


def _met(member: LinearRow | Implication) -> list[_Case]:
    if isinstance(member, LinearRow):
        return [[member]]
    variable, other, owner = member
    both = [LinearRow({j: 1}, 1, None, owner) for j in (variable, other)]
    return [[LinearRow({variable: 1}, None, 0, owner)], both]


def _broken(member: LinearRow | Implication, model: Model) -> list[_Case]:
    if isinstance(member, Implication):
        variable, other, owner = member
        return [[LinearRow({variable: 1}, 1, None, owner), LinearRow({other: 1}, None, 0, owner)]]
    if not all(model.is_integer[j] for j in member.terms):
        raise ValueError(
            f"constraints[{member.owner}] has a continuous item, so this Holds may have only at_least: a "
            "solver cannot tell a sum that just fails from one that just holds"
        )
    terms, lower, upper, owner, _ = _whole(member)
    if lower is not None and upper is not None and lower > upper:
        return [[]]
    above = [] if upper is None else [[LinearRow(terms, upper + 1, None, owner)]]
    return above if lower is None else [*above, [LinearRow(terms, None, lower - 1, owner)]]


def _whole(row: LinearRow) -> LinearRow:
    """Return a row over integers with coprime coefficients and whole limits."""
    numbers, unit = to_integers(list(row.terms.values()), f"constraints[{row.owner}]")
    lower = None if row.lower is None else math.ceil(row.lower / unit)
    return LinearRow(
        dict(zip(row.terms, numbers)), lower, None if row.upper is None else row.upper // unit, row.owner
    )


class _Writer:
    def __init__(self, model: Model) -> None:
        self._model, self.variables = model, len(model)
        self.rows: list[LinearRow] = []

    def at_least(self, cases: Sequence[_Case], needed: int, owner: int) -> None:
        """Add rows under which so many of the cases hold."""
        doubtful = [rows for case in cases if (rows := self._in_doubt(case)) is not None]
        needed -= sum(not case for case in doubtful)
        doubtful = [case for case in doubtful if case]
        if needed <= 0:
            return
        if needed == len(doubtful):
            self.rows += (row for case in doubtful for row in case)
            return
        given = list(map(self._literal, doubtful))
        if (needed, len(doubtful)) == (1, 2) and None in given:  # one switch chooses between the two
            first = (
                given[0] if given[0] is not None else self._new_switch() if given[1] is None else ~given[1]
            )
            literals = [first, ~first]
        else:
            literals = [self._new_switch() if literal is None else literal for literal in given]
            terms = Counter(each for each in literals if each >= 0)
            terms.subtract(~each for each in literals if each < 0)
            least = needed - sum(each < 0 for each in literals)
            self.rows.append(
                LinearRow({j: number for j, number in terms.items() if number}, least, None, owner)
            )
        for case, known, literal in zip(doubtful, given, literals):
            self.rows += (row._replace(switch=literal) for row in case if known is None)

    def _in_doubt(self, case: _Case) -> _Case | None:
        """Return those rows of a case that the bounds do not settle, or None if one cannot hold."""
        left = []
        for row in case:
            (least, most), lower, upper = self._model.extremes(row.terms), row.lower, row.upper
            if _is_below(most, lower) or _is_below(upper, least) or _is_below(upper, lower):
                return None
            lower = None if least is not None and lower is not None and lower <= least else lower
            upper = None if most is not None and upper is not None and most <= upper else upper
            if (lower, upper) != (None, None):
                left.append(row._replace(lower=lower, upper=upper))
        return left

    def _literal(self, case: _Case) -> int | None:
        """Return the literal that says the same as a case, if it just fixes one 0/1 variable."""
        if len(case) > 1 or len(case[0].terms) > 1 or None not in case[0][1:3]:
            return None
        ((j, number),) = case[0].terms.items()
        return (j if (number > 0) == (case[0].upper is None) else ~j) if self._model.is_binary(j) else None

    def _new_switch(self) -> int:
        self.variables += 1
        return self.variables - 1


def _is_below(first: Bound, second: Bound) -> bool:
    return first is not None and second is not None and first < second


def with_big_m(model: Model, widest: float = math.inf) -> Model:
    """Return the model in plain rows, for a solver that takes no logic.

    An indicator constraint stays if it has no M, or only one above `widest` times its least coefficient.
    """
    is_plain = np.array([switch is None for switch in model.rows.switches], dtype=bool)
    if is_plain.all() and not model.implications:
        return model
    rows = list(map(model.row_of, model.implications))
    for row in model.rows.where(~is_plain):
        (least, most), switch = model.extremes(row.terms), row.switch or 0
        for sign, limit in row.sides():
            end, terms = most if sign > 0 else least, {j: sign * a for j, a in row.terms.items()}
            if end is None or (over := sign * end - limit) > widest * min(
                map(abs, terms.values()), default=1
            ):
                rows.append(LinearRow(terms, None, limit, row.owner, switch))
                continue
            j, number = (switch, over) if switch >= 0 else (~switch, -over)
            terms[j] = terms.get(j, 0) + number
            terms = {j: number for j, number in terms.items() if number}
            rows.append(LinearRow(terms, None, limit + over * (switch >= 0), row.owner))
    return replace(model, rows=model.rows.where(is_plain), implications=()).extended(rows)
