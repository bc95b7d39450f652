"""Models of OR-Tools' CP-SAT. Each constraint becomes clauses: lists of rows, of which one must hold."""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any, NamedTuple

from ...model.model import LinearRow
from ...model.numbers import Exact
from ..instance import quoted
from ..models.builder import Limit, ModelBuilder, shifted, unsupported
from ..models.logic import differs, product, summed
from .link import Link, known, number

_ENDLESS = 2**63 - 1
_Clause = list[LinearRow]
# How many of its literals each kind of Boolean constraint allows to be true.
_COUNTS: dict[str, tuple[Limit, Limit]] = {
    "bool_or": (1, math.inf),
    "at_most_one": (-math.inf, 1),
    "exactly_one": (1, 1),
}
_READ = ("linear", *_COUNTS, "bool_and", "bool_xor", "all_diff", "int_prod", "lin_max")


class _Sum(NamedTuple):
    terms: dict[int, Exact]
    constant: Exact = 0

    def minus(self, other: "_Sum") -> "_Sum":
        negated = ((j, -each) for j, each in other.terms.items())
        return _Sum(summed([*self.terms.items(), *negated]), self.constant - other.constant)

    def between(self, lower: Limit, upper: Limit) -> LinearRow:
        return LinearRow(self.terms, shifted(lower, -self.constant), shifted(upper, -self.constant))

    def within(self, domain: Iterable[int]) -> _Clause:
        """A domain lists the two ends of each of its intervals."""
        ends = [math.copysign(math.inf, end) if abs(end) >= _ENDLESS else end for end in domain]
        return list(map(self.between, ends[::2], ends[1::2]))


def read(source: Any, model: ModelBuilder) -> Link:
    from ortools.sat.python import cp_model

    message = source.Proto()
    if not hasattr(message, "has_objective"):
        raise ValueError("reading a CP-SAT model needs OR-Tools 9.15 or later; run `pip install -U ortools`")
    names = _Reader(model).read(message)

    def names_of(given: Any) -> str | None:
        if not isinstance(given, cp_model.IntVar):
            return None
        is_ours = given.model_proto is message and given.index < len(names)
        return known(names[given.index] if is_ours else None, given)

    hint = (
        zip(message.solution_hint.vars, message.solution_hint.values) if message.has_solution_hint() else ()
    )
    return Link("OR-Tools", names_of, start={names[j]: value for j, value in hint if 0 <= j < len(names)})


def _has(message: Any, field: str) -> bool:
    return getattr(message, f"has_{field}")()


class _Reader:
    def __init__(self, model: ModelBuilder) -> None:
        self._model = model
        self._columns: list[int] = []

    def read(self, message: Any) -> list[str]:
        """Fill in the model, and return the name of each variable."""
        model = self._model
        for each in message.variables:
            domain = list(each.domain)
            if not domain:
                raise ValueError(f"variable {quoted(each.name)} has an empty domain")
            self._columns.append(j := model.declare(each.name, domain[0], domain[-1], True))
            if len(domain) > 2:
                model.definitions.append((f"bounds of {model.items[j]}", _Sum({j: 1}).within(domain)))
        for position, each in enumerate(message.constraints):
            unless = list(map(self._false, each.enforcement_literal))
            for clause in self._clauses(each, f"constraint {quoted(each.name) if each.name else position}"):
                model.add(each.name or None, *unless, *clause)
        for literal in message.assumptions:
            model.add("assumption", self._false(~literal))
        self._objective(message)
        return model.items[: len(self._columns)]

    def _objective(self, message: Any) -> None:
        model = self._model
        if _has(message, "floating_point_objective"):
            goal = message.floating_point_objective
            model.sign = 1 if goal.maximize else -1
            model.objective, model.constant = self._terms(goal), number(goal.offset)
        elif _has(message, "objective"):
            # The sum is always minimised, and reported times a factor, which is negative to maximise.
            goal = message.objective
            factor, terms = number(goal.scaling_factor) or 1, self._terms(goal)
            model.sign = 1 if factor < 0 else -1
            model.objective = {j: factor * each for j, each in terms.items()}
            model.constant = factor * number(goal.offset)
            if len(goal.domain):
                model.add("objective", *_Sum(terms).within(goal.domain))

    def _terms(self, stated: Any) -> dict[int, Exact]:
        return summed(
            (self._columns[index], number(each)) if index >= 0 else (self._columns[~index], -number(each))
            for index, each in zip(stated.vars, stated.coeffs)
        )

    def _sum(self, stated: Any) -> _Sum:
        return _Sum(self._terms(stated), stated.offset)

    def _false(self, literal: int) -> LinearRow:
        """A literal is the index of a variable, or its complement for the negation."""
        return differs(self._columns[literal], 1) if literal >= 0 else differs(self._columns[~literal], 0)

    def _count(self, literals: list[int]) -> _Sum:
        signed = ((self._columns[each], 1) if each >= 0 else (self._columns[~each], -1) for each in literals)
        return _Sum(summed(signed), sum(each < 0 for each in literals))

    def _clauses(self, stated: Any, owner: str) -> Iterator[_Clause]:
        kind = next((kind for kind in _READ if _has(stated, kind)), None)
        if kind is None:
            for test in dir(stated):
                if test.startswith("has_") and getattr(stated, test)():
                    raise unsupported(None, f"{owner} is of the kind {test.removeprefix('has_')}")
            return
        body = getattr(stated, kind)
        if kind == "linear":
            yield _Sum(self._terms(body)).within(body.domain)
        elif kind in _COUNTS:
            yield [self._count(list(body.literals)).between(*_COUNTS[kind])]
        elif kind == "bool_and":
            yield [self._count(list(body.literals)).between(len(body.literals), math.inf)]
        elif kind == "bool_xor":
            yield self._odd(list(body.literals))
        elif kind == "all_diff":
            for first, second in combinations(map(self._sum, body.exprs), 2):
                yield first.minus(second).within([-_ENDLESS, -1, 1, _ENDLESS])
        elif kind == "int_prod":
            result = _Sum({}, 1)
            for factor in body.exprs:
                result = self._times(result, self._sum(factor), owner)
            yield [self._sum(body.target).minus(result).between(0, 0)]
        else:
            gaps = [self._sum(body.target).minus(self._sum(each)) for each in body.exprs]
            yield from ([gap.between(0, math.inf)] for gap in gaps)
            yield [gap.between(-math.inf, 0) for gap in gaps]

    def _odd(self, literals: list[int]) -> _Clause:
        count = self._count(literals)
        return [count.between(odd, odd) for odd in range(1, len(literals) + 1, 2)]

    def _times(self, left: _Sum, right: _Sum, owner: str) -> _Sum:
        pairs = [
            (product(self._model, first, second, owner), a * b)
            for first, a in left.terms.items()
            for second, b in right.terms.items()
        ]
        for one, other in ((left, right), (right, left)):
            pairs += ((j, each * other.constant) for j, each in one.terms.items() if other.constant)
        return _Sum(summed(pairs), left.constant * right.constant)
