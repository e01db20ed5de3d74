"""Turns the failures that no check foresaw, of the memory or inside OpenSpiel, into our errors."""

import contextlib
from collections.abc import Iterator

import pyspiel

from spiel_kron.errors import InputError, TooLargeError


@contextlib.contextmanager
def plain_failures() -> Iterator[None]:
    """Raises a `MemoryError` or a `SpielError` as an `InputError`. It also decorates functions."""
    try:
        yield
    except MemoryError as error:
        detail = f" ({error})" if str(error) else ""
        raise TooLargeError(
            f"The memory ran out{detail}. Free some, or use a smaller game."
        ) from error
    except pyspiel.SpielError as error:
        raise InputError(
            f"game: OpenSpiel failed on it. Check its parameters, and any policy. {error}"
        ) from error
