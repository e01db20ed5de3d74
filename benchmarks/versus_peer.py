"""Time an iteration and time to a target, against an external solver.

python -m benchmarks.versus_peer --peer COMMAND [SPOT ...]
"""

import argparse
import dataclasses
import statistics
import sys
from pathlib import Path

import spiel_kron as sk
from benchmarks.common import endgame_file, print_table, timed
from benchmarks.peer import Run, run_peer
from spiel_kron.poker.spot import Spot
from spiel_kron.solvers.certificate import Bounds
from spiel_kron.solvers.regret import RegretMinimiser, memory_needed
from spiel_kron.solvers.rules import RULES
from spiel_kron.solvers.stopping import Clock, Limits, run_until


class _TimedChecks(RegretMinimiser):
    check_seconds = 0.0

    def bounds(self) -> Bounds:
        bounds, seconds = timed(super().bounds)
        self.check_seconds += seconds
        return bounds


def run_ours(spot: Spot, target: float) -> Run:
    """As `sk.solve` does it, on a copy of the spot that has nothing cached."""
    rule = RULES["dcfr"]
    solver, setup = timed(lambda: _TimedChecks(dataclasses.replace(spot).form, rule, "float32"))
    setup += timed(solver.compile)[1]
    bounds, seconds = timed(
        lambda: run_until(solver, Limits(target), Clock(), lambda progress: None)
    )
    return Run(
        terminals=sum(node.ending is not None for node in spot.tree.nodes),
        value=solver.value(),
        exploitability=bounds.exploitability,
        iterations=solver.iterations,
        iteration_seconds=seconds - solver.check_seconds,
        solve_seconds=seconds,
        setup_seconds=setup,
        bytes=memory_needed(solver.layout, rule, "float32"),
    )


def _require_same_game(ours: Run, theirs: Run) -> None:
    slack = 2 * (ours.exploitability + theirs.exploitability)
    if ours.terminals != theirs.terminals or abs(ours.value - theirs.value) > slack:
        sys.exit(f"The two solved different games:\n{ours}\n{theirs}")


def compare(name: str, spot: Spot, peer: str, target: float, repeats: int) -> list[str]:
    _require_same_game(run_ours(spot, target), run_peer(peer, spot, target))
    pairs = [(run_ours(spot, target), run_peer(peer, spot, target)) for _ in range(repeats)]
    sides = list(zip(*pairs, strict=True))
    each = [statistics.median(r.iteration_seconds / r.iterations for r in runs) for runs in sides]
    whole = [statistics.median(r.setup_seconds + r.solve_seconds for r in runs) for runs in sides]
    checking = statistics.median(1 - r.iteration_seconds / r.solve_seconds for r in sides[0])
    ours, theirs = pairs[0]
    return [
        name,
        f"{1e3 * each[0]:.3g} / {1e3 * each[1]:.3g}",
        f"{each[1] / each[0]:.1f}×",
        f"{ours.iterations:,} / {theirs.iterations:,}",
        f"{whole[0]:.3g} / {whole[1]:.3g}",
        f"{whole[1] / whole[0]:.1f}×",
        f"{checking:.1%}",
        f"{ours.bytes / 1e6:.3g} / {theirs.bytes / 1e6:.3g}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spots", nargs="*", help="by default, the two Libratus rivers")
    parser.add_argument("--peer", required=True, help="the command that runs the other solver")
    parser.add_argument("--bets", default="libratus")
    parser.add_argument("--percent", type=float, default=0.1, help="the target, of the pot")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    rows = []
    for name in options.spots or [endgame_file("subgame3"), endgame_file("subgame4")]:
        spot = sk.load(name, bets=options.bets).spot
        target = spot.pot * options.percent / 100
        rows.append(compare(Path(name).stem, spot, options.peer, target, options.repeats))
    print(f"Ours / the peer's; medians of {options.repeats} interleaved runs\n")
    header = ["Spot", "ms an iteration", "Ratio", "Iterations", "Seconds to target", "Ratio"]
    print_table([*header, "Our checks", "MB"], rows)


if __name__ == "__main__":
    main()
