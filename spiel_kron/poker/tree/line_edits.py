"""Follows a spot's added and removed lines down its tree, as the tree is built."""

import math
from typing import NamedTuple

from spiel_kron.errors import InputError, quoted
from spiel_kron.poker.tree.betting import CHECK_OR_CALL, FOLD
from spiel_kron.poker.tree.wagers import BettingRules, Situation
from spiel_kron.poker.tree.written_lines import (
    ALL_IN_WORD,
    ANY_WAGER,
    EVERY_WAGER,
    Line,
    spelled_out,
)

# A written amount means one of the sizes if it is that to six digits, or to the nearest chip
# where a chip is small against the pot.
_RELATIVE_TOLERANCE = 1e-5
_UNDER_HALF_A_CHIP = 0.499
_SHARE_OF_THE_POT = 0.005


class Choice(NamedTuple):
    """An action at a decision: a fold, a check or a call, or else a wager of a total."""

    passive: int | None
    total: float


class Edit(NamedTuple):
    """An added or removed line, of which the first `done` words lead to the node at hand."""

    line: Line
    is_added: bool
    done: int = 0
    is_removed: bool = False  # A line that is neither added nor removed is only checked.

    def refusal(self, reason: str) -> InputError:
        field = "lines" if self.is_added else "removed_lines"
        step = spelled_out(self.line[self.done : self.done + 1])
        return InputError(
            f"{field}: in {quoted(spelled_out(self.line))}, {step!r} {reason}. "
            "Amounts are totals for the street."
        )


def first_edits(rules: BettingRules, *, removes: bool = True) -> list[Edit]:
    """Lists the edits at the root. Unless it `removes`, the removed lines are only checked."""
    added = [Edit(line, is_added=True) for line in rules.added_lines]
    return added + [Edit(line, is_added=False, is_removed=removes) for line in rules.removed_lines]


def _is_near(total: float, offered: float, rules: BettingRules, now: Situation) -> bool:
    """Returns whether a written total can mean one that is on offer."""
    a_chip = min(_UNDER_HALF_A_CHIP, _SHARE_OF_THE_POT * (rules.pot + 2 * now.facing))
    return abs(offered - total) <= max(_RELATIVE_TOLERANCE * (offered - now.floor), a_chip)


def _wagers_meant(
    edit: Edit, rules: BettingRules, now: Situation, sized: list[float], added: set[float]
) -> list[float]:
    """Returns the totals that an edit's next word stands for. An added line may bring a new one."""
    word = edit.line[edit.done]
    if word in (*ANY_WAGER, *EVERY_WAGER):
        return [total for total in (*sized, *added) if total != rules.stack]
    total = rules.total_meant(word[1:], now) if word[1:] else rules.stack
    if word[0] == ALL_IN_WORD:
        if not _is_near(total, rules.stack, rules, now):
            raise edit.refusal(f"is not the {rules.stack - now.floor:g} that is all-in")
        total = rules.stack
    elif math.isclose(total, rules.stack):
        total = rules.stack
    elif sized and total not in added:
        nearest = min(sized, key=lambda each: abs(each - total))
        if _is_near(total, nearest, rules, now):
            total = nearest
    if not edit.is_added:
        return [total] if total in sized or total in added else []
    if total > rules.stack:
        raise edit.refusal(f"is more than the {rules.stack - now.floor:g} that is all-in")
    if total <= now.facing:
        raise edit.refusal("is no more than a check or a call")
    return [total]


def edited_choices(
    rules: BettingRules, now: Situation, edits: list[Edit]
) -> dict[Choice, list[Edit]]:
    """Lists a decision's actions in order, each with the edits that go on past it."""
    passive = {"x": Choice(CHECK_OR_CALL, now.facing)}
    if now.bets_made:
        passive = {"f": Choice(FOLD, now.wagered), "c": passive["x"]}
    sized = rules.totals(now)
    added: set[float] = set()
    onward: dict[Choice, list[Edit]] = {}
    removed = {}
    # Each goes after those that may add the wagers that it names.
    for edit in sorted(edits, key=lambda e: (not e.is_added, e.line[e.done] in EVERY_WAGER)):
        word = edit.line[edit.done]
        if word in ("f", "x", "c"):
            meant = [passive[word]] if word in passive else []
        else:
            totals = _wagers_meant(edit, rules, now, sized, added)
            added.update(totals)
            meant = [Choice(None, total) for total in set(totals)]
        if not meant:
            raise edit.refusal("is not on offer")
        for choice in meant:
            if edit.done + 1 < len(edit.line):
                onward.setdefault(choice, []).append(edit._replace(done=edit.done + 1))
            elif edit.is_removed:
                removed[choice] = edit
    wagers = (Choice(None, total) for total in sorted({*sized, *added}))
    choices = [choice for choice in (*passive.values(), *wagers) if choice not in removed]
    if not choices:
        raise removed.popitem()[1].refusal("leaves the player with no action")
    return {choice: onward.get(choice, []) for choice in choices}
