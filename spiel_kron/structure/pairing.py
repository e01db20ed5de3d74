"""Pairs each term of showdowns with the term of folds that is over the same hands.

The two read the same reach, and the sums that a fold needs are the last of a showdown's running
sums. So the kernel sweeps a pair together, and the technique `cards` gives it one set of unknowns.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spiel_kron.structure.hand_matrices import TOLERANCE, CardMatrix


class Folds(NamedTuple):
    """The folds that go with some showdowns."""

    term: int
    scale: float  # the folds' weights of a pair of hands, over the showdowns'


def _scale_between(folds: CardMatrix, showdowns: CardMatrix, tolerance: float) -> float | None:
    """Returns the folds' weight of a pair of hands over the showdowns', or None.

    None means that the two matrices differ in more than scale and strengths.
    """
    if folds is showdowns:
        return 1.0
    scale = 1.0
    for one, other in zip(folds.hands, showdowns.hands, strict=True):
        ratio = one.weights.max() / (other.weights.max() or 1)
        is_multiple = np.allclose(one.weights, ratio * other.weights, rtol=tolerance, atol=0)
        if not (is_multiple and np.array_equal(one.cards, other.cards)):
            return None
        scale *= ratio
    return scale


def _heaviest(matrix: CardMatrix) -> list[float]:
    """Returns each player's largest weight."""
    return [float(side.weights.max()) for side in matrix.hands]


def pair_folds_with_showdowns(
    folds: Mapping[int, CardMatrix], showdowns: Mapping[int, CardMatrix], *, exactly: bool
) -> dict[int, Folds]:
    """Gives each term of showdowns the first free term of folds that fits it, if any does.

    Args:
        folds: The hand matrices of the folds, by the numbers of their terms.
        showdowns: Those of the showdowns, likewise.
        exactly: Whether the weights must be equal, and not only in proportion.

    Returns:
        The folds of each term of showdowns that has some, by the number of that term.
    """
    free = {term: _heaviest(matrix) for term, matrix in folds.items()}
    pairs = {}
    for showdown, matrix in showdowns.items():
        heaviest = _heaviest(matrix)
        for fold in free:
            if exactly and free[fold] != heaviest:
                continue
            if scale := _scale_between(folds[fold], matrix, 0 if exactly else TOLERANCE):
                pairs[showdown] = Folds(fold, scale)
                del free[fold]
                break
    return pairs
