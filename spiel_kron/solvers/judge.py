"""Proves what one player's written-out strategy guarantees, for the exact solvers.

They keep each player's best strategy apart, and may solve a perturbed game. A `Certifier` can do
neither, since it takes both strategies as one array in the kernel's layout.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spiel_kron.engines.devices import Device
from spiel_kron.layout.layout import Layout
from spiel_kron.layout.storage import Stored
from spiel_kron.products.kronecker import KroneckerProvider
from spiel_kron.solvers.certificate import Bounds
from spiel_kron.solvers.stopping import Check, Outcome, Status
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.strategy_set import StrategySet, shortfalls


class Strategy(NamedTuple):
    """One player's strategy, and what it is sure to earn."""

    behaviour: np.ndarray  # [hand, sequence]
    guarantee: float  # that player's payoff against a best response


def better_of(pair: Sequence[Strategy], other: Sequence[Strategy]) -> list[Strategy]:
    """Returns, for each player, the strategy that guarantees more."""
    rivals = zip(pair, other, strict=True)
    return [max(both, key=lambda strategy: strategy.guarantee) for both in rivals]


class Judge:
    """A judge of strategies in one game, by float64 best responses.

    Attributes:
        form: The game.
        floors: [player][hand, sequence]: the least reach of each sequence, which is 0 unless the
            game is perturbed. Best responses keep to them.
        provider: Products with the payoff matrix, on the CPU.
        sets: Each player's strategies.
        payoff_scale: The size of the terms that a payoff is summed from.
    """

    def __init__(
        self,
        form: KroneckerForm,
        threads: int | None = None,
        floors: Sequence[np.ndarray] | None = None,
    ) -> None:
        self.form = form
        self.floors = floors or [np.zeros(form.plan_shape(player)) for player in (0, 1)]
        self.provider = KroneckerProvider(form, Device(threads))
        self.sets = StrategySet(form, 0), StrategySet(form, 1)
        self._layout = Layout(form.without_symmetries(), np.float64)
        self.payoff_scale = self._layout.payoff_scale

    def certified(self, player: int, propensities: np.ndarray) -> Strategy:
        """Normalises a strategy, and finds its guarantee by the opponent's best response."""
        opponent = 1 - player
        behaviour = self.sets[player].behaviour(propensities)
        reply = self.sets[opponent].reply(self.provider, self.sets[player].plan(behaviour))
        if not self.floors[opponent].any():
            return Strategy(behaviour, -reply.value)
        # A perturbed best response earns a free one's value, less what the floors make it lose.
        by_action = shortfalls(self.form.treeplexes[opponent], reply)
        lost = float((self.floors[opponent] * by_action).sum())
        return Strategy(behaviour, lost - reply.value)

    def certified_pair(self, propensities: Sequence[np.ndarray]) -> list[Strategy]:
        """Certifies each player's strategy."""
        return [self.certified(player, each) for player, each in enumerate(propensities)]

    def bounds(self, pair: Sequence[Strategy]) -> Bounds:
        """Returns the bounds on the game's value that two guarantees give."""
        upper = 0.0 - pair[1].guarantee  # Negation would turn 0.0 into -0.0.
        return Bounds.checked(pair[0].guarantee, upper, self.payoff_scale)

    def plans(self, pair: Sequence[Strategy]) -> list[np.ndarray]:
        return [self.sets[player].plan(pair[player].behaviour) for player in (0, 1)]

    def value(self, pair: Sequence[Strategy]) -> float:
        """Computes player 0's payoff when both follow their strategies."""
        first, second = self.plans(pair)
        value = float((first * self.provider.gradient(0, second)).sum())
        return self.bounds(pair).confine(value, self.payoff_scale)

    def stored(self, pair: Sequence[Strategy]) -> Stored:
        """Returns both strategies in the kernel's layout."""
        strategies = Stored(self._layout)
        for player, strategy in enumerate(pair):
            strategies.write(player, strategy.behaviour)
        return strategies

    def outcome(
        self, pair: Sequence[Strategy], status: Status, checks: Sequence[Check], *, complete: bool
    ) -> Outcome:
        """Makes the outcome of a run whose last check came after its last iteration."""
        strategies = self.stored(pair)
        iterations = checks[-1].iterations if checks else 0
        bounds = self.bounds(pair)
        return Outcome(
            strategies, bounds, self.value(pair), iterations, status, complete, tuple(checks)
        )
