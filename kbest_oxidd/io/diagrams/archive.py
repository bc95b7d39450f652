"""The file that `save` writes and `load` reads. docs/saving.md specifies it.

Files of every version must open in every later release, so a change that an earlier release would misread
needs a new version. A file gets the lowest that can hold it, so that earlier releases open what they can.
"""

import hashlib
import json
import os
import re
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...model.constraints import Choose, Holds, Linear, Requires, Rule, bounds_of, coefficients_of
from ...model.numbers import MAX_DIGITS, Array, Exact
from ...model.slots import Slots
from .. import atomic

VERSION = 4
_MAGIC = b"\x89KBEST\r\n"  # a transfer that strips the high bit or changes line ends shows at once
_PREAMBLE = struct.Struct("<8sQQQ")  # the magic, the version, and the bytes of the header and of the nodes
_DIGEST_BYTES = 32
SPARE_TAIL = 24  # levels at the end of a tail of rounded scores, which are no part of the value
_CHILD = np.dtype("<u4")
_STATUSES = ("complete", "interrupted", "time_limit", "memory_limit")


class Diagram(NamedTuple):
    """`layers` has (level, number of nodes) from the deepest up; `lo` and `hi` have one entry a node.

    The nodes are numbered from 2. Nodes 0 and 1, the terminals, have no entry.
    """

    layers: list[tuple[int, int]]
    lo: Array
    hi: Array
    root: int


class Outcome(NamedTuple):
    """What a result has beyond a family. With `ties_in_order`, its last tie was cut in the saved order."""

    status: Any
    count: int  # type: ignore[assignment]
    best: Exact | None
    worst: Exact | None
    bound: Exact | None
    ties_in_order: bool


class Own(NamedTuple):
    """Stands for a user's own constraint, which is code and is not saved."""

    name: str


@dataclass(frozen=True)
class Archive:
    """The contents of a file. Reading checks their form; whether they make a problem is for its maker."""

    knapsack: bool
    sense: Any
    values: Sequence[Exact]
    names: Sequence[Any] | None
    constraints: Sequence[Rule | Own]
    variables: Sequence[int]
    order: Sequence[int]  # the column at each level
    within: Diagram | None
    family: Diagram
    result: Outcome | None
    constant: Exact = 0
    # By item, the least and the most: as stated, and as its columns can hold. Both leave out (0, 1).
    quantities: Mapping[int, tuple[Any, Any]] = field(default_factory=dict)
    encoding: Mapping[int, tuple[int, int]] = field(default_factory=dict)
    hidden: Sequence[int] = ()
    helpers: int = 0  # how many of the last items were added by a reader
    continuous: Sequence[int] = ()
    tail: int = 0  # the levels that the family has below those of its columns, to spell the hidden score
    # A model's continuous variables that are no items. A release that does not know of them loses only these.
    fixed: Mapping[str, Exact] = field(default_factory=dict)
    tolerance: Exact | None = None  # as it was given


def write(path: str | os.PathLike[str], archive: Archive) -> None:
    additions = _additions(archive)
    fixed = (
        {"fixed": {name: _number_entry(each) for name, each in archive.fixed.items()}}
        if archive.fixed
        else {}
    )
    header = json.dumps(_header(archive) | additions | fixed, separators=(",", ":")).encode("ascii")
    version = _version(archive, additions)
    diagrams = [each for each in (archive.within, archive.family) if each is not None]
    columns = [children for each in diagrams for children in (each.lo, each.hi)]
    preamble = _PREAMBLE.pack(_MAGIC, version, len(header), _CHILD.itemsize * sum(map(len, columns)))

    def chunks() -> Iterator[bytes]:
        digest = hashlib.sha256(preamble + header)
        yield preamble + header
        for column in columns:
            digest.update(chunk := column.astype(_CHILD).tobytes())
            yield chunk
        yield digest.digest()

    atomic.write(path, chunks())


def _version(archive: Archive, additions: dict[str, Any]) -> int:
    rules = [each for each in archive.constraints if isinstance(each, Rule)]
    members = [member for each in rules if isinstance(each, Holds) for member in each.constraints]
    is_open_below = any(least is None for least, _ in archive.quantities.values())
    if archive.tolerance is not None:
        return 4
    if archive.tail or archive.continuous or is_open_below:
        return 3
    if archive.helpers or any(each.name is not None for each in (*rules, *members)):
        return 3
    return 2 if additions or any(isinstance(each, Holds | Slots) for each in rules) else 1


