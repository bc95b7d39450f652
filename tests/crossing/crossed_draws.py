"""Seeded models that mix the features of the package.

To add a feature, write a function that changes a `Draft`, and mark it with `@feature`. The functions run in
the order of this file: items, then rules over all the items, then scales, then the way of making the problem.

Numbers are small until a feature scales them, so a row with a continuous item is met or is clearly missed.
Each item without an end brings a row or a cost that limits it, and only `ray` makes an objective unbounded.
"""

import math
from fractions import Fraction
from random import Random

from crossed_models import Holds, Item, Model, Requires, Slots, Sum, text

FEATURES = {}
MOST_COMBINATIONS = 64  # of the integers with two ends; beyond it, most features add none
MOST_OPEN = 4  # items that are continuous or have no end; beyond it, no feature adds more


def feature(share, *, awkward=False, opens=False):
    """Register a function for this share of the models. It returns False if it does not suit the draft."""

    def register(change):
        FEATURES[change.__name__.replace("_", "-")] = change, share, awkward, opens
        return change

    return register


def model_of(seed):
    draft = Draft(seed)
    model = draft.model
    for _ in range(draft.chance.randint(2, 3)):
        draft.add("visible", 0, 1)
    density = draft.chance.choice([0.6, 1, 1, 1.5])
    for name, (change, share, awkward, opens) in FEATURES.items():
        if opens and len(model.items) - len(draft.listed()) >= MOST_OPEN:
            continue
        if draft.chance.random() < draft.shares.get(name, share) * density and change(draft) is not False:
            model.features.append(name)
            model.is_awkward |= awkward
    model.features.append(model.sense)
    return model


class Draft:
    """A model in the making. Most of its rules hold at `point`, so that most models have solutions."""

    def __init__(self, seed):
        self.chance = Random(f"crossing {seed}")
        self.model = Model(sense=self.chance.choice(["max", "min"]))
        self.items, self.rules = self.model.items, self.model.rules
        self.point = {}
        self.shares = {}  # by which a feature makes later ones more or less likely
        self.limited = []  # the items that the bounds or the rules limit on both sides
        self.private = []  # the items that later rules must leave alone
        self.optional = 0  # how many of the last rules no item needs for its limits

    def add(self, role, low, high, *, gain=None, limited=True):
        name = f"{role[0]}{len(self.items)}"
        if gain is None:
            gain = self.chance.choice([0, *(self.chance.randint(-most, most) for most in (2, 9, 9))])
        self.items[name] = Item(role, low, high, self.model.sign * gain)
        start = math.ceil(low) if low is not None else -2 if high is None else math.floor(high) - 3
        stop = start + 3 if high is None else math.floor(high)
        self.point[name] = self.chance.randint(start, stop) if start <= stop else low
        self.limited += [name] * limited
        return name

    def listed(self):
        return [name for name, item in self.items.items() if item.is_listed]

    def binaries(self):
        return [name for name in self.listed() if (self.items[name].low, self.items[name].high) == (0, 1)]

    def countable(self):
        """Return the items that `Requires` may name."""
        return [name for name in self.whole() if (low := self.items[name].low) is not None and low >= 0]

    def whole(self):
        """Return the integers that no solver's floats will stand for."""
        if self.model.named("continuous"):
            return [name for name in self.shared() if name in self.listed() + self.model.named("visible")]
        return self.shared()

    def shared(self):
        return [name for name in self.items if name not in self.private]

    def has_room(self, counts):
        sizes = (self.items[name].high - self.items[name].low + 1 for name in self.listed())
        return math.prod(sizes) * counts <= MOST_COMBINATIONS

    def some(self, names, least, most):
        return self.chance.sample(names, min(len(names), self.chance.randint(least, most)))

    def terms(self, names, least=1, most=3):
        return {
            name: self.chance.choice([-3, -2, -1, 1, 1, 2, 3, 5]) for name in self.some(names, least, most)
        }

    def total(self, terms):
        return sum(number * self.point[name] for name, number in terms.items())

    def row(self, terms, sides=None, room=5):
        """Return a rule with one of these sides: "<", ">", both as "<>", or "="."""
        total, sides = self.total(terms), sides or self.chance.choice(["<", "<", ">", ">", "<>"])
        if sides == "=":
            return Sum(terms, total, total)
        least, most = total - self.chance.randint(0, room), total + self.chance.randint(0, room)
        return Sum(terms, least if ">" in sides else None, most if "<" in sides else None)

    def tie(self, name, sides, others=None):
        """Add a row that limits an item by other items that are limited."""
        terms = self.terms([each for each in others or self.limited if each != name])
        self.rules.append(self.row(terms | {name: self.chance.choice([1, 1, 2, 3])}, sides))

    def option(self, rule):
        self.rules.append(rule)
        self.optional += 1

    def sums(self):
        nested = (rule.members if isinstance(rule, Holds) else [rule] for rule in self.rules)
        return [each for rules in nested for each in rules if isinstance(each, Sum) and not each.is_choose]

    def power(self, least, most):
        return Fraction(10) ** self.chance.randint(least, most)

    def other_values(self):
        """Return values for another scenario, whose objective is bounded even if this one's is not."""
        return {
            name: self.chance.randint(-9, 9) / Fraction(item.unit)
            if name in self.limited
            else self.model.sign * abs(item.value) * (-1 if item.high is None else 1)
            for name, item in self.items.items()
        }


