"""Pushes one player's strategy to a vertex, and loses nothing on the way.

This is purification as in linear programming: the result still mixes some actions.

Fix a pure best response to the strategy. The plans to which it is still a best response form a
polytope, the *cell*, in which the player's guarantee is linear. A cell's *margins* are at least 0:
the reach of each action in play, and what the opponent would lose by each other action. A push goes
uphill until it uses up a margin, and later pushes keep that one at 0. Each takes away a dimension,
so the last ends at a vertex of the cell, which is a vertex of the linear program too.

This is the first half of a crossover (Megiddo, 1991). It needs only products with A, where HiGHS
would need a row for every margin. It never leaves the cell, so it must start within the target.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from spiel_kron.solvers.barrier.threads import serial_blas
from spiel_kron.solvers.judge import Judge, Strategy
from spiel_kron.solvers.lp.restriction import free_actions
from spiel_kron.structure.treeplex import Treeplex

# Margins and directions are scaled to about 1. A margin that falls more slowly counts as constant.
_LEAST_RATE = 1e-11
# Margins this close count as equal, so that the one that falls faster is used up first.
_ROUNDING = 1e-16
# A reach that ran out along with another margin is left with less than this.
_NO_REACH = 1e-14
# A lighter hand counts as this share of the heaviest, or its whole reach would be rounding.
_LEAST_WEIGHT = 1e-4
# So many pushes share one pass over the directions that are left.
_PUSHES_AT_ONCE = 128


def mixed_actions(judge: Judge, player: int, behaviour: np.ndarray) -> np.ndarray:
    """Returns a mask of the free actions that are ever taken, but for each decision's likeliest."""
    strategies = judge.sets[player]
    is_taken = strategies.plan(behaviour).reshape(behaviour.shape) > 0
    is_taken[:, 0] = False
    return is_taken & free_actions(judge.form, player) & ~strategies.likeliest(behaviour)


def _deviations(treeplex: Treeplex, behaviour: np.ndarray, actions: np.ndarray) -> sparse.csr_array:
    """Returns how a plan changes when a unit of reach takes an action, and then plays as before.

    Args:
        treeplex: The player's skeleton.
        behaviour: [hand, sequence]: the play that it deviates from.
        actions: [hand, sequence]: a mask of the actions. Each gets a row, which is a flat plan.
    """
    flat = np.arange(behaviour.size).reshape(behaviour.shape)
    parents = flat[:, treeplex.parent_of]
    decisions = flat[:, :1] + treeplex.decision_of
    is_played = behaviour > 0
    is_played[:, 0] = False

    def play_from(sources: np.ndarray) -> sparse.csr_array:
        places = sources[is_played], flat[is_played]
        return sparse.csr_array((behaviour[is_played], places), (behaviour.size,) * 2)

    taken = sparse.eye_array(behaviour.size, format="csr")[flat[actions]]
    total = changes = taken - play_from(decisions)[decisions[actions]]
    onward = play_from(parents)
    while changes.nnz:
        changes = changes @ onward
        total = total + changes
    return total


