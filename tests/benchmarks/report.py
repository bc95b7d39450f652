"""The wording of the tables' cells."""

import statistics


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{seconds * 1000:.3g} ms"


def cost(run):
    """Give the time and the peak memory of a run, or say where it was stopped."""
    if run.over:
        return f"over {run.over}"
    spent = f"{duration(run.seconds)}, {run.peak / 1e6:,.0f} MB"
    status = getattr(run, "status", "complete")
    return spent if status == "complete" else f"{spent} (`{status}`, {run.count:,} found)"


def finished(run):
    return run is not None and not run.over and getattr(run, "status", "complete") == "complete"


def times(ratio):
    return f"{ratio:,.0f}" if ratio >= 9.95 else f"{ratio:#.2g}"


def speed(us, them):
    """Give their time divided by ours. A run that was stopped has no time, and so gives no ratio."""
    return times(them.seconds / us.seconds) if finished(us) and finished(them) else ""


def average_speed(pairs, average=statistics.geometric_mean):
    """Average the ratios of the pairs (us, them) that we finished.

    A peer that was stopped counts with the time that it had, which makes the average a lower bound.
    """
    pairs = [(us, them) for us, them in pairs if finished(us)]
    if not pairs:
        return ""
    bound = "at least " if any(them.over for _, them in pairs) else ""
    return bound + times(average([them.seconds / us.seconds for us, them in pairs]))


def beside_counter(name, us, everything, them):
    """Return the cells for `checks.beside_counter`: ours, the peer's, the ratio, and the ties."""
    ties = "not compared"
    if everything:
        ties = (
            f"{everything.count:,} in {duration(everything.seconds)}"
            if finished(everything)
            else cost(everything)
        )
    return name, cost(us), cost(them) if them else "not run, for want of a threshold", speed(us, them), ties


def counter_columns(peer):
    return "best 1,000 of", "ours", peer, "times as fast", "ours with all ties"


def counter_summary(title, pairs, average=statistics.geometric_mean):
    return (
        title,
        f"{sum(finished(us) for us, _ in pairs)} of {len(pairs)} complete",
        "",
        average_speed(pairs, average),
    )


def slowdown(us, them):
    """Return our time over that of another checkout, or its count over ours if neither finished."""
    if finished(us) or finished(them):
        return us.seconds / them.seconds
    ours, theirs = (max(getattr(run, "count", 0), 1) for run in (us, them))
    return theirs / ours


def beside_release(us, them):
    if finished(us) and finished(them):
        return f"{slowdown(us, them):.2f}"
    return (
        f"{slowdown(us, them):.2f} (it: {cost(them) if hasattr(them, 'count') else duration(them.seconds)})"
    )


def release_summary(pairs):
    ratios = [slowdown(*pair) for pair in pairs]
    mean = statistics.geometric_mean(ratios)
    return f"Over {len(ratios)} runs, the geometric mean is {mean:.2f} and the worst is {max(ratios):.2f}."
