"""The general search: annealing on the order of the tasks on every resource. It takes any problem."""

from heuristics.dispatch.pressure import slopes
import os, json
from dataclasses import replace

import numpy as np

from heuristics.runtime.jobs import JobRunner
from heuristics.runtime.records import records
from heuristics.search import Stage, between
from heuristics.sequences import annealing
from heuristics.sequences.annealing import KINDS, Heat, anneal
from heuristics.sequences.audit import audit
from heuristics.sequences.edits import EDIT, KIND, MOST_EDITS, TOTALS, Moves
from heuristics.timing.building import copy_of
from heuristics.timing.graph import STEP_WORK, Graph
from heuristics.timing.plans import load, move_up
from heuristics.timing.propagation import Weights
from instances.arrays.machines import linked_groups
from instances.arrays.problem import NO_PICKS, OUT, Plan, Problem
from instances.arrays.ragged import NEVER, NONE, Floats, Ints, offsets
from instances.arrays.tightening import can_run

P = dict(
    t0=1.0,
    t1=0.1,
    k=4,
    slow=4,
    doubt=0.0,
    work=0.5,
    ch=0.0,
    ends=0.5,
    excess=1.0,
    hope=1.0,
    over=3.0,
    adapt=1,
    aim=0.0,
    off=[],
    floor=0.005,
    pw=1.0,
)
_NOTHING = 2**62
_LARGEST_ORDER = 128


def moves_of(problem: Problem, work: Floats) -> Moves:
    p, live = problem, np.flatnonzero(problem.live)
    order = linked_groups(p, np.ones(len(p.lag), np.bool_))
    order = np.where(np.bincount(order)[order] > _LARGEST_ORDER, p.tasks + np.arange(p.tasks), order)
    order = np.unique(order, return_inverse=True)[1]
    return Moves(
        first_choice=offsets(np.bincount(p.task[live], minlength=p.tasks)),
        choice=live[np.lexsort((work[live], p.task[live]))],
        order_of=order,
        first_member=offsets(np.bincount(order)),
        member=p.order[order[p.order].argsort(kind="stable")],
        optional=np.flatnonzero(~p.required & can_run(p)),
        in_time=np.arange(p.tasks),
        edits=records(EDIT, MOST_EDITS),
        edit_of=np.zeros(p.tasks, np.int64),
        totals=records(TOTALS, 1, best=_NOTHING),
        kinds=records(KIND, len(KINDS)),
        best_mode=np.full(p.tasks, OUT),
        best_start=np.zeros(p.tasks, np.int64),
        best_picks=np.full(p.fixed_picks.shape, NONE),
        unsaved=np.arange(p.tasks),
        is_unsaved=np.ones(p.tasks, np.int64),
    )


