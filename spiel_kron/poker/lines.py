"""Lines of play as people write them: `check, bet 75%, call, Qs, bet 900, all-in, call`."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from spiel_kron.errors import InputError, quoted
from spiel_kron.poker.betting import FIRST_SIZE, BettingTree, Node
from spiel_kron.poker.cards import CARD_NAMES, card_number, plain_letters
from spiel_kron.poker.numbers import parse_share
from spiel_kron.poker.spot import Spot

_WAGER = re.compile(r"(bets?|raises?(?:to)?|b|r|all-?in|jam|shove)([0-9.].*|)")
_SHORT = {"x": "check", "c": "call", "f": "fold", "checks": "check", "calls": "call"}
# Commas may be left out before a word for an action, and after one that takes no amount.
_BETWEEN_STEPS = re.compile(
    r"[,;/|]|(?<=check) |(?<=call) | (?=check|call|fold|bet|raise|all)", re.I
)
# An amount may be given to four digits or so, and a percent to the nearest whole one.
_CLOSE_ENOUGH, _CLOSE_ENOUGH_SHARE = 1e-3, 0.005


class Position(NamedTuple):
    node: Node
    cards: tuple[int, ...] = ()  # those dealt since the spot began

    def line(self) -> str:
        return self.node.line(self.cards)


def _wagers_of(amount: str, tree: BettingTree, node: Node, children: list[Node]) -> list[Node]:
    """A bare number is the total for the street, as in the labels, or failing that a percent."""
    number, facing = parse_share(amount.rstrip("cx")) or math.nan, max(node.wagers)
    pot = tree.pot + 2 * facing
    total = {
        "%": facing + number * pot,
        "c": facing + number,
        "x": node.floor + number * (facing - node.floor),
    }.get(amount[-1], node.floor + number)
    is_rounded = amount.endswith("%") or amount.isdecimal()
    slack = min(_CLOSE_ENOUGH_SHARE * pot, 0.5 if amount.isdecimal() else math.inf) * is_rounded
    for child in sorted(children, key=lambda child: abs(max(child.wagers) - total))[:1]:
        wager = max(child.wagers)
        if abs(wager - total) <= max(slack, _CLOSE_ENOUGH * (wager - node.floor)):
            return [child]
    return _wagers_of(f"{amount}%", tree, node, children) if amount[-1].isdecimal() else []


def find_action(field: str, tree: BettingTree, node: Node, text: str) -> Node:
    word, children = "".join(text.lower().split()), list(node.children.values())
    matches = [
        child for child in children if child.label.replace(" ", "") == _SHORT.get(word, word)
    ]
    if not matches and (wager := _WAGER.fullmatch(word)):
        matches = [child for child in children if child.action >= FIRST_SIZE]
        if wager[1].startswith(("all", "jam", "shove")):
            matches = [child for child in matches if max(child.wagers) == tree.stack]
        if wager[2]:
            matches = _wagers_of(wager[2], tree, node, matches)
        elif len(matches) == 2 and max(matches[1].wagers) == tree.stack:
            del matches[1]
    if len(matches) != 1:
        options = ", ".join(child.label for child in children) or "nothing, as the hand is over"
        where = f"after {node.line()}" if node.parent else "at the start"
        raise InputError(
            f"{field}: {quoted(text.strip())} is not one action {where}. On offer: {options}. "
            "Write a line like 'check, bet 75%, raise to 900, call, Qs'."
        )
    return matches[0]


def find_line(field: str, spot: Spot, line: str) -> Position:
    """A line that closes a street must go on to name the next card."""
    node, dealt = spot.tree.root, list[int]()
    for text in filter(str.strip, _BETWEEN_STEPS.split(line)):
        if len(dealt) == node.street:
            node = find_action(field, spot.tree, node, text)
            continue
        card = card_number(plain_letters(text).replace("10", "t").strip())
        if card is None or card in dealt or card not in spot.runouts.unseen:
            raise InputError(
                f"{field}: {quoted(text.strip())} cannot be dealt after {node.line(dealt)}. "
                "Name a card that is not on the board yet."
            )
        dealt.append(card)
    if len(dealt) < node.street:
        example = CARD_NAMES[max(set(spot.runouts.unseen) - set(dealt))]
        raise InputError(
            f"{field}: a card is dealt after {node.line(dealt)}. Name it, like ', {example}'."
        )
    return Position(node, tuple(dealt))


def walk(spot: Spot, start: Position) -> Iterator[Position]:
    """The public tree from a position on, depth-first."""
    node, dealt = start
    if len(dealt) < node.street:
        for card in spot.runouts.unseen:
            if card not in dealt:
                yield from walk(spot, Position(node, (*dealt, card)))
    else:
        yield start
        for child in node.children.values():
            yield from walk(spot, Position(child, dealt))
