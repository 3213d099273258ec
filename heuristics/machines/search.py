"""Makespan or a sum of costs on machines, by annealing on the sequence of each."""

import numpy as np

from heuristics.machines.moves import LONGEST_RUN, anneal_sequences
from heuristics.machines.plant import AWAY, Plant, has_plant, takes_orders
from heuristics.machines.recipes import Recipe
from heuristics.machines.state import EDIT, JOB, MACHINE, MOST_SPLICES, SLOT, SPLICE, TOTALS, State, Weights
from heuristics.precedence import last_starts
from heuristics.runtime.jobs import JobRunner
from heuristics.runtime.randomness import new_random_state
from heuristics.runtime.records import records
from heuristics.search import Stage, between
from instances.arrays.machines import orders_of
from instances.arrays.problem import OUT, Plan, Problem, empty_plan
from instances.arrays.ragged import NONE, Flags, Ints, offsets, owners

_NOTHING = 2**62
_WORK_PER_TASK, _KICK_WORK_PER_TASK = 1e-5, 1e-4
_LAST_STRETCH, _FADING = 0.04, 100.0
"""In this last share of a cycle, all that only guides falls by this factor, and overruns rise by it."""
_NEAR_HOME, _STRAYING = 0.6, 1.5
"""A replan skips this much of the cooling, and a task that leaves its neighbour pays so many temperatures."""
_SUMS = frozenset(("earned", "late", "mode", "rule", "changeover"))
_LARGEST_ORDER = 16
"""It is taken in or out in one move, with a splice for each task."""


def suits(problem: Problem) -> bool:
    """Whether the sequences of machines decide the schedule, and this search sees all of its objective."""
    p, terms = problem, problem.objective.terms()
    if terms <= {"earned"} and p.is_plain and not len(p.predecessor):
        return False  # The searches for throughput do better.
    if p.objective.is_makespan():
        return bool(p.required.all()) and has_plant(p)
    return terms <= _SUMS and has_plant(p) and (bool(p.required.all()) or _pays_by_whole_orders(p))


class MachineSearch:
    """See `heuristics.search.Search`. It starts from `plan`, and else takes the tasks by urgency."""

    name = "machine search"
    most_workers = 1

    def __init__(
        self, problem: Problem, plant: Plant, recipe: Recipe, plan: Plan | None, rng: np.random.Generator
    ) -> None:
        p, self._plant = problem, plant
        tasks, first = p.tasks, offsets(np.bincount(plant.modes["machine"][plant.choice]) + 1) + 1
        self._recipe = recipe
        self._by_makespan = p.objective.is_makespan()
        self._has_home = bool((plant.modes["home"] != AWAY).any())
        self.shortest_cycle, self.spent = _WORK_PER_TASK * tasks, False
        self._budget, self._done = _KICK_WORK_PER_TASK * tasks if recipe.kick else np.inf, 0.0
        cheapest = plant.choice[plant.first_choice[:-1].clip(max=len(plant.choice) - 1)]
        self._duration = float(p.duration[cheapest].mean())
        self._period = _period_worth(p, plant, self._duration)
        if plan is not None and (plan.mode == OUT).all():
            plan = None
        self._given = given = plan or empty_plan(p)
        moment = np.where(given.mode == OUT, p.horizon, given.start)
        if plan is not None and recipe.kick:
            is_back = rng.random(tasks) < recipe.kick * rng.random()
            moment = np.where(is_back, np.minimum(moment, p.objective.due - p.duration[given.mode]), moment)
        last = _urgency(p, cheapest)
        keys = [last, moment]
        if len(plant.times) > 1 and not len(plant.arcs):  # Alike tasks come together.
            keys = [plant.modes["row"][cheapest], last + p.duration[cheapest], moment]
        queue = p.order[np.lexsort([key[p.order] for key in keys])]
        self._queue = queue[_wanted(p, plant, cheapest, plan, len(first) - 1)[queue]]
        self._state = State(
            slots=records(SLOT, first[-1]),
            machines=records(MACHINE, len(first) - 1, first=first[:-1], rate=1.0),
            jobs=records(JOB, tasks, mode=OUT),
            slack=plant.capacity.copy(),
            totals=records(TOTALS, 2, best=_NOTHING),
            best=empty_plan(p),
            unsaved=np.zeros(tasks, np.int64),
            splices=records(SPLICE, MOST_SPLICES + 1),
            incoming=np.zeros(MOST_SPLICES + 2 * LONGEST_RUN, np.int64),
            edits=records(EDIT, MOST_SPLICES),
            new=records(SLOT, tasks),
            random=new_random_state(rng),
        )
        self._reported = _NOTHING

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        weights = self._weights(max(stage.progress, self._done / self._budget))
        work = min(stage.work, self._budget / 12)
        work = anneal_sequences(
            self._plant, self._state, weights, self._recipe.odds, self._queue, self._given, work
        )
        self._done += work
        self.spent = self._done >= self._budget
        return work

    def plan(self, insist: bool) -> Plan | None:
        if (best := int(self._state.totals["best"][0])) >= self._reported:
            return None
        self._reported = best
        return self._state.best.copy()

    def _weights(self, progress: float) -> Weights:
        recipe, period = self._recipe, self._period
        fading = _FADING ** (max(progress - 1 + _LAST_STRETCH, 0) / _LAST_STRETCH)
        progress = _NEAR_HOME + (1 - _NEAR_HOME) * progress if self._has_home else progress
        changeover = int(self._state.totals["changing"][0]) / max(len(self._queue), 1)
        heat = between(recipe.by_duration, progress) * self._duration
        heat += between(recipe.by_changeover, progress) * min(changeover, 3 * self._duration)
        return Weights(
            temperature=period * heat / fading,
            overrun=period * between(recipe.overrun, progress) * fading,
            busy=period * between(recipe.busy, progress) / fading,
            excess=recipe.excess / fading**0.5,
            learning=recipe.learning,
            by_makespan=self._by_makespan,
            straying=self._has_home * _STRAYING * period * heat,
        )