# Items


@feature(0.1)
def packing(draft):
    """Valued items compete for two capacities, and a continuous item of no value shifts room between them."""
    for _ in range(4):
        draft.add("hidden", 0, 1)
    names = draft.listed()
    for name in names:
        draft.items[name].value = draft.model.sign * draft.chance.randint(1, 9)
    shift = draft.add("continuous", 0, 3, gain=0)
    for direction in (1, -1):
        draft.rules.append(
            draft.row({name: draft.chance.randint(1, 9) for name in names} | {shift: direction}, "<")
        )
    if draft.chance.random() < 0.7:  # a solver then divides the objective by the factor
        draft.shares |= {"common-factor": 2, "only-integers-have-values": 2, "decimals": 0}
        draft.shares |= dict.fromkeys(["endless-hidden", "limited-by-objective", "big-m-flows"], 0)


@feature(0.35)
def quantities(draft):
    most = draft.chance.choice([2, 3, 4, 5])
    if not draft.has_room(most + 1):
        return False
    draft.add("visible", 0, most)


@feature(0.2)
def shifted_quantities(draft):
    low, high = draft.chance.choice([(-1, 1), (-2, 1), (-3, -1), (2, 4), (1, 2), (2, 2)])
    if not draft.has_room(high - low + 1):
        return False
    draft.add("visible", low, high)


@feature(0.45)
def hidden_values(draft):
    for _ in range(draft.chance.randint(1, 3)):
        low, high = draft.chance.choice([(0, 1), (0, 1), (0, 1), (0, 2), (-1, 1), (1, 3), (0, 5)])
        if draft.has_room(high - low + 1):
            draft.add("hidden", low, high, gain=draft.chance.choice([-7, -4, -1, 2, 3, 8]))
    return bool(draft.model.named("hidden"))


@feature(0.1)
def forced_hidden(draft):
    """A rule fixes a hidden item with a value, which thus belongs to every solution."""
    name = draft.add("hidden", 0, 1, gain=draft.chance.choice([-6, 5, 20]))
    draft.point[name] = 1
    draft.rules.append(Sum({name: 1}, 1, 1, True))


@feature(0.15)
def hidden_helper(draft):
    if not draft.has_room(2):
        return False
    draft.tie(draft.add("hidden", 0, 1, gain=0), None)


@feature(0.3, opens=True)
def continuous(draft):
    for _ in range(draft.chance.randint(1, 2)):
        low, high = draft.chance.choice([(0, 1), (0, 4), (Fraction(-5, 2), 6), (0, None), (None, 3)])
        draft.tie(draft.add("continuous", low, high), "<" if high is None else ">" if low is None else None)


@feature(0.04, opens=True)
def fixed_continuous(draft):
    draft.add("continuous", Fraction(5, 2), Fraction(5, 2))


@feature(0.12, opens=True)
def free(draft):
    draft.tie(draft.add(draft.chance.choice(["continuous", "continuous", "hidden"]), None, None), "<>")


@feature(0.1, opens=True)
def limited_by_rows(draft):
    low, high, sides = draft.chance.choice(
        [(0, None, "<"), (0, None, "<"), (None, 2, ">"), (None, None, "<>")]
    )
    draft.tie(draft.add("visible", low, high), sides, draft.listed())


