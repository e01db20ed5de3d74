"""The passes of a refining solve, which plays with trembles and must learn every rare line.

`solvers.rules.Trembles` says what is played. Learning differs from that of `decisions` in this:

- Regrets *shrink* where they exceed what all the iterations so far would add at today's gains. So a
  line that has been given up forgets the large regrets of its early days.
- Under the bounded rule, an action's gains count at a *rate* that grows with the root of its
  average probability. Full steps would swing a rare line's range by many times its size.
- That rule's regrets are also *pulled* towards those that would play the average. Without that
  damping, a rare bet and its reply chase each other in cycles too slow to average out.
"""

import math

import numpy as np

from spiel_kron.kernels.cfr.decisions import (
    IS_FIXED_ABOVE,
    PLAIN,
    Learning,
    add_gain,
    expected_value,
    least_of,
    size_of,
    with_fixed,
)
from spiel_kron.kernels.cfr.tables import LEAST_REGRET, NO_AVERAGING
from spiel_kron.kernels.runtime.compiling import inlined, subroutine
from spiel_kron.kernels.simd.vectors import (
    Vector,
    Vectors,
    filled,
    least_divisor,
    square_root,
    where,
)

# No iteration shrinks regrets to less than this share.
_LEAST_KEPT = 0.8
# An action's rate is min(1, _RATE_PER_ROOT × √(average probability) + _LEAST_RATE / √iteration).
_RATE_PER_ROOT = 2.5
_LEAST_RATE = 0.7
# The pull is as strong as the largest gain, plus this share of the longest step.
_PULL_PER_STEP = 0.1


@subroutine
def descend_trembling(
    step: np.recarray,
    decisions: np.ndarray,
    propensities: Vectors,
    bounded: bool,
    fixed: Vectors,
    restricted: bool,
    plan: Vectors,
    average: Vectors,
    decay: float,
) -> None:
    """Does what `descend` does, but gives every free action a little more.

    If `restricted`, the propensities are what `restrict` wrote. Otherwise `fixed` is not read.
    """
    zero = filled(plan, 0)
    for decision in decisions:
        rows = range(decision.first, decision.end)
        reach = plan[decision.parent]
        total = zero
        for row in rows:
            plan[row] = size_of(propensities[row], bounded)
            total += plan[row]
        share = filled(plan, step.tremble * step.later_tremble) / (reach + step.tremble)
        added = where(total > least_divisor(plan), total * (share + step.tremble), 1)

        total = zero
        free_reach = reach
        for row in rows:
            if restricted:
                plan[row] += where(fixed[row] > IS_FIXED_ABOVE, zero, added)
                free_reach -= least_of(fixed[row]) * reach
            else:
                plan[row] += added
            total += plan[row]
        total = where(total > 0, total, 1)
        for row in rows:
            plan[row] = plan[row] / total * max(free_reach, zero)
            if restricted:
                plan[row] += least_of(fixed[row]) * reach
            if decay != NO_AVERAGING:
                average[row] = average[row] * decay + plan[row]


@inlined
def _free(number: Vector, fixed: Vectors, restricted: bool, row: int) -> Vector:
    """Returns the number, or 0 for the hands whose action is fixed."""
    return where(fixed[row] > IS_FIXED_ABOVE, filled(fixed, 0), number) if restricted else number


@inlined
def _kept(spread: Vector, held: Vector, iteration: float) -> Vector:
    """Returns the share that shrinking keeps of regrets, under gains that span `spread`."""
    return max(min(spread * iteration / held, 1), _LEAST_KEPT)


@inlined
def _learn_shrunk(
    rows: range,
    expected: Vector,
    values: Vectors,
    propensities: Vectors,
    regrets: Vectors,
    learning: Learning,
    iteration: float,
) -> None:
    """Shrinks a decision's regrets, adds the gains, and discounts them."""
    best = expected
    worst = expected
    held = filled(values, LEAST_REGRET)
    for row in rows:
        best = max(values[row], best)
        worst = min(values[row], worst)
        held += max(regrets[row], regrets[row] * -1)
    kept = _kept(best - worst, held, iteration)
    for row in rows:
        add_gain(row, regrets[row] * kept, values[row] - expected, propensities, regrets, learning)


@inlined
def _learn_damped(
    rows: range,
    expected: Vector,
    values: Vectors,
    fixed: Vectors,
    restricted: bool,
    average: Vectors,
    roots: Vectors,
    regrets: Vectors,
    learning: Learning,
    iteration: float,
) -> Vector:
    """Takes the bounded rule's step, with rates and a pull. Returns the value to pass up."""
    zero = filled(values, 0)
    held = filled(values, LEAST_REGRET)
    reach = least_divisor(values) + LEAST_REGRET**2
    best = filled(values, -math.inf)
    for row in rows:
        held += regrets[row]
        reach += _free(average[row], fixed, restricted, row)
        best = max(values[row], best)
    baseline = min(expected, best)

    least_rate = _LEAST_RATE / math.sqrt(iteration)
    all_roots = filled(values, LEAST_REGRET)
    gain = zero
    loss = zero
    for row in rows:
        roots[row] = _free(square_root(average[row] / reach), fixed, restricted, row)
        all_roots += roots[row]
        rate = _free(min(roots[row] * _RATE_PER_ROOT + least_rate, 1), fixed, restricted, row)
        gain = max((values[row] - baseline) * rate, gain)
        loss = min((values[row] - baseline) * rate, loss)

    longest = held * learning.step_limit
    factor = max(gain / longest, _kept(gain - loss, held, iteration) * learning.positive)
    pull = gain + longest * _PULL_PER_STEP
    for row in rows:
        rate = min(roots[row] * _RATE_PER_ROOT + least_rate, 1)
        step = (values[row] - baseline + gain * learning.optimism) * rate
        step += (roots[row] / all_roots - regrets[row] / held) * pull
        regrets[row] = _free(max(regrets[row] * factor + step, zero), fixed, restricted, row)
    return expected + gain * learning.lookahead * min(gain / longest, 1)


@subroutine
def learn_refining(
    decisions: np.ndarray,
    propensities: Vectors,
    bounded: bool,
    fixed: Vectors,
    restricted: bool,
    allowed: Vectors,
    values: Vectors,
    regrets: Vectors,
    average: Vectors,
    learning: Learning,
    iteration: float,
) -> None:
    """Backs values up and updates the regrets, as `follow` does after its call of `restrict`.

    The values leave out the player's own later trembles. `allowed` is overwritten.
    """
    for decision in decisions[::-1]:
        first, end = decision.first, decision.end
        rows = range(first, end)
        value = expected_value(allowed + first, PLAIN, values + first, end - first)
        if bounded:
            value = _learn_damped(
                rows,
                value,
                values,
                fixed,
                restricted,
                average,
                allowed,
                regrets,
                learning,
                iteration,
            )
        else:
            _learn_shrunk(rows, value, values, propensities, regrets, learning, iteration)
        if restricted:
            value = with_fixed(first, end, fixed, values, value)
        values[decision.parent] += value
