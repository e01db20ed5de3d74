"""Measures one player's frequencies, or *tilts* its strategy until they are met.

A frequency depends on the range that comes to its decision. So the kernel follows a `Route`: the
decisions that have frequencies, and the player's own that lead to them, from the top down.

A tilt of t multiplies each hand's odds on the counted actions by e^t. So hands that mix change
first, and a tilt of −t undoes it. The frequency grows with t, and Newton's method finds it.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from spiel_kron.kernels.cfr.chunks import state_at
from spiel_kron.kernels.cfr.decisions import IS_FIXED_ABOVE, least_of, size_of, take_out_floors
from spiel_kron.kernels.cfr.locks import locks_of
from spiel_kron.kernels.cfr.tables import FREE, LockTables, Tables, record
from spiel_kron.kernels.runtime.compiling import inlined, kernel, subroutine
from spiel_kron.kernels.simd.denormals import start_flushing, stop_flushing
from spiel_kron.kernels.simd.vectors import (
    Vector,
    Vectors,
    Zero,
    filled,
    least_divisor,
    prefetch,
    sum_of_lanes,
    vectors,
    where,
)

# What to do at a decision that has frequencies.
PASS = 0  # nothing
MEASURE = 1
FIT = 2  # find the tilts that meet them, and apply those
UNDO = 3  # take back the tilts of the findings

# The `first_child` of a stop that leads to no other.
LAST = -1

# A decision on a route. Its reach, and that of its actions, are rows of `Walk.reach`.
STOP = record(
    "i8",
    "block",  # an index into `Tables.blocks`
    "decision",  # an index into `Tables.decisions`
    "parent",  # the row of the sequence that leads to it
    "first_child",  # the row of its first action, or LAST
)

# A sequence whose reach passes from one round to the next.
HANDOVER = record("i8", "earlier", "later")

# What is found of one frequency.
FINDING = record(
    "f8",
    "weight",  # of the range that comes to its decision
    "excess",  # of the weight that takes the counted actions, over the frequency's share
    "tilt",  # the one that FIT applied
)

# Before a fit, every free action gets this share, so that a tilt can bring any hand to it.
_FAINT = 1e-12
_MOST_TILT = 60.0
# A fit may miss by this share of the range.
_TOLERANCE = 1e-10
_MOST_STEPS = 100
# Several frequencies at one decision are fitted in turn, up to this often.
_MOST_TURNS = 500
_CHUNKS_AHEAD = 4


class Route(NamedTuple):
    """One player's stops and handovers, round by round."""

    player: int
    stops: np.ndarray  # STOP, parents first
    first_stops: np.ndarray  # [round + 1]
    handovers: np.ndarray  # HANDOVER
    first_handovers: np.ndarray  # [round + 1]


class Walk(NamedTuple):
    """One thread's scratch space. Each row of its arrays has room for every chunk."""

    reach: np.ndarray  # [row][slot]; row 0 is the empty sequence's, and holds 1
    shares: np.ndarray  # [chunk][action]: what one stop's free actions get of the leeway
    least: np.ndarray  # [chunk][action]: the probabilities that its actions are sure to get
    sums: np.ndarray  # [chunk][SUMS]


# A chunk's sums: the propensity of a certain action, and the leeway of its free actions. For one
# frequency: the leeway times its part in the range, and the shares that are counted and not.
_TOTAL, _LEEWAY, _MASS, _INSIDE, _OUTSIDE, SUMS = range(6)


class _Stop(NamedTuple):
    """The stop at hand, as it lies in a `Walk`."""

    chunks: int
    actions: int
    reach: Vectors
    shares: Vectors
    least: Vectors
    sums: Vectors