def read(path: str | os.PathLike[str]) -> Archive:
    """Return the contents, or raise ValueError with the fault. No size that the file claims is trusted."""
    with open(os.fspath(path), "rb") as file:
        preamble = file.read(_PREAMBLE.size)
        if not preamble:
            raise ValueError("the file is empty")
        if not _MAGIC.startswith(preamble[: len(_MAGIC)]):
            raise ValueError("it is not a file written by save(), or its first bytes have been altered")
        rest = memoryview(file.read())
    if len(rest) < _DIGEST_BYTES:
        raise ValueError("the file is cut short")
    _, version, header_bytes, node_bytes = _PREAMBLE.unpack(preamble)
    body, digest = rest[:-_DIGEST_BYTES], hashlib.sha256(preamble)
    digest.update(body)
    if digest.digest() != rest[-_DIGEST_BYTES:]:
        fault = "is cut short or altered" if len(body) < header_bytes + node_bytes else "has been altered"
        raise ValueError(f"the file {fault}: its checksum does not match")
    if not 1 <= version <= VERSION:
        raise ValueError(f"it has format version {version}, which needs a later release of kbest_oxidd")
    _require(len(body) == header_bytes + node_bytes and node_bytes % _CHILD.itemsize == 0, "length")
    try:
        header = json.loads(str(body[:header_bytes], "ascii"))
        return _archive(header, np.frombuffer(body[header_bytes:], _CHILD))
    except KeyError as error:
        raise ValueError(f"its header lacks {error}") from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError, TypeError):
        raise ValueError("its header is malformed") from None


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(f"its {what} is malformed")


def _typed(entry: Any, kind: type, what: str) -> Any:
    _require(type(entry) is kind, what)
    return entry


def _each(entries: Any, decode: Callable[[Any], Any], what: str) -> list[Any]:
    return list(map(decode, _typed(entries, list, what)))


def _integers(entries: Any, what: str) -> list[int]:
    return _each(entries, lambda entry: _typed(entry, int, what), what)


def _maybe(convert: Callable[[Any], Any], entry: Any) -> Any:
    return None if entry is None else convert(entry)


def _header(archive: Archive) -> dict[str, Any]:
    return {
        "kind": "knapsack" if archive.knapsack else "problem",
        "sense": archive.sense,
        "values": list(map(_number_entry, archive.values)),
        "names": _maybe(lambda names: list(map(_name_entry, names)), archive.names),
        "constraints": list(map(_named_entry, archive.constraints)),
        "variables": list(archive.variables),
        "order": list(archive.order),
        "within": _maybe(_diagram_entry, archive.within),
        "family": _diagram_entry(archive.family),
        "result": _maybe(_outcome_entry, archive.result),
    }


def _additions(archive: Archive) -> dict[str, Any]:
    """Return the entries that version 1 has no place for."""
    entries = {
        "constant": _number_entry(archive.constant),
        "quantities": [
            [item, *(_maybe(_number_entry, end) for end in ends)] for item, ends in archive.quantities.items()
        ],
        "encoding": [[item, *ends] for item, ends in archive.encoding.items()],
        "hidden": list(archive.hidden),
        "helpers": archive.helpers,
        "continuous": list(archive.continuous),
        "tail": archive.tail,
    }
    given = {} if archive.tolerance is None else {"tolerance": _number_entry(archive.tolerance)}
    return {key: entry for key, entry in entries.items() if entry} | given


def _ranges(entries: Any, items: int, what: str, continuous: set[int] | None) -> dict[int, Any]:
    """Return (least, most) by item: of the columns, or as stated if the `continuous` items are given.

    Only a stated quantity may lack an end or have a single count, and only a continuous one a fraction.
    """
    result = {}
    for entry in _typed(entries, list, what):
        _require(type(entry) is list and len(entry) == 3, what)
        item, *given = entry
        _require(0 <= _typed(item, int, what) < items and item not in result, what)
        if continuous is None or item not in continuous:
            _integers([end for end in given if continuous is None or end is not None], what)
        least, most = result[item] = tuple(_maybe(_number, end) for end in given)
        _require(all(abs(end or 0) < 10 ** (3 * MAX_DIGITS) for end in (least, most)), what)
        _require(None in (least, most) or (least < most if continuous is None else least <= most), what)
    return result


