"""How long a step takes: by its duration, or its quantity and the time for each, and by its setup."""

import math
from fractions import Fraction
from typing import NamedTuple, NoReturn

from instances.errors import quote
from instances.formats.books.jobs.lengths import spelt, without_noise
from instances.formats.books.jobs.progress import OF_ORDER
from instances.formats.books.jobs.rows import Book, Cell, Record
from instances.formats.books.jobs.steps import NO_TIME, Step
from instances.model.dates import DAY_MINUTES
from instances.model.values import exact

Exact = int | Fraction
SO_FAR = ("done", "left", OF_ORDER + "done", OF_ORDER + "left")
_PER_PIECE = ("piece_time", "rate", "shot_rate")


class Length(NamedTuple):
    minutes: Fraction


Formula = list[tuple[str, tuple[Length | Fraction | int, ...]]]
"""How a time comes about: pieces of text, each with its numbers. Few are ever put into words."""


class Work(NamedTuple):
    """In minutes. `total` includes `setup`."""

    total: Fraction
    setup: Fraction = NO_TIME


class Timer:
    """Works out the times of steps, and tells the user how for the first of each kind."""

    def __init__(self, book: Book) -> None:
        self._book, self._lengths = book, book.lengths
        self.is_on_change = book.choice("setups", "always", "on_change") == "on_change"
        self._told: set[tuple[object, ...]] = set()
        self.examples: list[str] = []

    def work(self, step: Step, record: Record, machine: str | None) -> Work:
        """`record` has the step's progress, and what its machine says for all jobs."""
        terms: Formula = []
        run = self._run(record, terms)
        if "efficiency" in record and (share := record["efficiency"].share("efficiency")) != 1:
            if not share:
                record["efficiency"].refuse(
                    "at an efficiency of 0 nothing is made", "Give 100% or another share"
                )
            run /= share
            terms.append((" at {}% efficiency", (100 * share,)))
        setup = NO_TIME
        if "setup" in record and not self.is_on_change and not step.is_running:
            setup = self._lengths.noted(record["setup"].minutes())
            terms += [(" + {}", (Length(setup),))] * bool(setup)
            if "tool" in record and "setups" not in self._book.settings.cells:
                self._book.note(
                    "Each job has its setup; with --set setups=on_change, only one whose tool is not on."
                )
        run = self._lengths.noted(run)
        total = run + setup if setup else run
        if "included_setup" in record and not step.is_running:
            setup += self._lengths.noted(record["included_setup"].minutes())
            if setup > total:
                record["included_setup"].refuse(
                    "this setup is longer than the duration that includes it", "Correct one"
                )
        self._tell(step, machine, terms, total)
        return Work(total, setup)

    def tool_change(self, record: Record) -> Fraction | None:
        cell = record.get("tool_change") or (record.get("setup") if self.is_on_change else None)
        return None if cell is None else self._lengths.noted(cell.minutes())

    def _run(self, record: Record, terms: Formula) -> Fraction:
        if "remaining" in record and (record["remaining"].minutes() or "duration" not in record):
            terms.append(self._in_words(record["remaining"].minutes()))
            return record["remaining"].minutes()
        whole, left = quantities(record)
        per_piece = next(filter(record.__contains__, _PER_PIECE), None)
        if "duration" in record:
            run = self._by_duration(record, whole, left, terms)
        elif per_piece is not None and left is not None:
            run = self._by_pieces(record, per_piece, left, terms)
        elif per_piece is None and record.keys() & {"fixed_time", "lead_time"}:
            run = NO_TIME
        elif per_piece is None and "setup" in record and _has_times_for_pieces(record["setup"]):
            run = NO_TIME
            record["setup"].doubt("this row has no time but its setup", "Give it one, if only 0")
        else:
            _refuse_empty(record, per_piece)
        if "fixed_time" in record and (fixed := record["fixed_time"].minutes()):
            run += fixed
            terms.append((" + {}" if terms else "{}", (Length(fixed),)))
        if "percent" in record and "done" not in record and (share := record["percent"].share("percent")):
            run *= 1 - share
            terms.append((", of which {}% is left", (100 - 100 * share,)))
        return run

    def _by_duration(
        self, record: Record, whole: Exact | None, left: Exact | None, terms: Formula
    ) -> Fraction:
        minutes = record["duration"].minutes()
        if "batch_size" in record and left is not None:
            if not (size := Fraction(record["batch_size"].number())):
                record["batch_size"].refuse("a batch of 0 makes nothing", "Give its size, or clear this")
            terms.append(("{} batches × {}", (batches := math.ceil(left / size), Length(minutes))))
            return batches * minutes
        terms.append(self._in_words(minutes))
        if whole and left is not None and left < whole:
            terms.append((" × {} left of {}", (left, whole)))
            return minutes * left / whole
        return minutes

    def _in_words(self, minutes: Fraction) -> tuple[str, tuple[Length | Fraction, ...]]:
        day = self._lengths.working_day or Fraction(DAY_MINUTES)
        is_in_days = self._lengths.has_days and minutes >= day
        return ("{} × {}", (minutes / day, Length(day))) if is_in_days else ("{}", (Length(minutes),))

    def _by_pieces(self, record: Record, key: str, count: Exact, terms: Formula) -> Fraction:
        cell, cavities = record[key], exact(1)
        if "cavities" in record and key != "rate" and not (cavities := exact(record["cavities"].number())):
            record["cavities"].refuse("a mould without cavities makes nothing", "Give 1 or more")
        terms.append(("{}", (count,)) if cavities == 1 else ("{} / {} cavities", (count, cavities)))
        shots = count if cavities == 1 else -(-count // cavities)
        if key == "piece_time":
            each, per = cell.minutes(), int(cell.detail.partition("per ")[2] or 1)
            if cavities == 1 and "quantity" in cell.row.cells:
                self._lengths.noted(
                    each
                )  # Saved schedules of such plain lists count in periods that divide it.
            terms.append((" × {}", (Length(each),)) if per == 1 else (" × {} per {}", (Length(each), per)))
            return Fraction(shots.numerator * each.numerator, shots.denominator * each.denominator * per)
        if not (rate := Fraction(cell.number())):
            cell.refuse("a rate of 0 makes nothing", "Give the units for each hour")
        with cell:
            unit = self._lengths.unit(cell.detail or "h")
        terms.append((" at {} in {}", (rate, Length(unit))))
        return without_noise(shots * unit / rate)

    def _tell(self, step: Step, machine: str | None, terms: Formula, total: Fraction) -> None:
        kind = (step.is_running, *[text for text, _ in terms])
        if kind in self._told or not total or not self._lengths.has_units:
            return
        self._told.add(kind)
        formula = "".join(text.format(*map(_shown, numbers)) for text, numbers in terms)
        result = f" = {spelt(total)}" * (formula != spelt(total))
        where = f" on {machine}" if machine and any("efficiency" in text for text, _ in terms) else ""
        self.examples.append(
            f"{step.name}{', which has begun,' * step.is_running} takes {formula}{result}{where}."
        )


def quantities(record: Record) -> tuple[Exact | None, Exact | None]:
    """How much is ordered, and how much of that is still to make."""
    cell = record.get("quantity") or record.get("size")
    whole = None if cell is None else exact(cell.number())
    if record.keys().isdisjoint(SO_FAR):
        return whole, whole
    left = [] if whole is None else [whole]
    for prefix in ("", OF_ORDER):
        if prefix + "left" in record:
            left.append(exact(record[prefix + "left"].number()))
        elif prefix + "done" in record and whole is not None:
            left.append(max(whole - exact(record[prefix + "done"].number()), 0))
    return whole, min(left, default=None)


def _shown(number: Length | Fraction | int) -> str:
    if isinstance(number, Length):
        return spelt(number.minutes)
    return f"{int(number):,}" if number.denominator == 1 else f"{float(number):,.6g}"


def _has_times_for_pieces(cell: Cell) -> bool:
    return cell.rows.page.role.name == "routings"


def _refuse_empty(record: Record, per_piece: str | None) -> NoReturn:
    """Refuse the empty cell that would have given the time."""
    wanted = (
        ("quantity", "left", "size") if per_piece else ("duration", *_PER_PIECE, "fixed_time", "lead_time")
    )
    for cell in record.values():
        for key in (key for key in wanted if key in cell.rows.columns):
            cell.rows.refuse(
                cell.row, key, "it is empty", "Give each job a duration, or a quantity and a rate"
            )
    if per_piece is not None:
        remedy = 'Say which column has it, as in --column "Amount=quantity"'
        record[per_piece].refuse("this is for each piece, but the job has no quantity", remedy)
    record["task"].refuse(
        f"{quote(record['task'].name)} has no time", "Give it a duration, or its machine a rate"
    )
