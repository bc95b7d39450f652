"""Taking solutions one at a time, beside Graphillion's iterator."""

from functools import cache

import checks
import ours
import peers
from harness import measure, measure_peer, timed
from instances import pisinger
from report import cost, duration

import kbest_oxidd as kb

COLUMNS = "work", "ours", "against", "ratio"


@cache
def streamed(instance, k):
    run, at_once = measure(ours.stream, instance, k), checks.top_k(instance, k, repeats=1)
    assert (run.count, run.worst_value, run.nodes) == (at_once.count, at_once.worst_value, at_once.nodes)
    return run


def shown(figures, instance, k):
    """Time showing the result of a search that has streamed one solution after its first k."""
    search = kb.Search(instance.problem())
    with timed(figures, "building"):
        search.advance(k)
    next(search)
    with timed(figures):
        search.result()._repr_html_()


def _each(run):
    return f"{run.after_first / run.count * 1e6:.1f} µs"


def rows(options):
    small, medium, large = (pisinger(options, 1, n) for n in (100, 1000, 10000))
    if options.wants(name := f"10^5 solutions, {small.name}"):
        cap = options.peer_seconds()
        us, them = (
            streamed(small, 10**5),
            measure_peer(peers.graphillion_max_iter, small, 200, cap, seconds=cap),
        )
        checks.same_values(us.first, them.values)
        rate, their_rate = us.count / us.seconds, 200 / them.seconds
        yield (
            name,
            f"{cost(us)}; {rate:,.0f} a second",
            "Graphillion `max_iter`, " + (cost(them) if them.over else f"{their_rate:.0f} a second"),
            "" if them.over else f"{rate / their_rate:,.0f} times the rate",
        )

    if options.wants(name := f"10^5 solutions, {large.name}"):
        us, base = streamed(large, 10**5), streamed(small, 10**5)
        yield (
            name,
            f"{cost(us)}; {_each(us)} for each after the first",
            f"ours on 100 items, {_each(base)}",
            f"{us.after_first / base.after_first:.2f} times the time",
        )

    if options.wants(name := f"showing 10^9 solutions and a streamed one, {medium.name}"):
        us = measure(shown, medium, 10**9, repeats=1)
        ratio = f"{us.seconds / us.building:.2f} times the time"
        yield name, cost(us), f"building them, {duration(us.building)}", ratio

    for instance in (small, medium, large):
        if options.wants(name := f"10^6 solutions, {instance.name}"):
            short, long = streamed(instance, 10**5), streamed(instance, 10**6)
            slower, larger = long.seconds / short.seconds, long.peak / short.peak
            ratios = f"{slower:.1f} times the time, {larger:.1f} times the memory"
            yield name, cost(long), f"ours for 10^5, {cost(short)}", ratios
