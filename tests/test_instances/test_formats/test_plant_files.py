"""Measures and a plant's rules in each kind of file."""

import json
import warnings
from dataclasses import replace

import jsonschema
import pandas as pd
import pytest

import cpmodel
from cpmodel import Assignment, Delivery, InputError, InputWarning, Instance, Link, Mode, Resource, Task
from instances.formats.doubts import warn_of_doubts
from instances.formats.json_format import format_instance
from instances.formats.storage import write_instance
from instances.formats.tables.schedule_table import write_schedule
from instances.model.objectives import MEASURES
from tests.exhaustive import ways_to_run
from tests.tiny import RULES, plant_instance

quietly = pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")
SUFFIXES = (".json", ".csv", ".xlsx")


def back(instance, path):
    write_instance(instance, path)
    return cpmodel.read(path)


@quietly
@pytest.mark.parametrize("seed", range(12))
def test_every_field_comes_back_from_each_format(seed, tmp_path):
    instance = plant_instance(seed, tasks=5, rules=RULES if seed % 2 else None)
    for suffix in SUFFIXES:
        assert back(instance, tmp_path / f"plan{suffix}") == instance
    jsonschema.validate(json.loads((tmp_path / "plan.json").read_text()), cpmodel.instance_schema())


@quietly
@pytest.mark.parametrize("seed", range(4))
def test_every_field_comes_back_from_data_frames(seed, tmp_path):
    instance = replace(plant_instance(seed, tasks=5, rules=RULES), changeovers=())
    write_instance(instance, tmp_path / "plan.csv")
    frames = (pd.read_csv(tmp_path / name) for name in ("plan.csv", "plan.resources.csv"))
    settings = {name: getattr(instance, name) for name in ("horizon", "horizon_rule", "objective")}
    assert cpmodel.read_frames(*frames, **settings) == instance


def test_a_data_frame_may_hold_lists_and_links():
    resources = pd.DataFrame(
        {"resource": ["a;1", "b", "both"], "kind": "parallel", "capacity": [1, 1, None]}
        | {"members": [None, None, ["a;1", "b"]]}
    )
    link = Link("x", working=True, counted_to="end", holds=["a;1", "b"])
    tasks = pd.DataFrame({"task": ["x", "y"], "duration": 1, "both": 1, "after": [[], [link]]})
    instance = cpmodel.read_frames(tasks, resources, objective={"waiting": 0.5, "makespan": 1})
    assert (instance.resources[2].members, instance.tasks[1].after) == (("a;1", "b"), (link,))


AWKWARD = ["a; b", "a, b", "t + u", "same", "to", "it's", "(x)", "working lag", '"q"', "=1", "7", "é\n2"]


@quietly
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_names_stay_whole_in_members_links_and_picks(suffix, tmp_path):
    members = [Resource(name, "parallel", 1) for name in AWKWARD]
    pool = Resource("holds", "parallel", members=AWKWARD)
    stocks = [Resource(name, "consumable", 0) for name in ("dough", "makes bread", "late_fee", "order")]
    mode = Mode(
        1, {"holds": 2, "makes bread": 1, "late_fee": 2}, makes={"dough": 1, "makes bread": 2, "order": 3}
    )
    tasks = [Task("first", [mode], late_fee=3, order="o")]
    tasks += [Task(name, [mode], after=[Link("first", same=[name], holds=AWKWARD[::-1])]) for name in AWKWARD]
    instance = Instance(objective="makespan", resources=[*members, pool, *stocks], tasks=tasks)
    assert back(instance, tmp_path / f"plan{suffix}") == instance
    if suffix != ".json":
        schedule = [Assignment(name, "1", 0, 1, picks={"holds": [name]}) for name in AWKWARD]
        schedule.append(Assignment("first", "1", 0, 1, picks={"holds": AWKWARD}))
        write_schedule(instance, schedule, tmp_path / f"schedule{suffix}", dict)
        assert list(cpmodel.read_schedule(tmp_path / f"schedule{suffix}", instance)) == schedule


@pytest.mark.parametrize("suffix", SUFFIXES[1:])
def test_picks_come_back_from_a_table_with_or_without_the_instance(suffix, tmp_path):
    instance, path = (
        plant_instance(3, tasks=6, rules=["pools", "setup pools"]),
        tmp_path / f"schedule{suffix}",
    )
    ways = [way for task in instance.tasks for way in list(ways_to_run(instance, task))[-1:]]
    schedule = tuple(replace(way, end=way.start + 3) for way in ways)
    assert any(entry.picks for entry in schedule)
    write_schedule(instance, schedule, path, dict)
    assert cpmodel.read_schedule(path, instance) == schedule
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # Of the columns of traits.
        assert cpmodel.read_schedule(path) == schedule


