"""The best 10 and the best 200,000 of general models, beside another checkout of this library."""

import sys
from pathlib import Path
from unittest.mock import patch

import checks
import generators
import ours
from harness import measure
from instances import Instance, has, seeded
from report import average_speed, cost, finished, speed

import kbest_oxidd as kb
from suites import Skipped, miplib

COLUMNS = "work", "ours", "the other checkout", "times as fast"


def add_arguments(parser):
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="the checkout to compare with")


def _top_k(figures, folder, *arguments):
    assert Path(kb.__file__).is_relative_to(folder)
    ours.top_k(figures, *arguments)
    figures["timed_out"] = figures["status"] == "time_limit"


def _theirs(options, instance, k):
    folder, cap = options.release.resolve(), options.peer_seconds()
    with patch.object(sys, "path", [str(folder), *sys.path]):  # a new process begins with this path
        return measure(_top_k, folder, instance, k, checks.limited(cap), seconds=cap)


def rows(options):
    if options.release is None or not (options.release / "kbest_oxidd").is_dir():
        raise Skipped("It needs another checkout of this library, whose folder --release names.")
    textbook = [
        seeded(options, name, make, size) for name, make, (_, size) in generators.models(options.seed)
    ]
    files = {name: file for name in miplib.NAMES if has(options, file := f"miplib/{name}.mps.gz")}
    public = [Instance(name, kb.read, (options.data / file,)) for name, file in files.items()]
    for k, instances in ((10, public + textbook), (200_000, textbook)):
        pairs = []
        for instance in instances:
            if options.wants(name := f"best {k:,} of {instance.name}"):
                us = checks.top_k(instance, k, **checks.limited(options.our_seconds()))
                them = _theirs(options, instance, k) if finished(us) else None
                if finished(them):
                    assert (us.count, us.worst_value) == (them.count, them.worst_value), name
                pairs.append((us, them))
                yield name, cost(us), cost(them) if them else "not run", speed(us, them)
        if pairs:
            complete = f"{sum(finished(us) for us, _ in pairs)} of {len(pairs)} complete"
            yield f"**best {k:,}, geometric mean**", complete, "", average_speed(pairs)
