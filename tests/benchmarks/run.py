"""The benchmark: `python tests/benchmarks/run.py [SUITE ...]` prints a Markdown table for each suite.

It needs the `benchmark` extra and the public instances. A wrong answer stops it; a missed target is marked.
"""

import argparse
import statistics
import sys
from functools import cache
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import ours
import peers
from harness import GB, measure
from limits import limits
from public_data import DATA, SQUAD, label, rows


def pisinger(kind, n):
    return f"pisinger/knapPI_{kind}_{n}_1000_1"


def name(file):
    return Path(file).name.removesuffix("_1000_1")


def cost(run):
    seconds = f"{run.seconds:.3g} s" if run.seconds >= 0.1 else f"{run.seconds * 1000:.3g} ms"
    return f"{'over ' * run.capped}{seconds}, {run.peak / 1e6:,.0f} MB"


def goal(text, met):
    return text if met else f"**missed**: {text}"


def reference(file, k):
    (row,) = (row for row in rows("top_k.csv", file) if row["file"] == file and int(row["k"]) == k)
    return row


def checked(row, **options):
    """Measure a row of top_k.csv, and compare the answer."""
    run = measure(ours.top_k, row["file"], row["instance"], int(row["k"]), options)
    count = int(row["count_at_least" if options.get("ties") == "all" else "k"])
    assert (run.count, run.best_value, run.worst_value) == (count, int(row["best"]), int(row["kth_value"])), (
        row
    )
    return run


@cache
def graphillion(file):
    row = reference(file, 10**6)
    run = measure(peers.graphillion_threshold, file, int(row["kth_value"]))
    assert run.capped or run.count == int(row["count_at_least"])
    return run


def against_peers():
    yield "work", "ours", "against", "theirs", "ratio", "target"
    for n in (1000, 100):
        for file in (pisinger(kind, n) for kind in (1, 2, 3)):
            us, them = checked(reference(file, 10**6)), graphillion(file)
            speed = them.seconds / us.seconds
            verdict = (
                (f"{speed:.0f} times faster", goal("50", speed >= 50))
                if n == 1000
                else (f"{1 / speed:.2f} times its time", goal("at most 2", speed >= 0.5))
            )
            yield (
                f"top 10^6, {name(file)}",
                cost(us),
                "Graphillion `cost_le`, `cost_ge`",
                cost(them),
                *verdict,
            )

    file = pisinger(1, 1000)
    us, them = checked(reference(file, 1000)), measure(ours.paper, file, 1000, 60)
    assert them.status != "complete" or them.worst_value == us.worst_value
    speed, found = them.seconds / us.seconds, f"{cost(them)} ({them.status}, {them.count} found)"
    yield (
        f"top 1,000, {name(file)}",
        cost(us),
        "`kb.paper.search`",
        found,
        f"{speed:.0f} times faster",
        goal("300", speed >= 300),
    )

    us, bare = checked(reference(file, 10**9)), measure(ours.floor, file, 10**9, repeats=3)
    assert bare.count == us.count
    ratio = us.seconds / bare.seconds
    verdict = goal("at most 2.5; under 1.5 GB", ratio <= 2.5 and us.peak < 1.5 * GB)
    yield (
        f"top 10^9, {name(file)}",
        cost(us),
        "a bare `make_node` loop",
        f"{bare.seconds:.3g} s",
        f"{ratio:.2f} times its time",
        verdict,
    )

    them = measure(peers.graphillion_min_iter, 8, 1000, seconds=600)
    us = measure(ours.within, them.dump, them.lengths, 1000)
    assert us.values == them.values
    speed = them.seconds / us.seconds
    yield (
        "first 1,000 paths, 8 x 8 grid",
        cost(us),
        "Graphillion `min_iter`",
        cost(them),
        f"{speed:.0f} times faster",
        goal("100", speed >= 100),
    )


