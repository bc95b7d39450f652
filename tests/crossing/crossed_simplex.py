"""Tiny linear and integer programs in fractions, which no scale can fool.

A row is (numbers, most), and each column has ends (low, high), of which either may be None. An answer is
(gain, point), where the gain is minus infinity if there is no point and infinity if there is no best one.
"""

import heapq
import math
from fractions import Fraction
from functools import lru_cache

NOTHING = -math.inf, None
MOST_NODES = 400


class TooHard(Exception):
    """The oracle gives up, as it may for integers without an end."""


@lru_cache(maxsize=4096)
def best_point(gains, rows, ends, whole):
    """Maximise by branch and bound, where the columns in `whole` are integers."""
    gain, point = best_real_point(gains, rows, ends)
    if gain == math.inf:  # with rational numbers, integers keep the ray if they can meet the rows at all
        found, point = best_point((0,) * len(gains), rows, ends, whole)
        return (math.inf, point) if found == 0 else NOTHING
    nodes = [(-gain, 0, point, ends)]
    for age in range(1, MOST_NODES):
        loss, _, point, ends = heapq.heappop(nodes)
        if point is None or (j := next((j for j in whole if point[j] % 1), None)) is None:
            return -loss, point
        for side, part in enumerate([(ends[j][0], math.floor(point[j])), (math.ceil(point[j]), ends[j][1])]):
            narrow = (*ends[:j], part, *ends[j + 1 :])
            gain, found = best_real_point(gains, rows, narrow)
            heapq.heappush(nodes, (-gain, 2 * age + side, found, narrow))
    raise TooHard


def best_real_point(gains, rows, ends):
    """Maximise, with each column written as an origin plus or minus parts that are 0 or more."""
    origin = [low if low is not None else high or 0 for low, high in ends]
    parts = [(j, 1) for j, (low, high) in enumerate(ends) if low is not None or high is None]
    parts += [(j, -1) for j, (low, _) in enumerate(ends) if low is None]
    table = [
        [sign * numbers[j] for j, sign in parts] + [most - _dot(numbers, origin)] for numbers, most in rows
    ]
    for column, (low, high) in enumerate(ends):
        if None not in (low, high):
            table.append([int(j == column) for j, _ in parts] + [high - low])
    gain, amounts = _simplex([sign * gains[j] for j, sign in parts], table)
    if amounts is None:
        return gain, None
    for (j, sign), amount in zip(parts, amounts):
        origin[j] += sign * amount
    return _dot(gains, origin), tuple(origin)


def _dot(numbers, point):
    return sum(number * amount for number, amount in zip(numbers, point) if number and amount)


def _simplex(gains, rows):
    """Maximise over columns that are 0 or more, by Bland's rule. Each row ends with its most."""
    width, height = len(gains), len(rows)
    # The column labelled -1 relaxes every row. The last row drives it to 0, and the one before has the gains.
    outside, basis = [*range(width), -1], list(range(width, width + height))
    table = [[*row[:-1], -1, row[-1]] for row in rows]
    table += [[-gain for gain in gains] + [0, 0], [0] * width + [1, 0]]

    def pivot(i, j):
        inverse, table[i][j] = 1 / Fraction(table[i][j]), 1
        table[i] = own = [number and number * inverse for number in table[i]]
        for row in table:
            if row is not own and (factor := row[j]):
                row[j] = 0
                row[:] = [a - factor * b if b else a for a, b in zip(row, own)]
        basis[i], outside[j] = outside[j], basis[i]

    def climb(aim):
        while better := [j for j in range(width + 1) if table[aim][j] < 0 and outside[j] != -1]:
            j = min(better, key=outside.__getitem__)
            if not (blocking := [i for i in range(height) if table[i][j] > 0]):
                return False
            pivot(min(blocking, key=lambda i: (Fraction(table[i][-1]) / table[i][j], basis[i])), j)
        return True

    if any(row[-1] < 0 for row in rows):
        pivot(min(range(height), key=lambda i: table[i][-1]), width)
        climb(height + 1)
        if -1 in basis:  # it has the lowest label, so it leaves the basis as soon as it reaches 0
            return NOTHING
    if not climb(height):
        return math.inf, None
    amounts = dict(zip(basis, (row[-1] for row in table)))
    return table[height][-1], [amounts.get(j, 0) for j in range(width)]
