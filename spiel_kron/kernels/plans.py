"""Passes over a treeplex on plain float64 arrays, [hand, sequence].

Decision d follows the sequence `parents[d]`, and its actions are the sequences from `starts[d]` to
`starts[d + 1]`. Sequence 0 is the empty one. `fixed` is [hand, sequence], as `tables.FREE`
explains, or is empty if all actions are free.
"""

import numpy as np

from spiel_kron.kernels.cfr.tables import FREE
from spiel_kron.kernels.runtime.compiling import inlined, kernel


@inlined
def _least(fixed: float) -> float:
    return max(fixed, FREE - fixed)


@kernel
def match(starts: np.ndarray, fixed: np.ndarray, propensities: np.ndarray) -> None:
    """Turns propensities into probabilities by regret matching, in place.

    The free actions share what the fixed ones leave, and one below its floor is lifted to it.
    """
    for hand, row in enumerate(propensities):
        row[0] = 1.0
        for decision in range(len(starts) - 1):
            actions = range(starts[decision], starts[decision + 1])
            total = 0.0
            free_actions = 0
            together = 1.0  # the free actions' probability
            floors = 0.0
            for action in actions:
                given = fixed[hand, action] if fixed.size else FREE
                if given < 0:
                    total += max(row[action], 0.0)
                    free_actions += 1
                    floors += _least(given)
                else:
                    together -= given
            beyond = 0.0
            for action in actions:
                given = fixed[hand, action] if fixed.size else FREE
                if given < 0:
                    share = max(row[action], 0.0) / total if total > 0 else 1 / free_actions
                    row[action] = max(share * together - _least(given), 0.0)
                    beyond += row[action]
                else:
                    row[action] = given
            for action in actions if floors else range(0):
                if fixed[hand, action] < 0:
                    share = row[action] / beyond if beyond > 0 else 0.0
                    row[action] = _least(fixed[hand, action]) + share * max(together - floors, 0.0)


@kernel
def realize(parents: np.ndarray, starts: np.ndarray, plan: np.ndarray) -> None:
    """Turns action probabilities into a realization plan, in place."""
    for hand in range(len(plan)):
        plan[hand, 0] = 1.0
        for decision, parent in enumerate(parents):
            for sequence in range(starts[decision], starts[decision + 1]):
                plan[hand, sequence] *= plan[hand, parent]


@kernel
def respond(
    parents: np.ndarray,
    starts: np.ndarray,
    fixed: np.ndarray,
    temperatures: np.ndarray,
    ties: np.ndarray,
    values: np.ndarray,
    behaviour: np.ndarray,
) -> None:
    """Backs `values` up in place under a best response, and writes that response to `behaviour`.

    This best response is for callers that need the strategy, on plain float64 arrays.
    `decisions.maximise` gives values only, and `histories.respond` breaks ties as OpenSpiel does.

    If `temperatures` is empty, it takes the first free action within `ties[hand]` of the best.
    Otherwise it is soft: it also earns `temperatures[hand, decision]` times each decision's
    entropy, and so plays the softmax.
    """
    soft = temperatures.size > 0
    odds = np.empty(values.shape[1])
    for hand in range(len(values)):
        value = values[hand]
        chosen = behaviour[hand]
        chosen[0] = 1.0
        for decision in range(len(parents) - 1, -1, -1):
            actions = range(starts[decision], starts[decision + 1])
            best = -np.inf
            forced = 0.0
            leeway = 1.0
            for action in actions:
                chosen[action] = fixed[hand, action] if fixed.size else FREE
                if chosen[action] < 0:
                    best = max(best, value[action])
                least = _least(chosen[action])
                if least > 0:
                    forced += least * value[action]
                    leeway = max(leeway - least, 0.0)
            temperature = temperatures[hand, decision] if soft else 0.0
            total = 0.0
            if soft:
                for action in actions:
                    if chosen[action] < 0:
                        odds[action] = np.exp((value[action] - best) / temperature)
                        total += odds[action]
            if best > -np.inf:
                forced += leeway * (best + temperature * np.log(total) if soft else best)
            value[parents[decision]] += forced
            for action in actions:
                if chosen[action] >= 0:
                    continue
                chosen[action] = _least(chosen[action])
                if soft:
                    chosen[action] += leeway * odds[action] / total
                elif value[action] >= best - ties[hand]:
                    chosen[action] += leeway
                    leeway = 0.0
