"""The errors that the package raises on purpose."""

import warnings
from bisect import bisect
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from os import PathLike

_LONGEST_QUOTE = 60
_MOST_LISTED = 12
_MOST_PLACES = 3
_MOST_COMPARED = 2000
"""Names that a misspelt one is compared with: those around it in the alphabet."""


class CpmodelError(Exception):
    """Base of every error that cpmodel raises on purpose."""


class InputError(CpmodelError, ValueError):
    """Input that cannot be used: what is wrong, where it stands, and what to do about it."""

    def __init__(self, problem: str, remedy: str, place: str = "", file: str = "") -> None:
        super().__init__(problem, remedy, place, file)
        self.problem = problem
        self.remedy = remedy
        self.place = place
        self.file = file

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.file, self.place, f"{self.problem}. {self.remedy}.")))

    def within(self, outer: str) -> "InputError":
        """The same error, with its place preceded by the thing that holds it."""
        return InputError(self.problem, self.remedy, ", ".join(filter(None, (outer, self.place))), self.file)

    def in_file(self, file: str | PathLike[str]) -> "InputError":
        """The same error, naming a file unless it names one already."""
        return InputError(self.problem, self.remedy, self.place, self.file or str(file))


class InputErrors(InputError):
    """Several errors found together. Its own fields are those of the first."""

    def __init__(self, errors: Sequence[InputError], more: bool = False) -> None:
        super().__init__(errors[0].problem, errors[0].remedy, errors[0].place, errors[0].file)
        self.errors, self.more = tuple(errors), more
        self.args = (self.errors, more)

    def __str__(self) -> str:
        if len(self.errors) == 1:
            return str(self.errors[0])
        count = f"{'the first ' if self.more else ''}{len(self.errors)} problems:"
        return "\n  ".join((count, *map(str, self.errors)))

    def in_file(self, file: str | PathLike[str]) -> InputError:
        return self


class InputWarning(UserWarning):
    """Input that was used, but perhaps not as meant."""


class InputNote(InputWarning):
    """How a workbook in a planner's own layout was read, with all that was assumed."""


class SolverWarning(UserWarning):
    """A solver failed or gave a wrong answer, and the run went on without it. The result is true."""


def warn(message: str, kind: type[Warning] = InputWarning) -> None:
    """Issue a warning, by default about input."""
    warnings.warn(message, kind, stacklevel=2)


def warn_of(doubts: Iterable[InputError]) -> None:
    """A warning for each kind of doubt about input that was used. Those with one remedy are of one kind."""
    kinds: dict[str, list[InputError]] = {}
    for doubt in doubts:
        kinds.setdefault(doubt.remedy, []).append(doubt)
    for first, *others in kinds.values():
        places = "; ".join(doubt.place for doubt in others[:_MOST_PLACES]) + "; ..." * (
            len(others) > _MOST_PLACES
        )
        warn(f"{first} So too in {len(others):,} more: {places}" if others else str(first))


class SolverError(CpmodelError, RuntimeError):
    """A solver failed, or gave an answer that did not survive checking."""


def quote(value: object) -> str:
    """A value as a message shows it: short, and with control characters escaped."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."


def listing(names: Iterable[object]) -> str:
    """Names for a message, cut short where there are many."""
    every = list(names)
    rest = len(every) - _MOST_LISTED
    return ", ".join(map(quote, every[:_MOST_LISTED])) + (f" and {rest} more" if rest > 0 else "")


def suggest(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the choices."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    typed, ordered = str(word).casefold()[: 4 * _LONGEST_QUOTE], sorted(folded)
    first = max(min(bisect(ordered, typed) - _MOST_COMPARED // 2, len(ordered) - _MOST_COMPARED), 0)
    if close := get_close_matches(typed, ordered[first : first + _MOST_COMPARED], n=1):
        return f"Change it to {quote(folded[close[0]])} if that is what you meant"
    return f"Use one of {listing(choices)}" if choices else "Define it, or remove the reference"
