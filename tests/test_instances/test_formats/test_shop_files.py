"""A shop's fields in JSON and in tables, and the field's files."""

import json
import warnings
from dataclasses import replace

import pytest

import cpmodel
from cpmodel import (
    Changeover,
    Clock,
    InputError,
    InputWarning,
    Instance,
    Link,
    Mode,
    Resource,
    Task,
    read,
    solve,
)
from instances.formats.json_format import format_instance, parse_instance
from tests.readers import FIELD_SAMPLES
from tests.test_instances.test_shop_rules import PRESS, changed
from tests.tiny import shop_instance

AWKWARD = Instance(
    objective="cost",
    clock=Clock("2027-05-03T06:00", 30, 7.5),
    resources=[
        Resource("cost", "parallel", 1, traits={"kind": "007", "Due date": "=1+1"}),
        Resource("pauses", "setup", 1),
        Resource("trait kind", "consumable", 5),
    ],
    changeovers=[
        Changeover("kind", ["cost"], default=2, times={"007": {"7": 1}, "7": {}}),
        Changeover("kind", ["cost"], default=0),
        Changeover("Due date", ["cost"], default=1, cost=0.125, times={"from": {"to": 3}}),
    ],
    tasks=[
        Task(
            "a, b (x)",
            [Mode(2, {"cost": 1, "pauses": 1, "trait kind": 2}, cost=3)],
            traits={"kind": "7", "Due date": "to"},
        ),
        Task(
            "c; d", [Mode(0)], after=[Link("a, b (x)", lag=-2, max_lag=-1, counted_from="start"), "a, b (x)"]
        ),
    ],
)


@pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")
@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".csv", ".tsv"])
def test_nothing_is_lost(tmp_path, suffix):
    for instance in (
        AWKWARD,
        PRESS,
        cpmodel.example("moulding"),
        *map(shop_instance, range(12)),
        cpmodel.example(),
    ):
        cpmodel.write(instance, tmp_path / f"shop{suffix}")
        assert read(tmp_path / f"shop{suffix}") == instance


def test_an_instance_without_the_fields_is_written_without_them(tmp_path):
    cpmodel.write(cpmodel.example(), tmp_path / "plan.csv")
    text = format_instance(cpmodel.example()) + "".join(file.read_text() for file in tmp_path.iterdir())
    assert len(list(tmp_path.iterdir())) == 3
    assert not [word for word in ("cost", "pauses", "trait", "changeover", "hours_per_day") if word in text]


TABLES = {
    "": "task;duration;press;Colour;cost;late cost;due;pauses;after\n"
    "lids;8h;x;white;1,5;2;9;yes;\ncups;2;x;red;;;;;lids (lag 1,5h, max lag 4h)\n"
    "ship;0;;;;;;;cups, lids (from start lag -1h)",
    ".resources": "resource;kind;capacity;colour\npress;parallel;1;red",
    ".settings": "objective;cost\nstart;2027-05-03 06:00\nperiod_minutes;30",
    ".changeovers": "Trait;On;Default;Cost\ncolour;press;1h;2,5",
    ".colour": "Purging times\n\n;white;red\nwhite;-;1\nred;90m;",
}


def from_tables(folder, **changes):
    for table, text in TABLES.items():
        old, new = changes.get(table.strip(".") or "tasks", ("", ""))
        (folder / f"shop{table}.csv").write_text(text.replace(old, new) if old else text)
    return read(folder / "shop.csv")


def test_tables_as_a_planner_types_them(tmp_path):
    instance = from_tables(tmp_path)
    times = {"white": {"red": 1}, "red": {"white": 3}}
    assert instance.changeovers == (Changeover("colour", ["press"], default=2, cost=2.5, times=times),)
    assert instance.resources[0].traits == {"colour": "red"}
    lids, cups, ship = instance.tasks
    assert lids == Task(
        "lids",
        [Mode(16, {"press": 1}, cost=1.5)],
        traits={"colour": "white"},
        late_cost=2,
        due=9,
        pauses=True,
    )
    assert cups.after == (Link("lids", lag=3, max_lag=8),)
    assert ship.after == ("cups", Link("lids", lag=-2, counted_from="start"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"colour": ("90m", "soon")}, "shop.colour.csv: row 5, column B (white): 'soon' is not a length"),
        (
            {"colour": ("red;90m", "white;90m")},
            "row 5, column A (from \\\\ to): this value has a row already",
        ),
        ({"colour": (";white;red", "to/from;white;red")}, "Transpose the matrix"),
        (
            {"changeovers": ("press", "pres")},
            "shop.changeovers.csv: row 2, column B (On): there is no resource 'pres'",
        ),
        (
            {"changeovers": ("Cost\ncolour;press;1h;2,5", "matrix\ncolour;press;1;purges")},
            "there is no table 'purges'",
        ),
        (
            {"tasks": ("max lag 4h", "max lag 1h")},
            "row 3, column I (after): after 'lids', the max_lag of 2 is below",
        ),
        ({"tasks": ("from start", "from middle")}, "row 4, column I (after): 'middle' is not known"),
        ({"tasks": ("x;red", "x;")}, "shop.csv: task 'cups', traits: it has no 'colour'"),
    ],
)
def test_an_error_in_the_tables_names_its_place(tmp_path, change, words):
    with pytest.raises(InputError) as caught:
        from_tables(tmp_path, **change)
    assert words in str(caught.value)


