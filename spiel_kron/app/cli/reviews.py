"""The review of a played hand, as text for the terminal or as JSON."""

import json
import math

from spiel_kron.app.cli.summaries.spots import spot_lines
from spiel_kron.app.cli.summaries.text import aligned, chips_in
from spiel_kron.solutions.resolving.review import Row
from spiel_kron.solutions.solution import Solution


def as_json(rows: list[Row]) -> str:
    """Writes the rows, with null for what is not known."""
    return json.dumps(json.loads(json.dumps(rows), parse_constant=lambda name: None))


def _chips(amount: float, pot: float) -> str:
    return "n/a" if math.isnan(amount) else chips_in(pot)(amount)


def _decision(row: Row, name: str) -> str:
    pot = row["pot"]
    where = f"after {row['line']}" if row["line"] else "at the start"
    heading = f"{name} with {row['hand']} {where}: pot {pot:g}{', re-solved' * row['resolved']}"
    table = [["Action", "Solution", "Value", "Cost"]]
    for action, share in row["strategy"].items():
        is_taken = action == row["action"]
        cost = _chips(row["cost"], pot) if is_taken else ""
        label = f"{'>' if is_taken else ' '} {action}"
        table.append([label, f"{share:.1%}", _chips(row["values"][action], pot), cost])
    return f"{heading}\n{aligned(table)}"


def as_text(solution: Solution, rows: list[Row]) -> str:
    """Describes each decision, and what each player's actions cost in all."""
    spot = solution.reader.spot
    parts = ["\n".join(spot_lines(spot))]
    parts += [_decision(row, spot.player_names[row["player"]]) for row in rows]
    totals = []
    for player, name in enumerate(spot.player_names):
        if costs := [row["cost"] for row in rows if row["player"] == player and row["action"]]:
            totals.append(f"{name} gave up {_chips(sum(costs), spot.pot)} chips.")
    ending = " ".join(totals) if rows else "The line has no decision of that player."
    return "\n\n".join(filter(None, [*parts, ending]))
