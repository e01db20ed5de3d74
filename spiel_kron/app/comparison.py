"""Compares a batch's solutions after one line: a row for each, and their weighted means."""

import csv
import io
import logging
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import fmean
from typing import IO, Any, NamedTuple

from spiel_kron.app.exports import plain, text_cell, text_of_cell
from spiel_kron.errors import InputError, quoted
from spiel_kron.poker.cards import card_names
from spiel_kron.poker.lines import Position
from spiel_kron.solutions.reading import Reader
from spiel_kron.solutions.solution import open_poker_solution
from spiel_kron.text_files import read_text

Row = dict[str, Any]

SUMMARY = "summary.csv"
_AVERAGED = ("equity", "value", "invested")
_COLUMNS = ("spot", "board", "weight", "line", "player", "probability", *_AVERAGED)


class Entry(NamedTuple):
    """One spot of a batch. Its `source` is a saved solution, or says why there is none."""

    label: str
    board: str
    weight: float
    source: Path | bytes | str


def _listed_entry(folder: Path, row: dict[str, str]) -> Entry:
    """Reads a row of summary.csv, and raises a `ValueError` if it is not one."""
    if missing := {"spot", "board", "file", "error"} - row.keys():
        raise ValueError(f"it has no column {min(missing)!r}, with commas between")
    weight = float(row.get("weight", 1))
    name = text_of_cell(row["file"])
    if not 0 <= weight < math.inf or Path(name).name != name:
        raise ValueError(f"{quoted(name)} must be in the folder, with a weight of 0 or more")
    source = folder / name if name else row["error"] or "It is not solved yet."
    return Entry(text_of_cell(row["spot"]), text_of_cell(row["board"]), weight, source)


def entries_in(folder: Path) -> list[Entry]:
    """Lists the spots in a folder's summary.csv or, without one, all its solutions at weight 1."""
    summary = folder / SUMMARY
    if summary.exists():
        try:
            rows = csv.DictReader(io.StringIO(read_text(summary)), restval="")
            filled = (row for row in rows if any(str(cell).strip() for cell in row.values()))
            entries = [_listed_entry(folder, row) for row in filled]
        except (ValueError, csv.Error) as error:
            raise InputError(
                f"{summary}: is not a batch's summary ({error}). Run the batch again to write it."
            ) from None
        if others := set(folder.glob("*.npz")) - {entry.source for entry in entries}:
            logging.getLogger("spiel_kron").warning(
                "%s: left out %d .npz that the latest batch did not list.", folder, len(others)
            )
    else:
        entries = [Entry(path.stem, "", 1.0, path) for path in sorted(folder.glob("*.npz"))]
    if not any(isinstance(entry.source, Path) for entry in entries):
        raise InputError(f"{folder}: holds no solution. Name the --out of `spiel-kron batch`.")
    return entries


def _blank_row(entry: Entry) -> Row:
    named = {"spot": entry.label, "board": entry.board, "weight": entry.weight}
    return dict.fromkeys(_COLUMNS) | named | {"frequencies": {}, "error": None}


def failed_row(entry: Entry, error: object) -> Row:
    """Returns the row of a spot that has no figures, with the reason."""
    return _blank_row(entry) | {"error": str(error)}


def row_at(entry: Entry, reader: Reader, position: Position) -> Row:
    """Returns a spot's row at a decision. The figures are those of the player to act."""
    node = position.node
    overview = reader.overview(position)
    actions = (child.label for child in node.children.values())
    row = _blank_row(entry) | {
        "board": card_names(reader.spot.board),
        "line": position.line(),
        "player": node.player,
        "probability": reader.probability(position),
        "equity": plain(overview.equity)[node.player],
        "value": plain(overview.values)[node.player],
        "invested": reader.spot.invested(node, node.player),
        "frequencies": dict(zip(actions, plain(overview.frequencies), strict=True)),
    }
    return row if row["value"] is not None else row | {"error": "No pair of hands gets here."}


def _row_after(entry: Entry, line: str) -> Row:
    source = entry.source
    if isinstance(source, str):
        return failed_row(entry, source)
    try:
        with open_poker_solution(io.BytesIO(source) if isinstance(source, bytes) else source) as it:
            return row_at(entry, it.reader, it.reader.find(line))
    except InputError as error:
        return failed_row(entry, error)


def _shared(rows: list[Row], column: str) -> Any:
    """Returns what all the rows have in a column, or None if they differ."""
    values = {row[column] for row in rows}
    return values.pop() if len(values) == 1 else None


def _probability(rows: list[Row]) -> float:
    """Returns how often the line is taken, over the spots that have it, even if never taken."""
    having = [row for row in rows if row["probability"] is not None]
    return fmean((row["probability"] for row in having), [row["weight"] for row in having])


def _mean(name: str, rows: list[Row], weights: list[float]) -> Row:
    """Averages the figures of rows by these weights."""
    return _blank_row(Entry(_shared(rows, "spot") or "", name, math.fsum(weights), "")) | {
        "line": _shared(rows, "line"),
        "player": _shared(rows, "player"),
        **{column: fmean((row[column] for row in rows), weights) for column in _AVERAGED},
        "frequencies": {
            action: fmean((row["frequencies"].get(action, 0) for row in rows), weights)
            for action in actions_in(rows)
        },
    }


def means(rows: list[Row]) -> Iterator[Row]:
    """Yields the weighted means of the rows that have figures.

    Spots that share a label are averaged together, or all if none do. After a line, a second
    mean also weighs each board by how often the line is taken there.
    """
    labels = dict.fromkeys(row["spot"] for row in rows)
    groups = [[row for row in rows if row["spot"] == label] for label in labels]
    for group in groups if len(groups) < len(rows) else [rows]:
        known = [row for row in group if not row["error"]]
        if any(weights := [row["weight"] for row in known]):
            yield _mean("mean", known, weights) | {"probability": _probability(group)}
        reaches = [row["weight"] * row["probability"] for row in known]
        if any(reaches) and known[0]["line"]:
            yield _mean("mean by reach", known, reaches) | {"probability": _probability(group)}


def require_figures(rows: list[Row]) -> None:
    """Refuses a line that leads to a decision in none of the spots."""
    errors = [row["error"] for row in rows]
    if errors and all(errors):
        raise InputError(next((each for each in errors if each.startswith("line:")), errors[0]))


def compare(entries: Iterable[Entry], line: str) -> list[Row]:
    """Returns each spot's row after a line, and then the `means`."""
    rows = [_row_after(entry, line) for entry in entries]
    require_figures(rows)
    return [*rows, *means(rows)]


def actions_in(rows: list[Row]) -> list[str]:
    """Lists the actions that any of the rows has."""
    return list(dict.fromkeys(action for row in rows for action in row["frequencies"]))


def write_csv(file: IO[str], rows: list[Row]) -> None:
    """Writes rows, with a column for each action's frequency."""
    actions = actions_in(rows)
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow([*_COLUMNS, *actions, "error"])
    for row in rows:
        cells = [*map(row.get, _COLUMNS), *map(row["frequencies"].get, actions), row["error"]]
        writer.writerow(text_cell(cell) if isinstance(cell, str) else cell for cell in cells)