def test_a_column_named_like_a_resource_stays_its_demand(tmp_path):
    (tmp_path / "a.csv").write_text("task,duration,cost,Cost centre\nt,1,4,north")
    (tmp_path / "a.resources.csv").write_text("resource,kind,capacity\ncost,consumable,9")
    with pytest.warns(InputWarning, match="Cost centre"):
        assert read(tmp_path / "a.csv", horizon=2).tasks[0].modes == (Mode(1, {"cost": 4}, name="1"),)


@pytest.mark.parametrize(
    ("clock", "pauses", "periods", "warns"),
    [
        ({}, True, 216, True),
        ({}, False, 216, False),
        ({"hours_per_day": 8}, True, 56, False),
        ({"hours_per_day": 8}, False, 56, False),
    ],
)
def test_a_length_in_days(tmp_path, clock, pauses, periods, warns):
    task = {"name": "t", "pauses": pauses, "modes": [{"duration": "1w 2d"}]}
    document = {"objective": "makespan", "clock": {"start": "2027-05-03", **clock}, "tasks": [task]}
    (tmp_path / "a.json").write_text(json.dumps(document))
    (tmp_path / "a.csv").write_text(f"task,duration,pauses\nt,1w 2d,{pauses}")
    settings = {"objective": "makespan", **document["clock"]}
    (tmp_path / "a.settings.csv").write_text("".join(f"{key},{value}\n" for key, value in settings.items()))
    for file in ("a.json", "a.csv"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert read(tmp_path / file).tasks[0].modes[0].duration == periods
        assert ["24 hours of work" in str(warning.message) for warning in caught] == [True] * warns


def test_lengths_round_to_the_safe_side():
    document = json.loads(format_instance(PRESS)) | {"clock": {"start": "2027-05-03"}}
    document["changeovers"][0] |= {"default": "30m", "times": {"dark": {"clear": "61m"}}}
    document["tasks"][2]["after"] = [{"task": "tubs", "lag": "-90m", "max_lag": "90m"}]
    with pytest.warns(InputWarning, match="rounded to the safe side"):
        instance = parse_instance(json.dumps(document))
    assert (instance.changeovers[0].default, instance.changeovers[0].times["dark"]["clear"]) == (1, 2)
    assert instance.tasks[2].after == (Link("tubs", lag=-1, max_lag=1),)


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (replace(PRESS, objective="tardiness"), "the objective tardiness ignores 'late_cost'"),
        (replace(PRESS, objective="profit"), "no task has a 'value'"),
        (
            replace(
                PRESS, changeovers=[Changeover("resin", ["press"], default=1, times={"dark": {"DARK.": 1}})]
            ),
            "changeovers: the resin 'dark' does not count as 'DARK.'",
        ),
        (changed(PRESS, "tasks", "tubs", due=None), "it is never late"),
        (changed(PRESS, "tasks", "tubs", late_cost=0), "being late costs nothing"),
        (
            changed(PRESS, "resources", "press", traits={"rezin": "dark"}),
            "no changeover rule on it reads 'rezin'",
        ),
        (
            changed(PRESS, "tasks", "jars", traits={"resin": "Clear", "die": "jar"}),
            "'Clear' does not count as 'clear'",
        ),
    ],
)
def test_a_field_that_does_not_do_what_it_seems_to_draws_a_warning(instance, words):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        parse_instance(format_instance(instance))
    assert any(words in str(warning.message) for warning in caught)


def from_text(folder, text, **options):
    (folder / "file.txt").write_text(text)
    return read(folder / "file.txt", **options)


@pytest.mark.parametrize(
    ("layout", "makespan"), [("jobshop", 7), ("fjsp", 6), ("patterson", 7), ("vallada", 6)]
)
def test_the_fields_files_are_known_by_their_content(tmp_path, layout, makespan):
    instance = from_text(tmp_path, FIELD_SAMPLES[layout])
    assert instance == from_text(tmp_path, FIELD_SAMPLES[layout].replace("\n", " \r\n"), format=layout)
    assert solve(instance).objective == makespan


def test_a_flexible_job_shop_may_count_its_machines_from_0(tmp_path):
    instance = from_text(tmp_path, "1 2\n1 2 0 5 1 4\n", format="fjsp")
    assert [mode.demands for mode in instance.tasks[0].modes] == [{"M0": 1}, {"M1": 1}]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 2\n1 1 0 5\n", "fits the layouts 'jobshop', 'fjsp'. Say which it has with format"),
        (
            "3 2\n0 3 1 2\n1 4 0 1\n2 2 0 1\n",
            "line 4: this file fits no layout; as jobshop, the nearest, '2' cannot be a machine",
        ),
        (FIELD_SAMPLES["vallada"].replace("M1", "M2"), "line 11: the name M1 should begin"),
        (FIELD_SAMPLES["patterson"] + "7\n", "'7' follows the last job"),
        (
            "Dear planner,\nhere is the plan.",
            "no kind of file that cpmodel reads. Give JSON, a workbook, CSV, PSPLIB",
        ),
    ],
)
def test_a_file_that_fits_two_layouts_or_none(tmp_path, text, words):
    with pytest.raises(InputError) as caught:
        from_text(tmp_path, text)
    assert words in str(caught.value)
