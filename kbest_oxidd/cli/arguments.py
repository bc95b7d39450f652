"""The command's flags, and their translation to and from the library's keyword arguments."""

import argparse
import re
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, NoReturn

import kbest_oxidd as kb

PROGRAM = "kbest-oxidd"
DEFAULT_K = 10
DEFAULT_SHOWN = 10

_QUERIES = ("k", "threshold", "gap", "abs_gap")
_COUNT_LIMITS = ("at_least", "at_most", "exactly")
_READING = (
    *("instance", "value", "weight", "name", "capacity", *_COUNT_LIMITS, "sum_at_least", "quantity", "slots"),
    *("hidden", "category_budgets", "sub_budgets", "encoding", "decimal", "skip_rows", "skip_invalid"),
    *("distinct", "tolerance", "sense"),
)
_KEYWORD = re.compile(
    rf"(?<![\w'-])({'|'.join(_READING[:-1])}|time_limit|memory_limit|threads|min_distance|max_share|abs_gap|gap|threshold)="
    r"(?:True|\[(\d+(?:, \d+)*)\]|('[.,]'|(?<=tolerance=)[0-9][0-9.e-]*))?"
)
_RESPELLED = {
    "kb.diverse(problem, ...)": "--min-distance or --max-share with no -k, threshold or gap",
    "sense='min'": "--minimize",
    "sense='max'": "--maximize",
}
# Above any count of subsets that a problem can have, and short of what is slow to write out.
_MOST_DIGITS = 40_000


