from dataclasses import replace

import numpy as np
import pytest

from heuristics.throughput.tidying import tidy
from instances.arrays.grid import grid_of
from instances.arrays.plans import score
from instances.arrays.problem import OUT
from tests.test_heuristics.problems import checked_score, needless_waits, problem_of, scattered
from tests.tiny import full_instance

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("few", [0, 1000], ids=["with the tree", "without"])
def test_one_pass_is_enough_whatever_the_fields(few):
    rng, moved = np.random.default_rng(0), 0
    for seed in range(40):
        instance = full_instance(seed, "throughput", tasks=30, horizon=30)
        instance = replace(instance, tasks=[replace(task, required=False) for task in instance.tasks])
        problem = problem_of(instance)
        tidied = tidy(grid_of(problem), plan := scattered(problem, rng), None, few)
        assert checked_score(instance, problem, tidied) == score(problem, plan)
        assert list(needless_waits(instance, problem, tidied)) == []
        is_needed = np.isin(np.arange(problem.tasks), problem.predecessor[tidied.mode[problem.later] != OUT])
        assert (is_needed | (problem.objective.earned > 0))[tidied.mode != OUT].all()
        moved += (tidied.start < plan.start).sum()
    assert moved > 200