@subroutine
def _load(
    at: _Stop,
    stored: Vectors,
    stride: int,
    bounded: bool,
    fixed: Vectors,
    restricted: bool,
    is_plan: bool,
    faint: float,
) -> None:
    """Works out a stop's strategy by regret matching. Chunks lie `stride` apart in `stored`."""
    zero = filled(at.shares, 0)
    one = filled(at.shares, 1)
    free = filled(at.shares, FREE)
    for chunk in range(at.chunks):
        first = chunk * at.actions
        total = free_actions = zero
        leeway = one
        for action in range(at.actions):
            prefetch(stored, (chunk + _CHUNKS_AHEAD) * stride + action)
            given = fixed[first + action] if restricted else free
            size = size_of(stored[chunk * stride + action], bounded)
            at.shares[first + action] = where(given > IS_FIXED_ABOVE, zero, size)
            at.least[first + action] = least_of(given)
            total += at.shares[first + action]
            free_actions += where(given > IS_FIXED_ABOVE, zero, one)
            leeway -= least_of(given)
        matched = total > least_divisor(at.shares)
        floor = where(matched, zero, one)
        inverse = one / where(matched, total, max(free_actions, one))
        for row in range(first, first + at.actions):
            is_fixed = (fixed[row] if restricted else free) > IS_FIXED_ABOVE
            at.shares[row] = where(is_fixed, zero, (at.shares[row] + floor) * inverse)
        if restricted and is_plan:
            together = take_out_floors(first, first + at.actions, fixed, at.shares)
            total = where(together > least_divisor(at.shares), total / together, zero)
        for row in range(first, first + at.actions if faint else first):
            is_fixed = (fixed[row] if restricted else free) > IS_FIXED_ABOVE
            at.shares[row] = where(is_fixed, zero, max(at.shares[row], faint))
        at.sums[SUMS * chunk + _TOTAL] = total
        at.sums[SUMS * chunk + _LEEWAY] = max(leeway, zero)


@subroutine
def _weigh(at: _Stop, weights: Vectors, counted: np.ndarray) -> tuple[float, float, float]:
    """Fills in the sums for one frequency.

    Returns:
        The range's weight, how much of it is sure to be counted, and how much more is.
    """
    zero = filled(at.shares, 0)
    total = sure = more = zero
    for chunk in range(at.chunks):
        least = inside = outside = zero
        for action in range(at.actions):
            row = chunk * at.actions + action
            if counted[action]:
                least += at.least[row]
                inside += at.shares[row]
            else:
                outside += at.shares[row]
        weight = weights[2 * chunk] * at.reach[chunk]
        sums = at.sums + SUMS * chunk
        sums[_MASS] = weight * sums[_LEEWAY]
        sums[_INSIDE] = inside
        sums[_OUTSIDE] = outside
        total += weight
        sure += weight * least
        more += sums[_MASS] * inside
    return sum_of_lanes(total), sum_of_lanes(sure), sum_of_lanes(more)


@inlined
def _tilted_total(sums: Vectors, odds: float) -> Vector:
    """Returns the total of the tilted shares, or 1 for a hand that has no free action."""
    total = sums[_INSIDE] * odds + sums[_OUTSIDE]
    return where(total > 0, total, 1)


@subroutine
def _find_tilt(at: _Stop, wanted: float, tolerance: float) -> float:
    """Finds the tilt under which the free actions count for `wanted`, or as near as they can."""
    low = -_MOST_TILT
    high = _MOST_TILT
    tilt = 0.0
    for _ in range(_MOST_STEPS):
        amount = slope = filled(at.sums, 0)
        for chunk in range(at.chunks):
            sums = at.sums + SUMS * chunk
            total = _tilted_total(sums, math.exp(tilt))
            counted = sums[_MASS] * (sums[_INSIDE] * math.exp(tilt) / total)
            amount += counted
            slope += counted * (sums[_OUTSIDE] / total)
        error = wanted - sum_of_lanes(amount)
        if abs(error) <= tolerance or not sum_of_lanes(slope) > 0 or high - low <= _TOLERANCE:
            break
        low, high = (tilt, high) if error > 0 else (low, tilt)
        newton = tilt + error / sum_of_lanes(slope)
        tilt = newton if low < newton < high else (low + high) / 2
    return tilt


@subroutine
def _apply_tilt(at: _Stop, weights: Vectors, counted: np.ndarray, tilt: float) -> None:
    """Tilts the shares of the hands that a frequency binds, once it has been weighed."""
    odds = math.exp(tilt)
    for chunk in range(at.chunks):
        total = _tilted_total(at.sums + SUMS * chunk, odds)
        for action in range(at.actions):
            share = at.shares[chunk * at.actions + action]
            tilted = share * (odds if counted[action] else 1.0) / total
            at.shares[chunk * at.actions + action] = where(weights[2 * chunk] > 0, tilted, share)


@subroutine
def _attend(
    at: _Stop,
    locks: LockTables,
    frequencies: np.ndarray,
    task: int,
    findings: np.ndarray,
    zero: Zero,
) -> None:
    """Does a task with a stop's frequencies, and leaves its strategy in `at`."""
    for turn in range(_MOST_TURNS):
        has_tilted = False
        for frequency in frequencies:
            finding = findings[frequency.price]
            counted = locks.counted[frequency.counted : frequency.counted + at.actions]
            weights = vectors(locks.weights, zero) + frequency.weights
            weight, sure, more = _weigh(at, weights, counted)
            wanted = frequency.share * weight - sure
            finding.weight = weight
            finding.excess = more - wanted
            tilt = -finding.tilt if task == UNDO else 0.0
            if task == FIT:
                so_far = finding.tilt if turn else 0.0
                tilt = _find_tilt(at, wanted, _TOLERANCE * weight)
                finding.tilt = min(max(so_far + tilt, -_MOST_TILT), _MOST_TILT)
                tilt = finding.tilt - so_far
            if tilt:
                _apply_tilt(at, weights, counted, tilt)
                has_tilted |= abs(tilt) > _TOLERANCE
        if not (has_tilted and task == FIT):
            break


