"""Eleven 0/1 programs of MIPLIB 3, beside SCIP. It needs the public instances."""

import checks
import peers
import report
from instances import Instance, Reference, has, table
from linear import shuffled

import kbest_oxidd as kb
from suites import Skipped

COLUMNS = report.counter_columns("SCIP")
NAMES = (
    *("p0033", "lseu", "stein27", "p0201", "enigma", "mod008"),
    *("p0282", "stein45", "l152lav", "mod010", "p0548"),
)


def read(path, seed):
    return kb.read(path) if seed is None else shuffled(kb.read(path), seed)


def _references(options, name):
    for row in table(options, "miplib/top_1000.csv", f"{name}."):
        with_ties = int(row["count_with_all_ties"]) if row["count_with_all_ties"] else None
        return {1000: Reference(int(row["best"]), int(row["worst"]), with_ties)}
    return {}


def rows(options):
    files = {name: file for name in NAMES if has(options, file := f"miplib/{name}.mps.gz")}
    if not files:
        raise Skipped(
            "Its models come from practice, so seeded ones cannot stand in; the suite `models` has those. "
            "It needs files such as miplib/p0033.mps.gz in the folder that --data names."
        )
    for order, seed in (("as given", None), ("shuffled", options.seed)):
        pairs = []
        for name, file in files.items():
            instance = Instance(
                f"{name}, {order}", read, (options.data / file, seed), _references(options, name)
            )
            if options.wants(instance.name):
                us, ties, them = checks.beside_counter(
                    peers.scip, instance, 1000, options, options.peer_seconds()
                )
                pairs.append((us, them))
                yield report.beside_counter(instance.name, us, ties, them)
        if pairs:
            yield report.counter_summary(f"geometric mean, {order}", pairs)
