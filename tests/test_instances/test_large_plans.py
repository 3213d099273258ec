"""The shortcuts that large plans need give what the plain ways give."""

import gc
import random

import networkx as nx
import pytest

from instances.checker.capacities import Capacities, Closures
from instances.encoding.problems import encode
from instances.garbage import uncollected
from instances.model.instance import Instance
from instances.model.resource import CalendarEntry, Resource
from instances.model.task import Link, Mode, Task, earlier_names


@pytest.mark.parametrize("seed", range(30))
def test_the_order_of_tasks_is_the_one_that_saved_fingerprints_have(seed):
    rng = random.Random(seed)
    numbers, tasks = rng.sample(range(12), 12), {}
    for position, number in enumerate(numbers):
        earlier = rng.choices(numbers[:position], k=rng.randrange(4)) if position else []
        after = [Link(str(other), lag=rng.randrange(2)) for other in earlier]
        tasks[number] = Task(str(number), [Mode(1)], after=after)
    instance = Instance(objective="makespan", tasks=[tasks[number] for number in range(12)])
    graph = nx.DiGraph()
    graph.add_edges_from((int(name), int(t.name)) for t in instance.tasks for name in earlier_names(t))
    graph.add_nodes_from(range(12))
    assert encode(instance).order.tolist() == list(nx.topological_sort(graph))


def test_only_resources_that_are_alike_share_their_closures():
    night = [CalendarEntry(2, 4, 1)]
    resources = [
        Resource("a", "parallel", 2, calendar=night),
        Resource("b", "parallel", 2, calendar=night),
        Resource("smaller", "parallel", 1, calendar=[CalendarEntry(0, 9, 2), *night]),
        Resource("later", "parallel", 2, calendar=[CalendarEntry(5, 6, 1)]),
    ]
    instance = Instance(horizon=9, resources=resources, tasks=[])
    capacities, closures = Capacities(instance), Closures(instance)
    assert capacities.of("a") is capacities.of("b")
    assert list(closures.after(0, (("a", 2),))) == [(2, 4)]
    assert list(closures.after(0, (("b", 1),))) == []
    assert [begin for begin, _ in closures.after(0, (("smaller", 2),))] == [2, 9]
    assert list(closures.after(0, (("b", 2), ("later", 2)))) == [(2, 4), (5, 6)]


def test_the_collector_is_on_again_after_an_error_and_only_after_the_outer_pause():
    with pytest.raises(KeyError), uncollected():
        with uncollected():
            pass
        assert not gc.isenabled()
        raise KeyError
    assert gc.isenabled()
