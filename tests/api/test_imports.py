"""The order that an import gives a new manager, edges as names, and the limits of an import."""

import _thread
import gc
import pickle
import random
import threading
from itertools import islice

import networkx as nx
import pytest
from graphillion import GraphSet, Universe
from oxidd.util import DDDMPFile

import kbest_oxidd as kb


def grid(side):
    """Return a graph that is now Graphillion's weighted universe, and a problem over its edges."""
    graph, rng = nx.grid_2d_graph(side, side), random.Random(side)
    nx.set_edge_attributes(graph, {edge: rng.randint(1, 100) for edge in graph.edges}, "weight")
    Universe.set_universe(list(graph.edges(data="weight")))
    return graph, kb.Problem(
        [length for *_, length in graph.edges(data="weight")], sense="min", names=graph.edges
    )


def order_of(problem):
    return sorted(range(len(problem.variables)), key=problem.manager.var_to_level)


def best_values(problem, theirs, k):
    family = problem.from_graphillion(
        theirs.dumps(), universe=Universe.edge_universe(), memory_limit=200 << 20
    )
    result = kb.top_k(problem.replace(within=family), k)
    back = GraphSet.loads(result.to_graphillion(universe=Universe.edge_universe()))
    assert back == GraphSet([list(solution.names) for solution in result]) and back <= theirs
    return [solution.value for solution in result]


def test_the_shortest_paths_of_a_grid():
    graph, problem = grid(6)
    paths = islice(nx.shortest_simple_paths(graph, (0, 0), (5, 5), "weight"), 200)
    expected = [nx.path_weight(graph, path, "weight") for path in paths]
    assert best_values(problem, GraphSet.paths((0, 0), (5, 5)), 200) == expected
    assert [problem.names[i] for i in order_of(problem)] == [edge[:2] for edge in Universe.edge_universe()]


@pytest.mark.slow
def test_the_lightest_spanning_trees_of_a_grid():
    graph, problem = grid(6)
    expected = [tree.size("weight") for tree in islice(nx.SpanningTreeIterator(graph), 40)]
    assert best_values(problem, GraphSet.trees(is_spanning=True), 40) == expected


@pytest.mark.parametrize(
    ("names", "universe"),
    [
        ([(1, 2), (2, 3)], [(2, 3, 0.5), (1, 2)]),
        ([(1, 2), (2, 3)], [(3, 2, {"weight": 1}), (2, 1, 4)]),
        ([(1, 2, 9), (2, 3, 8)], [(2, 3), (1, 2, 9)]),
        ([(1, 2), (2, 1)], [(2, 1, 5), (1, 2, 5)]),
        ([(1, 2, "a"), (1, 2, "b")], [(1, 2, "b"), (1, 2, "a")]),
        (nx.path_graph("abc").edges, nx.path_graph("cba").edges),
        (nx.path_graph("ab").nodes, ["b", "a"]),
    ],
)
def test_the_forms_of_an_edge(names, universe):
    family = kb.Problem([1, 2], names=names).from_graphillion("5 1 B T\n.\n", universe=universe)
    assert [solution.items for solution in family] == [(1,)]


def test_an_edge_must_name_one_item():
    problem = kb.Problem([1, 2], names=[(1, 2, "a"), (1, 2, "b")])
    for edge in [(1, 2), (2, 1, 7), (1, 3, 7)]:
        with pytest.raises(ValueError, match="no item named"):
            problem.from_graphillion("T\n.\n", universe=[edge])


class Anything:
    def root(self):
        return 0

    def child(self, state, item, take):
        return 0

    def accept(self, state):
        return True


@pytest.mark.parametrize("quantities", [None, 5])
def test_dddmp_orders_only_a_manager_that_is_free_to_be_ordered(tmp_path, quantities):
    path = tmp_path / "top.dddmp"
    source = kb.Knapsack([1, 9, 2, 7, 5], [4, 1, 3, 2, 2], 9, quantities=quantities)
    result = kb.top_k(source, 30)
    result.to_dddmp(path)
    fresh, used = (kb.Knapsack([9, 1, 7, 2, 3], [1, 4, 2, 3, 3], 9, quantities=quantities) for _ in range(2))
    before = order_of(used)
    for problem in (used, pickle.loads(pickle.dumps(used))):
        assert problem.from_dddmp(path) == result and order_of(problem) == before
    assert fresh.from_dddmp(path) == result
    with DDDMPFile(path) as file:
        support = list(file.support_var_order)
    assert [each for each in order_of(fresh) if each in support] == support
    assert [each for each in before if each in support] != support


def test_a_constraint_of_your_own_keeps_index_order():
    problem = kb.Problem([1, 2, 3], [Anything()])
    assert problem.from_graphillion("5 1 B T\n.\n", universe=[2, 1, 0])[0].items == (2,)
    assert order_of(problem) == [0, 1, 2]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["graphillion", "dddmp"])
def test_an_import_that_explodes_is_stopped(tmp_path, form, ctrl_c):
    (_, source), (_, problem), path = grid(7), grid(7), tmp_path / "paths.dddmp"
    dump, universe = GraphSet.paths((0, 0), (6, 6)).dumps(), Universe.edge_universe()
    source.from_graphillion(dump, universe=universe).to_dddmp(path)
    best = kb.top_k(problem, 5)  # the manager is now ordered by length

    def run(**limits):
        if form == "dddmp":
            return problem.from_dddmp(path, **limits)
        return problem.from_graphillion(dump, universe=universe, **limits)

    with pytest.raises(TimeoutError):
        run(time_limit=0.2)
    with pytest.raises(MemoryError):
        run(memory_limit=8 << 20, time_limit=60)
    with pytest.raises(ValueError, match="time_limit must be 0 or more"):
        run(time_limit=-1)
    # Python drops an interrupt that lands in a callback of the garbage collector, and Hypothesis has one.
    gc.disable()
    try:
        threading.Timer(0.2, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            run(time_limit=60)
    finally:
        gc.enable()
    assert kb.top_k(problem, 5) == best


def test_a_long_dump_is_read_in_parts():
    lines = [f"{node} 1 B T" for node in range(1, 200_000)]
    problem = kb.Problem([1])
    assert problem.from_graphillion("\n".join([*lines, "."])).count == 1
    with pytest.raises(ValueError, match="line 200000 is not"):
        problem.from_graphillion("\n".join([*lines, "x", "."]))