class SequenceSearch:
    """See `heuristics.search.Search`."""

    name = "general search"
    most_workers = 1

    def __init__(
        self,
        problem: Problem,
        blank: Graph,
        work: Floats,
        plan: Plan,
        rng: np.random.Generator,
        debug: bool = False,
    ) -> None:
        p, prices = problem, problem.objective
        self._graph, self._moves = graph, moves = copy_of(blank, rng), moves_of(p, work)
        moves.totals["unsaved"] = p.tasks
        self.spent = not load(graph, blank, plan)
        self._waits = not prices.is_regular()
        if not self._waits and not self.spent:
            move_up(graph)
        self.shortest_cycle = 1e-5 * p.tasks
        self._reported = _NOTHING
        self._length = length = max(float(p.duration[plan.mode].mean()), 1)
        rates = np.maximum(prices.late, prices.early) + prices.end + (prices.fee + prices.earned) / length
        self._rate = (float(rates[rates > 0].mean()) if rates.any() else 0) + max(
            prices.last_end.max(), prices.most_late.max()
        )
        self._rate = self._rate or 1.0
        self._p, self._debug = p, debug
        self._base = int(
            prices.earned.sum() - np.minimum.reduceat(prices.mode, p.first_mode[:-1])[p.required].sum()
        )
        self._n = 0
        odds = np.ones(len(KINDS))
        odds[annealing.TOGGLE] = len(moves.optional) > 0
        odds[[annealing.POSTPONE, annealing.ADVANCE]] = self._waits
        odds[annealing.SWITCH] = len(moves.choice) > p.tasks or p.fixed_picks.size > 0
        odds[[annealing.REBUILD, annealing.FOLLOW, annealing.SWAP]] = (
            1 < len(moves.first_member) - 1 < p.tasks
        )
        odds[[KINDS.index(k) for k in P["off"]]] = 0
        self._is_useful = odds > 0
        moves.kinds["odds"] = odds / odds.sum()
        self._stats = np.zeros((3, len(KINDS)))

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        graph, moves, rate, p = self._graph, self._moves, self._rate, self._p
        if self.spent:
            return 0.0
        sums, nodes = graph.sums[0], graph.nodes
        if self._n % 10 == 0:
            moves.in_time[:] = nodes["start"].argsort()
            runs = nodes["mode"] != OUT
            width = (nodes["end"] - nodes["start"] + nodes["change"])[runs].sum() / max(
                np.ptp(np.append(nodes["end"][runs], nodes["start"].min())), 1
            )
            slope = slopes(graph, self._length).clip(0)
            self._slope = min(slope.sum(), rate) if p.objective.is_makespan() else slope[runs].sum()
            self._period = self._slope / max(width, 1) + (p.objective.earned.mean() / self._length)
            loss = (
                min(
                    int(moves.totals["best"][0]),
                    sums["charge"] + sums["last_end"] + sums["most_late"] + rate * sums["overrun"],
                )
                + self._base
            )
            self._scale = min(rate * self._length, P["k"] * max(loss, 1) / p.tasks)
        self._n += 1
        t = (
            self._scale
            * between((P["t0"], P["t1"]), stage.progress)
            * min(1.0, (1.001 - stage.progress) * 20)
        )
        self._t = t
        fade = min(1.0, (1.001 - stage.progress) * 10)
        sums, state = graph.sums[0], graph.state[0]
        if p.objective.last_end.any():
            state["last_end_target"] = max(
                min(moves.totals["best"][0], sums["last_end"]) - 1 - P["aim"] * self._length * rate * fade, 0
            )
        if p.objective.most_late.any():
            state["most_late_target"] = max(
                min(moves.totals["best"][0], sums["most_late"]) - 1 - P["aim"] * self._length * rate * fade, 0
            )
        weights = Weights(
            overrun=rate * P["over"] * 10**stage.progress,
            shortage=rate * P["over"] * self._length * 10**stage.progress,
            work=self._period * P["work"] * fade,
            changing=self._period * (P["work"] + P["ch"]) * fade,
            ends=self._slope / p.tasks * P["ends"] * fade * (not self._waits),
            doubt=rate * P["doubt"],
            excess=float(P["excess"]),
        )
        heat, steps = Heat(t, P["hope"] * t, self._waits, P["slow"]), 0
        while steps < (wanted := max(int(stage.work / STEP_WORK), 1)):
            steps += anneal(graph, moves, weights, heat, 1 if self._debug else wanted)
            if self._debug:
                audit(p, graph)
        kinds = moves.kinds
        self._stats = 0.95 * self._stats + [kinds["tried"], kinds["steps"], kinds["stir"] / t]
        self.log = getattr(self, "log", 0) + np.array([kinds["tried"], kinds["kept"], kinds["steps"]])
        for name in ("tried", "kept", "steps", "stir"):
            kinds[name] = 0
        if P["adapt"]:
            tried, steps_, stir = self._stats
            pay = ((stir + 1e-9) / (steps_ + 1) * self._is_useful) ** P["pw"]
            share = (pay / pay.sum() + P["floor"]) * self._is_useful
            odds = share * (tried + 1) / (steps_ + 50)
            kinds["odds"] = odds / odds.sum()
        return steps * STEP_WORK

    def show(self):
        tried, steps, stir = self._stats
        return f"[T{self._t / self._rate / self._length:.3f} s{stir.sum() / tried.sum():.3f}]"

    def plan(self, insist: bool) -> Plan | None:
        moves = self._moves
        if (best := int(moves.totals["best"][0])) >= self._reported:
            return None
        self._reported = best
        return Plan(
            moves.best_mode, moves.best_start, moves.best_picks if moves.best_picks.size else NO_PICKS
        ).copy()
