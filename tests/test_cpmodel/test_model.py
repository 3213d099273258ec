"""A user's own rules and objectives."""

import json
import random
import threading
from dataclasses import replace
from decimal import Decimal

import pytest
from hypothesis import given, settings
from ortools.sat.python import cp_model

import cpmodel
from cpmodel import InputError, InputWarning, Instance, Mode, Model, Resource, Task, check, solve
from instances.checker.placing import look_up
from tests.exhaustive import exact_measures, maximises, valid_schedules
from tests.tiny import SEEDS, full_instance, plant_instance

PAIR = Instance(
    objective="makespan",
    resources=[Resource("saw", "parallel", 1)],
    tasks=[Task("a", [Mode(2, {"saw": 1})]), Task("b", [Mode(4, {"saw": 1}), Mode(1, {"saw": 2})])],
)


def tiny(seed):
    """A third each: mixed fields; times that share a divisor; a horizon far longer than the work."""
    rng = random.Random(seed)
    if seed % 3 == 0:
        return full_instance(seed, tasks=4, horizon=5)
    unit, horizon, count = (3, 11, 3) if seed % 3 == 1 else (1, 24, 2)

    def mode():
        return Mode(unit * rng.randint(1, 2), {"r": rng.randint(0, 2)}, setup=unit)

    tasks = [
        Task(
            f"t{n}",
            [mode() for _ in range(rng.randint(1, 4 - count))],
            value=rng.choice([0, 1, 2.25]),
            due=unit * n,
        )
        for n in range(count)
    ]
    objective = rng.choice(["throughput", "makespan", "tardiness"])
    return Instance(
        horizon=horizon, objective=objective, resources=[Resource("r", "parallel", 2)], tasks=tasks
    )