class UsageError(Exception):
    """The command line itself is wrong."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(message)


def parse(argv: list[str] | None) -> argparse.Namespace:
    """Return the flags, with `reading` as the keyword arguments for `read` that were given."""
    args = _parser().parse_args(argv)
    for kind in _COUNT_LIMITS:
        setattr(args, kind, _merged(getattr(args, kind)))
    slots: dict[str, list[str]] = {}
    for column, labels in args.slots or ():
        slots.setdefault(column, []).extend(labels)
    args.slots = slots or None
    sums: dict[str, int | Decimal] = {}
    for column, least in args.sum_at_least or ():
        sums[column] = max(least, sums.get(column, least))
    args.sum_at_least = sums or None
    args.reading = {key: getattr(args, key) for key in _READING if getattr(args, key) is not None}
    if args.resume is not None and (args.file is not None or args.reading):
        raise UsageError(
            "--resume takes the problem from the saved file, so give no FILE and no flags for one"
        )
    rules = [flag for flag in ("min_distance", "max_share") if getattr(args, flag) is not None]
    if rules and args.diverse is None:
        raise UsageError(f"--{rules[0].replace('_', '-')} needs --diverse")
    args.query = {key: getattr(args, key) for key in _QUERIES if getattr(args, key) is not None}
    args.whole_problem = bool(rules) and not args.query and args.resume is None
    if args.sensitivity and (args.diverse is not None or args.save is not None):
        raise UsageError("--sensitivity lists items, not solutions, so it takes neither --diverse nor --save")
    return args


def with_flags(message: str) -> str:
    """Respell the keyword arguments that a message of the library recommends as this command's flags."""

    def flag(match: re.Match[str]) -> str:
        rows = match[2] and match[2].replace(" ", "")
        return " ".join(filter(None, ["--" + match[1].replace("_", "-"), rows, match[3]]))

    for call, flags in _RESPELLED.items():
        message = message.replace(call, flags)
    return _KEYWORD.sub(flag, message)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=PROGRAM,
        usage="%(prog)s [FILE] [-k N | --threshold VALUE | --gap GAP | --abs-gap GAP] [options]",
        description="Find the best solutions of a knapsack or another integer problem, as an OxiDD ZDD.",
        epilog="Ctrl-C prints, and saves, the best solutions found so far.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="an item table, an MPS or LP model, a Pabulib or benchmark file; without it, an example",
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {kb.__version__}")

    group = parser.add_argument_group("what to find")
    add = group.add_mutually_exclusive_group().add_argument
    add("-k", type=_count, metavar="N", help=f"the N best, such as 100 or 1e9 (default {DEFAULT_K})")
    add("--threshold", type=_number, metavar="VALUE", help="all at least as good as VALUE")
    add("--gap", type=_share, help="all within this share of the best value, such as 0.05 or 5%%")
    add("--abs-gap", type=_number, metavar="GAP", help="all within GAP of the best value")
    add("--sensitivity", action="store_true", help="the best value with each item, and without it")
    add = group.add_argument
    add("--ties", choices=["cut", "all"], default="cut", help="with -k, whether to keep all ties of the last")
    add("--time-limit", type=_seconds, metavar="SECONDS", help="stop then, with the best so far")
    add("--tolerance", type=_share, metavar="SHARE", help="accept solutions so near the best, as 1e-6 or 1%%")
    add("--threads", type=_count, metavar="N", help="keep at most N cores busy")
    add("--memory-limit", type=_size, metavar="SIZE", help="stop at this much memory, such as 500M or 2G")

    add = parser.add_argument_group("the problem").add_argument
    add("--value", metavar="COLUMN", help="the column to maximise")
    add("--minimize", dest="sense", action="store_const", const="min", help="minimise it instead")
    add("--maximize", dest="sense", action="store_const", const="max", help="maximise, whatever a model says")
    add("--weight", action="append", metavar="COLUMN", help="a column whose sum is limited; may be repeated")
    add("--capacity", action="append", type=_number, metavar="NUMBER", help="the limit; one for each weight")
    add("--name", action="append", metavar="COLUMN", help="the column of names; repeat it to join several")
    limit: dict[str, Any] = {"action": "append", "type": _count_limit, "metavar": "LIMIT"}
    add("--at-most", **limit, help="items to take: 11 in all, team=3 of each team, or position:GK=1,DEF=4")
    add("--at-least", **limit, help="likewise; each may be repeated")
    add("--exactly", **limit, help="likewise")
    add(
        "--sum-at-least",
        action="append",
        type=_least_sum,
        metavar="COLUMN=NUMBER",
        help="the least that a column must sum to, such as npv=1000; may be repeated",
    )
    add("--quantity", metavar="COLUMN", help="the column that says how many of each item may be taken")
    add(
        "--slots",
        action="append",
        type=_slots,
        metavar="SLOTS",
        help="places to fill: Position:PG,SG,PG/SG,*",
    )
    add(
        "--hidden",
        action="append",
        metavar="PATTERN",
        help="helper items to leave out of solutions, as 'y_*'",
    )
    add("--distinct", action="append", metavar="PATTERN", help="the decisions, as 'open_*'; hides the rest")
    add("--category-budgets", action="store_const", const=True, help="keep to Pabulib's category budgets")
    add("--sub-budgets", action="store_const", const=True, help="keep to all of Pabulib's budgets per group")

    add = parser.add_argument_group("the file").add_argument
    add("--instance", metavar="NAME", help="which instance or sheet: a name, or a position from 1")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1252 or shift_jis")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: '.' or ','")
    add("--skip-rows", action="extend", type=_rows, metavar="ROWS", help="rows to leave out, such as 2,57")
    add(
        "--skip-invalid",
        action="store_const",
        const=True,
        help="leave out rows with no usable value or weight",
    )

    group = parser.add_argument_group("output")
    add = group.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="print JSON")
    add("--csv", action="store_true", help="print CSV, a row for each solution")
    add = group.add_mutually_exclusive_group().add_argument
    add("--show", type=_shown, metavar="N", help=f"print N, or all (default {DEFAULT_SHOWN}; all with --csv)")
    add("--diverse", type=_count, metavar="M", help="print M solutions that differ, not the first ones")
    add = group.add_argument
    add("--min-distance", type=_count, metavar="D", help="with --diverse: any two differ in D items or more")
    add("--max-share", type=_fraction, metavar="SHARE", help="with --diverse: no item in more, such as 40%%")
    add("--save", metavar="PATH", help="save the problem and the result")
    add("--resume", metavar="PATH", help="go on from a saved result")
    return parser


