from dataclasses import fields, replace

import pytest

from cpmodel import (
    InputError,
    Task,
    example,
    export,
    generate,
    generate_moulding,
    generate_rail,
    solve,
    solve_lp,
)
from cpmodel.strategy import needs
from cpmodel.strategy.features import Features
from cpmodel.strategy.methods import METHODS
from cpmodel.strategy.variants import parse_variant
from instances.arrays.tightening import tighten
from instances.encoding.problems import encode
from tests.tiny import job_shop, project


def plan_for(instance, method="hybrid"):
    return {part.name for part in parse_variant(method).strategy(Features(tighten(encode(instance))))}


def first_with(instance, **fields):
    return replace(instance, tasks=[replace(instance.tasks[0], **fields), *instance.tasks[1:]])


@pytest.mark.parametrize(
    ("instance", "used", "unused"),
    [
        (
            generate(),
            {"rough LP", "sprints", "interval model", "0-1 model"},
            {"general search"},
        ),
        (example("moulding"), {"general search", "interval model"}, {"0-1 model"}),
        (generate(tasks=400, horizon=60), {"price bound", "overload search"}, {"LP bound", "sprints"}),
        (generate_rail(tasks=200), {"ruin and recreate"}, {"overload search", "rough LP"}),
        (example(), {"LP bound", "ruin and recreate", "interval model"}, {"0-1 model"}),
        (replace(generate(), objective="makespan"), {"work bound", "general search"}, {"construction"}),
        (generate_moulding(), {"machine search", "path bound"}, {"general search", "neighbourhoods"}),
        (job_shop(1), {"tabu search", "knapsack bound"}, {"general search", "machine search"}),
        (replace(job_shop(1), objective="completion"), {"general search"}, {"tabu search"}),
        (first_with(job_shop(1), deadline=30), {"general search"}, {"tabu search"}),
        (project(1), {"project search"}, {"general search", "knapsack bound"}),
        (first_with(project(1), release=3), {"general search"}, {"project search"}),
        (first_with(project(1), deadline=6), {"general search"}, {"project search"}),
    ],
)
def test_the_plan_follows_the_features(instance, used, unused):
    assert plan_for(instance) & (used | unused) == used


def test_the_structured_parts_can_be_switched_off():
    general = {"work bound", "dispatch", "general search", "interval model"}
    assert plan_for(job_shop(1), "hybrid:no-structure") == general
    assert plan_for(job_shop(1), "hybrid:no-special") == general | {"knapsack bound"}


def test_a_method_keeps_to_its_own_parts():
    assert plan_for(generate(), "multistart") == {"multistart"}
    assert not plan_for(generate(), "heuristic") & {"interval model", "0-1 model"}


def test_a_field_that_no_part_declares_is_refused_by_every_method(monkeypatch, tmp_path):
    """As if `deadline` had just been added to the data model."""
    (new,) = (field for field in fields(Task) if field.name == "deadline")
    monkeypatch.setattr(needs, "_OTHER_FIELDS", [(Task, new)])
    calls = [lambda method=method: solve(example(), method=method) for method in METHODS]
    for call in (*calls, lambda: solve_lp(example()), lambda: export(example(), tmp_path / "a.lp")):
        with pytest.raises(InputError, match="does not honour 'deadline'"):
            call()


def test_verbose_prints_the_plan_and_its_reasons(command, plan):
    assert (
        "interval model: tasks, changeovers and pauses are few" in command("solve", plan, "--verbose").stderr
    )
    assert "interval model" not in command("solve", plan).stderr