@feature(0.1, opens=True)
def limited_by_objective(draft):
    low, high, direction = draft.chance.choice([(0, None, 1), (0, None, 1), (-1, None, 1), (None, 2, -1)])
    name = draft.add("visible", low, high, gain=-direction * draft.chance.randint(2, 9), limited=False)
    draft.tie(name, ">" if high is None else "<")


@feature(0.14, opens=True)
def endless_hidden(draft):
    low = draft.chance.choice([0, 0, -2, None])
    gain = -draft.chance.randint(low is None, 6)
    name = draft.add("hidden", low, None, gain=gain, limited=False)
    draft.tie(name, ">")


@feature(0.08, opens=True)
def limited_by_holds(draft):
    role = draft.chance.choice(["continuous", "hidden", "visible"])
    others, switch = draft.listed(), draft.chance.choice(draft.binaries())
    name = draft.add(role, 0, None, gain=draft.chance.randint(1, 5))
    caps = [draft.row(draft.terms(others, 0, 1) | {name: 2}, "<", 4) for _ in range(2)]
    if draft.chance.random() < 0.5:
        draft.rules.append(Holds(caps, 1))
    else:  # one cap for each position of a switch
        draft.rules += [Holds([Sum({switch: 1}, i, i), cap], 1) for i, cap in enumerate(caps)]


@feature(0.18, opens=True)
def defined(draft):
    low, high = draft.chance.choice([(None, None), (0, None), (Fraction(-7, 2), 6)])
    if draft.chance.random() < 0.7:
        draft.tie(draft.add("continuous", low, high), "=")
    else:  # perhaps by items that have no end
        others = draft.shared()
        draft.tie(draft.add("continuous", low, high, gain=0, limited=False), "=", others)


@feature(0.1, opens=True)
def chain(draft):
    link = draft.chance.choice(draft.listed())
    for _ in range(draft.chance.randint(2, 3)):
        terms = draft.terms(draft.listed(), 0, 1) | {link: draft.chance.choice([-2, 1, 3])}
        link = draft.add(
            "continuous", *draft.chance.choice([(None, None), (None, None), (-6, None), (-4, 9)])
        )
        draft.rules.append(draft.row(terms | {link: draft.chance.choice([-1, 2, 3])}, "="))
    draft.chance.shuffle(draft.rules)


@feature(0.12, opens=True)
def slack(draft):
    others = draft.shared()
    name = draft.add("continuous", 0, draft.chance.choice([None, 3]), gain=0, limited=False)
    draft.tie(name, draft.chance.choice(["=", "=", "<", ">"]), others)
    draft.private.append(name)


@feature(0.1, awkward=True, opens=True)
def big_m_flows(draft):
    """Two flows meet a demand, and each needs one of its binaries."""
    big, role = draft.power(3, 15), draft.chance.choice(["continuous", "continuous", "hidden"])
    switches = draft.binaries()
    flows = [draft.add(role, 0, None, gain=-draft.chance.randint(1, 4), limited=False) for _ in range(2)]
    for name in flows:
        gates = draft.some(switches, 1, 2)
        draft.point[name] *= any(draft.point[gate] for gate in gates)
        draft.rules.append(Sum({name: 1} | dict.fromkeys(gates, -big), None, 0))
    demand = max(sum(draft.point[name] for name in flows), 1)
    draft.rules.append(Sum(dict.fromkeys(flows, 1), demand, draft.chance.choice([None, demand])))


@feature(0.05, awkward=True, opens=True)
def cancelled_constant(draft):
    """The constant takes away a large cost that every solution has."""
    big = draft.power(6, 10)
    cheap, dear = (draft.add("continuous", 0, None, gain=-cost, limited=False) for cost in (1, 2))
    draft.rules.append(Sum({cheap: 1, dear: 1} | draft.terms(draft.listed(), 0, 1), big))
    draft.rules.append(Sum({cheap: 1, dear: 3}, 5))
    draft.private += [cheap, dear]
    draft.model.constant += draft.model.sign * big


@feature(0.07)
def ray(draft):
    """An item gains without end, alone or together with one that costs less."""
    role = draft.chance.choice(["continuous", "hidden", "hidden", "visible"])
    name = draft.add(role, 0, None, gain=draft.chance.randint(3, 6), limited=False)
    draft.tie(name, ">")
    if draft.chance.random() < 0.3:
        partner = draft.add("hidden", 0, None, gain=-1, limited=False)
        draft.rules.append(draft.row({name: 2, partner: -1}, "<"))
        draft.private.append(partner)
    draft.private.append(name)
    if draft.chance.random() < 0.4:
        infeasible(draft)
        draft.model.features.append("infeasible-ray")


