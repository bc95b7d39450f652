"""MPS files, free or in fixed columns."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from ...model.model import LinearRow
from ...model.numbers import Exact, plain
from ..instance import listing, quoted
from ..tables.cells import PLAIN_NUMBER
from ..text import lines_of
from .builder import (
    SENSES,
    Limit,
    ModelBuilder,
    several_objectives,
    shifted,
    title,
    unsupported,
    with_scenarios,
)
from .finishing import ReadModel, finished
from .logic import make_semi_continuous, product, summed, unless
from .rounding import halved

_ROWS, _COLUMNS = (re.compile(rf"^[ \t]*{word}[ \t]*$", re.MULTILINE | re.I) for word in ("ROWS", "COLUMNS"))
_START = re.compile(r"(?:[ \t]*(?:\*.*)?\n)*[ \t]*(?:NAME|ROWS|OBJSENSE|OBJSENS|OBJNAME)\s", re.IGNORECASE)
# PuLP gives the sense in a comment alone.
_SENSE_COMMENT = re.compile(r"\*\s*SENSE\s*:\s*(\w+)", re.IGNORECASE)
_GLPK_COMMENT = re.compile(r"\*\s*Format:\s+(?:Free|Fixed) MPS")
_DOLLAR_WORD = re.compile(r"(?<=\s)\$\S*")
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_UNSUPPORTED = {
    **dict.fromkeys(("SOS", "SETS"), "the special ordered set"),
    "CSECTION": "the cone of",
    "GENCONS": "the general constraint",
    "PWLOBJ": "the piecewise linear term",
    "USERCUTS": "the user cut",
}
# These headings may have more on their line. Every other one stands alone.
_WITH_ARGUMENT = {
    *("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "LAZYCONS"),
    *("QSECTION", "QCMATRIX", "CSECTION", "SCENARIOS"),
}
_HEADINGS = {
    "ROWS",
    "COLUMNS",
    "RHS",
    "RANGES",
    "BOUNDS",
    "ENDATA",
    "INDICATORS",
    *_QUADRATIC,
    *_WITH_ARGUMENT,
    *_UNSUPPORTED,
}
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
# The bounds that each type of entry sets, as (lower, upper). "" stands for the entry's own number.
_BOUND_TYPES: dict[str, tuple[Limit | str | None, Limit | str | None]] = {
    **dict.fromkeys(("LO", "LI"), ("", None)),
    **dict.fromkeys(("UP", "UI", "SC", "SI"), (None, "")),
    "FX": ("", ""),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (None, None),
}


def is_mps(text: str) -> bool:
    return bool(_START.match(text) and _ROWS.search(text) and (_COLUMNS.search(text) or " N " in text))


def read_mps(text: str) -> ReadModel:
    """Read the fields as parted by spaces or, if that fails, by columns, where names may hold spaces."""
    faults = []
    for is_fixed in (False, True):
        parser = _Parser(is_fixed)
        try:
            model = parser.parse(text)
        except ValueError as fault:
            faults.append((parser.line, fault))
        else:
            del parser  # which holds as much memory as the model
            return finished(model, is_file=True)
    raise max(faults, key=lambda fault: fault[0])[1]  # of the reading that got further


def _fixed_fields(line: str) -> list[str]:
    fields = [line[start:stop].strip() for start, stop in _FIXED_FIELDS]
    if "".join("".join(fields).split()) != "".join(line.split()):  # something lies between the columns
        return line.split()
    return [each for each in fields if each]


class _Parser:
    """One pass over a file. Where solvers disagree on what an entry means, it is refused."""

    def __init__(self, is_fixed: bool) -> None:
        self.line = 0
        self._is_fixed = is_fixed
        self._model = ModelBuilder()
        self._rows: dict[str, dict[int, Exact]] = {}
        self._kinds: dict[str, str] = {}
        self._objective: str | None = None
        self._sides: dict[str, dict[str, Limit]] = {"RHS": {}, "RANGES": {}}
        self._vectors: dict[str, str] = {}
        self._marked = False
        self._bounded: set[int] = set()
        self._semi: dict[int, None] = {}
        self._indicators: dict[str, tuple[int, Exact]] = {}
        # The row that the last heading named, and the products of each row. None stands for the objective.
        self._subject: str | None = None
        self._products: dict[str | None, dict[tuple[int, ...], tuple[int, Exact]]] = {}
        self._has_sense = self._is_from_glpk = False

    def parse(self, text: str) -> ModelBuilder:
        section, read = "", self._reader("")
        for self.line, line in enumerate(lines_of(text), 1):
            words = line.split()
            if not words or line[0] == "*" or (words[0] == "*" and section != "COLUMNS"):
                if not section and (said := _SENSE_COMMENT.match(line)):
                    self._other("OBJSENSE", [said[1]])
                    self._model.is_from_pulp = True
                if not section and _GLPK_COMMENT.match(line):
                    self._is_from_glpk = True
            elif (heading := words[0].upper()) in _HEADINGS and (
                len(words) == 1 or (heading in _WITH_ARGUMENT and not (self._rows and line[0].isspace()))
            ):
                if section != "ENDATA":
                    section, read, self._subject = heading, self._reader(heading), " ".join(words[1:]) or None
                    if len(words) > 1 and heading.startswith("OBJ"):
                        read(words[1:])
                elif heading not in ("NAME", "ENDATA"):  # some writers put a quadratic part here
                    raise self._fault(f"the model goes on after ENDATA, with the section {heading}")
            elif self._is_fixed or "$" in line:
                line = self._without_comment(line, section)
                read(_fixed_fields(line) if self._is_fixed else line.split())
            else:
                read(words)
        if section != "ENDATA":
            raise ValueError("the MPS file has no ENDATA line, so it may have been cut short")
        return self._finished()

    def _without_comment(self, line: str, section: str) -> str:
        """Cut a line at a dollar sign that follows a whole entry, unless it begins a known name."""
        shortest = 3 if section in ("COLUMNS", "BOUNDS") else 2
        for word in _DOLLAR_WORD.finditer(line):
            is_name = word[0] in self._rows or word[0] in self._model.variables
            if not is_name and len(line[: word.start()].split(maxsplit=shortest)) >= shortest:
                return line[: word.start()]
        return line

    def _fault(self, text: str) -> ValueError:
        return ValueError(f"line {self.line}: {text}")

    def _unexpected(self, form: str, fields: list[str]) -> ValueError:
        return self._fault(f"expected {form}, not {quoted(' '.join(fields[:20]))}")

    def _reader(self, section: str) -> Callable[[list[str]], None]:
        """Return what reads the fields of each line in a section."""
        if section == "SCENARIOS":
            raise with_scenarios(self.line)
        readers: dict[str, Callable[[list[str]], None]] = {
            **dict.fromkeys(("ROWS", "LAZYCONS"), self._row),
            **dict.fromkeys(self._sides, partial(self._side, section)),
            **dict.fromkeys(_QUADRATIC, partial(self._product, section)),
            "COLUMNS": self._column,
            "BOUNDS": self._bound,
            "INDICATORS": self._indicator,
            "ENDATA": lambda remark: None,
        }
        return readers.get(section, partial(self._other, section))

    def _other(self, section: str, fields: list[str]) -> None:
        if section in _UNSUPPORTED:
            raise unsupported(self.line, f"the model has {_UNSUPPORTED[section]} {quoted(' '.join(fields))}")
        if section == "OBJNAME" and self._objective is None:
            self._objective = " ".join(fields)
        elif section.startswith("OBJSENS") and " ".join(fields).lower() in SENSES:
            self._model.sign = SENSES[fields[0].lower()]
            self._has_sense = True
        else:
            raise self._unexpected("MAX or MIN" if section.startswith("OBJSENS") else "a section", fields)

    def _row(self, fields: list[str]) -> None:
        # Gurobi and CPLEX give each of several objectives a priority, a weight and two tolerances.
        if len(fields) == 6 and fields[0].upper() == "N" and all(map(PLAIN_NUMBER.fullmatch, fields[2:])):
            raise several_objectives(self.line)
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            raise self._unexpected("N, L, G or E and a row's name", fields)
        kind, name = fields
        if name in self._rows:
            raise self._fault(f"there is already a row {quoted(name)}")
        self._rows[name], self._kinds[name] = {}, kind.upper()

    def _pairs(self, fields: list[str], first: int) -> tuple[int, ...] | range:
        """Return where the name of each row is, from `first` on. Its number comes next."""
        if len(fields) == first + 2:
            return (first,)
        if len(fields) == first or (len(fields) - first) % 2:
            raise self._unexpected("a name, and then pairs of a row and a number", fields[first:])
        return range(first, len(fields), 2)

    def _column(self, fields: list[str]) -> None:
        if len(fields) >= 3 and fields[-2] not in self._rows and fields[-2].strip("'\"") == "MARKER":
            marker = fields[-1].strip("'\"")
            if marker not in ("INTORG", "INTEND"):
                raise unsupported(self.line, f"the model has the marker {quoted(marker)}")
            self._marked = marker == "INTORG"
            return
        model, name = self._model, fields[0]
        j = model.variable(name)
        if self._marked:
            model.integers.add(j)
        for at in self._pairs(fields, 1):
            if (terms := self._rows.get(row := fields[at])) is None:
                raise self._fault(f"ROWS has no row {quoted(row)}")
            if j in terms:
                raise self._fault(f"variable {quoted(name)} has a second coefficient in row {quoted(row)}")
            terms[j] = model.number(fields[at + 1], self.line)

    def _known(self, name: str) -> int:
        if name not in self._model.variables:
            raise self._fault(f"COLUMNS has no variable {quoted(name)}")
        return self._model.variables[name]

    def _indicator(self, fields: list[str]) -> None:
        if len(fields) != 4 or fields[0].upper() != "IF":
            raise self._unexpected("IF, a row, a variable and 0 or 1", fields)
        _, row, name, number = fields
        if self._kinds.get(row, "N") == "N":
            raise self._fault(f"ROWS has no constraint {quoted(row)}")
        if row in self._indicators:
            raise self._fault(f"row {quoted(row)} has a second indicator")
        self._indicators[row] = self._known(name), self._model.number(number, self.line)

    def _product(self, section: str, fields: list[str]) -> None:
        """Read an entry of a matrix Q. A constraint has the term x'Qx, and the objective half of that.

        QUADOBJ and QSECTION list one triangle of Q, and the others all of it.
        """
        if len(fields) != 3:
            raise self._unexpected("two variables and a number", fields)
        row, owner = self._subject, f"line {self.line}: the objective"
        if section == "QCMATRIX":
            if row is None or self._kinds.get(row, "N") == "N":
                raise self._fault("QCMATRIX must name a constraint of ROWS")
            owner = f"line {self.line}: {title(row)}"
        elif row is not None and self._kinds.get(row) != "N":
            raise self._fault(f"solvers scale a QSECTION for row {quoted(row)} differently; write a QCMATRIX")
        first, second = map(self._known, fields[:2])
        coefficient = self._model.number(fields[2], self.line)
        is_triangle = section in ("QUADOBJ", "QSECTION")
        if section == "QMATRIX" or (is_triangle and first == second):
            coefficient = halved(coefficient)
        entries = self._products.setdefault(row, {})
        key = tuple(sorted((first, second))) if is_triangle else (first, second)
        if key in entries:
            raise self._fault(f"{section} has a second entry for {quoted(fields[0])} and {quoted(fields[1])}")
        entries[key] = product(self._model, first, second, owner), coefficient

    def _vector(self, section: str, name: str) -> None:
        """A file may hold several named sets of limits, of which a solver would use one."""
        if self._vectors.setdefault(section, name) != name:
            raise self._fault(
                f"{section} has a second set, {quoted(name)}, beside {quoted(self._vectors[section])}"
            )

    def _side(self, section: str, fields: list[str]) -> None:
        if first := len(fields) % 2:  # the name of the set is optional
            self._vector(section, fields[0])
        sides = self._sides[section]
        for at in self._pairs(fields, first):
            if (row := fields[at]) not in self._rows:
                raise self._fault(f"ROWS has no row {quoted(row)}")
            if row in sides:
                raise self._fault(f"row {quoted(row)} has a second entry in {section}")
            sides[row] = self._model.limit(fields[at + 1], self.line)

    def _bound(self, fields: list[str]) -> None:
        model, kind, names = self._model, fields[0].upper(), fields[1:]
        ends, known, number = _BOUND_TYPES.get(kind, ()), model.variables, None
        # Some writers give a number even to the types that need none.
        spare = len(names) == 3 or (len(names) == 2 and names[1] not in known and names[0] in known)
        if ends and len(names) > 1 and (spare or "" in ends):
            number = model.limit(names.pop(), self.line)
        if not ends or len(names) not in (1, 2) or (number is None and "" in ends):
            raise self._unexpected("a type of bound such as UP, a name, a variable and a number", fields)
        if len(names) == 2:
            self._vector("BOUNDS", names[0])
        self._bounded.add(j := model.variable(name := names[-1]))
        if kind in ("BV", "LI", "UI", "SI"):
            (model.binaries if kind == "BV" else model.integers).add(j)
        if kind in ("SC", "SI"):
            if number == 0:
                raise self._fault(f"solvers differ on whether the {kind} bound 0 of {quoted(name)} is none")
            self._semi[j] = None
        for side, stated, end in (("lower", model.lower, ends[0]), ("upper", model.upper, ends[1])):
            if end is not None:
                limit: Any = number if end == "" else end
                if stated[j] is not None and stated[j] not in (limit, -math.inf, math.inf):
                    raise self._fault(f"variable {quoted(name)} has a second {side} bound")
                stated[j] = limit

    def _finished(self) -> ModelBuilder:
        model = self._model
        free = [name for name, kind in self._kinds.items() if kind == "N"]
        objective = self._objective or next(iter(free), None)
        for subject, entries in self._products.items():
            if (owner := subject or objective) is None:
                model.objective = summed(entries.values())
            else:
                self._rows[owner] = summed([*self._rows[owner].items(), *entries.values()])
        if objective is not None:
            if objective not in free:
                raise ValueError(f"OBJNAME names {quoted(objective)}, which is no row of type N")
            constant = self._sides["RHS"].get(objective, 0)
            if isinstance(constant, float):
                raise ValueError("the objective's constant is infinite")
            model.objective, model.constant = self._rows[objective], -constant
            if constant and self._is_from_glpk:
                model.notes.append(
                    f"the objective's constant was read as {plain(-constant)}, as most solvers read it, but "
                    f"GLPK wrote this file and means {plain(constant)}; the ranking is the same either way"
                )
        if others := [quoted(name) for name in free if name != objective]:
            model.notes.append(
                f"row {quoted(objective)} is the objective, and the other rows of type N were left out: "
                + listing(others, 5)
            )
        if self._is_from_glpk and not self._has_sense:
            model.sense_doubt = (
                "GLPK wrote this file, and its MPS files do not say whether to maximise, so the model is "
                "minimised; sense='min' confirms that, and sense='max' changes it"
            )
        for name, kind in self._kinds.items():
            if name in self._indicators:
                model.add(name, unless(model, name, *self._indicators[name]), self._limited(name, kind))
            elif kind != "N":
                model.add(name, self._limited(name, kind))
        # Two conventions of the format: a marked variable with no bounds is 0/1, and a negative upper
        # bound takes away the usual lower bound of 0.
        model.binaries |= model.integers - self._bounded
        for j, upper in enumerate(model.upper):
            if upper is not None and model.lower[j] is None and upper < 0:
                model.lower[j] = -math.inf
        for j in self._semi:
            make_semi_continuous(model, j)
        return model

    def _limited(self, name: str, kind: str) -> LinearRow:
        terms, side = self._rows.pop(name), self._sides["RHS"].get(name, 0)
        if (width := self._sides["RANGES"].get(name)) is None:
            return LinearRow(terms, -math.inf if kind == "L" else side, math.inf if kind == "G" else side)
        if kind == "L" or (kind == "E" and width < 0):
            return LinearRow(terms, shifted(min(width, -width), side), side)
        return LinearRow(terms, side, shifted(max(width, -width), side))