def streaming():
    yield "work", "ours", "against", "ratio", "target"
    file = pisinger(1, 100)
    base, them = measure(ours.stream, file, 10**5), measure(peers.graphillion_max_iter, file, 200)
    assert base.first == them.values
    rate, their_rate = 10**5 / base.seconds, 200 / them.seconds
    against = f"Graphillion `max_iter`, {their_rate:.0f} sets a second"
    yield (
        f"10^5 sets, {name(file)}",
        f"{cost(base)}; {rate:,.0f} a second",
        against,
        f"{rate / their_rate:,.0f} times the rate",
        goal("1,000", rate >= 1000 * their_rate),
    )

    large = measure(ours.stream, pisinger(1, 10000), 10**5)
    ratio = large.after_first / base.after_first
    each = f"{cost(large)}; {large.after_first * 10:.1f} us a set after the first"
    yield (
        "10^5 sets, knapPI_1_10000",
        each,
        f"ours at n = 100, {base.after_first * 10:.1f} us",
        f"{ratio:.2f} times",
        goal("at most 5", ratio <= 5),
    )

    for file in (pisinger(1, n) for n in (100, 1000, 10000)):
        short, long = measure(ours.stream, file, 10**5), measure(ours.stream, file, 10**6)
        assert long.worst_value == int(reference(file, 10**6)["kth_value"])
        slower, larger = long.seconds / short.seconds, long.peak / short.peak
        ratios = f"{slower:.1f} times the time, {larger:.1f} times the memory"
        yield (
            f"10^6 sets, {name(file)}",
            cost(long),
            f"ours for 10^5, {cost(short)}",
            ratios,
            goal("at most 12", max(slower, larger) <= 12),
        )


def billions():
    yield "instance", "k", "cut at k", "nodes", "with all ties", "target"
    limit = graphillion(pisinger(1, 1000)).seconds
    for row in rows("top_k.csv", "pisinger/"):
        if int(row["k"]) == 10**9:
            cut, everything = checked(row), checked(row, ties="all")
            verdict = goal(f"under 2 GB and {limit:.3g} s", cut.peak < 2 * GB and cut.seconds < limit)
            yield (
                name(row["file"]),
                "10^9",
                cost(cut),
                f"{cut.nodes:,}",
                cost(everything),
                verdict if "_10000_" in row["file"] else "",
            )
    for file in (pisinger(2, 10000), pisinger(1, 10000)):
        run = measure(ours.top_k, file, "", 10**12)
        assert run.count == 10**12
        yield name(file), "10^12", cost(run), f"{run.nodes:,}", "", ""


def constrained():
    yield "top 1,000 of", "ours", "CP-SAT", "times faster"
    speeds = []
    for row in rows("top_k.csv", "tables/", "orlib/"):
        if row["file"] == SQUAD or row["instance"].startswith(("WEISH", "WEING")):
            us = checked(row)
            them = measure(peers.cp_sat, row["file"], row["instance"], int(row["kth_value"]), 120)
            assert not them.finished or them.count == int(row["count_at_least"])
            speeds.append(them.seconds / us.seconds)
            over = "" if them.finished else "over "
            yield row["instance"] or "the squad", cost(us), over + cost(them), f"{over}{speeds[-1]:.0f}"
    yield (
        "median",
        "",
        "",
        f"{statistics.median(speeds):.0f} ({goal('target 10', statistics.median(speeds) >= 10)})",
    )


def top_thousand(row, seconds, memory):
    """Measure the top 1,000 under limits; whether it finishes or not, it must agree with the optimum."""
    options = {"time_limit": seconds, "memory_limit": int(memory * 0.95)}
    run = measure(ours.top_k, row["file"], row["instance"], 1000, options, repeats=1)
    optimum = float(row["optimum"])
    assert run.best_value == optimum if run.count else run.bound >= optimum, row
    print(f"  {label(row)}: {cost(run)}, {run.status}, {run.count}, bound {run.bound}", file=sys.stderr)
    return run