def tables(folder, tasks, resources, settings="objective,makespan"):
    for name, text in (("", tasks), (".resources", resources), (".settings", settings)):
        (folder / f"plan{name}.csv").write_text(text)
    return cpmodel.read(folder / "plan.csv")


PEOPLE = "resource,kind,capacity,members\nann,parallel,1,\nbob,parallel,1,\ncrew,parallel,,ann; bob\n"


@pytest.mark.parametrize("glaze", ["TRAIT GLAZE", "Glaze"])
def test_a_table_as_a_person_types_it(tmp_path, glaze):
    instance = tables(
        tmp_path,
        f"Task,Duration,Crew,Oven,Makes dough,{glaze},Due,Late fee,Early cost,After\n"
        "mix,2h,x,,2.5,,,,,\n"
        'bake,1h,1,1,,matt,8,10,0.5,"mix (Lag 30m, to end, working,\xa0same: crew, holds ann + bob)"\n',
        "Resource,Kind,Capacity,Members,Storage,Batch\nann,parallel,1,-,,\nbob,parallel,1,,,no\n"
        'crew,parallel,-,"ann, bob",,\noven,parallel,4,,,glaze\ndough,consumable,0,,5,\n',
        "objective,2*Late count + Cost\nstart,2027-01-04 06:00\nperiod,30m\nhorizon,2d\n"
        "opening_hours,06:00-22:00",
    )
    ann, _, crew, oven, dough = instance.resources
    mix, bake = instance.tasks
    assert instance.objective == {"late_count": 2, "cost": 1}
    assert (crew.members, oven.batch, dough.storage, ann.batch) == (("ann", "bob"), "glaze", 5, False)
    assert (bool(ann.calendar), bool(crew.calendar)) == (True, False)
    assert (mix.modes[0].makes, bake.late_fee, bake.early_cost) == ({"dough": 2.5}, 10, 0.5)
    assert bake.after == (
        Link("mix", lag=1, counted_to="end", working=True, same=["crew"], holds=["ann", "bob"]),
    )


def test_a_column_that_is_named_like_a_resource_stays_its_demand(tmp_path):
    resources = "resource,kind,capacity\nlate_fee,consumable,9\ndough,consumable,9\nmakes dough,parallel,9\n"
    (task,) = tables(tmp_path, "task,duration,late_fee,makes dough\na,1,2,3\n", resources).tasks
    assert (task.late_fee, task.modes[0].makes) == (0, {})
    assert task.modes[0].demands == {"late_fee": 2, "makes dough": 3}


@pytest.mark.parametrize(
    ("tasks", "resources", "words"),
    [
        ("", PEOPLE.replace("; bob", "; bobb"), r"resources.csv: .*row 4.*there is no resource 'bobb'"),
        ("", PEOPLE + "all,parallel,,crew\n", r"resources.csv: .*row 5.*'crew' is a pool"),
        ("", PEOPLE + "crew,parallel,2,\n", r"resources.csv: .*row 5"),
        (
            "",
            "resource,kind,capacity,storage\ndough,consumable,3,2\n",
            r"resources.csv: .*row 2.*opening stock",
        ),
        (",makes ann\na,1,1", PEOPLE, r"plan.csv: .*row 2.*only a consumable can be made"),
        (
            ",after\na,1,\nb,1,a (holds dough)",
            PEOPLE + "dough,consumable,1,\n",
            r"plan.csv: .*row 3.*a consumable",
        ),
        (",after\na,1,\nb,1,a (same crw)", PEOPLE, r"plan.csv: .*row 3.*no resource 'crw'"),
        (",after\na,1,\nb,1,a (to finish)", PEOPLE, r"plan.csv: .*row 3.*'finish' is not known"),
        (
            ",oven\na,1,1",
            "resource,kind,capacity,batch\noven,parallel,2,glaze\n",
            r"plan.csv: .*row 2.*no 'glaze'",
        ),
    ],
)
def test_a_bad_cell_is_named_with_its_file_and_row(tasks, resources, words, tmp_path):
    with pytest.raises(InputError, match=words):
        tables(tmp_path, "task,duration" + (tasks or "\na,1"), resources)


