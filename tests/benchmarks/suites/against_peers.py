"""Knapsacks and grid paths, beside Graphillion and the paper's algorithm."""

import checks
import ours
import peers
from harness import measure, measure_peer
from instances import pisinger
from report import cost, duration, speed

COLUMNS = "work", "ours", "against", "theirs", "times as fast"


def rows(options):
    cap = options.peer_seconds()
    for instance in (pisinger(options, kind, n) for n in (1000, 100) for kind in (1, 2, 3)):
        if options.wants(name := f"best 10^6, {instance.name}"):
            us, everything = (
                checks.top_k(instance, 10**6),
                checks.top_k(instance, 10**6, repeats=1, ties="all"),
            )
            assert (us.count, us.worst_value) == (min(10**6, everything.count), everything.worst_value), name
            them = checks.graphillion(instance, everything, cap)
            yield name, cost(us), "Graphillion `cost_le`, `cost_ge`", cost(them), speed(us, them)

    instance = pisinger(options, 1, 1000)
    if options.wants(name := f"best 1,000, {instance.name}"):
        us = checks.top_k(instance, 1000, listed=1000)
        them = measure(ours.paper, instance, 1000, cap, seconds=cap)
        if not them.killed:
            checks.same_values(us.values, them.values)
        yield name, cost(us), "`kb.paper.search`", cost(them), speed(us, them)

    if options.wants(name := f"best 10^9, {instance.name}"):
        us, bare = checks.top_k(instance, 10**9), measure_peer(ours.floor, instance, 10**9, repeats=3)
        assert bare.count == us.count
        yield name, cost(us), "a bare `make_node` loop", duration(bare.seconds), speed(us, bare)

    if options.wants(name := "shortest 1,000 paths, 8 x 8 grid"):
        cap = options.peer_seconds(600)
        them = measure_peer(peers.graphillion_min_iter, 8, 1000, cap, seconds=cap)
        us = measure(ours.within, them.dump, them.lengths, 1000)
        assert len(us.values) == 1000
        checks.same_values(us.values, them.values)
        yield name, cost(us), "Graphillion `min_iter`", cost(them), speed(us, them)
