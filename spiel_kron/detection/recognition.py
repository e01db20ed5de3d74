"""Recognises weights, cards and a strength order in a hand matrix that is given entry by entry.

The search is heuristic. Its result is always checked, and a matrix that fails stays as it is.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from spiel_kron.errors import InputError
from spiel_kron.structure.hand_matrices import TOLERANCE, CardMatrix, Holdings

# For each player, [hand, 2]: the hand's cards.
Cards = tuple[np.ndarray, np.ndarray]

# The search gives up on conflicts that need more cards than this.
_MOST_CARDS = 200
# While seeking one card's holders, a hand is dropped if it conflicts with under this fraction of
# the other player's candidates,
_FRACTION_TO_STAY = 0.25
# and also with under this multiple of the lowest such fraction.
_MULTIPLE_TO_STAY = 1.5


def _weights(sizes: np.ndarray) -> list[np.ndarray]:
    """Finds row and column weights whose products are the nonzero sizes, if there are such weights.

    One row of each connected set gets weight 1, and the rest follow through nonzero entries. The
    caller must check the products.
    """
    weights = [np.zeros(count) for count in sizes.shape]
    while (unset := np.flatnonzero(sizes.any(axis=1) & (weights[0] == 0))).size:
        weights[0][unset[0]] = 1.0
        side = 1
        while True:
            matrix = sizes.T if side else sizes
            links = (matrix > 0) & (weights[1 - side] > 0)
            reached = np.flatnonzero(links.any(axis=1) & (weights[side] == 0))
            if not reached.size:
                break
            through = links[reached].argmax(axis=1)
            weights[side][reached] = matrix[reached, through] / weights[1 - side][through]
            side = 1 - side
    return weights


def _card_holders(conflicts: np.ndarray, row: int, column: int) -> tuple[np.ndarray, np.ndarray]:
    """Guesses which hands hold the card that hands `row` and `column` share.

    It starts from all that conflict with those two, and drops the hands with the fewest conflicts
    until every row left conflicts with every column left. Then it adds any others that fit.

    Returns:
        A mask of each player's hands.
    """
    rows = np.flatnonzero(conflicts[:, column])
    columns = np.flatnonzero(conflicts[row])
    while not (block := conflicts[np.ix_(rows, columns)]).all():
        fractions = np.concatenate([block.mean(axis=1), block.mean(axis=0)])
        keep = fractions >= min(_FRACTION_TO_STAY, _MULTIPLE_TO_STAY * fractions.min())
        keep[fractions.argmin()] = False
        keep_rows, keep_columns = np.split(keep, [len(rows)])
        rows = rows[keep_rows]
        columns = columns[keep_columns]
    holders = np.logical_and.reduce(conflicts[:, columns], axis=1)
    return holders, np.logical_and.reduce(conflicts[holders], axis=0)


def _drop_spare_cards(holds: list[np.ndarray], shared: np.ndarray) -> None:
    """Takes a card from a hand if its other cards explain its conflicts, the rarest card first.

    Args:
        holds: For each player, [hand, card]: whether the hand holds it. Changed in place.
        shared: How many cards each pair of hands shares. Changed in place.
    """
    for card in np.argsort(np.minimum(holds[0].sum(axis=0), holds[1].sum(axis=0)), kind="stable"):
        for player, counts in enumerate([shared, shared.T]):
            holders = np.flatnonzero(holds[player][:, card])
            opposing = holds[1 - player][:, card]
            spare = holders[(counts[np.ix_(holders, opposing)] > 1).all(axis=1)]
            holds[player][spare, card] = False
            counts[np.ix_(spare, opposing)] -= 1


def _two_cards_each(holds: np.ndarray, player: int) -> np.ndarray:
    """Turns a [hand, card] mask into [hand, 2] cards.

    A hand with fewer is padded from two extra cards that the opponent never holds.
    """
    padding = np.repeat([player == 0, player == 1], 2)
    padded = np.hstack([holds, np.tile(padding, (len(holds), 1))])
    return np.argsort(~padded, kind="stable")[:, :2]


def _cards(conflicts: np.ndarray) -> Cards | None:
    """Finds two cards for each hand, such that hands conflict exactly when they share one.

    It invents a card for the first conflict that none explains, until none is left. Returns None
    if that takes too many cards, or leaves a hand with more than two.
    """
    shared = np.zeros(conflicts.shape, np.int16)
    # Each card's holders. No one holds the first, which keeps the list from being empty.
    found = [(np.zeros(len(conflicts), bool), np.zeros(conflicts.shape[1], bool))]
    while (unexplained := conflicts & (shared == 0)).any():
        if len(found) > _MOST_CARDS:
            return None
        row, column = divmod(int(unexplained.argmax()), conflicts.shape[1])
        holders = _card_holders(conflicts, row, column)
        found.append(holders)
        shared[np.ix_(*holders)] += 1
    holds = [np.transpose(masks) for masks in zip(*found, strict=True)]
    _drop_spare_cards(holds, shared)
    if any((held.sum(axis=1) > 2).any() for held in holds):
        return None
    return _two_cards_each(holds[0], 0), _two_cards_each(holds[1], 1)


def _strengths(signs: np.ndarray, ties: np.ndarray) -> np.ndarray | None:
    """Finds levels of strength, for the rows and then the columns, that fit every sign and tie.

    Hands that tie form a group, and the groups are ranked from the weakest up. Returns None if
    wins go round in a cycle.
    """
    count = len(signs)
    size = sum(signs.shape)
    rows, columns = np.nonzero(ties)
    graph = sparse.csr_array((np.ones(len(rows), bool), (rows, count + columns)), (size, size))
    group_count, groups = sparse.csgraph.connected_components(graph, directed=False)
    beats = np.zeros((group_count, group_count), bool)
    rows, columns = np.nonzero(signs > 0)
    beats[groups[rows], groups[count + columns]] = True
    rows, columns = np.nonzero(signs < 0)
    beats[groups[count + columns], groups[rows]] = True

    levels = np.full(group_count, -1)
    unranked_below = beats.sum(axis=1)
    while (weakest := (unranked_below == 0) & (levels < 0)).any():
        levels[weakest] = levels.max() + 1
        unranked_below -= beats[:, weakest].sum(axis=1)
    return levels[groups] if (levels >= 0).all() else None


def _with_cards(entries: np.ndarray, weights: list[np.ndarray], cards: Cards) -> CardMatrix | None:
    """Builds the matrix of these weights and cards, with strengths if any entry is negative.

    Returns None unless it reproduces the entries, and card sums keep its precision.
    """
    matrix = CardMatrix((Holdings(weights[0], cards[0]), Holdings(weights[1], cards[1])))
    if (entries < 0).any():
        ties = (entries == 0) & (matrix.signs() != 0) & np.outer(weights[0] > 0, weights[1] > 0)
        paired = np.flatnonzero(matrix.twins[0] >= 0)
        ties[paired, matrix.twins[0][paired]] = True
        strengths = _strengths(entries, ties)
        if strengths is None:
            return None
        first, second = map(Holdings, weights, cards, np.split(strengths, [len(entries)]))
        matrix = CardMatrix((first, second))
    exact = (np.abs(matrix.toarray() - entries) <= TOLERANCE * np.abs(entries)).all()
    return matrix if exact and matrix.stable() is matrix else None


def recognise(entries: np.ndarray, known_cards: Sequence[Cards]) -> CardMatrix | None:
    """Finds a card matrix that equals a dense hand matrix, or returns None.

    A zero among wins and losses may be a tie or a conflict. So it tries `known_cards`, from other
    terms, first. Then it takes every zero for a conflict, and last it takes none for one.
    """
    weights = _weights(np.abs(entries))
    products = np.outer(*weights)
    if not np.allclose(products * (entries != 0), np.abs(entries), rtol=TOLERANCE, atol=0):
        return None
    zeros = (entries == 0) & (products > 0)
    for attempt in [*known_cards, zeros, np.zeros_like(zeros)]:
        cards = attempt if isinstance(attempt, tuple) else _cards(attempt)
        try:
            if cards is not None and (matrix := _with_cards(entries, weights, cards)):
                return matrix
        except InputError:  # These cards give one player the same hand twice.
            continue
    return None
