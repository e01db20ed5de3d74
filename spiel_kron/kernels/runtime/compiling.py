"""How kernels are compiled and cached. Nothing compiles at import."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from spiel_kron.kernels.runtime.caching import cache_for
from spiel_kron.kernels.runtime.linking import subroutine_compiler

Kernel = Callable[..., Any]

_log = logging.getLogger("spiel_kron")


def kernel(function: Kernel, **options: Any) -> Kernel:
    """Makes an entry point, which is cached on disk and runs without the GIL."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    dispatcher = compiled(function)
    dispatcher._cache = cache_for(function)
    return dispatcher


def subroutine(function: Kernel, *, inline: bool = False, **options: Any) -> Kernel:
    """Makes a function for kernels alone to call. It cannot allocate, and counts no references."""
    options |= {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    options["pipeline_class"] = subroutine_compiler()
    # Unless it is given, a function inherits `forceinline` from its caller.
    return numba.njit(error_model="numpy", forceinline=inline, **options)(function)


def inlined(function: Kernel) -> Kernel:
    """Makes a subroutine that is compiled into its callers, as it is not worth a call."""
    return subroutine(function, inline=True)


class _CompileNotice(event.Listener):
    """The message that explains the wait for an uncached kernel, once in a spell of compiling."""

    is_open = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.is_open and module.startswith("spiel_kron."):
            self.is_open = True
            _log.warning(
                "spiel_kron is compiling its kernels for this machine. Later runs reuse them."
            )

    def on_end(self, ended: Any) -> None:
        pass


_notice = _CompileNotice()
event.register("numba:compile", _notice)


def announce_compiled() -> None:
    """Says that compiling is done, if it was said to have begun."""
    if _notice.is_open:
        _notice.is_open = False
        _log.warning("spiel_kron is done compiling.")
