"""Time an iteration and time to a target, against an external solver.

python -m benchmarks.versus_peer --peer COMMAND [--cores N] [SPOT[:BETS] ...]
"""

import argparse
import dataclasses
import math
import statistics
import sys

import psutil

from benchmarks.common import load_named, print_table, timed
from benchmarks.peer import Run, run_peer
from spiel_kron.engines.devices import Device
from spiel_kron.poker.spot import Spot
from spiel_kron.solvers.certificate import Bounds
from spiel_kron.solvers.cfr.convergence import run_until
from spiel_kron.solvers.cfr.regret import RegretMinimiser, memory_needed
from spiel_kron.solvers.rules import RULES
from spiel_kron.solvers.stopping import Clock, Limits

_SPOTS = [
    "subgame3:libratus",
    "subgame4:libratus",
    "games/river.toml",
    "subgame1:small",
    "subgame2:small",
    "subgame2:half_pot",
    "games/turn.toml",
    "raked_turn",
    *(f"turn{number}" for number in range(1, 7)),
    "games/flop.toml",
    "flop",
    "wide_flop",
]


class _TimedChecks(RegretMinimiser):
    """A minimiser that adds up the seconds that its convergence checks take."""

    check_seconds = 0.0

    def bounds(self) -> Bounds:
        bounds, seconds = timed(super().bounds)
        self.check_seconds += seconds
        return bounds


def run_ours(spot: Spot, target: float) -> Run:
    """Solves to `target` chips as `sk.solve` does, on a copy of the spot with nothing cached."""
    rule = RULES["dcfr"]
    cores = len(psutil.Process().cpu_affinity())
    solver, setup = timed(
        lambda: _TimedChecks(dataclasses.replace(spot).form, rule, "float32", Device(cores))
    )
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
        bytes=memory_needed(solver.layout, rule, "float32", cores),
    )


def _require_same_game(ours: Run, theirs: Run) -> None:
    """Exits unless the runs have as many terminals, and values that agree within their gaps."""
    slack = 2 * (ours.exploitability + theirs.exploitability)
    if ours.terminals != theirs.terminals or abs(ours.value - theirs.value) > slack:
        sys.exit(f"The two solved different games:\n{ours}\n{theirs}")


def compare(spot: Spot, peer: str, target: float, repeats: int) -> list[str]:
    """Runs our solver and the peer in turn, and returns the cells of the spot's row."""
    run_ours(spot, math.inf)  # Loads the kernels.
    pairs = [(run_ours(spot, target), run_peer(peer, spot, target)) for _ in range(repeats)]
    _require_same_game(*pairs[0])
    sides = list(zip(*pairs, strict=True))
    each = [statistics.median(r.iteration_seconds / r.iterations for r in runs) for runs in sides]
    whole = [statistics.median(r.setup_seconds + r.solve_seconds for r in runs) for runs in sides]
    setup = statistics.median(run.setup_seconds for run in sides[0])
    ours, theirs = pairs[0]
    return [
        f"{1e3 * each[0]:.3g} / {1e3 * each[1]:.3g}",
        f"{each[1] / each[0]:.1f}×",
        f"{ours.iterations:,} / {theirs.iterations:,}",
        f"{whole[0]:.3g} / {whole[1]:.3g}",
        f"{whole[1] / whole[0]:.1f}×",
        f"{setup:.2g}",
        f"{ours.bytes / 1e6:.3g} / {theirs.bytes / 1e6:.3g}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spots", nargs="*", default=_SPOTS, help="files, or Libratus names")
    parser.add_argument("--peer", required=True, help="the command that runs the other solver")
    parser.add_argument("--cores", type=int, help="confine both solvers to this many")
    parser.add_argument("--percent", type=float, default=0.1, help="the target, of the pot")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if options.cores:
        psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[: options.cores])
    rows = []
    for name in options.spots:
        spot = load_named(name).spot
        target = spot.pot * options.percent / 100
        rows.append([name, *compare(spot, options.peer, target, options.repeats)])
        print(*rows[-1], sep=" | ", file=sys.stderr)  # The whole table can take an hour.
    print(f"Ours / the peer's; medians of {options.repeats} interleaved runs\n")
    header = ["Spot", "ms an iteration", "Ratio", "Iterations", "Seconds to target", "Ratio"]
    print_table([*header, "Our set-up, s", "MB"], rows)


if __name__ == "__main__":
    main()
