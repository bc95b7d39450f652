"""From a `Model` of integers to a `Program` in binary digits, which only our own engines need."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from .digits import Digits
from .encoding import units_for
from .model import Check, Implication, LinearRow, Model, Rows
from .numbers import Array, integer_array, integer_type
from .program import Columns, Program, Row, Source, row_of

_MOST_CONSULTED = 16  # of the rows that always hold, for the largest sum that an indicator's row can reach
_ROW_WORK = 2_000


def hidden_digits(model: Model) -> int:
    """Return the number of columns that the hidden variables need."""
    return sum(
        (model.upper[j] - model.lower[j]).bit_length() for j in (~model.is_decision).nonzero()[0].tolist()
    )


def program_of(model: Model, digits: Digits, implied: Collection[int], spells: bool, check: Check) -> Program:
    """Return a model that has whole rows and every bound as a program, whose first columns are the `digits`.

    The rows hold the `implied` decisions to their upper bounds already. Unless the program `spells`, a count
    may have two spellings.
    """
    encoding, item_of, units = digits.encoding, digits.item_of, digits.units_of
    least = integer_array([*digits.least.tolist(), *[0] * (len(model) - encoding.items)])
    is_used = model.is_decision[item_of]
    ranges = {j: (model.lower[j], model.upper[j]) for j in np.flatnonzero(model.is_decision).tolist()}
    narrowed = {j: pair for j, pair in ranges.items() if pair != encoding.range(j)}
    for j, (_, most) in narrowed.items():
        is_used[[level for level, n in digits.units(j).items() if encoding.range(j)[0] + n > most]] = False
    unused = (~is_used).nonzero()[0]
    rows = (Row(unused, np.ones(len(unused), dtype=np.int64), 0),) if len(unused) else ()
    scores = integer_array(level_scores(model, digits))
    bare = Program(
        scores,
        rows,
        columns=Columns(np.where(is_used, item_of, -1), units, least),
        sources=(None,) * len(rows),
    )
    program = _with_hidden(bare, model, 0)
    limits = Rows.of(
        LinearRow({j: 1}, low, None if j in implied else high) for j, (low, high) in narrowed.items()
    )
    if len(limits):
        program = _Writer(program, model, check).with_rows(limits, None)
    program = _Writer(program, model, check).with_rows(model.rows, 0, model.implications)
    spelling = list(_spelling_rows(digits)) if spells else []
    return replace(program, rows=(*program.rows, *spelling), unpriced=len(spelling))


def extended(program: Program, model: Model, first_row: int, check: Check) -> Program:
    """Return the program of a model that has gained variables, and rows from `first_row` on."""
    rows = model.rows.where(np.arange(len(model.rows)) >= first_row)
    return _Writer(_with_hidden(program, model, len(program.columns.least)), model, check).with_rows(
        rows, first_row
    )


def level_scores(model: Model, digits: Digits) -> list[int]:
    values, is_decision = model.values, model.is_decision[digits.item_of].tolist()
    pairs = zip(digits.item_of.tolist(), digits.units_of.tolist(), is_decision)
    return [values[item] * units if counts else 0 for item, units, counts in pairs]


def hidden_offset(model: Model, digits: Digits) -> int:
    """Return the score of the point that has no level, and every hidden variable at its lower bound."""
    least = digits.least.tolist()
    return int(model.constant) + sum(
        gain * (least[j] if model.is_decision[j] else model.lower[j]) for j, gain in model.gains.items()
    )


def _with_hidden(program: Program, model: Model, first: int) -> Program:
    """Return the program with columns for the hidden variables from `first` on. Two spellings do no harm."""
    hidden = (first + (~model.is_decision[first:]).nonzero()[0]).tolist()
    if not hidden:
        return program
    least = [*program.columns.least.tolist(), *[0] * (len(model) - len(program.columns.least))]
    variable, units, scores = list[int](), list[int](), list[int]()
    for j in hidden:
        least[j], own = model.lower[j], units_for(model.upper[j] - model.lower[j])
        variable += [j] * len(own)
        units += own
        scores += (model.values[j] * each for each in own)
    rows = list[Row]()
    # What the set with no column scores goes to a column that every solution takes.
    if not first and (
        offset := int(model.constant) + sum(gain * least[j] for j, gain in model.gains.items())
    ):
        rows.append(row_of({len(program.scores) + len(scores): -1}, -1))
        variable, units, scores = [*variable, -1], [*units, 1], [*scores, offset]
    units = [*program.columns.units.tolist(), *units]
    dtype = integer_type(max(map(abs, least)) + sum(units))
    columns = Columns(
        np.append(program.columns.variable, np.array(variable, dtype=np.intp)),
        *(np.array(each, dtype=dtype) for each in (units, least)),
    )
    return replace(
        _with_rows(program, rows, [None] * len(rows)),
        scores=integer_array([*program.scores.tolist(), *scores]),
        hidden=program.hidden + len(scores),
        columns=columns,
    )


def _with_rows(program: Program, rows: Sequence[Row], sources: Sequence[Source]) -> Program:
    longer = (*program.priced_rows, *rows, *program.spelling_rows)
    return replace(program, rows=longer, sources=(*program.sources, *sources))


def _spelling_rows(digits: Digits) -> Iterator[Row]:
    """Yield the rows that allow only one of the two spellings that some counts have."""

    @cache
    def coefficients(count: int, floor: int) -> Array:
        return integer_array([*(-(1 << bit) for bit in range(count)), floor])

    level_of = np.argsort(digits.order)
    for low, last, floor in digits.encoding.overlaps():
        yield Row(level_of[[*low, last]], coefficients(len(low), floor), 0)


class _Writer:
    """Writes the rows of a model in the columns of a program."""

    def __init__(self, program: Program, model: Model, check: Check) -> None:
        self._program, self._model, self._check = program, model, check
        variable = program.columns.variable
        self._by_variable = variable.argsort(kind="stable")[np.count_nonzero(variable < 0) :]
        self._sizes = np.bincount(variable[self._by_variable], minlength=len(model))
        self._starts = self._sizes.cumsum() - self._sizes
        self._certain: list[Row] = []

    def with_rows(self, rows: Rows, first: int | None, implications: Sequence[Implication] = ()) -> Program:
        """Return the program with more rows, of which the model knows the first by this number, if at all."""
        sources, switched = list[Source](), []
        for i, (switch, sides) in enumerate(zip(rows.switches, self._sides(rows))):
            if switch is not None:
                switched += [(side, switch) for side in sides.values()]
                continue
            self._certain += sides.values()
            is_known = first is not None and (len(sides) < 2 or rows.lower[i] != rows.upper[i])
            sources += [((first or 0) + i, sign) if is_known else None for sign in sides]
        logic = [row for each in implications for row in self._implication(each)]
        logic += [row for side, switch in switched for row in self._indicator(side, switch)]
        return _with_rows(self._program, [*self._certain, *logic], sources + [None] * len(logic))

    def _sides(self, rows: Rows) -> Iterator[dict[int, Row]]:
        """Yield, for each row, an inequality by its sign for each of the limits that some set could break."""
        (_, units, least), sizes = self._program.columns, self._sizes[rows.variables]
        self._check(60 * int(sizes.sum()))
        stops = sizes.cumsum()
        columns = self._by_variable[
            np.arange(sizes.sum()) + (self._starts[rows.variables] - stops + sizes).repeat(sizes)
        ]
        spread = replace(rows, starts=np.append(0, stops)[rows.starts], variables=columns)
        reach = int(abs(units).max(initial=1)) + int(abs(least).max(initial=0))
        longest = int(max(spread.lengths.max(initial=0), rows.lengths.max(initial=0)))
        numbers = rows.coefficients.astype(
            integer_type(int(abs(rows.coefficients).max(initial=0)) * reach * longest)
        )
        offsets = rows.folded(
            numbers * least[rows.variables].astype(numbers.dtype) if len(numbers) else numbers
        )
        numbers = numbers.repeat(sizes) * units[columns].astype(numbers.dtype)
        lowest, highest = (spread.folded(clip(numbers, 0)).tolist() for clip in (np.minimum, np.maximum))
        limits = zip(rows.lower, rows.upper, offsets.tolist(), lowest, highest)
        for (start, stop), (lower, upper, offset, low, high) in zip(pairwise(spread.starts.tolist()), limits):
            self._check(_ROW_WORK)
            own, sides = numbers[start:stop].astype(integer_type(high - low), copy=False), {}
            # A limit that no set meets is raised to just that, so that it fits the coefficients' dtype.
            if upper is not None and upper - offset < high:
                sides[1] = Row(columns[start:stop], own, max(upper - offset, low - 1))
            if lower is not None and lower - offset > low:
                sides[-1] = Row(columns[start:stop], -own, max(offset - lower, -high - 1))
            yield sides

    def _count(self, variable: int) -> tuple[dict[int, int], int]:
        """Return a variable as a sum of columns and a constant."""
        (_, units, least), start = self._program.columns, self._starts[variable]
        columns = self._by_variable[start : start + self._sizes[variable]]
        return dict(zip(columns.tolist(), units[columns].tolist())), int(least[variable])

    def _implication(self, implication: Implication) -> Iterable[Row]:
        """Return a row under which the other variable has a column taken if the first has."""
        (first, least), (other, others_least) = map(self._count, implication[:2])
        if least or others_least:  # then taking a column does not mean having the item
            return next(self._sides(Rows.of([self._model.row_of(implication)]))).values()
        return [row_of(dict.fromkeys(first, 1) | dict.fromkeys(other, -len(first)), 0)] if first else []

    def _indicator(self, row: Row, switch: int) -> Iterator[Row]:
        """Yield rows that say what `row` does when the literal is true, and nothing when it is not."""
        self._check(_ROW_WORK * 10)
        literal, constant = self._count(max(switch, ~switch))
        if switch < 0:
            literal, constant = {column: -units for column, units in literal.items()}, 1 - constant
        parts = [(row.terms(), row.limit, self._most(row) - row.limit)]
        if (
            row.limit == row.least
        ):  # it fixes every column, and saying so for each is far tighter than for all
            parts = [
                ({column: 1}, 0, 1) if a > 0 else ({column: -1}, -1, 1) for column, a in row.terms().items()
            ]
        for terms, limit, over in parts:
            total = Counter(terms)
            total.update({column: over * units for column, units in literal.items()})
            if over > 0 and (found := row_of(total, limit + over * (1 - constant))).limit < found.most:
                yield found

    def _most(self, row: Row) -> int:
        """Return a sum that the row cannot exceed in a solution. The lower, the tighter the relaxation."""
        gains = {column: gain for column, gain in row.terms().items() if gain > 0}
        consulted = self._limiting.get(max(gains, key=gains.__getitem__), []) if gains else []
        return min([row.most, *(_fractional(gains, *other) for other in consulted[:_MOST_CONSULTED])])

    @cached_property
    def _limiting(self) -> dict[int, list[tuple[dict[int, int], int]]]:
        """For each column, the terms and the room of the certain rows in which taking it uses up room."""
        result: dict[int, list[tuple[dict[int, int], int]]] = {}
        for row in self._certain:
            terms, room = row.terms(), max(row.limit - row.least, 0)
            for column, weight in terms.items():
                if weight > 0:
                    result.setdefault(column, []).append((terms, room))
        return result


def _fractional(gains: dict[int, int], weights: dict[int, int], room: int) -> int:
    """Return Dantzig's bound on the gains of columns whose weights fit in the room."""
    costly = [column for column in gains if weights.get(column, 0) > 0]
    total = sum(gains.values()) - sum(gains[column] for column in costly)
    for column in sorted(costly, key=lambda column: Fraction(weights[column], gains[column])):
        if weights[column] > room:
            return total + gains[column] * room // weights[column]
        total, room = total + gains[column], room - weights[column]
    return total
