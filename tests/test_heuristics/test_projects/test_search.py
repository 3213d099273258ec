import numpy as np
import pytest

from cpmodel import check
from heuristics.projects.search import ProjectSearch
from heuristics.runtime.jobs import in_turn
from heuristics.search import Stage
from instances.arrays.encoding import decode, encode
from instances.arrays.problem import Plan
from instances.arrays.tightening import tighten
from tests.tiny import project

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("seed", range(8))
def test_every_member_is_a_valid_schedule_of_its_makespan(seed):
    problem = tighten(encode(instance := project(seed, tasks=20)))
    search = ProjectSearch(problem, problem.duration.astype(float), None, np.random.default_rng(seed))
    for step in range(4):
        search.advance(Stage(step / 4, 0.25, 1e-3), 1, in_turn)
        brood = search._brood
        assert (brood.room == search._project.capacity).all()
        for start, makespan in zip(brood.start[: search._size, 0], brood.makespan, strict=False):
            verdict = check(instance, decode(instance, problem, Plan(search._mode, start.astype(np.int64))))
            assert verdict
            assert verdict.objective == makespan
