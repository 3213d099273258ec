"""A made-up workbook of a small machine shop, laid out as its planner might keep it."""

from instances.formats.sheets.sheet_files import Cells

BOOK: dict[str, Cells] = {
    "Orders": [
        ("Work order", "Part", "Customer", "Qty", "Due date", "Status", "Priority"),
        ("WO-1", "shaft", "Alder", 40, "2027-03-01", "In progress", "normal"),
        ("WO-2", "flange", "Birch", 60, "2027-03-02", "Released", "high"),
        ("WO-3", "bracket", "Alder", 80, "2027-03-04", "Released", "normal"),
        ("WO-4", "shaft", "Cedar", 70, "2027-03-02", "Released", "urgent"),
        ("WO-5", "flange", "Cedar", 50, "2027-03-02", "Released", "low"),
        ("WO-6", "bracket", "Birch", 40, "2027-03-05", "Released", "normal"),
        ("WO-7", "shaft", "Birch", 50, "2027-03-03", "Released", "normal"),
        ("WO-8", "flange", "Alder", 30, "2027-03-03", "On hold", "normal"),
    ],
    "Routings": [
        ("Part", "Op", "Work centre", "Setup (h)", "Min per piece", "Outside days"),
        ("shaft", 10, "Saw", 0.25, 1.5, None),
        ("shaft", 20, "Lathe", 1, 6, None),
        ("shaft", 30, "Mill", 0.5, 3, None),
        ("flange", 10, "Saw", 0.25, 1.5, None),
        ("flange", 20, "Lathe", 1, 4.5, None),
        ("flange", 30, "Mill", 1, 6, None),
        ("bracket", 10, "Saw", 0.25, 1.5, None),
        ("bracket", 20, "Mill", 1, 3, None),
        ("bracket", 30, "Plating", None, None, 2),
    ],
    "Work centres": [("Work centre", "No of machines"), ("Saw", 1), ("Lathe", 2), ("Mill", 1)],
    "Operators": [
        ("Operator", "Shift", "Saw", "Lathe", "Mill"),
        ("Ana", "Early", "x", "x", None),
        ("Ben", "Early", None, "x", "x"),
        ("Cy", "Early", "x", None, "x"),
        ("Di", "Late", None, "x", "x"),
    ],
    "Shifts": [
        ("Shift", "From", "To", "Days"),
        ("Early", "06:00", "14:00", "Mon-Fri"),
        ("Late", "14:00", "22:00", "Mon-Fri"),
    ],
    "Maintenance": [("Machine", "Date", "From", "To"), ("Mill", "2027-03-02", "08:00", "10:00")],
    "Progress": [
        ("Work order", "Op", "Qty done", "Status"),
        ("WO-1", 10, 40, "Complete"),
        ("WO-1", 20, 10, "Running"),
    ],
}
