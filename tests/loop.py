"""The loop that users write today: solve with HiGHS, cut off that solution, and solve again."""

import time
from fnmatch import fnmatchcase

import numpy as np


def _cut_off(highs, columns, point, low, high):
    """Require some of the integer `columns` to differ from `point`.

    One at an end of its range differs by a linear term. Any other needs a new binary for each direction.
    """
    terms, least = {}, 1
    for j, value in zip(columns, point):
        if value in (low[j], high[j]):
            terms[j] = 1 if value == low[j] else -1
            least += terms[j] * value
            continue
        for end, bounds, room in (
            (low[j], (low[j], np.inf), low[j] - value - 1),
            (high[j], (-np.inf, high[j]), high[j] - value + 1),
        ):
            assert np.isfinite(end)
            terms[switch := highs.getNumCol()] = 1
            highs.addVar(0, 1)
            highs.changeColsIntegrality(1, np.array([switch], np.int32), np.ones(1, np.uint8))
            highs.addRow(*bounds, 2, np.array([j, switch], np.int32), np.array([1.0, room]))
    highs.addRow(
        least, np.inf, len(terms), np.array(list(terms), np.int32), np.array([*terms.values()], float)
    )


def _reading(path, gap):
    import highspy

    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": gap}.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(path))
    return highs


def solving_once(figures, path, cap, gap=0.0):
    """Time one solve on one thread, and give the best value that it has found, if any."""
    highs, started = _reading(path, gap), time.monotonic()
    highs.setOptionValue("time_limit", float(cap))
    highs.run()
    value, seconds = highs.getInfo().objective_function_value, time.monotonic() - started
    figures.update(values=[value] * bool(np.isfinite(value)), seconds=seconds)


def solving_again(figures, path, k, cap, distinct="*", gap=0.0):
    """Time the best k choices of the integer variables whose names match `distinct`, on one thread."""
    highs = _reading(path, gap)
    lp, values = highs.getLp(), []
    low, high = list(lp.col_lower_), list(lp.col_upper_)
    columns = [
        j
        for j, (name, kind) in enumerate(zip(lp.col_names_, lp.integrality_))
        if kind.name == "kInteger" and fnmatchcase(name, distinct)
    ]
    started = time.monotonic()
    deadline = started + cap
    while len(values) < k:
        highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
        highs.run()
        if (status := highs.getModelStatus().name) != "kOptimal":
            figures.update(timed_out=status == "kTimeLimit")
            break
        values.append(highs.getInfo().objective_function_value)
        point = np.array(highs.getSolution().col_value)[columns].round().tolist()
        _cut_off(highs, columns, point, low, high)
    figures.update(values=values, seconds=time.monotonic() - started)
