"""Says beforehand whether a form suits the barrier method, and what a solve will take."""

import logging
import math
from typing import NamedTuple

from spiel_kron.errors import InputError, TooLargeError, require_memory
from spiel_kron.solvers.barrier.public_tree import NoPublicTree, PublicTree, public_tree
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.locks import least_of

# The seconds on two cores, fitted to rivers: for each sequence, and for the square of their number.
_SECONDS_PER_SEQUENCE = 1e-4
_SECONDS_PER_SQUARE = 2e-10
# Each front also takes some calls from Python, however few the hands.
_SECONDS_PER_SKELETON_SEQUENCE = 0.004
# For each sequence: the vectors and the factors. For each pair of hands: a term's dense matrices.
_BYTES_PER_SEQUENCE = 2_500
_BYTES_PER_PAIR = 10
# With so few hands on so large a tree, as in liar's dice, other methods are faster.
_FEW_HANDS = 30
_MANY_SEQUENCES = 1000
# A game with public cards is left to CFR if it would take longer than this.
_MOST_SECONDS_WITH_DEALS = 900
# A longer estimate is worth telling the user of.
_SECONDS_WORTH_A_NOTICE = 60


class Estimate(NamedTuple):
    """The rough time and memory that it takes to reach 1e-8 of the pot."""

    seconds: float
    bytes: float

    def __str__(self) -> str:
        minutes = self.seconds / 60
        time = f"{minutes:,.0f} minutes" if minutes >= 2 else f"{max(1, self.seconds):.0f} s"
        return f"roughly {time} on two cores, and {self.bytes / 1e9:.2g} GB"


def estimate(form: KroneckerForm) -> Estimate:
    """Estimates from a form's sizes alone, so that nothing is written out."""
    sequences = sum(form.shape)
    terms = sum(round_.boards * len(round_.terms) for round_ in form.rounds)
    matrices = _BYTES_PER_PAIR * terms * sum(form.hands) ** 2
    seconds = _SECONDS_PER_SEQUENCE * sequences + _SECONDS_PER_SQUARE * sequences**2
    seconds += _SECONDS_PER_SKELETON_SEQUENCE * sum(form.sequences)
    return Estimate(seconds, _BYTES_PER_SEQUENCE * sequences + matrices)


def _mixes_fixed_and_free(form: KroneckerForm, player: int) -> bool:
    """Tells whether a decision has a free action beside one that is sure to be played."""
    fixed = form.written_fixed[player]
    if fixed is None:
        return False
    return bool((form.treeplexes[player].max_over_actions(least_of(fixed) > 0) & (fixed < 0)).any())


def tree_if_any(form: KroneckerForm, what: str, remedy: str, for_locks: str) -> PublicTree | None:
    """Returns a form's public tree, or None if it has none.

    Raises:
        InputError: The form is too large, or is locked in part. The message opens with `what`, and
            ends with `remedy` or with that `for_locks`.
    """
    cost = estimate(form)
    if len(form.rounds) > 1 and cost.seconds > _MOST_SECONDS_WITH_DEALS:
        raise TooLargeError(
            f"{what} writes out every board, and this game's {sum(form.shape):,} "
            f"sequences would take {cost}. {remedy}"
        )
    require_memory("The barrier method", cost.bytes, remedy)
    if any(_mixes_fixed_and_free(form, player) for player in (0, 1)):
        raise InputError(f"{what} needs each decision locked whole, or free. {for_locks}")
    try:
        return public_tree(form)
    except NoPublicTree:
        return None


def suitable_tree(form: KroneckerForm) -> PublicTree:
    """Returns a form's public tree, or raises an `InputError` that names the method to use."""
    tree = tree_if_any(form, "method: 'barrier'", "Use 'dcfr' with a small target.", "Use 'lp'.")
    if tree is None:
        raise InputError(
            "method: 'barrier' follows a tree of actions that both players see, and this game's "
            "form has none. Use 'lp'."
        )
    return tree


def announce(
    form: KroneckerForm, what: str = "The barrier method", slower: float = 1, larger: float = 1
) -> None:
    """Logs what a solve will take, as a warning if it is long.

    `slower` multiplies the barrier method's time, and `larger` its memory.
    """
    seconds, memory = estimate(form)
    cost = Estimate(slower * seconds, larger * memory)
    level = logging.WARNING if cost.seconds > _SECONDS_WORTH_A_NOTICE else logging.INFO
    logging.getLogger("spiel_kron").log(level, "%s will take %s.", what, cost)


def tree_if_worth_using(form: KroneckerForm, seconds: float = math.inf) -> PublicTree | None:
    """Returns a form's public tree, or None if another method would do better in so long.

    Cut short, the barrier method has worse strategies to show than DCFR would.
    """
    is_mostly_overhead = sum(form.hands) < _FEW_HANDS and sum(form.sequences) > _MANY_SEQUENCES
    if is_mostly_overhead or estimate(form).seconds > seconds:
        return None
    try:
        return suitable_tree(form)
    except InputError:
        return None
