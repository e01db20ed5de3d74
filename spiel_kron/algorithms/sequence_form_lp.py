"""Stands in for `open_spiel.python.algorithms.sequence_form_lp`. The solver is always HiGHS."""

import numpy as np
import pyspiel
from open_spiel.python.policy import TabularPolicy

from spiel_kron.errors import require_number
from spiel_kron.solvers.perturbed import solve_perturbed
from spiel_kron.spiel.evaluation import best_reply
from spiel_kron.spiel.model import Model
from spiel_kron.spiel.models import model_of
from spiel_kron.spiel.policy import ModelTable
from spiel_kron.spiel.solve import solve

__all__ = ["solve_perturbed_zero_sum_game", "solve_zero_sum_game"]

Result = tuple[float, float, TabularPolicy, TabularPolicy]

_MOST_GAP = 1e-7


def _result(model: Model, plans: list[np.ndarray], gap: float) -> Result:
    if gap > _MOST_GAP * model.pot:
        raise RuntimeError(f"The linear program's strategies are {gap:g} from an equilibrium.")
    sets = model.strategy_sets
    own, uniform = ([sets[p].behaviour(scale * plans[p]) for p in (0, 1)] for scale in (1, 0))
    first, second = (best_reply(model, player, plans[1 - player]).value for player in (0, 1))
    return (
        first,
        second,
        ModelTable(model, (own[0], uniform[1])),
        ModelTable(model, (uniform[0], own[1])),
    )


def solve_zero_sum_game(game: pyspiel.Game, solver: str = "ECOS") -> Result:
    """Each player's value, and then each one's policy, which is uniform for the opponent."""
    solution = solve(game, method="lp", progress=True)
    model, behaviours = solution.policy.model, map(np.asarray, solution.policy.behaviours)
    plans = [
        own.plan(behaviour) for own, behaviour in zip(model.strategy_sets, behaviours, strict=True)
    ]
    return _result(model, plans, 2 * solution.exploitability)


def solve_perturbed_zero_sum_game(
    game: pyspiel.Game, solver: str = "ECOS", eps: float = 0.0
) -> Result:
    """As above, where a sequence of n actions has a probability of at least epsⁿ.

    As in OpenSpiel, each value is that of an unperturbed best response to the other's policy.
    """
    model = model_of(game, progress=True)
    return _result(model, *solve_perturbed(model.form, require_number("eps", eps)))
