"""pandas DataFrames as sheets, and a schedule as one."""

import re
from typing import Any

from instances.errors import InputError
from instances.formats.sheets.cells import as_name
from instances.formats.sheets.lists import list_cell
from instances.formats.sheets.sheet_files import Sheet, with_one_spelling
from instances.formats.tables.schedule_table import schedule_cells
from instances.model.instance import Instance
from instances.model.schedule import Schedule
from instances.model.task import Link


def frame_sheet(frame: Any, name: str) -> Sheet:
    """Its named levels of the index are columns too."""
    if not hasattr(frame, "notna") or not hasattr(frame, "columns"):
        raise InputError("this is not a DataFrame", "Give a pandas DataFrame", name)
    levels = [frame.index.get_level_values(number) for number in range(frame.index.nlevels)]
    columns = [frame.iloc[:, number] for number in range(frame.shape[1])]
    # An index that only repeats a column, as after set_index(drop=False), is no second column.
    named = [
        level
        for level in levels
        if level.name is not None
        and not any(c.name == level.name and list(c) == list(level) for c in columns)
    ]
    rows = zip(*([column.name, *_cells(column)] for column in (*named, *columns)), strict=True)
    return with_one_spelling([Sheet(list(rows), name)])[0]


def as_cell(value: Any) -> Any:
    """A list, a set or an array as the text that a table would have for it."""
    if getattr(value, "ndim", 0) == 1:
        value = list(value)
    elif isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    elif isinstance(value, Link):
        value = [value]
    if not isinstance(value, list | tuple):
        return value
    return list_cell(item if isinstance(item, Link) else as_name(item) for item in value)


def schedule_frame(instance: Instance, schedule: Schedule, aware: bool) -> Any:
    """Each column has one type."""
    import pandas as pd  # OR-Tools brings it.

    clock = instance.clock
    if aware and (clock is None or clock.zone is None):
        raise InputError("the instance has no time zone", "Give its clock a zone", "aware")
    header, *rows = schedule_cells(instance, schedule)
    frame = pd.DataFrame(rows[: len(schedule)], columns=list(header))
    if clock is not None:
        moment = clock.instant if aware else clock.moment
        kind = pd.DatetimeTZDtype("us", clock.zone) if aware else "datetime64[us]"
        for column in ("start", "end"):
            frame[column] = pd.Series([moment(getattr(entry, column)) for entry in schedule], dtype=kind)
    return frame


def _cells(column: Any) -> list[Any]:
    """A float32 0.1 prints as 0.1, but as a Python float it is 0.10000000149."""
    bits = re.search("float(16|32)", str(column.dtype).lower())
    cells = column.to_numpy(f"float{bits[1]}", na_value=float("nan")) if bits else column.astype(object)
    return [
        (float(str(cell)) if bits else as_cell(cell)) if has else None
        for cell, has in zip(cells, column.notna(), strict=True)
    ]
