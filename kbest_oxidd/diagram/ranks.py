"""From ranks to sets and back."""

from collections.abc import Iterator, Sequence
from itertools import islice

from ..effort import gaps, settings
from ..limits.budget import Budget
from .graph import Graph
from .ranking import AnyRanking, Ranking, band_of
from .scored import Scored
from .stream import best_first
from .widening import first_ranking, next_gap, widened


class Ranks:
    """Ranks a scored graph as far down as has been asked, and keeps that for the next question."""

    def __init__(self, scored: Scored) -> None:
        self._scored = scored
        self._ranking: AnyRanking | None = None

    def _holding(self, count: int, budget: Budget) -> AnyRanking:
        scored, stride = self._scored, gaps.Stride(self._scored.spread)
        ranking = self._ranking or first_ranking(scored, count, scored.spread, budget)[0]
        while ranking.total < count:
            gap = min(next_gap(ranking, ranking.gap, count, stride, budget), scored.spread)
            wider, _ = widened(scored, gap, ranking.gap, ranking.size, budget)
            stride.note(stalled=wider.total == ranking.total)
            ranking = wider
        self._ranking = ranking
        return ranking

    def at(self, ranks: range, budget: Budget) -> Iterator[tuple[Graph, Iterator[tuple[int, int]]]]:
        """Yield the sets at ascending `ranks` in runs of (score, mask), each with the graph of its masks."""
        few = settings.current().quickly_listed
        for run in [ranks] if ranks.step <= few else (range(rank, rank + 1) for rank in ranks):
            first, stop = run[0], run[-1] + 1
            if first <= few:
                yield self._scored.graph, islice(best_first(self._scored), first, stop, run.step)
            else:
                band = band_of(self._holding(ranks[-1] + 1, budget), first, stop, budget)
                yield band.graph, islice(best_first(band), 0, None, run.step)

    def rank(self, levels: Sequence[int], budget: Budget) -> int:
        """Return the rank of a set of the graph, given as ascending levels."""
        loss = self._scored.best - sum(self._scored.scores[list(levels)].tolist())
        if self._ranking is None or self._ranking.gap < loss:
            self._ranking = Ranking(self._scored, loss, budget)
        return self._ranking.rank(loss, levels, budget)
