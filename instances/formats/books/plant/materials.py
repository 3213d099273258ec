"""Materials: what each order uses, what is in stock, what is on order, and what other orders make."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from instances.errors import InputError, listing, quote
from instances.formats.books.jobs.job_list import op_number
from instances.formats.books.jobs.rows import Book, Cell, Record, Rows, passing_over
from instances.formats.books.jobs.steps import Orders, Step
from instances.formats.books.jobs.work import quantities
from instances.formats.books.pages import Page, name_key
from instances.formats.books.plant.staff import Staff
from instances.formats.sheets.cells import as_key, folded
from instances.formats.sheets.typed_times import TypedTimes
from instances.model.resource import Delivery, Resource
from instances.model.values import Number

_PLACES = 6
"""Of an amount that is worked out."""
_IN_GRAMS = {"g": 1, "kg": 1000, "t": 10**6, "tonnes": 10**6}


@dataclass
class Material:
    name: str
    stock: Fraction = Fraction()
    deliveries: list[tuple[Cell, Fraction]] = field(default_factory=list)
    used: Fraction = Fraction()
    made: Fraction = Fraction()
    measure: str = ""


class Materials:
    """Only those that some sheet gives a stock or a delivery, or that an order makes, limit the plan."""

    def __init__(self, pages: Sequence[Page], staff: Staff, book: Book) -> None:
        self._book, self._staff = book, staff
        self._known: dict[str, Material] = {}
        self._bills = [Rows(page, book) for page in pages if page.role.name == "materials"]
        self._supplies = [Rows(page, book) for page in pages if page.role.name != "materials"]
        for rows in (*self._bills, *self._supplies):
            needed = {"materials": ("key", "usage"), "stock": ("amount",), "deliveries": ("amount", "date")}
            for missing in {"material", *needed[rows.page.role.name]} - rows.columns.keys():
                example = f"{rows.page.name}!{rows.page.columns[-1].heading}={missing}"
                remedy = f'Say which it is, as in --column "{example}"'
                raise InputError(f"no column has the field {quote(missing)}", remedy, rows.page.place)
        for record in (record for rows in self._supplies for record in rows.records("material")):
            with passing_over():
                self._supply(record)

    def add_to(self, orders: Orders, begun: set[str]) -> None:
        """An order takes its materials as its first step starts; one of the `begun` has them already."""
        lines = [(rows.details["key"], _by_key(rows)) for rows in self._bills]
        wanted = {
            name_key(line["material"].value) for _, own in lines for some in own.values() for line in some
        }
        for steps in orders.values() if wanted else ():
            with passing_over():
                self._make(steps, wanted)
        unknown: dict[str, Cell] = {}
        for name, steps in orders.items():
            own = [(step, step.fields) for step in steps if step.fields.keys() >= {"material", "usage"}]
            own = list(
                {
                    (id(line["usage"].rows), line["usage"].row.number): (s, line) for s, line in own[::-1]
                }.values()
            )
            for heading, by_key in lines:
                keys = (cell for cell in steps[0].fields.values() if as_key(cell.heading) == as_key(heading))
                own += [
                    (steps[0], line) for key in list(keys)[:1] for line in by_key.get(name_key(key.value), ())
                ]
            for step, line in own:
                with passing_over():
                    if (material := self._known.get(name_key(line["material"].value))) is None:
                        unknown.setdefault(line["material"].name, line["material"])
                    elif (user := _user(step, steps, line, name in begun)) is not None:
                        self._use(user, line, material)
        for cell in list(unknown.values())[:1]:
            cell.doubt(
                f"no stock is given of {listing(unknown)}, so there is taken to be enough", "Give its stock"
            )
        self._judge()

    def resources(self, times: TypedTimes) -> list[Resource]:
        made = []
        for material in (material for material in self._known.values() if material.used):
            lots = []
            for cell, amount in material.deliveries:
                with passing_over(), cell:
                    lots.append(Delivery(times.read("at", cell.value), _decimal(amount)))
            made.append(Resource(material.name, "consumable", _decimal(material.stock), deliveries=lots))
        return made

    def _material(self, cell: Cell) -> Material:
        member = self._staff.members.get(folded(cell.name))
        name = f"{cell.name} stock" if member is not None and member.role else cell.name
        return self._known.setdefault(name_key(cell.value), Material(name))

    def _supply(self, record: Record) -> None:
        material = self._material(record["material"])
        if "amount" not in record or (
            "status" in record and record["status"].word("status") in ("done", "cancelled", "held")
        ):
            return
        amount = Fraction(record["amount"].number(is_signed=True)) * _factor(material, record, "amount")
        if record["amount"].rows.page.role.name == "stock":
            material.stock = max(material.stock + amount, Fraction())
        elif "date" in record:
            material.deliveries.append((record["date"], amount))
        else:
            record["amount"].doubt("this delivery has no date, and is not counted", "Give it one")

    def _make(self, steps: list[Step], wanted: set[str]) -> None:
        last = steps[-1]
        if "part" not in last.fields or name_key(last.fields["part"].value) not in wanted:
            return
        of_order = {key: cell for key, cell in last.fields.items() if key not in ("done", "left")}
        if (amount := quantities(of_order)[1]) is not None:
            material = self._material(last.fields["part"])
            material.made += amount
            last.makes[material.name] = _decimal(amount)

    def _use(self, step: Step, line: Record, material: Material) -> None:
        if "usage" not in line:
            return
        cell, basis = line["usage"], line["usage"].detail.partition("per ")[2] or "1"
        amount = Fraction(cell.number()) * _factor(material, line, "usage")
        if basis != "order":
            if (left := quantities(step.fields)[1]) is None:
                cell.refuse(f"this is for each unit, but {quote(step.order)} has no quantity", "Give it one")
            amount = amount * left / int(basis)
        if not material.used and amount:
            self._book.note(f"{step.name} takes {_decimal(amount):,} of {material.name} as it starts.")
        material.used += amount
        step.uses[material.name] = _decimal(Fraction(step.uses.get(material.name, 0)) + amount)

    def _judge(self) -> None:
        doubts, used = self._book.findings.doubts, [m for m in self._known.values() if m.used]
        for rows in self._supplies if not used else ():
            trouble = "no job says how much of these materials it uses, so this sheet changes nothing"
            remedy = "Add a sheet with the amount for each product, or a column for each job"
            doubts.append(InputError(trouble, remedy, rows.page.place, rows.page.sheet.file))
        for material in used:
            supply = material.stock + material.made + sum(amount for _, amount in material.deliveries)
            if material.used > supply:
                trouble = (
                    f"the orders need {_decimal(material.used):,} of {quote(material.name)}, "
                    f"but only {_decimal(supply):,} is in stock or to come, so not all can run"
                )
                file = (*self._supplies, *self._bills)[0].page.sheet.file
                doubts.append(InputError(trouble, "Add a delivery, or leave out orders", file=file))


def _by_key(rows: Rows) -> dict[str, list[Record]]:
    lines = defaultdict(list)
    for record in rows.records("key"):
        if "material" in record:
            lines[name_key(record["key"].value)].append(record)
    return lines


def _user(first: Step, steps: list[Step], line: Record, has_begun: bool) -> Step | None:
    """The step that takes a line's material, if that is still to come."""
    if "op" in line:
        own = [step for step in steps if step.number == op_number(line["op"])[0]]
        if not own and not has_begun:
            line["op"].refuse(f"{quote(first.order)} has no operation {quote(line['op'].name)}", "Correct it")
    else:
        own = [] if has_begun else steps
    working = (step for step in own if any(way.work for way in step.ways) and not step.is_running)
    return next(working, None)


def _factor(material: Material, record: Record, key: str) -> Fraction:
    """From the measure of this cell to that in which the material was first given."""
    measure = (
        as_key(record["measure"].value)
        if "measure" in record
        else record[key].detail.partition("per ")[0].strip()
    )
    material.measure = material.measure or measure
    if not measure or measure == material.measure:
        return Fraction(1)
    if measure in _IN_GRAMS and material.measure in _IN_GRAMS:
        return Fraction(_IN_GRAMS[measure], _IN_GRAMS[material.measure])
    record[key].doubt(
        f"this is in {measure}, but counts as if in {material.measure}", "Give all in one measure"
    )
    return Fraction(1)


def _decimal(amount: Fraction | int) -> Number:
    rounded = round(Fraction(amount), _PLACES)
    return int(rounded) if rounded.denominator == 1 else Decimal(rounded.numerator) / rounded.denominator
