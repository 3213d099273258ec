"""Deductions that remove starts which no valid schedule can use, and relaxations that bounds rest on."""

import numpy as np

from instances.arrays.calendars import summed
from instances.arrays.plans import start_by
from instances.arrays.problem import EVERY, PARALLEL, Problem
from instances.arrays.ragged import NEVER, Flags, Ints, owners, positions_by_group


def tighten(problem: Problem) -> Problem:
    """The same problem with narrower windows. It has the same schedules, and keeps every index."""
    p, earliest, latest = problem, problem.earliest.copy(), problem.latest.copy()
    must_wait = (p.amount > p.available.level[p.available.first[:-1]][p.resource]).nonzero()[0]
    if len(must_wait):
        _wait_for_capacity(
            p, must_wait[(p.span[must_wait] > 0) & ~p.is_made[p.resource[must_wait]]], earliest
        )
    tightened = p._replace(earliest=earliest, latest=latest, required=p.required.copy())
    if len(p.predecessor):
        _follow_links(tightened)
    return tightened


def ending_by(problem: Problem, end: int | Ints) -> Problem:
    """The problem in which each task must end by `end`."""
    last_end = np.minimum(problem.last_end, end)
    latest = np.minimum(problem.latest, start_by(problem, EVERY, last_end[problem.task]))
    return problem._replace(last_end=last_end, latest=latest)


def scoring_at_least(problem: Problem, score: int, most: int | None = None) -> Problem:
    """Tightened, and without the ends that alone would cost a schedule that score.

    `most` is what all tasks together can earn.
    """
    objective = problem.objective
    spare = (int(objective.earned.sum()) if most is None else most) - score
    last_end = np.full(problem.tasks, NEVER)
    late_rate = objective.late + objective.most_late
    for rate, origin in ((objective.last_end + objective.end, 0), (late_rate, objective.due)):
        last_end = np.minimum(
            last_end, np.where(rate > 0, origin + (spare // rate.clip(1)).clip(max=NEVER), NEVER)
        )
    return tighten(ending_by(problem, last_end))


def can_run(problem: Problem) -> Flags:
    """Which tasks have a start left in some mode."""
    able = np.zeros(problem.tasks, np.bool_)
    able[problem.task[problem.live]] = True
    return able


def is_hopeless(problem: Problem) -> bool:
    """Whether some required task cannot run."""
    return not can_run(problem)[problem.required].all()


def least_gaps(problem: Problem) -> Ints:
    """By link: the least time from the moment that it counts from to the later task's start, or -NEVER."""
    p = problem
    gap = np.where(p.working & (p.lag < 0), -NEVER, p.lag)
    if p.to_end.any():
        longest = np.maximum.reduceat(np.where(p.pauses, NEVER, p.duration) * p.live, p.first_mode[:-1])
        gap = (gap - p.to_end * longest[p.later]).clip(-NEVER)
    return gap


def tails(problem: Problem) -> Ints:
    """The time that must pass between each task's end and the last end, if all tasks run."""
    p, tail = problem, [0] * problem.tasks
    shortest = np.minimum.reduceat(np.where(p.live, p.duration, p.horizon), p.first_mode[:-1])
    links = np.column_stack((p.predecessor, p.later, least_gaps(p) + shortest[p.later]))[p.from_end]
    backward = links[np.argsort(-p.order.argsort()[links[:, 1]])]
    for before, after, length in zip(*backward.T.tolist(), strict=True):
        tail[before] = max(tail[before], length + tail[after])
    return np.array(tail, np.int64)


def with_all_made(problem: Problem) -> Problem:
    """A relaxation in which all that could be made is there from the start."""
    p = problem
    if not len(p.made):
        return p
    made = summed(len(p.kind), p.made, np.zeros_like(p.made), p.made_amount * p.live[owners(p.first_make)])
    return p._replace(available=p.available.plus(made))


def without_pauses(problem: Problem) -> Problem:
    """A relaxation in which a mode that can pause holds only what it is sure to, and is never early."""
    p = problem
    if not p.pauses.any():
        return p
    pauses = p.pauses[p.mode_of] & (p.kind[p.resource] == PARALLEL)
    early = p.objective.early * ~np.logical_or.reduceat(p.pauses, p.first_mode[:-1])
    return p._replace(
        span=np.where(pauses, p.setup.clip(1)[p.mode_of], p.span),
        pauses=np.zeros_like(p.pauses),
        objective=p.objective._replace(early=early),
    )


def _wait_for_capacity(problem: Problem, uses: Ints, earliest: Ints) -> None:
    """Raise `earliest` to the first period in which the resource has enough for each of these uses."""
    mode_of = problem.mode_of
    for resource, positions in enumerate(positions_by_group(problem.resource[uses], len(problem.kind))):
        if len(own := uses[positions]):
            periods, levels = problem.available.of(resource)
            step = np.maximum.accumulate(levels).searchsorted(problem.amount[own])
            np.maximum.at(earliest, mode_of[own], np.append(periods, problem.horizon)[step])


def _follow_links(problem: Problem) -> None:
    """Push earliest starts forward along the links, and a required task's latest start backward.

    Pauses and maximum lags could only narrow the windows further.
    """
    p = problem
    earliest, latest, duration = p.earliest.tolist(), p.latest.tolist(), p.duration.tolist()
    first_mode, order, required = p.first_mode.tolist(), p.order.tolist(), p.required.tolist()
    first_link, earlier = p.first_predecessor.tolist(), p.predecessor.tolist()
    gap, from_end = least_gaps(p).tolist(), p.from_end.tolist()

    first_start, first_end, too_late = [3 * NEVER] * p.tasks, [3 * NEVER] * p.tasks, p.horizon + 1
    for task in order:
        ready = 0
        for link in range(first_link[task], first_link[task + 1]):
            moment = (first_end if from_end[link] else first_start)[earlier[link]] + gap[link]
            if moment > ready:
                ready = moment if moment < too_late else too_late
        for mode in range(first_mode[task], first_mode[task + 1]):
            start = earliest[mode] = earliest[mode] if earliest[mode] > ready else ready
            if start > latest[mode]:
                continue
            if start < first_start[task]:
                first_start[task] = start
            if start + duration[mode] < first_end[task]:
                first_end[task] = start + duration[mode]
    for task in reversed(order):
        if not required[task]:
            continue
        last_start = 0
        for mode in range(first_mode[task], first_mode[task + 1]):
            if latest[mode] > last_start and earliest[mode] <= latest[mode]:
                last_start = latest[mode]
        for link in range(first_link[task], first_link[task + 1]):
            other = earlier[link]
            required[other] = True
            for mode in range(first_mode[other], first_mode[other + 1]):
                if (start := last_start - gap[link] - from_end[link] * duration[mode]) < latest[mode]:
                    latest[mode] = start
    p.earliest[:], p.latest[:], p.required[:] = earliest, latest, required
