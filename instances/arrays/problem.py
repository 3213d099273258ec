"""The integer arrays that every solver reads, and a schedule in the same terms.

A *use* is one mode's demand for one resource. A *link* is one entry of a task's `after`. Nothing here has a
number for each period: see `grid` for the methods that need that.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays.calendars import Closures, Steps
from instances.arrays.changeovers import Changeovers
from instances.arrays.objective import Objective
from instances.arrays.ragged import NEVER, NONE, Flags, Ints, Lists, owners, positions_by_group

PARALLEL, SETUP, CONSUMABLE = range(3)
SAFE_SUM = 2**60
"""The most that a solver in 64-bit integers may be made to add up."""
OUT = -1
"""The mode of a task that does not run."""
EVERY = slice(None)
NO_BATCH, ANY_BATCH = -2, -1
NO_PICKS: Ints = np.zeros((0, 0), np.int64)


class Earlier(NamedTuple):
    """By task: what the schedule that a replan starts from had, whether it still fits or not."""

    was_planned: Flags
    mode: Ints
    """OUT if it was not planned, or if its mode or one of its machines is gone."""
    start: Ints
    """In the instance's own periods."""
    picks: Ints
    machines: Lists
    """Those on which it has a place in the order."""
    is_firm: Flags
    leeway: int = 0
    """So many of the firm tasks may move or be left out."""


class Problem(NamedTuple):
    """An instance as indices and scaled integers. See `ragged` for the arrays `first_x`."""

    objective: Objective
    horizon: int
    grain: int
    """How many of the instance's periods make one period here."""

    # By task
    required: Flags
    first_mode: Ints
    first_predecessor: Ints
    first_successor: Ints
    successor: Ints
    order: Ints
    """The tasks, each after its predecessors."""
    last_end: Ints
    """`latest` allows for it, but for the pauses that picks can add."""
    traits: Ints
    """[task, trait]: its value, or NONE."""
    fixed_picks: Ints
    """As `Plan.picks`: the members that a task with only one mode must pick, or NONE."""
    turn: Ints
    """In a part of a problem, tasks that keep their order have rising numbers. The others have NONE."""
    prepared: Flags
    """In a part of a problem: its changeover is accounted for elsewhere, and counts as 0 here."""

    # By link, in the order of the later tasks
    predecessor: Ints
    lag: Ints
    max_lag: Ints
    """Or NEVER."""
    from_end: Flags
    to_end: Flags
    working: Flags
    same: Lists
    holds: Lists
    """Resources, with members in place of pools."""

    # By mode. One that can never run has `earliest > latest`.
    task: Ints
    duration: Ints
    setup: Ints
    earliest: Ints
    latest: Ints
    under_way: Ints
    """The start for which its changeover has begun before `now`, or NONE."""
    pauses: Flags
    """Whether it does, where it meets a closure, and can meet one."""
    pattern: Ints
    """The row of `closures` that its own demands give it, if it pauses or has a link in working time."""
    first_use: Ints
    first_make: Ints

    # By use. The amount of a pool is the number of members to pick.
    resource: Ints
    amount: Ints
    span: Ints
    """For how long from the start it is held, without pauses. Stock is held for the whole horizon."""
    use_pattern: Ints
    """The row of `closures` in which the resource has less than this amount."""

    # By what a mode makes
    made: Ints
    made_amount: Ints

    # By resource
    kind: Ints
    calendar: Steps
    """Its capacity; for a pool that of all members, and for a stock all that has come."""
    available: Steps
    """What tasks outside the problem leave of that. Only `calendar` makes a task pause."""
    surplus: Steps
    """Of a stock: how much more must have been used than made, for the rest to fit its storage."""
    is_kept: Flags
    """Whether a task that pauses keeps it while it is open."""
    batch: Ints
    """NO_BATCH, ANY_BATCH, or the trait that the tasks of a load share."""
    members: Lists
    unit: Ints
    """The amount that a pick takes of a member."""
    member_pattern: Ints
    """As `use_pattern`, for a pick."""

    closures: Closures
    changeovers: Changeovers
    now: int = 0
    """No changeover begins before it, unless it is under way."""
    earlier: Earlier | None = None

    @property
    def tasks(self) -> int:
        return len(self.required)

    @property
    def has_firm_tasks(self) -> bool:
        return self.earlier is not None and bool(self.earlier.is_firm.any())

    @property
    def is_steady_replan(self) -> bool:
        """Whether moves have a price or a limit."""
        return self.earlier is not None and (self.has_firm_tasks or bool(self.objective.move.any()))

    @property
    def live(self) -> Flags:
        """The modes that have a start left."""
        return self.earliest <= self.latest

    @property
    def later(self) -> Ints:
        """By link: the task that has it."""
        return owners(self.first_predecessor)

    @property
    def mode_of(self) -> Ints:
        """By use."""
        return owners(self.first_use)

    @property
    def is_pool(self) -> Flags:
        return self.members.sizes() > 0

    @property
    def is_made(self) -> Flags:
        """By resource: whether a mode makes it, or it can overflow. Using less can then break a schedule."""
        is_made: Flags = (self.surplus.most() > 0) & (self.kind == CONSUMABLE)
        is_made[self.made] = True
        return is_made

    @property
    def has_changeovers(self) -> bool:
        return len(self.changeovers.times) > 0

    @property
    def is_plain(self) -> bool:
        """Whether modes hold fixed amounts for fixed spans, and links only make a task wait for an end."""
        has_lags = len(self.lag) and (
            self.lag.any() or (self.max_lag < NEVER).any() or not self.from_end.all()
        )
        has_pauses = np.count_nonzero(self.pauses)
        return not (has_lags or self.has_changeovers or has_pauses or self.has_ties or self.has_milestones)

    @property
    def has_milestones(self) -> bool:
        return bool(np.count_nonzero(self.duration) < len(self.duration))

    @property
    def has_ties(self) -> bool:
        """Whether it has pools, batches, made stock, or links that are more than lags to a start."""
        marks = self.to_end, self.working, self.batch != NO_BATCH, self.is_made
        has_lists = len(self.same.item) or len(self.holds.item) or len(self.members.item)
        return bool(has_lists) or any(map(np.count_nonzero, marks))


