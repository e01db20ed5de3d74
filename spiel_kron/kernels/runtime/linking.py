"""Compiles a subroutine only as far as its callers need.

Numba optimises and assembles every function with all that it calls. Ours nest deeply, so most code
would be done many times over, though only the copy in the kernel ever runs. Leaving both to the
kernel saves a third of the time to compile.
"""

from typing import Any

from numba.core import codegen, compiler


class _ForLinking(codegen.JITCodeLibrary):
    """A subroutine's code. If Numba renames these two hooks, it just does all the work again."""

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


class SubroutineCompiler(compiler.Compiler):
    """Numba's usual passes, for a function that only kernels call."""

    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        super().__init__(typing, target, _ForLinking(target.codegen(), "subroutine"), *others)
