"""A damaged file is refused by name, and a failed save leaves the previous file whole."""

import hashlib
import json
import os
import signal
import stat
import struct
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import in_order, listed, sets_of, zdd_of

import kbest_oxidd as kb

KNAPSACK, PROBLEM = (
    (Path(__file__).parents[1] / "fixtures" / f"{name}-v1.kbest").read_bytes()
    for name in ("knapsack", "problem")
)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits or file types")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("faults") / "damaged.kbest"


def unpacked(content):
    """Return the header and the children of a file, going by docs/saving.md alone."""
    header_bytes, node_bytes = struct.unpack_from("<QQ", content, 16)
    children = struct.unpack_from(f"<{node_bytes // 4}I", content, 32 + header_bytes)
    return json.loads(content[32 : 32 + header_bytes]), list(children)


def packed(header, children, version=1):
    text = header if isinstance(header, bytes) else json.dumps(header, separators=(",", ":")).encode()
    lengths = struct.pack("<QQQ", version, len(text), 4 * len(children))
    content = b"\x89KBEST\r\n" + lengths + text + struct.pack(f"<{len(children)}I", *children)
    return content + hashlib.sha256(content).digest()


def assert_refused(path, content, message):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=rf"cannot load .*damaged\.kbest: .*({message})"):
        kb.load(path)


def test_what_is_written_has_the_documented_layout(path):
    kb.Problem([1, 0.5], names=["a", "b"]).family([["b"]]).save(path)
    header, children = unpacked(path.read_bytes())
    assert packed(header, children) == path.read_bytes()
    assert (header["values"], header["names"], header["result"]) == ([1, "1/2"], ["a", "b"], None)
    assert (header["family"], children) == ({"layers": [[header["order"].index(1), 1]], "root": 2}, [0, 1])


def test_every_cut_is_refused(path):
    for size in range(len(KNAPSACK)):
        assert_refused(path, KNAPSACK[:size], "cut short" if size else "empty")


def test_every_altered_byte_is_refused(path):
    for at in range(len(KNAPSACK)):
        content = bytearray(KNAPSACK)
        content[at] ^= 1 << at % 8
        assert_refused(path, content, "altered")
    assert_refused(path, KNAPSACK + b"\n", "altered")


def test_other_files_and_later_versions_are_told_apart(path):
    assert_refused(path, b"name,value,weight\n" * 9, "not a file written by save")
    assert_refused(path, packed(b"whatever it will hold", [], version=5), "version 5, which needs a later")


def places_in(entry, way=()):
    yield way
    if isinstance(entry, dict | list):
        for key in entry if isinstance(entry, dict) else range(len(entry)):
            yield from places_in(entry[key], (*way, key))


def with_entry(content, way, new):
    """Return the file with a correct checksum and another entry; `...` removes it."""
    parts = entry = list(unpacked(content))
    for key in way[:-1]:
        entry = entry[key]
    if new is ...:
        del entry[way[-1]]
    else:
        entry[way[-1]] = new
    return packed(*parts)


@pytest.mark.parametrize(
    ("way", "new", "message"),
    [
        ((0,), b"[" * 100_000, "header is malformed"),
        ((0,), b"\xff", "header is malformed"),
        ((0, "sense"), ..., "lacks 'sense'"),
        ((0, "sense"), "min", "holds another problem"),
        ((0, "values", 0), "1e999999999", "number is malformed"),
        ((0, "values", 0), "1/0", "number is malformed"),
        ((0, "values", 0), 10**500, "limit of 400 digits"),
        ((0, "values", 0), 7, "not those of its diagram"),
        ((0, "names", 0), "map", "repeats"),
        ((0, "order", 0), 1, "level order"),
        ((0, "variables", 0), 10**12, r"variables\[0\]"),
        ((0, "variables", 0), 1, "repeats"),
        ((0, "family", "layers", 0, 0), 4, "diagram"),
        ((0, "family", "layers", 0, 0), 0, "diagram"),
        ((0, "family", "layers", 0, 1), 10**12, "diagram"),
        ((0, "family", "root"), -1, "diagram"),
        ((0, "result", "count"), "4", "not those of its diagram"),
        ((0, "result", "status"), "fine", "result"),
        ((1, 0), 2, "diagram"),
        ((1, -1), 2**32 - 1, "diagram"),
        ((1, -1), ..., "diagram"),
    ],
    ids=lambda part: repr(part)[:30],
)
def test_bad_contents_under_a_correct_checksum_are_refused(path, way, new, message):
    assert_refused(path, with_entry(KNAPSACK, way, new), message)


ODD_ENTRIES = st.integers(-1, 9) | st.sampled_from(
    [..., None, True, 1.5, 10**12, 10**500, "", "z", "7/2", "own", [], [[]], [1, 1], {}, {"date": 1}]
)


