"""A model as plain data with exact numbers, and the Python source that states it to the package."""

from dataclasses import dataclass, field
from fractions import Fraction


@dataclass
class Item:
    """`role` is "visible", "hidden" or "continuous". An end of None is infinite.

    `unit` is the size of an ordinary amount, which differs from 1 in a scaled column.
    """

    role: str
    low: object
    high: object
    value: object
    unit: object = 1

    @property
    def is_listed(self):
        """Whether it has finitely many counts."""
        return self.role != "continuous" and None not in (self.low, self.high)


@dataclass
class Sum:
    terms: dict
    least: object = None
    most: object = None
    is_choose: bool = False

    @property
    def names(self):
        return set(self.terms)

    def source(self, more=""):
        start = f"Choose({list(self.terms)}" if self.is_choose else f"Linear({text(self.terms)}"
        return f"kb.{start}{_limits(self)}{more})"


@dataclass
class Requires:
    item: str
    other: str

    @property
    def names(self):
        return {self.item, self.other}

    def source(self, more=""):
        return f"kb.Requires({self.item!r}, {self.other!r}{more})"


@dataclass
class Holds:
    members: list
    least: object = None
    most: object = None

    @property
    def names(self):
        return set().union(*(each.names for each in self.members))

    def source(self, more=""):
        return f"kb.Holds([{', '.join(each.source() for each in self.members)}]{_limits(self)}{more})"


@dataclass
class Slots:
    slots: dict

    @property
    def names(self):
        return set().union(*self.slots.values())

    def source(self, more=""):
        return f"kb.Slots({self.slots}{more})"


@dataclass
class Model:
    """A problem, and the way in which it is made.

    It starts with the arguments in `earlier` in place of its own, and without its last `deferred` rules.
    `within` is the source of an expression for a family, in which `first` is that first problem.
    """

    items: dict = field(default_factory=dict)
    rules: list = field(default_factory=list)
    sense: str = "max"
    constant: object = 0
    earlier: dict = field(default_factory=dict)
    deferred: int = 0
    within: str = ""
    features: list = field(default_factory=list)
    is_awkward: bool = False

    @property
    def sign(self):
        return 1 if self.sense == "max" else -1

    @property
    def values(self):
        return {name: item.value for name, item in self.items.items()}

    def named(self, *roles):
        return [name for name, item in self.items.items() if item.role in roles]

    def source(self):
        """Return a script that makes `problem`, and `allowed` if the problem is within a family."""
        own = {"values": self.values, "sense": self.sense, "constant": self.constant}
        first, cut = own | self.earlier, len(self.rules) - self.deferred
        ends = (
            f"{name!r}: ({text(item.low, '-inf')}, {text(item.high, 'inf')})"
            for name, item in self.items.items()
            if (item.low, item.high) != (0, 1)
        )
        lines = [
            "from fractions import Fraction",
            "from math import inf",
            "import kbest_oxidd as kb",
            "rules = [",
            *(f"    {rule.source(f', name={str(i)!r}')}," for i, rule in enumerate(self.rules)),
            "]",
            "problem = first = kb.Problem(",
            f"    {text(first['values'])},",
            f"    rules[:{cut}], sense={first['sense']!r}, constant={text(first['constant'])},",
            f"    quantities={{{', '.join(ends)}}},",
            f"    hidden={self.named('hidden')}, continuous={self.named('continuous')},",
            ")",
        ]
        changes = [f"{key}={text(own[key])}" for key in self.earlier]
        if self.within:
            lines.append(f"allowed = {self.within}")
            changes.append("within=allowed")
        if self.deferred:
            lines.append(f"problem = problem.where(*rules[{cut}:])")
        if changes:
            lines.append(f"problem = problem.replace({', '.join(changes)})")
        return "\n".join(lines)


def text(thing, missing=None):
    """Return the source of a number, or of a mapping to numbers, with floats wherever they mean the same."""
    if thing is None:
        return missing
    if isinstance(thing, dict):
        return "{" + ", ".join(f"{key!r}: {text(each)}" for key, each in thing.items()) + "}"
    if isinstance(thing, Fraction):
        if thing.denominator == 1:
            return str(thing)
        if Fraction(decimal := repr(float(thing))) == thing:
            return decimal
    return repr(thing)


def _limits(rule):
    if rule.least == rule.most:
        return f", exactly={text(rule.least)}"
    sides = {"at_least": rule.least, "at_most": rule.most}
    return "".join(f", {key}={text(end)}" for key, end in sides.items() if end is not None)
