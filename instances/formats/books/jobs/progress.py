"""What is finished, cancelled or on hold, and what has begun."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from instances.errors import listing, quote
from instances.formats.books.jobs.job_list import op_number
from instances.formats.books.jobs.rows import Book, Cell, Record, Rows, passing_over
from instances.formats.books.jobs.steps import Orders, Step
from instances.formats.books.meanings import PROGRESS
from instances.formats.books.pages import Page, name_key

OF_ORDER = "order "
"""Before a field of progress, if it tells of the whole order and not of one step."""
_IN_WORDS = {"done": "finished", "cancelled": "cancelled", "held": "on hold"}
_TELLING = PROGRESS | {OF_ORDER + key for key in PROGRESS}
_NAMED = 5


@dataclass
class Gone:
    """The orders and steps that are not planned, with the state of each. Others may still wait for them."""

    states: dict[str, str] = field(default_factory=dict)
    steps: set[str] = field(default_factory=set)
    """The names of the steps of those orders."""

    def add(self, name: str, state: str) -> None:
        self.states[name] = state

    def add_step(self, record: Record) -> None:
        name = record["task"].name
        self.steps.add(f"{name}/{record['op'].name}" if "op" in record and "order" not in record else name)

    def account(self) -> Iterator[str]:
        for state, words in _IN_WORDS.items():
            if names := [name for name in self.states if self.states[name] == state]:
                more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
                yield f"Left out as {words}: {listing(names[:_NAMED])}{more}."


def state_of(record: Record) -> str:
    """By its status, and by how much of it is done. Empty if nothing is said."""
    state = record["status"].word("status") if "status" in record else ""
    if state in _IN_WORDS:
        return state
    begun = state if state == "open" else "running"  # One that is open again must be set up again.
    if "finished" in record and record["finished"].flag():
        return "done"
    if "active" in record and not record["active"].flag():
        return "cancelled"
    if "held" in record and record["held"].flag():
        return "held"
    if "percent" in record and (share := record["percent"].share("percent")):
        return "done" if share >= 1 else begun
    if "left" in record and not record["left"].number():
        return "done"
    if "done" in record and (made := record["done"].number()):
        whole = record.get("quantity") or record.get("size")
        return "done" if whole and made >= whole.number() else begun
    if "remaining" in record and "duration" in record:
        left, whole_time = record["remaining"].minutes(), record["duration"].minutes()
        return state if left >= whole_time else begun if left else "done"
    return state


def apply_progress(orders: Orders, pages: Sequence[Page], book: Book, gone: Gone) -> Orders:
    """The orders with only the steps that are still to do."""
    for page in pages:
        _add_reports(orders, Rows(page, book), gone)
    kept: Orders = {}
    for name, steps in orders.items():
        with passing_over():
            kept[name] = steps
            if not all(_TELLING.isdisjoint(step.fields) for step in steps):
                kept[name] = _steps_left(name, steps, gone)
    return {name: steps for name, steps in kept.items() if steps}


def _add_reports(orders: Orders, rows: Rows, gone: Gone) -> None:
    """A sheet that says how far each order or operation has come. Quantities of several rows add up."""
    by_key = {name_key(name): steps for name, steps in orders.items()}
    by_key |= {name_key(step.name): [step] for steps in orders.values() for step in steps}
    left_out = set(map(name_key, gone.states))
    for report in rows.records("task"):
        with passing_over():
            if (steps := by_key.get(name_key(report["task"].value))) is None:
                if name_key(report["task"].value) not in left_out:
                    report["task"].doubt(
                        f"there is no order {quote(report['task'].name)}", "Correct its name"
                    )
                continue
            prefix = OF_ORDER
            if "op" in report:
                steps, prefix = _steps_at(steps, report["op"]), ""
            for step in steps:
                for key in PROGRESS & report.keys():
                    own, cell = key if key == "current_op" else prefix + key, report[key]
                    if key == "done" and own in step.fields and step.fields[own].rows is rows:
                        cell = cell._replace(value=cell.number() + step.fields[own].number())
                    step.fields[own] = cell
                if "machine" in report and "op" in report:
                    step.fields["running_on"] = report["machine"]


def _steps_at(steps: Sequence[Step], op: Cell) -> list[Step]:
    """By the operation's number, or by its name."""
    found = [
        s for s in steps if "step" in s.fields and name_key(s.fields["step"].value) == name_key(op.value)
    ]
    if not found and not (found := [step for step in steps if step.number == op_number(op)[0]]):
        op.refuse(f"{quote(steps[0].order)} has no operation {quote(op.name)}", "Correct it, or the routing")
    return found


def _steps_left(name: str, steps: list[Step], gone: Gone) -> list[Step]:
    """A step that has begun shows that those before it are finished, unless they say otherwise."""
    fields = steps[0].fields
    of_order = {key.removeprefix(OF_ORDER): cell for key, cell in fields.items() if key.startswith(OF_ORDER)}
    if (
        state := state_of({key: fields[key] for key in ("quantity", "size") if key in fields} | of_order)
    ) in _IN_WORDS:
        states = [state] * len(steps)
    else:
        if len(steps) == 1:
            steps[0].fields = of_order | fields
        states = [state_of(step.fields) for step in steps]
    begun = [step.number for step, own in zip(steps, states, strict=True) if own in ("running", "done")]
    current = (
        _steps_at(steps, fields["current_op"])[0].number
        if "current_op" in fields and state not in _IN_WORDS
        else None
    )
    left, is_held = [], False
    for step, own in zip(steps, states, strict=True):
        is_passed = (current is not None and step.number < current) or (
            not own and step.number < max(begun, default=0)
        )
        is_held |= own == "held"
        if is_passed and own != "running":
            own = "done"
        if own in _IN_WORDS or is_held:
            gone.add(step.name, own if own in _IN_WORDS else "held")
        else:
            step.is_running = own == "running"
            left.append(step)
    if not left and len(steps) > 1:
        gone.add(name, gone.states[steps[-1].name])
        for step in steps:
            gone.steps.add(step.name)
            del gone.states[step.name]
    return left
