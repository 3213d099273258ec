"""Reading text and replacing files, with errors that name the file."""

import codecs
import os
import secrets
from os import PathLike
from pathlib import Path

from instances.errors import InputError

FilePath = str | PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: FilePath) -> str:
    """A file's text: UTF-8, or whatever its byte-order mark declares."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "Check the path", file=str(path)) from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError("this is not UTF-8 text", "Save it as UTF-8", f"line {line}", str(path)) from None


def write_file(path: FilePath, content: str | bytes) -> None:
    """Replace a file in one step, so that a failure or a kill leaves the old one whole."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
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
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        problem, remedy = "this kind of file cannot be written", f"End the name in {', '.join(suffixes)}"
    elif os.path.isdir(target):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        problem, remedy = "this is a folder", "Name a file"
    elif not os.path.isdir(target.parent):  # noqa: PTH112
        problem, remedy = "its folder does not exist", "Create the folder, or choose another path"
    elif not os.access(target.parent, os.W_OK):
        problem, remedy = "its folder is not writable", "Choose another path"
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
