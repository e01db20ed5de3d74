"""Lines of play as people write them: `check, bet 75%, call, Qs, bet 900, all-in, call`."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from spiel_kron.errors import InputError, quoted
from spiel_kron.poker.cards.deck import card_names, card_number, plain_letters
from spiel_kron.poker.game import Poker
from spiel_kron.poker.numbers import parse_share
from spiel_kron.poker.tree.betting import FIRST_SIZE, Node

# A verb and perhaps an amount, with the spaces taken out.
_WAGER = re.compile(r"(bets?|raises?(?:to)?|b|r|all-?in|jam|shove)([0-9.].*|)")
_ALL_IN_VERBS = ("all", "jam", "shove")
_SHORT = {
    "x": "check",
    "c": "call",
    "f": "fold",
    "checks": "check",
    "calls": "call",
    "folds": "fold",
}
# A comma between two digits is part of an amount, since no card can follow a wager.
_BETWEEN_STEPS = re.compile(r"[;/|]|(?<![0-9]),|,(?![0-9])")
_SPACED_VERB = r"(?:bets?|raises?(?:[ ]?to)?|b|r|all[ -]*in|jam|shove)"
# Spaces part steps too, but for those within a wager or a card.
_STEP = re.compile(
    rf"""^{_SPACED_VERB}[ ]?[0-9.]+[ ]c$  # Among other steps, this c would be a call.
    | {_SPACED_VERB}(?:[ ]?[0-9.]\S*(?:(?<=[0-9])[ ][%x])?)?(?!\S)
    | (?:10|[2-9tjqka])[ ][cdhs♣♦♥♠](?!\S)
    | \S+""",
    re.IGNORECASE | re.VERBOSE,
)
# An amount may be given to four digits or so.
_RELATIVE_TOLERANCE = 1e-3
# A percent, or a number of chips, may be rounded to the nearest whole one.
_HALF_A_PERCENT = 0.005
_HALF_A_CHIP = 0.5


class Position(NamedTuple):
    """A point in the public tree: a node of the betting, and the cards dealt on the way to it."""

    node: Node
    cards: tuple[int, ...] = ()  # those dealt since the start, as `Runouts` orders them

    def line(self) -> str:
        return self.node.line(self.cards)

    def last_action(self) -> tuple["Position", int]:
        """Returns the decision before this position, and the index of the action taken there."""
        parent = self.node.parent
        assert parent
        earlier = Position(parent, self.cards[: parent.card_count])
        return earlier, list(parent.children).index(self.node.action)

    def actions(self) -> list[tuple["Position", "Position"]]:
        """Lists each decision on the way here, and where its action leads before any deal."""
        decisions = [Position(child, self.cards).last_action()[0] for child in self.node.path()]
        pairs = zip(decisions, self.node.path(), strict=True)
        return [(decision, Position(child, decision.cards)) for decision, child in pairs]


def require_line(line: object) -> str:
    if not isinstance(line, str):
        raise InputError(f"line: {quoted(line)} is not text. Write it like 'check, bet 75%'.")
    return line


def _total_meant(amount: str, node: Node, pot: float) -> float:
    """Returns the wager over all streets that an amount stands for, or NaN if it is unreadable.

    `pot` is the pot after a call.
    """
    number = parse_share(amount.rstrip("cx")) or math.nan
    facing = max(node.wagers)
    if amount.endswith("%"):
        return facing + number * pot
    if amount.endswith("c"):
        return facing + number
    if amount.endswith("x"):
        return node.floor + number * (facing - node.floor)
    return node.floor + number


def _rounding_tolerance(amount: str, pot: float) -> float:
    """Returns how many chips an amount may be off by, if it was rounded to a whole number."""
    if amount.endswith("%"):
        return _HALF_A_PERCENT * pot
    if amount.isdecimal():
        return min(_HALF_A_PERCENT * pot, _HALF_A_CHIP)
    return 0.0


def _tolerance(amount: str, pot: float, wager: float) -> float:
    """Returns how many chips an amount may be off by, and still mean a total for the street."""
    return max(_rounding_tolerance(amount, pot), _RELATIVE_TOLERANCE * wager)


def _wagers_of(amount: str, spot: Poker, node: Node, children: list[Node]) -> list[Node]:
    """Returns a list of the child that wagers nearest to `amount`, or [] if none is close."""
    if not children:
        return []
    pot = spot.pot + 2 * max(node.wagers)
    total = _total_meant(amount, node, pot)
    nearest = min(children, key=lambda child: abs(max(child.wagers) - total))
    wager = max(nearest.wagers)
    return [nearest] if abs(wager - total) <= _tolerance(amount, pot, wager - node.floor) else []


def _word(text: str) -> str:
    return "".join(text.lower().split())


def _matches(spot: Poker, node: Node, word: str, *, or_percent: bool) -> list[Node]:
    """Lists the children of `node` that a word may name.

    A bare number is the total for the street, as in the labels, `or_percent` if none has that.
    """
    children = list(node.children.values())
    label = _SHORT.get(word, word)
    matches = [child for child in children if child.label.replace(" ", "") == label]
    if matches or not (wager := _WAGER.fullmatch(word)):
        return matches
    verb, amount = wager.groups()
    wagers = [child for child in children if child.action >= FIRST_SIZE]
    if verb.startswith(_ALL_IN_VERBS):
        wagers = [child for child in wagers if child.is_all_in]
    if not amount:  # A bare "bet" means the one size that is not all-in.
        return [child for child in wagers if len(wagers) == 1 or not child.is_all_in]
    matches = _wagers_of(amount, spot, node, wagers)
    if not matches and or_percent and amount[-1].isdecimal():
        return _wagers_of(f"{amount}%", spot, node, wagers)
    return matches


def actions_like(spot: Poker, node: Node, text: str) -> list[Node]:
    """Lists every child that a step of a pattern names.

    A bet is no raise here, and either stands for all of its sizes unless it has an amount.
    """
    word = _word(text).removesuffix("*")
    wager = _WAGER.fullmatch(word)
    if wager and not wager[1].startswith(_ALL_IN_VERBS):
        if wager[1].startswith("r") != (node.wagers[0] != node.wagers[1]):
            return []
        if not wager[2]:
            return [child for child in node.children.values() if child.action >= FIRST_SIZE]
    return _matches(spot, node, word, or_percent=True)


def find_action(field: str, spot: Poker, node: Node, text: str) -> Node:
    """Finds the child of `node` that `text` names, and refuses text that fits none or several."""
    word = _word(text)
    children = node.children.values()
    matches = _matches(spot, node, word, or_percent=True)
    if len(matches) != 1:
        options = ", ".join(child.label for child in children) or "nothing, as the hand is over"
        where = f"after {node.line()}" if node.parent else "at the start"
        remedy = "Write a line like 'check, bet 75%, raise to 900, call, Qs'."
        if field == "line" and node.children and _WAGER.fullmatch(word):
            remedy += " To add a size, re-solve."
        if "," in word:
            remedy = "Write an amount with no comma, like 62.5 or 1000."
        raise InputError(
            f"{field}: {quoted(text.strip())} is not one action {where}. On offer: {options}. "
            + remedy
        )
    return matches[0]


def cards_in(text: str) -> list[int | None]:
    """Reads cards that are written together or apart, with None for what is no card."""
    letters = "".join(plain_letters(text).replace("10", "t").split())
    return [card_number(name) for name in re.findall("..?", letters)]


def steps_in(line: str) -> Iterator[str]:
    for piece in _BETWEEN_STEPS.split(line):
        yield from _STEP.findall(" ".join(piece.split()))


def tidy_line(line: str) -> str:
    """Spells and parts a line's steps as we do, but leaves its amounts, which depend on a game."""

    def tidy(step: str) -> str:
        cards = cards_in(step)
        if None in cards:
            return _SHORT.get(step.lower(), step.lower())
        return card_names(card for card in cards if card is not None)

    return ", ".join(map(tidy, steps_in(line)))


