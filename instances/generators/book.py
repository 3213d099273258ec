"""A made-up workbook, laid out as a planner might keep it."""

from datetime import datetime

from instances.formats.sheets.sheet_files import Cells


def _march(day: int, hour: int) -> datetime:
    return datetime(2027, 3, day, hour)


BOOK: dict[str, Cells] = {
    "Orders": [
        (
            "Work order",
            "Part",
            "Colour",
            "Mould",
            "Presses",
            "Qty",
            "Units per hour",
            "Setup (h)",
            "Due date",
            "Priority",
        ),
        ("WO-1", "crate", "black", "M1", "P1", 900, 100, 1, _march(1, 18), "high"),
        ("WO-2", "lid", "white", "M2", "P1, P2", 2400, 400, 1, _march(1, 15), "normal"),
        ("WO-3", "lid", "red", "M2", "P1, P2", 3200, 400, 1, _march(2, 12), "normal"),
        ("WO-4", "crate", "red", "M1", "P1", 1200, 100, 1, _march(2, 20), "urgent"),
        ("WO-5", "cup", "white", "M3", "P2", 4200, 600, 1, _march(2, 10), "low"),
        ("WO-6", "bucket", "white", "M4", "P1", 1500, 150, 2, _march(3, 16), "normal"),
        ("WO-7", "cup", "black", "M3", "P1, P2", 4800, 600, 1, _march(3, 12), "high"),
        ("WO-8", "lid", "black", "M2", "P2", 2000, 400, 1, _march(3, 20), "low"),
    ],
    "Changeover hours": [
        ("From \\ To", "white", "red", "black"),
        ("white", 0, 1, 1),
        ("red", 2, 0, 1),
        ("black", 3, 2, 0),
    ],
    "Shifts": [("Who", "Count", "From", "To", "Days"), ("Setter", 1, "06:00", "16:00", "Mon-Fri")],
}
