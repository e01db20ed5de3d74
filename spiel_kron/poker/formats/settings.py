"""A file's settings, which keep track of their use, so that none is dropped in silence."""

import logging
import re
from collections.abc import Callable, Iterable
from typing import Any

from spiel_kron.errors import InputError, quoted, require_number
from spiel_kron.poker.numbers import refuse_decimal_comma

warn = logging.getLogger("spiel_kron").warning

_ON = ("true", "yes", "on", "1", "1.0")
_OFF = ("false", "no", "off", "0", "0.0", "")
_MOST_LISTED = 100


def listed(names: Iterable[str]) -> str:
    """Quotes names for a message, each once, and cuts a very long list short."""
    every = list(dict.fromkeys(names))
    more = [f"and {len(every) - _MOST_LISTED:,} more"] if len(every) > _MOST_LISTED else []
    return ", ".join([*map(quoted, every[:_MOST_LISTED]), *more])


def size_words(key: str, text: str) -> list[str]:
    """Splits a list of sizes at its commas and spaces. Each word comes once, in lower case."""
    refuse_decimal_comma(key, text)
    return list(dict.fromkeys(re.findall(r"[^\s,]+", text.lower())))


class Settings:
    """Text by key, in any letter case. Asking for a key counts as using it.

    A reader asks only for what it needs, and calls `report` once its tree is built. If a key comes
    twice, its last value holds.
    """

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._values: dict[str, str] = {}
        self._spellings: dict[str, str] = {}
        self._replaced: list[str] = []
        self._used: set[str] = set()
        self._repeated: set[str] = set()
        self._sizes: dict[str, list[Any]] = {}
        for key, value in pairs:
            if key.lower() in self._values:
                self._repeated.add(key.lower())
            if self._values.get(key.lower(), value) != value:
                self._replaced.append(key)
            self._values[key.lower()] = value
            self._spellings[key.lower()] = key

    def __contains__(self, key: str) -> bool:
        return key.lower() in self._values

    def text(self, key: str) -> str:
        """Returns a key's value, which is empty if it is absent."""
        self._used.add(key.lower())
        return self._values.get(key.lower(), "")

    def is_on(self, key: str) -> bool:
        """Reads a switch, which is off if it is absent."""
        text = self.text(key)
        if text.lower() not in (*_ON, *_OFF):
            raise InputError(f"{key}: {quoted(text)} is neither on nor off. Write True or False.")
        return text.lower() in _ON

    def number(self, key: str, default: float = 0) -> float:
        """Reads a number, which is 0 if it is switched off and `default` if it is absent."""
        text = self.text(key)
        if not text:
            return default
        return 0 if text.lower() in _OFF else require_number(key, text)

    def sizes(self, key: str, read: Callable[[str, str], Any]) -> list[Any]:
        """Returns `read(key, word)` for each word of a list. A tree asks often, so it is kept."""
        if key not in self._sizes:
            self._sizes[key] = [read(key, word) for word in size_words(key, self.text(key))]
        return self._sizes[key]

    def require_one_spot(self, keys: Iterable[str], marks: list[str]) -> None:
        """Refuses a second spot in a file: two of a spot's `keys` come again, or a mark does.

        A mark only opens or closes a spot, and has no other use.
        """
        self._used.update(map(str.lower, marks))
        again = [key for key in (*marks, *keys) if key.lower() in self._repeated]
        if len(again) > 1 or set(again) & set(marks):
            raise InputError(f"{again[0]}: comes twice. Keep one spot in a file.")

    def was_used(self, key: str) -> bool:
        """Returns whether a key was asked for, and is not off."""
        return key.lower() in self._used and self._values.get(key.lower(), "").lower() not in _OFF

    def report(self) -> None:
        """Warns of every value that was replaced, or never asked for."""
        if self._replaced:
            warn("These are set more than once, and the last holds: %s.", listed(self._replaced))
        unused = [key for key, value in self._values.items() if value and key not in self._used]
        if unused:
            warn(
                "These are not used. Each is unknown, replaced by another line, or for a part of "
                "the tree that this spot lacks: %s.",
                listed(self._spellings[key] for key in unused),
            )
