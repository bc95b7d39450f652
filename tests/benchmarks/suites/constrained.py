"""A squad and knapsacks with several capacities, beside CP-SAT."""

import statistics

import checks
import generators
import peers
import report
from instances import public, seeded
from public_data import SQUAD

COLUMNS = report.counter_columns("CP-SAT")

# The numbers of capacities and of items, for the seeded instances that stand in.
KNAPSACKS = {
    "WEING7": (2, 105),
    "WEING8": (2, 105),
    "WEISH01": (5, 30),
    "WEISH07": (5, 40),
    "WEISH13": (5, 50),
    "WEISH19": (5, 70),
    "WEISH25": (5, 80),
}


def _instances(options):
    yield public(options, SQUAD, name="the squad") or seeded(options, "a squad", generators.squad, 865)
    for name, (m, n) in KNAPSACKS.items():
        yield public(options, "orlib/mknap2.txt", f"{name}.DAT") or seeded(
            options, f"{n} items, {m} capacities", generators.multidimensional_knapsack, (m, n)
        )


def rows(options):
    pairs = []
    for instance in dict.fromkeys(_instances(options)):  # two sizes are equal, and so are their stand-ins
        if options.wants(instance.name):
            us, ties, them = checks.beside_counter(
                peers.cp_sat, instance, 1000, options, options.peer_seconds()
            )
            pairs.append((us, them))
            yield report.beside_counter(instance.name, us, ties, them)
    if pairs:
        yield report.counter_summary("median", pairs, statistics.median)