@subroutine
def _store(at: _Stop, stored: Vectors, stride: int) -> None:
    """Writes a stop's shares back, with each hand's total as it was. Fixed actions keep theirs."""
    for chunk in range(at.chunks):
        total = at.sums[SUMS * chunk + _TOTAL]
        leeway = at.sums[SUMS * chunk + _LEEWAY]
        for action in range(at.actions):
            share = at.shares[chunk * at.actions + action]
            row = chunk * stride + action
            probability = at.least[chunk * at.actions + action] + share * leeway
            stored[row] = where(share > 0, probability * total, stored[row])


@subroutine
def _pass_down(at: _Stop, children: Vectors, stride: int) -> None:
    """Writes the reach of a stop's actions, to rows that lie `stride` apart."""
    for chunk in range(at.chunks):
        leeway = at.sums[SUMS * chunk + _LEEWAY]
        for action in range(at.actions):
            row = chunk * at.actions + action
            probability = at.least[row] + at.shares[row] * leeway
            children[action * stride + chunk] = at.reach[chunk] * probability


@functools.partial(kernel, _nrt=False)
def follow_route(
    tables: Tables,
    locks: LockTables,
    route: Route,
    boards: np.ndarray,
    tasks: np.ndarray,
    propensities: np.ndarray,
    bounded: bool,
    is_plan: bool,
    walk: Walk,
    findings: np.ndarray,
    zero: Zero,
    flush_bits: int,
) -> None:
    """Makes every stop of a route on some boards.

    Args:
        tables: The game.
        locks: Its locks.
        route: The stops.
        boards: Kept boards, depth-first from the first round's.
        tasks: What to do on each. FIT and UNDO need float64, and are for an average.
        propensities: What play follows.
        bounded: Whether play follows their squares.
        is_plan: Whether they are an average.
        walk: Scratch space.
        findings: [price] FINDING, which is filled in.
        zero: A zero for each lane, in the precision to compute in.
        flush_bits: For `denormals.start_flushing`.
    """
    mode = start_flushing(flush_bits)
    lanes = len(zero)
    reach = vectors(walk.reach, zero)
    row_size = walk.reach.shape[1] // lanes
    scratch = vectors(walk.shares, zero), vectors(walk.least, zero), vectors(walk.sums, zero)
    for index, board in enumerate(boards):
        number = tables.boards[board].round
        side = tables.sides[board, route.player]
        slots = tables.parent_slots[side.parent_slots : side.parent_slots + side.chunks]
        for each in route.handovers[
            route.first_handovers[number] : route.first_handovers[number + 1]
        ]:
            for chunk in range(side.chunks):
                for lane in range(lanes):
                    earlier = walk.reach[each.earlier, slots[chunk, lane]]
                    walk.reach[each.later, chunk * lanes + lane] = earlier
        for stop in route.stops[route.first_stops[number] : route.first_stops[number + 1]]:
            part = tables.parts[stop.block, route.player]
            decision = tables.decisions[stop.decision]
            local = locks_of(tables, locks, board, stop.decision, stop.decision + 1)
            task = tasks[index] if len(local.frequencies) else PASS
            if stop.first_child == LAST and task == PASS:
                continue
            actions = decision.end - decision.first
            at = _Stop(side.chunks, actions, reach + stop.parent * row_size, *scratch)
            offset = state_at(side, part, 0) + decision.first
            stored = vectors(propensities, zero) + offset
            stride = part.rows - part.entries
            restricted = len(local.fixings) > 0
            fixed = vectors(locks.fixed, zero) + (local.fixings[0].fixed if restricted else 0)
            faint = _FAINT if task >= FIT else 0.0
            _load(at, stored, stride, bounded, fixed, restricted, is_plan, faint)
            if task != PASS:
                _attend(at, locks, local.frequencies, task, findings, zero)
            if task >= FIT:
                _store(at, stored, stride)
            if stop.first_child != LAST:
                _pass_down(at, reach + stop.first_child * row_size, row_size)
    stop_flushing(mode)
