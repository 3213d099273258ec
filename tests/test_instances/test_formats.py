import json
import pickle
from dataclasses import FrozenInstanceError
from decimal import Decimal

import numpy as np
import pytest

from cpmodel import InputError, Instance, Mode, Resource, Task, example, read, solve, write
from tests.readers import SAMPLES
from tests.tiny import full_instance


def document(task=None, mode=None, **top):
    tasks = [
        {"name": "A", "modes": [{"duration": 2, "demands": {"cars": 1}, **(mode or {})}], **(task or {})}
    ]
    resources = [{"name": "cars", "kind": "parallel", "capacity": 2}]
    return json.dumps({"format": 1, "horizon": 5, "resources": resources, "tasks": tasks, **top})


def opened(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.json").write_text(text, encoding)
    return read(tmp_path / "mine.json")


def test_every_field_survives_a_round_trip(tmp_path):
    exact = Instance(
        horizon=1,
        tasks=[
            Task('é "\\', [Mode(1, name="2"), Mode(1, name="1")], value=Decimal("0.12345678901234567890"))
        ],
    )
    for instance in (example(), exact, *map(full_instance, range(50))):
        write(instance, tmp_path / "out.json")
        assert read(tmp_path / "out.json") == instance


def test_an_instance_is_an_immutable_value():
    instance = example()
    assert {instance: 1}[pickle.loads(pickle.dumps(instance))] == 1
    with pytest.raises(FrozenInstanceError):
        instance.horizon = 3
    with pytest.raises(TypeError):
        instance.tasks[0].modes[0].demands["steel cars"] = 0


def test_numpy_numbers_and_whole_floats_are_taken():
    assert Mode(np.int64(3), {"r": np.float64(0.1)}, setup=2.0) == Mode(3, {"r": Decimal("0.1")}, setup=2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_is_honoured(tmp_path, encoding):
    assert opened(tmp_path, document(), encoding) == opened(tmp_path, document())


CYCLE = [{"name": a, "after": [b], "modes": [{"duration": 1}]} for a, b in ("AB", "BC", "CA")]


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ('{"horizon": 5,\n "tasks": [}', ["line 2, column 12", "not valid JSON"]),
        ("", ["not valid JSON"]),
        ("[]", ["not a JSON object"]),
        ("[" * 100_000, ["limit of 20 levels"]),
        ('{"horizon": 1, "horizon": 2}', ["'horizon' is given twice"]),
        (document(format=2), ["format 2 is newer", "Upgrade"]),
        (document(horizn=3), ["'horizn'", "'horizon'"]),
        (document(horizon=None), ["needs a horizon"]),
        (document(objective="speed"), ["objective", "'makespan'"]),
        (document(mode={"demands": {"car": 1}}), ["task 'A', mode '1'", "no resource 'car'", "'cars'"]),
        (document(mode={"demands": {"cars": -1}}), ["task 'A', mode 1, demand for 'cars'", "negative"]),
        (document(mode={"demands": {"cars": float("nan")}}), ["task 'A'", "not a finite number"]),
        (document(mode={"demands": {"cars": True}}), ["task 'A'", "not a number"]),
        (document(mode={"duration": 0}), ["task 'A'", "duration", "1 or more"]),
        (document(mode={"duration": 1.5}), ["duration", "whole number"]),
        (document(mode={"setup": 3}), ["task 'A'", "setup of 3 is longer"]),
        (document(task={"value": "x"}).replace('"x"', "1e999999999"), ["task 'A', value", "digits"]),
        (document(task={"modes": []}), ["task 'A'", "no mode"]),
        (document(task={"after": "B"}), ["task 'A', after", "not a list"]),
        (document(task={"after": ["B"]}), ["task 'A', after", "no task 'B'"]),
        (document(tasks=CYCLE), ["cycle", "'A'", "'B'", "'C'"]),
        (document(tasks=[{"name": "A", "modes": [{"duration": 1}]}] * 2), ["tasks number 1 and 2", "'A'"]),
        (
            document(resources=[{"name": "cars", "kind": "parallel"}]),
            ["resource 'cars'", "'capacity' is missing"],
        ),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_input_names_the_file_the_place_and_the_remedy(tmp_path, text, parts):
    with pytest.raises(InputError) as caught:
        opened(tmp_path, text)
    assert caught.value.remedy
    for part in ("mine.json", *parts):
        assert part in str(caught.value)


def test_decimals_that_would_overflow_are_refused():
    tasks = [Task("a", [Mode(1, {"r": 1 / 3})]), Task("b", [Mode(1, {"r": 1000})])]
    with pytest.raises(InputError, match=r"demands for 'r'.*Round"):
        solve(Instance(horizon=1, resources=[Resource("r", "parallel", 1e20)], tasks=tasks))


PROJECT, UPMR = ((SAMPLES / name).read_text() for name in ("project.mm", "upmr.txt"))


def test_a_project_keeps_precedence_through_a_dummy_job(tmp_path):
    """Job 2 has stock only for its 5-period mode, and job 4 waits for it through job 3."""
    instance = opened(tmp_path, PROJECT)
    assert [(task.name, task.after) for task in instance.tasks] == [("2", ()), ("4", ("2",))]
    assert solve(instance).objective == 7


def test_upmr(tmp_path):
    """The two jobs need 11 of the shared 10, so run one after the other on the faster machine."""
    assert solve(opened(tmp_path, UPMR)).objective == 8


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (UPMR[:-4], "line 10"),
        (UPMR.replace("1 9", "0 9"), "once each"),
        (PROJECT[:600], "incomplete"),
        (PROJECT.replace("1           5", "1           9"), "no job 9"),
    ],
    ids=["short", "machine twice", "cut off", "stranger"],
)
def test_damaged_benchmark_files(tmp_path, text, part):
    with pytest.raises(InputError, match=part):
        opened(tmp_path, text)
