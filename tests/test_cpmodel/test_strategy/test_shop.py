"""Changeovers, pauses, lags, milestones and costs, on every method."""

import json
import random
import warnings
from dataclasses import replace

import numpy as np
import pytest
from ortools.sat.python import cp_model

import cpmodel
from cpmodel import (
    Assignment,
    Changeover,
    Costs,
    InputError,
    Instance,
    Link,
    Mode,
    Model,
    Resource,
    Task,
    check,
    solve,
)
from cpmodel.sat.interval_model import IntervalModel
from cpmodel.sat.neighbourhoods import Neighbourhoods
from heuristics.runtime.jobs import in_turn
from heuristics.search import Stage
from heuristics.sequences.general import GeneralSearch
from instances.arrays.loads import is_valid
from instances.arrays.plans import changeovers_in, score
from instances.arrays.problem import OUT, Plan
from instances.arrays.tightening import tighten
from instances.encoding.problems import encode
from instances.encoding.schedules import decode, plan_of
from instances.generators.moulding import moulding_shop
from tests.differential import untidiness
from tests.test_instances.test_shop_rules import PRESS
from tests.tiny import (
    assert_honest,
    assert_solved,
    maximises,
    optimum,
    plant_instance,
    shop_instance,
    valid_schedules,
)


def assert_all_methods_agree(seed):
    instance = shop_instance(seed)
    expected, options = optimum(instance), {"time_limit": 60, "workers": 1 + seed % 2}
    for method in ("hybrid", "cp", ("lns", "cp:hint:bound:energy:cliques:envelopes")[seed % 2]):
        assert_solved(result := solve(instance, method=method, **options), expected)
        assert instance.changeovers or not list(untidiness(result))
    assert_honest(solve(instance, method="heuristic", work_limit=0.003, workers=1), expected)
    if not instance.changeovers:
        for method in ("mpmsrp1", "step:cp-sat:hint"):
            assert_solved(solve(instance, method=method, **options), expected)


@pytest.mark.parametrize("first", range(0, 60, 15))
def test_every_method_equals_exhaustive_search(first):
    for seed in range(first, first + 15):
        assert_all_methods_agree(seed)


def assert_default_horizon_suffices(seed):
    """Two tasks against exhaustive search; four against a model whose horizon is not shortened."""
    instance = replace(
        shop_instance(seed, tasks=2 + seed % 2 * 2), objective=("cost", "makespan", "tardiness")[seed % 3]
    )
    long = replace(instance, horizon=150 if seed % 2 else 36)
    expected = solve(with_a_rule(long), method="cp", time_limit=60).objective if seed % 2 else optimum(long)
    for method in ("hybrid", "cp"):
        assert_solved(solve(replace(instance, horizon=None), method=method, time_limit=60), expected)


def with_a_rule(instance):
    model = Model(instance)
    model.cp.add(model.makespan >= 0)
    return model


def test_the_default_horizon_loses_no_optimum():
    for seed in range(24):
        assert_default_horizon_suffices(seed)


@pytest.mark.parametrize(
    ("fields", "rules", "makespan"),
    [
        ({"after": [Link("a", lag=40)]}, [], 42),
        ({"after": [Link("a", lag=-50, max_lag=-30, counted_from="start")]}, [], 31),
        ({}, [Changeover("colour", ["m"], default=25)], 27),
    ],
)
def test_waiting_lengthens_a_horizon_that_was_not_given_or_is_long(fields, rules, makespan):
    work = [Mode(1, {"m": 1})]
    tasks = [Task("a", work, traits={"colour": "red"}), Task("b", work, traits={"colour": "blue"}, **fields)]
    for horizon in (None, 1000):
        instance = Instance(
            objective="makespan",
            horizon=horizon,
            resources=[Resource("m", "parallel", 1)],
            changeovers=rules,
            tasks=tasks,
        )
        assert_solved(solve(instance), makespan)


def assert_model_agrees(seed):
    """A rule on a start, and then a second objective."""
    instance, rng = shop_instance(seed), random.Random(seed)
    model, name, first = Model(instance), rng.choice(instance.tasks).name, rng.randint(1, 4)
    model.cp.add(model.task(name).end >= first + 1).only_enforce_if(model.task(name).runs)
    then = rng.choice(sorted({"makespan", "cost", "profit", "throughput"} - {instance.objective}))
    other = replace(instance, objective=then)
    allowed = [
        (objective, check(other, schedule).objective)
        for schedule, objective in valid_schedules(instance)
        if ends_after(instance, schedule, name, first)
    ]
    result = model.solve(then=then, time_limit=60)
    best = (max if maximises(instance) else min)((objective for objective, _ in allowed), default=None)
    assert_solved(result, best)
    if allowed:
        second = (max if maximises(other) else min)(
            value for objective, value in allowed if objective == best
        )
        assert result.then == cpmodel.Then(then, "optimal", second, second)
        assert result.value(model.objective) == round(best * model.scale)


def ends_after(instance, schedule, name, period):
    tasks = [replace(task, deadline=period) if task.name == name else task for task in instance.tasks]
    return all(entry.task != name for entry in schedule) or not check(
        replace(instance, tasks=tasks), schedule
    )


