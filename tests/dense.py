"""The textbook algorithms on a dense payoff matrix, to check the kernels against."""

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


def cfr(form, method, iterations):
    """The average behaviours, with each method written as its paper or our manual gives it."""
    matrix = payoff_matrix(form)
    regrets = [np.zeros(form.plan_shape(player)) for player in (0, 1)]
    averages = [np.zeros(form.plan_shape(player)) for player in (0, 1)]
    behaviours = [form.behaviour(player, regrets[player]) for player in (0, 1)]
    for t in range(1, iterations + 1):
        weight = {"cfr": 1, "cfr+": t, "lcfr": t}.get(
            method, t**3.3 * (t % 2 == 0) if method == "dcfr" else t**2
        )
        for player in (0, 1):
            late = method == "dcfr" and player == 0
            averages[player] += (not late) * weight * plan(form, player, behaviours[player])
            values = gradient(form, matrix, player, behaviours[1 - player])
            gains = np.zeros(values.shape)
            for parent, actions in reversed(decisions(form, player)):
                expected = (behaviours[player] * values)[:, actions].sum(axis=1)
                gains[:, actions] = values[:, actions] - expected[:, None]
                values[:, parent] += expected
            total = regrets[player] + gains * (t if method == "lcfr" else 1)
            if method.endswith("+"):
                total = np.maximum(total, 0)
            if method == "dcfr":
                total *= np.where(total > 0, t**1.4 / (t**1.4 + 1.5), 0.2)
            regrets[player] = total
            weights = total + gains if method == "pcfr+" else total
            behaviours[player] = form.behaviour(
                player, np.maximum(weights, 0) ** (1 + (method == "dcfr"))
            )
            averages[player] += late * weight * plan(form, player, behaviours[player])
    return [form.behaviour(player, averages[player]) for player in (0, 1)]
