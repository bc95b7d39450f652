"""The answers to a model by brute force, without the package.

A choice is a tuple of the counts of the visible items, and a gain is a value times the sign of the sense.
Every count of the integers with two ends is tried, and every way of meeting the rules. What is left is a
tiny program over the items that are continuous or have no end.
"""

import math
from fractions import Fraction
from functools import cached_property
from itertools import chain, permutations, product

from crossed_models import Holds, Requires, Slots, Sum
from crossed_simplex import NOTHING, TooHard, best_point


def is_met(rule, point, leeway=lambda terms: 0):
    """Tell whether a rule holds at a point, where a sum may miss its limits by `leeway` of its terms."""
    if isinstance(rule, Requires):
        return not point[rule.item] or bool(point[rule.other])
    if isinstance(rule, Slots):
        units = [name for name in rule.names for _ in range(point[name])]
        return len(units) == len(rule.slots) and any(
            all(name in able for name, able in zip(seated, rule.slots.values()))
            for seated in permutations(units)
        )
    if isinstance(rule, Holds):
        return _is_between(rule, sum(is_met(each, point, leeway) for each in rule.members))
    total = sum(number * point[name] for name, number in rule.terms.items() if point[name])
    return _is_between(rule, total, leeway(rule.terms))


def _is_between(rule, total, room=0):
    return (rule.least is None or total >= rule.least - room) and (
        rule.most is None or total <= rule.most + room
    )


def _ways(rule, fixed, met=True):
    """Return the lists of sums of which one must hold for a rule to be met, or for it to be broken."""
    if rule.names <= fixed.keys():
        return [[]] if is_met(rule, fixed) == met else []
    if isinstance(rule, Requires):
        if met:
            return [[Sum({rule.item: 1}, None, 0)], [Sum({rule.other: 1}, 1)]]
        return [[Sum({rule.item: 1}, 1), Sum({rule.other: 1}, None, 0)]]
    if isinstance(rule, Holds):
        found = []
        for marks in product([True, False], repeat=len(rule.members)):
            if sum(marks) == rule.least if rule.most is None else _is_between(rule, sum(marks)):
                asked = [
                    (each, mark) for each, mark in zip(rule.members, marks) if mark or rule.most is not None
                ]
                found += [list(chain(*way)) for way in product(*(_ways(a, fixed, b) for a, b in asked))]
        return found
    if met:
        return [[rule]]
    # Only a sum of integers is ever asked to break, and it then misses by a whole step.
    ends = [end for end in (rule.least, rule.most) if end is not None]
    step = Fraction(1, math.lcm(*(number.denominator for number in (*rule.terms.values(), *ends))))
    below = [] if rule.least is None else [[Sum(rule.terms, None, rule.least - step)]]
    return below + ([] if rule.most is None else [[Sum(rule.terms, rule.most + step)]])


def _rows(sums, fixed, names):
    for rule in sums:
        used = sum(number * fixed[name] for name, number in rule.terms.items() if fixed.get(name))
        for sign, end in ((1, rule.most), (-1, rule.least)):
            if end is not None:
                yield tuple(sign * rule.terms.get(name, 0) for name in names), sign * (end - used)


