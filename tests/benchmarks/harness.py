"""Run each measurement in a process of its own, under a time and a memory cap. Linux only."""

import math
import multiprocessing
import time
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

GB = 10**9
MOST_REPEATS = 5
GRACE = 10  # seconds past the cap, for starting a process and for work that stops itself


def memory_of(pid, field):
    words = Path(f"/proc/{pid}/status").read_text().split()
    return int(words[words.index(field + ":") + 1]) * 1024


@contextmanager
def timed(figures, name="seconds"):
    start = time.perf_counter()
    yield
    figures[name] = time.perf_counter() - start


def _child(pipe, work, arguments):
    warnings.simplefilter("ignore")
    figures = {}
    work(figures, *arguments)
    pipe.send({"peak": memory_of("self", "VmHWM"), **figures})


def _once(work, arguments, seconds, memory):
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(sender, work, arguments))
    process.start()
    sender.close()
    deadline, peak = time.monotonic() + seconds + GRACE, 0
    try:
        while not receiver.poll(0.1):
            with suppress(OSError, ValueError):  # it has just ended
                peak = memory_of(process.pid, "VmHWM")
            if time.monotonic() > deadline or peak > memory:
                over = f"{memory / GB:g} GB" if peak > memory else f"{seconds:g} s"
                spent = time.monotonic() - deadline + seconds + GRACE
                return SimpleNamespace(killed=True, over=over, seconds=min(spent, seconds), peak=peak)
        figures = receiver.recv()
        if figures.pop("timed_out", False):
            figures.update(over=f"{seconds:g} s", seconds=seconds)
        return SimpleNamespace(**{"killed": False, "over": None, **figures})
    finally:
        process.kill()
        process.join()


def measure(work, *arguments, seconds=180, memory=16 * GB, repeats=math.inf):
    """Return the figures that `work(figures, *arguments)` fills in, with the process's peak memory.

    Quick work is repeated, for us and for peers alike, and the fastest run counts. The figure `over`
    is None, or the cap that ended the work, such as "60 s". Work that stops itself at the cap says so
    with the figure `timed_out`. Work that had to be `killed` has no figures of its own.
    """
    runs = [_once(work, arguments, seconds, memory)]
    while (
        len(runs) < min(repeats, MOST_REPEATS) and not runs[-1].over and sum(run.seconds for run in runs) < 8
    ):
        runs.append(_once(work, arguments, seconds, memory))
    return min(runs, key=lambda run: run.seconds)
