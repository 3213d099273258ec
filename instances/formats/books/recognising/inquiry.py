"""What is known of a book while it is recognised, and what is still to be asked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from instances.errors import InputError
from instances.formats.books.meanings import JOB_SHEETS, Meaning
from instances.formats.books.pages import Column, Page, name_key, names_in
from instances.formats.books.questions import Answer, Question
from instances.formats.books.recognising.headings import meaning_with_unit, plain
from instances.formats.books.recognising.vocabulary import SHEET_NAMES
from instances.formats.sheets.cells import Numbers, as_key, is_number

MOST = 0.5
"""The share of a column's names that must be found in another, for the two to be about the same things."""


@dataclass
class Inquiry:
    """
    Attributes:
        settings: Those that the user gave.
        found: The settings that evidence has decided.
        words: The meaning of cells, by their spelling.
        unsettled: The sheets and columns that a question is about.
    """

    pages: list[Page]
    settings: Mapping[str, Any]
    words: dict[str, str]
    found: dict[str, str] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    doubts: list[InputError] = field(default_factory=list)
    unsettled: set[Page | Column] = field(default_factory=set)

    def with_role(self, *roles: str) -> list[Page]:
        return [page for page in self.pages if page.role.name in roles]

    def of_jobs(self, *fields: str) -> list[Column]:
        """The columns of these fields, on all sheets that tell of jobs."""
        return [column for page in self.with_role(*JOB_SHEETS, "assignments") for column in page.all(*fields)]

    def names_under(self, *fields: str) -> set[str]:
        return {
            name
            for column in self.of_jobs(*fields)
            for name in column.entries.union(column.values, *map(names_in, column.values))
        }

    def meaning_of(self, word: Any) -> str | None:
        return next(
            (meaning for text, meaning in self.words.items() if name_key(text) == name_key(word)), None
        )

    def key(self, page: Page, column: Column) -> str:
        """How --column names it."""
        same = [p for p in self.pages if any(as_key(c.heading) == as_key(column.heading) for c in p.columns)]
        return f"{page.name}!{column.heading}" if len(same) > 1 else column.heading

    def ask_column(self, page: Page, column: Column, text: str, effects: Mapping[str, str]) -> None:
        """`effects` has what each meaning would do."""
        if column not in self.unsettled:
            key = self.key(page, column)
            answers = [Answer(key, meaning.strip(), effect) for meaning, effect in effects.items()]
            self.ask(Question(page.place_of(column), text, answers), column)

    def ask_sheet(self, page: Page, text: str, effects: Mapping[str, str]) -> None:
        effects = {**effects, "ignore": "it does not bear on the plan"}
        answers = [Answer(page.name, role, effect) for role, effect in effects.items()]
        self.ask(Question(page.place, text, answers), page)

    def ask_setting(self, place: str, text: str, name: str, effects: Mapping[str, str]) -> None:
        if name not in self.settings:
            self.ask(
                Question(place, text, [Answer(name, *pair, is_setting=True) for pair in effects.items()])
            )

    def ask(self, question: Question, *about: Page | Column) -> None:
        self.questions.append(question)
        self.unsettled.update(about)

    def doubt(self, page: Page, column: Column | None, problem: str, remedy: str) -> None:
        place = page.place if column is None else page.place_of(column)
        self.doubts.append(InputError(problem, remedy, place, page.sheet.file))


def give(column: Column | None, field: str, detail: str | None = None) -> None:
    """Unless the user has said what it is. Without a `detail`, it has the unit of its heading."""
    if column is not None and not column.is_told:
        rename(column, field, detail)


def rename(column: Column, field: str, detail: str | None = None) -> None:
    """Also a column that the user has named: on this sheet, that word stands for this field."""
    column.meaning = meaning_with_unit(field, column.heading) if detail is None else Meaning(field, detail)


def hints(page: Page) -> set[str]:
    """What its name suggests."""
    name = plain(page.name)
    return {hint for hint, pattern in SHEET_NAMES.items() if pattern.search(name)}


def name_column(page: Page) -> Column | None:
    """The column that names its jobs or orders."""
    return page.get("order", "task", "name")


def numbers_in(column: Column) -> list[float | None]:
    """For a first look; None for a cell that is no plain number."""
    numbers = Numbers((), None, (), [])

    def read(cell: Any) -> float | None:
        try:
            return float(numbers.read(cell)) if is_number(cell) else None
        except InputError:
            return None

    known = {cell: read(cell) for cell in column.distinct}
    return [known.get(cell) for cell in column.cells]


def largest_in(column: Column) -> float:
    return max(filter(None, numbers_in(column)), default=0)