class Truth:
    """The answers to a model. `allowed` has the choices of `within=`, if it has any."""

    def __init__(self, model, allowed=None):
        self.model, self.allowed, self.visible = model, allowed, model.named("visible")
        self._gains = {name: model.sign * item.value for name, item in model.items.items()}
        self._ends = {name: (item.low, item.high) for name, item in model.items.items()}
        self._completed = {}

    def _points(self, narrowed, rules, gains):
        """Yield the best gain and point for each count of the listed integers and each way of the rules."""
        ends, loose = self._ends | narrowed, self.model.named("continuous")
        listed = {
            name: range(low, high + 1)
            for name, (low, high) in ends.items()
            if name not in loose and None not in (low, high)
        }
        names = [name for name in ends if name not in listed]
        whole = tuple(j for j, name in enumerate(names) if name not in loose)
        own_gains, own_ends = tuple(gains[name] for name in names), tuple(ends[name] for name in names)
        for counts in product(*listed.values()):
            fixed = dict(zip(listed, counts))
            known = self.model.sign * self.model.constant + sum(gains[name] * fixed[name] for name in fixed)
            for way in product(*(_ways(rule, fixed) for rule in rules)):
                gain, point = best_point(own_gains, tuple(_rows(chain(*way), fixed, names)), own_ends, whole)
                if point is not None:
                    yield known + gain, fixed | dict(zip(names, point))

    def _best(self, narrowed):
        points = self._points(narrowed, self.model.rules, self._gains)
        return max(points, key=lambda each: each[0], default=NOTHING)

    def _fixing(self, choice):
        return {name: (count, count) for name, count in zip(self.visible, choice)}

    def gain(self, choice):
        """Return the gain of the best completion of a choice, or minus infinity if it is no solution."""
        if choice not in self._completed:
            fits = all(
                _is_between(Sum({}, *self._ends[name]), count) for name, count in zip(self.visible, choice)
            )
            is_allowed = fits and (self.allowed is None or choice in self.allowed)
            self._completed[choice] = self._best(self._fixing(choice))[0] if is_allowed else -math.inf
        return self._completed[choice]

    def can_hold(self, rules):
        boxes = [{}] if self.allowed is None else map(self._fixing, self.allowed)
        return any(True for box in boxes for _ in self._points(box, rules, dict.fromkeys(self._ends, 0)))

    @cached_property
    def endless(self):
        """The visible items whose counts cannot all be tried."""
        return [name for name in self.visible if None in self._ends[name] and self.allowed is None]

    @cached_property
    def _window(self):
        """Some choices to try, and the best gain of all the others."""
        if not self.endless:
            ranges = (range(self._ends[name][0], self._ends[name][1] + 1) for name in self.visible)
            return sorted(self.allowed) if self.allowed is not None else list(product(*ranges)), -math.inf
        best, centre = self._best({})
        if abs(best) == math.inf:
            return [], best
        for reach in (2, 5, 12):
            box, beyond = {name: self._ends[name] for name in self.visible}, -math.inf
            for name in self.endless:
                low, high = box[name]
                if low is None:
                    low = int(centre[name]) - reach
                    beyond = max(beyond, self._best({name: (None, low - 1)})[0])
                if high is None:
                    high = int(centre[name]) + reach
                    beyond = max(beyond, self._best({name: (high + 1, None)})[0])
                box[name] = low, high
            if math.prod(high - low + 1 for low, high in box.values()) > 3000:
                break
            if beyond < best:
                return list(product(*(range(low, high + 1) for low, high in box.values()))), beyond
        raise TooHard

    @property
    def beyond(self):
        """The best gain of the solutions that are not in `ranked`; minus infinity if there are none."""
        return self._window[1]

    @cached_property
    def ranked(self):
        """The gain of every choice that is better than `beyond`, best first."""
        choices = [choice for choice in self._window[0] if self.gain(choice) > self.beyond]
        return {choice: self.gain(choice) for choice in sorted(choices, key=self.gain, reverse=True)}

    @property
    def is_whole(self):
        return self.beyond == -math.inf

    def has_only(self, choices):
        """Tell whether there is no other solution, even beyond the window."""
        if self.is_whole or not choices:
            return self.is_whole and set(self.ranked) <= set(choices)
        hull = [(min(counts), max(counts)) for counts in zip(*choices)]
        for name, (low, high) in zip(self.visible, hull):
            least, most = self._ends[name]
            if any(self._best({name: side})[0] > -math.inf for side in ((least, low - 1), (high + 1, most))):
                return False
        inside = product(*(range(low, high + 1) for low, high in hull))
        return all(choice in choices or self.gain(choice) == -math.inf for choice in inside)

    @property
    def best(self):
        return next(iter(self.ranked.values()), self.beyond)

    def best_with(self, name, has):
        """Return the best gain of the solutions in which the count of a visible item is not 0, or is 0."""
        at, (low, high) = self.visible.index(name), self._ends[name]
        gains = [gain for choice, gain in self.ranked.items() if bool(choice[at]) == has]
        if gains or self.is_whole:
            return max(gains, default=-math.inf)
        least, most = -math.inf if low is None else low, math.inf if high is None else high
        parts = [(least, min(most, -1)), (max(least, 1), most)] if has else [(max(least, 0), min(most, 0))]
        boxes = [tuple(None if abs(end) == math.inf else end for end in (a, b)) for a, b in parts if a <= b]
        return max((self._best({name: box})[0] for box in boxes), default=-math.inf)
