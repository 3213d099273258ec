"""Tidy tables, with a row for each observation."""

import csv
import io
from collections import defaultdict
from statistics import fmean
from typing import Any

from cpmodel.report.chart_data import Rows
from instances.formats.sheets.sheet_files import as_text


def csv_text(rows: Rows) -> str:
    """A header of every key, and a line for each row."""
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows({key: as_text(cell) for key, cell in row.items()} for row in rows)
    return text.getvalue()


def grouped(rows: Rows, *keys: str) -> list[tuple[dict[str, Any], Rows]]:
    """Each combination of these columns, with its rows."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    return [(dict(zip(keys, values, strict=True)), group) for values, group in groups.items()]


def mean(rows: Rows, key: str) -> float | None:
    """Of a column, over the rows that have it."""
    values = [row[key] for row in rows if row[key] is not None]
    return round(fmean(values), 4) if values else None
