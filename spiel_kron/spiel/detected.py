"""The model of any other OpenSpiel game: walked once, and its structure detected."""

import functools
from typing import Any

import numpy as np
import pyspiel

from spiel_kron.errors import InputError, quoted
from spiel_kron.progress import progress_bar
from spiel_kron.spiel import simultaneous
from spiel_kron.spiel.model import Choice, Infosets, Model, loads_from_its_string
from spiel_kron.spiel.walk import require_supported, walk
from spiel_kron.structure.detector import detect_in_game
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.histories import Histories

_MOST_NODES_KEPT = 1_000_000


class DetectedModel(Model):
    def __init__(self, game: pyspiel.Game, max_nodes: int, *, progress: bool = False) -> None:
        require_supported(game)
        self.source, self._max_nodes = game, max_nodes
        self.game = (
            pyspiel.convert_to_turn_based(game) if simultaneous.is_simultaneous(game) else game
        )
        with progress_bar("Walking", wanted=progress) as show:
            sequence_form, self._players, transcript = walk(self.game, max_nodes, show)
        self._transcript = transcript if len(transcript.movers) <= _MOST_NODES_KEPT else None
        self._form, self._places = detect_in_game(sequence_form)
        self._starts = [treeplex.starts for treeplex in sequence_form.treeplexes]

    def __reduce__(self) -> tuple[Any, ...]:
        return DetectedModel, (self.source, self._max_nodes)

    @property
    def form(self) -> KroneckerForm:
        return self._form

    @property
    def pot(self) -> float:
        """There is no pot to speak of, so it is the largest payoff."""
        return max(abs(self.game.min_utility()), abs(self.game.max_utility())) or 1.0

    @functools.cached_property
    def histories(self) -> Histories | None:
        return Histories(self._transcript, self._form, self._places) if self._transcript else None

    def is_for(self, game: pyspiel.Game) -> bool:
        """Games that are built from data can share a string, so it counts only if it loads."""
        if game is self.game or game is self.source:
            return True
        return loads_from_its_string(self.source) and str(game) in (
            str(self.game),
            str(self.source),
        )

    def choice_at(self, state: pyspiel.State, player: int) -> Choice:
        if self.source is not self.game and simultaneous.is_simultaneous(state.get_game()):
            state = simultaneous.to_turn_based(state, player, self.game)
        key = state.information_state_string(player)
        if key not in self._players[player].seen:
            raise InputError(f"state: player {player} never reaches {quoted(key)} in this game.")
        first, _, actions = self._players[player].seen[key]
        return Choice(actions, self._places[player][first : first + len(actions)].tolist())

    def state_for(self, state: pyspiel.State, game: pyspiel.Game | None) -> pyspiel.State:
        if game is not None and simultaneous.is_simultaneous(game):
            return simultaneous.to_simultaneous(state, game)
        return state

    @functools.cached_property
    def infosets(self) -> tuple[Infosets, Infosets]:
        first, second = (
            Infosets(list(own.seen), starts - 1, np.array(own.labels)[1:], places[1:])
            for own, starts, places in zip(self._players, self._starts, self._places, strict=True)
        )
        return first, second

    def openspiel_order(self, player: int) -> np.ndarray:
        return self._places[player][np.array(self._players[player].first_taken)[1:]]

    @functools.cached_property
    def sample_states(self) -> tuple[list[pyspiel.State], list[pyspiel.State]]:
        """Takes a second walk, so that those who need no states do not pay for them."""
        least: dict[tuple[int, str], tuple[str, pyspiel.State]] = {}
        pending = [self.game.new_initial_state()]
        while pending:
            state = pending.pop()
            if state.is_chance_node():
                pending += [
                    state.child(move) for move, chance in state.chance_outcomes() if chance > 0
                ]
            elif not state.is_terminal():
                key = state.current_player(), state.information_state_string()
                history = state.history_str()
                if key not in least or history < least[key][0]:
                    least[key] = history, state
                pending += map(state.child, state.legal_actions())
        first, second = ([least[p, key][1] for key in self._players[p].seen] for p in (0, 1))
        return first, second
