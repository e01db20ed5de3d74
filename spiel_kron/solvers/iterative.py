"""A whole run of regret minimisation, in as much precision as it turns out to need."""

import contextlib
import dataclasses
from collections.abc import Callable

from spiel_kron.errors import TooLargeError
from spiel_kron.solvers.provided import minimisers
from spiel_kron.solvers.rules import Rule
from spiel_kron.solvers.stopping import Clock, Limits, Outcome, Progress, run_until
from spiel_kron.sparsifiers.sparsification import Sparsification
from spiel_kron.structure.devices import Device
from spiel_kron.structure.form import KroneckerForm

# Later, one more plan changes a float32 average by little more than its rounding, and the
# average starts to get worse.
_MOST_IN_FLOAT32 = 20_000


class IterativeSolver:
    def __init__(
        self,
        form: KroneckerForm,
        rule: Rule,
        precisions: list[str],
        device: Device,
        provider: str | Sparsification,
    ) -> None:
        self._minimiser_in = minimisers(form, rule, provider, device)
        self._minimiser, self._later = self._minimiser_in(precisions[0]), precisions[1:]
        self._minimiser.compile()

    def _move_to(self, dtype: str) -> None:
        old = self._minimiser
        with contextlib.suppress(TooLargeError):  # Carrying on is better than losing the solve.
            new = self._minimiser_in(dtype)
            for name in new.array_names:
                new.load(name, old.stored(name))
            new.iterations, self._minimiser = old.iterations, new

    def run(self, limits: Limits, clock: Clock, report: Callable[[Progress], None]) -> Outcome:
        if self._later and limits.iterations > _MOST_IN_FLOAT32:
            at_first = dataclasses.replace(limits, iterations=_MOST_IN_FLOAT32)
            bounds = run_until(self._minimiser, at_first, clock, report)
            if not (clock.is_up() or limits.is_met_by(bounds)):
                self._move_to(self._later[0])
                bounds = run_until(self._minimiser, limits, clock, report)
        else:
            bounds = run_until(self._minimiser, limits, clock, report)
        minimiser = self._minimiser
        return Outcome(minimiser.stored("average"), bounds, minimiser.value(), minimiser.iterations)
