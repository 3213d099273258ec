"""Running one cycle of some searches, in short rounds between which they report and can be stopped."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from cpmodel.engine.run import Run
from cpmodel.engine.supervision import side_by_side
from heuristics.runtime.jobs import JobRunner
from heuristics.search import Search, Stage

Collect = Callable[[Search, bool], float]
"""Takes a search's plan, with or without insisting, and returns its score."""

_ROUNDS_PER_CYCLE = 60
_SHORTEST_ROUND, _LONGEST_ROUND = 2e-4, 0.015
"""Python spends some 50 microseconds on a round, and waking a thread can take a millisecond."""
_LOOKS_PER_CYCLE = 10


def run_cycle(
    run: Run, searches: Sequence[Search], sharing: int, runner: JobRunner, length: float, collect: Collect
) -> list[float]:
    """Each search has `sharing` cores. Returns the score that each reached."""
    reached, began, length = dict.fromkeys(searches, -math.inf), run.clock, max(length, 1e-9)
    work = min(max(length / _ROUNDS_PER_CYCLE, _SHORTEST_ROUND), _LONGEST_ROUND)

    def stages() -> Iterator[Stage]:
        while (progress := (run.clock - began) / length) < 1 and not run.over:
            yield Stage(progress, work / length, work, run.settings.repeatable)

    def look_at(group: Sequence[Search], insist: bool) -> None:
        for search in group:
            reached[search] = max(reached[search], collect(search, insist))

    def follow(group: Sequence[Search]) -> None:
        looks = 1
        for stage in stages():
            run.spend(runner([partial(search.advance, stage, sharing, runner) for search in group]))
            is_due = stage.progress * _LOOKS_PER_CYCLE > looks
            looks += is_due
            look_at(group, is_due and length > 4 * _LONGEST_ROUND)
            if all(search.spent for search in group):
                break
        look_at(group, True)

    # In step, the searches report in a fixed order; apart, none waits for another.
    if run.settings.repeatable or len(searches) == 1:
        follow(searches)
    else:
        side_by_side(run, [partial(follow, [search]) for search in searches])
    return list(reached.values())
