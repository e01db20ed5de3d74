"""Whether a longer solve is ever worse, and how very long ones compare with CFR+.

python -m benchmarks.steadiness [--seed N] [rises] [long]
"""

import argparse
import math
import statistics
from typing import NamedTuple

import pyspiel

import spiel_kron as sk
from benchmarks.common import load_named, print_table
from benchmarks.spots import varied_flops, varied_rivers, varied_turns
from spiel_kron.solvers.cfr.regret import RegretMinimiser
from spiel_kron.solvers.rules import RULES, Rule

_BETWEEN_CHECKS = 10
_MOST_ITERATIONS = 20_000
_LONG_RUN = 60_000
_SMALL_GAMES = {
    "No-limit, 6 cards": "universal_poker(betting=nolimit,numRanks=3,numSuits=2)",
    "A turn of 5 hands": (
        "kron_turn(board=Kd8c4h3s,pot=10,stack=60,oop=AsAh;QsQh;6s5s,ip=KsQd;7h6h,bets=100%)"
    ),
    "games/river.toml": "games/river.toml",
    "games/bluffing.toml": "games/bluffing.toml",
    "A river of 4 holdings": "kron_river(board=JsKs5cQs7d,pot=10,stack=20,oop=AA;32s,ip=KQs;99)",
    "A monotone river": "kron_river(board=Ah9h6h3h2c,pot=10,stack=90,oop=KQs;TT;54s,ip=JJ+;87s)",
    "A paired turn": "kron_turn(board=8s8d5c2h,pot=10,stack=25,oop=AsKs;7c6c;9h9d,ip=AcAd;KhQh)",
    "Kuhn": "kuhn_poker",
    "Leduc": "leduc_poker",
    "Liar's dice, 4 sides": "liars_dice(dice_sides=4)",
    "Goofspiel, 4 cards": "goofspiel(num_cards=4,imp_info=True,points_order=descending)",
    "No-limit, 8 cards": "universal_poker(betting=nolimit,numRanks=4,numSuits=2,stack=600 600)",
    "Blotto": "blotto(coins=5)",
    "Leduc, suits merged": "leduc_poker(suit_isomorphism=True)",
    "Liar's dice, 5 sides": "liars_dice(dice_sides=5)",
}


class Course(NamedTuple):
    """How a solve went."""

    iterations: int  # to the target
    worst_rise: float  # the most that a check was above the least before it, as a factor


def course_of(game: pyspiel.Game, rule: Rule, share: float, dtype: str = "float32") -> Course:
    """Solves a spot to a share of its pot, with a check every 10 iterations."""
    solver = RegretMinimiser(game.spot.form, rule, dtype)
    least = math.inf
    worst_rise = 1.0
    while least > share * game.spot.pot and solver.iterations < _MOST_ITERATIONS:
        solver.iterate(_BETWEEN_CHECKS)
        exploitability = solver.bounds().exploitability
        worst_rise = max(worst_rise, exploitability / least)
        least = min(least, exploitability)
    return Course(solver.iterations, worst_rise)


def print_rises(seed: int) -> None:
    groups = {
        "30 rivers": varied_rivers(30, seed),
        "30 turns": varied_turns(30, seed),
        "6 flops": varied_flops(6, seed),
    }
    rows = []
    for name, games in groups.items():
        counts, rises = zip(*(course_of(game, RULES["dcfr"], 2e-4) for game in games), strict=True)
        mean = statistics.geometric_mean(counts)
        rows.append([name, f"{mean:.0f}", f"{max(counts):,}", f"{max(rises):.2f}×"])
    print_table(["Spots", "Iterations to 0.02%", "Most", "Worst rise"], rows)


def print_long_runs() -> None:
    rows = []
    for name, source in _SMALL_GAMES.items():
        game = load_named(source)
        default, plus = (
            sk.solve(game, method=method, max_iterations=_LONG_RUN).exploitability
            for method in (None, "cfr+")
        )
        rows.append([name, f"{default:.1e}", f"{plus:.1e}", f"{default / plus:.2g}"])
    print_table(["Game", "The default", "`cfr+`", "Ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=["rises", "long"], help="rises, or long")
    parser.add_argument("--seed", type=int, default=24, help="the rule was tuned on 0")
    options = parser.parse_args()
    if "rises" in options.tables:
        print_rises(options.seed)
    if "long" in options.tables:
        print_long_runs()


if __name__ == "__main__":
    main()