@st.composite
def forgeries(draw):
    content = draw(st.sampled_from([KNAPSACK, PROBLEM]))
    if draw(st.booleans()):  # a plain family has no count to betray a change of its diagram
        content = with_entry(content, (0, "result"), None)
    header, children = unpacked(content)
    if draw(st.integers(0, 3)) == 0:
        return with_entry(content, (1, draw(st.integers(0, len(children) - 1))), draw(st.integers(0, 12)))
    key = draw(st.sampled_from(list(header)))
    return with_entry(
        content, draw(st.sampled_from(list(places_in(header[key], (0, key))))), draw(ODD_ENTRIES)
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:an integer always means")
@settings(max_examples=600)
@given(forgeries())
def test_any_contents_give_the_family_that_they_spell_or_a_clear_error(path, content):
    path.write_bytes(content)
    try:
        family = kb.load(path)
    except ValueError as error:
        assert str(error).startswith(f"cannot load {path}: ")
        return
    header, children = unpacked(content)
    items = [header["order"][level] for level, size in header["family"]["layers"] for _ in range(size)]
    children, sets = children[len(children) - 2 * len(items) :], [set(), {()}]
    for item, lo, hi in zip(items, children, children[len(items) :]):
        sets.append(sets[lo] | {tuple(sorted((item, *rest))) for rest in sets[hi]})
    problem, expected = family.problem, sets[header["family"]["root"]]
    assert family.zdd == zdd_of(problem.manager, problem.variables, expected)
    assert (family.count, listed(family)) == (len(expected), in_order(problem, expected))


SAVE_WITH_LITTLE_ROOM = """
import resource, signal, sys
import kbest_oxidd as kb

family = kb.Problem(range(2000)).family([range(2000)])
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[3]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
getattr(family, sys.argv[2])(sys.argv[1])
"""


def save_with_little_room(target, method, signal_action):
    """Past the limit on file size, the system kills the writer, or fails the write as on a full disk."""
    target.write_bytes(KNAPSACK)
    command = [sys.executable, "-B", "-c", SAVE_WITH_LITTLE_ROOM, target, method, signal_action]
    return subprocess.run(command, capture_output=True, text=True)


@posix
def test_killed_in_the_middle_of_a_save(tmp_path):
    target = tmp_path / "result.kbest"
    assert save_with_little_room(target, "save", "SIG_DFL").returncode == -signal.SIGXFSZ
    assert [file.stat().st_size for file in tmp_path.glob(".result.kbest.*.tmp")] == [10_000]
    assert target.read_bytes() == KNAPSACK
    kb.Problem([1]).family([[0]]).save(target)
    assert sets_of(kb.load(target).zdd, [0]) == {(0,)}


@pytest.mark.slow
@posix
@pytest.mark.parametrize("method", ["save", "to_dddmp"])
def test_out_of_room(tmp_path, method):
    target = tmp_path / "result"
    error = save_with_little_room(target, method, "SIG_IGN").stderr.splitlines()[-1]
    assert error.startswith("OSError") and error.endswith(f"'{target}'")
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_bytes() == KNAPSACK


@pytest.fixture(scope="module")
def family():
    return kb.Problem([1, 2]).family([[0], [1]])


def test_the_bytes_are_on_the_disk_before_they_take_the_name(tmp_path, monkeypatch, family):
    target, seen = tmp_path / "result", []
    monkeypatch.setattr(os, "fsync", lambda file: seen.append((os.fstat(file).st_size, target.exists())))
    family.save(target)
    assert seen[0] == (target.stat().st_size, False)


def test_ctrl_c_during_a_save_leaves_nothing_behind(tmp_path, monkeypatch, family, ctrl_c):
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        family.save(tmp_path / "result")
    assert not list(tmp_path.iterdir())


def test_a_path_that_cannot_be_written_is_named(tmp_path, family):
    for target in (tmp_path, tmp_path / "absent" / "result"):
        with pytest.raises(OSError) as caught:
            family.save(target)
        assert caught.value.filename == str(target)


@posix
def test_a_link_is_followed_and_permissions_are_kept(tmp_path, family):
    target, link = tmp_path / ("long" * 63), tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    family.save(link)
    assert link.is_symlink() and stat.S_IMODE(target.stat().st_mode) == 0o600
    assert kb.load(target) == family


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path, path, family):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        family.save(pipe)
        path.write_bytes(reader.read())
    assert pipe.is_fifo() and kb.load(path) == family


@pytest.mark.parametrize("method", ["save", "to_dddmp"])
@pytest.mark.parametrize("ending", [os.sep, "//", "/.", "/inner/.."])
def test_a_path_that_can_only_name_a_folder_is_refused(tmp_path, family, method, ending):
    (old := tmp_path / "old").write_bytes(KNAPSACK)
    for target in (f"{old}{ending}", f"{tmp_path / 'new'}{ending}"):
        with pytest.raises(IsADirectoryError) as caught:
            getattr(family, method)(target)
        assert caught.value.filename == target
    assert list(tmp_path.iterdir()) == [old] and old.read_bytes() == KNAPSACK


def test_an_empty_path_is_refused(family):
    with pytest.raises(FileNotFoundError):
        family.save("")


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root may give a file away")
@pytest.mark.parametrize(("may_give", "owner"), [("both", (123, 456)), ("group", (0, 456)), ("none", (0, 0))])
def test_the_owner_and_the_group_are_kept_where_they_can_be(tmp_path, monkeypatch, family, may_give, owner):
    def fchown(descriptor, user, group):
        if may_give == "none" or (may_give == "group" and user != -1):
            raise PermissionError
        os.chown(descriptor, user, group)

    (target := tmp_path / "result").touch(0o640)
    os.chown(target, 123, 456)
    monkeypatch.setattr(os, "fchown", fchown)
    family.save(target)
    new = target.stat()
    assert (new.st_uid, new.st_gid, stat.S_IMODE(new.st_mode)) == (*owner, 0o640)
    assert kb.load(target) == family
