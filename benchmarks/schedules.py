"""Iterations to 0.1% of the pot for each update rule, over varied rivers and turns.

python -m benchmarks.schedules
"""

import statistics

from benchmarks.common import print_table
from benchmarks.spots import varied_rivers, varied_turns
from benchmarks.steadiness import course_of
from spiel_kron.solvers.rules import RULES, BoundedRule, Rule

_RIVERS = 24
_TURNS = 8

_CANDIDATES = {
    "`dcfr`": RULES["dcfr"],
    "without the term 2.2 c G": BoundedRule(optimism=0),
    "without adding to the decision's value": BoundedRule(lookahead=0),
    "without either": BoundedRule(optimism=0, lookahead=0),
    "without either, or the bound": BoundedRule(optimism=0, lookahead=0, step_limit=1e9),
    "without the discount": BoundedRule(damping=1e-9),
    "DCFR (1.5, 0, 2), the paper's": Rule(1.5, 0, 2),
    **{f"`{name}`": RULES[name] for name in ("cfr+", "pcfr+", "lcfr")},
}


def main() -> None:
    # The default was chosen on seed 0, so it is judged on another.
    groups = varied_rivers(_RIVERS, seed=1), varied_turns(_TURNS, seed=1)
    rows = []
    for name, rule in _CANDIDATES.items():
        courses = [[course_of(game, rule, 1e-3) for game in group] for group in groups]
        means = (statistics.geometric_mean(c.iterations for c in group) for group in courses)
        counts, rises = zip(*courses[0], *courses[1], strict=True)
        rows.append([name, *(f"{m:.0f}" for m in means), f"{max(counts):,}", f"{max(rises):.1f}×"])
    print_table(["Rule", "Rivers", "Turns", "Most", "Worst rise"], rows)


if __name__ == "__main__":
    main()
