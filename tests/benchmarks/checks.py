"""Measure a query or a peer, and compare the answers. The comparisons are outside every clock."""

import math

import ours
import peers
from harness import GB, measure, measure_peer


def top_k(instance, k, *, listed=0, repeats=math.inf, **options):
    """Measure `kb.top_k`, and compare it with the instance's reference answer if there is one."""
    seconds = options.get("time_limit", 180)
    run = measure(ours.top_k, instance, k, options, listed, seconds=seconds, repeats=repeats)
    assert not run.killed, f"{instance.name} had to be killed after {run.over}"
    if known := instance.references.get(k):
        assert not run.count or run.best_value == known.best, (instance.name, run)
        if run.status == "complete":
            assert run.worst_value == known.worst, (instance.name, run)
            if options.get("ties") == "all":
                assert run.count == known.with_ties or known.with_ties is None, (instance.name, run)
            else:
                assert run.count == min(k, known.with_ties or k), (instance.name, run)
    return run


def limited(seconds, memory=4 * GB):
    """Return the options that keep a query within a time, and its whole process within a size."""
    return {"time_limit": seconds, "memory_limit": int(memory * 0.95)}


def within_limits(seconds, work, *arguments):
    """Measure work of ours whose last argument is the limits of its queries, which it must keep by itself."""
    run = measure(work, *arguments, limited(seconds), seconds=seconds)
    assert not run.killed, f"it had to be killed after {run.over}"
    return run


def same_count(instance, everything, them):
    """A peer that had our k-th value must count our solutions with all ties, or fewer if it was stopped."""
    if not them.killed and everything.status == "complete":
        agree = them.count <= everything.count if them.over else them.count == everything.count
        assert agree, f"{instance.name}: we count {everything.count}, and the peer counts {them.count}"


def same_values(mine, theirs, tolerance=1e-9):
    """The lists must agree, to rounding, as far as both go: either side may have been stopped."""
    for rank, (a, b) in enumerate(zip(mine, theirs)):
        assert abs(a - b) <= tolerance, f"at rank {rank} we have {a}, and the peer has {b}"


def graphillion(instance, everything, cap):
    """Measure Graphillion on a knapsack, down to the worst value of our run with all ties."""
    them = measure_peer(peers.graphillion_threshold, instance, everything.worst_value, seconds=cap)
    same_count(instance, everything, them)
    return them


def beside_counter(peer, instance, k, options, cap):
    """Return our run for the best k, our run with all ties, and the run of a peer that counts them.

    The peer gets the k-th value from the reference or from us; without it, its run is None. The run
    with all ties is None if we did not finish, or if there is no finished count to compare it with.
    """
    limits, known = limited(options.our_seconds()), instance.references.get(k)
    us = top_k(instance, k, **limits)
    if us.status != "complete" and not known:
        return us, None, None
    them = measure_peer(peer, instance, known.worst if known else us.worst_value, cap, seconds=cap)
    if known and known.with_ties and not them.over:
        assert them.count == known.with_ties, f"{instance.name}: the peer counts {them.count}"
    if us.status != "complete" or (them.over and not (known and known.with_ties)):
        return us, None, them
    everything = top_k(instance, k, repeats=1, ties="all", **limits)
    if everything.status == "complete":
        assert everything.worst_value == us.worst_value, instance.name
        assert us.count == min(k, everything.count), instance.name
    same_count(instance, everything, them)
    return us, everything, them