@pytest.mark.slow
def test_a_model_and_a_second_objective_equal_exhaustive_search():
    for seed in range(100, 130):
        assert_model_agrees(seed)


def assert_parts_hold(seed):
    """Returns whether there was a schedule to take parts of."""
    instance, rng = shop_instance(seed, tasks=12, horizon=60), np.random.default_rng(seed)
    problem = tighten(encode(instance))
    first = solve(instance, method="heuristic", work_limit=0.002, workers=1)
    if not first.schedule:
        return False
    plan, choice = (
        plan_of(instance, problem, first.schedule),
        Neighbourhoods(problem, rng.normal(size=len(problem.task)), None),
    )
    for kind in choice.kinds:
        part = choice.choose(kind, plan, 3, rng)
        own = tighten(part.problem)
        built, solver = IntervalModel(own), cp_model.CpSolver()
        built.hint(part.part_of(plan))
        assert len(built.model.proto.solution_hint.vars) == len(built.model.proto.variables)
        solver.parameters.catch_sigint_signal, solver.parameters.num_workers = False, 1
        search = GeneralSearch(own, np.ones(len(own.task))).annealing(part.part_of(plan), rng)
        search.advance(Stage(0.0, 0.0, 1e-3), 1, in_turn)
        found = list(filter(None, [search.plan(True)]))
        for solver.parameters.fix_variables_to_their_hinted_value in (True, False):
            assert solver.solve(built.model) == cp_model.OPTIMAL
            found.append(built.plan(np.array(list(solver.response_proto.solution))))
        for each in found:
            merged = part.merge(plan, each)
            assert check(instance, decode(instance, problem, merged))
            if instance.objective != "makespan":
                gain = score(own, each) - score(own, part.part_of(plan))
                assert score(problem, merged) - score(problem, plan) == gain
    return True


@pytest.mark.kernels
@pytest.mark.slow
def test_a_part_of_a_shop_fits_the_whole_and_its_hint_is_a_solution():
    assert sum(map(assert_parts_hold, range(40))) > 15


def test_the_arrays_judge_a_plan_as_the_checker_does():
    verdicts = []
    for seed in range(150):
        instance, rng = (
            replace(shop_instance(seed, horizon=12), objective="profit"),
            np.random.default_rng(seed),
        )
        p = encode(replace(instance, tasks=[replace(task, required=False) for task in instance.tasks]))
        for _ in range(10):
            mode = rng.integers(p.first_mode[:-1], p.first_mode[1:])
            start = rng.integers(p.earliest[mode], np.maximum(p.latest, p.earliest)[mode] + 1)
            plan = Plan(np.where(start <= p.latest[mode], mode, OUT), start)
            verdict = check(instance, decode(instance, p, plan))
            verdicts.append(all(violation.rule == "required" for violation in verdict.violations))
            assert is_valid(p, plan) == verdicts[-1]
            if verdicts[-1]:
                assert score(p, plan) == round(verdict.objective * p.objective.scale)
                assert changeovers_in(p, plan)[1].sum() == round(
                    verdict.costs.changeovers * p.objective.scale
                )
    assert 100 < sum(verdicts) < 1400


@pytest.mark.parametrize("method", ["hybrid", "cp", "lns"])
def test_a_press_with_a_closure(method):
    result = solve(PRESS, method=method)
    assert (result.status, result.objective, result.costs) == ("optimal", 67.5, Costs(12.5, 6, 49))
    entries = {entry["task"]: entry for entry in result.to_dict()["schedule"]}
    assert entries["tubs"] == {"task": "tubs", "mode": "1", "start": 5, "end": 14, "changeover": 5}
    assert "changeover" not in entries["ship"]


def test_a_task_that_shortens_a_changeover_stays_though_it_is_worthless():
    rule = Changeover("c", ["m"], default=9, times={"black": {"grey": 0}, "grey": {"white": 0}})
    tasks = [Task(c, [Mode(1, {"m": 1})], traits={"c": c}, value=v) for c, v in (("grey", 0), ("white", 1))]
    machine = Resource("m", "parallel", 1, traits={"c": "black"})
    instance = Instance(
        horizon=5, resources=[machine], changeovers=[rule], tasks=[*tasks, Task("idle", [Mode(1)], value=0)]
    )
    model = Model(instance)
    model.cp.add(model.task("white").runs == 1)
    for result in (solve(instance), solve(instance, method="cp"), model.solve()):
        assert result.schedule == (Assignment("grey", "1", 0, 1), Assignment("white", "1", 1, 2, 0))


def test_a_task_that_only_pays_for_itself_counts_for_a_second_objective():
    instance = Instance(objective="profit", horizon=2, tasks=[Task("even", [Mode(1, cost=3)], value=3)])
    assert solve(instance, then="throughput").then == cpmodel.Then("throughput", "optimal", 3, 3)


