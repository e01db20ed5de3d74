"""One player's strategies, as the flat float64 vectors that the payoff matrix multiplies."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from spiel_kron.errors import InputError
from spiel_kron.kernels import plans
from spiel_kron.kernels.cfr.tables import FREE
from spiel_kron.pickles import pickled_by_name
from spiel_kron.structure.form import NONE_FIXED, KroneckerForm
from spiel_kron.structure.treeplex import Treeplex

# Values this close, relative to a hand's largest, differ by rounding alone.
TIE = 1e-14
_HARD = np.empty((0, 0))  # the temperatures of a best response


class Provider(Protocol):
    """A way to multiply by A."""

    def gradient(self, player: int, opposing: np.ndarray) -> np.ndarray:
        """Computes the player's payoff for each sequence, against the `opposing` plan.

        That is A y for player 0, and −Aᵀx for player 1.
        """


@pickled_by_name
class Response(NamedTuple):
    """A strategy that answers a gradient, and what it earns.

    Attributes:
        plan: Its realization plan, as a flat vector.
        value: ⟨plan, gradient⟩, plus the dilated entropy if it is a softmax.
        behaviour: [hand, sequence]: its action probabilities.
        values: [hand, sequence]: the value of each action, with the same response after it.
    """

    plan: np.ndarray
    value: float
    behaviour: np.ndarray
    values: np.ndarray


@pickled_by_name
class StrategySet:
    """One player's treeplex: the set of realization plans of all of the player's hands.

    The `treeplexes` of a `spiel_kron.payoff_operator` are a pair of these. The methods take flat
    vectors in the form's order, or the same numbers as [hand, sequence].

    Attributes:
        size: The length of a plan or a gradient.

    Examples:
        Player 0's best response to uniform play in Kuhn poker earns half a chip:

        >>> import pyspiel
        >>> import spiel_kron as sk
        >>> A = sk.payoff_operator(pyspiel.load_game("kuhn_poker"))
        >>> X, Y = A.treeplexes
        >>> response = X.best_response(A @ Y.uniform())
        >>> round(response.value, 6)
        0.5
        >>> response.plan.shape, response.behaviour.shape
        ((15,), (3, 5))
    """

    def __init__(self, form: KroneckerForm, player: int, indices: np.ndarray | None = None) -> None:
        """Builds the set of a player's plans in a form.

        Args:
            form: The game.
            player: 0 or 1.
            indices: Where the game's sequences lie in the form's vectors. If given, the decisions
                that a hand never meets in the game are held uniform, and earn no entropy.
        """
        self._form = form
        self._player = player
        self._skeleton = form.treeplexes[player]
        self._shape = form.plan_shape(player)
        fixed = form.written_fixed[player]
        if indices is not None and len(indices) + self._shape[0] < form.shape[player]:
            present = np.bincount(indices, minlength=form.shape[player]).reshape(self._shape)
            met = self._skeleton.sum_over_actions(present) > 0
            uniform = form.behaviour(player, np.zeros(self._shape))
            fixed = np.where(met, FREE if fixed is None else fixed, uniform)
        self._fixed = NONE_FIXED if fixed is None else fixed
        self.size = form.shape[player]

    def _copy(self, vector: ArrayLike) -> np.ndarray:
        """Checks a caller's vector, and returns a float64 copy as [hand, sequence]."""
        copy = np.array(vector, np.float64, order="C")
        if copy.shape not in (self._shape, (self.size,)) or np.isnan(copy).any():
            raise InputError(
                f"vector: has shape {copy.shape} or holds NaN. "
                f"Give {self.size} numbers for player {self._player}."
            )
        return copy.reshape(self._shape)

    def plan(self, behaviour: ArrayLike) -> np.ndarray:
        """Computes the realization plan of action probabilities.

        Args:
            behaviour: The probability of each hand's actions.

        Returns:
            A flat vector: for each sequence, the product of the probabilities of its actions.

        Raises:
            InputError: If `behaviour` has the wrong shape, or holds NaN.
        """
        plan = self._copy(behaviour)
        plans.realize(self._skeleton.parents, self._skeleton.starts, plan)
        return plan.ravel()

    def behaviour(self, weights: ArrayLike) -> np.ndarray:
        """Computes action probabilities by regret matching.

        Args:
            weights: A number for each hand and sequence, such as regrets or a sum of plans.

        Returns:
            [hand, sequence]: at each decision, probabilities in proportion to the positive
            numbers, or uniform if there are none. An action that the form fixes keeps its
            probability, and an empty sequence has 1.

        Raises:
            InputError: If `weights` has the wrong shape, or holds NaN.
        """
        return self._form.behaviour(self._player, self._copy(weights))

    def uniform(self) -> np.ndarray:
        """Computes the plan that plays uniformly among the free actions of every decision.

        Returns:
            The realization plan, as a flat vector.
        """
        return self.plan(self.behaviour(np.zeros(self.size)))

    def likeliest(self, behaviour: np.ndarray) -> np.ndarray:
        """Returns a [hand, sequence] mask of each decision's likeliest free action.

        Ties go to the last action.
        """
        scores = np.where(self._fixed < 0, behaviour, -np.inf) if self._fixed.size else behaviour
        is_best = scores == self._skeleton.max_over_actions(scores)
        numbers = np.where(is_best, np.arange(self._shape[1]), -1)
        return (numbers == self._skeleton.max_over_actions(numbers)) & (scores > -np.inf)

    def greedy(self, values: np.ndarray) -> np.ndarray:
        """Returns the behaviour that gives all it may to each decision's best free action."""
        return self.behaviour(self.likeliest(values))

    def respond(self, gradient: ArrayLike, temperatures: np.ndarray) -> Response:
        """Backs a gradient up the treeplex, with a softmax at each of `temperatures`.

        They are positive float64 numbers, [hand, decision]. With none, it takes the maximum.
        """
        values = self._copy(gradient)
        if temperatures.size and temperatures.shape != self._decisions_shape:
            raise InputError("temperatures: give one for each hand and decision.")
        behaviour = np.empty(self._shape)
        ties = TIE * np.abs(values).max(axis=1)
        tree = self._skeleton.parents, self._skeleton.starts
        plans.respond(*tree, self._fixed, temperatures, ties, values, behaviour)
        return Response(self.plan(behaviour), float(values[:, 0].sum()), behaviour, values)

    def followed(self, gradient: ArrayLike, behaviour: np.ndarray) -> np.ndarray:
        """Backs a gradient up the treeplex under a behaviour, to [hand, sequence] values."""
        values = self._copy(gradient)
        tree = self._skeleton.parents, self._skeleton.starts
        ties = np.zeros(len(values))
        plans.respond(*tree, self._copy(behaviour), _HARD, ties, values, np.empty(self._shape))
        return values

    @property
    def _decisions_shape(self) -> tuple[int, int]:
        return self._shape[0], self._skeleton.decisions

    def best_response(self, gradient: ArrayLike) -> Response:
        """Finds the plan that maximises ⟨plan, gradient⟩. Ties go to the first action.

        Args:
            gradient: This player's payoff for each sequence: A y for player 0, −Aᵀx for player 1.

        Returns:
            The response's `plan`, its `value`, and its `behaviour` as [hand, sequence].

        Raises:
            InputError: If `gradient` has the wrong shape, or holds NaN.
        """
        return self.respond(gradient, _HARD)

    def reply(self, provider: Provider, opposing: np.ndarray) -> Response:
        """Finds the best response to the opponent's plan."""
        return self.best_response(provider.gradient(self._player, opposing))

    def softmax(self, gradient: ArrayLike) -> Response:
        """Finds the plan that maximises ⟨plan, gradient⟩ plus the plan's dilated entropy.

        Args:
            gradient: This player's payoff for each sequence: A y for player 0, −Aᵀx for player 1.

        Returns:
            The response's `plan`, its `value` with the entropy included, and its `behaviour` as
            [hand, sequence].

        Raises:
            InputError: If `gradient` has the wrong shape, or holds NaN.
        """
        return self.respond(gradient, np.ones(self._decisions_shape))


def shortfalls(treeplex: Treeplex, reply: Response) -> np.ndarray:
    """Returns how much less each action is worth than the best response at its decision."""
    return treeplex.sum_over_actions(reply.values * reply.behaviour) - reply.values
