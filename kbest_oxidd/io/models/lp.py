"""LP files in the format of CPLEX, as solvers and modelling tools write it."""

import math
import operator
import re
from collections.abc import Iterator

from ...model.model import LinearRow
from ...model.numbers import MAX_ITEMS, Exact
from ..instance import listing, quoted
from ..tables.cells import narrowed
from .builder import (
    INFINITY,
    SENSES,
    Limit,
    ModelBuilder,
    several_objectives,
    shifted,
    title,
    too_many_variables,
    unsupported,
    with_scenarios,
)
from .finishing import ReadModel, finished
from .logic import make_semi_continuous, product, summed, unless
from .lp_tokens import COMMENT, SECTIONS, Token, tokens, without_comments
from .rounding import combined, halved

_SENSE = SECTIONS["objective"]
_START = re.compile(rf"\s*(?:{_SENSE})(?![^\s:])", re.IGNORECASE)
_LATER_HEADING = re.compile(
    rf"^[ \t]*(?:subject +to\b|(?:{'|'.join(list(SECTIONS.values())[1:])})[ \t]*$)", re.MULTILINE | re.I
)
_GLPK_CONSTANT = re.compile(r"\s*constant term = (\S{1,40})\s*")
# How the files of two writers begin.
_GUROBI = "\\ LP format - for model browsing."
_PULP = re.compile(r"\\\* \S* \*\\\n(?:Maximize|Minimize)\n")
_LP_SOLVE = re.compile(rf"\s*(?:/\*[^*]*\*/\s*)*(?:{_SENSE})\s*:[^;,]*;[ \t]*\n[^;,]*[<>=][^;,]*;", re.I)


def is_lp(text: str) -> bool:
    text = without_comments(text)
    return bool(_LP_SOLVE.match(text) or (_START.match(text) and _LATER_HEADING.search(text)))


def read_lp(text: str) -> ReadModel:
    if _LP_SOLVE.match(text):
        raise ValueError("this is the LP format of lp_solve, not that of CPLEX; write the model as MPS")
    model = _Parser(text).parse()
    model.notes += list(dict.fromkeys(_comment_notes(text)))
    return finished(model, is_file=True)


def _comment_notes(text: str) -> Iterator[str]:
    """Warn of comments that hold a part of the model."""
    for comment in COMMENT.finditer(text):
        block = comment["block"] or ""
        if constant := _GLPK_CONSTANT.fullmatch(block):
            yield (
                f"the objective's constant, {constant[1]}, is only in a comment, as GLPK writes it, and was "
                "left out of every value; add it to the objective to count it"
            )
        elif re.search("[<>=]", block.partition("\n")[2]):
            yield (
                "a comment runs over several lines, from \\* to *\\, and what looks like a constraint in it "
                "was left out; some solvers end every comment with its first line"
            )


