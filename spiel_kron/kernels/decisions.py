"""Passes over a block's decisions for one chunk of hands, with the hands in the lanes.

Every view is indexed by row. A strategy is never stored: it is regret matching on `propensities`,
or on their squares if `squared`. To back values up is to add each decision's value to its parent's
row, last decisions first. A *gain* is one iteration's regret.

Most decisions have two or three actions. Those get separate calls, with a constant count, so that
the compiler drops the loops and keeps the propensities in registers. For that, `descend` and
`learn` index no view themselves, which would keep their loops rolled: see `vectors`.
"""

import math
from typing import NamedTuple

import numpy as np

from spiel_kron.kernels.compiling import inlined, subroutine
from spiel_kron.kernels.tables import FREE
from spiel_kron.kernels.vectors import Vector, Vectors, filled, least_divisor, prefetch, where

_ROWS_AHEAD = 160  # how far ahead to prefetch the state
_IS_FIXED_ABOVE = FREE / 2  # between FREE and any probability, as vectors compare only by `>`


class Learning(NamedTuple):
    """The factors of one regret update, in one round. `solvers.rules.Rule` explains them."""

    positive: float
    negative: float
    boost: float
    lookahead: float


@inlined
def _size(propensity: Vector, squared: bool) -> Vector:
    """Returns the propensity's positive part, or the square of that."""
    size = max(propensity, -0.0)  # With +0.0, LLVM would make two instructions of one.
    return size * size if squared else size


@inlined
def _matching(propensities: Vectors, count: int, squared: bool) -> tuple[Vector, Vector]:
    """Returns the floor and the total of regret matching at a decision of `count` actions.

    An action's probability is its `_size` plus the floor, over the total. The floor is 0, or 1
    where no propensity is positive, which makes play uniform.
    """
    total = filled(propensities, -0.0)  # Adding to −0 compiles to nothing.
    for action in range(count):
        prefetch(propensities, action + _ROWS_AHEAD)
        total += _size(propensities[action], squared)
    floor = where(total > least_divisor(propensities), filled(propensities, 0), 1)
    return floor, total + floor * count


@subroutine
def restrict(
    decisions: np.ndarray,
    propensities: Vectors,
    squared: bool,
    fixed: Vectors,
    restricted: bool,
    allowed: Vectors,
) -> None:
    """Writes to `allowed` propensities that respect `fixed`, and need no more squaring.

    The free actions share what the fixed ones leave. Reads `fixed` only if `restricted`.
    """
    zero = filled(allowed, 0)
    one = filled(allowed, 1)
    for decision in decisions:
        for row in range(decision.first, decision.end):
            allowed[row] = _size(propensities[row], squared)
        if not restricted:
            continue
        total = zero
        free_actions = zero
        slack = one
        for row in range(decision.first, decision.end):
            is_fixed = fixed[row] > _IS_FIXED_ABOVE
            total += where(is_fixed, zero, allowed[row])
            free_actions += where(is_fixed, zero, one)
            slack -= max(fixed[row], zero)
        matched = total > least_divisor(allowed)
        floor = where(matched, zero, one)
        total = where(matched, total, free_actions)
        for row in range(decision.first, decision.end):
            share = max(allowed[row], floor) / total * slack
            allowed[row] = where(fixed[row] > _IS_FIXED_ABOVE, fixed[row], share)


@inlined
def _share_out(
    decision: np.recarray, count: int, propensities: Vectors, squared: bool, plan: Vectors
) -> None:
    """Divides a decision's reach among its `count` actions, by regret matching."""
    reach = plan[decision.parent]
    propensities = propensities + decision.first
    plan = plan + decision.first
    floor, total = _matching(propensities, count, squared)
    for action in range(count):
        plan[action] = (_size(propensities[action], squared) + floor) / total * reach


@subroutine
def descend(decisions: np.ndarray, propensities: Vectors, squared: bool, plan: Vectors) -> None:
    """Extends the entries' realization plan to the other rows."""
    for decision in decisions:
        count = decision.end - decision.first
        if count == 2:
            _share_out(decision, 2, propensities, squared, plan)
        elif count == 3:
            _share_out(decision, 3, propensities, squared, plan)
        else:
            _share_out(decision, count, propensities, squared, plan)


