"""Passes over a block's decisions for one chunk of hands, with the hands in the lanes.

Every view is indexed by row. A strategy is never stored: it is regret matching on `propensities`.
To back values up is to add each decision's value to its parent's row, last decisions first. A
*gain* is one iteration's regret.

Under the `bounded` rule no regret is negative, and play follows their squares.
`solvers.rules.BoundedRule` explains it.

Most decisions have two to four actions. Those get separate calls, with a constant count, so that
the compiler drops the loops and keeps the propensities in registers. For that, `descend` and
`learn` index no view themselves, which would keep their loops rolled: see `vectors`.
"""

import math
from typing import NamedTuple

import numpy as np

from spiel_kron.kernels.cfr.tables import FREE, LEAST_REGRET, NO_AVERAGING
from spiel_kron.kernels.runtime.compiling import inlined, subroutine
from spiel_kron.kernels.simd.vectors import Vector, Vectors, filled, least_divisor, prefetch, where

_ROWS_AHEAD = 160  # how far ahead to prefetch the state
_BELOW_ANY_VALUE = -1e30  # but finite, so that it can be subtracted from itself
IS_FIXED_ABOVE = FREE / 2  # between FREE and any probability, as vectors compare only by `>`

# NumPy's constants, since Numba would compile a function once more for each plain one.
_TWO, _THREE, _FOUR = np.arange(2, 5, dtype=np.int64)
PLAIN = np.False_  # These two are values of the argument `bounded`.
_BOUNDED = np.True_


class Learning(NamedTuple):
    """The factors of one regret update. `tables.STEP` explains them."""

    positive: float
    negative: float
    step_limit: float
    optimism: float
    lookahead: float


@inlined
def size_of(propensity: Vector, bounded: bool) -> Vector:
    """Returns what an action's probability is in proportion to."""
    if bounded:  # The small addend makes play uniform where there are no regrets, with no test.
        return propensity * propensity + LEAST_REGRET**2
    return max(propensity, -0.0)  # With +0.0, LLVM would make two instructions of one.


@inlined
def _matching(propensities: Vectors, count: int, bounded: bool) -> tuple[Vector, Vector]:
    """Returns the floor and the total of regret matching at a decision of `count` actions.

    An action's probability is its `size_of` plus the floor, over the total. The floor is 0, or 1
    where no size is positive, which makes play uniform.
    """
    nothing = filled(propensities, -0.0)  # Adding −0 compiles to nothing.
    total = nothing
    for action in range(count):
        prefetch(propensities, action + _ROWS_AHEAD)
        total += size_of(propensities[action], bounded)
    if bounded:
        return nothing, total
    floor = where(total > least_divisor(propensities), filled(propensities, 0), 1)
    return floor, total + floor * count


@inlined
def least_of(fixed: Vector) -> Vector:
    """Returns the probability that an action is sure to get."""
    return max(fixed, fixed * -1 + FREE)


@subroutine
def take_out_floors(first: int, end: int, fixed: Vectors, shares: Vectors) -> Vector:
    """Turns the free actions' shares of a plan, which has their floors, into shares of the leeway.

    Returns:
        The probability of the free actions together.
    """
    zero = filled(shares, 0)
    together = filled(shares, 1)
    floors = zero
    for row in range(first, end):
        together -= max(fixed[row], zero)
        floors += where(fixed[row] > IS_FIXED_ABOVE, zero, least_of(fixed[row]))
    total = zero
    for row in range(first, end):
        total += max(shares[row] * together - least_of(fixed[row]), zero)
    has_floors = min(floors, total) > least_divisor(shares)
    for row in range(first, end):
        beyond = max(shares[row] * together - least_of(fixed[row]), zero)
        shares[row] = where(has_floors, beyond / total, shares[row])
    return together


@subroutine
def restrict(
    decisions: np.ndarray,
    propensities: Vectors,
    bounded: bool,
    fixed: Vectors,
    restricted: bool,
    is_plan: bool,
    allowed: Vectors,
) -> None:
    """Writes to `allowed` the free actions' propensities, which need no more squaring.

    If `restricted`, they are shares that add up to 1, and a fixed action's is 0. Otherwise `fixed`
    is not read. `is_plan` says that the propensities are an average, and not regrets.
    """
    zero = filled(allowed, 0)
    one = filled(allowed, 1)
    for decision in decisions:
        for row in range(decision.first, decision.end):
            allowed[row] = size_of(propensities[row], bounded)
        if not restricted:
            continue
        total = zero
        free_actions = zero
        for row in range(decision.first, decision.end):
            is_fixed = fixed[row] > IS_FIXED_ABOVE
            total += where(is_fixed, zero, allowed[row])
            free_actions += where(is_fixed, zero, one)
        matched = total > least_divisor(allowed)
        floor = where(matched, zero, one)
        total = where(matched, total, free_actions)
        for row in range(decision.first, decision.end):
            allowed[row] = where(
                fixed[row] > IS_FIXED_ABOVE, zero, max(allowed[row], floor) / total
            )
        if is_plan:
            take_out_floors(decision.first, decision.end, fixed, allowed)


