"""What people type is read as they mean it, or they are told what was made of it."""

import json
from datetime import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import cpmodel
from cpmodel import CalendarEntry, Clock, InputError, Mode, Shift, Task, read
from instances.formats.sheets.typed_times import TypedTimes
from tests.test_instances.test_formats.test_tables.test_workbooks import heard

SETTINGS = "start,2027-05-03 06:00\nperiod_minutes,30\nhorizon,5d\nhorizon_rule,finish\n"


def typed(folder, tasks, calendar="", settings=SETTINGS):
    (folder / "p.csv").write_text(tasks)
    (folder / "p.resources.csv").write_text(
        f"resource,kind,capacity,from,to,days\nsaw,parallel,2\n{calendar}"
    )
    (folder / "p.settings.csv").write_text(settings)
    return heard(read, folder / "p.csv")


@pytest.mark.parametrize(
    "text",
    [
        "6. 5. 2027 14:00",
        "14:00 06/05/2027",
        "Thu 06.05.2027 2pm",
        "Do., 6. Mai 2027, 14.00 Uhr",
        "jeudi 6 mai 2027 à 14h00",
        "Thursday, May 6th, 2027 at 2:00 PM",
        "Thu May  6 14:00:00 2027",
        "06-May-27 14h",
        "2027/5/6 14:00:00.000",
        "20270506T1400",
        "2027-05-06 (Thu) 14:00",
        "\uff12\uff10\uff12\uff17-05-06\u00a014:00",
    ],
)
def test_dates(text):
    times = TypedTimes(None, "dmy")
    assert (times.moment(text), times.doubts) == (datetime(2027, 5, 6, 14), [])


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("2027-05-06 24:00", "2027-05-07"),
        ("mar. 2 mars 2027", "2027-03-02"),
        ("Mar 2 2027", "2027-03-02"),
        ("1er août 2027", "2027-08-01"),
        ("3. März 2027", "2027-03-03"),
        ("5 Jan 2027 12am", "2027-01-05"),
    ],
)
def test_more_dates(text, moment):
    assert TypedTimes(None, None).moment(text) == datetime.fromisoformat(moment)


@pytest.mark.parametrize(
    "text",
    [
        "5-6 May 2027",
        "6 May",
        "6 Jui 2027",
        "6 May 2027 or so",
        "31.04.2027",
        "2027-05-06 24:30",
        "2027-05-06 6-14",
        "week 18 2027",
    ],
)
def test_a_date_that_is_not_recognised_whole_is_refused(text):
    with pytest.raises(InputError, match="not a period or a date"):
        TypedTimes(Clock("2027-05-03"), "dmy").read("release", text)


@pytest.mark.parametrize(
    ("column", "cell", "clean"),
    [
        ("duration", "1h30", "3"),
        ("duration", "1 Std 30 Min", "3"),
        ("duration", "30:00", "60"),
        ("duration", "\uff11\uff12", "12"),
        ("value", '"€1,500.00"', "1500"),
        ("value", '"1.500,25 EUR"', "1500.25"),
        ("saw", "x", "1"),
        ("saw", "-", ""),
        ("deadline", "\u2013", ""),
        ("after", "-", ""),
        ("after", "2.0", "2"),
        ("after", "big\u00a0cut; 2", "big cut; 2"),
    ],
)
def test_a_notation_gives_what_the_plain_form_gives(tmp_path, column, cell, clean):
    def table(text):
        own = {"duration": "1"} | {column: text}
        return f"task,{','.join(own)}\n2,1\nbig cut,1\nlast,{','.join(own.values())}\n"

    assert typed(tmp_path, table(cell)) == (typed(tmp_path, table(clean))[0], "")


