"""Tells when two OpenSpiel games are surely the same, without walking them.

A game's string does not: every matrix game can have one name, and a subclass has its parent's.
"""

import re
from typing import Any

import pyspiel

from spiel_kron.errors import InputError, quoted
from spiel_kron.poker.acpc import require_loadable
from spiel_kron.spiel.endgame import EndgameGame


def is_set_by_parameters(game: pyspiel.Game) -> bool:
    """Tells whether a game's name and parameters are all that there is to it.

    That holds for our endgames and for OpenSpiel's C++ games, unless they are built from a table,
    a file or another game.
    """
    if isinstance(game, EndgameGame):
        return True
    is_native = type(game).__module__.partition(".")[0] == "pyspiel"
    if not is_native or isinstance(game, pyspiel.NormalFormGame):
        return False
    names = [*game.get_type().parameter_specification, *game.get_parameters()]
    return not any("file" in name or name.endswith("game") for name in names)


def surely_same(first: pyspiel.Game, second: pyspiel.Game) -> bool:
    """Tells whether two games are surely the same. False means only that a walk must tell."""
    return first is second or (
        is_set_by_parameters(first)
        and is_set_by_parameters(second)
        and first.get_type().short_name == second.get_type().short_name
        and first.get_parameters() == second.get_parameters()
    )


def _require_loadable(parameters: dict[str, Any]) -> None:
    """Checks a game's parameters, with its "name", and those of any game inside it."""
    if parameters.get("name") == "universal_poker":
        defaults = pyspiel.load_game("universal_poker").get_type().parameter_specification
        require_loadable(defaults | parameters)
    for inner in parameters.values():
        if isinstance(inner, dict):
            _require_loadable(inner)


def load_by_string(text: str) -> pyspiel.Game:
    """Loads a game from its string, or raises an error that names any unregistered part of it."""
    for name in re.findall(r"(?:^|=)(\w*)\(", text) or [text]:
        if name not in pyspiel.registered_names():
            raise InputError(
                f"game: {quoted(name)} is not registered with OpenSpiel. "
                "Import the module that defines it first."
            )
    try:
        _require_loadable(pyspiel.game_parameters_from_string(text))
        return pyspiel.load_game(text)
    except (pyspiel.SpielError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"game: OpenSpiel cannot load {quoted(text)}. {error}") from None


def load_by_parameters(name: str, parameters: dict[str, Any]) -> pyspiel.Game:
    """Loads a registered game. Unlike a string, its parameters keep their types and digits."""
    try:
        _require_loadable(parameters | {"name": name})
        return pyspiel.load_game(name, parameters)
    except (pyspiel.SpielError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"game: OpenSpiel cannot load this {name}. {error}") from None