@subroutine
def add_fixed(decisions: np.ndarray, fixed: Vectors, allowed: Vectors) -> None:
    """Turns the shares that `restrict` wrote into probabilities, of what the fixed ones leave."""
    for decision in decisions:
        leeway = filled(allowed, 1)
        for row in range(decision.first, decision.end):
            leeway -= least_of(fixed[row])
        for row in range(decision.first, decision.end):
            allowed[row] = least_of(fixed[row]) + allowed[row] * max(leeway, 0)


@inlined
def with_fixed(first: int, end: int, fixed: Vectors, values: Vectors, free: Vector) -> Vector:
    """Returns a decision's value, given that of its `free` part."""
    forced = filled(values, 0)
    leeway = filled(values, 1)
    for row in range(first, end):
        forced += least_of(fixed[row]) * values[row]
        leeway -= least_of(fixed[row])
    return forced + max(leeway, 0) * free


@inlined
def _share_out(
    decision: np.recarray,
    count: int,
    propensities: Vectors,
    bounded: bool,
    plan: Vectors,
    average: Vectors,
    decay: float,
) -> None:
    """Divides a decision's reach among its `count` actions, by regret matching."""
    reach = plan[decision.parent]
    propensities = propensities + decision.first
    plan = plan + decision.first
    average = average + decision.first
    floor, total = _matching(propensities, count, bounded)
    for action in range(count):
        share = (size_of(propensities[action], bounded) + floor) / total * reach
        plan[action] = share
        if decay != NO_AVERAGING:
            prefetch(average, action + _ROWS_AHEAD)
            average[action] = average[action] * decay + share


@inlined
def _descend(
    decisions: np.ndarray,
    propensities: Vectors,
    bounded: bool,
    plan: Vectors,
    average: Vectors,
    decay: float,
) -> None:
    for decision in decisions:
        count = decision.end - decision.first
        if count == 2:
            _share_out(decision, _TWO, propensities, bounded, plan, average, decay)
        elif count == 3:
            _share_out(decision, _THREE, propensities, bounded, plan, average, decay)
        elif count == 4:
            _share_out(decision, _FOUR, propensities, bounded, plan, average, decay)
        else:
            _share_out(decision, count, propensities, bounded, plan, average, decay)


@subroutine
def descend(
    decisions: np.ndarray,
    propensities: Vectors,
    bounded: bool,
    plan: Vectors,
    average: Vectors,
    decay: float,
) -> None:
    """Extends the entries' realization plan to the other rows, and averages it with `decay`."""
    if bounded:  # Apart, so that each is compiled without the test.
        _descend(decisions, propensities, bounded, plan, average, decay)
    else:
        _descend(decisions, propensities, bounded, plan, average, decay)


@inlined
def expected_value(propensities: Vectors, bounded: bool, values: Vectors, count: int) -> Vector:
    """Returns the value of a decision of `count` actions, under regret matching."""
    floor, total = _matching(propensities, count, bounded)
    expected = filled(values, -0.0)
    for action in range(count):  # Dividing first keeps a small size times a small value in range.
        expected += (size_of(propensities[action], bounded) + floor) / total * values[action]
    return expected


@inlined
def discounted(regret: Vector, learning: Learning, view: Vectors) -> Vector:
    return regret * where(regret > 0, filled(view, learning.positive), learning.negative)


@inlined
def _bounded_step(
    expected: Vector, best: Vector, held: Vector, learning: Learning
) -> tuple[Vector, Vector, Vector]:
    """Sizes the bounded rule's step at a decision, whose regrets sum to `held`.

    Returns:
        The factor on its regrets, what an action must be worth to gain, and the value to pass up.
    """
    # Rounding can put `expected` above `best`, which would drain a pure strategy's regret.
    baseline = min(expected, best)
    best_gain = best - baseline
    of_limit = best_gain / (held * learning.step_limit + LEAST_REGRET)
    return (
        max(of_limit, learning.positive),
        baseline - best_gain * learning.optimism,
        expected + best_gain * learning.lookahead * min(of_limit, 1),
    )


