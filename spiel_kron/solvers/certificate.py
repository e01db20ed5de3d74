"""What a pair of strategies guarantees, by best responses in float64."""

from typing import NamedTuple

import numpy as np

from spiel_kron.kernels.tables import FOLLOW, MAXIMISE, RECORD, State
from spiel_kron.structure.devices import CPU, Device
from spiel_kron.structure.engine import replan, respond
from spiel_kron.structure.layout import Layout


class Bounds(NamedTuple):
    """Player 0's strategy wins at least `lower`, and player 1's concedes at most `upper`."""

    lower: float
    upper: float

    @property
    def exploitability(self) -> float:
        return (self.upper - self.lower) / 2


class Certifier:
    """Judges strategies given as state arrays of weights.

    The weights are normalised decision by decision in float64. A float32 average drifts off
    the treeplex, and taking it for a realization plan would give false bounds.
    """

    def __init__(self, layout: Layout, fixed: np.ndarray, device: Device = CPU) -> None:
        self._engine, self._fixed = device.engine(layout, np.float64), fixed
        self._best_responses = np.concatenate(
            [replan(0), replan(1), respond(0, MAXIMISE), respond(1, MAXIMISE)]
        )
        self._play = np.concatenate([replan(0), replan(1), respond(0, FOLLOW)])

    def compile(self, weights: np.ndarray) -> None:
        self._engine.compile(State(weights, weights, weights, self._fixed))

    def bounds(self, weights: np.ndarray) -> Bounds:
        self._engine.run(State(weights, weights, weights, self._fixed), self._best_responses)
        # At an exact equilibrium, rounding can leave the two the wrong way round.
        return Bounds(*sorted([0.0 - self._engine.payoff(1), self._engine.payoff(0)]))

    def value(self, weights: np.ndarray) -> float:
        """Player 0's payoff when both follow their strategies."""
        self._engine.run(State(weights, weights, weights, self._fixed), self._play)
        return self._engine.payoff(0)

    def record(self, weights: np.ndarray, values: np.ndarray) -> None:
        """Writes every sequence's counterfactual value when both follow their strategies."""
        steps = [replan(0), replan(1), respond(0, RECORD), respond(1, RECORD)]
        self._engine.run(State(weights, values, weights, self._fixed), np.concatenate(steps))
