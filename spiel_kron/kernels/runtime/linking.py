"""Compiles a subroutine only as far as its callers need.

Numba optimises and assembles every function with all that it calls. Ours nest deeply, so most code
would be done many times over, though only the copy in the kernel ever runs. Leaving both to the
kernel saves a third of the time to compile.
"""

from typing import Any

import numba
from numba.core import codegen, compiler

# This leans on Numba's private methods, so a later release gets Numba's own way until it is tried.
_NEWEST_TRIED = 0, 68


class _ForLinking(codegen.JITCodeLibrary):
    """A subroutine's code, which is neither optimised nor assembled."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keeps the functions for the callers, and leaves Numba only the globals to assemble."""
        self._finalized = True
        self._shared_module = self._get_module_for_linking().clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class _SubroutineCompiler(compiler.Compiler):
    """Numba's usual passes, for a function that only kernels call."""

    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        super().__init__(typing, target, _ForLinking(target.codegen(), "subroutine"), *others)


def subroutine_compiler() -> type[compiler.Compiler]:
    """Returns Numba's `pipeline_class` for a subroutine."""
    return _SubroutineCompiler if numba.version_info.short <= _NEWEST_TRIED else compiler.Compiler
