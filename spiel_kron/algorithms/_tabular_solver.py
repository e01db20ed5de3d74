"""What the stand-ins for OpenSpiel's CFR solvers share."""

from typing import Any

import numpy as np
import pyspiel
from open_spiel.python import policy

from spiel_kron.solvers.faithful import FaithfulMinimiser
from spiel_kron.solvers.provided import minimisers
from spiel_kron.solvers.regret import RegretMinimiser
from spiel_kron.solvers.rules import Rule
from spiel_kron.sparsifiers.providers import ProviderLike
from spiel_kron.spiel.model import Behaviours
from spiel_kron.spiel.models import model_of
from spiel_kron.spiel.policy import ModelTable
from spiel_kron.structure.devices import device_named
from spiel_kron.structure.histories import Histories

_ARRAYS = ("regrets", "average")


class TabularSolver:
    """One update rule, in float64."""

    _device = "cpu"  # for pickles of the first release

    def __init__(self, game: pyspiel.Game, rule: Rule, provider: ProviderLike, device: str) -> None:
        device_named(device)
        self._game, self._rule, self._provider, self._device = game, rule, provider, device
        self._start()

    def _start(self) -> None:
        self._model = model_of(self._game, progress=True)
        self._solver = self._new_solver()
        self._current: ModelTable | None = None
        self._average: ModelTable | None = None

    def _new_solver(self) -> RegretMinimiser | FaithfulMinimiser:
        form = self._model.form.without_symmetries()
        if not form.structured and (histories := self._histories_to_follow()):
            return FaithfulMinimiser(form, histories, self._rule)
        provider, device = self._provider or "kronecker", device_named(self._device)
        return minimisers(form, self._rule, provider, device)(np.float64)

    def _histories_to_follow(self) -> Histories | None:
        """To round as OpenSpiel does, unless another way to multiply was asked for."""
        return self._model.histories if (self._provider, self._device) == (None, "cpu") else None

    def _behaviours(self, name: str) -> Behaviours:
        first, second = (self._model.form.behaviour(p, self._solver.read(name, p)) for p in (0, 1))
        return first, second

    def evaluate_and_update_policy(self) -> None:
        """Runs one iteration."""
        self._solver.iterate(1)
        if self._current is not None:
            self._current.fill(self._behaviours("regrets"))

    def current_policy(self) -> policy.TabularPolicy:
        """As in OpenSpiel, always the same object, which each iteration updates."""
        if self._current is None:
            self._current = ModelTable(self._model, self._behaviours("regrets"))
        return self._current

    def average_policy(self) -> policy.TabularPolicy:
        """As in OpenSpiel, always the same object, which each call updates."""
        behaviours = self._behaviours("average")
        if self._average is None:
            self._average = ModelTable(self._model, behaviours)
        else:
            self._average.fill(behaviours)
        return self._average

    def __getstate__(self) -> dict[str, Any]:
        """Numbers go in OpenSpiel's order, which no change to the detector or kernels can move."""
        rebuilt = ("_model", "_solver", "_current", "_average")
        saved = {name: value for name, value in vars(self).items() if name not in rebuilt}
        orders = [self._model.openspiel_order(player) for player in (0, 1)]
        numbers = {
            name: [self._solver.read(name, p).take(orders[p]) for p in (0, 1)] for name in _ARRAYS
        }
        return {"attributes": saved, "iterations": self._solver.iterations, **numbers}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved["attributes"])
        self._start()
        self._solver.iterations = saved["iterations"]
        for name in _ARRAYS:
            for player in (0, 1):
                plain = np.zeros(self._model.form.plan_shape(player))
                plain.put(self._model.openspiel_order(player), saved[name][player])
                self._solver.write(name, player, plain)