@inlined
def _learn_discounted(count: int, regrets: Vectors, values: Vectors, learning: Learning) -> Vector:
    """Adds the gains to a decision's regrets and discounts them. Returns the decision's value."""
    expected = expected_value(regrets, PLAIN, values, count)
    for action in range(count):
        gain = values[action] - expected
        regrets[action] = discounted(regrets[action] + gain, learning, values)
    return expected


@inlined
def _learn_bounded(count: int, regrets: Vectors, values: Vectors, learning: Learning) -> Vector:
    """Scales a decision's regrets and adds the gains. Returns the decision's value."""
    expected = expected_value(regrets, _BOUNDED, values, count)
    held = filled(values, -0.0)
    best = values[0]
    for action in range(count):
        held += regrets[action]
        best = max(values[action], best)
    factor, baseline, value = _bounded_step(expected, best, held, learning)
    for action in range(count):
        regrets[action] = max(regrets[action] * factor + (values[action] - baseline), -0.0)
    return value


@inlined
def _learn_at(
    decision: np.recarray,
    count: int,
    regrets: Vectors,
    bounded: bool,
    values: Vectors,
    learning: Learning,
) -> None:
    """Updates the regrets of a decision of `count` actions, and backs up its value."""
    first = decision.first
    if bounded:
        values[decision.parent] += _learn_bounded(count, regrets + first, values + first, learning)
    else:
        values[decision.parent] += _learn_discounted(
            count, regrets + first, values + first, learning
        )


@subroutine
def learn(
    decisions: np.ndarray, regrets: Vectors, bounded: bool, values: Vectors, learning: Learning
) -> None:
    """Backs values up to the entries, and updates the regrets."""
    for decision in decisions[::-1]:
        count = decision.end - decision.first
        if count == 2:
            _learn_at(decision, _TWO, regrets, bounded, values, learning)
        elif count == 3:
            _learn_at(decision, _THREE, regrets, bounded, values, learning)
        elif count == 4:
            _learn_at(decision, _FOUR, regrets, bounded, values, learning)
        else:
            _learn_at(decision, count, regrets, bounded, values, learning)


@inlined
def add_gain(
    row: int,
    held: Vector,
    gain: Vector,
    propensities: Vectors,
    regrets: Vectors,
    learning: Learning,
) -> None:
    """Discounts what is held plus a gain into a regret. The propensity gets the gain once more."""
    regret = discounted(held + gain, learning, regrets)
    propensities[row] = regret + gain  # First, so that `regrets` wins if they are one.
    regrets[row] = regret


@subroutine
def follow(
    decisions: np.ndarray,
    propensities: Vectors,
    bounded: bool,
    fixed: Vectors,
    restricted: bool,
    is_plan: bool,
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
    restrict(decisions, propensities, bounded, fixed, restricted, is_plan, allowed)
    zero = filled(values, 0)
    for decision in decisions[::-1]:
        first, end = decision.first, decision.end
        expected = expected_value(allowed + first, PLAIN, values + first, end - first)
        if learns and bounded:  # Here that means `restricted`, and fixed actions keep no regret.
            best = filled(values, _BELOW_ANY_VALUE)
            held = zero
            for row in range(first, end):
                is_fixed = fixed[row] > IS_FIXED_ABOVE
                best = max(where(is_fixed, best, values[row]), best)
                held += where(is_fixed, zero, regrets[row])
            factor, baseline, expected = _bounded_step(expected, best, held, learning)
            for row in range(first, end):
                regret = max(regrets[row] * factor + (values[row] - baseline), zero)
                regrets[row] = where(fixed[row] > IS_FIXED_ABOVE, zero, regret)
        elif learns:
            for row in range(first, end):
                add_gain(row, regrets[row], values[row] - expected, propensities, regrets, learning)
        if restricted:
            expected = with_fixed(first, end, fixed, values, expected)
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
        for row in range(decision.first, decision.end):
            value = values[row]
            if restricted:
                value = where(fixed[row] > IS_FIXED_ABOVE, lowest, value)
            best = max(value, best)
        best = where(best > lowest, best, zero)
        if restricted:
            best = with_fixed(decision.first, decision.end, fixed, values, best)
        values[decision.parent] += best
