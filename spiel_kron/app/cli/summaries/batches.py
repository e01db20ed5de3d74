"""A batch and a comparison of its spots, as text."""

import collections
from typing import Any

from spiel_kron.api.batch.comparison import Comparison, actions_in
from spiel_kron.app.cli.summaries.text import aligned, printable

_MOST_SPOTS_LISTED = 40
_LONGEST_LABEL = 50


def summarise_batch(rows: list[dict[str, Any]], reused: int, summary_path: str) -> str:
    """Lists the first rows of a `Batch.summary`, and counts all of them by status."""

    def figure(number: float | None) -> str:
        return "" if number is None else f"{number:.5g}"

    table = [["Spot", "Board", "Status", "Value", "Exploitability"]]
    for row in rows[:_MOST_SPOTS_LISTED]:
        label = printable(row["spot"])[:_LONGEST_LABEL]
        figures = [figure(row["value"]), figure(row["exploitability"])]
        table.append([label, printable(row["board"]), row["status"], *figures])
    counts = collections.Counter(row["status"] for row in rows)
    total = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    return f"{aligned(table)}\n\n{total}; {reused:,} of them from earlier runs. See {summary_path}."


def summarise_comparison(rows: list[dict[str, Any]]) -> str:
    """Tabulates the rows of `Batch.at`, and says why any has no figures."""
    actions = actions_in(rows)
    headings = ["Taken", "Equity", "Value", *actions]
    table = [["Spot", "Board", "Weight", *headings, "Status"]]
    left_out = []
    for row in rows:
        names = [printable(row["spot"])[:_LONGEST_LABEL], printable(row["board"])]
        if row["status"] == "waiting":
            figures = [""] * len(headings)
        elif row["error"]:
            left_out.append(f"Left out {' '.join(names)}: {printable(row['error'])}")
            continue
        else:
            shares = [f"{row[column]:.1%}" for column in ("probability", "equity")]
            frequencies = (f"{row['frequencies'].get(action, 0):.1%}" for action in actions)
            figures = [*shares, f"{row['value']:z.3f}", *frequencies]
        table.append([*names, f"{row['weight']:.5g}", *figures, row["status"]])
    if all(row["status"] == "solved" for row in rows):
        table = [cells[:-1] for cells in table]
    return "\n".join([aligned(table), *left_out])


def caveats(comparison: Comparison) -> list[str]:
    """Says how many spots of a comparison are missing from its means, or are not to be trusted."""
    total = len(comparison.rows)
    lines = []
    if comparison.to_come:
        lines.append(
            f"Still to come: {comparison.to_come:,} of {total:,} spots, which the means leave out. "
            "If the batch has stopped, run it again."
        )
    if comparison.resolved:
        lines.append(
            f"Re-solved: {comparison.resolved:,} of {total:,} spots were saved without this "
            "street, so their solves' bounds do not cover these rows."
        )
    if comparison.unconverged:
        lines.append(
            f"Not converged: {len(comparison.unconverged):,} of {total:,} spots stopped short of "
            "the target, and the means include them. Run the batch again with a higher limit."
        )
    return lines
