"""Numba optimises each function together with all that it calls, and makes machine code of them all again.

Where calls go ten deep, that takes minutes. Here a subroutine is optimised once, apart from the subroutines
that it calls, and only a kernel becomes machine code.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Code(JITCodeLibrary):  # type: ignore[misc]
    """`code` has one function, with those that are inlined into it. It can reach the subroutines in
    `calls`."""

    is_inlined = False

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.code = llvm.parse_assembly(str(codegen._create_empty_module(name)))
        self.calls: dict[_Code, None] = {}

    def add_llvm_module(self, module: Any) -> None:
        self.code.link_in(module)

    def finalize(self) -> None:
        own = _defined(self.code)
        for other in dict.fromkeys(self._linking_libraries):
            if not isinstance(other, _Code):
                self.code.link_in(other._get_module_for_linking(), preserve=True)
            elif other.is_inlined:
                self.code.link_in(other.code, preserve=True)
                self.calls |= other.calls
            else:
                self.calls |= {other: None} | other.calls
        _hide(self.code, but=own)
        lightly = {"opt": 1, "loop_vectorize": False} if self.is_inlined else {}
        passes, builder = self._codegen._module_pass_manager(**lightly)
        passes.run(self.code, builder)
        self._finalized = True


class _Subroutine(_Code):
    """It has no address, and nothing for Python to set."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Inlined(_Subroutine):
    is_inlined = True


class _Kernel(_Code):
    def finalize(self) -> None:
        super().finalize()
        own = _defined(self.code)
        for each in (self, *self.calls):
            self._final_module.link_in(each.code, preserve=True)
        _hide(self._final_module, but=own)
        self._finalize_final_module()


def _defined(module: Any) -> set[str]:
    return {function.name for function in module.functions if not function.is_declaration}


def _hide(module: Any, but: set[str]) -> None:
    for name in _defined(module) - but:
        module.get_function(name).linkage = "internal"


def _pipeline(library: type[_Code]) -> type:
    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Pipeline


INLINED, SUBROUTINE, KERNEL = map(_pipeline, (_Inlined, _Subroutine, _Kernel))
