"""Where compiled kernels are kept between runs. Any number of processes may share the folder."""

import hashlib
import json
import logging
import os
import shutil
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numba
from llvmlite.binding import get_host_cpu_name, get_process_triple
from numba.core.codegen import get_host_cpu_features

_TICK = 0.05


@cache
def cache_folder() -> Path | None:
    """A private, writable folder for this exact code and processor, or None if the machine has none."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    roots = (
        os.environ.get("CPMODEL_CACHE"),
        Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "cpmodel"),  # noqa: PTH111
        Path(tempfile.gettempdir(), f"cpmodel-{user}"),
    )
    name = _digest()
    for root in (Path(root) for root in roots if root):
        folder = root / name
        try:
            # The cache is code that will run, so a folder that another user made is not trusted.
            if root.is_absolute() or root == Path(roots[0] or ""):
                root.mkdir(mode=0o700, parents=True, exist_ok=True)
                if root.stat().st_uid == user:
                    folder.mkdir(exist_ok=True)
                    if os.access(folder, os.W_OK):
                        return folder.resolve()
        except OSError:
            continue
    return None


@contextmanager
def locked(folder: Path, give_up: Callable[[], bool]) -> Iterator[bool]:
    """Wait until no other process changes the folder. Gives False if `give_up` said to stop first."""
    from filelock import FileLock, Timeout

    lock, has_waited = FileLock(folder / "lock"), False
    while True:
        try:
            lock.acquire(blocking=False)
            break
        except Timeout:
            if not has_waited:
                logging.getLogger("cpmodel").warning("Waiting for another run, which compiles the kernels.")
            has_waited = True
        except (OSError, NotImplementedError):  # Some network drives have no locks.
            break
        if give_up():
            yield False
            return
        time.sleep(_TICK)
    try:
        yield True
    finally:
        lock.release()


def seal(folder: Path, groups: Iterable[str]) -> None:
    """Note that these groups of kernels are compiled, with a checksum of each file."""
    with suppress(OSError):  # On a full disk, the next run compiles again.
        sums = {str(f.relative_to(folder)): zlib.crc32(f.read_bytes()) for f in folder.glob("*/*.nb[ci]")}
        (draft := folder / f"ready-{os.getpid()}").write_text(json.dumps([list(groups), sums]))
        draft.replace(folder / "ready")


def sealed_groups(folder: Path) -> set[str] | None:
    """Those that are compiled and whole. None if the cache is damaged: Numba would run what it holds."""
    if not (folder / "ready").exists():
        return set()
    with suppress(OSError, ValueError, TypeError, AttributeError):
        groups, sums = json.loads((folder / "ready").read_bytes())
        if all(zlib.crc32((folder / name).read_bytes()) == known for name, known in sums.items()):
            return set(groups)
    return None


def empty(folder: Path) -> None:
    """Forget all compiled code. The caller holds the lock."""
    (folder / "ready").unlink(missing_ok=True)
    for inner in folder.glob("*/"):
        shutil.rmtree(inner, ignore_errors=True)


def _digest() -> str:
    """Numba notices an edit only in a kernel's own file, and keeps one index for all processors."""
    here, config = Path(__file__).parent.parent, numba.config
    processor = (
        get_process_triple(),
        config.CPU_NAME or get_host_cpu_name(),
        get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES,
    )
    digest = hashlib.sha256(
        repr((str(here), sys.version, numba.__version__, config.BOUNDSCHECK, processor)).encode()
    )
    for source in sorted((*here.rglob("*.py"), *(here.parent / "instances/arrays").glob("*.py"))):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
