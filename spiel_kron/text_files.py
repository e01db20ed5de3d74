"""Reads a text file however an editor saved it."""

import codecs
import contextlib
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import IO

from spiel_kron.errors import InputError

_MOST_BYTES = 8_000_000
_ZIP_SIGNATURE = b"PK\x03\x04"
# UTF-32 comes first, since its mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    {
        "\ufeff": None,  # byte order mark
        "\u200b": None,  # zero-width space
        "\x1a": None,  # DOS's end of file
        "\xa0": " ",  # no-break space
        "\u202f": " ",  # narrow no-break space
    }
)


def _decode(data: bytes) -> str:
    """Decodes text by its byte order mark or, without one, by a guess from its bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if 0 in data[:2]:  # With no mark, an ASCII character has one zero byte, or three.
        bits = 32 if data[:4].count(0) == 3 else 16
        return data.decode(f"utf-{bits}-{'le' if data[0] else 'be'}")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # A legacy code page. Whichever it is, the cards and numbers are ASCII.
        # Only in Shift JIS does a letter commonly end in the byte of a backslash.
        is_japanese = re.search(rb"[\x81-\x9f\xe0-\xef]\\(?![nt\"\\])", data)
        return data.decode("cp932" if is_japanese else "cp1252", errors="replace")


def _standard_input() -> contextlib.AbstractContextManager[IO[bytes]]:
    if not hasattr(sys.stdin, "buffer"):
        raise InputError("is closed, or gives no bytes. Name a file.")
    return contextlib.nullcontext(sys.stdin.buffer)


def _ends_of(file: IO[bytes]) -> bytes:
    """Reads a whole file or, if it is too large for a spot, its start and its end."""
    data = file.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES and file.seekable():
        file.seek(max(file.tell(), file.seek(0, os.SEEK_END) - _MOST_BYTES))
        data += file.read(_MOST_BYTES)
    return data


def read_text(path: Path | None, text_within: Callable[[bytes], str | None] | None = None) -> str:
    """Returns a file's text, with plain spaces and line ends, and Markdown's fences blanked.

    With no path it reads standard input. `text_within` may find the text in a binary file.
    The message of an `InputError` has no subject: the caller puts the file's name before it.
    """
    try:
        with path.open("rb") if path else _standard_input() as file:
            data = _ends_of(file)
        if text_within and 0 in data and (found := text_within(data)):
            return found
        if len(data) > _MOST_BYTES:
            raise InputError(
                f"is over {_MOST_BYTES:,} bytes, too large for a spot. Check the name."
            )
        if data.startswith(_ZIP_SIGNATURE):
            raise InputError("is an archive. To see a saved solution, use spiel-kron show.")
        text = _decode(data)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the name.") from None
    except UnicodeDecodeError:
        raise InputError("is not text. Save it as UTF-8.") from None
    if "\0" in text.rstrip("\0"):
        raise InputError("is not text. Save it as UTF-8.")
    lines = text.translate(_PLAIN).splitlines()
    return "".join("\n" if line.startswith("```") else f"{line}\n" for line in lines)
