"""Refuses frequencies that no strategy could meet, before any time is spent.

Past a player's first decision its range is its own choice, so only a solve can find some conflicts.
"""

import collections
import itertools

import numpy as np

from spiel_kron.errors import InputError
from spiel_kron.kernels.cfr.tables import FREE
from spiel_kron.poker.game import Poker
from spiel_kron.poker.lines import Position
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.locks import FrequencyLock, least_of

# Shifts are read off an equilibrium to four places.
_ROUNDING = 5e-4


def _where(spot: Poker, lock: FrequencyLock, row: int, column: int) -> str:
    node = spot.tree.decisions[lock.player][lock.decisions[column]]
    cards = spot.runouts.dealt[lock.round][lock.boards[row]]
    line = Position(node, tuple(cards.tolist())).line()
    return f"after {line}" if line else "at the start"


def _limits(lock: FrequencyLock, fixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the least and the most that each [board, hand] can take the counted actions."""
    least = least_of(fixed)
    sure = least @ lock.counted
    leeway = 1 - least.sum(axis=2)
    can_take, can_avoid = (
        (fixed[..., mask] < 0).any(axis=2) for mask in (lock.counted, ~lock.counted)
    )
    return sure + leeway * ~can_avoid, sure + leeway * can_take


def _require_room(form: KroneckerForm, spot: Poker, lock: FrequencyLock) -> None:
    """Refuses a frequency that is out of reach of the hands, as the strategy locks leave them."""
    indices = form.table_indices[lock.player][lock.decisions]
    weights = lock.weights * form.locks.ranges[lock.player]
    is_bound = weights > 0
    has_hands = is_bound.any(axis=1, keepdims=True)
    shares = weights / np.where(has_hands, weights.sum(axis=1, keepdims=True), 1)
    is_first = form.skeletons[lock.player].parents[lock.decisions] == 0
    for index in np.unique(indices).tolist():
        fixed = np.full((*weights.shape, len(lock.counted)), FREE)
        if index >= 0:
            table = form.locks.tables[index]
            _, rows, own = np.intersect1d(lock.boards, table.boards, return_indices=True)
            fixed[rows] = table.fixed[own]
        low, high = _limits(lock, fixed)
        # At its first decision the range is known. Later it could be any one hand.
        least, most = (
            np.where(is_first, (shares * each).sum(axis=1, keepdims=True), extreme[:, None])
            for each, extreme in (
                (low, low.min(axis=1, where=is_bound, initial=1)),
                (high, high.max(axis=1, where=is_bound, initial=0)),
            )
        )
        is_out = (lock.frequencies < least - _ROUNDING) | (lock.frequencies > most + _ROUNDING)
        for row, column in np.argwhere(is_out & has_hands & (indices == index)):
            raise InputError(
                f"{lock.name}: {lock.frequencies[row, column]:.1%} cannot be met "
                f"{_where(spot, lock, row, column)}, where the actions on offer and the other "
                f"locks allow {least[row, column]:.1%} to {most[row, column]:.1%}."
            )


def _require_consistent(spot: Poker, locks: list[tuple[FrequencyLock, int]]) -> None:
    """Refuses frequencies of the same hands at one decision that contradict each other.

    Each lock comes with the column of that decision.
    """
    first, first_column = locks[0]
    names = " and ".join(dict.fromkeys(lock.name.removeprefix("locks: ") for lock, _ in locks))
    shares = np.transpose([lock.frequencies[:, column] for lock, column in locks])
    masks = np.array([lock.counted for lock, _ in locks])
    faults = []
    for i, j in itertools.permutations(range(len(locks)), 2):
        if (masks[i] <= masks[j]).all():
            faults.append(shares[:, i] > shares[:, j] + _ROUNDING)
        if not (masks[i] & masks[j]).any():
            faults.append(shares[:, i] + shares[:, j] > 1 + _ROUNDING)
    if masks.sum(axis=0).max() == 1:
        faults.append(shares.sum(axis=1) > 1 + _ROUNDING)
        faults.append(masks.any(axis=0).all() & (shares.sum(axis=1) < 1 - _ROUNDING))
    for row in np.flatnonzero(np.any(faults, axis=0)).tolist():
        listed = ", ".join(f"{share:.1%}" for share in shares[row])
        raise InputError(
            f"locks: {names}: the frequencies {listed} contradict each other "
            f"{_where(spot, first, row, first_column)}. Change one, or leave one action free."
        )


def require_possible(form: KroneckerForm, spot: Poker) -> None:
    """Refuses a form whose frequencies cannot be met, as far as that is plain."""
    together = collections.defaultdict(list)
    for lock in form.locks.frequencies:
        _require_room(form, spot, lock)
        hands = hash((lock.boards.tobytes(), lock.weights.tobytes()))
        for column, decision in enumerate(lock.decisions.tolist()):
            together[lock.player, decision, hands].append((lock, column))
    for locks in together.values():
        if len(locks) > 1:
            _require_consistent(spot, locks)