def _archive(header: Any, children: Array) -> Archive:
    values = _each(header["values"], _number, "list of values")
    order = _integers(header["order"], "level order")
    _require(sorted(order) == list(range(len(order))), "level order")
    _require(header["kind"] in ("knapsack", "problem"), "kind of problem")
    within = _maybe(lambda entry: _diagram(entry, children, len(order)), header["within"])
    children = children[0 if within is None else 2 * len(within.lo) :]
    tail = _typed(header.get("tail", 0), int, "length of tails")
    continuous = _integers(header.get("continuous", []), "list of continuous items")
    _require(0 <= tail < 1 << 20, "length of tails")
    family = _diagram(header["family"], children, len(order) + tail)
    _require(len(children) == 2 * len(family.lo), "diagram")
    hidden = _integers(header.get("hidden", []), "list of hidden items")
    helpers = _typed(header.get("helpers", 0), int, "number of helpers")
    _require(0 <= helpers <= len(hidden), "number of helpers")
    _require(set(range(len(values) - helpers, len(values))) <= set(hidden), "number of helpers")
    return Archive(
        knapsack=header["kind"] == "knapsack",
        sense=header["sense"],
        values=values,
        names=_maybe(lambda names: _each(names, _name, "list of names"), header["names"]),
        constraints=_each(header["constraints"], _constraint, "list of constraints"),
        variables=_integers(header["variables"], "list of variables"),
        order=order,
        within=within,
        family=family,
        result=_maybe(_outcome, header["result"]),
        constant=_number(header.get("constant", 0)),
        quantities=_ranges(
            header.get("quantities", []), len(values), "list of quantities", continuous=set(continuous)
        ),
        encoding=_ranges(header.get("encoding", []), len(values), "encoding", continuous=None),
        hidden=hidden,
        helpers=helpers,
        continuous=continuous,
        tail=tail,
        tolerance=_maybe(_number, header.get("tolerance")),
        fixed={
            name: _number(each)
            for name, each in _typed(header.get("fixed", {}), dict, "list of fixed variables").items()
        },
    )


def _number_entry(number: Exact) -> int | str:
    # 3/1 stays apart from 3: it makes a problem's values come back as floats.
    return number if isinstance(number, int) else f"{number.numerator}/{number.denominator}"


def _number(entry: Any) -> Exact:
    if type(entry) is int:
        return entry
    _require(
        type(entry) is str and bool(re.fullmatch(r"-?[0-9]{1,4000}/[1-9][0-9]{0,3999}", entry)), "number"
    )
    return Fraction(entry)


def _name_entry(name: Any) -> Any:
    if isinstance(name, np.number | np.bool_):
        name = name.item()
    entry: Any = name
    if isinstance(name, tuple):
        return list(map(_name_entry, name))
    if isinstance(name, frozenset):
        return {"frozenset": sorted(map(_name_entry, name), key=json.dumps)}
    if isinstance(name, float):
        entry = {"float": name.hex()}
    elif isinstance(name, bytes):
        entry = {"bytes": name.hex()}
    elif isinstance(name, date):
        entry = {"datetime" if isinstance(name, datetime) else "date": name.isoformat()}
    elif name is None or isinstance(name, str | int):
        return name
    try:
        if entry is not name and _name(entry) == name:  # NaN, or a time in nanoseconds, would not come back
            return entry
    except ValueError:
        pass
    raise TypeError(
        f"the name {name!r:.60} cannot be saved: a saved name is a str, int, float, bytes, date, datetime or "
        "None, or a tuple or frozenset of those. Give the problem other names, or pickle the family"
    )


_NAME_OF_TAG: dict[str, Callable[[Any], Any]] = {
    "frozenset": lambda entries: frozenset(_each(entries, _name, "name")),
    "float": float.fromhex,
    "bytes": bytes.fromhex,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
}


def _name(entry: Any) -> Any:
    if type(entry) is list:
        return tuple(map(_name, entry))
    if type(entry) is not dict:
        _require(type(entry) is not float, "name")
        return entry
    try:
        ((tag, content),) = entry.items()
        return _NAME_OF_TAG[tag](content)
    except (KeyError, ValueError, OverflowError):
        raise ValueError("its name is malformed") from None


def _named_entry(constraint: Rule | Own) -> dict[str, Any]:
    entry = constraint_entry(constraint, _named_entry)
    return entry if constraint.name is None else entry | {"name": constraint.name}


