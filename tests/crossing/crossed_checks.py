"""What the documentation promises of each answer, checked against the oracle."""

import math
from fractions import Fraction

from crossed_models import Sum
from crossed_oracle import is_met
from oracle import sets_of

import kbest_oxidd as kb

TOLERANCE = Fraction(1, 10**6)
ROUNDING = Fraction(1, 10**15)  # of a float


class Wrong(AssertionError):
    """An answer breaks a promise."""


def require(condition, reason, *numbers):
    if not condition:
        shown = (float(each) if isinstance(each, Fraction) else each for each in numbers)
        raise Wrong(reason.format(*shown))


def choice_of(solution, names):
    counts = solution.quantities
    return tuple(counts.get(name, 0) for name in names)


class Judge:
    """Checks the answers to one problem. Messages show values, and all else is in gains."""

    def __init__(self, problem, truth):
        self.problem, self.truth, self.sign = problem, truth, truth.model.sign
        self._places = {}

    def choice(self, solution):
        return choice_of(solution, self.truth.visible)

    def room(self, gain):
        """Return by how much a value, a bound or a threshold may be off."""
        return min(self.leeway(gain), TOLERANCE * max(1, abs(gain))) if abs(gain) < math.inf else 0

    def leeway(self, gain):
        """Return by how much a better solution may be missed."""
        return 0 if abs(gain) == math.inf else Fraction(str(self.problem.tolerance or 0)) * max(1, abs(gain))

    def is_near(self, value, gain, room=None):
        if self.problem.is_exact or abs(gain) == math.inf:
            return self.sign * value in (gain, float(gain))
        loss = gain - self.sign * Fraction(value) if math.isfinite(value) else math.inf
        rounding = ROUNDING * abs(gain)
        return -self.room(gain) - rounding <= loss <= (room or self.room)(gain) + rounding

    def is_bound(self, value, gain):
        if value is None or gain == -math.inf:
            return gain == -math.inf
        return self.sign * value >= min(gain, float(gain)) - self.room(gain)

    def place(self, choice):
        """Return a key for the documented order: by value, and then by the topmost variable that differs."""
        if not self._places:
            self._find_places()
        taken = set()
        for count, (least, variables) in zip(choice, self._places.values()):
            (last, most), left = variables[-1], count - least
            if left > sum(units for _, units in variables[:-1]):
                taken.add(last)
                left -= most
            taken |= {level for level, units in variables[:-1] if left & units}
        return -self.truth.gain(choice), [*sorted(taken), math.inf]

    def _find_places(self):
        problem = self.problem
        for name in self.truth.visible:
            item, least = problem.names.index(name), self.truth.model.items[name].low
            own = {variable: units for variable, (i, units) in problem.encoding.items() if i == item}
            if least is None:  # the package chose it, and any one set shows it
                first = kb.top_k(problem, 1)
                require(first, "no solution, but there are some")
                (columns,) = sets_of(first.zdd, problem.variables)
                stored = sum(own.get(problem.variables[column], 0) for column in columns)
                least = first[0].quantities.get(name, 0) - stored
            self._places[name] = least, [(problem.manager.var_to_level(v), own[v]) for v in own]

    def solution(self, solution):
        choice, value = self.choice(solution), solution.value
        gain = self.truth.gain(choice)
        require(gain > -math.inf, "infeasible solution: {} at {}", choice, value)
        require(self.is_near(value, gain), "wrong value: {} has {}, not {}", choice, self.sign * gain, value)
        return choice

    def first(self, solutions):
        """Check that these are the first so many solutions, and return the best gain that is left."""
        choices, truth = list(map(self.solution, solutions)), self.truth
        require(len(set(choices)) == len(choices), "a solution comes twice")
        gains = [self.sign * each.value for each in solutions]
        require(gains == sorted(gains, reverse=True), "values out of order: {}", gains)
        rest = [choice for choice in truth.ranked if choice not in choices]
        if rest and choices:
            self.is_ahead(min(choices, key=truth.gain), rest)
        if self.problem.is_exact and choices:
            require(choices == sorted(choices, key=self.place), "ties out of order: {}", choices)
            self.is_ahead(choices[-1], rest)
        if rest:
            return truth.gain(rest[0])
        # Some choice has the gain `beyond`, but it is not known which.
        return truth.beyond if all(truth.gain(choice) != truth.beyond for choice in choices) else -math.inf

    def is_ahead(self, choice, rivals):
        """Check that a choice may come before all the rivals, which are in the order of their gains."""
        gain = self.truth.gain(choice)
        for rival in rivals:
            if (other := self.truth.gain(rival)) < gain:
                break
            shown = rival, self.sign * other, choice, self.sign * gain
            require(other <= gain + self.leeway(gain), "lost solution: {} at {} beats {} at {}", *shown)
            if self.problem.is_exact:
                require(self.place(choice) <= self.place(rival), "wrong tie: {} at {} is before {}", *shown)

    def result(self, result):
        """Check what holds of every result, stopped or not, and return its solutions."""
        require(result.count <= 10_000, "far too many solutions: {}", result.count)
        found = list(result)
        stored = len(sets_of(result.zdd, result.problem.variables))
        require(len(found) == result.count == stored, "counts differ: {}, {}", len(found), stored)
        left = self.first(found)
        require(
            self.is_bound(result.bound, left), "false bound: {}, with {} left", result.bound, self.sign * left
        )
        if result.status == "complete":
            require(not result.candidates, "a complete result has candidates")
        for each in result.candidates[:3]:
            gain = self.truth.gain(choice := self.choice(each))
            require(gain > -math.inf, "infeasible candidate: {}", choice)
            require(choice not in map(self.choice, found), "a candidate is in the result: {}", choice)
            self.completion(each, {name: each.value_of(name) for name in self.truth.model.items}, "candidate")
        return found

    def top(self, result, k, ties="cut"):
        found, ranked = self.result(result), self.truth.ranked
        if result.status != "complete":
            return
        require(
            len(found) >= min(k, len(ranked)), "too few solutions: {} of {}", len(found), min(k, len(ranked))
        )
        if len(found) < k:
            is_all = self.truth.has_only(set(map(self.choice, found)))
            require(is_all, "too few solutions: {} of {}", len(found), k)
            require(result.bound is None, "a bound with no solution left: {}", result.bound)
        elif ties == "cut":
            require(len(found) == k, "too many solutions: {} of {}", len(found), k)
        else:
            last = self.truth.gain(self.choice(found[k - 1]))
            self.down_to(found, last, 2 * self.room(last))
            # Where the tolerance spans the gap between two completions, a tie may come with the lesser one.
            tied = {choice for choice, gain in ranked.items() if gain == last and self.room(last) < 1}
            require(tied <= set(map(self.choice, found)), "lost tie: at {}", self.sign * last)

    def down_to(self, found, floor, room):
        """Check that these are the solutions whose gain is `floor` or more, give or take `room`."""
        choices = set(map(self.choice, found))
        for choice in choices:
            require(self.truth.gain(choice) >= floor - room, "past the threshold: {}", choice)
        for choice, gain in self.truth.ranked.items():
            is_due = gain >= floor + room
            require(choice in choices or not is_due, "lost solution: {} at {}", choice, self.sign * gain)

    def reports(self, reports):
        gains = list(self.truth.ranked.values())
        for each in reports:
            if each.count < len(gains) and each.bound is not None:
                is_true = self.is_bound(each.bound, gains[each.count])
                require(is_true, "false bound in a report: {} after {}", each.bound, each.count)

    def completion(self, solution, amounts, what):
        """Check that the amounts of the hidden items meet every rule and give the solution's value."""
        model, share = self.truth.model, 10 * (ROUNDING if self.problem.is_exact else TOLERANCE)
        loose = model.named("continuous")
        point = {name: Fraction((solution.quantities | amounts).get(name, 0)) for name in model.items}
        require(all(point[name] % 1 == 0 for name in point if name not in loose), f"fractional {what}")
        point |= {name: int(point[name]) for name in point if name not in loose}

        def size(terms):
            sizes = {name: max(abs(point[name]), model.items[name].unit) for name in loose}
            return sum(abs(number) * sizes.get(name, 0) for name, number in terms.items())

        bounds = [Sum({name: 1}, item.low, item.high) for name, item in model.items.items()]
        for i, rule in enumerate(model.rules + bounds):
            is_fine = is_met(rule, point, lambda terms: share * size(terms))
            require(is_fine, f"infeasible {what}: rule {{}} at {{}}", i, solution.quantities | amounts)
        value = model.constant + sum(item.value * point[name] for name, item in model.items.items())
        room = self.room(value) + ROUNDING * (size(model.values) + abs(value))
        is_same = abs(value - Fraction(solution.value)) <= room
        require(is_same, f"wrong value of {what}: {{}}, but its amounts give {{}}", solution.value, value)

    def shortlist(self, picks, m, distance, cap, is_stopped):
        """Check that each pick is the first that is far enough from the earlier ones, within the cap."""
        earlier = []

        def qualifies(choice):
            return all(sum(abs(a - b) for a, b in zip(choice, each)) >= distance for each in earlier) and all(
                sum(bool(each[i]) for each in earlier) < cap for i, count in enumerate(choice) if count
            )

        for choice in map(self.solution, picks):
            require(qualifies(choice), "a pick breaks the rules: {} after {}", choice, earlier)
            self.is_ahead(choice, list(filter(qualifies, self.truth.ranked)))
            earlier.append(choice)
        is_full = len(picks) == m or is_stopped or not any(map(qualifies, self.truth.ranked))
        require(is_full and len(picks) <= m, "wrong number of picks: {} of {}", len(picks), m)

    def sensitivity(self, report):
        for name in self.truth.visible:
            for has, value in zip((True, False), report[name]):
                if value is not None and math.isnan(value):
                    require(report.status != "complete", "a complete report has a NaN")
                    continue
                gain = self.truth.best_with(name, has)
                is_right = gain == -math.inf if value is None else self.is_near(value, gain, self.leeway)
                side = "with" if has else "without"
                require(is_right, "wrong best: {} {} is {}, not {}", side, name, self.sign * gain, value)

    def conflict(self, clash, is_least):
        if self.truth.best > -math.inf:
            return require(not clash, "a conflict, but there are solutions")
        places = [int(each.name) for each in clash]
        rules = [self.truth.model.rules[i] for i in places]
        require(places == sorted(set(places)), "conflict out of order: {}", places)
        require(not self.truth.can_hold(rules), "no conflict: rules {} can hold", places)
        for i in range(len(rules) * is_least):
            is_needed = self.truth.can_hold(rules[:i] + rules[i + 1 :])
            require(is_needed, "needless rule: {} of {}", places[i], places)
