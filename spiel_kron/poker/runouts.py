"""The public cards that can still come, and the exchanges of suits that change nothing."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from spiel_kron.poker import cards
from spiel_kron.poker.cards import HAND_CARDS, HAND_OF
from spiel_kron.structure.rounds import Symmetries

_HOLE_CARDS = 4


class Runouts:
    """`dealt[street]` is [board, card]: every order in which cards can reach that street."""

    def __init__(self, board: tuple[int, ...], deck: cards.Deck) -> None:
        self._board, self._suits = board, deck.num_suits
        self.unseen = sorted(set(deck.cards) - set(board))
        self.dealt = [
            np.array(list(itertools.permutations(self.unseen, street)), np.int64)
            for street in range(cards.FULL_BOARD - len(board) + 1)
        ]

    @functools.cached_property
    def _numbers(self) -> dict[tuple[int, ...], int]:
        return {tuple(row): n for rows in self.dealt for n, row in enumerate(rows.tolist())}

    def number(self, dealt: Sequence[int]) -> int:
        """Of a board, among those of its street."""
        return self._numbers[tuple(dealt)]

    def parents(self, street: int) -> np.ndarray:
        return np.arange(len(self.dealt[street])) // (len(self.unseen) - street + 1)

    def chance(self, street: int) -> float:
        """Of a board that misses both players' hands."""
        return 1 / np.prod(len(self.unseen) - _HOLE_CARDS - np.arange(street))

    def live(self, street: int, hands: np.ndarray) -> np.ndarray:
        """[board, hand]: whether the hand misses the cards that were dealt."""
        return cards.missing(self.dealt[street], hands)

    def boards(self, street: int) -> np.ndarray:
        """[board, card], with the spot's own cards first."""
        dealt = self.dealt[street]
        return np.hstack([np.tile(self._board, (len(dealt), 1)), dealt])

    def symmetries(self, weights: Sequence[np.ndarray], streets: int) -> Symmetries | None:
        """The exchanges of suits that leave the board and both ranges exactly as they are."""
        ranks, suits = np.divmod(np.arange(len(cards.CARD_NAMES)), len(cards.SUITS))
        found = []
        for order in itertools.permutations(range(self._suits)):
            images = 4 * ranks + np.array([*order, *range(self._suits, len(cards.SUITS))])[suits]
            if set(images[list(self._board)].tolist()) == set(self._board):
                hands = HAND_OF[tuple(images[HAND_CARDS.T])]
                if all((own[hands] == own).all() for own in weights):
                    found.append((images, hands))
        if len(found) == 1:
            return None
        held = [np.flatnonzero(own) for own in weights]
        return Symmetries(
            tuple(np.array([own.searchsorted(hands[own]) for _, hands in found]) for own in held),
            tuple(
                np.array([list(map(self.number, images[dealt].tolist())) for images, _ in found])
                for dealt in self.dealt[:streets]
            ),
        )
