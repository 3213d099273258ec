"""The example, saved in every way that people save tables, is still the example."""

import csv
import io
import re
import zipfile
from dataclasses import replace
from datetime import datetime, time

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import cpmodel
from cpmodel import Assignment, InputError, InputWarning, Instance, Mode, Resource, Task, read, write
from instances.formats.sheets.sheet_files import workbook_bytes
from tests.tiny import full_instance

FIRST = replace(cpmodel.example().tasks[0], name="007", value=1234567.5)
SECOND = replace(cpmodel.example().tasks[1], name="Björk & Søn", after=["007"])
PLAN = replace(cpmodel.example(), tasks=[FIRST, SECOND, *cpmodel.example().tasks[2:]])
FILES = ("plan.csv", "plan.resources.csv", "plan.settings.csv")


def tables(folder):
    write(PLAN, folder / "plan.csv")
    return [list(csv.reader(io.StringIO((folder / name).read_text("utf-8-sig")))) for name in FILES]


def each_cell(pattern, replacement):
    return lambda rows: [[re.sub(f"^{pattern}$", replacement, cell) for cell in row] for row in rows]


def first_row_only(rows):
    return [
        ["" if above[0] == row[0] else row[0], *row[1:]]
        for above, row in zip([[None], *rows], rows, strict=False)
    ]


DATE = r"(\d{4})-(\d\d)-(\d\d) (.*)"
FORMS = {
    "clean": {},
    "byte-order mark": {"encoding": "utf-8-sig"},
    "UTF-16 with tabs": {"encoding": "utf-16", "delimiter": "\t"},
    "UTF-16 without a mark": {"encoding": "utf-16-be"},
    "decimal commas": {"delimiter": ";", "change": each_cell(r"(\d+)\.(\d+)", r"\1,\2")},
    "sep line": {"delimiter": "|", "before": "sep=|\r\n"},
    "thousands": {"change": each_cell(r"1234567\.5", "1,234,567.5")},
    "thousands with spaces": {"change": each_cell(r"1234567\.5", "1\u00a0234\u00a0567.5")},
    "shouting headers": {"change": lambda rows: [[f" {cell.upper()}  " for cell in rows[0]], *rows[1:]]},
    "title": {"before": "Week 1; draft\r\n\r\n"},
    "empty rows and columns": {
        "change": lambda rows: [["", *r[:1], "", *r[1:], ""] for row in rows for r in (row, [])]
    },
    "3.0 for 3": {"change": each_cell(r"([1-9]\d+)", r"\1.0")},
    "x for yes": {"change": each_cell("yes", "x")},
    "TRUE for yes": {"change": each_cell("yes", "TRUE")},
    "name on the first row": {"change": first_row_only},
    "dotted dates": {"change": each_cell(DATE, r"\3.\2.\1 \4")},
    "named months": {"change": each_cell(DATE, r"\3 Jan \1 \4")},
    "American dates": {"change": each_cell(DATE, r"\2/\3/\1 \4"), "flags": {"dates": "mdy"}},
}


def saved(folder, change=lambda rows: rows, encoding="utf-8", delimiter=",", before="", flags=None):
    for name, rows in zip(FILES, tables(folder), strict=True):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows(change(rows))
        (folder / name).write_bytes((before + text.getvalue()).encode(encoding))
    return read(folder / "plan.csv", **flags or {})


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_instance(tmp_path, form):
    assert saved(tmp_path, **FORMS[form]) == PLAN


def test_a_windows_code_page(tmp_path):
    with pytest.warns(InputWarning, match="'Björk'.*--encoding"):
        assert saved(tmp_path, encoding="cp1252") == PLAN
    assert saved(tmp_path, encoding="cp1257", flags={"encoding": "cp1257"}) == PLAN


ODD = Instance(
    name="=name",
    horizon=9,
    resources=[Resource(name, "parallel", 2.125) for name in ("setup", "Value", "uses x", "x", "X", "@r")],
    tasks=[
        Task("=1+1", [Mode(1, {"setup": 1.125, "X": 0}, name="-")], value=cpmodel.example().tasks[2].value),
        Task("'=a;b", [Mode(2, {"Value": 1, "x": 2}, name="3.0"), Mode(1, {"uses x": 1, "@r": 1})]),
        Task('c, "d"\ne', [Mode(1)], after=["=1+1", "'=a;b"], value=123456789012345678),
        Task("007", [Mode(1)], after=['c, "d"\ne']),
    ],
)


@pytest.mark.parametrize("suffix", [".xlsx", ".csv", ".tsv"])
@pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")
def test_converting_loses_nothing(tmp_path, suffix):
    for instance in (PLAN, ODD, *map(full_instance, range(25))):
        write(instance, tmp_path / f"plan{suffix}")
        assert read(tmp_path / f"plan{suffix}") == instance


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
@pytest.mark.parametrize("instance", [PLAN, replace(ODD, tasks=ODD.tasks[:2])])
def test_a_schedule_goes_out_and_comes_back(tmp_path, instance, suffix):
    result = cpmodel.solve(instance)
    write(result, tmp_path / f"out{suffix}")
    assert cpmodel.read_schedule(tmp_path / f"out{suffix}", instance) == result.schedule


def test_a_formula_is_never_written_as_one(tmp_path):
    result = cpmodel.solve(replace(ODD, tasks=ODD.tasks[:1]))
    write(result, tmp_path / "out.csv")
    write(result, tmp_path / "out.xlsx")
    assert "\n'=1+1,'-," in (tmp_path / "out.csv").read_text()
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "out.xlsx").read("xl/worksheets/sheet1.xml")
    assert CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_index(0).to_python()[1][0] == "=1+1"


