"""Dispatching one problem again and again, by different rules."""

import numpy as np

from heuristics.dispatch.events import dispatch
from heuristics.dispatch.rules import Rule, Urgency
from heuristics.dispatch.stations import Stations
from heuristics.timing.graph import Graph
from heuristics.timing.plans import clear
from instances.arrays.ragged import Floats


class Dispatcher:
    """`blank` and `stations` are only read, so that several may share them."""

    def __init__(self, blank: Graph, stations: Stations, urgency: Urgency) -> None:
        self._blank, self._template, self._urgency = blank, stations, urgency
        self._stations = stations.copy()

    def fill(self, graph: Graph, rule: Rule, offset: Floats) -> None:
        """`offset` is added to the keys of each task."""
        own, urgency = self._stations, self._urgency
        clear(graph, self._blank)
        for name in ("blocks", "stations", "progress"):
            getattr(own, name)[:] = getattr(self._template, name)
        own.options["key"], scale = urgency.keys(rule, offset)
        own.options["delay"] = np.minimum(rule.delay * urgency.loss, 2**32)
        own.progress["waiting"], own.progress["look_ahead"] = (
            rule.waiting * scale,
            rule.look_ahead * urgency.length,
        )
        dispatch(graph, own)