@pytest.mark.filterwarnings("ignore::cpmodel.InputNote")
def test_a_planners_book_takes_a_mix_with_fees_and_costs_of_earliness(tmp_path):
    (tmp_path / "jobs.csv").write_text("Job,Machine,Hours,Due,Late fee,Early cost\nA,saw,2,9,12.5,0.25\n")
    book = cpmodel.read(tmp_path / "jobs.csv", objective="cost + 3*late_count")
    assert book.objective == {"cost": 1, "late_count": 3}
    assert (book.tasks[0].late_fee, book.tasks[0].early_cost) == (12.5, 0.25)


def test_a_bad_mix_is_named_with_its_row(tmp_path):
    with pytest.raises(InputError, match=r"settings.csv: .*row 1.*Change it to 'earliness'"):
        tables(tmp_path, "task,duration\na,1", PEOPLE, "objective,makespan + 2*erliness")


def test_opening_hours_in_json_do_not_go_on_a_pool(tmp_path):
    resources = [
        {"name": "ann", "kind": "parallel", "capacity": 1},
        {"name": "crew", "kind": "parallel", "members": ["ann"], "opening_hours": "06:00-14:00"},
    ]
    document = {"horizon": 9, "clock": {"start": "2027-01-04"}, "resources": resources, "tasks": []}
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="resource 'crew', calendar: a pool has no calendar"):
        cpmodel.read(tmp_path / "plan.json")


def test_a_link_in_json_may_have_lengths_beside_its_ends(tmp_path):
    link = {"task": "a", "from": "start", "to": "end", "lag": "90m", "max_lag": "1d", "working": True}
    tasks = [{"name": name, "modes": [{"duration": 1}], "after": [link] * (name == "b")} for name in "ab"]
    document = {
        "objective": "waiting",
        "clock": {"start": "2027-01-04", "period_minutes": 30},
        "tasks": tasks,
    }
    (tmp_path / "plan.json").write_text(json.dumps(document))
    expected = Link("a", lag=3, max_lag=48, counted_from="start", counted_to="end", working=True)
    assert cpmodel.read(tmp_path / "plan.json").tasks[1].after == (expected,)


def test_a_file_without_these_fields_is_written_without_them(tmp_path):
    write_instance(instance := cpmodel.example("moulding"), tmp_path / "plan.csv")
    text = format_instance(instance) + "".join(path.read_text() for path in tmp_path.iterdir())
    for word in (
        "members",
        "storage",
        "batch",
        "makes",
        "same",
        "holds",
        "working",
        "late_fee",
        "early_cost",
    ):
        assert word not in text


@pytest.mark.parametrize("name", sorted(MEASURES.keys() - {"makespan", "completion"}))
def test_a_measure_with_nothing_to_count_draws_a_warning(name, tmp_path):
    tasks = [Task("a", [Mode(1)], required=True)]
    with pytest.warns(InputWarning, match=f"seek something other than {name}"):
        back(Instance(horizon=5, objective={"makespan": 1, name: 2}, tasks=tasks), tmp_path / "plan.json")
    with pytest.warns(InputWarning, match=f"seek something other than {name}"):
        warn_of_doubts(Instance(objective="makespan", tasks=tasks), then=[name])


@pytest.mark.parametrize("field", ["late_fee", "early_cost"])
def test_a_cost_that_cannot_arise_draws_a_warning(field):
    task = Task("a", [Mode(1)], due=1, **{field: 1})
    with pytest.warns(InputWarning, match=f"ignores '{field}'"):
        warn_of_doubts(Instance(objective="tardiness", tasks=[task]))
    with pytest.warns(InputWarning, match=f"{field}: it has no 'due'"):
        warn_of_doubts(Instance(objective="cost", tasks=[replace(task, due=None)]))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_deliveries_that_would_overflow_the_storage_draw_a_warning(suffix, tmp_path):
    def silo(amount):
        stock = Resource(
            "flour", "consumable", 1, storage=3, deliveries=[Delivery(2, 1), Delivery(4, amount)]
        )
        return Instance(horizon=9, resources=[stock], tasks=[Task("a", [Mode(1, {"flour": 1})])])

    with warnings.catch_warnings(action="error"):
        back(silo(1), tmp_path / f"plan{suffix}")
    with pytest.warns(InputWarning, match="delivery at 4 cannot wait.* unless tasks have used 0.5"):
        back(silo(1.5), tmp_path / f"plan{suffix}")
