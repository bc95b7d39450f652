"""Matplotlib plots of exact numbers, which may be past the range or the precision of floats."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.ticker import MaxNLocator

Exact: TypeAlias = int | Fraction


def steps(ax: "Axes | None", values: Sequence[Exact], counts: Sequence[int]) -> "Axes":
    """Plot each value over as many ranks as its count."""
    ax = _axes(ax)
    ranks, x_label = _floats([0, *accumulate(counts)], "rank")
    heights, y_label = _floats([*values, *values[-1:]], "value")
    ax.step(ranks[: len(heights)], heights, where="post")
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.xaxis.set_major_locator(_whole_ticks())
    return ax


def histogram(ax: "Axes | None", edges: Sequence[Exact], counts: Sequence[int]) -> "Axes":
    """Plot a bar between each two edges."""
    ax = _axes(ax)
    places, x_label = _floats(edges, "value")
    (_, *heights), y_label = _floats([0, *counts], "sets")
    widths = [right - left for left, right in pairwise(places)]
    ax.bar(places[:-1], heights, widths, align="edge")
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.yaxis.set_major_locator(_whole_ticks())
    return ax


def shares(ax: "Axes | None", labels: Sequence[str], fractions: Sequence[float], note: str) -> "Axes":
    """Plot a labelled bar for each fraction, the first on top."""
    from matplotlib.ticker import PercentFormatter

    ax = _axes(ax, 1.2 + 0.2 * max(len(labels), 5))
    places = range(0, -len(labels), -1)
    ax.barh(places, fractions)
    ax.set_yticks(places, labels, parse_math=False, usetex=False)  # a name may hold dollar signs
    ax.set(xlim=(0, 1), xlabel=f"sets that have the item\n{note}".strip())
    ax.margins(y=0.01)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def _axes(ax: Any, height: float = 3.6) -> "Axes":
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot  # chooses a backend, which a caller with axes may not want

        return pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
    return ax


def _whole_ticks() -> "MaxNLocator":
    from matplotlib.ticker import MaxNLocator

    return MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10])


def _floats(numbers: Sequence[Any], label: str) -> tuple[list[float], str]:
    """Return floats that keep the numbers apart, and the label with any shift or scale that this took."""
    low, high = min(numbers, default=0), max(numbers, default=0)
    if 0 < (high - low) * 10**11 < abs(high):
        numbers, label = [number - low for number in numbers], f"{label} above the lowest shown"
    largest = Fraction(max(map(abs, numbers), default=0) or 1)
    power = math.floor(math.log10(largest.numerator) - math.log10(largest.denominator))
    if abs(power) > 100:
        unit = Fraction(10) ** (power - 2)  # leaves room for whole ticks
        numbers, label = [number / unit for number in numbers], f"{label} (× 1e{power - 2})"
    return list(map(float, numbers)), label
