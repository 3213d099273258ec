"""Reading text and replacing files, with errors that name the file."""

import codecs
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from instances.errors import InputError, quote, warn
from instances.limits import MAX_BYTES, MAX_ROWS, over_limit

FilePath = str | PathLike[str]

_LONGEST_NAME = 255
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Make the input errors raised inside name this file."""
    try:
        yield
    except InputError as error:
        raise error.in_file(path) from None


def read_bytes(path: FilePath) -> bytes:
    """A file's content."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # A pipe tells none.
            data = b"" if size > MAX_BYTES else file.read(-1 if size else MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "Check the path", file=str(path)) from None
    if max(size, len(data)) > MAX_BYTES:
        raise over_limit("this file", MAX_BYTES, "bytes").in_file(path)
    return data


def decode_text(data: bytes, path: FilePath, encoding: str | None = None, guess: bool = False) -> str:
    """As its byte-order mark says; else as UTF-8 or UTF-16 if it is that; else in `encoding`.

    With `guess`, the last resort is the Western Windows code page, with a warning.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    unmarked = (
        "utf-16-le" if data[1:4:2] == b"\0\0" else "utf-16-be" if data[0:3:2] == b"\0\0" else "utf-8-sig"
    )
    line = 1
    for name in filter(None, (marked or unmarked, encoding, "cp1252" if guess and not encoding else None)):
        try:
            text = data.decode(name)
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        except LookupError:
            raise InputError(
                f"{quote(name)} is not known", "Use a name such as cp1250", "--encoding"
            ) from None
        else:
            if name == "cp1252" and not encoding:
                word = next(iter(re.findall(r"\w*[^\x00-\x7f]\w*", text)), "")
                warn(f"{path} was read as Western Windows text: if {quote(word)} is wrong, use --encoding")
            return text
    remedy = "Save it as UTF-8, or name its code page with --encoding"
    raise InputError("this is not UTF-8 text", remedy, f"line {line}", str(path))


def check_line_count(text: str) -> None:
    """Refuse a table, or a file of the field, that has too many rows."""
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + 1:
        raise over_limit("this file", MAX_ROWS, "rows")


def write_file(path: FilePath, content: str | bytes) -> None:
    """Replace a file in one step, so that a failure or a kill leaves the old one whole."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        try:
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())  # Else a power cut could leave the new name on an empty file.
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror})", "Try another path", file=str(path)
        ) from None


def check_output(path: FilePath, suffixes: tuple[str, ...], inputs: tuple[FilePath, ...] = ()) -> None:
    """Refuse, before any work is done, an output that cannot be written or would replace an input."""
    target = Path(os.path.realpath(path))
    if Path(path).suffix.lower() not in suffixes:
        problem, remedy = "this kind of file cannot be written", f"End the name in {', '.join(suffixes)}"
    elif os.path.isdir(target):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        problem, remedy = "this is a folder", "Name a file"
    elif not os.path.isdir(target.parent):  # noqa: PTH112
        problem, remedy = "its folder does not exist", "Create the folder, or choose another path"
    elif not os.access(target.parent, os.W_OK):
        problem, remedy = "its folder is not writable", "Choose another path"
    elif len(os.fsencode(target.name)) > _LONGEST_NAME:
        problem, remedy = "this name is too long for a file", "Shorten it"
    elif os.path.exists(target) and not (target.is_file() and os.access(target, os.W_OK)):  # noqa: PTH110
        problem, remedy = "this file cannot be replaced", "Make it writable, or choose another path"
    elif any(_same_file(target, source) for source in inputs):
        problem, remedy = "this output would replace an input", "Choose another name"
    else:
        return
    raise InputError(problem, remedy, file=str(path))


def _same_file(first: Path, second: FilePath) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return False
