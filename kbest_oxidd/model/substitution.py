"""Removes continuous items exactly, where an equation defines them or they are only the slack of one row."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from .constraints import Bounded, Holds, Linear, Requires, bounds_of, terms_of
from .ends import Ends
from .items import Items
from .mentions import mentioned
from .numbers import Exact

_MOST_JOINT = 50  # continuous items that are left, for which equations between several are worth the fill-in


class _Sum:
    """`least <= terms . x <= most`. One that `is_certain` must hold, and any other is in a `Holds`."""

    def __init__(self, terms: Mapping[int, Exact], ends: Ends, is_certain: bool = True) -> None:
        self.terms = {item: number for item, number in terms.items() if number}
        (self.least, self.most), self.is_certain = ends, is_certain

    @property
    def is_equation(self) -> bool:
        return self.is_certain and self.least is not None and self.least == self.most

    def substitute(self, item: int, equation: "_Sum") -> None:
        factor = Fraction(self.terms[item]) / equation.terms[item]
        for other, number in equation.terms.items():
            if total := self.terms.pop(other, 0) - factor * number:
                self.terms[other] = total
        self.least, self.most = (
            None if end is None else end - factor * equation.least for end in (self.least, self.most)
        )

    def constraint(self) -> Linear:
        if self.least is None and self.most is None:
            return Linear({}, at_most=0)
        return Linear(self.terms, at_least=self.least, at_most=self.most)


class _Step(NamedTuple):
    """An `item` within its `ends` makes `terms . x` lie within `limits`, given those removed later."""

    item: int
    ends: Ends
    terms: dict[int, Exact]
    limits: Ends


class Reduction(NamedTuple):
    """The same problem without its continuous items, which have the value 0 here and are in no constraint."""

    values: list[Exact]
    constant: Exact
    constraints: list[Any]
    steps: list[_Step]

    def completed(self, counts: Mapping[int, Exact]) -> dict[int, Exact]:
        """Return the continuous items for these counts of the others. A slack is as near to 0 as may be."""
        known = dict(counts)
        for item, ends, terms, limits in reversed(self.steps):
            rest = sum(number * known.get(other, 0) for other, number in terms.items() if other != item)
            low, high = (None if end is None else Fraction(end - rest) / terms[item] for end in limits)
            low, high = (low, high) if terms[item] > 0 else (high, low)
            lows, highs = ([end for end in pair if end is not None] for pair in zip(ends, (low, high)))
            known[item] = min([max([0, *lows]), *highs])
        return {step.item: known[step.item] for step in self.steps}


def reduced(
    values: Sequence[Exact],
    sign: int,
    constraints: Sequence[Any],
    items: Items,
    continuous: Mapping[int, Ends],
) -> Reduction | None:
    """Return the problem without its continuous items, or None if one stays. `sign` is 1 when maximising."""
    remover = _Remover(values, sign, continuous)
    parts = [remover.opened(rule, items, f"constraints[{i}]") for i, rule in enumerate(constraints)]
    if not remover.removes_all():
        return None
    rebuilt = [_closed(rule, part) for rule, part in zip(constraints, parts)]
    rebuilt += [each.constraint() for each in remover.bounds]
    left = [remover.objective.terms.get(item, 0) for item in range(len(values))]
    return Reduction(left, -remover.objective.least, rebuilt, remover.steps)


def _closed(rule: Any, part: Any) -> Any:
    if isinstance(part, list):
        least, most = bounds_of(rule)
        members = map(_closed, rule.constraints, part)
        return Holds(
            members,
            at_least=None if least is None else int(least),
            at_most=None if most is None else int(most),
        )
    return rule if part is None else part.constraint()


class _Remover:
    def __init__(self, values: Sequence[Exact], sign: int, continuous: Mapping[int, Ends]) -> None:
        self._left, self._sign = dict(continuous), sign
        self._sums_of: dict[int, list[_Sum]] = {item: [] for item in continuous}
        self.objective = _Sum(dict(enumerate(values)), (0, 0))  # its ends follow the constant, negated
        self.bounds: list[_Sum] = []  # those of the items that equations define
        self.steps: list[_Step] = []

    def opened(self, rule: Any, items: Items, what: str, is_certain: bool = True) -> Any:
        """Return a sum that can be changed, a list for a `Holds`, or None if it has no continuous item."""
        if isinstance(rule, Holds):
            members = enumerate(rule.constraints)
            return [self.opened(each, items, f"{what}.constraints[{i}]", False) for i, each in members]
        if not isinstance(rule, Bounded) or isinstance(rule, Requires):
            if named := mentioned(rule, items) & self._left.keys():
                raise ValueError(
                    f"{what}: item {items.names[min(named)]!r} is continuous, which has no meaning in "
                    "Requires, Slots or a constraint of your own"
                )
            return None
        each = _Sum(terms_of(rule, items, what), bounds_of(rule), is_certain)
        if own := each.terms.keys() & self._left.keys():
            for item in own:
                self._sums_of[item].append(each)
            return each
        return None

    def removes_all(self) -> bool:
        jointly = False
        while self._left:
            before = len(self._left)
            for item in list(self._left):
                self._try(item, jointly)
            if len(self._left) == before and (jointly or before > _MOST_JOINT):
                return False
            jointly = len(self._left) == before
        return True

    def _try(self, item: int, jointly: bool) -> None:
        """Remove an item if that can be done now. Only `jointly` may its equation have other ones."""
        sums = self._sums_of[item] = [
            each for each in dict.fromkeys(self._sums_of[item]) if item in each.terms
        ]
        (least, most), gain = self._left[item], self._sign * self.objective.terms.get(item, 0)
        best = most if gain > 0 else least
        if least is not None and least == most:
            self._define(item, _Sum({item: 1}, (least, most)))
        elif gain and not sums and best is not None:
            self._define(item, _Sum({item: 1}, (best, best)))
        elif not gain and len(sums) <= 1 and all(each.is_certain and _is_ordered(each) for each in sums):
            self._drop_slack(item, sums[0] if sums else _Sum({item: 1}, (None, None)))
        else:
            equations = (each for each in sums if each.is_equation)
            fitting = (
                each for each in equations if jointly or len(each.terms.keys() & self._left.keys()) == 1
            )
            if (equation := next(fitting, None)) is not None:
                self._define(item, equation)

    def _define(self, item: int, equation: _Sum) -> None:
        ends = self._left.pop(item)
        self.steps.append(_Step(item, ends, dict(equation.terms), (equation.least, equation.most)))
        self.bounds.append(bounds := _Sum({item: 1}, ends))
        changed = [bounds, *(each for each in self._sums_of[item] if each is not equation)]
        for each in changed:
            each.substitute(item, equation)
        for other in equation.terms.keys() & self._left.keys():
            self._sums_of[other] += changed
        if item in self.objective.terms:
            self.objective.substitute(item, equation)
        equation.terms, equation.least, equation.most = {}, None, None

    def _drop_slack(self, item: int, row: _Sum) -> None:
        """Widen a row by all that its slack can make up."""
        ends = self._left.pop(item)
        self.steps.append(_Step(item, ends, dict(row.terms), (row.least, row.most)))
        number = row.terms.pop(item)
        lightest, heaviest = ends if number > 0 else ends[::-1]
        row.least = None if row.least is None or heaviest is None else row.least - number * heaviest
        row.most = None if row.most is None or lightest is None else row.most - number * lightest


def _is_ordered(row: _Sum) -> bool:
    """Tell whether some number lies between the ends of a row. If none does, no slack can make up for it."""
    return row.least is None or row.most is None or row.least <= row.most