def add_rule(model, rng):
    """Returns the same rule as a test of a schedule's entries by task."""
    cp, (a, b) = model.cp, (model.task(task.name) for task in rng.sample(model.instance.tasks, 2))
    k, mode = rng.randint(0, model.instance.horizon // 2), rng.choice(list(a.modes))
    x, y = a.name, b.name
    match rng.randrange(7):
        case 0:
            cp.add(b.start == a.end + k).only_enforce_if(a.runs, b.runs)
            return lambda s: x not in s or y not in s or s[y].start == s[x].end + k
        case 1:
            cp.add(a.modes[mode] == 1)
            return lambda s: x in s and s[x].mode == mode
        case 2:
            cp.add(a.runs == b.runs)
            return lambda s: (x in s) == (y in s)
        case 3:
            cp.add_no_overlap([a.interval, b.interval])
            return lambda s: x not in s or y not in s or s[x].end <= s[y].start or s[y].end <= s[x].start
        case 4:
            cp.add(model.makespan >= 2 * k)
            return lambda s: max((entry.end for entry in s.values()), default=0) >= 2 * k
        case 5:
            cp.add(a.start == 2 * cp.new_int_var(0, 50, "half") + 1).only_enforce_if(a.runs)
            return lambda s: x not in s or s[x].start % 2 == 1
    cp.add(a.start >= k).only_enforce_if(a.modes[mode])
    return lambda s: x not in s or s[x].mode != mode or s[x].start >= k


def set_objective(model, rng):
    """Returns whether more is better, and the objective of a schedule's entries and its own objective."""
    a, weight = model.task(rng.choice(model.instance.tasks).name), rng.choice([-3, 1, 0.25])
    if rng.random() < 0.5:
        return model.instance.objective == "throughput", lambda _, own: own
    start = model.cp.new_int_var(0, 99, "")
    model.cp.add(start == a.start).only_enforce_if(a.runs)
    model.cp.add(start == 0).only_enforce_if(~a.runs)
    most = rng.random() < 0.5
    (model.maximize if most else model.minimize)(weight * start - model.makespan + 2)
    return most, lambda s, _: weight * (s[a.name].start if a.name in s else 0) - last_end(s) + 2


def last_end(entries):
    return max((entry.end for entry in entries.values()), default=0)


def by_task(instance, schedule):
    durations = {(task.name, mode.name): mode.duration for task in instance.tasks for mode in task.modes}
    return {e.task: replace(e, end=e.start + durations[e.task, e.mode]) for e in schedule}


def second(instance, name, entries):
    tasks = [task for task in instance.tasks if task.name in entries]
    if name == "makespan":
        return last_end(entries)
    if name == "throughput":
        return float(sum(task.value for task in tasks))
    return float(sum(t.value * max(entries[t.name].end - t.due, 0) for t in tasks if t.due is not None))


def assert_equals_exhaustive_search(seed, method, ruled=True, with_then=False):
    instance, rng = tiny(seed), random.Random(seed)
    model, rules = Model(instance), []
    most, objective = instance.objective == "throughput", lambda _, own: own
    if ruled:
        rules = [add_rule(model, rng) for _ in range(rng.randint(1, 3))]
        most, objective = set_objective(model, rng)
    every = [(by_task(instance, schedule), own) for schedule, own in valid_schedules(instance)]
    allowed = [(entries, objective(entries, own)) for entries, own in every if all(r(entries) for r in rules)]
    then = (
        rng.choice(sorted({"makespan", "tardiness", "throughput"} - {instance.objective}))
        if with_then
        else None
    )
    result = solve(
        model if ruled else instance, method=method, then=then, time_limit=60, workers=1 + seed % 2
    )
    if not allowed:
        assert result.status == "infeasible"
        assert not ruled or ("are the cause" in result.message) == bool(every)
        return
    best, entries = (max if most else min)(value for _, value in allowed), by_task(instance, result.schedule)
    assert (result.status, result.objective, result.bound) == ("optimal", best, best)
    assert all(rule(entries) for rule in rules)
    assert objective(entries, check(instance, result).objective) == best
    if ruled:
        assert result.value(model.makespan) == last_end(entries)
        assert all(result.value(model.task(name).start) == entry.start for name, entry in entries.items())
    if then:
        values = [second(instance, then, other) for other, value in allowed if value == best]
        expected = (max if then == "throughput" else min)(values)
        assert result.then == cpmodel.Then(then, "optimal", expected, expected)
        assert second(instance, then, entries) == expected


@given(SEEDS)
@settings(max_examples=60)
def test_random_rules_and_objectives_equal_exhaustive_search(seed):
    assert_equals_exhaustive_search(seed, ["hybrid", "hybrid", "cp", "cp:hint:bound", "lns"][seed % 5])


@given(SEEDS)
@settings(max_examples=40)
def test_a_second_objective_equals_exhaustive_search(seed):
    assert_equals_exhaustive_search(seed, "hybrid", ruled=seed % 4 == 0, with_then=True)


def add_rule_on_picks(model, rng):
    """Returns the same rule as a test of a schedule's entries by task."""
    choices = [
        (task.name, pool, member)
        for task in model.instance.tasks
        for pool, members in model.task(task.name).picks.items()
        for member in members
    ]
    if not choices:
        return lambda _: True
    one, other = rng.choice(choices), rng.choice(choices)
    a, b = (model.task(task).picks[pool][member] for task, pool, member in (one, other))
    match rng.randrange(3):
        case 0:
            model.cp.add(a == 0)
            return lambda s: not has_picked(s, *one)
        case 1:
            model.cp.add(a + b == 1)
            return lambda s: has_picked(s, *one) + has_picked(s, *other) == 1
    model.cp.add(model.task(one[0]).end >= 4).only_enforce_if(a)
    return lambda s: not has_picked(s, *one) or s[one[0]].end >= 4


def has_picked(entries, task, pool, member):
    return task in entries and member in entries[task].picks.get(pool, ())


def assert_a_plant_equals_exhaustive_search(seed):
    """With rules on picks, and at times one that bars the instance's own optimum."""
    rng = random.Random(seed)
    rules = {"pools", *rng.sample(["setup pools", "same", "holds", "working", "stock", "batches"], 2)}
    instance = plant_instance(seed, tasks=2 + seed % 2, horizon=6 - seed % 2, rules=rules)
    model, sign = Model(instance), 1 if maximises(instance) else -1
    tests = [add_rule_on_picks(model, rng) for _ in range(rng.randint(1, 2))]
    every = [(schedule, own, placed(instance, schedule)) for schedule, own in valid_schedules(instance)]
    allowed = [(schedule, own) for schedule, own, entries in every if all(test(entries) for test in tests)]
    if allowed and rng.random() < 0.4:
        barred = sign * max(sign * own for _, own in allowed)
        model.cp.add(model.objective != round(barred * model.scale))
        allowed = [(schedule, own) for schedule, own in allowed if own != barred]
    then = rng.choice([None, "completion" if instance.objective == "waiting" else "waiting"])
    result = model.solve(method="hybrid" if then else "cp", then=then, time_limit=60, workers=1)
    if not allowed:
        assert result.status == "infeasible"
        return
    best, entries = sign * max(sign * own for _, own in allowed), placed(instance, result.schedule)
    assert (result.status, result.objective, result.bound) == ("optimal", best, best)
    assert check(instance, result).objective == best
    assert result.value(model.objective) == round(best * model.scale)
    assert all(test(entries) for test in tests)
    for task in instance.tasks:
        for pool, members in model.task(task.name).picks.items():
            assert all(result.value(x) == has_picked(entries, task.name, pool, m) for m, x in members.items())
    if then:
        least = min(exact_measures(instance, schedule)[then] for schedule, own in allowed if own == best)
        assert (result.then.status, result.then.objective) == ("optimal", float(least))


def placed(instance, schedule):
    return look_up(instance, schedule)[0]


@given(SEEDS)
@settings(max_examples=30)
def test_rules_on_picks_equal_exhaustive_search_under_any_objective(seed):
    assert_a_plant_equals_exhaustive_search(seed)


def test_the_local_search_keeps_the_picks_that_a_rule_names():
    people = [Resource(name, "parallel", 1) for name in ("ann", "bob", "cat")]
    crew = Resource("crew", "parallel", members=["ann", "bob", "cat"])
    tasks = [Task(f"t{n}", [Mode(1 + n % 5, {"crew": 1})], due=n) for n in range(90)]
    model = Model(Instance(objective="tardiness", resources=[*people, crew], tasks=tasks))
    for task in tasks[::3]:
        model.cp.add(model.task(task.name).picks["crew"]["bob"] == 1)
    result = model.solve(work_limit=0.15, workers=1)
    assert {entry.picks["crew"] for entry in result.schedule if int(entry.task[1:]) % 3 == 0} == {("bob",)}


@pytest.mark.slow
def test_a_large_plan_keeps_its_rules_and_most_of_its_value():
    instance = cpmodel.generate_machines(tasks=250, seed=3)
    model, names = Model(instance), [task.name for task in instance.tasks]
    pairs = [(model.task(a), model.task(b)) for a, b in zip(names[:80:2], names[1:80:2], strict=True)]
    for a, b in pairs:
        model.cp.add(b.start == a.end).only_enforce_if(a.runs, b.runs)
    result = model.solve(work_limit=0.6, workers=1)
    entries = {entry.task: entry for entry in result.schedule}
    both = [(entries[a.name], entries[b.name]) for a, b in pairs if {a.name, b.name} <= set(entries)]
    assert both
    assert all(b.start == a.end for a, b in both)
    assert result.objective > 0.75 * result.bound


def test_a_second_objective_on_a_large_plan():
    instance = replace(cpmodel.generate_machines(tasks=200), horizon=900)
    first, result = solve(instance, work_limit=0.12), solve(instance, work_limit=0.2, then="makespan")
    assert result.objective >= 0.99 * first.objective
    assert result.then.objective == max(e.end for e in result.schedule) < max(e.end for e in first.schedule)


def test_nothing_added_is_solved_as_the_instance_is():
    instance = cpmodel.generate_rail(tasks=60)
    model = Model(instance)
    result = model.solve(work_limit=0.03, method="heuristic")
    assert result.schedule == solve(instance, work_limit=0.03, method="heuristic").schedule
    assert result.value(model.objective) == result.objective
    assert result.added == ()


def test_values_with_decimals_are_scaled():
    tasks = [Task("a", [Mode(1)], value=Decimal("0.25")), Task("b", [Mode(1)], value=Decimal("1234567.1"))]
    model = Model(Instance(horizon=2, tasks=tasks))
    model.cp.add(model.task("b").runs == model.task("a").runs)
    result = model.solve()
    assert (model.scale, result.objective, result.value(model.objective)) == (20, 1234567.35, 24691347)


def test_more_may_be_added_after_a_solve_and_the_default_horizon_is_named():
    model = Model(PAIR)
    model.cp.add(model.task("a").start >= 1)
    first = model.solve()
    assert (first.objective, first.value(model.task("b").modes["2"])) == (6, 0)
    model.cp.add(model.task("a").start >= 50)
    result = model.solve(start_from=first)
    assert result.status == "infeasible"
    assert "are the cause" in result.message
    assert "default horizon, 6" in result.message


def test_a_replan_keeps_the_rules_and_the_freeze():
    earlier = [cpmodel.Assignment("a", "1", 0), cpmodel.Assignment("b", "1", 2)]
    model = Model(replace(PAIR, horizon=20))
    model.cp.add(model.task("b").start >= model.task("a").end + 3)
    result = model.solve(start_from=earlier, freeze_before=1)
    assert [(entry.task, entry.start) for entry in result.schedule] == [("a", 0), ("b", 5)]
    assert [change.task for change in result.moved] == ["b"]


def test_a_stop_ends_a_ruled_solve_with_a_schedule():
    model, stop = Model(cpmodel.generate_machines(tasks=150)), threading.Event()
    model.cp.add(model.task("job1").start == model.task("job2").end + 7)
    result = model.solve(time_limit=600, stop=stop, progress=lambda now: now.objective and stop.set())
    assert result.stopped_by == "interrupt"
    assert result.value(model.task("job1").start - model.task("job2").end) == 7


def overflow(model):
    model.cp.add(2**61 * model.task("a").start + 2**61 * model.task("b").end >= 1)
    model.solve()


def ruled(model):
    model.cp.add(model.task("a").start >= 1)
    return model


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda model: model.task("A"), "no task 'A'. Change it to 'a'"),
        (lambda model: model.task("a").modes["fast"], "no mode 'fast'"),
        (lambda model: model.task("a").picks["saw"], "no demand for a pool 'saw'"),
        (lambda model: model.minimize("makespan"), "cannot be an objective"),
        (lambda model: (model.minimize(2**55 * model.makespan), model.solve()), "overflow"),
        (overflow, "overflow"),
        (lambda model: (model.cp.new_int_var(3, 1, "x"), model.solve()), "invalid"),
        (lambda model: ruled(model).solve(method="heuristic"), "does not honour 'rules'"),
        (lambda model: ruled(model).solve(method="step"), "does not honour 'rules'"),
        (lambda model: model.solve(method="step", then="tardiness"), "does not honour 'then'"),
        (lambda model: model.solve(then="makespan"), "first objective already"),
        (lambda model: model.solve(sat={"num_worker": 1}), "Change it to 'num_workers'"),
        (lambda model: model.solve(sat={"num_workers": "many"}), "whole number"),
        (lambda model: model.solve(log=True, method="heuristic"), "does not call CP-SAT"),
        (lambda model: model.solve().value(Model(PAIR).task("a").start), "not in the model"),
        (lambda model: solve(PAIR).value(model.makespan), "not from a Model"),
        (lambda _: Model("plan.json"), "not an Instance"),
    ],
)
def test_misuse_gets_our_own_error(misuse, words):
    with pytest.raises(InputError, match=words):
        misuse(Model(PAIR))


