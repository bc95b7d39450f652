"""Version 2 of the file format: its fixtures open, it is used only where needed, and faults are refused."""

import hashlib
import json
import math
import struct
from itertools import product
from pathlib import Path

import pytest

import kbest_oxidd as kb

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_version_2_knapsack_opens():
    result = kb.load(FIXTURES / "knapsack-v2.kbest")
    problem = result.problem
    assert type(problem) is kb.Knapsack
    assert (problem.values, problem.weights, problem.capacity) == ((7, 10, 1), (2, 3, 1), 13)
    assert (problem.names, problem.quantities) == (("rice", "beans", "salt"), (5, math.inf, 1))
    assert [(each.value, each.quantities) for each in result] == [
        (45, {"rice": 5, "beans": 1}),
        (44, {"rice": 2, "beans": 3}),
    ]
    assert (result.status, result.bound) == ("complete", 42)
    values = [
        7 * r + 10 * b + s for r, b, s in product(range(6), range(5), range(2)) if 2 * r + 3 * b + s <= 13
    ]
    assert [each.value for each in kb.Search.resume(result).advance(999)] == sorted(values, reverse=True)


def test_a_version_2_problem_with_every_feature_opens():
    result = kb.load(FIXTURES / "problem-v2.kbest")
    problem = result.problem
    assert (problem.values, problem.constant, problem.sense) == ((1, 10, 100, 1000, 0), 0.5, "min")
    assert (problem.quantities, problem.hidden) == ((6, (-2, 2), 1, 1, 2), (4,))
    slots, holds, _ = problem.constraints
    assert slots.slots == {"left": ("c", "d"), ("right", 1): (3, "h")}
    assert list(map(repr, holds.constraints)) == ["Choose(['a'], at_least=4)", "Requires('c', 'd')"]
    solutions = {
        (a, b, c, d, 0)
        for a, b, c, d, h in product(range(7), range(-2, 3), range(2), range(2), range(3))
        if (c, d, h) in {(1, 1, 0), (1, 0, 1), (0, 1, 1)} and (a >= 4) + (c <= d) == 1 and a + b - h <= 5
        if (a, b) != (4, -2)  # what `within` leaves out
    }
    expected = sorted(map(list, solutions), key=lambda counts: counts[::-1])
    assert result.to_numpy().tolist() == expected[:4] and result.best_value == 85.5
    assert kb.Search.resume(result).advance(999).to_numpy().tolist() == expected


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({}, 1),
        ({"quantities": 1, "hidden": [], "constant": 0}, 1),
        ({"quantities": [1, 0]}, 2),
        ({"hidden": [1]}, 2),
        ({"constant": 3}, 2),
        ({"constraints": [kb.Holds([], at_most=0)]}, 2),
        ({"constraints": [kb.Slots({"a": [0]})]}, 2),
    ],
)
def test_a_file_has_the_lowest_version_that_holds_it(options, version, tmp_path):
    kb.top_k(kb.Problem([1, 0], **options), 2).save(tmp_path / "saved")
    assert struct.unpack_from("<Q", (tmp_path / "saved").read_bytes(), 8) == (version,)


def forged(path, way, new):
    """Write the fixture with one entry of its header changed, under a correct checksum."""
    content = (FIXTURES / "problem-v2.kbest").read_bytes()
    size, nodes = struct.unpack_from("<QQ", content, 16)
    entry = header = json.loads(content[32 : 32 + size])
    for key in way[:-1]:
        entry = entry[key]
    entry[way[-1]] = new
    text = json.dumps(header).encode()
    content = content[:16] + struct.pack("<QQ", len(text), nodes) + text + content[32 + size : -32]
    path.write_bytes(content + hashlib.sha256(content).digest())
    return path


@pytest.mark.parametrize(
    ("way", "new", "message"),
    [
        (["quantities", 0], [0, 0], "quantities is malformed"),
        (["quantities", 0], [9, 0, 6], "quantities is malformed"),
        (["quantities", 0], [0, 7, 6], "quantities is malformed"),
        (["quantities", 0], [0, 0, 60], "hold only 0 to 6"),
        (["encoding", 0], [0, 0, None], "encoding is malformed"),
        (["encoding", 0], [0, 3, 3], "encoding is malformed"),
        (["encoding", 0], [0, 0, 10**300], "level order is malformed"),
        (["encoding", 0], [0, 0, 7], "not those of its diagram"),
        (["hidden"], [5], "no item with index 5"),
        (["hidden"], [2, 4], "length of tails is malformed"),
        (["constant"], 1, "not those of its diagram"),
        (["constraints", 0, "slots", 0], ["left"], "constraint is malformed"),
        (["constraints", 0, "slots", 0], ["left", "cd"], "malformed"),
        (["constraints", 1, "constraints", 0], {"kind": "own", "name": "X"}, "malformed"),
    ],
)
def test_bad_contents_are_refused(way, new, message, tmp_path):
    with pytest.raises(ValueError, match=f"cannot load .*{message}"):
        kb.load(forged(tmp_path / "forged", way, new))
