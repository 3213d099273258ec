"""`write`: an instance, a result or an explanation to a file, in the form that its name asks for."""

from pathlib import Path

from cpmodel.explaining.findings import Explanation
from cpmodel.result import Result
from instances.errors import InputError, quote
from instances.files import FilePath, check_output, write_file
from instances.json_format import format_document
from instances.model import Instance
from instances.storage import naming, write_instance
from instances.tables.schedule_table import write_schedule

TABLE_SUFFIXES = (".xlsx", ".csv", ".tsv")
INSTANCE_SUFFIXES = (".json", *TABLE_SUFFIXES)
RESULT_SUFFIXES = (*INSTANCE_SUFFIXES, ".html", ".png", ".svg", ".pdf")


def write(item: Instance | Result | Explanation, path: FilePath) -> None:
    """Save an instance or a schedule as .json, .xlsx, .csv or .tsv.

    A schedule also goes out as a chart in .png, .svg or .pdf, and as a report in .html. For the report, a
    result is explained first, which takes some seconds.
    """
    if not isinstance(item, Instance | Result | Explanation):
        raise InputError(
            f"{quote(item)} cannot be written", "Give an Instance or a Result, and then the path"
        )
    check_output(path, INSTANCE_SUFFIXES if isinstance(item, Instance) else RESULT_SUFFIXES)
    if isinstance(item, Instance):
        write_instance(item, path)
        return
    suffix, result = Path(path).suffix.lower(), item if isinstance(item, Result) else item.result
    if suffix == ".json":
        write_file(path, format_document(item.to_dict()))
    elif suffix in TABLE_SUFFIXES:
        with naming(path):
            write_schedule(result.instance, result.schedule, path)
    elif suffix == ".html":
        from cpmodel.explaining.explain import explain
        from cpmodel.report.page import report_html

        write_file(path, report_html(explain(item.instance, item) if isinstance(item, Result) else item))
    else:
        from cpmodel.report.pictures import save_chart
        from cpmodel.report.schedule_chart import schedule_chart

        save_chart(schedule_chart(result), path)
