"""One way to choose the hidden columns, so that a set of visible ones meets the rows."""

from collections.abc import Iterable

import numpy as np

from ...limits.budget import Budget
from ...model.constraints import Linear
from ...model.items import Items
from ...model.program import FREE
from .space import Space
from .statement import Statement


def hidden_counts(statement: Statement, columns: list[int]) -> dict[int, int] | None:
    """Return the counts, other than 0, of the hidden items in one completion; None if there is none."""
    program = statement.program
    decided = np.zeros(len(program.scores), dtype=np.int8)
    decided[columns], decided[program.visible :] = 1, FREE
    if not _allowed(statement, columns):
        return None
    # Among equal values the search takes what it can. It is asked what to leave out, so that little is taken.
    rules = [
        Linear(
            {column - program.visible: -number for column, number in row.terms().items()},
            at_most=row.limit - row.least - row.most,
        )
        for whole_row in program.rows
        for row in whole_row.restricted(decided)
    ]
    space = Space(Items(program.hidden, None), None, None, order_is_ours=True)
    rest = Statement(space, [0] * program.hidden, "max", tuple(rules), None, knapsack=False)
    if (solution := rest.growth(Budget()).step(Budget())) is None:
        return None
    left_out = {column + program.visible for column in solution}
    counts = {
        item: least + sum(number for column, number in units.items() if column not in left_out)
        for item, (least, units) in statement.hidden_counts.items()
    }
    return {item: count for item, count in counts.items() if count}


def _allowed(statement: Statement, columns: Iterable[int]) -> bool:
    """Tell whether a set is in `within`, and meets the user's own constraints."""
    store, taken = statement.store(), set(columns)
    if statement.within is not None and not store.contains(statement.within, store.levels[list(taken)]):
        return False
    for machine in statement.program.user_constraints:
        state = machine.root()
        for item in store.order.tolist():
            state = None if state is None else machine.child(state, item, item in taken)
        if state is None or not machine.accept(state):
            return False
    return True
