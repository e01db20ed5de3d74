"""How a long run of the bounded rule, which has no proof, goes on as CFR+, which has one.

The run is *reviewed* whenever its iterations have doubled. Reviews depend on no limit or clock, so
neither does the iteration at which the rule changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spiel_kron.layout.storage import Piece, Stored
from spiel_kron.solvers.stopping import Check

METHOD = "cfr+"

_FIRST_REVIEW = 1000
# CFR+ tends to halve its exploitability from one review to the next. The rule must beat that.
_MOST_LEFT = 0.4


def next_review(iterations: int) -> int:
    """Returns the iteration of the first review after so many."""
    return _FIRST_REVIEW << (iterations // _FIRST_REVIEW).bit_length()


def is_due(iterations: int, checks: Sequence[Check]) -> bool:
    """Returns whether the run is at a review, and has gained too little since the one before."""
    if iterations <= _FIRST_REVIEW or next_review(iterations - 1) != iterations:
        return False
    found = {check.iterations: check.bounds.exploitability for check in checks}
    earlier = iterations // 2  # A run that an older release began may have no check there.
    return {earlier, iterations} <= found.keys() and found[iterations] > _MOST_LEFT * found[earlier]


@dataclass(frozen=True)
class PlainRegrets:
    """The regrets under which plain matching plays as the bounded rule does under `squared`.

    They are R² / (2 Σ R). At that scale a gain also moves a mixed strategy about as far as it did.
    """

    squared: Stored

    def __getitem__(self, piece: Piece) -> np.ndarray:
        skeleton = self.squared.layout.form.skeletons[piece.player]
        regrets = self.squared[piece]
        _, firsts, decisions = np.unique(
            skeleton.decision_of[piece.sequences], return_index=True, return_inverse=True
        )
        totals = np.add.reduceat(regrets, firsts, axis=1)[:, decisions]
        return regrets**2 / np.where(totals > 0, 2 * totals, 1)
