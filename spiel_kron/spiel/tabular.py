"""A game seen as a table of information states, which is all that OpenSpiel's policies need.

A *listed* vector has one number for each action of each information state. It goes player by
player, and within a player in the order that a depth-first walk meets the information states.
The information states of all players are counted in that same order.
"""

import abc
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyspiel

from spiel_kron.errors import InputError, require_memory
from spiel_kron.spiel.identity import surely_same

# Each player's action probabilities, as `TabularGame.behaviour_from` shapes them.
Behaviours = tuple[np.ndarray, ...]


class Choice(NamedTuple):
    """An information state's legal actions, and the index of each in its player's behaviour."""

    actions: Sequence[int]
    indices: Sequence[int]


class Infosets(NamedTuple):
    """A player's information states, in the order that a depth-first walk meets them.

    Number i has the actions and indices from `starts[i]` up to `starts[i + 1]`.
    """

    keys: list[str]
    starts: np.ndarray
    actions: np.ndarray
    indices: np.ndarray

    def items(self) -> Iterator[tuple[str, Choice]]:
        """Yields each information state's key and choice."""
        actions = self.actions.tolist()
        indices = self.indices.tolist()
        starts = self.starts.tolist()
        for key, first, end in zip(self.keys, starts, starts[1:], strict=False):
            yield key, Choice(actions[first:end], indices[first:end])

    def cells(self, state_lookup: dict[str, int]) -> tuple[np.ndarray, np.ndarray]:
        """Returns the row and the column of each action in a `TabularPolicy`."""
        rows = np.array([state_lookup[key] for key in self.keys], np.int64)
        return np.repeat(rows, np.diff(self.starts)), self.actions


class TabularGame(abc.ABC):
    """A game's information states, and where OpenSpiel's `TabularPolicy` puts each.

    Derived tables are built on first use, and never pickled.
    """

    source: pyspiel.Game  # as it was given
    game: pyspiel.Game  # the same, converted to turns if it was simultaneous

    @property
    @abc.abstractmethod
    def infosets(self) -> tuple[Infosets, ...]:
        """Each player's information states."""

    @property
    @abc.abstractmethod
    def sample_states(self) -> tuple[list[pyspiel.State], ...]:
        """For each of `infosets`, the state whose history is least as a string."""

    @property
    @abc.abstractmethod
    def history_counts(self) -> np.ndarray:
        """For each listed action, the number of histories in its information state."""

    @abc.abstractmethod
    def walk_order(self) -> np.ndarray:
        """Lists all players' information states in the order that a depth-first walk meets them."""

    @abc.abstractmethod
    def behaviour_from(self, player: int, listed: np.ndarray) -> np.ndarray:
        """Puts one player's listed probabilities at their `Infosets.indices`."""

    @property
    def has_tables(self) -> bool:
        """Whether the drop-ins give its policies as tables, and not as ones that look states up."""
        return True

    @property
    def shared_key(self) -> str | None:
        """An information state string that two players have, if there is one."""
        return None

    def state_in_turns(self, state: pyspiel.State, player: int) -> pyspiel.State:
        """Converts a state of `source`, in which the player is to act, to one of `game`."""
        return state

    def state_for(self, state: pyspiel.State, game: pyspiel.Game | None) -> pyspiel.State:
        """Converts one of this game's states to what a policy for `game` expects."""
        return state

    def __deepcopy__(self, memo: dict[int, object]) -> "TabularGame":
        """Returns this very object: it never changes, and a game built from data won't copy."""
        return self

    def is_for(self, game: pyspiel.Game) -> bool:
        """Tells, without a walk, whether this surely stands for that game."""
        return game is self.game or surely_same(game, self.source)

    def require_behaviours_fit(self) -> None:  # noqa: B027
        """Raises unless the players' behaviours can be written out. A walked game's always can."""

    def require_picklable(self) -> None:  # noqa: B027
        """Raises if pickling would bring back another game."""

    @functools.cached_property
    def spans(self) -> list[slice]:
        """Each player's part of a listed vector."""
        ends = np.cumsum([0, *(len(infosets.actions) for infosets in self.infosets)]).tolist()
        return list(itertools.starmap(slice, itertools.pairwise(ends)))

    @functools.cached_property
    def starts(self) -> np.ndarray:
        """Where each information state's actions start in a listed vector, and where all end."""
        counts = [np.diff(infosets.starts) for infosets in self.infosets]
        return np.concatenate([[0], *counts]).cumsum()

    def listed(self, behaviours: Sequence[np.ndarray]) -> np.ndarray:
        """Joins the players' behaviours, or arrays of their shape, into a listed vector."""
        pairs = zip(behaviours, self.infosets, strict=True)
        return np.concatenate([np.take(numbers, infosets.indices) for numbers, infosets in pairs])

    def behaviours(self, listed: np.ndarray) -> Behaviours:
        """Splits listed probabilities into the players' behaviours."""
        return tuple(self.behaviour_from(p, listed[span]) for p, span in enumerate(self.spans))

    def _sort_keys(self) -> np.ndarray:
        """Returns what sorts the information states as their least history strings do."""
        states = itertools.chain.from_iterable(self.sample_states)
        return np.array([state.history_str() for state in states], str)

    @functools.cached_property
    def table_order(self) -> np.ndarray:
        """The information state in each row of a `TabularPolicy`."""
        counts = [len(infosets.keys) for infosets in self.infosets]
        return np.lexsort([self._sort_keys(), np.repeat(np.arange(len(counts)), counts)])

    @functools.cached_property
    def table_cells(self) -> np.ndarray:
        """The place of each listed action in a `TabularPolicy`'s flattened array."""
        width = self.game.num_distinct_actions()
        require_memory(
            f"A table of {len(self.table_order):,} information states",
            np.dtype(float).itemsize * len(self.table_order) * width,
            "Ask the policy about one state at a time, or use a smaller game.",
        )
        rows = np.repeat(np.argsort(self.table_order), np.diff(self.starts))
        columns = np.concatenate([infosets.actions for infosets in self.infosets])
        if not 0 <= columns.min(initial=0) <= columns.max(initial=0) < max(width, 1):
            raise InputError("game: has an action beyond its num_distinct_actions(). Mend it.")
        return rows * width + columns

    @functools.cached_property
    def state_lookup(self) -> dict[str, int]:
        """The row of each information state in a `TabularPolicy`."""
        keys = [key for infosets in self.infosets for key in infosets.keys]
        return {keys[infoset]: row for row, infoset in enumerate(self.table_order.tolist())}
