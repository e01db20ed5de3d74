"""The values of any OpenSpiel policy, from products with the payoff matrix."""

from typing import Any

import numpy as np

from spiel_kron.spiel.model import Behaviours, Model
from spiel_kron.spiel.policy import behaviour_of
from spiel_kron.structure.products import Provider
from spiel_kron.structure.strategy_set import Response


def plan_of(model: Model, policy: Any, player: int) -> np.ndarray:
    return model.strategy_sets[player].plan(behaviour_of(model, policy, player))


def payoffs(model: Model, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Both players' expected returns."""
    value = x @ model.provider.gradient(0, y)
    return np.array([value, (model.game.utility_sum() or 0) - value])


def best_reply(model: Model, player: int, opposing: np.ndarray) -> Response:
    """Its value is the player's own return, in a constant-sum game too."""
    reply = model.strategy_sets[player].reply(model.provider, opposing)
    return reply._replace(value=reply.value + player * (model.game.utility_sum() or 0))


def reply_as_openspiel(
    model: Model, behaviours: Behaviours, player: int, provider: Provider | None = None
) -> np.ndarray:
    """A best response's behaviour. Ties are broken as OpenSpiel would, if the tree is at hand and
    no provider is asked for."""
    if provider is None and model.histories:
        return model.histories.best_response(behaviours, player)
    opposing = model.strategy_sets[1 - player].plan(behaviours[1 - player])
    return model.strategy_sets[player].reply(provider or model.provider, opposing).behaviour