def find_line(field: str, spot: Poker, line: str, *, or_deal: bool = False) -> Position:
    """Finds the position that a line leads to.

    If it closes a street it must name the deal, but with `or_deal` it may stop just before one.
    """
    node = spot.tree.root
    dealt: list[int] = []
    left = set(spot.runouts.unseen)
    for text in steps_in(line):
        if len(dealt) == node.card_count:
            node = find_action(field, spot, node, text)
            continue
        for card in cards_in(text) or [None]:
            if card is None or card not in left or len(dealt) == node.card_count:
                raise InputError(
                    f"{field}: {quoted(text.strip())} cannot be dealt after "
                    f"{node.line(dealt) or 'the hole cards'}. "
                    "Name a card that is not on the board yet, and no more than are due."
                )
            dealt.append(card)
            left.remove(card)
    due = node.card_count - len(dealt)
    if due and not (or_deal and len(dealt) in spot.runouts.card_counts):
        example = card_names(sorted(left, reverse=True)[:due])
        what, them = ("a card is", "it") if due == 1 else (f"{due} cards are", "them")
        raise InputError(
            f"{field}: {what} dealt after {node.line(dealt) or 'the hole cards'}. "
            f"Name {them}, like ', {example}'."
        )
    return Position(node, spot.runouts.in_order(dealt))


