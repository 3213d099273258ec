"""Messages about input name the command's flags. In Python they name the arguments of `read` instead."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager

from instances.errors import InputError, InputErrors
from instances.formats.books.questions import Questions

_OWN = "start|period|horizon|objective|matrix|decimal|dates|encoding|format|mapping|resources|settings"
_KNOWN_VALUE = (
    r"\"[^\"\n]*\"|(?:choice|route|point|comma|dmy|mdy|psplib|patterson|jobshop|taillard|fjsp|upmr|vallada)\b"
)
_FLAG = re.compile(
    r"(?<![\w'-])--(?:column \"(?P<heading>[^\n]*?)=(?P<field>[^\"=\n]*)\""
    r"|set (?:\"(?P<quoted>\w+=[^\"\n]*)\"|(?P<plain>\w+(?:=\w+)?))"
    rf"|(?P<own>{_OWN})(?: (?P<value>{_KNOWN_VALUE}))?"
    r"|(?P<bare>column|set|capacity))(?![\w-])"
)
_BARE = {"column": "columns", "set": "options", "capacity": "with_capacities"}


def with_arguments(text: str) -> str:
    """--column "A=due" becomes columns={"A": "due"}, and so on."""
    return _FLAG.sub(_as_argument, text)


def reworded(error: InputError) -> InputError:
    if isinstance(error, Questions):
        return Questions(error.questions, error.mapping, error.file, with_arguments)
    if isinstance(error, InputErrors):
        return InputErrors([reworded(each) for each in error.errors], error.more)
    problem, remedy, place = map(with_arguments, (error.problem, error.remedy, error.place))
    return InputError(problem, remedy, place, error.file)


@contextmanager
def naming_arguments() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise reworded(error) from None


def _as_argument(match: re.Match[str]) -> str:
    if match["field"] is not None:
        return f"columns={json.dumps({match['heading']: match['field']}, ensure_ascii=False)}"
    if setting := match["quoted"] or match["plain"]:
        name, _, value = setting.partition("=")
        return f"options={json.dumps({name: value}, ensure_ascii=False)}" if value else f'options["{name}"]'
    if match["own"]:
        value = (match["value"] or "").strip('"')
        return f'{match["own"]}="{value}"' if value else match["own"]
    return _BARE[match["bare"]]
