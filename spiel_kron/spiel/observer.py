"""What a player of an endgame sees, as a string and as a tensor."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel

from spiel_kron.errors import InputError, quoted
from spiel_kron.poker.betting import Node
from spiel_kron.poker.cards import CARD_NAMES, HAND_CARDS, HAND_NAMES, card_names
from spiel_kron.poker.spot import Spot


def describe(
    spot: Spot, player: int, hands: Sequence[int], cards: Sequence[int], public: str | None
) -> str:
    private = " ".join([f"p{player}", *(HAND_NAMES[hand] for hand in hands)])
    if public is None:
        return private
    return f"{private} [{card_names([*spot.board, *cards])}] {public}".rstrip()


class EndgameObserver:
    """With perfect recall it shows the line of betting; without, only the chips in the pot."""

    def __init__(self, spot: Spot, kind: pyspiel.IIGObservationType, params: Any) -> None:
        if params:
            raise InputError(f"observer: takes no parameters, but got {quoted(params)}.")
        self._spot, self._private = spot, kind.private_info
        self._public, self._recall = kind.public_info, kind.perfect_recall
        shapes: dict[str, tuple[int, ...]] = {"player": (2,)}
        if seen := len(self._seen_by(0)):
            shapes["private_cards"] = (seen, len(CARD_NAMES))
        if self._public:
            shapes["board"] = (len(CARD_NAMES),)
            if self._recall:
                shapes["betting"] = (max(spot.tree.depth, 1), spot.tree.action_count)
                if spot.rules.streets > 1:
                    shapes["dealt"] = (spot.rules.streets - 1, len(CARD_NAMES))
            else:
                shapes |= {"contributions": (2,), "to_act": (2,)}
        ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
        self.tensor = np.zeros(ends[-1], np.float32)
        self.dict = {
            name: piece.reshape(shape)
            for (name, shape), piece in zip(
                shapes.items(), np.split(self.tensor, ends[:-1]), strict=True
            )
        }

    def _seen_by(self, player: int) -> tuple[int, ...]:
        if self._private == pyspiel.PrivateInfoType.SINGLE_PLAYER:
            return (player,)
        return (0, 1) if self._private == pyspiel.PrivateInfoType.ALL_PLAYERS else ()

    def _hands(self, state: Any, player: int) -> list[int]:
        return [state.hands[owner] for owner in self._seen_by(player) if owner < len(state.hands)]

    def _contributions(self, node: Node) -> list[float]:
        return [self._spot.pot / 2 + wager for wager in node.wagers]

    def set_from(self, state: Any, player: int) -> None:
        node = self._spot.tree.nodes[state.node]
        self.tensor.fill(0)
        self.dict["player"][player] = 1
        for row, hand in enumerate(self._hands(state, player)):
            self.dict["private_cards"][row, HAND_CARDS[hand]] = 1
        if not self._public:
            return
        self.dict["board"][[*self._spot.board, *state.cards]] = 1
        if self._recall:
            for street, card in enumerate(state.cards):
                self.dict["dealt"][street, card] = 1
            for turn, step in enumerate(node.path()):
                self.dict["betting"][turn, step.action] = 1
        else:
            most = self._spot.pot / 2 + self._spot.stack
            self.dict["contributions"][:] = np.divide(self._contributions(node), most)
            self.dict["to_act"][node.player] = state.current_player() >= 0

    def string_from(self, state: Any, player: int) -> str:
        node, public = self._spot.tree.nodes[state.node], None
        if self._public and self._recall:
            public = node.line(state.cards)
        elif self._public:
            turn = f", p{node.player} to act" if state.current_player() >= 0 else ""
            public = "pot {:g} + {:g}".format(*self._contributions(node)) + turn
        return describe(self._spot, player, self._hands(state, player), state.cards, public)
