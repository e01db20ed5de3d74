"""The time to solve a river exactly, by each method: the paper's Table 2, for our rivers.

`highs` is HiGHS alone on the sparsified program. To compare the sparsifiers in that role:

    python -m benchmarks exact games/river.toml:small --methods highs lp --providers sparse a cards
"""

import itertools
from argparse import ArgumentParser, Namespace
from typing import Any

import pyspiel

import spiel_kron as sk
from benchmarks.harness.benchmark import Row, count
from benchmarks.harness.processes import in_fresh_process, peak_megabytes
from benchmarks.harness.tables import MISSING, figure, table
from benchmarks.named_games import GAME_HELP, load_named
from spiel_kron.products.names import PROVIDERS

METHODS: dict[str, dict[str, Any]] = {
    "barrier": {"method": "barrier"},
    "lp": {"method": "lp"},
    "highs": {"method": "lp", "max_iterations": 0},
    "dcfr": {"method": "dcfr"},
}
_RIVERS = ["subgame4:small", "subgame4:libratus"]
# The paper's seconds to an optimal basis, with Gurobi on 16 virtual cores.
_PUBLISHED = {
    ("eight rivers", "Technique A"): "7–25,000",
    ("eight rivers", "Technique B"): "7–12,000",
    ("with 9.6e7 nonzeros", "Technique B"): "163",
}


def add_limits(parser: ArgumentParser, seconds: float) -> None:
    """Declares the options that `solve_exactly` reads."""
    parser.add_argument("--share", type=float, default=1e-8, help="the target, of the pot")
    parser.add_argument("--seconds", type=float, default=seconds, help="the limit of each solve")
    parser.add_argument("--threads", type=count, help="by default, one for each core")


def solve_exactly(game: pyspiel.Game, method: str, provider: str | None, options: Namespace) -> Row:
    """Solves a river within the limits, and says how far it came."""
    solution = sk.solve(
        game,
        target=options.share * game.spot.pot,
        time_limit=options.seconds,
        threads=options.threads,
        provider=provider,
        **METHODS[method],
    )
    return {
        "method": method,
        "seconds": solution.seconds,
        "converged": bool(solution.converged),
        "share": solution.exploitability / game.spot.pot,
    }


def _solve_named(name: str, provider: str | None, method: str, options: Namespace) -> Row:
    row = solve_exactly(load_named(name), method, provider, options)
    return {"river": name, "provider": provider, **row, "megabytes": peak_megabytes()}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("rivers", nargs="*", default=_RIVERS, help=GAME_HELP)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--providers", nargs="+", choices=PROVIDERS, default=[None])
    add_limits(parser, seconds=90)
    parser.add_argument(
        "--large",
        nargs="*",
        default=["subgame3:libratus"],
        help="more rivers, for our methods alone",
    )
    parser.add_argument("--large-seconds", type=float, default=1200, help="the limit for those")


def measure(options: Namespace) -> list[Row]:
    cases = itertools.product(options.rivers, options.providers, options.methods)
    rows = [in_fresh_process(_solve_named, *case, options) for case in cases]
    longer = Namespace(**vars(options) | {"seconds": options.large_seconds})
    large = itertools.product(options.large, [None], ["barrier", "lp"])
    return rows + [in_fresh_process(_solve_named, *case, longer) for case in large]


def seconds_cell(row: Row) -> str:
    """Writes a solve's seconds, in brackets if it fell short of the target."""
    return figure(row["seconds"]) if row["converged"] else f"({figure(row['seconds'])})"


def tables(rows: list[Row], options: Namespace) -> dict[str, str]:
    cells = [
        [
            row["river"],
            f"`{row['method']}`" + (f" on `{row['provider']}`" if row["provider"] else ""),
            seconds_cell(row),
            f"{row['share']:.1e}",
            figure(row["megabytes"]),
        ]
        for row in rows
    ]
    cells += [
        [f"**The paper's**, {rivers}", f"Gurobi on {technique}", seconds, "A basis", MISSING]
        for (rivers, technique), seconds in _PUBLISHED.items()
    ]
    header = ["River", "Method", "Seconds", "Exploitability, of the pot", "Peak MB"]
    caption = (
        f"To {options.share:g} of the pot. The limit is {options.seconds:g} s, "
        "and longer on the largest river. A run in brackets fell short."
    )
    return {"exact": table(header, cells, caption)}
