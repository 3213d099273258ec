"""What a replan changed: in words, as a sheet, and back from that sheet."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from cpmodel.result import Change, Result
from cpmodel.results.words import length_cell, length_heading, names
from instances.checker.placing import Placed
from instances.errors import InputError
from instances.formats.sheets.cells import as_key, as_name
from instances.formats.sheets.lists import Names, list_cell
from instances.formats.sheets.sheet_files import Cells, Sheet
from instances.formats.sheets.typed_times import TypedTimes
from instances.formats.tables.layout import time_cell
from instances.model.clock import Clock, how_long
from instances.model.instance import Instance
from instances.model.machines import machine_finder
from instances.model.orders import order_name
from instances.model.schedule import Assignment
from instances.model.task import Task

SHEET = "changes"


class Place(NamedTuple):
    mode: str
    machines: tuple[str, ...]
    """The mode's machine, and the members that are picked."""
    start: int
    end: int | None

    @property
    def where(self) -> str:
        return ", ".join(self.machines) or self.mode


class Move(NamedTuple):
    """`new` is None for a task that is now left out; `old` is, where a saved result does not hold it."""

    task: Task
    old: Place | None
    new: Place | None
    became_late: bool

    @property
    def by(self) -> int:
        """How many periods later it starts."""
        return self.new.start - self.old.start if self.old and self.new else 0

    def shift_text(self, clock: Clock | None) -> str:
        if self.new is None:
            return "left out"
        return f"{how_long(clock, abs(self.by))} {'later' if self.by > 0 else 'earlier'}" if self.by else ""


def moves_in(result: Result, placed: Mapping[str, Placed]) -> list[Move]:
    """The tasks that are at another time or place than in the starting schedule, the furthest first."""
    if not (changes := {change.task: change for change in (*result.dropped, *result.moved)}):
        return []
    find, late = machine_finder(result.instance), {change.task for change in result.newly_late}

    def place(task: Task, entry: Assignment) -> Place:
        own = [find(mode) for mode in task.modes if mode.name == entry.mode]
        picked = sorted({member for members in entry.picks.values() for member in members})
        return Place(entry.mode, (*filter(None, own), *picked), entry.start, entry.end)

    moves = []
    for task in (task for task in result.instance.tasks if task.name in changes):
        entry = placed[task.name].assignment() if task.name in placed else None
        earlier = _earlier(changes[task.name], entry)
        old, new = (None if own is None else place(task, own) for own in (earlier, entry))
        if new is None or (old is not None and old._replace(end=new.end) != new):
            moves.append(Move(task, old, new, task.name in late))
    return sorted(moves, key=lambda move: -abs(move.by))


def _earlier(change: Change, entry: Assignment | None) -> Assignment | None:
    """A result that version 1.1 saved has only the shift and the mode."""
    if change.earlier or entry is None or change.by is None:
        return change.earlier
    return replace(entry, mode=change.earlier_mode or entry.mode, start=entry.start - change.by, end=None)


def changes_text(result: Result, placed: Mapping[str, Placed], most: int) -> list[str]:
    """The first moves, and the tasks that became late."""
    clock, moves = result.instance.clock, moves_in(result, placed)
    lines = [f"Changed from the earlier schedule: {len(moves):,}"] if moves else []
    for move in moves[:most]:
        parts, old, new = [move.shift_text(clock)], move.old, move.new
        if old and new and old.machines != new.machines:
            parts.append(f"from {old.where} to {new.where}")
        elif old and new and old.mode != new.mode:
            parts.append(f"from {old.mode} to {new.mode}")
        lines.append(f"  {move.task.name}: {', '.join(filter(None, parts))}")
    if len(moves) > most:
        lines.append(f"  ... and {len(moves) - most:,} more")
    if late := [f"{change.task} (by {how_long(clock, change.by or 0)})" for change in result.newly_late]:
        lines.append(f"Became late: {names(late)}")
    return lines


def changes_sheet(moves: Sequence[Move], clock: Clock | None) -> Cells:
    def sides(move: Move) -> Iterator[list[Any]]:
        for own in (move.old, move.new):
            if own is None:
                yield [None] * 4
            else:
                yield [
                    list_cell(own.machines),
                    time_cell(clock, own.start),
                    time_cell(clock, own.end),
                    own.mode,
                ]

    heads = [f"{age} {what}" for what in ("machine", "start", "end", "mode") for age in ("old", "new")]
    rows: list[list[Any]] = [["job", "order", *heads, length_heading(clock, "later"), "became late"]]
    for move in moves:
        cells = [cell for pair in zip(*sides(move), strict=True) for cell in pair]
        later = length_cell(clock, move.by) if move.new else None
        rows.append(
            [move.task.name, order_name(move.task), *cells, later, "yes" if move.became_late else None]
        )
    return rows


def with_recorded_changes(result: Result, sheets: Sequence[Sheet]) -> Result:
    """With the moves that its workbook lists, measured against the schedule as it is now."""
    instance, entries = result.instance, {entry.task: entry for entry in result.schedule}
    tasks = {task.name: task for task in instance.tasks}
    header, *rows = next((s.rows for s in sheets if as_key(s.name) == SHEET and s.rows), [()])
    moved, late = [], []
    for number, row in enumerate(rows, 2):
        cells = {
            as_name(head): cell for head, cell in zip(header, row, strict=False) if cell not in ("", None)
        }
        if (task := tasks.get(as_name(cells.get("job", "")))) is None or "old start" not in cells:
            continue
        try:
            old = _recorded_entry(instance, task, cells)
        except InputError as error:
            raise InputError(error.problem, error.remedy, f"sheet {SHEET!r}, row {number}") from None
        if (new := entries.get(task.name)) is None:
            moved.append(Change(task.name, "left out", earlier=old))
            continue
        mode = None if old.mode == new.mode else old.mode
        moved.append(Change(task.name, "moved", new.start - old.start, mode, earlier=old))
        if "became late" in cells and task.due is not None and (by := (new.end or 0) - task.due) > 0:
            late.append(Change(task.name, "late", by))
    return replace(result, moved=tuple(moved), newly_late=tuple(late)) if moved else result


def _recorded_entry(instance: Instance, task: Task, cells: Mapping[str, Any]) -> Assignment:
    """The sheet does not say from which pool each member came, so it stands under each that has it."""
    times = TypedTimes(instance.clock, None)
    start, end = (
        times.read(key, cells[f"old {key}"]) if f"old {key}" in cells else None for key in ("start", "end")
    )
    name = as_name(cells.get("old mode", task.modes[0].name))
    cell = as_name(cells.get("old machine", ""))
    machines = list(Names(None, "resource").read(cell, "old machine")) if cell else []
    demands = next((mode.demands for mode in task.modes if mode.name == name), {})
    pools = [resource for resource in instance.resources if resource.members and demands.get(resource.name)]
    picks = {pool.name: [member for member in pool.members if member in machines] for pool in pools}
    return Assignment(task.name, name, start, end, picks=picks)  # type: ignore[arg-type]
