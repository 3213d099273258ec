"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from heuristics.runtime.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate, so Numba's reference counting (`_nrt`) can go. With it, passing a tuple of
# arrays to a function costs two atomic operations for each array.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk where possible."""
    folder = cache_folder()
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")  # Read once, as the function is decorated.
    try:
        return cast(F, numba.njit(nogil=True, cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_choice


def inlined(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def subroutine(function: F) -> F:
    """Compile a function that kernels call, and that is too large to gain from being copied into them."""
    return cast(F, register_jitable(**_OPTIONS)(function))
