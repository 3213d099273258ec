"""Makespan in a job shop: short tabu searches from blends of the best schedules so far."""

from functools import partial

import numpy as np

from heuristics.precedence import is_makespan_under_precedence, last_starts
from heuristics.runtime.jobs import JobRunner
from heuristics.runtime.randomness import new_random_state
from heuristics.runtime.records import records
from heuristics.search import Stage, between
from heuristics.tabu.graph import MACHINE, NODE, OPTION, TOTALS, Graph
from heuristics.tabu.moves import Tenure, search_path
from instances.arrays.machines import machines_of
from instances.arrays.problem import OUT, Plan, Problem, empty_plan
from instances.arrays.ragged import NEVER, NONE, Floats, Ints, offsets

_TENURE = Tenure(order=6, mode=10, patience=2500)
_POOL = (12.0, 3.0)
"""Its size at the start of a cycle, and at the end."""
_ALIKE = 0.3
"""Of the mean distance in the pool."""
_LOAD = (0.3, 3.0)
"""What a period more of work adds to a move's estimate. Each search draws its own from this range."""
_HASHES = 2**15


def suits(problem: Problem) -> bool:
    """Whether it is a job shop: makespan under precedence, where each mode takes only a machine."""
    p = problem
    if not is_makespan_under_precedence(p):
        return False
    return bool(((machines_of(p) != NONE) & (np.diff(p.first_use) == 1))[p.live].all())


class TabuSearch:
    """See `heuristics.search.Search`. All workers draw on one pool of schedules."""

    name = "tabu search"
    most_workers = 1024
    spent = False

    def __init__(self, problem: Problem, cost: Floats, plan: Plan | None, rng: np.random.Generator) -> None:
        p = self._problem = problem
        self._rng, self.shortest_cycle = rng, 1e-5 * p.tasks
        live = p.live
        self._machine = np.where(live, machines_of(p), NONE)
        self._cost = np.where(live, cost, np.inf)
        self._pool: list[tuple[int, Plan]] = []
        self._given = [] if plan is None or (plan.mode == OUT).any() else [plan]
        self._graphs: list[Graph] = []
        self._best: tuple[int, Plan] | None = None
        self._reported = NEVER
        self._tenure = _TENURE._replace(patience=min(_TENURE.patience, 10 * p.tasks))

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        size = round(between(_POOL, stage.progress))
        while len(self._graphs) < workers:
            self._graphs.append(self._graph(*self._child(size)))
        done = runner([partial(search_path, graph, self._tenure, stage.work) for graph in self._graphs])
        for number, graph in enumerate(self._graphs):
            totals = graph.totals[0]
            if self._best is None or totals["best"] < self._best[0]:
                self._best = int(totals["best"]), graph.best.copy()
            if totals["step"] - totals["best_step"] > self._tenure.patience:
                self._admit(int(totals["best"]), graph.best, size)
                self._graphs[number] = self._graph(*self._child(size))
        return done

    def plan(self, insist: bool) -> Plan | None:
        if self._best is None or self._best[0] >= self._reported:
            return None
        self._reported, plan = self._best
        return plan if (plan.start <= self._problem.latest[plan.mode]).all() else None

    def _admit(self, makespan: int, plan: Plan, size: int) -> None:
        """Of two that are alike the worse goes, and else the worst."""
        pool = self._pool
        pool.append((makespan, plan))
        pool.sort(key=lambda member: member[0])
        if len(pool) > size:
            starts = np.array([member.start for _, member in pool])
            apart = np.abs(starts[:, None] - starts).mean(axis=2)
            mean = apart.sum() / (len(pool) * (len(pool) - 1))
            apart[np.triu_indices(len(pool))] = np.inf
            nearest = apart.min(axis=1)
            del pool[int(nearest.argmin()) if nearest.min() < _ALIKE * mean else -1]
            del pool[size:]

    def _child(self, size: int) -> tuple[Ints, Floats]:
        """Modes, and keys that keep to precedence. A blend of two starts keeps every order that both have."""
        p, rng = self._problem, self._rng
        if self._given:
            return (plan := self._given.pop()).mode, plan.start.astype(np.float64)
        if len(self._pool) < size:
            noisy = self._cost * (1 + 0.1 * rng.random(len(p.task)))
            mode = np.lexsort((noisy, p.task))[p.first_mode[:-1]]
            noise = rng.integers(1, 1 + 3 * p.duration[mode], endpoint=True)
            return mode, last_starts(p, noise, np.zeros_like(noise)).astype(np.float64)
        first, second = (self._pool[n][1] for n in rng.choice(len(self._pool), 2, replace=False))
        share = rng.uniform(0.3, 0.5)
        mode = np.where(rng.random(p.tasks) < share, first.mode, second.mode)
        return mode, share * first.start + (1 - share) * second.start

    def _graph(self, mode: Ints, key: Floats) -> Graph:
        p, tasks = self._problem, len(mode)
        order, machine = key.argsort(kind="stable"), self._machine[mode]
        room = offsets(np.bincount(self._machine[self._machine != NONE]))
        counts = np.bincount(machine, minlength=len(room) - 1)
        lined_up = order[machine[order].argsort(kind="stable")]
        earlier, later = p.predecessor, p.later
        first_arc = p.first_predecessor + p.first_successor
        all_nodes = records(NODE, tasks + 1, before=tasks, after=tasks)
        nodes = all_nodes[:-1]
        nodes["mode"], nodes["machine"], nodes["duration"] = mode, machine, p.duration[mode]
        nodes["first_mode"], nodes["end_mode"] = p.first_mode[:-1], p.first_mode[1:]
        nodes["first_arc"], nodes["end_arc"] = first_arc[:-1], first_arc[1:]
        nodes["first_later_arc"] = p.first_predecessor[1:] + p.first_successor[:-1]
        nodes["release"] = np.maximum.reduceat(p.earliest * (self._machine != NONE), p.first_mode[:-1])
        nodes["rank"][order] = np.arange(tasks)
        nodes["place"][lined_up] = np.arange(tasks) + (room - offsets(counts))[machine[lined_up]]
        follows = np.flatnonzero(np.diff(machine[lined_up]) == 0)
        nodes["before"][lined_up[follows + 1]], nodes["after"][lined_up[follows]] = (
            lined_up[follows],
            lined_up[follows + 1],
        )
        sequence = np.zeros(room[-1], np.int64)
        sequence[nodes["place"]] = np.arange(tasks)
        return Graph(
            nodes=all_nodes,
            arcs=np.concatenate((earlier, later))[np.concatenate((later, earlier)).argsort(kind="stable")],
            options=records(
                OPTION,
                len(p.task),
                machine=self._machine,
                duration=p.duration,
                cost=between(_LOAD, self._rng.random()) * p.duration,
            ),
            machines=records(MACHINE, len(counts), first=room[:-1], end=room[:-1] + counts),
            sequence=sequence,
            order=order,
            barred_until=np.zeros(_HASHES, np.int64),
            path=np.zeros(tasks, np.int64),
            scratch=np.zeros(tasks, np.int64),
            totals=records(TOTALS, 4, best=NEVER),
            best=empty_plan(p),
            random=new_random_state(self._rng),
        )
