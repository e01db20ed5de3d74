"""How a long run of the bounded rule, which has no proof, goes on as CFR+, which has one.

That is decided at *milestones*, where its iterations have doubled. Those depend on no limit or
clock, so neither does the iteration at which the rule changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spiel_kron.layout.storage import Piece, Stored
from spiel_kron.solvers.stopping import Check

METHOD = "cfr+"

_FIRST_MILESTONE = 1000
# The rule tends to halve its exploitability from one milestone to the next. With more left, it
# has stopped gaining.
_MOST_LEFT = 0.7
# From here on CFR+ does better on most small games, and little worse on large ones.
_LAST_MILESTONE = 8000
# CFR+ does not bound its steps, so it starts with this many times a decision's regrets.
_INERTIA = 4
# It also adds this share of the hand's largest on the board, or rare decisions would flip.
_FLOOR = 0.03


def next_milestone(iterations: int) -> int:
    """Returns the iteration of the first milestone after so many."""
    return _FIRST_MILESTONE << (iterations // _FIRST_MILESTONE).bit_length()


def is_due(iterations: int, checks: Sequence[Check]) -> bool:
    """Returns whether the run is at its last milestone, or at one with too little gained."""
    if iterations <= _FIRST_MILESTONE or next_milestone(iterations - 1) != iterations:
        return False
    if iterations >= _LAST_MILESTONE:
        return True
    found = {check.iterations: check.bounds.exploitability for check in checks}
    earlier = iterations // 2  # A run that an older release began may have no check there.
    return {earlier, iterations} <= found.keys() and found[iterations] > _MOST_LEFT * found[earlier]


@dataclass(frozen=True)
class WarmStart:
    """Regrets under which CFR+ plays the average strategy so far, and leaves it slowly.

    The average is far nearer to an equilibrium than the latest strategy is. The idea is from Brown
    and Sandholm, "Strategy-based warm starting for regret minimization in games" (AAAI 2016).
    """

    regrets: Stored
    average: Stored

    def __getitem__(self, piece: Piece) -> np.ndarray:
        skeleton = self.regrets.layout.form.skeletons[piece.player]
        _, firsts, decisions = np.unique(
            skeleton.decision_of[piece.sequences], return_index=True, return_inverse=True
        )
        average = self.average[piece]
        held, reach = (
            np.add.reduceat(numbers, firsts, axis=1)[:, decisions]
            for numbers in (self.regrets[piece], average)
        )
        total = _INERTIA * held + _FLOOR * held.max(axis=1, keepdims=True, initial=0)
        return total * (average / np.where(reach > 0, reach, 1))
