"""Run each measurement in a process of its own, under a time and a memory cap. Linux only."""

import math
import multiprocessing
import sys
import time
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import kbest_oxidd as kb

GB = 10**9
MOST_REPEATS = 5
RELEASE = None  # the folder of another checkout, in which all our work is measured too
COMPARED = []  # the pairs of a run of ours and one of that checkout, until someone takes them
GRACE = 10  # seconds past the cap, for starting a process and for work that stops itself


def memory_of(pid, field):
    words = Path(f"/proc/{pid}/status").read_text().split()
    return int(words[words.index(field + ":") + 1]) * 1024


@contextmanager
def timed(figures, name="seconds"):
    start = time.perf_counter()
    yield
    figures[name] = time.perf_counter() - start


def _child(pipe, work, arguments, folder):
    assert folder is None or Path(kb.__file__).is_relative_to(folder)
    warnings.simplefilter("ignore")
    figures = {}
    work(figures, *arguments)
    pipe.send({"peak": memory_of("self", "VmHWM"), **figures})


def _once(work, arguments, seconds, memory, folder):
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(sender, work, arguments, folder))
    with patch.object(sys, "path", [*[str(folder)] * bool(folder), *sys.path]):  # the child inherits it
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


def measure(work, *arguments, **caps):
    """Measure work of ours. If there is a `RELEASE`, it does the same work, and the two take turns."""
    ours, *theirs = _fastest(work, arguments, [None, *[RELEASE] * bool(RELEASE)], **caps)
    COMPARED.extend((ours, each) for each in theirs)
    return ours


def measure_peer(work, *arguments, **caps):
    return _fastest(work, arguments, [None], **caps)[0]


def _fastest(work, arguments, folders, seconds=180, memory=16 * GB, repeats=math.inf):
    """Return, for each checkout, the figures that `work(figures, *arguments)` fills in, and the peak memory.

    Quick work is repeated, for us and for peers alike, and the fastest run counts. The figure `over`
    is None, or the cap that ended the work, such as "60 s". Work that stops itself at the cap says so
    with the figure `timed_out`. Work that had to be `killed` has no figures of its own.
    """
    runs = [[] for _ in folders]
    while len(runs[0]) < min(repeats, MOST_REPEATS):
        for own, folder in zip(runs, folders):
            own.append(_once(work, arguments, seconds, memory, folder))
        if any(own[-1].over or sum(run.seconds for run in own) >= 8 for own in runs):
            break
    return [min(own, key=lambda run: run.seconds) for own in runs]
