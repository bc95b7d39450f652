"""Matplotlib plots of exact numbers, which may be past the range or the precision of floats."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

from .fonts import families

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

Exact: TypeAlias = int | Fraction
_SUFFIXES = {6: "M", 9: "B", 12: "T"}


def steps(ax: "Axes | None", values: Sequence[Exact], counts: Sequence[int]) -> "Axes":
    """Plot each value over as many ranks as its count."""
    ax = _axes(ax)
    ranks, x_label = _floats([0, *accumulate(counts)], "rank")
    heights, y_label = _floats([*values, *values[-1:]], "value")
    ax.step(ranks[: len(heights)], heights, where="post")
    ax.set(xlabel=x_label, ylabel=y_label)
    _ticks(ax.xaxis, ranks, whole=True)
    _ticks(ax.yaxis, heights)
    return ax


def histogram(ax: "Axes | None", edges: Sequence[Exact], counts: Sequence[int]) -> "Axes":
    """Plot a bar between each two edges."""
    ax = _axes(ax)
    places, x_label = _floats(edges, "value")
    (_, *heights), y_label = _floats([0, *counts], "sets")
    widths = [right - left for left, right in pairwise(places)]
    ax.bar(places[:-1], heights, widths, align="edge")
    ax.set(xlabel=x_label, ylabel=y_label)
    _ticks(ax.xaxis, places)
    _ticks(ax.yaxis, [0, *heights], whole=True)
    return ax


def shares(ax: "Axes | None", labels: Sequence[str], fractions: Sequence[float], note: str) -> "Axes":
    """Plot a labelled bar for each fraction, the first on top."""
    from matplotlib.ticker import PercentFormatter

    ax, places = _named_rows(ax, labels)
    ax.barh(places, fractions)
    ax.set(xlim=(0, 1), xlabel=f"sets that have the item\n{note}".strip())
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def margins(ax: "Axes | None", labels: Sequence[str], amounts: Sequence[Exact | float], note: str) -> "Axes":
    """Plot a labelled bar for each amount of either sign, the first on top. An infinite one gets words."""
    ax, places = _named_rows(ax, labels)
    finite = [0 if isinstance(amount, float) else amount for amount in amounts]
    (_, *lengths), x_label = _floats([0, *finite], "margin")
    ax.barh(places, lengths, color=["C0" if amount > 0 else "C1" for amount in amounts])
    ax.axvline(0, color="0.4", linewidth=0.8)
    reach = 1.05 * max(map(abs, lengths), default=0) or 1
    for place, amount in zip(places, amounts):
        if isinstance(amount, float) or not amount:
            words = "in every solution" if amount > 0 else "in no solution" if amount else "a tie"
            ax.text(
                reach / (-50 if amount < 0 else 50),
                place,
                words,
                ha="right" if amount < 0 else "left",
                va="center",
            )
    sides = f"← better without the item    {x_label}    better with it →"
    ax.set(xlim=(-reach, reach), xlabel=f"{sides}\n{note}".strip())
    _ticks(ax.xaxis, [-reach, reach])
    return ax


def _named_rows(ax: "Axes | None", labels: Sequence[str]) -> tuple["Axes", range]:
    """Return axes with a row for each label, from the top down, and the places of the rows."""
    ax, places = _axes(ax, 1.2 + 0.2 * max(len(labels), 5)), range(0, -len(labels), -1)
    # A name may hold dollar signs.
    ax.set_yticks(places, labels, parse_math=False, usetex=False, fontfamily=families(labels))
    ax.margins(y=0.01)
    return ax, places


def _axes(ax: Any, height: float = 3.6) -> "Axes":
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot  # chooses a backend, which a caller with axes may not want

        return pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
    return ax


def _ticks(axis: "Axis", numbers: Sequence[float], whole: bool = False) -> None:
    """Give the axis of these numbers ticks that each say all, with no offset or factor in a corner."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    low, high = min(numbers, default=0), max(numbers, default=0)
    size = max(abs(low), abs(high))
    power = (
        int(math.log10(size)) // 3 * 3
        if size >= 10**6 and (10 * (high - low) > size or size >= 10**15)
        else 0
    )

    def text(number: float, _: object = None) -> str:
        digits = f"{round(number / 10.0**power, 14 - _magnitude(size / 10.0**power)) + 0.0:,.15g}"
        return digits.replace("-", "−") + (_SUFFIXES.get(power, f"e{power}") if power and number else "")

    # Along the bottom, long labels need room.
    length = len(text(size if power and 10 * (high - low) <= size else 10.0 ** _magnitude(size)))
    bins: Any = 4 if axis.axes.xaxis is axis and length > 5 else "auto"
    axis.set_major_locator(MaxNLocator(bins, integer=whole, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(text))


def _magnitude(number: float) -> int:
    return math.floor(math.log10(number or 1))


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
