"""The textbook algorithms on a dense payoff matrix, to check the kernels against."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spiel_kron.kernels.cfr.tables import FREE
from spiel_kron.structure.hand_matrices import CardMatrix, Holdings


def payoff_matrix(form):
    matrix = np.zeros(form.shape)
    for term in form.terms:
        matrix += np.kron(term.hand_matrix.toarray(), term.skeleton_matrix.toarray())
    return matrix


def stakes(form):
    """The sum of the payoffs' sizes if ties paid too. A tie pays 0 by sums that cancel."""
    total = 0
    for term in form.terms:
        pairs = term.hand_matrix
        if term.kind == "ranked":
            pairs = CardMatrix(tuple(Holdings(side.weights, side.cards) for side in pairs.hands))
        total += np.abs(pairs.toarray()).sum() * np.abs(term.skeleton_matrix.data).sum()
    return total


def decisions(form, player):
    treeplex = form.treeplexes[player]
    starts = treeplex.starts
    return [(parent, slice(starts[d], starts[d + 1])) for d, parent in enumerate(treeplex.parents)]


def plan(form, player, behaviour):
    result = np.ones(behaviour.shape)
    for parent, actions in decisions(form, player):
        result[:, actions] = result[:, [parent]] * behaviour[:, actions]
    return result


def gradient(form, matrix, player, opposing_behaviour):
    opposing = plan(form, 1 - player, opposing_behaviour).ravel()
    return (-opposing @ matrix if player else matrix @ opposing).reshape(form.plan_shape(player))


def best_response_value(form, matrix, player, opposing_behaviour):
    values = gradient(form, matrix, player, opposing_behaviour)
    fixed = (
        np.full(values.shape, FREE)
        if form.written_fixed[player] is None
        else form.written_fixed[player]
    )
    for parent, actions in reversed(decisions(form, player)):
        for hand, row in enumerate(values):
            free = fixed[hand, actions] == FREE
            chosen = row[actions][free].max() if free.any() else fixed[hand, actions] @ row[actions]
            row[parent] += chosen
    return values[:, 0].sum()


def bounds(form, matrix, behaviours):
    lower = -best_response_value(form, matrix, 1, behaviours[0])
    return lower, best_response_value(form, matrix, 0, behaviours[1])


class Textbook(NamedTuple):
    """One rule, as its paper or our manual gives it. Iterations t count from 1."""

    average_weight: Callable  # of t
    new_regrets: Callable  # of t, a decision's regrets so far, and this iteration's
    propensities: Callable = lambda t, regrets, gains: regrets
    averages_late: bool = False  # Player 0's plan is averaged after its update, and not before.
    lookahead: Callable = lambda t, regrets, gains: 0  # what a decision adds to its value


def _clipped(t, regrets, gains):
    return np.maximum(regrets + gains, 0)


def _bounded(t, regrets, gains):
    limit = 0.7 / t**0.5
    best = gains.max(axis=1, keepdims=True, initial=0)
    held = np.maximum(regrets.sum(axis=1, keepdims=True), 1e-100)
    scale = np.maximum(best / (limit * held), (t - 1) ** 1.4 / ((t - 1) ** 1.4 + 4.2))
    return np.maximum(scale * regrets + gains + 2.2 * limit * best, 0)


def _lookahead(t, regrets, gains):
    best = gains.max(axis=1, initial=0)
    return best * np.minimum(0.7 / t**0.5, best / np.maximum(regrets.sum(axis=1), 1e-100))


TEXTBOOK = {
    "cfr": Textbook(lambda t: 1, lambda t, regrets, gains: regrets + gains),
    "cfr+": Textbook(lambda t: t, _clipped),
    "lcfr": Textbook(lambda t: t, lambda t, regrets, gains: regrets + t * gains),
    "pcfr+": Textbook(lambda t: t**2, _clipped, lambda t, regrets, gains: regrets + gains),
    "dcfr": Textbook(
        lambda t: t**3,
        _bounded,
        lambda t, regrets, gains: regrets**2,
        averages_late=True,
        lookahead=_lookahead,
    ),
}


def _update(form, player, rule, t, behaviour, values, regrets):
    """Updates a player's regrets in place, last decisions first, and returns the gains."""
    gains = np.zeros(values.shape)
    if form.written_fixed[player] is not None:  # A fixed action is never worth more play.
        gains[form.written_fixed[player] != FREE] = -1e9
        regrets[form.written_fixed[player] != FREE] = 0
    for parent, actions in reversed(decisions(form, player)):
        expected = (behaviour * values)[:, actions].sum(axis=1)
        gains[:, actions] += values[:, actions] - expected[:, None]
        values[:, parent] += expected + rule.lookahead(t, regrets[:, actions], gains[:, actions])
        regrets[:, actions] = rule.new_regrets(t, regrets[:, actions], gains[:, actions])
    return gains


def cfr(form, method, iterations, start=None, done=0):
    """The average behaviours under a `Textbook`, or one of `TEXTBOOK`.

    It starts from the regrets `start`, as if so many iterations were `done` and left no average.
    """
    rule = TEXTBOOK.get(method, method)
    matrix = payoff_matrix(form)
    averages = [np.zeros(form.plan_shape(player)) for player in (0, 1)]
    regrets = [each.copy() for each in start or averages]
    behaviours = [form.behaviour(p, rule.propensities(1, regrets[p], 0)) for p in (0, 1)]
    for t, player in itertools.product(range(done + 1, done + iterations + 1), (0, 1)):
        before = behaviours[player]
        values = gradient(form, matrix, player, behaviours[1 - player])
        gains = _update(form, player, rule, t, before, values, regrets[player])
        behaviours[player] = form.behaviour(player, rule.propensities(t, regrets[player], gains))
        averaged = behaviours[player] if rule.averages_late and player == 0 else before
        averages[player] += rule.average_weight(t) * plan(form, player, averaged)
    return [form.behaviour(player, averages[player]) for player in (0, 1)]


def spare_dimensions(form, player, behaviour):
    """How far the tight constraints of a player's textbook program are from pinning its point."""
    reach = plan(form, player, behaviour).ravel()
    matrix = payoff_matrix(form)
    conceded = matrix if player else -matrix.T  # to each of the opponent's sequences
    flows = []
    for each in player, 1 - player:
        rows = np.eye(form.sequences[each])
        balances = [rows[actions].sum(0) - rows[up] for up, actions in decisions(form, each)]
        flows.append(np.kron(np.eye(form.hands[each]), [rows[0], *balances]))

    # An opposing action's constraint is tight if it is a best one.
    values = (conceded @ reach).reshape(form.plan_shape(1 - player))
    is_best = np.ones(values.shape, bool)
    for parent, actions in reversed(decisions(form, 1 - player)):
        best = values[:, actions].max(axis=1, keepdims=True)
        is_best[:, actions] = values[:, actions] > best - 1e-12
        values[:, [parent]] += best

    own = np.vstack([flows[0], np.eye(len(reach))[reach < 1e-12]])
    opposing = np.hstack([conceded, -flows[1].T])[is_best.ravel()]
    tight = np.vstack([np.pad(own, [(0, 0), (0, len(flows[1]))]), opposing])
    return tight.shape[1] - np.linalg.matrix_rank(tight, tol=1e-9)
