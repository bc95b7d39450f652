"""From the text of an LP file to its headings, labels, names, numbers and signs.

The format reserves no words, so that a variable may be called `end` or `bin`.
"""

import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from .builder import SENSES

SECTIONS = {
    "objective": "|".join(SENSES),
    "constraints": r"subject\s+to|such\s+that|s\.t\.|st\.?",
    "lazy": r"lazy\s+constraints",
    "bounds": r"bounds?",
    "binary": r"binary|binaries|bins?",
    "other": (
        r"general\s+constraints?|gencons|user\s+cuts|model\s+cuts|delayed\s+rows|pwlobj|pwl"
        r"|semi[-\s]integers?|partial\s+integers?"
    ),
    "scenario": r"scenario(?=\s+\S)",
    "general": r"generals?|gens?|integers?|ints?",
    "semi": r"semi-continuous|semis?",
    "sos": r"sos[12]?",
    "end": r"end",
}
# A heading starts its line. Before a colon or a comparison, the same word is a name.
_HEADING = re.compile(
    r"\s*(?:" + "|".join(f"(?P<{key}>{words})" for key, words in SECTIONS.items()) + r")(?!\S)(?!\s*[:<>=])",
    re.IGNORECASE,
)
# A bracket opens a quadratic part, unless it is inside a name such as x[1,2]. The repeats have a limit
# because each takes memory.
_NAME = r"(?:[^\s+\-<>=:*^\[\]]+(?:\[[^\s\]]*\]){0,100}){1,100}"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_UNLABELLED = re.compile(
    rf"(?P<number>{_NUMBER})|(?P<arrow><?->)"
    r"|(?P<comparison>[<>]=?|=[<>=]?)|(?P<sign>[+-])|(?P<mark>[:*^\[\]])"
    rf"|(?P<name>{_NAME})"
)
# Solvers write a row's name as they were given it, so a label is any word before a colon that is not in
# brackets.
_TOKEN = re.compile(rf"(?P<label>(?<!\S)[^\s:<>=][^\s:]*(?=\s*:(?![^\s\[\]]*\])))|{_UNLABELLED.pattern}")
# A word such as 2x, which is a product to CPLEX and a name to Gurobi.
_IS_NUMBER, _IS_NAME = re.compile(_NUMBER), re.compile(_NAME)
_MAY_BE_GLUED = re.compile(r"(?<!\S)[0-9.]+[^\s0-9.]\S*")
_ONLY_NAMES = ("bounds", "binary", "general", "semi")
_WORD = re.compile(r"\S*")
_NAME_GOES_ON = re.compile(r"\s*(?:[+-]|free\s*$)", re.IGNORECASE)
# A comment runs to the end of its line, or from \* to the end of the line that has *\.
COMMENT = re.compile(r"\\(?:\*(?P<block>[^\\]*)\*\\)?.*")


class Token(NamedTuple):
    """`kind` is a group of `_TOKEN`, a key of `SECTIONS`, or "" past the last line."""

    kind: str
    text: str
    line: int


def without_comments(text: str) -> str:
    return COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)


def _is_name(word: str) -> bool:
    found = _IS_NAME.match(word)  # fullmatch would try every way to split a word that is none
    return found is not None and found[0] == word


def _names_with_digits(text: str, is_from_gurobi: bool) -> set[str]:
    """Return the words such as 2x, if the file shows that they are names and not products.

    It does if Gurobi wrote it, or if one stands where no product can and no x stands alone.
    """
    rests = {
        word: word[number.end() :]
        for word in set(_MAY_BE_GLUED.findall(text))
        if (number := _IS_NUMBER.match(word)) and number[0] != word and _is_name(word)
    }
    if not rests or is_from_gurobi:
        return set(rests)
    section, is_shown, alone = None, False, set(rests.values())
    for line in text.split("\n"):
        if heading := _HEADING.fullmatch(line.rstrip()):
            section = heading.lastgroup
        words = line.split()
        if not alone.isdisjoint(words):
            return set()
        for before, word in zip(["", *words], words):
            is_shown |= word in rests and (section in _ONLY_NAMES or bool(_IS_NUMBER.fullmatch(before[:50])))
    return set(rests) if is_shown else set()


def tokens(text: str, variables: Container[str], is_from_gurobi: bool) -> Iterator[Token]:
    """Yield the tokens of a text without comments. `variables` has those that were met so far."""
    odd_names = _names_with_digits(text, is_from_gurobi)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    labels: set[str] = set()
    for position, (number, line) in enumerate(lines):
        start = 0
        if (heading := _HEADING.match(line)) and _is_heading(heading, lines, position, variables):
            yield Token(heading.lastgroup or "", heading[0].strip(), number)
            start = heading.end()
        pattern = _TOKEN if ":" in line else _UNLABELLED
        while found := pattern.search(line, start):
            kind, word = found.lastgroup or "", found[0]
            if kind == "label":
                labels.add(word)
            elif odd_names and kind == "number":
                whole = _IS_NAME.match(line, found.start())
                if whole and whole[0] in odd_names:
                    kind, word = "name", whole[0]
            elif word.startswith("Rg"):  # the slack of a range has its row's label in it, hyphens and all
                whole = _WORD.match(line, found.start())
                if whole and whole[0].removeprefix("Rg") in labels:
                    word = whole[0]
            yield Token(kind, word, number)
            start = found.start() + len(word)
    while True:
        yield Token("", "", 0)


def _is_heading(
    word: re.Match[str], lines: list[tuple[int, str]], position: int, variables: Container[str]
) -> bool:
    """Tell a heading from a variable of the same name, by what follows it and by the file's indentation."""
    if position == 0:
        return True
    line, is_last = word.string, position == len(lines) - 1
    is_indented = _indent(line) > _indent(lines[0][1])
    if word[0].strip() in variables:
        if is_indented or line[word.end() :].strip():
            return False
        return is_last or any(_indent(lines[position + step][1]) > _indent(line) for step in (-1, 1))
    if word.lastgroup in ("constraints", "lazy", "bounds"):  # their entries may begin with a sign
        return True
    if word.lastgroup == "end" and is_indented and not is_last:
        return False
    return not _NAME_GOES_ON.match(line, word.end())


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())
