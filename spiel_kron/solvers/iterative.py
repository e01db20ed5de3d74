"""A whole run of regret minimisation, in as much precision as it turns out to need."""

import contextlib
import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spiel_kron.errors import TooLargeError
from spiel_kron.solvers.certificate import Bounds
from spiel_kron.solvers.provided import minimisers
from spiel_kron.solvers.rules import Rule
from spiel_kron.solvers.stopping import Check, Clock, Limits, Outcome, Progress, run_until
from spiel_kron.sparsifiers.sparsification import Sparsification
from spiel_kron.structure.devices import Device
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.layout import Layout
from spiel_kron.structure.storage import Source

# Later, one more plan changes a float32 average by little more than its rounding, and the
# average starts to get worse.
_MOST_IN_FLOAT32 = 20_000


class Resumption(NamedTuple):
    dtype: str
    iterations: int
    checks: tuple[Check, ...]


class IterativeSolver:
    def __init__(
        self,
        form: KroneckerForm,
        rule: Rule,
        precisions: list[str],
        device: Device,
        provider: str | Sparsification,
    ) -> None:
        self._minimiser_in, self._precisions = minimisers(form, rule, provider, device), precisions
        self._minimiser, self._checks = self._minimiser_in(precisions[0]), list[Check]()
        self._minimiser.compile()

    @property
    def uses_symmetries(self) -> bool:
        return self._minimiser.stored_layout.form.symmetries is not None

    def can_hold(self, dtype: str) -> bool:
        return np.dtype(dtype).itemsize <= np.dtype(self._precisions[-1]).itemsize

    def resume(self, past: Resumption, saved: Callable[[str, Layout], Source]) -> None:
        """At the saved precision, if this run would have come to it."""
        if past.dtype in self._precisions[1:]:
            self._minimiser = self._minimiser_in(past.dtype)
            self._minimiser.compile()
        for name in self._minimiser.array_names:
            self._minimiser.load(name, saved(name, self._minimiser.stored_layout))
        self._minimiser.iterations, self._checks = past.iterations, list(past.checks)

    def _move_to(self, dtype: str) -> None:
        old = self._minimiser
        with contextlib.suppress(TooLargeError):  # Carrying on is better than losing the solve.
            new = self._minimiser_in(dtype)
            for name in new.array_names:
                new.load(name, old.stored(name))
            new.iterations, self._minimiser = old.iterations, new

    def outcome(self, bounds: Bounds | None = None) -> Outcome:
        """As things stand. Its arrays change with the next iteration."""
        minimiser = self._minimiser
        arrays = {name: minimiser.stored(name) for name in minimiser.array_names}
        return Outcome(
            arrays.pop("average"),
            bounds or minimiser.bounds(),
            minimiser.value(),
            minimiser.iterations,
            checks=tuple(self._checks),
            arrays=arrays,
        )

    def run(self, limits: Limits, clock: Clock, report: Callable[[Progress], None]) -> Outcome:
        finest = self._precisions[-1]
        if self._minimiser.dtype != finest and limits.iterations > _MOST_IN_FLOAT32:
            at_first = dataclasses.replace(limits, iterations=_MOST_IN_FLOAT32)
            bounds = run_until(self._minimiser, at_first, clock, report, self._checks)
            if clock.is_up() or limits.is_met_by(bounds):
                return self.outcome(bounds)
            self._move_to(finest)
        return self.outcome(run_until(self._minimiser, limits, clock, report, self._checks))
