"""What a workbook shows is what is read, in each kind of file."""

import io
import re
import warnings
import zipfile
from datetime import date
from pathlib import Path

import pytest

from cpmodel import InputError, InputWarning, Mode, Shift, Task, read
from tests.test_instances.test_formats.test_tables import books
from tests.test_instances.test_formats.test_tables.books import Shown, write_book

SAVED = Path(__file__).with_name("workbooks")


def heard(function, *arguments, **options):
    """What a call returns, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    assert all(warning.category is InputWarning for warning in caught)
    return result, "\n".join(str(warning.message) for warning in caught)


def of_kind(name, suffix, folder):
    return getattr(books, name)(folder / f"{name}.xlsx") if suffix == ".xlsx" else SAVED / f"{name}{suffix}"


def edited(path, pattern, replacement):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, re.sub(pattern, replacement, part) if "sheet1" in name else part)
    return path


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_merged_hidden_and_formatted_cells(tmp_path, suffix):
    instance, said = heard(read, of_kind("awkward", suffix, tmp_path))
    assert instance.tasks == (
        Task("shaft", [Mode(60, {"lathe": 1, "oil": 2})], deadline=132),
        Task("bush", [Mode(3, {"lathe": 1, "oil": 3})], deadline=84),
        Task("pin", [Mode(72, {"lathe": 1, "oil": 4})]),
    )
    assert instance.resources[0].calendar == (Shift(start="22:00", end="00:00", capacity=0),)
    expected = [
        "sheet 'Old': this hidden sheet is ignored",
        "sheet 'Orders', row 4: this row is hidden",
        "row 1, column D (oil): this column is hidden",
        "row 2, column E (deadline): 2027-05-06 means 00:00",
        "row 3, column B (duration): this shows 3 h, but means 3 periods of 30 minutes",
    ]
    assert [part in line for part, line in zip(expected, said.splitlines(), strict=True)] == [True] * 5
    assert "So too" not in said


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_error_cells_are_refused_unless_their_column_is_ignored(tmp_path, suffix):
    with pytest.warns(InputWarning, match="'remark'"), pytest.raises(InputError) as caught:
        read(of_kind("broken", suffix, tmp_path))
    assert [(error.place, error.problem) for error in caught.value.errors] == [
        ("sheet 'Orders', row 2, column C (oil)", "this cell has the error #DIV/0!"),
        ("sheet 'Orders', row 3, column D (value)", "this cell has the error #N/A"),
    ]


def test_xlsb_says_what_it_cannot_see():
    with pytest.warns(InputWarning, match=r"errors and merged cells.*\.xlsx"):
        instance = read(SAVED / "plain.xlsb", horizon=5)
    assert instance.tasks == (Task("shaft", [Mode(3)], value=2.5), Task("pin", [Mode(1)], value=4))


def test_formulas_that_were_never_calculated(tmp_path):
    path = write_book(tmp_path / "a.xlsx", [["task", "duration", "oil"], ["a", 1, "=2*3"]])
    assert "row 2, column C (oil): this formula is saved as 0" in heard(read, path)[1]
    with pytest.raises(InputError, match=r"row 2, column C \(oil\).*without a saved value"):
        read(edited(path, rb"</f><v>0</v>", b"</f>"))
    assert (
        read(edited(path, rb"><f>2\*3</f>", b' t="str"><f>T(0)</f><v></v>')).tasks[0].modes[0].demands == {}
    )


def test_an_error_in_a_cell_without_an_address(tmp_path):
    path = write_book(tmp_path / "a.xlsx", [["task", "duration", "oil"], ["a", 1, 7]])
    with pytest.raises(InputError, match=r"row 2, column C.*#REF!"):
        read(edited(edited(path, rb"><v>7<", b' t="e"><v>#REF!<'), rb' r="\w+"', b""))


def test_formatting_far_below_the_table_is_no_row(tmp_path):
    def finish(book):
        book.get_worksheet_by_name("Orders").write_blank(1_048_575, 40, None, book.add_format({"bold": True}))

    assert (
        len(read(write_book(tmp_path / "a.xlsx", [["task", "duration"], ["a", 1]], finish=finish)).tasks) == 1
    )


def test_merged_titles_names_and_headings_add_nothing(tmp_path):
    def finish(book):
        for cells, text in (
            ("A1:C1", "Week 18"),
            ("A3:C3", "Monday"),
            ("A4:A5", "a"),
            ("A6:A7", "b"),
            ("B6:B7", 4),
        ):
            book.get_worksheet_by_name("Orders").merge_range(cells, text)

    rows = [[], ["task", "duration", "lathe"], [], [None, 1, 1], [None, 2]]
    instance, said = heard(read, write_book(tmp_path / "a.xlsx", rows, finish=finish))
    assert instance.tasks == (Task("a", [Mode(1, {"lathe": 1}), Mode(2)]), Task("b", [Mode(4)]))
    assert "'Monday' stands alone" in said


def test_other_sheets_that_look_as_if_they_should_count(tmp_path):
    tasks = [["task", "duration"], ["a", 1]]
    assert (
        "sheet 'Orders': this sheet is ignored"
        in heard(read, write_book(tmp_path / "a.xlsx", tasks, May=tasks))[1]
    )

    def rename(book):
        book.get_worksheet_by_name("settings").name = "Options"

    path = write_book(tmp_path / "b.xlsx", tasks, finish=rename)
    assert "'Options' looks like settings" in heard(read, path, horizon=3)[1]


def test_text_with_a_point_before_three_digits_is_ambiguous(tmp_path):
    path = write_book(tmp_path / "a.xlsx", [["task", "duration", "oil"], ["a", 1, "2.375"]])
    with pytest.raises(InputError, match=r"could be 2375 or 2\.375.*decimal="):
        read(path)
    assert read(path, decimal="comma").tasks[0].modes[0].demands["oil"] == 2375


def test_what_formulas_leave_over(tmp_path):
    rows = [["task", "duration", "oil", "value"], ["a", 4.999999999883585, 0.1 + 0.2, 0.1 + 0.2 - 0.3]]
    assert read(write_book(tmp_path / "a.xlsx", rows)).tasks == (Task("a", [Mode(5, {"oil": 0.3})], value=0),)
    rows = [["task", "duration", "oil"], *([name, 1, 29 / 3] for name in "abcdefghijkl")]
    instance, said = heard(read, write_book(tmp_path / "a.xlsx", rows))
    assert "row 2, column C (oil): 9.66666666666667 is rounded to 9.666666" in said
    assert 115.9999 < sum(task.modes[0].demands["oil"] for task in instance.tasks) <= 116
    said = heard(read, write_book(tmp_path / "a.xlsx", [rows[0], ["a", 1, 50 / 3]]))[1]
    assert "row 2, column C (oil): 16.6666666666667 is a little more than 50/3" in said


def test_the_setting_last_day_counts_a_bare_date_whole(tmp_path):
    day, midnight = Shown(date(2027, 5, 4), "d mmm yyyy"), Shown(date(2027, 5, 4), "d mmm yyyy hh:mm")
    tasks = [["task", "duration", "deadline", "release"], ["a", 1, day, day], ["b", 1, midnight]]
    resources = [*books.RESOURCES, ["lathe", None, 0, "2027-05-04", "2027-05-05"]]
    for word, deadline, end in (("included", 84, 132), ("excluded", 36, 84)):
        instance = read(
            write_book(tmp_path / "a.xlsx", tasks, resources, [*books.SETTINGS, ["last day", word]])
        )
        assert [(task.release, task.deadline) for task in instance.tasks] == [(36, deadline), (0, 36)]
        assert (instance.resources[0].calendar[0].start, instance.resources[0].calendar[0].end) == (36, end)


@pytest.mark.parametrize("name", ["empty.xlsx", "empty.ods", "empty"])
def test_an_empty_file_is_called_empty(tmp_path, name):
    (tmp_path / name).touch()
    with pytest.raises(InputError, match="is empty"):
        read(tmp_path / name)
