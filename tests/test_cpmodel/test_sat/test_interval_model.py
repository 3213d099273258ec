from hypothesis import given, settings
from ortools.sat.python import cp_model

from cpmodel import generate, solve
from cpmodel.sat.interval_search import build_interval_model
from instances.arrays.encoding import encode, plan_of
from instances.arrays.problem import score
from instances.arrays.tightening import tighten
from tests.tiny import SEEDS, full_instance


def some_plan(instance):
    result = solve(instance, method="heuristic", work_limit=0.002, workers=1)
    return None if result.objective is None else plan_of(instance, encode(instance), result.schedule)


def assert_hint_is_complete_and_feasible(built, expected):
    proto = built.model.proto
    assert sorted(proto.solution_hint.vars) == list(range(len(proto.variables)))
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    solver.parameters.catch_sigint_signal = False
    assert solver.solve(built.model) == cp_model.OPTIMAL
    assert solver.objective_value == expected


@given(SEEDS)
@settings(max_examples=150)
def test_cp_sat_accepts_the_hint(seed):
    instance = full_instance(seed, tasks=8, horizon=12) if seed % 3 else generate(seed=seed % 1000)
    if (plan := some_plan(instance)) is not None:
        problem = tighten(encode(instance))
        built = build_interval_model(problem, frozenset({"energy", "envelopes", "cliques"}))
        built.hint(plan)
        assert_hint_is_complete_and_feasible(built, score(problem, plan))
