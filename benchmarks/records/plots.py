"""Draws exploitability against time, and signs the picture with the results that it shows."""

import hashlib
import json
import math
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from benchmarks.harness.benchmark import Row

_MOST_COLUMNS = 4
_LEAST_PERCENT = 1e-4  # An exact zero has no place on a log scale.
_DIGEST_KEY = "Results-SHA256"


def _digest(rows: list[Row]) -> str:
    return hashlib.sha256(json.dumps(rows, sort_keys=True).encode()).hexdigest()


def shows(path: Path, rows: list[Row]) -> bool:
    """Returns whether a picture was drawn from these results."""
    with Image.open(path) as image:
        return image.info.get(_DIGEST_KEY) == _digest(rows)


def plot_convergence(rows: list[Row], path: Path) -> None:
    """Draws a benchmark's curves, with a panel for each game, and saves the picture."""
    games = list(dict.fromkeys(row["game"] for row in rows))
    solvers = list(dict.fromkeys(row["solver"] for row in rows))
    across = min(len(games), _MOST_COLUMNS)
    down = math.ceil(len(games) / across)
    figure = Figure((max(3.2 * across, 7), 2.6 * down + 1), layout="constrained")
    lines = {}  # One for each solver, for the legend.
    for index, game in enumerate(games, 1):
        axes = figure.add_subplot(down, across, index, xscale="log", yscale="log")
        axes.set_title(game[:40], fontsize=10, parse_math=False)
        axes.grid(alpha=0.3)
        for row in rows:
            if row["game"] == game and "curve_seconds" in row:
                percents = [max(percent, _LEAST_PERCENT) for percent in row["curve_percents"]]
                colour = f"C{solvers.index(row['solver'])}"
                (line,) = axes.plot(row["curve_seconds"], percents, ".-", color=colour, ms=3)
                lines[row["solver"]] = line
        axes.minorticks_off()
    figure.supxlabel("Seconds")
    figure.supylabel("Exploitability, % of the pot")
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=8, frameon=False)
    figure.savefig(path, dpi=90, bbox_inches="tight", metadata={_DIGEST_KEY: _digest(rows)})
