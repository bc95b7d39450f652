"""LP files in the format of CPLEX, as solvers and modelling tools write it."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ...model.numbers import Exact
from ..instance import Instance, quoted
from .linear import INFINITY, SENSES, Constraint, Limit, LinearModel, shifted, unsupported

_SENSE = "|".join(SENSES)
_SECTIONS = {
    "objective": _SENSE,
    "constraints": r"subject\s+to|such\s+that|s\.t\.|st\.?|lazy\s+constraints",
    "bounds": r"bounds?",
    "binary": r"binary|binaries|bin",
    "other": r"general\s+constraints|user\s+cuts|pwlobj|pwl",
    "general": r"generals?|gen|integers?",
    "semi": r"semi-continuous|semis?",
    "sos": r"sos[12]?",
    "end": r"end",
}
# A heading starts its line. Before a colon or a comparison, the same word is a name.
_HEADING = re.compile(
    r"\s*(?:" + "|".join(f"(?P<{key}>{words})" for key, words in _SECTIONS.items()) + r")(?!\S)(?!\s*[:<>=])",
    re.IGNORECASE,
)
# A bracket opens a quadratic part, unless it is inside a name such as x[1,2].
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<arrow><?->)"
    r"|(?P<comparison>[<>]=?|=[<>=]?)|(?P<sign>[+-])|(?P<mark>[:*^\[\]])"
    r"|(?P<name>(?:[^\s+\-<>=:*^\[\]]+(?:\[[^\s\]]*\])*)+)"
)
_COMMENT = re.compile(r"\\\*[^\\]*\*\\|\\.*")
_START = re.compile(rf"\s*(?:{_SENSE})(?![^\s:])", re.IGNORECASE)
_LATER_HEADING = re.compile(
    rf"^[ \t]*(?:subject +to\b|(?:{'|'.join(list(_SECTIONS.values())[1:])})[ \t]*$)", re.MULTILINE | re.I
)
_LP_SOLVE = re.compile(rf"\s*(?:/\*[^*]*\*/\s*)*(?:{_SENSE})\s*:[^;,]*;[ \t]*\n[^;,]*[<>=][^;,]*;", re.I)


class _Token(NamedTuple):
    """`kind` is a group of `_TOKEN`, a key of `_SECTIONS`, or "" past the last line."""

    kind: str
    text: str
    line: int


def is_lp(text: str) -> bool:
    text = _without_comments(text)
    return bool(_LP_SOLVE.match(text) or (_START.match(text) and _LATER_HEADING.search(text)))


def read_lp(text: str) -> Instance:
    if _LP_SOLVE.match(text):
        raise ValueError("this is the LP format of lp_solve, not that of CPLEX; write the model as MPS")
    return _Parser(_without_comments(text)).parse().instance()


def _without_comments(text: str) -> str:
    return _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)


class _Parser:
    """A descent through the sections, which looks a few tokens ahead."""

    def __init__(self, text: str) -> None:
        self._model = LinearModel()
        self._tokens = self._scan(text)
        self._ahead: list[_Token] = []

    def _scan(self, text: str) -> Iterator[_Token]:
        number = 0
        for number, line in enumerate(text.split("\n"), 1):
            heading = _HEADING.match(line)
            if heading and heading[0].strip() not in self._model.variables:  # one may be called "bin"
                yield _Token(heading.lastgroup or "", heading[0].strip(), number)
                line = line[heading.end() :]
            for token in _TOKEN.finditer(line):
                yield _Token(token.lastgroup or "", token[0], number)
        while True:
            yield _Token("", "", number)

    def _peek(self, skip: int = 0) -> _Token:
        while len(self._ahead) <= skip:
            self._ahead.append(next(self._tokens))
        return self._ahead[skip]

    def _take(self, kind: str | None = None, what: str = "") -> _Token:
        if kind is not None and self._peek().kind != kind:
            raise self._unexpected(what)
        self._peek()
        return self._ahead.pop(0)

    def _unexpected(self, what: str) -> ValueError:
        token = self._peek()
        if not token.kind:
            return ValueError("the LP file has no End line, so it may have been cut short")
        return ValueError(f"line {token.line}: expected {what}, not {quoted(token.text)}")

    def _in_section(self) -> bool:
        return self._peek().kind in _TOKEN.groupindex

    def parse(self) -> LinearModel:
        model = self._model
        model.sense = SENSES[self._take("objective", "Maximize or Minimize").text.lower()]
        if self._peek().text.lower() == "multi" and self._peek(2).text.lower() == "objectives":
            raise ValueError("the model has several objectives, and only one can rank the solutions")
        self._label()
        model.objective, model.constant = self._sum("the objective")
        if self._in_section() or self._peek().kind == "objective":
            raise self._unexpected("+, - or Subject To")
        while (section := self._take()).kind != "end":
            if section.kind in ("", "objective"):
                self._ahead.insert(0, section)
                raise self._unexpected("a section other than the objective")
            while self._in_section():
                self._entry(section)
        if self._peek().kind:
            raise self._unexpected("nothing after End")
        uses = Counter(name for each in model.constraints for name in each.terms)
        for constraint in model.constraints:
            if uses[f"Rg{constraint.name}"] == 1:
                self._restore_range(constraint)
        return model

    def _entry(self, section: _Token) -> None:
        first = self._peek()
        if section.kind == "constraints":
            self._constraint()
        elif section.kind == "bounds":
            self._bound()
        elif section.kind == "binary":
            self._model.variable(self._take("name", "a variable").text).binary = True
        elif section.kind == "general":
            self._model.variable(self._take("name", "a variable").text).integer = True
        elif section.kind == "semi":
            raise unsupported(first.line, f"variable {quoted(first.text)} is semi-continuous")
        elif section.kind == "sos":
            raise unsupported(first.line, f"the model has the special ordered set {quoted(first.text)}")
        else:
            raise unsupported(first.line, f"the model has {quoted(first.text)} under {section.text}")

    def _label(self) -> str | None:
        if self._peek().kind not in ("name", "number") or self._peek(1).text != ":":
            return None
        label = self._take().text
        self._take()
        return label

    def _sign(self) -> int:
        sign = 1
        while self._peek().kind == "sign":
            sign = -sign if self._take().text == "-" else sign
        return sign

    def _sum(self, owner: str) -> tuple[dict[str, Exact], Exact]:
        """Return the coefficients and the constant of a sum, which may be empty. Repeats add up."""
        terms: dict[str, Exact] = {}
        constant: Exact = 0
        more = self._peek().kind in ("sign", "number", "name", "mark")
        while more:
            coefficient: Exact = self._sign()
            token = self._peek()
            if token.kind == "number":
                coefficient *= self._model.number(self._take().text, token.line)
                if self._peek().text == "*" and self._peek(1).kind == "name":
                    self._take()
            if self._peek().text == "[" or (self._peek().kind == "name" and self._peek(1).text in ("*", "^")):
                name = next((each.text for each in map(self._peek, range(5)) if each.kind == "name"), "")
                raise unsupported(token.line, f"{owner} has a quadratic term in {quoted(name)}")
            if token.kind == "number" and self._peek().kind != "name":
                constant += coefficient
            else:
                name = self._take("name", "a number or a variable").text
                self._model.variable(name)
                terms[name] = terms.get(name, 0) + coefficient
            more = self._peek().kind == "sign"
        return terms, constant

    def _limit(self) -> Limit:
        sign = self._sign()
        if self._peek().kind != "number" and not INFINITY.fullmatch(self._peek().text):
            raise self._unexpected("a number")
        token = self._take()
        return sign * self._model.limit(token.text, token.line)

    def _comparison(self) -> str:
        """Return <, > or =. In this format, < means the same as <=."""
        return self._take("comparison", "+, - or a comparison such as <=").text.strip("=") or "="

    def _leading_limit(self) -> list[tuple[str, Limit]]:
        """Read the `1 <=` of `1 <= x`, if it is there, and return it as seen from x."""
        at = int(self._peek().kind == "sign")
        token = self._peek(at)
        if not (
            token.kind == "number"
            or (INFINITY.fullmatch(token.text) and token.text not in self._model.variables)
        ):
            return []
        if self._peek(at + 1).kind != "comparison":
            return []
        limit = self._limit()
        return [({"<": ">", ">": "<", "=": "="}[self._comparison()], limit)]

    def _limits(self, stated: list[tuple[str, Limit]]) -> tuple[Limit | None, Limit | None]:
        """Read the limit after a sum or a variable, and return the lower and the upper one in all."""
        line = self._peek().line
        if not stated or self._peek().kind == "comparison":
            stated = [*stated, (self._comparison(), self._limit())]
        lower, upper = ([limit for way, limit in stated if way in ways] for ways in (">=", "<="))
        if len(lower) > 1 or len(upper) > 1:
            raise ValueError(f"line {line}: the two comparisons of a range must point the same way")
        return lower[0] if lower else None, upper[0] if upper else None

    def _constraint(self) -> None:
        name = self._label() or f"line {self._peek().line}"
        leading = self._leading_limit()
        terms, constant = self._sum(f"constraint {quoted(name)}")
        line = self._peek().line
        lower, upper = self._limits(leading)
        after = self._peek()
        if after.kind == "arrow":
            raise unsupported(after.line, f"constraint {quoted(name)} is an indicator constraint")
        # In `x <= 2 y + z >= 1`, nothing but a new line or a label tells where the next constraint begins.
        if self._in_section() and after.line == line and self._peek(1).text != ":":
            raise self._unexpected("one number on the right of a constraint, and then a new line")
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        self._model.constraints.append(
            Constraint(name, terms, shifted(lower, -constant), shifted(upper, -constant))
        )

    def _bound(self) -> None:
        leading = self._leading_limit()
        variable = self._model.variable(self._take("name", "a variable or a bound").text)
        if not leading and self._peek().text.lower() == "free":
            self._take()
            variable.lower, variable.upper = -math.inf, math.inf
            return
        lower, upper = self._limits(leading)
        variable.lower = variable.lower if lower is None else lower
        variable.upper = variable.upper if upper is None else upper

    def _restore_range(self, row: Constraint) -> None:
        """CPLEX and Gurobi write a range as an equation with a slack variable named Rg and the row."""
        model, name = self._model, f"Rg{row.name}"
        if row.terms.get(name) not in (1, -1) or name in model.objective:
            return
        slack = model.variables[name]
        if slack.integer or slack.binary:
            return
        least, most = slack.lower or 0, math.inf if slack.upper is None else slack.upper
        if least <= most:
            if row.terms.pop(name) == 1:
                least, most = -most, -least
            row.lower, row.upper = shifted(row.lower, least), shifted(row.upper, most)
            del model.variables[name]