def _number(text: str) -> int | Decimal:
    try:
        number = Decimal(text)
    except InvalidOperation:
        hint = "; write one number, with a point for decimals and no commas" if "," in text else ""
        raise argparse.ArgumentTypeError(f"{text!r:.40} is not a number{hint}") from None
    if not number.is_finite() or abs(number.adjusted()) > _MOST_DIGITS:
        raise argparse.ArgumentTypeError(f"{text!r:.40} is out of range")
    return int(number) if number == number.to_integral_value() else number


def _count(text: str) -> int:
    number = _number(text)
    if not isinstance(number, int) or number < 0:
        raise argparse.ArgumentTypeError(f"{text!r:.40} is not a whole number, 0 or more")
    return number


def _share(text: str) -> int | Decimal:
    return Decimal(_number(text[:-1])).scaleb(-2) if text.endswith("%") else _number(text)


def _fraction(text: str) -> int | Decimal | Fraction:
    """Read a share of a whole: 0.4, 40% or 1/3."""
    above, slash, below = text.partition("/")
    share = Fraction(_count(above), _count(below)) if slash and _count(below) else _share(text)
    if not 0 <= share <= 1:
        raise argparse.ArgumentTypeError(f"{text!r:.40} is not a share from 0 to 1, such as 0.4, 40% or 1/3")
    return share


def _seconds(text: str) -> float:
    return float(Decimal(_number(text)))


def _size(text: str) -> int:
    match = re.fullmatch(r"([0-9.]{1,20}(?:E[0-9]{1,2})?) ?(?:([KMGT])I?)?B?", text.upper())
    if match is None:
        raise argparse.ArgumentTypeError(f"{text!r:.40} is not a size such as 500M or 2G")
    return int(_number(match[1]) * 1024 ** " KMGT".index(match[2] or " "))


def _shown(text: str) -> int | str:
    return text if text == "all" else _count(text)


def _rows(text: str) -> list[int]:
    return [_count(row) for row in text.split(",")]


def _count_limit(text: str) -> tuple[str | None, dict[str | None, int]]:
    """Read N, COLUMN=N or COLUMN:LABEL=N,... as a column and the count of each label. None stands for all."""
    column, colon, rest = text.partition(":")
    if colon and re.fullmatch(r"[^=]+=[^=,]+(?:,[^=]+=[^=,]+)*", rest):
        return column, {label: _count(count) for label, count in re.findall(r",?([^=]+)=([^=,]+)", rest)}
    match = re.fullmatch(r"(?:([^=]+)=)?([0-9]+)", text)
    if match is None:
        raise argparse.ArgumentTypeError(f"{text!r:.40} is not N, COLUMN=N or COLUMN:LABEL=N,LABEL=N")
    return match[1], {None: _count(match[2])}


def _least_sum(text: str) -> tuple[str, int | Decimal]:
    column, _, number = text.rpartition("=")
    if not column:
        raise argparse.ArgumentTypeError(f"{text!r:.40} is not COLUMN=NUMBER, such as npv=1000")
    return column, _number(number)


def _slots(text: str) -> tuple[str, list[str]]:
    column, _, rest = text.partition(":")
    if not column or not all(labels := [label.strip() for label in rest.split(",")]):
        raise argparse.ArgumentTypeError(
            f"{text!r:.40} is not COLUMN:SLOT,SLOT, such as Position:PG,SG,PG/SG,*"
        )
    return column, labels


def _merged(limits: list[tuple[str | None, dict[str | None, int]]] | None) -> dict[str | None, Any] | None:
    merged: dict[str | None, Any] = {}
    for column, counts in limits or ():
        merged[column] = counts[None] if column is None else merged.get(column, {}) | counts
    return merged or None
