"""One cycle of the general search: annealing on the order of the tasks on every resource."""

from collections.abc import Callable
from functools import partial

import numpy as np

from heuristics.runtime.jobs import JobRunner
from heuristics.search import Stage, between
from heuristics.sequences.annealing import Heat
from heuristics.sequences.scales import scales_of
from heuristics.sequences.styles import Style
from heuristics.sequences.team import Team
from heuristics.sequences.walker import NOTHING, ORDER_MOVES, Walker, useful_kinds
from heuristics.timing.graph import Graph
from heuristics.timing.plans import move_up
from heuristics.timing.propagation import Weights
from instances.arrays.problem import NO_PICKS, OUT, Plan, Problem

_TASKS_PER_ZONE = 400
_WORK_PER_TASK, _ROUNDS_APART = 1e-5, 5
"""A cycle is at least so long, and so is the time between two meetings of the workers."""
_REPORTING_WORK_PER_TASK = 1e-4
"""Between two reports of a better plan, each of which is scored."""
_USUAL_SWEEPS, _HEAT_RANGE, _HOTTEST = 50, (0.5, 10.0), 4.0
"""With so many moves for each task, a cycle begins at the loss of a task. With more it can afford more heat,
as their root, within this range; but never more than so many rates for a mean duration."""
_COOLING = (1.0, 0.1)
_QUENCH, _FADING = 0.05, 0.1
"""In these last shares of a cycle the temperature falls to nothing, and so does all that only guides."""
_ORDER_SHARE, _AFTER_ORDERS = 0.7, 0.3
"""Where orders move first: their share of the cycle, and the factor on the temperature after it."""
_SEVERITY = (1.0, 10.0)
"""Of broken rules, at the start of a cycle and at its end."""
_SCARCITY, _SCARCITY_STEP = (1.0, 1000.0), 1.15
"""A further factor on a shortage of stock. It rises after each round that ends short, and else falls."""
_NEAR_HOME, _AWAY = 0.4, 1.5
"""A replan has this share of the heat, and where moves have no price, each costs so many temperatures."""


def workers_for(problem: Problem) -> int:
    """How many can share one schedule. A task that is left out would be in no zone."""
    return max(problem.tasks // _TASKS_PER_ZONE, 1) if problem.required.all() else 1


class SequenceSearch:
    """See `heuristics.search.Search`."""

    name = "general search"

    def __init__(
        self, problem: Problem, first: Walker | None, style: Style, rng: np.random.Generator
    ) -> None:
        """`first` has the schedule to start from. It is None if that could not be timed."""
        p = self._problem = problem
        self._style, self._walkers = style, list[Walker]()
        self.on_failure: Callable[[Graph], object] = lambda _: None
        """Gets the schedule now and then, for as long as none has been valid."""
        self.spent = first is None
        self.shortest_cycle = _WORK_PER_TASK * p.tasks
        self.most_workers = workers_for(p)
        self._waits = not p.objective.is_regular()
        self._reported, self._since_report, self._since_meeting = NOTHING, np.inf, np.inf
        self._weights, self._temperature, self._sweeps = Weights(), 0.0, 0.0
        self._scarcity = _SCARCITY[0]
        if first is not None:
            self._team = Team(first, rng)
            self._walkers = self._team.walkers
            self._kinds = useful_kinds(p, first.moves)
            self._has_home = bool((first.graph.tasks["home"] != OUT).any())
            self._leans_home = self._has_home and not p.objective.move.any()
            if not self._waits:
                move_up(first.graph)

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        if self.spent:
            return stage.work
        p, first = self._problem, self._walkers[0]
        if self._since_meeting >= max(_WORK_PER_TASK * p.tasks, _ROUNDS_APART * stage.work * (workers == 1)):
            self._meet(workers)
        by_orders = self._style.orders_first and stage.progress < _ORDER_SHARE
        self._temperature = self._temperature_at(stage.progress)
        is_short = first.graph.sums[0]["shortages"] > 0
        self._scarcity = np.clip(self._scarcity * _SCARCITY_STEP ** (2 if is_short else -1), *_SCARCITY)
        self._weights = self._weights_at(stage.progress)
        self._aim_below_best()
        hope = np.inf if self._style.judges_by == "nothing" else self._temperature
        heat, kinds = (
            Heat(self._temperature, hope, self._waits),
            self._kinds & (ORDER_MOVES | (not by_orders)),
        )
        work = runner([partial(each.walk, kinds, self._weights, heat, stage.work) for each in self._walkers])
        if stage.share:
            sweeps = first.tried * len(self._walkers) / stage.share / p.tasks
            self._sweeps += (sweeps - self._sweeps) * (0.1 if self._sweeps else 1)
        self._since_meeting += work
        self._since_report += work
        return work

    def plan(self, insist: bool) -> Plan | None:
        if not self._walkers or not (
            insist or self._since_report > _REPORTING_WORK_PER_TASK * self._problem.tasks
        ):
            return None
        if insist and len(self._walkers) > 1:
            self._meet(len(self._walkers))
        if insist and self._best == NOTHING:
            self.on_failure(self._walkers[0].graph)
        moves = self._walkers[0].moves
        if self._best >= self._reported:
            return None
        self._reported, self._since_report = self._best, 0.0
        return Plan(
            moves.best_mode, moves.best_start, moves.best_picks if moves.best_picks.size else NO_PICKS
        ).copy()

    @property
    def _best(self) -> int:
        return int(self._walkers[0].moves.totals["best"][0])

    def _meet(self, workers: int) -> None:
        self._team.meet(workers, self._weights, self._temperature, blames=self._best == NOTHING)
        best = self._best if self._best < NOTHING else None
        self._scales, self._since_meeting = scales_of(self._problem, self._walkers[0].graph, best), 0.0

    def _temperature_at(self, progress: float) -> float:
        scales, style = self._scales, self._style
        affordable = scales.loss * np.clip(np.sqrt(self._sweeps / _USUAL_SWEEPS), *_HEAT_RANGE)
        heat = (
            style.heat * min(affordable, _HOTTEST * scales.rate * scales.length) * between(_COOLING, progress)
        )
        if style.orders_first and progress >= _ORDER_SHARE:
            heat *= _AFTER_ORDERS
        return float(heat * _fading(progress, _QUENCH) * (_NEAR_HOME if self._has_home else 1))

    def _weights_at(self, progress: float) -> Weights:
        scales, style, fade = self._scales, self._style, _fading(progress, _FADING)
        overrun = scales.overrun * between(_SEVERITY, progress * (self._best < NOTHING))
        return Weights(
            overrun=overrun,
            shortage=float(overrun * scales.length * self._scarcity),
            work=style.work * scales.period * fade,
            ends=style.ends * scales.slope / self._problem.tasks * fade * (not self._waits),
            excess=1.0,
            away=_AWAY * self._temperature * self._leans_home,
            wave=scales.wave * (style.judges_by == "wave"),
        )

    def _aim_below_best(self) -> None:
        """A maximum seldom moves, so every task is charged for passing a target just below it."""
        best = NOTHING if self._problem.objective.earned.any() else self._best
        for walker in self._walkers:
            sums, state = walker.graph.sums[0], walker.graph.state[0]
            for name in ("last_end", "most_late"):
                state[f"{name}_target"] = max(min(best, sums[name]) - 1, 0)


def _fading(progress: float, share: float) -> float:
    """1 until the last share of a cycle, in which it falls to almost 0."""
    return min(max((1 - progress) / share, 0.01), 1.0)