@feature(0.05, awkward=True, opens=True)
def large_penalty(draft):
    role = draft.chance.choice(["continuous", "hidden"])
    name = draft.add(role, 0, None, gain=-draft.power(5, 9), limited=False)
    draft.point[name] = 0
    draft.tie(name, ">", draft.listed())
    draft.private.append(name)


# Rules


@feature(2)
def rows(draft):
    for _ in range(draft.chance.randint(1, 2)):
        draft.option(draft.row(draft.terms(draft.shared(), 2, 5)))


@feature(0.08)
def equation(draft):
    draft.option(draft.row(draft.terms(draft.shared(), 2, 4), "="))


@feature(0.2)
def choose(draft):
    rule = draft.row(dict.fromkeys(draft.some(draft.countable(), 2, 4), 1), room=1)
    draft.option(Sum(rule.terms, None if rule.least is None else max(rule.least, 0), rule.most, True))


def _requirement(draft):
    return Requires(*sorted(draft.some(draft.countable(), 2, 2), key=draft.point.get))


@feature(0.2)
def requires(draft):
    draft.option(_requirement(draft))


@feature(0.12)
def slots(draft):
    names = draft.some([name for name in draft.countable() if name in draft.listed()], 2, 4)
    units = [name for name in names for _ in range(draft.point[name])][:3] or names[:1]
    draft.option(Slots({i: sorted({name, *draft.some(names, 1, 2)}) for i, name in enumerate(units)}))


def _members(draft, names):
    members = [draft.row(draft.terms(names), room=2) for _ in range(draft.chance.randint(2, 3))]
    if draft.chance.random() < 0.3:
        members[0] = _requirement(draft)
        draft.model.features.append("requires-in-holds")
    return members


@feature(0.2)
def holds_at_least(draft):
    members = _members(draft, draft.shared())
    draft.option(Holds(members, draft.chance.randint(1, len(members) - 1)))


@feature(0.1)
def holds_at_most(draft):
    members = _members(draft, draft.whole())
    draft.option(Holds(members, draft.chance.choice([None, 1]), len(members) - 1))


@feature(0.1)
def holds_exactly(draft):
    members = _members(draft, draft.whole())
    count = draft.chance.randint(1, len(members))
    draft.option(Holds(members, count, count))


@feature(0.1, awkward=True)
def big_m_switch(draft):
    """A row holds only if some binaries have certain values."""
    big = draft.power(3, 15)
    switches = draft.some(draft.binaries(), 1, 3)
    rule = draft.row(draft.terms([name for name in draft.shared() if name not in switches]), "<", 2)
    for name in switches:
        is_on = draft.chance.random() < 0.5
        rule.terms[name], rule.most = big if is_on else -big, rule.most + big * is_on
    draft.option(rule)


@feature(0.08, awkward=True)
def near_miss(draft):
    """Some choices miss the limit of a row of integers by 1 in ten million or more."""
    big, names = draft.power(7, 13), draft.some(draft.listed(), 2, 4)
    terms = {name: big * draft.chance.randint(1, 2) + draft.chance.randint(0, 2) for name in names}
    missed = draft.total(terms) + terms[names[0]] * draft.chance.choice([-1, 0, 1])
    is_above = missed > draft.total(terms)
    draft.option(Sum(terms, None, missed - 1) if is_above else Sum(terms, missed + 1))


@feature(0.04)
def infeasible(draft):
    if draft.chance.random() < 0.5:  # only for integers
        draft.option(Sum(dict.fromkeys(draft.some(draft.listed(), 2, 3), 2), 3, 3))
    else:
        terms = draft.terms(draft.shared(), 2, 3)
        draft.option(Sum(terms, draft.total(terms) + 1))
        draft.option(Sum(dict(terms), None, draft.total(terms)))


# Numbers


def _scale(rule, factor):
    rule.terms = {name: number * factor for name, number in rule.terms.items()}
    rule.least, rule.most = (None if end is None else end * factor for end in (rule.least, rule.most))


