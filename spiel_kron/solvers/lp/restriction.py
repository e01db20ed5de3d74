"""One player's plans in a restricted game, as an affine function of few variables.

A decision with one action allowed, or a locked one, needs no variable: its sequences are multiples
of their parent. Most decisions of most hands are like that near an equilibrium.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.locks import least_of
from spiel_kron.structure.treeplex import Treeplex


@dataclass(frozen=True)
class Restriction:
    """A player's plans, as constant + expansion @ x, for x ≥ 0 with flow @ x = supply.

    Sequences are numbered as in a flat plan: hand × sequences + sequence.

    Attributes:
        indices: [variable]: the sequence that it stands for.
        scales: [variable]: its value when that sequence is certain.
        assured: [variable, sequence]: gives the reach that a lock assures it. A variable stands
            only for what comes on top of that.
        decisions: [decision]: the first action of each decision that has variables.
        constant: [sequence]: the part of the plan that depends on no variable.
        expansion: [sequence, variable]: the part that does.
        flow: [decision, variable]: the decision's actions, less the share of its parent's reach
            that is theirs to divide.
        supply: [decision]: that share, where it is constant.
    """

    indices: np.ndarray
    scales: np.ndarray
    assured: sparse.csr_array
    decisions: np.ndarray
    constant: np.ndarray
    expansion: sparse.csr_array
    flow: sparse.csr_array
    supply: np.ndarray

    def plan(self, variables: np.ndarray) -> np.ndarray:
        """Returns the plan for the first entries of `variables`, with negative ones taken as 0."""
        return self.constant + self.expansion @ np.maximum(variables[: len(self.indices)], 0)

    def variables(self, plan: np.ndarray) -> np.ndarray:
        """Returns the variables that give a plan, which must use only allowed actions."""
        return (plan[self.indices] - self.assured @ plan) * self.scales


def free_actions(form: KroneckerForm, player: int) -> np.ndarray:
    """Returns a mask, [hand, sequence], of the actions whose probabilities are not fixed."""
    fixed = form.written_fixed[player]
    return np.ones(form.plan_shape(player), bool) if fixed is None else fixed < 0


def light_hands(form: KroneckerForm, player: int, negligible: float) -> np.ndarray:
    """Finds the lightest hands, whose play can move the payoff by less than `negligible` in all."""
    swings = 2 * form.stakes(player)
    order = np.argsort(swings)
    return order[np.cumsum(swings[order]) < negligible]


def _sources(
    treeplex: Treeplex, shares: np.ndarray, branching: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Writes each sequence as a multiple of the nearest variable at or above it.

    Args:
        treeplex: The player's skeleton.
        shares: [hand, sequence]: the share of its parent that an action gets if it is no
            variable. It is 0 if the action is never played.
        branching: [hand, sequence]: a mask of the allowed actions that have an alternative.

    Returns:
        Flat sources and factors. A sequence is its factor times the variable at its source, which
        is a skeleton sequence of the same hand. Source 0, the empty sequence, stands for 1.
    """
    sources = np.zeros(shares.shape, np.int64)
    factors = np.ones(shares.shape)
    for generation in treeplex.generations:
        parents = treeplex.parent_of[generation]
        inherited = factors[:, parents] * shares[:, generation]
        is_variable = branching[:, generation] & (inherited > 0)
        sources[:, generation] = np.where(is_variable, generation, sources[:, parents])
        factors[:, generation] = np.where(is_variable, 1.0, inherited)
    return sources.ravel(), factors.ravel()


def restrict(
    form: KroneckerForm, player: int, allowed: np.ndarray, scales: np.ndarray
) -> Restriction:
    """Chooses the variables for a player who may use only some actions.

    Args:
        form: The game.
        player: 0 or 1.
        allowed: [hand, sequence]: a mask of those actions. Each free decision that can be reached
            must have one.
        scales: [hand]: a variable is its sequence's probability times its hand's scale.
    """
    treeplex = form.treeplexes[player]
    hands, width = form.plan_shape(player)
    fixed = form.written_fixed[player]
    allowed = allowed & free_actions(form, player)
    least = np.zeros(allowed.shape) if fixed is None else least_of(fixed)
    leeway = (1 - treeplex.sum_over_actions(least)).clip(0)
    shares = least + allowed * leeway
    branching = allowed & (treeplex.sum_over_actions(allowed.astype(np.int32)) > 1)

    # The variables are the sequences that are their own sources.
    sources, factors = _sources(treeplex, shares, branching)
    hand_of, sequence_of = np.divmod(np.arange(hands * width), width)
    indices = np.flatnonzero((sources == sequence_of) & (sequence_of > 0))
    count = len(indices)
    moving = np.flatnonzero((sources > 0) & (factors > 0))
    columns = np.searchsorted(indices, hand_of[moving] * width + sources[moving])
    multiples = sparse.csr_array((factors[moving], (moving, columns)), (hands * width, count))
    constant = np.where(sources == 0, factors, 0.0)

    # What a lock assures a variable's sequence comes from its parent, which may have the like.
    above = hand_of[indices] * width + treeplex.parent_of[sequence_of[indices]]
    assured = sparse.csr_array((least.flat[indices], (np.arange(count), above)), multiples.T.shape)
    assured.eliminate_zeros()
    passed_down = multiples @ assured
    while passed_down.nnz:  # Each turn doubles the generations that are covered.
        multiples = multiples + passed_down @ multiples
        constant = constant + passed_down @ constant
        passed_down = passed_down @ passed_down

    # Each decision that has variables gets a row: its actions add up to its parent.
    firsts = hand_of[indices] * width + treeplex.starts[treeplex.decision_of[sequence_of[indices]]]
    decisions, rows = np.unique(firsts, return_inverse=True)
    parents = hand_of[decisions] * width + treeplex.parent_of[sequence_of[decisions]]
    outflow = sparse.csr_array((np.ones(count), (rows, np.arange(count))), (len(decisions), count))
    return Restriction(
        indices=indices,
        scales=scales[hand_of[indices]],
        assured=assured,
        decisions=decisions,
        constant=constant,
        expansion=sparse.csr_array(sparse.diags_array(1 / scales[hand_of]) @ multiples),
        flow=outflow - sparse.diags_array(leeway.flat[decisions]) @ multiples[parents],
        supply=leeway.flat[decisions] * constant[parents] * scales[hand_of[decisions]],
    )
