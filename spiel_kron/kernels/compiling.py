"""How kernels are compiled and cached. Nothing compiles at import."""

import contextlib
import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event

Kernel = Callable[..., Any]


@functools.cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class _PackageCache(caching.FunctionCache):
    """Numba watches only a kernel's own file, but kernels inline code from their neighbours."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(signature, codegen), _source_digest())

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk costs the cache, not the solve.
            super().save_overload(signature, data)


def kernel(function: Kernel, **options: Any) -> Kernel:
    """An entry point: cached on disk, and run without the GIL."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    dispatcher = compiled(function)
    with contextlib.suppress(RuntimeError):  # No folder is writable: compile in every process.
        dispatcher._cache = _PackageCache(function)
    return dispatcher


def subroutine(function: Kernel, *, inline: bool = False, **options: Any) -> Kernel:
    """Called from kernels only. It cannot allocate, so it counts no references."""
    options |= {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    # Unless it is given, a function inherits `forceinline` from its caller.
    return numba.njit(error_model="numpy", forceinline=inline, **options)(function)


def inlined(function: Kernel) -> Kernel:
    """A subroutine that is too short to be worth a call."""
    return subroutine(function, inline=True)


class _CompileNotice(event.Listener):
    """Explains the wait, once, if a kernel is not in the cache."""

    def __init__(self) -> None:
        self._said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self._said and module.startswith("spiel_kron."):
            self._said = True
            logging.getLogger("spiel_kron").warning(
                "spiel_kron is compiling its kernels for this machine. Later runs reuse them, "
                "if they can be cached."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