@pytest.mark.parametrize(
    ("row", "entry"),
    [
        ("2pm,24:00,Mo-Fr", Shift(start="14:00", end="00:00", days="Mon-Fri", capacity=0)),
        ("14h00,22h,lun. à ven.", Shift(start="14:00", end="22:00", days="Mon-Fri", capacity=0)),
        ("6.30,14.00,", Shift(start="06:30", end="14:00", capacity=0)),
        ("22.00,6.00,", Shift(start="22:00", end="06:00", capacity=0)),
        (',,"Di, Do"', Shift(days="Tue, Thu", capacity=0)),
        ("2027-05-04,,", CalendarEntry(36, 84, 0)),
        ("2027-05-04,2027-05-04,-", CalendarEntry(36, 84, 0)),
    ],
)
def test_calendar_rows(tmp_path, row, entry):
    instance, said = typed(tmp_path, "task,duration\na,1\n", f"saw,,0,{row}\n")
    assert (instance.resources[0].calendar, said) == ((entry,), "")


def test_a_row_of_units_is_applied(tmp_path):
    instance, said = typed(tmp_path, "task,duration,setup,value\n,h,[min],€\na,2,60,5\n")
    assert instance.tasks == (Task("a", [Mode(4, setup=2)], value=5),)
    assert "row 2: this row is taken for units, with duration in 'h'" in said
    with pytest.raises(InputError, match=r"row 2, column B.*'shifts'"):
        typed(tmp_path, "task,duration\n,shifts\na,2\n")


def test_totals_and_headings_are_no_tasks(tmp_path):
    rows = "Sum,7h,12\nEarly\na,2h,3\nb,1:00,4\nSubtotal early,3h,7\nLate\nc,4h,5\nLate total,8,\n"
    instance, said = typed(tmp_path, f"task,duration,value\n{rows}")
    assert [task.name for task in instance.tasks] == ["a", "b", "c"]
    assert "row 2, column A (task): 'Sum' is taken for a total" in said
    assert "row 3, column A (task): 'Early' stands alone" in said


def test_a_name_above_rows_without_one_is_no_heading(tmp_path):
    with pytest.raises(InputError, match=r"row 3, column B.*empty"):
        typed(tmp_path, "task,duration\na,1\nb\n,2\n")


@pytest.mark.parametrize(
    ("tasks", "calendar", "words"),
    [
        (
            "task,duration,deadline\na,1,46512",
            "",
            "column C (deadline): 46512 is read as that many periods, but looks like the date 2027-05-05",
        ),
        ("task,duration,release\na,1,20270505", "", "looks like the date 2027-05-05"),
        ("task,duration,release\na,1,27-05-04", "", "is read as 2004-05-27, far outside the plan"),
        ("task,duration,release\na,1,27-05-28", "", "far outside"),
        ("task,duration,release\na,1,Mon 4 May 2027", "", "which is a Tuesday"),
        ("task,duration,deadline\na,1,5 May 2027", "", "the day itself does not count"),
        (
            "task,duration,due\na,1,\nb,1,4",
            "",
            "row 3, column C (due): the objective throughput ignores 'due'",
        ),
        ("task,duration\na,1\nb,1\na,2", "", "row 4, column A (task): 'a' is in row 2 too"),
        ("task,duration\na,1\nb,2\n,3", "", "row 4, column B (duration): this row has no name"),
        ("task,duration,saw\na,1,1\nTotal,9,", "", "is not the sum of other rows"),
        ("task,duration,,saw\na,1,2,1", "", "row 2, column C: this column has no header"),
        (
            "task,duration,saw\na,1,1.500",
            "",
            "column C (saw): '1.500' is read as a decimal, but could be 1500",
        ),
        ("task,duration,value\na,1,$5\nb,1,£5", "", "one currency"),
        ("task,duration,value\na,1,-", "", "a dash is no value"),
        (
            "task,duration\na,1",
            "saw,,0,6.00,14.00",
            "row 3, column D (from): this is read as the periods 6.00 to 14.00",
        ),
        (
            "task,duration\na,1",
            "saw,,2,06:00,14:00",
            "row 3, column C (capacity): this entry changes nothing",
        ),
        ("task,duration\na,1", "saw,,0,,,Di", "'Di' is read as Tuesday"),
        (
            "task,duration\na,1",
            "saw,,0,2027-05-04\nsaw,,1,18:00,06:00",
            "row 4: the later entry wins, so this shift reopens what is closed in row 3",
        ),
        ("task,duration\na,1", "saw,,0,,,Wed\nsaw,,1,18:00,06:00", "reopens what is closed in row 3"),
    ],
)
def test_a_doubtful_table_draws_one_warning_with_its_place(tmp_path, tasks, calendar, words):
    (said,) = typed(tmp_path, tasks, calendar)[1].splitlines()
    assert words in said
    assert said.startswith(str(tmp_path))


