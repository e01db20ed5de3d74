"""Products with a form's payoff matrix, which is never built."""

import threading
from typing import Protocol

import numpy as np

from spiel_kron.kernels.tables import KEEP, State
from spiel_kron.structure.devices import CPU, Device
from spiel_kron.structure.engine import respond
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.layout import Layout


class Provider(Protocol):
    """A way to multiply by A."""

    def gradient(self, player: int, opposing: np.ndarray) -> np.ndarray:
        """The player's own payoff for each sequence: A y for player 0, and −Aᵀx for player 1."""


class KroneckerProvider:
    """The solver kernel, with every decision left on the trunk and none acted on."""

    def __init__(self, form: KroneckerForm, device: Device | None = None) -> None:
        # The first release pickled a number of threads in place of the device.
        self._form, self._device = form, device if isinstance(device, Device) else CPU
        flat = KroneckerForm.of_terms(form.treeplexes, form.hands, form.terms)
        self._engine = self._device.engine(Layout(flat, np.float64, all_on_trunk=True), np.float64)
        self._no_state = State(*[self._device.place(np.empty(0))] * len(State._fields))
        self._steps = respond(0, KEEP), respond(1, KEEP)
        self._busy = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[KroneckerForm, Device]]:
        return KroneckerProvider, (self._form, self._device)

    def gradient(self, player: int, opposing: np.ndarray) -> np.ndarray:
        engine = self._engine
        with self._busy:
            engine.write_trunk("plan", 1 - player, opposing)
            engine.run(self._no_state, self._steps[player])
            values = engine.read_trunk("values", player)
        values *= engine.layout.hand_scales[player][:, None]
        return values.ravel()
