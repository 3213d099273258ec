"""Made-up books as text: a line for each row, with | between the cells."""

import warnings
from contextlib import suppress

import pytest

import cpmodel
from cpmodel import InputNote
from instances.formats.books.mapping import mapping_text
from instances.formats.sheets.sheet_files import workbook_bytes
from instances.formats.storage import reading_of

START = "2027-03-01 06:00"
"""A Monday."""


def rows(text):
    def typed(cell):
        with suppress(ValueError):
            return float(cell)
        return cell or None

    return [[typed(cell.strip()) for cell in line.split("|")] for line in text.strip().splitlines()]


def save(path, sheets):
    sheets = sheets if isinstance(sheets, dict) else {"Plan": sheets}
    path.write_bytes(workbook_bytes({name: rows(text) for name, text in sheets.items()}))
    return path


def best(instance):
    result = cpmodel.solve(instance, workers=1)
    assert result.status == "optimal"
    return result.objective


def hours(instance):
    """Of each task, in its first mode."""
    minutes = instance.clock.period_minutes if instance.clock else 60
    return {task.name: task.modes[0].duration * minutes / 60 for task in instance.tasks}


@pytest.fixture
def read(tmp_path):
    """It returns the instance, and keeps what was said of it.

    Each book must also come back from our own layout, and be read alike by its mapping alone.
    """

    def read(sheets, **options):
        path = save(tmp_path / "book.xlsx", sheets)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            instance = cpmodel.read(path, **options)
        read.note = "".join(str(w.message) for w in caught if w.category is InputNote)
        read.doubts = [str(w.message) for w in caught if w.category is not InputNote]
        cpmodel.write(instance, tmp_path / "own.xlsx")
        with warnings.catch_warnings(action="ignore"):
            assert cpmodel.read(tmp_path / "own.xlsx") == instance
            (tmp_path / "kept.toml").write_text(mapping_text(reading_of(path, **options).mapping))
            assert cpmodel.read(path, mapping=tmp_path / "kept.toml") == instance
        return instance

    return read