@inlined
def accumulate(first: int, end: int, plan: Vectors, average: Vectors, decay: float) -> None:
    """Sets average = average × decay + plan, in the rows from `first` to `end`."""
    for row in range(first, end):
        prefetch(average, row + _ROWS_AHEAD)
        average[row] = average[row] * decay + plan[row]


@inlined
def _expected(propensities: Vectors, squared: bool, values: Vectors, count: int) -> Vector:
    """Returns the value of a decision of `count` actions, under regret matching."""
    floor, total = _matching(propensities, count, squared)
    expected = filled(values, -0.0)
    for action in range(count):
        expected += (_size(propensities[action], squared) + floor) / total * values[action]
    return expected


@inlined
def _updated(regret: Vector, gain: Vector, learning: Learning, view: Vectors) -> Vector:
    """Returns the regret with the gain added, and then discounted."""
    total = regret + max(gain * learning.boost, gain)
    return total * where(total > 0, filled(view, learning.positive), learning.negative)


@inlined
def _learn_at(
    decision: np.recarray,
    count: int,
    regrets: Vectors,
    squared: bool,
    values: Vectors,
    learning: Learning,
) -> None:
    """Updates the regrets of a decision of `count` actions, and backs up its value."""
    first = decision.first
    expected = _expected(regrets + first, squared, values + first, count)
    for action in range(count):
        row = first + action
        regrets[row] = _updated(regrets[row], values[row] - expected, learning, values)
    if learning.lookahead:
        next_expected = _expected(regrets + first, squared, values + first, count)
        expected += (next_expected - expected) * learning.lookahead
    values[decision.parent] += expected


@subroutine
def learn(
    decisions: np.ndarray, regrets: Vectors, squared: bool, values: Vectors, learning: Learning
) -> None:
    """Backs values up to the entries, adds this iteration's regrets, and discounts the sums."""
    for decision in decisions[::-1]:
        count = decision.end - decision.first
        if count == 2:
            _learn_at(decision, 2, regrets, squared, values, learning)
        elif count == 3:
            _learn_at(decision, 3, regrets, squared, values, learning)
        else:
            _learn_at(decision, count, regrets, squared, values, learning)


@subroutine
def follow(
    decisions: np.ndarray,
    propensities: Vectors,
    squared: bool,
    fixed: Vectors,
    restricted: bool,
    allowed: Vectors,
    values: Vectors,
    learns: bool,
    regrets: Vectors,
    learning: Learning,
) -> None:
    """Backs values up to the entries, under the strategy that `restrict` makes in `allowed`.

    If it `learns`, it updates `regrets` as `learn` does. It also sets `propensities` to the new
    regrets plus this iteration's once more, unless `propensities` is `regrets` itself.
    """
    restrict(decisions, propensities, squared, fixed, restricted, allowed)
    for index in range(len(decisions) - 1, -1, -1):
        decision = decisions[index]
        first, end = decision.first, decision.end
        expected = _expected(allowed + first, False, values + first, end - first)
        for row in range(first, end if learns else first):
            gain = values[row] - expected
            regret = _updated(regrets[row], gain, learning, values)
            propensities[row] = regret + gain  # First, so that `regrets` wins if they are one.
            regrets[row] = regret
        if learns and learning.lookahead:
            restrict(
                decisions[index : index + 1], propensities, squared, fixed, restricted, allowed
            )
            next_expected = _expected(allowed + first, False, values + first, end - first)
            expected += (next_expected - expected) * learning.lookahead
        values[decision.parent] += expected


@subroutine
def maximise(decisions: np.ndarray, fixed: Vectors, restricted: bool, values: Vectors) -> None:
    """Backs values up to the entries under a best response. Reads `fixed` only if `restricted`.

    This best response is for certificates: it is vectorised, works on the compact stored layout,
    and gives values only. `plans.respond` also gives the strategy, and `histories.respond` breaks
    exact ties as OpenSpiel does.
    """
    zero = filled(values, 0)
    lowest = filled(values, -math.inf)
    for decision in decisions[::-1]:
        best = lowest
        forced = zero
        slack = filled(values, 1)
        for row in range(decision.first, decision.end):
            value = values[row]
            if restricted:
                forced += max(fixed[row], zero) * value
                slack -= max(fixed[row], zero)
                value = where(fixed[row] > _IS_FIXED_ABOVE, lowest, value)
            best = max(value, best)
        values[decision.parent] += forced + slack * where(best > lowest, best, zero)
