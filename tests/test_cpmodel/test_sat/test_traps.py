"""What CP-SAT would drop or refuse without a word."""

import pytest
from ortools.sat.python.cp_model import CpModel

import cpmodel
from cpmodel import Instance, Mode, Model, Resource, SolverWarning, Task

FIXED = {"fix_variables_to_their_hinted_value": True}


@pytest.fixture
def model():
    tasks = [Task(name, [Mode(2, {"m": 1})], due=2, value=value) for name, value in (("a", 5), ("b", 1))]
    return Model(Instance(objective="tardiness", resources=[Resource("m", "parallel", 1)], tasks=tasks))


def test_the_older_name_of_the_workers(model):
    assert cpmodel.solve(model.instance, method="cp", sat={"num_search_workers": 2}).status == "optimal"


@pytest.mark.parametrize("with_rule", [False, True])
def test_a_hint_is_the_first_schedule(model, with_rule):
    model.cp.add_hint(model.task("b").start, 0)
    if with_rule:
        model.cp.add(model.task("a").start != 1)
    assert model.solve(method="cp", sat=FIXED).objective == 10
    result = model.solve()
    assert next((point.source, point.objective) for point in result.trace if point.objective) == ("hint", 10)
    assert (result.status, result.objective) == ("optimal", 2)


def test_a_hint_that_breaks_a_rule_draws_a_warning(model):
    for name in "ab":
        model.cp.add_hint(model.task(name).start, 0)
    with pytest.warns(SolverWarning, match="hint breaks a rule"):
        assert model.solve().objective == 2


@pytest.mark.parametrize("then", [None, "makespan"])
def test_the_domain_of_the_objective_holds(model, then):
    model.cp.proto.objective.domain.extend([3, 100])
    result = model.solve(then=then)
    assert (result.status, result.objective, result.added) == ("optimal", 10, ("rules",))


def test_rules_hold_where_cp_sat_cannot_write_a_file(model, monkeypatch, tmp_path):
    model.export(tmp_path / "direct.pb")
    monkeypatch.setattr(CpModel, "export_to_file", lambda *_: False)
    model.export(tmp_path / "by text.pb")
    assert (tmp_path / "direct.pb").read_bytes() == (tmp_path / "by text.pb").read_bytes()
    model.cp.add(model.task("b").start == 0)
    assert model.solve().objective == 10
