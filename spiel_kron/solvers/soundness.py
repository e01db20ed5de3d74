"""Judges strategies decision by decision, since exploitability says nothing of a rare line."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spiel_kron.engines.devices import Device
from spiel_kron.layout.storage import Stored
from spiel_kron.products.kronecker import KroneckerProvider
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.hand_matrices import CardMatrix, ExplicitMatrix, HandMatrix
from spiel_kron.structure.rounds import Term
from spiel_kron.structure.strategy_set import StrategySet, shortfalls

# A decision that gives up more than this share of its pot is not to be relied on.
SOUND_LOSS = 0.01
# Whatever the target, trembles are sized for a cost between these shares of the pot.
_LEAST_COST = 1e-12
_MOST_COST = 1e-3
# Uniform play counts as at least this exploitable, as a share of the pot.
_EASY = 0.2


class Verdict(NamedTuple):
    """Whether enough decisions are sound, and the largest loss among those that were judged."""

    is_met: bool
    worst_loss: float


class Soundness(NamedTuple):
    """What a refining solve must meet beside its target.

    Attributes:
        losses: Yields the loss of every decision, as a share of its pot, a few at a time.
        pot: The starting pot, or what stands for it.
        tolerated: How many decisions may be unsound.
    """

    losses: Callable[[Stored], Iterator[np.ndarray]]
    pot: float
    tolerated: int = 0

    def affordable_tremble(self, target: float, uniform: float) -> float:
        """Estimates the tremble that would cost a target, from uniform play's exploitability."""
        most = _MOST_COST * self.pot
        return float(np.clip(target, _LEAST_COST * self.pot, most)) / max(uniform, _EASY * self.pot)

    def judge(self, strategies: Stored, *, in_full: bool = True) -> Verdict:
        """Judges every decision or, unless `in_full`, only until too many are unsound."""
        worst = 0.0
        unsound = 0
        for losses in self.losses(strategies):
            worst = max(worst, float(losses.max(initial=0)))
            unsound += int(np.count_nonzero(losses > SOUND_LOSS))
            if unsound > self.tolerated and not in_full:
                break
        return Verdict(unsound <= self.tolerated, worst)


def _unsigned(matrix: HandMatrix) -> HandMatrix:
    """Returns a matrix that bounds the size of each entry. A tie counts as a win."""
    if isinstance(matrix, CardMatrix):
        return matrix.without_strengths()
    return ExplicitMatrix(abs(matrix.entries))


def _ratios(lost: np.ndarray, at_stake: np.ndarray) -> np.ndarray:
    """Returns losses as shares of their stakes, or 0 where nothing is at stake."""
    return np.divide(lost, at_stake, out=np.zeros(lost.shape), where=at_stake > 0).clip(0)


class Stakes:
    """What rides on each decision of a form, which stands in for a pot where a game has none.

    A hand's *stake* at a decision is the largest mean size of payoff, won or lost, that it can
    bring about from there. Like a counterfactual value, it is multiplied by the chance that the
    deal and the opponent lead there. Arrays are [hand, sequence], alike for a decision's actions.
    """

    def __init__(self, form: KroneckerForm, threads: int | None = None) -> None:
        self._form = form
        self._sets = StrategySet(form, 0), StrategySet(form, 1)
        terms = [Term(_unsigned(t.hand_matrix), abs(t.skeleton_matrix)) for t in form.terms]
        unsigned = KroneckerForm.of_terms(form.treeplexes, form.hands, terms)
        self._sizes = KroneckerProvider(unsigned, Device(threads))
        self._payoffs = KroneckerProvider(form, Device(threads))

    def against(self, player: int, opposing: np.ndarray) -> np.ndarray:
        """Computes the player's stakes against the opponent's plan."""
        sizes = self._sets[player].best_response(np.abs(self._sizes.gradient(player, opposing)))
        return self._form.treeplexes[player].max_over_actions(sizes.values)

    def losses(self, strategies: Stored) -> Iterator[np.ndarray]:
        """Yields each player's losses by decision, as shares of all its hands' stakes there."""
        behaviours = [self._form.behaviour(p, strategies.read(p)) for p in (0, 1)]
        plans = [self._sets[p].plan(behaviours[p]).reshape(behaviours[p].shape) for p in (0, 1)]
        for player, treeplex in enumerate(self._form.treeplexes):
            gradient = self._payoffs.gradient(player, plans[1 - player])
            values = self._sets[player].followed(gradient, behaviours[player])
            best = self._sets[player].greedy(values)
            lost = treeplex.sum_over_actions((best - behaviours[player]) * values)
            at_stake = self.against(player, plans[1 - player])
            firsts = treeplex.starts[:-1]
            reach = plans[player][:, treeplex.parents]
            yield _ratios(*((reach * each[:, firsts]).sum(axis=0) for each in (lost, at_stake)))

    def worst_above(self, floors: Sequence[np.ndarray], plans: Sequence[np.ndarray]) -> float:
        """Finds the largest share of its stake that a hand loses, by what it plays above a floor.

        Each action is valued with a best response after it, as the perturbed game values it.
        """
        worst = 0.0
        for player, treeplex in enumerate(self._form.treeplexes):
            plan = plans[player].reshape(floors[player].shape)
            reply = self._sets[player].reply(self._payoffs, plans[1 - player])
            lost = treeplex.sum_over_actions((plan - floors[player]) * shortfalls(treeplex, reply))
            at_stake = plan[:, treeplex.parent_of] * self.against(player, plans[1 - player])
            worst = max(worst, float(_ratios(lost, at_stake).max()))
        return worst
