"""The cheapest assignments of a square matrix, beside Murty's method over SciPy."""

import checks
import generators
import peers
from harness import measure_peer
from instances import seeded
from report import cost, finished, speed

COLUMNS = "best 1,000 of", "ours", "Murty's method", "times as fast"


def rows(options):
    cap = options.peer_seconds()
    for n in (10, 50):
        instance = seeded(options, f"assignment, {n} x {n}", generators.assignment, n)
        if options.wants(instance.name):
            us = checks.top_k(instance, 1000, listed=1000, **checks.limited(options.our_seconds()))
            them = measure_peer(
                peers.murty, generators.assignment_costs(options.seed, n), 1000, cap, seconds=cap
            )
            assert us.count == 1000 or not finished(us)
            checks.same_values(us.values, them.values)
            yield instance.name, cost(us), cost(them), speed(us, them)