def _pays_by_whole_orders(problem: Problem) -> bool:
    """Whether the tasks that may be left out form small orders, of which only one last task earns."""
    p, earns, order = problem, problem.objective.earned > 0, orders_of(problem)
    if (p.required[p.later] & ~p.required[p.predecessor]).any():
        return False
    is_member = order != NONE
    sizes, earners = np.bincount(order[is_member]), np.bincount(order[is_member & earns])
    earns_early = (is_member & earns)[p.predecessor].any()
    return bool(sizes.max(initial=0) <= _LARGEST_ORDER and earners.max(initial=0) <= 1 and not earns_early)


def _urgency(problem: Problem, mode: Ints) -> Ints:
    """The last start at which each task, and all that wait for it, would be on time."""
    p, end = problem, problem.latest[mode] + problem.duration[mode]
    return last_starts(
        p, p.duration[mode], np.minimum(end, p.objective.due) if p.objective.late.any() else end
    )


def _period_worth(problem: Problem, plant: Plant, duration: float) -> float:
    """About what a period of one task does to the objective."""
    if problem.objective.is_makespan():
        return 1.0
    money = np.abs(plant.modes["cost"][plant.choice]).mean() / duration
    changing = plant.costs.sum(dtype=np.float64) / max(plant.times.sum(), 1) * (not takes_orders(problem)) / 3
    return float(max(problem.objective.late.mean(), money, changing)) or 1.0


def _wanted(problem: Problem, plant: Plant, cheapest: Ints, plan: Plan | None, machines: int) -> Flags:
    """The required tasks and the plan's whole orders; without a plan, the densest that fill the shop."""
    wanted, order, member = problem.required.copy(), owners(plant.first_member), plant.member
    if plan is not None:
        wanted[member] = (np.bincount(order, plan.mode[member] == OUT) == 0)[order]
    elif len(member):
        duration, cost = problem.duration[cheapest], plant.modes["cost"][cheapest]
        load = np.bincount(order, duration[member])
        dense_first = np.argsort(np.bincount(order, cost[member]) / load)
        room = problem.horizon * machines - duration[wanted].sum()
        wanted[member] = np.isin(order, dense_first[load[dense_first].cumsum() <= room])
    return wanted
