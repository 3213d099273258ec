"""`write`: an instance or a result to a file, in the form that its name asks for."""

from pathlib import Path

from cpmodel.result import Result
from instances.errors import InputError, quote
from instances.files import FilePath, check_output, write_file
from instances.json_format import format_document
from instances.model import Instance
from instances.storage import write_instance

INSTANCE_SUFFIXES = (".json",)
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
RESULT_SUFFIXES = (".json", *PICTURE_SUFFIXES)


def write(item: Instance | Result, path: FilePath) -> None:
    """Save an instance as .json; or a result as .json, or as a Gantt chart in .png, .svg or .pdf."""
    if isinstance(item, Instance):
        check_output(path, INSTANCE_SUFFIXES)
        write_instance(item, path)
        return
    if not isinstance(item, Result):
        raise InputError(
            f"{quote(item)} cannot be written", "Give an Instance or a Result, and then the path"
        )
    check_output(path, RESULT_SUFFIXES)
    if Path(path).suffix.lower() == ".json":
        write_file(path, format_document(item.to_dict()))
    else:
        from cpmodel.report.pictures import save_chart
        from cpmodel.report.schedule_chart import schedule_chart

        save_chart(schedule_chart(item), path)