@pytest.mark.kernels
def test_a_task_that_can_never_be_early_enough_is_left_out():
    """Its last start is below 0, where the mark for no start is too."""
    tasks = [
        Task("a", [Mode(1, {"m": 1})], required=True, deadline=1),
        Task("b", [Mode(1, {"m": 1})], after=[Link("a", lag=-6, max_lag=-5)]),
    ]
    instance = Instance(horizon=9, resources=[Resource("m", "parallel", 1)], tasks=tasks)
    result = solve(instance, method="heuristic", work_limit=0.01, time_limit=5)
    assert (result.unscheduled, result.stopped_by) == (("b",), "work limit")


def test_a_required_task_runs_at_a_loss_and_another_does_not():
    tasks = [Task(name, [Mode(1, cost=7.25)], value=2, required=name == "must") for name in ("must", "may")]
    instance = Instance(objective="profit", horizon=3, tasks=tasks)
    for method in ("hybrid", "cp", "heuristic", "step"):
        result = solve(instance, method=method)
        assert (result.status, result.objective, result.unscheduled) == ("optimal", -5.25, ("may",))
    assert cpmodel.solve_lp(instance).value == -5.25


@pytest.mark.kernels
@pytest.mark.parametrize(("shifts", "objective"), [(False, "makespan"), (True, "cost")])
def test_a_large_shop_gets_a_schedule_near_its_hidden_one(shifts, objective):
    instance, hidden = moulding_shop(300, 5, shifts, objective)
    assert (verdict := check(instance, hidden))
    result = solve(instance, method="heuristic", work_limit=1, workers=1)
    assert result.bound <= verdict.objective
    assert result.objective < 3 * verdict.objective


@pytest.mark.kernels
def test_a_job_shop_without_waiting_is_built_at_once():
    rng = random.Random(1)
    tasks = [
        Task(
            f"{job}.{n}",
            [Mode(rng.randint(1, 99), {f"m{m}": 1})],
            after=[Link(f"{job}.{n - 1}", max_lag=0)] * (n > 0),
        )
        for job in range(20)
        for n, m in enumerate(rng.sample(range(15), 15))
    ]
    instance = Instance(
        objective="makespan", resources=[Resource(f"m{m}", "parallel", 1) for m in range(15)], tasks=tasks
    )
    result = solve(instance, method="heuristic", work_limit=0.05, workers=1)
    assert result.objective < sum(task.modes[0].duration for task in tasks) / 2


@pytest.mark.slow
def test_rules_hold_in_a_shop_too_large_to_be_solved_whole():
    model = Model(moulding_shop(150, 2, False, "cost")[0])
    a, b = sorted(model.instance.tasks, key=lambda task: task.release)[70:72]
    model.cp.add(model.task(b.name).start == model.task(a.name).end + 5)
    entries = {entry.task: entry for entry in model.solve(work_limit=1, workers=1).schedule}
    assert entries[b.name].start == entries[a.name].end + 5


def test_what_does_not_honour_a_field_names_it(tmp_path):
    for call in (
        lambda: solve(PRESS, method="mpmsrp1"),
        lambda: solve(PRESS, method="multistart"),
        lambda: cpmodel.solve_lp(PRESS),
        lambda: cpmodel.export(PRESS, tmp_path / "a.lp"),
    ):
        with pytest.raises(InputError, match=r"does not honour .*'changeovers'"):
            call()


def test_a_model_of_too_many_pairs_is_refused():
    tasks = [Task(f"t{n}", [Mode(1, {"m": 1})], traits={"c": "ab"[n % 2]}) for n in range(1001)]
    rules = [Changeover("c", ["m"], default=1)]
    instance = Instance(
        objective="makespan", resources=[Resource("m", "parallel", 1)], changeovers=rules, tasks=tasks
    )
    with pytest.raises(InputError, match="limit of 1,000,000 pieces"):
        Model(instance)
    assert solve(instance, work_limit=0.05).objective == 1002


def test_the_example_from_the_command_line(command, tmp_path):
    assert command("example", "shop.xlsx", "--kind", "moulding").returncode == 0
    done = command(
        "solve", "shop.xlsx", "--time-limit", 100, "-o", "result.json", "-o", "plan.csv", "-o", "plan.svg"
    )
    assert (done.returncode, done.stderr) == (0, "")
    saved = json.loads((tmp_path / "result.json").read_text())
    assert saved["status"] == "optimal"
    assert sum(saved["costs"].values()) == saved["objective"]
    for text in (done.stdout, (tmp_path / "plan.csv").read_text(), (tmp_path / "plan.svg").read_text()):
        assert "changeover" in text
        assert "paused" in text
    checked = command("check", "shop.xlsx", "plan.csv")
    (costs,) = (line for line in done.stdout.splitlines() if line.startswith("Costs:"))
    assert (checked.stderr, checked.stdout.splitlines()[1]) == ("", costs)


def test_a_task_that_cannot_run_is_kept_from_the_general_search():
    """Here a hold ties it to tasks that must run."""
    instance = plant_instance(13, tasks=3, horizon=9)
    with warnings.catch_warnings(action="ignore"):
        assert cpmodel.solve(instance, workers=1, time_limit=60).objective == optimum(instance)
