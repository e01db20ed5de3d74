"""Counterfactual regret minimisation with alternating updates, as OpenSpiel does it."""

import functools

import numpy as np
from numpy.typing import DTypeLike

from spiel_kron.errors import require_memory
from spiel_kron.kernels import halves
from spiel_kron.kernels.tables import LEARN, SKIP, STEP, State
from spiel_kron.solvers.certificate import Bounds, Certifier
from spiel_kron.solvers.rules import Rule
from spiel_kron.structure.engine import Engine, replan, respond, step, work_numbers
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.layout import Layout
from spiel_kron.structure.storage import Stored, stored_fixed

_START = np.concatenate([replan(0), replan(1), step(1, SKIP, on_trunk=False)])
_ITERATION = np.concatenate([respond(player, LEARN, then_replan=True) for player in (0, 1)])
_SHRINK = (
    "Use fewer bet sizes, a cap such as max_raises=1, a shorter stack or narrower ranges. "
    "dtype='float16' halves the memory of float32."
)
# Writing one program takes longer than running it on a small game.
_PROGRAMS_AT_ONCE = 256


def memory_needed(layout: Layout, rule: Rule, storage: str, threads: int | None = None) -> int:
    """Bytes for a solve: its state, its tables, and work space for iterations and for checks."""
    restricted = any(fixed is not None for fixed in layout.form.fixed)
    state = np.dtype(storage).itemsize * (3 if rule.predictive else 2) + 8 * restricted
    work = work_numbers(layout, threads) * (layout.dtype.itemsize + 8)
    return layout.state_size * state + work + layout.table_bytes


def layout_for(form: KroneckerForm, storage: DTypeLike) -> Layout:
    return Layout(form, np.promote_types(storage, np.float32))


def _programs(rule: Rule, done: int, calls: int, count: int) -> np.ndarray:
    """[call, step], for calls of `count` iterations each that follow the first `done`.

    A plan joins the average when it is played out, which for all but player 1's blocks is just
    after the update that made it. So unless the rule averages late, a call starts by playing out
    the plans of its first iteration, and its last leaves the plans that it makes for the next call.
    """
    t = np.arange(done + 1.0, done + calls * count + 1).reshape(calls, count, 1)
    positive, negative, decay = rule.discounts(t)
    opening = _START[:2] if rule.averages_late else _START
    steps = np.empty((calls, len(opening) + count * len(_ITERATION)), STEP)
    start, iterations = steps[:, : len(opening)], steps[:, len(opening) :].reshape(calls, count, -1)
    start[:], iterations[:], steps["squared"] = opening, _ITERATION, rule.squared
    iterations["positive"], iterations["negative"] = positive, negative
    on_time = 3 if rule.averages_late else 1
    start["decay"][:, on_time // 2 :] = decay[:, 0]
    iterations["decay"][:, :, :on_time], iterations["decay"][:, :-1, on_time:] = decay, decay[:, 1:]
    return steps


@functools.lru_cache(maxsize=16)
def _single_iterations(rule: Rule, batch: int) -> np.ndarray:
    return _programs(rule, batch * _PROGRAMS_AT_ONCE, _PROGRAMS_AT_ONCE, 1)


class RegretMinimiser:
    """Both players' regrets and averages, and the iterations that improve them."""

    def __init__(
        self, form: KroneckerForm, rule: Rule, dtype: DTypeLike, threads: int | None = None
    ) -> None:
        """float16 stands for storage in `kernels.halves`, and arithmetic in float32."""
        self.form, self.rule, self.iterations = form, rule, 0
        self.dtype, self._threads = np.dtype(dtype).name, threads
        self.layout = layout = layout_for(form, dtype)
        require_memory("This solve", memory_needed(layout, rule, self.dtype, threads), _SHRINK)
        signed, unsigned = (
            (halves.REGRETS, halves.AVERAGE) if self.dtype == "float16" else [dtype] * 2
        )
        regrets, average = Stored(layout, signed), Stored(layout, unsigned)
        weights = Stored(layout, signed) if rule.predictive else regrets
        self.arrays = {"weights": weights, "regrets": regrets, "average": average}
        self.state = State(weights.array, regrets.array, average.array, stored_fixed(layout))
        self._engine = Engine(layout, layout.dtype, threads)

    @functools.cached_property
    def _certifier(self) -> Certifier:
        return Certifier(self.layout, self.state.fixed, self._threads)

    def average(self) -> Stored:
        """The weights of the average strategies, on the layout that certifies them."""
        return self.arrays["average"]

    def compile(self) -> None:
        self._engine.compile(self.state)
        self._certifier.compile(self.average().array)

    def iterate(self, count: int) -> None:
        if count == 1:
            batch, index = divmod(self.iterations, _PROGRAMS_AT_ONCE)
            steps = _single_iterations(self.rule, batch)[index]
        else:
            steps = _programs(self.rule, self.iterations, 1, count)[0]
        self._engine.run(self.state, steps)
        self.iterations += count

    def bounds(self) -> Bounds:
        """What the average strategies guarantee."""
        return self._certifier.bounds(self.average().array)

    def value(self) -> float:
        return self._certifier.value(self.average().array)

    def read(self, name: str, player: int) -> np.ndarray:
        """One player's "regrets" or "average", as [hand, sequence]."""
        return self.arrays[name].read(player)

    def write(self, name: str, player: int, numbers: np.ndarray) -> None:
        self.arrays[name].write(player, numbers)

    def average_behaviour(self, player: int) -> np.ndarray:
        return self.form.behaviour(player, self.read("average", player))
