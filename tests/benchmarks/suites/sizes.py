"""Knapsacks of 20 to 500 items, where fixed costs count, with the number of Python calls that we make."""

import cProfile
import pstats

import checks
import generators
import ours
from harness import measure, timed
from instances import Instance, pisinger
from report import cost, speed

import kbest_oxidd as kb

COLUMNS = "work", "ours", "Python calls", "Graphillion", "times as fast"


def counted(figures, instance, k):
    """Count the calls of functions, built-in ones included. That number does not depend on the machine."""
    source, profile = instance.problem(), cProfile.Profile()
    with timed(figures):
        profile.runcall(lambda: kb.top_k(ours.restated(source), k))
    figures.update(calls=pstats.Stats(profile).total_calls)


def calls(instance, k):
    return f"{measure(counted, instance, k, repeats=1).calls:,}"


def twenty_items():
    return kb.paper.random_knapsack(20, seed=0)


def instances(options):
    for size, seeds in ((100, 3), (500, 1)):
        for kind in (1, 2, 3):
            if size == 100 and options.data:
                yield pisinger(options, kind, size)
            for seed in range(options.seed, options.seed + seeds):
                name = f"like knapPI_{kind}_{size} (seed {seed})"
                yield Instance(name, generators.pisinger_knapsack, (seed, size, kind))


def rows(options):
    for k in (10, 1000):
        if options.wants(name := f"best {k:,} of 20 items"):
            yield name, cost(measure(ours.small, k, repeats=2)), calls(Instance(name, twenty_items), k)
    for instance in instances(options):
        if options.wants(name := f"best 10^6, {instance.name}"):
            us = checks.top_k(instance, 10**6)
            everything = checks.top_k(instance, 10**6, repeats=1, ties="all")
            assert (us.count, us.worst_value) == (min(10**6, everything.count), everything.worst_value), name
            them = checks.graphillion(instance, everything, options.peer_seconds())
            yield name, cost(us), calls(instance, 10**6), cost(them), speed(us, them)
