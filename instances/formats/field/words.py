"""The words of a file of numbers, one at a time, with errors that name the line."""

import re

from instances.errors import InputError, quote

_NUMBER = re.compile(r"[0-9]{1,15}")
_NUMBERS = re.compile(r"[0-9]{1,15}(?: [0-9]{1,15})*")


class Words:
    """Lines that begin with # are comments."""

    def __init__(self, text: str, layout: str) -> None:
        lines = enumerate(text.rstrip("\x1a").splitlines(), 1)
        self._lines = ((n, line) for n, line in lines if line.strip() and not line.lstrip().startswith("#"))
        self._layout = layout
        self._rest: list[str] = []
        """Of the current line, last first."""
        self.line = 1

    @property
    def left_in_line(self) -> int:
        return len(self._rest)

    def skip_titles(self) -> None:
        """Go on to the first line that begins with a number."""
        while self._next_line() and not _NUMBER.fullmatch(self._rest[-1]):
            pass

    def word(self, what: str) -> str:
        if not self._rest and not self._next_line():
            raise self.error(f"the file ends before {what}")
        return self._rest.pop()

    def number(self, what: str, least: int = 0, most: int = 10**15) -> int:
        word = self.word(what)
        if not _NUMBER.fullmatch(word) or not least <= int(word) <= most:
            raise self.error(f"{quote(word)} cannot be {what}")
        return int(word)

    def numbers(self, count: int, what: str) -> list[int]:
        """Much quicker than one by one, where they are a line of their own."""
        is_line = not self._rest and self._next_line() and len(self._rest) == count
        if is_line and _NUMBERS.fullmatch(" ".join(self._rest)):
            words, self._rest = self._rest, []
            return list(map(int, reversed(words)))
        return [self.number(what) for _ in range(count)]

    def end_line(self, what: str) -> None:
        if self._rest:
            raise self.error(f"{quote(self._rest[-1])} follows {what}")

    def finish(self, what: str) -> None:
        if not self._rest:
            self._next_line()
        self.end_line(what)

    def error(self, problem: str) -> InputError:
        return InputError(
            problem,
            f"Compare the file with the {self._layout} layout in docs/formats.md",
            f"line {self.line}",
        )

    def _next_line(self) -> bool:
        self.line, line = next(self._lines, (self.line, ""))
        self._rest = line.split()[::-1]
        return bool(line)