class _Parser:
    """A descent through the sections, which looks a few tokens ahead."""

    def __init__(self, text: str) -> None:
        self._model = ModelBuilder()
        self._model.is_from_pulp = bool(_PULP.match(text))
        self._tokens = tokens(without_comments(text), self._model.variables, _GUROBI in text[:2000])
        self._ahead: list[Token] = []
        # The names that the lists of types have, with the kinds of those lists.
        self._listed: dict[str, list[str]] = {}

    def _peek(self, skip: int = 0) -> Token:
        while len(self._ahead) <= skip:
            self._ahead.append(next(self._tokens))
        return self._ahead[skip]

    def _take(self, kind: str | None = None, what: str = "") -> Token:
        if kind is not None and self._peek().kind != kind:
            raise self._unexpected(what)
        self._peek()
        return self._ahead.pop(0)

    def _unexpected(self, what: str) -> ValueError:
        token = self._peek()
        if not token.kind:
            return ValueError("the LP file has no End line, so it may have been cut short")
        if token.kind == "label":
            what += " (a label has no spaces, and comes before its row)"
        return ValueError(f"line {token.line}: expected {what}, not {quoted(token.text)}")

    def _in_section(self) -> bool:
        return self._peek().kind not in SECTIONS and self._peek().kind != ""

    def parse(self) -> ModelBuilder:
        model = self._model
        model.sign = SENSES[self._take("objective", "Maximize or Minimize").text.lower()]
        if self._peek().text.lower() == "multi" and self._peek(2).text.lower() == "objectives":
            raise several_objectives(self._peek().line)
        self._label()
        model.objective, model.constant = self._sum("the objective")
        if self._peek().kind == "label" and self._is_another_objective():
            raise several_objectives(self._peek().line)
        if self._in_section():
            raise self._unexpected("+, - or Subject To")
        while self._peek().kind != "end":
            self._section()
        self._take()
        if self._peek().kind:
            raise self._unexpected("nothing after End")
        self._apply_types()
        return model

    def _is_another_objective(self) -> bool:
        """Whether the label ahead has a sum with no comparison after it, unlike a constraint."""
        skip = 2
        while self._peek(skip).kind in ("sign", "number", "name"):
            skip += 1
        return skip > 2 and self._peek(skip).kind in ("label", *SECTIONS)

    def _section(self) -> None:
        if not self._peek().kind:
            raise self._unexpected("End")
        section = self._take()
        if section.kind == "objective":
            raise several_objectives(section.line)
        if section.kind == "scenario":
            raise with_scenarios(section.line)
        if section.kind == "lazy":
            self._lazy_level(section)
        while self._in_section():
            self._entry(section)

    def _lazy_level(self, section: Token) -> None:
        """Pass over the 2 of Gurobi's `Lazy Constraints 2`, which only says when a solver adds the rows."""
        level, after = self._peek(), self._peek(1)
        if level.kind != "number" or level.line != section.line or after.line == section.line:
            return
        if after.kind in ("name", "sign", "number") and self._peek(2).text != ":":
            raise ValueError(
                f"line {level.line}: some solvers read the {level.text} after {section.text} as a level of "
                "laziness, and others as the start of the next constraint; give that constraint a label"
            )
        self._take()

    def _apply_types(self) -> None:
        """Give the listed variables their types. A word that the model has nowhere else is no variable."""
        variables = self._model.variables
        for name, kinds in self._listed.items():
            if name not in variables:
                continue
            if len(kinds) - kinds.count("semi") > 1 and re.fullmatch(
                "|".join(SECTIONS.values()), name, re.IGNORECASE
            ):
                raise ValueError(f"{quoted(name)} is both a variable and a heading; rename the variable")
            for kind, marked in (("binary", self._model.binaries), ("general", self._model.integers)):
                if kind in kinds:
                    marked.add(variables[name])
            if "semi" in kinds:
                make_semi_continuous(self._model, variables[name])
        if stray := [quoted(name) for name in self._listed if name not in variables]:
            self._model.notes.append(
                f"these words are only in a list of types, and were left out: {listing(stray, 5)}; "
                "a variable needs a coefficient or a bound, and a comment begins with a backslash"
            )

    def _entry(self, section: Token) -> None:
        first = self._peek()
        if section.kind in ("constraints", "lazy"):
            self._constraint()
        elif section.kind == "bounds":
            self._bound()
        elif section.kind in ("binary", "general", "semi"):
            self._listed.setdefault(self._take("name", "a variable").text, []).append(section.kind)
            if len(self._listed) > 2 * MAX_ITEMS:
                raise too_many_variables()
        elif section.kind == "sos":
            raise unsupported(first.line, f"the model has the special ordered set {quoted(first.text)}")
        else:
            raise unsupported(first.line, f"the model has {quoted(first.text)} under {section.text}")

    def _label(self) -> str | None:
        if self._peek().kind not in ("label", "name", "number") or self._peek(1).text != ":":
            return None
        label = self._take().text
        self._take()
        return label

    def _sign(self) -> int:
        sign = 1
        while self._peek().kind == "sign":
            sign = -sign if self._take().text == "-" else sign
        return sign

    def _sum(self, owner: str, is_inner: bool = False) -> tuple[dict[int, Exact], Exact]:
        """Return the coefficients and the constant of a sum, which may be empty. Repeats add up."""
        terms: list[tuple[int, Exact]] = []
        constant: Exact = 0
        more = self._peek().kind in ("sign", "number", "name", "mark")
        while more:
            coefficient: Exact = self._sign()
            token = self._peek()
            if token.kind == "number":
                coefficient *= self._model.number(self._take().text, token.line)
                if self._peek().text == "*" and self._peek(1).kind == "name":
                    self._take()
            if self._peek().text == "[" and not is_inner:
                terms += ((j, narrowed(coefficient * each)) for j, each in self._bracket(owner).items())
            elif token.kind == "number" and self._peek().kind != "name" and not is_inner:
                constant = combined(operator.add, constant, coefficient) if constant else coefficient
            else:
                terms.append((self._term(owner), coefficient))
            more = self._peek().kind == "sign"
        return summed(terms), constant

    def _variable(self, what: str = "a number or a variable") -> int:
        return self._model.variable(self._take("name", what).text)

    def _term(self, owner: str) -> int:
        """Read `x`, `x * y` or `x ^ 2`, and return the variable that equals it."""
        first = self._variable()
        if self._peek().text not in ("*", "^"):
            return first
        if self._take().text == "*":
            return product(self._model, first, self._variable(), owner)
        if self._peek().text != "2":
            raise self._unexpected("the exponent 2")
        self._take()
        return product(self._model, first, first, owner)

    def _bracket(self, owner: str) -> dict[int, Exact]:
        """Read a quadratic part, which an objective writes as `[ ... ] / 2`."""
        self._take()
        terms = {} if self._peek().text == "]" else self._sum(owner, is_inner=True)[0]
        if self._peek().text != "]":
            raise self._unexpected("+, - or ]")
        self._take()
        if not self._peek().text.startswith("/"):
            return terms
        slash = self._take()
        if self._model.number(slash.text[1:] or self._take("number", "2").text, slash.line) != 2:
            raise ValueError(f"line {slash.line}: a quadratic part can only be divided by 2")
        return {j: halved(each) for j, each in terms.items()}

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
        at = 1 if self._peek().kind == "sign" else 0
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
        place = f"line {self._peek().line}"
        name = self._label()
        row = self._row(place := name or place)
        if self._peek().kind != "arrow":
            self._model.add(name, row, place=place)
            return
        arrow = self._take()
        if arrow.text != "->":
            raise unsupported(arrow.line, f"{title(place)} is an equivalence")
        if list(row.terms.values()) != [1] or row.lower != row.upper or isinstance(row.lower, float):
            raise ValueError(f"line {arrow.line}: an indicator constraint begins as in x = 1 ->")
        (indicator,), then = row.terms, self._row(place)
        self._model.add(name, unless(self._model, place, indicator, row.lower), then, place=place)

    def _row(self, name: str) -> LinearRow:
        leading = self._leading_limit()
        terms, constant = self._sum(title(name))
        line = self._peek().line
        lower, upper = self._limits(leading)
        after = self._peek()
        # In `x <= 2 y + z >= 1`, nothing but a new line or a label tells where the next constraint begins.
        if self._in_section() and after.kind != "arrow" and after.line == line and self._peek(1).text != ":":
            raise self._unexpected("one number on the right of a constraint, and then a new line")
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        return LinearRow(terms, shifted(lower, -constant), shifted(upper, -constant))

    def _bound(self) -> None:
        leading = self._leading_limit()
        model, j = self._model, self._variable("a variable or a bound")
        if not leading and self._peek().text.lower() == "free":
            self._take()
            model.lower[j], model.upper[j] = -math.inf, math.inf
            return
        lower, upper = self._limits(leading)
        model.lower[j] = model.lower[j] if lower is None else lower
        model.upper[j] = model.upper[j] if upper is None else upper
