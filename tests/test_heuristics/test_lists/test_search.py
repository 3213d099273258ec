"""What the kernels keep incrementally equals what is recomputed from scratch."""

import numpy as np
import pytest
from hypothesis import given, settings

from cpmodel import Instance, Mode, Resource, Task, check
from heuristics.lists.moves import BEST
from heuristics.lists.search import ListSearch
from heuristics.bounds.workload import balance
from heuristics.runtime.jobs import in_turn
from heuristics.search import Stage
from instances.arrays.encoding import decode, encode
from instances.arrays.problem import score
from instances.arrays.tightening import is_hopeless, tighten
from tests.tiny import SEEDS, full_instance

pytestmark = pytest.mark.kernels


@given(SEEDS)
@settings(max_examples=100)
def test_the_list_search_reports_true_objectives(seed):
    instance = full_instance(seed, ["makespan", "tardiness"][seed % 2], tasks=8, horizon=24)
    problem = tighten(encode(instance))
    if not is_hopeless(problem):
        search = ListSearch(problem, balance(problem).cost, None, np.random.default_rng(0))
        search.advance(Stage(0.0, 1.0, 1e-3), 1, in_turn)
        assert np.array_equal(search._state.slack, problem.capacity)
        if (plan := search.plan(insist=True)) is not None:
            assert check(instance, decode(instance, problem, plan))
            assert search._state.totals[BEST] == -score(problem, plan)


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_a_list_that_is_longer_than_its_lookback_leaves_no_machine_idle(objective):
    """Each machine's 400 jobs take 600 periods. The second's come last in the list, and must not wait."""
    resources = [Resource(name, "parallel", size) for name, size in {"a": 1, "b": 1, "crew": 2}.items()]
    tasks = [
        Task(f"{name}{n}", [Mode(1 + n % 2, {name: 1, "crew": 1})], due=600)
        for name in "ab"
        for n in range(400)
    ]
    problem = tighten(encode(Instance(objective=objective, resources=resources, tasks=tasks)))
    search = ListSearch(problem, balance(problem).cost, None, np.random.default_rng(0))
    search.advance(Stage(0.0, 1.0, 1e-9), 1, in_turn)
    assert search._penalties.lookback < 200
    assert score(problem, search.plan(insist=True)) == (-600 if objective == "makespan" else 0)
