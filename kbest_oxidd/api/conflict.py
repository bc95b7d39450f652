"""`conflict`: why a problem has no solution."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from ..display.text import STOPPED
from ..engines.highs import solve_lp
from ..limits.budget import Budget, checked_limits
from ..limits.stops import STOPS, status_of
from ..model.compiler import compiled, sign_of
from ..model.constraints import Constraint, Rule
from ..model.domains import Aim, Inherited, settled
from ..model.ends import Ends, Reasoner
from ..search.questions.feasibility import has_solution
from ..search.questions.question import Question
from .inside.statement import Statement
from .problem import Problem, checked_problem, statement_of

_MODEST = 1 << 12  # further units of an endless item, which mostly show a solution if there is one
_MOST_BITS = 1_200  # in the ends of all the endless items; one alone then stays within the limit on digits


def conflict(
    problem: Problem, *, time_limit: float | None = None, memory_limit: int | None = None
) -> list[Rule | Constraint[Any]]:
    """Return constraints that cannot hold together, in their stated order; none if there is a solution.

    Without any one of them, the others can hold. The problem may have further conflicts. The quantities and
    `within` are not constraints: they always apply. If a limit or Ctrl-C stops the search, the constraints
    that are returned, with a warning, still cannot hold together, but some may be needless.

    Raises:
        TimeoutError, MemoryError: If a limit is reached before it is known whether there is a solution.
        TypeError, ValueError: On bad input.

    See also `Problem.where` and `sensitivity`.

    >>> conflict(Problem([3, 2, 1], [Choose([0, 1], exactly=2), Requires(2, 0), Choose([1], exactly=0)]))
    [Choose([0, 1], exactly=2), Choose([1], exactly=0)]
    """
    statement = statement_of(checked_problem(problem))
    budget, stated = Budget(*checked_limits(time_limit, memory_limit)), statement.constraints
    if statement.horizon is None:
        if _has_solution(statement, stated, statement.domains.stated, budget):
            return []
    elif (verdict := _can_hold(statement, stated, budget)) is None:
        raise MemoryError("too many items have no end, so it cannot be told whether there is a solution")
    elif verdict:
        return []
    # Try to do without a block of the constraints. If that fails, try each of its halves, the later first.
    kept, blocks, doubt = set(range(len(stated))), [range(len(stated))], ""
    try:
        while blocks:
            rest = kept.difference(block := blocks.pop())
            verdict = _can_hold(statement, [stated[i] for i in sorted(rest)], budget)
            if verdict is False:
                kept = rest
            elif len(block) > 1:
                blocks += [block[: len(block) // 2], block[len(block) // 2 :]]
            elif verdict is None:
                doubt = "too many items have no end without them"
    except STOPS as stop:
        doubt = STOPPED[status_of(stop)]
    if doubt:
        warnings.warn(f"{doubt}: some of these constraints may be needless", RuntimeWarning, stacklevel=2)
    if not kept:
        warnings.warn(
            "the problem has no solution, but no constraint is to blame: within has no set that it may take",
            stacklevel=2,
        )
    return [stated[i] for i in sorted(kept)]


def _can_hold(statement: Statement, constraints: Sequence[Any], budget: Budget) -> bool | None:
    """Tell whether the problem would have a solution if it had only these constraints; None if too hard.

    An endless quantity was cut off where all the constraints allow no more. These may allow more.
    """
    domains = statement.domains
    loose = {item: domains.stated.get(item, (0, 1)) for item in domains.continuous}
    reasoner = Reasoner(constraints, statement.items, loose, solve_lp)
    ends = reasoner.sufficient(
        reasoner.implied({i: each for i, each in domains.stated.items() if i not in loose})
    )
    # The sets of within put an end to every item that they can have, and a solver needs none.
    kept = (
        set(domains.floating)
        if statement.within is None
        else ends.keys() - set(domains.hidden) | set(domains.floating)
    )
    ends = {item: each for item, each in ends.items() if item not in kept and None in domains.stated[item]}
    modest = {
        item: (max(least, domains.range(item)[0] - _MODEST), min(most, domains.range(item)[1] + _MODEST))
        for item, (least, most) in ends.items()
    }
    for each in [modest] if modest == ends else [modest, ends]:
        if each is ends and sum((most - least).bit_length() for least, most in ends.values()) > _MOST_BITS:
            return None
        if _has_solution(statement, constraints, {**domains.stated, **each}, budget):
            return True
    return False


def _has_solution(
    statement: Statement, constraints: Sequence[Any], stated: Mapping[int, Ends], budget: Budget
) -> bool:
    budget.check()
    items, is_within, given = statement.items, statement.within is not None, statement.domains
    # An end below the least means that the constraints allow no count at all, as the search will find.
    stated = {item: ends if None in ends else (ends[0], max(ends)) for item, ends in stated.items()}
    quantities: Any = {
        item: (-math.inf if least is None else least, math.inf if most is None else most)
        for item, (least, most) in stated.items()
    }
    if is_within:
        quantities = Inherited(stated, statement.encoding, capped=True)
    # Any solution will do, but the bounds of a user's own constraint speak of the real values.
    has_own = not all(isinstance(each, Rule) for each in constraints)
    values = statement.values if has_own else [0] * len(items)
    aim = Aim(values, sign_of(statement.sense))
    domains, encoding = settled(quantities, given.hidden, given.continuous, aim, constraints, items, solve_lp)
    program = compiled(values, statement.sense, 0, constraints, items, domains, encoding).program
    if is_within or has_own:
        store = statement.store(budget)
        question = Question(
            program.reordered(store.order), store.order.tolist(), statement.within_graph(store)
        )
    else:
        question = Question(program, range(program.visible))
    return has_solution(question, budget)