class NewBet(NamedTuple):
    """A bet or a raise that a line holds, and the tree lacks."""

    decision: Position
    total: float  # over all streets


def _legal_total(spot: Poker, decision: Position, text: str, verb: str, amount: str) -> float:
    """Returns the total of a new bet, or raises if the rules of the game forbid it."""
    node = decision.node
    rules = spot.betting_rules()
    facing = max(node.wagers)
    pot = spot.pot + 2 * facing
    total = _total_meant(amount, node, pot) if amount else rules.stack
    least = min(rules.least_total(facing, node.wagers[node.player]), rules.stack)
    all_in = rules.stack - node.floor
    if abs(total - rules.stack) <= _tolerance(amount, pot, all_in):
        total = rules.stack
    elif abs(total - least) <= _tolerance(amount, pot, least - node.floor):
        total = max(total, least)
    whole = node.floor + round(total - node.floor) if math.isfinite(total) else total
    must_be_whole = (rules.whole_chips or rules.big_blind) and total < rules.stack
    if must_be_whole and abs(whole - total) <= _tolerance(amount, pot, whole - node.floor):
        total = whole
    if facing >= rules.stack:
        fault = "there are no chips left to bet"
    elif not total > facing:
        fault = "it is no more than a check or a call"
    elif total > rules.stack or (verb.startswith(_ALL_IN_VERBS) and total < rules.stack):
        fault = f"all-in is {all_in:g}"
    elif must_be_whole and total != whole:
        fault = "chips are whole"
    elif total < least:
        fault = f"the least is {least - node.floor:g}"
    else:
        return total
    where = f"after {decision.line()}" if node.parent else "at the start"
    raise InputError(
        f"line: {quoted(text)} cannot be played {where}, as {fault}. "
        "Amounts are totals for the street."
    )


def first_new_bet(spot: Poker, line: str) -> NewBet | None:
    """Finds the first bet of a line that the tree lacks. Here a bare number is always chips."""
    steps = list(steps_in(line))
    for count, text in enumerate(steps):
        if not (wager := _WAGER.fullmatch(_word(text))):
            continue
        verb, amount = wager.groups()
        decision = find_line("line", spot, ", ".join(steps[:count]))
        node = decision.node
        is_sized = (
            parse_share(amount.rstrip("cx")) is not None
            if amount
            else verb.startswith(_ALL_IN_VERBS)
        )
        if node.children and is_sized and not _matches(spot, node, wager[0], or_percent=False):
            return NewBet(decision, _legal_total(spot, decision, text, verb, amount))
    return None


def walk(spot: Poker, start: Position, end_street: float = math.inf) -> Iterator[Position]:
    """Yields the decisions and terminals from `start` on and before `end_street`, depth-first."""
    node, dealt = start
    if node.street >= end_street:
        return
    if len(dealt) < node.card_count:
        for board in spot.runouts.following(dealt):
            yield from walk(spot, Position(node, board), end_street)
    else:
        yield start
        for child in node.children.values():
            yield from walk(spot, Position(child, dealt), end_street)