class _Cell:
    """A plan in its cell, where each of its `mixed_actions` has a coordinate.

    A coordinate is the action's reach times its hand's weight. The player's own margins come first.
    """

    def __init__(self, judge: Judge, player: int, behaviour: np.ndarray) -> None:
        form = judge.form
        opponent = 1 - player
        own = judge.sets[player]
        other = judge.sets[opponent]
        self._provider = judge.provider
        self._player = player
        self._start = own.plan(behaviour)

        stakes = form.stakes(player)
        by_hand = np.maximum(stakes / (stakes.max() or 1), _LEAST_WEIGHT)
        weights = by_hand.repeat(form.sequences[player])
        mixed = mixed_actions(judge, player, behaviour)
        moves = _deviations(form.treeplexes[player], own.greedy(behaviour), mixed)
        self._moves = (sparse.diags_array(1 / weights[mixed.ravel()]) @ moves).T.tocsc()
        self._moving = np.unique(self._moves.indices)
        self._reach = (sparse.diags_array(weights) @ self._moves).tocsr()[self._moving]

        payoffs = judge.provider.gradient(opponent, self._start)
        values = other.best_response(payoffs).values
        reply = other.greedy(values)
        others = free_actions(form, opponent) & ~other.likeliest(values)
        others[:, 0] = False
        at_stake = form.stakes(opponent)[np.nonzero(others)[0]]
        scales = sparse.diags_array(-1 / np.where(at_stake > 0, at_stake, 1))
        self._losses = scales @ _deviations(form.treeplexes[opponent], reply, others)

        self._uphill = judge.provider.gradient(player, other.plan(reply)) @ self._moves
        self._margins = np.append((weights * self._start)[self._moving], self._losses @ payoffs)
        self.dimensions = len(self._uphill)
        self._moved = np.zeros(self.dimensions)
        self._used_up: list[int] = []

    def _rates(self, direction: np.ndarray) -> np.ndarray:
        """Computes how fast each margin grows along a direction."""
        payoffs = self._provider.gradient(1 - self._player, self._moves @ direction)
        return np.append(self._reach @ direction, self._losses @ payoffs)

    def _gradient(self, margin: int) -> np.ndarray:
        if margin < len(self._moving):
            return self._reach[[margin]].toarray()[0]
        loss = self._losses[[margin - len(self._moving)]].toarray()[0]
        return -self._provider.gradient(self._player, loss) @ self._moves

    def push(self, line: np.ndarray) -> np.ndarray:
        """Goes uphill along a line until a margin is used up. Returns that margin's gradient."""
        direction = line / np.copysign(linalg.norm(line), line @ self._uphill)
        rates = self._rates(direction)
        falling = np.flatnonzero(rates < -_LEAST_RATE)
        left = self._margins[falling].clip(0)
        first = np.argmin((left + _ROUNDING) / -rates[falling])
        length = left[first] / -rates[falling[first]]
        self._moved += length * direction
        self._margins += length * rates
        self._used_up.append(falling[first])
        self._margins[self._used_up] = 0  # Or rounding would build up in them.
        return self._gradient(falling[first])

    def plan(self) -> np.ndarray:
        plan = self._start + self._moves @ self._moved
        plan[self._moving[self._margins[: len(self._moving)] < _NO_REACH]] = 0
        return plan


def _push_along(cell: _Cell, lines: np.ndarray, tick: Callable[[], None]) -> np.ndarray:
    """Pushes within the span of some rows until none is left. Returns the margins' gradients."""
    gradients = []
    while len(lines):
        tick()
        gradients.append(cell.push(lines[0]))
        rates = lines @ gradients[-1]
        pivot = np.argmax(np.abs(rates))
        lines = np.delete(lines - np.outer(rates / rates[pivot], lines[pivot]), pivot, axis=0)
    return np.array(gradients)


def _perpendicular(basis: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Returns orthonormal columns for the part of a basis's span that is perpendicular to rows.

    The basis is overwritten.
    """
    (reflectors, scales), _ = linalg.qr((rows @ basis).T, mode="raw")
    workspace = _PUSHES_AT_ONCE * (len(basis) + _PUSHES_AT_ONCE)
    turned, _, _ = linalg.lapack.dormqr("R", "N", reflectors, scales, basis, workspace, True)
    return turned[:, len(rows) :]


def purified(
    judge: Judge, player: int, behaviour: np.ndarray, tick: Callable[[], None]
) -> Strategy:
    """Finds a vertex that guarantees as much as a behaviour does, and adds no action to it.

    For n `mixed_actions` it keeps n² numbers, and calls `tick` n times.
    """
    cell = _Cell(judge, player, behaviour)
    basis = np.eye(cell.dimensions, order="F")  # of the directions that are left
    with serial_blas():  # Its threads would change the rounding, and so perhaps the vertex.
        while basis.size:
            basis = _perpendicular(basis, _push_along(cell, basis[:, :_PUSHES_AT_ONCE].T, tick))
    return judge.certified(player, cell.plan())
