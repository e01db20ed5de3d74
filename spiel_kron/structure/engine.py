"""Runs the solver kernel on a layout, at one precision."""

import numpy as np
from numpy.typing import DTypeLike

from spiel_kron.kernels.compiling import Kernel
from spiel_kron.kernels.program import run_program
from spiel_kron.kernels.tables import SKIP, STEP, TRUNK, State, Work
from spiel_kron.kernels.team import available_threads, run_team, team_call
from spiel_kron.kernels.vectors import VECTOR_BYTES, aligned_zeros
from spiel_kron.structure.layout import Layout

# A thread repays its start if its share of the form's vectors, times the steps, is this many,
_VECTORS_WORTH_A_THREAD = 40_000
# and repays the waits between steps if its share is this many.
_VECTORS_WORTH_A_PHASE = 1_000

# After each thread's scratch space, or one core's prefetcher would pull at another's.
_GAP_BYTES = 8192
NO_AVERAGING = -1.0


def step(
    player: int, action: int, *, on_trunk: bool, collect: bool = False, replan: bool = False
) -> np.ndarray:
    return np.array([(on_trunk, player, action, collect, replan, False, 1, 1, NO_AVERAGING)], STEP)


def replan(player: int) -> np.ndarray:
    """The step that brings the player's plan on the trunk up to date with its weights."""
    return step(player, SKIP, on_trunk=True, replan=True)


def respond(player: int, action: int, *, then_replan: bool = False) -> np.ndarray:
    """The steps that value the player's sequences against the opponent's plan, and act."""
    on_trunk = step(player, action, on_trunk=True, collect=True, replan=then_replan)
    return np.concatenate([step(player, action, on_trunk=False), on_trunk])


def _useful_threads(layout: Layout, threads: int | None) -> int:
    worthwhile = min(layout.rounds[0].tiling.block_count - 1, layout.work // _VECTORS_WORTH_A_PHASE)
    return max(1, min(threads or available_threads(), worthwhile))


def work_numbers(layout: Layout, threads: int | None) -> int:
    """How many numbers an engine keeps."""
    scratch = _useful_threads(layout, threads) * layout.scratch_size
    return 4 * layout.trunk_size + layout.export_size + scratch


class Engine:
    """Owns the scratch space, so one engine serves one caller at a time."""

    def __init__(self, layout: Layout, dtype: DTypeLike, threads: int | None = None) -> None:
        self.layout, self.dtype = layout, np.dtype(dtype)
        self._zero = (self.dtype.type(0),) * layout.lanes
        self._vectors, self.threads = layout.work, _useful_threads(layout, threads)
        self._calls: dict[tuple[np.dtype, ...], Kernel] = {}
        self.work = Work(
            plan=self._rows(2, layout.trunk_size),
            values=self._rows(2, layout.trunk_size),
            exports=aligned_zeros(layout.export_size, dtype),
            scratch=self._rows(self.threads, layout.scratch_size + _GAP_BYTES // 4),
        )

    def _rows(self, count: int, size: int) -> np.ndarray:
        size += -size % (VECTOR_BYTES // self.dtype.itemsize)
        return aligned_zeros(count * size, self.dtype).reshape(count, size)

    def run(self, state: State, steps: np.ndarray) -> None:
        worthwhile = self._vectors * len(steps) * self.dtype.itemsize // self.layout.dtype.itemsize
        worthwhile //= _VECTORS_WORTH_A_THREAD
        threads = max(1, min(self.threads, worthwhile))
        arguments = self.layout.tables, state, self.work, steps, self._zero
        # Looking up the overload for so many arrays would outlast a small game's iteration.
        key = state.weights.dtype, state.regrets.dtype, state.average.dtype
        if key not in self._calls:
            self._calls[key] = team_call(run_program, *arguments)
        run_team(self._calls[key], threads, len(self.layout.rounds[0].parts), *arguments)

    def compile(self, state: State) -> None:
        """Loads or compiles the kernel now, so that no clock or deferred Ctrl-C waits for it."""
        self.run(state, np.empty(0, STEP))

    def _trunk(self, array: np.ndarray, player: int) -> np.ndarray:
        """The player's share of `work.plan` or `work.values`, as a view [chunk, row, lane]."""
        root, lanes = self.layout.rounds[0], self.layout.lanes
        shape = root.chunks[0, player], root.parts["rows"][TRUNK, player], lanes
        return array[player, : shape[0] * shape[1] * lanes].reshape(shape)

    def read_trunk(self, array: np.ndarray, player: int) -> np.ndarray:
        """A float64 copy, [hand, sequence], if all is on the trunk."""
        chunks = self._trunk(array, player).transpose(0, 2, 1).astype(np.float64, order="C")
        return chunks.reshape(-1, chunks.shape[2])[: self.layout.form.hands[player]]

    def write_trunk(self, array: np.ndarray, player: int, numbers: np.ndarray) -> None:
        chunks = self._trunk(array, player).transpose(0, 2, 1)
        _, lanes, rows = chunks.shape
        whole, rest = divmod(self.layout.form.hands[player], lanes)
        numbers = numbers.reshape(-1, rows)
        chunks[:whole] = numbers[: whole * lanes].reshape(whole, lanes, rows)
        chunks[whole:, :rest] = numbers[whole * lanes :]

    def payoff(self, player: int) -> float:
        """The player's own, after `respond` has acted."""
        layout = self.layout
        kept = layout.rounds[0].orbits.hands[player]
        scales = kept.by_slot(layout.hand_scales[player], layout.lanes)
        return float((self._trunk(self.work.values, player)[:, 0] * scales).sum())
