"""Ranges that are given as the name of a file."""

import os
import re
from pathlib import Path
from typing import Any

from spiel_kron.archives import as_path
from spiel_kron.errors import InputError, quoted
from spiel_kron.poker.formats.range_texts import plain_range
from spiel_kron.text_files import read_text

# No range starts with @, or ends in a dot and letters.
_FILE_NAME = re.compile(r"@(.+)|([^,;\n]+\.[A-Za-z]{2,8}|(?>[^,;\n]+\.json#(?=.)).+)")
_ONE_OF_MANY = re.compile(r"(.+\.json)#(.+)")


def file_named(field: str, hands: object, folder: Path = Path()) -> Path | None:
    """Returns the file that a range names, relative to `folder`, or None if it names none.

    A file is named by a path object, by `@name`, or by a name with an extension.
    """
    if isinstance(hands, os.PathLike):
        return folder / as_path(hands, field)
    match = _FILE_NAME.fullmatch(hands.strip()) if isinstance(hands, str) else None
    return match and folder / as_path(match[1] or match[2], field)


def range_text(field: str, hands: Any) -> Any:
    """Returns a range for `parse_range`, from another tool's text or the file that `hands` names.

    `ranges.json#BTN/open` names one of the ranges in a file.
    """
    path = file_named(field, hands)
    if path is None and not isinstance(hands, str):
        return hands
    try:
        if path is None:
            return plain_range(field, hands)
        file = str(path)
        name = None
        if not os.path.exists(path) and (chosen := _ONE_OF_MANY.fullmatch(file)):
            file, name = chosen.groups()
        return plain_range(field, read_text(Path(file)), name and name.replace(os.sep, "/"))
    except InputError as error:
        raise InputError(f"{field}: {path or quoted(hands)} {error}") from None