def sweep(title, folders, seconds, memory, wanted=None):
    runs = [top_thousand(row, seconds, memory) for row in rows("optima.csv", *folders)]
    done = [run for run in runs if run.status == "complete" and run.peak < memory]
    stopped = [run for run in runs if run.status != "complete"]
    times = (
        f"{statistics.median(run.seconds for run in done):.2g} s, {max(run.seconds for run in done):.3g} s"
        if done
        else ""
    )
    rest = ""
    if stopped:
        counts = [run.count for run in stopped]
        rest = (
            f"{sum(map(bool, counts))} of {len(stopped)} hold the optimum, and up to {max(counts)} sets; "
            f"all stop by {max(run.seconds for run in stopped):.1f} s"
        )
    verdict = goal(f"{wanted}", len(done) >= wanted) if wanted else ""
    return (
        title,
        f"{seconds} s, {memory // GB} GB",
        f"{len(done)} of {len(runs)}",
        verdict,
        times,
        f"{max(run.peak for run in runs) / 1e6:,.0f} MB",
        rest,
    )


SWEEP_COLUMNS = "top 1,000 of", "limits", "complete", "target", "median, longest", "most memory", "the rest"


def reach():
    yield SWEEP_COLUMNS
    yield sweep("kplib", ["kplib/"], 10, 2 * GB, 52)
    yield sweep("mknap1, mknap2", ["orlib/mknap1", "orlib/mknap2"], 60, 4 * GB, 55)
    yield sweep("Jooken", ["jooken/"], 60, 12 * GB, 8)


def mknapcb():
    yield SWEEP_COLUMNS
    yield sweep("mknapcb1", ["orlib/mknapcb1"], 60, 4 * GB)


def assorted():
    yield "work", "ours", "note"
    full, rounded = measure(ours.floats, None), measure(ours.floats, 4)
    ratio = full.seconds / rounded.seconds
    yield (
        "top 1,000 of 1,000 full-precision floats",
        cost(full),
        f"{ratio:.1f} times the time with four digits ({goal('at most 10', ratio <= 10)})",
    )
    for k in (10, 1000):
        yield f"top {k:,} of 20 items", cost(measure(ours.small, k, repeats=2)), "the median of 50 instances"
    run = measure(ours.top_fraction, 60)
    yield "top 5% of 60 items", cost(run), f"{run.count:.3g} sets in {run.nodes:,} nodes"
    yield (
        "the manager of knapPI_1_10000",
        cost(measure(ours.ordering, pisinger(1, 10000))),
        "with choosing and setting its order",
    )


def queries():
    yield "question", "of", "time", "times the building", "added memory", "bytes a node"
    for k, size in ((10**6, "top 10^6"), (10**9, "top 10^9")):
        for question in (
            "frequencies",
            "1,000 samples",
            "histogram",
            "save",
            "load",
            "20 diverse at distance 6",
        ):
            run = measure(ours.query, pisinger(1, 1000), k, question, repeats=1)
            ratio = run.seconds / run.building
            yield (
                question,
                size,
                f"{run.seconds:.2g} s",
                goal(f"{ratio:.2f}", ratio <= 3 or "diverse" in question),
                f"{run.added / 1e6:,.0f} MB",
                f"{run.added / run.nodes:.0f}",
            )


SUITES = {
    suite.__name__: suite
    for suite in (against_peers, streaming, billions, constrained, assorted, queries, limits, reach, mknapcb)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}; by default, all"
    )
    chosen = parser.parse_args().suites or list(SUITES)
    if unknown := set(chosen) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}")
    if not DATA.is_dir():
        print("skipped: the public instances in ../shared/data are absent")
        return
    for suite in chosen:
        print(f"\n## {suite}\n")
        for i, cells in enumerate(SUITES[suite]()):
            print("|", " | ".join(cells), "|", flush=True)
            if not i:
                print("|---" * len(cells) + "|")


if __name__ == "__main__":
    main()
