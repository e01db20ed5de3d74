"""The textbook algorithms on a dense payoff matrix, to check the kernels against."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spiel_kron.kernels.tables import FREE


def payoff_matrix(form):
    matrix = np.zeros(form.shape)
    for term in form.terms:
        matrix += np.kron(term.hand_matrix.toarray(), term.skeleton_matrix.toarray())
    return matrix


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
    fixed = np.full(values.shape, FREE) if form.fixed[player] is None else form.fixed[player]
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
    new_regrets: Callable  # of t, the regrets so far, and this iteration's
    propensities: Callable = lambda t, regrets, gains: regrets
    averages_late: bool = False  # Player 0's plan is averaged after its update, and not before.


def _clipped(t, regrets, gains):
    return np.maximum(regrets + gains, 0)


def _discounted(t, regrets, gains):
    total = regrets + gains
    return total * np.where(total > 0, t**1.4 / (t**1.4 + 1.5), 0.2)


TEXTBOOK = {
    "cfr": Textbook(lambda t: 1, lambda t, regrets, gains: regrets + gains),
    "cfr+": Textbook(lambda t: t, _clipped),
    "lcfr": Textbook(lambda t: t, lambda t, regrets, gains: regrets + t * gains),
    "pcfr+": Textbook(lambda t: t**2, _clipped, lambda t, regrets, gains: regrets + gains),
    "dcfr": Textbook(
        lambda t: t**3.3 * (t % 2 == 0),
        _discounted,
        lambda t, regrets, gains: np.maximum(regrets, 0) ** 2,
        averages_late=True,
    ),
}


def rounds_of(form, player):
    """The round of each of the player's sequences, written out."""
    sizes = [r.boards * len(form.round_sequences(player, n)) for n, r in enumerate(form.rounds)]
    return np.append(0, np.repeat(range(len(sizes)), sizes))


def default_regrets(form, iterations, start):
    """The regrets under "dcfr", with its factors for each round as docs/solving.md gives them."""
    matrix = payoff_matrix(form)
    regrets = [each.copy() for each in start]

    def behaviour(player):
        return form.behaviour(player, np.maximum(regrets[player], 0) ** 2)

    for t, player in itertools.product(range(1, iterations + 1), (0, 1)):
        before = behaviour(player)
        values = gradient(form, matrix, player, behaviour(1 - player))
        rounds = rounds_of(form, player)
        for parent, actions in reversed(decisions(form, player)):
            number = rounds[actions.start]
            boost, negative = (1.25, 0.4) if number < len(form.rounds) - 1 else (1, 0.2)
            expected = (before * values)[:, actions].sum(axis=1)
            gains = values[:, actions] - expected[:, None]
            total = regrets[player][:, actions] + np.where(gains > 0, boost, 1) * gains
            discounts = np.where(total > 0, t**1.4 / (t**1.4 + 1.5), negative)
            regrets[player][:, actions] = total * discounts
            after = (behaviour(player) * values)[:, actions].sum(axis=1)
            values[:, parent] += (expected + after) / 2 if number == 1 and t <= 100 else expected
    return regrets


def cfr(form, method, iterations, start=None):
    """The average behaviours under a `Textbook`, or one of `TEXTBOOK`, from regrets of `start`."""
    rule = TEXTBOOK.get(method, method)
    matrix = payoff_matrix(form)
    regrets = list(start or (np.zeros(form.plan_shape(player)) for player in (0, 1)))
    averages = [np.zeros(form.plan_shape(player)) for player in (0, 1)]
    behaviours = [form.behaviour(player, regrets[player]) for player in (0, 1)]
    for t in range(1, iterations + 1):
        for player in (0, 1):
            before = behaviours[player]
            values = gradient(form, matrix, player, behaviours[1 - player])
            gains = np.zeros(values.shape)
            for parent, actions in reversed(decisions(form, player)):
                expected = (before * values)[:, actions].sum(axis=1)
                gains[:, actions] = values[:, actions] - expected[:, None]
                values[:, parent] += expected
            regrets[player] = rule.new_regrets(t, regrets[player], gains)
            behaviours[player] = form.behaviour(
                player, rule.propensities(t, regrets[player], gains)
            )
            averaged = behaviours[player] if rule.averages_late and player == 0 else before
            averages[player] += rule.average_weight(t) * plan(form, player, averaged)
    return [form.behaviour(player, averages[player]) for player in (0, 1)]
