"""Shares the barrier method's work among threads, so that no result depends on how many."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from typing import NamedTuple, TypeVar

import numpy as np
import threadpoolctl

from spiel_kron.background import in_background
from spiel_kron.solvers.barrier.public_tree import PublicTree

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# No subtree is more than this part of one thread's share, so that the shares come out even.
_LARGEST_PART = 0.5


def for_each(
    work: Callable[[_Item], _Result], items: Sequence[_Item], threads: int
) -> list[_Result]:
    """Calls `work` on each item: in turn if there is one thread, and otherwise all at once."""
    on_this_thread = len(items) if threads == 1 else 1
    calls = [in_background(work, item) for item in items[on_this_thread:]]
    try:
        results = [work(item) for item in items[:on_this_thread]]
    finally:
        futures.wait(calls)
    return results + [call.result() for call in calls]


class Division(NamedTuple):
    """The splits of a public tree, in ascending arrays."""

    top: np.ndarray  # those above all the others
    shares: list[np.ndarray]  # whole subtrees, for each thread


def divide(tree: PublicTree, costs: np.ndarray, threads: int) -> Division:
    """Deals out subtrees to the threads, the costliest first. `costs` has each split's."""
    totals = costs.astype(float)
    for index, split in reversed(list(enumerate(tree.splits))):
        if split.above:
            totals[split.above.split] += totals[index]
    is_top = totals > _LARGEST_PART * costs.sum() / threads
    owners = np.full(len(costs), -1)
    loads = np.zeros(threads)
    # A stable sort keeps every parent before its children.
    for index in np.argsort(-totals, kind="stable")[is_top.sum() :]:
        above = tree.splits[index].above
        if above and not is_top[above.split]:
            owners[index] = owners[above.split]
        else:
            owners[index] = loads.argmin()
            loads[owners[index]] += totals[index]
    shares = [np.flatnonzero(owners == thread) for thread in range(threads)]
    return Division(np.flatnonzero(is_top), [share for share in shares if len(share)])


class _SerialBlas:
    """Keeps BLAS to the calling thread. That setting is the process's, so its users are counted."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._restore = contextlib.ExitStack()

    @functools.cached_property
    def _libraries(self) -> threadpoolctl.ThreadpoolController:
        return threadpoolctl.ThreadpoolController()

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._restore.enter_context(self._libraries.limit(limits=1, user_api="blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._restore.close()


# Most fronts are too small for BLAS's own threads, which would spin while ours need the cores.
serial_blas = _SerialBlas()
