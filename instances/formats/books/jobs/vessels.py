"""An order that stays in one vessel through several steps, and in the waits between them."""

from itertools import pairwise

from instances.errors import listing, quote
from instances.formats.books.jobs.rows import Book, passing_over
from instances.formats.books.jobs.steps import Orders, Step, Tie
from instances.formats.books.jobs.ways import size_of
from instances.formats.books.pages import name_key
from instances.formats.books.plant.staff import Member, Staff

Stay = tuple[list[Member], list[Step]]
"""The vessels of which one is taken, and the steps that it is taken for."""


def keep_vessels(orders: Orders, staff: Staff, book: Book) -> None:
    """After the steps have their ways and their ties."""
    is_told = False
    for name, steps in orders.items():
        if not any("vessel" in step.fields or "keeps" in step.fields for step in steps):
            continue
        with passing_over():
            working = [step for step in steps if any(way.work for way in step.ways)]
            is_named = any("vessel" in step.fields for step in working)
            stays = _named_stays(working, staff) if is_named else _marked_stays(working, staff)
            for vessels, own in stays:
                pool = _take(vessels, own, staff)
                following = working[working.index(own[-1]) + 1 :][:1]
                if following and any(following[0] is other[0] for _, other in stays):
                    _tie(following[0], own[-1], holds=(pool,))
                if not is_told and len(own) > 1:
                    book.note(
                        f"{name} keeps {pool} from the start of {own[0].name} to the end of {own[-1].name}."
                    )
                    is_told = True


def _named_stays(steps: list[Step], staff: Staff) -> list[Stay]:
    """From the first step that names a vessel to the last, with the steps between that name none."""
    stays: list[Stay] = []
    last, since = None, list[Step]()
    has_marks = any("keeps" in step.fields for step in steps)
    cell = None
    for step in steps:
        cell = step.fields.get("vessel", cell if has_marks else None)
        if cell is None or (has_marks and not _is_marked(step)):
            last, since = None if has_marks else last, [*since, step]
            continue
        if name_key(cell.value) == last:
            stays[-1][1].extend([*since, step])
        else:
            named = staff.members_in(cell.value)
            size = size_of(step.fields)
            vessels = [unit for member in named for unit in staff.units_of(member) if unit.takes(size)]
            if not vessels:
                trouble = f"none of {listing(m.name for m in named)} is large enough for {quote(step.order)}"
                cell.refuse(trouble, "Split it, or name a larger one")
            stays.append((vessels, [step]))
        last, since = name_key(cell.value), []
    return stays


def _marked_stays(steps: list[Step], staff: Staff) -> list[Stay]:
    """Steps in a row that are marked keep the machine of the first of them that runs in a vessel."""
    runs: list[list[Step]] = []
    for position, step in enumerate(steps):
        if _is_marked(step) and runs and runs[-1][-1] is steps[position - 1]:
            runs[-1].append(step)
        elif _is_marked(step):
            runs.append([step])
    stays = []
    for run in runs:
        before = steps[: steps.index(run[0])][-1:]
        sized = [s for s in (*run, *before) if any(unit.size is not None for unit in _machines(s, staff))]
        first = sized[0] if sized else run[0]
        if not (vessels := _machines(first, staff)):
            first.fields["keeps"].refuse(
                "this step names no vessel to keep", "Name the vessels as its machines"
            )
        stays.append((vessels, run if first in run else [first, *run]))
    return stays


def _is_marked(step: Step) -> bool:
    return "keeps" in step.fields and step.fields["keeps"].flag()


def _machines(step: Step, staff: Staff) -> list[Member]:
    named = [staff.member(way.machine) for way in step.ways if way.machine]
    return list(dict.fromkeys(unit for member in named for unit in staff.units_of(member)))


def _take(vessels: list[Member], steps: list[Step], staff: Staff) -> str:
    """Each step needs one of the vessels, unless that is its machine already."""
    pool = staff.any_of(vessels, "vessel")
    for vessel in vessels:
        vessel.is_vessel = True
    for step in steps:
        if not set(vessels) & set(_machines(step, staff)):
            step.ways = [way._replace(held={**way.held, pool: 1}) for way in step.ways]
    for earlier, later in pairwise(steps):
        _tie(later, earlier, same=(pool,) * (len(vessels) > 1), holds=(pool,))
    return pool


def _tie(later: Step, earlier: Step, **terms: tuple[str, ...]) -> None:
    for position, tie in enumerate(later.ties):
        if tie.earlier == earlier.name and tie.kind == "FS":
            later.ties[position] = tie._replace(**terms)  # type: ignore[arg-type]
            return
    later.ties.append(Tie(earlier.name, **terms))  # type: ignore[arg-type]