def constraint_entry(
    constraint: Rule | Own, member_entry: Callable[[Rule], Any] | None = None
) -> dict[str, Any]:
    """Return a constraint as it is stored, less its name. Two that were stated alike have equal entries."""
    if isinstance(constraint, Own):
        return {"kind": "own", "name": constraint.name}
    if isinstance(constraint, Requires):
        return {
            "kind": "requires",
            "item": _name_entry(constraint.item),
            "other": _name_entry(constraint.other),
        }
    if isinstance(constraint, Slots):
        slots = [
            [_name_entry(slot), list(map(_name_entry, items))] for slot, items in constraint.slots.items()
        ]
        return {"kind": "slots", "slots": slots}
    entry: dict[str, Any]
    if isinstance(constraint, Holds):
        entry = {
            "kind": "holds",
            "constraints": list(map(member_entry or constraint_entry, constraint.constraints)),
        }
    elif isinstance(constraint, Choose):
        entry = {"kind": "choose", "items": list(map(_name_entry, constraint.items))}
    else:
        assert isinstance(constraint, Linear)
        terms = coefficients_of(constraint)
        entry = {
            "kind": "linear",
            "items": list(map(_name_entry, terms)) if isinstance(terms, dict) else None,
            "coefficients": list(map(_number_entry, terms.values() if isinstance(terms, dict) else terms)),
        }
    least, most = bounds_of(constraint)
    return entry | {
        "at_least": _maybe(_number_entry, least),
        "at_most": _maybe(_number_entry, most),
    }


def _constraint(entry: Any) -> Rule | Own:
    kind = entry["kind"]
    if kind == "own":
        return Own(_typed(entry["name"], str, "constraint"))
    name = _maybe(lambda name: _typed(name, str, "constraint"), entry.get("name"))
    if kind == "requires":
        return Requires(_name(entry["item"]), _name(entry["other"]), name=name)
    if kind == "slots":
        pairs = _each(entry["slots"], lambda pair: _name(_typed(pair, list, "constraint")), "constraint")
        _require(all(len(pair) == 2 for pair in pairs) and len(dict(pairs)) == len(pairs), "constraint")
        return Slots(dict(pairs), name=name)
    _require(kind in ("choose", "linear", "holds"), "constraint")
    bounds = {key: _maybe(_number, entry[key]) for key in ("at_least", "at_most")}
    if kind == "holds":
        return Holds(_each(entry["constraints"], _constraint, "constraint"), **bounds, name=name)
    items = _maybe(lambda items: _each(items, _name, "constraint"), entry["items"])
    if kind == "choose":
        return Choose(items, **bounds, name=name)
    coefficients = _each(entry["coefficients"], _number, "constraint")
    if items is None:
        return Linear(coefficients, **bounds, name=name)
    _require(len(items) == len(set(items)) == len(coefficients), "constraint")
    return Linear(dict(zip(items, coefficients)), **bounds, name=name)


def _diagram_entry(diagram: Diagram) -> dict[str, Any]:
    return {"layers": diagram.layers, "root": diagram.root}


def _diagram(entry: Any, children: Array, columns: int) -> Diagram:
    """Return the diagram at the start of `children`, having checked that every edge leads down."""
    layers = _each(entry["layers"], lambda layer: tuple(_integers(layer, "diagram")), "diagram")
    _require(all(len(layer) == 2 and layer[1] > 0 for layer in layers), "diagram")
    levels, sizes = [level for level, _ in layers], [size for _, size in layers]
    _require(all(deeper > level for deeper, level in zip([columns, *levels], [*levels, -1])), "diagram")
    nodes, root = sum(sizes), _typed(entry["root"], int, "diagram")
    _require(2 * nodes <= len(children) and 0 <= root < nodes + 2, "diagram")
    lo, hi = children[:nodes], children[nodes : 2 * nodes]
    if nodes:
        starts = np.cumsum([0, *sizes[:-1]])
        _require(bool((np.maximum.reduceat(np.maximum(lo, hi), starts) < starts + 2).all()), "diagram")
    return Diagram(layers, lo, hi, root)


def _outcome_entry(outcome: Outcome) -> dict[str, Any]:
    ends = {key: _maybe(_number_entry, getattr(outcome, key)) for key in ("best", "worst", "bound")}
    # Python refuses to write the longest counts in decimal.
    return outcome._asdict() | ends | {"count": f"{outcome.count:x}"}


def _outcome(entry: Any) -> Outcome:
    _require(entry["status"] in _STATUSES and bool(re.fullmatch("[0-9a-f]+", entry["count"])), "result")
    best, worst, bound = (_maybe(_number, entry[key]) for key in ("best", "worst", "bound"))
    in_order = _typed(entry["ties_in_order"], bool, "result")
    return Outcome(entry["status"], int(entry["count"], 16), best, worst, bound, in_order)
