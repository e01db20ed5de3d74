"""The decision after a line, as text."""

import math
from collections.abc import Callable

import numpy as np

from spiel_kron.app.cli.summaries.solutions import summarise, summarise_deterministic
from spiel_kron.app.cli.summaries.spots import by_class
from spiel_kron.app.cli.summaries.text import aligned, capitalised, chips_in, percent
from spiel_kron.app.cli.terminal_grid import drawn_in_colour
from spiel_kron.errors import InputError, quoted
from spiel_kron.poker.game import Poker
from spiel_kron.solutions.deterministic import as_deterministic
from spiel_kron.solutions.reading.decision import Decision
from spiel_kron.solutions.reading.first_decision import opening_grid
from spiel_kron.solutions.solution import Solution

# Hands that play a line this much less than others do are not listed.
_NEGLIGIBLE = 1e-4


def _group_cells(decision: Decision, members: np.ndarray) -> list[str]:
    """Returns a group's total reach, and its mean equity, value, strategy and action values.

    `members` is a mask over the decision's hands. Means go by `share`, and leave out NaN.
    """
    chips = chips_in(decision.pot)

    def mean(numbers: np.ndarray, as_text: Callable[[float], str]) -> str:
        known = members & ~np.isnan(numbers)
        if not known.any():
            return "n/a"
        shares = decision.share[known]
        return as_text(np.average(numbers[known], weights=shares if shares.any() else None))

    cells = [
        f"{decision.reach[members].sum():.3g}",
        mean(decision.equity, "{:.1%}".format),
        mean(decision.values, chips),
    ]
    for strategy, values in zip(decision.strategy.T, decision.action_values.T, strict=True):
        cells += [mean(strategy, percent), f"({mean(values, chips)})"]
    return cells


def _decision_table(decision: Decision, groups: dict[str, np.ndarray]) -> str:
    """Returns a table with a row for the whole range, then each group from the best equity down."""
    equity = np.nan_to_num(decision.equity)

    def minus_mean_equity(name: str) -> float:
        return -equity @ groups[name] / (groups[name].sum() or 1)

    masks = {"Range": np.ones(len(decision.hands), bool)}
    masks |= {name: groups[name] for name in sorted(groups, key=minus_mean_equity)}
    header = ["Hand", "Reach", "Equity", "Value"]
    for action in decision.actions:
        header += [action, "(value)"]
    masks = {name: mask for name, mask in masks.items() if mask.any()}
    rows = [[name, *_group_cells(decision, mask)] for name, mask in masks.items()]
    if decision.locked.any():
        header.append("Locked")
        for row, mask in zip(rows, masks.values(), strict=True):
            row.append(
                "all" if decision.locked[mask].all() else "some" * bool(decision.locked[mask].any())
            )
    return aligned([header, *rows])


def _hand_groups(spot: Poker, decision: Decision, combos: str | None) -> dict[str, np.ndarray]:
    """Returns a mask over the hands for each of `combos`, or else each class that gets here."""
    number_of = spot.all_hands.names.index
    hands = np.array(list(map(number_of, decision.hands)), np.int64)
    if combos is not None:
        groups = {name: hands == number_of(name) for name in decision.only(combos).hands}
        if not groups:
            raise InputError(f"hands: the player to act never holds {quoted(combos)}. Name others.")
        return groups
    # Judged apart from its weight, a hand that was light from the start is still shown.
    chances = decision.reach / spot.weights[decision.player][hands]
    gets_here = chances >= _NEGLIGIBLE * np.max(chances, initial=0)
    classes = by_class(spot, hands)
    return {name: members for name, members in classes.items() if gets_here[members].any()}


def _loss_lines(decision: Decision) -> list[str]:
    """Says what a decision gives up, and warns if that is too much."""
    if math.isnan(decision.loss):
        return []
    share = f"{decision.loss / decision.pot:.2%} of the pot"
    lines = [f"Loss            {decision.loss:.3g} chips, {share}, against each hand's best action"]
    if not decision.is_sound:
        lines.append("Warning         play is not settled here. To solve it again, add --resolve")
    return lines


def summarise_line(solution: Solution, line: str, combos: str | None) -> str:
    """Describes a solution and the decision after a line, by class of hand or for these combos.

    If the game has no decision to show, and none is asked for, there are only the figures.
    """
    if deterministic := as_deterministic(solution):
        figures = summarise_deterministic(deterministic, with_strategy=False)
    else:
        figures = summarise(solution, with_strategy=False)
    if not (line or combos or opening_grid(solution.policy)):
        return figures
    decision = solution.at(line)
    spot = solution.reader.spot
    groups = _hand_groups(spot, decision, combos)
    table = _decision_table(decision, groups)
    if combos is None and (grid := drawn_in_colour(decision.grid)):
        locked = {name: mask for name, mask in groups.items() if decision.locked[mask].any()}
        table = f"{grid}\n\n{_decision_table(decision, {} if decision.locked.all() else locked)}"
    taken = f"taken {decision.probability:.3%} of the time" if decision.reached else "unreached"
    if solution.reader.valuer.follows_imposed(solution.reader.find(line)):
        taken = "the solution seldom plays this, so a range was imposed"
    where = f"{decision.line or 'the start'}: {taken}, pot {decision.pot:g}"
    return "\n".join(
        [
            figures,
            f"Line            {where}{', re-solved' * decision.resolved}",
            *([] if deterministic else _loss_lines(decision)),
            f"\n{capitalised(spot.player_names[decision.player])} to act",
            table,
        ]
    )