@pytest.mark.parametrize(
    "calendar",
    [
        "saw,,1,18:00,06:00\nsaw,,0,2027-05-04",
        "saw,,0,18:00,06:00\nsaw,,2,18:00,22:00,Fri",
        "saw,,2,0,9\nsaw,,1,9,20",
    ],
    ids=["holiday below", "overtime", "list of capacities"],
)
def test_a_sound_calendar_draws_none(tmp_path, calendar):
    assert typed(tmp_path, "task,duration,saw\nTotal Oil,1,1\nb,1,2.125\nb,2", calendar)[1] == ""


def test_a_task_that_may_run_into_a_closure_past_the_horizon(tmp_path):
    def said(duration, closed):
        settings = "start,2027-05-03 06:00\nhorizon,10\n"
        return typed(tmp_path, f"task,duration,saw\na,{duration},1", f"saw,,0,{closed},06:00", settings)[1]

    assert "row 3: 'saw' is short from 2027-05-03 18:00" in said(4, "18:00")
    assert "horizon_rule to finish" in said(4, "18:00")
    assert said(3, "18:00") == said(4, "15:00") == ""


def test_a_unit_beside_the_horizon(tmp_path):
    assert (
        "read as 7 periods"
        in typed(tmp_path, "task,duration\na,1", settings="start,2027-05-03\nhorizon,7,days")[1]
    )


def test_json_names_the_place_and_has_the_setting(tmp_path):
    tasks = [{"name": "a", "value": 3, "deadline": "2027-05-04", "modes": [{"duration": 1}]}]
    document = {"objective": "makespan", "clock": {"start": "2027-05-03T06:00"}, "tasks": tasks}
    (path := tmp_path / "p.json").write_text(json.dumps(document))
    first, second = heard(read, path)[1].splitlines()
    assert "p.json: task 'a', deadline: '2027-05-04' means 00:00" in first
    assert "p.json: task 'a', value: the objective makespan ignores 'value'" in second
    path.write_text(json.dumps(document | {"last_day": "included"}))
    assert heard(read, path)[0].tasks[0].deadline == 42


@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".csv", ".tsv"])
@pytest.mark.parametrize(
    "make", [cpmodel.example, cpmodel.generate, cpmodel.generate_machines, cpmodel.generate_rail]
)
def test_what_is_written_reads_back_without_a_warning(tmp_path, make, suffix):
    cpmodel.write(make(), tmp_path / f"p{suffix}")
    assert heard(read, tmp_path / f"p{suffix}") == (make(), "")


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float16"])
def test_a_short_float_means_what_it_prints_as(dtype):
    tasks = pd.DataFrame(
        {"task": list("abcd"), "duration": 1, "r": pd.Series([0.1] * 3 + [None], dtype=dtype)}
    )
    resources = pd.DataFrame({"resource": ["r"], "kind": ["parallel"], "capacity": [0.3]})
    assert cpmodel.solve(cpmodel.read_frames(tasks, resources, horizon=1)).objective == 4
    assert Mode(1, {"r": np.float32(0.1)}).demands["r"] == Decimal("0.1")


def test_an_index_named_like_a_column():
    tasks = pd.DataFrame({"task": ["a", "b"], "duration": [1, 2]})
    plain = cpmodel.read_frames(tasks, horizon=3)
    for drop in (True, False):
        assert cpmodel.read_frames(tasks.set_index("task", drop=drop), horizon=3) == plain
    with pytest.raises(InputError, match="there twice"):
        cpmodel.read_frames(tasks.rename_axis("task"), horizon=3)