def test_a_hand_edited_schedule_may_leave_out_the_end_and_an_only_mode(tmp_path):
    (tmp_path / "mine.csv").write_text("My plan\n\nTask;Start\n007;3\n=1+1;\n")
    assert cpmodel.read_schedule(tmp_path / "mine.csv", ODD) == (Assignment("007", "1", 3),)


def small(folder, tasks, resources="resource,kind,capacity\ncars,parallel,5\n", **flags):
    (folder / "t.csv").write_text(tasks)
    (folder / "r.csv").write_text(resources)
    return read(folder / "t.csv", resources=folder / "r.csv", horizon=9, **flags)


def test_an_ambiguous_number_names_the_flag_unless_another_cell_decides(tmp_path):
    text = "task;duration;cars;value\na;1;1,200;{}\n"
    with pytest.raises(InputError, match=r"row 2, column C \(cars\).*1200 or 1\.200.*decimal="):
        small(tmp_path, text.format(1))
    found = [
        small(tmp_path, text.format("2,5")),
        small(tmp_path, text.format("2.5")),
        small(tmp_path, text.format(1), decimal="point"),
    ]
    assert [float(instance.tasks[0].modes[0].demands["cars"]) for instance in found] == [1.2, 1200, 1200]


def test_an_ambiguous_date_names_the_flag_unless_another_cell_decides(tmp_path):
    (tmp_path / "t.settings.csv").write_text("start,2027-03-01\nperiod_minutes,1440\nlast_day,excluded\n")
    text = "task,duration,release,deadline\na,1,03/04/2027,{}\n"
    with pytest.raises(InputError, match=r"column C \(release\).*dates="):
        small(tmp_path, text.format(""))
    assert [
        small(tmp_path, text.format(other)).tasks[0].release for other in ("25/04/2027", "04/25/2027")
    ] == [33, 3]


def test_an_unknown_column_warns_and_a_misspelt_one_is_an_error(tmp_path):
    with pytest.warns(InputWarning, match="ignored: 'customer'"):
        small(tmp_path, "task,duration,customer\na,1,x\n")
    for header, meant in (("dedline", "deadline"), ("car", "cars"), ("Release date", "release")):
        with pytest.raises(InputError, match=f"row 1, column C.*'{meant}'"):
            small(tmp_path, f"task,duration,{header}\na,1,2\n")


def test_a_row_of_totals_is_no_task_but_an_order_for_total_is(tmp_path):
    text = "task,duration\na,1\nb,2\nTotal,{}\n"
    with pytest.warns(InputWarning, match=r"row 4, column A \(task\): 'Total' is taken for a total"):
        assert len(small(tmp_path, text.format(3)).tasks) == 2
    assert len(small(tmp_path, text.format(5)).tasks) == 3


def test_errors_name_sheet_row_and_column_several_at_once(tmp_path):
    tasks = [
        ["task", "duration", "cars", "after", "value"],
        ["a", "soon", -1],
        ["b", 1, None, "z"],
        ["c", 1, 1, None, 2],
        [None, 2, 1, None, 3],
    ]
    sheets = {"Orders": tasks, "resources": [["resource", "kind", "capacity"], ["cars", "paralel", 5]]}
    (tmp_path / "bad.xlsx").write_bytes(workbook_bytes(sheets))
    with pytest.raises(InputError) as caught:
        read(tmp_path / "bad.xlsx", horizon=5)
    assert [error.place for error in caught.value.errors] == [
        "sheet 'resources', row 2, column B (kind)",
        "sheet 'Orders', row 2, column B (duration)",
        "sheet 'Orders', row 2, column C (cars)",
        "sheet 'Orders', row 3, column D (after)",
        "sheet 'Orders', row 5, column E (value)",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("task,duration,cars\na,1,2,5\n", "longer than the header"),
        ("job,duration\na,1\n", "no column 'task'"),
        ('task,duration\n"a,1\n', "stray quote"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        small(tmp_path, text)


def test_workbooks_that_cannot_or_should_not_be_opened(tmp_path):
    import xlsxwriter

    (tmp_path / "cut.xlsx").write_bytes(workbook_bytes({"tasks": [["task"]]})[:300])
    with xlsxwriter.Workbook(tmp_path / "vast.xlsx") as book:
        book.add_worksheet().write(1_000_000, 16_000, "stray")
    for name, message in (("cut.xlsx", "cannot be opened"), ("vast.xlsx", "stray cells")):
        with pytest.raises(InputError, match=f"{name}.*{message}"):
            read(tmp_path / name)


def test_data_frames():
    tasks = pd.DataFrame(
        {
            "task": ["a", None],
            "duration": [pd.Timedelta(hours=2), "1d"],
            "cars": [0.1, None],
            "release": [pd.Timestamp("2027-01-04 09:00"), pd.NaT],
        }
    )
    resources = pd.DataFrame(
        [["cars", "parallel", 1, None, None], [None, None, 0, time(18), time(6)]],
        columns=["resource", "kind", "capacity", "from", "to"],
    )
    instance = cpmodel.read_frames(tasks, resources, horizon="2d", start=datetime(2027, 1, 4, 6))
    assert instance.tasks == (Task("a", [Mode(2, {"cars": 0.1}), Mode(24)], release=3),)
    assert instance.resources[0].calendar == (cpmodel.Shift(start="18:00", end="06:00", capacity=0),)
    assert cpmodel.solve(instance).to_frame()["start"][0] >= pd.Timestamp("2027-01-04 09:00")
