"""A batch's summary.csv, which is its plan too: it names each spot's file before that is solved.

People edit it, so it is read however a spreadsheet saves it.
"""

import csv
import hashlib
import io
import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from spiel_kron.app.boards import parse_weight
from spiel_kron.app.exports import text_cell, text_of_cell
from spiel_kron.archives import replacing
from spiel_kron.errors import InputError, quoted, require_choice
from spiel_kron.text_files import read_text

SUMMARY = "summary.csv"
COLUMNS = (
    "spot",
    "board",
    "status",
    "value",
    "lower",
    "upper",
    "exploitability",
    "iterations",
    "seconds",
    "file",
    "error",
    "weight",
)
NOT_SOLVED_YET = "It is not solved yet."
_STATUSES = ("solved", "stopped", "failed", "waiting")
_NEEDED = {"spot", "board", "file", "error"}
_DELIMITERS = ",;\t|"
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_DIGEST_LENGTH = 8

_log = logging.getLogger("spiel_kron")


class Entry(NamedTuple):
    """One spot of a batch. Its `source` is a saved solution, or says why there is none."""

    label: str
    board: str
    weight: float
    source: Path | bytes | str
    status: str


def status_of(figures: dict[str, Any]) -> str:
    """Returns the status of a spot whose solution has these figures."""
    return "solved" if figures["converged"] else "stopped"


def _cell(value: object) -> object:
    # A reader breaks lines at more characters than the csv module puts in quotes.
    return text_cell("\n".join(value.splitlines())) if isinstance(value, str) else value


def write_summary(folder: Path, rows: Iterable[dict[str, Any]]) -> None:
    """Replaces a folder's summary in one step."""
    with (
        replacing(folder / SUMMARY) as partial,
        partial.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        writer.writerows([_cell(row[column]) for column in COLUMNS] for row in rows)


def keep_copy(folder: Path) -> Path:
    """Copies a folder's summary to a name that no other summary would get, and returns that."""
    try:
        contents = (folder / SUMMARY).read_bytes()
    except OSError as error:
        raise InputError(f"{folder / SUMMARY}: cannot be read ({error.strerror}).") from None
    copy = folder / f"summary-{hashlib.sha256(contents).hexdigest()[:_DIGEST_LENGTH]}.csv"
    with replacing(copy) as partial:
        partial.write_bytes(contents)
    return copy


def _header(lines: Iterator[tuple[int, str]]) -> tuple[int, list[str], str]:
    """Reads past any title, and returns the header's line number, its names and its delimiter."""
    for number, line in lines:
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            names = [cell.strip().lower() for cell in cells]
            if _NEEDED.issubset(names):
                if twice := [column for column in COLUMNS if names.count(column) > 1]:
                    raise InputError(f"has two columns {twice[0]!r}. Keep one.")
                return number, names, delimiter
    raise InputError(
        "is not a batch's summary, as no line names the columns spot, board, file and error. "
        "Run the batch again to write it."
    )


def _weight(text: str, delimiter: str) -> float:
    # Where commas part the cells, a spreadsheet may also part thousands with them.
    if delimiter == "," and _THOUSANDS.fullmatch(text):
        raise InputError(
            f"the weight {quoted(text)} may have a decimal comma, or one that parts thousands. "
            "Write a point, or leave it out."
        )
    return parse_weight(text)


def _entry(folder: Path, names: list[str], cells: list[str], delimiter: str) -> Entry:
    """Reads the cells of one row."""
    if any(map(str.strip, cells[len(names) :])):
        raise InputError(
            "has more cells than the header. If a decimal comma parts a number, write a point."
        )
    row = dict.fromkeys(names, "") | dict(zip(names, map(str.strip, cells), strict=False))
    name = text_of_cell(row["file"])
    if Path(name).name != name:
        raise InputError(f"{quoted(name)} is not in the folder. Give a file's name alone.")
    status = row.get("status", "failed" if row["error"] else "waiting").lower()
    require_choice("status", status, _STATUSES)
    return Entry(
        label=text_of_cell(row["spot"]),
        board=text_of_cell(row["board"]),
        weight=_weight(row.get("weight", "1"), delimiter),
        source=folder / name if name else text_of_cell(row["error"]) or NOT_SOLVED_YET,
        status=status,
    )


def _entries(folder: Path, text: str) -> Iterator[Entry]:
    lines = io.StringIO(text)
    header_line, names, delimiter = _header(enumerate(lines, 1))
    if "weight" not in names:
        _log.warning("%s: has no column 'weight', so each spot counts 1.", folder / SUMMARY)
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    for cells in rows:
        if any(map(str.strip, cells)):
            try:
                yield _entry(folder, names, cells, delimiter)
            except InputError as error:
                raise InputError(f"line {header_line + rows.line_num}: {error}") from None


def read_summary(folder: Path) -> list[Entry]:
    """Lists the spots as a folder's summary has them. Some may have been solved since."""
    path = folder / SUMMARY
    try:
        return list(_entries(folder, read_text(path)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except csv.Error as error:
        raise InputError(f"{path}: is not CSV ({error}). Run the batch again.") from None
