"""A poker spot and its first decision, as text."""

import math
import re
from collections.abc import Container

import numpy as np

from spiel_kron.app.cli.summaries.text import aligned, capitalised, percent, printable
from spiel_kron.app.cli.terminal_grid import drawn_in_colour
from spiel_kron.kernels import plans
from spiel_kron.poker.cards.deck import CARD_NAMES
from spiel_kron.poker.game import Poker
from spiel_kron.poker.lines import Position
from spiel_kron.poker.numbers import format_percent
from spiel_kron.poker.ranges.hand_names import classes_of
from spiel_kron.poker.spot import Spot
from spiel_kron.solutions.reading.first_decision import opening_grid
from spiel_kron.spiel.poker_adapter import piece_at
from spiel_kron.spiel.policies.kronecker import KroneckerPolicy
from spiel_kron.structure.form import NONE_FIXED


def compile_ahead() -> None:
    """Compiles the one kernel that a summary needs, so that none waits after the time is up."""
    plans.match(np.ones(1, np.int64), NONE_FIXED, np.ones((1, 1)))


def by_class(spot: Poker, hands: np.ndarray) -> dict[str, np.ndarray]:
    """Returns a mask over `hands` for each class, like AKs, that has any of them."""
    masks = {name: np.isin(hands, members) for name, members in classes_of(spot.hole_cards).items()}
    return {name: mask for name, mask in masks.items() if mask.any()}


def _root_strategy(spot: Poker, policy: KroneckerPolicy) -> str:
    """Returns a table of the first action by class of hand, strongest first."""
    root = spot.tree.root
    player = root.player
    children = root.children.values()
    strategy = policy.lazy_behaviours[player][piece_at(spot, Position(root))]
    weights = spot.weights[player][spot.hands[player]]
    dealt = spot.deal_probabilities(player)
    strengths = spot.strengths(np.array([spot.board], np.int64))[player][0]

    def row(name: str, members: np.ndarray) -> list[str]:
        shares = dealt[members] if dealt[members].any() else weights[members]
        mixture = np.average(strategy[members], axis=0, weights=shares)
        return [name, f"{weights[members].sum():.4g}", *map(percent, mixture)]

    classes = by_class(spot, spot.hands[player])
    ranked = sorted(classes, key=lambda name: -np.median(strengths[classes[name]]))
    return aligned(
        [
            ["Hand", "Combos", *(child.label for child in children)],
            row("Range", np.ones(len(weights), bool)),
            *(row(name, classes[name]) for name in ranked),
        ]
    )


def spot_lines(spot: Poker) -> list[str]:
    """Describes a poker game's board and chips, and an endgame's sizes."""
    board = " ".join(CARD_NAMES[card] for card in spot.board)
    if not isinstance(spot, Spot):
        return [f"Game            {board or 'no board yet'}, pot {spot.pot:g}"]
    title = f"{printable(spot.name)}: {board}" if spot.name else board
    sizes = "; ".join(dict.fromkeys(map(str, spot.rules.sizes)))
    sizes = re.sub("([/|])", r" \1 ", sizes)
    parts = [sizes] if sizes != "none" or not spot.rules.added_lines else []
    for lines, what in (spot.rules.added_lines, "listed"), (spot.rules.removed_lines, "removed"):
        parts += [f"lines {what}: {len(lines):,}"] if lines else []
    rake = f", rake {format_percent(spot.rake.rate)}" if spot.rake.rate else ""
    rake += f" up to {spot.rake.cap:g}" if spot.rake.cap < math.inf else ""
    return [
        f"Spot            {title}, pot {spot.pot:g}, stack {spot.stack:g}{rake}",
        f"Sizes           {'; '.join(parts)}",
    ]


def with_spot(policy: KroneckerPolicy, lines: list[str], shown: Container[int]) -> str:
    """Joins a summary's lines, and in poker describes the spot above them.

    The first decision goes on top, if the player who makes it is among `shown`.
    """
    if spot := policy.adapter.spot:
        lines = [*spot_lines(spot), *lines]
        player = spot.tree.root.player
        if player in shown and (grid := opening_grid(policy)):  # First, as it can fill the screen.
            heading = f"{capitalised(spot.player_names[player])}'s first action"
            lines = [heading, drawn_in_colour(grid) or _root_strategy(spot, policy), "", *lines]
    return "\n".join(lines)
