"""DDDMP and Graphillion's dumps, against the libraries that they come from."""

import re

import pytest
from graphillion import GraphSet, setset
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import in_order, listed, manager_in, places, sets_of, subsets, zdd_of
from oxidd.bdd import BDDManager
from oxidd.util import DDDMPFile, DDDMPVersion

import kbest_oxidd as kb

NAMES = ["a b", "c", "d", "e", "f", "g"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("exchange") / "family.dddmp"


@st.composite
def families(draw):
    """Return a problem in a shuffled manager with extra variables, and some sets of its items."""
    n = draw(st.integers(1, len(NAMES)))
    problem = kb.Problem(range(n), names=NAMES[:n], **draw(places(n))())
    return problem, draw(st.sets(st.sampled_from(subsets(n))))


@settings(max_examples=60)
@given(families())
def test_oxidd_imports_our_dddmp(path, case):
    problem, sets = case
    family = problem.family(sets)
    family.to_dddmp(path)
    with DDDMPFile(path) as file:
        assert problem.manager.import_dddmp(file) == [family.zdd]
    with DDDMPFile(path) as file:
        fresh = manager_in(range(file.num_vars))
        if file.num_support_vars > 1:
            fresh.set_var_order(file.support_var_order)
        assert sets_of(fresh.import_dddmp(file)[0], problem.variables) == sets


@settings(max_examples=60)
@given(families(), st.data(), st.sampled_from([DDDMPVersion.V2_0, DDDMPVersion.V3_0]), st.booleans())
def test_we_read_the_dddmp_of_oxidd_in_any_order(path, case, data, version, named):
    problem, sets = case
    other = manager_in(data.draw(st.permutations(range(problem.manager.num_vars()))))
    for variable in range(other.num_vars() * named):
        other.set_var_name(variable, f"é{variable}")
    other.export_dddmp_with_names(path, [(zdd_of(other, problem.variables, sets), "f")], version=version)
    family = problem.from_dddmp(path)
    assert family.zdd == zdd_of(problem.manager, problem.variables, sets)
    assert listed(family) == in_order(problem, sets)


@settings(max_examples=60)
@given(families(), st.data())
def test_graphillion_both_ways_in_any_universe(case, data):
    problem, sets = case
    unused = {NAMES[i] for i in range(len(problem.names)) if not any(i in items for items in sets)}
    universe = [name for name in data.draw(st.permutations(problem.names)) if name not in unused - {"a b"}]
    setset.set_universe(universe)
    theirs, ours = setset([{NAMES[i] for i in items} for items in sets]), problem.family(sets)
    assert setset([]).loads(ours.to_graphillion(universe=universe)) == theirs
    assert problem.from_graphillion(theirs.dumps(), universe=universe).zdd == ours.zdd


def test_the_default_universe_is_index_order():
    problem = kb.Knapsack([1, 9, 2, 7], [4, 1, 3, 2], 6, names=NAMES[:4])
    result = kb.top_k(problem, 5)
    setset.set_universe(NAMES[:4])
    theirs = setset([set(solution.names) for solution in result])
    assert setset([]).loads(result.to_graphillion()) == theirs
    assert problem.from_graphillion(theirs.dumps()) == result


def test_the_shortest_paths_of_a_graph_set():
    edges = [(a, a + step) for a in range(9) for step in (1, 3) if a + step < 9 and (step == 3 or a % 3 < 2)]
    GraphSet.set_universe(edges)
    paths, universe = GraphSet.paths(0, 8), GraphSet.universe()
    lengths = {edge: 2**i for i, edge in enumerate(edges)}
    problem = kb.Problem(list(lengths.values()), sense="min", names=edges)
    result = kb.top_k(problem.replace(within=problem.from_graphillion(paths.dumps(), universe=universe)), 5)
    shortest = sorted(paths, key=lambda path: sum(map(lengths.get, path)))[:5]
    assert [set(solution.names) for solution in result] == list(map(set, shortest))
    assert GraphSet.loads(result.to_graphillion(universe=universe)) == GraphSet(shortest)


DDDMP = """.ver DDDMP-2.0
.mode A
.varinfo 4
.nnodes 5
.nvars 3
.nsuppvars 3
.ids 0 1 2
.permids 1 2 0
.nroots 1
.rootids 5
.nodes
1 E 0 0
2 B 0 0
3 2 2 2
4 1 2 1
5 0 4 3
.end
"""
DUMP = "4 2 T T\n7 3 B T\n9 1 4 7\n.\n"
SETS = {(), (1,), (0, 2)}


@pytest.fixture(scope="module")
def problem():
    return kb.Problem([1, 2, 3])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", " \n\n\t"])
def test_text_as_editors_leave_it(path, problem, encoding, line_end):
    path.write_bytes(f"# a comment\n{DDDMP}".replace("\n", line_end).encode(encoding))
    assert sets_of(problem.from_dddmp(path).zdd, range(3)) == SETS
    assert sets_of(problem.from_graphillion(DUMP.replace("\n", line_end)).zdd, range(3)) == SETS


def test_dddmp_with_an_extra_field_a_node(path, problem):
    path.write_text(re.sub(r"(?m)^(\d) ", r"\1 x ", DDDMP).replace(".varinfo 4", ".varinfo 3"))
    with DDDMPFile(path) as file:
        assert sets_of(manager_in([2, 0, 1]).import_dddmp(file)[0], range(3)) == SETS
    assert sets_of(problem.from_dddmp(path).zdd, range(3)) == SETS


def test_nodes_that_are_redundant_or_unreachable_are_reduced_away(problem):
    dump = "1 3 B T\n2 3 B T\n3 2 1 B\n4 2 T T\n5 1 3 2\n.\n"
    assert problem.from_graphillion(dump).zdd == zdd_of(problem.manager, range(3), [(2,), (0, 2)])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (DDDMP, "", "not a DDDMP file"),
        (".mode A", ".mode B", "text mode"),
        (".mode A", ".mode A\n.nnodes 5", "line 5 repeats '.nnodes'"),
        (".mode A", "mode A", "line 2 is not a header entry"),
        (".nnodes 5", ".nnodes 1000000000000", "1000000000000, but it lists 5"),
        (".nnodes 5", ".nnodes " + "9" * 5000, "needs .nnodes"),
        (".nsuppvars 3", ".nsuppvars 1000000000000", "needs .ids with"),
        (".ids 0 1 2", ".ids 0 1 3", "variable 3, which is not one of the 3 items"),
        (".ids 0 1 2", ".ids 0 1 1", "must ascend"),
        (".permids 1 2 0", ".permids 1 1 0", "must not repeat"),
        (".nroots 1\n.rootids 5", ".nroots 2\n.rootids 5 4", "2 diagrams"),
        (".rootids 5", ".rootids -5", "needs .rootids"),
        (".rootids 5", ".rootids 6", "node 6 is referred to"),
        ("2 B 0 0", "2 B 1 1", "line 13 is not a ZDD node"),
        ("5 0 4 3", "5 0 -4 3", "line 16 is not a ZDD node"),
        ("5 0 4 3", "5 0 5 3", "node 5 has a child whose variable"),
        ("5 0 4 3", "5 3 4 3", "node 5 has a variable that is not among the 3"),
        ("4 1 2 1", "3 1 2 1", "node 3 is listed twice"),
        (".end\n", "", "cut short"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_dddmp_file_is_refused_by_name(path, problem, old, new, message):
    path.write_text(DDDMP.replace(old, new))
    with pytest.raises(ValueError, match=f"family.dddmp: .*{message}"):
        problem.from_dddmp(path)


def test_a_bdd_is_not_taken_for_a_zdd(path, problem):
    manager = BDDManager(64, 64, 1)
    manager.add_vars(3)
    manager.export_dddmp(path, [manager.var(0) | manager.var(2)])
    with pytest.raises(ValueError, match="holds a BDD"):
        problem.from_dddmp(path)


@pytest.mark.parametrize(
    ("dump", "message"),
    [
        ("", "cut short"),
        (DUMP[:-2], "cut short"),
        (".\n", "no nodes"),
        (DUMP + DUMP, "line 4 is not"),
        ("1 0 B T\n.", "line 1 is not"),
        ("1 4 B T\n.", "node 1 has a variable that is not among the 3"),
        ("1 1 B T\n2 2 B 1\n.", "node 2 has a child whose variable"),
        ("1 1 B 8\n.", "node 8 is referred to"),
    ],
)
def test_a_bad_dump_is_refused(problem, dump, message):
    with pytest.raises(ValueError, match=f"Graphillion dump: .*{message}"):
        problem.from_graphillion(dump)


def test_bad_arguments(problem):
    family = problem.family([(0, 2)])
    with pytest.raises(ValueError, match="universe lacks the item 2"):
        family.to_graphillion(universe=[1, 0])
    with pytest.raises(ValueError, match=r"universe\[2\] repeats universe\[0\]"):
        family.to_graphillion(universe=[0, 2, 0])
    with pytest.raises(ValueError, match=r"universe\[1\]: there is no item named 'x'"):
        problem.from_graphillion(DUMP, universe=[0, "x"])
    with pytest.raises(TypeError, match="universe must be a flat sequence"):
        family.to_graphillion(universe={0, 1, 2})
    with pytest.raises(TypeError, match="dump must be the text"):
        problem.from_graphillion(DUMP.encode())


@st.composite
def edited(draw, text):
    tokens = re.split(r"(\s)", text)
    words = st.sampled_from([*tokens, *"0123459", "-1", "9" * 18, "9" * 19, "1e9", "٣", "\0"])
    for at, word in draw(st.lists(st.tuples(st.integers(0, len(tokens) - 1), words), min_size=1, max_size=2)):
        tokens[at] = word
    return "".join(tokens)


def spelled_out(nodes, node):
    """Return the sets under a node of {id: sets of a terminal, or (item, lo, hi)}."""
    if isinstance(nodes[node], set):
        return nodes[node]
    item, lo, hi = nodes[node]
    return spelled_out(nodes, lo) | {tuple(sorted((item, *rest))) for rest in spelled_out(nodes, hi)}


@settings(max_examples=300)
@given(edited(DUMP))
def test_an_edited_dump_is_read_as_it_stands_or_refused(problem, dump):
    try:
        family = problem.from_graphillion(dump)
    except ValueError as error:
        assert str(error).startswith("cannot read the Graphillion dump: ")
        return
    rows = [line.split() for line in dump.splitlines() if len(line.split()) == 4]
    nodes = {"B": set(), "T": {()}} | {node: (int(place) - 1, lo, hi) for node, place, lo, hi in rows}
    assert family.zdd == zdd_of(problem.manager, range(3), spelled_out(nodes, rows[-1][0]))


@settings(max_examples=400)
@given(edited(DDDMP))
def test_an_edited_dddmp_file_is_read_as_it_stands_or_refused(path, problem, text):
    path.write_text(text, encoding="utf-8")
    try:
        family = problem.from_dddmp(path)
    except ValueError as error:
        assert str(error).startswith(f"cannot read {path}: ")
        return
    lines = {key: rest for key, *rest in filter(None, map(str.split, text.splitlines()))}
    items = [item for _, item in sorted(zip(map(int, lines[".permids"]), map(int, lines[".ids"])))]
    terminals = {"E": set(), "B": {()}}
    nodes = {
        key: terminals[row[0]] if row[0] in terminals else (items[int(row[0])], row[2], row[1])
        for key, row in lines.items()
        if key.isdigit()
    }
    assert family.zdd == zdd_of(problem.manager, range(3), spelled_out(nodes, lines[".rootids"][0]))
