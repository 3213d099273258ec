"""Which tasks to set free. Each kind ranks the running tasks, and the first few are taken.

In a kind that *pushes*, the tasks around and after the free ones slide: they keep their modes, their picks
and their order, but not their times (Laborie and Godard 2007).
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cpmodel.sat.rules import Rules
from instances.arrays.excerpts import Excerpt, excerpt
from instances.arrays.machines import linked_groups, tied_together
from instances.arrays.objective import Objective
from instances.arrays.plans import changeovers_in, claims_of, ends_of, waits_of
from instances.arrays.problem import CONSUMABLE, OUT, PARALLEL, Plan, Problem, predecessors_of
from instances.arrays.ragged import NEVER, NONE, Flags, Floats, Ints, Lists, offsets

Ranking = Callable[[Plan, Ints, np.random.Generator], Floats]
"""From a plan and its running tasks, how far each of those is from the neighbourhood's heart."""

_LEFT_OUT = 2
"""Tasks that get a chance, for each running one."""
_MOST_RESOURCES = 5
_SLIDING, _LOOKED_AT = 6, 40
"""For each free task: how many may slide, and among how many of the next to start they are sought."""
_PUSH = 4
"""How far a task may slide, in usual durations."""
_FEWEST_ORDERS = 3


class Kind(NamedTuple):
    ranking: Ranking
    pushes: bool = False


