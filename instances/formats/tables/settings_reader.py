"""From the settings table, and the flags that override it, to an instance's own fields."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from instances.errors import InputError, quote, suggest
from instances.formats.sheets.cells import Numbers, as_key, as_name, trimmed
from instances.formats.sheets.sheet_files import Sheet
from instances.formats.sheets.table import Findings, Row, Table
from instances.formats.sheets.typed_times import LAST_DAY, TypedTimes, flag_of, period_minutes
from instances.formats.tables.layout import SETTINGS
from instances.model.clock import Clock
from instances.model.dates import UNIT_MINUTES
from instances.model.instance import Instance
from instances.model.objectives import as_objective
from instances.model.values import one_of, whole

FOR_BOOKS = (
    *("matrix", "unit", "setter", "pauses"),
    *("lags", "setups", "machines", "batch", "same_number", "other_changeovers", "running", "matrix_of"),
)
ALL_SETTINGS = (*SETTINGS, "period", "last_day", "opening_hours", "holidays", "column", *FOR_BOOKS)
_KEYS = {as_key(name): name for name in ALL_SETTINGS} | {
    "clock start": "start",
    "clock.start": "start",
    "clock.period minutes": "period_minutes",
    "format": "format",
}


class Settings:
    """`cells` has each setting as it was typed, and `columns` each one named `column`."""

    def __init__(self, sheet: Sheet, flags: Mapping[str, Any], findings: Findings) -> None:
        self.table = table = _settings_table(sheet, findings)
        self.flags, self.columns, self._rows = flags, list[str](), dict[str, Row]()
        for row in (row for row in table.rows if "value" in row.cells):
            key = as_key(row.cells.get("setting", ""))
            if key == "column":
                self.columns.append(as_name(row.cells["value"]))
            elif key not in _KEYS or _KEYS[key] in self._rows:
                trouble = f"the setting {quote(key)} is " + ("given twice" if key in _KEYS else "not known")
                table.note(row, "setting", InputError(trouble, suggest(key, ALL_SETTINGS)))
            else:
                self._rows[_KEYS[key]] = row
        self.stated = {key: row.cells["value"] for key, row in self._rows.items()}
        self.cells = self.stated | dict(flags)

    def fall_back_on(self, saved: Mapping[str, Any]) -> None:
        """These count as flags that were not given otherwise."""
        self.flags = {**saved, **self.flags}
        self.cells = self.stated | self.flags

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Give an error that arises inside the place of this setting."""
        if key in self._rows and key not in self.flags:
            with self.table.cell(self._rows[key], "value"):
                yield
            return
        try:
            yield
        except InputError as error:
            raise InputError(error.problem, error.remedy, flag_of(key)) from None

    def period(self, numbers: Numbers, flags: bool = True) -> int | None:
        """In minutes, if it is given."""
        found = None
        sources = (self.stated, self.flags)[: 1 + flags]
        for source, key in ((s, k) for s in sources for k in ("period_minutes", "period") if k in s):
            with self.at(key):
                found = period_minutes(numbers.read(source[key]))
        return found

    def fields(self, numbers: Numbers, times: TypedTimes, minutes: int) -> dict[str, Any]:
        """The arguments of `Instance`. It sets the clock and the last day of `times` too."""
        found: dict[str, Any] = {}
        more: dict[str, Any] = {}
        for key in (
            k for k in ("hours_per_day", "zone", "start", "last_day", *SETTINGS[:4]) if k in self.cells
        ):
            cell = self.cells[key]
            with self.at(key):
                if key in ("hours_per_day", "zone"):
                    own: dict[str, Any] = {key: as_name(cell) if key == "zone" else numbers.read(cell)}
                    Clock("2000-01-01", **own)
                    more |= own
                elif key == "start":
                    found["clock"] = times.start_clock(cell, minutes, **more)
                elif key == "last_day":
                    one_of(as_key(cell), LAST_DAY, key)
                    times.last_day = as_key(cell)
                elif key == "horizon":
                    found[key] = times.horizon = self._horizon(numbers.read(cell), times, minutes)
                elif key == "objective":
                    found[key] = as_objective(cell if isinstance(cell, Mapping) else _measures_in(cell))
                else:
                    found[key] = as_name(cell) if key == "name" else as_key(cell)
                    Instance(horizon=1, tasks=(), **{key: found[key]})
        return found

    def refuse(self, keys: tuple[str, ...], trouble: str, remedy: str) -> None:
        """Any of these that is given. `trouble` follows its name."""
        for key in filter(self.cells.__contains__, keys):
            with self.at(key):
                raise InputError(f"{key} {trouble}", remedy)

    def _horizon(self, cell: Any, times: TypedTimes, minutes: int) -> int:
        horizon = whole(times.read("horizon", cell), "horizon", least=1)
        unit = "" if "horizon" in self.flags else as_key(self._rows["horizon"].cells.get("unit", ""))
        if times.clock and UNIT_MINUTES.get(unit, minutes) != minutes and horizon == cell:
            trouble = f"this is read as {horizon} periods, whatever stands beside it"
            times.doubts.append(InputError(trouble, "Write the unit in the same cell, as in 7d"))
        return horizon


def _measures_in(cell: Any) -> str:
    """A name may have any letter case, and a space for its underscore."""
    return re.sub("(?<=[a-z]) (?=[a-z])", "_", as_key(cell))


def has_settings(sheet: Sheet) -> bool:
    """Whether a sheet of another name looks like the settings."""
    words = {as_key(cell) for row in sheet.rows[:20] for cell in row}
    return bool(words & {"horizon", "horizon rule", "objective", "period minutes"}) and "task" not in words


def _settings_table(sheet: Sheet, findings: Findings) -> Table:
    """The settings under a header, each on its own row; they may have been typed across, or without one."""
    header = ("setting", "value", "unit")
    rows = [[cell for cell in map(trimmed, row) if cell is not None] for row in sheet.rows]
    pairs: list[Any] = [row[:3] if len(row) > 1 and as_key(row[1]) != "value" else () for row in rows]
    first_row = 0
    for row, keys, below in zip(sheet.rows, rows, sheet.rows[1:], strict=False):
        # "horizon_rule, start" is one setting, although both words name one.
        if len(keys) > 1 and as_key(keys[1]) != "start" and all(as_key(key) in _KEYS for key in keys):
            pairs, first_row = list(zip(row, below, strict=False)), 1
            break
    sheet = Sheet([header, *pairs], sheet.file, sheet.name, first_row=first_row)
    return Table(sheet, {name: name for name in header}, (), findings)
