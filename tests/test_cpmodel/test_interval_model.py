import numpy as np
from hypothesis import given, settings
from ortools.sat.python import cp_model

from cpmodel import check, generate, solve
from cpmodel.earlier_schedule import inherit
from cpmodel.interval_model import IntervalModel
from cpmodel.interval_search import build_interval_model
from instances.encoding import decode, encode
from instances.neighbourhood import merge, part_of, restrict
from instances.problem import score
from instances.tightening import tighten
from tests.tiny import SEEDS, full_instance


def some_plan(instance):
    result = solve(instance, method="heuristic", work_limit=0.002, workers=1)
    return None if result.objective is None else inherit(instance, encode(instance), result.schedule, 0).home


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
        built = build_interval_model(
            problem, frozenset({"energy", "envelopes", "cliques"}), plan, None, lambda: True
        )
        assert_hint_is_complete_and_feasible(built, score(problem, plan))


@given(SEEDS)
@settings(max_examples=150)
def test_a_neighbourhood_holds_the_plan_and_its_optimum_fits_the_whole(seed):
    instance = full_instance(seed, tasks=10, horizon=14)
    if (plan := some_plan(instance)) is None:
        return
    problem = tighten(encode(instance))
    free = np.random.default_rng(seed).random(len(instance.tasks)) < 0.5
    part = restrict(problem, plan, free, 0, problem.horizon)
    built = IntervalModel(part)
    built.add_energy()
    built.hint(part_of(plan, free))
    assert_hint_is_complete_and_feasible(built, score(part, part_of(plan, free)))

    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False
    solver.solve(built.model)
    merged = merge(plan, built.plan(np.array(list(solver.response_proto.solution))), free)
    assert check(instance, decode(instance, problem, merged))
    assert score(problem, merged) >= score(problem, plan)
