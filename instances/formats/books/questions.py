"""What a book leaves open, each with its likely answers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from instances.errors import InputError
from instances.formats.books.mapping import BookMapping
from instances.formats.books.meanings import as_role, as_word
from instances.formats.sheets.typed_times import flag_of


class Answer(NamedTuple):
    """It gives a sheet, a heading or a word its meaning, or a setting its value."""

    key: str
    value: str
    effect: str
    is_setting: bool = False

    @property
    def flag(self) -> str:
        if not self.is_setting:
            return f'--column "{self.key}={self.value}"'
        flag = flag_of(self.key)
        if flag.startswith("--set"):
            return f'--set "{self.key}={self.value}"' if " " in self.value else f"{flag}={self.value}"
        return f'{flag} "{self.value}"' if " " in self.value else f"{flag} {self.value}"

    def as_line(self, mapping: BookMapping) -> str:
        """What to write in a mapping's file, and where."""
        sheet, _, key = self.key.rpartition("!")
        if self.is_setting:
            return f'at the top, {self.key} = "{self.value}"'
        if as_word(self.value) and not (as_role(self.value) and self.key in mapping.columns):
            return f'under [words], "{self.key}" = "{self.value}"'
        if as_role(self.value) and self.key in mapping.columns:
            return f'under [sheets], "{self.key}" = "{self.value}"'
        table = f'columns."{sheet}"' if sheet else "columns"
        return f'under [{table}], "{key}" = "{self.value}"'


class Question(NamedTuple):
    place: str
    text: str
    answers: Sequence[Answer]
    is_open: bool = False
    """Whether its one answer is only an example of the setting's value."""

    def __str__(self) -> str:
        lines = [": ".join(filter(None, (self.place, self.text)))]
        return "\n".join([*lines, *(f"  {answer.flag}  {answer.effect}" for answer in self.answers)])


class Questions(InputError):
    """All that must be settled before a book can be read. `mapping` has what is clear so far."""

    def __init__(
        self,
        questions: Sequence[Question],
        mapping: BookMapping,
        file: str,
        worded: Callable[[str], str] = str,
    ) -> None:
        count = "a question" if len(questions) == 1 else f"{len(questions)} questions"
        lines = "".join(f"\n  {line}" for question in questions for line in str(question).splitlines())
        remedy = (
            "Give the answers so, or keep them for --mapping: cpmodel inspect asks for them, and saves them"
        )
        super().__init__(worded(f"the plan depends on {count}:{lines}\n"), worded(remedy), file=file)
        self.questions, self.mapping = tuple(questions), mapping
        self.args = (self.questions, mapping, file, worded)

    def __str__(self) -> str:
        return f"{self.file}: {self.problem}{self.remedy}."

    def in_file(self, file: object) -> InputError:
        return self
