"""Big-M rows, in which a tolerance on an integer would let whole units of the other terms through.

Each M is first made as small as the bounds allow. A row whose M is still too large becomes indicator
constraints, which have no M at all. Both steps are exact, and come before any number is made a float.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..model import Bounds, LinearRow, Model
from ..numbers import Array, to_integers

WIDE = 10**4  # times the size of the rest of a row, from which on a coefficient is an M
_TOO_WIDE = 10**5
_MOST_CASES = 32  # of the sum of the integers that have an M, in one row


def without_big_m(model: Model, tight: Model, suspects: Array, sizes: Sequence[Any]) -> Model:
    """Return the model with its `suspects` among the rows tightened or split.

    `tight` has bounds that keep a best completion of every choice. `sizes` has each variable's usual size.
    """
    rows: list[LinearRow] = []
    switches: list[Bounds] = []
    for row in model.rows.where(suspects):
        for sign, limit in row.sides():
            side = LinearRow({j: sign * number for j, number in row.terms.items()}, None, limit, *row[3:])
            rows += _split(_tightened(side, tight), model, sizes, switches)
    return replace(model, rows=model.rows.where(~suspects)).extended(rows, switches)


def _tightened(row: LinearRow, tight: Model) -> LinearRow:
    """Return a row with an upper limit, in which no 0/1 variable has a larger coefficient than it needs."""
    if (most := tight.extremes(row.terms)[1]) is None or (over := most - row.upper) <= 0:
        return row
    terms, limit = dict(row.terms), row.upper
    for j, number in row.terms.items():
        if abs(number) > over and tight.is_binary(j):
            terms[j] = over if number > 0 else -over
            limit -= max(number - over, 0)
    return row._replace(terms=terms, upper=limit)


def _split(row: LinearRow, model: Model, sizes: Sequence[Any], switches: list[Bounds]) -> list[LinearRow]:
    """Return a limit on the rest of a row for each sum of its largest integers, or else the row itself."""
    top = max((abs(a) for j, a in row.terms.items() if model.is_integer[j]), default=0)
    big = {j: a for j, a in row.terms.items() if model.is_integer[j] and _MOST_CASES * abs(a) >= top}
    rest = {j: number for j, number in row.terms.items() if j not in big}
    if not big or not rest:
        return [row]
    steps, unit = to_integers(list(big.values()), "a row")
    count = dict(zip(big, steps))
    least, most = model.extremes(count)
    remainder = abs(row.upper - unit * round(row.upper / unit)) or math.inf
    small = min(max(abs(number) * sizes[j] for j, number in rest.items()), remainder)
    if unit < _TOO_WIDE * small or least is None or most is None or most - least > _MOST_CASES:
        return [row]
    rows, highest = [], model.extremes(rest)[1]
    for case in range(least, most + 1):
        limit, switch = row.upper - case * unit, row.switch
        if highest is not None and highest <= limit:
            continue
        if (
            case > least
            and row.switch is None
            and len(count) == 1
            and model.is_binary(j := next(iter(count)))
        ):
            switch = j if count[j] > 0 else ~j
        elif case > least:  # a new switch, which must be on if the count reaches this case
            switch = len(model) + len(switches)
            switches.append((0, 1))
            rows.append(LinearRow(count | {switch: case - 1 - most}, None, case - 1, *row[3:]))
        rows.append(LinearRow(rest, None, limit, row.owner, switch))
    return rows
