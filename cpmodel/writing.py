"""`write`: anything that cpmodel makes to a file, in the form that its name asks for."""

from functools import partial
from pathlib import Path

from cpmodel.comparing.summary import Comparison
from cpmodel.explaining.findings import Explanation
from cpmodel.result import Result
from cpmodel.results.overview import Overview
from cpmodel.results.workbook import floor_sheets
from cpmodel.support.extras import require_extra
from instances.errors import InputError, quote
from instances.formats.files import FilePath, check_output, naming, write_file
from instances.formats.json_format import format_document
from instances.formats.storage import write_instance
from instances.formats.tables.schedule_table import write_schedule
from instances.model.instance import Instance

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
DATA_SUFFIXES = (".json", ".xlsx", ".csv", ".tsv")
RESULT_SUFFIXES = (*DATA_SUFFIXES, ".html", *_PICTURE_SUFFIXES)
COMPARISON_SUFFIXES = (".json", ".csv", ".md", ".tex", *_PICTURE_SUFFIXES)


def write(item: Instance | Result | Explanation | Comparison, path: FilePath) -> None:
    """Save an instance or a schedule as .json, .xlsx, .csv or .tsv; a comparison as .json, .csv, .md or .tex.

    With the extra `charts`, a schedule or a comparison also goes out as .png, .svg or .pdf, and a schedule
    as a report in .html. For the report, a result is explained first, which takes some seconds.

    Args:
        item: An instance, a result, an explanation or a comparison.
        path: The file to write; its suffix chooses the format.
    """
    if isinstance(item, Instance):
        check_target(path, DATA_SUFFIXES)
        write_instance(item, path)
    elif isinstance(item, Result | Explanation):
        check_target(path, RESULT_SUFFIXES)
        _write_result(item, path)
    elif isinstance(item, Comparison):
        check_target(path, COMPARISON_SUFFIXES)
        _write_comparison(item, path)
    else:
        raise InputError(
            f"{quote(item)} cannot be written", "Give an Instance or a Result, and then the path"
        )


def check_target(path: FilePath, suffixes: tuple[str, ...], inputs: tuple[FilePath, ...] = ()) -> None:
    """Refuse a path that cannot be written, or whose kind of file needs a missing extra."""
    check_output(path, suffixes, inputs)
    if Path(path).suffix.lower() in (".html", *_PICTURE_SUFFIXES):
        require_extra("charts", "drawing", file=str(path))


def _write_result(item: Result | Explanation, path: FilePath) -> None:
    suffix, result = Path(path).suffix.lower(), item if isinstance(item, Result) else item.result
    if suffix == ".json":
        write_file(path, format_document(item.to_dict()))
    elif suffix in DATA_SUFFIXES:
        with naming(path):
            write_schedule(result.instance, result.schedule, path, partial(floor_sheets, result))
    elif suffix == ".html":
        from cpmodel.explaining.explain import explain
        from cpmodel.report.page import report_html

        if isinstance(item, Result):
            item = Explanation(item) if item.added else explain(item.instance, item)
        write_file(path, report_html(item, Path(path).stem))
    else:
        from cpmodel.report.gantt_bars import Bars
        from cpmodel.report.pictures import save_chart
        from cpmodel.report.schedule_chart import schedule_chart

        save_chart(schedule_chart(Bars(Overview(result))), path)


def _write_comparison(comparison: Comparison, path: FilePath) -> None:
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_file(path, format_document(comparison.to_dict()))
    elif suffix == ".csv":
        from cpmodel.comparing.tables import csv_text

        write_file(path, csv_text(comparison.rows))
    elif suffix in (".md", ".tex"):
        from cpmodel.comparing.presenting import latex_text, markdown_text

        write_file(path, (markdown_text if suffix == ".md" else latex_text)(comparison))
    else:
        from cpmodel.report.comparison_chart import comparison_chart
        from cpmodel.report.pictures import save_chart

        save_chart(comparison_chart(comparison.rows, comparison.traces), path)
