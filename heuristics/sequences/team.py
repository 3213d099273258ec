"""Several workers on one schedule.

Each anneals a stretch of time, its *zone*, on a copy. When they meet, the first takes over what the others
have done, and the zones are drawn anew. Where zones seldom fit together again, as under tight stock, the
workers race instead: each has the whole schedule, and all go on from the best.
"""

import numpy as np

from heuristics.runtime.compiling import kernel
from heuristics.sequences.annealing import save_if_best
from heuristics.sequences.edits import Moves
from heuristics.sequences.walker import NOTHING, Walker
from heuristics.timing.building import copy_into
from heuristics.timing.graph import Graph
from heuristics.timing.plans import put_at
from heuristics.timing.propagation import Weights, change_in_energy, has_strayed, keep_move, propagate_all
from heuristics.timing.seating import KEEP, choose_seats, lift, note_picks
from heuristics.timing.trail import begin_move, undo_move
from instances.arrays.ragged import Ints

_JITTER = 0.3
"""Of a zone's size: by so much the borders move, so that no two tasks stay apart."""
_BLAMING, _FORGIVING, _MOST_BLAME = 0.5, 0.03, 30
"""The chances at a meeting that a task's blame rises if it breaks a window, and falls if not."""
_MEMORY, _LEAST_FIT = 0.9, 0.15
"""The workers race once fewer than this share of the zones have fitted lately."""


class Team:
    def __init__(self, first: Walker, rng: np.random.Generator) -> None:
        self.walkers, self._rng, self._fit = [first], rng, 1.0
        self._is_racing = False

    def meet(self, workers: int, weights: Weights, temperature: float, blames: bool) -> None:
        """Afterwards there are so many walkers, all with one schedule."""
        first, *others = self.walkers
        for other in others:
            if not self._is_racing:
                self._take_zone(other, weights, temperature)
            else:
                self._take_if_better(other, weights)
        if blames:
            _blame(first.graph, self._rng)
        for other in others:
            copy_into(other.graph, first.graph)
        self.walkers += [first.follower(self._rng) for _ in range(workers - len(self.walkers))]
        self._draw_zones()

    def _take_zone(self, other: Walker, weights: Weights, temperature: float) -> None:
        """It is lost if it fits worse than its own heat could explain."""
        first, by_rank = self.walkers[0], other.graph.by_rank
        low, size = other.moves.totals[0][["zone_first", "zone_size"]]
        place = other.moves.place[by_rank]
        tasks = by_rank[(low <= place) & (place < low + size)]
        tasks = tasks[other.graph.nodes["key"][tasks].argsort(kind="stable")]
        allowed = float(temperature * np.sqrt(size))
        fits = _adopt(first.graph, first.moves, other.graph, tasks, weights, allowed)
        self._fit = _MEMORY * self._fit + (1 - _MEMORY) * fits

    def _take_if_better(self, other: Walker, weights: Weights) -> None:
        first = self.walkers[0]
        if is_better(other.graph, first.graph, weights):
            copy_into(first.graph, other.graph)
            first.forget_what_is_saved()

    def _draw_zones(self) -> None:
        nodes = self.walkers[0].graph.nodes
        self._is_racing = self._fit < _LEAST_FIT
        zones = 1 if self._is_racing else len(self.walkers)
        in_time = nodes["start"].argsort(kind="stable")
        place = np.empty_like(in_time)
        place[in_time] = np.arange(len(nodes))
        inner = len(nodes) / zones * (np.arange(1, zones) + self._rng.uniform(-_JITTER, _JITTER))
        borders = [0, *inner.astype(np.int64), len(nodes)]
        keys = [0, *nodes["key"][in_time[borders[1:-1]]], NOTHING]
        for number, walker in enumerate(self.walkers):
            totals, zone = walker.moves.totals[0], number % zones
            totals["zone_first"], totals["zone_size"] = borders[zone], borders[zone + 1] - borders[zone]
            totals["first_key"], totals["end_key"] = keys[zone], keys[zone + 1]
            walker.moves.in_time[:], walker.moves.place[:] = in_time, place


def _blame(graph: Graph, rng: np.random.Generator) -> None:
    """A window that stays broken gets dearer, until others give way (the breakout method; Morris 1993)."""
    nodes = graph.nodes
    periods = nodes["overrun"] // (1 + nodes["blame"])
    chance = rng.random(len(nodes))
    step = np.where(periods > 0, chance < _BLAMING, -1 * (chance < _FORGIVING))
    nodes["blame"] = (nodes["blame"] + step).clip(0, _MOST_BLAME)
    nodes["overrun"] = periods * (1 + nodes["blame"])
    graph.sums["overrun"][0] = nodes["overrun"].sum()


@kernel
def is_better(graph: Graph, other: Graph, weights: Weights) -> bool:
    """Between moves, and by their energies."""
    graph.sums[1] = other.sums[0]
    return change_in_energy(graph, weights) < 0


@kernel
def _adopt(graph: Graph, moves: Moves, other: Graph, tasks: Ints, weights: Weights, allowed: float) -> bool:
    """Put these tasks where another graph has them, unless that costs more than is allowed."""
    begin_move(graph)
    for index in range(len(tasks)):
        lift(graph, tasks[index])
    is_done = True
    for index in range(len(tasks)):
        task, theirs = tasks[index], other.nodes[tasks[index]]
        if graph.picks.shape[1]:
            note_picks(other, task)
            for column in range(graph.picks.shape[1]):
                graph.picks[task, column] = other.picks[task, column]
        is_done = is_done and choose_seats(graph, task, theirs.mode, theirs.start, KEEP)
        if is_done:
            put_at(graph, task, theirs.mode, theirs.start)
            graph.nodes[task].floor = theirs.floor
    if is_done and propagate_all(graph) and change_in_energy(graph, weights) <= allowed:
        keep_move(graph)
        if not has_strayed(graph):
            save_if_best(graph, moves)
            return True
    undo_move(graph)
    return False