@feature(0.2)
def decimals(draft):
    for name in draft.limited:
        draft.items[name].value += Fraction(draft.chance.randint(-99, 99), 100)
    for rule in draft.some(draft.sums(), 0, 2):
        _scale(rule, Fraction(draft.chance.choice([1, 3, 7, 25]), 10))


@feature(0.25)
def common_factor(draft):
    factor = draft.chance.choice([2, 10, 10, 10, 30, 30, 1000, Fraction(1, 4), Fraction(1, 100)])
    for item in draft.items.values():
        item.value *= factor
    draft.model.constant *= factor


@feature(0.08)
def only_integers_have_values(draft):
    names = [name for name in draft.model.named("continuous") if name in draft.limited]
    for name in names:
        draft.items[name].value = 0
    return bool(names)


@feature(0.3)
def constant(draft):
    draft.model.constant += draft.chance.choice([3, -20, 1000, Fraction(-15, 2), Fraction(1, 10)])


@feature(0.03, awkward=True)
def large_constant(draft):
    draft.model.constant += draft.chance.choice([-1, 1]) * draft.power(6, 12)


@feature(0.04, awkward=True)
def cancelled_value(draft):
    """The constant takes away the large value of an item that every solution has."""
    big = draft.chance.choice([-1, 1]) * draft.power(6, 12)
    name = draft.add(draft.chance.choice(["visible", "hidden"]), 0, 1, gain=big, limited=False)
    draft.rules.insert(0, Sum({name: 1}, 1))
    draft.point[name] = 1
    draft.model.constant -= draft.items[name].value


@feature(0.08, awkward=True)
def scaled_rows(draft):
    for rule in draft.some(draft.sums(), 1, 3):
        _scale(rule, draft.power(-9, 9))


@feature(0.12, awkward=True)
def scaled_columns(draft):
    names = draft.some(draft.model.named("continuous"), 1, 2)
    for name in names:
        item, unit = draft.items[name], draft.power(-9, 9)
        item.low, item.high = (None if end is None else end * unit for end in (item.low, item.high))
        item.value, item.unit = item.value / unit, unit
        for rule in draft.sums():
            if name in rule.terms:
                rule.terms[name] /= unit
    return bool(names)


# Ways of making the problem


@feature(0.15)
def replace(draft):
    draft.model.earlier = {"values": draft.other_values(), "constant": draft.chance.randint(-5, 5)}
    if len(draft.limited) == len(draft.items):
        draft.model.earlier["sense"] = draft.chance.choice(["max", "min"])


@feature(0.15)
def where(draft):
    if "ray" in draft.model.features:
        return False
    draft.model.deferred = draft.chance.randint(1, draft.optional)


@feature(0.08)
def within_own(draft):
    if draft.model.earlier or "ray" in draft.model.features:
        return False
    draft.model.within = f"kb.top_k(first, {draft.chance.choice([1, 3, 6, 20])})"


@feature(0.1)
def within_scenario(draft):
    if draft.model.within:
        return False
    draft.model.earlier.setdefault("values", draft.other_values())
    draft.model.within = f"kb.top_k(first, {draft.chance.choice([2, 5, 12])})"


@feature(0.1)
def within_sets(draft):
    model, visible = draft.model, {name: draft.items[name] for name in draft.model.named("visible")}
    if model.within or any(item.low is None for item in visible.values()):
        return False  # such an item's variables hold only the counts that the rules allow
    if "ray" in model.features:
        model.earlier.setdefault("values", draft.other_values())
    sets = [{name: draft.point[name] for name in visible}]
    for _ in range(draft.chance.randint(0, 12)):
        ends = ((item.low, item.low + 4 if item.high is None else item.high) for item in visible.values())
        sets.append({name: draft.chance.randint(*each) for name, each in zip(visible, ends)})
    if all((item.low, item.high) == (0, 1) for item in visible.values()):
        sets = [[name for name in each if each[name]] for each in sets]
    # Without hidden values and continuous items, a family may have sets that have no completion.
    loose = set(model.named("continuous"))
    kept = ", ".join(f"rules[{i}]" for i, rule in enumerate(model.rules) if not rule.names & loose)
    values = model.earlier.get("values", model.values) | dict.fromkeys(model.named("hidden", "continuous"), 0)
    model.within = f"first.replace(values={text(values)}, constraints=[{kept}]).family({sets})"
