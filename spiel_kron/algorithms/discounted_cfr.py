"""Stands in for `open_spiel.python.algorithms.discounted_cfr`."""

import math
import numbers

import pyspiel

from spiel_kron.algorithms._tabular_solver import TabularSolver
from spiel_kron.errors import InputError, quoted
from spiel_kron.solvers.rules import Rule
from spiel_kron.sparsifiers.providers import ProviderLike

__all__ = ["DCFRSolver", "LCFRSolver"]


class DCFRSolver(TabularSolver):
    """Discounted CFR (Brown and Sandholm, 2019)."""

    def __init__(
        self,
        game: pyspiel.Game,
        alpha: float = 3 / 2,
        beta: float = 0,
        gamma: float = 2,
        *,
        provider: ProviderLike = None,
        device: str = "cpu",
    ) -> None:
        for name, power in ("alpha", alpha), ("beta", beta), ("gamma", gamma):
            if not isinstance(power, numbers.Real) or math.isnan(power):
                raise InputError(f"{name}: {quoted(power)} is not allowed. Give a number.")
        self.alpha, self.beta, self.gamma = alpha, beta, gamma
        super().__init__(game, Rule(alpha, beta, gamma), provider, device)


class LCFRSolver(DCFRSolver):
    """Linear CFR (Brown and Sandholm, 2019)."""

    def __init__(
        self, game: pyspiel.Game, *, provider: ProviderLike = None, device: str = "cpu"
    ) -> None:
        super().__init__(game, alpha=1, beta=1, gamma=1, provider=provider, device=device)
