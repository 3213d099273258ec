"""One worker of the general search: its copy of the schedule, and which kinds of move it tries how often."""

import numpy as np

from heuristics.runtime.records import records
from heuristics.sequences import annealing
from heuristics.sequences.annealing import KINDS, Heat, anneal
from heuristics.sequences.audit import audit
from heuristics.sequences.edits import EDIT, KIND, MOST_EDITS, TOTALS, Moves
from heuristics.timing.building import copy_of
from heuristics.timing.graph import STEP_WORK, Graph
from heuristics.timing.propagation import Weights
from instances.arrays.machines import linked_groups
from instances.arrays.problem import OUT, Problem
from instances.arrays.ragged import NONE, Flags, Floats, offsets
from instances.arrays.tightening import can_run

NOTHING = 2**62
ORDER_MOVES = np.isin(np.arange(len(KINDS)), (annealing.FOLLOW, annealing.SWAP))

_LARGEST_ORDER = 128
_MEMORY = 0.97
_LEAST_SHARE = 0.01
"""Of the time, for each kind of move."""
_USUAL_STEPS = 50


class Walker:
    def __init__(self, problem: Problem, graph: Graph, moves: Moves, debug: bool) -> None:
        self._problem, self.graph, self.moves, self._debug = problem, graph, moves, debug
        self._record = np.zeros((3, len(KINDS)))
        """Lately, by kind: the moves tried, their steps, and how far those that were kept changed the
        energy."""
        self.tried = 0
        """Moves, in the last walk."""

    def follower(self, rng: np.random.Generator) -> "Walker":
        """Another with the same schedule, which keeps no best one."""
        other = Walker(self._problem, copy_of(self.graph, rng), self.moves.copy(), self._debug)
        other.moves.totals["best"] = -NOTHING
        return other

    def forget_what_is_saved(self) -> None:
        """Its graph has been replaced, so any task may differ from the best schedule."""
        moves = self.moves
        moves.unsaved[:], moves.is_unsaved[:] = np.arange(len(moves.unsaved)), 1
        moves.totals["unsaved"] = len(moves.unsaved)

    def walk(self, kinds: Flags, weights: Weights, heat: Heat, work: float) -> float:
        """Try moves of these kinds. Returns the work.

        Each gets time as the root of how much it stirred lately: in full proportion, the cheapest would take
        all.
        """
        tried, cost, stir = self._record
        pay = np.sqrt((stir + 1) / (cost + 1)) * kinds
        odds = (pay / pay.sum() + _LEAST_SHARE) * kinds * (tried + 1) / (cost + _USUAL_STEPS)
        own, steps, wanted = self.moves.kinds, 0, max(int(work / STEP_WORK), 1)
        own[:] = records(KIND, len(KINDS), odds=odds / odds.sum())
        while steps < wanted:
            steps += anneal(self.graph, self.moves, weights, heat, 1 if self._debug else wanted)
            if self._debug:
                audit(self._problem, self.graph)
        self._record = _MEMORY * self._record + [own["tried"], own["steps"], own["stir"] / heat.temperature]
        self.tried = int(own["tried"].sum())
        return steps * STEP_WORK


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
        place=np.arange(p.tasks),
        edits=records(EDIT, MOST_EDITS),
        edit_of=np.zeros(p.tasks, np.int64),
        totals=records(TOTALS, 1, best=NOTHING, unsaved=p.tasks, zone_size=p.tasks),
        kinds=records(KIND, len(KINDS)),
        best_mode=np.full(p.tasks, OUT),
        best_start=np.zeros(p.tasks, np.int64),
        best_picks=np.full(p.fixed_picks.shape, NONE),
        unsaved=np.arange(p.tasks),
        is_unsaved=np.ones(p.tasks, np.int64),
    )


def has_orders(moves: Moves) -> bool:
    """Whether links join the tasks into several groups."""
    return 1 < len(moves.first_member) - 1 < len(moves.order_of)


def useful_kinds(problem: Problem, moves: Moves) -> Flags:
    """The kinds of move that can change something."""
    p, kinds = problem, np.ones(len(KINDS), np.bool_)
    kinds[annealing.TOGGLE] = len(moves.optional) > 0
    kinds[annealing.RELINK] = p.has_changeovers
    kinds[[annealing.POSTPONE, annealing.ADVANCE]] = not p.objective.is_regular()
    kinds[annealing.SWITCH] = len(moves.choice) > p.tasks or p.fixed_picks.size > 0
    kinds[[annealing.REBUILD, annealing.FOLLOW, annealing.SWAP]] = has_orders(moves)
    kinds[annealing.RETURN] = p.earlier is not None
    return kinds