def test_a_gap_limit_of_cp_sat_is_no_proof():
    instance = cpmodel.generate(tasks=40, horizon=12, rs1=0.1, seed=2)
    result = solve(instance, method="cp", sat={"relative_gap_limit": 10}, time_limit=60, workers=1)
    assert result.status == "feasible"


def test_a_result_is_saved_drawn_and_reported(tmp_path):
    model = Model(PAIR)
    model.maximize(model.task("a").start - 10)
    result = model.solve()
    for suffix in ("json", "csv", "svg", "html"):
        cpmodel.write(result, tmp_path / f"out.{suffix}")
    assert json.loads((tmp_path / "out.json").read_text())["added"] == ["objective"]
    assert "Optimal: objective -6" in (tmp_path / "out.svg").read_text()
    assert "<dt>Objective</dt><dd>-6</dd>" in (tmp_path / "out.html").read_text()
    with pytest.warns(InputWarning, match="cannot see"):
        assert cpmodel.explain(PAIR, result).resources == ()


@pytest.mark.parametrize("with_rule", [False, True])
def test_an_export_has_names_and_a_complete_hint(tmp_path, with_rule):
    model, loaded = Model(cpmodel.example()), cp_model.CpModel()
    model.cp.add(model.task("Birch Steel").runs == 0)
    source = model if with_rule else model.instance
    cpmodel.export(source, tmp_path / "m.pbtxt", method="cp:hint", time_limit=60)
    loaded.proto.parse_text_format((tmp_path / "m.pbtxt").read_text())
    assert {"start[Gum Lime]", "mode[Gum Lime,steel cars, south]"} <= {v.name for v in loaded.proto.variables}
    assert len(loaded.proto.solution_hint.vars) == len(loaded.proto.variables)
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.catch_sigint_signal = True, False
    assert solver.solve(loaded) == cp_model.OPTIMAL
    assert solver.objective_value == solve(source).objective


def test_rules_from_the_command_line(command, tmp_path):
    cpmodel.write(PAIR, tmp_path / "pair.json")
    (tmp_path / "late.py").write_text(
        "def rules(m):\n    print('hello')\n    m.maximize(m.task('a').start)\n"
    )
    flags = ["--rules", "late.py", "--sat", "symmetry_level=0", "--log", "--json", "-o", "out.json"]
    done = command("solve", "pair.json", *flags)
    assert json.loads(done.stdout)["objective"] == 4
    assert all(text in done.stderr for text in ("hello", "CpSolverResponse", "symmetry_level: 0"))
    assert "made with added rules" in command("check", "pair.json", "out.json").stderr


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def rules(m):\n    m.task('c')\n", "line 2: there is no task 'c'"),
        ("def rules(m):\n\n    1 / 0\n", "line 3: ZeroDivisionError"),
        ("def rules(m)\n", "line 1: SyntaxError"),
        ("def rule(m): pass\n", "it has no function 'rules'"),
    ],
)
def test_a_faulty_rules_file_is_named_with_its_line(tmp_path, code, words):
    from cpmodel.engine.user_code import call

    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(InputError, match=f"mine.py: {words}"):
        call(tmp_path / "mine.py", "rules", Model(PAIR))