class Plan(NamedTuple):
    """A schedule as arrays: each task's mode (or OUT) and start."""

    mode: Ints
    start: Ints
    picks: Ints = NO_PICKS
    """[task, n]: the members that it picks, in the order of its mode's uses, and then NONE."""

    def copy(self) -> "Plan":
        return Plan(self.mode.copy(), self.start.copy(), self.picks.copy())

    def only(self, tasks: Flags) -> "Plan":
        """Without the other tasks."""
        return self._replace(mode=np.where(tasks, self.mode, OUT))


def empty_plan(problem: Problem) -> Plan:
    """The plan in which nothing runs."""
    count = problem.tasks
    picks = np.full_like(problem.fixed_picks, NONE) if problem.fixed_picks.size else NO_PICKS
    return Plan(np.full(count, OUT, np.int64), np.zeros(count, np.int64), picks)


def first_picks(problem: Problem) -> Ints:
    """By use of a pool: where its members begin in a row of `Plan.picks`."""
    count = np.where(problem.is_pool[problem.resource], problem.amount, 0)
    before = count.cumsum() - count
    return np.asarray(before - before[problem.first_use[problem.mode_of]])


def is_complete(problem: Problem, plan: Plan) -> bool:
    """Whether every required task runs."""
    return not np.count_nonzero(plan.mode[problem.required] == OUT)


def outside_windows(problem: Problem, plan: Plan) -> Flags:
    """The tasks that run, and start where their modes may not."""
    is_outside = (plan.start < problem.earliest[plan.mode]) | (plan.start > problem.latest[plan.mode])
    outside: Flags = (plan.mode != OUT) & is_outside
    return outside


def moved_tasks(plan: Plan, home: Plan) -> Flags:
    """The tasks that have a place in `home`, and are elsewhere or left out in `plan`."""
    differs = (plan.mode != home.mode) | (plan.start != home.start)
    if plan.picks.size:
        differs |= (np.sort(plan.picks) != np.sort(home.picks)).any(axis=1)
    moved: Flags = (home.mode != OUT) & differs
    return moved


def pinned_at(problem: Problem, plan: Plan, tasks: Flags) -> Problem:
    """The problem in which these tasks must run as the plan has them."""
    p, mode, start = in_modes(problem, plan, tasks), plan.mode[tasks], plan.start[tasks]
    earliest, latest = p.earliest.copy(), p.latest.copy()
    earliest[mode], latest[mode] = np.maximum(earliest[mode], start), np.minimum(latest[mode], start)
    return p._replace(earliest=earliest, latest=latest)


def in_modes(problem: Problem, plan: Plan, tasks: Flags) -> Problem:
    """The problem in which these tasks must run in the plan's modes, with its picks."""
    p = problem
    is_barred = tasks[p.task] & (plan.mode[p.task] != np.arange(len(p.task)))
    picks = np.where(tasks[:, None], plan.picks, p.fixed_picks) if plan.picks.size else p.fixed_picks
    return p._replace(
        latest=np.where(is_barred, -1, p.latest), required=p.required | tasks, fixed_picks=picks
    )


def start_counts(problem: Problem) -> Ints:
    """How many starts each mode may take."""
    return np.maximum(problem.latest - problem.earliest + 1, 0)


def predecessors_of(problem: Problem, task: int) -> Ints:
    """The tasks that this one must follow."""
    return problem.predecessor[problem.first_predecessor[task] : problem.first_predecessor[task + 1]]


def uses_by_resource(problem: Problem) -> list[Ints]:
    """The uses of each resource."""
    return positions_by_group(problem.resource, len(problem.kind))


def possible_uses(problem: Problem) -> tuple[Ints, Ints]:
    """Each use with its resource; for a pool, with each of its members."""
    p, own = problem, np.flatnonzero(~problem.is_pool[problem.resource])
    use, member = p.members.pairs(p.resource)
    return np.append(own, use), np.append(p.resource[own], member)


def reached_by(problem: Problem, uses: Flags) -> Flags:
    """By resource: whether it is among the `possible_uses` of these uses."""
    is_named = np.bincount(problem.resource[uses], minlength=len(problem.kind)) > 0
    is_reached = is_named & ~problem.is_pool
    is_reached[problem.members.pairs(np.flatnonzero(is_named))[1]] = True
    return is_reached
