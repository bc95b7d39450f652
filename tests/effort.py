"""Settings of the rules that steer effort, under which the answers must stay the same."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch


@contextmanager
def effort(cramped):
    """Make small problems take the paths of large ones: many rounds, cut-off trellises, partial tables."""
    settings = {
        "effort.rounds.FIRST_CORE": 1,
        "effort.rounds.FIRST_WIDTH": 1,
        "effort.rounds.FIRST_TABLE": 2,
        "effort.gaps.PROBE": 2,
        "effort.gaps.FIRST_STEP": 3,
        "effort.commits.SHORTEST_RUN": 2,
    }
    with ExitStack() as stack:
        for name, value in settings.items() if cramped else ():
            stack.enter_context(patch(f"kbest_oxidd.{name}", value))
        yield
