"""From the text of an LP file to its headings, labels, names, numbers and signs.

The format reserves no words, so that a variable may be called `end` or `bin`.
"""

import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from .linear import SENSES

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
_UNLABELLED = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<arrow><?->)"
    r"|(?P<comparison>[<>]=?|=[<>=]?)|(?P<sign>[+-])|(?P<mark>[:*^\[\]])"
    r"|(?P<name>(?:[^\s+\-<>=:*^\[\]]+(?:\[[^\s\]]*\]){0,100}){1,100})"
)
# Solvers write a row's name as they were given it, so a label is any word before a colon that is not in
# brackets.
_TOKEN = re.compile(rf"(?P<label>(?<!\S)[^\s:<>=][^\s:]*(?=\s*:(?![^\s\[\]]*\])))|{_UNLABELLED.pattern}")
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


def tokens(text: str, variables: Container[str]) -> Iterator[Token]:
    """Yield the tokens of a text without comments. `variables` has those that were met so far."""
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