class Neighbourhoods:
    def __init__(
        self, problem: Problem, merit: Floats, rules: Rules | None, kept: Sequence[Objective] = ()
    ) -> None:
        """`merit` is by mode, and the higher the more likely that it belongs in a good schedule.

        The `kept` objectives can be reckoned in each part too.
        """
        p = self._problem = problem
        self._rules = rules
        self._priced_waits = np.max([each.wait for each in (p.objective, *kept)], axis=0)
        self._loss = np.maximum(-np.maximum.reduceat(merit, p.first_mode[:-1]), 0)
        self._length = max(float(p.duration.mean()), 1)
        values = p.objective.earned[p.objective.earned > 0]
        self._value = float(values.mean()) if len(values) else 1.0
        share = p.amount / np.maximum(p.available.most(), 1)[p.resource]
        uses = np.argsort(np.where(p.kind[p.resource] == CONSUMABLE, 0, share * p.span), kind="stable")
        self._main = np.full(len(p.task), NONE)
        """By mode, the resource of which it takes most, such as its machine or its pool."""
        self._main[p.mode_of[uses]] = p.resource[uses]
        self._block = tied_together(p, (p.max_lag < NEVER) | (p.same.sizes() + p.holds.sizes() > 0))
        self._order = linked_groups(p, np.ones(len(p.lag), np.bool_))
        self.kinds = self._kinds()

    def choose(self, kind: Kind, plan: Plan, size: int, rng: np.random.Generator) -> Excerpt:
        """Some running tasks, which stay near the stretch that they span, and some that are left out."""
        p, free = self._problem, np.zeros(len(plan.mode), np.bool_)
        if len(running := np.flatnonzero(plan.mode != OUT)):
            distance = kind.ranking(plan, running, rng) + rng.exponential(self._length / 4, len(running))
            free[running[np.argsort(distance)[:size]]] = True
        free = _with_groups(self._order if kind.ranking == self._orders else self._block, free, size)
        starts = plan.start[free & (plan.mode != OUT)] if len(running) else rng.integers(p.horizon, size=1)
        margin = math.ceil(self._length * (_PUSH if kind.pushes else 0.5))
        first, last = int(starts.min()) - margin, int(starts.max()) + margin
        if kind.ranking == self._anywhere:
            first, last = 0, p.horizon
        could = np.unique(p.task[np.maximum(p.earliest, first) <= np.minimum(p.latest, last)])
        could = could[plan.mode[could] == OUT]
        noisy = self._loss[could] + 0.1 * self._value * rng.exponential(size=len(could))
        free[could[np.argsort(noisy)[: _LEFT_OUT * size]]] = True

        low, high = np.full(p.tasks, first), np.full(p.tasks, last)
        if self._rules is not None:
            free = self._rules.with_mates(free)
            low[self._rules.held.runs], high[self._rules.held.runs] = 0, NEVER
        sliding = self._pushed(plan, free, first, size) if kind.pushes else np.zeros_like(free)
        stays_near = sliding | ~free
        low[stays_near], high[stays_near] = (
            (plan.start - margin)[stays_near],
            (plan.start + margin)[stays_near],
        )
        narrowed = p._replace(
            earliest=np.maximum(p.earliest, low[p.task]),
            latest=np.minimum(p.latest, high[p.task]),
            objective=p.objective._replace(wait=self._priced_waits),
        )
        part = excerpt(narrowed, free | sliding, plan, sliding)
        objective = part.problem.objective._replace(wait=p.objective.wait[part.links])
        return part._replace(problem=part.problem._replace(objective=objective))

    def _kinds(self) -> list[Kind]:
        p, rules = self._problem, self._rules
        rankings: list[Ranking] = [self._stretch]
        if can_move := (p.earliest < p.latest).any() or rules is not None:
            rankings += [self._resources, self._anywhere]
        if is_charged := not p.objective.terms() <= {"earned"}:
            rankings.append(self._critical)
        if rules is not None and rules.held.runs.any():
            rankings.append(self._ruled)
        kinds = [Kind(ranking) for ranking in rankings]
        if can_move and (is_charged or len(p.predecessor) or not p.is_plain):
            kinds += [Kind(ranking, pushes=True) for ranking in rankings if ranking != self._anywhere]
        if np.count_nonzero(np.bincount(self._order) > 1) >= _FEWEST_ORDERS:
            kinds.append(Kind(self._orders, pushes=True))
        return kinds

    def _pushed(self, plan: Plan, free: Flags, first: int, size: int) -> Flags:
        """Those from the period `first` on that share a resource with a task that may move, or follow one."""
        p, claims = self._problem, claims_of(self._problem, plan)
        is_parallel = claims.kind == PARALLEL
        held = Lists(
            offsets(np.bincount(claims.task[is_parallel], minlength=p.tasks)), claims.resource[is_parallel]
        )
        wanted = p.resource[free[p.task[p.mode_of]]]
        disturbed = {*wanted.tolist(), *p.members.pairs(wanted)[1].tolist()}
        later = np.flatnonzero((plan.mode != OUT) & (plan.start >= first) & ~free)
        moves, room = free.copy(), _SLIDING * size
        for task in later[plan.start[later].argsort(kind="stable")[: _LOOKED_AT * size]].tolist():
            own = held.of(task).tolist()
            if not disturbed.isdisjoint(own) or moves[predecessors_of(p, task)].any():
                moves[task], room = True, room - 1
                disturbed.update(own)
                if not room:
                    break
        return moves & ~free

    def _stretch(self, plan: Plan, running: Ints, rng: np.random.Generator) -> Floats:
        return _apart(plan, running, plan.start[rng.choice(running)])

    def _resources(self, plan: Plan, running: Ints, rng: np.random.Generator) -> Floats:
        return self._beside(int(rng.choice(running)), plan, running, rng)

    def _anywhere(self, plan: Plan, running: Ints, rng: np.random.Generator) -> Floats:
        return self._problem.horizon * rng.random(len(running))

    def _critical(self, plan: Plan, running: Ints, rng: np.random.Generator) -> Floats:
        """Around a task that is charged much, and around its due date if that is why."""
        prices, task = self._problem.objective, self._blamed(plan, running, rng)
        distance = self._beside(task, plan, running, rng)
        if not prices.late[task] + prices.fee[task] + prices.early[task] + prices.most_late[task]:
            return distance
        return np.minimum(
            distance, self._beside(task, plan, running, rng, int(prices.due[task] - self._length))
        )

    def _orders(self, plan: Plan, running: Ints, rng: np.random.Generator) -> Floats:
        """All that links join to a task that is charged much, and then the orders of about its time."""
        order, task = self._order[running], self._blamed(plan, running, rng)
        middle = np.bincount(order, plan.start[running]) / np.bincount(order).clip(1)
        apart = np.abs(middle - middle[self._order[task]]) + rng.exponential(
            _PUSH * self._length, len(middle)
        )
        apart[self._order[task]] = 0
        return np.asarray(apart.argsort().argsort()[order] * _PUSH * self._length, np.float64)

    def _ruled(self, plan: Plan, running: Ints, rng: np.random.Generator) -> Floats:
        assert self._rules is not None
        return self._beside(int(rng.choice(np.flatnonzero(self._rules.held.runs))), plan, running, rng)

    def _blamed(self, plan: Plan, running: Ints, rng: np.random.Generator) -> int:
        """A running task, drawn in proportion to its charges. A maximum is charged to all that reach it."""
        p, prices, ends = self._problem, self._problem.objective, ends_of(self._problem, plan)
        charged = (prices.on_end(slice(None), ends) + prices.mode[plan.mode]).astype(np.float64)
        for each in (prices.last_end * ends, prices.most_late * (ends - prices.due)):
            largest = each[running].max(initial=0)
            charged[each == largest] += largest
        if prices.wait.any():
            charged += np.bincount(p.later, prices.wait * (waits_of(p, plan, ends) - p.lag), p.tasks)
        if prices.rule.any() or prices.changeover.any():
            charged += changeovers_in(p, plan)[1]
        odds = charged[running] if charged[running].any() else np.ones(len(running))
        return int(running[np.argmax(odds / rng.exponential(size=len(running)))])

    def _beside(
        self, task: int, plan: Plan, running: Ints, rng: np.random.Generator, at: int | None = None
    ) -> Floats:
        """Near a task in time, and on the resources that it could take."""
        p = self._problem
        resources = rng.permutation(self._main[p.first_mode[task] : p.first_mode[task + 1]])[:_MOST_RESOURCES]
        elsewhere = ~np.isin(self._main[plan.mode[running]], resources)
        distance = _apart(plan, running, plan.start[task] if at is None else at) + p.horizon * elsewhere
        return np.where(running == task, -np.inf, distance)


def _with_groups(group: Ints, tasks: Flags, most: int) -> Flags:
    """A task seldom moves without those that it is tied to, if they are not too many."""
    return tasks | (np.isin(group, group[tasks]) & (np.bincount(group)[group] <= 2 * most))


def _apart(plan: Plan, tasks: Ints, moment: int) -> Floats:
    return np.abs(plan.start[tasks] - moment).astype(np.float64)
