"""Dispatching one problem again and again, by different rules."""

import numpy as np

from heuristics.dispatch.events import dispatch
from heuristics.dispatch.rules import Rule, Urgency
from heuristics.dispatch.serial import dispatch_serially
from heuristics.dispatch.stations import Stations
from heuristics.timing.graph import Graph
from heuristics.timing.plans import clear, load
from instances.arrays.problem import OUT, Plan, Problem
from instances.arrays.ragged import Flags, Floats, Ints

_LOOK_BACK = 30
"""In mean durations. It keeps serial dispatch about linear in the tasks."""


class Dispatcher:
    """`blank` and `stations` are only read, so that several may share them."""

    def __init__(
        self, problem: Problem, blank: Graph, stations: Stations, urgency: Urgency, given: Plan | None = None
    ) -> None:
        """The tasks of `given` are in place before any other is dispatched."""
        self._problem, self._blank, self._template, self._urgency = problem, blank, stations, urgency
        self._stations = stations.copy()
        self._given = None
        if given is not None:
            self._given = given.only(_whole_blocks(problem, stations.block_of, given.mode != OUT))

    def fill(self, graph: Graph, rule: Rule, offset: Floats, is_serial: bool = False) -> None:
        """`offset` is added to the keys of each task."""
        own, urgency = self._stations, self._urgency
        for name in ("blocks", "stations", "progress"):
            getattr(own, name)[:] = getattr(self._template, name)
        if self._given is not None and load(graph, self._blank, self._given):
            self._count_as_done(self._given.mode != OUT)
        else:
            clear(graph, self._blank)
        own.options["key"], scale = urgency.keys(rule, offset)
        own.options["delay"] = np.minimum(rule.delay * urgency.loss, 2**32)
        own.progress["waiting"] = rule.waiting * scale
        own.progress["look_ahead"] = rule.look_ahead * urgency.length
        if is_serial:
            dispatch_serially(graph, own, int(_LOOK_BACK * urgency.length))
        else:
            dispatch(graph, own)

    def _count_as_done(self, tasks: Flags) -> None:
        p, blocks, block_of = self._problem, self._stations.blocks, self._stations.block_of
        blocks["is_done"][block_of[tasks]] = 1
        waits = ~tasks[p.predecessor] & (block_of[p.predecessor] != block_of[p.later])
        blocks["waits_for"] = np.bincount(block_of[p.later[waits]], minlength=len(blocks)) + blocks["is_done"]


def _whole_blocks(problem: Problem, block_of: Ints, tasks: Flags) -> Flags:
    """Those of the tasks whose blocks, and all that those follow, are among them."""
    earlier, later = problem.predecessor, problem.later
    while True:
        is_lacking = np.bincount(block_of, ~tasks) > 0
        is_lacking[block_of[later[~tasks[earlier]]]] = True
        if not (tasks & is_lacking[block_of]).any():
            return tasks
        tasks = tasks & ~is_lacking[block_of]
