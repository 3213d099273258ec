"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba import types
from numba.core.registry import CPUDispatcher

from heuristics.runtime import linking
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
        return cast(
            F,
            numba.njit(nogil=True, cache=folder is not None, pipeline_class=linking.KERNEL, **_OPTIONS)(
                function
            ),
        )
    finally:
        numba.config.CACHE_DIR = users_choice


def inlined(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return cast(F, _Callee(function, linking.INLINED, forceinline=True))


def subroutine(function: F) -> F:
    """Compile a function that kernels call, and that is too large to gain from being copied into them."""
    return cast(F, _Callee(function, linking.SUBROUTINE))


class _Callee(CPUDispatcher):  # type: ignore[misc]
    """Only kernels can call it. Numba would compile it again for each width of integer and each constant."""

    def __init__(self, function: Callable[..., Any], pipeline: type, **options: bool) -> None:
        super().__init__(
            function,
            targetoptions={"nopython": True, "no_cpython_wrapper": True, **_OPTIONS, **options},
            pipeline_class=pipeline,
        )

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(_widened, args)), kws)

    def __call__(self, *arguments: object) -> NoReturn:
        raise TypeError(f"{self.__name__} can be called only from a kernel")


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind
