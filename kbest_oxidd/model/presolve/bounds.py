"""Bounds that follow from the rows: by propagation, from the objective, and from a weighted sum of rows."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from ..model import Bound, Check, LinearRow, Model, Rows
from ..numbers import MAX_DIGITS, Exact, quotient

# Proposes a best point of a linear program. It gives None if there is none, and no numbers if it cannot tell.
SolveLp: TypeAlias = Callable[[Model], Sequence[float] | None]
_Found: TypeAlias = Iterator[
    tuple[int, Exact]
]  # bounds: 2 * j is the lower one of j, and 2 * j + 1 its upper

_MOST_NEWS = 4  # how often the rows hear that a bound is tighter again
_MOST_VISITS = 30  # of each coefficient on average, which keeps the time linear
_DUAL_PASSES = 3
_USELESS = 10**MAX_DIGITS


def _never(_: int) -> None:
    pass


class _Side(NamedTuple):
    """`terms . x <= limit`."""

    terms: Mapping[int, Any]
    limit: Exact

    def needs(self) -> list[int]:
        """Return the bounds at which the terms are lowest."""
        return [2 * j + (number < 0) for j, number in self.terms.items()]

    def bounds(self, known: Sequence[Bound]) -> _Found:
        """Yield how far each variable can go, when all the others keep the sum as low as they can."""
        room, endless = self.limit, None
        for j, number in self.terms.items():
            if end := known[2 * j + (number < 0)]:
                room -= number * end
            elif end is None:
                if endless is not None:
                    return
                endless = j
        for j in self.terms if endless is None else [endless]:
            number = self.terms[j]
            start, end = known[2 * j + (number < 0)], known[2 * j + (number > 0)]
            if start is None or end is None or number * (end - start) > room:
                yield 2 * j + (number > 0), (start or 0) + quotient(room, number)


class _Cover(NamedTuple):
    """All the sides of a case hold together, and at most `may_fail` of the `cases` do not."""

    cases: list[list[_Side]]
    may_fail: int

    def needs(self) -> list[int]:
        return [at for case in self.cases for side in case for at in side.needs()]

    def bounds(self, known: Sequence[Bound]) -> _Found:
        """Yield each bound that more cases give than may fail."""
        found: dict[int, list[Exact]] = defaultdict(list)
        for case in self.cases:
            # Sorted so that the tightest of a case comes last, and stays.
            given = sorted((each for side in case for each in side.bounds(known)), key=_tightness)
            for at, bound in dict(given).items():
                found[at].append(bound)
        for at, bounds in found.items():
            if self.may_fail < len(bounds):
                yield at, sorted(bounds, reverse=not at % 2)[self.may_fail]


def _tightness(found: tuple[int, Any]) -> Exact:
    return -found[1] if found[0] % 2 else found[1]


def _sides(rows: Iterable[LinearRow]) -> Iterator[_Side]:
    for row in rows:
        for sign, limit in row.sides():
            yield _Side(row.terms if sign > 0 else {j: -number for j, number in row.terms.items()}, limit)


def _rules(model: Model) -> list[_Side | _Cover]:
    """Return the certain inequalities, and the sets of indicator constraints of which some must apply."""
    certain, under = list[_Side](), defaultdict[int, list[_Side]](list)
    for row in model.rows:
        (certain if row.switch is None else under[row.switch]).extend(_sides([row]))
    covers = [_Cover([sides, under[~j]], 1) for j, sides in under.items() if j >= 0 and ~j in under]
    for terms, limit in certain if under else ():
        literals = [j if number < 0 else ~j for j, number in terms.items()]  # which keep the sum low
        if under.keys() & literals and all(abs(a) == 1 and model.is_binary(j) for j, a in terms.items()):
            may_fail = math.floor(limit) + sum(each >= 0 for each in literals)
            covers.append(_Cover([under.get(each, []) for each in literals], max(may_fail, 0)))
    return [*certain, *covers]


def _flat(model: Model) -> list[Bound]:
    return [end for pair in zip(model.lower, model.upper) for end in pair]


def _tighten(known: list[Bound], at: int, bound: Any, is_integer: bool) -> bool:
    """Take a new bound, rounded outwards, and tell whether it is tighter.

    Bounds never cross. Where they would, there is no solution, and the rows still say so.
    """
    sign, old, opposite = 1 if at % 2 else -1, known[at], known[at ^ 1]
    if is_integer:
        bound = sign * math.floor(sign * bound)
    elif bound.denominator >> 64:  # or the digits would grow along a chain of rows
        step = Fraction(2) ** (bound.numerator.bit_length() - bound.denominator.bit_length() - 50)
        bound = sign * math.ceil(sign * bound / step) * step
    if opposite is not None and sign * bound < sign * opposite:
        bound = opposite
    if (old is not None and sign * bound >= sign * old) or abs(bound) >= _USELESS:
        return False
    known[at] = bound
    return True


def propagated(model: Model, check: Check = _never, keeps_lower: bool = False) -> Model:
    """Return the model with the bounds that each row implies from those of its other variables.

    With `keeps_lower`, a lower bound that is there already is not raised.
    """
    rules, known, is_integer = _rules(model), _flat(model), model.is_integer.tolist()
    users: list[list[int]] = [[] for _ in known]
    sizes = []
    for i, rule in enumerate(rules):
        sizes.append(len(needs := rule.needs()))
        for at in needs:
            users[at].append(i)
    # Short rows go first, so that a long one waits until a chain of them has settled.
    queue = sorted((size.bit_length(), i) for i, size in enumerate(sizes))
    is_queued, news, work = [True] * len(rules), [0] * len(known), _MOST_VISITS * sum(sizes) + 100_000
    while queue and work > 0:
        is_queued[i := heapq.heappop(queue)[1]] = False
        work -= sizes[i]
        check(500 * sizes[i])
        for at, bound in list(rules[i].bounds(known)):
            is_kept = keeps_lower and not at % 2 and model.lower[at // 2] is not None
            if not is_kept and _tighten(known, at, bound, is_integer[at // 2]) and news[at] < _MOST_NEWS:
                news[at] += 1
                for user in users[at]:
                    if not is_queued[user]:
                        is_queued[user] = True
                        heapq.heappush(queue, (sizes[user].bit_length(), user))
    return replace(model, lower=known[0::2], upper=known[1::2])


def dually_bounded(model: Model, check: Check) -> Model:
    """Return the model with bounds on its hidden variables that keep a best completion of every choice.

    A variable that gains nothing by rising need go no higher than it takes to meet every row that it helps,
    whatever the others do. So a flow at a cost is never larger than the demand that it serves.
    """
    sides, known, gains = list(_sides(model.rows)), _flat(model), model.gains
    is_integer, hidden = model.is_integer.tolist(), set((~model.is_decision).nonzero()[0].tolist())
    hidden -= {max(each, ~each) for each in model.rows.switches if each is not None}
    for _ in range(_DUAL_PASSES):
        has_changed = False
        for sign in (1, -1):
            # For each variable, how far it must go in this direction.
            needed: dict[int, list[Exact]] = {j: [] for j in hidden if sign * gains.get(j, 0) <= 0}
            for terms, limit in sides:
                if helping := [j for j, number in terms.items() if j in needed and sign * number < 0]:
                    check(500 * len(terms))
                    highest = {j: known[2 * j + (number > 0)] for j, number in terms.items()}
                    endless = [j for j, end in highest.items() if end is None]
                    over = sum(terms[j] * end for j, end in highest.items() if end) - limit
                    for j in helping:
                        if endless in ([], [j]):
                            needed[j].append(sign * ((highest[j] or 0) - quotient(over, terms[j])))
                        else:
                            del needed[j]
            for j, amounts in needed.items():
                if (start := known[2 * j + (sign < 0)]) is not None or amounts:
                    enough = max(amounts) if amounts else sign * start
                    enough = math.ceil(enough) if is_integer[j] else enough
                    has_changed |= _tighten(known, 2 * j + (sign > 0), sign * enough, is_integer[j])
        if not has_changed:
            break
    return replace(model, lower=known[0::2], upper=known[1::2])


def filled(model: Model, tighter: Model) -> Model:
    """Return the model with the bounds of `tighter` where it has none."""
    lower, upper = (
        [found if given is None else given for given, found in zip(*pair)]
        for pair in ((model.lower, tighter.lower), (model.upper, tighter.upper))
    )
    return replace(model, lower=lower, upper=upper)


def implied(model: Model, wanted: Sequence[int], solve_lp: SolveLp, check: Check = _never) -> Model:
    """Return the model with the missing bounds that can be proved. An LP helps if a `wanted` one is left."""
    tight = propagated(model, check, keeps_lower=True)
    if any(tight.upper[j] is None for j in wanted) and (total := _combination(tight, solve_lp)):
        tight = propagated(tight.extended([total]), check, keeps_lower=True)
    return filled(model, tight)


def _combination(model: Model, solve_lp: SolveLp) -> LinearRow | None:
    """Return a weighted sum of rows with a positive coefficient for all that have no upper bound, if any has.

    An LP proposes the weights. Any that are 0 or more give a true inequality, which is worked out exactly.
    """
    endless: dict[int, dict[int, Exact]] = {j: {} for j, end in enumerate(model.upper) if end is None}
    certain = _sides(row for row in model.rows if row.switch is None)
    sides = [each for each in certain if not endless.keys().isdisjoint(each.terms)]
    sizes = [max(abs(number) for j, number in terms.items() if j in endless) for terms, _ in sides]
    for column, ((terms, _), size) in enumerate(zip(sides, sizes)):
        for j in endless.keys() & terms.keys():
            endless[j][column] = quotient(terms[j], size)
    if len(sides) < 2 or not all(max(terms.values(), default=0) > 0 for terms in endless.values()):
        return None
    rows = Rows.of(LinearRow(terms, 1, None) for terms in endless.values())
    weights = solve_lp(Model.continuous([0] * len(sides), [None] * len(sides), [-1] * len(sides), rows))
    total, most = defaultdict[int, Any](int), Fraction(0)
    for (terms, limit), size, proposed in zip(sides, sizes, weights or ()):
        if 0 < proposed < math.inf:
            weight = Fraction(proposed) / size
            most += weight * limit
            for j, number in terms.items():
                total[j] += weight * number
    return LinearRow({j: number for j, number in total.items() if number}, None, most) if weights else None
