"""Every call to CuPy: memory, compiling, launching and graphs."""

import functools
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from spiel_kron.errors import InputError, TooLargeError

# A cupy.ndarray, always flat and contiguous, since kernels ignore strides.
DeviceArray = Any

# Without fused multiply-add, float64 rounds as on the CPU, and exact ties stay exact.
# The cap on registers lets the largest team fit in the 65,536 that a multiprocessor has.
OPTIONS = ("--std=c++17", "--fmad=false", "--maxrregcount=128")
# A *team* is what CUDA calls a block of threads. Here a block is part of a betting tree.
LARGEST_TEAM = 512
_USUAL_TEAM = 128
_LONGEST_CAUSE = 200  # characters of CuPy's error to quote
_INSTALL = (
    'In a clone, run pip install ".[cuda12]" or pip install ".[cuda13]", whichever CUDA the '
    "NVIDIA driver supports. Or use device='cpu'."
)
_capturing = threading.Lock()


def cupy() -> Any:
    """Imports and returns CuPy. Raises InputError if it is missing or finds no GPU."""
    try:
        import cupy as module

        if module.cuda.runtime.getDeviceCount():
            return module
        cause = "there is none"
    except (ImportError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
    raise InputError(f"device: 'cuda' needs CuPy and an NVIDIA GPU ({cause}). {_INSTALL}")


def require_memory(what: str, size: float, remedy: str) -> None:
    """Raises TooLargeError unless `size` bytes are free on the GPU."""
    free = cupy().cuda.runtime.memGetInfo()[0] + cupy().get_default_memory_pool().free_bytes()
    if size > free:
        raise TooLargeError(
            f"{what} needs about {size / 1e9:.3g} GB of GPU memory, "
            f"and {free / 1e9:.3g} GB is free. {remedy}"
        )


def zeros(size: int, dtype: DTypeLike) -> DeviceArray:
    try:
        return cupy().zeros(size, dtype)
    except MemoryError as error:
        raise TooLargeError(f"The GPU is out of memory ({error}). Use a smaller tree.") from None


def _flat(array: np.ndarray) -> np.ndarray:
    """Returns the array flat and contiguous, with any records as bytes."""
    flat = np.ascontiguousarray(array).reshape(-1)
    return flat.view(np.uint8) if flat.dtype.names else flat


def send(array: np.ndarray, placed: DeviceArray) -> None:
    """Copies a host array over the start of `placed`."""
    if array.size:
        flat = _flat(array)
        placed[: flat.size].set(flat)


def upload(array: np.ndarray) -> DeviceArray:
    """Returns a flat copy of the array on the GPU."""
    flat = _flat(array)
    placed = zeros(flat.size, flat.dtype)
    send(flat, placed)
    return placed


def download(placed: DeviceArray, array: np.ndarray) -> None:
    """Copies `placed` into a host array, once the work before it is done."""
    if array.size:
        placed.get(out=array.reshape(-1))


def wait() -> None:
    """Waits until all that has been launched on the current stream is done."""
    cupy().cuda.get_current_stream().synchronize()


def structure(fields: Mapping[str, DeviceArray | int]) -> np.ndarray:
    """Makes a C struct of pointers and counts, for CuPy to pass by value. Empty arrays are null."""
    words = [
        field if isinstance(field, int) else field.data.ptr if field.size else 0
        for field in fields.values()
    ]
    return np.array([tuple(words)], [(name, np.uint64) for name in fields])


@functools.lru_cache(maxsize=64)
def _module(cupy: Any, source: str) -> Any:
    return cupy.RawModule(code=source, options=OPTIONS)


class Kernels:
    """The named kernels of one CUDA source."""

    def __init__(self, source: str, *names: str) -> None:
        """Compiles them at once, since nothing may be loaded while a graph is captured."""
        module = _module(cupy(), source)
        try:
            self._kernels = {name: module.get_function(name) for name in names}
        except (OSError, RuntimeError) as error:
            raise InputError(
                f"device: CuPy cannot load its compiler ({error}). {_INSTALL}"
            ) from error

    def launch(self, name: str, threads: int, *arguments: Any) -> None:
        """Launches a kernel that has no barriers, on at least `threads` threads."""
        self.launch_teams(name, -(-threads // _USUAL_TEAM), _USUAL_TEAM, *arguments)

    def launch_teams(self, name: str, teams: int, size: int, *arguments: Any) -> None:
        """Launches a kernel on teams of `size` threads.

        Every whole number arrives as a long long. With no teams it does nothing, as CUDA refuses
        an empty grid.
        """
        if teams:
            typed = [np.int64(a) if isinstance(a, int | np.integer) else a for a in arguments]
            self._kernels[name]((int(teams),), (int(size),), tuple(typed))


def graph_of(launches: Callable[[], None]) -> Callable[[], None]:
    """Records launches without running them, and returns what replays them."""
    with _capturing, cupy().cuda.Stream(non_blocking=True) as stream:
        stream.begin_capture()
        try:
            launches()
        finally:
            graph = stream.end_capture()
    return graph.launch
