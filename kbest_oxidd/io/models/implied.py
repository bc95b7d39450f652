"""The least values that rows imply for variables with no lower bound, such as `t` in `t = x + y`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeAlias

from ...model.numbers import Exact

# A variable with 1, or with -1 for its negative. A lower bound of the negative is an upper bound.
Signed: TypeAlias = tuple[str, int]


def implied_floors(
    stated: Mapping[Signed, Exact], sums: Iterable[tuple[Mapping[str, Exact], Exact]]
) -> dict[Signed, Exact]:
    """Return the `stated` lower bounds, and those that follow when each of `sums` is at least its number.

    A sum gives a term a floor once all its other terms have ceilings. That floor is a ceiling in other sums.
    """
    floors = dict(stated)
    rows: list[tuple[dict[Signed, Fraction], Exact]] = [
        ({(name, 1 if each > 0 else -1): abs(Fraction(each)) for name, each in terms.items() if each}, least)
        for terms, least in sums
    ]
    # For each row, its terms that have no ceiling yet.
    endless = [{term for term in terms if _negated(term) not in floors} for terms, _ in rows]
    waiting = defaultdict(list)
    for row, own in enumerate(endless):
        for term in own:
            waiting[term].append(row)
    ready = [row for row, own in enumerate(endless) if len(own) <= 1]
    while ready:
        row = ready.pop()
        terms, least = rows[row]
        ceilings = {term: -terms[term] * floors[_negated(term)] for term in terms.keys() - endless[row]}
        shortfall = least - sum(ceilings.values())
        for term in [each for each in endless[row] or terms if each not in floors]:
            floors[term] = (shortfall + ceilings.get(term, 0)) / terms[term]
            for other in waiting[_negated(term)]:
                endless[other].remove(_negated(term))
                if len(endless[other]) <= 1:
                    ready.append(other)
    return floors


def _negated(term: Signed) -> Signed:
    return term[0], -term[1]
