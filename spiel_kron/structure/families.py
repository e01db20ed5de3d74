"""Groups a round's terms: showdowns and folds over the same hands are packed and swept together."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spiel_kron.kernels.tables import COMPATIBLE, EXPLICIT, RANKED
from spiel_kron.structure.rounds import CardStack, Round, RoundTerm, Stack


def power_of_two_above(size: ArrayLike) -> np.ndarray:
    return np.ldexp(1.0, np.frexp(size)[1])


def unit_of(term: RoundTerm) -> float:
    return float(power_of_two_above(np.abs(term.skeleton_matrix.data).max(initial=0)))


@dataclass(eq=False)
class Family:
    terms: dict[int, RoundTerm]  # by kind

    @property
    def stack(self) -> Stack:
        """With strengths, if any term has them."""
        return self.terms[min(self.terms)].stack

    @functools.cached_property
    def unit(self) -> float:
        """What payoffs are counted in, to keep them near 1."""
        return max(map(unit_of, self.terms.values()))

    def payoffs(self, term: RoundTerm) -> np.ndarray:
        """[player, terminal]. The ranked sweep sees wins from the player's own side already."""
        return np.outer([1, 1 if term.is_ranked else -1], term.skeleton_matrix.data / self.unit)

    def takes(self, kind: int, stack: Stack) -> bool:
        own = self.stack
        return (
            kind not in self.terms
            and isinstance(own, CardStack)
            and isinstance(stack, CardStack)
            and own.has_hands_of(stack)
        )


def families_of(stage: Round, *, share_tiles: bool) -> list[Family]:
    families: list[Family] = []
    for term in stage.terms:
        kind = EXPLICIT
        if isinstance(term.stack, CardStack):
            kind = RANKED if term.is_ranked else COMPATIBLE
        if share_tiles and families and families[-1].takes(kind, term.stack):
            families[-1].terms[kind] = term
        else:
            families.append(Family({kind: term}))
    return families
