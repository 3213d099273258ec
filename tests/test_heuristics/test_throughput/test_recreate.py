"""What the kernels keep incrementally equals what is recomputed from scratch."""

import numpy as np
import pytest
from hypothesis import given, settings

from cpmodel import check, generate_rail
from heuristics.runtime.jobs import in_turn
from heuristics.search import Stage
from heuristics.throughput.recreate.search import RecreateSearch
from instances.arrays.grid import grid_of, slack
from instances.arrays.problem import OUT
from instances.arrays.tightening import is_hopeless
from instances.encoding.schedules import decode
from tests.test_heuristics.problems import (
    problem_of,
    some_prices,
)
from tests.tiny import SEEDS, full_instance

pytestmark = pytest.mark.kernels


def assert_recreate_stays_valid(instance, workers):
    problem = problem_of(instance)
    if is_hopeless(problem):
        return
    grid = grid_of(problem)
    search = RecreateSearch(grid, some_prices(problem), np.inf, None, None, np.random.default_rng(0))
    for progress in np.linspace(0, 1, 8):
        search.advance(Stage(progress, 1 / 8, 3e-4), workers, in_turn)
        state = search._state
        assert np.array_equal(state.slack, slack(grid, state.plan))
        assert state.totals[0] == pytest.approx(search._guide.worth[state.plan.mode != OUT].sum(), abs=1e-6)
        assert {v.rule for v in check(instance, decode(instance, problem, state.plan)).violations} <= {
            "required"
        }


@given(SEEDS)
@settings(max_examples=100)
def test_ruin_and_recreate_stays_valid(seed):
    assert_recreate_stays_valid(full_instance(seed, "throughput", tasks=25, horizon=20), 1)


@pytest.mark.parametrize("workers", [2, 3])
def test_ruin_and_recreate_stays_valid_across_zones(workers):
    assert_recreate_stays_valid(generate_rail(tasks=200), workers)
